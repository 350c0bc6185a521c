"""The lines that a designer draws on a suspension: steering axes, and those to the instant and roll centres."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array, stacked
from mbkin.kinematics.derived_outputs import Kinematics
from mbkin.metrics.metric_table import metrics_of, motion_of
from mbkin.model.wheels import to_iso

KINDS = ("steering axis", "front view", "side view")
_FURTHEST = 30.0  # half-tracks: a line to a centre beyond that is cut short


class Construction(NamedTuple):
    """Lines from each of the `starts` to the `end`, in the model's axes. The end is marked if it has a `label`."""

    kind: str
    starts: list[Array]
    end: Array
    label: str = ""


def _of_wheel(posed: Kinematics, name: str) -> Iterator[Construction]:
    """One wheel's construction lines at the first pose, in ISO axes."""
    motion = motion_of(posed, name)
    own = {
        m.quantity: m.function
        for m in metrics_of(posed.mechanism).values()
        if name in m.wheels and (m.wheels == (name,) or m.quantity.startswith("roll_center"))
    }
    center, contact = stacked(motion.center)[0], stacked(motion.contact)[0]

    def value(quantity: str) -> float:
        return float(own[quantity](posed)[0]) if quantity in own else np.nan

    if "caster" in own:
        axis, reach = motion.steering_axis, np.nan_to_num(center[2] - contact[2], nan=0.4 * abs(center[1]))
        ends = [center + np.array([*np.ravel(axis.offset((*center[:2], center[2] + z))), z]) for z in (reach, -reach)]
        yield Construction(KINDS[0], ends[:1], ends[1])
    starts = [start for start in (contact, center) if np.isfinite(start).all()]
    front = np.array([center[0], value("front_view_ic_y"), value("front_view_ic_z")])
    side = np.array([value("side_view_ic_x"), center[1], value("side_view_ic_z")])
    for kind, end in zip(KINDS[1:], (front, side), strict=True):
        share = min(1.0, _FURTHEST * abs(center[1]) / np.linalg.norm(end - center))
        yield Construction(kind, starts, center + share * (end - center), "instant centre" if share == 1 else "")
    if "roll_center_y" in own:
        across = stacked(motion_of(posed, motion.role.mate).contact)[0] - contact
        foot = contact + across * (value("roll_center_y") - motion.chassis.on_chassis(motion.contact)[1][0]) / across[1]
    else:
        foot = contact * (1, 0, 1)
    yield Construction(KINDS[1], [contact], np.add(foot, (0, 0, value("roll_center_height"))), "roll centre")


def constructions(posed: Kinematics) -> Iterator[Construction]:
    """The construction lines that exist at the first pose, in the model's axes."""
    to_model = to_iso(posed.mechanism.vehicle.axes)
    for name in posed.mechanism.wheels:
        with np.errstate(all="ignore"):
            found = [own for own in _of_wheel(posed, name) if np.isfinite([*own.starts, own.end]).all()]
        yield from (own._replace(starts=[at @ to_model for at in own.starts], end=own.end @ to_model) for own in found)
