"""The data that kernels work on. Its annotations give its layout in memory, in words of eight bytes.

| annotation | in Python | in memory |
|---|---|---|
| `int`, `bool`, `float`, `Vec`, `Rotation` | itself | the numbers |
| an array with a `Shape` | a contiguous NumPy array | its address and shape |
| `RowTable[Row]`, `Designs[Struct]` | a sequence | the address of the first item, and their count |
| a `Struct` or `ctypes.Structure` | itself | its address |

In a batch, any number may be an array of shape (designs, 1), and any array may have a leading axis for the designs.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import (
    Annotated,
    Any,
    Generic,
    NamedTuple,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import Function

Item = TypeVar("Item")


def remembered(function: Function) -> Function:
    """`functools.cache`, whose own type would refuse a class as an argument."""
    return cache(function)  # type: ignore[return-value]


class Shape(NamedTuple):
    """An array's elements ("d", "q" or "b" as in `struct`, or "lanes") and its sizes, with None for any size."""

    element: str
    sizes: tuple[int | None, ...]


Floats = Annotated[Array, Shape("d", (None,))]
Integers = Annotated[Array, Shape("q", (None,))]
Matrix = Annotated[Array, Shape("d", (None, None))]
Cube = Annotated[Array, Shape("d", (None, None, None))]
VectorRows = Annotated[Array, Shape("d", (None, 3))]
Frames = Annotated[Array, Shape("d", (None, None, 3))]


@dataclass_transform(frozen_default=True)
class Struct:
    """Fields that never change, though the arrays among them may be written to. Its methods may be kernels.

    A subclass with abstract methods is an interface: a kernel that takes one is compiled once, for all its classes.
    """

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, eq=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy must not inherit the address at which this one was laid out.
        return type(self), tuple(getattr(self, name) for name in fields_of(type(self)))


class RowTable(list[Item]):
    """NamedTuples of numbers and vectors. It must not change once a kernel has read it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return RowTable, (list(self),)


@dataclass(frozen=True)
class Designs(Generic[Item]):
    """A Struct that holds a batch, as a sequence of the single designs."""

    batch: Item
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, design: int) -> Item:
        return one_design(self.batch, design)


def one_design(value: Any, design: int, annotation: Any = None) -> Any:
    """A Struct, a table or a number of a batch, as one of its designs has it."""
    if isinstance(value, Struct):
        fields = fields_of(type(value)).items()
        return type(value)(*(one_design(getattr(value, name), design, kind) for name, kind in fields))
    if isinstance(value, RowTable):
        return RowTable(row._make(one_design(tuple(row), design)) for row in value)
    if isinstance(value, tuple):
        return tuple(one_design(part, design) for part in value)
    if shape := shape_of(annotation):
        return value[design] if has_designs(value, shape) else value
    return value[design, 0] if isinstance(value, np.ndarray) and value.ndim else value


def shape_of(annotation: Any) -> Shape | None:
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else None


def has_designs(array: Array, shape: Shape) -> bool:
    return array.ndim > len(shape.sizes) + (shape.element == "lanes")


class EntryPoint(NamedTuple):
    """A kernel that Python calls: a function, or a method of `cls`."""

    function: Callable[..., Any]
    cls: type | None = None


@remembered
def fields_of(owner: Any) -> dict[str, Any]:
    """The annotations of a class's fields or of an entry point's parameters, in their order."""
    if isinstance(owner, EntryPoint):
        return ({"self": owner.cls} if owner.cls else {}) | fields_of(owner.function)
    if isinstance(owner, type) and issubclass(owner, ctypes.Structure):
        return {name: float if kind is ctypes.c_double else int for name, kind, *_ in owner._fields_}
    return {name: kind for name, kind in get_type_hints(owner, include_extras=True).items() if name != "return"}


@remembered
def words_of(annotation: Any) -> str:
    """The words of a field, as a format for the `struct` module."""
    if shape := shape_of(annotation):
        return "q" * (1 + len(shape.sizes))
    if get_origin(annotation) is tuple:
        return "".join(map(words_of, get_args(annotation)))
    return "d" if annotation in (float, Any) else "qq" if get_origin(annotation) in (RowTable, Designs) else "q"


@remembered
def virtual_methods(cls: Any) -> list[Callable[..., Any]]:
    """The abstract methods of an interface; none for any other class."""
    return [method for method in vars(cls).values() if getattr(method, "__isabstractmethod__", False)]


@remembered
def layout_of(owner: Any) -> str:
    """The words of all the fields."""
    return "".join(map(words_of, fields_of(owner).values()))
