"""One wheel's geometry and rates. What several metrics share is computed once."""

from typing import Any

import numpy as np

from mbkin.geometry.batch_numbers import choose
from mbkin.geometry.vectors import Array, Vec, add, cross, dot, mix, norm, scale, sub, unit
from mbkin.metrics.axle_thrust import lift_by_thrust
from mbkin.metrics.chassis import DEGREES, Chassis, DriverRates, Twist, quotient
from mbkin.metrics.wheel_roles import Role, axle_drivers
from mbkin.model.cache import cached_property

_FARTHEST = 1e8  # sizes of the mechanism; an instant centre beyond that is rounding, and the arms are parallel


class SteeringAxis:
    """A line through `point`, whose x and y grow by its `slopes` for a unit of height."""

    def __init__(self, point: Vec, direction: Vec, contact: Vec) -> None:
        self.point, self.slopes = point, (direction[0] / direction[2], direction[1] / direction[2])
        self._steep = np.hypot(*self.slopes) < 1e12  # a level line meets no other height
        self.from_contact = self.offset(contact)

    def offset(self, point: Vec) -> tuple[Array, Array]:
        """Its x and y from a point, at that point's height."""
        x, y, z = sub(self.point, point)
        z = np.where(self._steep, z, np.nan)
        return x - z * self.slopes[0], y - z * self.slopes[1]


class Shaft:
    """A shaft between two joints that let it plunge."""

    def __init__(self, chassis: Chassis, ends: tuple[str, str]) -> None:
        self.line = sub(*map(chassis.position, ends[::-1]))
        self.on_chassis = chassis.along_chassis(self.line)
        self.plunge = norm(sub(*map(chassis.drawn, ends))) - norm(self.line)

    @staticmethod
    def angle(line: Vec, axis: Vec) -> Array:
        return DEGREES * np.arctan2(norm(cross(line, axis)), abs(dot(line, axis)))


class WheelMotion:
    """A wheel through the poses of a sweep. Whatever the model does not give is NaN."""

    def __init__(self, chassis: Chassis, role: Role, mate: Role | None) -> None:
        self.chassis, self.role, self.mate = chassis, role, mate
        self.wheel, self.side = role.wheel, role.side
        self.center, self.drawn_center = chassis.position(self.wheel.center), chassis.drawn(self.wheel.center)
        self._least_turn = 1 / (_FARTHEST * chassis.size)
        self.ahead = 1 if self.wheel.position == "front" else -1

    @property
    def undefined(self) -> Array:
        return np.nan * self.center[0]

    @cached_property
    def drawn_spin(self) -> Vec:
        if self.wheel.spindle is None:
            axis = self.chassis.drawn_direction(self.wheel.body, self.wheel.axis)
        else:
            axis = unit(sub(self.chassis.drawn(self.wheel.spindle), self.drawn_center))
        return scale(choose(self.side * axis[1] < 0, -1.0, 1.0), axis)

    @cached_property
    def spin(self) -> Vec:
        """The spin axis, outboard."""
        return self.chassis.carried(self.wheel.body, self.drawn_spin)

    @cached_property
    def heading(self) -> Vec:
        """The direction in which the wheel rolls, in the ground plane."""
        x, y, _ = self.spin
        size = np.hypot(x, y)
        return (y / size, -x / size, 0.0) if self.side > 0 else (-y / size, x / size, 0.0)

    def ahead_of(self, offset: Any) -> Array:
        """The part of a level vector that is along the heading."""
        return offset[0] * self.heading[0] + offset[1] * self.heading[1]

    def inboard_of(self, offset: Any) -> Array:
        """The part that is square to the heading, and inboard."""
        across, along = offset[0] * self.heading[1], offset[1] * self.heading[0]
        return across - along if self.side > 0 else along - across

    def _lowest_point(self, center: Vec, spin: Vec) -> Vec:
        radius, level = self.wheel.radius or np.nan, np.hypot(spin[0], spin[1])
        lean = radius * spin[2] / level
        return center[0] + lean * spin[0], center[1] + lean * spin[1], center[2] - radius * level

    @cached_property
    def contact(self) -> Vec:
        return self._lowest_point(self.center, self.spin)

    @cached_property
    def contact_shift(self) -> Vec:
        return sub(self.chassis.on_chassis(self.contact), self._lowest_point(self.drawn_center, self.drawn_spin))

    def camber(self, spin: Vec) -> Array:
        return -DEGREES * np.arctan2(spin[2], np.hypot(spin[0], spin[1]))

    def _toe(self, spin: Vec) -> Array:
        return DEGREES * np.arctan2(spin[0], spin[1] if self.side > 0 else -spin[1])

    @cached_property
    def toe(self) -> Array:
        return self._toe(self.spin)

    @cached_property
    def steer(self) -> Array:
        """The heading's turn to the left from the drawn pose, in degrees."""
        return -self.side * (self.toe - self._toe(self.drawn_spin))

    def camber_rate(self, omega: Vec) -> Array:
        return -DEGREES * self.side * self.ahead_of(omega)

    def steer_rate(self, omega: Vec) -> Array:
        return DEGREES * (omega[2] - omega[0] * self._steer_by_lean[0] - omega[1] * self._steer_by_lean[1])

    @cached_property
    def _steer_by_lean(self) -> tuple[Array, Array]:
        """A cambered wheel's heading also changes as it turns about a level axis."""
        x, y, z = self.spin
        share = z / (x * x + y * y)
        return share * x, share * y

    def _twist(self, rates: DriverRates | None) -> Twist:
        if rates is None:
            return Twist(scale(np.nan, self.center), self.center, scale(np.nan, self.center))
        return self.chassis.twist(self.wheel.center, rates)

    def rates_for_rises(self, own: Any, mates: Any) -> DriverRates | None:
        """The driver rates that lift this wheel's centre and its mate's at these rates, if the axle has two."""
        if self.mate is None or (drivers := axle_drivers(self.role, self.mate)) is None:
            return None
        (a, b), (c, d) = (
            [self.chassis.rise(w.center, name) for name in drivers] for w in (self.wheel, self.mate.wheel)
        )
        share = quotient(1.0, a * d - b * c)
        return {drivers[0]: share * (own * d - mates * b), drivers[1]: share * (mates * a - own * c)}

    @cached_property
    def bump_rates(self) -> DriverRates | None:
        """The driver rates for a unit rise of the wheel centre, with the rack held. On a solid axle, of both."""
        if (both := self.rates_for_rises(1.0, 1.0) if self.role.solid else None) is not None or self.role.bump is None:
            return both
        return {self.role.bump: quotient(1.0, self.chassis.rise(self.wheel.center, self.role.bump))}

    @cached_property
    def bump(self) -> Twist:
        return self._twist(self.bump_rates)

    @cached_property
    def contact_velocity(self) -> Vec:
        """In bump, of the carrier's point that is now at the contact centre."""
        return self.bump.at(self.contact)

    @cached_property
    def contact_path_velocity(self) -> Vec:
        """In bump, of the contact centre itself, which moves round the tyre as the carrier winds up."""
        spin_rate, level = cross(self.bump.omega, self.spin), np.hypot(self.spin[0], self.spin[1])
        # The contact is the radius below the centre, along (s_z s − z) ÷ level for the spin axis s.
        down, radius = sub(self.contact, self.center), self.wheel.radius or np.nan
        turning = add(scale(spin_rate[2], self.spin), scale(self.spin[2], spin_rate))
        return add(
            self.bump.velocity, mix(radius / level, turning, self.spin[2] * spin_rate[2] / (level * level), down)
        )

    def bump_rate(self, measure: str | None) -> Array:
        return (
            self.undefined
            if measure is None or self.bump_rates is None
            else self.chassis.rate(measure, self.bump_rates)
        )

    @cached_property
    def driveshaft(self) -> Shaft:
        assert self.wheel.driveshaft is not None
        return Shaft(self.chassis, self.wheel.driveshaft)

    def compression(self, measure: str | None) -> Array:
        return self.undefined if measure is None else -self.chassis.change(measure)

    @cached_property
    def rack_gain(self) -> Array:
        """Degrees of steer for a unit of rack, with the other drivers held."""
        return self.steer_rate(self.chassis.relative_twist(self.wheel.center, str(self.role.rack)).omega)

    @cached_property
    def roll_omega(self) -> Vec:
        """The carrier's angular velocity over the road, in radians for a degree of roll."""
        return scale(
            1 / self.chassis.degrees_per_unit, self.chassis.absolute_twist(self.wheel.center, str(self.role.roll)).omega
        )

    def _steer_rates(self) -> DriverRates | None:
        """The rack moves, and the wheel rises by as much as keeps the damper's length or its own height."""
        rack, damper = self.role.rack, self.wheel.damper
        if rack is None or self.bump_rates is None:
            return {rack: 1.0} if rack else None
        if damper is None:
            lift = -self.chassis.rise(self.wheel.center, rack)
        else:
            lift = -quotient(self.chassis.rate(damper, {rack: 1.0}), self.bump_rate(damper))
        return {rack: 1.0} | {driver: lift * rate for driver, rate in self.bump_rates.items()}

    @cached_property
    def virtual_axis(self) -> SteeringAxis:
        omega, point, velocity = self._twist(self._steer_rates())
        per_turn = quotient(1.0, dot(omega, omega), self._least_turn * self._least_turn)
        return SteeringAxis(add(point, cross(direction := scale(per_turn, omega), velocity)), direction, self.contact)

    @cached_property
    def steering_axis(self) -> SteeringAxis:
        if self.wheel.steering_axis is None:
            return self.virtual_axis
        lower, upper = map(self.chassis.position, self.wheel.steering_axis)
        return SteeringAxis(lower, sub(upper, lower), self.contact)

    def _velocity_per_radian(self, about: int) -> Vec:
        """The velocity of the wheel centre in bump, for each radian that the carrier turns about an axis."""
        return scale(quotient(1.0, self.bump.omega[about], self._least_turn), self.bump.velocity)

    @cached_property
    def front_swing(self) -> Vec:
        return self._velocity_per_radian(0)

    @cached_property
    def side_swing(self) -> Vec:
        return self._velocity_per_radian(1)

    def support(self, at_contact: bool) -> Array:
        """The forward travel for a unit of rise, of the point through which a force along the road works.

        That is the contact centre where the carrier takes the torque, as a solid axle's casing always does.
        """
        x, _, z = self.contact_velocity if at_contact or self.role.solid else self.bump.velocity
        return quotient(x, z)

    def anti(self, front_share: float | None, at_contact: bool) -> Array:
        """The percentage of the load transfer that the links carry. With no share given, this axle takes it all."""
        share = 1.0 if front_share is None else front_share if self.ahead > 0 else 1 - front_share
        support = self._support_of_thrust if self.role.solid else self.support(at_contact)
        return 100 * share * self.ahead * support * self.chassis.wheelbase / self.chassis.vehicle.cg_height

    @cached_property
    def _support_of_thrust(self) -> Array:
        assert self.mate is not None
        mate = WheelMotion(self.chassis, self.mate, self.role)
        return lift_by_thrust(self.chassis, (self.role, self.mate), (self.contact, mate.contact))
