"""One predictor-corrector step, and the three tests that keep it on its branch.

A small residual proves nothing, for every branch has one. A step counts only if the corrector contracts quickly, the
tangent turns little, and the Jacobian changes too little to have passed through a singular one on the way.
"""

from typing import Any

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.linalg.sparse_lu import (
    cancel,
    factorise,
    keep_as_anchor,
    linearise,
    multiply_anchor,
    multiply_drivers,
)
from mbkin.solver.linalg.vectors import add_to, assign, largest
from mbkin.solver.system import curvature, rebase
from mbkin.solver.workspace import EPSILON, Workspace

ACCEPTED, REJECTED, INCONSISTENT = range(3)

_CONTRACTION = 0.25
_MOST_CORRECTIONS = 12
_POWER_ITERATIONS = 6


@kernel
def refresh(system: Any, work: Workspace) -> bool:
    """Evaluate and factorise at the present pose, and say whether it is regular."""
    linearise(work.linear, system, work.x, work.residual)
    keep_as_anchor(work.linear)
    return factorise(work.linear)


@inlined
def complete_velocity(work: Workspace, velocity: Array) -> None:
    """Given the drivers' entries of a velocity, solve for the unknowns': J v = 0."""
    multiply_drivers(work.linear, velocity, work.error)
    cancel(work.linear, work.error, velocity)


@kernel
def derive_bend(system: Any, work: Workspace) -> None:
    """The path's second derivative at the present pose. The drivers move straight, so theirs is zero."""
    curvature(system, work.x, work.tangent, work.error)
    cancel(work.linear, work.error, work.bend)


@kernel
def predict(work: Workspace, length: float) -> None:
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, length, work.tangent)
    add_to(work.trial, 0.5 * length * length, work.bend)


@kernel
def precision_at(work: Workspace) -> float:
    """The precision that the present pose allows: an angle of many turns has fewer digits to spare."""
    return max(work.tolerances.precision, 8.0 * EPSILON * largest(work.x))


@kernel
def correct(system: Any, work: Workspace, move: float) -> int:
    """Newton's method on the trial pose, which was predicted by a move of the given size. Every equation is checked."""
    precision = precision_at(work)
    noise = max(1e-8, 1e3 * precision)  # near a singular pose, rounding alone causes corrections this large
    allowed = _CONTRACTION * move + noise
    for iteration in range(_MOST_CORRECTIONS):
        linearise(work.linear, system, work.trial, work.residual)
        work.state[0]["iterations"] += 1
        if not factorise(work.linear):
            return REJECTED
        cancel(work.linear, work.residual, work.change)
        size = largest(work.change)
        contracting = size <= allowed
        if not contracting and not (iteration > 0 and (size <= noise or largest(work.residual) <= precision)):
            return REJECTED
        if contracting:
            add_to(work.trial, 1.0, work.change)
        if size <= precision or not contracting:
            return ACCEPTED if largest(work.residual) <= max(work.tolerances.slack, 10.0 * precision) else INCONSISTENT
        allowed = _CONTRACTION * size
    return REJECTED


@kernel
def tangent_turn(work: Workspace) -> float:
    """How far the tangent at the trial pose differs from the present one, as a share of its size."""
    assign(work.trial_tangent, 1.0, work.tangent)
    complete_velocity(work, work.trial_tangent)
    assign(work.change, 1.0, work.trial_tangent)
    add_to(work.change, -1.0, work.tangent)
    return largest(work.change) / max(largest(work.tangent), largest(work.trial_tangent))


@kernel
def jacobian_change(work: Workspace) -> float:
    """The spectral radius of I − J₁⁻¹J₀, by power iteration, for the Jacobians at the trial and the present pose.

    It is the corrector's contraction for the worst error that there could be, not only for the one that there was. It
    exceeds 1 if any singular value has passed through zero, however many did, and no scaling of rows or columns moves
    it.
    """
    probe, image = work.probe, work.change
    add_to(probe, 0.25, work.seed)  # the last step's worst direction, and a little of every other
    size, growth, last_growth = largest(probe), 0.0, 0.0
    for iteration in range(_POWER_ITERATIONS):
        if not size > 0.0:
            return size
        assign(probe, 1.0 / size, probe)
        multiply_anchor(work.linear, probe, work.error)
        cancel(work.linear, work.error, image)
        add_to(image, 1.0, probe)
        size = largest(image)
        growth, last_growth = size, growth
        assign(probe, 1.0, image)
        if iteration == 0 and growth < 0.05:
            last_growth = growth
            break
    assign(probe, 1.0 / size if size > 0.0 else 0.0, probe)
    return (growth * last_growth) ** 0.5


@kernel
def attempt(system: Any, work: Workspace, move: float, most_turn: float, most_change: float) -> int:
    """Correct the trial pose and test it."""
    verdict = correct(system, work, move)
    if verdict != ACCEPTED:
        return verdict
    if not tangent_turn(work) <= most_turn:
        return REJECTED
    work.state[0]["change"] = change = jacobian_change(work)
    return ACCEPTED if change <= most_change else REJECTED


@kernel
def advance(system: Any, work: Workspace) -> None:
    """Make the trial, which has passed its tests, the present pose."""
    assign(work.x, 1.0, work.trial)
    assign(work.tangent, 1.0, work.trial_tangent)
    keep_as_anchor(work.linear)
    if rebase(system, work.x):
        work.state[0]["rebased"] = True
        refresh(system, work)
        complete_velocity(work, work.tangent)
