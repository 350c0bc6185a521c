"""Decisions and angles for numbers that may be floats, arrays of many designs, or complex.

A tiny imaginary part carries an exact derivative through any analytic formula. With these few functions in place of
`if` and `arctan2`, the code that resolves one model also resolves a batch of designs, and differentiates itself.
"""

from typing import Any

import numpy as np


def real(x: Any) -> Any:
    return x.real


def choose(condition: Any, yes: Any, no: Any) -> Any:
    """`yes` where the condition holds, else `no`. Both may be tuples, nested alike."""
    if not isinstance(condition, np.ndarray):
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
