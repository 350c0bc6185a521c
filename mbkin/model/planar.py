"""The planar shorthand, and its expansion into the keys of an ordinary model."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, TypeAdapter, ValidationError

from mbkin.errors import Location, listing, unknown_name
from mbkin.joints.base import Length
from mbkin.model.link_lengths import Points, closed_points, four_bar_sketch
from mbkin.schema import Frozen, FrozenDict, Interval, Name, Named, Number, Pair, PlaneVector, Table, fault

_LETTERS = {"x": 1 + 0j, "y": 1j, "-x": -1 + 0j, "-y": -1j}
_NUMBER = TypeAdapter(Number)
_VECTOR_KEYS = ("axis", "towards", "face", "x_axis", "force", "gravity", "center_of_mass")


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and len(value) == 2


def _number(value: Any) -> float | None:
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


class _Shorthand(Frozen):
    """The keys that the shorthand reads. All others mean what they do in any model."""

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
        numbers = [x for x in map(_number, value) if x is not None] if _is_pair(value) else []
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
            return self.ground, _LETTERS[given]
        if vector := self.vector(given):
            if not any(vector):
                raise fault(where, "the direction is a zero vector")
            return self.ground, complex(*vector[:2])
        if given[0] == given[1] or not (others := [own for own in self.holders(*given) if own != body]):
            raise fault(where, f"{listing(given)} must be two points of the body that it slides on")
        return others[0], given

    def placed_points(self) -> Points:
        lengths, sketch = self.stated_lengths(), {name: complex(*place) for name, place in self.points.items()}
        sketch = sketch or four_bar_sketch(self.bodies, self.ground, lengths) or {}
        for body, names in self.bodies.items():
            for name in (name for name in names if name not in sketch):
                advice = ". Only a four-bar with all four lengths needs no 'points'." * bool(lengths)
                raise fault(("bodies", body), unknown_name("point", name, sketch).rstrip(".") + advice)
            if not names or len({*names}) < len(names):
                raise fault(("bodies", body), "a body needs at least one point, and lists each once")
        guides = {body: self.guide(body)[1] for body in self.sliders}
        return closed_points(sketch, self.bodies, self.ground, lengths, guides) if lengths else sketch


def _in_space(short: _Shorthand, keys: Any) -> Any:
    """The same keys with z = 0 in their vectors."""
    if not isinstance(keys, Mapping):
        return keys
    found: dict[str, Any] = {key: (key in _VECTOR_KEYS and short.vector(own)) or own for key, own in keys.items()}
    if isinstance(curve := found.get("curve"), list | tuple | np.ndarray):
        found["curve"] = [[*point, 0.0] if _is_pair(point) else point for point in curve]
    if (inertia := _number(found.get("inertia"))) is not None:
        found["inertia"] = [inertia / 2, inertia / 2, inertia]
    return found


def _section(short: _Shorthand, data: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(section := data.get(key, {}), Mapping):
        raise fault((key,), f"expected keys with values, but got {section!r}")
    return {name: _in_space(short, keys) for name, keys in section.items()}


def _with_axis(joint: Any) -> Any:
    needs_axis = isinstance(joint, Mapping) and str(joint.get("type")) in ("revolute", "cam")
    return joint | {"axis": "z"} if needs_axis and not joint.keys() & {"axis", "axes", "frames"} else joint


def _add(section: dict[str, Any], name: str, keys: dict[str, Any], where: Location) -> None:
    if name in section:
        raise fault(where, f"the shorthand makes a joint named {name!r}, and so that name is taken")
    section[name] = keys


def _joints(short: _Shorthand, joints: dict[str, Any], carried: dict[str, list[str]]) -> None:
    for point in dict.fromkeys(name for names in short.bodies.values() for name in names):
        first, *others = short.holders(point)
        for body in others:
            hinge = {"type": "revolute", "bodies": [first, body], "at": point, "axis": "z"}
            _add(joints, name := point if len(others) == 1 else f"{point}_{body}", hinge, ("joints", name))
    for body in short.sliders:
        (guide, along), point = short.guide(body), short.bodies[body][0]
        if point in carried[guide]:
            raise fault(("sliders", body), f"it is hinged to {guide!r} at {point!r}, so it cannot slide on it")
        carried[guide].append(point)
        line = [along.real, along.imag, 0.0] if isinstance(along, complex) else [f"{guide}.{own}" for own in along]
        axis = next((letter for letter, own in _LETTERS.items() if own == along), line)
        _add(joints, body, {"type": "prismatic", "bodies": [guide, body], "at": point, "axis": axis}, ("sliders", body))


def _measure(short: _Shorthand, name: str, joints: dict[str, Any]) -> dict[str, Any] | None:
    """What a name stands for: a slider's travel, a link's angle, a hinge's turn, or the distance A-B."""
    if name in short.bodies and name != short.ground and name not in short.sliders:
        points = sorted(short.bodies[name], key=lambda point: point not in short.bodies[short.ground])
        if len(points) == 1:
            return {"type": "orientation", "body": name, "angle": "yaw"}
        return {"type": "projected_angle", "line": [f"{name}.{own}" for own in points[:2]], "axis": "x", "towards": "y"}
    if name in joints:
        return {"type": "joint", "joint": name}
    pair = short.pair(name)
    return pair and {"type": "distance", "points": [f"{short.holders(own)[0]}.{own}" for own in pair]}


def _measures(short: _Shorthand, given: dict[str, Any], joints: dict[str, Any]) -> dict[str, Any]:
    links = [body for body, own in short.bodies.items() if body in short.sliders or len(own) > 1]
    found: dict[str, Any] = {
        name: _measure(short, name, joints) for name in (*short.drivers, *links, *short.ranges)
    } | given
    for key in ("drivers", "ranges"):
        for name in (name for name in getattr(short, key) if found[name] is None):
            valid = [*(body for body in short.bodies if body != short.ground), *joints, *given]
            raise fault((key, name) if key == "ranges" else (key,), unknown_name("name", name, dict.fromkeys(valid)))
    ranges = {name: dict(found[name]) | {"range": ends} for name, ends in short.ranges.items()}
    return {name: keys for name, keys in (found | ranges).items() if name in given or keys is not None}


def expanded(data: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """A model with the `known` keys, for one in the shorthand."""
    data = {key: value for key, value in data.items() if value is not None and key != "planar"}
    for key in (key for key in data if key not in {*known, *_Shorthand.model_fields, "driver"}):
        raise fault((key,), unknown_name("key", key, {*known, *_Shorthand.model_fields, "driver"}))
    if {"driver", "drivers"} <= data.keys():
        raise fault(("driver",), "give 'driver' or 'drivers', but not both")
    drivers = data.pop("driver", data.get("drivers", ()))
    data["drivers"] = [drivers] if isinstance(drivers, str | int) else drivers
    short = _Shorthand.model_validate({key: data[key] for key in _Shorthand.model_fields if key in data})
    if short.ground not in short.bodies:
        raise fault(("bodies",), f"'ground' names the fixed body: {unknown_name('body', short.ground, short.bodies)}")

    points, carried = short.placed_points(), {body: [*names] for body, names in short.bodies.items()}
    _joints(short, joints := {name: _with_axis(own) for name, own in _section(short, data, "joints").items()}, carried)
    bodies = {
        str(name): own if isinstance(own, Mapping) else {} for name, own in _section(short, data, "bodies").items()
    }
    for name in (name for name, own in bodies.items() if short.lengths and isinstance(own.get("center_of_mass"), list)):
        raise fault(("bodies", name, "center_of_mass"), "'lengths' moves the points, so name one of those here")
    return {key: own for key, own in _in_space(short, data).items() if key in known} | {
        "points": {name: (own.real, own.imag, 0.0) for name, own in points.items()},
        "bodies": {name: {**bodies[name], "points": names} for name, names in carried.items()},
        "joints": joints,
        "forces": _section(short, data, "forces"),
        "measures": _measures(short, _section(short, data, "measures"), joints),
    }
