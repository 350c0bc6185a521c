"""What a sweep writes down: each row's body motions, and whole turns, which are counted at every step."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import MOTION_SLOTS, POSE_SLOTS, point_of, rotation_of
from mbkin.geometry.rotations import nearest_turn, rotate
from mbkin.geometry.vectors import Array, add, dot, scale, sub, vec
from mbkin.kernels import compiles, kernel
from mbkin.solver.system import place

# A row's status. After SINGULAR come the ways to fail.
REGULAR, SINGULAR, AT_LIMIT, CONFLICT, RATES_CONFLICT, NOT_TRIED = range(6)
MOST_CROSSINGS_KEPT = 1000

# The angle from a towards b (both on `holder`) of the vector c + span × (q − p), with c and q on `second`, p on
# `first`.
DIAL = np.dtype(
    [(name, "i8") for name in ("holder", "first", "second")]
    + [(name, "f8", 3) for name in ("a", "b", "c", "p", "q")]
    + [("span", "f8")]
)


class Dials(NamedTuple):
    """Angles to be followed through whole turns, and their present values."""

    table: Array
    angles: Array
    frames: Array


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


@kernel
def _angle(dial: Any, frames: Array) -> Any:
    span = sub(point_of(frames, dial["second"], vec(dial["q"])), point_of(frames, dial["first"], vec(dial["p"])))
    hand = add(rotate(rotation_of(frames, dial["second"]), vec(dial["c"])), scale(dial["span"], span))
    face = rotation_of(frames, dial["holder"])
    return np.arctan2(dot(rotate(face, vec(dial["b"])), hand), dot(rotate(face, vec(dial["a"])), hand))


def turn_dials(system: Any, x: Array, dials: Dials) -> None:
    """Bring the dials up to a pose. No step turns anything by as much as half a turn, so the nearest value is right."""
    if len(dials.table) > 0:
        every_dial = {name: dials.table[name].T for name in DIAL.names or ()}
        dials.angles[:] = nearest_turn(_angle(every_dial, system.poses(x)), dials.angles)


@compiles(turn_dials)
def _turn_dials(system: Any, x: Array, dials: Dials) -> None:
    if len(dials.table) > 0:
        place(system, x, dials.frames)
    for i in range(len(dials.table)):
        dials.angles[i] = nearest_turn(_angle(dials.table[i], dials.frames), dials.angles[i])
