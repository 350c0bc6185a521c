"""Marks for functions that compiled code may call.

A marked function stays plain Python, so it also runs on floats, on arrays and under a debugger. The marks are only
noted here: `solver.compiler` hands them to numba, so that reading a model never has to import it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


class Mark(NamedTuple):
    """Compiled code that calls `called` runs `body`, if the first argument is an `owner` or there is no owner."""

    called: Callable[..., Any]
    body: Callable[..., Any]
    owner: type | None


MARKS: list[Mark] = []


def kernel(function: Function) -> Function:
    """Let compiled code call this function. It must not allocate."""
    MARKS.append(Mark(function, function, None))
    return function


def compiles(called: Callable[..., Any], owner: type | None = None) -> Callable[[Function], Function]:
    """Make the decorated function the compiled form of `called`, for a first argument of NamedTuple class `owner`."""

    def mark(body: Function) -> Function:
        MARKS.append(Mark(called, body, owner))
        return body

    return mark
