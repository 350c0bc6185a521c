"""The Kinematics of many designs whose poses are already known."""

from functools import cached_property

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.geometry.frames import MOTION_SLOTS, OMEGA, POSE_SLOTS, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.kinematics.outputs import ReadKinematics
from mbkin.kinematics.readout import Readout, pose_of
from mbkin.linearization.jacobian import Pose, Twists
from mbkin.linearization.stacks import Stack
from mbkin.linkage.linkage import Linkage
from mbkin.mechanism import Mechanism


class PosedDesigns(ReadKinematics):
    """The readout's poses are by design and row, and its linkage's numbers have the shape (designs, 1).

    `regular` marks the poses that have derivatives.
    """

    def __init__(self, mechanism: Mechanism, linkage: Linkage, readout: Readout, regular: Array) -> None:
        self.mechanism, self._linkage, self._readout, self._regular = mechanism, linkage, readout, regular
        self._drawing = linkage.drawing
        self._moving: dict[str, Readout] = {}

    @property
    def _still(self) -> Readout:
        return self._readout

    @cached_property
    def _pose(self) -> Pose:
        return pose_of(self._still)[0]

    @cached_property
    def _rates(self) -> Array:
        """Every unknown's derivative by each driver's scalar: (drivers, unknowns, designs, rows)."""
        stack = Stack(Twists(self._linkage, designs=len(self._regular)), self._pose, self._regular)
        changes = stack.cancel(stack.by_drivers())[0]
        return changes.T.reshape(*changes.shape[:0:-1], *self._regular.shape)

    def _by(self, driver: str) -> Readout:
        linkage = self._linkage
        if driver not in linkage.drivers:
            raise InputError(unknown_name("driver", driver, linkage.drivers))
        if driver not in self._moving:
            index, gain, bodies = linkage.drivers.index(driver), linkage.gauges[driver].gain, len(linkage.bodies)
            rates, shape = self._rates[index] / gain, self._regular.shape
            frames = np.zeros((bodies, MOTION_SLOTS, 3, *shape))
            frames[:, :POSE_SLOTS] = self._pose.frames[:, :POSE_SLOTS]
            frames[1:, VELOCITY : OMEGA + 1] = rates[: 6 * (bodies - 1)].reshape(bodies - 1, 2, 3, *shape)
            driven = np.multiply.outer(np.eye(len(linkage.drivers))[index] / gain, np.ones(shape))
            scalars = np.array([self._pose.scalars, np.concatenate([rates[6 * (bodies - 1) :], driven])])
            self._moving[driver] = Readout(linkage, frames, {}, scalars)
        return self._moving[driver]
