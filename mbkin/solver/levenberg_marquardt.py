"""Assembly from a far start, by Levenberg and Marquardt's method. It needs neither full rank nor a square system."""

from typing import Any

from mbkin.kernels import kernel
from mbkin.solver.linalg.sparse_lu import cancel_damped, linearise
from mbkin.solver.linalg.vectors import add_to, assign, inner, largest, largest_product
from mbkin.solver.system import rebase
from mbkin.solver.workspace import Workspace

_MOST_ITERATIONS = 200
_LONGEST_MOVE = 0.5  # in radians, so that the start, and not a wild first step, selects the assembly


@kernel
def settle(system: Any, work: Workspace) -> float:
    """Move `work.x` to a pose of least residual with the drivers held, and return that residual."""
    x, residual, linear = work.x, work.residual, work.linear
    linearise(linear, system, x, residual)
    if largest(residual) <= work.tolerances.precision:
        return largest(residual)  # an assembled pose comes back unchanged

    cost, caution = inner(residual, residual), 1e-2
    for _ in range(_MOST_ITERATIONS):
        work.state[0]["iterations"] += 1
        # Damping that vanishes with the residual keeps the convergence quadratic.
        if not cancel_damped(linear, residual, max(caution * cost**0.5, 1e-15), work.change):
            caution *= 10.0
            continue
        size, turn = largest(work.change), largest_product(work.change, work.weights)
        assign(work.trial, 1.0, x)
        add_to(work.trial, _LONGEST_MOVE / max(turn, _LONGEST_MOVE), work.change)
        linearise(linear, system, work.trial, residual)
        trial_cost = inner(residual, residual)
        improved, stalled = trial_cost < cost, trial_cost > (1.0 - 1e-6) * cost
        if improved:
            assign(x, 1.0, work.trial)
            cost, caution = trial_cost, 0.2 * caution
        else:
            caution = max(10.0 * caution, 1e-6)
        if rebase(system, x) or not improved:
            linearise(linear, system, x, residual)
        # It goes on to the last digit, since a singular pose shows as one only when it is met that closely.
        if size <= work.tolerances.precision or (
            stalled and (improved or largest(residual) <= work.tolerances.precision)
        ):
            break
    return largest(residual)
