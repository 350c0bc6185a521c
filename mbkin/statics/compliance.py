"""The linearisation of any loaded pose, and the compliance at points that follows from it."""

from collections.abc import Sequence

import numpy as np

from mbkin.errors import InputError, listing
from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result, regular_rows
from mbkin.kinematics.settled import SettledResult
from mbkin.linkage.pose import Pose
from mbkin.state_space.equilibria import Equilibria
from mbkin.state_space.free_problem import free_problem
from mbkin.statics.loading import Loading, check_places


def equilibria_of(loading: Loading, result: Result) -> Equilibria:
    """The Equilibria of a SettledResult, or their equivalent for a result whose drivers hold every freedom."""
    if isinstance(result, SettledResult):
        return result.equilibria
    if result.has_rates:
        raise InputError("this needs a pose at rest, so leave out the rates")
    problem, ((frames, scalars), turns) = free_problem(loading.mechanism, result.formulation), pose_of(result)
    found, regular = Equilibria(problem, loading.drive.targets, loading.applied()), regular_rows(result)
    x, angles = found.rows.x[1:], found.rows.angles[1:]
    for row in np.flatnonzero(regular):
        pose, own = Pose(frames[..., row], scalars[:, row]), {name: turn[row] for name, turn in turns.items()}
        x[row], angles[row] = problem.x_at(pose, result._linkage, own)
    return found.take_poses(x, angles, regular)


def compliance(loading: Loading, result: Result, points: Sequence[str], released: Sequence[int]) -> Array:
    check_places(loading.mechanism, points, ())
    equilibria, drawing = equilibria_of(loading, result), loading.problem.linkage.drawing
    places, length = [drawing.locate(point, ()) for point in points], drawing.scale.length
    found = np.full((len(result), 6 * len(points), 6 * len(points)), np.nan)
    for row, at in equilibria.linearised():
        if not at.is_stable(released):
            names = listing(result._linkage.drivers[index] for index in released)
            raise InputError(
                f"with {names} released, row {row} has no stiffness in some direction, and so no compliance"
            )
        loads = at.unit_loads(places, length)
        found[row] = length * loads @ at.responses(loads, released).T
    return found
