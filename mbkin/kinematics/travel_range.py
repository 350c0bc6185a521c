"""How far each driver can go."""

import math
from collections.abc import Mapping

import numpy as np

from mbkin.assembly.problem import Problem, prepare
from mbkin.errors import InputError
from mbkin.kinematics.inputs import Drive, drive_of
from mbkin.kinematics.solve import solve_problem, sweep_record
from mbkin.linkage.pose import NamedPoints
from mbkin.mechanism import Mechanism, checked
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT
from mbkin.solver.linalg.interface import SPARSE_FROM

_FURTHEST = 1e5  # radians, or sizes of the mechanism
_MOST_ITERATIONS, _MOST_WITHOUT_KERNELS = 1_000_000, 10_000


def travel_range(
    mechanism: Mechanism, at: Mapping[str, float] | None = None, *, formulation: str = "auto"
) -> dict[str, tuple[float, float]]:
    """Each driver's lowest and highest reachable value, moving alone from the drawn pose, or from the drivers `at`.

    An end is infinite if the motion repeats, or meets no limit in 100,000 radians or sizes of the mechanism. The
    search also ends after a million Newton iterations: some 10,000 turns of a screw or a gear, or 100 in a large model.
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
    has_kernels = problem.formulation.tables() is not None and problem.formulation.unknowns < SPARSE_FROM
    distance, iterations = 2 * math.pi if is_turn else 1.0, 0
    # Further and further, since most mechanisms soon stop or repeat.
    while distance < 4 * _FURTHEST and iterations < (_MOST_ITERATIONS if has_kernels else _MOST_WITHOUT_KERNELS):
        targets = np.repeat(start.targets, 2, axis=0)
        targets[1, index] += way * distance
        record, summary = sweep_record(mechanism, problem, start._replace(values=targets, targets=targets), mask=False)
        if record.status[1] in (AT_LIMIT, CONFLICT):
            stop = record.stops[1, index]
            return start.targets[0, index] if abs(stop - start.targets[0, index]) < 1e-8 else stop
        first, last = (NamedPoints(problem.linkage)(frames) for frames in record.frames)
        turning = [body for body in range(len(problem.linkage.bodies)) if body not in problem.idle.bodies]
        if max(np.abs(last - first).max(), np.ptp(record.frames[:, turning], axis=0).max()) < 1e-7:
            break
        distance, iterations = 4 * distance, summary.iterations
    return way * math.inf
