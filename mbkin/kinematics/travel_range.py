"""How far each driver can go."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from mbkin.assembly.prepared_problem import Problem, prepare
from mbkin.errors import InputError
from mbkin.kinematics.inputs import Drive, drive_of
from mbkin.kinematics.solve import get_ready, solve_problem, sweep_record
from mbkin.linkage.pose import NamedPoints
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism, checked
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT

_FURTHEST = 1e5  # radians, or sizes of the mechanism
_MOST_ITERATIONS, _MOST_IN_PYTHON = 1_000_000, 10_000


def travel_range(
    mechanism: Mechanism, at: Mapping[str, float] | None = None, *, formulation: str = "auto"
) -> dict[str, tuple[float, float]]:
    """Each driver's lowest and highest reachable value, moving alone from the drawn pose, or from the drivers `at`.

    An end is infinite if the motion repeats, or meets no limit in 100,000 radians or sizes of the mechanism. The
    search also ends after a million Newton iterations: some 10,000 turns of a screw or a gear. Where the solver runs
    as Python, as in a large model, it ends after a hundredth of that, with a warning.
    """
    problem = prepare(checked(mechanism), formulation)
    start = drive_of(mechanism, at)
    if len(start.targets) != 1:
        raise InputError(f"travel_range takes one value for each driver, but got {len(start.targets)} rows")
    solve_problem(mechanism, problem, start, mask=False)
    ranges = {}
    for index, name in enumerate(mechanism.drivers):
        _, gain, shift = problem.linkage.gauges[name]
        low, high = (float(gain * _end(mechanism, problem, start, index, way) + shift) for way in (-1.0, 1.0))
        ranges[name] = low, high
    return ranges


def _end(mechanism: Mechanism, problem: Problem, start: Drive, index: int, way: float) -> float:
    """Where one driver stops, as its scalar."""
    is_turn = mechanism.drivers[index] in problem.linkage.turns
    distance, iterations = 2 * math.pi if is_turn else 1.0, 0
    # Further and further, since most mechanisms soon stop or repeat.
    while distance < 4 * _FURTHEST and iterations < _MOST_ITERATIONS:
        if iterations >= _MOST_IN_PYTHON and not get_ready(problem, _MOST_ITERATIONS):
            name, (_, gain, _) = mechanism.drivers[index], problem.linkage.gauges[mechanism.drivers[index]]
            reach = f"{way * gain * distance / 4:+.4g} {unit_of(problem.linkage, name)}"
            message = f"The search for a limit of {name!r} ended at {reach} from the start, where there was none yet."
            warnings.warn(f"{message} Only the compiled solver looks further.", stacklevel=2)
            break
        targets = np.repeat(start.targets, 2, axis=0)
        targets[1, index] += way * distance
        record, summary = sweep_record(problem, start._replace(values=targets, targets=targets), mask=False)
        if record.status[1] in (AT_LIMIT, CONFLICT):
            stop = record.stops[1, index]
            return start.targets[0, index] if abs(stop - start.targets[0, index]) < 1e-8 else stop
        first, last = (NamedPoints(problem.linkage)(frames) for frames in record.frames)
        if (
            max(np.abs(last - first).max(), np.ptp(record.frames[:, problem.oriented_bodies], axis=0).max(initial=0.0))
            < 1e-7
        ):
            break
        distance, iterations = 4 * distance, summary.iterations
    return way * math.inf
