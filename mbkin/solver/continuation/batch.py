"""Many designs of one mechanism in one call. Each is assembled and swept exactly as it would be alone."""

from mbkin.kernels import kernel
from mbkin.solver.continuation.bounds import least_margin
from mbkin.solver.continuation.close_approaches import came_close
from mbkin.solver.continuation.predictor_corrector import jacobian_change
from mbkin.solver.continuation.record import DriverRows, Record
from mbkin.solver.continuation.sweep import Start, stand_at_start, sweep
from mbkin.solver.jit.structs import Designs, Integers, Struct
from mbkin.solver.levenberg_marquardt import Damping, levenberg_marquardt
from mbkin.solver.linalg.vectors import add_to, assign, largest
from mbkin.solver.workspace import Workspace

SWEPT, NOT_ASSEMBLED, DOUBTFUL = range(3)
_SAFE_MOVE, _SAFE_CHANGE, _SAFE_GAIN = 0.1, 0.5, 1e5


class DesignSweep(Struct):
    """`outcome[0]` says whether the design was swept, and `outcome[1]` whether it came close to a singular pose."""

    start: Start
    inputs: DriverRows
    record: Record
    outcome: Integers


@kernel
def _assemble(start: Start, work: Workspace, damping: Damping) -> int:
    """Assemble from the drawing. Where that is far, or the pose nearly singular, only a wider search can be sure."""
    stand_at_start(start, work)
    moves = not largest(work.residual) <= work.tolerances.precision
    if moves:
        levenberg_marquardt(start.system, work, damping)
    if not largest(work.residual) <= work.tolerances.slack:
        return NOT_ASSEMBLED
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, -1.0, start.x)
    if not largest(work.trial) < _SAFE_MOVE:
        return DOUBTFUL
    if len(start.bounds.table) > 0:
        start.system.write_poses(work.x, start.bounds.frames)
        if least_margin(start.bounds, work.x, start.bounds.frames, start.angles) < -work.tolerances.slack:
            return DOUBTFUL
    work.linear.evaluate(start.system, work.x, work.residual)
    if not work.linear.factorise() or (moves and not jacobian_change(work) < _SAFE_CHANGE):
        return DOUBTFUL
    work.linear.keep_as_anchor()
    work.linear.solve(work.row_probe, work.change)
    return SWEPT if largest(work.change) < _SAFE_GAIN else DOUBTFUL


@kernel
def sweep_designs(designs: Designs[DesignSweep], work: Workspace, damping: Damping) -> bool:
    """Say whether all are done, or the budget has run out."""
    state = work.state
    while state.design < len(designs) and state.budget > 0:
        design = designs[state.design]
        if not state.is_started:
            design.outcome[0] = _assemble(design.start, work, damping)
        if design.outcome[0] != SWEPT or sweep(design.start, work, design.inputs, design.record):
            design.outcome[1] = design.outcome[0] == SWEPT and came_close(work)
            state.design, state.is_started = state.design + 1, False
    return state.design == len(designs)
