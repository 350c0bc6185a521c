"""Load cases at the contact patch, and the measures that hold a suspension against them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.geometry.rotations import rotate
from mbkin.geometry.vectors import Array, Z, cross, sub, vec
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import column
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.wheels import side_of
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import motion_of
from mbkin.model.wheels import Wheel
from mbkin.schema import Frozen, Number, Vector
from mbkin.statics.loading import vectors

# Each wheel's loads in a row: the force at the contact, the aligning torque, and the force at the wheel centre.
# A force is along the wheel's heading, to the left of that, and up.
LoadCase = dict[str, Array]
CONTACT, ALIGNING, CENTER = slice(0, 3), 3, slice(4, 7)
BUMP, _BRAKING, _CORNERING = 3.0, 1.5, 2.0  # the vertical load, in static wheel loads


class WheelLoad(Frozen):
    """A `force` at the contact centre, an `aligning_torque` to the left, and a force `at_center`, on the wheel's hub.

    Each force is along the wheel's heading, to the left of that, and up.
    """

    force: Vector = (0.0, 0.0, 0.0)
    aligning_torque: Number = 0.0
    at_center: Vector = (0.0, 0.0, 0.0)


def upward(load: float) -> Array:
    return np.array([[0.0, 0.0, load, 0.0, 0.0, 0.0, 0.0]])


def positive(what: str, value: Any) -> float:
    numbers = column(what, value)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise InputError(f"{what} must be one number greater than zero, but is {value!r:.60}")
    return float(numbers[0])


def drives(mechanism: Mechanism, wheel: Wheel) -> bool:
    """With no drive bias, the rear is taken to drive."""
    share = mechanism.vehicle.drive_bias or 0.0
    return share > 0 if wheel.position == "front" else share < 1


def cornering_cases(grip: float) -> Iterator[tuple[str, float, float]]:
    """Each turning case's name, and its acceleration in g ahead and to the left."""
    for kind, ahead, across in (("cornering", 0.0, grip), ("braking_cornering", -grip / 2**0.5, grip / 2**0.5)):
        yield from ((f"{kind}_left", ahead, across), (f"{kind}_right", ahead, -across))


def standard_cases(mechanism: Mechanism, wheel_load: float, grip: float) -> dict[str, Any]:
    """Only the outer wheel is loaded in a turn, so a corner has one turn. Only driven wheels have traction."""
    drawing = linkage_of(mechanism).drawing
    sides = {name: side_of(wheel, mechanism.vehicle, drawing) for name, wheel in mechanism.wheels.items()}
    cases: dict[str, Any] = {
        "static": wheel_load * np.array(Z),
        "bump": BUMP * wheel_load * np.array(Z),
        "braking": _BRAKING * wheel_load * np.array([-grip, 0.0, 1.0]),
    }
    for case, ahead, left in cornering_cases(grip):
        force = _CORNERING * wheel_load * np.array([ahead, left, 1.0])
        cases[case] = {name: force for name, side in sides.items() if side * left < 0}
    driven = [name for name, wheel in mechanism.wheels.items() if drives(mechanism, wheel)]
    cases["traction"] = dict.fromkeys(driven, _BRAKING * wheel_load * np.array([grip, 0.0, 1.0]))
    return {name: case for name, case in cases.items() if len(case)}


def case_of(name: str, given: Any, wheels: Mapping[str, Wheel], rows: int) -> LoadCase:
    """One force or WheelLoad for every wheel, or a mapping for some of them."""
    if isinstance(given, Mapping) and not given:
        raise InputError(f"the case {name!r} has no force on any wheel")
    case = {}
    for wheel, load in (given if isinstance(given, Mapping) else dict.fromkeys(wheels, given)).items():
        if wheel not in wheels:
            raise InputError(f"the case {name!r}: {unknown_name('wheel', wheel, wheels)}")
        if isinstance(load, WheelLoad):
            case[wheel] = np.array([[*load.force, load.aligning_torque, *load.at_center]])
        else:
            case[wheel] = np.pad(vectors(f"the force of the case {name!r}", load), ((0, 0), (0, 4)))
        if len(case[wheel]) not in (1, rows):
            raise InputError(f"the case {name!r} has {len(case[wheel])} forces, but there are {rows} poses")
    return case


def at_contact(swept: Swept, case: LoadCase, by_shaft: Any = False) -> dict[str, Any]:
    """The `forces` and `moments` equivalent to a case, at the wheel centre: the contact point is not body-fixed.

    In the rows that are `by_shaft`, the torque about the spin axis goes to the chassis, or to a solid axle's casing.
    """
    forces: dict[str, Array] = {}
    moments: dict[str, Array] = defaultdict(lambda: np.zeros((1, 3)))
    for name, load in case.items():
        motion = motion_of(swept, name)
        if motion.wheel.radius is None:
            raise InputError("loads act at the contact patch, so they need --tyre-radius (tyre_radius=)")
        axes, chassis = (motion.heading, cross(Z, motion.heading), Z), motion.chassis
        force, on_hub = (chassis.in_model_axes(rotate(axes, vec(load[:, part].T))) for part in (CONTACT, CENTER))
        arm, spin, ahead, left = map(
            chassis.in_model_axes, (sub(motion.contact, motion.center), motion.spin, *axes[:2])
        )
        moment = np.cross(arm, force) + load[:, [ALIGNING]] * np.cross(ahead, left)
        torque = (np.vecdot(np.cross(arm, force), spin) * by_shaft)[:, None] * spin
        casing = motion.role.beam if motion.role.solid else chassis.body
        # Rows that were not reached have no pose, and stay blank whatever their load.
        forces[motion.wheel.center] = np.nan_to_num(force + on_hub)
        for body, part in ((motion.wheel.body, moment - torque), (casing, torque)):
            moments[body] = moments[body] + np.nan_to_num(part)
    return {"forces": forces, "moments": {body: own for body, own in moments.items() if body != swept.mechanism.ground}}


def support_measure(wheel: Wheel, prefer: str = "spring") -> str | None:
    """The measure of the part that holds a wheel up: the one preferred, or else the other."""
    if prefer not in ("spring", "damper"):
        raise InputError(f"held_by: {unknown_name('part', prefer, ('spring', 'damper'))}")
    return getattr(wheel, prefer) or wheel.spring or wheel.torsion_bar or wheel.damper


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
