"""The linear solver of small systems: an LU factorisation that picks its own rows.

Row pivoting over all the equations chooses, at each pose afresh, as many independent ones as there are unknowns.
"""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.simd import aligned_zeros, padded
from mbkin.solver.jit.structs import Floats, Integers, Matrix, Struct
from mbkin.solver.linalg.interface import Jacobian, marquardt_parameter
from mbkin.solver.linalg.vectors import clear, copy, fill, multiply, subtract_from, swap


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

    @inlined
    def solve(self, error: Array, out: Array) -> None:
        for i in range(len(self.reciprocals)):
            out[i] = -error[self.order[i]]
        _substitute(self, out)

    @kernel
    def solve_transposed(self, load: Array, out: Array) -> None:
        """Multipliers with J_qᵀ out = load, which are zero for the equations that were not used. `load` is spoilt."""
        count = len(self.reciprocals)
        for i in range(count):
            load[i] *= self.reciprocals[i]
            for j in range(i + 1, count):
                load[j] -= self.upper[i, j] * load[i]
        fill(out, 0.0)
        for i in range(count - 1, -1, -1):
            out[self.order[i]] = load[i]
            for j in range(i):
                load[j] -= self.lower[i, j] * load[i]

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
        multiply(self.jacobian.matrix, change, out, first)

    @kernel
    def keep_as_anchor(self) -> None:
        copy(self.anchor, self.jacobian.matrix)

    @kernel
    def multiply_anchor(self, change: Array, out: Array) -> None:
        multiply(self.anchor, change, out, 0)


@kernel
def _eliminate(lu: DenseLU, rows: int) -> bool:
    """Factorise what stands in U's place, with row pivoting. What is left below U's diagonal is never read."""
    lower, upper, order = lu.lower, lu.upper, lu.order
    for k in range(len(lu.reciprocals)):
        pivot, most = k, 0.0
        for i in range(k, rows):
            if abs(upper[i, k]) > most:
                pivot, most = i, abs(upper[i, k])
        if most == 0.0:
            return False
        if pivot != k:
            order[k], order[pivot] = order[pivot], order[k]
            swap(upper[k], upper[pivot])
            swap(lower[k], lower[pivot])
        lu.reciprocals[k] = reciprocal = 1.0 / upper[k, k]
        for i in range(k + 1, rows):
            lower[i, k] = multiplier = upper[i, k] * reciprocal
            if multiplier != 0.0:
                subtract_from(upper[i], multiplier, upper[k], k + 1)
    return True


@inlined
def _substitute(lu: DenseLU, x: Array) -> None:
    """Solve L U x = b, where x holds b at first."""
    count = len(lu.reciprocals)
    for i in range(count):
        total = x[i]
        for j in range(i):
            total -= lu.lower[i, j] * x[j]
        x[i] = total
    for i in range(count - 1, -1, -1):
        total = x[i]
        for j in range(count - 1, i, -1):  # from the far end, so that the newest unknown is needed last
            total -= lu.upper[i, j] * x[j]
        x[i] = total * lu.reciprocals[i]
