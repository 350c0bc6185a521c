"""Handing marked kernels to numba, and caching what it makes."""

import gc
import hashlib
import inspect
import logging
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mbkin.kernels import MARKS, Mark

_KERNEL_FOLDERS = ("geometry", "joints", "solver", "formulations")
# Kernels never allocate, so they can do without reference counts, which would cost more than their arithmetic.
_KERNEL_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}

log = logging.getLogger("mbkin")
_lock = threading.RLock()
_registered: set[Mark] = set()
_announced: set[str] = set()
_entries: dict[tuple[Any, ...], Callable[..., Any]] = {}


class _OnceForAllCallers(dict[Any, Any]):
    """numba would compile a kernel again for each set of options that its callers have, though its own are fixed."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key[:3])

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key[:3], value)


def _register(mark: Mark) -> None:
    from numba import types as numba_types
    from numba.core.typing.templates import builtin_registry
    from numba.extending import overload

    def choose(*args: Any) -> Callable[..., Any] | None:
        if mark.owner is np.ndarray:
            return mark.body if isinstance(args[0], numba_types.Array) else None
        return mark.body if mark.owner in (None, getattr(args[0], "instance_class", False)) else None

    overload(mark.called, jit_options=_KERNEL_OPTIONS | {"forceinline": mark.inline}, strict=False)(choose)
    builtin_registry.functions[-1]._impl_cache = _OnceForAllCallers()
    _registered.add(mark)


@cache
def _digest(*files: Path) -> str:
    """A hash of all kernel sources. numba alone would not notice an edit to a callee in another file."""
    package = Path(__file__).parent.parent.parent
    digest = hashlib.sha256()
    for path in (*sorted(path for folder in _KERNEL_FOLDERS for path in (package / folder).rglob("*.py")), *files):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _dispatcher(function: Callable[..., Any], owners: tuple[type, ...]) -> Any:
    import numba

    # A name of its own gives each variant its own cache files, so processes that compile at once cannot mix them up.
    entry = types.FunctionType(function.__code__, function.__globals__)
    digest = _digest(Path(inspect.getfile(function)), Path(inspect.getfile(owners[0])))
    entry.__qualname__ = "_".join((function.__name__, *(owner.__name__ for owner in owners), digest))
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(entry)
    with suppress(RuntimeError):  # there is no folder to write to, so this process compiles for itself
        dispatcher.enable_caching()
    return dispatcher


@contextmanager
def _compiling() -> Iterator[None]:
    """Kernels loop over a handful of numbers, where vectorising only slows them. Collecting garbage slows numba."""
    from numba.core import config
    from numba.core.compiler_lock import global_compiler_lock

    with global_compiler_lock:  # so that nobody else's code is compiled meanwhile
        vectorises, collects, config.LOOP_VECTORIZE = config.LOOP_VECTORIZE, gc.isenabled(), False
        gc.disable()
        try:
            yield
        finally:
            config.LOOP_VECTORIZE = vectorises
            if collects:
                gc.enable()


def _load_cached(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """numba's own way first imports all that compiling could need, SciPy included, which doubles a short run.

    This short cut uses its internals, so on any trouble it leaves the job to that way.
    """
    try:
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(dispatcher.targetctx)
            if (compiled := dispatcher._cache._load_overload(signature, dispatcher.targetctx)) is not None:
                dispatcher.add_overload(compiled)
    except Exception:
        log.debug("the short cut to numba's cache failed", exc_info=True)
    return bool(dispatcher.signatures)


def _first_call(dispatcher: Any, label: str, args: tuple[Any, ...]) -> None:
    """Load or compile, and say so if it is compiling."""
    from numba import typeof
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if happening.data["dispatcher"] is dispatcher and label not in _announced:
                _announced.add(label)
                log.warning("mbkin: compiling the %s kernels. This takes some seconds, and only on first use.", label)

        def on_end(self, happening: Any) -> None:
            pass

    signature = tuple(typeof(arg) for arg in args)
    if _load_cached(dispatcher, signature):
        return
    for mark in MARKS:
        if mark not in _registered:
            _register(mark)
    with event.install_listener("numba:compile", Announcer()), _compiling():
        try:
            dispatcher.compile(signature)
        except OSError:
            if not dispatcher.signatures:  # otherwise only the saving failed, on a full disk perhaps
                raise


def run(function: Callable[..., Any], tables: Any, *args: Any) -> Any:
    """Call a function, compiled for the class of these tables. It is compiled, or read from the cache, on first use."""
    key = (function, type(tables), *map(type, args))
    if key not in _entries:
        with _lock:
            if key not in _entries:
                dispatcher = _dispatcher(function, (type(tables), *map(type, args)))
                _first_call(dispatcher, type(tables).__name__.removesuffix("Tables").lower(), (tables, *args))
                _entries[key] = dispatcher
    return _entries[key](tables, *args)
