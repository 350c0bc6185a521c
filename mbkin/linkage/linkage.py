"""The Linkage: a mechanism as basic constraints and scalars, which is all that a formulation sees of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import Location, unknown_name
from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.frames import GROUND, frames_at_rest
from mbkin.geometry.rotations import IDENTITY, compose, frame_about, from_parameters, transpose
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, add, dot, norm, reject, sub, unit
from mbkin.joints.basic_constraints import ANGULAR, Basic, Kind
from mbkin.joints.coordinates import read, vectors_of
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint, place
from mbkin.model import measures
from mbkin.model.cache import cached_property, derived
from mbkin.model.description import Description
from mbkin.model.parts import Coupling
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


class CouplingConstraint(NamedTuple):
    """A coupling: Σ weight × scalar = value."""

    name: str
    weights: dict[str, float]
    value: Any


@dataclass(frozen=True)
class Linkage:
    """Everything is in the drawing's units, and each body's frame is parallel to the world's as drawn.

    `scalars` lists the unknown ones first, then one for each of the `drivers`, in their order. `felt` has directions in
    bodies that their loads or inertia depend on, so that a spin which turns one is not idle.
    """

    drawing: Drawing
    joints: dict[str, PlacedJoint]
    constraints: tuple[Basic, ...]
    relations: tuple[CouplingConstraint, ...]
    scalars: dict[str, Scalar]
    gauges: dict[str, ScaledMeasure]
    drivers: tuple[str, ...]
    felt: tuple[tuple[int, Vec], ...] = ()

    @property
    def bodies(self) -> tuple[str, ...]:
        """The bodies' names, the ground first."""
        return self.drawing.bodies

    @property
    def free_scalars(self) -> int:
        """How many of the scalars are unknowns."""
        return len(self.scalars) - len(self.drivers)

    @cached_property
    def scalar_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.scalars)}

    @cached_property
    def turns(self) -> dict[str, Basic]:
        """The measures that count whole turns."""
        basics = {name: gauge.scalar.basic for name, gauge in self.gauges.items()}
        return {name: basic for name, basic in basics.items() if basic.kind in (Kind.TURN, Kind.SWING)}

    @cached_property
    def rows(self) -> tuple[Basic, ...]:
        """The constraints as single equations."""
        return tuple(row for basic in self.constraints for row in basic.scalar_rows())

    @cached_property
    def points(self) -> list[dict[str, Vec]]:
        """Each body's named points in its own frame."""
        return [
            {name: sub(point, origin) for name, point in points.items()}
            for points, origin in zip(self.drawing.points, self.drawing.origins, strict=True)
        ]

    @cached_property
    def extent(self) -> float:
        """The largest coordinate of a body's origin or of a constraint's point."""
        points = chain(self.drawing.origins, *((basic.p, basic.q) for basic in self.constraints))
        return float(max(map(abs, chain.from_iterable(points))))

    def drawn_frames(self) -> Array:
        return frames_at_rest(np.array(self.drawing.origins))

    def drawn_scalars(self) -> Array:
        return np.array([scalar.drawn for scalar in self.scalars.values()], dtype=float)

    def scalars_at(self, frames: Array, near: Array) -> Array:
        """The scalars that the bodies' poses give, each the choice nearest to `near`."""
        basics = (scalar.basic for scalar in self.scalars.values())
        return np.array([read(b, *vectors_of(b, frames), guess) for b, guess in zip(basics, near, strict=True)])


def linkage_of(mechanism: Description) -> Linkage:
    """The mechanism's Linkage, built once."""
    return derived(mechanism, "linkage", lambda: link(mechanism, Drawing(mechanism), mechanism.drivers))


def link(mechanism: Description, drawing: Drawing, drivers: Sequence[str]) -> Linkage:
    """Resolve a mechanism against a drawing, with the given measures driven."""
    joints = {name: place(name, joint, drawing) for name, joint in mechanism.joints.items()}
    gauges = {name: _gauge(name, measure, drawing, joints) for name, measure in mechanism.measures.items()}
    constraints = [joint.in_bodies(basic) for joint in joints.values() for basic in joint.definition.constraints]

    free: dict[str, Scalar] = {}
    for joint in joints.values():
        for coordinate in filter(None, (basic.scalar for basic in joint.definition.constraints)):
            free[joint.scalar(coordinate)] = _coordinate(joint, coordinate)
    relations = [_relation(name, coupling, drawing, joints, free) for name, coupling in mechanism.couplings.items()]

    driven: dict[str, Scalar] = {}
    for name in drivers:
        scalar = gauges[name].scalar
        if scalar.basic.scalar in driven:  # a second driver on one coordinate
            scalar = scalar._replace(basic=scalar.basic._replace(scalar=name, owner=("driver", name)))
        driven[str(scalar.basic.scalar)] = scalar
    scalars = {name: scalar for name, scalar in free.items() if name not in driven} | driven
    constraints += [scalar.basic for scalar in scalars.values() if scalar.basic.owner[0] != "joint"]
    return Linkage(drawing, joints, tuple(constraints), tuple(relations), scalars, gauges, tuple(drivers))


def _coordinate(joint: PlacedJoint, name: str) -> Scalar:
    basic = joint.definition.coordinates[name]
    # A rack's slide is defined by the joint's own constraint, which must not be written twice.
    role = "joint" if any(basic is own for own in joint.definition.constraints) else "coordinate"
    return Scalar(joint.in_bodies(basic, role), joint.drawn[name])


def _joint_coordinate(
    joints: dict[str, PlacedJoint], joint: str, coordinate: str | None, where: Location, key: Location = ()
) -> Scalar:
    if joint not in joints:
        raise fault((*where, *key), unknown_name("joint", joint, joints))
    return _coordinate(joints[joint], joints[joint].choose(coordinate, where))


def _gain(scalar: Scalar, drawing: Drawing) -> float:
    return drawing.scale.angle if scalar.is_angle else drawing.scale.length


def _relation(
    name: str, coupling: Coupling, drawing: Drawing, joints: dict[str, PlacedJoint], scalars: dict[str, Scalar]
) -> CouplingConstraint:
    """A coupling in the follower's scale. The coordinates that it names are added to `scalars`."""
    terms: list[tuple[str, float, Location]] = [(coupling.follower, 1.0, ("follower",))]
    terms += [(address, -ratio, ("ratios", address)) for address, ratio in coupling.ratios.items()]
    weights: dict[str, float] = {}
    for address, ratio, key in terms:
        joint, _, coordinate = address.partition(".")
        scalar = _joint_coordinate(joints, joint, coordinate or None, ("couplings", name, *key))
        if scalar.basic.scalar in weights:
            raise fault(("couplings", name, *key), f"the coordinate {scalar.basic.scalar!r} appears twice")
        scalars[str(scalar.basic.scalar)] = scalar
        weights[str(scalar.basic.scalar)] = ratio * _gain(scalar, drawing)
    follower_gain = next(iter(weights.values()))
    weights = {key: weight / follower_gain for key, weight in weights.items()}
    drawn = sum(weight * scalars[key].drawn for key, weight in weights.items())
    return CouplingConstraint(name, weights, drawn if coupling.offset is None else coupling.offset / follower_gain)


def _gauge(name: str, measure: measures.Measure, drawing: Drawing, joints: dict[str, PlacedJoint]) -> ScaledMeasure:
    where = ("measures", name)
    if isinstance(measure, measures.JointMeasure):
        scalar = _joint_coordinate(joints, measure.joint, measure.coordinate, where, ("joint",))
    else:
        basic = _measure_basic(measure, drawing, where)._replace(scalar=name, owner=("driver", name))
        scalar = Scalar(basic, read(basic, basic.a, basic.b, basic.c, _drawn_span(basic, drawing), 1e-9))

    gain = _gain(scalar, drawing)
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
