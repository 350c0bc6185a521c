"""Masses and weights. A mass here times an acceleration in the drawing's units is a force in the model's."""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.rotations import Rotation, rotate
from mbkin.geometry.vectors import ZERO, Array, Vec, add, dot, norm, scale, sub, unit, vec
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.model.cache import derived
from mbkin.model.description import Description
from mbkin.model.forces import Weight
from mbkin.model.parts import METRES, NEWTONS, Body


class Mass(NamedTuple):
    """`center` is from the body's reference point, and `inertia` is about it, in the world's axes as drawn."""

    body: int
    mass: float
    center: Vec
    inertia: Rotation


class PointLoad(NamedTuple):
    """A force in the model's unit, at an offset from a body's reference point."""

    body: int
    point: Vec
    force: Vec


def metres_of(mechanism: Description) -> float:
    """The drawing's unit of length."""
    return linkage_of(mechanism).drawing.scale.length * METRES[mechanism.units.length]


def _center(body: Body, index: int, linkage: Linkage) -> Vec:
    """One that lies within the precision of a rod's line is on it, or its weight would spin the rod."""
    drawing, points = linkage.drawing, linkage.points[index]
    if not isinstance(body.center_of_mass, tuple):
        return points[body.center_of_mass or next(iter(points))]
    world = add(sub(body.position, drawing.scale.centre), rotate(drawing.rotations[index], body.center_of_mass))
    center = sub(scale(1 / drawing.scale.length, world), drawing.origins[index])
    far = max(points.values(), key=norm)
    line = unit(far) if norm(far) > 1e-9 else ZERO
    off = [norm(sub(at, scale(dot(at, line), line))) for at in (center, *points.values())]
    return scale(dot(center, line), line) if off[0] <= drawing.allowance.length and max(off[1:]) < 1e-9 else center


def _tensor(body: Body, rotation: Rotation) -> Array:
    tensor = given if (given := np.array(body.inertia or ZERO)).ndim == 2 else np.diag(given)
    moments, axes = np.linalg.eigh((tensor + tensor.T) / 2)
    axes = np.array(rotation).T @ axes
    return axes * np.maximum(moments, 0.0) @ axes.T  # rounding may have left one just below zero


def masses_of(mechanism: Description) -> list[Mass]:
    """Those of the moving bodies that have any."""

    def make() -> list[Mass]:
        linkage, per_kilogram = linkage_of(mechanism), metres_of(mechanism) / NEWTONS[mechanism.units.force]
        drawing, found = linkage.drawing, []
        for index, body in enumerate(map(mechanism.bodies.__getitem__, linkage.bodies)):
            if index and (body.mass or np.any(body.inertia or 0)):
                tensor = _tensor(body, drawing.rotations[index]) * per_kilogram / drawing.scale.length**2
                x, y, z = map(vec, tensor.tolist())
                found.append(Mass(index, body.mass * per_kilogram, _center(body, index, linkage), (x, y, z)))
        return found

    return derived(mechanism, "masses", make)


def all_weights(mechanism: Description) -> list[PointLoad]:
    """Those of the bodies' masses under the model's gravity, and then the Weight elements."""
    gravity = scale(1 / metres_of(mechanism), mechanism.gravity)
    bodies = (PointLoad(own.body, own.center, scale(own.mass, gravity)) for own in masses_of(mechanism) if any(gravity))
    linkage, elements = linkage_of(mechanism), (own for own in mechanism.forces.values() if isinstance(own, Weight))
    stated = (PointLoad(*linkage.drawing.locate(own.point, ()), own.vector(mechanism, linkage)) for own in elements)
    return [*bodies, *stated]
