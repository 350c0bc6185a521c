"""New models from old: with the drawing's dimensions stated, or drawn in another pose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.geometry.frames import AXES, ORIGIN, as_floats
from mbkin.geometry.rotations import compose, nearest_turn, rotate, to_euler, transpose
from mbkin.geometry.vectors import Array, Vec, add, dot, scale, sub
from mbkin.joints import PointOnCurve
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.force_elements import drawn_coordinate, place_bushing, turns_of
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.limits import joint_ranges
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.linkage.scalars import gain_of
from mbkin.model.bushings import Bushing
from mbkin.model.description import Described, Description
from mbkin.model.forces import Damper, Elastic, TorsionSpring
from mbkin.model.measures import DisplacementMeasure, OrientationMeasure, TurnMeasure


def stated_frames(placed: PlacedJoint, drawing: Drawing) -> dict[str, Any]:
    """The keys that give a joint its present frames as Euler parameters."""
    fields = type(placed.joint).model_fields
    if "frames" not in fields or placed.joint.given_frames():
        return {}
    frames = tuple(
        to_euler(compose(transpose(drawing.rotations[body]), frame))
        for body, frame in zip(placed.bodies, placed.frames, strict=True)
    )
    return {key: None for key in ("axis", "axes", "x_axis", "face") if key in fields} | {"frames": frames}


def _stated_joint(placed: PlacedJoint, drawing: Drawing) -> dict[str, Any]:
    lengths = {key: float(value * drawing.scale.length) for key, value in placed.dimensions.items()}
    return dict(placed.joint) | lengths | stated_frames(placed, drawing)


def _stated_force(element: Any, mechanism: Description, linkage: Linkage) -> dict[str, Any]:
    if isinstance(element, Bushing):
        placed, rotations = place_bushing(element, linkage.drawing), linkage.drawing.rotations
        frames = (
            to_euler(compose(transpose(rotations[b]), own)) for b, own in zip(placed[:2], placed[4:], strict=True)
        )
        return dict(element) | {"axis": None, "x_axis": None, "frames": tuple(frames)}
    if not isinstance(element, Elastic) or isinstance(element, Damper):
        return dict(element)
    free = element.free_value(drawn_coordinate(element, mechanism, linkage))
    return dict(element) | {element.free_key: free, element.drawn_key: None}


def _stated(mechanism: Description, linkage: Linkage) -> dict[str, Any]:
    """The mechanism's joints, couplings, force elements and measures, with nothing left to the drawing."""
    drawing = linkage.drawing
    measures = {name: dict(measure) for name, measure in mechanism.measures.items()}
    for name, measure in mechanism.measures.items():
        if isinstance(measure, DisplacementMeasure) and measure.zero is None:
            gauge = linkage.gauges[name]
            measures[name]["zero"] = float(dot(gauge.scalar.basic.a, drawing.scale.centre) - gauge.shift)
        if isinstance(measure, OrientationMeasure) and measure.reference is None:
            measures[name]["reference"] = mechanism.bodies[measure.body].orientation
    couplings = {name: dict(coupling) for name, coupling in mechanism.couplings.items()}
    for relation in linkage.relations:
        if couplings[relation.name]["offset"] is None:
            couplings[relation.name]["offset"] = float(relation.value * _follower_gain(linkage, relation.weights))
    joints = {name: _stated_joint(placed, drawing) for name, placed in linkage.joints.items()}
    forces = {name: _stated_force(element, mechanism, linkage) for name, element in mechanism.forces.items()}
    return {"joints": joints, "couplings": couplings, "forces": forces, "measures": measures}


def _follower_gain(linkage: Linkage, weights: dict[str, float]) -> float:
    follower = linkage.scalars[next(iter(weights))]
    return linkage.drawing.scale.angle if follower.is_angle else linkage.drawing.scale.length


def as_built(mechanism: Described) -> Described:
    """The mechanism with every length, frame, offset and zero stated."""
    return mechanism.model_copy(update=_stated(mechanism, linkage_of(mechanism)))


def posed(mechanism: Described, frames: Array, scalars: dict[str, float], linkage: Linkage | None = None) -> Described:
    """The mechanism as built, drawn with its bodies at `frames`.

    `scalars` gives the values there of the scalars and measures that the poses alone leave open: turns and rack slides.
    """
    linkage = linkage or linkage_of(mechanism)
    fields = _stated(mechanism, linkage) | _moved_bodies(mechanism, linkage, frames)
    for name, placed in linkage.joints.items():
        if "slide" in placed.dimensions:
            fields["joints"][name]["slide"] = float(scalars[placed.scalar("slide")] * linkage.drawing.scale.length)
        if isinstance(placed.joint, PointOnCurve):
            fields["joints"][name]["curve"] = _moved_points(
                placed.joint.curve, linkage.drawing, frames, placed.bodies[0]
            )
    moved = mechanism.model_copy(update=fields)

    # A drawing shows no whole turns or laps. Move those into the zeros and offsets, so each keeps its meaning.
    seen = linkage_of(moved)
    lost, in_model = {}, {}
    periods = {curve.leader: curve.spline.period for curve in seen.curves if curve.owner[0] == "joint"}
    for name, scalar in (seen.scalars | {str(g.scalar.basic.scalar): g.scalar for g in seen.gauges.values()}).items():
        if (period := 2 * math.pi if scalar.is_angle else periods.get(name)) and name in scalars:
            lost[name] = period * round((scalars[name] - scalar.drawn) / period)
            in_model[name] = lost[name] * gain_of(scalar, seen.drawing)
    for name in (name for name, measure in mechanism.measures.items() if isinstance(measure, TurnMeasure)):
        lost[name] = scalars[name]  # it counts from the drawing, so it loses all of its turn
    wound = {
        name: _lost_twist(element, linkage, seen, scalars)
        for name, element in mechanism.forces.items()
        if isinstance(element, TorsionSpring) and element.joint
    }
    if not any(lost.values()) and not any(wound.values()):
        return moved
    for name in mechanism.measures:
        scalar, gain, shift = seen.gauges[name]
        if turns := lost.get(str(scalar.basic.scalar)):
            fields["measures"][name]["zero"] = -shift - turns * gain
    for name, placed in seen.joints.items():
        ranges = {own: _less(ends, in_model.get(placed.scalar(own), 0.0)) for own, ends in joint_ranges(placed).items()}
        if any(lost.get(placed.scalar(own)) for own in ranges):
            fields["joints"][name]["range"] = ranges
    for curve in (curve for curve in seen.curves if curve.owner[0] == "coupling"):
        own, by = fields["couplings"][curve.name], [in_model.get(name, 0.0) for name in (curve.leader, curve.follower)]
        own["table"] = (np.array(own["table"]) - by).tolist()
    for relation in seen.relations:
        turns = sum(weight * lost.get(name, 0.0) for name, weight in relation.weights.items())
        fields["couplings"][relation.name]["offset"] -= turns * _follower_gain(seen, relation.weights)
    for name, twist in wound.items():
        fields["forces"][name]["free_angle"] -= twist
    return mechanism.model_copy(update=fields)


def _less(ends: tuple[float | None, float | None], amount: float) -> list[float | None]:
    return [None if end is None else end - amount for end in ends]


def _moved_points(points: Sequence[Vec], drawing: Drawing, frames: Array, body: int) -> Any:
    """Points of the model's world, carried by a body."""
    centre, length, _ = drawing.scale
    local = (np.array(points) - centre) / length - drawing.origins[body]
    return (centre + length * (frames[body, ORIGIN] + local @ frames[body, AXES])).tolist() if body else points


def _lost_twist(spring: TorsionSpring, before: Linkage, after: Linkage, scalars: dict[str, float]) -> float:
    """The whole turns of a spring's twist that the new drawing does not show, in the model's unit."""
    turns = 0.0
    for name, coordinate, sign in turns_of(spring, after):
        joint, shown = before.joints[name], after.joints[name].drawn[coordinate]
        true = scalars.get(joint.scalar(coordinate), nearest_turn(shown, joint.drawn[coordinate]))
        turns += sign * round((true - shown) / (2 * math.pi))
    return 2 * math.pi * turns * after.drawing.scale.angle


def _moved_bodies(mechanism: Description, linkage: Linkage, frames: Array) -> dict[str, Any]:
    """The `points` and `bodies` keys. A shared point stays shared on the bodies that still have it in one place."""
    drawing = linkage.drawing
    centre, length, _ = drawing.scale
    table: dict[str, Vec] = {}
    bodies = {}
    for index, name in enumerate(drawing.bodies):
        body = mechanism.bodies[name]
        origin, turn = as_floats(frames, index)
        rotation = compose(turn, drawing.rotations[index])
        arm = sub(sub(body.position, centre), scale(length, drawing.origins[index]))
        position = add(centre, add(scale(length, origin), rotate(turn, arm)))
        own = dict(body.own_points)
        for point in [point for point, local in own.items() if local is None]:
            world = add(centre, scale(length, add(origin, rotate(turn, linkage.points[index][point]))))
            table.setdefault(point, mechanism.points[point] if index == 0 else world)
            if math.dist(world, table[point]) > 1e-12 * length + 4 * np.spacing(max(map(abs, world))):
                own[point] = rotate(transpose(drawing.rotations[index]), sub(mechanism.points[point], body.position))
        points = own if any(local is not None for local in own.values()) else tuple(own)
        bodies[name] = (
            body
            if index == 0
            else dict(body) | {"points": points, "position": position, "orientation": to_euler(rotation)}
        )
    return {"points": {**mechanism.points, **table}, "bodies": {name: bodies[name] for name in mechanism.bodies}}
