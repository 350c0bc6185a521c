"""The Lyapunov-Schmidt reduction: the equations beside a singular pose, as one quadratic.

There, all equations but one can be solved for all unknowns but one, u. With s the drivers' travel, what is left is

    g(u, s) = g + g_u u + g_s s + ½ g_uu u² + g_us u s + ½ g_ss s² = 0.

At its saddle the two branches would cross if g were zero, so the value there is the gap by which the loop misses that.
The multipliers of g say how much a change of the dimensions within the model's precision can add to it.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.pose import Pose
from mbkin.linkage.rotors import is_spin
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import largest, probe_vector

_DAMPING = 1e-8
_LENGTHS = (Kind.DOT2, Kind.DISTANCE, Kind.SLID_DISTANCE)
_FURTHEST = 0.7  # beyond this from the pose, a quadratic says nothing
_MOST_ITERATIONS = 8


class Saddle(NamedTuple):
    """Where it is, and the size of g there."""

    u: float
    s: float
    gap: float


class Reduced(NamedTuple):
    """The coefficients of g, with g_uu positive, and how much the `precision` can add to it.

    u is the unknown with the number `column`. If it `is_blocked`, redundant equations leave only one of g's branches.
    The `changes` of the pose are those for a unit of u, for a unit of s, and for closing the other equations.
    """

    column: int
    g: float
    g_u: float
    g_s: float
    g_uu: float
    g_us: float
    g_ss: float
    precision: float
    is_blocked: bool
    changes: Array

    @property
    def margin(self) -> float:
        """What must be added to g to make the path meet another branch, across it or with the drivers held."""
        steepest = abs(self.g_uu + self.g_ss) / 2 + math.hypot((self.g_uu - self.g_ss) / 2, self.g_us)
        return min(self.g_u**2 / self.g_uu, (self.g_u**2 + self.g_s**2) / steepest) / 2

    def saddle(self) -> Saddle | None:
        determinant = self.g_uu * self.g_ss - self.g_us**2
        u, s = self.g_us * self.g_s - self.g_ss * self.g_u, self.g_us * self.g_u - self.g_uu * self.g_s
        if not max(abs(u), abs(s)) < -_FURTHEST * determinant:
            return None
        u, s = u / determinant, s / determinant
        return Saddle(u, s, abs(self.g + (self.g_u * u + self.g_s * s) / 2))

    def closest(self) -> Saddle:
        """The saddle. Where branches only touch there may be none, and g is level already."""
        slope = abs(self.g_us * self.g_u / self.g_uu - self.g_s)
        is_near = abs(self.g_u) < _FURTHEST * self.g_uu
        return self.saddle() or Saddle(0.0, 0.0, max(self.margin, slope) if is_near else math.inf)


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
    sizes = np.abs(part - factors.solve(held @ part))
    return int(columns[np.where(is_spin(jacobian.linkage)[columns], 0.0, sizes).argmax()])


def _change_within_precision(jacobian: CartesianJacobian, multipliers: Array) -> float:
    """Each joint's force times the shift of both its points, and its moment times the turn of its axes."""
    squares: dict[tuple[tuple[str, str], bool], float] = defaultdict(float)
    for row, multiplier in zip(jacobian.rows, multipliers.tolist(), strict=False):
        squares[row.owner, row.kind in _LENGTHS] += multiplier**2
    length, angle = jacobian.linkage.drawing.allowance
    return sum((2 * length if is_force else angle) * square**0.5 for (_, is_force), square in squares.items())


def reduced(
    jacobian: CartesianJacobian, pose: Pose, direction: Array, pinned: list[int], column: int | None = None
) -> Reduced | None:
    """The equation for the nearest other branch that leaves the `pinned` unknowns alone, if there is one.

    s moves the columns that have an entry in `direction`. u is that of `column`, or else the softest.
    """
    residual, matrix = jacobian.at(pose)
    columns = np.setdiff1d(np.flatnonzero(direction[: jacobian.unknowns] == 0), pinned)
    if not len(columns):
        return None
    column = _softest(jacobian, pose, matrix, columns) if column is None else column
    others = columns[columns != column]
    factors = factorised(rest := matrix[:, others], _DAMPING**2)
    assert factors is not None
    u, s, _ = changes = np.zeros((3, matrix.shape[1]))
    u[column], s[:] = 1.0, direction
    changes[:, others] = -factors.solve(np.column_stack([matrix @ u, matrix @ s, residual])).T
    uu, ss, both = (jacobian.curvature(pose, motion) for motion in (u, s, u + s))
    second_rates = np.column_stack([uu, (both - uu - ss) / 2, ss])
    # The multipliers lie along what the other unknowns cannot take up.
    unreached = second_rates - rest @ factors.solve(second_rates)
    multipliers, sizes = _largest_part(unreached[:, :2])
    if not np.linalg.norm(sizes) > 1e-9:
        return None
    multipliers *= math.copysign(1.0, multipliers @ uu)
    # With redundant equations the first rates may point elsewhere, and they count in full.
    opening, slopes = _largest_part(matrix @ changes[:2].T)
    g_u, g_s = (math.copysign(1.0, opening @ multipliers) * slopes).tolist()
    g_uu, g_us, g_ss = (multipliers @ second_rates).tolist()
    is_blocked = largest(unreached - np.outer(multipliers, multipliers @ unreached)) > 0.02 * largest(unreached)
    precision = _change_within_precision(jacobian, multipliers)
    g = float(multipliers @ residual)
    return Reduced(column, g, g_u, g_s, max(g_uu, 1e-100), g_us, g_ss, precision, bool(is_blocked), changes)


def at_linkage_speed(jacobian: CartesianJacobian, pose: Pose, direction: Array) -> Array:
    """The direction, lengthened if it turns a gear or a screw that moves the linkage only slowly."""
    spins = is_spin(jacobian.linkage)
    if not direction[spins].any() or (g := reduced(jacobian, pose, direction, [])) is None:
        return direction
    return direction / np.clip(largest(g.changes[1, ~spins]), 1e-7, 1.0)


def _largest_part(columns: Array) -> tuple[Array, Array]:
    """The unit vector that some columns lie most nearly along, and their components along it."""
    direction = np.linalg.svd(columns, full_matrices=False)[0][:, 0]
    return direction, direction @ columns


def converged_saddle(jacobian: CartesianJacobian, pose: Pose, direction: Array, g: Reduced | None) -> Saddle | None:
    """By Newton's method: from outside the neck, one quadratic may show a saddle that is not there."""
    s = 0.0
    for _ in range(_MOST_ITERATIONS):
        if g is None or (saddle := g.saddle()) is None or saddle.gap > g.precision + g.margin / 4:
            return None
        s += saddle.s
        if max(abs(saddle.u), abs(saddle.s)) < 1e-5:
            return saddle._replace(s=s)
        pose = pose.moved(np.array([saddle.u, saddle.s, 1.0]) @ g.changes)
        g = reduced(jacobian, pose, direction, [], g.column)
    return None
