"""Bounds on measures of a pose. The tracker approaches each from inside, so that no step passes over one."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import GROUND, POSE_SLOTS, point_of, rotation_of
from mbkin.geometry.rotations import rotate
from mbkin.geometry.vectors import Array, Vec, cross, dot, norm, sub
from mbkin.kernels import kernel
from mbkin.solver.continuation.angle_unwrapping import Angles
from mbkin.solver.continuation.predictor_corrector import predict
from mbkin.solver.jit.structs import Frames, Matrix, RowTable, Struct
from mbkin.solver.newton import precision_at
from mbkin.solver.workspace import Workspace

COLUMN, ANGLE, PROJECTION, DISTANCE, INCLINATION = range(5)
NO_BOUND = -1
_DIFFERENCE_STEP = 1e-4
_MOST_OVERSHOOT = 1e-6  # how far a margin may dip between two steps, at the most
_AT_BOUND = 200.0  # times the precision


class BoundRow(NamedTuple):
    """The margin `sense` × (reading − `value`) must not be negative.

    The `source` of the reading is a column of x or an unwrapped angle, by its `number`; or it is the line from p to q,
    with the direction a on `holder`.
    """

    source: int
    number: int
    sense: float
    value: float
    holder: int
    first: int
    second: int
    a: Vec
    p: Vec
    q: Vec


class Bounds(Struct):
    """`margins` has a row for just behind the present pose, for that pose, and for just ahead. `frames` is scratch."""

    table: RowTable[BoundRow]
    margins: Matrix
    frames: Frames

    @staticmethod
    def of(table: RowTable[BoundRow], bodies: int) -> "Bounds":
        return Bounds(table, np.zeros((3, len(table))), np.zeros((bodies, POSE_SLOTS, 3))) if table else UNBOUNDED


UNBOUNDED = Bounds(RowTable[BoundRow](), np.zeros((3, 0)), np.zeros((0, POSE_SLOTS, 3)))


@kernel
def _margin(row: BoundRow, x: Array, frames: Array, angles: Angles) -> float:
    if row.source == COLUMN:
        reading = x[row.number]
    elif row.source == ANGLE:
        reading = angles.at(row.number, frames)
    else:
        d = sub(point_of(frames, row.second, row.q), point_of(frames, row.first, row.p))
        a = row.a if row.holder == GROUND else rotate(rotation_of(frames, row.holder), row.a)
        if row.source == INCLINATION:
            reading = np.arctan2(norm(cross(a, d)), dot(a, d))
        else:
            reading = norm(d) if row.source == DISTANCE else dot(a, d)
    return row.sense * (reading - row.value)


@kernel
def least_margin(bounds: Bounds, x: Array, frames: Array, angles: Angles) -> float:
    least = np.inf
    for i in range(len(bounds.table)):
        least = min(least, _margin(bounds.table[i], x, frames, angles))
    return least


@kernel
def _write_trial_margins(system: Any, work: Workspace, bounds: Bounds, angles: Angles, out: Array) -> None:
    system.write_poses(work.trial, bounds.frames)
    for i in range(len(bounds.table)):
        out[i] = _margin(bounds.table[i], work.trial, bounds.frames, angles)


@kernel
def _first_zero(margin: float, slope: float, bend: float) -> float:
    """The first t at which margin + slope t + bend t²/2 falls through zero."""
    square = slope * slope - 2.0 * bend * margin
    if square < 0.0 or (slope >= 0.0 and bend >= 0.0):
        return np.inf
    return 2.0 * margin / (square**0.5 - slope) if slope < 0.0 else (slope + square**0.5) / -bend


@kernel
def step_within_bounds(
    system: Any, work: Workspace, bounds: Bounds, angles: Angles, speed: float, remaining: float
) -> float:
    """How long a step may be, where a unit of it moves or turns things by `speed`.

    It is 0 if a bound is met, and the trial is then the pose on it.
    """
    margins, h, tolerance, length = bounds.margins, _DIFFERENCE_STEP / speed, _AT_BOUND * precision_at(work), np.inf
    for side in range(3):
        predict(work, (side - 1) * h)
        _write_trial_margins(system, work, bounds, angles, margins[side])
    for i in range(len(bounds.table)):
        behind, margin, ahead = margins[0, i], margins[1, i], margins[2, i]
        slope, bend = (ahead - behind) / (2.0 * h), (ahead - 2.0 * margin + behind) / h**2
        if margin > tolerance:
            reach = _first_zero(margin if margin < _DIFFERENCE_STEP else 0.8 * margin, slope, bend)
        else:  # on the bound, which the path may only touch or run along
            reach = _first_zero(max(margin + tolerance, 0.0), slope, bend)
            if reach < min(remaining, 10.0 * h):
                work.state.bound_met, to_bound = i, _first_zero(margin, slope, bend)
                predict(work, to_bound if abs(to_bound) < 10.0 * h else 0.0)
                return 0.0
        # The parabola is out by about the cube of the step.
        length = min(length, reach, (abs(margin) + _MOST_OVERSHOOT) ** (1.0 / 3.0) / speed)
    return length


@kernel
def is_within(system: Any, work: Workspace, bounds: Bounds, angles: Angles) -> bool:
    """Whether the trial pose keeps the bounds, as well as the present one does."""
    _write_trial_margins(system, work, bounds, angles, bounds.margins[2])
    for i in range(len(bounds.table)):
        if bounds.margins[2, i] < min(bounds.margins[1, i], 0.0) - 2.0 * _AT_BOUND * precision_at(work):
            work.state.bound_met = i
            return False
    return True
