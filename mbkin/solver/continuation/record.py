"""A sweep's input and output."""

from typing import Annotated

import numpy as np

from mbkin.geometry.frames import MOTION_SLOTS, POSE_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.solver.jit.structs import Frames, Integers, Matrix, Shape, Struct

# A row's status. After SINGULAR come the ways to fail. UNDECIDED is where two branches cannot be told apart.
REGULAR, SINGULAR, AT_LIMIT, UNDECIDED, CONFLICT, RATES_CONFLICT, UNFINISHED = range(7)


class DriverRows(Struct):
    """The drivers' values and rates for each row; at rest, the rates have no rows. With `mask`, a row may fail."""

    targets: Matrix
    velocities: Matrix
    accelerations: Matrix
    mask: bool


class Record(Struct):
    """Rows that were not solved are left unwritten, but for their status."""

    status: Annotated[Array, Shape("b", (None,))]
    frames: Annotated[Array, Shape("d", (None, None, None, 3))]
    angles: Matrix  # unwrapped, to within half a radian
    scalars: Frames  # the last columns of the Jacobian, each with its two rates
    stops: Matrix  # the drivers where a row's path ended short
    bounds_met: Integers  # and which bound it met there, if any


def blank_record(rows: tuple[int, ...], bodies: int, angles: int, scalars: int, drivers: int, rates: bool) -> Record:
    """`rows` is (rows,), or (designs, rows)."""
    status = np.empty(rows, np.int8)
    status.fill(UNFINISHED)
    frames = np.empty((*rows, bodies, MOTION_SLOTS if rates else POSE_SLOTS, 3))
    failures = np.empty((*rows, drivers)), np.empty(rows, np.int64)
    return Record(status, frames, np.empty((*rows, angles)), np.zeros((*rows, scalars, 3)), *failures)
