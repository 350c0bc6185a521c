"""Marks for functions that compiled code may call.

A marked function stays plain Python, so it also runs on floats, on arrays and under a debugger. The marks are only
noted here: `solver.compiler` hands them to numba, so that reading a model never has to import it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class Mark(NamedTuple):
    """Compiled code that calls `called` runs `body`, if the first argument is an `owner` or there is no owner."""

    called: Callable[..., Any]
    body: Callable[..., Any]
    owner: type | None
    inline: bool = False


MARKS: list[Mark] = []


def kernel(function: Function) -> Function:
    """Let compiled code call this function. It must not allocate."""
    MARKS.append(Mark(function, function, None))
    return function


def inlined(function: Function) -> Function:
    """A kernel that is always copied into its callers, since passing its arguments would cost more than its work."""
    MARKS.append(Mark(function, function, None, inline=True))
    return function


def compiles(
    called: Callable[..., Any], owner: type | None = None, inline: bool = False
) -> Callable[[Function], Function]:
    """Make the decorated function the compiled form of `called`, for a first argument of NamedTuple class `owner`."""

    def mark(body: Function) -> Function:
        MARKS.append(Mark(called, body, owner, inline))
        return body

    return mark


def index(number: Any) -> Any:
    """An index that is never negative. Told so, compiled code leaves out its test for one that counts from the end."""
    return number


@compiles(index)
def _index(number: int) -> Any:
    return np.uint64(number)
