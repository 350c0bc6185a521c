"""Angle unwrapping: counting whole turns, which a pose does not show, by following each angle from step to step."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import GROUND, POSE_SLOTS, point_of, rotation_of
from mbkin.geometry.rotations import nearest_turn, rotate, transpose
from mbkin.geometry.vectors import Array, Vec, dot, sub
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Floats, Frames, Matrix, RowTable, Struct
from mbkin.solver.linalg.interface import SPARSE_FROM

_STILL, _FOLLOWED = math.cos(0.5), math.cos(1.3)


class AngleRow(NamedTuple):
    """The angle from a towards b, both on `holder`, of c on `second`; or with `is_span`, of the line from p to q."""

    holder: int
    first: int
    second: int
    is_span: bool
    a: Vec
    b: Vec
    c: Vec
    p: Vec
    q: Vec


@inlined
def _components(row: AngleRow, frames: Array, is_span: bool, on_ground: bool) -> tuple[Any, Any]:
    """The vector along a and b."""
    if is_span:
        vector = sub(point_of(frames, row.second, row.q), point_of(frames, row.first, row.p))
    else:
        vector = rotate(rotation_of(frames, row.second), row.c)
    if not on_ground:
        vector = rotate(transpose(rotation_of(frames, row.holder)), vector)
    return dot(row.a, vector), dot(row.b, vector)


class Angles(Struct):
    """`values` are right to within half a radian, and `phasors` are their cosines and sines. `frames` is scratch."""

    table: RowTable[AngleRow]
    values: Floats
    phasors: Matrix
    saved: Floats
    frames: Frames

    @staticmethod
    def of(table: RowTable[AngleRow], bodies: int) -> "Angles":
        count, cls = len(table), Angles if len(table) < SPARSE_FROM // 6 else _ManyAngles
        return cls(table, np.zeros(count), np.zeros((count, 2)), np.zeros(count), np.zeros((bodies, POSE_SLOTS, 3)))

    @kernel
    def reset(self, values: Array) -> None:
        for i in range(len(values)):
            self.values[i] = values[i]
            self.phasors[i, 0], self.phasors[i, 1] = np.cos(values[i]), np.sin(values[i])

    @inlined
    def at(self, index: int, frames: Array) -> float:
        """One angle, at poses that are not far from the last."""
        row = self.table[index]
        x, y = _components(row, frames, row.is_span, row.holder == GROUND)
        return nearest_turn(np.arctan2(y, x), self.values[index])

    @kernel
    def unwrap(self, frames: Array, is_guarded: bool) -> bool:
        """Bring the angles up to these poses. If guarded, refuse when one has swung too far to tell which way it went.

        A line's projection can swing round while nothing else turns much, as it passes close to zero.
        """
        if is_guarded:
            least = 1.0
            for i in range(len(self.table)):
                row = self.table[i]
                x, y = _components(row, frames, row.is_span, row.holder == GROUND)
                along = x * self.phasors[i, 0] + y * self.phasors[i, 1]
                least = min(least, along * abs(along) / max(x * x + y * y, 1e-300))  # the cosine, squared with its sign
            if least > _STILL**2 or least < _FOLLOWED**2:
                return least > _STILL**2
        for i in range(len(self.table)):
            self.values[i] = self.at(i, frames)
        self.reset(self.values)
        return True


class _ManyAngles(Angles):
    """The tracker of a large model runs as Python, where NumPy must take all the angles at once."""

    @cached_property
    def _columns(self) -> AngleRow:
        return AngleRow._make(np.array(column).T for column in zip(*self.table, strict=True))

    def unwrap(self, frames: Array, is_guarded: bool) -> bool:
        every = self._columns
        x, y = np.where(every.is_span, *(_components(every, frames, is_span, False) for is_span in (True, False)))
        values = nearest_turn(np.arctan2(y, x), self.values)
        if is_guarded and np.cos(values - self.values).min() < _FOLLOWED:
            return False
        self.values[:] = values
        return True


@kernel
def unwrap_at(system: Any, x: Array, angles: Angles, is_guarded: bool) -> bool:
    if len(angles.table) == 0:
        return True
    system.write_poses(x, angles.frames)
    return angles.unwrap(angles.frames, is_guarded)
