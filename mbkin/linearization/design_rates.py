"""How the constraints change with their own geometry (Zou, table 1): Φ_s δs + Φ_ξ δξ + Φ_l δl."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.constraint_rows import NO_COLUMN, Row, arms_of, gradient_at, in_world
from mbkin.geometry.vectors import Array, Vec, dot, sub, vec
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.equations import SLID_DISTANCE
from mbkin.kernels import kernel
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.design_variants import Derivatives
from mbkin.linkage.pose import Pose
from mbkin.solver.jit.structs import RowTable


class RowChange(NamedTuple):
    """The rates of one row's numbers, in its bodies' frames. `ab` and `ce` are the small turns δξ of its directions."""

    p: Vec
    q: Vec
    ab: Vec
    ce: Vec
    value: float
    ratio: float
    length: float
    row: int = 0
    case: int = 0

    @classmethod
    def of(cls, rates: Any, row: int = 0, case: int = 0) -> "RowChange":
        """From the fifteen that `Derivatives.row` gives."""
        return cls(
            vec(rates), vec(rates[3:]), vec(rates[6:]), vec(rates[9:]), rates[12], rates[13], rates[14], row, case
        )


def row_changes(rates: Array) -> RowTable[RowChange]:
    """Those that are not zero, from rates of the shape (rows, 15, cases)."""
    places = np.argwhere(rates.any(axis=1)).tolist()
    return RowTable(RowChange.of(rates[row, :, case].tolist(), row, case) for row, case in places)


@kernel
def design_rate(row: Row, frames: Array, scalar: Any, change: RowChange) -> Any:
    """Φ's rate while the bodies and the row's scalar stand still."""
    _, by_d, by_ab, by_ce, by_s = gradient_at(row, frames, arms_of(row, frames)[2], row.value + row.ratio * scalar)
    by_points = dot(by_d, sub(in_world(frames, row.second, change.q), in_world(frames, row.first, change.p)))
    by_turns = dot(by_ab, in_world(frames, row.holder, change.ab)) + dot(by_ce, in_world(frames, row.second, change.ce))
    # Elsewhere `length` only scales the equation, which changes no solution and no Newton step.
    by_length = -change.length if row.kind == SLID_DISTANCE else 0.0
    return by_points + by_turns + by_s * (change.value + scalar * change.ratio) + by_length


def design_jacobian(jacobian: CartesianJacobian, pose: Pose, rates: Derivatives, rows: Sequence[Basic]) -> Array:
    """Φ_b, as (equations, *poses, parameters). `rows` are the Jacobian's own, as the `rates` have them.

    Many poses need a last axis of length one.
    """
    found = np.zeros((jacobian.equations, *pose.frames.shape[3:-1], rates.count))
    for own, row, stepped in zip(found, jacobian.system.rows, rows, strict=False):
        scalar = 0.0 if row.column == NO_COLUMN else pose.scalars[row.column - jacobian.body_columns]
        own += design_rate(row, pose.frames, scalar, RowChange.of(rates.row(stepped)))
    for own, coupling in zip(found[len(rows) :], rates.couplings(), strict=True):
        own += coupling
    return found
