"""The numbers of a model that its author typed, and so may have rounded."""

from collections.abc import Iterator

import numpy as np

from mbkin.geometry.vectors import norm
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.parameters import whole_value
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter

_MOST_NAMED = 8


def typed_numbers(mechanism: Mechanism) -> dict[Parameter, float]:
    """Each single number, with how far the model's precision lets it change. A direction that is a letter is exact."""
    return {part: allowed for whole, allowed in _wholes(mechanism) for part in whole.components()}


def _wholes(mechanism: Mechanism) -> Iterator[tuple[Parameter, float]]:
    drawing = linkage_of(mechanism).drawing
    length, angle = drawing.allowance.length * drawing.scale.length, drawing.allowance.angle
    for name, body in mechanism.bodies.items():
        for point, local in body.own_points.items():
            yield Parameter("points", (point,)) if local is None else Parameter("bodies", (name, point)), length
    for name, joint in mechanism.joints.items():
        keys = vars(joint)
        yield from ((Parameter("joints", (name, key)), length) for key in joint.length_keys if keys[key] is not None)
        first, second = keys.get("axes") or (None, None)
        for key, spelling in (("axis", keys.get("axis")), ("axis1", first), ("axis2", second)):
            if isinstance(spelling, tuple) and len(spelling) == 3:
                yield Parameter("joints", (name, key)), angle * norm(spelling)
        if joint.given_frames():  # Euler parameters go with half the angle
            yield from ((Parameter("joints", (name, key)), angle / 2) for key in ("frame1", "frame2"))


def spare_points(mechanism: Mechanism) -> set[Parameter]:
    """The points that no joint stands at, or takes its direction from."""
    used = set()
    for joint in mechanism.joints.values():
        spellings = [vars(joint).get("axis"), *(vars(joint).get("axes") or ())]
        ends = [end for one in spellings if isinstance(one, tuple) and len(one) == 2 for end in one]
        used |= {*joint.ends, *(end.rpartition(".")[2] for end in ends)}
    return {key for key in typed_numbers(mechanism) if key.section != "joints" and key.names[-1] not in used}


def changes_text(before: Mechanism, after: Mechanism) -> str:
    """Such as "B by 0.002 mm and hinge.axis by 0.01 deg", the largest changes first."""
    units, parts = before.units, []
    for whole, allowed in dict(_wholes(before)).items():
        old, new = (np.atleast_1d(whole_value(model, whole)) for model in (before, after))
        size, unit = float(np.linalg.norm(new - old)), str(units.length)
        share = size / allowed
        if whole.section == "joints" and whole.axes:
            chord = float(np.linalg.norm(new / np.linalg.norm(new) - old / np.linalg.norm(old)))
            size, unit = chord * units.per_radian * (2 if len(old) == 4 else 1), units.angle
        parts.append((share, f"{'.'.join(whole.names)} by {size:.2g} {unit}"))
    parts.sort(key=lambda part: -part[0])
    changed = [text for share, text in parts if share > 1e-6 * parts[0][0]]
    others = len(changed) - _MOST_NAMED
    return ", ".join(changed[:_MOST_NAMED]) + f", and {others} more by less" * (others > 0)
