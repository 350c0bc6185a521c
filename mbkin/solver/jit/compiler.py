"""The compiling process: a pickled Program in, its object code out. It writes no file, and ends with its parent.

numba turns the kernels into LLVM's code. The whole program is then optimised as one, with only its entry points public.
"""

import gc
import os
import pickle
import threading
from collections.abc import Callable
from typing import Any, BinaryIO

import llvmlite.binding as llvm
import numba
from numba.extending import overload

from mbkin.kernels import BODIES, INLINED
from mbkin.solver.jit.numba_types import arguments_at
from mbkin.solver.jit.program import Program, target_machine
from mbkin.solver.jit.structs import EntryPoint

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_KERNEL_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def _register_kernels() -> None:
    for function, body in BODIES.items():
        overload(function, jit_options=_KERNEL_OPTIONS, strict=False)(_constant(body))


def _constant(body: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_: body


def _compiled(point: EntryPoint) -> Any:
    """Every entry point takes the address of its arguments, and returns a whole number."""
    function, arguments = point.function, arguments_at(point)
    has_result = function.__annotations__["return"] is not None

    def entry(address: int) -> int:
        return function(*arguments(address))

    def silent_entry(address: int) -> int:
        function(*arguments(address))
        return 0

    return numba.cfunc("int64(voidptr)", **_OPTIONS)(entry if has_result else silent_entry)


def object_code(program: Program) -> bytes:
    _register_kernels()
    module, machine = llvm.parse_assembly(""), target_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for point, symbol in zip(program.entries, program.symbols, strict=True):
        entry = _compiled(point)
        module.link_in(llvm.parse_assembly(entry.inspect_llvm()))
        module.get_function(entry.native_name).name = symbol

    # numba's names hold each part of a function's full name, after its length.
    paths = (f"{body.__module__}.{body.__qualname__}".split(".") for body in INLINED)
    inlined = tuple("_ZN" + "".join(f"{len(part)}{part}" for part in path) for path in paths)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in program.symbols:
            value.linkage = "internal"
            if value.name.startswith(inlined):
                value.add_function_attribute("alwaysinline")
    # Kernels loop over a handful of numbers, where vectorising and unrolling only slow them.
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    if foreign := [
        own.name for own in module.functions if own.is_declaration and own.name.startswith(("numba_", "NRT_"))
    ]:
        raise TypeError(f"a kernel can raise or allocate, and so needs {foreign}, which the user's process lacks")
    return machine.emit_object(module)


def _end_with_parent(pipe: BinaryIO) -> None:
    pipe.read()  # returns when the parent closes the pipe, or dies
    os._exit(1)


def main() -> None:
    gc.disable()  # collecting garbage slows numba
    # The standard streams are moved aside, so that nothing that a library prints or reads can disturb them.
    pipe, output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    program = pickle.load(pipe)
    threading.Thread(target=_end_with_parent, args=(pipe,), daemon=True).start()
    code = object_code(program)
    program.load(code)  # LLVM aborts on code that it cannot link, and had better do so here
    output.write(code)
    output.close()
    os._exit(0)


if __name__ == "__main__":
    main()
