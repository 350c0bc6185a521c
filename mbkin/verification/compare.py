"""Solving the same motion in several formulations, and setting the answers side by side."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.fitting.fit import fitted
from mbkin.assembly.prepared_problem import Cut, choose_formulation, prepare
from mbkin.dynamics.simulate import Simulation, checked_times, simulate
from mbkin.errors import ConflictError, InputError, MbkinError
from mbkin.formulations.registry import formulation_names
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.inputs import Drive, Inputs, drive_of, one_number
from mbkin.kinematics.result import Result
from mbkin.kinematics.solve import get_ready, masks, problem_of, solve_problem
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.notebook import Shown
from mbkin.solver.linalg.vectors import probe_vector

_BYTES_A_PART = 120  # for each body and point in a row: its motion, and the copies that are compared


class Difference(NamedTuple):
    """The largest differences, as shares of the model's size and of the largest rate in each row."""

    position: float
    velocity: float
    acceleration: float


TOLERANCE = Difference(1e-9, 1e-7, 1e-7)


@dataclass(frozen=True)
class Comparison(Shown):
    """Each formulation's `results` and `seconds`, or its `failures`; and the `differences` between each pair."""

    results: dict[str, Result]
    seconds: dict[str, float]
    failures: dict[str, MbkinError]
    differences: dict[tuple[str, str], Difference]
    tolerance: Difference = TOLERANCE

    def _within(self, difference: Difference) -> bool:
        return all(value <= limit for value, limit in zip(difference, self.tolerance, strict=True))

    @property
    def agrees(self) -> bool:
        """Whether all solved the same rows, and every pair is within the tolerance at all three levels."""
        return not self.failures and all(map(self._within, self.differences.values()))

    def costs(self) -> DataFrame:
        """Each formulation's unknowns, equations, Newton iterations and time. Set-up and compiling are not timed.

        A small job runs as Python until `mbkin compile` has been run, and the times are then those of Python.
        """
        rows = [(name, r.unknowns, r.equations, r.iterations, self.seconds[name]) for name, r in self.results.items()]
        return dataframe(rows, columns=["formulation", "unknowns", "equations", "iterations", "time [s]"])

    def to_dataframe(self) -> DataFrame:
        """Each pair's largest relative differences."""
        rows = [(*pair, *difference, self._within(difference)) for pair, difference in self.differences.items()]
        return dataframe(rows, columns=["first", "second", *Difference._fields, "agrees"])

    def __repr__(self) -> str:
        tables = (
            table.to_string(index=False, float_format="{:.2g}".format) for table in (self.costs(), self.to_dataframe())
        )
        failures = (f"{name} failed: {error}" for name, error in self.failures.items())
        return "\n\n".join(
            [*tables, *failures, "The formulations agree." if self.agrees else "The formulations DISAGREE."]
        )


def compare(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    rates: Mapping[str, Any] | None = None,
    accelerations: Mapping[str, Any] | None = None,
    time: Any = None,
    formulations: Sequence[str] | None = None,
    on_failure: str = "raise",
    cut: Cut = None,
    dynamics: bool | Mapping[str, Any] = False,
) -> Comparison:
    """Solve in every registered formulation, or those named, and compare points, measures and bodies that are not idle.

    If no rates are given the drivers get some, so that velocities and accelerations are put to the test too.
    An error that every formulation meets is raised. With `dynamics`, the runs of `simulate` are compared. It may be a
    mapping of that function's other arguments, such as `forces`.
    """
    mask, mechanism = masks(on_failure), fitted(mechanism)
    if dynamics is not False:
        if accelerations is not None:
            raise InputError("with dynamics, the accelerations follow from the loads, so leave them out")
        given = {"inputs": inputs, "rates": rates, "on_failure": on_failure, "cut": cut}
        others = {} if dynamics is True else dict(dynamics)
        return _of_simulations(mechanism, time, given | others, _names(mechanism, formulations, cut))
    drive = drive_of(mechanism, inputs, rates, accelerations, time)
    names = _names(mechanism, formulations, cut)
    if not len(drive.velocities) and not mechanism.is_compliant and _takes_any_rates(mechanism, drive, names[0], cut):
        drive = _with_trial_rates(drive)

    rows, parts = len(drive.targets), sum(1 + len(body.points) for body in mechanism.bodies.values())
    check_memory(_BYTES_A_PART * rows * parts * len(names), f"{rows:,} rows in {len(names)} formulations")

    def job(name: str) -> Callable[[], Result]:
        problem = problem_of(mechanism, name, cut)
        if not mechanism.is_compliant:
            get_ready(problem, len(drive.targets))
        return partial(solve_problem, mechanism, problem, drive, mask)

    return _compared(names, job, TOLERANCE)


def _names(mechanism: Mechanism, formulations: Sequence[str] | None, cut: Cut) -> list[str]:
    named = [formulations] if isinstance(formulations, str) else formulations
    asked = formulation_names() if named is None else named
    names = list(dict.fromkeys(choose_formulation(mechanism, name, cut)[0] for name in asked))
    if len(names) < 2:
        raise InputError(f"compare needs two different formulations or more, but got {names}")
    return names


def _of_simulations(mechanism: Mechanism, time: Any, given: dict[str, Any], names: list[str]) -> Comparison:
    """Each run has its own error, which grows with time, so they may differ by far more than its tolerance."""

    def job(name: str) -> Callable[[], Result]:
        simulate(mechanism, np.asarray(time)[0] + np.array([0.0, 1e-9]), formulation=name, **given)  # to set it up
        return partial(simulate, mechanism, time, formulation=name, **given)

    allowed = 1e3 * one_number("tolerance", given.get("tolerance", 1e-8))
    checked_times(time)
    return _compared(names, job, Difference(allowed, 10 * allowed, 100 * allowed))


def _compared(names: list[str], job: Callable[[str], Callable[[], Result]], tolerance: Difference) -> Comparison:
    results, seconds, failures = {}, {}, {}
    for name in names:
        try:
            run, start = job(name), perf_counter()
            results[name] = run()
            seconds[name] = perf_counter() - start
        except MbkinError as error:
            failures[name] = error
    if not results:
        raise failures[names[0]]
    oriented = set.intersection(*({*result._problem.oriented_bodies} for result in results.values()))
    levels = {name: [_level(result, order, oriented) for order in range(3)] for name, result in results.items()}
    differences = {
        (a, b): _difference(results[a], results[b], levels[a], levels[b]) for a, b in combinations(results, 2)
    }
    return Comparison(results, seconds, failures, differences, tolerance)


def _head(drive: Drive, rows: int) -> Drive:
    return Drive(drive.values[:rows], drive.targets[:rows], drive.velocities[:rows], drive.accelerations[:rows], None)


def _with_trial_rates(drive: Drive) -> Drive:
    rows, drivers = drive.targets.shape
    velocities, accelerations = probe_vector(2 * drivers).reshape(2, drivers)
    return drive._replace(velocities=np.tile(velocities, (rows, 1)), accelerations=np.tile(accelerations, (rows, 1)))


def _takes_any_rates(mechanism: Mechanism, drive: Drive, formulation: str, cut: Cut) -> bool:
    """Drivers that depend on each other do not."""
    try:
        solve_problem(mechanism, prepare(mechanism, formulation, cut), _with_trial_rates(_head(drive, 1)), mask=False)
    except MbkinError as error:
        return not isinstance(error, ConflictError)
    return True


def model_size(mechanism: Mechanism) -> float:
    """The diagonal of the box round the joints and the moving bodies' points, as drawn."""
    linkage = linkage_of(mechanism)
    points = [point for named in linkage.drawing.points[1:] for point in named.values()]
    points += [
        p for joint in linkage.joints.values() for body, p in zip(joint.bodies, joint.points, strict=True) if not body
    ]
    return linkage.drawing.scale.length * max(float(np.linalg.norm(np.ptp(points, axis=0))) if points else 0.0, 1.0)


def _level(result: Result, order: int, oriented: set[int]) -> Array:
    """All that is compared at one level, a row for each pose, with lengths in model sizes and angles in radians."""
    linkage, size = linkage_of(result.mechanism), model_size(result.mechanism)
    of_point = (result.position, result.velocity, result.acceleration)[order]
    of_body = (result.rotation, result.angular_velocity, result.angular_acceleration)[order]
    parts = [np.zeros((len(result), 1))]
    for index, body in enumerate(linkage.bodies[1:], 1):
        parts += [of_point(f"{body}.{point}") / size for point in linkage.points[index]]
        parts += [of_body(body).reshape(len(result), 3 if order else 9)] if index in oriented else []
    for name, gauge in linkage.gauges.items():
        parts.append(result.measure(name, order)[:, None] / (gauge.gain if gauge.scalar.is_angle else size))
    return np.hstack(parts)


def _difference(first: Result, second: Result, ours: list[Array], theirs: list[Array]) -> Difference:
    solved = first.solved
    if not np.array_equal(solved, second.solved):
        return Difference(math.inf, math.inf, math.inf)
    gaps = [np.abs(a - b)[solved] for a, b in zip(ours, theirs, strict=True)]
    speed, second_rate = (
        np.nanmax(np.abs(np.hstack([ours[order], theirs[order]])[solved]), axis=1) for order in (1, 2)
    )
    if isinstance(first, Simulation):  # whose error does not vanish where its speeds do
        speed, second_rate = (np.full_like(own, np.nanmax(own, initial=0.0)) for own in (speed, second_rate))
    largest = [float(np.nan_to_num(gaps[0], nan=math.inf).max(initial=0.0))]
    for order, scale in ((1, speed), (2, np.maximum(second_rate, speed**2))):
        # Two formulations may give up on a rate at slightly different distances from a singular pose, but not
        # everywhere.
        known = [np.isfinite(level[order][solved]).all(axis=1) for level in (ours, theirs)]
        one_sided = (known[0] != known[1]).sum() > max(1, solved.sum() // 2)
        shares = np.nan_to_num(gaps[order]) / np.maximum(scale, np.finfo(float).tiny)[:, None]
        largest.append(math.inf if one_sided else float(shares.max(initial=0.0)))
    return Difference(*largest)
