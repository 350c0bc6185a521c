"""Compiled programs on disk: one file each, named by a hash of its kernels and of the CPU, and led by a checksum."""

import hashlib
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, get_args

from mbkin.errors import FileError
from mbkin.io.text import replacing
from mbkin.kernels import BODIES, INLINED
from mbkin.solver.jit.program import Program, processor
from mbkin.solver.jit.structs import Shape, fields_of, shape_of, virtual_methods

log = logging.getLogger("mbkin")
_HERE = Path(__file__).parent
_CODE_GENERATORS = ("compiler.py", "numba_types.py", "program.py", "simd.py", "structs.py")
_REMARKS = re.compile(rb'"""(?:.|\n)*?"""| *# .*')
_CHECKSUM = hashlib.sha256().digest_size


def folders() -> list[Path]:
    """Where code is looked for, and saved in the first that can be written to."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "mbkin"]
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    users = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(f"~/{usual}")  # noqa: PTH111 (Path's raises if there is no home)
    return [_HERE / "__pycache__", Path(users) / "mbkin"]


def _definition(thing: Any, seen: set[Any]) -> Iterator[Any]:
    """All that decides the machine code of a kernel or of a type: not comments, line numbers or other functions."""
    if isinstance(thing, int | float | str | Shape | None):
        yield thing
    elif isinstance(thing, tuple) or get_args(thing):
        yield getattr(thing, "__name__", None)
        for part in thing if isinstance(thing, tuple) else [shape] if (shape := shape_of(thing)) else get_args(thing):
            yield from _definition(part, seen)
    elif isinstance(thing, type | FunctionType):
        yield thing.__name__
        if thing not in seen and thing.__module__.partition(".")[0] not in sys.stdlib_module_names:
            seen.add(thing)
            yield from _members(thing, seen) if isinstance(thing, type) else _statements(thing, seen)


def _signature(function: Any) -> tuple[Any, ...]:
    return getattr(function, "function", function), *fields_of(function).items()


def _members(cls: type, seen: set[Any]) -> Iterator[Any]:
    methods = [m for base in cls.__mro__ for m in vars(base).values() if isinstance(m, FunctionType) and m in BODIES]
    yield from _definition((*fields_of(cls).items(), *methods, *map(_signature, virtual_methods(cls))), seen)


def _statements(function: FunctionType, seen: set[Any]) -> Iterator[Any]:
    if (body := BODIES.get(function)) is not None:
        code: CodeType = body.__code__
        yield body in INLINED, code.co_code, code.co_names
        yield [constant for constant in code.co_consts if constant is None or constant != body.__doc__]
        yield from _definition(tuple(body.__globals__.get(name) for name in code.co_names), seen)


def file_name(program: Program) -> str:
    """Short, since Windows allows a whole path only 260 characters."""
    entries = tuple(map(_signature, program.entries))
    digest = hashlib.sha256(repr((sys.platform, processor(), *_definition(entries, set()))).encode())
    for name in _CODE_GENERATORS:
        digest.update(_REMARKS.sub(b"", (_HERE / name).read_bytes()).strip().replace(b"\n", b""))
    return f"{program.name}-{digest.hexdigest()[:16]}.bin"


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()  # so that one file cannot pass for another


def read_code(program: Program) -> bytes | None:
    """The program's code, if it is cached and whole. A damaged file is removed."""
    name = file_name(program)
    for path in (folder / name for folder in folders()):
        with suppress(OSError):
            data = path.read_bytes()
            if _checksum(path, data[_CHECKSUM:]) == data[:_CHECKSUM]:
                return data[_CHECKSUM:]
            log.warning("mbkin: %s is damaged, so it is discarded. It is compiled again when that pays.", path)
            path.unlink()
    return None


def write_code(program: Program, code: bytes) -> Path | None:
    """Save the code, and return its path; or None if no folder will take it."""
    for path in (folder / file_name(program) for folder in folders()):
        with suppress(OSError, FileError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(_checksum(path, code) + code)
            return path
    return None
