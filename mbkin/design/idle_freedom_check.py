"""Whether a change of design keeps the idle freedoms idle. A point moved off a rod's line would swing with its spin."""

from collections.abc import Mapping, Sequence

import numpy as np

from mbkin.assembly.prepared_problem import Problem, prepare
from mbkin.errors import MbkinError, UnderdrivenError
from mbkin.geometry.vectors import Array
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.linalg.vectors import probe_vector

_NUDGE = 1e-4


def stays_idle(mechanism: Mechanism, problem: Problem, values: Mapping[Parameter, float]) -> bool:
    """Try one design by way of its own model. One that fails for another reason tells nothing against it."""
    try:
        design = mechanism.replace({str(key): value for key, value in values.items()})
        return len(prepare(design, problem.name).idle.holds) == len(problem.idle.holds)
    except MbkinError as error:
        return not isinstance(error, UnderdrivenError)


def frees_a_spin(
    mechanism: Mechanism, problem: Problem, groups: Sequence[Mapping[Parameter, float]], parameters: Sequence[Parameter]
) -> Array:
    """For each parameter, whether a small change of it alone makes an idle freedom a real one."""

    def keeps(values: Mapping[Parameter, float]) -> bool:
        sizes = [
            1.0 if key.section == "joints" and key.axes else problem.linkage.drawing.scale.length for key in values
        ]
        nudged = np.array([*values.values()]) + _NUDGE * probe_vector(len(values)) * sizes
        return stays_idle(mechanism, problem, dict(zip(values, nudged.tolist(), strict=True)))

    suspects = [group for group in groups if problem.idle.holds and not keeps(group)]
    freeing = {key for group in suspects for key, value in group.items() if not keeps({key: value})}
    return np.array([parameter in freeing for parameter in parameters])
