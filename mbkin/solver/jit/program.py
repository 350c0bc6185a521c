"""Programs: sets of kernels that are compiled, cached and loaded as one piece of machine code."""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any

from mbkin.solver.jit.structs import EntryPoint, remembered, virtual_methods

_ENTRY_POINT = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


@cache
def processor() -> tuple[str, str]:
    """The CPU's name and features. numba's variables override them, to make code that other machines can share."""
    import llvmlite.binding as llvm

    name = os.environ.get("NUMBA_CPU_NAME")
    features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", features)


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, jit=True)


class Program:
    """`functions` holds the machine code of each entry point, once that is loaded."""

    def __init__(self, name: str, *entries: EntryPoint) -> None:
        self.name, self.entries = name, entries
        self.symbols = [f"mbkin_{name}_{entry.function.__name__}" for entry in entries]
        self.addresses: list[int] = []
        self.functions: dict[Callable[..., Any], tuple[EntryPoint, Any]] = {}
        self.python_seconds = 0.0  # spent in this process on jobs that it would have run
        self.was_sought = self.has_failed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.name, *self.entries)

    def load(self, code: bytes) -> None:
        """Link object code into this process. That needs LLVM, but not numba, which is slow to import."""
        import llvmlite.binding as llvm

        self._memory = linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        linker.add_object_file(llvm.ObjectFileRef.from_data(code))
        linker.finalize_object()
        self.addresses = [linker.get_function_address(symbol) for symbol in self.symbols]
        if not all(self.addresses):
            raise LookupError("the compiled code lacks an entry point")
        pairs = zip(self.entries, self.addresses, strict=True)
        self.functions = {entry.function: (entry, _ENTRY_POINT(address)) for entry, address in pairs}


@remembered
def program_of(cls: type) -> Program:
    """The methods with which a Struct implements its interface."""
    names = [method.__name__ for base in cls.__mro__ for method in virtual_methods(base)]
    name = cls.__name__.removesuffix("Tables").lower()
    return Program(name, *(EntryPoint(getattr(cls, name), cls) for name in names))
