"""Body transforms and point positions in the displayed poses."""

from functools import cached_property

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.report.scene.meshes import frames_about


class Poses:
    """Some rows of a result, or with no result the pose as drawn. Transforms have the shape (poses, 3, 4)."""

    def __init__(self, mechanism: Mechanism, result: Result | None, rows: Array) -> None:
        self.linkage, self._result, self._rows = linkage_of(mechanism), result, rows
        self.solved = np.ones(len(rows), dtype=bool) if result is None else result.solved[rows]
        self._transforms: dict[str, Array] = {}

    def of_body(self, body: str) -> Array:
        """The transforms from the body's drawn pose to each displayed pose."""
        if body not in self._transforms:
            self._transforms[body] = self._moved(body)
        return self._transforms[body]

    def _moved(self, body: str) -> Array:
        drawing = self.linkage.drawing
        index = drawing.index[body]
        if self._result is None or not index:
            return np.tile(np.eye(3, 4), (len(self._rows), 1, 1))
        point = f"{body}.{next(iter(drawing.points[index]))}"
        turn = self._result.rotation(body)[self._rows] @ np.array(drawing.rotations[index])
        shift = self._result.position(point)[self._rows] - turn @ drawing.in_model(point)
        return np.concatenate([turn, shift[:, :, None]], axis=2)

    def point(self, address: str) -> Array:
        return self.of_body(address.partition(".")[0]) @ np.append(self.linkage.drawing.in_model(address), 1.0)

    @cached_property
    def _scalars(self) -> Array | None:
        return None if self._result is None else pose_of(self._result)[0].scalars[:, self._rows]

    def rack_end(self, name: str) -> Array:
        """Where the rack of a composite joint meets its rod."""
        placed, scalars = self.linkage.joints[name], self._scalars
        slide = placed.drawn["slide"] if scalars is None else scalars[self.linkage.scalar_index[placed.scalar("slide")]]
        body = placed.joint.bodies[0]
        axis = self.of_body(body)[:, :, :3] @ np.array(placed.frames[0][2])
        travel = self.linkage.drawing.scale.length * np.reshape(slide, (-1, 1))
        return self.point(f"{body}.{placed.joint.ends[0]}") + travel * axis


def between(starts: Array, stops: Array) -> Array:
    """The transforms that stretch a shape of unit length along z from one point to another."""
    spans = np.nan_to_num(stops - starts)
    turn = frames_about(spans)
    turn[:, :, 2] = spans
    return np.concatenate([turn, starts[:, :, None]], axis=2)
