"""Marks for the functions that compiled code may call.

A kernel stays plain Python, so it also runs on floats, on arrays and under a debugger. The marks are only noted here:
`solver.jit` compiles them in another process.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

BODIES: dict[Callable[..., Any], Callable[..., Any]] = {}  # what compiled code runs when it calls a function
INLINED: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Let compiled code call this function or method. It must neither allocate nor raise."""
    BODIES[function] = function
    return function


def inlined(function: Function) -> Function:
    """A kernel that is always copied into its callers, since passing its arguments would cost more than its work."""
    INLINED.add(function)
    return kernel(function)


def compiles(called: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make the decorated function the compiled form of one that is written with NumPy."""

    def mark(body: Function) -> Function:
        BODIES[called] = body
        return body

    return mark
