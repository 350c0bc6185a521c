"""Load cases at the contact patch, and the measures that hold a suspension against them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.forces.loading import vectors
from mbkin.geometry.rotations import rotate
from mbkin.geometry.vectors import Array, Z, cross, sub, vec
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import column
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.wheels import side_of
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import motion_of
from mbkin.model.wheels import Wheel

LoadCase = dict[str, Array]  # each wheel's force: along its heading, to the left of that, and up
_BUMP, _BRAKING, _CORNERING = 3.0, 1.5, 2.0  # the vertical load, in static wheel loads


def positive(what: str, value: Any) -> float:
    numbers = column(what, value)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise InputError(f"{what} must be one number greater than zero, but is {value!r:.60}")
    return float(numbers[0])


def standard_cases(mechanism: Mechanism, wheel_load: float, grip: float) -> dict[str, Any]:
    """Static, bump, braking and cornering. Only the outer wheel is loaded in a turn, so a corner has one turn."""
    drawing = linkage_of(mechanism).drawing
    sides = {name: side_of(wheel, mechanism.vehicle, drawing) for name, wheel in mechanism.wheels.items()}
    cases: dict[str, Any] = {
        "static": wheel_load * np.array(Z),
        "bump": _BUMP * wheel_load * np.array(Z),
        "braking": _BRAKING * wheel_load * np.array([-grip, 0.0, 1.0]),
    }
    for turn, outer in (("left", -1), ("right", 1)):
        force = _CORNERING * wheel_load * np.array([0.0, -outer * grip, 1.0])
        if loaded := {name: force for name, side in sides.items() if side == outer}:
            cases[f"cornering_{turn}"] = loaded
    return cases


def case_of(name: str, given: Any, wheels: Mapping[str, Wheel], rows: int) -> LoadCase:
    """One force for every wheel, or a mapping for some of them."""
    if isinstance(given, Mapping) and not given:
        raise InputError(f"the case {name!r} has no force on any wheel")
    case = {}
    for wheel, force in (given if isinstance(given, Mapping) else dict.fromkeys(wheels, given)).items():
        if wheel not in wheels:
            raise InputError(f"the case {name!r}: {unknown_name('wheel', wheel, wheels)}")
        case[wheel] = vectors(f"the force of the case {name!r}", force)
        if len(case[wheel]) not in (1, rows):
            raise InputError(f"the case {name!r} has {len(case[wheel])} forces, but there are {rows} poses")
    return case


def at_contact(swept: Swept, case: LoadCase, inboard: bool = False) -> dict[str, Any]:
    """The `forces` and `moments` equivalent to a case, at the wheel centre: the contact point is not body-fixed."""
    forces: dict[str, Array] = {}
    moments: dict[str, Array] = {}
    for name, load in case.items():
        motion = motion_of(swept, name)
        if motion.wheel.radius is None:
            raise InputError("loads act at the contact patch, so they need --tyre-radius (tyre_radius=)")
        if inboard and motion.role.solid:
            raise InputError(
                "a solid axle's casing takes the wheels' torque wherever the brakes are: leave out inboard"
            )
        in_iso = rotate((motion.heading, cross(Z, motion.heading), Z), vec(load.T)), sub(motion.contact, motion.center)
        force, arm, spin = map(motion.chassis.in_model_axes, (*in_iso, motion.spin))
        moment = np.cross(arm, force)
        if inboard:  # the shaft takes the torque about the spin axis
            moment -= np.vecdot(moment, spin)[:, None] * spin
        # Rows that were not reached have no pose, and stay blank whatever their load.
        forces[motion.wheel.center] = np.nan_to_num(force)
        moments[motion.wheel.body] = moments.get(motion.wheel.body, 0.0) + np.nan_to_num(moment)
    return {"forces": forces, "moments": moments}


def support_measure(wheel: Wheel, prefer: str = "spring") -> str | None:
    """The measure of the part that holds a wheel up: the one preferred, or else the other."""
    if prefer not in ("spring", "damper"):
        raise InputError(f"held_by: {unknown_name('part', prefer, ('spring', 'damper'))}")
    return getattr(wheel, prefer) or wheel.spring or wheel.damper


def holding_measures(mechanism: Mechanism, prefer: str = "spring") -> list[str]:
    """The drivers, with each wheel's spring or damper in place of the driver that lifts it."""
    holders = dict.fromkeys(mechanism.drivers)
    racks = {wheel.rack or "rack" for wheel in mechanism.wheels.values()}
    others = [name for name in mechanism.drivers if name not in racks]
    for wheel in mechanism.wheels.values():
        if seat := support_measure(wheel, prefer):
            holders.pop(wheel.bump or (others[0] if len(others) == 1 else "bump"), None)
            holders[seat] = None
    return list(holders)
