"""Wheel rates, roll stiffness and ride height."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array, Z
from mbkin.io.tables import DataFrame, LabelledColumn, dataframe
from mbkin.kinematics.derived_outputs import PosedKinematics
from mbkin.kinematics.inputs import column
from mbkin.kinematics.result import regular_rows
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.bushings import Bushing
from mbkin.model.forces import ElasticRod, Spring
from mbkin.statics.equilibrium import equilibrium
from mbkin.statics.reactions import Reactions, reactions
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.layouts.mechanisms import on_road
from mbkin.suspension.layouts.road import ROAD
from mbkin.suspension.loads.springs import Springs, checked_springs, suffix
from mbkin.suspension.suspensions import Axle, Corner, Suspension


def _checked(suspension: object) -> Corner | Axle:
    if not isinstance(suspension, Corner | Axle):
        raise InputError(
            "rates and ride height need a corner or one axle. For any other mechanism, give it force elements and use "
            "mbkin.equilibrium and the stiffness of mbkin.reactions."
        )
    return suspension


def _assumptions(held: Reactions) -> Iterator[str]:
    for name, element in held.mechanism.forces.items():
        if isinstance(element, Spring) and not isinstance(element, ElasticRod) and (held.axial(name) > 1e-6).any():
            yield f"{name!r} is in tension in some rows. A coil that only sits on its seats would be loose there."
    for name in held.mechanism.vehicle.released.values():
        link = name.removesuffix("_length")
        yield f"The rates leave out the bind of the link too many, {link!r}: its bushes add to the stiffness in roll."


def _table(columns: list[LabelledColumn], held: Reactions) -> DataFrame:
    table = dataframe({name: values + 0.0 for name, _, values in columns})
    if not held.solved.all():
        table["solved"] = held.solved
    table.attrs |= {"units": {name: unit for name, unit, _ in columns}, "notes": [*held.notes, *_assumptions(held)]}
    return table


def _wheel_columns(held: Reactions) -> Iterator[LabelledColumn]:
    mechanism, force = held.mechanism, held.mechanism.units.force
    rate = f"{force}/{mechanism.units.length}"
    lifts = {name: str(wheel.bump) for name, wheel in mechanism.wheels.items() if wheel.bump in mechanism.drivers}
    for name, own in lifts.items():
        end = suffix(mechanism, name)
        yield "wheel_force" + end, force, held.effort(own)
        if len(lifts) == len(mechanism.wheels):
            whole, elastic = (
                np.sum([held.stiffness(own, by, geometric=geometric) for by in lifts.values()], axis=0)
                for geometric in (True, False)
            )
            yield "wheel_rate" + end, rate, whole
            yield "wheel_rate_geometric" + end, rate, whole - elastic
        if len(mechanism.wheels) > 1:
            yield "single_wheel_rate" + end, rate, held.stiffness(own)


def _road_columns(held: Reactions) -> Iterator[LabelledColumn]:
    mechanism, units = held.mechanism, held.mechanism.units
    yield "heave_rate", f"{units.force}/{units.length}", held.stiffness("heave")
    if len(mechanism.wheels) > 1:
        yield "roll_stiffness", f"{units.torque}/deg", (about_ground := held.stiffness("roll"))
        # About the ground, the load on the roll centre counts as stiffness too.
        posed = PosedKinematics(mechanism, held.result, regular_rows(held.result))
        tipping = np.radians(_axle_load(held) * metrics_of(mechanism)["roll_center_height"].function(posed))
        yield "roll_stiffness_about_roll_center", f"{units.torque}/deg", about_ground - tipping
        yield "spring_roll_stiffness", f"{units.torque}/deg", held.stiffness("roll", geometric=False)
    if "rack" in mechanism.drivers:
        yield (
            "rack_force",
            units.torque if unit_of(mechanism, "rack") == units.angle else units.force,
            held.effort("rack"),
        )


def _axle_load(held: Reactions) -> Array:
    return np.sum([held.force(f"slip_{wheel}", along=Z) for wheel in held.mechanism.wheels], axis=0)


def _spring_columns(held: Reactions) -> Iterator[LabelledColumn]:
    mechanism = held.mechanism
    for name in (name for name, own in mechanism.forces.items() if not isinstance(own, Bushing | ElasticRod)):
        if name in held.rods:
            yield f"{name}_force", mechanism.units.force, -held.axial(name)
        else:
            yield f"{name}_torque", mechanism.units.torque, held.torque(name)


def wheel_rates(
    suspension: Suspension,
    springs: Springs,
    *,
    grid: bool = False,
    formulation: str = "auto",
    on_failure: str = "raise",
    **inputs: Any,
) -> DataFrame:
    """The springs' forces and true rates at each pose of the inputs, which are those of `sweep`.

    In bump these are at the wheel centre. In heave and roll they are the chassis's, with the tyres on the ground.
    `attrs["units"]` holds each column's unit.
    """
    swept = _checked(suspension).swept(grid=grid, formulation=formulation, on_failure=on_failure, **inputs)
    mechanism = checked_springs(springs).fitted(suspension, swept.mechanism)
    held = reactions(mechanism, swept.result.inputs, formulation=formulation, on_failure=on_failure)
    linkage, units = linkage_of(mechanism), mechanism.units
    columns = [(name, unit_of(linkage, name), values) for name, values in held.result.inputs.items()]
    if mechanism.ground == ROAD:
        columns += [
            ("axle_load", units.force, -held.effort("heave")),
            ("roll_moment", units.torque, held.effort("roll")),
        ]
    columns += _road_columns(held) if mechanism.ground == ROAD else _wheel_columns(held)
    return _table([*columns, *_spring_columns(held)], held)


def ride_height(
    suspension: Suspension, springs: Springs, wheel_load: Any, *, formulation: str = "auto", on_failure: str = "raise"
) -> DataFrame:
    """Where the chassis sits on rigid tyres under a sprung load on each wheel, a row for each load.

    `heave` is its rise from the drawing. An axle is also free to `roll`. The rates are those at rest.
    """
    loads = column("wheel_load", wheel_load)
    mechanism = checked_springs(springs).fitted(suspension, on_road(_checked(suspension).design))
    free = ["heave", "roll"][: len(mechanism.wheels)]
    weight = np.outer(loads, [0.0, 0.0, -len(mechanism.wheels)])
    rest = equilibrium(
        mechanism, release=free, forces={f"{CHASSIS}.datum": weight}, formulation=formulation, on_failure=on_failure
    )
    linkage, poses = linkage_of(mechanism), rest.result
    columns = [("wheel_load", mechanism.units.force, loads), *((n, unit_of(linkage, n), rest.measure(n)) for n in free)]
    datum, up = f"{CHASSIS}.datum", poses.rotation(CHASSIS)[:, :, 2]
    for name, wheel in mechanism.wheels.items():
        height = ((poses.position(wheel.center) - poses.position(datum)) * up).sum(axis=1)
        drawn = linkage.drawing.in_model(wheel.center)[2] - linkage.drawing.in_model(datum)[2]
        columns.append(("bump" + suffix(mechanism, name), mechanism.units.length, height - drawn))
    return _table([*columns, *_road_columns(rest), *_spring_columns(rest)], rest)
