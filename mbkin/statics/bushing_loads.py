"""A bushing's deflections and loads along a result."""

from typing import NamedTuple

import numpy as np

from mbkin.forces.bushing import BushingPose, bushing_pose, deflection_rates, deflections, wrench
from mbkin.geometry.frames import OMEGA, VELOCITY, get
from mbkin.geometry.vectors import Array, Vec, add, cross, sub, vec_at
from mbkin.kinematics.result import Result
from mbkin.linkage.force_elements import PlacedBushing, place_bushing
from mbkin.model.bushings import Bushing
from mbkin.model.forces import along_curve


class BushingState(NamedTuple):
    """The `deflections` and `loads` are (6, rows), in the model's units. The `wrench` is in the drawing's."""

    bushing: PlacedBushing
    pose: BushingPose
    deflections: Array
    loads: Array
    wrench: tuple[Vec, Vec]


def bushing_state(element: Bushing, result: Result) -> BushingState:
    drawing = result._linkage.drawing
    bushing, units = place_bushing(element, drawing), np.repeat(drawing.scale[1:], 3)[:, None]
    at, curves = bushing_pose(bushing, frames := result._poses), element.curves()
    moved = units * np.concatenate(deflections(at))
    loads = np.array([along_curve(curve, own)[0] for (curve, _), own in zip(curves, moved, strict=True)])
    if result.has_rates:
        spins = [get(frames, body, OMEGA) for body in bushing[:2]]
        ends = zip(bushing[:2], spins, (at.first_arm, at.second_arm), strict=True)
        first, second = (add(get(frames, body, VELOCITY), cross(spin, arm)) for body, spin, arm in ends)
        speeds = units * np.concatenate(deflection_rates(at, sub(second, first), sub(spins[1], spins[0])))
        loads += [along_curve(curve, own)[0] for (_, curve), own in zip(curves, speeds, strict=True)]
    return BushingState(
        bushing, at, moved, loads, wrench(at, vec_at(loads, 0), vec_at(loads / drawing.scale.length, 3))
    )
