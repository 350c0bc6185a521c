"""The linearisation of solved poses: each one's Jacobian J is factorised once, and then solved for all that is asked.

| wanted | from |
|---|---|
| rates for given speeds of the drivers | J ż = 0 |
| second rates at those steady speeds, which give stiffness | J z̈ = −γ(ż) |
| derivatives by the design b | J δz = −Φ_b δb |
| multipliers for a load Q | J_qᵀ λ + Q = 0 |
"""

import math
import threading
from functools import lru_cache

import numpy as np

from mbkin.formulations.constraint_rows import NO_COLUMN, arms_of, directions_of, in_world, row_of
from mbkin.geometry.frames import ACCELERATION, GROUND, MOTION_SLOTS, OMEGA, POSE_SLOTS, VELOCITY
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, vec_at
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.coordinates import read
from mbkin.joints.equations import gradient
from mbkin.linearization.design_rates import RowChange, design_rate
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linearization.kernels import BlockScratch, LinearizationTables, linearise_poses
from mbkin.linkage.pose import Pose
from mbkin.solver.continuation.rates import RATE_ACCURACY, SAFE_GAIN
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.program import Program
from mbkin.solver.jit.simd import LANES
from mbkin.solver.jit.structs import Designs, EntryPoint, RowTable
from mbkin.solver.jit.tape import replay
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import probe_vector
from mbkin.solver.workspace import EPSILON

# A tape replays formulas of these rates, so it is compiled with them.
LINEARIZATION = Program("linearization", EntryPoint(linearise_poses), EntryPoint(replay))
_DENSE_UP_TO = 600  # unknowns. Beyond that, SciPy takes one pose at a time.
_PROBES = 3
_NONE, _NO_CHANGES = np.zeros((0, 0)), RowTable[RowChange]()


class Linearization:
    """The poses have the `shape` (rows,), or (designs, rows) for a linkage that holds a batch.

    Each case has a row of `speeds` for the drivers' scalars, and may change the design: by `row_changes`, and by
    `constants`, which are rates of the residual. `rates` and `second_rates` are (cases, columns, *shape). `mismatch` is
    the share of each case that redundant equations cannot meet, and `gain` estimates the norm of J⁻¹.

    For `loads` of (*shape, unknowns), `multipliers` is (1 + probes, equations, *shape). With redundant equations, any
    self-stress (J_qᵀ σ = 0) can be added to λ, and a few random ones follow it. A quantity that is linear in λ is
    determinate exactly if it is zero for those.

    All are NaN at poses that are not `usable`, or are singular.
    """

    def __init__(
        self,
        jacobian: CartesianJacobian,
        pose: Pose,
        usable: Array,
        speeds: Array = _NONE,
        *,
        second_order: bool = False,
        row_changes: RowTable[RowChange] = _NO_CHANGES,
        constants: Array = _NONE,
        loads: Array | None = None,
    ) -> None:
        self.jacobian, self.pose, self.shape = jacobian, pose, usable.shape
        *designs, count = usable.shape
        cases, equations, columns = len(speeds), jacobian.equations, jacobian.unknowns + jacobian.drivers
        probes = _PROBES if loads is not None and equations > jacobian.unknowns else 0
        frames = _poses_first(pose.frames, usable.ndim, MOTION_SLOTS if second_order else 0)
        engine, (bodies, slots, _) = Engine(LINEARIZATION), frames.shape[usable.ndim :]
        is_compiled = engine.choose(_python_seconds(jacobian, cases, usable))
        block, sizes = None, (bodies, slots, equations, jacobian.unknowns, columns, cases)
        if jacobian.unknowns <= min(equations, _DENSE_UP_TO):
            lanes = max(1, min(count, 256, 4_000_000 // (1 + equations * columns)))
            block = _kept_scratch(threading.get_ident(), *sizes) if is_compiled else BlockScratch.of_size(*sizes, lanes)
        tables = LinearizationTables(
            jacobian.system.rows,
            jacobian.system.couplings,
            jacobian.system.curves,
            frames=block.frames if block else np.empty((bodies, slots, 3, 0)),
            usable=np.ascontiguousarray(usable).view(np.int8),
            pose_frames=frames.reshape(*usable.shape, bodies * slots * 3),
            pose_scalars=_poses_first(pose.scalars, usable.ndim),
            speeds=np.ascontiguousarray(speeds),
            row_changes=row_changes,
            constants=np.ascontiguousarray(constants),
            loads=_NONE if loads is None else np.ascontiguousarray(loads),
            probes=np.random.default_rng(0).standard_normal((probes, equations)) if probes else _NONE,
            squared_gain=np.full((*designs, 1, count), np.nan),
            rates=np.empty((*designs, cases, columns, count)),
            second_rates=np.empty((*designs, cases * second_order, columns, count)),
            squared_mismatch=np.zeros((*designs, cases, 1, count)),
            multipliers=np.empty((*designs, (loads is not None) + probes, equations, count)),
        )
        batch = Designs(tables, designs[0] if designs else 1)
        if block:
            block.progress.design = block.progress.pose = block.progress.width = 0
            while block.progress.design < len(batch):
                block.progress.budget = 2 + 100_000_000 // ((10 + cases + columns // 10) * (10 + columns) ** 2)
                engine.run(linearise_poses, batch, block)
        elif jacobian.unknowns <= equations:
            for design in range(len(batch)):
                _linearise_sparse(jacobian.of_design(design) if designs else jacobian, batch[design])

        def by_case(part: Array) -> Array:
            return part.transpose(1, 2, 0, 3) if designs else part

        self.gain: Array = np.sqrt(tables.squared_gain[..., 0, :])
        self.rates, self.second_rates = by_case(tables.rates), by_case(tables.second_rates)
        self.multipliers, self.mismatch = by_case(tables.multipliers), np.sqrt(by_case(tables.squared_mismatch)[:, 0])
        if not np.isfinite(self.gain.sum()):
            for part in (self.rates, self.second_rates, self.multipliers):
                part[..., ~np.isfinite(self.gain)] = np.nan

    def twist(self, body: int) -> tuple[Vec, Vec]:
        """The rate of a body's origin, and its angular velocity. Each component is (cases, *shape)."""
        rates = self.rates.swapaxes(0, 1)
        if body == GROUND:
            zero = np.zeros(rates.shape[1:]) + 0.0 * self.gain
            return (zero, zero, zero), (zero, zero, zero)
        return vec_at(rates, 6 * body - 6), vec_at(rates, 6 * body - 3)

    def point_rate(self, body: int, local: Vec) -> Vec:
        """The rate of a point that is fixed in a body."""
        velocity, omega = self.twist(body)
        return add(velocity, cross(omega, in_world(self.pose.frames, body, local)))

    def scalar_rate(self, basic: Basic, change: RowChange | None = None) -> Array:
        """The rate of a joint coordinate or a measure. It is the scalar of one more equation, which must stay met."""
        if (place := self.jacobian.linkage.scalar_index.get(str(basic.scalar))) is not None:
            return self.rates[:, self.jacobian.body_columns + place]
        frames, row = self.pose.frames, row_of(basic, 0)
        first_arm, second_arm, d = arms_of(row, frames)
        a, b, c, e = directions_of(row, frames)
        scalar = read(basic, a, b, c, d)
        _, by_d, by_ab, by_ce, by_s = gradient(row.kind, a, b, c, e, d, row.value + row.ratio * scalar, row.length)
        total = 0.0 * self.rates[:, 0] if change is None else design_rate(row, frames, scalar, change)
        for body, sign, arm, by_turn in (
            (row.first, -1, first_arm, ZERO if row.world else by_ab),
            (row.second, 1, second_arm, by_ce),
        ):
            if body != GROUND:
                velocity, omega = self.twist(body)
                total = (
                    total
                    + sign * dot(by_d, add(velocity, cross(omega, arm)))
                    + (by_turn is not ZERO and dot(by_turn, omega))
                )
        by_scalar = -row.ratio * by_s
        return total / np.where(abs(by_scalar) > 1e-9, by_scalar, np.nan)  # an angle or a distance at its corner

    def motion(self, case: int) -> tuple[Array, Array]:
        """One case of the second order, as frames with their rates, and the scalars with theirs."""
        (frames, scalars), moving = self.pose, len(self.pose.frames) - 1
        rates = np.array([self.rates[case], self.second_rates[case]])
        motions = np.zeros((1 + moving, MOTION_SLOTS, 3, *self.shape))
        motions[:, :POSE_SLOTS] = frames[:, :POSE_SLOTS]
        twists = rates[:, : 6 * moving].reshape(2, moving, 2, 3, *self.shape)
        motions[1:, VELOCITY : OMEGA + 1], motions[1:, ACCELERATION:] = twists
        return motions, np.concatenate([scalars[None], rates[:, 6 * moving :]])


def driver_rates(
    jacobian: CartesianJacobian, pose: Pose, usable: Array, speeds: Array, second_order: bool = False
) -> Linearization:
    """The rates for some speeds of the drivers, with NaN where the speeds conflict, or rounding could decide them."""
    found = Linearization(jacobian, pose, usable, speeds, second_order=second_order)
    is_near = np.count_nonzero(near := found.gain > SAFE_GAIN)
    if not is_near and jacobian.equations == jacobian.unknowns:
        return found
    uncertain = [found.mismatch > RATE_ACCURACY] * (1 + second_order)
    if is_near:
        # Move each such pose as far as its rounding could have put it, in the direction that is held least.
        rounding = 4 * EPSILON * max(1.0, np.nanmax(np.abs(pose.frames))) * probe_vector(jacobian.equations)
        nudge = Linearization(jacobian, pose, near, 0.0 * speeds[:1], constants=rounding[None]).rates[0]
        other = Linearization(jacobian, pose.moved(nudge), near, speeds, second_order=second_order)
        size = np.abs(found.rates).max(axis=1)
        uncertain[0] = uncertain[0] | near & ~(np.abs(other.rates - found.rates).max(axis=1) <= RATE_ACCURACY * size)
        if second_order:
            size = np.maximum(size**2, np.abs(found.second_rates).max(axis=1))
            differs = ~(np.abs(other.second_rates - found.second_rates).max(axis=1) <= RATE_ACCURACY * size)
            uncertain[1] = uncertain[0] | near & differs
    for rates, unknown in zip((found.rates, found.second_rates), uncertain, strict=False):
        if np.count_nonzero(unknown):
            rates.swapaxes(0, 1)[:, unknown] = np.nan
    return found


@lru_cache(maxsize=4)
def _kept_scratch(thread: int, *sizes: int) -> BlockScratch:
    """Making it would take as long as a short sweep."""
    return BlockScratch.of_size(*sizes, LANES)  # type: ignore[call-arg]


def _python_seconds(jacobian: CartesianJacobian, cases: int, usable: Array) -> float:
    if jacobian.unknowns > _DENSE_UP_TO:
        return usable.size * 5e-5 * jacobian.equations
    blocks = math.prod(usable.shape[:-1]) * (1 + usable.shape[-1] / 100)
    return blocks * (4e-5 * jacobian.equations * (12 + cases) + 8e-6 * jacobian.unknowns**2)


def _poses_first(array: Array, trailing: int, slots: int = 0) -> Array:
    """An array with its trailing axes in front, as a sweep writes it. Frames get at least that many slots."""
    if array.shape[1] < slots:
        array = np.concatenate([array, np.zeros_like(array)], axis=1)
    return np.ascontiguousarray(
        array.transpose(*range(array.ndim - trailing, array.ndim), *range(array.ndim - trailing))
    )


def _linearise_sparse(jacobian: CartesianJacobian, tables: LinearizationTables) -> None:
    """What `linearise_poses` does, for a large model."""
    unknowns, frames = jacobian.unknowns, tables.pose_frames.reshape(-1, *tables.frames.shape[:3])
    errors = np.zeros((len(tables.speeds), jacobian.equations, len(frames)))
    errors[: len(tables.constants)] += tables.constants[..., None] if len(tables.constants) else 0.0
    for one in tables.row_changes:
        row = tables.rows[one.row]
        scalar = 0.0 if row.column == NO_COLUMN else tables.pose_scalars[:, row.column - jacobian.body_columns]
        errors[one.case, one.row] += design_rate(row, np.moveaxis(frames, 0, -1), scalar, one)

    for at in np.flatnonzero(tables.usable):
        matrix = jacobian.at(pose := Pose(frames[at], tables.pose_scalars[at]))[1]
        if (factors := factorised(held := matrix[:, :unknowns])) is None:
            continue
        tables.squared_gain[0, at] = np.square(factors.solve(probe_vector(jacobian.equations))).max(initial=0.0)
        for case, speeds in enumerate(tables.speeds):
            error = errors[case, :, at]
            for rates in (tables.rates, tables.second_rates)[: 1 + bool(len(tables.second_rates))]:
                if rates is tables.second_rates:
                    error, speeds = jacobian.curvature(pose, tables.rates[case, :, at]), 0.0 * speeds
                error = error + matrix[:, unknowns:] @ speeds
                rates[case, :, at] = change = np.append(factors.solve(-error), speeds)
                left = held @ change[:unknowns] + error
                tables.squared_mismatch[case, 0, at] += left @ left / (change @ change + error @ error + 1e-12)
        if len(tables.multipliers):
            tables.multipliers[0, :, at] = factors.solve_transposed(-tables.loads[at])
            for k, probe in enumerate(tables.probes, 1):
                tables.multipliers[k, :, at] = probe - factors.solve_transposed(held.T @ probe)
