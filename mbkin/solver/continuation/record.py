"""What a sweep writes down."""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.frames import MOTION_SLOTS, POSE_SLOTS
from mbkin.geometry.vectors import Array

# A row's status. After SINGULAR come the ways to fail.
REGULAR, SINGULAR, AT_LIMIT, CONFLICT, RATES_CONFLICT, NOT_TRIED = range(6)
MOST_CROSSINGS_KEPT = 1000


class Record(NamedTuple):
    """A sweep's output. Rows that were not solved are left unwritten, but for their status."""

    status: Array
    frames: Array
    angles: Array  # of the dials
    columns: Array  # the columns of x to be kept...
    kept: Array  # ...with their two rates
    stops: Array  # the drivers where a row's path ended short
    crossings: Array  # the row and the drivers at each change point
    failure: Array  # x and the tangent where the first such path ended


def blank_record(
    rows: tuple[int, ...], bodies: int, dials: int, columns: Array, drivers: int, size: int, rates: bool
) -> Record:
    """`rows` is (rows,), or (designs, rows)."""
    return Record(
        np.full(rows, NOT_TRIED, dtype=np.int8),
        np.empty((*rows, bodies, MOTION_SLOTS if rates else POSE_SLOTS, 3)),
        np.empty((*rows, dials)),
        columns,
        np.zeros((*rows, len(columns), 3)),
        np.empty((*rows, drivers)),
        np.empty((MOST_CROSSINGS_KEPT, 1 + drivers)),
        np.zeros((2, size)),
    )
