"""Rotors: gears, screws and wheels, whose spin moves no joint.

One may spin far faster than the linkage moves. So the nearness of a singular pose is measured without them.
"""

import numpy as np

from mbkin.geometry.vectors import Array, Vec, cross, norm, sub
from mbkin.joints.basic_constraints import Kind
from mbkin.linkage.linkage import Linkage
from mbkin.model.cache import derived

_AXIAL = ("revolute", "cylindrical", "screw")


def _spins_in_place(linkage: Linkage, body: int, axis: Vec) -> bool:
    """Whether all the body's joints lie on one line along the axis, and allow a turn about it."""
    ends = [(own, own.bodies.index(body)) for own in linkage.joints.values() if body in own.bodies]
    for placed, side in ends:
        if placed.joint.type not in (*_AXIAL, "spherical"):
            return False
        arm = sub(placed.points[side], ends[0][0].points[ends[0][1]])
        tilt = norm(cross(placed.frames[side][2], axis)) if placed.joint.type in _AXIAL else 0.0
        if max(tilt, norm(cross(arm, axis))) > 1e-3:
            return False
    return bool(ends)


def rotors(linkage: Linkage) -> list[int]:
    """Those whose spin is driven or coupled, or is that of a screw. A shaft that leads a table counts as a cam."""

    def find() -> list[int]:
        turns = (scalar.basic for scalar in linkage.scalars.values() if scalar.basic.kind == Kind.TURN)
        ends = ((body, cross(turn.a, turn.b)) for turn in turns for body in (turn.first, turn.second) if body)
        leaders = (linkage.scalars[curve.leader].basic for curve in linkage.curves)
        cams = {body for leader in leaders for body in (leader.first, leader.second)}
        return sorted({body for body, axis in ends if body not in cams and _spins_in_place(linkage, body, axis)})

    return derived(linkage, "rotors", find)


def is_spin(linkage: Linkage) -> Array:
    """Which entries of a change of `Pose` are a rotor's turn, or an angle that is measured on one."""
    bodies, found = np.zeros((len(linkage.bodies), 6), dtype=bool), rotors(linkage)
    bodies[found, 3:] = True
    basics = (scalar.basic for scalar in linkage.scalars.values())
    angles = [basic.kind == Kind.TURN and (basic.first in found or basic.second in found) for basic in basics]
    return np.append(bodies[1:], np.array(angles, dtype=bool))
