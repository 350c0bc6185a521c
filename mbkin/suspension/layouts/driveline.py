"""Driveshafts, and the steering of a solid axle."""

import numpy as np

from mbkin.suspension.layouts.attachments import WheelKeys
from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder


def driveshaft(builder: LinkageBuilder) -> WheelKeys:
    """Declare a driveshaft. It plunges freely, so it adds no constraint."""
    builder.require_distinct("driveshaft_inner", "driveshaft_outer", "the driveshaft has no length")
    return {
        "driveshaft": (
            builder.address(CHASSIS, "driveshaft_inner"),
            builder.address(builder.carrier, "driveshaft_outer"),
        )
    }


def propshaft(axle: LinkageBuilder) -> None:
    axle.require_distinct("propshaft_chassis", "propshaft_axle", "the propeller shaft has no length")
    ends = axle.address(CHASSIS, "propshaft_chassis"), axle.address("axle", "propshaft_axle")
    axle.model.declare("propshafts", axle.position, ends)


def kingpin(builder: LinkageBuilder) -> WheelKeys:
    builder.hinge("axle", "upright", "kingpin_lower", "kingpin_upper")
    builder.require_off_line("tierod_end", "kingpin_lower", "kingpin_upper", "the tie rod cannot hold the wheel")
    builder.add_point("axle", "wheel_center")
    return {
        "steering_axis": [builder.address("upright", end) for end in ("kingpin_lower", "kingpin_upper")],
        "rack": builder.rack_driver,
    }


def drag_link(axle: LinkageBuilder) -> None:
    """Add a drag link, which steers the upright on its own side, and the tie rod that steers the other."""
    model, points, guide = axle.model, axle.points, axle.body("rack") + "_guide"
    axle.require_distinct("drag_link_chassis", "drag_link_upright", "the drag link has no length")
    model.add_rod("tierod" + axle.suffix, *(side.address("upright", "tierod_end") for side in axle.sides))
    if "pitman_pivot" in points:
        axis = (
            [axle.add_point(CHASSIS, end) for end in ("pitman_pivot", "pitman_axis")]
            if "pitman_axis" in points
            else "z"
        )
        axle.joint(guide := "pitman_pivot", "revolute", (CHASSIS, "rack"), guide, axis=axis)
        guide += axle.suffix
    else:
        runs_along = np.abs(points["drag_link_upright"] - points["drag_link_chassis"])[:2].argmax() == 0
        model.add_guide(
            guide, "prismatic", (CHASSIS, axle.body("rack")), points["drag_link_chassis"], "x" if runs_along else "y"
        )
    steered, end = axle.sides[int(points["drag_link_upright"][1] < 0)], "drag_link_upright" + axle.suffix
    model.points[end], model.bodies[steered.body("upright")][end] = points["drag_link_upright"].tolist(), None
    model.add_rod(
        "drag_link" + axle.suffix, axle.address("rack", "drag_link_chassis"), f"{steered.body('upright')}.{end}"
    )
    model.measures[axle.rack_driver] = {"type": "joint", "joint": guide}
    model.declare("beams", axle.position, axle.body("axle"))
