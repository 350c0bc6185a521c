"""Every equation's share of the load, and the forces and moments that those shares put on the bodies.

Lengths are the drawing's, so a moment here is one in the model's units ÷ the drawing's scale. Arrays lead with the
rows and end with the cases of `Linearization.multipliers`; `known` takes the first where the others allow it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mbkin.forces.elements import with_element_measures
from mbkin.forces.load_tables import bushings_of
from mbkin.forces.loads import inertia_load
from mbkin.formulations.constraint_rows import row_gradient, row_of, scalar_of
from mbkin.geometry.frames import AXES, ORIGIN
from mbkin.geometry.vectors import Array, Vec, add, cross, mix, scale, stacked
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result, regular_rows
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linearization.linearization import Linearization
from mbkin.linkage.linkage import Linkage, link
from mbkin.linkage.masses import masses_of
from mbkin.linkage.pose import Pose
from mbkin.state_space.equilibria import multipliers
from mbkin.state_space.free_problem import FreeProblem
from mbkin.statics.bushing_loads import bushing_state
from mbkin.statics.loading import Loading

_UNTOUCHED = 1e-7  # of a self-stress whose multipliers are about 1
_MOST_GAIN = 1e9  # beyond it, the Jacobian has lost its rank
_UNHELD = 1e-9  # of the largest load


def known(cases: Array) -> Array:
    """The value, or NaN where a self-stress would change it."""
    return np.where((np.abs(cases[..., 1:]) > _UNTOUCHED).any(axis=-1), np.nan, cases[..., 0] + 0.0)


def _about_origin(arm: Vec, force: Vec, moment: Vec) -> Array:
    return np.hstack([stacked(force), stacked(add(moment, cross(arm, force)))])


def _scalars(linkage: Linkage, result: Result, measures: Iterable[str]) -> Array:
    values = [(result.measure(name) - linkage.gauges[name].shift) / linkage.gauges[name].gain for name in measures]
    return np.array(values).reshape(len(values), len(result))


def _held(loading: Loading, result: Result, held_by: Sequence[str]) -> tuple[Linkage, Pose]:
    """The linkage with those measures for its drivers, at the poses that were solved."""
    moved, (pose, _) = loading.problem.linkage, pose_of(result)
    if tuple(held_by) == moved.drivers:
        return moved, pose
    linkage = loading.problem.idle.added_to(link(with_element_measures(loading.mechanism)[0], moved.drawing, held_by))
    free = pose.scalars[[moved.scalar_index[name] for name in list(linkage.scalars)[: linkage.free_scalars]]]
    return linkage, Pose(pose.frames, np.concatenate([free, _scalars(linkage, result, held_by)]))


class ConstraintForces:
    """`rows` are the linkage's equations and then one for each measure of an element, whose share is known."""

    def __init__(self, loading: Loading, result: Result, held_by: Sequence[str]) -> None:
        self.linkage, self.pose = _held(loading, result, held_by)
        is_as_solved = self.linkage is loading.problem.linkage
        self.jacobian = jacobian = loading.problem.jacobian if is_as_solved else CartesianJacobian(self.linkage)
        self.rows, own, self._gradients = list(jacobian.rows), len(jacobian.rows), dict[int, tuple[Any, ...]]()
        spring_shares = self._add_elements(loading, result)
        self._rows_of: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, row in enumerate(self.rows):
            self._rows_of[row.owner].append(number)

        self.bushings = {name: bushing_state(own, result) for name, own in bushings_of(loading.mechanism).items()}
        loads = self._applied(loading, result)
        for number, share in enumerate(spring_shares, own):
            for body in (self.rows[number].first, self.rows[number].second):
                loads[:, body] += share[:, None] * self._direction(number, body)
        loads = loads[:, 1:].reshape(len(result), jacobian.body_columns)
        loads = np.hstack([loads, np.zeros((len(result), self.linkage.free_scalars))])
        usable = regular_rows(result) & np.isfinite(loads).all(axis=1)
        if isinstance(loading.problem, FreeProblem):
            found = multipliers(loading.problem, *self.pose, loads, usable)
        else:
            linearization = Linearization(jacobian, self.pose, usable, loads=loads)
            found = np.where(linearization.gain < _MOST_GAIN, linearization.multipliers, np.nan).T
        self.singular: Array = result.solved & (~usable | np.isnan(found).any(axis=(1, 2)))

        # A hold is no part of the mechanism, so a load that it would have to carry is not held at all.
        size = np.maximum(np.abs(loads).max(axis=1, initial=0.0), np.abs(found[..., 0]).max(axis=1, initial=0.0))
        self.spinning = {
            body: (np.abs(found[:, numbers, 0]) > _UNHELD * size[:, None]).any(axis=1)
            for (role, body), numbers in self._rows_of.items()
            if role == "idle"
        }
        self.held: Array = result.solved & ~self.singular & ~np.any([*self.spinning.values()], axis=0)
        given = np.zeros((len(result), len(spring_shares), found.shape[2]))
        given[..., 0] = spring_shares.T
        self._shares = np.concatenate([found[:, :own], given, found[:, own:]], axis=1)
        self._shares[~self.held] = np.nan

    def _add_elements(self, loading: Loading, result: Result) -> Array:
        """Add a row for each measure of an element, and return the multipliers that make those their loads."""
        shares = []
        for name, spring in loading.elements.items():
            for measure, sign in spring.signs.items():
                (scalar, gain, shift), length = self.linkage.gauges[measure], self.linkage.drawing.scale.length
                self.rows.append(
                    basic := scalar.basic if scalar.is_angle else scalar.basic._replace(owner=("force", name))
                )
                s = basic.value + basic.ratio * (result.measure(measure) - shift) / gain
                *_, by_scalar = self._gradients[len(self.rows) - 1] = row_gradient(
                    row_of(basic, 0), self.pose.frames, s
                )
                load = spring.element.sense * sign * gain / spring.per_work / length * spring.load(result)
                # Between points that meet, a force has no direction.
                shares.append(load / np.where(np.abs(by_scalar) > 1e-12, by_scalar, np.where(load == 0, 1.0, np.nan)))
        return np.array(shares).reshape(len(shares), len(result))

    def _gradient(self, number: int) -> tuple[Any, ...]:
        if number not in self._gradients:
            row, x = self.jacobian.system.rows[number], dict(enumerate(self.pose.scalars, self.jacobian.body_columns))
            self._gradients[number] = row_gradient(row, self.pose.frames, scalar_of(row, x))  # type: ignore[arg-type]
        return self._gradients[number]

    def _bushing_load(self, name: str, body: int) -> Array:
        """Its force on a body, and the moment about that body's origin: (rows, 6)."""
        bushing, at, _, _, (force, moment) = self.bushings[name]
        arm, sign = (at.first_arm, 1.0) if body == bushing.first else (at.second_arm, -1.0)
        return sign * _about_origin(arm, force, moment)

    def _applied(self, loading: Loading, result: Result) -> Array:
        """The force on each body and the moment about its origin: (rows, bodies, 6)."""
        drawing, loads = self.linkage.drawing, np.zeros((len(result), len(self.linkage.bodies), 6))
        for body, local, force in loading.point_loads():
            loads[:, body] += np.hstack([force, np.cross(self.arm(body, local), force)])
        for name, (bushing, *_) in self.bushings.items():
            for body in bushing[:2]:
                loads[:, body] += self._bushing_load(name, body)
        for mass in masses_of(loading.mechanism) if result.has_rates else ():
            loads[:, mass.body] += _about_origin(*inertia_load(mass, result._motions))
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
        row, (_, force, first, second, _) = self.rows[number], self._gradient(number)
        is_first, is_second, out = row.first == body, row.second == body, np.empty((self.pose.frames.shape[-1], 6))
        for axis, part in enumerate((*scale(is_second - is_first, force), *mix(is_first, first, is_second, second))):
            out[:, axis] = part
        return out

    def _nothing(self, *shape: int) -> Array:
        zeros = np.zeros((len(self.held), *shape, self._shares.shape[2]))
        zeros[~self.held] = np.nan
        return zeros

    def wrench(self, owners: Sequence[tuple[str, str]], body: int, about: Vec) -> tuple[Array, Array]:
        """The force that some owners' rows put on a body, and the moment about a point of it: (rows, 3, cases)."""
        total = self._nothing(6)
        for number in (number for owner in owners for number in self._rows_of.get(owner, ())):
            total += self._direction(number, body)[..., None] * self._shares[:, number, None]
        for name in (name for role, name in owners if role == "force" and name in self.bushings):
            total[..., 0] += self._bushing_load(name, body)
        force = total[:, :3]
        return force, total[:, 3:] - np.cross(self.arm(body, about)[..., None], force, axis=1)

    def effort(self, driver: str) -> Array:
        """What the driver must add for its own scalar to be in balance: (rows, cases)."""
        system, total = self.jacobian.system, self._nothing()
        column = system.unknowns + self.linkage.drivers.index(driver)
        for number in (number for number, row in enumerate(system.rows) if row.column == column):
            total -= np.reshape(self._gradient(number)[4], (-1, 1)) * self._shares[:, number]
        for term in (term for term in system.couplings if term.column == column):
            total -= term.weight * self.coupling(term.row - len(system.rows))
        for number, curve in enumerate(self.linkage.curves, len(self.linkage.relations)):
            if system.column(curve.leader) == column:
                slope = curve.spline.polynomials(self.pose.scalars[self.linkage.scalar_index[curve.leader]], 1)
                total += slope[:, None] * self.coupling(number)
        return total

    def coupling(self, number: int) -> Array:
        """What a coupling exerts on its follower, whose weight in the equation is 1: (rows, cases)."""
        return self._shares[:, len(self.rows) + number]
