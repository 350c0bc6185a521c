"""Basic constraints and couplings as tables, for the formulations that have body frames.

Each row's gradient is given by small shifts and rotations of its two bodies. A formulation only has to say how its
coordinates shift and rotate a body.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mbkin.geometry.frames import ALPHA, GROUND, ORIGIN, direction_jet, get, point_jet, rotation_of
from mbkin.geometry.rotations import euler_at, euler_dot, rotate
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, sub
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.equations import DISTANCE, DOT1, DOT2, HOLD, gradient, second_rate
from mbkin.kernels import inlined, kernel
from mbkin.linkage.couplings import CouplingConstraint, CurveConstraint
from mbkin.solver.jit.structs import RowTable
from mbkin.solver.linalg.interface import add_vector
from mbkin.solver.linalg.vectors import fill

NO_COLUMN = -1


class Row(NamedTuple):
    """A single-row `Basic`, with a column for its scalar. `holder` is the body that carries a and b."""

    kind: int
    first: int
    second: int
    holder: int
    column: int
    world: bool
    p: Vec
    q: Vec
    a: Vec
    b: Vec
    c: Vec
    e: Vec
    value: float
    ratio: float
    length: float


class CouplingTerm(NamedTuple):
    """A coupling is a run of terms with one `row`. Its constant is the first, which has no column."""

    row: int
    column: int
    weight: float


def row_of(basic: Basic, column: int) -> Row:
    bodies = basic.first, basic.second, GROUND if basic.world else basic.first
    vectors = basic.p, basic.q, basic.a, basic.b, basic.c, basic.e
    return Row(int(basic.kind), *bodies, column, basic.world, *vectors, basic.value, basic.ratio, basic.length)


def row_table(rows: Sequence[Basic], column: Callable[[str], int]) -> RowTable[Row]:
    return RowTable(row_of(row, NO_COLUMN if row.scalar is None else column(row.scalar)) for row in rows)


def coupling_table(
    couplings: Sequence[CouplingConstraint | CurveConstraint], column: Callable[[str], int], first_row: int
) -> RowTable[CouplingTerm]:
    """Their linear parts."""
    terms = RowTable[CouplingTerm]()
    for row, coupling in enumerate(couplings, first_row):
        terms.append(CouplingTerm(row, NO_COLUMN, -coupling.value))
        terms += [CouplingTerm(row, column(scalar), weight) for scalar, weight in coupling.weights.items()]
    return terms


@inlined
def scalar_of(row: Any, x: Array) -> float:
    return row.value if row.column == NO_COLUMN else row.value + row.ratio * x[row.column]


@inlined
def in_world(frames: Array, body: int, local: Vec) -> Vec:
    return local if body == GROUND else rotate(rotation_of(frames, body), local)


@inlined
def arms_of(row: Row, frames: Array) -> tuple[Vec, Vec, Vec]:
    """p and q from their bodies' origins, and d, in the world."""
    first, second = in_world(frames, row.first, row.p), in_world(frames, row.second, row.q)
    return first, second, add(sub(get(frames, row.second, ORIGIN), get(frames, row.first, ORIGIN)), sub(second, first))


@inlined
def directions_of(row: Row, frames: Array) -> tuple[Vec, Vec, Vec, Vec]:
    """a, b, c and e in the world, or zero where the row has no use for them."""
    a = b = c = e = ZERO
    if row.kind != DISTANCE:
        a = in_world(frames, row.holder, row.a)
        if row.kind != DOT2:
            b = in_world(frames, row.holder, row.b)
            c, e = in_world(frames, row.second, row.c), in_world(frames, row.second, row.e)
    return a, b, c, e


@inlined
def gradient_at(row: Row, frames: Array, d: Vec, s: float) -> tuple[float, Vec, Vec, Vec, float]:
    a, b, c, e = directions_of(row, frames)
    return gradient(row.kind, a, b, c, e, d, s, row.length)


@inlined
def row_gradient(row: Row, frames: Array, s: float) -> tuple[float, Vec, Vec, Vec, float]:
    """Φ, and its derivatives by a shift of the second body, a rotation of each about its origin, and the row's column.

    A shift of the first body has the opposite effect to one of the second.
    """
    if row.kind == DOT1:  # which has no use for its points
        value, _, by_ab, by_ce, _ = gradient_at(row, frames, ZERO, s)
        return value, ZERO, by_ab, by_ce, 0.0
    first_arm, second_arm, d = arms_of(row, frames)
    value, by_d, by_ab, by_ce, by_s = gradient_at(row, frames, d, s)
    first_moment = add(cross(by_d, first_arm), ZERO if row.world else by_ab)
    return value, by_d, first_moment, add(cross(second_arm, by_d), by_ce), by_s * row.ratio


@kernel
def row_curvatures(rows: RowTable[Row], frames: Array, x: Array, velocity: Array, out: Array) -> None:
    """Each row's second rate, for bodies that move as in `frames`. That of a coupling is left at zero."""
    fill(out, 0.0)
    for i in range(len(rows)):
        row = rows[i]
        d = point_jet(frames, row.second, row.q)
        if row.first == GROUND:
            d = sub(d[0], row.p), d[1], d[2]
        else:
            p = point_jet(frames, row.first, row.p)
            d = sub(d[0], p[0]), sub(d[1], p[1]), sub(d[2], p[2])
        a = b = c = e = (ZERO, ZERO, ZERO)
        if row.kind != DISTANCE:
            a = direction_jet(frames, row.holder, row.a)
            if row.kind != DOT2:
                b = direction_jet(frames, row.holder, row.b)
                c, e = direction_jet(frames, row.second, row.c), direction_jet(frames, row.second, row.e)
        s_rate = 0.0 if row.column == NO_COLUMN else row.ratio * velocity[row.column]
        if row.kind == HOLD:
            out[i] = dot(c[0], get(frames, row.second, ALPHA))
        else:
            out[i] = second_rate(row.kind, a, b, c, e, d, scalar_of(row, x), s_rate, row.length)


@kernel
def write_couplings(terms: RowTable[CouplingTerm], x: Array, residual: Array, jacobian: Any) -> None:
    for i in range(len(terms)):
        term = terms[i]
        if term.column == NO_COLUMN:
            residual[term.row] = term.weight
        else:
            residual[term.row] += term.weight * x[term.column]
            jacobian.add(term.row, term.column, term.weight)


@inlined
def write_unit_norm(x: Array, column: int, row: int, residual: Array, jacobian: Any) -> None:
    """The equation that keeps four Euler parameters at unit length (Zou, eq. 41)."""
    p = euler_at(x, column)
    residual[row] = 0.5 * (euler_dot(p, p) - 1.0)
    jacobian.add(row, column, p[0])
    add_vector(jacobian, row, column + 1, p[1])
