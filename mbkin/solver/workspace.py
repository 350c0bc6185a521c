"""The tracker's tolerances, and the memory that it works in."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.jit import compiler
from mbkin.solver.linalg.dense_lu import dense
from mbkin.solver.linalg.sparse_lu import Linear
from mbkin.solver.system import Equations

EPSILON = float(np.finfo(float).eps)
SPARSE_FROM = 200  # unknowns


class Tolerances(NamedTuple):
    """All are in units of the mechanism's size, or in radians.

    Newton's method stops at a correction of `precision`. Redundant equations may stay open by `slack`, since rounded
    dimensions never fit exactly. Branches that pass within `near` of each other count as meeting.
    """

    precision: float
    slack: float
    near: float


def tolerances(extent: float, rounding: float) -> Tolerances:
    """For coordinates as large as `extent`, from dimensions that are only known to within `rounding`."""
    precision = max(5e-13, 16 * EPSILON * extent)
    # An error ε in the dimensions opens a crossing of two branches into a neck about √ε wide.
    return Tolerances(precision, max(1e-9, 100 * rounding, 100 * precision), max(1e-5, 30 * rounding**0.5))


STATE = np.dtype(
    [
        ("step", "f8"),  # the length of the next step, in the driver that moves most
        ("change", "f8"),  # how much the last step changed the Jacobian
        ("gain", "f8"),  # an estimate of the norm of J⁻¹
        ("iterations", "i8"),
        ("rebased", "i8"),  # whether the chart has changed since the last row
        ("crossings", "i8"),
    ]
)
_FRESH = np.zeros(1, STATE)[0]


class Workspace(NamedTuple):
    """Between steps, `x` is a regular pose.

    `tangent` and `bend` are its first and second derivatives along the path.
    """

    x: Array
    tangent: Array
    bend: Array
    trial: Array
    trial_tangent: Array
    change: Array
    probe: Array
    seed: Array
    weights: Array
    residual: Array
    error: Array
    state: Array
    linear: Any
    unknowns: int
    tolerances: Tolerances


@lru_cache(maxsize=32)
def scatter(count: int) -> Array:
    """Fixed numbers of about unit size with no pattern that a mechanism's symmetry could share."""
    random = np.random.default_rng(0)
    return random.uniform(0.5, 1.0, count) * random.choice([-1.0, 1.0], count)


class Engine:
    """Runs the solver's functions on one system: in one compiled call, or in Python if it is large or has no tables."""

    def __init__(self, system: Equations, x: Array, limits: Tolerances) -> None:
        unknowns, equations, columns = system.unknowns, system.equations, system.unknowns + system.drivers
        self.system = system
        self.tables = system.tables() if unknowns < SPARSE_FROM else None
        tangent, bend, trial_tangent, change, probe, seed = np.zeros((6, columns))
        seed[:unknowns] = scatter(unknowns)
        residual, error = np.zeros((2, equations))
        self.work = Workspace(
            x=x.copy(),
            tangent=tangent,
            bend=bend,
            trial=x.copy(),
            trial_tangent=trial_tangent,
            change=change,
            probe=probe,
            seed=seed,
            weights=system.turn_weights(),
            residual=residual,
            error=error,
            state=np.zeros(1, STATE),
            linear=Linear(unknowns) if self.tables is None else dense(equations, unknowns, system.drivers),
            unknowns=unknowns,
            tolerances=limits,
        )

    def restart(self, x: Array) -> None:
        """Forget everything, and stand at x."""
        self.work.x[:], self.work.probe[:], self.work.state[0] = x, 0.0, _FRESH

    def run(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call function(system, workspace, *args)."""
        if self.tables is not None:
            return compiler.run(function, self.tables, self.work, *args)
        with np.errstate(all="ignore"):  # as in compiled code, a step that overflows is simply rejected
            return function(self.system, self.work, *args)
