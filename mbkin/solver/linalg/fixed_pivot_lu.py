"""Sparse LU with a fixed order of pivots, for a run of Jacobians that are much alike.

`analyse` chooses pivots that cause little fill-in, by Markowitz's rule with a threshold, and lists the entries of L and
U. `refactorise` then works through those lists alone. The entries may be SIMD lanes, for several poses at once.
"""

from typing import Annotated, Self

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.simd import LANES, aligned_zeros, magnitude, numbers_of
from mbkin.solver.jit.structs import Floats, Integers, Matrix, Shape, Struct
from mbkin.solver.linalg.vectors import assign, copy, fill, subtract_from

_THRESHOLD = 0.25  # a pivot is at least this share of the largest entry in its column
_MOST_GROWTH = 20.0  # a larger multiplier means that the order has become a poor one
_DONE = 1 << 30
Flags = Annotated[Array, Shape("b", (None, None))]


class FixedPivotLU(Struct):
    """Step k has its pivot at `rows[k]` and `columns[k]`. Its entries of L and U are those from `ends[k]` to the next.

    The first of the `upper_ends` is -1 while it has no pivots.
    """

    upper: Matrix  # in the Jacobian's own layout
    reciprocals: Floats  # of the pivots
    multipliers: Floats
    right_side: Floats
    rows: Integers
    columns: Integers
    lower_ends: Integers
    upper_ends: Integers
    lower_rows: Integers
    upper_columns: Integers
    pattern: Flags  # the entries that are not always zero
    active: Flags  # while analysing, those that are still to be eliminated...
    row_counts: Integers  # ...and how many there are
    column_counts: Integers

    @classmethod
    def for_matrix(cls, matrix: Array, unknowns: int) -> Self:
        equations, _, *lanes = matrix.shape
        numbers = (np.empty((size, *lanes)) for size in (unknowns, equations * unknowns, equations))
        steps, lists = np.zeros((4, 1 + unknowns), np.int64), np.empty((2, equations * unknowns), np.int64)
        flags = np.empty((2, equations, unknowns), np.int8)
        counts = (np.empty(n, np.int64) for n in (equations, unknowns))
        return cls(aligned_zeros(*matrix.shape), *numbers, *steps, *lists, *flags, *counts)

    @kernel
    def set_pattern(self, matrix: Array) -> None:
        """From the Jacobian at a pose of NaNs, in which only the entries that are always zero are zero."""
        for i in range(len(self.row_counts)):
            for j in range(len(self.column_counts)):
                self.pattern[i, j] = magnitude(matrix[i, j]) != 0.0
        self.forget_pivots()

    @kernel
    def forget_pivots(self) -> None:
        self.upper_ends[0] = -1

    @kernel
    def factorise(self, matrix: Array) -> bool:
        """With the pivots that it has, if they are still good, or else with new ones. Say whether the rank is full."""
        if self.upper_ends[0] == 0 and self.refactorise(matrix, np.inf) < np.inf:
            return True
        self.upper_ends[0] = 0 if _analyse(self, matrix) else -1
        return self.upper_ends[0] == 0

    @kernel
    def refactorise(self, matrix: Array, most_drift: float) -> float:
        """Return the largest reciprocal of a pivot; or infinity if one is poor, or has drifted by over that share."""
        copy(self.upper, matrix)
        gain, is_steady = 1.0, True
        for k in range(len(self.reciprocals)):
            drift = self.upper[self.rows[k], self.columns[k]] * self.reciprocals[k] - 1.0
            is_steady &= _eliminate_column(self, k) & (magnitude(drift) <= most_drift)
            gain = max(gain, magnitude(self.reciprocals[k]))
        return gain if is_steady else np.inf

    @inlined
    def solve(self, error: Array, out: Array) -> None:
        """J_q out = −error."""
        b = self.right_side
        assign(b, -1.0, error)
        for k in range(len(self.reciprocals)):
            known = b[self.rows[k]]
            for entry in range(self.lower_ends[k], self.lower_ends[k + 1]):
                b[self.lower_rows[entry]] -= self.multipliers[entry] * known
        for k in range(len(self.reciprocals) - 1, -1, -1):
            total, row = b[self.rows[k]], self.upper[self.rows[k]]
            for entry in range(self.upper_ends[k], self.upper_ends[k + 1]):
                total = total - row[self.upper_columns[entry]] * out[self.upper_columns[entry]]
            out[self.columns[k]] = total * self.reciprocals[k]

    @kernel
    def solve_transposed(self, load: Array, out: Array) -> None:
        """J_qᵀ out = −load, with zero for the redundant equations. This spoils `load`."""
        fill(out, 0.0)
        for k in range(len(self.reciprocals)):
            row = self.rows[k]
            out[row] = -load[self.columns[k]] * self.reciprocals[k]
            for entry in range(self.upper_ends[k], self.upper_ends[k + 1]):
                load[self.upper_columns[entry]] += self.upper[row, self.upper_columns[entry]] * out[row]
        for k in range(len(self.reciprocals) - 1, -1, -1):
            for entry in range(self.lower_ends[k], self.lower_ends[k + 1]):
                out[self.rows[k]] -= self.multipliers[entry] * out[self.lower_rows[entry]]


@inlined
def _eliminate_column(lu: FixedPivotLU, k: int) -> bool:
    """One step of Gaussian elimination, which says whether its multipliers were small."""
    pivot_row, column, first, end = lu.upper[lu.rows[k]], lu.columns[k], lu.upper_ends[k], lu.upper_ends[k + 1]
    reciprocal, is_stable = 1.0 / pivot_row[column], True
    lu.reciprocals[k] = reciprocal
    is_short = len(numbers_of(pivot_row)) <= 2 * LANES  # then two instructions take the whole row
    for entry in range(lu.lower_ends[k], lu.lower_ends[k + 1]):
        row = lu.upper[lu.lower_rows[entry]]
        lu.multipliers[entry] = multiplier = row[column] * reciprocal
        is_stable &= magnitude(multiplier) <= _MOST_GROWTH
        if is_short:
            subtract_from(row, multiplier, pivot_row, 0)
        else:
            for other in range(first, end):
                row[lu.upper_columns[other]] -= multiplier * pivot_row[lu.upper_columns[other]]
    return is_stable


@kernel
def _choose_pivot(lu: FixedPivotLU) -> tuple[int, int]:
    """The column with the fewest entries, and the shortest row whose entry is large enough; or no row, as -1."""
    column, row, most = 0, -1, 0.0
    for j in range(len(lu.column_counts)):
        if lu.column_counts[j] < lu.column_counts[column]:
            column = j
    for i in range(len(lu.row_counts)):
        if lu.active[i, column]:
            most = max(most, magnitude(lu.upper[i, column]))
    least = np.inf
    for i in range(len(lu.row_counts)):
        share = magnitude(lu.upper[i, column]) / most if lu.active[i, column] else 0.0
        if share > _THRESHOLD and lu.row_counts[i] - share < least:  # of equally short rows, the largest entry
            row, least = i, lu.row_counts[i] - share
    return row, column


@kernel
def _set_active(lu: FixedPivotLU, i: int, j: int, flag: int) -> None:
    change = flag - int(lu.active[i, j])
    lu.active[i, j] = flag
    lu.row_counts[i] += change
    lu.column_counts[j] += change


@kernel
def _analyse(lu: FixedPivotLU, matrix: Array) -> bool:
    """Factorise with new pivots. It fails if the rank is not full, or if no pivot suits every lane."""
    copy(lu.upper, matrix)
    for j in range(len(lu.column_counts)):
        lu.column_counts[j] = 0
    for i in range(len(lu.row_counts)):
        lu.row_counts[i] = 0
        for j in range(len(lu.column_counts)):
            lu.active[i, j] = 0
            _set_active(lu, i, j, int(lu.pattern[i, j]))
    in_lower = in_upper = lu.upper_ends[0] = 0
    for k in range(len(lu.reciprocals)):
        row, column = _choose_pivot(lu)
        if row < 0:
            return False
        _set_active(lu, row, column, 0)
        for j in range(len(lu.column_counts) - 1, -1, -1):
            if lu.active[row, j]:
                _set_active(lu, row, j, 0)
                lu.upper_columns[in_upper], in_upper = j, in_upper + 1
        for i in range(len(lu.row_counts)):
            if lu.active[i, column]:
                _set_active(lu, i, column, 0)
                lu.lower_rows[in_lower], in_lower = i, in_lower + 1
                for entry in range(lu.upper_ends[k], in_upper):
                    _set_active(lu, i, lu.upper_columns[entry], 1)
        lu.rows[k], lu.columns[k], lu.column_counts[column] = row, column, _DONE
        lu.lower_ends[k + 1], lu.upper_ends[k + 1] = in_lower, in_upper
        if not _eliminate_column(lu, k):
            return False
    return True
