"""A mechanism's motions for the metrics: in ISO axes, with rates relative to the chassis.

A vector is a tuple of three components, each with a value for every pose.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.rotations import Rotation, compose, rotate, transpose
from mbkin.geometry.vectors import Array, Vec, add, cross, dot, norm, scale, stacked, sub, vec
from mbkin.kinematics.derived_outputs import Kinematics
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.model.cache import cached_property
from mbkin.model.wheels import ISO, to_iso

DEGREES = 180 / np.pi
DriverRates = Mapping[str, Any]  # a motion, as each driver's rate in it
Read = Callable[[Callable[[Linkage], Sequence[Any]]], Sequence[Any]]


def quotient(above: Any, below: Array, least: float = 1e-12) -> Array:
    """NaN where the divisor is only rounding."""
    return above / np.where(abs(below) > least, below, np.nan)


def drawn_rotation(read: Read, body: str) -> Rotation:
    axes = read(lambda linkage: sum(linkage.drawing.rotations[linkage.drawing.index[body]], ()))
    return vec(axes), vec(axes[3:]), vec(axes[6:])


class Twist(NamedTuple):
    """A body's angular velocity, and the velocity of its point at `point`."""

    omega: Vec
    point: Vec
    velocity: Vec

    def at(self, point: Vec) -> Vec:
        return add(self.velocity, cross(self.omega, sub(point, self.point)))

    def times(self, rate: Any) -> "Twist":
        return (
            self
            if isinstance(rate, float) and rate == 1.0
            else Twist(scale(rate, self.omega), self.point, scale(rate, self.velocity))
        )


@cache
def _iso_axes(axes: str) -> tuple[list[tuple[int, bool]], bool]:
    """For each ISO axis, the model's axis and whether that is reversed; and whether the model's are left-handed."""
    matrix = to_iso(axes)
    return [(int(np.abs(row).argmax()), row.sum() < 0) for row in matrix], np.linalg.det(matrix) < 0


class Chassis:
    """Everything is in the axes of the fixed body, which is the chassis or the road.

    Numbers of the drawing are taken through `read`, so that a tape can record them as its inputs.
    """

    def __init__(self, kinematics: Kinematics, read: Read | None = None) -> None:
        self.kinematics, mechanism = kinematics, kinematics.mechanism
        self.mechanism, self.vehicle = mechanism, mechanism.vehicle
        self.read: Read = read or (lambda numbers: numbers(linkage_of(mechanism)))
        self.size = self.read(lambda linkage: [linkage.drawing.scale.length])[0]
        self._axes, self._is_mirrored = _iso_axes(self.vehicle.axes)
        self._is_iso = self.vehicle.axes == ISO
        self._twists: dict[tuple[str, str], Twist] = {}
        self._positions: dict[str, Vec] = {}
        self._spans: dict[tuple[str, str], tuple[Vec, Array]] = {}
        self._rates: dict[tuple[str, str], Array] = {}
        self.compliances: dict[tuple[str, ...], Any] = {}  # by the drivers that are released
        self.body = self.vehicle.chassis or mechanism.ground
        self.on_road = self.body != mechanism.ground
        self._anchor = f"{self.body}.{next(iter(mechanism.bodies[self.body].points))}"

    def _iso(self, vector: Any) -> Vec:
        """From the model's axes: a tuple, or an array with its components last."""
        if type(vector) is not tuple:
            vector = vec(vector.tolist()) if vector.ndim == 1 else (vector[..., 0], vector[..., 1], vector[..., 2])
        if self._is_iso:
            return vector
        return vec([-vector[axis] if is_reversed else vector[axis] for axis, is_reversed in self._axes])

    def in_model_axes(self, vector: Vec) -> Array:
        return stacked(vector) @ to_iso(self.vehicle.axes)

    def drawn(self, point: str) -> Vec:
        return self._iso(self.kinematics.drawn(point))

    def position(self, point: str) -> Vec:
        if point not in self._positions:
            self._positions[point] = self._iso(self.kinematics.position(point))
        return self._positions[point]

    def _drawn_axes(self, body: str) -> Rotation:
        x, y, z = map(self._iso, drawn_rotation(self.read, body))
        return x, y, z

    def _axes_now(self, body: str) -> Rotation:
        rotation = self.kinematics.rotation(body)
        return self._iso(rotation[..., 0]), self._iso(rotation[..., 1]), self._iso(rotation[..., 2])

    def drawn_direction(self, body: str, spelling: Any) -> Vec:
        """A direction in a body's own frame, as drawn."""
        return rotate(
            self._drawn_axes(body), vec(self.read(lambda linkage: linkage.drawing.direction(spelling, (), ())))
        )

    def carried(self, body: str, drawn: Vec) -> Vec:
        """A direction fixed in a body, from its value in the drawn pose."""
        return rotate(self._axes_now(body), rotate(transpose(self._drawn_axes(body)), drawn))

    @cached_property
    def _to_drawn_pose(self) -> Rotation:
        return compose(self._drawn_axes(self.body), transpose(self._axes_now(self.body)))

    def along_chassis(self, direction: Vec) -> Vec:
        """A direction as the chassis sees it."""
        return rotate(self._to_drawn_pose, direction) if self.on_road else direction

    def on_chassis(self, point: Vec) -> Vec:
        """A point as the chassis sees it: where it would be if the chassis had not moved."""
        if not self.on_road:
            return point
        return add(self.drawn(self._anchor), self.along_chassis(sub(point, self.position(self._anchor))))

    def absolute_twist(self, point: str, driver: str) -> Twist:
        """The motion of the body that carries a point, for a unit rate of a driver."""
        omega = self._iso(self.kinematics.angular_velocity(point.partition(".")[0], driver))
        velocity = self._iso(self.kinematics.velocity(point, driver))
        return Twist(scale(-1.0, omega) if self._is_mirrored else omega, self.position(point), velocity)

    def relative_twist(self, point: str, driver: str) -> Twist:
        """The same, relative to the chassis."""
        if (point, driver) not in self._twists:
            own = self.absolute_twist(point, driver)
            if self.on_road:
                base = self.absolute_twist(self._anchor, driver)
                own = Twist(sub(own.omega, base.omega), own.point, sub(own.velocity, base.at(own.point)))
            self._twists[point, driver] = own
        return self._twists[point, driver]

    def twist(self, point: str, rates: DriverRates) -> Twist:
        """The twist relative to the chassis, for these driver rates."""
        parts = [self.relative_twist(point, driver).times(rate) for driver, rate in rates.items()]
        return Twist(
            reduce(add, [p.omega for p in parts]), self.position(point), reduce(add, [p.velocity for p in parts])
        )

    def rise(self, point: str, driver: str) -> Array:
        """How fast a driver lifts a point along the chassis's vertical."""
        return self.along_chassis(self.relative_twist(point, driver).velocity)[2]

    def rate(self, measure: str, rates: DriverRates) -> Array:
        return reduce(np.add, [rate * self._measure_rate(measure, driver) for driver, rate in rates.items()])

    def _measure_rate(self, measure: str, driver: str) -> Array:
        """A measure's rate by one driver. A distance's is found faster from its two ends, which are needed anyway."""
        if (measure, driver) not in self._rates:
            ends = vars(self.mechanism.measures[measure]).get("points")
            if ends is None:
                self._rates[measure, driver] = self.kinematics.measure_rate(measure, driver)
            else:
                span, length = self._span(ends)
                moving = [(sign, end) for sign, end in zip((-1, 1), ends, strict=True) if not self._is_fixed(end)]
                along = sum(sign * dot(span, self._iso(self.kinematics.velocity(end, driver))) for sign, end in moving)
                self._rates[measure, driver] = quotient(along, length, 1e-9 * self.size)
        return self._rates[measure, driver]

    def _is_fixed(self, point: str) -> bool:
        return point.partition(".")[0] == self.mechanism.ground

    def _span(self, ends: tuple[str, str]) -> tuple[Vec, Array]:
        if ends not in self._spans:
            start = self.drawn(ends[0]) if self._is_fixed(ends[0]) else self.position(ends[0])
            self._spans[ends] = (span := sub(self.position(ends[1]), start)), norm(span)
        return self._spans[ends]

    def change(self, measure: str) -> Array:
        """A measure, less its drawn value."""
        if (ends := vars(self.mechanism.measures[measure]).get("points")) is None:
            return self.kinematics.measure(measure) - self.read(lambda linkage: [linkage.gauges[measure].drawn])[0]
        return self._span(ends)[1] - norm(sub(*map(self.drawn, ends)))

    @property
    def degrees_per_unit(self) -> float:
        return DEGREES / self.mechanism.units.per_radian

    @cached_property
    def wheelbase(self) -> Any:
        """As drawn where the model has both axles, and otherwise as stated."""
        along: dict[str, list[Array]] = {}
        for wheel in self.mechanism.wheels.values():
            along.setdefault(wheel.position, []).append(self.drawn(wheel.center)[0])
        if len(along) < 2:
            return self.vehicle.wheelbase
        return sum(along["front"]) / len(along["front"]) - sum(along["rear"]) / len(along["rear"])
