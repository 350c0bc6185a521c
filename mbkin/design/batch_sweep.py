"""Solving a run of designs in one call of a kernel."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import Problem, start_at
from mbkin.design.output_selection import RequestedOutput, values_of
from mbkin.errors import MbkinError
from mbkin.formulations.base import KernelFormulation
from mbkin.geometry.batch_numbers import side_by_side
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import PosedKinematics, Swept
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.readout import Readout, as_one_design
from mbkin.kinematics.result import came_close, regular_rows
from mbkin.kinematics.solve import problem_of, solve_problem
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.continuation.batch import DOUBTFUL, NOT_ASSEMBLED, SWEPT
from mbkin.solver.continuation.record import CONFLICT, REGULAR, SINGULAR, DriverRows, Record
from mbkin.solver.linalg.interface import SPARSE_FROM
from mbkin.solver.solver import Solver


class DesignBlock(NamedTuple):
    """Designs that were swept together. What is read from it has the shape (designs, rows, ...)."""

    readout: Readout
    kinematics: PosedKinematics
    solved: Array
    outcomes: Array
    near_singular: Array

    def values(self, wanted: list[RequestedOutput]) -> Array:
        """The outputs' columns, with NaN in the rows that were not solved."""
        return np.where(self.solved[..., None], values_of(wanted, self.kinematics, self.solved.shape), np.nan)


def _targets(problem: Problem, linkage: Linkage, drive: Drive) -> Array:
    """Each design's scalars for the same inputs, since a measure's zero may follow the drawing."""
    offsets = []
    for name in linkage.drivers:
        own, nominal = linkage.gauges[name], problem.linkage.gauges[name]
        is_left_out = name in drive.as_drawn
        offsets.append(
            own.scalar.drawn - nominal.scalar.drawn if is_left_out else (nominal.shift - own.shift) / own.gain
        )
    return drive.targets + side_by_side(offsets)[..., None, :]


def _sweep(problem: Problem, linkage: Linkage, drive: Drive, record: Record) -> Array | None:
    """Each design starts with its bodies where the nominal design's are assembled. Return the outcomes, if any."""
    nominal, (frames, scalars) = problem.linkage, problem.start
    scalars = [
        s + (own.drawn - nominal.scalars[name].drawn)
        for s, (name, own) in zip(scalars, linkage.scalars.items(), strict=True)
    ]  # type: ignore[assignment]
    redrawn = [linkage.gauges[name].scalar.drawn - nominal.gauges[name].scalar.drawn for name in linkage.turns]
    with np.errstate(all="ignore"):  # a design that is not valid comes out as NaN
        formulation = type(problem.formulation)(linkage, problem.formulation.topology)
        x = formulation.coordinates(frames, scalars)
    if formulation.unknowns >= SPARSE_FROM:
        return None
    solver = Solver(formulation, x.shape[-1], problem.tolerances)
    start_at(solver, formulation, x, problem.angles + side_by_side(redrawn), problem.domains)
    solver.set_spins(problem.spin_columns)
    inputs = DriverRows(_targets(problem, linkage, drive), drive.velocities, drive.accelerations, True)
    return solver.sweep_designs(inputs, record)


def sweep_block(
    mechanism: Mechanism, problem: Problem, drive: Drive, values: Mapping[Parameter, Array], alike: bool
) -> DesignBlock:
    """Sweep the designs that the values give, if they are `alike` in their idle freedoms.

    Those that the kernel cannot vouch for have the outcome DOUBTFUL.
    """
    count = len(next(iter(values.values())))
    linkage = problem.variant(mechanism, {key: column[:, None] for key, column in values.items()})
    record, formulation = problem.blank_record(drive.targets, len(drive.velocities) > 0, count), problem.formulation
    fits_kernel = alike and isinstance(formulation, KernelFormulation) and formulation.unknowns < SPARSE_FROM
    swept = _sweep(problem, linkage, drive, record) if fits_kernel else None
    outcomes, is_close = (np.tile([DOUBTFUL, False], (count, 1)) if swept is None else swept).T
    if record.status.max(initial=REGULAR) >= CONFLICT:  # a design that opens as it moves may only need fitting
        outcomes[(outcomes == SWEPT) & (record.status >= CONFLICT).any(axis=1)] = NOT_ASSEMBLED
    readout = Readout(linkage, *problem.unpack(record))
    kinematics = PosedKinematics(mechanism, readout, record.status == REGULAR)
    return DesignBlock(readout, kinematics, record.status <= SINGULAR, outcomes, is_close > 0)


def sweep_alone(
    mechanism: Mechanism, formulation: str, drive: Drive, values: Mapping[Parameter, float], may_fit: bool
) -> DesignBlock | None:
    """One design by way of its own model, with the full search for its assembly; None if it has none."""
    try:
        design = mechanism.replace({str(key): value for key, value in values.items()})
        design = fitted_for(design, formulation) if may_fit else design
        problem, nominal = problem_of(design, formulation), linkage_of(mechanism)
        result = solve_problem(design, problem, rescaled(drive, nominal, problem.linkage), mask=True)
    except MbkinError:
        return None
    readout = as_one_design(result)
    kinematics = (
        Swept.of(result) if design.is_compliant else PosedKinematics(mechanism, readout, regular_rows(result)[None])
    )
    return DesignBlock(readout, kinematics, result.solved[None], np.array([SWEPT]), np.array([came_close(result)]))


def rescaled(drive: Drive, nominal: Linkage, own: Linkage) -> Drive:
    """The same inputs, as another design's scalars."""
    targets, ratios = np.empty_like(drive.targets), np.ones(len(own.drivers))
    for i, name in enumerate(own.drivers):
        scalar, gain, shift = own.gauges[name]
        targets[:, i] = scalar.drawn if name in drive.as_drawn else (drive.values[:, i] - shift) / gain
        ratios[i] = nominal.gauges[name].gain / gain
    return drive._replace(
        targets=targets, velocities=drive.velocities * ratios, accelerations=drive.accelerations * ratios
    )


def in_doubt(block: DesignBlock, search: bool) -> Array:
    """The designs to be solved alone. Without `search`, one that does not close near its drawing has simply failed."""
    return np.flatnonzero((block.outcomes == DOUBTFUL) | (search & (block.outcomes == NOT_ASSEMBLED)))
