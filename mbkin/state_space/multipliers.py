"""The constraints' multipliers in Cartesian terms, and the stiffness that they add as the constraints turn."""

from mbkin.forces.loads import put_six
from mbkin.formulations.constraint_rows import NO_COLUMN, CouplingTerm, Row, row_gradient, scalar_of, write_couplings
from mbkin.formulations.curve_terms import CurveTerms
from mbkin.geometry.frames import ORIGIN, X_AXIS, Z_AXIS, get, put
from mbkin.geometry.vectors import Array, Vec, add, cross, mix, scale, vec_at
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Floats, Frames, Matrix, RowTable, Struct
from mbkin.solver.linalg.interface import add_vector
from mbkin.solver.linalg.vectors import add_to, clear, fill
from mbkin.state_space.partition import Partition

_DIFFERENCE_STEP = 2e-5
_LEAST_PIVOT = 1e-7


class Constraints(Struct):
    """The linkage's equations, with the columns of a Cartesian vector. `frames` and `scalars` are scratch."""

    rows: RowTable[Row]
    couplings: RowTable[CouplingTerm]
    curves: CurveTerms
    partition: Partition
    multipliers: Floats
    frames: Frames
    scalars: Floats

    @kernel
    def _write_jacobian(self, frames: Array, scalars: Array) -> None:
        jacobian = self.partition.jacobian
        clear(jacobian.matrix)
        for i in range(len(self.rows)):
            row = self.rows[i]
            _, force, first_moment, second_moment, by_scalar = row_gradient(row, frames, scalar_of(row, scalars))
            add_vector(jacobian, i, 6 * row.first, scale(-1.0, force))
            add_vector(jacobian, i, 6 * row.first + 3, first_moment)
            add_vector(jacobian, i, 6 * row.second, force)
            add_vector(jacobian, i, 6 * row.second + 3, second_moment)
            if row.column != NO_COLUMN:
                jacobian.add(i, row.column, by_scalar)
        write_couplings(self.couplings, scalars, self.partition.error, jacobian)
        self.curves.add_to_equations(scalars, self.partition.error, jacobian)

    @kernel
    def factorise(self, frames: Array, scalars: Array) -> float:
        self._write_jacobian(frames, scalars)
        self.partition.choose()
        return self.partition.factorise()

    @kernel
    def add_reactions(self, frames: Array, scalars: Array, loads: Array) -> None:
        """Add Jᵀ λ, with the multipliers that balance the columns that were dependent at a pose nearby."""
        self._write_jacobian(frames, scalars)
        self.partition.factorise()
        self.partition.write_multipliers(loads, self.multipliers)
        for i in range(len(self.multipliers)):
            for j in range(len(loads)):
                loads[j] += self.multipliers[i] * self.partition.jacobian.matrix[i, j]

    @inlined
    def _move(self, frames: Array, body: int, twist: Array, step: float) -> None:
        spin = scale(step, vec_at(twist, 6 * body + 3))
        put(self.frames, body, ORIGIN, mix(1.0, get(frames, body, ORIGIN), step, vec_at(twist, 6 * body)))
        for axis in range(X_AXIS, Z_AXIS + 1):
            put(self.frames, body, axis, add(get(frames, body, axis), cross(spin, get(frames, body, axis))))

    @kernel
    def add_rates(self, frames: Array, scalars: Array, twist: Array, out: Array) -> None:
        """Add the rate of Jᵀ λ along a twist, by central differences.

        The gradients are quadratic in the frames' entries, so those are exact but for terms in an angle that is a
        scalar.
        """
        for i in range(len(self.curves.terms)):
            term = self.curves.terms[i]
            bend = self.curves.at(i, scalars[term.column])[2]
            out[term.column] += self.multipliers[term.row] * bend * twist[term.column]
        for i in range(len(self.rows)):
            row = self.rows[i]
            rate = 0.0 if row.column == NO_COLUMN else row.ratio * twist[row.column]
            size = abs(rate)
            for j in range(6):
                size = max(size, abs(twist[6 * row.first + j]), abs(twist[6 * row.second + j]))
            if size * self.multipliers[i] == 0.0:
                continue
            for side in range(2):
                step = (2 * side - 1) * _DIFFERENCE_STEP / size
                self._move(frames, row.first, twist, step)
                self._move(frames, row.second, twist, step)
                found = row_gradient(row, self.frames, scalar_of(row, scalars) + step * rate)
                weight = 0.5 * self.multipliers[i] / step
                _add_six(out, 6 * row.first, weight, scale(-1.0, found[1]), found[2])
                _add_six(out, 6 * row.second, weight, found[1], found[3])
                if row.column != NO_COLUMN:
                    out[row.column] += weight * found[4]


@inlined
def _add_six(out: Array, at: int, weight: float, force: Vec, moment: Vec) -> None:
    put_six(out, at, mix(1.0, vec_at(out, at), weight, force), mix(1.0, vec_at(out, at + 3), weight, moment))


@kernel
def write_multipliers(
    own: Constraints, frames: Frames, scalars: Floats, loads: Floats, probes: Matrix, out: Matrix
) -> bool:
    """The multipliers for some loads, and then a self-stress from each probe. It is false at a singular pose."""
    partition = own.partition
    if not own.factorise(frames, scalars) > _LEAST_PIVOT:
        return False
    partition.write_multipliers(loads, out[0])
    for k in range(len(probes)):
        fill(own.scalars, 0.0)
        for i in range(len(probes[k])):
            for j in range(len(own.scalars)):
                own.scalars[j] += probes[k, i] * partition.jacobian.matrix[i, j]
        partition.write_multipliers(own.scalars, out[k + 1])
        add_to(out[k + 1], 1.0, probes[k])
    return True
