"""A whole sweep, row after row: by the multistep predictor where that is safe, and otherwise by the tracker."""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.continuation.angle_unwrapping import Angles
from mbkin.solver.continuation.bounds import NO_BOUND, Bounds, least_margin
from mbkin.solver.continuation.close_approaches import WATCH_INTERVAL, watch_afresh, watch_after_failure, watch_pivots
from mbkin.solver.continuation.multistep import multistep, remember
from mbkin.solver.continuation.predictor_corrector import refresh
from mbkin.solver.continuation.rates import SAFE_GAIN, set_driver_rates, solve_rates
from mbkin.solver.continuation.record import AT_LIMIT, RATES_CONFLICT, REGULAR, SINGULAR, UNFINISHED, DriverRows, Record
from mbkin.solver.continuation.tracker import FIRST_STEP, track
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.jit.structs import Floats, Struct
from mbkin.solver.linalg.vectors import assign, fill, largest, largest_product
from mbkin.solver.system import SystemKernels
from mbkin.solver.workspace import Workspace

_GAIN_INTERVAL = 4  # between multistep rows the norm of J⁻¹ changes little, so it is re-estimated every fourth


class Start(Struct):
    """A system, its first pose with its unwrapped angles, each driver's `lowest` and `highest` value, and bounds."""

    system: SystemKernels
    x: Floats
    angle_values: Floats
    angles: Angles
    lowest: Floats
    highest: Floats
    bounds: Bounds
    first_step: float = FIRST_STEP


@inlined
def _write_row(system: Any, work: Workspace, x: Array, angles: Angles, record: Record, has_rates: bool) -> None:
    """All of a row but its poses, which are already written."""
    row, scalars = work.state.row, record.scalars[work.state.row]
    if has_rates:
        system.write_rates(x, work.velocity, work.acceleration, record.frames[row])
    assign(record.angles[row], 1.0, angles.values)
    for i in range(len(scalars)):
        column = len(work.tangent) - len(scalars) + i
        scalars[i, 0] = x[column]
        if has_rates:
            scalars[i, 1], scalars[i, 2] = work.velocity[column], work.acceleration[column]
    work.state.last_solved = row


@inlined
def _multistep_row(start: Start, work: Workspace, inputs: DriverRows, record: Record) -> bool:
    system, state, has_rates = start.system, work.state, len(inputs.velocities) > 0
    target, frames = inputs.targets[state.row], record.frames[state.row]
    for i in range(len(target)):
        if not start.lowest[i] < target[i] < start.highest[i]:
            return False
    if not multistep(system, work, target, has_rates):
        return False
    fresh_gain = state.predicted_rows % _GAIN_INTERVAL == 0 or not state.gain < 0.5 * SAFE_GAIN
    is_solved = not has_rates or solve_rates(system, work, work.fixed, inputs, state.row, fresh_gain)
    system.write_poses(work.x, frames)
    if len(start.bounds.table) > 0:  # near a bound, the path may have passed it between the rows
        move = max(largest(numbers_of(work.ahead)), largest_product(work.weights, numbers_of(work.ahead)))
        is_solved = is_solved and least_margin(start.bounds, work.x, frames, start.angles) > 2.0 * move * move
    if not is_solved or (len(start.angles.table) > 0 and not start.angles.unwrap(frames, is_solved)):
        for block in range(len(work.differences)):
            work.x_blocks[block] = work.differences[block, 0]
        return False
    remember(work)
    record.status[state.row] = REGULAR
    if state.predicted_rows % WATCH_INTERVAL == 0:
        watch_pivots(system, work)
    state.predicted_rows += 1
    _write_row(system, work, work.x, start.angles, record, has_rates)
    if system.rebase(work.x):
        _leave_multistep(system, work, True)
        state.history = 0
    return True


@kernel
def _leave_multistep(system: Any, work: Workspace, is_spoilt: bool) -> None:
    """Restore what the tracker needs. The inputs may have turned a corner, so the older poses are forgotten."""
    state = work.state
    if state.predicted_rows > 0:
        fill(work.tangent, 0.0)
        state.step = min(state.step, FIRST_STEP)
    if state.predicted_rows > 0 or is_spoilt:
        refresh(system, work)
    state.history, state.predicted_rows = 1, 0


@kernel
def _is_blocked(work: Workspace, target: Array, record: Record, row: int) -> bool:
    """Whether the row before failed at a limit that also lies on the way to this one."""
    if row == 0 or record.status[row - 1] != AT_LIMIT:
        return False
    stop, first = record.stops[row - 1], work.unknowns
    along, length = 0.0, 0.0
    for i in range(len(target)):
        along += (stop[i] - work.x[first + i]) * (target[i] - work.x[first + i])
        length += (target[i] - work.x[first + i]) ** 2
    if not 1e-9 * length**0.5 < along < length - 1e-9 * length**0.5:
        return False
    aside = 0.0
    for i in range(len(target)):
        aside += abs(work.x[first + i] + along / length * (target[i] - work.x[first + i]) - stop[i])
    return aside <= work.tolerances.precision


@kernel
def _set_waypoint(start: Start, work: Workspace, inputs: DriverRows) -> None:
    """Make for the row's target, as far as the drivers' domains go."""
    state, target, share = work.state, inputs.targets[work.state.row], 1.0
    for i in range(len(target)):
        here, allowed = work.x[work.unknowns + i], min(max(target[i], start.lowest[i]), start.highest[i])
        if abs(allowed - target[i]) > 1e-12:
            share = min(share, max(0.0, (allowed - here) / (target[i] - here)))
    for i in range(len(target)):
        here = work.x[work.unknowns + i]
        work.waypoint[i] = target[i] if share == 1.0 else here + share * (target[i] - here)
        if state.held_row >= 0 and target[i] == inputs.targets[state.held_row, i]:
            work.waypoint[i] = here
    state.reaches_row, state.conflicts, state.beyond_fold = bool(share == 1.0), 0, np.inf
    state.bound_met = NO_BOUND


@kernel
def _track_to_row(start: Start, work: Workspace, inputs: DriverRows, record: Record) -> int:
    """Go to the row from the last one that was solved, and return its status."""
    state, last = work.state, work.state.last_solved
    if not state.is_under_way:
        assign(work.saved_x, 1.0, work.x)
        assign(start.angles.saved, 1.0, start.angles.values)
        state.saved_step, state.saved_crossings, state.saved_approaches = state.step, state.crossings, state.approaches
        # Beside a singular row, first move only the drivers that change, and so keep the same distance from it.
        state.held_row = last if last >= 0 and record.status[last] == SINGULAR and len(work.waypoint) > 1 else -1
        _set_waypoint(start, work, inputs)
    while True:
        status = track(start.system, work, work.waypoint, start.angles, start.bounds)
        if status > SINGULAR or state.held_row < 0:
            break
        state.held_row = -1
        refresh(start.system, work)
        _set_waypoint(start, work, inputs)
    state.is_under_way = status == UNFINISHED
    if status == REGULAR and not state.reaches_row:
        assign(work.trial, 1.0, work.x)
    return status if state.reaches_row or status > SINGULAR else AT_LIMIT


@kernel
def _undo_row(work: Workspace, angles: Angles, stop: Array) -> None:
    """Note where the path ended, and go back to the last row that was solved."""
    state = work.state
    for i in range(len(stop)):
        stop[i] = work.trial[work.unknowns + i]
    if not state.has_failed:
        assign(work.failure[0], 1.0, work.trial)
        assign(work.failure[1], 1.0, work.tangent)
    assign(work.x, 1.0, work.saved_x)
    angles.reset(angles.saved)
    state.has_failed, state.step, state.crossings = True, state.saved_step, state.saved_crossings
    fill(work.tangent, 0.0)
    watch_after_failure(work)


@kernel
def _tracked_row(start: Start, work: Workspace, inputs: DriverRows, record: Record) -> int:
    system, state, row, has_rates = start.system, work.state, work.state.row, len(inputs.velocities) > 0
    if not state.is_under_way and _is_blocked(work, inputs.targets[row], record, row):
        assign(record.stops[row], 1.0, record.stops[row - 1])
        record.bounds_met[row] = record.bounds_met[row - 1]
        return AT_LIMIT
    status = _track_to_row(start, work, inputs, record)
    if status == UNFINISHED:
        return status
    if has_rates and status == SINGULAR and set_driver_rates(work, inputs, row):
        fill(work.velocity, np.nan)
        fill(work.acceleration, np.nan)
    elif has_rates and status == REGULAR and not solve_rates(system, work, work.linear, inputs, row, has_rates):
        status = RATES_CONFLICT
        assign(work.trial, 1.0, work.x)

    if status <= SINGULAR:
        pose = work.x if status == REGULAR else work.trial
        system.write_poses(pose, record.frames[row])
        _write_row(system, work, pose, start.angles, record, has_rates)
    else:
        _undo_row(work, start.angles, record.stops[row])
        record.bounds_met[row] = state.bound_met
    if status != REGULAR or state.rebased:
        state.history, state.rebased = 0, False
    if status != REGULAR:
        refresh(system, work)
    elif work.has_multistep:
        remember(work)
    return status


@kernel
def stand_at_start(start: Start, work: Workspace) -> None:
    """Forget the last sweep, so that none depends on the one before it."""
    state = work.state
    state.step, state.row, state.last_solved, state.is_started = start.first_step, 0, -1, True
    state.crossings = state.history = state.predicted_rows = state.has_failed = state.is_under_way = state.rebased = 0
    state.approaches = state.has_lost_approaches = state.is_near_singular = 0
    state.narrowest = np.inf
    watch_afresh(work)
    if work.has_multistep:
        fill(work.x, np.nan)
        work.linear.evaluate(start.system, work.x, work.residual)
        work.fixed.set_pattern(work.linear.jacobian.matrix)
    assign(work.x, 1.0, start.x)
    start.angles.reset(start.angle_values)
    fill(work.tangent, 0.0)
    fill(work.probe, 0.0)
    refresh(start.system, work)


@kernel
def sweep(start: Start, work: Workspace, inputs: DriverRows, record: Record) -> bool:
    """Solve each row in turn; one that fails changes nothing. Say whether that is done, or the budget has run out."""
    state = work.state
    if not state.is_started:
        stand_at_start(start, work)
    while state.row < len(inputs.targets) and (inputs.mask or not state.has_failed):
        if state.budget <= 0:
            return False
        state.budget -= 1
        if state.history >= 2:
            iterations = state.iterations
            if _multistep_row(start, work, inputs, record):
                state.row += 1
                continue
            _leave_multistep(start.system, work, state.iterations > iterations)
        record.status[state.row] = _tracked_row(start, work, inputs, record)
        state.row += not state.is_under_way
    return True
