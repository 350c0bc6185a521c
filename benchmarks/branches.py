"""Scattered axles, each jumped straight to -80 mm, against a fine walk: python -m benchmarks.branches [COUNT]

The walk is a peer written here in NumPy, with Newton's method on Alexandru's equations and steps of 0.1 mm or less. It
shares no code with mbkin. Its plain jump shows how often an unguarded solver lands on another branch.
"""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

import mbkin
from benchmarks.common import FORMULATIONS, show

AXLE = mbkin.example("axle_5ss")
BRACKETS = [f"chassis.{joint.ends[0]}" for joint in AXLE.joints.values()]
ARMS = np.array([AXLE.value(f"axle.{joint.ends[1]}") - AXLE.value("axle.Gs") for joint in AXLE.joints.values()])
WHEEL = AXLE.bodies["axle"].position + AXLE.value("axle.Gs")
STROKE, STEP = -80.0, 0.1


class Peer:
    """Many axles at once. The unknowns are the left wheel centre's x and y and the axle's rotation."""

    def __init__(self, brackets: np.ndarray) -> None:
        self.brackets, self.lengths = brackets, np.linalg.norm(WHEEL + ARMS - brackets, axis=2)
        self.wheel, self.arms = np.tile(WHEEL, (len(brackets), 1)), np.tile(ARMS, (len(brackets), 1, 1))

    def newton(self, chosen: np.ndarray, bump: np.ndarray, iterations: int) -> np.ndarray:
        """Move the chosen axles to a bump, and say which of them got there. The others stay as they were."""
        wheel, arms, brackets = self.wheel[chosen], self.arms[chosen], self.brackets[chosen]
        wheel[:, 2] = WHEEL[2] + bump
        done = np.zeros(len(chosen), dtype=bool)
        for _ in range(iterations):
            live = np.flatnonzero(~done)
            bars = wheel[live, None] + arms[live] - brackets[live]
            gaps = (np.square(bars).sum(axis=2) - self.lengths[chosen[live]] ** 2) / 2
            jacobian = np.concatenate([bars[..., :2], np.cross(arms[live], bars)], axis=2)
            change = np.linalg.solve(jacobian, -gaps[..., None])[..., 0]
            wheel[live, :2] += change[:, :2]
            arms[live] = arms[live] @ Rotation.from_rotvec(-change[:, 2:]).as_matrix()
            done[live] = np.abs(change * [1, 1, 500, 500, 500]).max(axis=1) < 1e-6
            if done.all():
                break
        self.wheel[chosen[done]], self.arms[chosen[done]] = wheel[done], arms[done]
        return done

    def determinants(self, chosen: np.ndarray) -> np.ndarray:
        bars = self.wheel[chosen, None] + self.arms[chosen] - self.brackets[chosen]
        return np.linalg.det(np.concatenate([bars[..., :2], np.cross(self.arms[chosen], bars)], axis=2))

    def walk(self) -> np.ndarray:
        """Walk down, halving the step where it fails, and return how far each axle came."""
        reached, steps = np.zeros(len(self.wheel)), np.full(len(self.wheel), STEP)
        while len(chosen := np.flatnonzero((reached > STROKE) & (steps > 1e-7))):
            before = self.wheel[chosen], self.arms[chosen]
            determinants = self.determinants(chosen)
            target = np.maximum(reached[chosen] - steps[chosen], STROKE)
            done = self.newton(chosen, target, 6)
            # Steps shrink near a singular pose, so that the walk cannot leave its branch.
            done &= np.abs(self.arms[chosen] - before[1]).max(axis=(1, 2)) < 0.5
            done &= np.abs(self.determinants(chosen) / determinants - 1) < 0.1
            self.wheel[chosen[~done]], self.arms[chosen[~done]] = before[0][~done], before[1][~done]
            reached[chosen[done]] = target[done]
            steps[chosen] = np.minimum(STEP, steps[chosen] * np.where(done, 1.2, 0.5))
        return reached

    def ends(self) -> np.ndarray:
        return self.wheel[:, None] + self.arms


def jump(design: mbkin.Mechanism, formulation: str) -> tuple[float, np.ndarray]:
    """How far mbkin gets in one jump, and where the bars' ends are then."""
    result = mbkin.solve(design, {"bump": STROKE}, formulation=formulation, on_failure="mask")
    ends = np.vstack([result.position(f"axle.{joint.ends[1]}") for joint in AXLE.joints.values()])
    return STROKE if result.solved[0] else result.limits[0].drivers["bump"], ends


def study(scatter: float, count: int) -> list[tuple[object, ...]]:
    nominal = np.array([AXLE.value(path) for path in BRACKETS])
    brackets = nominal + np.random.default_rng(int(scatter)).uniform(-scatter, scatter, (count, 5, 3))
    walker, jumper = Peer(brackets), Peer(brackets)
    reached = walker.walk()
    finished = reached == STROKE
    landed = jumper.newton(np.arange(count), np.full(count, STROKE), 50)
    strayed = landed & ~(finished & (np.abs(jumper.ends() - walker.ends()).max(axis=(1, 2)) < 1e-3))
    rows: list[tuple[object, ...]] = [
        (f"±{scatter:g} mm", "plain Newton", int((~finished).sum()), int(strayed.sum()), "", "", "")
    ]

    designs = (AXLE.replace(dict(zip(BRACKETS, points, strict=True))) for points in brackets)
    jumps = [[jump(design, formulation) for formulation in FORMULATIONS] for design in designs]
    for index, formulation in enumerate(FORMULATIONS):
        stops, ends = (np.array(part) for part in zip(*(row[index] for row in jumps), strict=True))
        poses, limits = np.abs(ends - walker.ends()).max(axis=(1, 2))[finished], np.abs(stops - reached)
        counts = int((~(poses < 1e-6)).sum()), int((limits > 1e-6 * abs(STROKE)).sum())
        rows.append((f"±{scatter:g} mm", formulation, int((stops > STROKE).sum()), *counts, poses.max(), limits.max()))
    return rows


if __name__ == "__main__":
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    headers = (
        "scatter",
        "solver",
        "lock up",
        "poses that differ",
        "limits that differ",
        "worst pose, mm",
        "worst limit, mm",
    )
    show(f"{total:,} axles for each scatter", headers, study(1.0, total) + study(5.0, total))
