"""Rod-length adjustments and camber shims: change the parts, reassemble, and take the new hardpoints."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mbkin.errors import AssemblyError, InputError, TravelLimitError, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import metrics_of
from mbkin.suspension.layouts.builder import Leg
from mbkin.suspension.layouts.design import Design
from mbkin.suspension.layouts.mechanisms import model_data, on_rig


def adjusted(design: Design, rods: Mapping[str, float], shims: Mapping[int, float]) -> tuple[Design, list[str]]:
    """The design with rods lengthened and each side's shim fitted, and what to note of it.

    The wheel centres keep their heights and the rack its place.
    """
    mechanism = on_rig(design).as_built()
    changes = _rod_changes(design, mechanism, rods) | _shim_changes(design, shims)
    return as_posed(design, Swept(mechanism.replace(changes), dict.fromkeys(mechanism.drivers, 0.0)))


def as_posed(design: Design, swept: Swept) -> tuple[Design, list[str]]:
    """The design whose static pose is the first of a sweep of its rig, and what to note of it."""
    mechanism = swept.mechanism
    try:
        points = {
            point: swept.position(f"{name}.{point}")[0]
            for name, body in mechanism.bodies.items()
            for point in body.points
            if point in mechanism.points
        }
    except (AssemblyError, TravelLimitError) as error:
        raise InputError(f"the suspension cannot be assembled with these adjustments. {error}") from None

    wanted = ("camber", "toe", "damper_travel", "pinion_angle", "bind")
    metrics = [metric for metric in metrics_of(swept.mechanism).values() if metric.quantity in wanted]
    now = {metric.name: float(metric.function(swept)[0]) for metric in metrics}
    (axle,) = design.moved(points).axles
    corners = tuple(
        replace(c, camber=now["camber" + design.suffix(axle, c.side)], toe=now["toe" + design.suffix(axle, c.side)])
        for c in axle.corners
    )
    axle = replace(axle, corners=corners, pinion_angle=now.get("pinion_angle", 0.0))
    figures = (f"{m.name} {round(now[m.name], 6) + 0.0:.4g} {m.unit}" for m in metrics if math.isfinite(now[m.name]))
    notes = [f"As adjusted: {', '.join(figures)}."]
    if "bind" in now:
        notes.append(f"{axle.release!r} is taken to be reset by that bind, so that the axle sits free as drawn.")
    return replace(design, axles=(axle,)), notes


def _rod_changes(design: Design, mechanism: Mechanism, rods: Mapping[str, float]) -> dict[str, Any]:
    legs = model_data(design, released=True).legs
    joints = [name for name, joint in mechanism.joints.items() if joint.type == "distance" and "_guide" not in name]
    known = [*joints, *legs]
    extra: dict[str, float] = {}
    for name, amount in rods.items():
        if name == design.axles[0].release:
            raise InputError(f"adjust: {name!r} is the link that is let go. Choose another with --release (release=).")
        matches = [rod for rod in known if rod in (name, f"{name}_left", f"{name}_right")]
        if not matches:
            raise InputError(f"adjust: {unknown_name('rod', name, known)}")
        extra |= {rod: extra.get(rod, 0.0) + amount for rod in matches}

    changes: dict[str, Any] = {}
    for rod, amount in extra.items():
        if rod in legs:
            changes[f"bodies.{legs[rod].body}.{legs[rod].outer}"] = _leg_end(mechanism, rod, legs[rod], amount)
        else:
            changes[f"joints.{rod}.length"] = _lengthened(rod, float(mechanism.value(f"joints.{rod}.length")), amount)
    return changes


def _lengthened(rod: str, length: float, amount: float) -> float:
    if length + amount <= 0:
        raise InputError(f"adjust: {rod!r} is {length:.6g} long, so it cannot be shortened by {-amount:g}")
    return length + amount


def _leg_end(mechanism: Mechanism, rod: str, leg: Leg, amount: float) -> Array:
    """Where the outer point lies in its link, once that is longer."""
    inner, outer = np.array(mechanism.points[leg.inner]), np.array(mechanism.points[leg.outer])
    return inner + (outer - inner) * _lengthened(rod, math.dist(inner, outer), amount) / math.dist(inner, outer)


def _shim_changes(design: Design, shims: Mapping[int, float]) -> dict[str, Any]:
    """A positive shim moves the top of the wheel outboard."""
    changes = {}
    for _, axle, corner in design.corners():
        thickness, suffix = shims.get(corner.side, 0.0), design.suffix(axle, corner.side)
        if not thickness:
            continue
        if "uca_outer" in corner.points:
            changes[f"bodies.upright{suffix}.uca_outer{suffix}"] = corner.points["uca_outer"] - thickness * corner.spin
        elif "strut_top" in corner.points:
            changes[f"bodies.chassis.strut_top{suffix}.y"] = corner.points["strut_top"][1] + corner.side * thickness
        else:
            raise InputError(
                f"a {axle.layout.name} has no upper ball joint or strut top to shim. "
                "Set its camber with --adjust (adjust=) on a link, or with --camber (camber=)."
            )
    return changes
