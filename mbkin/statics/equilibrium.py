"""The stable pose of a loaded mechanism with some of its drivers released."""

from collections.abc import Iterable

import numpy as np

from mbkin.assembly.prepared_problem import Cut
from mbkin.assembly.travel_limits import limit_text
from mbkin.errors import EquilibriumError, InputError, listing, names_of
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, with_unit
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.readout import Readout, margins_of
from mbkin.kinematics.result import Result
from mbkin.kinematics.settled import SettledResult, failure_notes, settled
from mbkin.kinematics.solve import masks, sweep_record
from mbkin.linkage.units import describe, unit_of
from mbkin.mechanism import Mechanism
from mbkin.state_space.free_problem import FreeProblem
from mbkin.statics.loading import Loading, Vectors, loading_of
from mbkin.statics.reactions import Reactions, announce, checked_name
from mbkin.statics.static_solver import Outcome, find_rest
from mbkin.statics.static_state import state_at

_FAILURES = {
    Outcome.LIMIT: (
        "There is no equilibrium within the travel in {row}: the loads push the mechanism to a limit, or a singular "
        "pose, at {where}. Add a spring or a stop, or release a measure that can pass that pose."
    ),
    Outcome.RUNAWAY: (
        "No equilibrium was found in {row}: the motion was followed as far as {where}, and nothing had stopped it. "
        "Add a spring or a stop that resists it."
    ),
    Outcome.UNSTABLE: (
        "The equilibrium in {row}, at {where}, is unstable: the least disturbance would tip it, and either way. "
        "Start a little to the side that you mean."
    ),
    Outcome.NEUTRAL: (
        "The equilibrium in {row}, at {where}, is neutral: it has no stiffness, so nothing sets the pose. "
        "Add a load or a spring, or release fewer drivers."
    ),
    Outcome.START: (
        "The search for an equilibrium cannot start in {row}: {where} is out of reach or singular, or the released "
        "drivers cannot move there. Give them another start."
    ),
    Outcome.UNSETTLED: "No equilibrium was found in {row}: the search stopped at {where}, with the loads unbalanced.",
}


class Equilibrium(Reactions):
    """The poses at which the `released` drivers need no effort, and the reactions there.

    A row that is `solved` is balanced and stable. `failures` says why each other row is not.
    """

    def __init__(
        self, loading: Loading, result: Result, released: tuple[str, ...], failures: dict[int, EquilibriumError]
    ) -> None:
        super().__init__(loading, result, loading.mechanism.drivers)
        self.released, self.failures = released, failures

    def measure(self, name: str) -> Array:
        """A released driver, or any other measure, at rest: (n,)."""
        return np.where(
            self.solved, self.result.measure(checked_name("measure", name, self.mechanism.measures)), np.nan
        )

    def to_dataframe(self) -> DataFrame:
        """A row for each pose: the drivers and the other measures at rest, and then the loads."""
        table = super().to_dataframe()
        others = [name for name in self.mechanism.measures if name not in self.held_by]
        for place, name in enumerate(others, len(self.held_by) + (self.result.time is not None)):
            table.insert(place, with_unit(name, unit_of(self._linkage, name)), self.measure(name), True)
        return table

    @property
    def notes(self) -> list[str]:
        if isinstance(self.result, SettledResult):  # whose own notes have the failures
            return super().notes
        return [*failure_notes([*self.failures], self.failures.__getitem__), *super().notes]


def released_drivers(loading: Loading, release: Iterable[str] | str | None) -> tuple[str, ...]:
    mechanism, is_free = loading.mechanism, isinstance(loading.problem, FreeProblem)
    if release is None and not mechanism.drivers and not is_free:
        raise InputError("the mechanism has no driver to release. For the loads in a structure, use reactions.")
    names = mechanism.drivers if release is None else names_of("release", release, may_be_empty=True)
    for name in names:
        if isinstance(name, str) and name in mechanism.measures and name not in mechanism.drivers:
            raise InputError(f"{name!r} is not a driver, so it is free already. Release {listing(mechanism.drivers)}.")
    return tuple(dict.fromkeys(checked_name("driver", name, mechanism.drivers) for name in names))


def _failure(loading: Loading, row: int, outcome: Outcome) -> EquilibriumError:
    drivers = dict(zip(loading.mechanism.drivers, loading.drive.values[row].tolist(), strict=True))
    where = describe(loading.problem.linkage, drivers)
    message = _FAILURES[outcome].format(row=f"row {row}", where=where)
    if outcome == Outcome.LIMIT and (linkage := loading.problem.linkage).limits:
        record = sweep_record(loading.problem, loading.drive, True)[0]
        margins = margins_of(Readout(linkage, *loading.problem.unpack(record)))
        if margins[:, row].min() < 1e-6:
            message += f" That is {limit_text(linkage, linkage.limits[margins[:, row].argmin()])}."
    return EquilibriumError(message, reason=outcome.name.lower(), row=row, drivers=drivers)


def _poses(loading: Loading, columns: list[int], found: Array) -> Result:
    """The poses of the rows that were found, and NaN in the others."""
    record, state = sweep_record(loading.problem, loading.drive, True)
    record.frames[~found] = record.angles[~found] = record.scalars[~found] = np.nan
    values = loading.drive.values.copy()
    values[np.ix_(~found, np.array(columns))] = np.nan
    result = Result(loading.mechanism, loading.problem, loading.drive._replace(values=values), record, state)
    result.solved, result.singular = result.solved & found, result.singular & found
    return result


def _confirmed(loading: Loading, columns: list[int], scalars: Array, outcomes: Array) -> Array:
    """Check the balance again: the path to a row leads through earlier rows, which have moved since it settled."""
    state = state_at(loading, columns, scalars)
    reach = np.abs(state.speeds).max(axis=(1, 2)) * state.size + np.abs(state.stiffness).max(axis=(1, 2))
    is_same = np.abs(state.efforts).max(axis=1) <= 1e-7 * reach
    return np.where((outcomes == Outcome.STABLE) & ~is_same, Outcome.UNSETTLED, outcomes)


def _of_released(loading: Loading, columns: list[int], mask: bool) -> Equilibrium:
    drivers = loading.mechanism.drivers
    # Raises if the start is out of reach, or if a released driver cannot move while the others are held.
    for unit in () if mask else np.eye(len(drivers))[columns]:
        loading.solved(False, unit)

    scalars, outcomes = find_rest(loading, columns)
    outcomes, loading = _confirmed(loading, columns, scalars, outcomes), loading.moved(columns, scalars)
    found = outcomes == Outcome.STABLE
    failures = {row: _failure(loading, row, Outcome(outcomes[row])) for row in np.flatnonzero(~found).tolist()}
    if failures and not mask:
        raise next(iter(failures.values()))
    return Equilibrium(loading, _poses(loading, columns, found), tuple(drivers[own] for own in columns), failures)


def equilibrium(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    release: Iterable[str] | str | None = None,
    forces: Vectors = None,
    moments: Vectors = None,
    formulation: str = "auto",
    on_failure: str = "raise",
    cut: Cut = None,
) -> Equilibrium:
    """Let go of the drivers in `release`, by default all, and find where the mechanism comes to rest in each row.

    A released driver starts from its value in `inputs`, or as drawn, and creeps downhill on the drawn branch to the
    first stable pose. Freedoms that no driver holds always settle, so `release=[]` gives a compliant sweep. The loads
    are those of `reactions`. A row with no stable pose raises EquilibriumError, or with `on_failure="mask"` is NaN.
    """
    mask, loading = masks(on_failure), loading_of(mechanism, inputs, forces, moments, formulation, cut)
    released = released_drivers(loading, release)
    columns = [mechanism.drivers.index(name) for name in released]
    if isinstance(loading.problem, FreeProblem):
        result = settled(loading.mechanism, loading.problem, loading.drive, mask, loading.applied(), columns)
        failures = {row: result.equilibria.failure(row) for row in np.flatnonzero(~result.solved).tolist()}
        rest = Equilibrium(loading, result, released, failures)
    else:
        rest = _of_released(loading, columns, mask) if columns else Equilibrium(loading, loading.solved(mask), (), {})
    announce(rest, mask)
    return rest
