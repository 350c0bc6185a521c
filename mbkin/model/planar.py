"""The expansion of the planar shorthand into the keys of an ordinary model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.errors import Location, unknown_name
from mbkin.model.link_lengths import Points, carried
from mbkin.model.planar_keys import LETTERS, Shorthand, as_number, is_pair
from mbkin.schema import fault

_VECTOR_KEYS = ("axis", "towards", "face", "x_axis", "force", "gravity", "center_of_mass")


def _in_space(short: Shorthand, keys: Any) -> Any:
    """The same keys with z = 0 in their vectors."""
    if not isinstance(keys, Mapping):
        return keys
    found: dict[str, Any] = {key: (key in _VECTOR_KEYS and short.vector(own)) or own for key, own in keys.items()}
    if isinstance(curve := found.get("curve"), list | tuple | np.ndarray):
        found["curve"] = [[*point, 0.0] if is_pair(point) else point for point in curve]
    if (inertia := as_number(found.get("inertia"))) is not None:
        found["inertia"] = [inertia / 2, inertia / 2, inertia]
    return found


def _section(short: Shorthand, data: Mapping[str, Any], key: str) -> dict[str, Any]:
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


def _joints(short: Shorthand, joints: dict[str, Any], listed: dict[str, list[str]]) -> None:
    for point in dict.fromkeys(name for names in short.bodies.values() for name in names):
        first, *others = short.holders(point)
        for body in others:
            hinge = {"type": "revolute", "bodies": [first, body], "at": point, "axis": "z"}
            _add(joints, name := point if len(others) == 1 else f"{point}_{body}", hinge, ("joints", name))
    for body in short.sliders:
        (guide, along), point = short.guide(body), short.bodies[body][0]
        if point in listed[guide]:
            raise fault(("sliders", body), f"it is hinged to {guide!r} at {point!r}, so it cannot slide on it")
        listed[guide].append(point)
        line = [along.real, along.imag, 0.0] if isinstance(along, complex) else [f"{guide}.{own}" for own in along]
        axis = next((letter for letter, own in LETTERS.items() if own == along), line)
        _add(joints, body, {"type": "prismatic", "bodies": [guide, body], "at": point, "axis": axis}, ("sliders", body))


def _measure(short: Shorthand, name: str, joints: dict[str, Any]) -> dict[str, Any] | None:
    """What a name stands for: a slider's travel, a link's angle, a hinge's turn, or the distance A-B."""
    if name in short.bodies and name != short.ground and name not in short.sliders:
        if len(points := short.link_line(name)) == 1:
            return {"type": "orientation", "body": name, "angle": "yaw"}
        return {"type": "projected_angle", "line": [f"{name}.{own}" for own in points], "axis": "x", "towards": "y"}
    if name in joints:
        return {"type": "joint", "joint": name}
    pair = short.pair(name)
    return pair and {"type": "distance", "points": [f"{short.holders(own)[0]}.{own}" for own in pair]}


def _measures(short: Shorthand, given: dict[str, Any], joints: dict[str, Any], points: Points) -> dict[str, Any]:
    links = [body for body, own in short.bodies.items() if body in short.sliders or len(own) > 1]
    found: dict[str, Any] = {
        name: _measure(short, name, joints) for name in (*short.drivers, *links, *short.ranges)
    } | given
    for key in ("drivers", "ranges"):
        for name in (name for name in getattr(short, key) if found[name] is None):
            valid = [*(body for body in short.bodies if body != short.ground), *joints, *given]
            raise fault((key, name) if key == "ranges" else (key,), unknown_name("name", name, dict.fromkeys(valid)))
    ranges = {name: dict(found[name]) | {"range": ends} for name, ends in short.ranges.items()}
    for name in (name for name in ranges if name not in given):
        ranges[name]["zero"] = -(short.turns_into_range(name, points) or 0.0) or None
    return {name: keys for name, keys in (found | ranges).items() if name in given or keys is not None}


def _move_with_bodies(
    short: Shorthand, bodies: dict[str, Any], joints: dict[str, Any], sketch: Points, points: Points
) -> None:
    """Centres of mass and curves are drawn on the sketch too. What is not valid is left for the model to refuse."""

    def moved(place: Any, body: Any) -> Any:
        numbers: Any = [*map(as_number, place)] if isinstance(place, list | tuple | np.ndarray) else []
        if len(numbers) != 3 or None in numbers or str(body) not in short.bodies:
            return place
        at = carried(complex(*numbers[:2]), short.bodies[str(body)], sketch, points)
        return [at.real, at.imag, numbers[2]]

    for name, keys in bodies.items():
        if isinstance(keys.get("center_of_mass"), list):
            if not short.points:
                raise fault(("bodies", name, "center_of_mass"), "with no 'points', name a point that has two 'lengths'")
            keys["center_of_mass"] = moved(keys["center_of_mass"], name)
    for keys in joints.values():
        if isinstance(keys, dict) and isinstance(keys.get("curve"), list) and is_pair(keys.get("bodies")):
            keys["curve"] = [moved(place, keys["bodies"][0]) for place in keys["curve"]]


def expanded(data: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """A model with the `known` keys, for one in the shorthand."""
    data = {key: value for key, value in data.items() if value is not None and key != "planar"}
    for key in (key for key in data if key not in {*known, *Shorthand.model_fields, "driver"}):
        raise fault((key,), unknown_name("key", key, {*known, *Shorthand.model_fields, "driver"}))
    if {"driver", "drivers"} <= data.keys():
        raise fault(("driver",), "give 'driver' or 'drivers', but not both")
    drivers = data.pop("driver", data.get("drivers", ()))
    data["drivers"] = [drivers] if isinstance(drivers, str | int) else drivers
    short = Shorthand.model_validate({key: data[key] for key in Shorthand.model_fields if key in data})
    if short.ground not in short.bodies:
        raise fault(("bodies",), f"'ground' names the fixed body: {unknown_name('body', short.ground, short.bodies)}")

    points = short.placed_points(sketch := short.sketch())
    listed = {body: [*names] for body, names in short.bodies.items()}
    _joints(short, joints := {name: _with_axis(own) for name, own in _section(short, data, "joints").items()}, listed)
    bodies = {
        str(name): own if isinstance(own, Mapping) else {} for name, own in _section(short, data, "bodies").items()
    }
    if short.lengths:
        _move_with_bodies(short, bodies, joints, sketch, points)
    return {key: own for key, own in _in_space(short, data).items() if key in known} | {
        "points": {name: (own.real, own.imag, 0.0) for name, own in points.items()},
        "bodies": {name: {**bodies[name], "points": names} for name, names in listed.items()},
        "joints": joints,
        "forces": _section(short, data, "forces"),
        "measures": _measures(short, _section(short, data, "measures"), joints, points),
    }
