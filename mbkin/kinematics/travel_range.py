"""How far each driver can go."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import Problem, prepare
from mbkin.errors import InputError
from mbkin.kinematics.inputs import Drive, drive_of
from mbkin.kinematics.readout import Readout, margins_of
from mbkin.kinematics.result import Result
from mbkin.kinematics.solve import get_ready, near_miss_remark, solve_problem, sweep_record
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT, SINGULAR, UNDECIDED, Record
from mbkin.solver.linalg.vectors import largest

_NO_LIMITS = {CONFLICT: "its joints or drivers conflict", UNDECIDED: "two branches cannot be told apart"}
_FURTHEST = 1e5  # radians, or sizes of the mechanism
_MOST_ITERATIONS, _MOST_IN_PYTHON = 1_000_000, 10_000


def travel_range(
    mechanism: Mechanism, at: Mapping[str, float] | None = None, *, formulation: str = "auto"
) -> dict[str, tuple[float, float]]:
    """Each driver's lowest and highest reachable value, moving alone from the drawn pose, or from the drivers `at`.

    An end is infinite if the motion repeats. It is also infinite, with a warning, if the search gives up: after
    100,000 radians or sizes of the mechanism, or a million Newton iterations (a hundredth of that where the solver runs
    as Python). An end at which joints or drivers conflict is no travel limit, and also has a warning. So has
    a near miss on the way, where a change within the model's precision might remove or make a limit.
    """
    mechanism = fitted_for(mechanism, formulation)
    problem = prepare(mechanism, formulation)
    start = drive_of(mechanism, at)
    if len(start.targets) != 1:
        raise InputError(f"travel_range takes one value for each driver, but got {len(start.targets)} rows")
    solve_problem(mechanism, problem, start, mask=False)
    ranges = {}
    for index, name in enumerate(mechanism.drivers):
        ranges[name] = _end(mechanism, problem, start, index, -1.0), _end(mechanism, problem, start, index, 1.0)
    return ranges


def _repeats(problem: Problem, record: Record) -> bool:
    """Whether the second row is the first again: in its pose, on every curve, and no nearer to any limit."""
    linkage, changes = problem.linkage, [*np.subtract(*map(problem.signature, record.frames))]
    for curve in (curve for curve in linkage.curves if curve.spline.period):
        periods = np.subtract(*record.scalars[:, linkage.scalar_index[curve.leader], 0]) / curve.spline.period
        changes.append(periods - round(periods))
    changes += np.minimum(np.diff(margins_of(Readout(linkage, *problem.unpack(record))))[:, 0], 0.0).tolist()
    return largest(np.array(changes)) < 1e-7


def _end(mechanism: Mechanism, problem: Problem, start: Drive, index: int, way: float) -> float:
    """Where one driver stops, in the model's units."""
    name, origin = problem.linkage.drivers[index], start.targets[0, index]
    scalar, gain, shift = problem.linkage.gauges[name]
    periods = {curve.leader: curve.spline.period for curve in problem.linkage.curves}
    distance = 2 * math.pi if name in problem.linkage.turns else periods.get(str(scalar.basic.scalar)) or 1.0

    def warn(cause: str, at: float) -> None:
        where = f"{gain * at + shift:.6g} {unit_of(problem.linkage, name)}"
        warnings.warn(f"The search for a limit of {name!r} ended at {where}, {cause}.", stacklevel=4)

    # Further and further, since most mechanisms soon stop or repeat.
    while True:
        targets = np.repeat(start.targets, 2, axis=0)
        targets[1, index] += way * distance
        drive = start._replace(values=targets, targets=targets)
        record, summary = sweep_record(problem, drive, mask=False)
        if record.status[1] > SINGULAR:
            stop = origin if abs(record.stops[1, index] - origin) < 1e-8 else record.stops[1, index]
            if record.status[1] != AT_LIMIT:
                warn(f"where {_NO_LIMITS[record.status[1]]}. That is no travel limit: solve beyond it to see why", stop)
            elif remark := near_miss_remark(Result(mechanism, problem, drive, record, summary, 1)):
                warn(f"at a limit.{remark[:-1]}", stop)
            return float(gain * stop + shift)
        if _repeats(problem, record):
            if summary.came_close and (remark := near_miss_remark(Result(mechanism, problem, drive, record, summary))):
                warn(f"where the motion repeats.{remark[:-1]}", targets[1, index])
            break
        if distance >= _FURTHEST or summary.iterations >= _MOST_ITERATIONS:
            warn(
                "where there was none yet. That end is given as infinite, but a limit may lie beyond", targets[1, index]
            )
            break
        if summary.iterations >= _MOST_IN_PYTHON and not get_ready(problem, _MOST_ITERATIONS):
            warn("where there was none yet. Only the compiled solver looks further", targets[1, index])
            break
        distance *= 4
    return way * math.inf
