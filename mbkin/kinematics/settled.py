"""The Result of a mechanism whose force elements set its pose, and its rates by the drivers as it stays in balance."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from mbkin.errors import InputError, LoadWarning
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.readout import Readout, margins_of, pose_of
from mbkin.kinematics.result import Result
from mbkin.linearization.linearization import Linearization
from mbkin.mechanism import Mechanism
from mbkin.model.cache import cached_property
from mbkin.solver.solver import NO_SWEEP
from mbkin.state_space.equilibria import Applied, Equilibria
from mbkin.state_space.free_problem import FreeProblem
from mbkin.state_space.settling import LOCKED, NOT_STABLE, STABLE

_MOST_NOTES = 5
_BEYOND = 1e-8


def failure_notes(rows: Sequence[int], failure: Callable[[int], Exception]) -> list[str]:
    """The errors of the first few failed rows, and a count of the others."""
    more = [f"... and {len(rows) - _MOST_NOTES} more rows."] * (len(rows) > _MOST_NOTES)
    return [*(str(failure(row)) for row in rows[:_MOST_NOTES]), *more]


class SettledResult(Result):
    """Its notes say why each row that is not solved has no stable pose."""

    def __init__(self, mechanism: Mechanism, drive: Drive, equilibria: Equilibria) -> None:
        self.equilibria, linkage, released = equilibria, equilibria.problem.linkage, equilibria.released
        found = equilibria.scalars[:, linkage.free_scalars :][:, released]
        drive = drive.moved(linkage, released, np.where(equilibria.solved[:, None], found, np.nan))
        super().__init__(mechanism, equilibria.problem, drive, equilibria.record(), NO_SWEEP)

    @property
    def notes(self) -> list[str]:
        failed = np.flatnonzero(~self.solved).tolist()
        return [*failure_notes(failed, self.equilibria.failure), *self.equilibria.cautions(), *self._drawing_notes()]

    @cached_property
    def driven_twists(self) -> Array:
        """A Cartesian vector for a unit rate of each driver's scalar: (drivers, columns, rows)."""
        found = np.full((len(self), len(self.inputs), self.equilibria.problem.width), np.nan)
        for row, at in self.equilibria.linearised():
            found[row] = at.driven_motions() @ at.twists
        return found.transpose(1, 2, 0)


class SettledRates(Linearization):
    """The first rates for some `speeds` of the drivers."""

    def __init__(self, result: SettledResult, speeds: Array) -> None:
        self.jacobian, self.pose = result.equilibria.problem.jacobian, pose_of(result)[0]
        self.rates = np.tensordot(speeds, result.driven_twists[:, 6:], 1)
        self.shape, self.second_rates = self.rates.shape[2:], np.nan * self.rates
        self.gain = np.where(result.solved, 1.0, np.nan)


def settled(
    mechanism: Mechanism,
    problem: FreeProblem,
    drive: Drive,
    mask: bool,
    applied: Applied | None = None,
    released: list[int] | None = None,
    may_be_unstable: bool = False,
) -> SettledResult:
    """A released driver starts from where the drive puts it."""
    if drive.velocities.any() or drive.accelerations.any():
        raise InputError(
            "with bushings or elastic rods, the drivers' rates do not give the motion. Use mbkin.simulate."
        )
    found = Equilibria(problem, drive.targets, applied or Applied()).settle(mask or bool(released))
    if released:
        locked = found.rows.outcomes == LOCKED
        found.settle(mask, released).rows.outcomes[locked] = LOCKED
    if may_be_unstable:
        found.rows.outcomes[found.rows.outcomes == NOT_STABLE] = STABLE
    if problem.linkage.limits:
        margins = margins_of(Readout(problem.linkage, *problem.unpack(found.record())))
        for row in np.flatnonzero((margins < -_BEYOND).any(axis=0)).tolist():
            found.rows.outcomes[row + 1], found.passed[row] = LOCKED, problem.linkage.limits[margins[:, row].argmin()]
    if not mask and not found.solved.all():
        raise found.failure(int(found.solved.argmin()))
    for caution in found.cautions():
        warnings.warn(caution, LoadWarning, stacklevel=4)
    none = np.zeros((0, len(mechanism.drivers)))
    return SettledResult(mechanism, drive._replace(velocities=none, accelerations=none), found)
