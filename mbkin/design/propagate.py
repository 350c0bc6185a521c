"""Design propagation (Zou, Abdel-Malek and Wang): change a dimension, and close the loops again by the least change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.diagnosis import joint_gap
from mbkin.assembly.prepared_problem import Cut, cut_names
from mbkin.design.free_variables import Variable, freed_weights
from mbkin.design.loop_closure import ClosureState, LoopClosure
from mbkin.design.tree_jacobian import TreeJacobian
from mbkin.errors import ConflictError, ModelError, listing
from mbkin.formulations.base import tolerances_of
from mbkin.formulations.registry import topology_of
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.inputs import one_number
from mbkin.linkage.design_variants import variant
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.parameters import number_at
from mbkin.linkage.pose import scalar_values
from mbkin.linkage.redraw import posed
from mbkin.linkage.units import gap_text
from mbkin.mechanism import Mechanism, checked
from mbkin.model.parameter_paths import Parameter, parse_changes, unit_of_parameter
from mbkin.notebook import Shown


class Change(NamedTuple):
    """A number before and after, in the model's units. Its `role` is "changed" or "freed"."""

    name: str
    role: str
    unit: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Propagation(Shown):
    """The assembled `mechanism` after the change, the `original` as built, and the joints that were `cut`.

    `residual` is the paper's |Φ|: in the length unit and radians, with a distance constraint as dᵀd − l².
    """

    mechanism: Mechanism
    original: Mechanism
    cut: tuple[str, ...]
    iterations: int
    residual: float
    changes: tuple[Change, ...]
    coordinates: dict[str, float]

    def value(self, name: str) -> float | Array:
        """The new value of a parameter, a measure, or a coordinate of the tree: `cross.turn1`, a ball's `strut.e0`."""
        own = [value for key, value in self.coordinates.items() if name in (key, key.partition(".")[0])]
        try:
            return self.mechanism.value(name)
        except ModelError:
            if name in self.mechanism.measures:
                return float(linkage_of(self.mechanism).gauges[name].drawn)
            if not own:
                raise
        return own[0] if len(own) == 1 else np.array(own)

    def to_dataframe(self) -> DataFrame:
        """The before-and-after table."""
        table = dataframe(self.changes, columns=Change._fields)
        return table.assign(change=table["after"] - table["before"])

    def __repr__(self) -> str:
        table = self.to_dataframe().to_string(index=False, float_format="{:.6g}".format)
        return f"{table}\nClosed in {self.iterations} iterations to {self.residual:.2g}, with {listing(self.cut)} cut."


def propagate(
    mechanism: Mechanism,
    changes: Mapping[str, Any],
    *,
    free: Any = "coordinates",
    weights: Mapping[str, float] | None = None,
    cut: Cut = None,
    tolerance: float | None = None,
) -> Propagation:
    """Apply changes to the mechanism as built, and close its loops again by minimum-norm steps in what is `free`.

    `free` names parameter paths, joints (their coordinates), single coordinates such as `cross.turn1`, and the groups
    "coordinates", "positions", "orientations" and "lengths". Each step minimises Σ weight × change², in the length unit
    and radians. It stops at rounding level, or as the paper does once |Φ| is below a `tolerance`.
    """
    built = checked(mechanism).as_built()
    after = built.replace(changes)  # refuses what is not valid
    parts = [part for parameter in parse_changes(built, changes) for part in parameter.components()]
    undriven = variant(built, {}, ())
    tree = TreeJacobian(undriven, topology_of(undriven, cut_names(cut)))
    freed = freed_weights(built, tree, free, {} if weights is None else weights, set(parts))
    limits, enough = tolerances_of(undriven), -1.0 if tolerance is None else one_number("tolerance", tolerance)
    closure = LoopClosure(after, undriven.drawing, tree, freed, limits, enough)
    state = closure.solve()
    _check_closed(built, tree, state, limits.slack, state.papers_residual < enough)

    values = closure.design(state.x)
    result = after.replace({str(key): value for key, value in _normalised(after, values).items()})
    scalars = scalar_values(state.linkage, state.pose) | {
        f"{k.owner}.{k.name}": q for k, q in zip(tree.drawn, state.x / closure.gains, strict=False)
    }
    result = posed(result, state.pose.frames, scalars, variant(after, values, None, undriven.drawing))
    coordinates, table = _table(built, tree, closure, state, freed, parts)
    return Propagation(result, built, tree.topology.cut, closure.iterations, state.papers_residual, table, coordinates)


def _normalised(built: Mechanism, values: dict[Parameter, float]) -> dict[Parameter, float]:
    """Freed Euler parameters drift from unit length, which does not change the frame that they give."""
    values = dict(values)
    for whole in {key.whole for key in values if len(key.axes) == 4}:
        parts = {part: values.get(part, number_at(built, part)) for part in whole.components()}
        values |= {part: value / float(np.linalg.norm([*parts.values()])) for part, value in parts.items()}
    return values


def _check_closed(built: Mechanism, tree: TreeJacobian, state: ClosureState, slack: float, close_enough: bool) -> None:
    linkage, scale = state.linkage, state.linkage.drawing.scale
    gaps = {name: joint_gap(linkage, linkage.joints[name], state.pose) for name in tree.topology.cut}
    is_closed = close_enough or np.abs(state.residual).max(initial=0.0) <= slack
    left = {name: gap for name, gap in gaps.items() if (gap[1] > 1.0 if is_closed else max(gap) > slack)}
    if is_closed and not left:
        return
    parts = [f"{name!r} by {gap_text(linkage, *gap, slack, slack)}" for name, gap in left.items()]
    raise ConflictError(
        f"What is freed cannot absorb the change. Left open: {', '.join(parts) or listing(built.couplings)}. "
        "Free more coordinates, points, orientations or lengths.",
        joints=list(left) or list(built.couplings),
        drivers=(),
        gap=scale.length * max((length for length, _ in left.values()), default=0.0),
    )


def _table(
    built: Mechanism,
    tree: TreeJacobian,
    closure: LoopClosure,
    state: ClosureState,
    freed: dict[Variable, float],
    changed: list[Parameter],
) -> tuple[dict[str, float], tuple[Change, ...]]:
    """Every coordinate afterwards, and the rows of the before-and-after table."""
    units, centre = built.units, dict(zip("xyz", state.linkage.drawing.scale.centre, strict=True))
    rows = [
        Change(
            str(key).partition(".")[2],
            "changed" if key in changed else "freed",
            unit_of_parameter(built, key),
            number_at(built, key),
            value,
        )
        for key, value in ({key: number_at(closure.after, key) for key in changed} | closure.design(state.x)).items()
    ]
    coordinates = {}
    for key, before, after in zip(tree.drawn, closure.start, state.x, strict=False):
        is_euler, shift = key.name.startswith("e"), centre.get(key.name, 0.0)
        unit, gain = (
            ("", 1.0) if is_euler else (units.length, 1.0) if key.is_length else (units.angle, units.per_radian)
        )
        name = f"{key.owner}.{key.name}"
        coordinates[name] = float(gain * after + shift)
        if key in freed:
            rows.append(Change(name, "freed", unit, float(gain * before + shift), coordinates[name]))
    return coordinates, tuple(rows)
