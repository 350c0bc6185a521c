"""The least-squares search behind `optimize`."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.design import output_selection as out
from mbkin.design.sensitivity import NoDerivativeWarning, sensitivity
from mbkin.errors import InputError, MbkinError, listing
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.result import Result, regular_rows
from mbkin.linkage.parameters import number_at
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter

Progress = Callable[[int, float], None]  # the number of designs tried, and the best weighted RMS error so far
Redraw = Callable[[dict[str, float]], Sequence[Mechanism]]  # for each of the curves, from values by path
_ALL = slice(None)


class Curves(NamedTuple):
    """Some outputs along a motion. With `drawn` inputs, they are counted from their values at that pose."""

    inputs: dict[str, Array]
    of: list[Any]
    drawn: dict[str, float] | None = None

    def _at(self, rows: Array | slice) -> dict[str, Array]:
        own = {name: values[rows] for name, values in self.inputs.items()}
        return own if self.drawn is None else {name: np.append(own[name], self.drawn[name]) for name in own}

    def _counted(self, values: Array) -> Array:
        return values if self.drawn is None else values[:-1] - values[-1]

    def values(self, design: Mechanism, rows: Array | slice = _ALL) -> tuple[Array, Result]:
        """With NaN in the rows that are not reached or have no derivative."""
        swept = Swept(design, self._at(rows), on_failure="mask")
        regular = regular_rows(swept.result)
        for row, _ in swept.result.change_points[:1]:
            regular[row:] = False
        values = out.values_of(out.wanted(design, self.of, "targets"), swept, regular.shape)
        return self._counted(np.where(regular[:, None], values, np.nan)), swept.result

    def rates(self, design: Mechanism, rows: Array, paths: list[str]) -> Array:
        with warnings.catch_warnings(action="ignore", category=NoDerivativeWarning):
            rates = sensitivity(design, self._at(rows), of=self.of, wrt=paths)
        if rates.impossible:
            raise InputError(
                f"no change of {listing(rates.impossible)} leaves a mechanism that can be solved, so leave these out"
            )
        return np.nan_to_num(self._counted(rates.values))


class Objective(NamedTuple):
    """Each of the `curves` has no error from `low` to `high`, which are (rows, outputs). `weights` scale the errors."""

    curves: Curves
    low: Array
    high: Array
    weights: Array

    def errors(self, design: Mechanism, rows: Array) -> Array:
        values = self.curves.values(design, rows)[0]
        return (values - np.clip(values, self.low[rows], self.high[rows])) * self.weights

    def rates(self, design: Mechanism, rows: Array, paths: list[str]) -> Array:
        counts = self.low[rows] == self.high[rows]
        counts = counts if counts.all() else counts | (self.errors(design, rows) != 0)
        return (self.curves.rates(design, rows, paths) * (counts * self.weights)[..., None]).reshape(-1, len(paths))


class Search:
    """x is each parameter's move, in widths of its range. Each objective is fitted in its chosen rows."""

    def __init__(self, mechanism: Mechanism, ranges: dict[Parameter, tuple[float, float]], redraw: Redraw) -> None:
        self.paths, self.redraw = [str(parameter) for parameter in ranges], redraw
        self.origin = np.array([number_at(mechanism, parameter) for parameter in ranges])
        self.low, self.high = np.array([*ranges.values()]).T
        self.evaluations, self.locked, self.best, self.x = 0, 0, np.inf, np.zeros(len(ranges))
        self.is_stopped = False

    def values(self, x: Array) -> Array:
        return np.clip(self.origin + x * (self.high - self.low), self.low, self.high)

    def changes(self, x: Array) -> dict[str, float]:
        return dict(zip(self.paths, self.values(x).tolist(), strict=True))

    def _residuals(self, x: Array, objectives: Sequence[Objective], rows: list[Array], progress: Progress) -> Array:
        """NaN for a design that locks up, upon which scipy tries a shorter step."""
        self.evaluations += 1
        try:
            errors = np.concatenate([*map(Objective.errors, objectives, self.redraw(self.changes(x)), rows)], axis=None)
        except MbkinError:
            errors = np.full(
                sum(objective.low[own].size for objective, own in zip(objectives, rows, strict=True)), np.nan
            )
        self.locked += not np.isfinite(errors).all()
        if (size := np.sqrt(np.mean(np.square(errors)))) < self.best:
            self.best, self.x = size, x.copy()
        progress(self.evaluations, float(self.best))
        return errors

    def _jacobian(self, x: Array, objectives: Sequence[Objective], rows: list[Array], progress: Progress) -> Array:
        parts = zip(objectives, self.redraw(self.changes(x)), rows, strict=True)
        return np.vstack([objective.rates(design, own, self.paths) for objective, design, own in parts]) * (
            self.high - self.low
        )

    def run(self, objectives: Sequence[Objective], most: int, progress: Progress, tolerance: float = 1e-10) -> None:
        """Fit the rows that the design reaches, and go on for as long as that brings more of them within reach."""
        from scipy.optimize import least_squares

        width = self.high - self.low
        bounds, fitted = ((self.low - self.origin) / width, (self.high - self.origin) / width), 0
        while self.evaluations < most and not self.is_stopped:
            values = (
                objective.curves.values(design)[0]
                for objective, design in zip(objectives, self.redraw(self.changes(self.x)), strict=True)
            )
            rows = [np.flatnonzero(np.isfinite(own).all(axis=1)) for own in values]
            if sum(map(len, rows)) <= fitted:
                break
            fitted, self.best, left = sum(map(len, rows)), np.inf, most - self.evaluations
            # Only the last round need be polished.
            budget = left if fitted == sum(len(objective.low) for objective in objectives) else min(30, left)
            stops = {"max_nfev": budget, "ftol": tolerance, "xtol": 1e-12, "gtol": 1e-14}
            try:
                self.x = least_squares(
                    self._residuals, self.x, self._jacobian, bounds, args=(objectives, rows, progress), **stops
                ).x
            except StopIteration:
                self.is_stopped = True
