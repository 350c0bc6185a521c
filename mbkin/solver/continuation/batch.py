"""Many designs of one mechanism in one compiled call. Each is assembled and swept exactly as it would be alone."""

from typing import Any, NamedTuple

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.continuation.angle_unwrapping import Dials
from mbkin.solver.continuation.rates import Rates
from mbkin.solver.continuation.record import Record
from mbkin.solver.continuation.step import jacobian_change, refresh
from mbkin.solver.continuation.sweep import Course, sweep
from mbkin.solver.levenberg_marquardt import settle
from mbkin.solver.linalg.sparse_lu import cancel, factorise, linearise
from mbkin.solver.linalg.vectors import add_to, assign, fill, largest
from mbkin.solver.workspace import Workspace

SWEPT, NOT_ASSEMBLED, DOUBTFUL = range(3)
_PLAIN_MOVE, _PLAIN_CHANGE, _PLAIN_GAIN = 0.1, 0.5, 1e5


class Designs(NamedTuple):
    """The tables are views of `words`. Design d sets those at `places` to `values[d]`, and starts at `starts[d]`.

    Its targets are `targets` plus `offsets[d]`, since a measure's zero may follow the drawing.
    """

    words: Array
    places: Array
    values: Array
    starts: Array
    angles: Array
    targets: Array
    offsets: Array
    outcomes: Array


@kernel
def _assemble(system: Any, work: Workspace, rates: Rates, start: Array) -> int:
    """Assemble from the drawing. Where that is far, or the pose nearly singular, only a wider search can be sure."""
    refresh(system, work)
    moves = not largest(work.residual) <= work.tolerances.precision
    if moves and not settle(system, work) <= work.tolerances.slack:
        return NOT_ASSEMBLED
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, -1.0, start)
    if not largest(work.trial) < _PLAIN_MOVE:
        return DOUBTFUL
    linearise(work.linear, system, work.x, work.residual)
    if not factorise(work.linear) or (moves and not jacobian_change(work) < _PLAIN_CHANGE):
        return DOUBTFUL
    cancel(work.linear, rates.scatter, work.change)
    return SWEPT if largest(work.change) < _PLAIN_GAIN else DOUBTFUL


@kernel
def _sweep_designs(
    system: Any, work: Workspace, designs: Designs, course: Course, rates: Rates, dials: Dials, records: Record
) -> None:
    for d in range(len(designs.starts)):
        for k in range(len(designs.places)):
            designs.words[designs.places[k]] = designs.values[d, k]
        for row in range(len(course.targets)):
            for i in range(course.targets.shape[1]):
                course.targets[row, i] = designs.targets[row, i] + designs.offsets[d, i]
        assign(work.x, 1.0, designs.starts[d])
        assign(dials.angles, 1.0, designs.angles[d])
        fill(work.probe, 0.0)  # so that no design depends on the one before it
        fill(work.bend, 0.0)
        designs.outcomes[d] = _assemble(system, work, rates, designs.starts[d])
        if designs.outcomes[d] == SWEPT:
            status, frames, angles, columns, kept, stops, crossings, failure = records
            record = Record(status[d], frames[d], angles[d], columns, kept[d], stops[d], crossings, failure)
            sweep(system, work, course, rates, dials, record)


def sweep_designs(
    system: Any, work: Workspace, designs: Designs, course: Course, rates: Rates, dials: Dials, records: Record
) -> None:
    """`records` has a leading axis for the designs. Those whose outcome is not SWEPT are left untried."""
    _sweep_designs(system, work, designs, course, rates, dials, records)
