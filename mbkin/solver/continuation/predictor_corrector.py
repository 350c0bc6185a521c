"""One predictor-corrector step, and the three tests that keep it on its branch.

A small residual proves nothing, for every branch has one. A step counts only if the corrector contracts quickly, the
tangent turns little, and the Jacobian changes too little to have passed through a singular one on the way.
"""

from typing import Any

from mbkin.kernels import kernel
from mbkin.solver.linalg.vectors import add_to, assign, fill, largest
from mbkin.solver.newton import ACCEPTED, REJECTED, complete_velocity, correct, project_across, solve_trial_tangent
from mbkin.solver.workspace import Workspace

_POWER_ITERATIONS = 6


@kernel
def refresh(system: Any, work: Workspace) -> bool:
    """Evaluate and factorise at the present pose, and say whether it is regular."""
    work.linear.evaluate(system, work.x, work.residual)
    work.linear.keep_as_anchor()
    return work.linear.factorise()


@kernel
def solve_bend(system: Any, work: Workspace) -> None:
    """The path's second derivative at the present pose. The drivers move straight, so theirs is zero."""
    system.write_curvature(work.x, work.tangent, work.error)
    work.linear.solve(work.error, work.bend)


@kernel
def predict(work: Workspace, length: float) -> None:
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, length, work.tangent)
    add_to(work.trial, 0.5 * length * length, work.bend)


@kernel
def tangent_turn(work: Workspace) -> float:
    """How far the tangent at the trial pose differs from the present one, as a share of its size."""
    solve_trial_tangent(work)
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
    add_to(probe, 0.25, work.column_probe)  # the last step's worst direction, and a little of every other
    for i in range(work.unknowns, len(probe)):
        probe[i] = 0.0
    size, growth, last_growth = largest(probe), 0.0, 0.0
    for iteration in range(_POWER_ITERATIONS):
        if not size > 0.0:
            return size
        assign(probe, 1.0 / size, probe)
        work.linear.multiply_anchor(probe, work.error)
        fill(image, 0.0)
        work.linear.solve(work.error, image)
        add_to(image, 1.0, probe)
        if work.state.by_arc_length:
            project_across(work, image)
        size = largest(image)
        growth, last_growth = size, growth
        assign(probe, 1.0, image)
        # One small growth is no proof: the start may have had next to nothing in the worst direction.
        if iteration == 1 and max(growth, last_growth) < 0.05:
            break
    assign(probe, 1.0 / size if size > 0.0 else 0.0, probe)
    return (growth * last_growth) ** 0.5


@kernel
def attempt_step(system: Any, work: Workspace, move: float, most_turn: float, most_change: float) -> int:
    """Correct the trial pose and test it."""
    verdict = correct(system, work, move, False, False)
    if verdict != ACCEPTED:
        return verdict
    if not tangent_turn(work) <= most_turn:
        return REJECTED
    work.state.change = change = jacobian_change(work)
    return ACCEPTED if change <= most_change else REJECTED


@kernel
def attempt_by_arc_length(system: Any, work: Workspace, move: float, most_turn: float, most_change: float) -> int:
    work.state.by_arc_length = True
    verdict = attempt_step(system, work, move, most_turn, most_change)
    work.state.by_arc_length = False
    fill(work.change, 0.0)  # every other solve leaves the drivers' entries as they are, and takes them for zero
    return verdict


@kernel
def accept_step(system: Any, work: Workspace) -> None:
    """Make the trial, which has passed its tests, the present pose."""
    assign(work.x, 1.0, work.trial)
    assign(work.tangent, 1.0, work.trial_tangent)
    work.linear.keep_as_anchor()
    if system.rebase(work.x):
        work.state.rebased = True
        refresh(system, work)
        complete_velocity(work, work.linear, work.tangent)
