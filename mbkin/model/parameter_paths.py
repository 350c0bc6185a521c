"""Parameter paths: the names by which a model's numbers are read and changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, ModelError, listing, unknown_name
from mbkin.model.description import Description

_SIDES = {"": ("_left", "_right"), "_front": ("_fl", "_fr"), "_rear": ("_rl", "_rr")}
_OF_BUSHING = [kind + key for kind in ("", "rotational_") for key in ("stiffness", "preload", "damping")]
_XYZ, _EULER = ("x", "y", "z"), ("e0", "e1", "e2", "e3")


class Parameter(NamedTuple):
    """A shared point, a body's point, or a key of a joint or a force element; whole, or one `component` of it.

    On an axle, one that is named without its side is the left one, and the `mirror` on the right follows it.
    """

    section: str
    names: tuple[str, ...]
    component: str | None = None
    mirror: tuple[str, ...] = ()
    of_bushing: bool = False

    def __str__(self) -> str:
        names = [*map(_without_side, self.names, self.mirror)] or self.names
        return ".".join((self.section, *names, *filter(None, [self.component])))

    def sides(self) -> list[Parameter]:
        """The one or two parameters of the model that it changes."""
        return [self._replace(names=names, mirror=()) for names in (self.names, self.mirror) if names]

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the whole value's components; none for a length."""
        if self.section == "forces":
            return _XYZ * self.of_bushing
        if self.section != "joints" or self.names[1].startswith("axis"):
            return _XYZ
        return _EULER if self.names[1].startswith("frame") else ()

    @property
    def is_link_length(self) -> bool:
        """Whether it must be greater than zero."""
        return self.section == "joints" and self.names[1] == "length"

    @property
    def whole(self) -> Parameter:
        return self._replace(component=None)

    def components(self) -> list[Parameter]:
        """The single numbers that it stands for."""
        return [self] if self.component or not self.axes else [self._replace(component=axis) for axis in self.axes]


def _without_side(left: str, right: str) -> str:
    axles = (left.removesuffix(ends[0]) + axle for axle, ends in _SIDES.items() if left.endswith(ends[0]))
    return left if left == right else next(axles)


def _pairs(word: str) -> list[tuple[str, str]]:
    """What a word may be called on the left and on the right. Both sides share a name such as `chassis`."""
    stems = ((word.removesuffix(axle), ends) for axle, ends in _SIDES.items() if word.endswith(axle))
    return [*((stem + left, stem + right) for stem, (left, right) in stems), (word, word)]


def joint_keys(joint: Any) -> list[str]:
    """The last words of a joint's paths."""
    directions = getattr(joint, "direction_keys", ())
    keys = [*joint.length_keys, *["axis"] * ("axis" in directions), *["axis1", "axis2"] * ("axes" in directions)]
    return keys + ["frame1", "frame2"] * ("frames" in type(joint).model_fields)


def force_keys(element: Any) -> list[str]:
    """Those of its numbers that it states."""
    return [key for key, own in element if isinstance(own, float) or (element.type == "bushing" and key in _OF_BUSHING)]


def _readings(mechanism: Description, words: list[str]) -> Iterator[Parameter]:
    """Every parameter that the words could mean."""
    head, key = words[0], words[1] if len(words) > 1 else None
    found = [(Parameter("points", (head,)), words[1:])] if head in mechanism.points else []
    if key and head in mechanism.bodies and key in mechanism.bodies[head].points:
        found.append((Parameter("bodies", (head, key)), words[2:]))
    if key and head in mechanism.joints and key in joint_keys(mechanism.joints[head]):
        found.append((Parameter("joints", (head, key)), words[2:]))
    if key and head in mechanism.forces and key in force_keys(element := mechanism.forces[head]):
        found.append((Parameter("forces", (head, key), of_bushing=element.type == "bushing"), words[2:]))
    for parameter, rest in found:
        if not rest:
            yield parameter
        elif len(rest) == 1 and rest[0] in parameter.axes:
            yield parameter._replace(component=rest[0])


def _mirrored_readings(mechanism: Description, words: list[str]) -> Iterator[Parameter]:
    """The pairs of points or of lengths that the words could mean, on a model with wheels."""
    for pairs in product(*map(_pairs, words[:3])) if len(mechanism.wheels) > 1 else ():
        lefts, rights = (_readings(mechanism, [*side, *words[3:]]) for side in zip(*pairs, strict=True))
        for left, right in zip(lefts, rights, strict=False):
            if left.section == right.section and not (left.section == "joints" and left.axes):
                yield left._replace(mirror=right.names)


def mirror_pairs(mechanism: Description) -> dict[str, tuple[str, str]]:
    """The shared points that have a left and a right, by their names without a side."""
    stems = ((name.removesuffix(ends[0]), axle, ends) for name in mechanism.points for axle, ends in _SIDES.items())
    pairs = {stem + axle: (stem + left, stem + right) for stem, axle, (left, right) in stems}
    return {
        name: pair
        for name, pair in pairs.items()
        if len(mechanism.wheels) > 1 and mechanism.points.keys() >= {*pair} and name not in mechanism.points
    }


def all_paths(mechanism: Description) -> list[str]:
    """The short path of every whole parameter."""
    paths = list(mechanism.points)
    paths += [f"{name}.{point}" for name, body in mechanism.bodies.items() for point in body.points]
    paths += [f"{name}.{key}" for name, element in mechanism.forces.items() for key in force_keys(element)]
    return paths + [f"{name}.{key}" for name, joint in mechanism.joints.items() for key in joint_keys(joint)]


def parse(mechanism: Description, path: str) -> Parameter:
    """The one parameter that a path names."""
    words = str(path).split(".")
    for read in (_readings, _mirrored_readings):
        readings = [found for found in read(mechanism, words[1:] or [""]) if found.section == words[0]]
        if readings := readings or list(read(mechanism, words)):
            break
    if len(readings) > 1:
        raise ModelError(f"the parameter path {path!r} is ambiguous. Write one of {listing(map(str, readings))}.")
    if not readings:
        paths = all_paths(mechanism)
        carriers = [known for known in paths if known.endswith(f".{words[0]}")]
        raise ModelError(unknown_name("parameter", path, carriers or paths))
    return readings[0]


def _numbers(path: str, parameter: Parameter, value: Any) -> Any:
    axes = () if parameter.component else parameter.axes
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.zeros((0, 0))
    if value is None or numbers.shape != (len(axes),) * bool(axes):
        wanted = f"{len(axes)} numbers ({', '.join(axes)})" if axes else "one number"
        raise ModelError(f"the parameter {path!r} takes {wanted}, but got {value!r:.60}")
    if not np.isfinite(numbers).all() or (axes and parameter.section == "joints" and not numbers.any()):
        raise ModelError(f"the parameter {path!r} must be finite, and a direction not zero, but got {value!r:.60}")
    return tuple(numbers.tolist()) if axes else float(numbers)


def parse_changes(mechanism: Description, changes: Mapping[str, Any]) -> dict[Parameter, Any]:
    """The changes by parameter, with arrays as tuples."""
    if not isinstance(changes, Mapping):
        raise ModelError(f"changes map parameter paths to values, such as {{'B.z': 150}}, but got {changes!r}")
    parsed, seen = dict[Parameter, Any](), set[Parameter]()
    for path, value in changes.items():
        parameter = parse(mechanism, path)
        if seen & (parts := {side for part in parameter.components() for side in part.sides()}):
            raise ModelError(f"the parameter {str(parameter)!r} is changed twice")
        seen |= parts
        parsed[parameter] = _numbers(path, parameter, value)
    return parsed


def components_of(mechanism: Description, paths: Iterable[str]) -> dict[Parameter, str]:
    """The single numbers that the paths stand for, each with its label in the user's spelling."""
    found, seen = dict[Parameter, str](), dict[Parameter, str]()
    for path in paths:
        parameter = parse(mechanism, path)
        for part in parameter.components():
            if twice := [seen[side] for side in part.sides() if side in seen]:
                raise InputError(f"the parameter {twice[0]!r} is named twice")
            found[part] = path if part is parameter else f"{path}.{part.component}"
            seen |= dict.fromkeys(part.sides(), found[part])
    return found


def unit_of_parameter(mechanism: Description, parameter: Parameter) -> str:
    if parameter.section == "forces":
        units, (name, key) = mechanism.units, parameter.names
        is_twist = key.startswith("rotational") or mechanism.forces[name].type == "torsion_spring"
        load, move = (units.torque, units.angle) if is_twist else (units.force, units.length)
        known = {
            "stiffness": f"{load}/{move}",
            "damping": f"{load} s/{move}",
            "preload": load,
            "force": load,
            "mass": "kg",
        }
        return known.get(key.removeprefix("rotational_"), move)
    return "" if parameter.section == "joints" and parameter.axes else mechanism.units.length
