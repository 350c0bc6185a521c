"""The compiled form of the linear algebra: a small LU factorisation that picks its own rows.

Row pivoting over all the equations chooses, at each pose afresh, as many independent ones as there are unknowns.
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles, kernel
from mbkin.solver import linear as abstract
from mbkin.solver.arrays import fill
from mbkin.solver.system import equations


class Dense(NamedTuple):
    """`factors` holds L and U of the rows listed first in `order`, with reciprocals on its diagonal."""

    matrix: Array
    anchor: Array
    factors: Array
    order: Array


class Triplets(NamedTuple):
    """A sparse matrix being written. `written[0]` goes on counting when the arrays are full."""

    rows: Array
    columns: Array
    values: Array
    written: Array


def dense(equations: int, unknowns: int, drivers: int) -> Dense:
    matrix, anchor = np.zeros((2, equations, unknowns + drivers))
    rows = max(equations, unknowns)
    return Dense(matrix, anchor, np.zeros((rows, unknowns)), np.zeros(rows, dtype=np.int64))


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


@compiles(abstract.linearise)
def _linearise(linear: Dense, system: Any, x: Array, residual: Array) -> None:
    fill(linear.matrix, 0.0)
    equations(system, x, residual, linear.matrix)


@kernel
def _eliminate(a: Array, order: Array, rows: int) -> bool:
    """Gaussian elimination with row pivoting, in place."""
    columns = a.shape[1]
    for i in range(rows):
        order[i] = i
    for k in range(columns):
        pivot, most = k, 0.0
        for i in range(k, rows):
            if abs(a[i, k]) > most:
                pivot, most = i, abs(a[i, k])
        if most == 0.0:
            return False
        if pivot != k:
            order[k], order[pivot] = order[pivot], order[k]
            for j in range(columns):
                a[k, j], a[pivot, j] = a[pivot, j], a[k, j]
        a[k, k] = reciprocal = 1.0 / a[k, k]
        for i in range(k + 1, rows):
            if a[i, k] != 0.0:
                a[i, k] = multiplier = a[i, k] * reciprocal
                for j in range(k + 1, columns):
                    a[i, j] -= multiplier * a[k, j]
    return True


@kernel
def _substitute(a: Array, x: Array) -> None:
    """Solve L U x = b, where x holds b at first."""
    columns = a.shape[1]
    for i in range(columns):
        total = x[i]
        for j in range(i):
            total -= a[i, j] * x[j]
        x[i] = total
    for i in range(columns - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, columns):
            total -= a[i, j] * x[j]
        x[i] = total * a[i, i]


@compiles(abstract.factorise)
def _factorise(linear: Dense) -> bool:
    rows = linear.matrix.shape[0]
    for i in range(rows):
        for j in range(linear.factors.shape[1]):
            linear.factors[i, j] = linear.matrix[i, j]
    return _eliminate(linear.factors, linear.order, rows)


@compiles(abstract.cancel)
def _cancel(linear: Dense, error: Array, out: Array) -> None:
    for i in range(linear.factors.shape[1]):
        out[i] = -error[linear.order[i]]
    _substitute(linear.factors, out)


@compiles(abstract.cancel_damped)
def _cancel_damped(linear: Dense, error: Array, damping: float, out: Array) -> bool:
    jacobian, normal = linear.matrix, linear.factors
    rows, columns = jacobian.shape[0], normal.shape[1]
    fill(normal, 0.0)
    for i in range(columns):
        normal[i, i] = damping
        for row in range(rows):
            if jacobian[row, i] != 0.0:
                for j in range(columns):
                    normal[i, j] += jacobian[row, i] * jacobian[row, j]
    if not _eliminate(normal, linear.order, columns):
        return False
    for i in range(columns):
        out[i] = 0.0
        for row in range(rows):
            out[i] -= jacobian[row, linear.order[i]] * error[row]
    _substitute(normal, out)
    return True


@kernel
def _product(matrix: Array, change: Array, out: Array) -> None:
    for i in range(matrix.shape[0]):
        total = 0.0
        for j in range(matrix.shape[1]):
            total += matrix[i, j] * change[j]
        out[i] = total


@compiles(abstract.multiply)
def _multiply(linear: Dense, change: Array, out: Array) -> None:
    _product(linear.matrix, change, out)


@compiles(abstract.multiply_anchor)
def _multiply_anchor(linear: Dense, change: Array, out: Array) -> None:
    _product(linear.anchor, change, out)


@compiles(abstract.keep_as_anchor)
def _keep_as_anchor(linear: Dense) -> None:
    for i in range(linear.matrix.size):
        linear.anchor.flat[i] = linear.matrix.flat[i]
