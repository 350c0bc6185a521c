"""Kernels of the relative formulation (Zou, sections 3 and 4).

A body's state variation is δẑ = (δr + r × δπ, δπ). It passes down the tree as δẑ_child = δẑ_parent + B δq (eq. 35), so
a cut constraint's Jacobian is Φ_ẑ B, over the branches between its two bodies and their junction (eqs. 43 and 48).
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.constraint_rows import (
    NO_COLUMN,
    accumulate_vec,
    couple,
    row_curvatures,
    row_gradient,
    scalar_of,
    unit_norm,
)
from mbkin.geometry.frames import (
    ACCELERATION,
    ALPHA,
    GROUND,
    OMEGA,
    ORIGIN,
    VELOCITY,
    get,
    point_of,
    put_pose,
    put_rates,
    rotation_of,
    turning,
)
from mbkin.geometry.rotations import (
    IDENTITY,
    about,
    compose,
    euler_at,
    euler_dot,
    euler_gradient,
    euler_spin,
    euler_spin_rate,
    from_euler,
    rotate,
    transpose,
    unpack,
)
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, mix, scale, sub, vec
from mbkin.joints.elementary_motions import Move
from mbkin.kernels import compiles, inlined
from mbkin.solver import system
from mbkin.solver.linalg.sparse_lu import accumulate

# A tree joint, from its frame on the parent (`entry`) through its steps to its frame on the child (`exit`).
BRANCH = np.dtype(
    [(name, "i8") for name in ("parent", "child", "first_step", "end_step")]
    + [("entry_point", "f8", 3), ("exit_point", "f8", 3), ("entry_frame", "f8", 9), ("exit_frame", "f8", 9)]
)
STEP = np.dtype([("move", "i8"), ("column", "i8"), ("axis", "f8", 3), ("ratio", "f8"), ("value", "f8")])
# A step that moves one end of a row. A row's entries stand together, and `ends` gives where each row's stop.
ON_PATH = np.dtype([("step", "i8"), ("moves_second", "i8")])

_TURN, _SLIDE, _BALL = int(Move.TURN), int(Move.SLIDE), int(Move.BALL)


class RelativeTables(NamedTuple):
    """`step_frames` is scratch for the frame in which each step starts, from which its B column follows."""

    branches: Array
    steps: Array
    rows: Array
    paths: Array
    ends: Array
    terms: Array
    still: Array
    frames: Array
    step_frames: Array


@compiles(system.place, RelativeTables)
def _place(tables: RelativeTables, x: Array, frames: Array) -> None:
    put_pose(frames, GROUND, ZERO, IDENTITY)
    for index in range(len(tables.branches)):
        branch = tables.branches[index]
        point = point_of(frames, branch["parent"], vec(branch["entry_point"]))
        rotation = compose(rotation_of(frames, branch["parent"]), unpack(branch["entry_frame"]))
        for k in range(branch["first_step"], branch["end_step"]):
            step = tables.steps[k]
            put_pose(tables.step_frames, k, point, rotation)
            if step["move"] == _SLIDE:
                point = add(point, rotate(rotation, scale(scalar_of(step, x), vec(step["axis"]))))
            elif step["move"] == _TURN:
                rotation = compose(rotation, about(vec(step["axis"]), scalar_of(step, x)))
            else:
                rotation = compose(rotation, from_euler(euler_at(x, step["column"])))
        rotation = compose(rotation, transpose(unpack(branch["exit_frame"])))
        put_pose(frames, branch["child"], sub(point, rotate(rotation, vec(branch["exit_point"]))), rotation)


@inlined
def _carried(velocity: Vec, omega: Vec, acceleration: Vec, alpha: Vec, arm: Vec) -> tuple[Vec, Vec]:
    """The velocity and acceleration of the same body's point at `arm` from the one given."""
    _, arm_rate, arm_acceleration = turning(arm, omega, alpha)
    return add(velocity, arm_rate), add(acceleration, arm_acceleration)


@compiles(system.move, RelativeTables)
def _move(tables: RelativeTables, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
    for index in range(len(tables.branches)):
        branch = tables.branches[index]
        parent = branch["parent"]
        point, v, a = get(frames, parent, ORIGIN), get(frames, parent, VELOCITY), get(frames, parent, ACCELERATION)
        omega, alpha = get(frames, parent, OMEGA), get(frames, parent, ALPHA)
        for k in range(branch["first_step"], branch["end_step"]):
            step, rotation = tables.steps[k], rotation_of(tables.step_frames, k)
            column, here = step["column"], get(tables.step_frames, k, ORIGIN)
            v, a = _carried(v, omega, a, alpha, sub(here, point))
            point = here
            if column == NO_COLUMN:
                continue
            if step["move"] == _BALL:
                p, p_rate = euler_at(x, column), euler_at(velocity, column)
                rate = rotate(rotation, euler_spin(p, p_rate))
                second_rate = rotate(rotation, euler_spin_rate(p, p_rate, euler_at(acceleration, column)))
            else:
                axis = rotate(rotation, scale(step["ratio"], vec(step["axis"])))
                rate, second_rate = scale(velocity[column], axis), scale(acceleration[column], axis)
            if step["move"] == _SLIDE:
                v, a = add(v, rate), add(a, mix(1.0, second_rate, 2.0, cross(omega, rate)))  # with Coriolis's term
            else:
                omega, alpha = add(omega, rate), add(alpha, add(second_rate, cross(omega, rate)))
        v, a = _carried(v, omega, a, alpha, sub(get(frames, branch["child"], ORIGIN), point))
        put_rates(frames, branch["child"], v, omega, a, alpha)


@inlined
def _times_b(tables: RelativeTables, x: Array, jacobian: Any, row: int, k: int, force: Vec, moment: Vec) -> None:
    """Add Φ_ẑ B for one step, where Φ_ẑ = (force, moment about the world's origin).

    B is (h, 0) for a slide along h, (r × h, h) for a turn about h through r, and (r × 2E, 2E) for a ball (eq. 58).
    """
    step, rotation = tables.steps[k], rotation_of(tables.step_frames, k)
    column = step["column"]
    load = force if step["move"] == _SLIDE else sub(moment, cross(get(tables.step_frames, k, ORIGIN), force))
    if step["move"] == _BALL:
        by_scalar, by_vector = euler_gradient(euler_at(x, column), rotate(transpose(rotation), load))
        accumulate(jacobian, row, column, by_scalar)
        accumulate_vec(jacobian, row, column + 1, by_vector)
    else:
        accumulate(jacobian, row, column, step["ratio"] * dot(rotate(rotation, vec(step["axis"])), load))


@compiles(system.equations, RelativeTables)
def _equations(tables: RelativeTables, x: Array, residual: Array, jacobian: Any) -> None:
    frames, start = tables.frames, 0
    system.place(tables, x, frames)
    for i in range(len(tables.rows)):
        row = tables.rows[i]
        residual[i], force, first_moment, second_moment, by_scalar = row_gradient(row, frames, scalar_of(row, x))
        # Φ_ẑ = Φ_z T (eq. 37) takes each moment to the world's origin.
        first = scale(-1.0, force), sub(first_moment, cross(get(frames, row["first"], ORIGIN), force))
        second = force, add(second_moment, cross(get(frames, row["second"], ORIGIN), force))
        for entry in range(start, tables.ends[i]):
            end_force, end_moment = second if tables.paths[entry]["moves_second"] else first
            _times_b(tables, x, jacobian, i, tables.paths[entry]["step"], end_force, end_moment)
        start = tables.ends[i]
        if row["column"] != NO_COLUMN:
            accumulate(jacobian, i, row["column"], by_scalar)
    couple(tables.terms, x, residual, jacobian)

    norm_row = len(residual)
    for k in range(len(tables.steps)):
        if tables.steps[k]["move"] == _BALL:
            norm_row -= 1
            unit_norm(x, tables.steps[k]["column"], norm_row, residual, jacobian)


@compiles(system.curvature, RelativeTables)
def _curvature(tables: RelativeTables, x: Array, velocity: Array, out: Array) -> None:
    system.place(tables, x, tables.frames)
    system.move(tables, x, velocity, tables.still, tables.frames)
    row_curvatures(tables.rows, tables.frames, x, velocity, out)
    norm_row = len(out)
    for k in range(len(tables.steps)):
        if tables.steps[k]["move"] == _BALL:
            norm_row, rate = norm_row - 1, euler_at(velocity, tables.steps[k]["column"])
            out[norm_row] = euler_dot(rate, rate)


@compiles(system.rebase, RelativeTables)
def _rebase(tables: RelativeTables, x: Array) -> bool:
    return False
