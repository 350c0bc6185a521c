"""The kernel of `Linearization`. It takes the poses a block at a time, one in each SIMD lane, with shared pivots."""

import ctypes
from typing import Annotated, Any

import numpy as np

from mbkin.formulations.cartesian import write_constraints
from mbkin.formulations.constraint_rows import NO_COLUMN, CouplingTerm, Row, row_curvatures
from mbkin.formulations.curve_terms import CurveTerms
from mbkin.geometry.frames import put_rates
from mbkin.geometry.vectors import ZERO, Array, Vec, vec_at
from mbkin.kernels import inlined, kernel
from mbkin.linearization.design_rates import RowChange, design_rate
from mbkin.solver.jit.simd import LaneFloats, LaneFrames, LaneMatrix, aligned_zeros, gather, numbers_of, scatter
from mbkin.solver.jit.structs import Cube, Designs, Integers, Matrix, RowTable, Shape, Struct
from mbkin.solver.linalg.fixed_pivot_lu import FixedPivotLU
from mbkin.solver.linalg.interface import add_vector
from mbkin.solver.linalg.vectors import add_to, clear, copy, fill, multiply, subtract_from


class LaneJacobian(Struct):
    matrix: LaneMatrix

    @inlined
    def add(self, row: int, column: int, value: Any) -> None:
        self.matrix[row, column] += value


class LaneLU(FixedPivotLU):
    upper: LaneMatrix
    reciprocals: LaneFloats
    multipliers: LaneFloats
    right_side: LaneFloats


class BlockProgress(ctypes.Structure):
    """Where the job is, how many poses the next block may take, and how many blocks are left before it returns."""

    _fields_ = tuple((name, ctypes.c_int64) for name in ("design", "pose", "width", "budget"))


class BlockScratch(Struct):
    """`poses` numbers the pose in each lane. A block that is not full repeats its last."""

    poses: Integers
    frames: LaneFrames
    x: LaneFloats
    change: LaneFloats
    second_change: LaneFloats
    error: LaneFloats
    other_error: LaneFloats
    total: LaneFloats
    errors: LaneMatrix  # Φ_b δb for each case
    jacobian: LaneJacobian
    lu: LaneLU
    progress: BlockProgress

    @staticmethod
    def of_size(
        bodies: int, slots: int, equations: int, unknowns: int, columns: int, cases: int, lanes: int
    ) -> "BlockScratch":
        matrix, (x, change, second_change) = aligned_zeros(equations, columns, lanes), np.zeros((3, columns, lanes))
        poses, total, errors = np.zeros(lanes, np.int64), np.zeros((1, lanes)), np.zeros((2 + cases, equations, lanes))
        frames = aligned_zeros(bodies, slots, 3, lanes)
        jacobian = LaneJacobian(matrix)
        lu = LaneLU.for_matrix(matrix, unknowns)
        return BlockScratch(
            poses,
            frames,
            x,
            change,
            second_change,
            errors[0],
            errors[1],
            total,
            errors[2:],
            jacobian,
            lu,
            BlockProgress(),
        )


class LinearizationTables(Struct):
    """One design's job, as `Linearization` explains it. Inputs have a row for each pose, and outputs a column."""

    rows: RowTable[Row]
    couplings: RowTable[CouplingTerm]
    curves: CurveTerms
    frames: LaneFrames  # the block's
    usable: Annotated[Array, Shape("b", (None,))]
    pose_frames: Matrix
    pose_scalars: Matrix
    speeds: Matrix
    row_changes: RowTable[RowChange]
    constants: Matrix
    loads: Matrix
    probes: Matrix
    squared_gain: Matrix
    rates: Cube
    second_rates: Cube
    squared_mismatch: Cube
    multipliers: Cube

    @inlined
    def add_gradient(self, x: Array, jacobian: LaneJacobian, row: int, body: int, force: Vec, moment: Vec) -> None:
        add_vector(jacobian, row, 6 * body - 6, force)
        add_vector(jacobian, row, 6 * body - 3, moment)


@kernel
def _add_curves(curves: CurveTerms, block: BlockScratch, order: int) -> None:
    """Their slopes to the Jacobian, or their second rates to the error. Each lane may be in another piece."""
    lanes, columns = len(block.poses), len(block.x)
    x, rates, matrix = numbers_of(block.x), numbers_of(block.change), numbers_of(block.jacobian.matrix)
    for i in range(len(curves.terms)):
        row, column = curves.terms[i].row, curves.terms[i].column
        for lane in range(lanes):
            _, slope, bend = curves.at(i, x[column * lanes + lane])
            if order == 1:
                matrix[(row * columns + column) * lanes + lane] += slope
            else:
                numbers_of(block.error)[row * lanes + lane] += bend * rates[column * lanes + lane] ** 2


@kernel
def _evaluate(tables: LinearizationTables, block: BlockScratch) -> None:
    clear(block.jacobian.matrix)
    write_constraints(tables, block.x, block.error, block.jacobian)
    _add_curves(tables.curves, block, 1)


@kernel
def _find_pattern(tables: LinearizationTables, block: BlockScratch) -> None:
    fill(tables.frames, np.nan)
    fill(block.x, np.nan)
    _evaluate(tables, block)
    block.lu.set_pattern(block.jacobian.matrix)


@kernel
def _factorise_block(tables: LinearizationTables, block: BlockScratch) -> bool:
    gather(tables.frames, 0, tables.pose_frames, block.poses)
    gather(block.x, 6 * len(tables.frames) - 6, tables.pose_scalars, block.poses)
    _evaluate(tables, block)
    return block.lu.factorise(block.jacobian.matrix)


@kernel
def _squared(a: Array) -> Any:
    total = 0.0
    for i in range(len(a)):
        total = total + a[i] * a[i]
    return total


@kernel
def _solve(block: BlockScratch, change: Array) -> Any:
    """Solve J change = −`block.error` for the unknowns' entries. Return the squared share that cannot be met."""
    lu, unknowns = block.lu, len(block.lu.reciprocals)
    multiply(block.jacobian.matrix, change, block.other_error, unknowns)
    add_to(block.other_error, 1.0, block.error)
    lu.solve(block.other_error, change)
    if len(block.error) == unknowns:
        return 0.0
    size = _squared(change) + _squared(block.other_error) + 1e-12
    multiply(block.jacobian.matrix, change, block.other_error, 0)
    add_to(block.other_error, 1.0, block.error)
    return _squared(block.other_error) / size


@kernel
def _solve_cases(tables: LinearizationTables, block: BlockScratch) -> None:
    """J δz = −Φ_b δb for each case; and if asked, J z̈ = −γ while z changes at that rate."""
    frames, change, unknowns = tables.frames, block.change, len(block.lu.reciprocals)
    clear(block.errors)
    for i in range(len(tables.row_changes)):
        one = tables.row_changes[i]
        row = tables.rows[one.row]
        scalar = 0.0 if row.column == NO_COLUMN else block.x[row.column]
        block.errors[one.case, one.row] = design_rate(row, frames, scalar, one)
    for case in range(len(tables.speeds)):
        copy(block.error, block.errors[case])
        for i in range(len(block.error) if len(tables.constants) > 0 else 0):
            block.error[i] += tables.constants[case, i]
        for i in range(unknowns, len(change)):
            change[i] = tables.speeds[case, i - unknowns]
        block.total[0] = _solve(block, change)
        scatter(tables.rates[case], change, block.poses)
        if len(tables.second_rates) > 0:
            for body in range(1, len(frames)):
                put_rates(frames, body, vec_at(change, 6 * body - 6), vec_at(change, 6 * body - 3), ZERO, ZERO)
            row_curvatures(tables.rows, frames, block.x, change, block.error)
            _add_curves(tables.curves, block, 2)
            block.total[0] += _solve(block, block.second_change)
            scatter(tables.second_rates[case], block.second_change, block.poses)
        if len(block.error) > unknowns:
            scatter(tables.squared_mismatch[case], block.total, block.poses)


@kernel
def _solve_multipliers(tables: LinearizationTables, block: BlockScratch) -> None:
    """J_qᵀ λ + Q = 0. A probe p gives a self-stress too: p plus the multipliers of the load J_qᵀ p."""
    lu, load, found = block.lu, block.change, block.error
    gather(load, 0, tables.loads, block.poses)
    lu.solve_transposed(load, found)
    scatter(tables.multipliers[0], found, block.poses)
    for k in range(len(tables.probes)):
        clear(load)
        for i in range(len(found)):
            subtract_from(load, -tables.probes[k, i], block.jacobian.matrix[i], 0)
        lu.solve_transposed(load, found)
        for i in range(len(found)):
            found[i] += tables.probes[k, i]
        scatter(tables.multipliers[1 + k], found, block.poses)


@kernel
def _next_block(usable: Array, block: BlockScratch) -> int:
    """Give the lanes the next usable poses, and return how many there are."""
    pose, count = block.progress.pose, 0
    while pose < len(usable) and count < block.progress.width:
        if usable[pose]:
            block.poses[count], count = pose, count + 1
        pose += 1
    for lane in range(max(count, 1), len(block.poses)):
        block.poses[lane] = block.poses[lane - 1]
    return count


@kernel
def linearise_poses(designs: Designs[LinearizationTables], block: BlockScratch) -> None:
    """Go on until all are done, or the budget has run out. A pose whose Jacobian is singular is left unwritten."""
    progress = block.progress
    while progress.design < len(designs) and progress.budget > 0:
        tables = designs[progress.design]
        if progress.width == 0:
            progress.width = len(block.poses)
            _find_pattern(tables, block)
        while progress.budget > 0:
            count = _next_block(tables.usable, block)
            if count == 0:
                break
            progress.budget -= 1
            is_regular = _factorise_block(tables, block)
            if is_regular:
                block.total[0] = _squared(block.lu.reciprocals)
                scatter(tables.squared_gain, block.total, block.poses)
                _solve_cases(tables, block)
                if len(tables.multipliers) > 0:
                    _solve_multipliers(tables, block)
            if is_regular or count == 1:
                progress.pose, progress.width = block.poses[count - 1] + 1, min(2 * progress.width, len(block.poses))
            else:  # these poses are too unlike to share their pivots
                progress.width = count >> 1
        if progress.budget > 0:
            progress.design, progress.pose, progress.width = progress.design + 1, 0, 0
