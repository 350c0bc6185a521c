"""Laying Python objects out in memory for compiled code, as `structs` describes."""

import ctypes
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any, get_args, get_origin

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.jit.program import program_of
from mbkin.solver.jit.simd import LANES
from mbkin.solver.jit.structs import (
    Designs,
    RowTable,
    Shape,
    Struct,
    fields_of,
    layout_of,
    shape_of,
    virtual_methods,
)

# Appends a value's words to a list. The third argument collects what must stay alive while they are in use.
Writer = Callable[[Any, list[Any], list[Any]], None]
_address_of, _first_byte = ctypes.addressof, ctypes.c_char.from_buffer


def pack(values: Iterable[Any], owner: Any, alive: list[Any]) -> Any:
    """The address of the values of a class's fields or a function's parameters; or an address for each design."""
    writers, layout, buffer_type = _plan(owner)
    words: list[Any] = []
    for write, value in zip(writers, values):  # noqa: B905 (`layout` checks the count)
        write(value, words, alive)
    if np.ndarray in map(type, words):
        return _rows([[word] for word in words], layout.format, alive)
    alive.append(buffer := buffer_type())
    layout.pack_into(buffer, 0, *words)
    return _address_of(buffer)


@cache
def _plan(owner: Any) -> tuple[list[Writer], struct.Struct, Any]:
    annotations, layout = fields_of(owner).values(), struct.Struct(layout_of(owner))
    return [_writer(annotation) for annotation in annotations], layout, ctypes.c_int64 * (layout.size // 8)


def _writer(annotation: Any) -> Writer:
    if shape := shape_of(annotation):
        return _array_writer(shape)
    if get_origin(annotation) is RowTable:
        row = get_args(annotation)[0]
        return lambda table, words, _: words.extend((_kept(table, lambda alive: _table(table, row, alive)), len(table)))
    if get_origin(annotation) is Designs:
        return lambda designs, words, alive: words.extend((_designs(designs, alive), len(designs)))
    if annotation in (int, bool, float):
        return lambda number, words, _: words.append(number)
    if issubclass(annotation, ctypes.Structure):
        return lambda state, words, _: words.append(_address_of(state))
    if virtual_methods(annotation):
        return lambda value, words, _: words.append(_kept(value, lambda alive: _with_methods(value, alive), "_virtual"))
    return lambda value, words, _: words.append(address_of(value))


def _kept(value: Any, make: Callable[[list[Any]], Any], key: str = "_packed") -> Any:
    """An address that is worked out once, and whose memory lives as long as the value."""
    if (found := value.__dict__.get(key)) is None:
        alive: list[Any] = []
        found = value.__dict__.setdefault(key, (make(alive), alive))
    return found[0]


def address_of(value: Struct) -> Any:
    return _kept(value, lambda alive: pack(value.__dict__.values(), type(value), alive))  # the fields come first


def _with_methods(value: Struct, alive: list[Any]) -> Any:
    """An interface is the address of the Struct, and then those of its compiled methods."""
    words = [address_of(value), *program_of(type(value)).addresses]
    return _rows([[word] for word in words], "q" * len(words), alive)


def _array_writer(shape: Shape) -> Writer:
    dimensions, dtype = len(shape.sizes), np.dtype(float if shape.element == "lanes" else shape.element)
    whole = dimensions + (shape.element == "lanes")
    last = LANES if shape.element == "lanes" else shape.sizes[-1]

    def write(array: Array, words: list[Any], _: list[Any]) -> None:
        # Compiled code trusts the annotation, so a mismatch must stop here.
        sizes, designs = array.shape, array.ndim - whole
        if array.dtype != dtype or not 0 <= designs <= 1 or (last and sizes[-1] != last):
            raise TypeError(f"a kernel needs an array of {shape}, not one of {array.dtype} with the shape {sizes}")
        words.append(_addresses(array) if designs else _address(array))
        words += sizes[designs : designs + dimensions]

    return write


def _address(array: Any) -> int:
    """This refuses an array that is not contiguous or not writable."""
    return _address_of(_first_byte(array)) if array.size else 0


def _addresses(array: Array) -> Array:
    """That of each design's part."""
    return _address(array) + array.strides[0] * np.arange(len(array))


def _rows(columns: list[Sequence[Any]], layout: str, alive: list[Any]) -> Any:
    """Lay out rows of words, given by column. Return their address: one for each design, if any word is an array."""
    varying = []
    for j, column in enumerate(columns) if np.ndarray in map(type, chain.from_iterable(columns)) else ():
        if np.ndarray in map(type, column):
            varying += [(i, j, word) for i, word in enumerate(column) if type(word) is np.ndarray]
            columns[j] = [0 if type(word) is np.ndarray else word for word in column]
    words = np.frombuffer(bytearray().join(map(partial(struct.pack, layout), *columns)), np.int64)
    if varying:
        words = np.repeat(words.reshape(1, -1, len(layout)), max(word.size for *_, word in varying), axis=0)
        views = {"q": words, "d": words.view(float)}
        for i, j, word in varying:
            views[layout[j]][:, i, j] = word.ravel()
    alive.append(words)
    return _addresses(words) if varying else _address(words)


def _numbers(rows: Sequence[tuple[Any, ...]]) -> list[Sequence[Any]]:
    """The columns, with those of vectors and rotations spread into columns of numbers."""
    columns: list[Sequence[Any]] = []
    # zip(*rows) would hold an iterator for each row, and those set off full garbage collections in a large model.
    entries, width = list(chain.from_iterable(rows)), len(rows[0])
    for column in [entries[first::width] for first in range(width)]:
        columns += _numbers(column) if type(column[0]) is tuple else (column,)
    return columns


def _table(table: RowTable[Any], row: Any, alive: list[Any]) -> Any:
    return _rows(_numbers(table), layout_of(row), alive) if table else 0


def _designs(designs: Designs[Any], alive: list[Any]) -> int:
    """The address of an array of each design's address."""
    alive.append(addresses := np.empty(len(designs), np.int64))
    addresses[:] = address_of(designs.batch)
    return _address(addresses)
