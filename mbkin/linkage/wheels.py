"""A model's wheels on its drawing: their sides, and whether what they name exists."""

from typing import get_args

import numpy as np

from mbkin.errors import Location, listing, unknown_name
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import Linkage
from mbkin.model.description import Description
from mbkin.model.wheels import Position, Vehicle, Wheel, to_iso
from mbkin.schema import fault

_IS_ANGLE = {"bump": None, "rack": None, "damper": False, "spring": False, "anti_roll_bar": True, "torsion_bar": True}


def side_of(wheel: Wheel, vehicle: Vehicle, drawing: Drawing) -> int:
    """1 for a wheel on the left, -1 for one on the right, 0 for one on the centre plane."""
    if wheel.side:
        return 1 if wheel.side == "left" else -1
    lateral = (to_iso(vehicle.axes) @ drawing.in_model(wheel.center))[1]
    return 0 if abs(lateral) < 1e-9 * drawing.scale.length else int(np.sign(lateral))


def check_wheels(mechanism: Description, linkage: Linkage) -> None:
    """Refuse wheels that name what the model does not have."""
    vehicle = mechanism.vehicle
    if vehicle.chassis is not None and vehicle.chassis not in mechanism.bodies:
        raise fault(("vehicle", "chassis"), unknown_name("body", vehicle.chassis, mechanism.bodies))
    _check_measure(linkage, vehicle.roll, ("vehicle", "roll"), angle=True)
    for key in ("pinions", "released", "beams", "propshafts", "t_bars", "third_springs"):
        for position in getattr(vehicle, key).keys() - get_args(Position):
            raise fault(("vehicle", key, position), unknown_name("axle", position, get_args(Position)))
    for key in ("released", "t_bars", "third_springs"):
        for position, name in getattr(vehicle, key).items():
            _check_measure(linkage, name, ("vehicle", key, position), angle=key == "t_bars")
    for position, name in vehicle.beams.items():
        for wheel in (wheel for wheel in mechanism.wheels.values() if wheel.position == position):
            linkage.drawing.locate(f"{name}.{wheel.center.partition('.')[2]}", ("vehicle", "beams", position))
    for position, ends in vehicle.propshafts.items():
        _check_line(linkage.drawing, ends, ("vehicle", "propshafts", position))

    places: dict[tuple[str, int], str] = {}
    for name, wheel in mechanism.wheels.items():
        _check_wheel(wheel, linkage, ("wheels", name))
        side = side_of(wheel, vehicle, linkage.drawing)
        if not side:
            raise fault(("wheels", name), "its centre is on the centre plane. Give 'side', or correct 'vehicle.axes'.")
        if (other := places.setdefault((wheel.position, side), name)) != name:
            problem = f"{listing([other, name])} are on the same side of the {wheel.position} axle"
            raise fault(("wheels", name), f"{problem}. Give each its 'position', or correct 'vehicle.axes'.")


def _check_wheel(wheel: Wheel, linkage: Linkage, where: Location) -> None:
    drawing = linkage.drawing
    carrier, _ = drawing.locate(wheel.center, (*where, "center"))
    if wheel.spindle is not None:
        if drawing.locate(wheel.spindle, (*where, "spindle"))[0] != carrier:
            raise fault((*where, "spindle"), f"it must be on {wheel.body!r}, the body that carries the wheel's centre")
        drawing.direction((wheel.center, wheel.spindle), (), (*where, "spindle"))
    for key in ("steering_axis", "driveshaft"):
        _check_line(drawing, getattr(wheel, key), (*where, key))
    for key, angle in _IS_ANGLE.items():
        _check_measure(linkage, getattr(wheel, key), (*where, key), angle)


def _check_line(drawing: Drawing, ends: tuple[str, str] | None, where: Location) -> None:
    if ends is not None:
        for end, address in enumerate(ends):
            drawing.locate(address, (*where, end))
        drawing.direction(ends, (), where)


def _check_measure(linkage: Linkage, name: str | None, where: Location, angle: bool | None) -> None:
    if name is None:
        return
    if name not in linkage.gauges:
        raise fault(where, unknown_name("measure", name, linkage.gauges))
    if angle is not None and linkage.gauges[name].scalar.is_angle != angle:
        raise fault(where, f"{name!r} must be a measure of {'an angle' if angle else 'a length'}")
