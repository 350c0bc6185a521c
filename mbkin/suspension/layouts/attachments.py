"""The springing: a direct or rocker-actuated damper, springs of each kind, and anti-roll bars."""

import math
from typing import Any

import numpy as np

from mbkin.geometry.vectors import cross
from mbkin.suspension.layouts.builder import CHASSIS, ON_DAMPER, LinkageBuilder, damper_ends

WheelKeys = dict[str, Any]  # what a part adds to its wheel's declaration
PIVOTS = {
    "rocker": ("rocker_pivot", "rocker_axis"),
    "lca": ("lca_rear", "lca_front"),
    "uca": ("uca_rear", "uca_front"),
    "arm": ("arm_pivot_inner", "arm_pivot_outer"),
}


def damper(builder: LinkageBuilder) -> WheelKeys:
    ends = damper_ends(builder.points)
    assert ends is not None
    return {"damper": builder.length("damper_length", (CHASSIS, builder.hosts.get(ends[1], "upright")), ends)}


def spring(builder: LinkageBuilder) -> WheelKeys:
    if (host := builder.hosts["spring_outer"]) == ON_DAMPER:
        return {"spring": _coil_over(builder, "damper_length" + builder.suffix)}
    return {"spring": builder.length("spring_length", (CHASSIS, host), ("spring_inner", "spring_outer"))}


def _coil_over(builder: LinkageBuilder, damper: str) -> str:
    """A spring on the damper acts between the damper's ends, and is shorter than it by a fixed length."""
    whole, seats = (
        math.dist(*(builder.points[end] for end in ends))
        for ends in (damper_ends(builder.points) or (), ("spring_inner", "spring_outer"))
    )
    builder.model.measures["spring_length" + builder.suffix] = builder.model.measures[damper] | {"zero": whole - seats}
    return "spring_length" + builder.suffix


def rocker(builder: LinkageBuilder) -> WheelKeys:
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
    return {}


def torsion_bar(builder: LinkageBuilder) -> WheelKeys:
    """Add a torsion-bar spring, on the axis of the arm or rocker that it holds."""
    host, name = builder.hosts["torsion_bar"], "torsion_bar_turn" + builder.suffix
    if PIVOTS[host][1] in builder.points:
        axis = [builder.add_point(CHASSIS, pivot) for pivot in PIVOTS[host]]
        builder.model.measures[name] = {"type": "turn", "bodies": (CHASSIS, builder.body(host)), "axis": axis}
    else:
        builder.model.measures[name] = {"type": "joint", "joint": "rocker_pivot" + builder.suffix}
    return {"torsion_bar": name}


def anti_roll_bar(builder: LinkageBuilder) -> WheelKeys:
    """Each arm turns freely about the bar's axis. The twist is the difference between the two."""
    builder.require_distinct("arb_pivot", "arb_arm_end", "the anti-roll bar has no arm")
    axis: Any = "y"
    if "arb_axis" in builder.points:
        line = builder.direction("arb_pivot", "arb_axis", "the anti-roll bar")
        ends = ("arb_pivot", "arb_axis")[:: 1 if line[np.abs(line * (1, 1.5, 1)).argmax()] > 0 else -1]
        axis = [builder.add_point(CHASSIS, end) for end in ends]  # the same way round on both sides
    builder.joint("arb_pivot", "revolute", (CHASSIS, "arb_arm"), "arb_pivot", axis=axis)
    builder.rod("arb_link", ("arb_arm", builder.hosts["arb_link_outer"]), ("arb_arm_end", "arb_link_outer"))
    builder.model.measures["arb_turn" + builder.suffix] = {"type": "joint", "joint": "arb_pivot" + builder.suffix}
    return {"anti_roll_bar": "arb_turn" + builder.suffix}


def t_bar(axle: LinkageBuilder) -> None:
    """The stem swings about y as both wheels rise, and the head twists it as they part."""
    model, twist, stem, head = axle.model, "tbar_twist" + axle.suffix, axle.body("tbar_stem"), axle.body("tbar_head")
    top = np.mean([side.points["arb_arm_end"] for side in axle.sides], axis=0)
    axle.joint("tbar_pivot", "revolute", (CHASSIS, "tbar_stem"), "tbar_pivot", axis="y")
    model.add_guide(twist, "revolute", (stem, head), top, (top - axle.points["tbar_pivot"]).tolist())
    for side in axle.sides:
        side.require_distinct("arb_arm_end", "arb_link_outer", "the drop link has no length")
        model.add_rod(
            "arb_link" + side.suffix, side.address("tbar_head", "arb_arm_end"), side.mounted("arb_link_outer")
        )
    model.measures[twist] = {"type": "joint", "joint": twist}
    model.declare("t_bars", axle.position, twist)


def third_spring(axle: LinkageBuilder) -> None:
    """Add a third spring between the two sides. It works in heave and hardly at all in roll."""
    name, ends = "third_spring_length" + axle.suffix, [side.mounted("third_spring_outer") for side in axle.sides]
    axle.model.measures[name] = {"type": "distance", "points": ends}
    axle.model.declare("third_springs", axle.position, name)


def third_spring_on_t_bar(axle: LinkageBuilder) -> None:
    name = axle.length("third_spring_length", (CHASSIS, "tbar_stem"), ("third_spring_chassis", "third_spring_tbar"))
    axle.model.declare("third_springs", axle.position, name)
