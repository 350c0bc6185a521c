"""How far the outputs stray when the parts are made within tolerances."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mbkin.assembly.fitting.fit import fit_notes, fitted
from mbkin.design import output_selection as out
from mbkin.design.batch import MAX_NUMBERS, each_design, warn_of_near_singular
from mbkin.design.batch_sweep import DesignBlock
from mbkin.design.parameter_ranges import half_widths
from mbkin.design.sensitivity import Sensitivity, sensitivity
from mbkin.errors import InputError, unknown_name, whole_number
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.io.tables import DataFrame, dataframe, labelled
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import Inputs, drive_of
from mbkin.kinematics.tables import input_columns
from mbkin.linkage.parameters import number_at
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter, parse
from mbkin.notebook import Shown

# A tolerance as a multiple of the standard deviation.
SIGMAS = {"normal": 3.0, "uniform": 3**0.5}
_TAILS = (0.00135, 0.99865)  # ±3σ of a normal distribution


@dataclass(frozen=True, eq=False)
class Spread(Shown):
    """Each array has the shape (rows, outputs).

    From the sensitivities: `worst_case` and `rss` are ± bands about `nominal`, and `linear_std` a standard deviation.
    From the samples that reach each row: `mean`, `std`, and `low` and `high`, between which 99.73% lie.
    `locked` is the share of the samples that cannot be assembled near the drawing, or cannot reach every row.
    """

    sensitivity: Sensitivity
    tolerances: Array
    nominal: Array
    worst_case: Array
    rss: Array
    linear_std: Array
    mean: Array
    std: Array
    low: Array
    high: Array
    locked: float
    samples: int

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.sensitivity.outputs

    def __repr__(self) -> str:
        table = self.summary().to_string(index=False, float_format="{:.4g}".format)
        return f"{table}\n{self.locked:.2%} of {self.samples:,} samples lock up."

    def summary(self) -> DataFrame:
        """Each output's widest bands along the sweep."""
        bands = {
            "worst case ±": self.worst_case,
            "RSS ±": self.rss,
            "linear std": self.linear_std,
            "sampled std": self.std,
        }
        widest = {name: np.fmax.reduce(band, axis=0, initial=np.nan) for name, band in bands.items()}
        return dataframe({"output": self.outputs, "unit": self.sensitivity.output_units, **widest})

    def contributors(self) -> DataFrame:
        """For each output, the parameters in order of their share of its variance, summed along the sweep."""
        effects = (
            np.abs(self.sensitivity.values[np.isfinite(self.sensitivity.values).any(axis=(1, 2))]) * self.tolerances
        )
        variances = np.square(effects).sum(axis=0)
        with np.errstate(invalid="ignore"):
            shares = variances / variances.sum(axis=1, keepdims=True)
        rows = [
            (output, self.sensitivity.parameters[j], 100 * shares[i, j], effects[:, i, j].max(initial=0.0), unit)
            for i, (output, unit) in enumerate(zip(self.outputs, self.sensitivity.output_units, strict=True))
            for j in np.argsort(-variances[i], kind="stable")
        ]
        return dataframe(rows, columns=["output", "parameter", "share [%]", "largest effect ±", "unit"])

    def to_dataframe(self) -> DataFrame:
        """A row for each pose, with every band of every output."""
        names = ("nominal", "worst_case", "rss", "linear_std", "mean", "std", "low", "high")
        bands = [
            (f"{output}.{name}", unit, getattr(self, name)[:, i])
            for i, (output, unit) in enumerate(zip(self.outputs, self.sensitivity.output_units, strict=True))
            for name in names
        ]
        return labelled([*input_columns(self.sensitivity.result), *bands])


def _check_separate(mechanism: Mechanism, parameters: list[Parameter]) -> None:
    """Two tolerances on one thing would override each other."""
    wholes = {side.whole for parameter in parameters for side in parameter.sides()}
    for one in wholes:
        name, key = one.names[0], one.names[-1]
        if one.section == "bodies":
            others = [Parameter("points", (key,))] * (mechanism.bodies[name].own_points[key] is None)
        else:
            overlaps = {"axis": ("axis1", "axis2", "frame1", "frame2"), "axis1": ("frame1",), "axis2": ("frame2",)}
            others = [Parameter("joints", (name, other)) for other in overlaps.get(key, ()) if one.section == "joints"]
        if clash := [str(other) for other in others if other in wholes]:
            raise InputError(
                f"tolerances: {str(one)!r} and {clash[0]!r} move the same thing. Give one, or name each body's."
            )


def _statistics(values: Array) -> list[Array]:
    """The mean, the standard deviation and the two tails over the first axis, of the values that there are."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a row that no sample reaches is NaN
        if not len(values):
            return [np.full(values.shape[1:], np.nan)] * 4
        return [np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1), *np.nanquantile(values, _TAILS, axis=0)]


def tolerance(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    tolerances: Mapping[str, Any],
    of: Any,
    samples: int = 5000,
    seed: int = 0,
    distribution: str = "normal",
    threads: int | None = None,
) -> Spread:
    """Linear and Monte Carlo spreads of the outputs, for the mechanism as built.

    `tolerances` maps parameter paths to ± values: three standard deviations of a `normal` distribution, or the ends of
    a `uniform` one. Each component varies on its own. The same seed gives the same numbers.
    """
    if distribution not in list(SIGMAS):
        raise InputError(unknown_name("distribution", distribution, SIGMAS))
    samples, seed = whole_number("samples", samples, 0), whole_number("seed", seed, 0)
    built = fitted(mechanism).as_built()
    fit_notes(built).extend(fit_notes(fitted(mechanism)))
    half_widths(built, tolerances, "tolerances")
    # The two sides of a car are made separately, so their errors are no mirror images.
    sides = {path: parse(built, path).sides() for path in tolerances}
    tolerances = {str(side) if own[1:] else path: tolerances[path] for path, own in sides.items() for side in own}
    wanted, widths = out.wanted(built, of, "of"), half_widths(built, tolerances, "tolerances")
    _check_separate(built, list(widths))
    drive = drive_of(built, inputs)
    # Drivers that were left out stay at their nominal values, as on a rig, and do not follow each sample's drawing.
    drive, held = drive._replace(as_drawn=()), dict(zip(built.drivers, drive.values.T, strict=True))
    linear = sensitivity(built, held, of=of, wrt=list(tolerances))
    nominal, sizes = out.values_of(wanted, Swept(built, held), (len(drive.targets),)), np.array([*widths.values()])
    if samples * nominal.size > MAX_NUMBERS // 4:
        raise InputError(
            f"{samples:,} samples of {nominal.size:,} values are too many to hold. Take fewer, or run a study."
        )
    # The statistics work on copies of the values.
    size = 8 * samples * (4 * nominal.size + 3 * len(sizes))
    check_memory(size, f"{samples:,} samples of {nominal.size:,} value(s)", "Take fewer, or run a study.")

    random = np.random.default_rng(seed)
    shape = (samples, len(sizes))
    errors = sizes * (random.uniform(-1, 1, shape) if distribution == "uniform" else random.standard_normal(shape) / 3)
    columns = {key: number_at(built, key) + error for key, error in zip(widths, errors.T, strict=True)}
    for key in (
        key
        for key, own in columns.items()
        if key.section == "forces" and "stiffness" in key.names[-1] and (own < 0).any()
    ):
        raise InputError(f"the tolerance of {str(key)!r} is so wide that some samples have a negative rate")
    values, solved = np.full((samples, *nominal.shape), np.nan), np.zeros((samples, len(nominal)), dtype=bool)
    is_close = np.zeros(samples, dtype=bool)

    def take(place: slice, block: DesignBlock) -> None:
        solved[place], values[place], is_close[place] = block.solved, block.values(wanted), block.near_singular

    each_design(built, drive, columns, take, threads=threads, search=False)
    warn_of_near_singular(is_close.sum(), samples, "The statistics may then mix two branches.")
    effects = np.abs(np.where(sizes > 0, linear.values, 0.0)) * sizes
    rss = np.linalg.norm(effects, axis=2)
    mean, std, low, high = _statistics(values)
    locked = float(np.mean(~solved.all(axis=1))) if samples else float("nan")
    return Spread(
        linear,
        sizes,
        nominal,
        effects.sum(axis=2),
        rss,
        rss / SIGMAS[distribution],
        mean,
        std,
        low,
        high,
        locked,
        samples,
    )
