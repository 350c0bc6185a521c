"""The least-squares search behind `optimize`."""

import warnings
from collections.abc import Callable
from typing import Any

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


class Search:
    """x is each parameter's move, in widths of its range. The fit is to the chosen `rows` of the inputs."""

    def __init__(
        self,
        mechanism: Mechanism,
        inputs: dict[str, Array],
        of: list[Any],
        ranges: dict[Parameter, tuple[float, float]],
    ) -> None:
        self.mechanism, self.inputs, self.of, self.wanted = mechanism, inputs, of, out.wanted(mechanism, of, "targets")
        self.paths = [str(parameter) for parameter in ranges]
        self.origin = np.array([number_at(mechanism, parameter) for parameter in ranges])
        self.low, self.high = np.array([*ranges.values()]).T
        self.evaluations, self.locked, self.best = 0, 0, np.inf

    def values(self, x: Array) -> Array:
        return np.clip(self.origin + x * (self.high - self.low), self.low, self.high)

    def design(self, x: Array) -> Mechanism:
        return self.mechanism.replace(dict(zip(self.paths, self.values(x), strict=True)))

    def _at(self, rows: Array | slice) -> dict[str, Array]:
        return {name: values[rows] for name, values in self.inputs.items()}

    def curves(self, design: Mechanism, rows: Array | slice = slice(None)) -> tuple[Array, Result]:
        """The outputs, with NaN in the rows that are not reached or have no derivative."""
        swept = Swept(design, self._at(rows), on_failure="mask")
        regular = regular_rows(swept.result)
        for row, _ in swept.result.change_points[:1]:
            regular[row:] = False
        return np.where(regular[:, None], out.values_of(self.wanted, swept, regular.shape), np.nan), swept.result

    def _residuals(self, x: Array, rows: Array, target: Array, weights: Array, progress: Progress) -> Array:
        """NaN for a design that locks up, upon which scipy tries a shorter step."""
        self.evaluations += 1
        try:
            errors = (self.curves(self.design(x), rows)[0] - target[rows]) * weights
        except MbkinError:
            errors = np.full(target[rows].shape, np.nan)
        self.locked += not np.isfinite(errors).all()
        self.best = np.fmin(self.best, np.sqrt(np.mean(np.square(errors))))
        progress(self.evaluations, float(self.best))
        return errors.ravel()

    def _jacobian(self, x: Array, rows: Array, target: Array, weights: Array, progress: Progress) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NoDerivativeWarning)
            rates = sensitivity(self.design(x), self._at(rows), of=self.of, wrt=self.paths)
        if rates.impossible:
            raise InputError(
                f"no change of {listing(rates.impossible)} leaves a mechanism that can be solved, so leave these out"
            )
        return np.nan_to_num(rates.values * weights[:, None]).reshape(-1, len(x)) * (self.high - self.low)

    def run(self, target: Array, weights: Array, most: int, progress: Progress) -> Array:
        """Fit the rows that the design reaches, and go on for as long as that brings more of them within reach."""
        from scipy.optimize import least_squares

        width = self.high - self.low
        bounds = (self.low - self.origin) / width, (self.high - self.origin) / width
        x, fitted = np.zeros(len(width)), 0
        while self.evaluations < most:
            rows = np.flatnonzero(np.isfinite(self.curves(self.design(x))[0]).all(axis=1))
            if len(rows) <= fitted:
                break
            fitted, self.best = len(rows), np.inf
            # Only the last round need be polished.
            budget = most - self.evaluations if fitted == len(target) else min(30, most - self.evaluations)
            stops = {"max_nfev": budget, "ftol": 1e-10, "xtol": 1e-12, "gtol": 1e-14}
            x = least_squares(
                self._residuals, x, self._jacobian, bounds, args=(rows, target, weights, progress), **stops
            ).x
        return x
