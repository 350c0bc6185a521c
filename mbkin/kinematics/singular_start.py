"""Sweeping from a drawing that is singular, where the drivers alone may not say which way the mechanism is to go."""

import warnings
from dataclasses import replace

import numpy as np

from mbkin.assembly.branch_search import Ways, coincident_joints, is_exactly_singular, ways_out
from mbkin.assembly.prepared_problem import Problem
from mbkin.errors import SingularPoseError, listing
from mbkin.geometry.frames import POSE_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.kinematics.near_misses import is_nearly_singular
from mbkin.linkage.units import describe, driver_values
from mbkin.model.cache import derived
from mbkin.solver.continuation.record import SINGULAR, DriverRows, Record
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.solver import NO_SWEEP, Summary

_MOST_NAMED, _MOST_POINTS = 4, 3
SEE_BRANCHES = "mbkin.branches, or 'mbkin branches', gives a model for each way."


def _first_direction(problem: Problem, inputs: DriverRows) -> tuple[Array | None, Array]:
    """That of the drivers' first move, if they make one, and which rows are as drawn."""
    moves = inputs.targets - problem.start_drivers
    is_drawn = np.abs(moves).max(axis=1, initial=0.0) <= problem.tolerances.precision
    return None if is_drawn.all() else np.round((first := moves[is_drawn.argmin()]) / largest(first), 14), is_drawn


def sweep_from_singular(problem: Problem, inputs: DriverRows) -> tuple[Record, Summary]:
    """Along the one branch that follows the drivers' first move."""
    direction, is_drawn = _first_direction(problem, inputs)
    if direction is None:
        return _stand_still(problem, inputs), NO_SWEEP
    on_branch, note, is_guess = derived(problem, direction.tobytes(), lambda: _chosen(problem, direction))
    if is_guess:
        warnings.warn(note, stacklevel=5)
    if is_exactly_singular(problem):  # the tracker can then come back to the drawing
        is_drawn = np.logical_and.accumulate(is_drawn)
    return _sweep_on(on_branch, problem, inputs, is_drawn, note)


def sweep_opening(problem: Problem, inputs: DriverRows) -> tuple[Record, Summary] | None:
    """From a drawing that is singular but for rounding, along the branch on which it opens, if it has just one."""
    direction, is_drawn = _first_direction(problem, inputs)
    if direction is None:
        return None

    def search() -> tuple[Problem, str] | None:
        return _opening(problem, ways_out(problem, direction)) if is_nearly_singular(problem) else None

    if not (found := derived(problem, direction.tobytes(), search)):
        return None
    on_branch, note = found
    warnings.warn(note, stacklevel=5)
    return _sweep_on(on_branch, problem, inputs, is_drawn, note)


def _sweep_on(
    on_branch: Problem, problem: Problem, inputs: DriverRows, is_drawn: Array, note: str
) -> tuple[Record, Summary]:
    """Rounding makes a branch pass the drawing by, so the rows marked `is_drawn` are given the drawn pose."""
    record, summary = on_branch.sweep(
        replace(inputs, targets=np.where(is_drawn[:, None], on_branch.start_drivers, inputs.targets))
    )
    if (is_drawn := is_drawn & (record.status <= SINGULAR)).any():
        still = _stand_still(problem, inputs)
        for name in ("status", "frames", "angles", "scalars"):
            getattr(record, name)[is_drawn] = getattr(still, name)[is_drawn]
    return record, summary._replace(notes=(note,))


def _stand_still(problem: Problem, inputs: DriverRows) -> Record:
    record = problem.blank_record(inputs.targets, len(inputs.velocities) > 0)
    record.status[:] = SINGULAR
    record.frames[:] = problem.start.frames[:, : record.frames.shape[2]]
    record.angles[:], record.scalars[:, :, 0] = problem.angles, problem.start.scalars
    moving = np.flatnonzero(inputs.velocities.any(axis=1) | inputs.accelerations.any(axis=1))
    record.frames[moving, :, POSE_SLOTS:] = record.scalars[moving, :, 1:] = np.nan
    return record


def _drawn_at(problem: Problem) -> str:
    where = describe(problem.linkage, driver_values(problem.linkage, problem.start_drivers))
    return f"The mechanism is drawn {'at' if problem.singular else 'within its precision of'} a singular pose ({where})"


def _opening(problem: Problem, ways: Ways) -> tuple[Problem, str] | None:
    """The problem that starts on the one way on which no links stay folded together, and a note."""
    pairs = [coincident_joints(problem, pose) for pose in ways.poses]
    if len(pairs) < 2 or not all(pairs[0] < other for other in pairs[1:]):
        return None
    names = [*problem.linkage.joints]
    example = " and ".join(repr(names[index]) for index in min(pairs[1] - pairs[0]))
    return problem.started_at(ways.poses[0]), (
        f"{_drawn_at(problem)}, and takes the branch on which it opens. On the {len(pairs) - 1} other(s) that were "
        f"found, links stay folded together, so that joints such as {example} stay at one place. {SEE_BRANCHES}"
    )


def _chosen(problem: Problem, direction: Array) -> tuple[Problem, str, bool]:
    """The problem that starts on that branch, a note, and whether the choice is a guess."""
    ahead, drawn = ways_out(problem, direction), _drawn_at(problem)
    ways = ahead if ahead.poses else ways_out(problem, -direction)  # the tracker then finds the limit
    if len(ways.poses) == 1:
        return problem.started_at(ways.poses[0]), f"{drawn}, and takes the only branch that follows the drivers.", False
    if opening := _opening(problem, ways):
        return *opening, True
    way = "The drivers cannot go the way that is asked. The other way, " if ways.poses and not ahead.poses else "There "
    raise SingularPoseError(f"{drawn}. {way}{listing(problem.singular)} can start to move {_choices(problem, ways)}")


def _choices(problem: Problem, ways: Ways) -> str:
    redraw = "Draw it a little to the side that you mean, or drive another measure."
    if not ways.poses:
        found = (
            "no finite motion that the drivers settle was found" if ways.is_complete else "it is too large to search"
        )
        return f"freely, but {found}. {redraw}"
    linkage, poses = problem.linkage, ways.poses[:_MOST_NAMED]
    names = [
        f"{body}.{name}" for body, points in zip(linkage.bodies[1:], linkage.points[1:], strict=True) for name in points
    ]
    moves = np.array([problem.named_points(pose.frames) - problem.named_points(problem.start.frames) for pose in poses])
    points = _telling_points(moves)
    moves = linkage.drawing.scale.length * moves * (np.abs(moves) > 1e-9) + 0.0
    texts = [
        f"({number}) " + " and ".join(f"{names[i]} by ({', '.join(f'{x:.3g}' for x in move[i])})" for i in points)
        for number, move in enumerate(moves, 1)
    ]
    at = describe(linkage, driver_values(linkage, poses[0].scalars[linkage.free_scalars :]))
    count, more = f"{'at least ' * (not ways.is_complete)}{len(ways.poses)}", "; ..." * (len(ways.poses) > len(poses))
    return (
        f"in {count} ways. By {at} they move, in {linkage.drawing.units.length}: {'; '.join(texts)}{more}. "
        f"{SEE_BRANCHES} Use one of those, or draw it a little to the side that you mean."
    )


def _telling_points(moves: Array) -> list[int]:
    """A few points whose moves tell the ways apart. `moves` is (ways, points, 3)."""
    differences = np.abs(moves[:, None] - moves).max(axis=-1)[np.triu_indices(len(moves), 1)]
    points: list[int] = []
    while len(differences) and len(points) < _MOST_POINTS:
        points.append(int(differences.sum(axis=0).argmax()))
        differences = differences[differences[:, points[-1]] < 0.1 * differences.max(axis=1)]
    return points
