"""Static equilibrium by following the load path: damped Newton steps on the released drivers, for all rows at once.

Each step follows the loads and is short in the motion of the bodies, so the pose that is found is the one into which
the mechanism would creep, and not some other root. Only efforts are compared, because a moment has no potential.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mbkin.forces.loading import Loading
from mbkin.forces.stiffness import tangent
from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import Readout

_STEP_LIMIT = 0.1  # radians, or sizes of the mechanism
_SHORTEST = 1e-9
_FURTHEST = 1e4
_MOST_STEPS, _CORRECTIONS = 600, 3
_BALANCED, _NEARLY = 1e-12, 1e-8  # of the loads and the stiffness
_PREDICTED = 1e-2  # of the efforts; a step that was predicted this well hid no equilibrium, and the next may be longer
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


class StaticState(NamedTuple):
    """For each row: the released scalars, and what a step from there needs. `speeds` are the bodies' twists."""

    scalars: Array
    efforts: Array
    stiffness: Array
    speeds: Array
    closing: Array  # the share of each spring's length that a unit of each scalar takes up
    size: Array  # of the loads, as a moment

    @property
    def usable(self) -> Array:
        return np.isfinite(self.stiffness.sum(axis=(1, 2)) + self.speeds.sum(axis=(1, 2)))

    def rows(self, chosen: Array) -> "StaticState":
        return StaticState(*(part[chosen] for part in self))


def state_at(loading: Loading, columns: list[int], scalars: Array) -> StaticState:
    poses = (loading := loading.moved(columns, scalars)).solved(True)
    found, length = tangent(loading, columns, poses), loading.problem.linkage.drawing.scale.length
    lengths = [
        name for own in loading.elements.values() for name in own.signs if name not in loading.problem.linkage.turns
    ]
    closing = np.zeros((len(scalars), len(lengths), len(columns)))
    for index, name in enumerate(lengths):
        closing[:, index] = np.transpose([-moving.measure(name, 1) / poses.measure(name) for moving in found.motions])
    size = np.zeros(len(scalars))
    for spring in loading.elements.values():
        size += np.abs(spring.load(poses)) * (length if spring.signs.keys() <= set(lengths) else 1.0)
    size += sum(length * np.linalg.norm(force, axis=1) for force in loading.forces.values())
    size += sum(np.linalg.norm(moment, axis=1) for moment in loading.moments.values())
    speeds = np.stack([_twists(loading, moving) for moving in found.motions], axis=-1)
    return StaticState(scalars, found.efforts, found.stiffness, speeds, closing, size)


def _twists(loading: Loading, moving: Readout) -> Array:
    """Each body's turn and the shift of a point of it, in the drawing's units: (rows, 6 × bodies)."""
    linkage, parts = loading.problem.linkage, []
    for body, points in zip(linkage.bodies[1:], linkage.points[1:], strict=True):
        parts += [
            moving.velocity(f"{body}.{min(points)}") / linkage.drawing.scale.length,
            moving.angular_velocity(body),
        ]
    return np.hstack(parts)


class ScaledState(NamedTuple):
    """A state in coordinates whose unit moves the bodies by about one: scalars = `basis` @ these."""

    basis: Array
    efforts: Array
    stiffness: Array
    least: Array  # the least stiffness in any direction
    scale: Array

    @classmethod
    def of(cls, state: StaticState) -> "ScaledState":
        _, sizes, directions = np.linalg.svd(state.speeds, full_matrices=False)
        spread = np.linalg.norm(state.speeds, axis=1).max(axis=1) / np.abs(state.speeds).max(axis=(1, 2), initial=1e-30)
        basis = directions.swapaxes(1, 2) / np.maximum(sizes / np.maximum(spread, 1.0)[:, None], 1e-6)[:, None]
        stiffness = basis.swapaxes(1, 2) @ state.stiffness @ basis
        rates = np.linalg.eigvalsh((stiffness + stiffness.swapaxes(1, 2)) / 2)
        efforts = np.einsum("nij,ni->nj", basis, state.efforts)
        return cls(basis, efforts, stiffness, rates[:, 0], state.size + np.abs(rates).max(axis=1))

    def is_within(self, share: float) -> Array:
        return np.linalg.norm(self.efforts, axis=1) <= share * self.scale

    def verdict(self) -> Array:
        margin = _NEUTRAL * self.scale
        return np.select(
            [self.least > margin, self.least < -margin], [Outcome.STABLE, Outcome.UNSTABLE], Outcome.NEUTRAL
        )


def _step(state: StaticState, step_limit: Array) -> Array:
    local = ScaledState.of(state)
    # Damping that keeps the step downhill and within its limit, and that fades as the efforts do.
    damping = np.maximum(-local.least, 0.0) * (1 + 1e-9) + np.linalg.norm(local.efforts, axis=1) / step_limit
    damped = local.stiffness + damping[:, None, None] * np.eye(local.efforts.shape[1])
    step = local.basis @ np.linalg.solve(damped, -local.efforts[..., None])
    # The ends of a spring must not pass through each other unseen.
    excess = np.maximum(
        np.abs(state.speeds @ step).max(axis=(1, 2)) / step_limit,
        4 * (state.closing @ step).max(axis=(1, 2), initial=0.0),
    )
    return step[..., 0] / np.maximum(excess, 1.0)[:, None]


def _is_downhill(before: StaticState, after: StaticState) -> Array:
    """Whether each step led downhill, and ended no further than a little way up the other side."""
    start, end = (np.einsum("ni,ni->n", state.efforts, after.scalars - before.scalars) for state in (before, after))
    return after.usable & (start < 0) & (end <= -0.5 * start)


def _next_step_limit(before: StaticState, after: StaticState, step_limit: Array) -> Array:
    step = after.scalars - before.scalars
    miss = after.efforts - before.efforts - np.einsum("nij,nj->ni", before.stiffness, step)
    is_predicted = np.abs(miss).max(axis=1) <= _PREDICTED * np.abs(before.efforts).max(axis=1)
    return np.minimum(2 * step_limit, np.where(is_predicted, _FURTHEST, np.maximum(_STEP_LIMIT, step_limit / 4)))


def _stepped(loading: Loading, columns: list[int], state: StaticState, rows: Array, step_limit: Array) -> StaticState:
    scalars = state.scalars.copy()
    scalars[rows] += _step(state.rows(rows), step_limit[rows])
    return state_at(loading, columns, scalars)


def _attempt(
    loading: Loading, columns: list[int], state: StaticState, rows: Array, step_limit: Array
) -> tuple[StaticState, Array]:
    """The state after a step of those rows, and how far that step first moved their bodies."""
    trial = _stepped(loading, columns, state, rows, step_limit)
    taken = np.abs(state.speeds @ (trial.scalars - state.scalars)[..., None]).max(axis=(1, 2))
    # A stiff stop makes a narrow valley, which a straight step leaves where it bends. More steps lead back into it.
    for _ in range(_CORRECTIONS if len(columns) > 1 else 0):
        if not len(rows := rows[~_is_downhill(state, trial)[rows] & trial.usable[rows]]):
            break
        trial = _stepped(loading, columns, trial, rows, step_limit)
    return trial, taken


def _outcomes(state: StaticState, start: Array, step_limit: Array, blocked: Array) -> Array:
    local, stalled = ScaledState.of(state), step_limit < _SHORTEST
    is_balanced = local.is_within(_BALANCED) | (stalled & local.is_within(_NEARLY))
    return np.select(
        [is_balanced, stalled, np.abs(state.scalars - start).max(axis=1) > _FURTHEST],
        [local.verdict(), np.where(blocked, Outcome.LIMIT, Outcome.UNSETTLED), Outcome.RUNAWAY],
        Outcome.MOVING,
    )


def find_rest(loading: Loading, columns: list[int]) -> tuple[Array, Array]:
    """Where the released scalars of each row stop, and its Outcome."""
    start = loading.drive.targets[:, columns]
    state, step_limit = state_at(loading, columns, start.copy()), np.full(len(start), _STEP_LIMIT)
    outcomes = np.where(state.usable, Outcome.MOVING, Outcome.START)
    blocked = np.zeros(len(start), dtype=bool)  # whether the last step that failed met a limit
    for _ in range(_MOST_STEPS):
        rows = np.flatnonzero(outcomes == Outcome.MOVING)
        outcomes[rows] = _outcomes(state.rows(rows), start[rows], step_limit[rows], blocked[rows])
        if not len(rows := np.flatnonzero(outcomes == Outcome.MOVING)):
            break
        trial, taken = _attempt(loading, columns, state, rows, step_limit)
        stands = _is_downhill(state, trial)[rows]
        good, bad = rows[stands], rows[~stands]
        step_limit[good] = _next_step_limit(state.rows(good), trial.rows(good), step_limit[good])
        step_limit[bad], blocked[bad] = np.minimum(taken, step_limit)[bad] / 3, ~trial.usable[bad]
        for part, new in zip(state, trial, strict=True):
            part[good] = new[good]
    # What has not gone a whole turn in all those steps is only slow.
    has_run = np.abs(state.scalars - start).max(axis=1) > 2 * np.pi
    return state.scalars, np.where(
        outcomes == Outcome.MOVING, np.where(has_run, Outcome.RUNAWAY, Outcome.UNSETTLED), outcomes
    )
