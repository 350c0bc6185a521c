"""The keys of the planar shorthand, and the points that they give."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, TypeAdapter, ValidationError

from mbkin.errors import listing, unknown_name
from mbkin.joints.base import Length
from mbkin.model.link_lengths import Points, closed_points, four_bar_sketches
from mbkin.model.parts import Units
from mbkin.schema import Frozen, FrozenDict, Interval, Name, Named, Number, Pair, PlaneVector, Table, fault

LETTERS = {"x": 1 + 0j, "y": 1j, "-x": -1 + 0j, "-y": -1j}
_NUMBER = TypeAdapter(Number)


def is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and len(value) == 2


def as_number(value: Any) -> float | None:
    """A file gives every value as text."""
    try:
        return _NUMBER.validate_python(value)
    except ValidationError:
        return None


_Guide = Annotated[
    Annotated[Literal["x", "y", "-x", "-y"], Tag("<letter>")] | Annotated[Pair[str], Tag("<pair>")],
    Discriminator(lambda value: "<letter>" if isinstance(value, str) else "<pair>"),
]
_PointList = Annotated[
    tuple[Name, ...], BeforeValidator(lambda body: body.get("points") if isinstance(body, Mapping) else body)
]


class Shorthand(Frozen):
    """The keys that the shorthand reads. All others mean what they do in any model."""

    units: Units = Units()
    ground: Name = "ground"
    points: Named[PlaneVector] = Field(default_factory=FrozenDict)
    bodies: Named[_PointList]
    lengths: Table[Length] = Field(default_factory=FrozenDict)
    sliders: Named[_Guide] = Field(default_factory=FrozenDict)
    ranges: Table[Interval] = Field(default_factory=FrozenDict)
    drivers: tuple[str, ...] = ()

    def holders(self, *points: str) -> list[str]:
        """The bodies that have all those points, the ground first."""
        found = [body for body, own in self.bodies.items() if {*points} <= {*own}]
        return sorted(found, key=self.ground.__ne__)

    def pair(self, name: str) -> tuple[str, str] | None:
        """The two points of a name such as A-B."""
        splits = ((name[:i], name[i + 1 :]) for i, letter in enumerate(name) if letter == "-")
        return next((pair for pair in splits if pair[0] != pair[1] and all(map(self.holders, pair))), None)

    def vector(self, value: Any) -> list[float] | None:
        """Two numbers as a vector in space, unless they are the names of two points of one body."""
        numbers = [x for x in map(as_number, value) if x is not None] if is_pair(value) else []
        is_named = len(numbers) == 2 and numbers[0] != numbers[1] and self.holders(*map(str, value))
        return [*numbers, 0.0] if len(numbers) == 2 and not is_named else None

    def stated_lengths(self) -> dict[frozenset[str], float]:
        found = {}
        for name, length in self.lengths.items():
            if len(ends := self.bodies.get(name) or self.pair(name) or ()) != 2 or not self.holders(*ends):
                problem = (
                    f"it has {len(ends)} points" if name in self.bodies else unknown_name("body", name, self.bodies)
                )
                raise fault(
                    ("lengths", name), f"{problem}. Name a link of two points, or two points of one body as A-B."
                )
            if frozenset(ends) in found:
                raise fault(("lengths", name), f"the length between {listing(ends)} is given twice")
            found[frozenset(ends)] = length
        return found

    def guide(self, body: str) -> tuple[str, complex | tuple[str, str]]:
        """The body on which one slides, and its direction or the two points that give it."""
        given, where = self.sliders[body], ("sliders", body)
        if body not in self.bodies or body == self.ground:
            raise fault(where, unknown_name("moving body", body, [own for own in self.bodies if own != self.ground]))
        if isinstance(given, str):
            return self.ground, LETTERS[given]
        if vector := self.vector(given):
            if not any(vector):
                raise fault(where, "the direction is a zero vector")
            return self.ground, complex(*vector[:2])
        if given[0] == given[1] or not (others := [own for own in self.holders(*given) if own != body]):
            raise fault(where, f"{listing(given)} must be two points of the body that it slides on")
        return others[0], given

    def link_line(self, body: str) -> list[str]:
        """The points that give a link's angle."""
        return sorted(self.bodies[body], key=lambda point: point not in self.bodies[self.ground])[:2]

    def turns_into_range(self, name: str, points: Points) -> float | None:
        """The whole turns that bring a link's angle into its range, in the model's unit; None if none do."""
        if name not in self.bodies or name in self.sliders or len(line := self.link_line(name)) < 2:
            return 0.0
        turn, (low, high) = 2 * np.pi * self.units.per_radian, self.ranges[name]
        angle = np.angle(points[line[1]] - points[line[0]]) * self.units.per_radian
        low, high = -np.inf if low is None else low - 1e-4 * turn, np.inf if high is None else high + 1e-4 * turn
        turns = np.clip(0, np.ceil((low - angle) / turn), np.floor((high - angle) / turn))
        return float(turn * turns) if low <= angle + turn * turns <= high else None

    def sketch(self) -> Points:
        for body, names in self.bodies.items():
            if (not names and body != self.ground) or len({*names}) < len(names):
                raise fault(("bodies", body), "a body needs at least one point, and lists each once")
        if not self.points:
            poses = four_bar_sketches(self.bodies, self.ground, self.stated_lengths())
            within = (own for own in poses if None not in (self.turns_into_range(name, own) for name in self.ranges))
            return next(within, poses[0])
        for body, names in self.bodies.items():
            for name in (name for name in names if name not in self.points):
                raise fault(("bodies", body), unknown_name("point", name, self.points))
        return {name: complex(*place) for name, place in self.points.items()}

    def placed_points(self, sketch: Points) -> Points:
        lengths, guides = self.stated_lengths(), {body: self.guide(body)[1] for body in self.sliders}
        return closed_points(sketch, self.bodies, self.ground, lengths, guides) if lengths else sketch
