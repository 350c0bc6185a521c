"""Kernels of the natural formulation: sums of dot products, and body frames read off points."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.curve_terms import CurveTerms
from mbkin.formulations.natural.linear_forms import Factor
from mbkin.geometry.frames import ORIGIN, get, put_pose, put_rates, turning
from mbkin.geometry.rotations import Rotation, compose, rotate, shortest_turn, transpose
from mbkin.geometry.vectors import ZERO, Array, Jet, Vec, add, cross, dot, mix, reject, scale, sub, unit, vec, vec_at
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Floats, Frames, RowTable, VectorRows
from mbkin.solver.linalg.interface import Jacobian, add_vector
from mbkin.solver.linalg.vectors import fill
from mbkin.solver.system import SystemKernels

_ONE, _SCALAR, _SQUARE, _COSINE, _SINE, _RATE = map(int, Factor)


class FormRow(NamedTuple):
    first_part: int
    end_part: int
    constant: Vec


class FormPart(NamedTuple):
    column: int
    weight: float


class TermRow(NamedTuple):
    """A Term, with numbers for its forms."""

    row: int
    left: int
    right: int
    factor: int
    column: int
    coefficient: float
    value: float
    ratio: float


class BodyRow(NamedTuple):
    """The forms `first` and `second` follow the vectors `first_local` and `second_local` of the body's group.

    A bar has only the first.
    """

    anchor: int
    first: int
    second: int
    is_bar: bool
    anchor_local: Vec
    first_local: Vec
    second_local: Vec
    turn_in_group: Rotation


class NaturalTables(SystemKernels):
    """The equations use the first forms, and `values` and `rates` are scratch for those."""

    forms: RowTable[FormRow]
    parts: RowTable[FormPart]
    terms: RowTable[TermRow]
    curves: CurveTerms
    bodies: RowTable[BodyRow]
    values: VectorRows
    rates: VectorRows

    @kernel
    def write_equations(self, x: Floats, residual: Floats, jacobian: Jacobian) -> None:
        _evaluate_forms(self, x, residual)
        for i in range(len(self.terms)):
            term = self.terms[i]
            row, left, right = term.row, vec(self.values[term.left]), vec(self.values[term.right])
            f, slope, _ = _factor(term, x)
            if term.factor == _RATE:
                _add_gradient(self, jacobian, row, term.left, scale(f, right))
                continue
            residual[row] += f * dot(left, right)
            if term.left == term.right:
                _add_gradient(self, jacobian, row, term.left, scale(2.0 * f, left))
            else:
                _add_gradient(self, jacobian, row, term.left, scale(f, right))
                _add_gradient(self, jacobian, row, term.right, scale(f, left))
            if term.factor != _ONE:
                jacobian.add(row, term.column, slope * dot(left, right))
        self.curves.add_to_equations(x, residual, jacobian)

    @kernel
    def write_curvature(self, x: Floats, velocity: Floats, out: Floats) -> None:
        _evaluate_forms(self, x, out)
        rates = self.rates
        for form in range(len(rates)):
            rates[form, 0], rates[form, 1], rates[form, 2] = _change(self, form, velocity)
        for i in range(len(self.terms)):
            term = self.terms[i]
            left_rate, right_rate = vec(rates[term.left]), vec(rates[term.right])
            f, slope, bend = _factor(term, x)
            out[term.row] += (1.0 if term.factor == _RATE else 2.0) * f * dot(left_rate, right_rate)
            if term.factor != _ONE and term.factor != _RATE:
                left, right = vec(self.values[term.left]), vec(self.values[term.right])
                s_rate, product_rate = velocity[term.column], dot(left_rate, right) + dot(left, right_rate)
                out[term.row] += s_rate * (2.0 * slope * product_rate + bend * s_rate * dot(left, right))
        self.curves.add_to_curvature(x, velocity, out)

    @kernel
    def write_poses(self, x: Floats, frames: Frames) -> None:
        for index in range(len(frames)):
            body = self.bodies[index]
            first_local, second_local = body.first_local, body.second_local
            first = unit(_value(self, body.first, x))
            if body.is_bar:
                rotation = shortest_turn(first_local, first, second_local)
            else:
                second = unit(reject(_value(self, body.second, x), first))
                local = first_local, second_local, cross(first_local, second_local)
                rotation = compose((first, second, cross(first, second)), transpose(local))
            rotation = compose(rotation, body.turn_in_group)
            put_pose(frames, index, sub(_value(self, body.anchor, x), rotate(rotation, body.anchor_local)), rotation)

    @kernel
    def write_rates(self, x: Floats, velocity: Floats, acceleration: Floats, frames: Frames) -> None:
        for index in range(len(frames)):
            body = self.bodies[index]
            # With u and v orthonormal, ω = u × u̇ + (v̇·w) u. Unlike Attia's quotient, nothing here can vanish.
            u, u_rate, u_acceleration = _jet(self, body.first, x, velocity, acceleration)
            omega, alpha = cross(u, u_rate), cross(u, u_acceleration)
            if not body.is_bar:
                v, v_rate, v_acceleration = _jet(self, body.second, x, velocity, acceleration)
                w = cross(u, v)
                spin, spin_rate = dot(v_rate, w), dot(v_acceleration, w) + dot(v_rate, cross(u_rate, v))
                omega, alpha = add(omega, scale(spin, u)), add(alpha, mix(spin_rate, u, spin, u_rate))
            anchor, anchor_rate, anchor_acceleration = _jet(self, body.anchor, x, velocity, acceleration)
            _, arm_rate, arm_acceleration = turning(sub(get(frames, index, ORIGIN), anchor), omega, alpha)
            put_rates(
                frames, index, add(anchor_rate, arm_rate), omega, add(anchor_acceleration, arm_acceleration), alpha
            )

    @kernel
    def rebase(self, x: Floats) -> bool:
        return False


@inlined
def _change(tables: NaturalTables, form: int, rates: Array) -> Vec:
    """A form's linear part."""
    total = ZERO
    for k in range(tables.forms[form].first_part, tables.forms[form].end_part):
        total = add(total, scale(tables.parts[k].weight, vec_at(rates, tables.parts[k].column)))
    return total


@inlined
def _value(tables: NaturalTables, form: int, x: Array) -> Vec:
    return add(tables.forms[form].constant, _change(tables, form, x))


@inlined
def _factor(term: TermRow, x: Array) -> tuple[float, float, float]:
    """The term's coefficient times its factor, with two derivatives by its column."""
    factor, coefficient, ratio = term.factor, term.coefficient, term.ratio
    if factor == _ONE or factor == _RATE:  # noqa: SIM109 (compiled code has no cheap `in`)
        return coefficient, 0.0, 0.0
    s = term.value + ratio * x[term.column]
    if factor == _SCALAR:
        f, slope, bend = s, 1.0, 0.0
    elif factor == _SQUARE:
        f, slope, bend = s * s, 2.0 * s, 2.0
    elif factor == _COSINE:
        f, slope, bend = np.cos(s), -np.sin(s), -np.cos(s)
    else:
        f, slope, bend = np.sin(s), np.cos(s), -np.sin(s)
    return coefficient * f, coefficient * ratio * slope, coefficient * ratio * ratio * bend


@inlined
def _add_gradient(tables: NaturalTables, jacobian: Any, row: int, form: int, gradient: Vec) -> None:
    """Add a gradient by a form to the columns that the form is made of."""
    for k in range(tables.forms[form].first_part, tables.forms[form].end_part):
        column, weight = tables.parts[k].column, tables.parts[k].weight
        add_vector(jacobian, row, column, scale(weight, gradient))


@kernel
def _evaluate_forms(tables: NaturalTables, x: Array, out: Array) -> None:
    """Work out the forms that the equations use, and clear the equations' output."""
    values = tables.values
    for form in range(len(values)):
        values[form, 0], values[form, 1], values[form, 2] = _value(tables, form, x)
    fill(out, 0.0)


@kernel
def _jet(tables: NaturalTables, form: int, x: Array, velocity: Array, acceleration: Array) -> Jet:
    return _value(tables, form, x), _change(tables, form, velocity), _change(tables, form, acceleration)
