"""A suspension ready to draw: checked, in ISO axes, and with nothing left to a default."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mbkin.geometry.vectors import Array

if TYPE_CHECKING:
    from mbkin.suspension.layouts.sketch import Pen

Points = Mapping[str, Array]
SIDES = {1: "left", -1: "right"}


@dataclass(frozen=True)
class Layout:
    """A kind of suspension.

    `points` are needed for each wheel and `shared` once for a solid axle. Each tuple in `optional` is given whole or
    not at all. `hosts` are the bodies that can carry a damper, the usual one first. `links` can be let go.
    """

    name: str
    summary: str
    points: tuple[str, ...]
    draw: Callable[[Pen, CornerPlan], None]
    hosts: tuple[str, ...]
    carrier: str = "upright"
    position: str = "front"
    steering_axis: tuple[tuple[str, str], ...] = ()
    optional: tuple[tuple[str, ...], ...] = ()
    shared: tuple[str, ...] = ()
    draw_shared: Callable[[Pen, AxlePlan], None] | None = None
    links: tuple[str, ...] = ()

    @property
    def is_solid(self) -> bool:
        return self.carrier == "axle"


@dataclass(frozen=True)
class CornerPlan:
    """`side` is 1 on the left and -1 on the right. `hosts` gives the body that carries each attachment's point."""

    side: int
    points: Points
    camber: float
    toe: float
    radius: float | None
    hosts: Mapping[str, str]

    @property
    def spin(self) -> Array:
        """The spin axis, outboard."""
        if "spindle" not in self.points:
            return spin_axis(self.side, self.camber, self.toe)
        line = self.points["spindle"] - self.points["wheel_center"]
        return line / math.copysign(float(np.linalg.norm(line)), self.side * line[1])


@dataclass(frozen=True)
class AxlePlan:
    """One corner alone, or the left and the right."""

    layout: Layout
    position: str
    corners: tuple[CornerPlan, ...]
    shared: Points = field(default_factory=dict)
    release: str | None = None
    watt_on: str = "axle"
    pinion_angle: float = 0.0


def spin_axis(side: int, camber: float, toe: float) -> Array:
    """The outboard spin axis of a wheel with this camber and toe, in degrees."""
    camber, toe = math.radians(camber), math.radians(toe)
    return np.array([math.cos(camber) * math.sin(toe), side * math.cos(camber) * math.cos(toe), -math.sin(camber)])


def alignment(side: int, spin: Array) -> tuple[float, float]:
    """The camber and toe of an outboard spin axis, in degrees."""
    return -math.degrees(math.asin(spin[2])), math.degrees(math.atan2(spin[0], side * spin[1]))


def up_the_wheel(spin: Array) -> Array:
    """The direction from the contact centre to the wheel centre."""
    direction = np.array([0.0, 0.0, 1.0]) - spin[2] * spin
    return direction / np.linalg.norm(direction)
