"""Whole-vector operations: NumPy for plain Python, and loops that do not allocate for compiled code."""

from functools import lru_cache
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles, inlined
from mbkin.solver.jit.simd import LANE_BITS, blocks_of, numbers_of


def largest(a: Array) -> float:
    """The maximum norm. It is not finite if any entry is not."""
    return np.abs(a).max(initial=0.0)


@compiles(largest)
def _largest(a: Array) -> float:
    most, total = 0.0, 0.0
    for i in range(len(a)):
        most = max(most, abs(a[i]))
        total += a[i]
    return most + 0.0 * total  # max drops a NaN, and the sum does not


def largest_product(a: Array, b: Array) -> float:
    """Over the length of `a`."""
    return largest(a * b[: len(a)])


@compiles(largest_product)
def _largest_product(a: Array, b: Array) -> float:
    most = 0.0
    for i in range(len(a)):
        most = max(most, abs(a[i] * b[i]))
    return most


def inner(a: Array, b: Array) -> Any:
    return a @ b


@compiles(inner)
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def assign(out: Array, factor: float, a: Array) -> None:
    """out = factor × a, over the length of the shorter."""
    out[: len(a)] = factor * a[: len(out)]


@compiles(assign)
def _assign(out: Array, factor: float, a: Array) -> None:
    for i in range(min(len(a), len(out))):
        out[i] = factor * a[i]


def add_to(out: Array, factor: float, a: Array) -> None:
    """out += factor × a, over the length of `a`."""
    out[: len(a)] += factor * a


@compiles(add_to)
def _add_to(out: Array, factor: float, a: Array) -> None:
    for i in range(len(a)):
        out[i] += factor * a[i]


def fill(out: Array, value: float) -> None:
    out.fill(value)


@compiles(fill)
def _fill(out: Array, value: float) -> None:
    numbers = numbers_of(out)
    for i in range(len(numbers)):
        numbers[i] = value


def clear(out: Array) -> None:
    """Set a padded array to zero."""
    out.fill(0.0)


@compiles(clear)
def _clear(out: Array) -> None:
    blocks = blocks_of(out)
    for i in range(len(blocks)):
        blocks[i] = 0.0


def copy(out: Array, a: Array) -> None:
    """out = a, over the length of `out`. Both are padded."""
    out[:] = a[: len(out)]


@compiles(copy)
def _copy(out: Array, a: Array) -> None:
    target, source = blocks_of(out), blocks_of(a)
    for i in range(len(target)):
        target[i] = source[i]


def swap(a: Array, b: Array) -> None:
    """Both are padded."""
    a[:], b[:] = b.copy(), a.copy()


@compiles(swap)
def _swap(a: Array, b: Array) -> None:
    first, second = blocks_of(a), blocks_of(b)
    for i in range(len(first)):
        first[i], second[i] = second[i], first[i]


def subtract_from(out: Array, factor: Any, a: Array, first: int) -> None:
    """out -= factor × a from entry `first` on, and perhaps a little before. Both are padded."""
    out[first:] -= factor * a[first : len(out)]


@compiles(subtract_from)
@inlined
def _subtract_from(out: Array, factor: Any, a: Array, first: int) -> None:
    target, source = blocks_of(out), blocks_of(a)
    for i in range(first >> LANE_BITS, len(target)):
        target[i] = target[i] - factor * source[i]


@lru_cache(maxsize=32)
def probe_vector(count: int) -> Array:
    """Fixed numbers of about unit size, with no pattern that a mechanism's symmetry could share."""
    random = np.random.default_rng(0)
    return random.uniform(0.5, 1.0, count) * random.choice([-1.0, 1.0], count)


def multiply(matrix: Array, change: Array, out: Array, first: int) -> None:
    """out = matrix × change, with the entries of the change before `first` taken as zero."""
    out[:] = np.einsum("ij...,j...->i...", matrix[:, first : len(change)], change[first:])


@compiles(multiply)
@inlined
def _multiply(matrix: Array, change: Array, out: Array, first: int) -> None:
    for i in range(len(matrix)):
        total = 0.0
        for j in range(first, len(change)):
            total = total + matrix[i, j] * change[j]
        out[i] = total
