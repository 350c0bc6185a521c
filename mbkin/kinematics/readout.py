"""Points, bodies and measures, read from body motions. So they are the same for every formulation."""

from collections.abc import Mapping

import numpy as np

from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.geometry.batch_numbers import side_by_side
from mbkin.geometry.frames import (
    ALPHA,
    AXES,
    MOTION_SLOTS,
    OMEGA,
    POSE_SLOTS,
    VELOCITY,
    get,
    point_jet,
    rotation_of,
)
from mbkin.geometry.rotations import IDENTITY, rotate
from mbkin.geometry.vectors import Array, Vec, add, cross, scale, stacked
from mbkin.joints.basic_constraints import NOT_FROM_POSE
from mbkin.joints.coordinates import read, read_rates, vectors_of
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.linkage.scalars import ScaledMeasure
from mbkin.model.cache import cached_property

_PICKS = np.eye(3 * POSE_SLOTS).reshape(POSE_SLOTS, 3, 3 * POSE_SLOTS).swapaxes(1, 2).reshape(POSE_SLOTS, -1)


class Readout:
    """`frames` has the rows (or the designs and the rows) as its last axes; what is read has them first.

    `turns` holds each turning measure to within half a turn. `scalars[order]` holds the linkage's scalars or their
    rates.
    """

    def __init__(self, linkage: Linkage, frames: Array, turns: Mapping[str, Array], scalars: Array) -> None:
        self._linkage, self._poses, self._turns, self._scalars = linkage, frames, turns, scalars
        self.has_rates = frames.shape[1] == MOTION_SLOTS

    @cached_property
    def _motions(self) -> Array:
        # At rest the rates are zero, or NaN where the pose is.
        return self._poses if self.has_rates else np.concatenate([self._poses, 0.0 * self._poses + 0.0], axis=1)

    def _body(self, name: str) -> int:
        index = self._linkage.drawing.index
        if not isinstance(name, str) or name not in index:
            raise InputError(unknown_name("body", name, index))
        return index[name]

    def _point(self, address: str) -> tuple[int, Vec]:
        try:
            return self._linkage.drawing.locate(str(address), ())
        except ModelError as error:
            raise InputError(error.problem) from None

    def _measure(self, name: str) -> ScaledMeasure:
        if not isinstance(name, str) or name not in self._linkage.gauges:
            raise InputError(unknown_name("measure", name, self._linkage.gauges))
        return self._linkage.gauges[name]

    def position(self, point: str) -> Array:
        """Where `body.point` is: (n, 3)."""
        (centre, length, _), (body, local) = self._linkage.drawing.scale, self._point(point)
        # One matrix product reads each pose's origin and axes in one pass, where they lie together in memory.
        slots = self._by_pose(self._poses[body, :POSE_SLOTS])
        weights = side_by_side([length, *scale(length, local)]) @ _PICKS
        place = slots.reshape(*slots.shape[:-2], 3 * POSE_SLOTS) @ weights.reshape(
            *weights.shape[:-1], 3 * POSE_SLOTS, 3
        )
        if place.size < 1000:
            return place + centre
        for axis in range(3):  # NumPy is slow to broadcast along a short last axis
            place[..., axis] += centre[axis]
        return place

    @staticmethod
    def _by_pose(slots: Array) -> Array:
        return slots.transpose((2, 0, 1) if slots.ndim == 3 else (2, 3, 0, 1))

    def velocity(self, point: str) -> Array:
        """The velocity of `body.point`: (n, 3)."""
        frames, (body, local) = self._motions, self._point(point)
        carried = cross(get(frames, body, OMEGA), rotate(rotation_of(frames, body), local))
        return self._linkage.drawing.scale.length * stacked(add(get(frames, body, VELOCITY), carried))

    def acceleration(self, point: str) -> Array:
        """The acceleration of `body.point`: (n, 3)."""
        return self._linkage.drawing.scale.length * stacked(point_jet(self._motions, *self._point(point))[2])

    def rotation(self, body: str) -> Array:
        """The rotation from a body's frame to the world: (n, 3, 3)."""
        index = self._body(body)
        turn = self._by_pose(self._poses[index, AXES]).swapaxes(-1, -2)
        drawn = self._linkage.drawing.rotations[index]
        return turn.copy() if drawn == IDENTITY else (turn.reshape(-1, 3) @ np.array(drawn).T).reshape(turn.shape)

    def angular_velocity(self, body: str) -> Array:
        """In radians a second: (n, 3)."""
        return np.moveaxis(self._motions[self._body(body), OMEGA], 0, -1).copy()

    def angular_acceleration(self, body: str) -> Array:
        """In radians a second squared: (n, 3)."""
        return np.moveaxis(self._motions[self._body(body), ALPHA], 0, -1).copy()

    def measure(self, name: str, order: int = 0) -> Array:
        """A measure, or with `order` 1 or 2 its rates: (n,)."""
        scalar, gain, shift = self._measure(name)
        if order not in (0, 1, 2):
            raise InputError(f"order must be 0, 1 or 2, not {order!r}")
        if scalar.basic.kind in NOT_FROM_POSE:
            value = self._scalars[int(order), self._linkage.scalar_index[str(scalar.basic.scalar)]]
        elif order and self.has_rates:
            value = read_rates(scalar.basic, self._poses)[int(order) - 1]
        elif order:
            value = 0.0 * self._poses[0, 0, 0]
        else:
            value = read(scalar.basic, *vectors_of(scalar.basic, self._poses), self._turns.get(name, 0.0))
        return gain * value + (0.0 if order else shift)


def margins_of(readout: Readout, order: int = 0) -> Array:
    """How far each of the linkage's limits is from being passed, in radians or the drawing's lengths: (limits, n)."""
    limits, gauges = readout._linkage.limits, readout._linkage.gauges
    margins = [
        own.sense * (readout.measure(own.measure, order) - (not order) * own.value) / gauges[own.measure].gain
        for own in limits
    ]
    return np.array(margins).reshape(len(limits), readout._poses.shape[-1])


def pose_of(readout: Readout) -> tuple[Pose, Mapping[str, Array]]:
    """The raw poses and turns, for the analyses that go on from a solve."""
    return Pose(readout._poses[:, :POSE_SLOTS], readout._scalars[0]), readout._turns


def as_one_design(readout: Readout) -> Readout:
    """The same rows, as a batch of one."""
    turns = {name: angles[None] for name, angles in readout._turns.items()}
    return Readout(readout._linkage, readout._poses[:, :, :, None], turns, readout._scalars[:, :, None])
