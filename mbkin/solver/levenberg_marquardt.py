"""Levenberg and Marquardt's method, for a far start. It needs neither full rank nor a square system."""

from mbkin.kernels import kernel
from mbkin.solver.jit.structs import Struct
from mbkin.solver.linalg.vectors import add_to, assign, inner, largest, largest_product
from mbkin.solver.newton import evaluate
from mbkin.solver.system import SystemKernels
from mbkin.solver.workspace import Workspace

_LONGEST_MOVE = 0.5  # in radians, so that the start, and not a wild first step, selects the assembly


class Damping(Struct):
    """The damping is multiplied by `relaxation` after a step that helps, and by ten after one that does not."""

    first: float = 1e-2
    relaxation: float = 0.2
    most_iterations: int = 200
    least_gain: float = 1e-6  # a step that lowers the cost by a smaller share is the last
    floor: float = 0.0  # of λ: motions whose singular values are below its root are left alone


FOR_ASSEMBLY = Damping()


@kernel
def levenberg_marquardt(system: SystemKernels, work: Workspace, rule: Damping) -> None:
    """Move `work.x` to a pose of least residual with the drivers held, and leave that in `work.residual`."""
    x, residual, linear, precision = work.x, work.residual, work.linear, work.tolerances.precision
    linear.evaluate(system, x, residual)
    if largest(residual) <= precision:
        return  # an assembled pose comes back unchanged

    cost, damping = inner(residual, residual), rule.first
    for _ in range(rule.most_iterations):
        if not linear.solve_damped(residual, max(damping, rule.floor / max(cost, 1e-300) ** 0.5), work.change):
            damping *= 10.0
            continue
        size, turn = largest(work.change), largest_product(work.change, work.weights)
        assign(work.trial, 1.0, x)
        add_to(work.trial, _LONGEST_MOVE / max(turn, _LONGEST_MOVE), work.change)
        evaluate(system, work, work.trial)
        trial_cost = inner(residual, residual)
        improved, stalled = trial_cost < cost, trial_cost > (1.0 - rule.least_gain) * cost
        if improved:
            assign(x, 1.0, work.trial)
            cost, damping = trial_cost, rule.relaxation * damping
        else:
            damping = max(10.0 * damping, 1e-6)
        if system.rebase(x) or not improved:
            linear.evaluate(system, x, residual)
        # It goes on to the last digit, since a singular pose shows as one only when it is met that closely.
        if size <= precision or (stalled and (improved or largest(residual) <= precision)):
            return
