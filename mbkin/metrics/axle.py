"""Metrics that need both wheels of an axle: the roll centre, Ackermann steering, and a solid axle's pose."""

from collections.abc import Callable

import numpy as np

from mbkin.geometry.batch_numbers import choose
from mbkin.geometry.vectors import Array, Vec, X, add, cross, dot, mix, scale, sub
from mbkin.metrics.chassis import DEGREES, Twist, quotient
from mbkin.metrics.wheel import Shaft, WheelMotion
from mbkin.model.cache import cached_property

_LEVEL = 1e-9  # a slope that is only rounding


class AxleMotion:
    """Two wheels through the poses of a sweep."""

    def __init__(self, left: WheelMotion, right: WheelMotion) -> None:
        self.left, self.right, self.chassis = left, right, left.chassis
        self.position, self.beam = left.wheel.position, left.role.beam

    @cached_property
    def track(self) -> Array:
        """The distance between the contact centres, seen from the front."""
        return np.hypot(*sub(self.left.contact, self.right.contact)[1:])

    @cached_property
    def track_change(self) -> Array:
        drawn = [sub(self.chassis.on_chassis(wheel.contact), wheel.contact_shift) for wheel in (self.left, self.right)]
        return self.track - np.hypot(*sub(*drawn)[1:])

    @cached_property
    def roll_twist(self) -> Twist:
        """A solid axle's motion relative to a chassis that rolls to the right, with the axle's middle held level."""
        rates = self.left.rates_for_rises(-1.0, 1.0)
        assert rates is not None
        return self.chassis.twist(self.left.role.on_beam, rates)

    @cached_property
    def roll_center(self) -> tuple[Array, Array]:
        """Its lateral position on the chassis, and its height above the line between the contact centres."""
        return self._normals_intersection(
            lambda w: self.roll_twist.at(w.contact) if w.role.solid else w.contact_velocity
        )

    @cached_property
    def path_roll_center_height(self) -> Array:
        return self._normals_intersection(lambda w: w.contact_path_velocity)[1]

    def _normals_intersection(self, velocity_of: Callable[[WheelMotion], Vec]) -> tuple[Array, Array]:
        """Where the normals to a velocity at each contact centre meet."""
        _, y, z = scale(1 / self.track, sub(self.left.contact, self.right.contact))
        leftward, upward = (0.0, y, z), (0.0, -z, y)
        slopes = []
        for wheel in (self.left, self.right):
            velocity = velocity_of(wheel)
            slopes.append(wheel.side * quotient(dot(velocity, leftward), dot(velocity, upward)))
        # Two lines that lie along the ground meet everywhere on it. Their limit, by symmetry, is the middle.
        flat = np.abs(slopes[0]) + np.abs(slopes[1]) < _LEVEL
        inward = self.track * np.where(flat, 0.5, quotient(slopes[1], slopes[0] + slopes[1], _LEVEL / 2))
        height = inward * slopes[0]
        point = add(self.left.contact, mix(-inward, leftward, height, upward))
        return self.chassis.on_chassis(point)[1], height

    @cached_property
    def turning(self) -> tuple[Array, Array]:
        """The Ackermann percentage, and the turning circle's diameter.

        The turn's centre is where the outer wheel's axis meets the line of the rear axle.
        """
        sense = np.sign(self.left.steer + self.right.steer)
        is_left = sense > 0
        inner, outer = (
            sense * np.where(is_left, first.steer, second.steer) / DEGREES
            for first, second in ((self.left, self.right), (self.right, self.left))
        )
        rear = (self.left.drawn_center[0] + self.right.drawn_center[0]) / 2 - self.chassis.wheelbase
        feet = [wheel.contact if wheel.wheel.radius else wheel.center for wheel in (self.left, self.right)]
        near, far = (choose(is_left, *pair) for pair in (feet, feet[::-1]))
        is_steered = np.abs(self.chassis.change(str(self.left.role.rack))) > 1e-9 * self.chassis.size
        outer = np.where(is_steered & (outer > _LEVEL), outer, np.nan)
        reach = (far[0] - rear) / np.tan(outer)
        ideal = np.arctan2(near[0] - rear, reach - sense * (near[1] - far[1]))
        return 100 * quotient(inner - outer, ideal - outer), 2 * (far[0] - rear) / np.sin(outer)

    @cached_property
    def ends(self) -> tuple[Vec, Vec]:
        """A solid axle's two wheel centres, unsteered."""
        return self.chassis.position(self.left.role.on_beam), self.chassis.position(self.right.role.on_beam)

    @cached_property
    def shift(self) -> Vec:
        """The displacement of the point midway between the wheel centres, relative to the chassis."""
        middle = self.chassis.on_chassis(mix(0.5, self.ends[0], 0.5, self.ends[1]))
        return sub(middle, mix(0.5, self.left.drawn_center, 0.5, self.right.drawn_center))

    def tilt(self, towards: int) -> Array:
        """The change in the angle from y towards another axis, of the line between the wheel centres."""
        now = self.chassis.along_chassis(sub(*self.ends))
        drawn = sub(self.left.drawn_center, self.right.drawn_center)
        return DEGREES * (np.arctan2(now[towards], now[1]) - np.arctan2(drawn[towards], drawn[1]))

    def elevation(self, drawn: Vec = X) -> Array:
        """The angle above the chassis's horizontal, of a direction that is fixed in a solid axle."""
        direction = self.chassis.along_chassis(self.chassis.carried(self.beam, drawn))
        return DEGREES * np.arcsin(np.clip(direction[2], -1, 1))

    @property
    def pinion_angle(self) -> Array:
        return self.elevation(self.drawn_pinion)

    @cached_property
    def drawn_pinion(self) -> Vec:
        return self.chassis.drawn_direction(self.beam, self.chassis.vehicle.pinions.get(self.position, X))

    @cached_property
    def propshaft(self) -> Shaft:
        return Shaft(self.chassis, self.chassis.vehicle.propshafts[self.position])

    @cached_property
    def roll_axis_slope(self) -> Array:
        x, _, z = self.chassis.along_chassis(self.roll_twist.omega)
        return quotient(z, x, 1e-12 / self.chassis.size)

    @cached_property
    def roll_steer(self) -> Array:
        """The rate of the axle's yaw by its roll, both as `tilt` gives them."""
        line = self.chassis.along_chassis(sub(*self.ends))
        rate = cross(self.chassis.along_chassis(self.roll_twist.omega), line)
        back, up = ((line[1] * rate[k] - line[k] * rate[1]) / (line[1] ** 2 + line[k] ** 2) for k in (0, 2))
        return quotient(back, up, 1e-12 / self.chassis.size)

    @property
    def third_ratio(self) -> Array:
        """The third spring's compression as both wheels rise together."""
        measure, rates = self.chassis.vehicle.third_springs[self.position], self.left.rates_for_rises(1.0, 1.0)
        return self.left.undefined if rates is None else -self.chassis.rate(measure, rates)

    def twist(self, driver: str | None = None) -> Array:
        """The anti-roll bar's twist in degrees, or its rate by a driver."""

        def turn(name: str | None) -> Array:
            return self.chassis.rate(str(name), {driver: 1.0}) if driver else self.chassis.change(str(name))

        if t_bar := self.chassis.vehicle.t_bars.get(self.position):
            return self.chassis.degrees_per_unit * turn(t_bar)
        return self.chassis.degrees_per_unit * (
            turn(self.left.wheel.anti_roll_bar) - turn(self.right.wheel.anti_roll_bar)
        )
