"""Kernels of the natural formulation: sums of dot products, and body frames read off points."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.natural.linear_forms import Factor
from mbkin.geometry.frames import ORIGIN, get, put_pose, put_rates, turning
from mbkin.geometry.rotations import compose, rotate, shortest_turn, transpose, unpack
from mbkin.geometry.vectors import ZERO, Array, Jet, Vec, add, cross, dot, mix, reject, scale, sub, unit, vec, vec_at
from mbkin.kernels import compiles, inlined, kernel
from mbkin.solver import system
from mbkin.solver.linalg.sparse_lu import accumulate

FORM = np.dtype([("first_part", "i8"), ("end_part", "i8"), ("constant", "f8", 3)])
PART = np.dtype([("column", "i8"), ("weight", "f8")])
TERM = np.dtype(
    [(name, "i8") for name in ("row", "left", "right", "factor", "column")]
    + [(name, "f8") for name in ("coefficient", "value", "ratio")]
)
# The forms `first` and `second` follow the vectors `first_local` and `second_local` of the body's group. A bar has only
# the first.
BODY = np.dtype(
    [(name, "i8") for name in ("anchor", "first", "second", "is_bar")]
    + [(name, "f8", 3) for name in ("anchor_local", "first_local", "second_local")]
    + [("turn_in_group", "f8", 9)]
)

_ONE, _SCALAR, _SQUARE, _COSINE, _SINE, _RATE = map(int, Factor)


class NaturalTables(NamedTuple):
    """The equations use the first forms, and `values` and `rates` are scratch for those."""

    forms: Array
    parts: Array
    terms: Array
    bodies: Array
    values: Array
    rates: Array


@inlined
def _change(tables: NaturalTables, form: int, rates: Array) -> Vec:
    """A form's linear part."""
    total = ZERO
    for k in range(tables.forms[form]["first_part"], tables.forms[form]["end_part"]):
        total = add(total, scale(tables.parts[k]["weight"], vec_at(rates, tables.parts[k]["column"])))
    return total


@inlined
def _value(tables: NaturalTables, form: int, x: Array) -> Vec:
    return add(vec(tables.forms[form]["constant"]), _change(tables, form, x))


@inlined
def _factor(term: Any, x: Array) -> tuple[float, float, float]:
    """The term's coefficient times its factor, with two derivatives by its column."""
    factor, coefficient, ratio = term["factor"], term["coefficient"], term["ratio"]
    if factor == _ONE or factor == _RATE:  # noqa: SIM109 (compiled code has no cheap `in`)
        return coefficient, 0.0, 0.0
    s = term["value"] + ratio * x[term["column"]]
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
def _spread(tables: NaturalTables, jacobian: Any, row: int, form: int, gradient: Vec) -> None:
    """Add a gradient by a form to the columns that the form is made of."""
    for k in range(tables.forms[form]["first_part"], tables.forms[form]["end_part"]):
        column, weight = tables.parts[k]["column"], tables.parts[k]["weight"]
        accumulate(jacobian, row, column, weight * gradient[0])
        accumulate(jacobian, row, column + 1, weight * gradient[1])
        accumulate(jacobian, row, column + 2, weight * gradient[2])


@kernel
def _evaluate_forms(tables: NaturalTables, x: Array, out: Array) -> None:
    """Work out the forms that the equations use, and clear the equations' output."""
    values = tables.values
    for form in range(len(values)):
        values[form, 0], values[form, 1], values[form, 2] = _value(tables, form, x)
    for row in range(len(out)):
        out[row] = 0.0


@compiles(system.equations, NaturalTables)
def _equations(tables: NaturalTables, x: Array, residual: Array, jacobian: Any) -> None:
    _evaluate_forms(tables, x, residual)
    for i in range(len(tables.terms)):
        term = tables.terms[i]
        row, left, right = term["row"], vec(tables.values[term["left"]]), vec(tables.values[term["right"]])
        f, slope, _ = _factor(term, x)
        if term["factor"] == _RATE:
            _spread(tables, jacobian, row, term["left"], scale(f, right))
            continue
        residual[row] += f * dot(left, right)
        if term["left"] == term["right"]:
            _spread(tables, jacobian, row, term["left"], scale(2.0 * f, left))
        else:
            _spread(tables, jacobian, row, term["left"], scale(f, right))
            _spread(tables, jacobian, row, term["right"], scale(f, left))
        if term["factor"] != _ONE:
            accumulate(jacobian, row, term["column"], slope * dot(left, right))


@compiles(system.curvature, NaturalTables)
def _curvature(tables: NaturalTables, x: Array, velocity: Array, out: Array) -> None:
    _evaluate_forms(tables, x, out)
    rates = tables.rates
    for form in range(len(rates)):
        rates[form, 0], rates[form, 1], rates[form, 2] = _change(tables, form, velocity)
    for i in range(len(tables.terms)):
        term = tables.terms[i]
        left_rate, right_rate = vec(rates[term["left"]]), vec(rates[term["right"]])
        f, slope, bend = _factor(term, x)
        out[term["row"]] += (1.0 if term["factor"] == _RATE else 2.0) * f * dot(left_rate, right_rate)
        if term["factor"] != _ONE and term["factor"] != _RATE:
            left, right = vec(tables.values[term["left"]]), vec(tables.values[term["right"]])
            s_rate, product_rate = velocity[term["column"]], dot(left_rate, right) + dot(left, right_rate)
            out[term["row"]] += s_rate * (2.0 * slope * product_rate + bend * s_rate * dot(left, right))


@compiles(system.place, NaturalTables)
def _place(tables: NaturalTables, x: Array, frames: Array) -> None:
    for index in range(len(frames)):
        body = tables.bodies[index]
        first_local, second_local = vec(body["first_local"]), vec(body["second_local"])
        first = unit(_value(tables, body["first"], x))
        if body["is_bar"]:
            rotation = shortest_turn(first_local, first, second_local)
        else:
            second = unit(reject(_value(tables, body["second"], x), first))
            local = first_local, second_local, cross(first_local, second_local)
            rotation = compose((first, second, cross(first, second)), transpose(local))
        rotation = compose(rotation, unpack(body["turn_in_group"]))
        put_pose(
            frames, index, sub(_value(tables, body["anchor"], x), rotate(rotation, vec(body["anchor_local"]))), rotation
        )


@kernel
def _jet(tables: NaturalTables, form: int, x: Array, velocity: Array, acceleration: Array) -> Jet:
    return _value(tables, form, x), _change(tables, form, velocity), _change(tables, form, acceleration)


@compiles(system.move, NaturalTables)
def _move(tables: NaturalTables, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    for index in range(len(frames)):
        body = tables.bodies[index]
        # With u and v orthonormal, ω = u × u̇ + (v̇·w) u. Unlike Attia's quotient, nothing here can vanish.
        u, u_rate, u_acceleration = _jet(tables, body["first"], x, velocity, acceleration)
        omega, alpha = cross(u, u_rate), cross(u, u_acceleration)
        if not body["is_bar"]:
            v, v_rate, v_acceleration = _jet(tables, body["second"], x, velocity, acceleration)
            w = cross(u, v)
            spin, spin_rate = dot(v_rate, w), dot(v_acceleration, w) + dot(v_rate, cross(u_rate, v))
            omega, alpha = add(omega, scale(spin, u)), add(alpha, mix(spin_rate, u, spin, u_rate))
        anchor, anchor_rate, anchor_acceleration = _jet(tables, body["anchor"], x, velocity, acceleration)
        _, arm_rate, arm_acceleration = turning(sub(get(frames, index, ORIGIN), anchor), omega, alpha)
        put_rates(frames, index, add(anchor_rate, arm_rate), omega, add(anchor_acceleration, arm_acceleration), alpha)


@compiles(system.rebase, NaturalTables)
def _rebase(tables: NaturalTables, x: Array) -> bool:
    return False
