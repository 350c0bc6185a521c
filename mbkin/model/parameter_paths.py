"""Parameter paths: the names by which a model's numbers are read and changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, ModelError, listing, unknown_name
from mbkin.model.description import Description

_XYZ, _EULER = ("x", "y", "z"), ("e0", "e1", "e2", "e3")


class Parameter(NamedTuple):
    """A shared point, a body's point or a joint's key; whole, or one `component` of it."""

    section: str
    names: tuple[str, ...]
    component: str | None = None

    def __str__(self) -> str:
        return ".".join((self.section, *self.names, *filter(None, [self.component])))

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the whole value's components; none for a length."""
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


def joint_keys(joint: Any) -> list[str]:
    """The last words of a joint's paths."""
    directions = getattr(joint, "direction_keys", ())
    keys = [*joint.length_keys, *["axis"] * ("axis" in directions), *["axis1", "axis2"] * ("axes" in directions)]
    return keys + ["frame1", "frame2"] * ("frames" in type(joint).model_fields)


def _readings(mechanism: Description, words: list[str]) -> Iterator[Parameter]:
    """Every parameter that the words could mean."""
    head, key = words[0], words[1] if len(words) > 1 else None
    found = [(Parameter("points", (head,)), words[1:])] if head in mechanism.points else []
    if key and head in mechanism.bodies and key in mechanism.bodies[head].points:
        found.append((Parameter("bodies", (head, key)), words[2:]))
    if key and head in mechanism.joints and key in joint_keys(mechanism.joints[head]):
        found.append((Parameter("joints", (head, key)), words[2:]))
    for parameter, rest in found:
        if not rest:
            yield parameter
        elif len(rest) == 1 and rest[0] in parameter.axes:
            yield parameter._replace(component=rest[0])


def all_paths(mechanism: Description) -> list[str]:
    """The short path of every whole parameter."""
    paths = list(mechanism.points)
    paths += [f"{name}.{point}" for name, body in mechanism.bodies.items() for point in body.points]
    return paths + [f"{name}.{key}" for name, joint in mechanism.joints.items() for key in joint_keys(joint)]


def parse(mechanism: Description, path: str) -> Parameter:
    """The one parameter that a path names."""
    words = str(path).split(".")
    readings = [found for found in _readings(mechanism, words[1:] or [""]) if found.section == words[0]]
    readings = readings or list(_readings(mechanism, words))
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
    parsed: dict[Parameter, Any] = {}
    for path, value in changes.items():
        parameter = parse(mechanism, path)
        if any(other in parsed for other in (parameter, parameter.whole, *parameter.components())):
            raise ModelError(f"the parameter {str(parameter)!r} is changed twice")
        parsed[parameter] = _numbers(path, parameter, value)
    return parsed


def components_of(mechanism: Description, paths: Iterable[str]) -> dict[Parameter, str]:
    """The single numbers that the paths stand for, each with its label in the user's spelling."""
    found: dict[Parameter, str] = {}
    for path in paths:
        parameter = parse(mechanism, path)
        for part in parameter.components():
            if part in found:
                raise InputError(f"the parameter {found[part]!r} is named twice")
            found[part] = path if part is parameter else f"{path}.{part.component}"
    return found


def unit_of_parameter(mechanism: Description, parameter: Parameter) -> str:
    return "" if parameter.section == "joints" and parameter.axes else mechanism.units.length
