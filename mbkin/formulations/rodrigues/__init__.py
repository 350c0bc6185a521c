"""Alexandru's coordinates: a reference point and three Rodrigues parameters, w = u tan(β/2), for each body.

A body's rotation is T(w) times a base rotation. w grows without bound towards a half turn, so once it is long the
rotation moves into the base, and w starts again from zero. The bases stand at the end of x.
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations import cartesian
from mbkin.formulations.constraint_rows import accumulate_vec
from mbkin.geometry.frames import GROUND, ORIGIN, as_floats, put_pose, put_rates
from mbkin.geometry.rotations import IDENTITY, euler_at, euler_dot, euler_product, from_euler, to_euler
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, scale, sub, vec_at
from mbkin.kernels import compiles, kernel
from mbkin.solver import system
from mbkin.solver.jit.compiler import run

_LONGEST = 0.5  # tan(53°/2)


class RodriguesTables(NamedTuple):
    rows: Array
    terms: Array
    still: Array
    frames: Array


class Rodrigues(cartesian.Cartesian):
    """Six unknowns a body, and no equation but the constraints and couplings."""

    rotation_size = 3

    def tables(self) -> RodriguesTables:
        return RodriguesTables(self.rows, self.terms, self.still, self.blank_frames())

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        blocks = np.hstack([frames[1:, ORIGIN], np.zeros((len(frames) - 1, 3))])
        bases = [to_euler(as_floats(frames, body)[1]) for body in range(1, len(frames))]
        return np.concatenate([blocks.ravel(), scalars, np.ravel(bases)])

    def rebase(self, x: Array) -> bool:
        return run(_rebase, self.tables(), x)


@kernel
def _block(body: int) -> int:
    return 6 * (body - 1)


@kernel
def _base(tables: RodriguesTables, body: int) -> int:
    return len(tables.still) + 4 * (body - 1)


@kernel
def _spin(w: Vec, rate: Vec) -> Vec:
    """ω = A (ẇ + w × ẇ), with A = 2 / (1 + w·w) as in eq. 10."""
    return scale(2.0 / (1.0 + dot(w, w)), add(rate, cross(w, rate)))


@compiles(system.place, RodriguesTables)
def _place(tables: RodriguesTables, x: Array, frames: Array) -> None:
    put_pose(frames, GROUND, ZERO, IDENTITY)
    for body in range(1, len(frames)):
        rotation = from_euler(euler_product((1.0, vec_at(x, _block(body) + 3)), euler_at(x, _base(tables, body))))
        put_pose(frames, body, vec_at(x, _block(body)), rotation)


@compiles(system.move, RodriguesTables)
def _move(tables: RodriguesTables, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
    for body in range(1, len(frames)):
        at = _block(body)
        w, rate = vec_at(x, at + 3), vec_at(velocity, at + 3)
        omega = _spin(w, rate)
        alpha = sub(_spin(w, vec_at(acceleration, at + 3)), scale(2.0 * dot(w, rate) / (1.0 + dot(w, w)), omega))
        put_rates(frames, body, vec_at(velocity, at), omega, vec_at(acceleration, at), alpha)


@compiles(cartesian.pull, RodriguesTables)
def _pull(tables: RodriguesTables, x: Array, jacobian: Any, row: int, body: int, force: Vec, moment: Vec) -> None:
    at = _block(body)
    accumulate_vec(jacobian, row, at, force)
    accumulate_vec(jacobian, row, at + 3, _spin(scale(-1.0, vec_at(x, at + 3)), moment))  # the transpose of _spin


@compiles(system.rebase, RodriguesTables)
def _rebase(tables: RodriguesTables, x: Array) -> bool:
    moved = False
    for body in range(1, len(tables.frames)):
        at, base = _block(body) + 3, _base(tables, body)
        w = vec_at(x, at)
        if dot(w, w) > _LONGEST**2:
            p = euler_product((1.0, w), euler_at(x, base))
            shrink = euler_dot(p, p) ** -0.5
            x[base] = shrink * p[0]
            x[base + 1], x[base + 2], x[base + 3] = scale(shrink, p[1])
            x[at], x[at + 1], x[at + 2] = ZERO
            moved = True
    return moved


compiles(system.equations, RodriguesTables)(cartesian.constraint_equations)
compiles(system.curvature, RodriguesTables)(cartesian.constraint_curvature)
