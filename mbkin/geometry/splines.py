"""Piecewise polynomials of one variable: cubic splines through data, and close fits to a formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array

DEGREE = 5
_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2  # Chebyshev's, with both ends
_MOST_STRIDES = 2000


@dataclass(frozen=True, eq=False)
class Spline:
    """`trend` × s, and the `polynomials` of s, which are SciPy's. A step no longer than `stride` misses no feature."""

    polynomials: Any
    stride: float
    trend: float = 0.0

    def __call__(self, s: Any, order: int = 0) -> Any:
        """The value, or its derivative of that order."""
        return self.polynomials(s, order)[()] + self.trend * (s, 1.0, 0.0)[order]

    @property
    def knots(self) -> Array:
        return self.polynomials.x

    @property
    def period(self) -> float:
        """It is zero for an open spline."""
        return float(self.knots[-1] - self.knots[0]) * (self.polynomials.extrapolate == "periodic")

    def samples(self, least: int) -> Array:
        """The knots, and enough places evenly between them to make at least that many intervals."""
        count = len(self.knots) - 1
        return np.interp(np.linspace(0, count, count * -(-least // count) + 1), np.arange(count + 1), self.knots)


def cubic(knots: Array, values: Array, periodic: bool) -> Spline:
    """The periodic or the not-a-knot spline. A periodic one may gain the same amount in each period."""
    from scipy.interpolate import CubicSpline

    span = knots[-1] - knots[0]
    stride, trend = max(np.diff(knots).min() / 2, span / _MOST_STRIDES), periodic * (values[-1] - values[0]) / span
    rest = values - trend * knots
    rest[-1] = rest[0 if periodic else -1]
    return Spline(CubicSpline(knots, rest, bc_type="periodic" if periodic else "not-a-knot"), stride, trend)


def chord_length(points: Array, closed: bool) -> list[Spline]:
    """Each coordinate of the curve through the points, by the length of the polygon through them."""
    points = np.vstack([points, points[:1]]) if closed else points
    knots = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    return [cubic(knots, values, closed) for values in points.T]


def periodic_fit(function: Callable[[Array], Array], knots: Array, stride: float, trend: float = 0.0) -> Spline:
    """For a function that is smooth between the knots, and that is periodic but for its `trend`."""
    from scipy.interpolate import PPoly

    widths = np.diff(knots)
    places = knots[:-1] + widths * _NODES[:, None]
    values = function(places.ravel()).reshape(places.shape) - trend * places
    powers = np.linalg.solve(np.vander(_NODES), values - values[0]) / widths ** np.arange(DEGREE, -1, -1)[:, None]
    powers[-1] = values[0]
    return Spline(PPoly(powers, knots, "periodic"), stride, trend)


def nearest_parameter(splines: Sequence[Spline], point: Sequence[Any], near: Any = None) -> Any:
    """Where a curve comes nearest to a point: downhill from `near`, or of all places. The point may be a batch."""
    first, place = splines[0], [np.real(x) for x in point]
    if near is None:
        trials = first.samples(2000)[: -1 if first.period else None]
        trials = np.concatenate([trials - first.period, trials, trials + first.period]) if first.trend else trials
        squares = sum(
            (spline(trials) - x[..., None]) ** 2 for spline, x in zip(splines, map(np.asarray, place), strict=True)
        )
        near = trials[np.argmin(squares, axis=-1)]

    def newton_step(s: Any, target: Sequence[Any]) -> Any:
        parts = [(x - spline(s), spline(s, 1), spline(s, 2)) for spline, x in zip(splines, target, strict=True)]
        square = sum(slope * slope for _, slope, _ in parts)
        bent = square - sum(np.real(miss) * bend for miss, _, bend in parts)
        return sum(miss * slope for miss, slope, _ in parts) / np.maximum(bent, 0.1 * square + 1e-300)

    s = np.real(near)
    for _ in range(40):
        s = s + (step := np.clip(newton_step(s, place), -2 * first.stride, 2 * first.stride))
        if not np.any(np.abs(step) > 1e-12):
            break
    step = newton_step(s, point)  # its imaginary part carries the point's derivative
    return s + (step - np.real(step))
