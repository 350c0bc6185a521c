"""A formulation's motion about one pose, by its independent coordinates: the free, then the driven."""

from typing import Any

from mbkin.forces.loads import put_six
from mbkin.geometry.frames import OMEGA, VELOCITY, get
from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.continuation.angle_unwrapping import Angles
from mbkin.solver.jit.simd import LANES
from mbkin.solver.jit.structs import Floats, Frames, Matrix, Struct
from mbkin.solver.linalg.vectors import add_to, assign, clear, fill, largest, subtract_from
from mbkin.solver.system import SystemKernels
from mbkin.state_space.partition import Partition

_MOST_CORRECTIONS, _CONTRACTION = 10, 0.3


class Chart(Struct):
    """For each of those coordinates, `tangents` has the rates of x, and `twists` a Cartesian vector of the same motion.

    `transposed` holds the twists as padded columns, and `scalars` is a Cartesian vector with the scalars' values.
    """

    system: SystemKernels
    partition: Partition
    angles: Angles
    freedoms: int
    first_scalar: int  # in x
    precision: float
    slack: float
    x: Floats
    saved: Floats
    at_rest: Floats
    residual: Floats
    frames: Frames
    scalars: Floats
    tangents: Matrix
    twists: Matrix
    transposed: Matrix

    @inlined
    def column(self, k: int) -> int:
        return self.partition.order[self.partition.rank + k]

    @inlined
    def write_equations(self) -> None:
        clear(self.partition.jacobian.matrix)
        self.system.write_equations(self.x, self.residual, self.partition.jacobian)

    @kernel
    def close(self, accuracy: float) -> float:
        """Correct the dependent coordinates by Newton's method, and return the least pivot, or minus that on failure.

        Another branch is about that pivot away, so a greater correction could land on it.
        """
        partition, allowed, pivot = self.partition, 0.1, 1.0
        for _ in range(_MOST_CORRECTIONS):
            self.write_equations()
            pivot, error = partition.factorise(), largest(self.residual)
            if pivot == 0.0:
                break
            partition.cancel(self.residual, self.x)
            size, rounding = largest(partition.change), self.precision * max(1.0, 0.01 * largest(self.x))
            if size <= accuracy * pivot**2 or (size > min(allowed, _CONTRACTION * pivot) and error <= rounding):
                return pivot if error <= max(self.slack, 100.0 * max(accuracy, rounding)) else -pivot
            if not size <= min(allowed, _CONTRACTION * pivot):
                break
            allowed = _CONTRACTION * size
        return -pivot

    @inlined
    def write_twist(self, velocity: Array, out: Array) -> None:
        """From frames that hold their rates."""
        for body in range(len(self.frames)):
            put_six(out, 6 * body, get(self.frames, body, VELOCITY), get(self.frames, body, OMEGA))
        self.write_scalars(velocity, out)

    @inlined
    def write_scalars(self, x: Array, out: Array) -> None:
        for i in range(len(self.at_rest) - self.first_scalar):
            out[6 * len(self.frames) + i] = x[self.first_scalar + i]

    @kernel
    def write_pose(self) -> None:
        self.system.write_poses(self.x, self.frames)
        self.write_scalars(self.x, self.scalars)

    @kernel
    def write_tangents(self) -> None:
        """At the pose that has just been closed."""
        for k in range(len(self.tangents)):
            self.partition.write_tangent(k, self.tangents[k])

    @kernel
    def write_twists(self) -> None:
        self.write_pose()
        for k in range(len(self.twists)):
            twist = self.twists[k]
            self.system.write_rates(self.x, self.tangents[k], self.at_rest, self.frames)
            self.write_twist(self.tangents[k], twist)
            for i in range(len(twist)):
                self.transposed[i, k] = twist[i]

    @kernel
    def choose(self, is_closed: bool) -> float:
        """Choose the independent coordinates afresh, and return the least pivot. The tangents then no longer hold."""
        if self.system.rebase(self.x) or not is_closed:
            self.write_equations()
        self.partition.choose()
        return self.partition.factorise()

    @kernel
    def move(self, step: Array, share: float, accuracy: float) -> float:
        """Go along the tangents, and `close`. On failure x stays as it was."""
        assign(self.saved, 1.0, self.x)
        for k in range(len(self.tangents)):
            add_to(self.x, share * step[k], self.tangents[k])
        pivot = self.close(accuracy)
        if not pivot > 0.0:
            assign(self.x, 1.0, self.saved)
        return pivot

    @inlined
    def project(self, loads: Array, out: Array) -> None:
        """The generalised forces of a Cartesian vector of loads, into a padded array."""
        clear(out)
        for i in range(len(loads)):
            if loads[i] != 0.0:
                subtract_from(out, -loads[i], self.transposed[i], 0)

    @kernel
    def combine(self, rates: Array, out: Array) -> None:
        """The Cartesian twist for these rates of the coordinates."""
        fill(out, 0.0)
        for k in range(len(self.twists)):
            add_to(out, rates[k], self.twists[k])


@kernel
def factorise_definite(matrix: Array, shift: float, least: float, factors: Array) -> bool:
    """The LU factors of the leading block of matrix + shift × I, with no pivoting, if every pivot exceeds `least`.

    For a symmetric matrix that is so exactly if it is positive definite.
    """
    for i in range(len(factors)):
        assign(factors[i], 1.0, matrix[i])
        factors[i, i] += shift
    for k in range(len(factors)):
        if not factors[k, k] > least:
            return False
        for i in range(k + 1, len(factors)):
            if factors[i, k] != 0.0:
                _eliminate(factors[i], factors[k], k)
    return True


@inlined
def _eliminate(row: Array, pivot_row: Array, k: int) -> None:
    """The multiplier takes the entry's place. Those before it are kept, though `subtract_from` may start early."""
    first, multiplier = min(k + LANES - k % LANES, len(row)), row[k] / pivot_row[k]
    for j in range(k + 1, first):
        row[j] -= multiplier * pivot_row[j]
    subtract_from(row, multiplier, pivot_row, first)
    row[k] = multiplier


@kernel
def solve_transposed(factors: Array, x: Any) -> None:
    """(L U)ᵀ x = b, where the head of x holds b at first."""
    for i in range(len(factors)):
        x[i] /= factors[i, i]
        for j in range(i + 1, len(factors)):
            x[j] -= factors[i, j] * x[i]
    for i in range(len(factors) - 1, 0, -1):
        for j in range(i):
            x[j] -= factors[i, j] * x[i]
