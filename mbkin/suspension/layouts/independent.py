"""The linkages of independent suspensions. An arm or link is a body only where something is mounted on it."""

import numpy as np

from mbkin.errors import ModelError
from mbkin.suspension.layouts.plan import CornerPlan
from mbkin.suspension.layouts.sketch import CHASSIS, Pen

FIVE_LINKS = ("link1", "link2", "link3", "link4")


def _wishbone(pen: Pen, corner: CornerPlan, arm: str) -> None:
    front, rear, outer = f"{arm}_front", f"{arm}_rear", f"{arm}_outer"
    pen.apart(front, rear, f"{arm!r} has no axis to turn about")
    pen.off_line(outer, front, rear, f"{arm!r} cannot swing")
    for pivot in (front, rear):
        pen.rod(pivot, (CHASSIS, "upright"), (pivot, outer))
    if arm in corner.hosts.values():
        _arm_body(pen, arm, front, rear, outer)


def _arm_body(pen: Pen, arm: str, front: str, rear: str, outer: str) -> None:
    """A body that rides on the two legs, to carry mounts. Its guides take the shear at the pivots.

    It holds neither pivot, so with or without it, a pivot's tolerance leaves the legs as they were made.
    """
    pen.joint(outer, "spherical", (arm, "upright"), outer)
    leg = pen.address(arm, outer), pen.address(CHASSIS, front)
    pen.joint(f"{front}_guide", "spherical_translational", (CHASSIS, arm), (front, outer), axis=leg)
    first, second = (pen.points[pivot] - pen.points[outer] for pivot in (front, rear))
    normal, guide = np.cross(first, second), f"{rear}_guide{pen.suffix}"
    pen.sketch.fix(pen.body(arm), guide, pen.points[rear] + normal * np.linalg.norm(second) / np.linalg.norm(normal))
    pen.sketch.join(guide, "distance", (CHASSIS, pen.body(arm)), (rear + pen.suffix, guide))


def _link(pen: Pen, corner: CornerPlan, link: str, carrier: str = "upright") -> None:
    inner, outer = f"{link}_inner", f"{link}_outer"
    if link not in corner.hosts.values():
        pen.rod(link, (CHASSIS, carrier), (inner, outer))
        return
    # A link that carries a damper must not spin, so its inner bush is a Hooke's joint.
    pen.apart(inner, outer, f"the link {link!r} has no length")
    pen.joint(inner, "universal", (CHASSIS, link), inner, axes=_cross_pins(pen, link))
    pen.joint(outer, "spherical", (link, carrier), outer)
    pen.leg(link, link, inner, outer)


def _cross_pins(pen: Pen, link: str) -> list[list[float]]:
    """The chassis's pin and the link's. Unless they are given, the first is level and both are square to the link."""
    inner = pen.points[f"{link}_inner"]
    along = pen.points[f"{link}_outer"] - inner
    if f"{link}_bush_axis" in pen.points:
        first, second = pen.points[f"{link}_bush_axis"] - inner, pen.points[f"{link}_cross_axis"] - inner
    else:
        first = np.cross((0.0, 0.0, 1.0), along)
        second = np.cross(along, first)
    normal = np.cross(first, second)
    if not normal.any():
        raise ModelError(f"{link!r} cannot carry a mount: it is vertical, or the axes of its bush are parallel")
    return [(pin / np.linalg.norm(pin)).tolist() for pin in (first, np.cross(normal, first))]


def _tie_rod(pen: Pen, carrier: str = "upright") -> None:
    """The rod, and the rack if the other wheel has not drawn it already."""
    sketch, rack = pen.sketch, pen.body("rack")
    if rack not in sketch.bodies:
        guide = f"{rack}_guide"
        for body in (CHASSIS, rack):
            sketch.fix(body, guide, pen.points["tierod_inner"] * (1, 0, 1))
        sketch.join(guide, "prismatic", (CHASSIS, rack), guide, axis="y")
        sketch.measures[rack.removesuffix("_front")] = {"type": "joint", "joint": guide}
    pen.rod("tierod", ("rack", carrier), ("tierod_inner", "tierod_outer"))


def _steered_about(pen: Pen, lower: str, upper: str) -> None:
    pen.apart(lower, upper, "there is no steering axis")
    pen.off_line("tierod_outer", lower, upper, "the tie rod cannot hold the wheel")
    _tie_rod(pen)


def double_wishbone(pen: Pen, corner: CornerPlan) -> None:
    _wishbone(pen, corner, "lca")
    _wishbone(pen, corner, "uca")
    _steered_about(pen, "lca_outer", "uca_outer")


def macpherson(pen: Pen, corner: CornerPlan) -> None:
    _wishbone(pen, corner, "lca")
    pen.apart("strut_lower", "strut_top", "the strut has no axis")
    axis = pen.address("upright", "strut_lower"), pen.address(CHASSIS, "strut_top")
    pen.joint("strut", "spherical_translational", (CHASSIS, "upright"), ("strut_top", "strut_lower"), axis=axis)
    _steered_about(pen, "lca_outer", "strut_top")


def five_link(pen: Pen, corner: CornerPlan) -> None:
    for link in FIVE_LINKS:
        _link(pen, corner, link)
    _tie_rod(pen)


def multi_link(pen: Pen, corner: CornerPlan) -> None:
    _wishbone(pen, corner, "uca")
    _link(pen, corner, "lateral_link")
    _link(pen, corner, "trailing_link")
    _tie_rod(pen)


def trailing_arm(pen: Pen, corner: CornerPlan) -> None:
    pen.hinge(CHASSIS, "arm", "arm_pivot_outer", "arm_pivot_inner")
    pen.off_line("wheel_center", "arm_pivot_outer", "arm_pivot_inner", "the wheel cannot rise")


def trailing_arm_links(pen: Pen, corner: CornerPlan) -> None:
    _link(pen, corner, "upper_link", "arm")
    _link(pen, corner, "lower_link", "arm")
    if "tierod_inner" in pen.points:
        # A third lateral link sets the toe, which it can only because the arm's bush gives sideways.
        pen.joint("arm_pivot", "spherical_translational", ("arm", CHASSIS), "arm_pivot", axis="y")
        _tie_rod(pen, "arm")
    else:
        pen.joint("arm_pivot", "spherical", (CHASSIS, "arm"), "arm_pivot")
