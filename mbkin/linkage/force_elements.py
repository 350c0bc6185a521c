"""A model's force elements on its drawing: their coordinates as drawn, and whether what they name exists."""

from typing import NamedTuple

import numpy as np

from mbkin.errors import Location, ModelError, unknown_name
from mbkin.geometry.rotations import rotate
from mbkin.geometry.vectors import Vec, add, cross, dot, norm, scale, sub
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import Linkage
from mbkin.model.description import Description
from mbkin.model.forces import Elastic, Spring, Stop, TorsionSpring, Weight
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


def drawn_coordinate(element: Elastic, linkage: Linkage) -> float:
    """Its length or twist as drawn, in the model's units."""
    drawing = linkage.drawing
    if isinstance(element, TorsionSpring) and element.measure:
        if element.measure not in linkage.turns:
            raise fault(("measure",), unknown_name("measure of a turn", element.measure, linkage.turns))
        return float(linkage.gauges[element.measure].drawn)
    if isinstance(element, TorsionSpring):
        turns = turns_of(element, linkage)
        return float(drawing.scale.angle * sum(t.sign * linkage.joints[t.joint].drawn[t.coordinate] for t in turns))
    assert isinstance(element, Spring | Stop)
    (first, p), (second, q) = (drawing.locate(end, ("points", side)) for side, end in enumerate(element.points))
    if first == second:
        raise fault(("points",), f"both are on {drawing.bodies[first]!r}, so it could never deflect")
    return float(drawing.scale.length * norm(sub(add(drawing.origins[second], q), add(drawing.origins[first], p))))


def check_forces(mechanism: Description, linkage: Linkage) -> None:
    """Refuse elements that name what the model does not have."""
    for name, element in mechanism.forces.items():
        try:
            if name in mechanism.joints:
                raise fault((), f"a joint is also called {name!r}, so their loads could not be told apart")
            _check_element(element, linkage)
        except ModelError as error:
            raise error.inside(("forces", name)) from None


def _check_element(element: Elastic | Weight, linkage: Linkage) -> None:
    if isinstance(element, Weight):
        linkage.drawing.locate(element.point, ("point",))
        return
    drawn = drawn_coordinate(element, linkage)
    if element.free_value(drawn) <= 0 and isinstance(element, Stop):
        raise fault(("gap",), f"its points are drawn only {drawn:.6g} apart, so it would never touch")
