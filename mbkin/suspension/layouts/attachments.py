"""What any layout can carry: a damper, directly or through a rod and rocker, a spring, and an anti-roll bar."""

import numpy as np

from mbkin.suspension.layouts.plan import CornerPlan
from mbkin.suspension.layouts.sketch import CHASSIS, Pen


def attach(pen: Pen, corner: CornerPlan) -> dict[str, str]:
    """Draw the corner's attachments, and give the measures that its wheel declares."""
    measures = {}
    if "pushrod_outer" in pen.points:
        _rocker(pen, corner)
    for part in ("damper", "spring"):
        if f"{part}_outer" in pen.points:
            bodies = CHASSIS, corner.hosts[f"{part}_outer"]
            measures[part] = pen.length(f"{part}_length", bodies, (f"{part}_inner", f"{part}_outer"))
    if "damper" not in measures and "strut_top" in pen.points:
        measures["damper"] = pen.length("damper_length", (CHASSIS, "upright"), ("strut_top", "strut_lower"))
    if "arb_pivot" in pen.points:
        measures["anti_roll_bar"] = _anti_roll_bar(pen, corner)
    return measures


def _rocker(pen: Pen, corner: CornerPlan) -> None:
    points = pen.points
    if "rocker_axis" in points:
        pen.hinge(CHASSIS, "rocker", "rocker_pivot", "rocker_axis")
        pen.off_line("pushrod_inner", "rocker_pivot", "rocker_axis", "the rod cannot turn the rocker")
    else:
        pen.off_line("damper_outer", "rocker_pivot", "pushrod_inner", "the rocker has no plane. Add 'rocker_axis'.")
        normal = np.cross(
            points["pushrod_inner"] - points["rocker_pivot"], points["damper_outer"] - points["rocker_pivot"]
        )
        axis = (normal / np.linalg.norm(normal)).tolist()
        pen.joint("rocker_pivot", "revolute", (CHASSIS, "rocker"), "rocker_pivot", axis=axis)
    pen.rod("pushrod", ("rocker", corner.hosts["pushrod_outer"]), ("pushrod_inner", "pushrod_outer"))


def _anti_roll_bar(pen: Pen, corner: CornerPlan) -> str:
    """Each arm turns freely about the bar's lateral axis. The twist is the difference between the two."""
    pen.apart("arb_pivot", "arb_arm_end", "the anti-roll bar has no arm")
    pen.joint("arb_pivot", "revolute", (CHASSIS, "arb_arm"), "arb_pivot", axis="y")
    pen.rod("arb_link", ("arb_arm", corner.hosts["arb_link_outer"]), ("arb_arm_end", "arb_link_outer"))
    pen.sketch.measures["arb_turn" + pen.suffix] = {"type": "joint", "joint": "arb_pivot" + pen.suffix}
    return "arb_turn" + pen.suffix
