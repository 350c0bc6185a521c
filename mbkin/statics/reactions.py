"""What the joints, rods and drivers carry along a sweep."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.assembly.prepared_problem import Cut
from mbkin.errors import EquilibriumError, InputError, LoadWarning, listing, names_of, unknown_name
from mbkin.forces.loads import inertia_load
from mbkin.geometry.frames import ORIGIN
from mbkin.geometry.vectors import Array, stacked
from mbkin.io.tables import DataFrame, labelled
from mbkin.joints.basic_constraints import Kind
from mbkin.kinematics.cam_geometry import cams_of, contact_point
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.result import Result, regular_rows
from mbkin.kinematics.settled import SettledResult
from mbkin.kinematics.solve import masks
from mbkin.kinematics.tables import input_columns
from mbkin.linkage.masses import masses_of
from mbkin.linkage.units import describe
from mbkin.mechanism import Mechanism, checked
from mbkin.model.forces import TorsionSpring
from mbkin.notebook import Shown
from mbkin.state_space.free_problem import FreeProblem
from mbkin.statics import members
from mbkin.statics.compliance import compliance
from mbkin.statics.constraint_forces import ConstraintForces, known
from mbkin.statics.loading import Loading, Vectors, loading_of, vectors
from mbkin.statics.stiffness import tangent
from mbkin.statics.worst_loads import Load, extremes


def checked_name(what: str, name: Any, valid: Iterable[str]) -> str:
    if not isinstance(name, str) or name not in valid:
        raise InputError(unknown_name(what, name, valid))
    return name


def _component(cases: Array, direction: Array) -> Array:
    return np.einsum("nic,ni->nc", cases, direction / np.linalg.norm(direction, axis=1, keepdims=True))


class Reactions(Shown):
    """The loads in a mechanism at the poses of `result`: forces in N, moments in N × its length unit, in world axes.

    All is NaN in rows that are not `solved`, and so is whatever redundancy leaves `undetermined`.
    """

    def __init__(self, loading: Loading, result: Result, held_by: tuple[str, ...]) -> None:
        self.mechanism, self.result, self.held_by = loading.mechanism, result, held_by
        # A pose that has settled is in balance unless a spin is held, so its loads can wait until they are asked for.
        self._loading, is_balanced = loading, isinstance(result, SettledResult) and not loading.problem.idle.holds
        self._linkage = loading.problem.linkage if is_balanced else self._balance.linkage
        self._length, self._spinning = self._linkage.drawing.scale.length, {} if is_balanced else self._balance.spinning
        self._rod_joints = dict.fromkeys(members.rod_joints(self._linkage))
        self._rod_bodies = members.rod_bodies(self.mechanism, self._linkage)
        self._pickups = members.pickups(self.mechanism, held_by)
        self._torsion = [name for name, own in self.mechanism.forces.items() if isinstance(own, TorsionSpring)]
        self.solved: Array = result.solved if is_balanced else self._balance.held
        self.singular: Array = result.singular if is_balanced else self._balance.singular
        self.rods = (*self._rod_joints, *self._rod_bodies, *(n for n in loading.elements if n not in self._torsion))
        self.pickups = tuple(self._pickups)

    @cached_property
    def _balance(self) -> ConstraintForces:
        return ConstraintForces(self._loading, self.result, self.held_by)

    def __len__(self) -> int:
        return len(self.solved)

    def __repr__(self) -> str:
        title = f"<{type(self).__name__} of {self.mechanism.name or 'a mechanism'}"
        return "\n  ".join([f"{title}: {self.solved.sum()} of {len(self)} rows solved", *self.notes]) + ">"

    def axial(self, name: str) -> Array:
        """The force in one of the `rods`, which include springs and stops, tension positive: (n,).

        For a body between two joints, it is that of the end where it is greater.
        """
        if isinstance(name, str) and name in self.mechanism.joints and name not in self.rods:
            kind = self.mechanism.joints[name].type
            raise InputError(
                f"{name!r} is a {kind} joint and not a rod, so it has no axial force. Use force({name!r})."
            )
        return self._announced(f"the axial force of {name!r}", self._axial(checked_name("rod", name, self.rods)))

    def effort(self, name: str) -> Array:
        """What a driver exerts as its measure grows: (n,), in N, or a torque in N × length whatever the angle unit."""
        return self._announced(f"the effort of {name!r}", self._effort(checked_name("driver", name, self.held_by)))

    def force(self, joint: str, on: str | None = None, along: Any = None) -> Array:
        """The force that a joint or bushing puts on its second body, or the one named: (n, 3), or (n,) `along`.

        It includes what a driver, coupling or torsion spring exerts on the joint's own coordinates.
        """
        return self._resolved(self._wrench(joint, on)[0], along)

    def moment(self, joint: str, on: str | None = None, along: Any = None) -> Array:
        """The moment that goes with `force`, about the joint's point on that body."""
        return self._length * self._resolved(self._wrench(joint, on)[1], along)

    def deflection(self, bushing: str) -> Array:
        """Its second side's shift along its x, y and z, and its turn about them, in the model's units: (n, 6)."""
        return self._balance.bushings[checked_name("bushing", bushing, self._balance.bushings)].deflections.T.copy()

    def bushing_load(self, bushing: str) -> Array:
        """The forces and torques that go with `deflection`, with its signs: (n, 6)."""
        return self._balance.bushings[checked_name("bushing", bushing, self._balance.bushings)].loads.T.copy()

    def compliance(self, points: Iterable[str] | str, release: Iterable[str] | str = ()) -> Array:
        """How the points move and their bodies turn, for a unit force and moment at each: (n, 6 × points, 6 × points).

        Turns are in radians, about the world's axes. The drivers stay held, but for those in `release`.
        """
        released = [
            self.held_by.index(checked_name("driver", name, self.held_by))
            for name in names_of("release", release, may_be_empty=True)
        ]
        return compliance(self._loading, self.result, names_of("points", points), released)

    def shaking(self, about: Any = (0.0, 0.0, 0.0)) -> tuple[Array, Array]:
        """The force that the bodies' inertia puts on the ground, and its moment about a world point: each (n, 3)."""
        frames, (force, moment) = self.result._motions, np.zeros((2, len(self), 3))
        offset = (vectors("about", about) - self._linkage.drawing.scale.centre) / self._length
        for mass in masses_of(self.mechanism):
            arm, push, turn = map(stacked, inertia_load(mass, frames))
            force, moment = force + push, moment + turn + np.cross(frames[mass.body, ORIGIN].T + arm - offset, push)
        return force, self._length * moment

    def pickup(self, point: str, along: Any = None) -> Array:
        """The force on a body from all the joints, springs and held distances at `body.point`: (n, 3)."""
        owners = self._pickups[checked_name("pickup", point, self._pickups)]
        return self._resolved(self._balance.wrench(owners, *self._linkage.drawing.locate(point, ()))[0], along)

    def torque(self, spring: str) -> Array:
        """The torque in a torsion spring, positive when its joint has turned past the free angle: (n,)."""
        load = self._loading.elements[checked_name("torsion spring", spring, self._torsion)].load(self.result)
        return np.where(self.solved, load, np.nan)

    def coupling(self, name: str) -> Array:
        """The force or torque that a coupling exerts on its follower, as that coordinate grows: (n,)."""
        number, is_torque = self._coupling(checked_name("coupling", name, self.mechanism.couplings))
        return known(self._balance.coupling(number)) * (self._length if is_torque else 1.0)

    def _contact(self, cam: str) -> Array:
        """The force with which a cam pushes its follower."""
        return known(_component(self._wrench(cam, None)[0], stacked(contact_point(self.result, cam).normal)))

    def _lifts(self, cam: str) -> Array:
        """The rows in which it would have to pull."""
        return (force := self._contact(cam)) < -1e-9 * np.nanmax(np.abs([*force, 1e-3]))

    def stiffness(self, driver: str, by: str | None = None, *, geometric: bool = True) -> Array:
        """The derivative of a driver's effort by its own measure, or `by` another driver's, in the model's units: (n,).

        The other drivers and the applied loads stay as they are. Without the `geometric` term, which comes from the
        change of leverage under load, it is the springs' rates times the squares of their motion ratios.
        """
        drivers = self.mechanism.drivers
        if self.held_by != drivers:
            raise InputError("stiffness is that of the drivers, so it needs reactions that were found without held_by")
        names = [checked_name("driver", name, drivers) for name in (driver, driver if by is None else by)]
        found = tangent(self._loading, sorted({drivers.index(name) for name in names}), self.result)
        row, column = (int(drivers.index(one) > drivers.index(other)) for one, other in (names, names[::-1]))
        first, second = (self._linkage.gauges[name] for name in names)
        per_unit = (1.0 if first.scalar.is_angle else self._length) * second.gain
        return np.where(
            self.solved, (found.stiffness if geometric else found.elastic)[:, row, column] / per_unit, np.nan
        )

    def _announced(self, what: str, values: Array) -> Array:
        if np.isnan(values[self.solved]).any():
            warnings.warn(f"Redundant constraints leave {what} undetermined, so it is NaN.", LoadWarning, stacklevel=3)
        return values

    def _resolved(self, cases: Array, along: Any) -> Array:
        if along is None:
            return known(cases)
        direction = vectors("along", along)
        if len(direction) not in (1, len(self)) or not direction.any(axis=1).all():
            raise InputError(f"along must be one direction, or one for each of the {len(self)} rows, and never zero")
        return known(_component(cases, np.broadcast_to(direction, (len(self), 3))))

    def _wrench(self, name: str, on: str | None) -> tuple[Array, Array]:
        checked_name("joint", name, [*self._linkage.joints, *self._balance.bushings])
        if joint := self._linkage.joints.get(name):
            owners, bodies, points = members.joint_owners(name), joint.bodies, joint.points
        else:
            bushing = self._balance.bushings[name].bushing
            owners, bodies, points = [("force", name)], bushing[:2], bushing[2:4]
        names = [self._linkage.bodies[body] for body in bodies]
        side = 1 if on is None else names.index(checked_name(f"body of {name!r}:", on, names))
        if joint and side not in joint.joint.sides:  # a curve is pushed wherever the point is
            force, moment = self._balance.wrench(owners, bodies[1 - side], points[1 - side])
            return -force, -moment
        return self._balance.wrench(owners, bodies[side], points[side])

    def _effort(self, name: str) -> Array:
        return known(self._balance.effort(name)) * (self._length if self._linkage.gauges[name].scalar.is_angle else 1.0)

    def _coupling(self, name: str) -> tuple[int, bool]:
        """Its number among the linkage's, and whether its follower is an angle."""
        couplings = self._linkage.couplings
        number = [coupling.owner for coupling in couplings].index(("coupling", name))
        return number, self._linkage.scalars[next(iter(couplings[number].weights))].is_angle

    def _axial(self, name: str) -> Array:
        if spring := self._loading.elements.get(name):
            return np.where(self.solved, spring.element.sense * spring.load(self.result) + 0.0, np.nan)
        if name in self._rod_joints:
            return known(_component(self._wrench(name, None)[0], -self._rod_line(name)))
        ends = self._rod_bodies[name]
        line = self._balance.place(*ends[1][1:]) - self._balance.place(*ends[0][1:])
        near, far = (
            known(_component(self._wrench(end.joint, name)[0], way * line))
            for end, way in zip(ends, (-1.0, 1.0), strict=True)
        )
        return np.where(np.abs(near) > np.abs(far), near, far) + 0.0 * near

    def _rod_line(self, name: str) -> Array:
        """From a rod's first end to its second. A rack carries the first along its axis."""
        joint, balance = self._linkage.joints[name], self._balance
        start, end = map(balance.place, joint.bodies, joint.points)
        if joint.definition.constraints[0].kind == Kind.SLID_DISTANCE:
            slide = balance.pose.scalars[self._linkage.scalar_index[joint.scalar("slide")]]
            start = start + slide[:, None] * balance.arm(joint.bodies[0], joint.frames[0][2])
        return end - start

    def _loads(self) -> Iterator[Load]:
        units = self.mechanism.units.force, self.mechanism.units.torque
        for name in self.held_by:
            yield Load(name, "effort", units[self._linkage.gauges[name].scalar.is_angle], self._effort(name))
        yield from (Load(name, "axial", units[0], self._axial(name)) for name in self.rods)
        yield from (Load(name, "torque", units[1], self.torque(name)) for name in self._torsion)
        for name in self.mechanism.couplings:
            yield Load(name, "coupling", units[self._coupling(name)[1]], self.coupling(name))
        yield from (Load(name, "contact", units[0], self._contact(name)) for name in cams_of(self.mechanism))
        for name in (*self.mechanism.joints, *self._balance.bushings):
            force, moment = map(known, self._wrench(name, None))
            for letter, unit, values in zip("fm", units, (force, self._length * moment), strict=True):
                yield from (Load(name, letter + axis, unit, values[:, i]) for i, axis in enumerate("xyz"))

    @cached_property
    def loads(self) -> tuple[Load, ...]:
        """Every effort, axial force, torque and joint component, as (part, quantity, unit, values)."""
        return tuple(self._loads())

    @cached_property
    def undetermined(self) -> Mapping[str, tuple[str, ...]]:
        """For each part that redundancy affects, the quantities that statics alone cannot give in some row."""
        found: dict[str, tuple[str, ...]] = {}
        for part, quantity, _, values in self.loads:
            if np.isnan(values[self.solved]).any():
                found[part] = (*found.get(part, ()), quantity)
        return found

    @property
    def notes(self) -> list[str]:
        """What a careful reader should know about these loads."""
        return [*self.result.notes, *self.cautions(), *self._redundancy()]

    def _redundancy(self) -> Iterator[str]:
        alike: dict[tuple[str, ...], list[str]] = {}
        for part, quantities in self.undetermined.items():
            alike.setdefault(quantities, []).append(part)
        for quantities, parts in alike.items():
            yield f"Redundant constraints leave {', '.join(quantities)} of {listing(parts)} undetermined."

    def cautions(self) -> Iterator[str]:
        """The notes that are also warnings: rows without loads, springs beyond their tables, followers that lift."""
        if self.singular.any():
            yield (
                f"{self.singular.sum()} row(s) have no finite reactions: the pose is singular, as at a dead centre. "
                f"The first is {self._where(int(self.singular.argmax()))}."
            )
        for body, rows in self._spinning.items():
            if rows.any():
                yield self._spin(body, int(rows.argmax()))
        for name, spring in self._loading.elements.items():
            if (rows := self.solved & spring.leaves_table(self.result)).any():
                yield f"{name!r} goes beyond its table in {rows.sum()} row(s), where its last rate is taken to go on."
        yield from self._lift_offs()

    def _lift_offs(self) -> Iterator[str]:
        for name in cams_of(self.mechanism):
            if (rows := self._lifts(name)).any():
                yield (
                    f"The follower would lift off the cam {name!r} in {rows.sum()} row(s), first in "
                    f"{self._where(int(rows.argmax()))}: the cam would have to pull it, by up to "
                    f"{-np.nanmin(self._contact(name)):.4g} {self.mechanism.units.force}. These results keep it on."
                )

    def _drivers_at(self, row: int) -> dict[str, float]:
        return {name: float(values[row]) for name, values in self.result.inputs.items()}

    def _where(self, row: int) -> str:
        drivers = describe(self._linkage, self._drivers_at(row))
        return f"row {row} ({drivers})" if drivers else f"row {row}"

    def _spin(self, body: str, row: int) -> str:
        return (
            f"The loads of {self._where(row)} cannot be held: their moment spins {body!r} about its own axis, which "
            "no joint resists. Give it a joint that does, such as a universal in place of a ball."
        )

    def to_dataframe(self) -> DataFrame:
        """A row for each pose: the inputs and all the `loads`, with the unit in each column's name."""
        loads = [(f"{part}.{quantity}", unit, values) for part, quantity, unit, values in self.loads]
        return labelled([*input_columns(self.result), *loads, ("solved", "", self.solved)])

    def worst(self) -> DataFrame:
        """The least and greatest of each effort, axial force and torque, and of the size of each joint's load."""
        return extremes(self.mechanism, self.loads, self.solved)


def announce(held: Reactions, mask: bool) -> None:
    """Raise if a load cannot be held, unless such rows are to be masked. Warn of what else could be overlooked."""
    for body, rows in held._spinning.items():
        if rows.any() and not mask:
            row = int(rows.argmax())
            raise EquilibriumError(held._spin(body, row), reason="idle", row=row, drivers=held._drivers_at(row))
    for caution in held.cautions():
        warnings.warn(caution, LoadWarning, stacklevel=3)


def _holders(mechanism: Mechanism, held_by: Any) -> tuple[str, ...]:
    if held_by is None:
        return mechanism.drivers
    names = (checked_name("measure", name, mechanism.measures) for name in names_of("held_by", held_by))
    return tuple(dict.fromkeys(names))


def reactions(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    rates: Mapping[str, Any] | None = None,
    accelerations: Mapping[str, Any] | None = None,
    time: Any = None,
    forces: Vectors = None,
    moments: Vectors = None,
    held_by: Iterable[str] | str | None = None,
    formulation: str = "auto",
    on_failure: str = "raise",
    cut: Cut = None,
) -> Reactions:
    """The loads at each pose of `solve(mechanism, inputs)`, under the model's force elements and those given.

    `forces` maps points (`axle.P`) and `moments` maps bodies to world vectors, constant or one for each row, in N and
    N × the model's length unit. The drivers hold the pose, unless `held_by` names the measures that really do, such as
    the length of a ram or damper. With `rates`, `accelerations` or laws of `time`, inertia and damping count too.
    """
    mask, holders = masks(on_failure), _holders(checked(mechanism), held_by)
    loading = loading_of(mechanism, inputs, forces, moments, formulation, cut, (rates, accelerations, time))
    if isinstance(loading.problem, FreeProblem) and holders != mechanism.drivers:
        # The holders keep the lengths that they have before the given loads are put on.
        unloaded = replace(loading, forces={}, moments={}).solved(False)
        lengths = {name: unloaded.measure(name) for name in holders}
        others = mechanism.model_copy(update={"drivers": holders, "motions": {}})
        loading = loading_of(others, lengths, forces, moments, formulation, cut)
    held = Reactions(loading, loading.solved(mask), holders)
    regular = regular_rows(held.result)
    if held_by is not None and regular.any() and held.singular[regular].all():
        raise InputError(f"{listing(held.held_by)} cannot hold the mechanism: it can still move. Name more in held_by.")
    announce(held, mask)
    return held
