"""The linkages of independent suspensions. An arm or link is a body only where something is mounted on it."""

import numpy as np

from mbkin.errors import ModelError
from mbkin.geometry.vectors import cross
from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder

FIVE_LINKS = ("link1", "link2", "link3", "link4")


def _wishbone(builder: LinkageBuilder, arm: str) -> None:
    front, rear, outer = f"{arm}_front", f"{arm}_rear", f"{arm}_outer"
    builder.require_distinct(front, rear, f"{arm!r} has no axis to turn about")
    builder.require_off_line(outer, front, rear, f"{arm!r} cannot swing")
    for pivot in (front, rear):
        builder.rod(pivot, (CHASSIS, "upright"), (pivot, outer))
    if arm in builder.hosts.values():
        _arm_body(builder, arm, front, rear, outer)


def _arm_body(builder: LinkageBuilder, arm: str, front: str, rear: str, outer: str) -> None:
    """A body that rides on the two legs, to carry mounts. Its guides take the shear at the pivots.

    It holds neither pivot, so with or without it, a pivot's tolerance leaves the legs as they were made.
    """
    builder.joint(outer, "spherical", (arm, "upright"), outer)
    leg = builder.address(arm, outer), builder.address(CHASSIS, front)
    builder.joint(f"{front}_guide", "spherical_translational", (CHASSIS, arm), (front, outer), axis=leg)
    first, second = (builder.points[pivot] - builder.points[outer] for pivot in (front, rear))
    normal, guide = np.array(cross(first.tolist(), second.tolist())), f"{rear}_guide{builder.suffix}"
    body, off_plane = builder.body(arm), normal * np.linalg.norm(second) / np.linalg.norm(normal)
    builder.model.add_local_point(body, guide, builder.points[rear] + off_plane)
    builder.model.add_joint(guide, "distance", (CHASSIS, body), (rear + builder.suffix, guide))


def _link(builder: LinkageBuilder, link: str, carrier: str = "upright") -> None:
    inner, outer = f"{link}_inner", f"{link}_outer"
    if link not in builder.hosts.values():
        builder.rod(link, (CHASSIS, carrier), (inner, outer))
        return
    # A link that carries a damper must not spin, so its inner bush is a Hooke's joint.
    builder.require_distinct(inner, outer, f"the link {link!r} has no length")
    builder.joint(inner, "universal", (CHASSIS, link), inner, axes=_cross_pins(builder, link))
    builder.joint(outer, "spherical", (link, carrier), outer)
    builder.leg(link, link, inner, outer)


def _cross_pins(builder: LinkageBuilder, link: str) -> list[list[float]]:
    """The chassis's pin and the link's. Unless they are given, the first is level and both are square to the link."""
    inner = builder.points[f"{link}_inner"]
    along = builder.points[f"{link}_outer"] - inner
    if f"{link}_bush_axis" in builder.points:
        first, second = builder.points[f"{link}_bush_axis"] - inner, builder.points[f"{link}_cross_axis"] - inner
    else:
        first = np.cross((0.0, 0.0, 1.0), along)
        second = np.cross(along, first)
    normal = np.cross(first, second)
    if not normal.any():
        raise ModelError(f"{link!r} cannot carry a mount: it is vertical, or the axes of its bush are parallel")
    return [(pin / np.linalg.norm(pin)).tolist() for pin in (first, np.cross(normal, first))]


def _tie_rod(builder: LinkageBuilder, carrier: str = "upright") -> None:
    """The rod, and the rack if the other wheel has not added it already."""
    model, rack = builder.model, builder.body("rack")
    if rack not in model.bodies:
        guide = f"{rack}_guide"
        model.add_guide(guide, "prismatic", (CHASSIS, rack), builder.points["tierod_inner"] * (1, 0, 1), "y")
        model.measures[builder.rack_driver] = {"type": "joint", "joint": guide}
    builder.rod("tierod", ("rack", carrier), ("tierod_inner", "tierod_outer"))


def _steering(builder: LinkageBuilder, lower: str, upper: str) -> None:
    builder.require_distinct(lower, upper, "there is no steering axis")
    builder.require_off_line("tierod_outer", lower, upper, "the tie rod cannot hold the wheel")
    _tie_rod(builder)


def double_wishbone(builder: LinkageBuilder) -> None:
    _wishbone(builder, "lca")
    _wishbone(builder, "uca")
    _steering(builder, "lca_outer", "uca_outer")


def macpherson(builder: LinkageBuilder) -> None:
    _wishbone(builder, "lca")
    builder.require_distinct("strut_lower", "strut_top", "the strut has no axis")
    axis = builder.address("upright", "strut_lower"), builder.address(CHASSIS, "strut_top")
    builder.joint("strut", "spherical_translational", (CHASSIS, "upright"), ("strut_top", "strut_lower"), axis=axis)
    _steering(builder, "lca_outer", "strut_top")


def five_link(builder: LinkageBuilder) -> None:
    for link in FIVE_LINKS:
        _link(builder, link)
    _tie_rod(builder)


def multi_link(builder: LinkageBuilder) -> None:
    _wishbone(builder, "uca")
    _link(builder, "lateral_link")
    _link(builder, "trailing_link")
    _tie_rod(builder)


def h_arm(builder: LinkageBuilder) -> None:
    """The arm holds the toe through its two outer pivots, and one link holds the camber."""
    builder.hinge(CHASSIS, "lca", "lca_front", "lca_rear")
    builder.hinge("lca", "upright", "lca_outer_front", "lca_outer_rear")
    _link(builder, "upper_link")


def trailing_arm(builder: LinkageBuilder) -> None:
    builder.hinge(CHASSIS, "arm", "arm_pivot_outer", "arm_pivot_inner")
    builder.require_off_line("wheel_center", "arm_pivot_outer", "arm_pivot_inner", "the wheel cannot rise")


def trailing_arm_links(builder: LinkageBuilder) -> None:
    _link(builder, "upper_link", "arm")
    _link(builder, "lower_link", "arm")
    if "tierod_inner" in builder.points:
        # A third lateral link sets the toe, which it can only because the arm's bush gives sideways.
        builder.joint("arm_pivot", "spherical_translational", ("arm", CHASSIS), "arm_pivot", axis="y")
        _tie_rod(builder, "arm")
    else:
        builder.joint("arm_pivot", "spherical", (CHASSIS, "arm"), "arm_pivot")
