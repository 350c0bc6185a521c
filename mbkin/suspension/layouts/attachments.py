"""Attachments of any layout: a direct or rocker-actuated damper, a spring, and an anti-roll bar."""

import math

import numpy as np

from mbkin.geometry.vectors import cross
from mbkin.suspension.layouts.builder import CHASSIS, ON_DAMPER, LinkageBuilder, damper_ends


def attach(builder: LinkageBuilder) -> dict[str, str]:
    """Add the corner's attachments, and return the measures that its wheel declares."""
    measures = {}
    if "pushrod_outer" in builder.points:
        _rocker(builder)
    for part in ("damper", "spring"):
        if f"{part}_outer" in builder.points and builder.hosts[f"{part}_outer"] != ON_DAMPER:
            bodies = CHASSIS, builder.hosts[f"{part}_outer"]
            measures[part] = builder.length(f"{part}_length", bodies, (f"{part}_inner", f"{part}_outer"))
    if "damper" not in measures and "strut_top" in builder.points:
        measures["damper"] = builder.length("damper_length", (CHASSIS, "upright"), ("strut_top", "strut_lower"))
    if builder.hosts.get("spring_outer") == ON_DAMPER:
        measures["spring"] = _coil_over(builder, measures["damper"])
    if "arb_pivot" in builder.points:
        measures["anti_roll_bar"] = _anti_roll_bar(builder)
    return measures


def _coil_over(builder: LinkageBuilder, damper: str) -> str:
    """A spring on the damper acts between the damper's ends, and is shorter than it by a fixed length."""
    whole, seats = (
        math.dist(*(builder.points[end] for end in ends))
        for ends in (damper_ends(builder.points) or (), ("spring_inner", "spring_outer"))
    )
    builder.model.measures["spring_length" + builder.suffix] = builder.model.measures[damper] | {"zero": whole - seats}
    return "spring_length" + builder.suffix


def _rocker(builder: LinkageBuilder) -> None:
    points = builder.points
    if "rocker_axis" in points:
        builder.hinge(CHASSIS, "rocker", "rocker_pivot", "rocker_axis")
        builder.require_off_line("pushrod_inner", "rocker_pivot", "rocker_axis", "the rod cannot turn the rocker")
    else:
        builder.require_off_line(
            "damper_outer", "rocker_pivot", "pushrod_inner", "the rocker has no plane. Add 'rocker_axis'."
        )
        rod, damper = (points[end] - points["rocker_pivot"] for end in ("pushrod_inner", "damper_outer"))
        normal = np.array(cross(rod.tolist(), damper.tolist()))
        axis = (normal / np.linalg.norm(normal)).tolist()
        builder.joint("rocker_pivot", "revolute", (CHASSIS, "rocker"), "rocker_pivot", axis=axis)
    builder.rod("pushrod", ("rocker", builder.hosts["pushrod_outer"]), ("pushrod_inner", "pushrod_outer"))


def _anti_roll_bar(builder: LinkageBuilder) -> str:
    """Each arm turns freely about the bar's lateral axis. The twist is the difference between the two."""
    builder.require_distinct("arb_pivot", "arb_arm_end", "the anti-roll bar has no arm")
    builder.joint("arb_pivot", "revolute", (CHASSIS, "arb_arm"), "arb_pivot", axis="y")
    builder.rod("arb_link", ("arb_arm", builder.hosts["arb_link_outer"]), ("arb_arm_end", "arb_link_outer"))
    builder.model.measures["arb_turn" + builder.suffix] = {"type": "joint", "joint": "arb_pivot" + builder.suffix}
    return "arb_turn" + builder.suffix
