"""A mechanism's motions as the metrics want them: in ISO axes, with rates relative to the chassis."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.outputs import Kinematics
from mbkin.linkage.linkage import linkage_of
from mbkin.model.wheels import to_iso

FORWARD, LEFT, UP = np.eye(3)
DEGREES = 180 / np.pi
Blend = Mapping[str, Any]  # a motion, as each driver's rate in it


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1)


def cross(a: Array, b: Array) -> Array:
    # Several times faster than np.cross on a few hundred rows.
    (ax, ay, az), (bx, by, bz) = xyz(a), xyz(b)
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def xyz(a: Array) -> tuple[Array, Array, Array]:
    return a[..., 0], a[..., 1], a[..., 2]


def times(factor: Any, a: Array) -> Array:
    return np.asarray(factor)[..., None] * a


def unit(a: Array) -> Array:
    return times(1 / np.sqrt(dot(a, a)), a)


def turned(rotation: Array, a: Array) -> Array:
    return (rotation @ a[..., None])[..., 0]


def quotient(above: Any, below: Array, least: float = 1e-12) -> Array:
    """NaN where the divisor is only rounding."""
    return above / np.where(np.abs(below) > least, below, np.nan)


class Twist(NamedTuple):
    """A body's angular velocity, and the velocity of its point at `point`."""

    omega: Array
    point: Array
    velocity: Array

    def at(self, point: Array) -> Array:
        return self.velocity + cross(self.omega, point - self.point)


class Car:
    """Everything is in the axes of the fixed body, which is the chassis or the road."""

    def __init__(self, kinematics: Kinematics) -> None:
        self.kinematics, mechanism = kinematics, kinematics.mechanism
        self.mechanism, self.vehicle = mechanism, mechanism.vehicle
        self.drawing = linkage_of(mechanism).drawing
        self.iso = to_iso(self.vehicle.axes)
        self._handedness = np.linalg.det(self.iso)
        self._twists: dict[tuple[str, str], Twist] = {}
        self.chassis = self.vehicle.chassis or mechanism.ground
        self.on_road = self.chassis != mechanism.ground
        self._anchor = f"{self.chassis}.{next(iter(mechanism.bodies[self.chassis].points))}"

    def drawn(self, point: str) -> Array:
        return self.kinematics.drawn(point) @ self.iso.T

    def position(self, point: str) -> Array:
        return self.kinematics.position(point) @ self.iso.T

    def _drawn_rotation(self, body: str) -> Array:
        return np.array(self.drawing.rotations[self.drawing.index[body]]).T

    def drawn_direction(self, body: str, spelling: Any) -> Array:
        """A direction in a body's own frame, as drawn."""
        return self.iso @ self._drawn_rotation(body) @ self.drawing.direction(spelling, (), ())

    def turn(self, body: str) -> Array:
        """A body's rotation from the drawn pose."""
        return self.iso @ self.kinematics.rotation(body) @ (self.iso @ self._drawn_rotation(body)).T

    @cached_property
    def _chassis_turn(self) -> Array:
        return self.turn(self.chassis)

    def along_chassis(self, direction: Array) -> Array:
        """A direction as the chassis sees it."""
        return turned(np.swapaxes(self._chassis_turn, -1, -2), direction) if self.on_road else direction

    def on_chassis(self, point: Array) -> Array:
        """A point as the chassis sees it: where it would be if the chassis had not moved."""
        if not self.on_road:
            return point
        return self.drawn(self._anchor) + self.along_chassis(point - self.position(self._anchor))

    def absolute_twist(self, point: str, driver: str) -> Twist:
        """The motion of the body that carries a point, for a unit rate of a driver."""
        omega = self.kinematics.angular_velocity(point.partition(".")[0], driver) @ self.iso.T
        velocity = self.kinematics.velocity(point, driver) @ self.iso.T
        return Twist(self._handedness * omega, self.position(point), velocity)

    def _relative_twist(self, point: str, driver: str) -> Twist:
        if (point, driver) not in self._twists:
            own = self.absolute_twist(point, driver)
            if self.on_road:
                base = self.absolute_twist(self._anchor, driver)
                own = Twist(own.omega - base.omega, own.point, own.velocity - base.at(own.point))
            self._twists[point, driver] = own
        return self._twists[point, driver]

    def twist(self, point: str, blend: Blend) -> Twist:
        """The motion of the body that carries a point, relative to the chassis."""
        parts = [(rate, self._relative_twist(point, driver)) for driver, rate in blend.items()]
        omega = np.add.reduce([times(rate, part.omega) for rate, part in parts])
        velocity = np.add.reduce([times(rate, part.velocity) for rate, part in parts])
        return Twist(omega, parts[0][1].point, velocity)

    def rise(self, point: str, driver: str) -> Array:
        """How fast a driver lifts a point along the chassis's vertical."""
        return self.along_chassis(self._relative_twist(point, driver).velocity)[..., 2]

    def rate(self, measure: str, blend: Blend) -> Array:
        return np.add.reduce([rate * self.kinematics.measure_rate(measure, driver) for driver, rate in blend.items()])

    def change(self, measure: str) -> Array:
        """A measure, less its drawn value."""
        points = getattr(self.mechanism.measures[measure], "points", None)
        if points is None:
            return self.kinematics.measure(measure) - linkage_of(self.mechanism).gauges[measure].drawn
        now, drawn = (where(points[1]) - where(points[0]) for where in (self.position, self.drawn))
        return np.sqrt(dot(now, now)) - np.sqrt(dot(drawn, drawn))

    @property
    def degrees_per_unit(self) -> float:
        return DEGREES / self.mechanism.units.per_radian

    @cached_property
    def wheelbase(self) -> Any:
        """As drawn where the model has both axles, and otherwise as stated."""
        along: dict[str, list[Array]] = {}
        for wheel in self.mechanism.wheels.values():
            along.setdefault(wheel.position, []).append(self.drawn(wheel.center)[..., 0])
        if len(along) < 2:
            return self.vehicle.wheelbase
        return sum(along["front"]) / len(along["front"]) - sum(along["rear"]) / len(along["rear"])
