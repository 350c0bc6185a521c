"""The linkages of solid axles: the links of each side, and those that the axle has once."""

from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder
from mbkin.suspension.layouts.design import AxleDesign, CornerDesign


def _link(builder: LinkageBuilder, name: str) -> None:
    builder.rod(name, (CHASSIS, "axle"), (f"{name}_chassis", f"{name}_axle"))


def lower_link(builder: LinkageBuilder, corner: CornerDesign) -> None:
    _link(builder, "lower_link")


def both_links(builder: LinkageBuilder, corner: CornerDesign) -> None:
    _link(builder, "lower_link")
    _link(builder, "upper_link")


def a_frame_leg(builder: LinkageBuilder, corner: CornerDesign) -> None:
    """A lower link, and one leg of the A-frame. Both legs end at the axle's one ball joint."""
    _link(builder, "lower_link")
    ends = builder.add_point(CHASSIS, "a_frame_chassis"), "a_frame_axle" + builder.axle_suffix
    builder.model.add_joint("a_frame" + builder.suffix, "distance", (CHASSIS, builder.body("axle")), ends)


def a_frame_ball(builder: LinkageBuilder, axle: AxleDesign) -> None:
    builder.add_point("axle", "a_frame_axle")


def panhard(builder: LinkageBuilder, axle: AxleDesign) -> None:
    _link(builder, "panhard")


def third_link_and_panhard(builder: LinkageBuilder, axle: AxleDesign) -> None:
    _link(builder, "third_link")
    _link(builder, "panhard")


def watts_linkage(builder: LinkageBuilder, axle: AxleDesign) -> None:
    anchor = CHASSIS if axle.watt_on == "axle" else "axle"
    if "watt_axis" in builder.points:
        builder.hinge(axle.watt_on, "watt_crank", "watt_pivot", "watt_axis")
    else:
        builder.joint("watt_pivot", "revolute", (axle.watt_on, "watt_crank"), "watt_pivot", axis="x")
    for rod in ("watt_upper", "watt_lower"):
        builder.require_distinct("watt_pivot", f"{rod}_crank", "the crank has no arm")
        builder.rod(rod, (anchor, "watt_crank"), (f"{rod}_anchor", f"{rod}_crank"))
