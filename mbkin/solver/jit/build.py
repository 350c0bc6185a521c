"""Compiling programs in child processes, which can be stopped at once and whose crash does no harm."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mbkin.solver.jit import cache
from mbkin.solver.jit.cache import log
from mbkin.solver.jit.program import Program
from mbkin.solver.threads import check_cancelled, core_count


class _Job:
    """One program's process. Whichever way its `stack` is left, the process is gone."""

    def __init__(self, program: Program, stack: ExitStack) -> None:
        self.program = program
        if getattr(sys, "frozen", False):
            raise OSError("a frozen application has no Python to compile with")
        self.code, self.messages = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))  # noqa: SIM115
        # numba need not optimise each kernel, since the whole program is optimised afterwards.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_OPT": "0"}
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("compiler.py"))],
            stdin=subprocess.PIPE,
            stdout=self.code,
            stderr=self.messages,
            env=environment,
            bufsize=0,
            # A terminal's Ctrl-C must reach only the parent, or it would pass for a failure to compile.
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        stack.enter_context(self.process)
        stack.callback(self.process.kill)
        assert self.process.stdin is not None
        self.process.stdin.write(pickle.dumps(program))

    def result(self) -> bytes:
        self.code.seek(0)
        self.messages.seek(0)
        if self.process.returncode:
            messages = self.messages.read().decode(errors="replace").strip()
            log.debug("%s", messages)
            raise OSError(messages.rpartition("\n")[2] or f"the compiler ended with status {self.process.returncode}")
        return self.code.read()


@contextmanager
def falling_back(program: Program) -> Iterator[None]:
    """After any trouble, the program's kernels run as Python."""
    try:
        yield
    except Exception as error:
        program.has_failed = True
        log.warning(
            "mbkin: the %s kernels run as Python, with the same answers but slowly, since they cannot be compiled: %s",
            program.name,
            error,
        )


def build(programs: Sequence[Program]) -> None:
    """Compile, load and cache the programs, one on each core."""
    waiting, running, start = list(programs), list[_Job](), time.monotonic()
    log.warning("mbkin: compiling kernels, which is needed only once: %s.", ", ".join(p.name for p in programs))
    with ExitStack() as stack:
        while waiting or running:
            while waiting and len(running) < core_count():
                with falling_back(program := waiting.pop(0)):
                    running.append(_Job(program, stack))
            time.sleep(0.02)
            check_cancelled()
            for job in [job for job in running if job.process.poll() is not None]:
                running.remove(job)
                done = len(programs) - len(waiting) - len(running)
                with falling_back(job.program):
                    job.program.load(code := job.result())
                    kept = (
                        ""
                        if cache.write_code(job.program, code)
                        else " No cache folder can be written to: set NUMBA_CACHE_DIR."
                    )
                    seconds = time.monotonic() - start
                    log.warning(
                        "mbkin: compiled %s (%d of %d, %.0f s).%s", job.program.name, done, len(programs), seconds, kept
                    )
