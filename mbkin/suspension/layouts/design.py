"""A resolved suspension design: checked, in ISO axes, and with every default applied."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.model.wheels import ISO
from mbkin.suspension.layouts.builder import ON_DAMPER, LinkageBuilder, Points, damper_ends
from mbkin.suspension.layouts.compliance import Compliance

SIDES = {1: "left", -1: "right"}


@dataclass(frozen=True)
class Layout:
    """A kind of suspension.

    `points` are needed for each wheel and `shared` once for a solid axle. Each tuple in `optional` is given whole or
    not at all. `hosts` are the bodies that can carry a damper, the usual one first. `links` are those of
    an over-constrained axle, one of which is released. `add_linkage` is called for each wheel, then for `shared`.
    """

    name: str
    summary: str
    points: tuple[str, ...]
    add_linkage: Callable[[LinkageBuilder], None]
    hosts: tuple[str, ...]
    carrier: str = "upright"
    position: str = "front"
    steering_axis: tuple[tuple[str, str], ...] = ()
    optional: tuple[tuple[str, ...], ...] = ()
    shared: tuple[str, ...] = ()
    links: tuple[str, ...] = ()

    @property
    def is_solid(self) -> bool:
        return self.carrier == "axle"


@dataclass(frozen=True)
class CornerDesign:
    """`side` is 1 on the left and -1 on the right. `hosts` gives the body that carries each attachment's point."""

    side: int
    points: Points
    camber: float
    toe: float
    radius: float | None
    hosts: Mapping[str, str]

    def moved(self, points: dict[str, Array]) -> Self:
        """With these points. The seats of a spring on the damper keep their distances from its ends."""
        ends = damper_ends(points) if self.hosts.get("spring_outer") == ON_DAMPER else None
        for seat, end in zip(("spring_inner", "spring_outer"), ends or (), strict=False):
            old, new = (np.subtract(*(at[name] for name in ends or ())) for at in (self.points, points))
            if np.array_equal(points[seat], self.points[seat]):
                along = (points[seat] - self.points[end]) @ old / np.linalg.norm(old)
                points[seat] = points[end] + along * new / np.linalg.norm(new)
        return replace(self, points=points)

    @property
    def spin(self) -> Array:
        """The spin axis, outboard."""
        if "spindle" not in self.points:
            return spin_axis(self.side, self.camber, self.toe)
        line = self.points["spindle"] - self.points["wheel_center"]
        return line / math.copysign(float(np.linalg.norm(line)), self.side * line[1])


@dataclass(frozen=True)
class AxleDesign:
    """One corner alone, or the left and the right."""

    layout: Layout
    position: str
    corners: tuple[CornerDesign, ...]
    shared: Points = field(default_factory=dict)
    release: str | None = None
    watt_on: str = "axle"
    pinion_angle: float = 0.0

    def ground_position(self) -> tuple[float, float]:
        """Its x coordinate, and the height of the ground under it."""
        centers = [c.points["wheel_center"] for c in self.corners]
        heights = [(c.points["wheel_center"] - (c.radius or 0.0) * wheel_up_direction(c.spin))[2] for c in self.corners]
        return float(np.mean(centers, axis=0)[0]), float(np.mean(heights))


@dataclass(frozen=True)
class Design:
    """A corner, an axle or two axles. `vehicle` holds the figures of the whole car that were given."""

    axles: tuple[AxleDesign, ...]
    units: str
    vehicle: Mapping[str, float]
    force_unit: str = "N"
    input_axes: str = field(default=ISO, compare=False)
    compliance: Compliance | None = None

    def ground_height_notes(self) -> Iterator[str]:
        """A note if the two axles' tyres stand at different heights, as they can after a wheel centre is moved."""
        step = self.axles[0].ground_position()[1] - self.axles[-1].ground_position()[1]
        if abs(step) > 1e-3 * abs(self.axles[0].corners[0].points["wheel_center"][1]):
            yield (
                f"The front tyres stand {step:.3g} {self.units} above the rear ones. "
                "Build the vehicle again to level it."
            )

    def axle_suffix(self, axle: AxleDesign) -> str:
        return f"_{axle.position}" if len(self.axles) > 1 else ""

    def suffix(self, axle: AxleDesign, side: int) -> str:
        if len(self.axles) > 1:
            return f"_{axle.position[0]}{SIDES[side][0]}"
        return f"_{SIDES[side]}" if len(axle.corners) > 1 else ""

    def corners(self) -> Iterator[tuple[str, AxleDesign, CornerDesign]]:
        """Each wheel's name, axle and corner."""
        for axle in self.axles:
            for corner in axle.corners:
                yield self.suffix(axle, corner.side)[1:] or "wheel", axle, corner

    def moved(self, points: Mapping[str, Array]) -> Self:
        """The design with other coordinates for the hardpoints named, as the mechanism names them."""

        def taken(own: Mapping[str, Array], suffix: str) -> dict[str, Array]:
            return {name: points.get(name + suffix, point) for name, point in own.items()}

        axles = []
        for axle in self.axles:
            corners = tuple(c.moved(taken(c.points, self.suffix(axle, c.side))) for c in axle.corners)
            axles.append(replace(axle, corners=corners, shared=taken(axle.shared, self.axle_suffix(axle))))
        return replace(self, axles=tuple(axles))


def spin_axis(side: int, camber: float, toe: float) -> Array:
    """The outboard spin axis of a wheel with this camber and toe, in degrees."""
    camber, toe = math.radians(camber), math.radians(toe)
    return np.array([math.cos(camber) * math.sin(toe), side * math.cos(camber) * math.cos(toe), -math.sin(camber)])


def alignment(side: int, spin: Array) -> tuple[float, float]:
    """The camber and toe of an outboard spin axis, in degrees."""
    return -math.degrees(math.asin(spin[2])), math.degrees(math.atan2(spin[0], side * spin[1]))


def wheel_up_direction(spin: Array) -> Array:
    """The direction from the contact centre to the wheel centre."""
    direction = np.array([0.0, 0.0, 1.0]) - spin[2] * spin
    return direction / np.linalg.norm(direction)
