"""Ready inputs: ranges, grids and laws of time."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from mbkin.geometry.vectors import Array
from mbkin.model.cache import derived
from mbkin.model.parts import Units, is_list
from mbkin.schema import Frozen, Named, Number, fault

MAX_ROWS = 20_000_000


def too_many_rows(count: int) -> str:
    return f"{count:,} rows are more than the limit of {MAX_ROWS:,}"


class Range(Frozen):
    """`count` evenly spaced values from `start` to `stop`, both included."""

    start: Number
    stop: Number
    count: int

    @model_validator(mode="after")
    def _sensible_count(self) -> Self:
        if self.count > MAX_ROWS:
            raise fault(("count",), too_many_rows(self.count))
        if self.count < (1 if self.start == self.stop else 2):
            raise fault(("count",), f"a range from {self.start:g} to {self.stop:g} cannot have {self.count} value(s)")
        return self

    def __len__(self) -> int:
        return self.count

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.linspace(self.start, self.stop, self.count, dtype=dtype)


class Law(Frozen):
    """A driver's value as a function of time in seconds."""

    type: str

    def at(self, time: Array, units: Units) -> tuple[Array, Array, Array]:
        """The value and its exact first and second rates."""
        raise NotImplementedError

    def horizon(self, time: float) -> float:
        """How far on from a time an integrator may step, and not miss anything."""
        return math.inf


class Polynomial(Law):
    """c0 + c1 t + c2 t² + …"""

    type: Literal["polynomial"] = "polynomial"
    coefficients: Annotated[tuple[Number, ...], Field(min_length=1)]

    def at(self, time: Array, units: Units) -> tuple[Array, Array, Array]:
        terms = derived(self, "terms", lambda: [np.polyder(self.coefficients[::-1], order) for order in range(3)])
        return np.polyval(terms[0], time), np.polyval(terms[1], time), np.polyval(terms[2], time)


class Harmonic(Law):
    """mean + amplitude × sin(2π frequency t + phase), with the frequency in hertz and the phase in the angle unit."""

    type: Literal["harmonic"] = "harmonic"
    amplitude: Number
    frequency: Number
    phase: Number = 0.0
    mean: Number = 0.0

    def at(self, time: Array, units: Units) -> tuple[Array, Array, Array]:
        omega = 2 * np.pi * self.frequency
        angle = omega * time + self.phase / units.per_radian
        wave = self.amplitude * np.sin(angle)
        return self.mean + wave, omega * self.amplitude * np.cos(angle), -(omega**2) * wave

    def horizon(self, time: float) -> float:
        return time + 0.25 / abs(self.frequency) if self.frequency else math.inf


class Tabulated(Law):
    """The not-a-knot cubic spline through `values` at `times`. It is never extrapolated."""

    type: Literal["table"] = "table"
    times: Annotated[tuple[Number, ...], Field(min_length=2)]
    values: tuple[Number, ...]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.times) != len(self.values):
            raise fault(("values",), f"there are {len(self.values)} values for {len(self.times)} times")
        if (np.diff(self.times) <= 0).any():
            raise fault(("times",), "the times must increase")
        return self

    def at(self, time: Array, units: Units) -> tuple[Array, Array, Array]:
        from scipy.interpolate import CubicSpline

        first, last = self.times[0], self.times[-1]
        outside = np.abs(time - np.clip(time, first, last)) > 1e-12 * (last - first)
        if outside.any():
            raise fault((), f"the table runs from {first:g} to {last:g} s, and has no value at {time[outside][0]:g} s")
        spline = derived(self, "spline", lambda: CubicSpline(self.times, self.values))
        return spline(time), spline(time, 1), spline(time, 2)

    def horizon(self, time: float) -> float:
        later = bisect_right(self.times, time + 1e-12 * (self.times[-1] - self.times[0]))
        return self.times[later] if later < len(self.times) else math.inf


def _form(value: Any) -> str:
    if isinstance(value, Law) or (isinstance(value, Mapping) and "type" in value):
        return "<law>"
    if isinstance(value, Range | Mapping):
        return "<range>"
    return "<list>" if is_list(value) else "<number>"


_Range = Annotated[Range, Tag("<range>")]
_List = Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
_Law = Annotated[Annotated[Polynomial | Harmonic | Tabulated, Field(discriminator="type")], Tag("<law>")]
DriverValues = Annotated[Annotated[Number, Tag("<number>")] | _List | _Range | _Law, Discriminator(_form)]
_Times = Annotated[_List | _Range, Discriminator(lambda value: "<range>" if _form(value) == "<range>" else "<list>")]


class Rows(NamedTuple):
    """A motion as arrays, by driver."""

    values: dict[str, Array]
    rates: dict[str, Array]
    accelerations: dict[str, Array]
    time: Array | None


class Motion(Frozen):
    """What each driver does.

    Lists and ranges pair row by row, or with `grid` give every combination, last one fastest.
    """

    drive: Named[DriverValues]
    time: _Times | None = None
    grid: bool = False

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        laws = [name for name, drive in self.drive.items() if isinstance(drive, Law)]
        counts = {name: len(drive) for name, drive in self.drive.items() if isinstance(drive, Range | tuple)}
        if laws and self.time is None:
            raise fault(("drive", laws[0]), "a law of time needs the motion's 'time'")
        if self.grid and self.time is not None:
            raise fault(("grid",), "a grid has no time: leave out 'time' or 'grid'")
        if self.grid and math.prod(counts.values()) > MAX_ROWS:
            raise fault(("grid",), too_many_rows(math.prod(counts.values())))
        if self.time is not None:
            counts["time"] = len(self.time)
        if not self.grid and len(set(counts.values()) - {1}) > 1:
            lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise fault(("drive",), f"the rows do not pair up: {lengths}. For every combination, ask for a grid.")
        return self

    def rows(self, units: Units) -> Rows:
        """The drivers' values and rates, a row for each pose."""
        rows = Rows({}, {}, {}, None if self.time is None else np.asarray(self.time, dtype=float))
        for name, drive in self.drive.items():
            if isinstance(drive, Law) and rows.time is not None:
                rows.values[name], rows.rates[name], rows.accelerations[name] = drive.at(rows.time, units)
            else:
                rows.values[name] = np.atleast_1d(np.asarray(drive, dtype=float))
        if self.grid:
            columns = np.meshgrid(*rows.values.values(), indexing="ij")
            rows.values.update(zip(self.drive, (column.ravel() for column in columns), strict=True))
        return rows
