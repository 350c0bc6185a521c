"""The independent variables of a sweep: one axis, or a grid of two drivers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.io.tables import with_unit
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.report.text import amount, plain


class Axis(NamedTuple):
    """An independent variable. Its `drivers` have equal values in every row; time and the row number have none."""

    name: str
    unit: str
    values: Array
    drivers: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return plain(with_unit(self.name, self.unit))

    def at(self, index: int) -> str:
        value = self.values[index]
        return f"{self.name} = {value if self.values.dtype.kind == 'i' else amount(value, self.unit)}"


class SweepAxes(NamedTuple):
    """`rows` has a line of row numbers along the first axis for each value of the second, or just one line.

    `moving` lists the drivers that move, each with its value in every row. `results` are the designs, by name.
    Drivers that were `released` are outputs, so they are never an axis.
    """

    axes: tuple[Axis, ...]
    rows: Array
    moving: tuple[Axis, ...]
    results: Mapping[str, Result]
    released: tuple[str, ...] = ()

    @property
    def is_grid(self) -> bool:
        return len(self.axes) == 2

    @property
    def solved(self) -> Array:
        """The rows that every design reaches."""
        if not self.results:
            return np.ones(self.rows.size, dtype=bool)
        return np.logical_and.reduce([result.solved for result in self.results.values()])

    @property
    def unplotted(self) -> list[Axis]:
        """The drivers that move but are not an axis."""
        return [driver for driver in self.moving if all(driver.drivers != axis.drivers for axis in self.axes)]


SINGLE_POSE = SweepAxes((Axis("row", "", np.zeros(1, dtype=int)),), np.zeros((1, 1), dtype=int), (), {})


def _moving(result: Result, released: tuple[str, ...]) -> list[Axis]:
    linkage = linkage_of(result.mechanism)
    groups: dict[tuple[str, bytes], list[str]] = {}
    for name, values in result.inputs.items():
        if name not in released and (values != values[0]).any():
            groups.setdefault((unit_of(linkage, name), values.tobytes()), []).append(name)
    return [Axis(" = ".join(own), unit, result.inputs[own[0]], tuple(own)) for (unit, _), own in groups.items()]


def _is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _grid(moving: list[Axis]) -> tuple[tuple[Axis, ...], Array] | None:
    """The axes and rows, if every combination of two drivers' values occurs exactly once."""
    if len(moving) != 2:
        return None
    (first, across), (second, down) = (np.unique(axis.values, return_inverse=True) for axis in moving)
    if len(first) * len(second) != len(across):
        return None
    rows = np.full((len(second), len(first)), -1)
    rows[down, across] = np.arange(len(across))
    axes = moving[0]._replace(values=first), moving[1]._replace(values=second)
    if (rows < 0).any():
        return None
    return (axes, rows) if len(first) >= len(second) else (axes[::-1], rows.T)


def sweep_axes_of(results: Mapping[str, Result], released: tuple[str, ...] = ()) -> SweepAxes:
    """The axes of the first result, which the others share."""
    result = next(iter(results.values()))
    if not len(result):
        raise InputError("the result has no rows, so there is nothing to report")
    moving, rows = _moving(result, released), np.arange(len(result))
    if grid := _grid(moving):
        return SweepAxes(*grid, tuple(moving), results, released)
    candidates = moving if result.time is None else [Axis("time", "s", result.time), *moving]
    axis = next((own for own in candidates if _is_monotonic(own.values)), Axis("row", "", rows))
    return SweepAxes((axis,), rows[None], tuple(moving), results, released)
