"""Following one branch along a straight line in the drivers, through change points and up to limits.

The steps shrink in proportion to the distance from a singular pose, so none is passed unseen. The tracker never stands
on one: it leaps a change point, and it reads a row that lies on a singular pose off the regular pose just before it.

On a steep path the bodies move far while the drivers all but stand still. J_q is then nearly singular all the way, and
only tiny steps would pass the tests. So those steps are taken by arc length: the corrections keep across the path and
move the drivers too, and the tests are those of the bordered Jacobian.
"""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.continuation.angle_unwrapping import Angles, unwrap_at
from mbkin.solver.continuation.bounds import NO_BOUND, Bounds, is_within, step_within_bounds
from mbkin.solver.continuation.close_approaches import turn_lengths, watch
from mbkin.solver.continuation.predictor_corrector import (
    accept_step,
    attempt_by_arc_length,
    attempt_step,
    predict,
    refresh,
    solve_bend,
)
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT, REGULAR, SINGULAR, UNDECIDED, UNFINISHED
from mbkin.solver.continuation.touching_branches import LEAP, close_in_contact, leap_contact, other_branch
from mbkin.solver.linalg.vectors import add_to, assign, inner, largest, largest_product
from mbkin.solver.newton import ACCEPTED, INCONSISTENT, REJECTED, complete_velocity, precision_at
from mbkin.solver.workspace import Workspace

FIRST_STEP = 0.02
MOST_TURN = 0.4  # radians in a step

_AIMED_CHANGE, _MOST_CHANGE = 0.3, 0.6  # of the Jacobian; 1 would be the way to a singular one
_AIMED_BEND, _MOST_BEND = 0.3, 0.5  # of the tangent
_GROWTH = 2.5
_LEAP = 8.0  # steps. On the approach, a change point lies about three steps ahead.
_LEAP_BEND = 0.02
_LONGEST_LEAP = 0.2  # over branches that touch
_STEEP = 1e3  # the bodies' speed for a unit speed of the drivers
_STAYED, _LEAPT = -1, -2
_LONG_STEP = 20.0  # times `near`; well above a leap, so that an angle's unwrapping never makes a pose seem singular


@kernel
def _point_at(system: Any, work: Workspace, target: Array) -> float:
    """Point the tangent at the target, scaled so that the driver with furthest to go moves at 1.

    Return how far it has.
    """
    first, distance = work.unknowns, 0.0
    for i in range(len(target)):
        distance = max(distance, abs(target[i] - work.x[first + i]))
    if distance == 0.0:
        return 0.0
    turned = False
    for i in range(len(target)):
        direction = (target[i] - work.x[first + i]) / distance
        turned = turned or direction != work.tangent[first + i]
        work.tangent[first + i] = direction
    if turned:
        complete_velocity(work, work.linear, work.tangent)
    solve_bend(system, work)
    return distance


@kernel
def _set_drivers(work: Workspace, target: Array) -> None:
    """Set the trial's drivers to the target exactly."""
    for i in range(len(target)):
        work.trial[work.unknowns + i] = target[i]


@kernel
def _closes(system: Any, work: Workspace, target: Array) -> bool:
    _set_drivers(work, target)
    work.linear.evaluate(system, work.trial, work.residual)
    return largest(work.residual) <= work.tolerances.slack


@kernel
def _finish_uncorrected(system: Any, work: Workspace, target: Array, remaining: float) -> bool:
    """Go to the target, if that is so close that a correction would be mere rounding."""
    if remaining > 0.1 * precision_at(work) and remaining * largest(work.tangent) > 1e-8:
        return False
    predict(work, remaining)
    is_closed = _closes(system, work, target)
    if is_closed:
        assign(work.x, 1.0, work.trial)
    refresh(system, work)
    complete_velocity(work, work.linear, work.tangent)
    return is_closed


@kernel
def _meet_fold(system: Any, work: Workspace, target: Array, remaining: float, to_fold: float) -> int:
    """The path turns back just ahead, as x = x* − a √(distance). Leave in the trial the target's pose, or else x*."""
    spare, precision = to_fold - remaining, precision_at(work)
    root = (to_fold * spare) ** 0.5 if spare > 0.02 * precision else 0.0
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, 2.0 * (to_fold - root), work.tangent)
    if spare >= -2.0 * precision and _closes(system, work, target):
        return SINGULAR
    for i in range(work.unknowns, len(work.tangent)):
        work.trial[i] = work.x[i] + to_fold * work.tangent[i]
    return AT_LIMIT


@kernel
def _note_crossing(work: Workspace, behind: float) -> None:
    """After a leap over a change point, which lies that far back."""
    state = work.state
    if state.crossings < len(work.crossings):
        crossing = work.crossings[state.crossings]
        crossing[0] = state.row
        for i in range(len(crossing) - 1):
            crossing[1 + i] = work.x[work.unknowns + i] - behind * work.tangent[work.unknowns + i]
    state.crossings += 1


@kernel
def _pass_contact(system: Any, work: Workspace, target: Array, angles: Angles, remaining: float) -> int:
    """Leap, if another branch is about to touch the path. Return the row's status, or whether it `_LEAPT`."""
    separation, closing = other_branch(system, work, work.x, work.tangent)
    speed, near = largest(work.tangent), work.tolerances.near
    if not (separation < near and 0.0 < closing * separation < 0.05 * speed):
        return _STAYED
    length = LEAP / closing
    if length * speed < _LONGEST_LEAP:
        share = leap_contact(system, work, length)
        if share > 0.0 and remaining < length:
            predict(work, remaining)
            _set_drivers(work, target)
            if close_in_contact(system, work):
                return SINGULAR
        elif share > 0.0 and unwrap_at(system, work.trial, angles, False):
            accept_step(system, work)
            _note_crossing(work, (1.0 - share) * length)
            return _LEAPT
        refresh(system, work)
    if separation > 0.03 * near:
        return _STAYED
    assign(work.trial, 1.0, work.x)
    return UNDECIDED


@kernel
def _is_at_fold(work: Workspace, remaining: float, to_fold: float) -> bool:
    """Whether the path turns back just ahead; or a little ahead, at a place that two steps agree on."""
    state, precision, beyond = work.state, precision_at(work), remaining - to_fold
    is_agreed = abs(beyond - state.beyond_fold) < min(20.0 * precision, 1e-3 * to_fold) and beyond > to_fold
    is_close = to_fold < 20.0 * precision or is_agreed
    if to_fold * largest(work.tangent) > 1e-3:  # the drivers have next to no way to go, but the bodies have
        is_close = to_fold < 0.05 * precision
    return is_close and inner(work.tangent, work.bend) > 0.0


@kernel
def _next_step(planned: float, taken: float, change: float) -> float:
    """A step that a row cut short does not shorten the next, unless it shows a singular pose to be near."""
    longest = max(planned, _GROWTH * taken)
    return min(longest, taken * _AIMED_CHANGE / change) if change > 1e-6 else longest


@kernel
def track(system: Any, work: Workspace, target: Array, angles: Angles, bounds: Bounds) -> int:
    """Move the drivers straight to the target, and return the row's status.

    If that is REGULAR, the pose is `work.x` and is factorised. If it is UNFINISHED, the same call goes on.
    Otherwise `work.trial` holds the pose, or the path's end.
    """
    state = work.state
    remaining = _point_at(system, work, target)
    may_leap = True
    while remaining > 0.0:
        speed, bending, precision = largest(work.tangent), largest(work.bend), precision_at(work)
        to_fold = 0.5 * speed / bending if bending > 0.0 else np.inf
        turning, free = largest_product(work.tangent, work.weights), np.inf
        if len(bounds.table) > 0:
            free = step_within_bounds(system, work, bounds, angles, max(speed, turning), remaining)
            if free == 0.0:
                return AT_LIMIT
        is_steep = speed > _STEEP and to_fold * speed * speed > 0.1 * _STEEP  # and not merely beside a fold
        if is_steep and remaining <= free and _finish_uncorrected(system, work, target, remaining):
            return REGULAR
        if _is_at_fold(work, remaining, to_fold):
            return _meet_fold(system, work, target, remaining, to_fold)
        if state.is_near_singular and to_fold * speed > 10.0 * work.tolerances.near:
            outcome = _pass_contact(system, work, target, angles, remaining)
            state.is_near_singular = outcome == SINGULAR
            if outcome == _LEAPT:
                remaining = _point_at(system, work, target)
                continue
            if outcome != _STAYED:
                return outcome
        planned = min(state.step, 2.0 * _AIMED_BEND * to_fold, MOST_TURN / max(turning, 1e-300))
        if not planned > 0.02 * precision or state.conflicts > 3:
            assign(work.trial, 1.0, work.x)
            return CONFLICT if state.conflicts > 0 else AT_LIMIT

        # Tiny steps on a straight path mean that another branch crosses it just ahead.
        pace = max(largest_product(work.linkage_columns, work.tangent), 0.01 * speed)  # without any fast gear
        leap = may_leap and planned * pace < work.tolerances.near and planned * _LEAP < _LEAP_BEND * to_fold
        length = min(_LEAP * planned if leap else planned, remaining, free)
        predict(work, length)
        if length == remaining:
            if leap and _closes(system, work, target):
                return SINGULAR
            _set_drivers(work, target)

        most_bend, most_change = (_LEAP_BEND, np.inf) if leap else (_MOST_BEND, _MOST_CHANGE)
        if is_steep:
            verdict = attempt_by_arc_length(system, work, length * speed, most_bend, most_change)
        else:
            verdict = attempt_step(system, work, length * speed, most_bend, most_change)
        if verdict == ACCEPTED and len(bounds.table) > 0 and not is_within(system, work, bounds, angles):
            verdict = REJECTED
        # Over a very short step an angle's vector moves straight, so the nearer way round is the right one.
        is_long = length * speed > _LONG_STEP * work.tolerances.near
        if verdict == ACCEPTED and not unwrap_at(system, work.trial, angles, is_long):
            verdict = REJECTED
        may_leap = verdict == ACCEPTED or not leap
        if verdict == ACCEPTED:
            turn = turn_lengths(work)
            accept_step(system, work)
            state.bound_met = NO_BOUND
            # The singular value that changed sign went straight from σ₀ to −σ₁, and the change is 1 + σ₀/σ₁.
            if leap and state.change > 1.0:
                _note_crossing(work, length / state.change)
            # The bordered Jacobian does not show a fold, which may be a near miss too.
            watch(work, length, work.tangent, max(state.change, 0.5 * length / to_fold * is_steep), turn)
            state.is_near_singular = bool(state.change > 10.0 * length * speed)
            state.beyond_fold = remaining - to_fold if length > 0.2 * to_fold else np.inf
            state.step = 0.5 * length if leap else _next_step(planned, length, state.change)
            if state.budget <= 0:
                return UNFINISHED
            remaining = _point_at(system, work, target)
        elif not leap:
            state.step = 0.4 * length
            state.conflicts += verdict == INCONSISTENT and length * speed < 1e-2
    return REGULAR
