"""Rods that are straight to within the model's precision, and whose spin would be idle if they were exactly so."""

import math
from itertools import combinations
from typing import Any, NamedTuple

from mbkin.assembly.idle_freedoms import find_idle
from mbkin.geometry.vectors import ZERO, Vec, cross, norm, sub, unit
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose


class Rod(NamedTuple):
    """A body, the names of the points at its ends, and the joints whose axes run along it.

    The ends are one name where all its points are meant to coincide.
    """

    body: int
    ends: tuple[str, str]
    axes: tuple[str, ...]

    def bends(self, linkage: Linkage) -> list[Any]:
        """Numbers that are all zero if it is exactly straight."""
        points = linkage.points[self.body]
        start, end = (points[name] for name in self.ends)
        offsets = [sub(point, start) for point in points.values()]
        if self.ends[0] == self.ends[1]:
            return [number for offset in offsets for number in offset]
        offsets += [_axis(linkage.joints[name], self.body) for name in self.axes]
        return [number for offset in offsets for number in cross(unit(sub(end, start)), offset)]


def _axis(joint: PlacedJoint, body: int) -> Vec:
    return joint.frames[joint.bodies.index(body)][2]


def nearly_idle_rods(linkage: Linkage, pose: Pose) -> list[Rod]:
    """Every body that spins idly, or would after a change within the precision."""
    length, angle = linkage.drawing.allowance
    on_line, still, rods = 2 * length, 3 * max(length, angle), []
    for body in sorted(find_idle(linkage, pose, on_line, still).bodies):
        points = linkage.points[body]
        pairs = sorted(combinations(points, 2), key=lambda pair: -math.dist(*(points[name] for name in pair)))
        line = sub(points[pairs[0][1]], points[pairs[0][0]]) if pairs else ZERO
        if norm(line) <= 2 * on_line:
            rods.append(Rod(body, (min(points),) * 2, ()))
            continue
        own = (joint for joint in linkage.joints.values() if body in joint.bodies and "axis" in vars(joint.joint))
        axes = (joint.name for joint in own if norm(cross(line, _axis(joint, body))) <= still * norm(line) + on_line)
        rods.append(Rod(body, pairs[0], tuple(axes)))
    return rods
