"""A joint set into the drawing: its frames, lengths and coordinates as numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mbkin.errors import Location, ModelError, listing, unknown_name
from mbkin.geometry.frames import as_floats
from mbkin.geometry.rotations import IDENTITY, Rotation, angle_of, compose, from_parameters, rotate, transpose
from mbkin.geometry.splines import Spline, nearest_parameter
from mbkin.geometry.vectors import ZERO, Array, Vec, add, mix, norm, sub
from mbkin.joints.base import CurveScale, Definition, Joint, Offset
from mbkin.joints.basic_constraints import ANGULAR, Basic, Kind
from mbkin.joints.elementary_motions import Move, follow
from mbkin.linkage.drawing import Drawing
from mbkin.schema import fault


@dataclass(frozen=True)
class PlacedJoint:
    """`points` and `frames` are in its two bodies' frames. `drawn` holds its coordinates as drawn.

    On a body where the joint has no point, the body's origin stands in, so that a curve follows no named point.
    """

    name: str
    joint: Joint
    bodies: tuple[int, int]
    points: tuple[Vec, Vec]
    frames: tuple[Rotation, Rotation]
    dimensions: dict[str, Any]
    definition: Definition
    drawn: dict[str, Any]
    splines: dict[str, Spline]

    def scalar(self, coordinate: str) -> str:
        """The name of one of its coordinates among all the mechanism's."""
        return f"{self.name}.{coordinate}"

    def in_bodies(self, basic: Basic, role: str = "joint") -> Basic:
        """One of its constraints, rewritten from its own frames into the bodies'."""
        kind, a, b, c, e, _, _, first, second, value, ratio, length, scalar, world, _ = basic
        near, far = self.frames[first], self.frames[second]
        if near is not IDENTITY or far is not IDENTITY:
            a, b, c, e = [
                v if v is ZERO else rotate(frame, v) for frame, v in ((near, a), (near, b), (far, c), (far, e))
            ]
        places = self.points[first], self.points[second], self.bodies[first], self.bodies[second]
        scalar = scalar and self.scalar(scalar)
        return Basic(kind, a, b, c, e, *places, value, ratio, length, scalar, world, (role, self.name))

    def choose(self, coordinate: str | None, where: Location) -> str:
        """The coordinate that the user means."""
        choices = self.definition.coordinates
        if not choices:
            raise fault(where, f"{self.name!r} is a {self.joint.type} joint, which has no coordinate")
        if coordinate is None and min(len(choices), self.joint.freedoms) > 1:
            raise fault(where, f"{self.name!r} has several coordinates: name one of {listing(choices)}")
        if coordinate is not None and coordinate not in choices:
            raise fault(where, f"on {self.name!r}: {unknown_name('coordinate', coordinate, choices)}")
        return coordinate or next(iter(choices))

    def is_angle(self, coordinate: str) -> bool:
        return self.definition.scalars[coordinate].kind in ANGULAR

    def offset(self, frames: Array) -> Offset:
        """Its second frame in its first, with the bodies standing as given."""
        (first_origin, first), (second_origin, second) = (as_floats(frames, body) for body in self.bodies)
        span = sub(add(second_origin, rotate(second, self.points[1])), add(first_origin, rotate(first, self.points[0])))
        return _offset(span, compose(first, self.frames[0]), compose(second, self.frames[1]))

    def fit(self, offset: Offset, near: dict[str, Any] | None = None) -> tuple[dict[str, Any], Rotation]:
        """Its coordinates at an offset, and the rotation that is left for its ball, if it has one."""
        near = {**self.drawn, **(near or {})}
        coordinates = near | self.joint.fit(self.definition, offset, near)
        chain = self.definition.chain or ()
        for place, step in enumerate(chain):
            if step.move == Move.BALL:
                before, after = follow(chain[:place], coordinates)[1], follow(chain[place + 1 :], coordinates)[1]
                return coordinates, compose(transpose(before), compose(offset.rotation, transpose(after)))
        return coordinates, IDENTITY

    def gap(self, offset: Offset, near: dict[str, Any] | None = None) -> tuple[float, float]:
        """How far it is from closed, as a length and an angle.

        Unlike its equations, this is not fooled by a half turn.
        """
        coordinates, ball = self.fit(offset, near)
        if self.splines:
            along = nearest_parameter(
                [*self.splines.values()], [coordinates[n] for n in self.splines], coordinates["along"]
            )
            misses = [(self.is_angle(name), coordinates[name] - own(along)) for name, own in self.splines.items()]
            length, angle = (math.hypot(*(miss for kind, miss in misses if kind == wanted)) for wanted in (False, True))
            return length, angle
        if self.definition.chain is None:
            rod = self.definition.constraints[0]
            x, y, z = offset.origin
            slide = coordinates[rod.scalar] if rod.kind == Kind.SLID_DISTANCE and rod.scalar else 0.0
            return abs(norm((x, y, z - slide)) - rod.length), 0.0
        origin, rotation = follow(self.definition.chain, coordinates, ball)
        return norm(sub(origin, offset.origin)), angle_of(compose(transpose(rotation), offset.rotation))


def _offset(span: Vec, first: Rotation, second: Rotation) -> Offset:
    if first is IDENTITY:
        return Offset(span, second)
    back = transpose(first)
    return Offset(rotate(back, span), compose(back, second))


def place(name: str, joint: Joint, drawing: Drawing) -> PlacedJoint:
    """Set a joint into the drawing."""
    try:
        return _place(name, joint, drawing)
    except ModelError as error:
        raise error.inside(("joints", name)) from None


def _place(name: str, joint: Joint, drawing: Drawing) -> PlacedJoint:
    first, second = bodies = drawing.index[joint.bodies[0]], drawing.index[joint.bodies[1]]
    start = drawing.points[first][joint.ends[0]] if 0 in joint.sides else drawing.origins[first]
    end = drawing.points[second][joint.ends[1]]
    span = sub(end, start)

    def direction(spelling: Any, key: str, side: int) -> Vec:
        return drawing.direction(spelling, (bodies[side], bodies[1 - side]), (key, side) if key == "axes" else (key,))

    if given := joint.given_frames():
        frames = (
            compose(drawing.rotations[first], from_parameters(given[0])),
            compose(drawing.rotations[second], from_parameters(given[1])),
        )
    else:
        frames = joint.drawn_frames(direction, span)

    drawn = _offset(span, *frames)
    stated = {key: getattr(joint, key) for key in joint.length_keys}
    scaled = {key: None if value is None else value / drawing.scale.length for key, value in stated.items()}
    dimensions = joint.dimensions(drawn, **scaled)
    definition = joint.define(**dimensions)
    coordinates = joint.fit(definition, drawn, joint.estimates(drawn, **dimensions))
    centre, length, radian = drawing.scale
    if splines := joint.splines(CurveScale(mix(1.0, centre, length, start), length, radian)):
        coordinates["along"] = nearest_parameter([*splines.values()], [coordinates[name] for name in splines])
    points = sub(start, drawing.origins[first]), sub(end, drawing.origins[second])
    return PlacedJoint(name, joint, bodies, points, frames, dimensions, definition, coordinates, splines)
