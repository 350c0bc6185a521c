"""Parameter paths: the names by which a model's numbers are read and changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from mbkin.errors import ModelError, listing, unknown_name
from mbkin.geometry.numbers import vanishes
from mbkin.geometry.rotations import rotate, transpose, turned_parameters
from mbkin.geometry.vectors import Array, cross, dot, sub, unit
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
    joint: Any = placed.joint
    spelling = joint.axis if field == "axis" else joint.axes and joint.axes[side]
    return spelling if spelling and len(spelling) == 3 else placed.frames[side][joint.axis_columns[side]]


def value_at(mechanism: Mechanism, path: str) -> float | Array:
    """The number, or array of numbers, at a path."""
    parameter = parse(mechanism, path)
    value = whole_value(mechanism, parameter)
    if parameter.component:
        return float(value[parameter.axes.index(parameter.component)])
    return np.array(value) if parameter.axes else float(value)


def _with(model: Any, **fields: Any) -> Any:
    return BaseModel.model_copy(model, update=fields)  # not validated


def _changed_joint(mechanism: Mechanism, joint: Any, parameter: Parameter, value: Any) -> Any:
    name, key = parameter.names
    field, side = _HALVES.get(key, (key, None))
    if field in joint.length_keys or (getattr(joint, field) is not None and side is None):
        return _with(joint, **{key: value})

    linkage = linkage_of(mechanism)
    if getattr(joint, field) is None and joint.frames is None:
        if any(getattr(joint, k, None) is not getattr(mechanism.joints[name], k, None) for k in ("axis", "axes")):
            raise ModelError(f"the direction of {name!r} is changed in two ways at once")
        joint = _with(joint, **stated_frames(linkage.joints[name], linkage.drawing))
        if getattr(joint, "offset", 0.0) is None:  # with frames, a screw's default would no longer be the drawing's
            joint = _with(joint, offset=whole_value(mechanism, Parameter("joints", (name, "offset"))))
    if getattr(joint, field) is not None:
        pair = list(getattr(joint, field))
        pair[side or 0] = value
        return _with(joint, **{field: tuple(pair)})

    # An axis of a joint that has frames: they take the shortest turn to it.
    old, new = unit(whole_value(mechanism, parameter)), unit(value)
    if vanishes(1.0 + dot(old, new), 1e-12):
        raise ModelError(f"{name!r} has frames, so reversing its axis leaves their turn open. Set its frames.")
    frames = list(joint.frames)
    for end in (0, 1) if side is None else (side,):
        back = transpose(linkage.drawing.rotations[linkage.joints[name].bodies[end]])
        frames[end] = turned_parameters((1.0 + dot(old, new), rotate(back, cross(old, new))), frames[end])
    return _with(joint, frames=tuple(frames))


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
        else:
            joints[name] = _changed_joint(mechanism, joints[name], parameter, value)
    return _with(mechanism, points=points, bodies=bodies, joints=joints)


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


def parse_changes(mechanism: Mechanism, changes: Mapping[str, Any]) -> dict[Parameter, Any]:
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


def replaced(mechanism: Mechanism, changes: Mapping[str, Any]) -> Mechanism:
    """The mechanism redrawn with the changes."""
    draft = changed(mechanism, parse_changes(mechanism, changes))
    # As plain data, since pydantic would take the unchecked parts on trust.
    bodies = {name: body if body is mechanism.bodies[name] else dict(body) for name, body in draft.bodies.items()}
    joints = {name: joint if joint is mechanism.joints[name] else dict(joint) for name, joint in draft.joints.items()}
    return draft.model_copy(update={"bodies": bodies, "joints": joints})
