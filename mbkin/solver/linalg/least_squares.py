"""The linear solver of large systems, and of formulations in plain Python: SciPy's sparse LU, or its dense QR."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.linalg.interface import marquardt_parameter

Solve = Callable[[Array], Array]
# The identity block of an augmented matrix is scaled down so that the matrix is conditioned like J, not like JᵀJ.
_AUGMENT = 1e-6


class Factors(NamedTuple):
    """`solve` gives the x that minimises |A x − b|² + λ |x|². `solve_transposed` gives a y with Aᵀ y = b, if λ is 0."""

    solve: Solve
    solve_transposed: Solve


class LeastSquares:
    """A LinearSolver for a system whose `linearise` returns its Jacobian."""

    def __init__(self, unknowns: int) -> None:
        self.unknowns = unknowns
        self.matrix: Any = None
        self.anchor: Any = None
        self.factors = Factors(np.zeros_like, np.zeros_like)

    def evaluate(self, system: Any, x: Array, residual: Array) -> None:
        residual[:], self.matrix = system.linearise(x)

    def factorise(self) -> bool:
        factors = factorised(self.matrix[:, : self.unknowns])
        self.factors = factors or self.factors
        return factors is not None

    def solve(self, error: Array, out: Array) -> None:
        out[: self.unknowns] = self.factors.solve(-error)

    def solve_damped(self, error: Array, damping: float, out: Array) -> bool:
        if factors := factorised(self.matrix[:, : self.unknowns], marquardt_parameter(error, damping)):
            out[: self.unknowns] = factors.solve(-error)
        return factors is not None

    def multiply(self, change: Array, out: Array, first: int) -> None:
        out[:] = self.matrix @ np.concatenate([np.zeros_like(change[:first]), change[first:]])

    def keep_as_anchor(self) -> None:
        self.anchor = self.matrix

    def multiply_anchor(self, change: Array, out: Array) -> None:
        out[:] = self.anchor @ change


def _zeros(rows: int, like: Array) -> Array:
    return np.zeros((rows, *like.shape[1:]))


def factorised(matrix: Any, damping: float = 0.0) -> Factors | None:
    """The factors of an array or a sparse matrix with the damping λ, or None if there is no single solution."""
    rows, columns = matrix.shape
    if columns == 0 or (rows == 0 and damping):
        return Factors(partial(_zeros, columns), partial(_zeros, rows))
    if rows < columns and not damping:
        return None
    return _dense(matrix, damping) if isinstance(matrix, np.ndarray) else _sparse(matrix, damping)


def _dense(matrix: Array, damping: float) -> Factors | None:
    rows, columns = matrix.shape
    q, r = np.linalg.qr(np.vstack([matrix, damping**0.5 * np.eye(columns)]) if damping else matrix)
    if not (np.isfinite(r).all() and r.diagonal().all()):
        return None
    return Factors(lambda b: _substitute(r, q[:rows].T @ b, False), lambda b: q[:rows] @ _substitute(r.T, b, True))


def _substitute(triangle: Array, b: Array, is_lower: bool) -> Array:
    if len(triangle) <= 50 and not is_lower:  # as quick, and SciPy takes long to import
        return np.linalg.solve(triangle, b)
    from scipy.linalg import solve_triangular

    return solve_triangular(triangle, b, lower=is_lower, check_finite=False)


def _sparse(whole: Any, damping: float) -> Factors | None:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    # A row of rounding noise says nothing. A planar loop has three, and without them its matrix is often square.
    whole = sparse.csc_array(whole)
    used = np.flatnonzero(np.bincount(whole.indices[np.abs(whole.data) > 1e-14], minlength=whole.shape[0]))
    matrix, rows, columns = whole[used], len(used), whole.shape[1]
    if rows < columns and not damping:
        return None
    is_square = rows == columns and not damping
    if not is_square:
        weight, corner = damping**0.5 or _AUGMENT, -(damping**0.5) * sparse.eye_array(columns) if damping else None
        matrix = sparse.block_array([[weight * sparse.eye_array(rows), matrix], [matrix.T, corner]], format="csc")
    try:
        lu = splu(matrix, relax=1, panel_size=1)  # wider panels only slow down a matrix this sparse
    except RuntimeError:  # exactly singular
        return None

    def solve(b: Array) -> Array:
        return lu.solve(b[used]) if is_square else lu.solve(np.concatenate([b[used], _zeros(columns, b)]))[rows:]

    def solve_transposed(b: Array) -> Array:
        side, out = b if is_square else np.concatenate([_zeros(rows, b), b]), _zeros(whole.shape[0], b)
        first = lu.solve(side, "T")
        out[used] = (first + lu.solve(side - matrix.T @ first, "T"))[:rows]  # one step of iterative refinement
        return out

    return Factors(solve, solve_transposed)
