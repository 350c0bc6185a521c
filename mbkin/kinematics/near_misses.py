"""Near misses: where two branches come so close that the last digits of the dimensions decide the path.

Beside a singular pose, all equations but one can be solved for all unknowns but one, u (the Lyapunov-Schmidt
reduction). With s the drivers' travel, what is left is

    g(u, s) = g_u u + g_s s + ½ g_uu u² + g_us u s + ½ g_ss s² = 0.

At its saddle the two branches would cross if g were zero, so the value there is the gap by which the loop misses that.
The multipliers of g say how much a change of the dimensions within the model's precision can add to it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.prepared_problem import Problem
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.pose import Pose
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import largest, probe_vector

_DAMPING = 1e-8
_LENGTHS = (Kind.DOT2, Kind.DISTANCE, Kind.SLID_DISTANCE)
_FURTHEST = 0.7  # beyond this from the pose, a quadratic says nothing
_BESIDE, _WIDEST_BLOCKED_GAP = 0.05, 1e-5
_MOST_LOOPS = 8  # that are exactly singular at one pose, and so may hide another that is only nearly so


class Reduced(NamedTuple):
    """The coefficients of g, with g_uu positive, and how much the `precision` can add to it.

    u is the unknown with the number `column`. If it `is_blocked`, redundant equations leave only one of g's branches.
    """

    column: int
    g_u: float
    g_s: float
    g_uu: float
    g_us: float
    g_ss: float
    precision: float
    is_blocked: bool

    @property
    def margin(self) -> float:
        """What must be added to g to make the path meet another branch, across it or with the drivers held."""
        steepest = abs(self.g_uu + self.g_ss) / 2 + math.hypot((self.g_uu - self.g_ss) / 2, self.g_us)
        return min(self.g_u**2 / self.g_uu, (self.g_u**2 + self.g_s**2) / steepest) / 2

    def saddle(self) -> tuple[float, float]:
        """Its s, and the size of g there. Where branches only touch there may be none, and g is level already."""
        determinant = self.g_uu * self.g_ss - self.g_us**2
        u, s = self.g_us * self.g_s - self.g_ss * self.g_u, self.g_us * self.g_u - self.g_uu * self.g_s
        if max(abs(u), abs(s)) < -_FURTHEST * determinant:
            return s / determinant, abs((self.g_u * u + self.g_s * s) / (2 * determinant))
        return 0.0, max(self.margin, abs(s) / self.g_uu) if abs(self.g_u) < _FURTHEST * self.g_uu else math.inf


def _softest(jacobian: CartesianJacobian, pose: Pose, matrix: Any, columns: Array) -> int:
    """The unknown that moves most towards the nearest other branch.

    Iterating v ← J⁻¹ Φ″(v, v) finds one loop, where inverse iteration alone would mix those that are alike.
    """
    held, motion = matrix[:, columns], np.zeros(matrix.shape[1])
    factors, part = factorised(held, _DAMPING), probe_vector(len(columns))
    assert factors is not None
    for _ in range(4):
        part = part - factors.solve(held @ part)
        motion[columns] = part / max(largest(part), 1e-300)
        part = factors.solve(jacobian.curvature(pose, motion))
    return int(columns[np.abs(part - factors.solve(held @ part)).argmax()])


def _change_within_precision(jacobian: CartesianJacobian, multipliers: Array) -> float:
    """Each joint's force times the shift of both its points, and its moment times the turn of its axes."""
    squares: dict[tuple[tuple[str, str], bool], float] = defaultdict(float)
    for row, multiplier in zip(jacobian.rows, multipliers.tolist(), strict=False):
        squares[row.owner, row.kind in _LENGTHS] += multiplier**2
    length, angle = jacobian.linkage.drawing.allowance
    return sum((2 * length if is_force else angle) * square**0.5 for (_, is_force), square in squares.items())


def reduced(jacobian: CartesianJacobian, pose: Pose, direction: Array, pinned: list[int]) -> Reduced | None:
    """The equation for the nearest other branch that leaves the `pinned` unknowns alone, if there is one.

    s moves the columns that have an entry in `direction`.
    """
    matrix, columns = jacobian.at(pose)[1], np.setdiff1d(np.flatnonzero(direction[: jacobian.unknowns] == 0), pinned)
    if not len(columns):
        return None
    column = _softest(jacobian, pose, matrix, columns)
    others = columns[columns != column]
    factors = factorised(rest := matrix[:, others], _DAMPING**2)
    assert factors is not None
    u, s = motions = np.zeros((2, matrix.shape[1]))
    u[column], s[:] = 1.0, direction
    motions[:, others] = -factors.solve(matrix @ motions.T).T
    uu, ss, both = (jacobian.curvature(pose, motion) for motion in (u, s, u + s))
    second_rates = np.column_stack([uu, (both - uu - ss) / 2, ss])
    # The multipliers lie along what the other unknowns cannot take up.
    unreached = second_rates - rest @ factors.solve(second_rates)
    multipliers, sizes = _largest_part(unreached[:, :2])
    if not np.linalg.norm(sizes) > 1e-9:
        return None
    multipliers *= math.copysign(1.0, multipliers @ uu)
    # With redundant equations the first rates may point elsewhere, and they count in full.
    opening, slopes = _largest_part(matrix @ motions.T)
    g_u, g_s = (math.copysign(1.0, opening @ multipliers) * slopes).tolist()
    g_uu, g_us, g_ss = (multipliers @ second_rates).tolist()
    is_blocked = largest(unreached - np.outer(multipliers, multipliers @ unreached)) > 0.02 * largest(unreached)
    precision = _change_within_precision(jacobian, multipliers)
    return Reduced(column, g_u, g_s, max(g_uu, 1e-100), g_us, g_ss, precision, bool(is_blocked))


def _largest_part(columns: Array) -> tuple[Array, Array]:
    """The unit vector that some columns lie most nearly along, and their components along it."""
    direction = np.linalg.svd(columns, full_matrices=False)[0][:, 0]
    return direction, direction @ columns


def _near_miss(problem: Problem, pose: Pose, direction: Array, is_at_change_point: bool) -> float | None:
    """How far along the drivers' direction there is one. The pose must lie within the neck between the branches."""
    pinned: list[int] = []
    while len(pinned) < _MOST_LOOPS:
        if (g := reduced(problem.jacobian, pose, direction, pinned)) is None:
            break
        if is_at_change_point and g.margin < 100 * problem.tolerances.near**2:
            pinned.append(g.column)
            continue
        ahead, gap = (0.0, g.margin) if pinned else g.saddle()
        return ahead if gap <= g.precision and g.margin <= min(10 * gap, 4 * g.precision) else None
    return None


def _direction(jacobian: CartesianJacobian, pose: Pose, drivers: Array) -> Array:
    """With no drivers, the unknown that moves fastest takes their place."""
    if len(drivers):
        return np.append(np.zeros(jacobian.unknowns), drivers / max(largest(drivers), 1e-300))
    motion = freedoms_at(jacobian, pose).mixture(np.random.default_rng(0))
    return 1.0 * (np.arange(len(motion)) == np.abs(motion).argmax())


def _unpacked(problem: Problem, approach: Array) -> tuple[Pose, Array]:
    heading, x = np.split(approach[1:], [problem.formulation.drivers])
    pose = Pose(problem.formulation.poses(x), problem.formulation.scalars(x))
    return pose, _direction(problem.jacobian, pose, heading)


def blocked_gap(problem: Problem, approaches: Array) -> float | None:
    """The gap at one of the last approaches, if the path can go on from there only by going straight across it."""
    for approach in approaches[::-1][:_MOST_LOOPS]:
        g = reduced(problem.jacobian, *_unpacked(problem, approach), [])
        if g and g.is_blocked and g.margin <= g.precision and (gap := g.saddle()[1]) <= _WIDEST_BLOCKED_GAP:
            return max(gap, min(g.margin, _WIDEST_BLOCKED_GAP / 10))
    return None


def near_misses(
    problem: Problem, approaches: Array, change_points: Array, reached: Array, stops: Array
) -> Iterator[tuple[int, Array]]:
    """The row and the drivers' scalars at each, if it is among those `reached` or makes one of the `stops`.

    Each neck is given once.
    """
    jacobian, last = problem.jacobian, None
    for approach in approaches:
        pose, direction = _unpacked(problem, approach)
        drivers = pose.scalars[problem.linkage.free_scalars :]
        to_change_point = np.abs(change_points - drivers).max(axis=1, initial=0.0).min(initial=np.inf)
        ahead = _near_miss(problem, pose, direction, to_change_point < _BESIDE)
        # Beside branches that touch, the saddle seems to lie a third of the way to the contact.
        if ahead is None or 0 < to_change_point < 5 * abs(ahead):
            continue
        is_stop = (np.abs(stops - drivers) < _BESIDE).all(axis=1).any()
        drivers = drivers + ahead * direction[jacobian.unknowns :]
        if not is_stop and largest(drivers - np.clip(drivers, reached.min(axis=0), reached.max(axis=0))) > _BESIDE:
            continue
        place, reach = (drivers, abs(ahead)) if len(drivers) else (problem.signature(pose.frames), 0.2)
        if last is None or largest(place - last[0]) > reach + last[1] + 1e-6:
            yield int(approach[0]), drivers
        last = place, reach


def is_nearly_singular(problem: Problem) -> bool:
    """Whether a change of the drawing within the model's precision could put it on another branch."""
    jacobian = problem.jacobian
    g = reduced(jacobian, problem.start, np.zeros(jacobian.unknowns + jacobian.drivers), [])
    return g is not None and abs(g.g_u) <= 3 * max(problem.linkage.drawing.allowance) * max(g.g_uu, g.precision)
