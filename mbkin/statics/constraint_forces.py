"""Every equation's share of the load, and the forces and moments that those shares put on the bodies.

Lengths are the drawing's, so a moment here is one in the model's units ÷ the drawing's scale. Arrays lead with the
rows and end with the cases of `multipliers`; `known` takes the first where the others allow it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from mbkin.forces.elements import gauged
from mbkin.formulations.constraint_rows import row_table
from mbkin.geometry.frames import AXES, ORIGIN
from mbkin.geometry.vectors import Array, Vec
from mbkin.joints.basic_constraints import Basic
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result
from mbkin.linearization.jacobian import Gradients, Pose, Twists, gradients
from mbkin.linkage.linkage import Linkage, link
from mbkin.statics.load_case import Loading
from mbkin.statics.multipliers import multipliers

_UNTOUCHED = 1e-7  # of a self-stress whose multipliers are about 1
_UNHELD = 1e-9  # of the largest load


def known(cases: Array) -> Array:
    """The value, or NaN where a self-stress would change it."""
    return np.where((np.abs(cases[..., 1:]) > _UNTOUCHED).any(axis=-1), np.nan, cases[..., 0] + 0.0)


def _scalars(linkage: Linkage, result: Result, measures: Iterable[str]) -> Array:
    values = [(result.measure(name) - linkage.gauges[name].shift) / linkage.gauges[name].gain for name in measures]
    return np.array(values).reshape(len(values), len(result))


def _held(loading: Loading, result: Result, held_by: Sequence[str]) -> tuple[Linkage, Pose]:
    """The linkage with those measures for its drivers, at the poses that were solved."""
    moved, (pose, _) = loading.problem.linkage, pose_of(result)
    if tuple(held_by) == moved.drivers:
        return moved, pose
    linkage = loading.problem.idle.added_to(link(gauged(loading.mechanism)[0], moved.drawing, held_by))
    free = pose.scalars[[moved.scalar_index[name] for name in list(linkage.scalars)[: linkage.free_scalars]]]
    return linkage, Pose(pose.frames, np.concatenate([free, _scalars(linkage, result, held_by)]))


class Balance:
    """`rows` are the linkage's equations and then one for each measure of an element, whose share is known."""

    def __init__(self, loading: Loading, result: Result, held_by: Sequence[str]) -> None:
        self.linkage, self.pose = _held(loading, result, held_by)
        self.twists = twists = Twists(self.linkage)
        springs, spring_parts, spring_shares = self._elements(loading, result)
        parts, own = gradients(twists.table, *self.pose), len(twists.rows)
        self.rows = [*twists.rows, *springs]
        self._parts = Gradients(*(np.concatenate(pair) for pair in zip(parts, spring_parts, strict=True)))
        self._rows_of: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, row in enumerate(self.rows):
            self._rows_of[row.owner].append(number)

        loads = self._applied(loading, len(result))
        for number, share in enumerate(spring_shares, own):
            for body in (self.rows[number].first, self.rows[number].second):
                loads[:, body] += share[:, None] * self._direction(number, body)
        loads = loads[:, 1:].reshape(len(result), twists.body_columns)
        loads = np.hstack([loads, np.zeros((len(result), self.linkage.free_scalars))])
        usable = result.solved & ~result.singular & np.isfinite(loads).all(axis=1)
        found = multipliers(twists, self.pose, parts, loads, usable)
        self.singular: Array = result.solved & (~usable | np.isnan(found).any(axis=(1, 2)))

        # A hold is no part of the mechanism, so a load that it would have to carry is not held at all.
        size = np.maximum(np.abs(loads).max(axis=1, initial=0.0), np.abs(found[..., 0]).max(axis=1, initial=0.0))
        self.spinning = {
            body: (np.abs(found[:, numbers, 0]) > _UNHELD * size[:, None]).any(axis=1)
            for (role, body), numbers in self._rows_of.items()
            if role == "idle"
        }
        self.held: Array = result.solved & ~self.singular & ~np.any([*self.spinning.values()], axis=0)
        given = np.zeros((len(result), len(springs), found.shape[2]))
        given[..., 0] = spring_shares.T
        self._shares = np.concatenate([found[:, :own], given, found[:, own:]], axis=1)
        self._shares[~self.held] = np.nan

    def _elements(self, loading: Loading, result: Result) -> tuple[list[Basic], Gradients, Array]:
        """The elements' rows, their gradients, and the multipliers that make those their loads."""
        rows, measures, resisted = [], [], []
        for name, spring in loading.elements.items():
            for measure, sign in spring.signs.items():
                scalar, gain, _ = self.linkage.gauges[measure]
                owner = scalar.basic.owner if scalar.is_angle else ("force", name)
                rows.append(scalar.basic._replace(scalar=measure, owner=owner))
                measures.append(measure)
                per_scalar = spring.element.sense * sign * gain / spring.per_work / self.linkage.drawing.scale.length
                resisted.append(per_scalar * spring.load(result))
        table = row_table(rows, {name: column for column, name in enumerate(measures)}.__getitem__)
        parts = gradients(table, self.pose.frames, _scalars(self.linkage, result, measures))
        loads = np.array(resisted).reshape(parts.by_scalar.shape)
        # Between points that meet, a force has no direction.
        by_scalar = np.where(np.abs(parts.by_scalar) > 1e-12, parts.by_scalar, np.where(loads == 0, 1.0, np.nan))
        return rows, parts, loads / by_scalar

    def _applied(self, loading: Loading, count: int) -> Array:
        """The force on each body and the moment about its origin: (rows, bodies, 6)."""
        drawing, loads = self.linkage.drawing, np.zeros((count, len(self.linkage.bodies), 6))
        for point, force in loading.forces.items():
            body, local = drawing.locate(point, ())
            loads[:, body] += np.hstack([force, np.cross(self.arm(body, local), force)])
        for name, moment in loading.moments.items():
            loads[:, drawing.index[name], 3:] += moment / drawing.scale.length
        return loads

    def arm(self, body: int, local: Vec) -> Array:
        """A vector of a body, in the world: (rows, 3)."""
        return self.pose.frames[body, AXES].T @ np.array(local)

    def place(self, body: int, local: Vec) -> Array:
        return self.pose.frames[body, ORIGIN].T + self.arm(body, local)

    def _direction(self, number: int, body: int) -> Array:
        """The force and moment that one row puts on a body for a unit multiplier: (rows, 6)."""
        row, parts = self.rows[number], self._parts
        first = np.concatenate([-parts.force[number], parts.first_moment[number]])
        second = np.concatenate([parts.force[number], parts.second_moment[number]])
        return ((row.first == body) * first + (row.second == body) * second).T

    def _nothing(self, *shape: int) -> Array:
        zeros = np.zeros((len(self.held), *shape, self._shares.shape[2]))
        zeros[~self.held] = np.nan
        return zeros

    def wrench(self, owners: Iterable[tuple[str, str]], body: int, about: Vec) -> tuple[Array, Array]:
        """The force that some owners' rows put on a body, and the moment about a point of it: (rows, 3, cases)."""
        total = self._nothing(6)
        for number in (number for owner in owners for number in self._rows_of.get(owner, ())):
            total += self._direction(number, body)[..., None] * self._shares[:, number, None]
        force = total[:, :3]
        return force, total[:, 3:] - np.cross(self.arm(body, about)[..., None], force, axis=1)

    def effort(self, driver: str) -> Array:
        """What the driver must add for its own scalar to be in balance: (rows, cases)."""
        column = self.linkage.free_scalars + self.linkage.drivers.index(driver)
        total, terms = self._nothing(), self.twists.terms
        for number in np.flatnonzero(self.twists.table["column"] == column):
            total -= self._parts.by_scalar[number, :, None] * self._shares[:, number]
        for term in terms[terms["column"] == column]:
            total -= term["weight"] * self._shares[:, len(self.rows) + term["row"] - len(self.twists.rows)]
        return total

    def coupling(self, number: int) -> Array:
        """What a coupling exerts on its follower, whose weight in the equation is 1: (rows, cases)."""
        return self._shares[:, len(self.rows) + number]
