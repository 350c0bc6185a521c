"""A model's force elements on its drawing: their coordinates as drawn, and whether what they name exists."""

from typing import NamedTuple

import numpy as np

from mbkin.errors import Location, ModelError, unknown_name
from mbkin.geometry.rotations import Rotation, compose, frame_about, from_parameters, rotate
from mbkin.geometry.vectors import Vec, add, cross, dot, norm, perpendicular, reject, scale, sub, unit
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import Linkage
from mbkin.model.bushings import Bushing
from mbkin.model.description import Description
from mbkin.model.forces import Axial, Elastic, Stop, TorsionSpring, Tyre, Weight
from mbkin.schema import fault


class Turn(NamedTuple):
    """A joint's coordinate, and its sign in a torsion spring's twist."""

    joint: str
    coordinate: str
    sign: float


def turns_of(spring: TorsionSpring, linkage: Linkage) -> list[Turn]:
    """The one or two turns that make up its twist."""
    own = _turn(str(spring.joint), linkage, ("joint",))
    if spring.against is None:
        return [own]
    other = _turn(spring.against, linkage, ("against",))
    joints = linkage.joints[own.joint], linkage.joints[other.joint]
    shared = sorted(set(joints[0].bodies) & set(joints[1].bodies))
    if own.joint == other.joint or not shared:
        raise fault(("against",), f"it must be another joint on one of the bodies of {own.joint!r}")
    # Seen from the body that carries both, so that it does not matter which way round either joint was written.
    alike = dot(_axis(joints[0], own.coordinate, shared[0]), _axis(joints[1], other.coordinate, shared[0]))
    if abs(alike) < 0.5:
        raise fault(("against",), f"the axes of {own.joint!r} and {other.joint!r} are too far from parallel for a bar")
    return [own, other._replace(sign=-float(np.sign(alike)))]


def _turn(address: str, linkage: Linkage, where: Location) -> Turn:
    name, _, coordinate = address.partition(".")
    if name not in linkage.joints:
        raise fault(where, unknown_name("joint", name, linkage.joints))
    joint = linkage.joints[name]
    coordinate = joint.choose(coordinate or ("turn" if "turn" in joint.definition.coordinates else None), where)
    if not joint.is_angle(coordinate):
        raise fault(where, f"{address!r} slides and does not turn. Use a spring between two points.")
    return Turn(name, coordinate, 1.0)


def _axis(joint: PlacedJoint, coordinate: str, base: int) -> Vec:
    """The axis, in `base`, about which the joint's other body turns as the coordinate grows."""
    basic, side = joint.definition.coordinates[coordinate], joint.bodies.index(base)
    axis = rotate(joint.frames[side], cross(basic.a, basic.b))
    return axis if side == basic.first else scale(-1.0, axis)


def drawn_coordinate(element: Elastic, mechanism: Description, linkage: Linkage) -> float:
    """Its length or twist as drawn, in the model's units."""
    drawing = linkage.drawing
    if isinstance(element, TorsionSpring) and element.measure:
        if element.measure not in linkage.turns:
            raise fault(("measure",), unknown_name("measure of a turn", element.measure, linkage.turns))
        return float(linkage.gauges[element.measure].drawn)
    if isinstance(element, TorsionSpring):
        turns = turns_of(element, linkage)
        return float(drawing.scale.angle * sum(t.sign * linkage.joints[t.joint].drawn[t.coordinate] for t in turns))
    assert isinstance(element, Axial)
    (first, p), (second, q) = (drawing.locate(end, ("points", side)) for side, end in enumerate(element.points))
    if first == second:
        raise fault(("points",), f"both are on {drawing.bodies[first]!r}, so it could never deflect")
    span = scale(drawing.scale.length, sub(add(drawing.origins[second], q), add(drawing.origins[first], p)))
    return float(
        dot(span, drawing.direction(element.up(mechanism), (), ())) if isinstance(element, Tyre) else norm(span)
    )


class PlacedBushing(NamedTuple):
    """Its points are from its bodies' reference points, and its frames are in the world as drawn."""

    first: int
    second: int
    p: Vec
    q: Vec
    first_frame: Rotation
    second_frame: Rotation


def place_bushing(bushing: Bushing, drawing: Drawing) -> PlacedBushing:
    first, second = bodies = [drawing.body(name, ("bodies", side)) for side, name in enumerate(bushing.bodies)]
    p, q = (sub(drawing.point(b, at, ("at",)), drawing.origins[b]) for b, at in zip(bodies, bushing.ends, strict=True))
    if bushing.frames:
        frames = (
            compose(drawing.rotations[b], from_parameters(own)) for b, own in zip(bodies, bushing.frames, strict=True)
        )
        return PlacedBushing(first, second, p, q, *frames)
    z = drawing.direction(bushing.axis or "z", bodies, ("axis",))
    x = reject(drawing.direction(bushing.x_axis, bodies, ("x_axis",)), z) if bushing.x_axis else perpendicular(z)
    if norm(x) < 1e-3:
        raise fault(("x_axis",), "it lies along 'axis', so it gives no direction square to that")
    return PlacedBushing(first, second, p, q, frame := frame_about(z, unit(x)), frame)


def check_forces(mechanism: Description, linkage: Linkage) -> None:
    """Refuse elements that name what the model does not have."""
    for name, element in mechanism.forces.items():
        try:
            if name in mechanism.joints:
                raise fault((), f"a joint is also called {name!r}, so their loads could not be told apart")
            _check_element(element, mechanism, linkage)
        except ModelError as error:
            raise error.inside(("forces", name)) from None


def _check_element(element: Elastic | Weight | Bushing, mechanism: Description, linkage: Linkage) -> None:
    if isinstance(element, Bushing):
        place_bushing(element, linkage.drawing)
        return
    if isinstance(element, Weight):
        linkage.drawing.locate(element.point, ("point",))
        return
    drawn = drawn_coordinate(element, mechanism, linkage)
    if element.free_value(drawn) <= 0 and isinstance(element, Stop) and not isinstance(element, Tyre):
        raise fault(("gap",), f"its points are drawn only {drawn:.6g} apart, so it would never touch")
