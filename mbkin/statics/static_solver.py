"""Static equilibrium by following the load path: damped Newton steps on the released drivers, for all rows at once.

Each step follows the loads and passes the tests of `step_control`, so the pose that is found is the one into which the
mechanism would creep, and not some other root. Only efforts are compared, because a moment has no potential.
"""

from enum import IntEnum

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.statics.loading import Loading
from mbkin.statics.static_state import ScaledState, StaticState, along, state_at
from mbkin.statics.step_control import STEP_LIMIT, first_order_share, movement, share_within_pieces, step_errors

_SHORTEST = 1e-9
_FURTHEST = 1e4
_MOST_STEPS, _STEPS_A_KNOT, _CORRECTIONS = 1000, 10, 3
_BALANCED, _NEARLY = 1e-12, 1e-8  # of the loads and the stiffness
_NEUTRAL = 1e-8


class Outcome(IntEnum):
    MOVING = 0
    STABLE = 1
    UNSTABLE = 2
    NEUTRAL = 3
    LIMIT = 4
    RUNAWAY = 5
    UNSETTLED = 6
    START = 7


def _step(state: StaticState, step_limit: Array) -> Array:
    local = ScaledState.of(state)
    # Damping that keeps the step within its limit, and that fades as the efforts do.
    step = along(local.basis, local.newton_step(state.efforts, local.imbalance / step_limit))
    step /= np.maximum(movement(state, step) / step_limit, 1.0)[:, None]
    return first_order_share(state, step)[:, None] * step


class _LoadPath:
    """Each row's `state`, and the limit on its next step. A step that passed a knot is cut to a `share` of itself."""

    def __init__(self, loading: Loading, columns: list[int]) -> None:
        self.loading, self.columns, self.start = loading, columns, loading.drive.targets[:, columns]
        self.state = state_at(loading, columns, self.start.copy())
        self.step_limit, self.share = np.full(len(self.start), STEP_LIMIT), np.ones(len(self.start))
        self.blocked = np.zeros(len(self.start), dtype=bool)  # whether the last step that failed met a limit

    def _at(self, rows: Array, scalars: Array) -> StaticState:
        """The way to a row leads through the rows before it, so those that have stopped are solved too."""
        every = self.state.scalars.copy()
        every[rows] = scalars
        return state_at(self.loading, self.columns, every).rows(rows)

    def _attempt(self, rows: Array, step: Array) -> tuple[StaticState, Array, Array]:
        """The state after a step of those rows, its two errors, and the share of it that stays within the knots."""
        before, limit = self.state.rows(rows), self.step_limit[rows]
        trial, errors, share = before.rows(np.arange(len(rows))), np.full((2, len(rows)), np.inf), np.ones(len(rows))
        open_rows = np.arange(len(rows))
        # A stiff stop makes a narrow valley, which a straight step leaves where it bends. More steps lead back into it.
        for correction in range(1 + _CORRECTIONS * (len(self.columns) > 1)):
            last = trial.rows(open_rows)
            step = _step(last, limit[open_rows]) if correction else step
            trial.put(open_rows, reached := self._at(rows[open_rows], last.scalars + step))
            within = np.where(reached.usable, share_within_pieces(last, reached), 1.0)
            share[open_rows] = np.where(within < 1, 0.5, 1.0) if correction else within
            open_rows = open_rows[reached.usable & (within == 1)]
            errors[:, open_rows] = step_errors(before.rows(open_rows), trial.rows(open_rows), limit[open_rows])
            open_rows = open_rows[errors[0, open_rows] > 1]
            if not len(open_rows := open_rows[ScaledState.of(trial.rows(open_rows)).imbalance > 0]):
                break
        return trial, errors, share

    def advance(self, rows: Array) -> None:
        before, limit = self.state.rows(rows), self.step_limit[rows]
        step = self.share[rows, None] * _step(before, limit)
        trial, (error, long_error), share = self._attempt(rows, step)
        taken = movement(before, step)
        stands = np.where(taken > 1.001 * STEP_LIMIT, long_error, error) <= 1
        longest = np.maximum(STEP_LIMIT, np.where(long_error < 0.25, 4 * taken, taken))
        self.step_limit[rows] = np.select(
            [stands, share < 1], [np.minimum(2 * limit, longest), limit], np.minimum(taken, limit) / 3
        )
        self.share[rows] = np.where(share < 1, share * self.share[rows], 1.0)
        self.blocked[rows[~stands]] = ~trial.usable[~stands]
        self.state.put(rows[stands], trial.rows(stands))

    def travel(self) -> Array:
        return np.abs(self.state.scalars - self.start).max(axis=1)

    def outcomes(self, rows: Array) -> Array:
        local, stalled = ScaledState.of(self.state.rows(rows)), self.step_limit[rows] < _SHORTEST
        margin = _NEUTRAL * local.scale
        # Beside a stiff stop, a small effort is still a long way in the softest direction.
        stiffness = np.where(local.least > margin, np.minimum(1e3 * local.least, local.scale), local.scale)
        is_balanced = local.imbalance <= np.where(stalled, _NEARLY * local.scale, _BALANCED * stiffness)
        verdict = np.select(
            [local.least > margin, local.least < -margin], [Outcome.STABLE, Outcome.UNSTABLE], Outcome.NEUTRAL
        )
        return np.select(
            [is_balanced, stalled, self.travel()[rows] > _FURTHEST],
            [verdict, np.where(self.blocked[rows], Outcome.LIMIT, Outcome.UNSETTLED), Outcome.RUNAWAY],
            Outcome.MOVING,
        )


def find_rest(loading: Loading, columns: list[int]) -> tuple[Array, Array]:
    """Where the released scalars of each row stop, and its Outcome."""
    path = _LoadPath(loading, columns)
    outcomes = np.where(path.state.usable, Outcome.MOVING, Outcome.START)
    knots = sum(len(spring.element.table or ()) for spring in loading.elements.values())
    strides = [np.ptp(curve.spline.knots) / curve.spline.stride for curve in loading.problem.linkage.curves]
    for _ in range(_MOST_STEPS + _STEPS_A_KNOT * knots + 2 * int(max(strides, default=0))):
        rows = np.flatnonzero(outcomes == Outcome.MOVING)
        outcomes[rows] = path.outcomes(rows)
        if not len(rows := np.flatnonzero(outcomes == Outcome.MOVING)):
            break
        path.advance(rows)
    # What has not gone a whole turn in all those steps is only slow.
    unfinished = np.where(path.travel() > 2 * np.pi, Outcome.RUNAWAY, Outcome.UNSETTLED)
    return path.state.scalars, np.where(outcomes == Outcome.MOVING, unfinished, outcomes)
