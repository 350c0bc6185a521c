"""Many designs of one mechanism, through one motion."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from mbkin.assembly.fitting.fit import fit_notes, fitted_for
from mbkin.assembly.prepared_problem import prepare
from mbkin.design import output_selection as out
from mbkin.design.batch_sweep import DesignBlock, in_doubt, rescaled, sweep_alone, sweep_block
from mbkin.design.idle_freedom_check import stays_idle
from mbkin.errors import InputError, listing
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import Drive, Inputs, drive_of
from mbkin.kinematics.near_misses import is_nearly_singular
from mbkin.kinematics.readout import as_one_design
from mbkin.kinematics.settled import SettledResult
from mbkin.kinematics.solve import get_ready
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism, checked
from mbkin.model.parameter_paths import Parameter, parse
from mbkin.solver.threads import thread_count, thread_pool
from mbkin.state_space.equilibria import Applied, Equilibria
from mbkin.state_space.free_problem import free_problem

MAX_NUMBERS = 1_000_000_000  # in a Batch: 8 GB
_BODY_POSES_A_BLOCK = 250_000

Key = tuple[str, str, int]  # kind, name, order


class Batch:
    """The outputs of each design, with the shape (designs, rows, ...). A row that was not `solved` is NaN.

    `near_singular` marks the designs that pass a change point, or come so close to a singular pose that it may be a
    near miss.
    """

    def __init__(
        self,
        arrays: dict[Key, Array],
        solved: Array,
        formulation: str,
        has_rates: bool,
        near_singular: Array | None = None,
    ) -> None:
        self._arrays, self._has_rates = arrays, has_rates
        self.solved = solved
        self.near_singular = np.zeros(len(solved), dtype=bool) if near_singular is None else near_singular
        self.formulation = formulation

    @property
    def locked(self) -> Array:
        """Which designs failed in any row: (designs,)."""
        return np.logical_not(self.solved.all(axis=1))

    def __len__(self) -> int:
        return len(self.solved)

    def __repr__(self) -> str:
        return (
            f"<Batch of {len(self):,} designs × {self.solved.shape[1]:,} rows; {self.locked.sum():,} designs lock up>"
        )

    def _kept(self, kind: str, name: str, order: int) -> Array:
        if not isinstance(name, str) or (kind, name, 0) not in self._arrays:
            kept = listing(dict.fromkeys(key[1] for key in self._arrays))
            raise InputError(f"{name!r} is not among the {kind} that were kept. The outputs were {kept}.")
        if (kind, name, order) in self._arrays:
            return self._arrays[kind, name, order]
        if order not in (1, 2) or self._has_rates:
            raise InputError(f"{name!r} has no rate of order {order!r}")
        still = self._arrays[kind, name, 0]
        return 0.0 * (still[..., 0] if kind == out.BODY else still) + 0.0

    def position(self, point: str) -> Array:
        return self._kept(out.POINT, point, 0)

    def velocity(self, point: str) -> Array:
        return self._kept(out.POINT, point, 1)

    def acceleration(self, point: str) -> Array:
        return self._kept(out.POINT, point, 2)

    def rotation(self, body: str) -> Array:
        return self._kept(out.BODY, body, 0)

    def angular_velocity(self, body: str) -> Array:
        return self._kept(out.BODY, body, 1)

    def angular_acceleration(self, body: str) -> Array:
        return self._kept(out.BODY, body, 2)

    def measure(self, name: str, order: int = 0) -> Array:
        """A measure or a wheel's metric."""
        return self._kept(out.MEASURE, name, order)


def design_columns(mechanism: Mechanism, designs: Any) -> dict[Parameter, Array]:
    """A column of values for each single parameter."""
    if not hasattr(designs, "keys") or not len(designs.keys()):
        raise InputError("designs must map parameter paths to their values in each design, such as {'B.z': [1, 2, 3]}")
    columns: dict[Parameter, Array] = {}
    for path in designs.keys():  # noqa: SIM118 (a DataFrame is welcome too)
        parts = parse(mechanism, path).components()
        try:
            values = np.asarray(designs[path], dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"designs: the values of {path!r} must be numbers") from None
        if values.shape[1:] != (len(parts),) * (len(parts) > 1) or not values.ndim:
            wanted = "(designs,)" if len(parts) == 1 else f"(designs, {len(parts)})"
            raise InputError(f"designs: the values of {path!r} must have the shape {wanted}, not {values.shape}")
        values = values.reshape(len(values), len(parts))
        is_length = parts[0].is_link_length
        if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1) | (is_length & (values[:, 0] <= 0)))):
            raise InputError(f"designs: {path!r} is {values[bad[0]].squeeze()} in design {bad[0]}, which is not valid")
        if clash := [part for part in parts if part in columns]:
            raise InputError(f"designs: the parameter {str(clash[0])!r} is given twice")
        columns.update(zip(parts, values.T, strict=True))
    if len(counts := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"designs: every parameter needs the same number of values, but they have {sorted(counts)}")
    return columns


def _any_design(columns: Mapping[Parameter, Array]) -> dict[Parameter, float]:
    """A random blend of the designs, which has no special geometry that they do not all have."""
    shares = np.random.default_rng(0).uniform(0.5, 1.0, len(next(iter(columns.values()))))
    return {key: float(np.average(column, weights=shares)) for key, column in columns.items()}


def _each_compliant(
    mechanism: Mechanism,
    drive: Drive,
    columns: Mapping[Parameter, Array],
    take: Callable[[slice, DesignBlock], None],
    formulation: str,
) -> str:
    """Each design settles as a model of its own. One that is not valid gets the nominal's shape, with no row solved."""
    failed = SettledResult(mechanism, drive, Equilibria(free_problem(mechanism, formulation), drive.targets, Applied()))
    blank = DesignBlock(
        as_one_design(failed), Swept.of(failed), failed.solved[None], np.zeros(1), np.zeros(1, dtype=bool)
    )
    for index in range(len(next(iter(columns.values())))):
        values = {key: float(column[index]) for key, column in columns.items()}
        take(slice(index, index + 1), sweep_alone(mechanism, failed.formulation, drive, values, True) or blank)
    return failed.formulation


def each_design(
    mechanism: Mechanism,
    drive: Drive,
    columns: Mapping[Parameter, Array],
    take: Callable[[slice, DesignBlock], None],
    formulation: str = "auto",
    threads: int | None = None,
    search: bool = True,
) -> str:
    """Sweep every design, and hand `take` each run of them with its place. A later call for a design overrides.

    With `search`, a design that does not close is also sought further from its drawing, and fitted.
    """
    if mechanism.is_compliant:
        return _each_compliant(mechanism, drive, columns, take, formulation)
    typed, mechanism = linkage_of(mechanism), fitted_for(mechanism, formulation)
    problem, count = prepare(mechanism, formulation), len(next(iter(columns.values())))
    drive = rescaled(drive, typed, linkage_of(mechanism)) if fit_notes(mechanism) else drive
    workers = thread_count(threads)
    alike = not (count and problem.idle.holds) or stays_idle(mechanism, problem, _any_design(columns))
    alike = alike and not (problem.is_soft and is_nearly_singular(problem))  # then each must find its own way out
    size = max(1, _BODY_POSES_A_BLOCK // (max(len(drive.targets), 20) * len(problem.linkage.bodies)))
    blocks = -(-count // (size * workers)) * workers if count > size else 1  # so that the threads finish together
    size = max(1, -(-count // blocks))

    def run(first: int) -> None:
        place = slice(first, min(first + size, count))
        block = sweep_block(mechanism, problem, drive, {key: column[place] for key, column in columns.items()}, alike)
        take(place, block)
        for index in first + in_doubt(block, search):
            values = {key: float(column[index]) for key, column in columns.items()}
            if alone := sweep_alone(mechanism, problem.name, drive, values, search):
                take(slice(index, index + 1), alone)

    get_ready(problem, count * len(drive.targets))
    firsts = range(0, count, size)
    if workers == 1 or len(firsts) <= 1:
        list(map(run, firsts))
    else:
        with thread_pool(workers) as pool:
            list(pool.map(run, firsts))
    return problem.name


def warn_of_near_singular(count: int, total: int, advice: str) -> None:
    if count:
        warnings.warn(
            f"{count:,} of {total:,} designs pass through or close to a singular pose, where a small change of the "
            f"dimensions may change the branch or make a limit. {advice}",
            stacklevel=3,
        )


def _readers(
    wanted: list[out.RequestedOutput], has_rates: bool
) -> Iterator[tuple[Key, tuple[int, ...], Callable[[DesignBlock], Array]]]:
    """For each array to be kept: its key, its shape for one pose, and how to read it."""
    methods = {
        out.POINT: ("position", "velocity", "acceleration"),
        out.BODY: ("rotation", "angular_velocity", "angular_acceleration"),
    }

    def reader(one: out.RequestedOutput, order: int) -> Callable[[DesignBlock], Array]:
        if one.kind == out.DERIVED:
            return lambda block: block.values([one])[..., 0]
        if one.kind == out.MEASURE:
            return lambda block: block.readout.measure(one.name, order)
        return lambda block: getattr(block.readout, methods[one.kind][order])(one.name)

    for one in wanted:
        for order in range(3 if has_rates and one.kind != out.DERIVED else 1):
            shape = () if one.kind not in methods else (3, 3) if (one.kind, order) == (out.BODY, 0) else (3,)
            yield (one.kind if one.kind in methods else out.MEASURE, one.name, order), shape, reader(one, order)


def solve_many(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    designs: Mapping[str, Any],
    outputs: Any = None,
    rates: Mapping[str, Any] | None = None,
    accelerations: Mapping[str, Any] | None = None,
    time: Any = None,
    formulation: str = "auto",
    threads: int | None = None,
) -> Batch:
    """What `solve(mechanism.replace(design), inputs, on_failure="mask")` gives for each design.

    `designs` maps parameter paths to an array with a value for each design. `outputs` names the points, bodies,
    measures and metrics to keep: by default the measures and the moving points. It uses every core, unless told how
    many `threads`.
    """
    drive = drive_of(checked(mechanism), inputs, rates, accelerations, time)
    columns = design_columns(mechanism, designs)
    if outputs is None:
        outputs = [f"{out.MEASURE}.{name}" for name in mechanism.measures]
        moving = (name for name in mechanism.bodies if name != mechanism.ground)
        outputs += [f"{out.POINT}.{name}.{point}" for name in moving for point in mechanism.bodies[name].points]
    shape, has_rates = (len(next(iter(columns.values()))), len(drive.targets)), len(drive.velocities) > 0
    readers = list(_readers(out.wanted(mechanism, outputs, "outputs"), has_rates))
    numbers = shape[0] * shape[1] * sum(int(np.prod(size)) for _, size, _ in readers)
    what, advice = f"{shape[0]:,} designs of {shape[1]:,} rows", "Keep fewer outputs, or run a study."
    if numbers > MAX_NUMBERS:
        raise InputError(f"{what} give more than {MAX_NUMBERS:,} numbers. {advice}")
    check_memory(8 * numbers, what, advice)
    arrays, solved = {key: np.empty((*shape, *size)) for key, size, _ in readers}, np.zeros(shape, dtype=bool)
    is_close = np.zeros(shape[0], dtype=bool)

    def take(place: slice, block: DesignBlock) -> None:
        solved[place], is_close[place] = block.solved, block.near_singular
        for key, _, read in readers:
            arrays[key][place] = read(block)

    formulation = each_design(mechanism, drive, columns, take, formulation, threads)
    warn_of_near_singular(is_close.sum(), shape[0], "Batch.near_singular marks them. Solve one alone to see where.")
    return Batch(arrays, solved, formulation, has_rates, is_close)
