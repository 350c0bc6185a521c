"""Choosing between Python and machine code for a job, and calling a kernel in either.

Compiling costs some seconds, once. So `auto` takes whatever is cached, and otherwise compiles only when this job and
the earlier ones in the process would together take longer than that as Python.
"""

import os
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.solver.jit import cache
from mbkin.solver.jit.build import build, falling_back
from mbkin.solver.jit.packing import pack
from mbkin.solver.jit.program import Program
from mbkin.solver.threads import check_cancelled

ENGINES = ("auto", "python", "compiled")
BREAK_EVEN = 6.0  # seconds
_lock = threading.Lock()  # held by the thread that is loading or compiling


def _renew_lock() -> None:
    """A forked process would wait for ever for a thread that it does not have."""
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def setting() -> str:
    """The engine that the environment asks for."""
    chosen = os.environ.get("MBKIN_ENGINE", "").strip().lower() or "auto"
    if chosen not in ENGINES:
        raise InputError(f"MBKIN_ENGINE: {unknown_name('engine', chosen, ENGINES)}")
    return chosen


def load(programs: Sequence[Program], may_compile: bool) -> bool:
    """Get the programs' machine code, and say whether they all have it."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        for program in (program for program in programs if may_compile and not program.has_failed):
            with falling_back(program):
                raise RuntimeError("NUMBA_DISABLE_JIT is set")
        return False
    while not _lock.acquire(timeout=0.05 * may_compile):
        if not may_compile:  # a small job does not wait while another thread compiles
            return False
        check_cancelled()
    try:
        for program in programs:
            # Another process may have compiled it since the last look.
            if not (program.functions or program.has_failed) and (may_compile or not program.was_sought):
                program.was_sought = True
                with falling_back(program):
                    if code := cache.read_code(program):
                        program.load(code)
        missing = [program for program in programs if not program.functions and not program.has_failed]
        if missing and may_compile:
            check_cancelled()
            build(missing)
    finally:
        _lock.release()
    return all(program.functions for program in programs)


class Engine:
    """Runs the entry points of the first program, which may call the others. With no program it is always Python."""

    def __init__(self, *programs: Program) -> None:
        self.programs, self.is_compiled = programs, False

    def choose(self, seconds: float) -> bool:
        """Decide for a job that would take about that long as Python, and say whether it is to run compiled."""
        chosen = setting()
        if chosen == "python" or not self.programs:
            self.is_compiled = False
        elif all(program.functions for program in self.programs):
            self.is_compiled = True
        else:
            spent = max(program.python_seconds for program in self.programs if not program.functions)
            self.is_compiled = load(self.programs, chosen == "compiled" or spent + seconds > BREAK_EVEN)
        return self.is_compiled

    def run(self, function: Callable[..., Any], *args: Any) -> Any:
        check_cancelled()
        if self.is_compiled:
            entry, machine_code = self.programs[0].functions[function]
            alive: list[Any] = []
            return machine_code(pack(args, entry, alive))
        start = time.thread_time()
        with np.errstate(all="ignore"):  # as in compiled code, a step that overflows is simply rejected
            result = function(*args)
        for program in self.programs:
            program.python_seconds += time.thread_time() - start
        return result
