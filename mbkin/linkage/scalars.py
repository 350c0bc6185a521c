"""Joint coordinates and measures, each as the scalar of a basic constraint."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from mbkin.errors import Location, unknown_name
from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.frames import GROUND
from mbkin.geometry.rotations import IDENTITY, compose, frame_about, from_parameters, transpose
from mbkin.geometry.vectors import Vec, X, Y, Z, add, dot, norm, reject, sub, unit
from mbkin.joints.basic_constraints import ALONG_CURVE, ANGULAR, Basic, Kind
from mbkin.joints.coordinates import read
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.model import measures
from mbkin.schema import fault

_DOMAINS = {Kind.DISTANCE: (0.0, math.inf), Kind.INCLINATION: (0.0, math.pi)}


class Scalar(NamedTuple):
    """A joint coordinate or measure that appears in the equations. `basic` ties it to the bodies."""

    basic: Basic
    drawn: Any

    @property
    def is_angle(self) -> bool:
        return self.basic.kind in ANGULAR

    @property
    def domain(self) -> tuple[float, float]:
        """The values that it can have. Its equation also accepts their mirror images, which must not be reported."""
        return _DOMAINS.get(self.basic.kind, (-math.inf, math.inf))


class ScaledMeasure(NamedTuple):
    """A measure: `gain` × the scalar + `shift`, in the model's units."""

    scalar: Scalar
    gain: float
    shift: Any

    @property
    def drawn(self) -> Any:
        return self.gain * self.scalar.drawn + self.shift


def joint_coordinate(joint: PlacedJoint, name: str) -> Scalar:
    basic = joint.definition.scalars.get(name, ALONG_CURVE)
    # A rack's slide, or a place on a curve, is defined by the joint's own equations, which must not be written twice.
    role = "joint" if any(basic is own for own in (*joint.definition.constraints, ALONG_CURVE)) else "coordinate"
    return Scalar(joint.in_bodies(basic, role), joint.drawn[name])


def named_coordinate(
    joints: dict[str, PlacedJoint], joint: str, coordinate: str | None, where: Location, key: Location = ()
) -> Scalar:
    if joint not in joints:
        raise fault((*where, *key), unknown_name("joint", joint, joints))
    return joint_coordinate(joints[joint], joints[joint].choose(coordinate, where))


def gain_of(scalar: Scalar, drawing: Drawing) -> float:
    """One of the scalar's units, in the model's."""
    return drawing.scale.angle if scalar.is_angle else drawing.scale.length


def scaled_measure(
    name: str, measure: measures.Measure, drawing: Drawing, joints: dict[str, PlacedJoint]
) -> ScaledMeasure:
    where = ("measures", name)
    if isinstance(measure, measures.JointMeasure):
        scalar = named_coordinate(joints, measure.joint, measure.coordinate, where, ("joint",))
    else:
        basic = _measure_basic(measure, drawing, where)._replace(scalar=name, owner=("driver", name))
        scalar = Scalar(basic, read(basic, basic.a, basic.b, basic.c, _drawn_span(basic, drawing), 1e-9))

    gain = gain_of(scalar, drawing)
    zero = 0.0 if measure.zero is None else measure.zero
    if isinstance(measure, measures.DisplacementMeasure) and measure.zero is None:
        return ScaledMeasure(scalar, gain, -gain * scalar.drawn)
    if isinstance(measure, measures.OrientationMeasure) and measure.angle == "pitch":
        return ScaledMeasure(scalar, gain, -zero - gain * math.pi / 2)
    if isinstance(measure, measures.CoordinateMeasure | measures.DisplacementMeasure):
        return ScaledMeasure(scalar, gain, dot(scalar.basic.a, drawing.scale.centre) - zero)
    return ScaledMeasure(scalar, gain, -zero)


def _drawn_span(basic: Basic, drawing: Drawing) -> Vec:
    return sub(add(drawing.origins[basic.second], basic.q), add(drawing.origins[basic.first], basic.p))


def _measure_basic(measure: Any, drawing: Drawing, where: Location) -> Basic:
    """The constraint whose scalar is the measure."""
    if isinstance(measure, measures.OrientationMeasure):
        return _orientation_basic(measure, drawing, where)
    if isinstance(measure, measures.TurnMeasure):
        first, second = (drawing.body(name, (*where, "bodies", side)) for side, name in enumerate(measure.bodies))
        x, y, _ = frame_about(drawing.direction(measure.axis, [first], (*where, "axis")))
        return Basic(Kind.TURN, a=x, b=y, c=x, first=first, second=second)
    if isinstance(measure, measures.CoordinateMeasure | measures.DisplacementMeasure):
        body, point = drawing.locate(measure.point, (*where, "point"))
        return Basic(Kind.DOT2, a=drawing.direction(measure.axis, (), where), q=point, first=GROUND, second=body)

    key = "points" if isinstance(measure, measures.DistanceMeasure) else "line"
    ends = getattr(measure, key)
    (first, p), (second, q) = (drawing.locate(address, (*where, key, side)) for side, address in enumerate(ends))
    line = Basic(Kind.DISTANCE, p=p, q=q, first=first, second=second)
    if first == second and (ends[0] == ends[1] or (key == "line" and vanishes(norm(sub(q, p)), 1e-12))):
        raise fault((*where, key), f"{ends[0]!r} and {ends[1]!r} are the same point")
    if key == "points":
        return line

    axis = drawing.direction(measure.axis, (), where)
    if isinstance(measure, measures.AngleMeasure):
        return line._replace(kind=Kind.INCLINATION, a=axis, world=True)
    across = reject(drawing.direction(measure.towards, (), where), axis)
    if norm(across) < 1e-6:
        raise fault((*where, "towards"), "it is parallel to 'axis', so the two give no plane")
    return line._replace(kind=Kind.SWING, a=axis, b=unit(across), world=True)


def _orientation_basic(measure: measures.OrientationMeasure, drawing: Drawing, where: Location) -> Basic:
    """Yaw and pitch are the heading and the dip of the body's x axis. Roll is the turn of the world's z about it."""
    if (body := drawing.body(measure.body, (*where, "body"))) == GROUND:
        raise fault((*where, "body"), f"{measure.body!r} is the ground, which never turns")
    x, y, z = IDENTITY
    if measure.reference is not None:
        x, y, z = compose(drawing.rotations[body], transpose(from_parameters(measure.reference)))
    if measure.angle == "yaw":
        return Basic(Kind.TURN, a=X, b=Y, c=x, first=GROUND, second=body)
    if measure.angle == "roll":
        return Basic(Kind.TURN, a=z, b=y, c=Z, first=body, second=GROUND)
    return Basic(Kind.INCLINATION, a=Z, q=x, first=body, second=body, world=True)  # the pitch and a right angle
