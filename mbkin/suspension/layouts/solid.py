"""The linkages of solid axles: the links of each side, and those that the axle has once."""

from mbkin.suspension.layouts.plan import AxlePlan, CornerPlan
from mbkin.suspension.layouts.sketch import CHASSIS, Pen


def _link(pen: Pen, name: str) -> None:
    pen.rod(name, (CHASSIS, "axle"), (f"{name}_chassis", f"{name}_axle"))


def lower_link(pen: Pen, corner: CornerPlan) -> None:
    _link(pen, "lower_link")


def both_links(pen: Pen, corner: CornerPlan) -> None:
    _link(pen, "lower_link")
    _link(pen, "upper_link")


def a_frame_leg(pen: Pen, corner: CornerPlan) -> None:
    """A lower link, and one leg of the A-frame. Both legs end at the axle's one ball joint."""
    _link(pen, "lower_link")
    ends = pen.carry(CHASSIS, "a_frame_chassis"), "a_frame_axle" + pen.axle_suffix
    pen.sketch.join("a_frame" + pen.suffix, "distance", (CHASSIS, pen.body("axle")), ends)


def a_frame_ball(pen: Pen, axle: AxlePlan) -> None:
    pen.carry("axle", "a_frame_axle")


def panhard(pen: Pen, axle: AxlePlan) -> None:
    _link(pen, "panhard")


def third_link_and_panhard(pen: Pen, axle: AxlePlan) -> None:
    _link(pen, "third_link")
    _link(pen, "panhard")


def watts_linkage(pen: Pen, axle: AxlePlan) -> None:
    anchor = CHASSIS if axle.watt_on == "axle" else "axle"
    if "watt_axis" in pen.points:
        pen.hinge(axle.watt_on, "watt_crank", "watt_pivot", "watt_axis")
    else:
        pen.joint("watt_pivot", "revolute", (axle.watt_on, "watt_crank"), "watt_pivot", axis="x")
    for rod in ("watt_upper", "watt_lower"):
        pen.apart("watt_pivot", f"{rod}_crank", "the crank has no arm")
        pen.rod(rod, (anchor, "watt_crank"), (f"{rod}_anchor", f"{rod}_crank"))
