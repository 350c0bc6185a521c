"""The null space of a sparse matrix, one independent block at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.linalg.least_squares import factorised

_DENSE_UP_TO = 400  # columns
_WIDEST_SEARCH = 64


class NullBlock(NamedTuple):
    """Orthonormal null vectors, as the columns of `basis`, that are zero outside the given `columns`.

    If `complete` is false, there may be more.
    """

    columns: Array
    basis: Array
    complete: bool = True


def null_blocks(matrix: Any, threshold: float) -> list[NullBlock]:
    """The vectors that the matrix shrinks below a threshold. The matrix is an array or a SciPy sparse matrix."""
    blocks = []
    for columns, part in _independent_parts(matrix):
        block = NullBlock(columns, _dense_null(part, threshold)) if isinstance(part, np.ndarray) else None
        block = block or NullBlock(columns, *_sparse_null(part, threshold))
        if block.basis.shape[1]:
            blocks.append(block)
    return blocks


def _independent_parts(matrix: Any) -> Iterator[tuple[Array, Any]]:
    if isinstance(matrix, np.ndarray):
        yield np.arange(matrix.shape[1]), matrix
        return
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    matrix = sparse.csr_array(matrix)
    rows = matrix.shape[0]
    matrix.data[np.abs(matrix.data) < 1e-14] = 0.0
    matrix.eliminate_zeros()
    count, labels = connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False)
    row_order, column_order = np.argsort(labels[:rows], kind="stable"), np.argsort(labels[rows:], kind="stable")
    matrix = matrix[row_order][:, column_order]
    row_starts = np.searchsorted(labels[:rows][row_order], np.arange(count + 1))
    column_starts = np.searchsorted(labels[rows:][column_order], np.arange(count + 1))
    for label in np.flatnonzero(np.diff(column_starts)):
        first, last = column_starts[label : label + 2]
        part = matrix[row_starts[label] : row_starts[label + 1], first:last]
        yield column_order[first:last], part.toarray() if last - first <= _DENSE_UP_TO else part


def _is_definite(square: Array, margin: float) -> bool:
    """Whether every eigenvalue is surely above the margin."""
    square.flat[:: len(square) + 1] -= max(margin, 1e-10 * max(1.0, square.trace()))
    try:
        return bool(np.isfinite(np.linalg.cholesky(square)[-1, -1]))
    except np.linalg.LinAlgError:
        return False


def _dense_null(matrix: Array, threshold: float) -> Array:
    rows, columns = matrix.shape
    if rows == 0 or columns == 0:
        return np.eye(columns)
    if rows >= columns and _is_definite(matrix.T @ matrix, 2 * threshold**2):  # the usual case, cheaply
        return np.zeros((columns, 0))
    _, values, vectors = np.linalg.svd(matrix, full_matrices=rows < columns)
    return vectors[np.count_nonzero(values > threshold) :].T


def _sparse_null(matrix: Any, threshold: float) -> tuple[Array, bool]:
    """Subspace iteration. Taking away a damped least-squares fit of a vector's image leaves its null part."""
    fit = factorised(matrix, threshold**2)
    assert fit is not None
    random, width = np.random.default_rng(0), 4
    while True:
        trial = random.standard_normal((matrix.shape[1], width))
        for _ in range(3):
            trial = np.linalg.qr(trial - fit.solve(matrix @ trial))[0]
        basis = trial @ _dense_null(matrix @ trial, threshold)
        if basis.shape[1] < width or width >= _WIDEST_SEARCH:
            return basis, basis.shape[1] < width
        width *= 4
