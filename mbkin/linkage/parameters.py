"""Reading and changing the numbers at parameter paths, whether the model states them or its drawing gives them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from mbkin.errors import ModelError
from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.rotations import rotate, transpose, turned_parameters
from mbkin.geometry.vectors import Array, cross, dot, sub, unit
from mbkin.joints import Screw
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.redraw import stated_frames
from mbkin.model.description import Described, Description
from mbkin.model.parameter_paths import Parameter, parse, parse_changes
from mbkin.model.wheels import to_iso
from mbkin.schema import LARGEST_NUMBER, FrozenDict

# A path's last word for one half of a joint's pair, and the key that holds the pair.
_HALVES = {"axis1": ("axes", 0), "axis2": ("axes", 1), "frame1": ("frames", 0), "frame2": ("frames", 1)}


def whole_value(mechanism: Description, parameter: Parameter) -> Any:
    """A length, or a tuple of components, whether the model states it or the drawing gives it."""
    linkage = linkage_of(mechanism)
    drawing = linkage.drawing
    if parameter.section == "points":
        return mechanism.points[parameter.names[0]]
    name, key = parameter.names
    if parameter.section == "forces":
        value = getattr(mechanism.forces[name], key)
        for axis, own in zip(parameter.axes, value if parameter.axes else (), strict=True):
            if isinstance(own, tuple) and parameter.component in (None, axis):
                raise ModelError(f"{str(parameter)!r} is given by a table, so it is no single number")
        return value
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


def value_at(mechanism: Description, path: str) -> float | Array:
    """The number, or array of numbers, at a path."""
    parameter = parse(mechanism, path)
    value = whole_value(mechanism, parameter)
    if parameter.component:
        return float(value[parameter.axes.index(parameter.component)])
    return np.array(value) if parameter.axes else float(value)


def _with(model: Any, **fields: Any) -> Any:
    return BaseModel.model_copy(model, update=fields)  # not validated


def _changed_joint(mechanism: Description, joint: Any, parameter: Parameter, value: Any) -> Any:
    name, key = parameter.names
    field, side = _HALVES.get(key, (key, None))
    if field in joint.length_keys or (getattr(joint, field) is not None and side is None):
        return _with(joint, **{key: value})

    linkage = linkage_of(mechanism)
    if getattr(joint, field) is None and joint.frames is None:
        if any(getattr(joint, k, None) is not getattr(mechanism.joints[name], k, None) for k in ("axis", "axes")):
            raise ModelError(f"the direction of {name!r} is changed in two ways at once")
        joint = _with(joint, **stated_frames(linkage.joints[name], linkage.drawing))
        if isinstance(joint, Screw) and joint.offset is None:  # with frames, its default would not be the drawing's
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


def _on_each_side(mechanism: Description, changes: Mapping[Parameter, Any]) -> Iterator[tuple[Parameter, Any]]:
    """The right side takes the mirror image of the left's change, so whatever sets the two apart is kept."""
    for parameter, value in changes.items():
        if not parameter.mirror:
            yield parameter, value
            continue
        lateral = "xyz"[np.abs(to_iso(mechanism.vehicle.axes)[1]).argmax()]
        parts = parameter.components()
        for part, number in zip(parts, value if len(parts) > 1 else [value], strict=True):
            (left, right), sign = part.sides(), -1 if part.component == lateral and part.section != "forces" else 1
            yield left, number
            yield right, sign * number + (number_at(mechanism, right) - sign * number_at(mechanism, left))


def changed(mechanism: Described, changes: Mapping[Parameter, Any]) -> Described:
    """A copy with new values, not validated, so that a value may also be an array of many designs."""
    wholes: dict[Parameter, Any] = {}
    for parameter, value in _on_each_side(mechanism, changes):
        if parameter.component:
            parts = list(wholes.get(parameter.whole) or whole_value(mechanism, parameter))
            parts[parameter.axes.index(parameter.component)] = value
            value = tuple(parts)
        wholes[parameter.whole] = value

    points, bodies, joints = dict(mechanism.points), dict(mechanism.bodies), dict(mechanism.joints)
    forces = dict(mechanism.forces)
    for parameter, value in wholes.items():
        name, key = parameter.names[0], parameter.names[-1]
        if parameter.section == "points":
            points[name] = value
        elif parameter.section == "bodies":
            bodies[name] = _with(bodies[name], points={**bodies[name].own_points, key: value})
        elif parameter.section == "forces":
            forces[name] = _with(forces[name], **{key: value})
        else:
            joints[name] = _changed_joint(mechanism, joints[name], parameter, value)
    sections: dict[str, Any] = {"points": points, "bodies": bodies, "joints": joints, "forces": forces}
    return _with(mechanism, **{key: FrozenDict(own) for key, own in sections.items()})


def replaced(mechanism: Described, changes: Mapping[str, Any]) -> Described:
    """The mechanism redrawn with the changes."""
    parsed = parse_changes(mechanism, changes)
    draft = changed(mechanism, parsed)
    if all(key.section == "points" and np.abs(value).max() < LARGEST_NUMBER for key, value in parsed.items()):
        return draft._valid_geometry()  # nothing else can have become invalid
    # As plain data, since pydantic would take the unchecked parts on trust.
    sections = ((key, getattr(mechanism, key), getattr(draft, key)) for key in ("bodies", "joints", "forces"))
    return draft.model_copy(
        update={key: {n: own if own is old[n] else dict(own) for n, own in new.items()} for key, old, new in sections}
    )


def number_at(mechanism: Description, parameter: Parameter) -> float:
    value = whole_value(mechanism, parameter)
    return float(value[parameter.axes.index(parameter.component)] if parameter.component else value)
