"""Design propagation (Zou, Abdel-Malek and Wang): change a dimension, and close the loops again by the least change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mbkin.analysis.diagnosis import joint_gap
from mbkin.analysis.inputs import column
from mbkin.analysis.problem import Cut, checked, cut_names, scalar_values
from mbkin.analysis.twists import Pose, tolerances_of
from mbkin.design.tree_jacobian import Coordinate, Tree
from mbkin.design.variants import Derivatives, names_of, number_at, unit_of_parameter, variant
from mbkin.errors import ConflictError, InputError, ModelError, listing, unknown_name
from mbkin.formulations.registry import topology_of
from mbkin.geometry.vectors import Array
from mbkin.joints.basic import Kind
from mbkin.model.linkage import Linkage, linkage_of
from mbkin.model.mechanism import Mechanism
from mbkin.model.parameters import Parameter, all_paths, parse, parse_changes
from mbkin.model.redraw import posed
from mbkin.notebook import Shown

if TYPE_CHECKING:
    import pandas as pd

GROUPS = ("coordinates", "positions", "orientations", "lengths")
_MOST_ITERATIONS = 200
_FOLLOWS = 1e-6  # the weight of a cut joint's coupled coordinate, which has no say of its own

Variable = Coordinate | Parameter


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
        """A parameter, a measure, or a tree joint's coordinate (`pivot`, `cross.turn1`, a ball's `strut.e0`),
        afterwards.
        """
        own = [value for key, value in self.coordinates.items() if name in (key, key.partition(".")[0])]
        try:
            return self.mechanism.value(name)
        except ModelError:
            if name in self.mechanism.measures:
                return float(linkage_of(self.mechanism).gauges[name].drawn)
            if not own:
                raise
        return own[0] if len(own) == 1 else np.array(own)

    def to_dataframe(self) -> pd.DataFrame:
        """The before-and-after table."""
        import pandas as pd

        table = pd.DataFrame(self.changes, columns=Change._fields)
        return table.assign(change=table["after"] - table["before"])

    def __repr__(self) -> str:
        table = self.to_dataframe().to_string(index=False, float_format="{:.6g}".format)
        return f"{table}\nClosed in {self.iterations} iterations to {self.residual:.2g}, with {listing(self.cut)} cut."


def _group(mechanism: Mechanism, tree: Tree, name: str) -> list[Variable]:
    joints = mechanism.joints
    if name == "coordinates":
        return list(tree.drawn)
    if name == "positions":
        wholes = [
            Parameter("bodies", end) for joint in joints.values() for end in zip(joint.bodies, joint.ends, strict=True)
        ]
    elif name == "orientations":
        wholes = [
            Parameter("joints", (key, f"frame{side}"))
            for key in joints
            if joints[key].given_frames()
            for side in (1, 2)
        ]
    else:
        wholes = [Parameter("joints", (key, "length")) for key in joints if "length" in joints[key].length_keys]
    return [part for whole in wholes for part in whole.components()]


def _variables(mechanism: Mechanism, tree: Tree, name: str, held: set[Parameter]) -> list[Variable]:
    """What a name in `free` or `weights` stands for. A group leaves out what was changed."""
    if name in GROUPS:
        return [variable for variable in _group(mechanism, tree, name) if variable not in held]
    own = name.removeprefix("joints.")
    coordinates: list[Variable] = [key for key in tree.drawn if own in (key.owner, f"{key.owner}.{key.name}")]
    is_joint = own in mechanism.joints or bool(coordinates)
    if is_joint and name in mechanism.points:
        raise InputError(f"free: {name!r} is ambiguous. Write 'points.{name}' or 'joints.{name}'.")
    if is_joint:
        return coordinates  # a cut joint has none, for it is always free to move
    try:
        return [*parse(mechanism, name).components()]
    except ModelError as error:
        if "ambiguous" in error.problem:
            raise
        raise InputError(
            unknown_name("thing to free", name, [*GROUPS, *mechanism.joints, *all_paths(mechanism)])
        ) from None


class _Closure:
    """The equations in the freed variables, which are in the model's length unit and in radians."""

    def __init__(
        self, built: Mechanism, tree: Tree, changed: dict[Parameter, float], weights: dict[Variable, float]
    ) -> None:
        self.built, self.tree, self.length = built, tree, linkage_of(built).drawing.scale.length
        self.parameters = [variable for variable in weights if isinstance(variable, Parameter)]
        self.values = {parameter: number_at(built, parameter) for parameter in self.parameters} | changed
        every = [*tree.drawn, *self.parameters]
        self.gains = np.array([self.length if isinstance(v, Coordinate) and v.is_length else 1.0 for v in every])
        self.start = np.array([*tree.drawn.values(), *(self.values[p] for p in self.parameters)]) * self.gains
        self.ease = np.array([weights[variable] ** -0.5 if variable in weights else 0.0 for variable in every])
        self.balls = [first for first in tree.balls if self.ease[first : first + 4].any()]

    def design(self, x: Array) -> dict[Parameter, float]:
        return self.values | dict(zip(self.parameters, x[len(self.tree.drawn) :].tolist(), strict=True))

    def at(self, x: Array) -> _State:
        values, count = self.design(x), len(self.tree.drawn)
        linkage, rates = variant(self.built, values, ()), Derivatives(self.built, values, self.parameters, ())
        pose, twists, residual, jacobian = self.tree.linearise(linkage, (x / self.gains)[:count], rates)
        sizes = [_papers_scale(row.kind, row.length, self.length) for row in twists.rows]
        norms = np.zeros((len(self.balls), len(x)))
        for row, first in zip(norms, self.balls, strict=True):
            row[first : first + 4] = x[first : first + 4]
        residual = np.concatenate([residual, (norms @ x - 1) / 2])  # eq. 41
        papers = residual * [*sizes, *[1.0] * len(linkage.relations), *[2.0] * len(norms)]
        return _State(
            x, linkage, pose, residual, np.vstack([jacobian / self.gains, norms]), float(np.linalg.norm(papers))
        )

    def step(self, state: _State) -> _State | None:
        """The Moore-Penrose step. Only if that does not help is it damped, and None if nothing helps."""
        left, singular, right = np.linalg.svd(state.jacobian * self.ease, full_matrices=False)
        largest, cost = singular.max(initial=0.0), np.linalg.norm(state.residual)
        for damping in (0.0, *np.geomspace(1e-6, 1e3, 10)) if largest else ():
            gains = singular * (singular > 1e-11 * largest) / (singular**2 + (damping * largest) ** 2 + 1e-300)
            x = state.x - self.ease * (right.T @ (gains * (left.T @ state.residual)))
            lengths = (
                value for key, value in self.design(x).items() if key.section == "joints" and key.names[1] == "length"
            )
            if all(value > 0 for value in lengths) and np.linalg.norm((trial := self.at(x)).residual) < cost * (
                1 - 1e-9
            ):
                return trial
        return None


class _State(NamedTuple):
    x: Array
    linkage: Linkage
    pose: Pose
    residual: Array
    jacobian: Array
    papers_residual: float


def _papers_scale(kind: Kind, link: float, length: float) -> float:
    """What turns one of our equations into the paper's."""
    if kind in (Kind.DISTANCE, Kind.SLID_DISTANCE):
        return 2 * link * length**2
    return length if kind == Kind.DOT2 else 1.0


def _weights(
    built: Mechanism, tree: Tree, free: Any, weights: Mapping[str, float], held: set[Parameter]
) -> dict[Variable, float]:
    freed = {variable: 1.0 for name in names_of("free", free) for variable in _variables(built, tree, str(name), held)}
    for name, weight in weights.items():
        number, variables = column(f"weights: {name!r}", weight), _variables(built, tree, str(name), held)
        if len(number) != 1 or number[0] <= 0 or not any(variable in freed for variable in variables):
            raise InputError(f"weights: {name!r} must be something that is freed, and its weight one positive number")
        freed.update({variable: float(number[0]) for variable in variables if variable in freed})
    racks = {name for name, joint in built.joints.items() if "slide" in joint.length_keys}
    return freed | {key: _FOLLOWS for key in list(tree.drawn)[tree.in_tree :] if key.owner not in racks}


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
    tree = Tree(undriven, topology_of(undriven, cut_names(cut)))
    freed = _weights(built, tree, free, weights or {}, set(parts))
    closure = _Closure(built, tree, {part: number_at(after, part) for part in parts}, freed)

    state, iterations, limits = closure.at(closure.start), 0, tolerances_of(undriven)
    enough = -1.0 if tolerance is None else float(column("tolerance", tolerance)[0])
    while np.abs(state.residual).max(initial=0.0) > 0.1 * limits.precision and state.papers_residual >= enough:
        if iterations == _MOST_ITERATIONS or (better := closure.step(state)) is None:
            break
        state, iterations = better, iterations + 1
    _check_closed(built, tree, state, limits.slack, state.papers_residual < enough)

    values = closure.design(state.x)
    result = built.replace({str(key): value for key, value in _normalised(built, values).items()})
    scalars = scalar_values(state.linkage, state.pose) | {
        f"{k.owner}.{k.name}": q for k, q in zip(tree.drawn, state.x / closure.gains, strict=False)
    }
    result = posed(result, state.pose.frames, scalars, variant(built, values))
    coordinates, table = _table(built, tree, closure, state, freed, parts)
    return Propagation(result, built, tree.topology.cut, iterations, state.papers_residual, table, coordinates)


def _normalised(built: Mechanism, values: dict[Parameter, float]) -> dict[Parameter, float]:
    """Freed Euler parameters drift from unit length, which does not change the frame that they give."""
    values = dict(values)
    for whole in {key.whole for key in values if len(key.axes) == 4}:
        parts = {part: values.get(part, number_at(built, part)) for part in whole.components()}
        values |= {part: value / float(np.linalg.norm([*parts.values()])) for part, value in parts.items()}
    return values


def _check_closed(built: Mechanism, tree: Tree, state: _State, slack: float, close_enough: bool) -> None:
    linkage, scale = state.linkage, state.linkage.drawing.scale
    gaps = {name: joint_gap(linkage, linkage.joints[name], state.pose) for name in tree.topology.cut}
    is_closed = close_enough or np.abs(state.residual).max(initial=0.0) <= slack
    left = {name: gap for name, gap in gaps.items() if (gap[1] > 1.0 if is_closed else max(gap) > slack)}
    if is_closed and not left:
        return
    units, parts = built.units, []
    for name, (length, angle) in left.items():
        sizes = [f"{length * scale.length:.4g} {units.length}"] * (length > slack)
        parts.append(
            f"{name!r} by {' and '.join(sizes + [f'{angle * scale.angle:.4g} {units.angle}'] * (angle > slack))}"
        )
    raise ConflictError(
        f"What is freed cannot absorb the change. Left open: {', '.join(parts) or listing(built.couplings)}. "
        "Free more coordinates, points, orientations or lengths.",
        joints=list(left) or list(built.couplings),
        drivers=(),
        gap=scale.length * max((length for length, _ in left.values()), default=0.0),
    )


def _table(
    built: Mechanism,
    tree: Tree,
    closure: _Closure,
    state: _State,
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
        for key, value in sorted(closure.design(state.x).items(), key=lambda item: item[0] not in changed)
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
