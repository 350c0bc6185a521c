"""The compile command."""

from mbkin.cli.display import say
from mbkin.errors import MbkinError


def compile_kernels() -> None:
    """Compile all the kernels now, so that no later job waits for that or runs as plain Python.

    The code is cached, in the folder NUMBA_CACHE_DIR if that is set. It is needed once for each version and CPU.
    """
    from mbkin.kinematics.programs import every_program
    from mbkin.solver.jit import cache, engine

    programs = every_program()
    if not engine.load(programs, may_compile=True):
        raise MbkinError("the kernels could not all be compiled. mbkin still works, but large jobs are slow.")
    if not all(map(cache.read_code, programs)):
        raise MbkinError(
            "the compiled kernels could not be saved. Set NUMBA_CACHE_DIR to a folder that you can write to."
        )
    say("All kernels are compiled.")
