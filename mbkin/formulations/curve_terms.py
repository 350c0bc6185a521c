"""The splines in a linkage's couplings. They hold scalars alone, so every formulation takes them as they are."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.splines import DEGREE
from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.linkage.linkage import Linkage
from mbkin.solver.jit.structs import Matrix, RowTable, Struct


class CurveTerm(NamedTuple):
    """A spline of one column, in one equation. Its pieces are those from `first` up to `end`."""

    row: int
    column: int
    first: int
    end: int
    period: float
    stride: float


class CurveTerms(Struct):
    """Each row of `pieces` has the knot at which it starts, and then its coefficients, the highest power first."""

    terms: RowTable[CurveTerm]
    pieces: Matrix

    @kernel
    def at(self, index: int, s: float) -> tuple[float, float, float]:
        """A term's value and two derivatives."""
        term, pieces = self.terms[index], self.pieces
        low, high = term.first, term.end
        if term.period > 0.0:
            s -= term.period * np.floor((s - pieces[low, 0]) / term.period)
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (low, middle) if s < pieces[middle, 0] else (middle, high)
        t, value, slope, half_bend = s - pieces[low, 0], 0.0, 0.0, 0.0
        for k in range(1, DEGREE + 2):
            value, slope, half_bend = value * t + pieces[low, k], slope * t + value, half_bend * t + slope
        return value, slope, 2.0 * half_bend

    @inlined
    def add_to_equations(self, x: Array, residual: Array, jacobian: Any) -> None:
        for i in range(len(self.terms)):
            term = self.terms[i]
            value, slope, _ = self.at(i, x[term.column])
            residual[term.row] += value
            jacobian.add(term.row, term.column, slope)

    @inlined
    def add_to_curvature(self, x: Array, velocity: Array, out: Array) -> None:
        for i in range(len(self.terms)):
            term = self.terms[i]
            out[term.row] += self.at(i, x[term.column])[2] * velocity[term.column] ** 2

    @inlined
    def strides_in(self, change: Array) -> float:
        """The most that a change of x takes along any curve."""
        most = 0.0
        for i in range(len(self.terms)):
            most = max(most, abs(change[self.terms[i].column]) / self.terms[i].stride)
        return most


_NONE = CurveTerms(RowTable[CurveTerm](), np.zeros((0, DEGREE + 2)))


def curve_terms(linkage: Linkage, column: Callable[[str], int], end_row: int) -> CurveTerms:
    """For equations in which the linkage's `curves` come just before that row."""
    terms, pieces, first = RowTable[CurveTerm](), [], 0
    for row, curve in enumerate(linkage.curves, end_row - len(linkage.curves)):
        powers, knots = curve.spline.polynomials.c, curve.spline.knots[:-1]
        pieces.append(np.column_stack([knots, np.zeros((len(knots), DEGREE + 1 - len(powers))), -powers.T]))
        end = first + len(knots)
        terms.append(CurveTerm(row, column(curve.leader), first, end, curve.spline.period, curve.spline.stride))
        first = end
    return CurveTerms(terms, np.ascontiguousarray(np.vstack(pieces))) if terms else _NONE
