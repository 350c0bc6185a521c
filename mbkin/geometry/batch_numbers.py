"""Decisions and angles for numbers that may be floats, arrays of many designs, or complex.

A tiny imaginary part carries an exact derivative through any analytic formula. With these few functions in place of
`if` and `arctan2`, the code that resolves one model also resolves a batch of designs, and differentiates itself.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

_ELEMENTWISE: Any = np.ndarray, np.lib.mixins.NDArrayOperatorsMixin  # the second is a tape's variable


def real(x: Any) -> Any:
    return x.real


def choose(condition: Any, yes: Any, no: Any) -> Any:
    """`yes` where the condition holds, else `no`. Both may be tuples, nested alike."""
    if not isinstance(condition, _ELEMENTWISE):
        return yes if condition else no
    if isinstance(yes, tuple):
        return tuple(choose(condition, a, b) for a, b in zip(yes, no, strict=True))
    return np.where(condition, yes, no)


def vanishes(size: Any, limit: Any) -> bool:
    """Whether one model's size is too small to use.

    In a batch it is left to give NaN, and to fail that design alone.
    """
    return not isinstance(size, np.ndarray) and bool(size <= limit)


def atan2(y: Any, x: Any) -> Any:
    if not (np.iscomplexobj(y) or np.iscomplexobj(x)):
        return np.arctan2(y, x)
    return np.arctan2(y.real, x.real) + 1j * (x.real * y.imag - y.real * x.imag) / (x.real**2 + y.real**2)


def is_batch(x: Any) -> bool:
    return isinstance(x, np.ndarray) and x.ndim > 0


def plain(x: Any) -> Any:
    """One model's number as a Python float."""
    return x if is_batch(x) else float(x)


def typical(x: Any) -> float:
    """The number by which to make a choice that all designs must share: that of the first valid one."""
    if not is_batch(x):
        return x
    return first if (first := x.item(0)) == first else x.item(np.isnan(x).argmin())


def greatest(x: Any) -> float:
    """The largest absolute value in any valid design."""
    return np.fmax.reduce(np.abs(x), axis=None) if is_batch(x) else abs(x)


def key_of(numbers: Sequence[Any]) -> tuple[Any, ...]:
    """Something hashable that is equal only if the numbers are, in every design."""
    if np.ndarray not in map(type, numbers):
        return tuple(numbers)
    return tuple([x.tobytes() if is_batch(x) else x for x in numbers])


def side_by_side(numbers: Sequence[Any]) -> Any:
    """An array of shape (numbers,), or (designs, numbers) for a batch."""
    if not (batches := np.ndarray in map(type, numbers) and [x for x in numbers if is_batch(x)]):
        return np.array(numbers, dtype=float)
    out = np.empty((len(batches[0]), len(numbers)))
    for column, x in enumerate(numbers):
        out[:, column, None] = x
    return out
