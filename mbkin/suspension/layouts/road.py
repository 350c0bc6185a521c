"""A chassis that heaves, pitches and rolls over a road, with its tyres on the ground."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.mechanism import Mechanism
from mbkin.suspension.layouts.builder import CHASSIS, ModelData
from mbkin.suspension.layouts.design import CornerDesign, wheel_up_direction

ROAD = "road"
_MOVES = {"heave": ("prismatic", "z"), "pitch": ("revolute", "y"), "roll": ("revolute", "x")}


def put_on_road(model: ModelData, corners: Mapping[str, CornerDesign], moves: tuple[str, ...], pads: bool) -> None:
    """The chassis moves about the point on the ground, on the centre plane, midway between the axles.

    With `pads`, each tyre stands on one that can sink into the road, as the tyre deflects.
    """
    contacts = [_tyre(model, name, corner, f"pad_{name}" if pads else ROAD) for name, corner in corners.items()]
    middle = np.mean(contacts, axis=0) * (1, 0, 1)
    chain = [ROAD, *(f"{move}_frame" for move in moves[:-1]), CHASSIS]
    for body in chain:
        model.add_local_point(body, "datum", middle)
    for move, parent, child in zip(moves, chain, chain[1:], strict=False):
        kind, axis = _MOVES[move]
        model.add_joint(move, kind, (parent, child), "datum", axis=axis)
        model.measures[move] = {"type": "joint", "joint": move}
    model.vehicle |= {"chassis": CHASSIS, "roll": "roll"}


def _tyre(model: ModelData, name: str, corner: CornerDesign, ground: str) -> Array:
    """A rigid disc on a plane, exactly: it turns on its hub, and leans about the tangent at its lowest point.

    That tangent lies in a patch that slides on the road, so the point stays the lowest.
    """
    if corner.radius is None:
        raise InputError(
            "heave, roll and pitch keep the tyres on the ground, so they need --tyre-radius (tyre_radius=)"
        )
    wheel, tyre, patch = model.wheels[name], f"tyre_{name}", f"patch_{name}"
    center, spin = corner.points["wheel_center"], corner.spin
    contact = center - corner.radius * wheel_up_direction(spin)
    model.add_local_point(tyre, "hub", center)
    for body in (tyre, patch, ground, ROAD):
        model.add_local_point(body, f"contact_{name}", contact)

    carrier, _, hub = wheel["center"].partition(".")
    axes: tuple[Any, Any] = spin.tolist(), spin.tolist()
    if "spindle" in wheel:
        axes = (wheel["center"], wheel["spindle"]), (corner.points["spindle"] - center).tolist()
    model.add_joint(f"hub_{name}", "revolute", (carrier, tyre), (hub, "hub"), axes=axes)
    model.add_joint(
        f"lean_{name}", "revolute", (patch, tyre), f"contact_{name}", axis=np.cross(spin, (0, 0, 1)).tolist()
    )
    model.add_joint(f"slip_{name}", "planar", (ground, patch), f"contact_{name}", axis="z")
    if ground != ROAD:
        model.add_local_point(ROAD, f"under_{name}", contact - (0, 0, corner.radius))
        model.add_joint(ground, "prismatic", (ROAD, ground), f"contact_{name}", axis="z")
        model.measures[ground] = {"type": "joint", "joint": ground}
    wheel["bump"] = "heave"
    return contact


def rig_bodies(mechanism: Mechanism) -> set[str]:
    """The auxiliary bodies that keep a chassis and its tyres on the road. They are not parts of the car."""
    if mechanism.ground != ROAD or mechanism.vehicle.chassis != CHASSIS:
        return set()
    own = {f"{kind}_{wheel}" for kind in ("tyre", "patch", "pad") for wheel in mechanism.wheels}
    return {ROAD, *own, *(f"{move}_frame" for move in _MOVES)} & mechanism.bodies.keys()
