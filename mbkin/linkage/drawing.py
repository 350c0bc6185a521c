"""The drawn pose as numbers: centred on the mechanism and in units of its size.

Every tolerance is then relative, so neither the scale of a model nor its distance from the origin changes a result.
"""

from __future__ import annotations

import copy
import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import Location, unknown_name
from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.rotations import from_parameters, rotate
from mbkin.geometry.vectors import ZERO, Array, Vec, X, Y, Z, add, mix, norm, scale, stacked, sub, unit
from mbkin.model.cache import cached_property
from mbkin.model.description import Description
from mbkin.schema import fault

MOST_BODIES_FITTED = 200
_DEFAULT_PRECISION, _DEFAULT_ANGLE = 1e-4, 1e-3
_LETTERS = {"x": X, "y": Y, "z": Z, "-x": scale(-1.0, X), "-y": scale(-1.0, Y), "-z": scale(-1.0, Z)}


class Scale(NamedTuple):
    """A point of the model is `centre` + `length` × a point of the drawing.

    `angle` is one radian in the model's unit.
    """

    centre: Vec
    length: float
    angle: float


class Allowance(NamedTuple):
    """How far the typed numbers may be from those meant: a coordinate or length, and a direction in radians."""

    length: float
    angle: float


class Drawing:
    """Where everything is as drawn. Bodies are numbered with the ground first."""

    def __init__(self, mechanism: Description) -> None:
        self.bodies = (mechanism.ground, *(name for name in mechanism.bodies if name != mechanism.ground))
        self.units, self.precision = mechanism.units, mechanism.precision
        self.index = {name: number for number, name in enumerate(self.bodies)}
        self.rotations = [from_parameters(mechanism.bodies[name].orientation) for name in self.bodies]

        self.points = self._world_points(mechanism, ZERO, 1.0)
        attached = self._attached_points(mechanism)
        centre, length = self._centre_and_size(mechanism, attached)
        self.scale = Scale(centre, length, mechanism.units.per_radian)
        self.points = self._world_points(mechanism, centre, length)
        # A body's reference point lies among its joints, where a turn and a shift are least alike.
        self.origins = [ZERO] + [
            _mean([self.points[body][name] for name in attached[body]]) for body in range(1, len(self.bodies))
        ]

    @cached_property
    def size(self) -> float:
        """Twice the distance of the furthest named point from their middle, and at least a typical link."""
        return max(1.0, _span([point for points in self.points for point in points.values()]))

    @cached_property
    def allowance(self) -> Allowance:
        """The model's `precision`. In a long chain of links, the default is held to a hundredth of one."""
        default = min(_DEFAULT_PRECISION * self.size, 1e-2)
        length = default if self.precision is None else self.precision / self.scale.length
        return Allowance(length, _DEFAULT_ANGLE * length / default)

    def redrawn(self, variant: Description) -> Drawing:
        """A variant's points, with this drawing's scale and reference points. They may be arrays of many designs."""
        drawing = copy.copy(self)
        drawing.allowance = self.allowance
        drawing.points = self._world_points(variant, self.scale.centre, self.scale.length)
        return drawing

    def _world_points(self, mechanism: Description, centre: Vec, length: float) -> list[dict[str, Vec]]:
        world = []
        for name, rotation in zip(self.bodies, self.rotations, strict=True):
            body, points = mechanism.bodies[name], {}
            for index, (point, local) in enumerate(body.own_points.items()):
                if local is not None:
                    offset = add(sub(body.position, centre), rotate(rotation, local))
                elif point in mechanism.points:
                    offset = sub(mechanism.points[point], centre)
                else:
                    where = ("bodies", name, "points", index if isinstance(body.points, tuple) else point)
                    raise fault(where, unknown_name("point", point, mechanism.points))
                points[point] = scale(1.0 / length, offset)
            world.append(points)
        return world

    def _attached_points(self, mechanism: Description) -> list[list[str]]:
        """The names of each body's points that carry a joint; or of all its points, if it moves and has no joint."""
        attached: list[set[str]] = [set() for _ in self.bodies]
        for name, joint in mechanism.joints.items():
            for side, (body, point) in zip(joint.sides, joint.attachments, strict=True):
                where = ("joints", name, "at") if isinstance(joint.at, str) else ("joints", name, "at", side)
                self.point(self.index[body], point, where)
                attached[self.index[body]].add(point)
        for body, names, points in zip(self.bodies[1:], attached[1:], self.points[1:], strict=True):
            names.update(() if names else points)
            if not names:
                raise fault(("bodies", body, "points"), "a body needs at least one point")
        return [sorted(names) for names in attached]

    def _centre_and_size(self, mechanism: Description, attached: list[list[str]]) -> tuple[Vec, float]:
        joined = [[self.points[body][name] for name in names] for body, names in enumerate(attached)]
        named = [list(points.values()) for points in self.points]
        links = [
            vars(joint).get("length")
            or (float(np.ptp(joint.outline(), axis=0).max()) if joint.outline() else 0.0)
            or math.dist(*(self.points[self.index[body]][point] for body, point in joint.attachments))
            for joint in mechanism.joints.values()
        ]
        centre = _mean([point for points in joined[1:] for point in points] or [ZERO])
        spans = [_span(points) for points in joined[1:]] + links
        # The typical link sets the unit. Gaps that are only rounding are not links.
        for sizes in (spans, [_span(points) for points in named if points]):
            floor = max(1e-6 * max(sizes, default=0.0), 1e-11 * norm(centre))
            if real := [size for size in sizes if size > floor]:
                return centre, 2.0 ** round(math.log2(statistics.median_high(real)))  # a power of two scales exactly
        return centre, 1.0

    def body(self, name: str, where: Location) -> int:
        if name not in self.index:
            raise fault(where, unknown_name("body", name, self.index))
        return self.index[name]

    def point(self, body: int, name: str, where: Location) -> Vec:
        """A body's named point, in the world."""
        if name not in self.points[body]:
            raise fault(where, f"on {self.bodies[body]!r}: {unknown_name('point', name, self.points[body])}")
        return self.points[body][name]

    def locate(self, address: str, where: Location) -> tuple[int, Vec]:
        """The body of a `body.point` address, and the point's offset from that body's reference point."""
        body_name, _, name = address.partition(".")
        if body_name not in self.index or not name:
            valid = [
                f"{body}.{point}" for body, points in zip(self.bodies, self.points, strict=True) for point in points
            ]
            carriers = [known for known in valid if known.endswith(f".{address}")]
            raise fault(where, f"a point is written body.point: {unknown_name('point', address, carriers or valid)}")
        body = self.index[body_name]
        return body, sub(self.point(body, name, where), self.origins[body])

    def in_model(self, address: str) -> Array:
        """Where `body.point` is drawn, in the model's world and units."""
        body, offset = self.locate(address, ())
        return stacked(mix(1.0, self.scale.centre, self.scale.length, add(self.origins[body], offset)))

    def direction(self, spelling: Any, bodies: Sequence[int], where: Location) -> Vec:
        """A unit world direction from a letter, a vector, or two points of the given bodies (the first preferred)."""
        if isinstance(spelling, str):
            return _LETTERS[spelling]
        if len(spelling) == 3:
            return unit(scale(1.0 / sum(map(abs, spelling)), spelling))
        # A body that has both points comes first, since the other may use one of the names for another place.
        order = sorted(bodies, key=lambda body: not all(name in self.points[body] for name in spelling))
        start, end = (self._find(name, order, (*where, side)) for side, name in enumerate(spelling))
        if vanishes(norm(sub(end, start)), 1e-12):
            raise fault(where, f"the points {spelling[0]!r} and {spelling[1]!r} coincide, so the axis has zero length")
        return unit(sub(end, start))

    def _find(self, name: str, bodies: Sequence[int], where: Location) -> Vec:
        if "." in name:
            body, offset = self.locate(name, where)
            return add(self.origins[body], offset)
        for body in bodies:
            if name in self.points[body]:
                return self.points[body][name]
        raise fault(where, unknown_name("point", name, {point: None for b in bodies for point in self.points[b]}))


def _mean(points: Sequence[Vec]) -> Vec:
    total = ZERO
    for point in points:
        total = add(total, point)
    return scale(1.0 / len(points), total)


def _span(points: Sequence[Vec]) -> float:
    middle = _mean(points)
    return 2 * max(math.dist(point, middle) for point in points)
