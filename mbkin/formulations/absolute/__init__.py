"""Absolute coordinates (Haug; Zou, section 2): a position and four Euler parameters of unit norm for each body."""

from mbkin.formulations.cartesian import Cartesian, CartesianTables
from mbkin.formulations.constraint_rows import write_unit_norm
from mbkin.geometry.batch_numbers import side_by_side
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
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Floats, Frames
from mbkin.solver.linalg.interface import Jacobian, add_vector


@kernel
def _block(body: int) -> int:
    return 7 * (body - 1)


class AbsoluteTables(CartesianTables):
    @kernel
    def write_poses(self, x: Floats, frames: Frames) -> None:
        put_pose(frames, GROUND, ZERO, IDENTITY)
        for body in range(1, len(frames)):
            put_pose(frames, body, vec_at(x, _block(body)), from_euler(euler_at(x, _block(body) + 3)))

    @kernel
    def write_rates(self, x: Floats, velocity: Floats, acceleration: Floats, frames: Frames) -> None:
        put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
        for body in range(1, len(frames)):
            at = _block(body)
            p, rate = euler_at(x, at + 3), euler_at(velocity, at + 3)
            alpha = euler_spin_rate(p, rate, euler_at(acceleration, at + 3))
            put_rates(frames, body, vec_at(velocity, at), euler_spin(p, rate), vec_at(acceleration, at), alpha)

    @inlined
    def add_gradient(self, x: Array, jacobian: Jacobian, row: int, body: int, force: Vec, moment: Vec) -> None:
        at = _block(body)
        by_scalar, by_vector = euler_gradient(euler_at(x, at + 3), moment)
        add_vector(jacobian, row, at, force)
        jacobian.add(row, at + 3, by_scalar)
        add_vector(jacobian, row, at + 4, by_vector)

    @kernel
    def write_equations(self, x: Floats, residual: Floats, jacobian: Jacobian) -> None:
        self.write_rows(x, residual, jacobian)
        for body in range(1, len(self.frames)):
            write_unit_norm(x, _block(body) + 3, len(residual) - body, residual, jacobian)

    @kernel
    def write_curvature(self, x: Floats, velocity: Floats, out: Floats) -> None:
        self.write_row_curvatures(x, velocity, out)
        for body in range(1, len(self.frames)):
            rate = euler_at(velocity, _block(body) + 3)
            out[len(out) - body] = euler_dot(rate, rate)

    @kernel
    def rebase(self, x: Floats) -> bool:
        return False


class Absolute(Cartesian):
    """Seven unknowns a body. The basic constraints and couplings come first, and then each body's unit norm."""

    rotation_size, tables_class = 4, AbsoluteTables

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        poses = (as_floats(frames, body) for body in range(1, len(frames)))
        return side_by_side([*(x for origin, rotation in poses for x in (*origin, *to_euler(rotation))), *scalars])
