"""The compiled form of the linear algebra: a small LU factorisation that picks its own rows.

Row pivoting over all the equations chooses, at each pose afresh, as many independent ones as there are unknowns.
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles, index, inlined, kernel
from mbkin.solver.jit.simd import LANES, combine, copy_block, padded
from mbkin.solver.linalg import sparse_lu as abstract
from mbkin.solver.linalg.vectors import fill
from mbkin.solver.system import equations

_MOST_GROWTH = 20.0  # a multiplier; pivoting would keep each within 1


class Dense(NamedTuple):
    """L and U are those of the rows listed first in `order`. U's diagonal is kept as `reciprocals`. Rows are padded."""

    matrix: Array
    anchor: Array
    lower: Array
    upper: Array
    reciprocals: Array
    order: Array


class Triplets(NamedTuple):
    """A sparse matrix being written. `written[0]` goes on counting when the arrays are full."""

    rows: Array
    columns: Array
    values: Array
    written: Array


def dense(equations: int, unknowns: int, drivers: int) -> Dense:
    matrix, anchor = np.zeros((2, equations, padded(unknowns + drivers)))
    lower, upper = np.zeros((2, max(equations, unknowns), padded(unknowns)))
    return Dense(matrix, anchor, lower, upper, np.zeros(unknowns), np.zeros(len(lower), dtype=np.int64))


def triplets(capacity: int) -> Triplets:
    return Triplets(
        np.zeros(capacity, np.int32), np.zeros(capacity, np.int32), np.zeros(capacity), np.zeros(1, np.int64)
    )


@compiles(abstract.accumulate, Triplets)
def _append(jacobian: Triplets, row: int, column: int, value: float) -> None:
    at = jacobian.written[0]
    if at < len(jacobian.values):
        jacobian.rows[at], jacobian.columns[at], jacobian.values[at] = row, column, value
    jacobian.written[0] = at + 1


compiles(abstract.accumulate, np.ndarray)(abstract.accumulate)


@compiles(abstract.linearise, inline=True)
def _linearise(linear: Dense, system: Any, x: Array, residual: Array) -> None:
    fill(linear.matrix, 0.0)
    equations(system, x, residual, linear.matrix)


@inlined
def _gather(linear: Dense, rows: int) -> None:
    """Copy the first rows, in their order, to where U will be."""
    width, stride = linear.upper.shape[1], linear.matrix.shape[1]
    for i in range(rows):
        for block in range(0, width, LANES):
            copy_block(linear.upper, i * width + block, linear.matrix, linear.order[i] * stride + block)


@inlined
def _clear_below(linear: Dense, k: int, rows: int) -> None:
    """One step of Gaussian elimination. What it leaves to the left of the diagonal is never read."""
    upper, width, column = linear.upper, linear.upper.shape[1], index(k)
    reciprocal = 1.0 / upper[column, column]
    linear.reciprocals[column] = reciprocal
    for i in range(k + 1, rows):
        entry = upper[index(i), column]
        linear.lower[index(i), column] = multiplier = entry * reciprocal
        if entry != 0.0:
            block = (k + 1) & -LANES
            while block < width:
                combine(upper, i * width + block, upper, i * width + block, -multiplier, upper, k * width + block)
                block += LANES


@kernel
def _eliminate(linear: Dense, rows: int) -> bool:
    """Factorise what stands in U's place, with row pivoting."""
    lower, upper, order = linear.lower, linear.upper, linear.order
    for k in range(len(linear.reciprocals)):
        pivot, most = index(k), 0.0
        for i in range(k, rows):
            if abs(upper[index(i), k]) > most:
                pivot, most = index(i), abs(upper[index(i), k])
        if most == 0.0:
            return False
        if pivot != index(k):
            order[k], order[pivot] = order[pivot], order[k]
            for j in range(len(linear.reciprocals)):
                upper[k, j], upper[pivot, j] = upper[pivot, j], upper[k, j]
                lower[k, j], lower[pivot, j] = lower[pivot, j], lower[k, j]
        _clear_below(linear, k, rows)
    return True


@inlined
def _substitute(linear: Dense, x: Array) -> None:
    """Solve L U x = b, where x holds b at first."""
    count = len(linear.reciprocals)
    for i in range(count):
        total = x[i]
        for j in range(i):
            total -= linear.lower[i, j] * x[j]
        x[i] = total
    for back in range(count):
        row = index(count - 1 - back)
        total = x[row]
        for step in range(back):  # from the far end, so that the newest unknown is needed last
            total -= linear.upper[row, index(count - 1 - step)] * x[index(count - 1 - step)]
        x[row] = total * linear.reciprocals[row]


@compiles(abstract.factorise)
def _factorise(linear: Dense) -> bool:
    rows = linear.matrix.shape[0]
    for i in range(rows):
        linear.order[i] = i
    _gather(linear, rows)
    return _eliminate(linear, rows)


@kernel
def refactorise(linear: Dense, most_drift: float) -> float:
    """Factorise with the rows in the order that they had, and return the largest reciprocal of a pivot.

    That is infinite if a pivot has drifted by more than the given share, or the order has become a poor one.
    """
    count, gain, steady = len(linear.reciprocals), 1.0, True
    _gather(linear, count)
    for k in range(count):
        steady &= abs(linear.upper[k, k] * linear.reciprocals[k] - 1.0) <= most_drift
        _clear_below(linear, k, count)
        gain = max(gain, abs(linear.reciprocals[k]))
        for i in range(k + 1, count):
            steady &= abs(linear.lower[index(i), k]) <= _MOST_GROWTH
    return gain if steady else np.inf


@compiles(abstract.cancel, inline=True)
def _cancel(linear: Dense, error: Array, out: Array) -> None:
    for i in range(len(linear.reciprocals)):
        out[i] = -error[index(linear.order[i])]
    _substitute(linear, out)


@compiles(abstract.cancel_damped)
def _cancel_damped(linear: Dense, error: Array, damping: float, out: Array) -> bool:
    jacobian, normal = linear.matrix, linear.upper
    rows, columns = jacobian.shape[0], len(linear.reciprocals)
    fill(normal, 0.0)
    for i in range(columns):
        linear.order[i], normal[i, i] = i, damping
        for row in range(rows):
            if jacobian[row, i] != 0.0:
                for j in range(columns):
                    normal[i, j] += jacobian[row, i] * jacobian[row, j]
    if not _eliminate(linear, columns):
        return False
    for i in range(columns):
        out[i] = 0.0
        for row in range(rows):
            out[i] -= jacobian[row, linear.order[i]] * error[row]
    _substitute(linear, out)
    return True


@inlined
def _product(matrix: Array, change: Array, out: Array, first: int) -> None:
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(first, len(change)):
            total += matrix[i, index(j)] * change[index(j)]
        out[i] = total


@compiles(abstract.multiply)
def _multiply(linear: Dense, change: Array, out: Array) -> None:
    _product(linear.matrix, change, out, 0)


@compiles(abstract.multiply_drivers, inline=True)
def _multiply_drivers(linear: Dense, change: Array, out: Array) -> None:
    _product(linear.matrix, change, out, len(linear.reciprocals))


@compiles(abstract.multiply_anchor)
def _multiply_anchor(linear: Dense, change: Array, out: Array) -> None:
    _product(linear.anchor, change, out, 0)


@compiles(abstract.keep_as_anchor)
def _keep_as_anchor(linear: Dense) -> None:
    for i in range(linear.matrix.size):
        linear.anchor.flat[i] = linear.matrix.flat[i]
