"""The ways out of a singular drawing, as models."""

import warnings
from dataclasses import replace

import numpy as np

from mbkin.assembly.branch_search import MOST_BRANCHES, followed, offset, ways_out, ways_with_drivers_held
from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.prepared_problem import Problem, assembler_for, choose_formulation, problem_at
from mbkin.geometry.vectors import Array
from mbkin.kinematics.assemblies import assemble, model_at
from mbkin.kinematics.near_misses import is_nearly_singular
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.solver.continuation.record import REGULAR
from mbkin.solver.linalg.vectors import largest, probe_vector


def branches(mechanism: Mechanism, *, formulation: str = "auto") -> list[Mechanism]:
    """A model for each finite way out of a singular drawing, drawn a little along it. Measures keep their zeros.

    A branch that runs smoothly through the pose is given once. Those that follow the drivers come first, and then any
    on which the drivers stand still. A drawing that is not singular, even within its precision, gives only itself.
    """
    mechanism = fitted_for(mechanism, formulation)
    assembler = assembler_for(mechanism, formulation)
    problem = problem_at(choose_formulation(mechanism, formulation)[0], assembler, assembler.nearest(), is_driven=False)
    free = freedoms_at(problem.jacobian, problem.start)
    problem = replace(problem, singular=[*problem.linkage.bodies[1:]] if free.blocks else [])
    if not free.blocks and not is_nearly_singular(problem):
        return [assemble(mechanism, formulation=formulation)]
    poses = _driven_ways(problem) + ways_with_drivers_held(problem)
    if len(poses) == 1 and freedoms_at(problem.jacobian, poses[0]).number == free.number:
        return [assemble(mechanism, formulation=formulation)]
    return [model_at(mechanism, pose) for pose in poses]


def _driven_ways(problem: Problem) -> list[Pose]:
    if not problem.linkage.drivers:
        return []
    direction = np.abs(probe_vector(len(problem.linkage.drivers)))
    ahead, behind = ways_out(problem, direction), ways_out(problem, -direction)
    if not (ahead.is_complete and behind.is_complete):
        cause = f"after {MOST_BRANCHES} of them" if ahead.poses or behind.poses else "since the model is too large"
        warnings.warn(f"The search for branches gave up {cause}. There may be more.", stacklevel=3)
        behind = behind._replace(poses=[] if ahead.poses else behind.poses)
    ours, others = ([_a_little_along(problem, pose) for pose in ways.poses] for ways in (ahead, behind))
    headings = [_heading(problem, pose) for pose in ours]
    return ours + [pose for pose in others if all(_heading(problem, pose) @ other > -0.9 for other in headings)]


def _heading(problem: Problem, pose: Pose) -> Array:
    return offset(problem, pose) / np.linalg.norm(offset(problem, pose))


def _a_little_along(problem: Problem, pose: Pose) -> Pose:
    """Just far enough to be seen, if the branch goes that far."""
    drivers, times = pose.scalars[problem.linkage.free_scalars :], min(10.0, 0.1 / largest(offset(problem, pose)))
    further, status = followed(problem, pose, problem.start_drivers + times * (drivers - problem.start_drivers))
    return further if status == REGULAR else pose
