"""Whole-vector operations: NumPy for plain Python, and loops that do not allocate for compiled code."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles


def largest(a: Array) -> float:
    """The maximum norm. It is not finite if any entry is not."""
    return float(np.abs(a).max(initial=0.0))


@compiles(largest)
def _largest(a: Array) -> float:
    most, total = 0.0, 0.0
    for i in range(len(a)):
        most = max(most, abs(a[i]))
        total += a[i]
    return most + 0.0 * total  # max drops a NaN, and the sum does not


def largest_product(a: Array, b: Array) -> float:
    return largest(a * b)


@compiles(largest_product)
def _largest_product(a: Array, b: Array) -> float:
    most = 0.0
    for i in range(len(a)):
        most = max(most, abs(a[i] * b[i]))
    return most


def inner(a: Array, b: Array) -> float:
    return float(a @ b)


@compiles(inner)
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def assign(out: Array, factor: float, a: Array) -> None:
    """out = factor × a."""
    np.multiply(a, factor, out=out)


@compiles(assign)
def _assign(out: Array, factor: float, a: Array) -> None:
    for i in range(len(a)):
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
    for i in range(out.size):
        out.flat[i] = value
