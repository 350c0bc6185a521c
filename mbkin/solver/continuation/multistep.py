"""The quick way through rows that are closely and smoothly spaced.

The last few poses then predict the next to many digits, and one factorisation corrects it. No singular pose can slip
by, for the elimination keeps its order and each pivot may change only a little from row to row. At the first doubt the
row is left to the tracker, which decides everything that is not plain.
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import index, inlined
from mbkin.solver.jit.simd import LANES, combine, copy_block, padded
from mbkin.solver.linalg.dense_lu import refactorise
from mbkin.solver.linalg.sparse_lu import cancel, linearise, multiply
from mbkin.solver.linalg.vectors import add_to, assign, largest
from mbkin.solver.workspace import Workspace

DEPTH = 8  # poses remembered
_MOST_DRIFT = 0.1  # of a pivot in one row. A singular pose is then ten rows away or more.
_MOST_TURN = 0.1  # radians in one row
_MOST_MISS = 0.1  # of the row's move, by the prediction
_MOST_CORRECTIONS = 3
_BEND = 10.0  # a generous second derivative of the equations, in units of the mechanism's size
_RATE_ACCURACY = 4e-11


class History(NamedTuple):
    """Row k of `differences` is the k-th backward difference of the poses, row by row. `depth[0]` of them are known."""

    differences: Array
    scratch: Array
    depth: Array


def history(columns: int) -> History:
    return History(np.zeros((DEPTH, padded(columns))), np.zeros(padded(columns)), np.zeros(1, dtype=np.int64))


@inlined
def remember(past: History, work: Workspace) -> None:
    """Add a pose. The last row of the table is first used as scratch, and so forgets the oldest."""
    table, width, depth = past.differences, past.differences.shape[1], min(past.depth[0], DEPTH - 1)
    for i in range(len(work.weights)):
        past.scratch[i] = work.x[i]
    for block in range(0, width, LANES):
        for k in range(depth):
            combine(table, (DEPTH - 1) * width + block, past.scratch, block, -1.0, table, k * width + block)
            copy_block(table, k * width + block, past.scratch, block)
            copy_block(past.scratch, block, table, (DEPTH - 1) * width + block)
        copy_block(table, depth * width + block, past.scratch, block)
    past.depth[0] = depth + 1


@inlined
def _extrapolate(work: Workspace, past: History, target: Array) -> float:
    """Newton's backward formula, into the trial.

    Return the size of the move, or 0 if the inputs are not that smooth.
    """
    table, width, ahead = past.differences, past.differences.shape[1], past.scratch
    for block in range(0, width, LANES):
        copy_block(ahead, block, table, width + block)
        for k in range(2, past.depth[0]):
            combine(ahead, block, ahead, block, 1.0, table, k * width + block)
    move, turn = 0.0, 0.0
    for i in range(len(work.weights), len(work.x)):
        work.trial[index(i)] = work.x[index(i)]
    for i in range(len(work.weights)):
        work.trial[i] = work.x[i] + ahead[i]
        move, turn = max(move, abs(ahead[i])), max(turn, abs(ahead[i] * work.weights[i]))
    driven, miss = 0.0, 0.0
    for i in range(len(target)):
        column = index(work.unknowns + i)
        driven, miss = max(driven, abs(ahead[column])), max(miss, abs(target[i] - work.trial[column]))
        work.trial[column] = target[i]
    is_plain = miss <= _MOST_MISS * driven and turn <= _MOST_TURN and 2.0 * driven <= work.state[0]["step"]
    return move if is_plain else 0.0


@inlined
def glide(system: Any, work: Workspace, past: History, target: Array, for_rates: bool) -> bool:
    """Try to move to the target in one plain step. The factors must be the last row's, and are spoilt if this fails."""
    allowed = _MOST_MISS * _extrapolate(work, past, target)
    if not allowed > 0.0:
        return False
    for _ in range(_MOST_CORRECTIONS + for_rates):
        linearise(work.linear, system, work.trial, work.residual)
        work.state[0]["iterations"] += 1
        gain = refactorise(work.linear, _MOST_DRIFT)
        cancel(work.linear, work.residual, work.change)
        size = largest(work.change)
        if not size <= allowed or not gain < np.inf:
            return False
        add_to(work.trial, 1.0, work.change)
        # What is left is of the second order in the correction. Rates use this Jacobian, which is off by the first.
        if _BEND * gain * size * size <= work.tolerances.precision and not (for_rates and gain * size > _RATE_ACCURACY):
            if len(work.residual) > work.unknowns:
                multiply(work.linear, work.change, work.error)
                add_to(work.error, 1.0, work.residual)
                if not largest(work.error) <= work.tolerances.slack:
                    return False
            assign(work.x, 1.0, work.trial)
            return True
        allowed = 0.25 * size
    return False
