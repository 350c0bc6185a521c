"""Vectors that are linear in the unknown points, and equations that are sums of their dot products."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from mbkin.geometry.batch_numbers import greatest
from mbkin.geometry.vectors import ZERO, Array, Vec, X, Y, Z, add, dot, scale

_NEGLIGIBLE = 1e-13


@dataclass(eq=False, slots=True)
class Form:
    """`constant` + Σ weight × the three unknowns that start at a column."""

    parts: tuple[tuple[int, float], ...] = ()
    constant: Vec = ZERO
    __array_ufunc__ = None  # so that an array of factors, one for each design, also comes to __rmul__

    def __add__(self, other: Form) -> Form:
        weights = dict(self.parts)
        for column, weight in other.parts:
            weights[column] = weights.get(column, 0.0) + weight
        parts = tuple(
            (column, weights[column]) for column in sorted(weights) if greatest(weights[column]) > _NEGLIGIBLE
        )
        return Form(parts, self.constant if other.constant is ZERO else add(self.constant, other.constant))

    def __rmul__(self, factor: float) -> Form:
        constant = ZERO if self.constant is ZERO else scale(factor, self.constant)
        return Form(tuple((column, factor * weight) for column, weight in self.parts), constant)

    def __sub__(self, other: Form) -> Form:
        return self + -1.0 * other


UNIT = Form(constant=X)


class Factor(IntEnum):
    """What a term's dot product is multiplied by."""

    ONE = 0
    SCALAR = 1
    SQUARE = 2
    COSINE = 3
    SINE = 4
    RATE = 5  # no equation in positions: the left vector's rate is square to the right vector


class Term(NamedTuple):
    """coefficient × factor(s) × left·right, where s = value + ratio × a scalar of the linkage (by name) or a column."""

    coefficient: float
    left: Form = UNIT
    right: Form = UNIT
    factor: Factor = Factor.ONE
    scalar: str | int | None = None
    value: float = 0.0
    ratio: float = 1.0


@dataclass
class PointEquations:
    """The unknowns and equations written so far. `readers` read each unknown off a set of body poses."""

    size: int = 0
    readers: list[Callable[[Array], tuple[float, ...]]] = field(default_factory=list)
    rows: list[tuple[Term, ...]] = field(default_factory=list)

    def new_vector(self, read: Callable[[Array], Vec]) -> Form:
        self.readers.append(read)
        self.size += 3
        return Form(((self.size - 3, 1.0),))

    def new_scalar(self, read: Callable[[Array], float]) -> int:
        self.readers.append(lambda frames: (read(frames),))
        self.size += 1
        return self.size - 1

    def require(self, *terms: Term) -> None:
        """Σ terms = 0. One that has no unknown is left out if it holds, and kept to fail if it does not."""
        constant = not any(term.left.parts or term.right.parts or term.factor != Factor.ONE for term in terms)
        if (
            not constant
            or greatest(sum(t.coefficient * dot(t.left.constant, t.right.constant) for t in terms)) > _NEGLIGIBLE
        ):
            self.rows.append(terms)

    def require_zero(self, form: Form) -> None:
        for axis in (X, Y, Z):
            self.require(Term(1.0, Form(constant=axis), form))
