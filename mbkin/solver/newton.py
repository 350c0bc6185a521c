"""Newton's method: the corrector of every step, from a start that is already close."""

from typing import Any

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.linalg.vectors import add_to, assign, fill, inner, largest
from mbkin.solver.workspace import EPSILON, Workspace

ACCEPTED, REJECTED, INCONSISTENT = range(3)

_CONTRACTION = 0.25
_MOST_CORRECTIONS, _MOST_AFTER_MULTISTEP = 12, 3
_MOST_DRIFT = 0.1  # of a pivot in one row. A singular pose is then ten rows away or more.
_MOST_GAIN = 3e4  # of a pivot's reciprocal. Nearer to a singular pose, branches may touch.
_CURVATURE = 10.0  # a generous second derivative of the equations, in units of the mechanism's size
_RATE_ACCURACY = 4e-11


@inlined
def evaluate(system: Any, work: Workspace, x: Array) -> None:
    """Evaluate Φ and J at x, as one iteration."""
    work.linear.evaluate(system, x, work.residual)
    work.state.iterations += 1
    work.state.budget -= 1


@kernel
def precision_at(work: Workspace) -> float:
    """The precision that the present pose allows: an angle of many turns has fewer digits to spare."""
    return max(work.tolerances.precision, 8.0 * EPSILON * largest(work.x))


@inlined
def complete_velocity(work: Workspace, lu: Any, velocity: Array) -> None:
    """Given the drivers' entries of a velocity, solve for the unknowns': J v = 0."""
    work.linear.multiply(velocity, work.error, work.unknowns)
    lu.solve(work.error, velocity)


@kernel
def solve_trial_tangent(work: Workspace) -> None:
    assign(work.trial_tangent, 1.0, work.tangent)
    complete_velocity(work, work.linear, work.trial_tangent)


@kernel
def project_across(work: Workspace, change: Array) -> None:
    """Take out a change's part along the trial's tangent. That leaves J × change as it was."""
    tangent = work.trial_tangent
    add_to(change, -inner(change, tangent) / inner(tangent, tangent), tangent)


@kernel
def _solve_correction(work: Workspace) -> None:
    fill(work.change, 0.0)
    work.linear.solve(work.residual, work.change)
    if work.state.by_arc_length:
        solve_trial_tangent(work)
        project_across(work, work.change)


@inlined
def correct(system: Any, work: Workspace, move: float, is_multistep: bool, for_rates: bool) -> int:
    """Correct the trial pose, which was predicted by a move of the given size. Every equation is checked.

    After a multistep prediction, the last row's pivots are kept and may drift only a little, which shows that no
    singular pose lies between. The iteration then also stops as soon as the next correction would be negligible.
    """
    precision = work.tolerances.precision if is_multistep else precision_at(work)
    noise = 0.0 if is_multistep else max(1e-8, 1e3 * precision)  # near a singular pose, rounding alone does this much
    allowed = _CONTRACTION * move + noise
    for iteration in range(_MOST_AFTER_MULTISTEP + for_rates if is_multistep else _MOST_CORRECTIONS):
        evaluate(system, work, work.trial)
        gain = 1.0
        if is_multistep:
            gain = work.fixed.refactorise(work.linear.jacobian.matrix, _MOST_DRIFT)
            work.fixed.solve(work.residual, work.change)
        elif work.linear.factorise():
            _solve_correction(work)
        else:
            return REJECTED
        if not gain < _MOST_GAIN:
            return REJECTED
        size = largest(work.change)
        if not size <= allowed:
            is_noise = not is_multistep and iteration > 0 and (size <= noise or largest(work.residual) <= precision)
            return _closure(work, work.residual, precision) if is_noise else REJECTED
        add_to(work.trial, 1.0, work.change)
        if is_multistep:
            # What is left is of the second order in the correction. Rates use this Jacobian, which is off by the first.
            if _CURVATURE * gain * size * size <= precision and not (for_rates and gain * size > _RATE_ACCURACY):
                return ACCEPTED if len(work.residual) == work.unknowns else _linearised_closure(work)
        elif size <= precision:
            return _closure(work, work.residual, precision)
        allowed = _CONTRACTION * size
    return REJECTED


@kernel
def _closure(work: Workspace, residual: Array, precision: float) -> int:
    """The factors use only the independent equations, so the redundant ones may still be open."""
    return ACCEPTED if largest(residual) <= max(work.tolerances.slack, 10.0 * precision) else INCONSISTENT


@kernel
def _linearised_closure(work: Workspace) -> int:
    work.linear.multiply(work.change, work.error, 0)
    add_to(work.error, 1.0, work.residual)
    return _closure(work, work.error, 0.0)
