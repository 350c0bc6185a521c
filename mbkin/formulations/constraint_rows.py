"""Basic constraints and couplings as tables, for the formulations that have body frames.

Each row's gradient is given by small shifts and rotations of its two bodies. A formulation only has to say how its
coordinates shift and rotate a body.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mbkin.formulations.tables import table_of
from mbkin.geometry.frames import ALPHA, GROUND, ORIGIN, direction_jet, get, point_jet, rotation_of
from mbkin.geometry.rotations import euler_at, euler_dot, rotate
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, sub, vec
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.joints.equations import gradient, second_rate
from mbkin.kernels import inlined, kernel
from mbkin.linkage.linkage import Relation
from mbkin.solver.linalg.sparse_lu import accumulate

NO_COLUMN = -1
ROW = np.dtype(
    [(name, "i8") for name in ("kind", "first", "second", "grounded", "world", "holder", "column")]
    + [(name, "f8", 3) for name in "pqabce"]
    + [(name, "f8") for name in ("value", "ratio", "length")]
)
# A coupling is a run of terms with one `row`. Its constant is the term that has no column.
TERM = np.dtype([("row", "i8"), ("column", "i8"), ("weight", "f8")])

_DISTANCE, _HOLD = int(Kind.DISTANCE), int(Kind.HOLD)


def row_table(rows: Sequence[Basic], column: Callable[[str], int], designs: int | None = None) -> Array:
    """`holder` is the body that carries a and b."""

    def record(row: Basic) -> tuple[Any, ...]:
        bodies = row.first, row.second, row.first == GROUND, row.world, GROUND if row.world else row.first
        place = NO_COLUMN if row.scalar is None else column(row.scalar)
        return row.kind, *bodies, place, row.p, row.q, row.a, row.b, row.c, row.e, row.value, row.ratio, row.length

    return table_of([record(row) for row in rows], ROW, designs)


def term_table(
    relations: Sequence[Relation], column: Callable[[str], int], first_row: int, designs: int | None = None
) -> Array:
    terms = []
    for row, relation in enumerate(relations, first_row):
        terms.append((row, NO_COLUMN, -relation.value))
        terms += [(row, column(scalar), weight) for scalar, weight in relation.weights.items()]
    return table_of(terms, TERM, designs)


@kernel
def scalar_of(row: Any, x: Array) -> float:
    return row["value"] if row["column"] == NO_COLUMN else row["value"] + row["ratio"] * x[row["column"]]


@inlined
def row_gradient(row: Any, frames: Array, s: float) -> tuple[float, Vec, Vec, Vec, float]:
    """Φ, and its derivatives by a shift of the second body, a rotation of each about its origin, and the row's column.

    A shift of the first body has the opposite effect to one of the second.
    """
    second = rotation_of(frames, row["second"])
    first_arm, second_arm = vec(row["p"]), rotate(second, vec(row["q"]))
    if not row["grounded"]:
        first_arm = rotate(rotation_of(frames, row["first"]), first_arm)
    d = add(sub(get(frames, row["second"], ORIGIN), get(frames, row["first"], ORIGIN)), sub(second_arm, first_arm))
    a = b = c = e = ZERO
    if row["kind"] != _DISTANCE:
        holder = rotation_of(frames, row["holder"])
        a, b = rotate(holder, vec(row["a"])), rotate(holder, vec(row["b"]))
        c, e = rotate(second, vec(row["c"])), rotate(second, vec(row["e"]))
    value, by_d, by_ab, by_ce, by_s = gradient(row["kind"], a, b, c, e, d, s, row["length"])
    first_moment = add(cross(by_d, first_arm), ZERO if row["world"] else by_ab)
    return value, by_d, first_moment, add(cross(second_arm, by_d), by_ce), by_s * row["ratio"]


@kernel
def row_curvatures(rows: Array, frames: Array, x: Array, velocity: Array, out: Array) -> None:
    """Each row's second rate, for bodies that move as in `frames`. Couplings are linear, and have none."""
    for i in range(len(out)):
        out[i] = 0.0
    for i in range(len(rows)):
        row = rows[i]
        d = point_jet(frames, row["second"], vec(row["q"]))
        if row["grounded"]:
            d = sub(d[0], vec(row["p"])), d[1], d[2]
        else:
            p = point_jet(frames, row["first"], vec(row["p"]))
            d = sub(d[0], p[0]), sub(d[1], p[1]), sub(d[2], p[2])
        a = b = c = e = (ZERO, ZERO, ZERO)
        if row["kind"] != _DISTANCE:
            a, b = (
                direction_jet(frames, row["holder"], vec(row["a"])),
                direction_jet(frames, row["holder"], vec(row["b"])),
            )
            c, e = (
                direction_jet(frames, row["second"], vec(row["c"])),
                direction_jet(frames, row["second"], vec(row["e"])),
            )
        s_rate = 0.0 if row["column"] == NO_COLUMN else row["ratio"] * velocity[row["column"]]
        if row["kind"] == _HOLD:
            out[i] = dot(c[0], get(frames, row["second"], ALPHA))
        else:
            out[i] = second_rate(row["kind"], a, b, c, e, d, scalar_of(row, x), s_rate, row["length"])


@kernel
def couple(terms: Array, x: Array, residual: Array, jacobian: Any) -> None:
    """The couplings' equations."""
    for i in range(len(terms)):
        term = terms[i]
        if term["column"] == NO_COLUMN:
            residual[term["row"]] = term["weight"]
        else:
            residual[term["row"]] += term["weight"] * x[term["column"]]
            accumulate(jacobian, term["row"], term["column"], term["weight"])


@kernel
def accumulate_vec(jacobian: Any, row: int, column: int, values: Vec) -> None:
    accumulate(jacobian, row, column, values[0])
    accumulate(jacobian, row, column + 1, values[1])
    accumulate(jacobian, row, column + 2, values[2])


@kernel
def unit_norm(x: Array, column: int, row: int, residual: Array, jacobian: Any) -> None:
    """The equation that keeps four Euler parameters at unit length (Zou, eq. 41)."""
    p = euler_at(x, column)
    residual[row] = 0.5 * (euler_dot(p, p) - 1.0)
    accumulate(jacobian, row, column, p[0])
    accumulate_vec(jacobian, row, column + 1, p[1])
