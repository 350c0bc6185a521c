"""The multistep predictor, for rows that are closely and smoothly spaced.

The last few poses then predict the next to many digits, and one factorisation corrects it. Any row about which there
is doubt is left to the tracker.
"""

from typing import Any

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.linalg.vectors import assign
from mbkin.solver.newton import ACCEPTED, correct
from mbkin.solver.workspace import HISTORY, Workspace

_MOST_TURN = 0.1  # radians in one row
_MOST_MISS = 0.1  # of the row's move, by the prediction


@inlined
def remember(work: Workspace) -> None:
    """Add the present pose to the table of backward differences, and forget the oldest."""
    depth, table = min(work.state.history, HISTORY - 1), work.differences
    for block in range(len(table)):
        difference, column = work.x_blocks[block], table[block]
        for k in range(depth):
            column[k], difference = difference, difference - column[k]
        column[depth] = difference
    work.state.history = depth + 1


@inlined
def _extrapolate(work: Workspace, target: Array) -> float:
    """Newton's backward formula, into the trial. Return the size of the move, or 0 if the inputs are not smooth."""
    ahead = numbers_of(work.ahead)
    for block in range(len(work.ahead)):
        column = work.differences[block]
        total = column[1]
        for k in range(2, work.state.history):
            total = total + column[k]
        work.ahead[block] = total
    move, turn = 0.0, 0.0
    for i in range(len(work.weights), len(work.x)):
        work.trial[i] = work.x[i]
    for i in range(len(work.weights)):
        work.trial[i] = work.x[i] + ahead[i]
        move, turn = max(move, abs(ahead[i])), max(turn, abs(ahead[i] * work.weights[i]))
    driven, miss = 0.0, 0.0
    for i in range(len(target)):
        column = work.unknowns + i
        driven, miss = max(driven, abs(ahead[column])), max(miss, abs(target[i] - work.trial[column]))
        work.trial[column] = target[i]
    is_smooth = miss <= _MOST_MISS * driven and turn <= _MOST_TURN and 2.0 * driven <= work.state.step
    return move if is_smooth else 0.0


@inlined
def multistep(system: Any, work: Workspace, target: Array, for_rates: bool) -> bool:
    """Try to move to the target in one step. The Jacobian must be the last row's, and may be spoilt if this fails."""
    move = _extrapolate(work, target)
    if not move > 0.0 or (work.state.predicted_rows == 0 and not work.fixed.factorise(work.linear.jacobian.matrix)):
        return False
    # The corrector allows a quarter of the move that it is told of.
    if correct(system, work, 4.0 * _MOST_MISS * move, True, for_rates) != ACCEPTED:
        work.fixed.forget_pivots()  # they may be the cause
        return False
    assign(work.x, 1.0, work.trial)
    return True
