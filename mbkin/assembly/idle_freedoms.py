"""Idle freedoms: motions that move no named point, measure or coupling.

Only a body whose named points lie on one line can take part, by spinning about it. Each idle freedom is held still by
one more equation in the velocities, so that the Jacobian of a well-driven mechanism always has full rank.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import AXES, GROUND
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, cross, norm, sub, unit
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.joints.coordinates import read, vectors_of
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.solver.linalg.null_space import null_blocks

_ON_LINE = 1e-9
_STILL = 1e-7


class IdleFreedoms(NamedTuple):
    """A hold for each idle freedom, and the bodies whose orientation these leave unpromised."""

    holds: tuple[Basic, ...]
    bodies: frozenset[int]
    lines: tuple[tuple[str, str] | None, ...] = ()  # for each hold, two points on its axis, if the body has them

    def added_to(self, linkage: Linkage) -> Linkage:
        """The linkage with the holds.

        It may be a variant of the design, so each axis is taken afresh from its points.
        """
        holds = []
        for hold, line in zip(self.holds, self.lines, strict=True):
            points = linkage.points[hold.second]
            holds.append(hold._replace(c=unit(sub(points[line[1]], points[line[0]]))) if line else hold)
        return replace(linkage, constraints=(*linkage.constraints, *holds)) if holds else linkage


NO_IDLE = IdleFreedoms((), frozenset())


def _line(points: dict[str, Vec]) -> tuple[str, str] | None:
    far = max(points, key=lambda name: norm(points[name]))
    other = max(points, key=lambda name: norm(sub(points[name], points[far])))
    return (far, other) if norm(sub(points[other], points[far])) > 2 * _ON_LINE else None


def _spin_axes(points: list[Vec], on_line: float) -> list[Vec]:
    """The axes that a body can turn about without moving its points. Its origin lies among them."""
    furthest = max(points, key=norm)
    if norm(furthest) <= on_line:
        return [X, Y, Z]
    line = unit(furthest)
    return [line] if all(norm(cross(line, point)) <= on_line for point in points) else []


def _observed(linkage: Linkage) -> list[list[Vec]]:
    """Each body's named points, and the directions that a measure of its orientation reads."""
    seen = [[*points.values()] for points in linkage.points]
    for body, direction in linkage.felt:
        seen[body].append(direction)
    for basic in (gauge.scalar.basic for gauge in linkage.gauges.values()):
        if basic.owner[0] == "driver" and basic.kind == Kind.TURN:
            seen[basic.first] += [basic.a, basic.b]
            seen[basic.second].append(basic.c)
        elif basic.kind == Kind.INCLINATION:
            seen[basic.second].append(basic.q)
    return seen


def _measured_rows(linkage: Linkage, pose: Pose) -> list[Basic]:
    """The constraints, and a row that holds each measured joint coordinate where it is."""
    basics = [gauge.scalar.basic for gauge in linkage.gauges.values() if gauge.scalar.basic.owner[0] == "coordinate"]
    return [*linkage.rows, *(b._replace(scalar=None, value=read(b, *vectors_of(b, pose.frames))) for b in basics)]


def _spin_matrix(linkage: Linkage, pose: Pose, bodies: Array, axes: Array) -> Any:
    """How each row changes with each spin."""
    _, jacobian = CartesianJacobian(linkage, _measured_rows(linkage, pose)).at(pose)
    world = np.einsum("sa,sai->si", axes, pose.frames[bodies, AXES])
    if isinstance(jacobian, np.ndarray):
        return sum(jacobian[:, 6 * bodies - 3 + i] * world[:, i] for i in range(3))
    from scipy.sparse import diags_array

    return sum(jacobian[:, 6 * bodies - 3 + i] @ diags_array(world[:, i]) for i in range(3))


def find_idle(linkage: Linkage, pose: Pose, on_line: float = _ON_LINE, still: float = _STILL) -> IdleFreedoms:
    """The idle freedoms at an assembled pose, to within a point's distance from the line and an equation's rate."""
    spins = [(body, axis) for body, seen in enumerate(_observed(linkage)) if body for axis in _spin_axes(seen, on_line)]
    idle, complete = NO_IDLE, not spins
    bodies, axes = np.array([body for body, _ in spins]), np.array([axis for _, axis in spins])
    while not complete:
        blocks = null_blocks(_spin_matrix(idle.added_to(linkage), pose, bodies, axes), still)
        holds, moving = list(idle.holds), set(idle.bodies)
        for columns, basis, _ in blocks:
            moving.update(bodies[columns][np.abs(basis).max(axis=1) > 1e-6].tolist())
            holds += _holds(linkage, bodies[columns], axes[columns], basis)
        lines = tuple(_line(linkage.points[hold.second]) for hold in holds)
        idle, complete = IdleFreedoms(tuple(holds), frozenset(moving), lines), all(block.complete for block in blocks)
    return idle


def _holds(linkage: Linkage, bodies: Array, axes: Array, basis: Array) -> list[Basic]:
    """Hold the freedoms still one by one, each at the body that it turns most, about the axis of that turn."""
    holds = []
    for _ in range(basis.shape[1]):
        share = np.bincount(bodies, np.square(basis).sum(axis=1))
        # A tie goes by name, so that neither rounding nor the order of the bodies decides it.
        body = min(np.flatnonzero(share > 0.99 * share.max()).tolist(), key=linkage.bodies.__getitem__)
        turns, _, mixes = np.linalg.svd(basis[bodies == body], full_matrices=False)
        axis = tuple((turns[:, 0] @ axes[bodies == body]).tolist())
        holds.append(Basic(Kind.HOLD, c=axis, first=GROUND, second=body, owner=("idle", linkage.bodies[body])))
        basis = basis - np.outer(basis @ mixes[0], mixes[0])
    return holds
