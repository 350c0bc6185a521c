"""Targets against a design: each one's curves and its band, and whether it is met."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mbkin.design import output_selection as out
from mbkin.design.curve_fit import Curves, Objective
from mbkin.design.targets import Target, as_targets
from mbkin.errors import InputError, ModelError
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.motions import Motion
from mbkin.notebook import Shown

_MARGIN = 0.05  # of a band's half-width: the search aims this far inside it


def swept_for(design: Any, target: Target) -> Swept:
    """A design is a Mechanism, or a suspension, which chooses the mechanism that takes the target's inputs."""
    motion = target.over if isinstance(target.over, str) else {**target.at, **target.over}
    if isinstance(design, Mechanism) or not hasattr(design, "swept"):
        inputs = motion if isinstance(motion, str) else Motion(drive=motion, grid=target.grid)
        return Swept(design, inputs, on_failure="mask")
    if isinstance(motion, str):
        raise InputError(f"a suspension has no motion {motion!r}. Give 'over' its inputs, such as bump.")
    return design.swept(grid=target.grid, on_failure="mask", **motion)


class CheckedTarget(NamedTuple):
    """`values`, `low` and `high` are (rows, outputs). An output without its side stands for each wheel's or axle's."""

    name: str
    target: Target
    outputs: tuple[str, ...]
    unit: str
    curves: Curves
    values: Array
    low: Array
    high: Array
    result: Result

    @property
    def miss(self) -> float:
        """How far it strays outside its band; NaN if a pose is out of reach or has no value."""
        return float(np.max(np.maximum(np.maximum(self.low - self.values, self.values - self.high), 0.0)))

    @property
    def met(self) -> bool:
        return self.miss <= 1e-9 * self.scale

    @property
    def scale(self) -> float:
        """Its tolerance. A range has its half-width, and one limit alone a tenth of its size."""
        half = np.mean(self.high - self.low) / 2
        limit = np.abs(np.where(np.isfinite(self.low), self.low, self.high)).max()
        return self.target.tolerance or float(half if np.isfinite(half) else limit / 10 or 1.0)

    def objective(self, is_centred: bool) -> Objective:
        """If it `is_centred`, the search aims at the value itself, and a curve weighs as much as a single pose."""
        is_range = self.target.low is not None or self.target.high is not None
        inset = np.minimum((self.high - self.low) / 2, self.scale) * (1.0 if is_centred and not is_range else _MARGIN)
        weight = np.array(1 / (self.scale * np.sqrt(self.values.size if is_centred else 1.0)))
        return Objective(self.curves, self.low + inset, np.maximum(self.high - inset, self.low + inset), weight)

    @property
    def wanted(self) -> str:
        """In words."""
        own = self.target
        value, low, high = (
            "the curve" if len(x or ()) > 1 else f"{(x or [0])[0]:g}" for x in (own.value, own.low, own.high)
        )
        if own.low or own.high:
            return f"{low} to {high}" if own.low and own.high else f"at least {low}" if own.low else f"at most {high}"
        return f"{value if own.value else 'a change of'} ± {own.tolerance:g}"


def band_of(target: Target, shape: tuple[int, ...]) -> Iterator[Array]:
    is_range, tolerance = target.low or target.high, target.tolerance or 0.0
    for curve, sign in ((target.low, -1), (target.high, 1)):
        numbers = np.array(curve or [sign * np.inf]) if is_range else np.add(target.value or [0.0], sign * tolerance)
        if len(numbers) not in (1, shape[0]):
            raise InputError(f"its curve has {len(numbers)} values, but its motion has {shape[0]} poses")
        yield np.broadcast_to(numbers[:, None], shape)


def _checked(design: Any, name: str, target: Target) -> CheckedTarget:
    swept = swept_for(design, target)
    mechanism, metrics = swept.mechanism, metrics_of(swept.mechanism)
    is_own = target.output in metrics or target.output in mechanism.measures
    of = [] if is_own else [own for own, metric in metrics.items() if metric.quantity == target.output]
    labels, units = out.labels_of(out.wanted(mechanism, of := of or [target.output], "output"))
    keeps = target.keeps_drawn_value
    if keeps and not target.over and not target.at:
        raise InputError("it needs a 'value', or a motion 'over' which to keep its own")
    inputs = dict(swept.result.inputs)
    curves = Curves(inputs, of, {own: linkage_of(mechanism).gauges[own].drawn for own in inputs} if keeps else None)
    values = curves.values(mechanism)[0]
    low, high = band_of(target, values.shape)
    return CheckedTarget(name, target, labels, units[0], curves, values, low, high, swept.result)


@dataclass(frozen=True, eq=False)
class TargetCheck(Shown):
    """A `design`, which is a Mechanism or a suspension, and its `targets` by name.

    From `optimize` it also has the check of the `start`, and the `parameters` that were moved.
    """

    design: Any
    targets: dict[str, CheckedTarget]
    start: "TargetCheck | None" = None
    parameters: "DataFrame | None" = None
    search: str = ""  # how it ended

    @property
    def mechanism(self) -> Mechanism:
        return getattr(self.design, "mechanism", self.design)

    @property
    def met(self) -> bool:
        return all(target.met for target in self.targets.values())

    @property
    def message(self) -> str:
        misses = [
            f"{name!r} by {own.miss:.3g} {own.unit}".strip()
            if own.miss > 0
            else f"{name!r}, which has no value in some poses"
            for name, own in self.targets.items()
            if not own.met
        ]
        return f"{'NOT met: ' + ', '.join(misses) if misses else 'Every target is met'}. {self.search}".strip()

    def to_dataframe(self) -> DataFrame:
        """A row for each target, with the least and the greatest of what it got."""
        extremes = np.fmin, np.fmax
        rows = [
            (name, own.target.output, own.unit, own.wanted, *(f.reduce(own.values, None) for f in extremes), own.met)
            for name, own in self.targets.items()
        ]
        return dataframe(rows, columns=["target", "output", "unit", "wanted", "least", "greatest", "met"])

    def __repr__(self) -> str:
        tables = (table for table in (self.parameters, self.to_dataframe()) if table is not None)
        return "\n\n".join(
            [self.message, *(own.to_string(index=False, float_format="{:.5g}".format) for own in tables)]
        )


def check_targets(design: Any, targets: Any) -> TargetCheck:
    """Whether a mechanism or a suspension meets each of some `Targets`, or those of a file, a list or a mapping."""
    if (stated := as_targets(targets)) is None:
        raise InputError("targets must be Targets, the path of their file, or a list or mapping of Target")
    found = {}
    for name, target in stated.targets.items():
        try:
            found[name] = _checked(design, name, target)
        except (InputError, ModelError) as error:
            raise InputError(f"the target {name!r}: {error}") from None
    return TargetCheck(design, found)
