"""What the names in `propagate`'s `free` and `weights` stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mbkin.design.tree_jacobian import Coordinate, TreeJacobian
from mbkin.errors import InputError, ModelError, names_of, unknown_name
from mbkin.kinematics.inputs import column
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter, all_paths, parse

GROUPS = ("coordinates", "positions", "orientations", "lengths")
_FOLLOWS = 1e-6  # the weight of a cut joint's coupled coordinate, which has no say of its own

Variable = Coordinate | Parameter


def _group(mechanism: Mechanism, tree: TreeJacobian, name: str) -> list[Variable]:
    joints = mechanism.joints
    if name == "coordinates":
        return list(tree.drawn)
    if name == "positions":
        wholes = [Parameter("bodies", end) for joint in joints.values() for end in joint.attachments]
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


def _is_held(variable: Variable, held: set[Parameter]) -> bool:
    """Whether it was changed: by its own path, as a shared point, or by way of its joint's axis."""
    if isinstance(variable, Coordinate):
        return False
    name, key = variable.names
    if variable.section == "bodies":
        return variable in held or Parameter("points", (key,), variable.component) in held
    axes = {Parameter("joints", (name, axis)) for axis in ("axis", f"axis{key[-1]}")} if key.startswith("frame") else ()
    return variable in held or any(other.whole in axes for other in held)


def _variables(mechanism: Mechanism, tree: TreeJacobian, name: str, held: set[Parameter]) -> list[Variable]:
    """What a name in `free` or `weights` stands for. A group leaves out what was changed."""
    if name in GROUPS:
        return [variable for variable in _group(mechanism, tree, name) if not _is_held(variable, held)]
    own = name.removeprefix("joints.")
    coordinates: list[Variable] = [key for key in tree.drawn if own in (key.owner, f"{key.owner}.{key.name}")]
    is_joint = own in mechanism.joints or bool(coordinates)
    if is_joint and name in mechanism.points:
        raise InputError(f"free: {name!r} is ambiguous. Write 'points.{name}' or 'joints.{name}'.")
    if is_joint:
        return coordinates  # a cut joint has none, for it is always free to move
    try:
        return [part for side in parse(mechanism, name).sides() for part in side.components()]
    except ModelError as error:
        if "ambiguous" in error.problem:
            raise
        raise InputError(
            unknown_name("thing to free", name, [*GROUPS, *mechanism.joints, *all_paths(mechanism)])
        ) from None


def freed_weights(
    built: Mechanism, tree: TreeJacobian, free: Any, weights: Mapping[str, float], held: set[Parameter]
) -> dict[Variable, float]:
    """Each variable that may change, with its weight."""
    if not isinstance(weights, Mapping):
        raise InputError("weights must map what is freed to numbers, such as {'crank.B': 10}")
    freed = {variable: 1.0 for name in names_of("free", free) for variable in _variables(built, tree, str(name), held)}
    for name, weight in weights.items():
        number, variables = column(f"weights: {name!r}", weight), _variables(built, tree, str(name), held)
        if len(number) != 1 or number[0] <= 0 or not any(variable in freed for variable in variables):
            raise InputError(f"weights: {name!r} must be something that is freed, and its weight one positive number")
        freed.update({variable: float(number[0]) for variable in variables if variable in freed})
    racks = {name for name, joint in built.joints.items() if "slide" in joint.length_keys}
    return freed | {key: _FOLLOWS for key in list(tree.drawn)[tree.in_tree :] if key.owner not in racks}
