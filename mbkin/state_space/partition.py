"""Generalised coordinate partitioning (Wehage and Haug): the columns that the equations determine, and the others."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.simd import aligned_zeros, padded
from mbkin.solver.jit.structs import Floats, Integers, Matrix, Struct
from mbkin.solver.linalg.dense_lu import DenseLU
from mbkin.solver.linalg.interface import Jacobian
from mbkin.solver.linalg.vectors import add_to, copy, fill, multiply, subtract_from, swap


class Partition(Struct):
    """`order` lists the `rank` dependent columns, the independent ones up to `movable`, and then the prescribed."""

    jacobian: Jacobian
    lu: DenseLU
    order: Integers
    rank: int
    movable: int
    eliminated: Matrix
    error: Floats
    change: Floats

    @staticmethod
    def of(equations: int, rank: int, movable: list[int], prescribed: list[int]) -> "Partition":
        matrix, eliminated = aligned_zeros(2, equations, padded(len(movable) + len(prescribed)))
        order, lu = np.array(movable + prescribed, dtype=np.int64), DenseLU.of_size(equations, rank, 0)
        return Partition(
            Jacobian(matrix), lu, order, rank, len(movable), eliminated, np.zeros(equations), np.zeros(rank)
        )

    @kernel
    def choose(self) -> None:
        """By elimination with complete pivoting, so that no dependent column moves much faster than the others."""
        matrix, order = self.eliminated, self.order
        copy(matrix, self.jacobian.matrix)
        for k in range(self.rank):
            row, place, most = k, k, 0.0
            for i in range(k, len(matrix)):
                for j in range(k, self.movable):
                    if abs(matrix[i, order[j]]) > most:
                        row, place, most = i, j, abs(matrix[i, order[j]])
            order[k], order[place] = order[place], order[k]
            swap(matrix[k], matrix[row])
            for i in range(k + 1, len(matrix)):
                if matrix[i, order[k]] != 0.0:
                    subtract_from(matrix[i], matrix[i, order[k]] / matrix[k, order[k]], matrix[k], 0)

    @kernel
    def factorise(self) -> float:
        """Factorise the dependent columns. The least pivot, at most 1, is about the distance to a singular pose."""
        matrix, dependent = self.jacobian.matrix, self.lu.jacobian.matrix
        for i in range(len(matrix)):
            for j in range(self.rank):
                dependent[i, j] = matrix[i, self.order[j]]
        if not self.lu.factorise():
            return 0.0
        most = 1.0
        for j in range(self.rank):
            most = max(most, abs(self.lu.reciprocals[j]))
        return 1.0 / most

    @inlined
    def cancel(self, error: Array, out: Array) -> None:
        """Add to `out` the `change` of the dependent columns that cancels an error."""
        self.lu.solve(error, self.change)
        for j in range(self.rank):
            out[self.order[j]] += self.change[j]

    @kernel
    def complete(self, rates: Array, bias: Array) -> None:
        """Correct the dependent rates so that J rates + bias = 0."""
        multiply(self.jacobian.matrix, rates, self.error, 0)
        add_to(self.error, 1.0, bias)
        self.cancel(self.error, rates)

    @kernel
    def write_tangent(self, k: int, out: Array) -> None:
        """Every column's rate for a unit rate of the k-th that is not dependent."""
        column = self.order[self.rank + k]
        fill(out, 0.0)
        out[column] = 1.0
        for i in range(len(self.error)):
            self.error[i] = self.jacobian.matrix[i, column]
        self.cancel(self.error, out)

    @kernel
    def write_multipliers(self, loads: Array, out: Array) -> None:
        """Those with Jᵀ λ + loads = 0 in the dependent columns."""
        for j in range(self.rank):
            self.change[j] = -loads[self.order[j]]
        self.lu.solve_transposed(self.change, out)
