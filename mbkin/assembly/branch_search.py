"""The finite ways out of a singular pose.

First-order motions do not tell them: some lead nowhere, and several ways may share one. So the drivers are moved a
little, the loops are closed from many starts, and each pose that is found is followed back to the singular one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mbkin.assembly.diagnosis import reversed_parts
from mbkin.assembly.instantaneous_freedoms import Freedoms, freedoms_at
from mbkin.assembly.prepared_problem import Problem, softness
from mbkin.geometry.frames import point_jet
from mbkin.geometry.vectors import Array
from mbkin.linkage.drawing import MOST_BODIES_FITTED
from mbkin.linkage.pose import Pose
from mbkin.model.cache import derived
from mbkin.solver.continuation.record import DriverRows
from mbkin.solver.levenberg_marquardt import Damping
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import largest

MOST_BRANCHES = 32
_STEPS = (1e-2, 1e-3, 1e-4)  # a branch may end at a limit within the first
_STARTS_IN_VAIN = 20  # in a row, and as many again for each branch that is known, end the search
_SAME = 1e-7
_LIGHT_DAMPING = Damping(first=1e-7)  # heavier damping would fold a long chain rather than shorten it


class Ways(NamedTuple):
    """A regular pose on each way out, with the drivers moved alike. Unless `is_complete`, the search gave up."""

    poses: list[Pose]
    is_complete: bool


def offset(problem: Problem, pose: Pose) -> Array:
    return problem.signature(pose.frames) - problem.signature(problem.start.frames)


def near_freedoms(problem: Problem) -> Freedoms:
    """The first-order motions at the start, with those that only rounding stops."""
    return freedoms_at(problem.jacobian, problem.start, softness(problem.linkage))


def is_exactly_singular(problem: Problem) -> bool:
    """Whether every loop that is nearly singular as drawn is exactly so."""

    def count() -> bool:
        return freedoms_at(problem.jacobian, problem.start).number == near_freedoms(problem).number

    return bool(problem.singular) and derived(problem, "is exactly singular", count)


def coincident_joints(problem: Problem, pose: Pose) -> set[tuple[int, int]]:
    """The pairs of joints that stay at one place on the way to a pose, as they do where links stay folded together."""
    frames = np.concatenate([pose.frames[:, :4], 0.0 * pose.frames[:, :4]], axis=1)
    places = np.array([point_jet(frames, j.bodies[0], j.points[0])[0] for j in problem.linkage.joints.values()])
    share = 1e-3 if is_exactly_singular(problem) else 2e-2  # rounding leaves folded links a little apart
    is_close = np.abs(places[:, None] - places).max(axis=-1) < share * largest(offset(problem, pose))
    return {(int(a), int(b)) for a, b in np.argwhere(is_close) if a < b}


def followed(problem: Problem, pose: Pose, drivers: Array) -> tuple[Pose, int]:
    """Where moving the drivers from a regular pose leads, and the status of that row."""
    problem, still = problem.started_at(pose), np.zeros((0, len(drivers)))
    record, summary = problem.sweep(DriverRows(drivers[None].copy(), still, still, False))
    if summary.failure is None:
        return Pose(record.frames[0], record.scalars[0, :, 0]), record.status[0]
    x = summary.failure[0]
    return Pose(problem.formulation.poses(x), problem.formulation.scalars(x)), record.status[0]


def _leads_back(problem: Problem, pose: Pose) -> bool:
    """A drawing that is only nearly singular lies on one branch, and the others pass it by."""
    if freedoms_at(problem.jacobian, pose).blocks or reversed_parts(problem.linkage, pose, False):
        return False
    end, _ = followed(problem, pose, problem.start_drivers)
    return largest(offset(problem, end)) < (
        1e-3 if is_exactly_singular(problem) else 0.5 * largest(offset(problem, pose))
    )


def _starts(free: Freedoms, step: float) -> Iterator[Array]:
    random, longest = np.random.default_rng(0), free.longest()
    yield from (size * longest for size in (0.3, -0.3, 0.1, -0.1))
    while True:  # mostly far out, where each way is about as likely
        yield 0.5 * step ** (random.random() ** 2) * free.mixture(random)


def _ways_at(problem: Problem, centre: Pose, step: float) -> Ways:
    found, seen, in_vain = list[Pose](), np.empty((0, len(offset(problem, centre)))), 0
    starts = _starts(near_freedoms(problem), step)
    while in_vain < _STARTS_IN_VAIN * (1 + len(found)) and len(found) < MOST_BRANCHES:
        in_vain += 1
        pose, residual = problem.jacobian.closed(centre.moved(next(starts)), damping=_LIGHT_DAMPING)
        if residual > problem.tolerances.slack or (np.abs(seen - offset(problem, pose)).max(axis=1) < _SAME).any():
            continue
        seen = np.vstack([seen, offset(problem, pose)])
        if _leads_back(problem, pose):
            found, in_vain = [*found, pose], 0
    return Ways(sorted(found, key=lambda pose: len(coincident_joints(problem, pose))), len(found) < MOST_BRANCHES)


def ways_out(problem: Problem, direction: Array) -> Ways:
    """The ways that follow the drivers in a direction, those with the fewest coincident joints first."""
    jacobian, best = problem.jacobian, Ways([], len(problem.linkage.bodies) <= MOST_BODIES_FITTED)
    if not best.is_complete:
        return best
    matrix = jacobian.at(problem.start)[1]
    factors = factorised(matrix[:, : jacobian.unknowns], 1e-4)
    assert factors is not None
    motion = np.append(-factors.solve(matrix[:, jacobian.unknowns :] @ direction), direction)
    for step in _STEPS if is_exactly_singular(problem) else (5 * _STEPS[0], _STEPS[0], 0.3 * _STEPS[0]):
        ways = _ways_at(problem, problem.start.moved(step / largest(motion) * motion), step)
        best = max(best, ways, key=lambda some: len(some.poses))
        if len(best.poses) > 1 or (best.poses and step < _STEPS[0]):
            break
    return best


def ways_with_drivers_held(problem: Problem) -> list[Pose]:
    """A pose on each finite motion that leaves the drivers as they are. One motion may have several freedoms."""
    found: list[Freedoms] = []
    for pose, motion in near_freedoms(problem).travelled(_STARTS_IN_VAIN, 5 * _STEPS[0]):
        if all(
            largest(motion[: problem.jacobian.unknowns] - free.projected(motion)) > 0.2 * largest(motion)
            for free in found
        ):
            found.append(freedoms_at(problem.jacobian, pose))
    return [free.pose for free in found if free.blocks]
