"""The constraints that sharing does not meet, written in points."""

from mbkin.formulations.natural.linear_forms import UNIT, Factor, Form, PointEquations, Term
from mbkin.formulations.natural.point_selection import Feature, PointSelection
from mbkin.geometry.batch_numbers import choose
from mbkin.geometry.frames import GROUND
from mbkin.geometry.rotations import frame_about
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, norm, sub, unit
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.linkage.couplings import CouplingConstraint, CurveConstraint


def write_constraint(basic: Basic, points: PointSelection, equations: PointEquations) -> None:
    holder = GROUND if basic.world else basic.first
    a, b = points.direction(holder, basic.a), points.direction(holder, basic.b)
    c, e = points.direction(basic.second, basic.c), points.direction(basic.second, basic.e)
    d = points.point(basic.second, basic.q) - points.point(basic.first, basic.p)
    per_length = 1.0 / basic.length

    def times(factor: Factor, coefficient: float, left: Form = UNIT, right: Form = UNIT) -> Term:
        if basic.scalar is None:
            return Term(coefficient * basic.value ** (2 if factor == Factor.SQUARE else 1), left, right)
        return Term(coefficient, left, right, factor, basic.scalar, basic.value, basic.ratio)

    match basic.kind:
        case Kind.DOT1:
            equations.require(Term(1.0, a, c))
        case Kind.DOT2:
            equations.require(Term(1.0, a, d), times(Factor.SCALAR, -1.0))
        case Kind.DISTANCE:
            equations.require(Term(0.5 * per_length, d, d), times(Factor.SQUARE, -0.5 * per_length))
        case Kind.SLID_DISTANCE:
            slid = times(Factor.SCALAR, -per_length, a, d), times(Factor.SQUARE, 0.5 * per_length)
            equations.require(Term(0.5 * per_length, d, d), *slid, Term(-0.5 * basic.length))
        case Kind.TURN:
            equations.require(times(Factor.COSINE, 1.0, b, c), times(Factor.SINE, -1.0, a, c))
        case Kind.SWING:
            equations.require(times(Factor.COSINE, per_length, b, d), times(Factor.SINE, -per_length, a, d))
        case Kind.HOMOKINETIC:
            equations.require(Term(1.0, a, e), Term(-1.0, b, c))
        case Kind.INCLINATION if basic.first == basic.second:  # Attia, eq. 12
            equations.require(Term(1.0, a, d), times(Factor.COSINE, -norm(sub(basic.q, basic.p))))
        case Kind.INCLINATION:
            equations.require(Term(1.0, a, _direction_of(basic, d, equations)), times(Factor.COSINE, -1.0))
        case Kind.ALIGNED:
            for row in basic.scalar_rows():
                write_constraint(row, points, equations)
        case Kind.HOLD if len(points.group_of[basic.second].axes) == 3:  # a thinner body has no such turn to hold
            u, v, _ = frame_about(basic.c)
            equations.require(
                Term(1.0, points.direction(basic.second, u), points.direction(basic.second, v), Factor.RATE)
            )
        case Kind.HOLD:
            pass
        case _:
            raise NotImplementedError(f"natural coordinates have no equation for {basic.kind.name}")


def _direction_of(basic: Basic, d: Form, equations: PointEquations) -> Form:
    """A unit vector along a line between two bodies. With the line's length as an unknown, all stays quadratic."""

    def line(frames: Array) -> Vec:
        return sub(
            Feature(basic.second, True, basic.q).in_world(frames), Feature(basic.first, True, basic.p).in_world(frames)
        )

    direction = equations.new_vector(lambda frames: unit(choose(norm(line(frames)) > 0, line(frames), Z)))
    length = equations.new_scalar(lambda frames: norm(line(frames)))
    equations.require(Term(0.5, direction, direction), Term(-0.5))
    for axis in (Form(constant=X), Form(constant=Y), Form(constant=Z)):
        equations.require(Term(1.0, axis, d), Term(-1.0, axis, direction, Factor.SCALAR, length))
    return direction


def write_coupling(coupling: CouplingConstraint | CurveConstraint, equations: PointEquations) -> None:
    """Its linear part."""
    terms = (Term(weight, factor=Factor.SCALAR, scalar=name) for name, weight in coupling.weights.items())
    equations.require(*terms, Term(-coupling.value))
