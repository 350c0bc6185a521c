"""The main job: a mechanism and its inputs in, a Result out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mbkin.assembly.diagnosis import conflict, open_pose, travel_limit
from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import Cut, Problem, prepare
from mbkin.errors import ConflictError, InputError, MbkinError, SingularPoseError, listing, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive, Inputs, drive_of
from mbkin.kinematics.near_misses import blocked_gap
from mbkin.kinematics.result import Result, limit_met, near_miss_text
from mbkin.kinematics.settled import settled
from mbkin.kinematics.singular_start import sweep_from_singular, sweep_opening
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import Pose
from mbkin.linkage.units import describe, driver_values
from mbkin.mechanism import Mechanism
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT, SINGULAR, UNDECIDED, DriverRows, Record
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.solver import Summary
from mbkin.state_space.free_problem import FreeProblem, free_problem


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
    moving on from the row before. A row that cannot be reached raises, or with `on_failure="mask"` is NaN. A model with
    bushings or elastic rods settles under its own force elements and weights.
    """
    mask, mechanism = masks(on_failure), fitted_for(mechanism, formulation, cut)
    drive = drive_of(mechanism, inputs, rates, accelerations, time)
    return solve_problem(mechanism, problem_of(mechanism, formulation, cut), drive, mask)


def problem_of(mechanism: Mechanism, formulation: str, cut: Cut = None) -> Problem:
    return (free_problem if mechanism.is_compliant else prepare)(mechanism, formulation, cut)


def masks(on_failure: str) -> bool:
    if on_failure not in ("raise", "mask"):
        raise InputError(unknown_name("on_failure", on_failure, ("raise", "mask")))
    return on_failure == "mask"


def sweep_record(problem: Problem, drive: Drive, mask: bool) -> tuple[Record, Summary]:
    inputs = DriverRows(drive.targets, drive.velocities, drive.accelerations, mask)
    if problem.singular:
        return sweep_from_singular(problem, inputs)
    record, summary = (problem.is_soft and sweep_opening(problem, inputs)) or problem.sweep(inputs)
    if summary.failure is not None and problem.jacobian.equations > problem.jacobian.unknowns:
        return _across_gap(problem, inputs, summary) or (record, summary)
    return record, summary


def _across_gap(problem: Problem, inputs: DriverRows, failed: Summary) -> tuple[Record, Summary] | None:
    """Cranks that lie in line pass their flat pose only if they are equal to the last digit, which no fit can see.

    There is no other branch to turn to, so the sweep is made again with tolerances that step across the gap.
    """
    found, rounding, drawing = None, 0.0, problem.linkage.drawing
    # Each flat pose has a gap of its own.
    while failed.failure is not None and (gap := blocked_gap(problem, failed.approaches)) and 3 * gap > rounding:
        rounding = max(3 * gap, 2 * rounding)
        record, failed = replace(problem, rounding=rounding, spare_solvers=[]).sweep(inputs)
        size = f"{gap * drawing.scale.length:.1g} {drawing.units.length}"
        found = record, failed._replace(notes=(f"The joints must give by about {size} to pass a singular pose.",))
    return found


def solve_problem(mechanism: Mechanism, problem: Problem, drive: Drive, mask: bool) -> Result:
    if isinstance(problem, FreeProblem):
        return settled(mechanism, problem, drive, mask)
    record, summary = sweep_record(problem, drive, mask)
    if not mask and len(record.status) and record.status[-1] > SINGULAR:  # the sweep ended at its first failure
        row = int(np.argmax(record.status > SINGULAR))
        raise _failure(problem, drive, record, summary.failure, Result(mechanism, problem, drive, record, summary, row))
    return Result(mechanism, problem, drive, record, summary)


def _failure(problem: Problem, drive: Drive, record: Record, failure: Array | None, partial: Result) -> MbkinError:
    formulation, linkage = problem.formulation, problem.linkage
    assert failure is not None
    x, tangent = failure[0], failure[1, : formulation.unknowns + formulation.drivers]
    end = Pose(formulation.motions(x, tangent, np.zeros_like(tangent)), formulation.scalars(x))
    row, free = len(partial), linkage.free_scalars
    target = drive.targets[row]
    if record.status[row] == AT_LIMIT:
        return travel_limit(
            linkage, end, target, row, partial, near_miss_remark(partial), limit_met(linkage, record, row)
        )

    where = f"{describe(linkage, driver_values(linkage, target))} (row {row})"
    if record.status[row] == UNDECIDED:
        stop = describe(linkage, driver_values(linkage, end.scalars[free:]))
        return SingularPoseError(
            f"The mechanism cannot be followed to {where}: at {stop} two branches run together so closely that they "
            "cannot be told apart. Draw the mechanism beyond that pose, on the branch that you mean."
        )
    if record.status[row] == CONFLICT:
        pose = open_pose(problem.jacobian, end, target)
        if largest(pose.scalars[free:] - target) > 1e-9:
            where += f", by way of {describe(linkage, driver_values(linkage, pose.scalars[free:]))}"
        return conflict(linkage, pose, f"The mechanism cannot move to {where}", partial)
    message = (
        f"The mechanism cannot move at the rates given for {where}: it has fewer freedoms than the drivers "
        f"{listing(linkage.drivers)}, and their rates contradict each other."
    )
    return ConflictError(message, joints=(), drivers=linkage.drivers, gap=0.0, partial=partial)


def near_miss_remark(result: Result) -> str:
    """For a message about a limit, which may be one, or be met only because of one."""
    if not result.near_misses:
        return ""
    linkage, (row, drivers) = linkage_of(result.mechanism), result.near_misses[-1]
    where = f"at {describe(linkage, drivers)}" if drivers else f"on the way to row {row}"
    return f" There is a near miss {where}. {near_miss_text(linkage)}"


def get_ready(problem: Problem, rows: int) -> bool:
    """Load or compile now what a job of that many rows will need, and say whether it is to run compiled."""
    solver = problem.take_solver()
    is_compiled = solver.expect(rows)
    problem.spare_solvers.append(solver)
    return is_compiled
