"""One wheel's geometry and rates. What several metrics share is computed once."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.metrics.chassis import DEGREES, UP, Blend, Car, Twist, cross, dot, quotient, times, turned, unit, xyz
from mbkin.metrics.wheel_roles import Role, solid_drivers

_FARTHEST = 1e8  # sizes of the mechanism; an instant centre beyond that is rounding, and the arms are parallel


class Line(NamedTuple):
    """A steering axis, with its direction upward."""

    point: Array
    direction: Array

    def level_with(self, point: Array) -> Array:
        return self.point + times(quotient((point - self.point)[..., 2], self.direction[..., 2]), self.direction)


def _upward(point: Array, direction: Array) -> Line:
    return Line(point, times(np.where(direction[..., 2] < 0, -1.0, 1.0), unit(direction)))


class WheelMotion:
    """A wheel through the poses of a sweep. Whatever the model does not give is NaN."""

    def __init__(self, car: Car, role: Role, mate: Role | None) -> None:
        self.car, self.role, self.mate = car, role, mate
        self.wheel, self.side = role.wheel, role.side
        self.center, self.drawn_center = car.position(self.wheel.center), car.drawn(self.wheel.center)
        self.nothing = np.full(self.center.shape[:-1], np.nan)
        self.ahead = 1 if self.wheel.position == "front" else -1

    @cached_property
    def drawn_spin(self) -> Array:
        if self.wheel.spindle is None:
            axis = self.car.drawn_direction(self.wheel.body, self.wheel.axis)
        else:
            axis = unit(self.car.drawn(self.wheel.spindle) - self.drawn_center)
        return times(np.where(self.side * axis[..., 1] < 0, -1.0, 1.0), axis)

    @cached_property
    def spin(self) -> Array:
        """The spin axis, outboard."""
        return turned(self.car.turn(self.wheel.body), self.drawn_spin)

    @cached_property
    def heading(self) -> Array:
        """The way that it rolls, on the ground."""
        return self.side * unit(cross(self.spin, UP))

    @cached_property
    def outboard(self) -> Array:
        """Square to the heading, on the ground."""
        return self.side * cross(UP, self.heading)

    def _lowest_point(self, center: Array, spin: Array) -> Array:
        return center - (self.wheel.radius or np.nan) * unit(UP - times(spin[..., 2], spin))

    @cached_property
    def contact(self) -> Array:
        return self._lowest_point(self.center, self.spin)

    @cached_property
    def contact_shift(self) -> Array:
        return self.car.on_chassis(self.contact) - self._lowest_point(self.drawn_center, self.drawn_spin)

    def camber(self, spin: Array) -> Array:
        return -DEGREES * np.arcsin(np.clip(spin[..., 2], -1, 1))

    def toe(self, spin: Array) -> Array:
        return DEGREES * np.arctan2(spin[..., 0], self.side * spin[..., 1])

    @cached_property
    def steer(self) -> Array:
        """The heading's turn to the left from the drawn pose, in degrees."""
        return -self.side * (self.toe(self.spin) - self.toe(self.drawn_spin))

    def camber_rate(self, omega: Array) -> Array:
        return -DEGREES * self.side * dot(omega, self.heading)

    def steer_rate(self, omega: Array) -> Array:
        (x, y, _), (dx, dy, _) = xyz(self.spin), xyz(cross(omega, self.spin))
        return DEGREES * (x * dy - y * dx) / (x * x + y * y)

    def _twist(self, blend: Blend | None) -> Twist:
        if blend is None:
            return Twist(self.center * np.nan, self.center, self.center * np.nan)
        return self.car.twist(self.wheel.center, blend)

    def lifting(self, own: Any, mates: Any) -> Blend | None:
        """The motion of a solid axle with two freedoms in which its wheel centres rise at these rates."""
        if self.mate is None or (drivers := solid_drivers(self.role, self.mate)) is None:
            return None
        (a, b), (c, d) = ([self.car.rise(w.center, name) for name in drivers] for w in (self.wheel, self.mate.wheel))
        share = quotient(1.0, a * d - b * c)
        return {drivers[0]: share * (own * d - mates * b), drivers[1]: share * (mates * a - own * c)}

    @cached_property
    def bumping(self) -> Blend | None:
        """The wheel centre rises at a unit rate with the rack held. On a solid axle both do, if they can."""
        if (both := self.lifting(1.0, 1.0)) is not None or self.role.bump is None:
            return both
        return {self.role.bump: quotient(1.0, self.car.rise(self.wheel.center, self.role.bump))}

    @cached_property
    def bump(self) -> Twist:
        return self._twist(self.bumping)

    @cached_property
    def contact_velocity(self) -> Array:
        """In bump, of the carrier's point that is now at the contact centre."""
        return self.bump.at(self.contact)

    def bump_rate(self, measure: str | None) -> Array:
        return self.nothing if measure is None or self.bumping is None else self.car.rate(measure, self.bumping)

    def compression(self, measure: str | None) -> Array:
        return self.nothing if measure is None else -self.car.change(measure)

    @cached_property
    def rack_gain(self) -> Array:
        """Degrees of steer for a unit of rack, with the other drivers held."""
        return self.steer_rate(self._twist({self.role.rack: 1.0} if self.role.rack else None).omega)

    @cached_property
    def roll_omega(self) -> Array:
        """The carrier's angular velocity over the road, in radians for a degree of roll."""
        return self.car.absolute_twist(self.wheel.center, str(self.role.roll)).omega / self.car.degrees_per_unit

    def _steering(self) -> Blend | None:
        """The rack moves, and the wheel rises by as much as keeps the damper's length or its own height."""
        rack, damper = self.role.rack, self.wheel.damper
        if rack is None or self.bumping is None:
            return {rack: 1.0} if rack else None
        if damper is None:
            lift = -self.car.rise(self.wheel.center, rack)
        else:
            lift = -quotient(self.car.rate(damper, {rack: 1.0}), self.bump_rate(damper))
        return {rack: 1.0} | {driver: lift * rate for driver, rate in self.bumping.items()}

    @cached_property
    def virtual_axis(self) -> Line:
        omega, point, velocity = self._twist(self._steering())
        per_turn = quotient(1.0, dot(omega, omega), (_FARTHEST * self.car.drawing.scale.length) ** -2)
        return _upward(point + times(per_turn, cross(omega, velocity)), times(per_turn, omega))

    @cached_property
    def steering_axis(self) -> Line:
        if self.wheel.steering_axis is None:
            return self.virtual_axis
        lower, upper = map(self.car.position, self.wheel.steering_axis)
        return _upward(lower, upper - lower)

    def _swing(self, about: int) -> Array:
        """The velocity of the wheel centre in bump, for each radian that the carrier turns about an axis."""
        least = 1 / (_FARTHEST * self.car.drawing.scale.length)
        return times(quotient(1.0, self.bump.omega[..., about], least), self.bump.velocity)

    @cached_property
    def front_swing(self) -> Array:
        return self._swing(0)

    @cached_property
    def side_swing(self) -> Array:
        return self._swing(1)

    def support(self, at_contact: bool) -> Array:
        """The forward travel for a unit of rise, of the point through which a force along the road works.

        That is the contact centre where the carrier takes the torque, as a solid axle's casing always does.
        """
        x, _, z = xyz(self.contact_velocity if at_contact or self.role.solid else self.bump.velocity)
        return quotient(x, z)

    def anti(self, front_share: float | None, at_contact: bool) -> Array:
        """The percentage of the load transfer that the links carry. With no share given, this axle takes it all."""
        share = 1.0 if front_share is None else front_share if self.ahead > 0 else 1 - front_share
        return 100 * share * self.ahead * self.support(at_contact) * self.car.wheelbase / self.car.vehicle.cg_height
