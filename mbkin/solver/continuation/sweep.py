"""A whole sweep, row after row, in one call."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles, inlined, kernel
from mbkin.solver.continuation.angle_unwrapping import Dials, follow, set_hands
from mbkin.solver.continuation.multistep import History, glide, remember
from mbkin.solver.continuation.rates import SAFE_GAIN, Rates, set_driver_rates, solve_rates
from mbkin.solver.continuation.record import AT_LIMIT, RATES_CONFLICT, REGULAR, SINGULAR, Record
from mbkin.solver.continuation.step import refresh
from mbkin.solver.continuation.tracker import FIRST_STEP, reach
from mbkin.solver.linalg.vectors import assign, fill
from mbkin.solver.system import move, place, rebase
from mbkin.solver.workspace import Workspace

_ROWS_A_LOOK = 4  # a plain row changes so little that the norm of J⁻¹ needs only a look now and then


class Course(NamedTuple):
    """The drivers' `targets`, a row each, and the `lowest` and `highest` values that each can have.

    The rest is scratch: the `waypoint` being made for, and the last good pose with its dials, and the `past` few.
    """

    targets: Array
    lowest: Array
    highest: Array
    mask: bool
    waypoint: Array
    good_x: Array
    good_angles: Array
    past: History


@kernel
def _set_waypoint(work: Workspace, course: Course, row: int, hold: int) -> bool:
    """Make for the row's target, as far as the drivers' domains go, and say whether that is all the way.

    Drivers that are the same in the row `hold` stay where they are.
    """
    target, share = course.targets[row], 1.0
    for i in range(len(target)):
        start, allowed = work.x[work.unknowns + i], min(max(target[i], course.lowest[i]), course.highest[i])
        if abs(allowed - target[i]) > 1e-12:
            share = min(share, max(0.0, (allowed - start) / (target[i] - start)))
    for i in range(len(target)):
        start = work.x[work.unknowns + i]
        course.waypoint[i] = target[i] if share == 1.0 else start + share * (target[i] - start)
        if hold >= 0 and target[i] == course.targets[hold, i]:
            course.waypoint[i] = start
    return share == 1.0


@kernel
def _travel(system: Any, work: Workspace, course: Course, dials: Dials, record: Record, row: int, last: int) -> int:
    """Go to a row from the last good one, and return its status."""
    # Beside a singular row, first move only the drivers that change, and so keep the same distance from it.
    hold = last if last >= 0 and record.status[last] == SINGULAR and len(course.waypoint) > 1 else -1
    while True:
        whole_way = _set_waypoint(work, course, row, hold)
        status = reach(system, work, course.waypoint, dials, record, row)
        if status > SINGULAR or hold < 0:
            break
        hold = -1
        refresh(system, work)
    if status == REGULAR and not whole_way:
        assign(work.trial, 1.0, work.x)
    return status if whole_way or status > SINGULAR else AT_LIMIT


@kernel
def _blocked(work: Workspace, course: Course, record: Record, row: int) -> bool:
    """Whether the row before failed at a limit that also lies on the way to this one."""
    if row == 0 or record.status[row - 1] != AT_LIMIT:
        return False
    target, stop, first = course.targets[row], record.stops[row - 1], work.unknowns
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


@inlined
def _write(system: Any, x: Array, rates: Rates, dials: Dials, record: Record, row: int) -> None:
    """All of a row but its poses, which are already placed."""
    if len(rates.driver_velocities) > 0:
        move(system, x, rates.velocity, rates.acceleration, record.frames[row])
    assign(record.angles[row], 1.0, dials.angles)
    for i in range(len(record.columns)):
        column, kept = record.columns[i], record.kept[row, i]
        kept[0] = x[column]
        if len(rates.driver_velocities) > 0:
            kept[1], kept[2] = rates.velocity[column], rates.acceleration[column]


def _cruise(system: Any, work: Workspace, course: Course, rates: Rates, dials: Dials, record: Record, row: int) -> int:
    """After a regular row, glide through as many more as are plain, and return the last. In Python it would not pay."""
    return row


@compiles(_cruise)
def _compiled_cruise(
    system: Any, work: Workspace, course: Course, rates: Rates, dials: Dials, record: Record, row: int
) -> int:
    past, moving, first = course.past, len(rates.driver_velocities) > 0, row
    iterations = work.state[0]["iterations"]
    remember(past, work)
    if past.depth[0] < 2:
        return row
    while row + 1 < len(course.targets) and _inside(course, row + 1):
        if not glide(system, work, past, course.targets[row + 1], moving):
            break
        fresh_gain = (row - first) % _ROWS_A_LOOK == 0 or not work.state[0]["gain"] < 0.5 * SAFE_GAIN
        is_plain = not moving or solve_rates(system, work, rates, row + 1, fresh_gain)
        place(system, work.x, record.frames[row + 1])
        if not is_plain or (len(dials.table) > 0 and not follow(dials, record.frames[row + 1], is_plain)):
            assign(work.x, 1.0, past.differences[0, : len(work.weights)])
            break
        row += 1
        remember(past, work)
        record.status[row] = REGULAR
        _write(system, work.x, rates, dials, record, row)
        if rebase(system, work.x):
            past.depth[0] = 0
            break
    past.depth[0] = min(past.depth[0], 1)  # the inputs may have turned a corner
    if row > first:
        fill(work.tangent, 0.0)
        work.state[0]["step"] = min(work.state[0]["step"], FIRST_STEP)
    if work.state[0]["iterations"] > iterations:
        refresh(system, work)
    return row


@inlined
def _inside(course: Course, row: int) -> bool:
    inside = True
    for i in range(course.targets.shape[1]):
        inside &= course.lowest[i] < course.targets[row, i] < course.highest[i]
    return inside


@kernel
def sweep(system: Any, work: Workspace, course: Course, rates: Rates, dials: Dials, record: Record) -> None:
    """Solve each row in turn from the regular pose `work.x`. A row that fails changes nothing."""
    state, last, failed = work.state[0], -1, False
    state["step"] = FIRST_STEP
    fill(work.tangent, 0.0)
    refresh(system, work)
    set_hands(dials)
    row, course.past.depth[0] = -1, 0
    while (row := row + 1) < len(course.targets):
        if _blocked(work, course, record, row):
            record.status[row] = AT_LIMIT
            assign(record.stops[row], 1.0, record.stops[row - 1])
            continue
        assign(course.good_x, 1.0, work.x)
        assign(course.good_angles, 1.0, dials.angles)
        good_step, good_crossings = state["step"], state["crossings"]

        status = _travel(system, work, course, dials, record, row, last)
        moving = status <= SINGULAR and len(rates.driver_velocities) > 0
        if moving and status == SINGULAR and set_driver_rates(work, rates, row):
            fill(rates.velocity, np.nan)
            fill(rates.acceleration, np.nan)
        elif moving and status == REGULAR and not solve_rates(system, work, rates, row, moving):
            status = RATES_CONFLICT
            assign(work.trial, 1.0, work.x)
        record.status[row] = status

        if status <= SINGULAR:
            pose = work.x if status == REGULAR else work.trial
            place(system, pose, record.frames[row])
            _write(system, pose, rates, dials, record, row)
            last = row
        else:
            assign(record.stops[row], 1.0, work.trial[work.unknowns : len(work.tangent)])
            if not failed:
                assign(record.failure[0], 1.0, work.trial)
                assign(record.failure[1][: len(work.tangent)], 1.0, work.tangent)
            failed = True
            assign(work.x, 1.0, course.good_x)
            assign(dials.angles, 1.0, course.good_angles)
            set_hands(dials)
            state["step"], state["crossings"] = good_step, good_crossings
            fill(work.tangent, 0.0)
            if not course.mask:
                return
        if status != REGULAR or state["rebased"]:
            course.past.depth[0], state["rebased"] = 0, False
        if status == REGULAR:
            row = last = _cruise(system, work, course, rates, dials, record, row)
        else:
            refresh(system, work)
