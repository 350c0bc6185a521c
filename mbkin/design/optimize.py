"""Moving parameters so that outputs follow target curves."""

import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mbkin.design import output_selection as out
from mbkin.design.curve_fit import Curves, Objective, Progress, Search
from mbkin.design.parameter_ranges import ranges_of
from mbkin.design.target_check import TargetCheck, check_targets, swept_for
from mbkin.design.targets import Targets, as_targets
from mbkin.errors import InputError, listing, whole_number
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe, labelled
from mbkin.kinematics.inputs import Inputs, column, drive_of
from mbkin.kinematics.result import Result
from mbkin.kinematics.tables import input_columns
from mbkin.linkage.parameters import number_at
from mbkin.mechanism import Mechanism, checked
from mbkin.model.parameter_paths import Parameter, components_of, unit_of_parameter
from mbkin.model.wheels import ISO
from mbkin.notebook import Shown


@dataclass(frozen=True, eq=False)
class Optimum(Shown):
    """The best `mechanism` found. `start`, `target` and `achieved` have the shape (rows, outputs).

    `met` says whether every output lies near enough to the target in every row, and `message` why it stopped.
    """

    mechanism: Mechanism
    met: bool
    message: str
    outputs: tuple[str, ...]
    units: tuple[str, ...]
    start: Array
    target: Array
    achieved: Array
    parameters: DataFrame
    evaluations: int
    locked_trials: int
    result: Result

    def __repr__(self) -> str:
        tables = (
            table.to_string(index=False, float_format="{:.6g}".format) for table in (self.parameters, self.errors())
        )
        return "\n\n".join([self.message, *tables])

    def errors(self) -> DataFrame:
        """Each output's largest distance from its target, before and after."""
        before, after = (np.fmax.reduce(np.abs(curves - self.target)) for curves in (self.start, self.achieved))
        return dataframe({"output": self.outputs, "unit": self.units, "error before": before, "error after": after})

    def to_dataframe(self) -> DataFrame:
        """The three curves of each output."""
        curves = [
            (f"{output}.{name}", unit, getattr(self, name)[:, i])
            for i, (output, unit) in enumerate(zip(self.outputs, self.units, strict=True))
            for name in ("start", "target", "achieved")
        ]
        return labelled([*input_columns(self.result), *curves])


def _target_table(wanted: list[out.RequestedOutput], targets: Mapping[Any, Any], rows: int) -> Array:
    blocks = []
    for one, target in zip(wanted, targets.values(), strict=True):
        width = len(one.labels)
        numbers = column(f"the target of {one.name!r}", np.ravel(np.array(target, dtype=object)).tolist())
        shapes = [(), (rows,), (1,), (rows, 1)] if width == 1 else [(width,), (rows, width)]
        if np.shape(target) not in shapes:
            raise InputError(
                f"the target of {one.name!r} must have the shape {shapes[0]} or {shapes[1]}, not {np.shape(target)}"
            )
        blocks.append(np.broadcast_to(numbers.reshape(-1, width), (rows, width)))
    return np.hstack(blocks)


def _by_output(what: str, given: Any, wanted: list[out.RequestedOutput], default: float = 1e-3) -> Array:
    """A positive number for each column, from one number or from a mapping by output."""
    labels = out.labels_of(wanted)[0]
    numbers = np.full(len(labels), default)
    for name, number in given.items() if isinstance(given, Mapping) else [(None, given)] * (given is not None):
        value = column(what, number)
        if len(value) != 1 or value[0] <= 0:
            raise InputError(f"{what} must be a positive number, or map outputs to such, but got {number!r}")
        numbers[slice(None) if name is None else out.pick("output", labels, name)] = value[0]
    return numbers


def _print_progress(evaluations: int, error: float) -> None:
    if evaluations < 10 or evaluations % 10 == 0:
        print(f"design {evaluations}: RMS error {error:.4g}", file=sys.stderr)


def optimize(
    mechanism: Any,
    inputs: Inputs = None,
    *,
    targets: Any,
    bounds: Mapping[str, Any] | None = None,
    weights: Mapping[str, float] | None = None,
    within: float | Mapping[str, float] = 1e-3,
    max_evaluations: int = 300,
    progress: bool | Progress = False,
) -> Any:
    """Redraw the parameters within their bounds, so that the outputs follow their targets in least squares.

    `bounds` maps parameter paths to (low, high), or to ± a number. This is a local search from the design given, which
    may itself lock up in some rows. A `progress` function that raises StopIteration ends it with the best so far.

    With `Targets`, or a file, list or mapping of them, each has its own motion and tolerance. The design may then be a
    suspension, and the result is a TargetCheck. Otherwise `targets` maps outputs to a number or a curve along the
    `inputs`, and the result is an Optimum. `weights` then multiply the errors, and `within` judges what is met.
    """
    most = whole_number("max_evaluations", max_evaluations, 1)
    report = progress if callable(progress) else _print_progress if progress else lambda evaluations, error: None
    if (stated := as_targets(targets)) is not None:
        if inputs is not None or weights:
            raise InputError("each Target has its own motion and tolerance, so leave out inputs and weights")
        return _meet(mechanism, stated, {**stated.vary, **(bounds or {})}, most, report)
    if not isinstance(targets, Mapping):
        raise InputError("targets must map outputs to their wanted values, such as {'toe': 0.0}")
    labels, ranges = _free_ranges(checked(mechanism), bounds)
    curves = Curves(drive_of(mechanism, inputs).given(mechanism.drivers), [*targets])
    wanted = out.wanted(mechanism, [*targets], "targets")
    (outputs, units), start = out.labels_of(wanted), curves.values(mechanism)[0]
    target, allowed = _target_table(wanted, targets, len(start)), _by_output("within", within, wanted)
    if not np.isfinite(start).all(axis=1).any():
        raise InputError(f"the starting design has no row in which it gives a value for all of {listing(outputs)}")

    search = Search(mechanism, ranges, lambda changes: [mechanism.replace(changes)])
    search.run([Objective(curves, target, target, _by_output("weights", weights, wanted, 1.0))], most, report)
    best, parameters = mechanism.replace(search.changes(search.x)), _parameter_table(mechanism, search, labels)
    achieved, result = curves.values(best)
    misses = zip(outputs, units, np.fmax.reduce(np.abs(achieved - target)), allowed, strict=True)
    missed = [f"{name} by {miss:.4g} {unit}".strip() for name, unit, miss, limit in misses if miss > limit]
    if lacking := np.isnan(achieved).any(axis=1).sum():
        missed.append(f"{lacking} row(s) altogether, which it cannot reach or has no value in")
    verdict = f"The target is NOT met: it misses {', '.join(missed)}." if missed else "The target is met."
    message = f"{verdict} {_ending(bool(missed), parameters, search, most)}"
    counts = (search.evaluations, search.locked)
    return Optimum(best, not missed, message, outputs, units, start, target, achieved, parameters, *counts, result)


def _meet(design: Any, targets: Targets, bounds: Any, most: int, progress: Progress) -> TargetCheck:
    """Fit every target's value. If one then lies outside its band, fit again with no error inside the bands."""
    found = start = check_targets(design, targets)
    axes = ISO if isinstance(design, Mechanism) else design.design.input_axes
    if axes != ISO and isinstance(bounds, Mapping) and not all(map(np.isscalar, bounds.values())):
        warnings.warn(
            f"bounds from low to high are read in ISO axes ({ISO}), though the points came in {axes}", stacklevel=3
        )
    labels, ranges = _free_ranges(start.mechanism, bounds)
    if empty := [name for name, own in start.targets.items() if not np.isfinite(own.values).all(axis=1).any()]:
        raise InputError(f"the starting design gives no value for {listing(empty)} in any of its poses")
    if not isinstance(design, Mechanism) and (others := [key for key in ranges if key.section != "points"]):
        raise InputError(f"only a suspension's hardpoints can vary. For {str(others[0])!r}, optimise its .mechanism.")
    redrawn = design.replace if isinstance(design, Mechanism) else design.redrawn

    def mechanisms(changes: dict[str, float]) -> list[Mechanism]:
        moved = redrawn(changes)
        return [swept_for(moved, target).mechanism for target in targets.targets.values()]

    search = Search(start.mechanism, ranges, mechanisms)
    for is_centred in (True, False):
        if is_centred or not found.met:
            search.run(
                [own.objective(is_centred) for own in start.targets.values()], most // (1 + is_centred), progress, 1e-5
            )
            found = check_targets(redrawn(search.changes(search.x)), targets)
    parameters = _parameter_table(start.mechanism, search, labels)
    notes = () if isinstance(design, Mechanism) else found.design.design.ground_height_notes()
    ending = " ".join([_ending(not found.met, parameters, search, most), *notes])
    return replace(found, start=start, parameters=parameters, search=ending)


def _free_ranges(
    mechanism: Mechanism, bounds: Any
) -> tuple[dict[Parameter, str], dict[Parameter, tuple[float, float]]]:
    ranges, labels = ranges_of(mechanism, bounds, "bounds"), components_of(mechanism, bounds)
    for parameter, (low, high) in ranges.items():
        if not low <= (value := number_at(mechanism, parameter)) <= high:
            problem = f"{labels[parameter]!r} is {value:g}, outside its bounds {low:g} to {high:g}"
            raise InputError(f"{problem}. Bounds are values, not changes; one number means plus or minus that much.")
    free = {parameter: ends for parameter, ends in ranges.items() if ends[0] < ends[1]}
    if not free:
        raise InputError("the bounds leave nothing free to move")
    return {parameter: labels[parameter] for parameter in free}, free


def _parameter_table(mechanism: Mechanism, search: Search, labels: dict[Parameter, str]) -> DataFrame:
    values = search.values(search.x)
    at_bound = np.minimum(values - search.low, search.high - values) < 1e-6 * (search.high - search.low)
    names = {"parameter": [*labels.values()], "unit": [unit_of_parameter(mechanism, parameter) for parameter in labels]}
    return dataframe(
        names | {"before": search.origin, "after": values, "change": values - search.origin, "at bound": at_bound}
    )


def _ending(has_missed: bool, parameters: DataFrame, search: Search, most: int) -> str:
    tried = (
        f"{search.evaluations} designs were tried{f', of which {search.locked} locked up' if search.locked else ''}."
    )
    if not has_missed:
        return tried
    cause = "The search ran out of evaluations." if search.evaluations >= most else "No nearby design does better."
    cause = "The search was stopped." if search.is_stopped else cause
    at_bound = parameters["parameter"][parameters["at bound"]].tolist()
    return f"{cause}{f' At a bound: {listing(at_bound)}.' if at_bound else ''} {tried}"
