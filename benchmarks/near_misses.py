"""Sweeps of rounded linkages that nearly have a change point: python -m benchmarks.near_misses [COUNT]

Each is a parallelogram, a kite, another four-bar or a slider-crank whose links could lie in line. One link is then made
a little wrong, and the drawing is turned and rounded. The closed forms of the typed numbers give the true path, and the
gap by which the links miss lying in line. A sweep that comes to a gap within the precision must have a note there.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mbkin
from benchmarks.common import FORMULATIONS, show

KINDS = ("parallelogram", "kite", "other four-bar", "slider-crank")
OUTCOMES = (
    "sweeps",
    "come to a gap within the precision",
    "pass or stop at one with no note",
    "leave the true path",
    "leave it with no note",
    "notes at a gap of 20 precisions or more",
)


def _lengths(kind: str, random: np.random.Generator) -> np.ndarray:
    """Ground, crank, coupler and rocker; or for a slider-crank, its offset, crank and rod."""
    a, b, c = random.uniform(20, 150, 3)
    fourth = abs(a + random.choice([-1, 1]) * b + random.choice([-1, 1]) * c)
    lengths = np.array([[a, b, a, b], [a, a, b, b], [a, b, c, fourth], [a / 3, b, b + a / 3, 50]][KINDS.index(kind)])
    lengths[2] += random.choice([-1, 0, 1]) * 10 ** random.uniform(-5, 0.3)
    return lengths


class Linkage:
    """A point is a complex number. The crank's angle is counted from the ground link, or from the slider's line."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.kind, self.heading = KINDS[seed % 4], np.exp(1j * np.radians(random.integers(360)))
        while True:
            self.ground, self.crank, self.coupler, self.rocker = lengths = _lengths(self.kind, random)
            self.start, self.side = random.uniform(-np.pi, np.pi), random.choice([-1, 1])
            if lengths[1:].min() > 10 and self.slack(self.start) > 3:
                break
        origin, decimals = complex(*random.uniform(-100, 100, 2)), random.choice([2, 3, 3, 6])
        drawn = (0, self.crank * np.exp(1j * self.start), self.pin(self.start, self.side), self.ground)
        self.points = dict(zip("ABCD", np.round(origin + self.heading * np.array(drawn), decimals), strict=True))

        a, b, c, d = self.points.values()  # from here on, the lengths are those that were typed
        self.crank, self.coupler, self.rocker = abs(b - a), abs(c - b), abs(d - c)
        if self.kind == "slider-crank":
            self.ground = ((c - a) / self.heading).imag
        else:
            self.ground, self.heading = abs(d - a), (d - a) / abs(d - a)
        self.start = np.angle((b - a) / self.heading)
        self.precision = random.choice([0.005, 0.02])

    def slack(self, angle: np.ndarray) -> np.ndarray:
        """How far the links are from being unable to close. It is least at multiples of a right angle."""
        b = self.crank * np.exp(1j * angle)
        if self.kind == "slider-crank":
            return self.coupler - np.abs(b.imag - self.ground)
        span = np.abs(b - self.ground)
        return np.minimum(self.coupler + self.rocker - span, span - abs(self.coupler - self.rocker))

    def pin(self, angle: np.ndarray, side: np.ndarray) -> np.ndarray:
        b = self.crank * np.exp(1j * angle)
        if self.kind == "slider-crank":
            return b.real + side * np.sqrt(self.coupler**2 - (b.imag - self.ground) ** 2) + 1j * self.ground
        span = np.abs(self.ground - b)
        along = (self.coupler**2 - self.rocker**2 + span**2) / (2 * span)
        return b + (along + 1j * side * np.sqrt(self.coupler**2 - along**2)) * (self.ground - b) / span

    def model(self) -> mbkin.Mechanism:
        pairs = {
            "A": ("ground", "crank"),
            "B": ("crank", "coupler"),
            "C": ("coupler", "rocker"),
            "D": ("ground", "rocker"),
        }
        joints = {at: {"type": "revolute", "bodies": pair, "at": at, "axis": "z"} for at, pair in pairs.items()}
        if self.kind == "slider-crank":
            joints["D"] |= {"type": "prismatic", "at": "C", "axis": [self.heading.real, self.heading.imag, 0]}
        bodies = {
            name: [joint["at"] for joint in joints.values() if name in joint["bodies"]]
            for name in ("ground", "crank", "coupler", "rocker")
        }
        return mbkin.Mechanism(
            units={"length": "mm", "angle": "rad"},
            precision=self.precision,
            points={name: [point.real, point.imag, 0] for name, point in self.points.items()},
            bodies={name: {"points": sorted(set(points))} for name, points in bodies.items()},
            joints=joints,
            measures={"angle": {"type": "joint", "joint": "A", "zero": -self.start}},
            drivers=["angle"],
        )

    def necks(self, end: float, crossings: np.ndarray) -> np.ndarray:
        """The angles of least slack on the way to `end`, up to the first that stops the crank."""
        way = np.sign(end - self.start)
        quarters = way * np.pi / 2 * (np.floor(way * self.start / (np.pi / 2)) + np.arange(1, 7))
        is_least = self.slack(quarters) < np.minimum(self.slack(quarters - 1e-3), self.slack(quarters + 1e-3))
        quarters = quarters[(way * quarters < way * end) & is_least]
        stops = (self.slack(quarters) < 0) & ~_is_among(quarters, crossings)
        return quarters[: 1 + np.argmax(np.append(stops, True))]

    def judge(self, result: mbkin.Result, angles: np.ndarray) -> list[bool]:
        """The OUTCOMES. A change point must have next to no gap, and after one the path is on the other side."""
        crossings, misses = (
            np.array([event.drivers["angle"] for event in events])
            for events in (result.change_points, result.near_misses)
        )
        necks, way = self.necks(angles[-1], crossings), np.sign(angles[-1] - self.start)
        stops = necks[(self.slack(necks) < 0) & ~_is_among(necks, crossings)]
        is_reached = (self.slack(angles) > 0) & (way * angles[:, None] < way * stops).all(axis=1)
        sides = self.side * (-1) ** (way * angles[:, None] > way * crossings).sum(axis=1)
        expected = self.points["A"] + self.heading * self.pin(angles[is_reached], sides[is_reached])
        errors = np.abs(result.position("rocker.C")[is_reached, :2] @ [1, 1j] - expected)
        is_off = (result.solved != is_reached).any() or not (errors < 1e-4).all() or (self.gaps(crossings) > 1e-6).any()
        within = necks[self.gaps(necks) <= self.precision]
        is_silent = not _is_among(within, np.append(misses, crossings)).all()
        is_needless = (self.gaps(misses) >= 20 * self.precision).any()
        return [True, len(within) > 0, is_silent, is_off, is_off and not len(misses), is_needless]

    def gaps(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self.slack(np.round(angles / (np.pi / 2)) * np.pi / 2))


def _is_among(angles: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (np.abs(angles[:, None] - others) < 0.1).any(axis=1)


def outcomes(seed: int) -> Counter[tuple[str, str]]:
    """Sweep one linkage in each formulation, each time with other rows."""
    linkage, counts = Linkage(seed), Counter[tuple[str, str]]()
    model = linkage.model()
    for formulation in FORMULATIONS:
        end = linkage.start + linkage.random.choice([-1, 1]) * linkage.random.uniform(3, 7)
        angles = np.linspace(linkage.start, end, linkage.random.choice([2, 7, 37, 361, 3001]))
        result = mbkin.solve(model, {"angle": angles}, formulation=formulation, on_failure="mask")
        counts.update(
            (linkage.kind, name) for name, is_so in zip(OUTCOMES, linkage.judge(result, angles), strict=True) if is_so
        )
    return counts


if __name__ == "__main__":
    sweeps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with ProcessPoolExecutor() as pool:
        total = sum(pool.map(outcomes, range(sweeps // len(FORMULATIONS)), chunksize=100), Counter())
    show("Near misses", ("linkage", *OUTCOMES), [(kind, *(total[kind, name] for name in OUTCOMES)) for kind in KINDS])
