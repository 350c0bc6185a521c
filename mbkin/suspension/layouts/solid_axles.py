"""The linkages of solid axles."""

from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder


def solid_axle(builder: LinkageBuilder) -> None:
    """Add each link whose points the builder has: those of one side, or those that the axle has once."""
    for link in ("lower_link", "upper_link", "third_link", "panhard"):
        if f"{link}_chassis" in builder.points:
            builder.rod(link, (CHASSIS, "axle"), (f"{link}_chassis", f"{link}_axle"))
    if "a_frame_chassis" in builder.points:  # each side's leg ends at the axle's one ball joint
        ends = builder.add_point(CHASSIS, "a_frame_chassis"), "a_frame_axle" + builder.axle_suffix
        builder.model.add_joint("a_frame" + builder.suffix, "distance", (CHASSIS, builder.body("axle")), ends)
    if "a_frame_axle" in builder.points:
        builder.add_point("axle", "a_frame_axle")
    if "torque_arm_chassis" in builder.points:
        _torque_arm(builder)
    if "watt_pivot" in builder.points:
        _watts_linkage(builder, builder.hosts["watt_pivot"])


def _torque_arm(builder: LinkageBuilder) -> None:
    """Add a torque arm, fixed to the axle. Its nose hangs on a shackle, or slides along and across the car."""
    nose = "torque_arm_chassis"
    along = builder.direction("torque_arm_axle", nose, "the torque arm").tolist()
    builder.add_point("axle", "torque_arm_axle")
    if "torque_arm_shackle" in builder.points:
        builder.rod("torque_arm", (CHASSIS, "axle"), ("torque_arm_shackle", nose))
    else:
        builder.joint(nose, "prismatic", (CHASSIS, "torque_arm_slider"), nose, axis="y")
        builder.joint("torque_arm", "spherical_translational", ("torque_arm_slider", "axle"), nose, axis=along)


def _watts_linkage(builder: LinkageBuilder, host: str) -> None:
    anchor = CHASSIS if host == "axle" else "axle"
    if "watt_axis" in builder.points:
        builder.hinge(host, "watt_crank", "watt_pivot", "watt_axis")
    else:
        builder.joint("watt_pivot", "revolute", (host, "watt_crank"), "watt_pivot", axis="x")
    for rod in ("watt_upper", "watt_lower"):
        builder.require_distinct("watt_pivot", f"{rod}_crank", "the crank has no arm")
        builder.rod(rod, (anchor, "watt_crank"), (f"{rod}_anchor", f"{rod}_crank"))
