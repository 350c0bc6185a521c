"""The linear solver of small systems: an LU factorisation that picks its own rows.

Row pivoting over all the equations chooses, at each pose afresh, as many independent ones as there are unknowns. The
entries may also be SIMD lanes, for several poses that share their pivots.
"""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles, inlined, kernel
from mbkin.solver.jit.simd import aligned_zeros, is_zero, magnitude, padded
from mbkin.solver.jit.structs import Floats, Integers, Matrix, Struct
from mbkin.solver.linalg.interface import Jacobian, marquardt_parameter
from mbkin.solver.linalg.vectors import clear, copy, fill, subtract_from, swap

_MOST_GROWTH = 20.0  # a multiplier; pivoting would keep each within 1


class DenseLU(Struct):
    """A LinearSolver. L and U are those of the rows listed first in `order`. Rows are padded.

    U's diagonal is kept as `reciprocals`.
    """

    jacobian: Jacobian
    anchor: Matrix
    lower: Matrix
    upper: Matrix
    reciprocals: Floats
    order: Integers

    @staticmethod
    def of_size(equations: int, unknowns: int, drivers: int) -> "DenseLU":
        matrix, anchor = aligned_zeros(2, equations, padded(unknowns + drivers))
        lower, upper = aligned_zeros(2, max(equations, unknowns), padded(unknowns))
        return DenseLU(Jacobian(matrix), anchor, lower, upper, np.zeros(unknowns), np.zeros(len(lower), np.int64))

    @inlined
    def evaluate(self, system: Any, x: Array, residual: Array) -> None:
        clear(self.jacobian.matrix)
        system.write_equations(x, residual, self.jacobian)

    @kernel
    def factorise(self) -> bool:
        matrix = self.jacobian.matrix
        for i in range(len(matrix)):
            self.order[i] = i
            copy(self.upper[i], matrix[i])
        return _eliminate(self, len(matrix))

    @kernel
    def refactorise(self, most_drift: float) -> float:
        """Factorise with the rows in the order that they had, and return the largest reciprocal of a pivot.

        That is infinite if a pivot has drifted by more than the given share, or the order has become a poor one.
        """
        count, gain, steady = len(self.reciprocals), 1.0, True
        for i in range(count):
            copy(self.upper[i], self.jacobian.matrix[self.order[i]])
        for k in range(count):
            steady &= not magnitude(self.upper[k, k] * self.reciprocals[k] - 1.0) > most_drift
            steady &= _clear_below(self, k, count)
            gain = max(gain, magnitude(self.reciprocals[k]))
        return gain if steady else np.inf

    @inlined
    def solve(self, error: Array, out: Array) -> None:
        for i in range(len(self.reciprocals)):
            out[i] = -error[self.order[i]]
        _substitute(self, out)

    @kernel
    def solve_transposed(self, load: Array, out: Array) -> None:
        """J_qᵀ out = −load, with zero for the redundant equations. This spoils `load`."""
        count = len(self.reciprocals)
        for i in range(count):
            for j in range(i):
                load[i] = load[i] - self.upper[j, i] * load[j]
            load[i] = load[i] * self.reciprocals[i]
        fill(out, 0.0)
        for i in range(count - 1, -1, -1):
            for j in range(i + 1, count):
                load[i] = load[i] - self.lower[j, i] * load[j]
            out[self.order[i]] = -load[i]

    @kernel
    def solve_damped(self, error: Array, damping: float, out: Array) -> bool:
        jacobian, normal, count = self.jacobian.matrix, self.upper, len(self.reciprocals)
        clear(normal)
        for i in range(count):
            for row in range(len(jacobian)):
                if jacobian[row, i] != 0.0:
                    subtract_from(normal[i], -jacobian[row, i], jacobian[row], 0)
            self.order[i] = i
            normal[i, i] += marquardt_parameter(error, damping)
        if not _eliminate(self, count):
            return False
        for i in range(count):
            out[i] = 0.0
            for row in range(len(jacobian)):
                out[i] -= jacobian[row, self.order[i]] * error[row]
        _substitute(self, out)
        return True

    @inlined
    def multiply(self, change: Array, out: Array, first: int) -> None:
        _product(self.jacobian.matrix, change, out, first)

    @kernel
    def keep_as_anchor(self) -> None:
        copy(self.anchor, self.jacobian.matrix)

    @kernel
    def multiply_anchor(self, change: Array, out: Array) -> None:
        _product(self.anchor, change, out, 0)


@inlined
def _clear_below(lu: DenseLU, k: int, rows: int) -> bool:
    """One step of Gaussian elimination, which says whether its multipliers were small.

    What it leaves to the left of the diagonal is never read.
    """
    upper, reciprocal, is_stable = lu.upper, 1.0 / lu.upper[k, k], True
    lu.reciprocals[k] = reciprocal
    for i in range(k + 1, rows):
        lu.lower[i, k] = multiplier = upper[i, k] * reciprocal
        if not is_zero(upper[i, k]):
            is_stable &= magnitude(multiplier) <= _MOST_GROWTH
            subtract_from(upper[i], multiplier, upper[k], k + 1)
    return is_stable


@kernel
def _eliminate(lu: DenseLU, rows: int) -> bool:
    """Factorise what stands in U's place, with row pivoting. It also fails if no pivot suits every lane."""
    lower, upper, order = lu.lower, lu.upper, lu.order
    for k in range(len(lu.reciprocals)):
        pivot, most = k, 0.0
        for i in range(k, rows):
            size = magnitude(upper[i, k])
            if size > most:
                pivot, most = i, size
        if most == 0.0:
            return False
        if pivot != k:
            order[k], order[pivot] = order[pivot], order[k]
            swap(upper[k], upper[pivot])
            swap(lower[k], lower[pivot])
        if not _clear_below(lu, k, rows):
            return False
    return True


@inlined
def _substitute(lu: DenseLU, x: Array) -> None:
    """Solve L U x = b, where x holds b at first."""
    count = len(lu.reciprocals)
    for i in range(count):
        total = x[i]
        for j in range(i):
            total = total - lu.lower[i, j] * x[j]
        x[i] = total
    for i in range(count - 1, -1, -1):
        total = x[i]
        for j in range(count - 1, i, -1):  # from the far end, so that the newest unknown is needed last
            total = total - lu.upper[i, j] * x[j]
        x[i] = total * lu.reciprocals[i]


def _product(matrix: Array, change: Array, out: Array, first: int) -> None:
    out[:] = np.einsum("ij...,j...->i...", matrix[:, first : len(change)], change[first:])


@compiles(_product)
@inlined
def _compiled_product(matrix: Array, change: Array, out: Array, first: int) -> None:
    for i in range(len(matrix)):
        total = 0.0
        for j in range(first, len(change)):
            total = total + matrix[i, j] * change[j]
        out[i] = total
