"""Relative coordinates (Zou, sections 3 and 4): a spanning tree's unknowns, and equations for the cut joints.

A body's state variation is δẑ = (δr + r × δπ, δπ). It passes down the tree as δẑ_child = δẑ_parent + B δq (eq. 35), so
a cut constraint's Jacobian is Φ_ẑ B, over the branches between its two bodies and their junction (eqs. 43 and 48).
"""

from typing import NamedTuple

import numpy as np

from mbkin.formulations.base import KernelFormulation
from mbkin.formulations.constraint_rows import (
    NO_COLUMN,
    CouplingTerm,
    Row,
    coupling_table,
    row_curvatures,
    row_gradient,
    row_table,
    scalar_of,
    write_couplings,
    write_unit_norm,
)
from mbkin.formulations.curve_terms import CurveTerms, curve_terms
from mbkin.formulations.relative.joint_coordinates import JointCoordinates
from mbkin.formulations.relative.tree_kinematics import BALL, SLIDE, TreeTables
from mbkin.geometry.batch_numbers import side_by_side
from mbkin.geometry.frames import GROUND, ORIGIN, X_AXIS, get, rotation_of
from mbkin.geometry.rotations import euler_at, euler_dot, euler_gradient, rotate, transpose
from mbkin.geometry.vectors import Array, Vec, add, cross, dot, scale, sub
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.kernels import inlined, kernel
from mbkin.linkage.linkage import Linkage
from mbkin.solver.jit.structs import Floats, Frames, Integers, RowTable
from mbkin.solver.linalg.interface import Jacobian, add_vector
from mbkin.solver.system import SystemKernels
from mbkin.topology.tree import Topology


class PathStep(NamedTuple):
    """A step of the tree that moves one end of a row."""

    step: int
    moves_second: bool


class RelativeTables(SystemKernels):
    """Each row's `paths` stand together, up to its entry in `path_ends`. `balls` are columns of Euler parameters."""

    tree: TreeTables
    rows: RowTable[Row]
    paths: RowTable[PathStep]
    path_ends: Integers
    couplings: RowTable[CouplingTerm]
    curves: CurveTerms
    balls: Integers
    at_rest: Floats
    frames: Frames

    @kernel
    def write_poses(self, x: Floats, frames: Frames) -> None:
        self.tree.write_poses(x, frames)

    @kernel
    def write_rates(self, x: Floats, velocity: Floats, acceleration: Floats, frames: Frames) -> None:
        self.tree.write_rates(x, velocity, acceleration, frames)

    @kernel
    def write_equations(self, x: Floats, residual: Floats, jacobian: Jacobian) -> None:
        frames, start = self.frames, 0
        self.tree.write_poses(x, frames)
        for i in range(len(self.rows)):
            row = self.rows[i]
            residual[i], force, first_moment, second_moment, by_scalar = row_gradient(row, frames, scalar_of(row, x))
            for entry in range(start, self.path_ends[i]):
                k = self.paths[entry].step
                if self.paths[entry].moves_second:
                    _add_times_b(self, x, jacobian, i, k, row.second, force, second_moment)
                else:
                    _add_times_b(self, x, jacobian, i, k, row.first, scale(-1.0, force), first_moment)
            start = self.path_ends[i]
            if row.column != NO_COLUMN:
                jacobian.add(i, row.column, by_scalar)
        write_couplings(self.couplings, x, residual, jacobian)
        self.curves.add_to_equations(x, residual, jacobian)
        for ball in range(len(self.balls)):
            write_unit_norm(x, self.balls[ball], len(residual) - 1 - ball, residual, jacobian)

    @kernel
    def write_curvature(self, x: Floats, velocity: Floats, out: Floats) -> None:
        self.tree.write_poses(x, self.frames)
        self.tree.write_rates(x, velocity, self.at_rest, self.frames)
        row_curvatures(self.rows, self.frames, x, velocity, out)
        self.curves.add_to_curvature(x, velocity, out)
        for ball in range(len(self.balls)):
            rate = euler_at(velocity, self.balls[ball])
            out[len(out) - 1 - ball] = euler_dot(rate, rate)

    @kernel
    def rebase(self, x: Floats) -> bool:
        return False


@inlined
def _add_times_b(
    tables: RelativeTables, x: Array, jacobian: Jacobian, row: int, k: int, body: int, force: Vec, moment: Vec
) -> None:
    """Add Φ_z T B (eq. 37) for one step, where Φ_z = (force, moment about the body's origin).

    B is (h, 0) for a slide along h, (r × h, h) for a turn about h through r, and (r × 2E, 2E) for a ball (eq. 58).
    """
    tree = tables.tree
    step, arm = tree.steps[k], sub(get(tables.frames, body, ORIGIN), get(tree.step_frames, k, ORIGIN))
    load = force if step.move == SLIDE else add(moment, cross(arm, force))
    if step.move == BALL:
        local = rotate(transpose(rotation_of(tree.step_frames, k)), load)
        by_scalar, by_vector = euler_gradient(euler_at(x, step.column), local)
        jacobian.add(row, step.column, by_scalar)
        add_vector(jacobian, row, step.column + 1, by_vector)
    else:
        jacobian.add(row, step.column, step.ratio * dot(get(tree.step_frames, k, X_AXIS), load))


class Relative(KernelFormulation):
    """A driven or coupled coordinate of the tree is the linkage's scalar itself, and needs no equation."""

    tables_class = RelativeTables

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        self.tree = tree = JointCoordinates(linkage, topology)
        self.body_turn_weights = np.array(tree.turn_weights, dtype=float)
        self.balls = np.array([step.column for step in tree.steps if step.move == BALL], np.int64)
        rows = self._cut_rows()
        self.set_size(len(tree.turn_weights), len(rows) + len(linkage.couplings) + len(self.balls))
        self.rows = row_table(rows, self.column)
        self.couplings = coupling_table(linkage.couplings, self.column, len(rows))
        self.curves = curve_terms(linkage, self.column, len(rows) + len(linkage.couplings))
        self.paths, self.path_ends = self._path_tables(rows)

    def _cut_rows(self) -> list[Basic]:
        uncut = {branch.joint for branch in self.topology.tree}
        return [
            _invariant(row)
            for basic in self.linkage.constraints
            if not (basic.owner[0] == "joint" and basic.owner[1] in uncut)
            and not (basic.owner[0] == "coordinate" and basic.scalar in self.tree.in_tree)
            for row in basic.scalar_rows()
        ]

    def _path_tables(self, rows: list[Basic]) -> tuple[RowTable[PathStep], Array]:
        names, steps = self.linkage.bodies, self.tree.steps
        steps_to = {
            names[joint.child]: [k for k in range(joint.first_step, joint.end_step) if steps[k].column != NO_COLUMN]
            for joint in self.tree.joints
        }
        entries, ends = RowTable[PathStep](), []
        for row in rows:
            first, second = names[row.first], names[row.second]
            # A row with a direction in the world feels the whole way from the ground, not only from the junction.
            if row.world:
                paths = self.topology.paths(first, names[GROUND])[0], self.topology.paths(second, names[GROUND])[0]
            else:
                paths = self.topology.paths(first, second)
            for side, path in enumerate(paths):
                entries += [PathStep(k, bool(side)) for branch in path for k in steps_to[branch.child]]
            ends.append(len(entries))
        return entries, np.array(ends, dtype=np.int64)

    def tables(self) -> RelativeTables:
        scratch = np.zeros(self.unknowns + self.drivers), self.blank_frames()
        return RelativeTables(
            self.tree.tables(), self.rows, self.paths, self.path_ends, self.couplings, self.curves, self.balls, *scratch
        )

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        return side_by_side(self.tree.x_of(self.tree.fit(frames), scalars))


def _invariant(row: Basic) -> Basic:
    """Measure a cut ball joint's gap in its first body, so that nothing above the junction changes it."""
    is_gap = row.world and row.kind == Kind.DOT2 and GROUND not in (row.first, row.second)
    return row._replace(world=False) if is_gap else row
