"""A mechanism under load: the user's forces and moments, checked and given a value for each row."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import Cut, Problem, prepare
from mbkin.errors import InputError, ModelError, UnderdrivenError, unknown_name
from mbkin.forces.elements import MeasuredElement, with_element_measures
from mbkin.forces.load_tables import LoadPoint, bushings_of
from mbkin.geometry.vectors import ZERO, Array, Vec
from mbkin.io.memory import check_memory
from mbkin.kinematics.inputs import Drive, Inputs, drive_of
from mbkin.kinematics.result import Result
from mbkin.kinematics.settled import settled
from mbkin.kinematics.solve import solve_problem
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.masses import all_weights, masses_of
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Damper
from mbkin.schema import LARGEST_NUMBER
from mbkin.state_space.equilibria import Applied
from mbkin.state_space.free_problem import FreeProblem, free_problem

Vectors = Mapping[str, Any] | None
_BYTES_A_PART = 200  # for each body and joint in a row: its pose, its loads and their tables


@dataclass(frozen=True)
class Loading:
    """`forces` by point and `moments` by body: each (rows, 3), in the world's axes. The weights are besides those."""

    mechanism: Mechanism
    problem: Problem
    drive: Drive
    elements: dict[str, MeasuredElement]
    forces: dict[str, Array]
    moments: dict[str, Array]

    def point_loads(self) -> Iterator[tuple[int, Vec, Array]]:
        """Each force's body, its offset there, and its rows."""
        drawing, shape = self.problem.linkage.drawing, (len(self.drive.targets), 3)
        yield from ((*drawing.locate(point, ()), force) for point, force in self.forces.items())
        yield from ((body, point, np.broadcast_to(force, shape)) for body, point, force in all_weights(self.mechanism))

    def applied(self) -> Applied:
        drawing = self.problem.linkage.drawing
        loads = np.zeros((len(self.drive.targets), len(self.forces) + len(self.moments), 6))
        for index, force in enumerate(self.forces.values()):
            loads[:, index, :3] = force
        for index, moment in enumerate(self.moments.values(), len(self.forces)):
            loads[:, index, 3:] = moment / drawing.scale.length
        return Applied(places_of(drawing, self.forces, self.moments), loads)

    def solved(self, mask: bool, velocities: Array | None = None) -> Result:
        """The poses; with `velocities` of the drivers' scalars, also their rates."""
        drive = self.drive
        if isinstance(self.problem, FreeProblem):
            return settled(self.mechanism, self.problem, drive, mask, self.applied())
        if velocities is not None:
            velocities = np.broadcast_to(velocities, drive.targets.shape).copy()
            drive = drive._replace(velocities=velocities, accelerations=0.0 * velocities)
        return solve_problem(self.mechanism, self.problem, drive, mask)

    def moved(self, columns: list[int], targets: Array) -> "Loading":
        """The same loads, with some drivers at other values of their scalars."""
        return replace(self, drive=self.drive.moved(self.problem.linkage, columns, targets))


def places_of(drawing: Drawing, points: Iterable[str], bodies: Iterable[str]) -> list[LoadPoint]:
    return [
        *(LoadPoint(*drawing.locate(at, ())) for at in points),
        *(LoadPoint(drawing.index[body], ZERO) for body in bodies),
    ]


def vectors(what: str, value: Any) -> Array:
    """One vector, or one for each row, as (rows, 3). Each component may also be a number or a list of its own."""
    try:
        if isinstance(value, list | tuple) and len(value) == 3 and {np.ndim(part) for part in value} == {0, 1}:
            value = np.stack(np.broadcast_arrays(*value), axis=-1)
        array = np.asarray(value)
        if array.dtype.kind not in "iuf" or np.ma.is_masked(value):
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{what} must be three numbers, or three for each row, but is {value!r:.60}") from None
    if array.ndim not in (1, 2) or array.shape[-1] != 3:
        raise InputError(f"{what} has shape {array.shape}, but must be [x, y, z] or have the shape (rows, 3)")
    if not (np.abs(array := array.astype(float)) <= LARGEST_NUMBER).all():
        raise InputError(f"{what} must be finite, and below {LARGEST_NUMBER:g}")
    return array.reshape(-1, 3)


def _named(what: str, given: Vectors, example: str) -> dict[str, Array]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what}s must map names to vectors, such as {{{example!r}: [0, 0, 1000]}}")
    return {str(name): vectors(f"the {what} on {name!r}", value) for name, value in (given or {}).items()}


def check_places(mechanism: Mechanism, points: Iterable[str], bodies: Iterable[str]) -> None:
    for point in points:
        try:
            linkage_of(mechanism).drawing.locate(point, ())
        except ModelError as error:
            raise InputError(f"forces: {error.problem}") from None
    for body in bodies:
        if body not in mechanism.bodies:
            raise InputError(f"moments: {unknown_name('body', body, mechanism.bodies)}")


def _row_count(drive: Drive, forces: dict[str, Array], moments: dict[str, Array]) -> int:
    lengths = {"the inputs have": len(drive.targets)}
    for what, loads in (("force", forces), ("moment", moments)):
        lengths |= {f"the {what} on {name!r} has": len(load) for name, load in loads.items()}
    several = {what: length for what, length in lengths.items() if length != 1}
    if len(set(several.values())) > 1:
        sizes = ", ".join(f"{what} {length}" for what, length in several.items())
        raise InputError(f"inputs and loads must have one number of rows, or be constant, but {sizes}")
    return next(iter(several.values()), 1)


def check_load_memory(mechanism: Mechanism, rows: int, cases: int = 1) -> None:
    size = _BYTES_A_PART * rows * cases * (len(mechanism.bodies) + len(mechanism.joints))
    check_memory(size, f"the loads in {rows:,} rows" + f" of {cases} cases" * (cases > 1))


def loading_of(
    mechanism: Mechanism,
    inputs: Inputs,
    forces: Vectors,
    moments: Vectors,
    formulation: str,
    cut: Cut,
    motion: tuple[Any, Any, Any] | None = None,
) -> Loading:
    """Check the arguments, and broadcast inputs and loads to rows.

    `motion` has rates, accelerations and times. Without it, or with no mass or damping to feel them, rates are dropped.
    """
    mechanism = fitted_for(mechanism, formulation, cut)
    drive = drive_of(mechanism, inputs, *motion or ())
    point_forces, body_moments = _named("force", forces, "body.point"), _named("moment", moments, "body")
    check_places(mechanism, point_forces, body_moments)
    count = _row_count(drive, point_forces, body_moments)
    check_load_memory(mechanism, count)

    def rows(array: Array, *shape: int) -> Array:
        return np.broadcast_to(array, (count, *shape)).copy()

    width = len(mechanism.drivers)
    time = None if drive.time is None else rows(drive.time)
    measured, elements = with_element_measures(mechanism)
    is_damped = any(own.element.damping or isinstance(own.element, Damper) for own in elements.values())
    is_damped |= any(np.any([own.damping, own.rotational_damping]) for own in bushings_of(mechanism).values())
    moves = motion is not None and len(drive.velocities) and (is_damped or masses_of(mechanism))
    rates = (rows(own, width) if moves else np.zeros((0, width)) for own in (drive.velocities, drive.accelerations))
    drive = Drive(rows(drive.values, width), rows(drive.targets, width), next(rates), next(rates), time)
    point_forces, body_moments = (
        {name: rows(load, 3) for name, load in loads.items()} for loads in (point_forces, body_moments)
    )
    return Loading(
        mechanism, _problem(mechanism, measured, formulation, cut), drive, elements, point_forces, body_moments
    )


def _problem(mechanism: Mechanism, measured: Mechanism, formulation: str, cut: Cut) -> Problem:
    """Whatever the drivers leave free must settle, if there is a spring or a weight to settle it."""
    try:
        return (
            free_problem(mechanism, formulation, cut) if mechanism.is_compliant else prepare(measured, formulation, cut)
        )
    except UnderdrivenError:
        if not mechanism.forces and not all_weights(mechanism):
            raise
        return free_problem(mechanism, formulation, cut)
