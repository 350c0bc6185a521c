"""The linear algebra that the solver needs, and its plain-Python form on SciPy's dense QR and sparse LU.

J is the Jacobian and J_q its columns for the unknowns. J_q may have more rows than columns: redundant equations are
never dropped beforehand. `mbkin.solver.dense` holds the compiled form of each function here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import index

Solver = Callable[[Array], Array]
# The identity block of an augmented matrix is scaled down so that the matrix is conditioned like J, not like JᵀJ.
_AUGMENT = 1e-6


class Linear:
    """A Jacobian, the one at the last accepted pose, and the factors of the first."""

    def __init__(self, unknowns: int) -> None:
        self.unknowns = unknowns
        self.matrix: Any = None
        self.anchor: Any = None
        self.solve: Solver = np.zeros_like


def linearise(linear: Any, system: Any, x: Array, residual: Array) -> None:
    """Evaluate Φ and J at x."""
    residual[:], linear.matrix = system.linearise(x)


def factorise(linear: Any) -> bool:
    """Factorise J_q, and say whether its rank is full."""
    solve = least_squares(linear.matrix[:, : linear.unknowns])
    linear.solve = solve or linear.solve
    return solve is not None


def cancel(linear: Any, error: Array, out: Array) -> None:
    """Write into the head of `out` the change of the unknowns that cancels an error: J_q out = −error."""
    out[: linear.unknowns] = linear.solve(-error)


def cancel_damped(linear: Any, error: Array, damping: float, out: Array) -> bool:
    """Like `cancel`, but the change minimises |J_q out + error|² + damping |out|², whatever the rank."""
    solve = least_squares(linear.matrix[:, : linear.unknowns], damping)
    if solve is not None:
        out[: linear.unknowns] = solve(-error)
    return solve is not None


def multiply(linear: Any, change: Array, out: Array) -> None:
    out[:] = linear.matrix @ change


def multiply_drivers(linear: Any, change: Array, out: Array) -> None:
    """Like `multiply`, with the unknowns' entries of the change taken as zero."""
    out[:] = linear.matrix @ np.concatenate([np.zeros(linear.unknowns), change[linear.unknowns :]])


def keep_as_anchor(linear: Any) -> None:
    linear.anchor = linear.matrix


def multiply_anchor(linear: Any, change: Array, out: Array) -> None:
    out[:] = linear.anchor @ change


def accumulate(jacobian: Any, row: int, column: int, value: float) -> None:
    """Add to one entry of a Jacobian. Kernels use it, so that one kernel fills dense and sparse matrices."""
    jacobian[index(row), index(column)] += value


def least_squares(matrix: Any, damping: float = 0.0) -> Solver | None:
    """The function from b to the x that minimises |A x − b|² + damping |x|², or None if there is no single one."""
    rows, columns = matrix.shape
    if columns == 0 or (rows == 0 and damping):
        return lambda b: np.zeros((columns, *b.shape[1:]))
    if rows < columns and not damping:
        return None
    return _dense(matrix, damping) if isinstance(matrix, np.ndarray) else _sparse(matrix, damping)


def _dense(matrix: Array, damping: float) -> Solver | None:
    from scipy.linalg import solve_triangular

    rows, columns = matrix.shape
    q, r = np.linalg.qr(np.vstack([matrix, damping**0.5 * np.eye(columns)]) if damping else matrix)
    if not (np.isfinite(r).all() and r.diagonal().all()):
        return None
    return lambda b: solve_triangular(r, q[:rows].T @ b, check_finite=False)


def _sparse(matrix: Any, damping: float) -> Solver | None:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    # A row of rounding noise says nothing. A planar loop has three, and without them its matrix is often square.
    matrix = sparse.csc_array(matrix)
    used = np.flatnonzero(np.bincount(matrix.indices[np.abs(matrix.data) > 1e-14], minlength=matrix.shape[0]))
    matrix, rows, columns = matrix[used], len(used), matrix.shape[1]
    if rows < columns and not damping:
        return None
    try:
        if rows == columns and not damping:
            square = splu(matrix, relax=1, panel_size=1)
            return lambda b: square.solve(b[used])
        weight = damping**0.5 or _AUGMENT
        corner = -(damping**0.5) * sparse.eye_array(columns) if damping else None
        augmented = sparse.block_array([[weight * sparse.eye_array(rows), matrix], [matrix.T, corner]], format="csc")
        factors = splu(augmented, relax=1, panel_size=1)  # wider panels only slow down a matrix this sparse
    except RuntimeError:  # exactly singular
        return None
    return lambda b: factors.solve(np.concatenate([b[used], np.zeros((columns, *b.shape[1:]))]))[rows:]
