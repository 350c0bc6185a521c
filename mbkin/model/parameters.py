"""Parameter paths: the names by which a model's numbers are read and changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from mbkin.errors import ModelError, listing, unknown_name
from mbkin.geometry.rotations import rotate, transpose
from mbkin.geometry.vectors import Array, sub
from mbkin.model.linkage import linkage_of
from mbkin.model.redraw import stated_frames

if TYPE_CHECKING:
    from mbkin.model.mechanism import Mechanism

_XYZ, _EULER = ("x", "y", "z"), ("e0", "e1", "e2", "e3")
# A path's last word for one half of a joint's pair, and the key that holds the pair.
_HALVES = {"axis1": ("axes", 0), "axis2": ("axes", 1), "frame1": ("frames", 0), "frame2": ("frames", 1)}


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
    def whole(self) -> Parameter:
        return self._replace(component=None)

    def components(self) -> list[Parameter]:
        """The single numbers that it stands for."""
        return [self] if self.component or not self.axes else [self._replace(component=axis) for axis in self.axes]


def joint_keys(joint: Any) -> list[str]:
    """The last words of a joint's paths."""
    keys = list(joint.length_keys)
    keys += ["axis"] if getattr(joint, "axis", None) is not None else []
    keys += ["axis1", "axis2"] if getattr(joint, "axes", None) is not None else []
    return keys + (["frame1", "frame2"] if "frames" in type(joint).model_fields else [])


def _readings(mechanism: Mechanism, words: list[str]) -> Iterator[Parameter]:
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


def all_paths(mechanism: Mechanism) -> list[str]:
    """The short path of every whole parameter."""
    paths = list(mechanism.points)
    paths += [f"{name}.{point}" for name, body in mechanism.bodies.items() for point in body.points]
    return paths + [f"{name}.{key}" for name, joint in mechanism.joints.items() for key in joint_keys(joint)]


def parse(mechanism: Mechanism, path: str) -> Parameter:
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


def whole_value(mechanism: Mechanism, parameter: Parameter) -> Any:
    """A length, or a tuple of components, whether the model states it or the drawing gives it."""
    linkage = linkage_of(mechanism)
    drawing = linkage.drawing
    if parameter.section == "points":
        return mechanism.points[parameter.names[0]]
    name, key = parameter.names
    if parameter.section == "bodies":
        body = mechanism.bodies[name]
        back = transpose(drawing.rotations[drawing.index[name]])
        return body.own_points[key] or rotate(back, sub(mechanism.points[key], body.position))

    placed = linkage.joints[name]
    if key in placed.dimensions:
        return placed.dimensions[key] * drawing.scale.length
    field, side = _HALVES.get(key, (key, 0))
    if field == "frames":
        return (placed.joint.given_frames() or stated_frames(placed, drawing)["frames"])[side]
    spelling = getattr(placed.joint, field) if field == "axis" else getattr(placed.joint, field)[side]
    if len(spelling) == 3:
        return spelling
    return (
        placed.frames[side][2] if field == "axis" else drawing.direction(spelling, placed.bodies[:: 1 - 2 * side], ())
    )


def value_at(mechanism: Mechanism, path: str) -> float | Array:
    """The number, or array of numbers, at a path."""
    parameter = parse(mechanism, path)
    value = whole_value(mechanism, parameter)
    if parameter.component:
        return float(value[parameter.axes.index(parameter.component)])
    return np.array(value) if parameter.axes else float(value)


def _with(model: Any, **fields: Any) -> Any:
    return BaseModel.model_copy(model, update=fields)  # not validated


def changed(mechanism: Mechanism, changes: Mapping[Parameter, Any]) -> Mechanism:
    """A copy with new values, not validated, so that a value may also be an array of many designs."""
    wholes: dict[Parameter, Any] = {}
    for parameter, value in changes.items():
        if parameter.component:
            parts = list(
                whole_value(mechanism, parameter.whole) if parameter.whole not in wholes else wholes[parameter.whole]
            )
            parts[parameter.axes.index(parameter.component)] = value
            value = tuple(parts)
        wholes[parameter.whole] = value

    points, bodies, joints = dict(mechanism.points), dict(mechanism.bodies), dict(mechanism.joints)
    for parameter, value in wholes.items():
        name, key = parameter.names[0], parameter.names[-1]
        if parameter.section == "points":
            points[name] = value
        elif parameter.section == "bodies":
            bodies[name] = _with(bodies[name], points={**bodies[name].own_points, key: value})
        elif key in _HALVES:
            field, side = _HALVES[key]
            if field == "frames" and not joints[name].given_frames():
                linkage = linkage_of(mechanism)
                joints[name] = _with(joints[name], **stated_frames(linkage.joints[name], linkage.drawing))
            pair = list(getattr(joints[name], field))
            pair[side] = value
            joints[name] = _with(joints[name], **{field: tuple(pair)})
        else:
            joints[name] = _with(joints[name], **{key: value})
    return _with(mechanism, points=points, bodies=bodies, joints=joints)


def parse_changes(mechanism: Mechanism, changes: Mapping[str, Any]) -> dict[Parameter, Any]:
    """The changes by parameter, with arrays as tuples."""
    if not isinstance(changes, Mapping):
        raise ModelError(f"changes map parameter paths to values, such as {{'B.z': 150}}, but got {changes!r}")
    parsed: dict[Parameter, Any] = {}
    for path, value in changes.items():
        parameter = parse(mechanism, path)
        if any(other in parsed for other in (parameter, parameter.whole, *parameter.components())):
            raise ModelError(f"the parameter {str(parameter)!r} is changed twice")
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if value is None:
            raise ModelError(f"the parameter {path!r} is given no value")
        wanted = () if parameter.component else parameter.axes
        if (
            wanted
            and not parameter.names[-1].startswith("axis")
            and np.shape(np.array(value, dtype=object)) != (len(wanted),)
        ):
            raise ModelError(
                f"the parameter {path!r} takes {len(wanted)} numbers ({', '.join(wanted)}), but got {value!r}"
            )
        parsed[parameter] = tuple(value) if isinstance(value, list) else value
    return parsed


def replaced(mechanism: Mechanism, changes: Mapping[str, Any]) -> Mechanism:
    """The mechanism redrawn with the changes."""
    draft = changed(mechanism, parse_changes(mechanism, changes))
    # As plain data, since pydantic would take the unchecked parts on trust.
    bodies = {name: body if body is mechanism.bodies[name] else dict(body) for name, body in draft.bodies.items()}
    joints = {name: joint if joint is mechanism.joints[name] else dict(joint) for name, joint in draft.joints.items()}
    return draft.model_copy(update={"bodies": bodies, "joints": joints})
