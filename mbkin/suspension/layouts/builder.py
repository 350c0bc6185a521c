"""Builders that assemble a suspension's model data, one corner at a time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from mbkin.errors import ModelError
from mbkin.geometry.vectors import Array, cross, dot, norm, sub

Points = Mapping[str, Array]
CHASSIS = "chassis"
ON_DAMPER = "damper"  # the host of a spring whose seats are the damper's own
_AXLE_BODIES = ("axle", "rack", "tbar_head")


def damper_ends(points: Points) -> tuple[str, str] | None:
    """The names of the damper's ends, or else of the strut's: the chassis's end first."""
    return next(
        (ends for ends in (("damper_inner", "damper_outer"), ("strut_top", "strut_lower")) if ends[1] in points), None
    )


class Leg(NamedTuple):
    """A length within a body, from `inner` to `outer`."""

    body: str
    inner: str
    outer: str


@dataclass
class ModelData:
    """The sections of a model under construction, and the `legs`: adjustable lengths that are not joints."""

    points: dict[str, Any] = field(default_factory=dict)
    bodies: dict[str, dict[str, Any]] = field(default_factory=dict)
    joints: dict[str, dict[str, Any]] = field(default_factory=dict)
    forces: dict[str, dict[str, Any]] = field(default_factory=dict)
    measures: dict[str, dict[str, Any]] = field(default_factory=dict)
    wheels: dict[str, dict[str, Any]] = field(default_factory=dict)
    vehicle: dict[str, Any] = field(default_factory=dict)
    legs: dict[str, Leg] = field(default_factory=dict)

    def add_local_point(self, body: str, name: str, coordinates: Iterable[float]) -> None:
        """Give a body a point of its own, which is not a hardpoint."""
        self.bodies.setdefault(body, {})[name] = [float(value) for value in coordinates]

    def add_guide(self, name: str, kind: str, bodies: tuple[str, str], at: Iterable[float], axis: Any) -> None:
        """A joint at a place that is no hardpoint."""
        for body in bodies:
            self.add_local_point(body, name, at)
        self.add_joint(name, kind, bodies, name, axis=axis)

    def add_joint(self, name: str, kind: str, bodies: tuple[str, str], at: Any, **keys: Any) -> None:
        self.joints[name] = {"type": kind, "bodies": bodies, "at": at, **keys}

    def add_rod(self, name: str, *ends: str) -> None:
        """Between two points that are on their bodies already, such as one of each side."""
        (first, start), (second, end) = (address.split(".") for address in ends)
        self.add_joint(name, "distance", (first, second), (start, end))

    def declare(self, key: str, position: str, value: Any) -> None:
        """Declare a part of an axle in the model's `vehicle` section, which the metrics read."""
        self.vehicle.setdefault(key, {})[position] = value

    def to_dict(self) -> dict[str, Any]:
        bodies = {name: {"points": own if any(own.values()) else tuple(own)} for name, own in self.bodies.items()}
        keys = ("points", "joints", "forces", "measures", "wheels", "vehicle")
        return {"bodies": bodies} | {key: getattr(self, key) for key in keys}


class LinkageBuilder:
    """Adds one corner's parts, or an axle's shared parts, to a model, with a suffix on each name.

    `hosts` gives the body that carries each mounted point. An axle's builder has those of its wheels as its `sides`.
    """

    def __init__(
        self, model: ModelData, points: Points, hosts: Mapping[str, str], suffix: str, axle_suffix: str
    ) -> None:
        self.sides, self.position, self.carrier = list[LinkageBuilder](), "", ""
        self.model, self.points, self.hosts, self.suffix, self.axle_suffix = model, points, hosts, suffix, axle_suffix
        self._xyz = {name: point.tolist() for name, point in points.items()}  # floats are faster than small arrays
        self._tolerance = 1e-9 * max(map(abs, chain.from_iterable(self._xyz.values())), default=0.0)

    def body(self, name: str) -> str:
        return name if name == CHASSIS else name + (self.axle_suffix if name in _AXLE_BODIES else self.suffix)

    @property
    def rack_driver(self) -> str:
        """The name of the measure that drives this axle's rack. The front's has no suffix."""
        return self.body("rack").removesuffix("_front")

    def add_point(self, body: str, point: str) -> str:
        """Put a hardpoint on a body, and give its full name."""
        name = point + self.suffix
        self.model.points[name] = self._xyz[point]
        self.model.bodies.setdefault(self.body(body), {})[name] = None
        return name

    def address(self, body: str, point: str) -> str:
        return f"{self.body(body)}.{self.add_point(body, point)}"

    def mounted(self, point: str) -> str:
        return self.address(self.hosts[point], point)

    def direction(self, start: str, end: str, what: str) -> Array:
        self.require_distinct(start, end, f"{what} has no axis")
        return (self.points[end] - self.points[start]) / math.dist(self._xyz[start], self._xyz[end])

    def require_distinct(self, first: str, second: str, what: str) -> None:
        if math.dist(self._xyz[first], self._xyz[second]) <= self._tolerance:
            raise ModelError(f"{first + self.suffix!r} and {second + self.suffix!r} coincide, so {what}")

    def require_off_line(self, point: str, first: str, second: str, what: str) -> None:
        along, out = sub(self._xyz[second], self._xyz[first]), sub(self._xyz[point], self._xyz[first])
        if norm(cross(along, out)) <= 1e-9 * dot(along, along):
            line = f"{first + self.suffix!r} and {second + self.suffix!r}"
            raise ModelError(f"{point + self.suffix!r} is on the line through {line}, so {what}")

    def joint(self, name: str, kind: str, bodies: tuple[str, str], at: str | tuple[str, str], **keys: Any) -> None:
        first, second = map(self.add_point, bodies, (at, at) if isinstance(at, str) else at)
        ends = first if first == second else (first, second)
        self.model.add_joint(name + self.suffix, kind, (self.body(bodies[0]), self.body(bodies[1])), ends, **keys)

    def rod(self, name: str, bodies: tuple[str, str], at: tuple[str, str]) -> None:
        self.require_distinct(*at, f"the link {name!r} has no length")
        self.joint(name, "distance", bodies, at)

    def hinge(self, parent: str, body: str, first: str, second: str) -> None:
        """A ball at one pivot and a sliding ball at the other.

        That moves as a revolute joint does, but each pivot has its own load and, as built, its own tolerance.
        """
        self.require_distinct(first, second, f"{body!r} has no axis to turn about")
        axis = self.add_point(body, first), self.add_point(body, second)
        self.joint(first, "spherical", (parent, body), first)
        self.joint(second, "spherical_translational", (parent, body), second, axis=axis)

    def leg(self, name: str, body: str, *points: str) -> None:
        self.model.legs[name + self.suffix] = Leg(self.body(body), *(point + self.suffix for point in points))

    def length(self, name: str, bodies: tuple[str, str], at: tuple[str, str]) -> str:
        """Measure the distance between two points, and give the measure's name."""
        self.require_distinct(*at, f"there is no {name.replace('_', ' ')}")
        self.model.measures[name + self.suffix] = {"type": "distance", "points": [*map(self.address, bodies, at)]}
        return name + self.suffix
