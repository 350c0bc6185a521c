"""Passing a pose where another branch touches the path, or crosses it at a very small angle.

The two run closer together than rounding can tell apart while the steps are still long. So the tracker leaps from
where they are `near` each other to where they are apart again, and takes the branch that keeps the path's curvature.
"""

from typing import Any

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.continuation.predictor_corrector import attempt_step, predict
from mbkin.solver.linalg.vectors import add_to, assign, fill, inner, largest
from mbkin.solver.newton import ACCEPTED, evaluate
from mbkin.solver.workspace import Workspace

LEAP = 7.0  # ÷ the closing rate. Where branches touch, the contact lies 2 ÷ that rate ahead.
_MOST_BEND, _MOST_MISS = 0.2, 0.1


@kernel
def _second_rate(system: Any, work: Workspace, x: Array, tangent: Array, share: float) -> float:
    """−J⁻¹ Φ″(v, v) along r, where r is the nearly free motion, and v = r + share × the tangent."""
    free, motion, out = work.perturbed_velocity, work.perturbed_acceleration, work.acceleration
    assign(motion, share, tangent)
    add_to(motion, 1.0, free)
    system.write_curvature(x, motion, work.error)
    fill(out, 0.0)
    work.linear.solve(work.error, out)
    return inner(out, free) / inner(free, free)


@kernel
def other_branch(system: Any, work: Workspace, x: Array, tangent: Array) -> tuple[float, float]:
    """At a factorised pose: how far off the other branch is, and the share of that which a unit step closes."""
    fill(work.perturbed_velocity, 0.0)
    for i in range(work.unknowns):
        work.perturbed_velocity[i] = work.probe[i]
    separation = 2.0 / max(abs(_second_rate(system, work, x, tangent, 0.0)), 1e-300)
    return separation, (_second_rate(system, work, x, tangent, 1.0) - _second_rate(system, work, x, tangent, -1.0)) / 4


@kernel
def leap_contact(system: Any, work: Workspace, length: float) -> float:
    """Leave in the trial the smooth branch's pose, and return the share of the way at which the branches met.

    That is negative if the leap fails.
    """
    predict(work, length)
    if attempt_step(system, work, length * largest(work.tangent), _MOST_BEND, 1e300) != ACCEPTED:
        return -1.0
    separation, closing = other_branch(system, work, work.trial, work.trial_tangent)
    free, miss = work.perturbed_velocity, 0.0
    for i in range(work.unknowns):
        miss += free[i] * (work.trial[i] - work.x[i] - length * (work.tangent[i] + 0.5 * length * work.bend[i]))
    if not (closing < 0.0 and abs(miss) <= _MOST_MISS * separation * inner(free, free)):
        return -1.0
    return 1.0 / (1.0 - LEAP / (length * closing))  # each closing rate goes inversely with the distance


@kernel
def close_in_contact(system: Any, work: Workspace) -> bool:
    """Close the trial by damped steps, which hardly move it the way in which it is nearly free."""
    for _ in range(5):
        evaluate(system, work, work.trial)
        fill(work.change, 0.0)
        if largest(work.residual) > 1e-3 * work.tolerances.precision and work.linear.solve_damped(
            work.residual, 1.0, work.change
        ):
            add_to(work.trial, 1.0, work.change)
    return largest(work.residual) <= work.tolerances.slack
