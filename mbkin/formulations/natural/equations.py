"""The constraints that sharing does not meet, written in points."""

from mbkin.formulations.natural.linear_forms import UNIT, Factor, Form, Sheet, Term
from mbkin.formulations.natural.point_selection import Feature, Skeleton
from mbkin.geometry.frames import GROUND
from mbkin.geometry.rotations import frame_about
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, norm, sub, unit
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.linkage.linkage import Relation


def write_constraint(basic: Basic, skeleton: Skeleton, sheet: Sheet) -> None:
    holder = GROUND if basic.world else basic.first
    a, b = skeleton.direction(holder, basic.a), skeleton.direction(holder, basic.b)
    c, e = skeleton.direction(basic.second, basic.c), skeleton.direction(basic.second, basic.e)
    d = skeleton.point(basic.second, basic.q) - skeleton.point(basic.first, basic.p)
    per_length = 1.0 / basic.length

    def times(factor: Factor, coefficient: float, left: Form = UNIT, right: Form = UNIT) -> Term:
        if basic.scalar is None:
            return Term(coefficient * basic.value ** (2 if factor == Factor.SQUARE else 1), left, right)
        return Term(coefficient, left, right, factor, basic.scalar, basic.value, basic.ratio)

    match basic.kind:
        case Kind.DOT1:
            sheet.require(Term(1.0, a, c))
        case Kind.DOT2:
            sheet.require(Term(1.0, a, d), times(Factor.SCALAR, -1.0))
        case Kind.DISTANCE:
            sheet.require(Term(0.5 * per_length, d, d), times(Factor.SQUARE, -0.5 * per_length))
        case Kind.SLID_DISTANCE:
            slid = times(Factor.SCALAR, -per_length, a, d), times(Factor.SQUARE, 0.5 * per_length)
            sheet.require(Term(0.5 * per_length, d, d), *slid, Term(-0.5 * basic.length))
        case Kind.TURN:
            sheet.require(times(Factor.COSINE, 1.0, b, c), times(Factor.SINE, -1.0, a, c))
        case Kind.SWING:
            sheet.require(times(Factor.COSINE, per_length, b, d), times(Factor.SINE, -per_length, a, d))
        case Kind.HOMOKINETIC:
            sheet.require(Term(1.0, a, e), Term(-1.0, b, c))
        case Kind.INCLINATION if basic.first == basic.second:  # Attia, eq. 12
            sheet.require(Term(1.0, a, d), times(Factor.COSINE, -norm(sub(basic.q, basic.p))))
        case Kind.INCLINATION:
            sheet.require(Term(1.0, a, _direction_of(basic, d, sheet)), times(Factor.COSINE, -1.0))
        case Kind.ALIGNED:
            for row in basic.scalar_rows():
                write_constraint(row, skeleton, sheet)
        case Kind.HOLD if len(skeleton.group_of[basic.second].axes) == 3:  # a thinner body has no such turn to hold
            u, v, _ = frame_about(basic.c)
            sheet.require(
                Term(1.0, skeleton.direction(basic.second, u), skeleton.direction(basic.second, v), Factor.RATE)
            )
        case Kind.HOLD:
            pass
        case _:
            raise NotImplementedError(f"natural coordinates have no equation for {basic.kind.name}")


def _direction_of(basic: Basic, d: Form, sheet: Sheet) -> Form:
    """A unit vector along a line between two bodies. With the line's length as an unknown, all stays quadratic."""

    def line(frames: Array) -> Vec:
        return sub(Feature(basic.second, True, basic.q).seen(frames), Feature(basic.first, True, basic.p).seen(frames))

    direction = sheet.new_vector(lambda frames: unit(line(frames)) if norm(line(frames)) else Z)
    length = sheet.new_scalar(lambda frames: norm(line(frames)))
    sheet.require(Term(0.5, direction, direction), Term(-0.5))
    for axis in (Form(constant=X), Form(constant=Y), Form(constant=Z)):
        sheet.require(Term(1.0, axis, d), Term(-1.0, axis, direction, Factor.SCALAR, length))
    return direction


def write_relation(relation: Relation, sheet: Sheet) -> None:
    terms = (Term(weight, factor=Factor.SCALAR, scalar=name) for name, weight in relation.weights.items())
    sheet.require(*terms, Term(-relation.value))
