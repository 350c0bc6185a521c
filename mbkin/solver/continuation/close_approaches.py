"""Keeping the poses at which a path comes closest to a singular one, so that near misses can be looked for later.

A singular value falls in proportion to the distance from a singular pose. So that distance, the clearance, is about a
step's move divided by the share by which it changed the Jacobian.
"""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.workspace import Workspace

WATCH_INTERVAL = 4  # multistep rows, each of which changes a pivot by a tenth at the most
_CLOSE = 0.14  # of `watched`. In seeded four-bars, no gap within the precision left a clearance above 0.11.
_MOST_ON_FAILED_ROWS = 100  # a masked grid has a limit in each of thousands of rows


@kernel
def watch(work: Workspace, move: float, change: float, direction: Array) -> None:
    """After a step to the present pose, along a `direction` that has an entry for every column."""
    state, clearance = work.state, move / max(change, 1e-300)
    state.approach_left, state.least_clearance = state.approach_left - move, min(state.least_clearance, clearance)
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
def watch_pivots(work: Workspace) -> None:
    """After a multistep row, by the product of its pivots."""
    state, determinant, ahead = work.state, 1.0, numbers_of(work.ahead)
    for k in range(work.unknowns):
        determinant *= work.fixed.reciprocals[k]
    if state.predicted_rows > 0:
        move = 0.0
        for i in range(len(work.weights)):
            move = max(move, abs(ahead[i]))
        watch(work, WATCH_INTERVAL * move, abs(determinant / state.determinant - 1.0), ahead)
    state.determinant = determinant


@kernel
def watch_afresh(work: Workspace) -> None:
    """Whatever comes next is another approach."""
    work.state.clearance, work.state.approach_left = 1e300, -1.0


@kernel
def watch_after_failure(work: Workspace) -> None:
    state = work.state
    most = max(state.saved_approaches, _MOST_ON_FAILED_ROWS)
    if state.approaches > most:
        state.approaches, state.has_lost_approaches = most, True
    watch_afresh(work)


@kernel
def came_close(work: Workspace) -> bool:
    """Whether the solved rows passed a change point, or came so close to a singular pose that it may be a near miss."""
    return work.state.crossings > 0 or work.state.least_clearance < _CLOSE * work.tolerances.watched
