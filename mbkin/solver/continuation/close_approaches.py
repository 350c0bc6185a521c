"""Keeping the poses at which a path comes closest to a singular one, so that near misses can be looked for later.

A singular value falls in proportion to the distance from a singular pose. So that distance, the clearance, is about a
step's move divided by the share by which it changed the Jacobian. A fast gear spoils that estimate. But a path that
misses another branch turns sharply in the neck between them, so the length of that turn, without the gear, serves too.
"""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.linalg.vectors import assign, largest, largest_product
from mbkin.solver.newton import complete_velocity
from mbkin.solver.workspace import Workspace

WATCH_INTERVAL = 4  # multistep rows, each of which changes a pivot by a tenth at the most
_CLOSE = 0.14  # of `watched`. In seeded four-bars, no gap within the precision left a clearance above 0.11.
_TURN_SHARE = 1 / 3  # of a turn's length, so that it too is below `_CLOSE` in those four-bars
_MOST_ON_FAILED_ROWS = 100  # a masked grid has a limit in each of thousands of rows


@kernel
def turn_lengths(work: Workspace) -> tuple[float, float]:
    """The linkage's move in which its velocity changes by its own size, and the radius of curvature of its path."""
    speed = along = bending = 0.0  # each is a square
    for i in range(len(work.tangent)):
        tangent, bend = work.linkage_columns[i] * work.tangent[i], work.linkage_columns[i] * work.bend[i]
        speed, along, bending = speed + tangent * tangent, along + tangent * bend, bending + bend * bend
    if not (speed > 1e-12 * largest(work.tangent) ** 2 and bending > 0.0):
        return np.inf, np.inf
    across = bending - along * along / speed
    return speed / bending**0.5, speed / across**0.5 if across > 1e-12 * bending else np.inf


@kernel
def _note_neck(work: Workspace, clearance: float, radius: float) -> None:
    """The clearance falls at a fold too. But only at a neck does the path turn, and the clearance rise again."""
    state = work.state
    state.least_clearance = min(state.least_clearance, clearance)
    is_past = clearance > 4.0 * state.least_clearance
    state.narrowest = min(state.narrowest, state.least_clearance if is_past else max(clearance, radius))


@kernel
def watch(work: Workspace, length: float, direction: Array, change: float, turn: tuple[float, float]) -> None:
    """After a step of that length to the present pose, along a `direction` that has an entry for every column."""
    state, move = work.state, length * largest_product(work.linkage_columns, direction)
    clearance = min(
        length * largest(direction) / max(change, 1e-300), _TURN_SHARE * turn[0] if state.has_rotors else np.inf
    )
    _note_neck(work, clearance, turn[1])
    state.approach_left -= move
    if state.approach_left < 0.0:
        state.clearance = max(state.clearance, clearance)
        if not clearance < min(work.tolerances.watched, 0.5 * state.clearance):
            return
        if state.approaches == len(work.approaches):
            state.has_lost_approaches = True
            return
        state.approaches, state.approach_left = state.approaches + 1, np.inf
    if clearance < state.clearance:
        kept, drivers = work.approaches[state.approaches - 1], len(work.waypoint)
        state.clearance, state.approach_left, kept[0] = clearance, min(state.approach_left, 4.0 * clearance), state.row
        for i in range(drivers):
            kept[1 + i] = direction[work.unknowns + i]
        for i in range(len(work.x)):
            kept[1 + drivers + i] = work.x[i]


@kernel
def watch_pivots(system: Any, work: Workspace) -> None:
    """After a multistep row, by the product of its pivots. The path's turn is found only where it can matter."""
    state, determinant, ahead = work.state, 1.0, numbers_of(work.ahead)
    for k in range(work.unknowns):
        determinant *= work.fixed.reciprocals[k]
    if state.predicted_rows > 0:
        change, turn = abs(determinant / state.determinant - 1.0), (np.inf, np.inf)
        if state.has_rotors or WATCH_INTERVAL * largest(ahead) < _CLOSE * work.tolerances.watched * change:
            assign(work.tangent, 1.0, ahead)
            complete_velocity(work, work.fixed, work.tangent)
            system.write_curvature(work.x, work.tangent, work.error)
            work.fixed.solve(work.error, work.bend)
            turn = turn_lengths(work)
        watch(work, float(WATCH_INTERVAL), ahead, change, turn)
    state.determinant = determinant


@kernel
def watch_afresh(work: Workspace) -> None:
    """Whatever comes next is another approach."""
    work.state.clearance, work.state.least_clearance, work.state.approach_left = 1e300, np.inf, -1.0


@kernel
def watch_after_failure(work: Workspace) -> None:
    state = work.state
    most = max(state.saved_approaches, _MOST_ON_FAILED_ROWS)
    if state.approaches > most:
        state.approaches, state.has_lost_approaches = most, True
    watch_afresh(work)


@kernel
def came_close(work: Workspace) -> bool:
    """Whether the path passed a change point, or turned in a neck so narrow that it may be a near miss."""
    return work.state.crossings > 0 or work.state.narrowest < _CLOSE * work.tolerances.watched
