"""Alexandru's coordinates: a reference point and three Rodrigues parameters, w = u tan(β/2), for each body.

A body's rotation is T(w) times a base rotation. w grows without bound towards a half turn, so once it is long the
rotation moves into the base, and w starts again from zero. The bases stand at the end of x.
"""

from mbkin.formulations.cartesian import Cartesian, CartesianTables
from mbkin.geometry.batch_numbers import side_by_side
from mbkin.geometry.frames import GROUND, as_floats, put_pose, put_rates
from mbkin.geometry.rotations import IDENTITY, euler_at, euler_dot, euler_product, from_euler, to_euler
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, scale, sub, vec_at
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Floats, Frames
from mbkin.solver.linalg.interface import Jacobian, add_vector

_LONGEST = 0.5  # tan(53°/2)


@kernel
def _block(body: int) -> int:
    return 6 * (body - 1)


@kernel
def _spin(w: Vec, rate: Vec) -> Vec:
    """ω = A (ẇ + w × ẇ), with A = 2 / (1 + w·w) as in eq. 10."""
    return scale(2.0 / (1.0 + dot(w, w)), add(rate, cross(w, rate)))


class RodriguesTables(CartesianTables):
    @kernel
    def base(self, body: int) -> int:
        return len(self.at_rest) + 4 * (body - 1)

    @kernel
    def write_poses(self, x: Floats, frames: Frames) -> None:
        put_pose(frames, GROUND, ZERO, IDENTITY)
        for body in range(1, len(frames)):
            rotation = from_euler(euler_product((1.0, vec_at(x, _block(body) + 3)), euler_at(x, self.base(body))))
            put_pose(frames, body, vec_at(x, _block(body)), rotation)

    @kernel
    def write_rates(self, x: Floats, velocity: Floats, acceleration: Floats, frames: Frames) -> None:
        put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
        for body in range(1, len(frames)):
            at = _block(body)
            w, rate = vec_at(x, at + 3), vec_at(velocity, at + 3)
            omega = _spin(w, rate)
            alpha = sub(_spin(w, vec_at(acceleration, at + 3)), scale(2.0 * dot(w, rate) / (1.0 + dot(w, w)), omega))
            put_rates(frames, body, vec_at(velocity, at), omega, vec_at(acceleration, at), alpha)

    @inlined
    def add_gradient(self, x: Array, jacobian: Jacobian, row: int, body: int, force: Vec, moment: Vec) -> None:
        at = _block(body)
        add_vector(jacobian, row, at, force)
        add_vector(jacobian, row, at + 3, _spin(scale(-1.0, vec_at(x, at + 3)), moment))  # the transpose of _spin

    @kernel
    def write_equations(self, x: Floats, residual: Floats, jacobian: Jacobian) -> None:
        self.write_rows(x, residual, jacobian)

    write_curvature = CartesianTables.write_row_curvatures

    @kernel
    def rebase(self, x: Floats) -> bool:
        moved = False
        for body in range(1, len(self.frames)):
            at, base = _block(body) + 3, self.base(body)
            w = vec_at(x, at)
            if dot(w, w) > _LONGEST**2:
                p = euler_product((1.0, w), euler_at(x, base))
                shrink = euler_dot(p, p) ** -0.5
                x[base] = shrink * p[0]
                x[base + 1], x[base + 2], x[base + 3] = scale(shrink, p[1])
                x[at], x[at + 1], x[at + 2] = ZERO
                moved = True
        return moved


class Rodrigues(Cartesian):
    """Six unknowns a body, and no equation but the constraints and couplings."""

    rotation_size, tables_class = 3, RodriguesTables

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        poses = [as_floats(frames, body) for body in range(1, len(frames))]
        blocks = (x for origin, _ in poses for x in (*origin, *ZERO))
        return side_by_side([*blocks, *scalars, *(e for _, rotation in poses for e in to_euler(rotation))])

    def rebase(self, x: Array) -> bool:
        return bool(self._run(self.tables(), "rebase", x))
