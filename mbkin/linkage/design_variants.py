"""A mechanism with other parameter values, as a Linkage: one for a batch of designs, or one that holds derivatives."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array, Vec, add, cross, dot, scale
from mbkin.joints.basic_constraints import Basic
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import Linkage, link, linkage_of
from mbkin.linkage.parameters import changed
from mbkin.model.description import Description
from mbkin.model.parameter_paths import Parameter

_IMAGINARY = 1e-100  # so small that its square is nothing, and the derivative exact


def variant(
    mechanism: Description,
    values: Mapping[Parameter, Any],
    drivers: Sequence[str] | None = None,
    drawing: Drawing | None = None,
) -> Linkage:
    """The linkage of `mechanism.replace(values)`, in the scale of its own drawing or another. Values may be arrays."""
    draft, drawing = changed(mechanism, values), drawing or linkage_of(mechanism).drawing
    with np.errstate(all="ignore"):  # a design that is not valid comes out as NaN
        return link(draft, drawing.redrawn(draft), mechanism.drivers if drivers is None else drivers)


def independent_groups(parameters: Sequence[Parameter]) -> list[list[int]]:
    """The parameters' numbers, in groups within which naming one does not change what another does.

    To name a length is to state it, and it then stops following the points. To name a body's point unshares it.
    """
    groups: dict[str, list[int]] = {}
    for index, parameter in enumerate(parameters):
        groups.setdefault(parameter.names[1] if parameter.section == "joints" else parameter.section, []).append(index)
    return list(groups.values())


class Derivatives:
    """Every number of a variant's linkage with its exact derivatives `by` some parameters. Rates have those last.

    A parameter that is not among the `values` is left as the model has it, and its rates are zero.
    """

    def __init__(
        self,
        mechanism: Description,
        values: Mapping[Parameter, float],
        by: Sequence[Hashable],
        drivers: Sequence[str] | None = None,
        drawing: Drawing | None = None,
    ) -> None:
        self.count = len(by)
        self.seeds = 1j * _IMAGINARY * np.eye(self.count)
        seeds = dict(zip(by, self.seeds, strict=True))
        seeded = {key: value + seeds[key] if key in seeds else value for key, value in values.items()}
        self.linkage = variant(mechanism, seeded, drivers, drawing)

    def rate(self, number: Any) -> Array:
        return number.imag / _IMAGINARY if isinstance(number, np.ndarray) and number.ndim else np.zeros(self.count)

    def rates(self, vector: Vec) -> Array:
        return np.array([self.rate(component) for component in vector])

    def turn(self, a: Vec, b: Vec) -> Array:
        """The small rotation δξ of a unit vector, and of a second one square to it if there is one."""
        if not any(isinstance(component, np.ndarray) for component in (*a, *b)):
            return np.zeros((3, self.count))
        first, second = (tuple(np.real(component) for component in vector) for vector in (a, b))
        swing = cross(first, tuple(self.rates(a)))
        return np.array(add(swing, scale(dot(tuple(self.rates(b)), cross(first, second)), first)))

    def row(self, row: Basic) -> Array:
        """A row's rates: δp, δq, two δξ, value, ratio and length."""
        numbers = [self.rate(number) for number in (row.value, row.ratio, row.length)]
        return np.vstack(
            [self.rates(row.p), self.rates(row.q), self.turn(row.a, row.b), self.turn(row.c, row.e), *numbers]
        )

    def rows(self, rows: Sequence[Basic]) -> Array:
        return np.array([self.row(row) for row in rows]).reshape(len(rows), 15, self.count)

    def couplings(self) -> Array:
        """The rates of the couplings' residuals."""
        couplings = self.linkage.couplings
        return np.array([-self.rate(coupling.value) for coupling in couplings]).reshape(len(couplings), self.count)
