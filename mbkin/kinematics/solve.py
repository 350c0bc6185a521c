"""The main job: a mechanism and its inputs in, a Result out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.assembly.diagnosis import conflict, describe, driver_values, travel_limit
from mbkin.assembly.problem import Cut, Problem, prepare
from mbkin.errors import ConflictError, InputError, MbkinError, SingularPoseError, listing, unknown_name
from mbkin.geometry.frames import POSE_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive, Inputs, drive_of
from mbkin.kinematics.result import Result
from mbkin.linearization.jacobian import Pose
from mbkin.mechanism import Mechanism, checked
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT, SINGULAR, Record, blank_record
from mbkin.solver.continuation.runner import Sweeper
from mbkin.solver.system import System
from mbkin.solver.workspace import STATE


def solve(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    rates: Mapping[str, Any] | None = None,
    accelerations: Mapping[str, Any] | None = None,
    time: Any = None,
    formulation: str = "auto",
    on_failure: str = "raise",
    cut: Cut = None,
) -> Result:
    """Positions, velocities and accelerations for each row of the inputs.

    `inputs` maps drivers to numbers, arrays or laws of `time`; or it is a Motion, or the name of one in the model.
    A driver that is left out stays as drawn, and a rate that is left out is zero. Each row's pose is the one reached by
    moving on from the row before. A row that cannot be reached raises, or with `on_failure="mask"` is NaN.
    """
    mask = masks(on_failure)
    drive = drive_of(checked(mechanism), inputs, rates, accelerations, time)
    return solve_problem(mechanism, prepare(mechanism, formulation, cut), drive, mask)


def masks(on_failure: str) -> bool:
    if on_failure not in ("raise", "mask"):
        raise InputError(unknown_name("on_failure", on_failure, ("raise", "mask")))
    return on_failure == "mask"


def swept(mechanism: Mechanism, problem: Problem, drive: Drive, mask: bool) -> tuple[Record, Array]:
    """The record of a sweep, and the tracker's counts."""
    record = blank_for(problem, problem.formulation, drive)
    if problem.loose:
        _stand_still(mechanism, problem, drive, record)
        return record, np.zeros(1, STATE)
    try:
        sweeper = problem.spare_sweepers.pop()
    except IndexError:
        sweeper = Sweeper(problem.formulation, problem.x, problem.tolerances, problem.domains, problem.dials())
    state = sweeper.run(drive.targets, drive.velocities, drive.accelerations, record, mask)
    problem.spare_sweepers.append(sweeper)
    return record, state


def solve_problem(mechanism: Mechanism, problem: Problem, drive: Drive, mask: bool) -> Result:
    record, state = swept(mechanism, problem, drive, mask)
    if not mask and len(record.status) and record.status[-1] > SINGULAR:  # the sweep ended at its first failure
        row = int(np.argmax(record.status > SINGULAR))
        raise _failure(mechanism, problem, drive, record, row, Result(mechanism, problem, drive, record, state, row))
    return Result(mechanism, problem, drive, record, state)


def blank_for(problem: Problem, system: System, drive: Drive, *designs: int) -> Record:
    size = len(problem.x) + system.drivers - problem.formulation.drivers
    columns, bodies = problem.scalar_columns, len(problem.linkage.bodies)
    try:
        return blank_record(
            (*designs, len(drive.targets)),
            bodies,
            len(problem.linkage.turns),
            columns,
            system.drivers,
            size,
            len(drive.velocities) > 0,
        )
    except MemoryError:
        raise InputError(f"there is not enough memory for {len(drive.targets):,} rows of {bodies:,} bodies") from None


def _stand_still(mechanism: Mechanism, problem: Problem, drive: Drive, record: Record) -> None:
    """From a singular start, the start itself is the only pose that is certain."""
    drawn = problem.start.scalars[problem.linkage.free_scalars :]
    if np.abs(drive.targets - drawn).max(initial=0.0) > problem.tolerances.precision:
        where = describe(problem.linkage, mechanism.units, driver_values(problem.linkage, drawn))
        raise SingularPoseError(
            f"The mechanism is drawn at a singular pose ({where}), where {listing(problem.loose)} can start to move "
            "in more than one way. Draw it a little to the side that you mean, or drive another measure."
        )
    record.status[:] = SINGULAR
    record.frames[:] = problem.start.frames[:, : record.frames.shape[2]]
    record.angles[:], record.kept[:, :, 0] = problem.dials().angles, problem.x[record.columns]
    moving = np.flatnonzero(drive.velocities.any(axis=1) | drive.accelerations.any(axis=1))
    record.frames[moving, :, POSE_SLOTS:] = record.kept[moving, :, 1:] = np.nan


def _failure(
    mechanism: Mechanism, problem: Problem, drive: Drive, record: Record, row: int, partial: Result
) -> MbkinError:
    formulation, linkage, units = problem.formulation, problem.linkage, mechanism.units
    x, tangent = record.failure[0], record.failure[1, : formulation.unknowns + formulation.drivers]
    end = Pose(formulation.motions(x, tangent, np.zeros_like(tangent)), formulation.scalars(x))
    target, free = drive.targets[row], linkage.free_scalars
    if record.status[row] == AT_LIMIT:
        return travel_limit(linkage, units, end, target, row, partial)

    where = f"{describe(linkage, units, driver_values(linkage, target))} (row {row})"
    if record.status[row] == CONFLICT:
        # The row itself may close although the way to it does not.
        ways = [end.scalars[free:] + share * (target - end.scalars[free:]) for share in (1.0, 0.5, 0.1)]
        starts = [Pose(end.frames, np.concatenate([end.scalars[:free], way])) for way in ways]
        return conflict(linkage, units, starts, f"The mechanism cannot move to {where}", partial)
    message = (
        f"The mechanism cannot move at the rates given for {where}: it has fewer freedoms than the drivers "
        f"{listing(linkage.drivers)}, and their rates contradict each other."
    )
    return ConflictError(message, joints=(), drivers=linkage.drivers, gap=0.0, partial=partial)
