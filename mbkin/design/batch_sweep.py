"""Solving a run of designs in one compiled call."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.problem import Problem, dial_table, prepare
from mbkin.design.outputs import Wanted, values_of
from mbkin.design.posed import PosedDesigns
from mbkin.errors import MbkinError
from mbkin.formulations.base import CompiledFormulation
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.readout import Readout, as_one_design
from mbkin.kinematics.solve import blank_for, solve_problem
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.linkage.variants import variant
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.continuation.batch import DOUBTFUL, NOT_ASSEMBLED, SWEPT, Designs, sweep_designs
from mbkin.solver.continuation.record import REGULAR, SINGULAR, Record
from mbkin.solver.continuation.runner import Sweeper


class Chunk(NamedTuple):
    """Designs that were swept together. What is read from it has the shape (designs, rows, ...)."""

    readout: Readout
    kinematics: PosedDesigns
    solved: Array
    outcomes: Array

    def values(self, wanted: list[Wanted]) -> Array:
        """The outputs' columns, with NaN in the rows that were not solved."""
        return np.where(self.solved[..., None], values_of(wanted, self.kinematics, self.solved.shape), np.nan)


def _shared_words(tables: Mapping[str, Array], count: int) -> tuple[dict[str, Array], Array, Array, Array]:
    """One design's tables as views of one buffer; the places in it that differ between designs; and their values."""
    words = np.hstack([table.reshape(count, -1).view(np.int64) for table in tables.values()])
    buffer, views, first = words[0].copy(), {}, 0
    for name, table in tables.items():
        last = first + table[0].nbytes // 8
        views[name], first = buffer[first:last].view(table.dtype), last
    places = np.flatnonzero((words != buffer).any(axis=0))
    return views, buffer, places, np.ascontiguousarray(words[:, places])


def _by_design(numbers: list[Any], count: int) -> Array:
    return np.hstack([np.zeros((count, 0)), *(np.broadcast_to(number, (count, 1)) for number in numbers)])


def _offsets(problem: Problem, linkage: Linkage, drive: Drive, count: int) -> Array:
    """How far each design's drivers, as scalars, lie from the nominal design's for the same inputs."""
    offsets = []
    for name in linkage.drivers:
        own, nominal = linkage.gauges[name], problem.linkage.gauges[name]
        is_left_out = name in drive.as_drawn
        offsets.append(
            own.scalar.drawn - nominal.scalar.drawn if is_left_out else (nominal.shift - own.shift) / own.gain
        )
    return _by_design(offsets, count)


def _sweep(problem: Problem, linkage: Linkage, drive: Drive, record: Record, outcomes: Array) -> None:
    formulation, count = problem.formulation, len(outcomes)
    sweeper = Sweeper(formulation, problem.x, problem.tolerances, problem.domains, problem.dials())
    engine = sweeper.engine
    if not isinstance(formulation, CompiledFormulation) or engine.tables is None:
        return
    if (varied := formulation.varied(linkage, count)) is None:
        return
    # Each design starts from the nominal assembly, moved by as much as its drawing differs from the nominal drawing.
    tables, drawn = varied
    starts = drawn + (
        problem.x - formulation.coordinates(problem.linkage.drawn_frames(), problem.linkage.drawn_scalars())
    )
    views, words, places, values = _shared_words({**tables, "dials": dial_table(linkage.turns.values(), count)}, count)
    dials = sweeper.dials._replace(table=views.pop("dials"))
    redrawn = [linkage.gauges[name].scalar.drawn - problem.linkage.gauges[name].scalar.drawn for name in linkage.turns]
    angles = dials.angles + _by_design(redrawn, count)
    designs = Designs(
        words, places, values, starts, angles, drive.targets, _offsets(problem, linkage, drive, count), outcomes
    )
    engine.tables = engine.tables._replace(**views)
    way, rates = sweeper.course(drive.targets.copy(), mask=True), sweeper.rates(drive.velocities, drive.accelerations)
    engine.run(sweep_designs, designs, way, rates, dials, record)


def sweep_chunk(
    mechanism: Mechanism, problem: Problem, drive: Drive, values: Mapping[Parameter, Array], alike: bool
) -> Chunk:
    """Sweep the designs that the values give, if they are `alike` in their idle freedoms.

    Those that the kernel cannot vouch for have the outcome DOUBTFUL.
    """
    count = len(next(iter(values.values())))
    linkage = problem.idle.added_to(variant(mechanism, {key: column[:, None] for key, column in values.items()}))
    record, outcomes = blank_for(problem, problem.formulation, drive, count), np.full(count, DOUBTFUL)
    if alike:
        _sweep(problem, linkage, drive, record, outcomes)
    readout = Readout(linkage, *problem.unpack(record))
    kinematics = PosedDesigns(mechanism, linkage, readout, record.status == REGULAR)
    return Chunk(readout, kinematics, record.status <= SINGULAR, outcomes)


def sweep_alone(
    mechanism: Mechanism, formulation: str, drive: Drive, values: Mapping[Parameter, float]
) -> Chunk | None:
    """One design by way of its own model, with the full search for its assembly; None if it has none."""
    try:
        design = mechanism.replace({str(key): value for key, value in values.items()})
        problem, nominal = prepare(design, formulation), linkage_of(mechanism)
        result = solve_problem(design, problem, _rescaled(drive, nominal, problem.linkage), mask=True)
    except MbkinError:
        return None
    readout = as_one_design(result)
    kinematics = PosedDesigns(mechanism, problem.linkage, readout, (result.solved & ~result.singular)[None])
    return Chunk(readout, kinematics, result.solved[None], np.array([SWEPT]))


def _rescaled(drive: Drive, nominal: Linkage, own: Linkage) -> Drive:
    """The same inputs, as another design's scalars."""
    targets, ratios = np.empty_like(drive.targets), np.ones(len(own.drivers))
    for i, name in enumerate(own.drivers):
        scalar, gain, shift = own.gauges[name]
        targets[:, i] = scalar.drawn if name in drive.as_drawn else (drive.values[:, i] - shift) / gain
        ratios[i] = nominal.gauges[name].gain / gain
    return drive._replace(
        targets=targets, velocities=drive.velocities * ratios, accelerations=drive.accelerations * ratios
    )


def in_doubt(chunk: Chunk, search: bool) -> Array:
    """The designs to be solved alone. Without `search`, one that does not close near its drawing has simply failed."""
    return np.flatnonzero((chunk.outcomes == DOUBTFUL) | (search & (chunk.outcomes == NOT_ASSEMBLED)))
