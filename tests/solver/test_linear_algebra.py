"""The linear solvers against NumPy's, on sparse random matrices with and without redundant rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csc_array

from mbkin.solver.linalg.dense_lu import DenseLU
from mbkin.solver.linalg.fixed_pivot_lu import FixedPivotLU
from mbkin.solver.linalg.least_squares import factorised

SIZES = [(1, 1), (5, 5), (9, 6), (17, 17), (30, 21)]


def system(rows, columns):
    """A matrix of full rank, and an x."""
    random = np.random.default_rng(rows)
    matrix = random.standard_normal((rows, columns)) * (random.uniform(size=(rows, columns)) < 0.25)
    matrix[random.permutation(rows)[:columns], np.arange(columns)] += 3.0
    return matrix, random.standard_normal(columns)


def dense(matrix):
    lu = DenseLU.of_size(*matrix.shape, 0)
    lu.jacobian.matrix[:, : matrix.shape[1]] = matrix
    return lu


@pytest.mark.parametrize("size", SIZES)
def test_dense_lu_solves_and_damps(size):
    (matrix, x), out = system(*size), np.zeros(size[1])
    lu = dense(matrix)
    assert lu.factorise()
    lu.solve(-matrix @ x, out)
    assert_allclose(out, x, rtol=0, atol=1e-12)
    error = np.arange(1.0, 1 + size[0])
    assert lu.solve_damped(error, 0.1, out)
    normal = matrix.T @ matrix + 0.1 * np.linalg.norm(error) * np.eye(size[1])
    assert_allclose(out, np.linalg.solve(normal, -matrix.T @ error), rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", SIZES)
def test_fixed_pivots_serve_a_similar_matrix_and_refuse_an_unlike_one(size):
    (matrix, x), out, multipliers = system(*size), np.zeros(size[1]), np.zeros(size[0])
    padded = dense(matrix).jacobian.matrix
    lu = FixedPivotLU.for_matrix(padded, size[1])
    lu.set_pattern(padded)
    assert lu.factorise(padded)
    padded *= 1 + 1e-3 * np.random.default_rng(0).standard_normal(padded.shape)
    similar = padded[:, : size[1]]
    assert lu.refactorise(padded, 0.1) < np.inf
    lu.solve(-similar @ x, out)
    assert_allclose(out, x, rtol=0, atol=1e-12)
    lu.solve_transposed(x.copy(), multipliers)
    assert_allclose(similar.T @ multipliers, -x, rtol=0, atol=1e-12)
    padded[:, 0] *= -1  # the determinant has passed through zero
    assert lu.refactorise(padded, 0.1) == np.inf


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("storage", [np.array, csc_array])
def test_scipys_factors_solve_both_ways(size, storage):
    matrix, x = system(*size)
    factors = factorised(storage(matrix))
    assert_allclose(factors.solve(matrix @ x), x, rtol=0, atol=1e-9)
    assert_allclose(matrix.T @ factors.solve_transposed(x), x, rtol=0, atol=1e-9)


def test_a_lost_rank_is_reported():
    matrix = system(9, 6)[0] * [1, 1, 0, 1, 1, 1]
    lu = dense(matrix)
    fixed = FixedPivotLU.for_matrix(lu.jacobian.matrix, 6)
    fixed.set_pattern(np.ones((9, 6)))
    with np.errstate(invalid="ignore"):
        assert not any([lu.factorise(), fixed.factorise(lu.jacobian.matrix), factorised(csc_array(matrix))])
