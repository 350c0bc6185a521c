"""The solver's tolerances, and the memory that it works in."""

import ctypes
from typing import Any

import numpy as np

from mbkin.solver.jit.simd import LANES, LaneFloats, LaneMatrix, aligned_zeros, padded
from mbkin.solver.jit.structs import Floats, Matrix, Struct
from mbkin.solver.linalg.dense_lu import DenseLU
from mbkin.solver.linalg.fixed_pivot_lu import FixedPivotLU
from mbkin.solver.linalg.vectors import probe_vector
from mbkin.solver.system import Equations

EPSILON = float(np.finfo(float).eps)
HISTORY = 8  # poses that the multistep predictor remembers
MOST_CROSSINGS_KEPT = MOST_APPROACHES_KEPT = 1000


class Tolerances(Struct):
    """All are in units of the mechanism's size, or in radians.

    Newton's method stops at a correction of `precision`. Redundant equations may stay open by `slack`, since rounded
    dimensions never fit exactly. Branches that pass within `near` of each other count as meeting. A pose that is
    nearer to a singular one than about `watched` is kept, to be examined for a near miss.
    """

    precision: float
    slack: float
    near: float
    watched: float


def tolerances(extent: float, rounding: float, allowance: float = 0.0) -> Tolerances:
    """For coordinates as large as `extent`, from dimensions stored to within `rounding` and typed to an `allowance`."""
    precision = max(5e-13, 16 * EPSILON * extent)
    # An error ε in the dimensions opens a crossing of two branches into a neck about √ε wide.
    near, watched = max(1e-5, 30 * rounding**0.5), 50 * allowance**0.5
    return Tolerances(precision, max(1e-9, 100 * rounding, 100 * precision), near, watched)


class SolverState(ctypes.Structure):
    """The numbers that last from step to step. With them a job can return to Python at any step, and go on later."""

    _fields_ = (
        ("step", ctypes.c_double),  # the length of the next step, in the driver that moves most
        ("change", ctypes.c_double),  # how much the last step changed the Jacobian
        ("gain", ctypes.c_double),  # an estimate of the norm of J⁻¹
        ("beyond_fold", ctypes.c_double),  # how far the target lay beyond a fold, as estimated a step ago
        ("determinant", ctypes.c_double),  # of J⁻¹, a few multistep rows ago
        ("clearance", ctypes.c_double),  # from a singular pose: the least of this approach, or the most since the last
        ("least_clearance", ctypes.c_double),  # since the start, or the last row that failed
        ("narrowest", ctypes.c_double),  # the least clearance in a neck between two branches
        ("has_rotors", ctypes.c_int64),  # whether any of the `linkage_columns` is 0
        ("approach_left", ctypes.c_double),  # the move after which that singular pose must lie behind
        ("is_near_singular", ctypes.c_int64),  # by the last step's change
        ("by_arc_length", ctypes.c_int64),  # whether this step's corrections keep across the path, and move the drivers
        ("approaches", ctypes.c_int64),  # how many are kept
        ("has_lost_approaches", ctypes.c_int64),
        ("bound_met", ctypes.c_int64),  # the number of the one that ended the path, if one did
        ("iterations", ctypes.c_int64),
        ("crossings", ctypes.c_int64),  # change points passed
        ("budget", ctypes.c_int64),  # the iterations and rows that are left before it returns
        ("design", ctypes.c_int64),  # of a batch
        ("is_started", ctypes.c_int64),
        ("row", ctypes.c_int64),
        ("last_solved", ctypes.c_int64),  # a row
        ("has_failed", ctypes.c_int64),
        ("history", ctypes.c_int64),  # how many poses the multistep predictor knows
        ("predicted_rows", ctypes.c_int64),  # since the tracker's last
        # The tracker's way to the present row
        ("is_under_way", ctypes.c_int64),
        ("held_row", ctypes.c_int64),  # drivers that are the same in this row stay where they are
        ("reaches_row", ctypes.c_int64),  # whether the drivers' domains allow it
        ("conflicts", ctypes.c_int64),
        ("rebased", ctypes.c_int64),
        ("saved_step", ctypes.c_double),
        ("saved_crossings", ctypes.c_int64),
        ("saved_approaches", ctypes.c_int64),
    )


class Workspace(Struct):
    """Between steps, `x` is a regular pose, and `tangent` and `bend` are its two derivatives along the path."""

    x: Floats
    x_blocks: LaneFloats  # the same memory
    trial: Floats
    saved_x: Floats  # of the last row
    failure: Matrix  # x and the tangent where the first path ended short
    tangent: Floats
    bend: Floats
    trial_tangent: Floats
    change: Floats
    probe: Floats  # the direction in which the Jacobian last changed most
    velocity: Floats
    acceleration: Floats
    perturbed_velocity: Floats
    perturbed_acceleration: Floats
    residual: Floats
    error: Floats
    column_probe: Floats
    row_probe: Floats
    weights: Floats  # the radians that a unit of each column turns something by
    linkage_columns: Floats  # 1, or 0 for the spin of a gear or a screw, which may be far faster
    waypoint: Floats  # the drivers that the tracker is making for
    differences: LaneMatrix  # for each block of x, the backward differences of the last rows
    ahead: LaneFloats  # the move that those predict
    crossings: Matrix  # the row and the drivers at each change point
    approaches: Matrix  # the row, the drivers' direction and x at each closest approach to a singular pose
    state: SolverState
    linear: DenseLU  # or in Python, any LinearSolver
    fixed: FixedPivotLU  # for the multistep predictor, if there is one
    unknowns: int
    has_multistep: bool
    tolerances: Tolerances


_BY_COLUMN: tuple[str, ...] = ("tangent", "bend", "trial_tangent", "change", "probe", "velocity", "acceleration")
_BY_COLUMN += ("perturbed_velocity", "perturbed_acceleration")


def workspace(system: Equations, size: int, limits: Tolerances, linear: Any) -> Workspace:
    """For a system whose x has that size."""
    unknowns, columns = system.unknowns, system.unknowns + system.drivers
    has_multistep = isinstance(linear, DenseLU)
    blocks, x = padded(columns) // LANES, aligned_zeros(padded(size) // LANES, LANES)
    return Workspace(
        x=x.reshape(-1)[:size],
        x_blocks=x,
        trial=np.zeros(size),
        saved_x=np.zeros(size),
        failure=np.zeros((2, size)),
        **{name: np.zeros(columns) for name in _BY_COLUMN},
        residual=np.zeros(system.equations),
        error=np.zeros(system.equations),
        column_probe=probe_vector(unknowns),
        row_probe=probe_vector(system.equations),
        weights=system.turn_weights(),
        linkage_columns=np.ones(columns),
        waypoint=np.zeros(system.drivers),
        differences=aligned_zeros(blocks, HISTORY, LANES),
        ahead=np.zeros((blocks, LANES)),
        crossings=np.empty((MOST_CROSSINGS_KEPT, 1 + system.drivers)),
        approaches=np.empty((min(MOST_APPROACHES_KEPT, 10 + 10**6 // (1 + size)), 1 + system.drivers + size)),
        state=SolverState(),
        linear=linear,
        fixed=FixedPivotLU.for_matrix(linear.jacobian.matrix, unknowns) if has_multistep else None,  # type: ignore[arg-type]
        unknowns=unknowns,
        has_multistep=has_multistep,
        tolerances=limits,
    )
