"""Warnings about the cams and tables of a model that can still be solved."""

import math
from collections.abc import Iterator

import numpy as np

from mbkin.geometry.vectors import cross, dot, sub
from mbkin.joints import Cam
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import Linkage
from mbkin.model.cache import derived


def curve_cautions(linkage: Linkage) -> list[str]:
    """Each is both a warning and a note."""

    def find() -> Iterator[str]:
        yield from _period_mismatches(linkage)
        for placed in linkage.joints.values():
            if isinstance(placed.joint, Cam) and placed.joint.lift is not None:
                yield from _undercuts(linkage, placed, placed.joint)
                yield from _follower_mismatch(linkage, placed, placed.joint)

    return derived(linkage, "curve cautions", lambda: [*find()]) if linkage.curves else []


def _period_mismatches(linkage: Linkage) -> Iterator[str]:
    for curve in linkage.curves:
        turns = curve.spline.period / (2 * math.pi) * linkage.scalars[curve.leader].is_angle
        if turns and abs((count := max(turns, 1 / turns)) / round(count) - 1) > 1e-3:
            period = f"{curve.spline.period * linkage.drawing.scale.angle:g} {linkage.drawing.units.angle}"
            yield (
                f"The table of {curve.name!r} repeats after {period}, which does not fit a whole turn. If it is to "
                "repeat with each turn, add the row that closes the period."
            )


def _undercuts(linkage: Linkage, placed: PlacedJoint, cam: Cam) -> Iterator[str]:
    (_, length, radian), angles = linkage.drawing.scale, np.linspace(0, 2 * np.pi, 7200, endpoint=False)
    is_undercut = cam.surface(placed.splines, angles, length).is_undercut
    if len(edges := np.flatnonzero(np.diff(is_undercut, prepend=False, append=False)).reshape(-1, 2)):
        places = " and ".join(f"from {a:.4g} to {b:.4g}" for a, b in edges * angles[1] * radian)
        yield (
            f"The cam {placed.name!r} is undercut {places} {linkage.drawing.units.angle} of its turn: no profile can "
            "give that lift, so these results cannot be built. Take a larger base "
            f"radius{' or a smaller roller' * bool(cam.roller)}."
        )


def _follower_mismatch(linkage: Linkage, placed: PlacedJoint, cam: Cam) -> Iterator[str]:
    """A cam gives its lift only to the follower that it was cut for. This looks at a drawing that is at no lift."""
    drawing, (x, y, z) = linkage.drawing, placed.frames[0]
    length, allowed = drawing.scale.length, 10 * drawing.allowance.length * drawing.scale.length
    guides = [own for own in linkage.joints.values() if placed.bodies[1] in own.bodies and own is not placed]
    if cam.frames or cam.x_axis or len(guides := [own for own in guides if 0 in own.bodies]) != 1:
        return

    def in_plane(joint: PlacedJoint, side: int) -> complex:
        place = np.add(joint.points[side], drawing.origins[joint.bodies[side]])
        arm = sub(tuple(place), tuple(np.add(placed.points[0], drawing.origins[placed.bodies[0]])))
        return length * complex(dot(arm, x), dot(arm, y))

    guide, point, drawn = guides[0], in_plane(placed, 1), {}
    if guide.joint.type == "revolute" and abs(in_plane(guide, 0) - point) <= allowed:
        yield (
            f"The follower of {placed.name!r} is hinged at its own point, so it cannot lift. The cam "
            "must be its first body."
        )
    elif guide.joint.type == "revolute" and cam.roller is not None:
        pivot = in_plane(guide, 0)
        drawn = {"arm": abs(pivot - point), "pivot_distance": math.copysign(abs(pivot), (pivot / point).imag)}
    elif guide.joint.type in ("prismatic", "cylindrical") and cam.roller is not None:
        along = point / complex(dot(guide.frames[0][2], x), dot(guide.frames[0][2], y))
        drawn = {"offset": -along.imag * np.sign(along.real)}
    elif guide.joint.type == "revolute" or abs(dot(cross(guide.frames[0][2], x), z)) > drawing.allowance.angle:
        yield (
            f"The cam {placed.name!r} is cut for a flat follower that slides square to its face, but {guide.name!r} "
            "guides it otherwise, so its motion differs from the lift."
        )
    if any(abs(value - (getattr(cam, key) or 0.0)) > allowed for key, value in drawn.items()):
        keys = " and ".join(f"'{key}: {round(value, 9) + 0.0:.6g}'" for key, value in drawn.items())
        yield (
            f"The cam {placed.name!r} is cut for another follower than the one that is drawn, so the motion differs "
            f"from its lift. For this follower, give it {keys}."
        )
