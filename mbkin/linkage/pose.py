"""A pose of a linkage, and small changes of it.

A change has six entries for each moving body, its shift and then its turn in the world's axes, and one for each scalar.
"""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.frames import AXES, ORIGIN, X_AXIS, Y_AXIS, Z_AXIS
from mbkin.geometry.rotations import from_euler, rotate
from mbkin.geometry.vectors import Array, cross, vec
from mbkin.joints.coordinates import read, vectors_of
from mbkin.linkage.linkage import Linkage


class Pose(NamedTuple):
    """The bodies' frames and the linkage's scalars. Both may have trailing axes, for many poses."""

    frames: Array
    scalars: Array

    def moved(self, change: Array) -> "Pose":
        """The pose after a change, which may stop short of the last scalars. A small turn is a rotation vector."""
        count, shape = len(self.frames) - 1, change.shape[1:]
        shifts, turns = change[: 6 * count].reshape(count, 2, 3, *shape).swapaxes(0, 1)
        frames, scalars = self.frames + np.zeros(shape), self.scalars + np.zeros(shape)
        frames[1:, ORIGIN] += shifts
        turn = from_euler((1.0, vec(0.5 * turns.swapaxes(0, 1))))
        for axis in (X_AXIS, Y_AXIS, Z_AXIS):
            frames[1:, axis] = np.stack(rotate(turn, vec(frames[1:, axis].swapaxes(0, 1))), axis=1)
        scalars[: len(change) - 6 * count] += change[6 * count :]
        return Pose(frames, scalars)

    def change_to(self, other: "Pose") -> Array:
        """The small change that leads to another pose."""
        shifts = other.frames[1:, ORIGIN] - self.frames[1:, ORIGIN]
        turns = 0.5 * np.sum(cross(vec(self.frames[1:, AXES].T), vec(other.frames[1:, AXES].T)), axis=1).T
        return np.concatenate([np.hstack([shifts, turns]).ravel(), other.scalars - self.scalars])


def drawn_pose(linkage: Linkage) -> Pose:
    return Pose(linkage.drawn_frames(), linkage.drawn_scalars())


def scalar_values(linkage: Linkage, pose: Pose) -> dict[str, float]:
    """Every scalar and measure at a pose, by its scalar's name.

    A turn that is no unknown is the one nearest as drawn.
    """
    scalars = (gauge.scalar for gauge in linkage.gauges.values())
    values = {str(s.basic.scalar): float(read(s.basic, *vectors_of(s.basic, pose.frames), s.drawn)) for s in scalars}
    return values | dict(zip(linkage.scalars, pose.scalars.tolist(), strict=True))


class NamedPoints:
    """The moving bodies' named points, by which poses are compared."""

    def __init__(self, linkage: Linkage) -> None:
        points = [(body, local) for body, named in enumerate(linkage.points) if body for local in named.values()]
        self.bodies = np.array([body for body, _ in points], dtype=int)
        self.offsets = np.array([local for _, local in points]).reshape(-1, 3)

    def __call__(self, frames: Array) -> Array:
        return frames[self.bodies, ORIGIN] + np.einsum("pa,pai->pi", self.offsets, frames[self.bodies, AXES])
