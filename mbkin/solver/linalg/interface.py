"""What the solver asks of linear algebra, and the matrix that kernels write a Jacobian into.

J is the Jacobian and J_q its columns for the unknowns. J_q may have more rows than columns: redundant equations are
never dropped beforehand.
"""

from dataclasses import field
from typing import Any, Protocol

import numpy as np

from mbkin.geometry.vectors import Array, Vec
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Integers, Matrix, Struct, VectorRows
from mbkin.solver.linalg.vectors import inner

SPARSE_FROM = 200  # unknowns


class Jacobian(Struct):
    """A dense `matrix`; or if that has no rows, `triplets` of row, column and value.

    `count[0]` goes on counting the triplets when there is no more room for them.
    """

    matrix: Matrix
    triplets: VectorRows = field(default_factory=lambda: np.zeros((0, 3)))
    count: Integers = field(default_factory=lambda: np.zeros(1, np.int64))

    @inlined
    def add(self, row: int, column: int, value: float) -> None:
        if len(self.matrix) > 0:
            self.matrix[row, column] += value
        else:
            self.append(row, column, value)

    @kernel
    def append(self, row: int, column: int, value: float) -> None:
        at = self.count[0]
        if at < len(self.triplets):
            self.triplets[at, 0], self.triplets[at, 1], self.triplets[at, 2] = row, column, value
        self.count[0] = at + 1


@inlined
def add_vector(jacobian: Any, row: int, column: int, values: Vec) -> None:
    jacobian.add(row, column, values[0])
    jacobian.add(row, column + 1, values[1])
    jacobian.add(row, column + 2, values[2])


class LinearSolver(Protocol):
    """A Jacobian with its factors, and the `anchor`: the Jacobian at the last accepted pose."""

    def evaluate(self, system: Any, x: Array, residual: Array) -> None:
        """Evaluate Φ and J at x."""

    def factorise(self) -> bool:
        """Factorise J_q, and say whether its rank is full."""

    def solve(self, error: Array, out: Array) -> None:
        """Write into the head of `out` the change of the unknowns that cancels an error: J_q out = −error."""

    def solve_damped(self, error: Array, damping: float, out: Array) -> bool:
        """Like `solve` for any rank, minimising |J_q out + error|² + λ |out|². This spoils the factors."""

    def multiply(self, change: Array, out: Array, first: int) -> None:
        """out = J change, with the entries of the change before `first` taken as zero."""

    def keep_as_anchor(self) -> None: ...

    def multiply_anchor(self, change: Array, out: Array) -> None: ...


@kernel
def marquardt_parameter(error: Array, damping: float) -> float:
    """λ for a damping. It vanishes with the error, which keeps the convergence quadratic."""
    return max(damping * inner(error, error) ** 0.5, 1e-15)
