"""Absolute coordinates (Haug; Zou, section 2): a position and four Euler parameters of unit norm for each body."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations import cartesian
from mbkin.formulations.constraint_rows import accumulate_vec, unit_norm
from mbkin.geometry.frames import GROUND, as_floats, put_pose, put_rates
from mbkin.geometry.rotations import (
    IDENTITY,
    euler_at,
    euler_dot,
    euler_gradient,
    euler_spin,
    euler_spin_rate,
    from_euler,
    to_euler,
)
from mbkin.geometry.vectors import ZERO, Array, Vec, vec_at
from mbkin.kernels import compiles, kernel
from mbkin.solver import system
from mbkin.solver.linalg.sparse_lu import accumulate


class AbsoluteTables(NamedTuple):
    rows: Array
    terms: Array
    still: Array
    frames: Array


class Absolute(cartesian.Cartesian):
    """Seven unknowns a body. The basic constraints and couplings come first, and then each body's unit norm."""

    rotation_size = 4

    def tables(self) -> AbsoluteTables:
        return AbsoluteTables(self.rows, self.terms, self.still, self.blank_frames())

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        poses = (as_floats(frames, body) for body in range(1, len(frames)))
        return np.concatenate([np.ravel([(*origin, *to_euler(rotation)) for origin, rotation in poses]), scalars])


@kernel
def _block(body: int) -> int:
    return 7 * (body - 1)


@compiles(system.place, AbsoluteTables)
def _place(tables: AbsoluteTables, x: Array, frames: Array) -> None:
    put_pose(frames, GROUND, ZERO, IDENTITY)
    for body in range(1, len(frames)):
        put_pose(frames, body, vec_at(x, _block(body)), from_euler(euler_at(x, _block(body) + 3)))


@compiles(system.move, AbsoluteTables)
def _move(tables: AbsoluteTables, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
    for body in range(1, len(frames)):
        at = _block(body)
        p, rate = euler_at(x, at + 3), euler_at(velocity, at + 3)
        alpha = euler_spin_rate(p, rate, euler_at(acceleration, at + 3))
        put_rates(frames, body, vec_at(velocity, at), euler_spin(p, rate), vec_at(acceleration, at), alpha)


@compiles(cartesian.pull, AbsoluteTables)
def _pull(tables: AbsoluteTables, x: Array, jacobian: Any, row: int, body: int, force: Vec, moment: Vec) -> None:
    at = _block(body)
    by_scalar, by_vector = euler_gradient(euler_at(x, at + 3), moment)
    accumulate_vec(jacobian, row, at, force)
    accumulate(jacobian, row, at + 3, by_scalar)
    accumulate_vec(jacobian, row, at + 4, by_vector)


@compiles(system.equations, AbsoluteTables)
def _equations(tables: AbsoluteTables, x: Array, residual: Array, jacobian: Any) -> None:
    cartesian.constraint_equations(tables, x, residual, jacobian)
    for body in range(1, len(tables.frames)):
        unit_norm(x, _block(body) + 3, len(residual) - body, residual, jacobian)


@compiles(system.curvature, AbsoluteTables)
def _curvature(tables: AbsoluteTables, x: Array, velocity: Array, out: Array) -> None:
    cartesian.constraint_curvature(tables, x, velocity, out)
    for body in range(1, len(tables.frames)):
        rate = euler_at(velocity, _block(body) + 3)
        out[len(out) - body] = euler_dot(rate, rate)


@compiles(system.rebase, AbsoluteTables)
def _rebase(tables: AbsoluteTables, x: Array) -> bool:
    return False
