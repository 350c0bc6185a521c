"""What a design should do, as the user states it: values, curves and ranges, each at a pose or over a motion."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from mbkin.io.text import PathLike
from mbkin.mechanism import read_model, write_model
from mbkin.model.forces import Positive
from mbkin.model.motions import DriverValues
from mbkin.model.parts import is_list
from mbkin.schema import Frozen, FrozenDict, Named, Number, Pair, Table, Vector, fault

_Curve = Annotated[tuple[Number, ...], Field(min_length=1), BeforeValidator(lambda x: x if is_list(x) else [x])]


class Target(Frozen):
    """An `output` should have a `value` within a `tolerance`, or lie from `low` to `high`. Each may be a curve.

    With only a tolerance, it should keep the value that it has as drawn. It holds `at` one pose, by default the drawn
    one, or `over` a motion: the drivers' values, which `grid` combines, or one of the model's motions by name.
    """

    output: str
    value: _Curve | None = None
    low: _Curve | None = None
    high: _Curve | None = None
    tolerance: Positive | None = None
    at: Named[Number] = Field(default_factory=FrozenDict)
    over: Annotated[
        Annotated[Named[DriverValues], Tag("<drivers>")] | Annotated[str, Tag("<name>")],
        Discriminator(lambda value: "<name>" if isinstance(value, str) else "<drivers>"),
    ] = Field(default_factory=FrozenDict)
    grid: bool = False

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        is_range = self.low is not None or self.high is not None
        if is_range and self.value is not None:
            raise fault(("value",), "give a 'value', or a range by 'low' and 'high', but not both")
        if not is_range and self.tolerance is None:
            raise fault((), "it needs a 'tolerance': how near is near enough. Or give a range, by 'low' and 'high'.")
        is_paired = self.low and self.high and (len(self.low) == len(self.high) or 1 in map(len, (self.low, self.high)))
        if is_paired and np.greater_equal(self.low or (), self.high or ()).any():
            raise fault(("low",), "it must be less than 'high'")
        if self.at and isinstance(self.over, str):
            raise fault(("at",), "a named motion sets every driver, so leave out 'at'")
        return self

    @property
    def keeps_drawn_value(self) -> bool:
        return self.value is None and self.low is None and self.high is None


class Targets(Frozen):
    """`targets` by name, and the parameters that may `vary` to meet them: by ± a number, or from low to high."""

    targets: Annotated[Table[Target], Field(min_length=1)]
    vary: Table[Number | Pair[Number] | Pair[Vector]] = Field(default_factory=FrozenDict)

    @classmethod
    def load(cls, path: PathLike) -> "Targets":
        """Read them from a YAML or JSON file."""
        return read_model(cls, path)

    def save(self, path: PathLike) -> None:
        write_model(self, path)


def as_targets(given: Any) -> Targets | None:
    """From a file's path, one Target, a list or a mapping of them; None for anything else."""
    if isinstance(given, str | Path):
        return Targets.load(given)
    listed = [*given.values()] if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    if isinstance(given, Targets) or not any(isinstance(one, Target) for one in listed):
        return given if isinstance(given, Targets) else None
    outputs = [getattr(one, "output", "") for one in listed]
    names = (
        f"{name} {outputs[: i + 1].count(name)}" if outputs.count(name) > 1 else name for i, name in enumerate(outputs)
    )
    return Targets(targets=dict(given if isinstance(given, Mapping) else zip(names, listed, strict=True)))
