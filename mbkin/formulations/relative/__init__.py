"""Relative coordinates (Zou, sections 3 and 4): a spanning tree's unknowns, and equations for the cut joints."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.base import CompiledFormulation
from mbkin.formulations.constraint_rows import NO_COLUMN, row_table, term_table
from mbkin.formulations.relative.kernels import BRANCH, ON_PATH, STEP, RelativeTables
from mbkin.formulations.tables import table_of
from mbkin.geometry.frames import GROUND, POSE_SLOTS, as_floats
from mbkin.geometry.rotations import IDENTITY, Rotation, to_euler, transpose
from mbkin.geometry.vectors import ZERO, Array, Vec
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.joints.elementary_motions import FLOATING, Move, Step, backwards
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.placement import PlacedJoint
from mbkin.topology import Branch, Topology


class _Limb(NamedTuple):
    """A branch of the tree, from parent to child. `columns` places its coordinates in x, and its ball under None."""

    branch: Branch
    joint: PlacedJoint | None
    chain: tuple[Step, ...]
    columns: dict[str | None, int]


class Relative(CompiledFormulation):
    """A driven or coupled coordinate of the tree is the linkage's scalar itself, and needs no equation."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        self.limbs = [self._limb(linkage, branch) for branch in topology.tree]
        weights, in_tree = self._number_columns()
        self.body_turn_weights = np.array(weights, dtype=float)

        self.tree_scalars = set(in_tree)
        rows = self._cut_rows(linkage)
        balls = sum(None in limb.columns for limb in self.limbs)
        self.set_size(len(weights), len(rows) + len(linkage.relations) + balls)
        for scalar, (limb, name) in in_tree.items():
            limb.columns[name] = self.column(scalar)

        self.rows = row_table(rows, self.column)
        self.terms = term_table(linkage.relations, self.column, len(rows))
        self.branches, self.steps = self._tree_tables(self.limbs)
        self.paths, self.ends = self._path_tables(rows)
        self.still = np.zeros(self.unknowns + self.drivers)

    def _limb(self, linkage: Linkage, branch: Branch) -> _Limb:
        if branch.joint is None:
            return _Limb(branch, None, FLOATING, {})
        joint = linkage.joints[branch.joint]
        chain = joint.definition.chain or ()
        return _Limb(branch, joint, backwards(chain) if branch.backwards else chain, {})

    def _number_columns(self) -> tuple[list[float], dict[str, tuple[_Limb, str]]]:
        """Give each coordinate a column. Return their turn weights, and those that are the linkage's scalars."""
        weights: list[float] = []
        in_tree = {}
        for limb in self.limbs:
            for step in limb.chain:
                if step.scalar and limb.joint and limb.joint.scalar(step.scalar) in self.linkage.scalars:
                    in_tree[limb.joint.scalar(step.scalar)] = limb, step.scalar
                elif step.move == Move.BALL:
                    limb.columns[None] = len(weights)
                    weights += [2.0] * 4
                elif step.scalar and step.scalar not in limb.columns:
                    limb.columns[step.scalar] = len(weights)
                    weights.append(sum(s.move == Move.TURN and s.scalar == step.scalar for s in limb.chain))
        return weights, in_tree

    def _cut_rows(self, linkage: Linkage) -> list[Basic]:
        uncut = {branch.joint for branch in self.topology.tree}
        return [
            self._invariant(row)
            for basic in linkage.constraints
            if not (basic.owner[0] == "joint" and basic.owner[1] in uncut)
            and not (basic.owner[0] == "coordinate" and basic.scalar in self.tree_scalars)
            for row in basic.scalar_rows()
        ]

    def _invariant(self, row: Basic) -> Basic:
        """Measure a cut ball joint's gap in its first body, so that nothing above the junction changes it."""
        is_gap = row.world and row.kind == Kind.DOT2 and GROUND not in (row.first, row.second)
        return row._replace(world=False) if is_gap else row

    def _tree_tables(self, limbs: list[_Limb], designs: int | None = None) -> tuple[Array, Array]:
        index = self.linkage.drawing.index
        branches, steps = [], list[tuple[Any, ...]]()
        for limb in limbs:
            order = -1 if limb.branch.backwards else 1
            points: tuple[Vec, ...] = limb.joint.points[::order] if limb.joint else (ZERO, ZERO)
            frames: tuple[Rotation, ...] = limb.joint.frames[::order] if limb.joint else (IDENTITY, IDENTITY)
            bodies = index[limb.branch.parent], index[limb.branch.child]
            branches.append((*bodies, len(steps), len(steps) + len(limb.chain), *points, *(sum(f, ()) for f in frames)))
            for step in limb.chain:
                column = limb.columns[step.scalar] if step.scalar or step.move == Move.BALL else NO_COLUMN
                steps.append((step.move, column, step.axis, step.ratio, step.value))
        return table_of(branches, BRANCH, designs), table_of(steps, STEP, designs)

    def _path_tables(self, rows: list[Basic]) -> tuple[Array, Array]:
        names, movable = self.linkage.bodies, (self.steps["column"] != NO_COLUMN).tolist()
        steps_to = {
            limb.branch.child: [k for k in range(branch["first_step"], branch["end_step"]) if movable[k]]
            for limb, branch in zip(self.limbs, self.branches, strict=True)
        }
        entries, ends = [], []
        for row in rows:
            first, second = names[row.first], names[row.second]
            # A row with a direction in the world feels the whole way from the ground, not only from the junction.
            paths = self.topology.paths(first, second)
            if row.world:
                paths = self.topology.paths(first, names[GROUND])[0], self.topology.paths(second, names[GROUND])[0]
            entries += [(k, side) for side, path in enumerate(paths) for branch in path for k in steps_to[branch.child]]
            ends.append(len(entries))
        return np.array(entries, ON_PATH), np.array(ends, dtype=np.int64)

    def tables(self) -> RelativeTables:
        scratch = self.blank_frames(), np.zeros((len(self.steps), POSE_SLOTS, 3))
        return RelativeTables(
            self.branches, self.steps, self.rows, self.paths, self.ends, self.terms, self.still, *scratch
        )

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        x = np.concatenate([np.zeros(self.body_unknowns), scalars])
        for branch, joint, _, columns in self.limbs:
            if joint is None:
                origin, ball = as_floats(frames, self.linkage.drawing.index[branch.child])
                values = dict(zip("xyz", origin, strict=True))
            else:
                values, ball = joint.fit(joint.offset(frames))
            for name, column in columns.items():
                if name is None:
                    x[column : column + 4] = to_euler(transpose(ball) if branch.backwards else ball)
                elif column < self.body_unknowns:
                    x[column] = values[name]
        return x

    def varied(self, linkage: Linkage, designs: int) -> tuple[dict[str, Array], Array]:
        limbs = [self._limb(linkage, limb.branch)._replace(columns=limb.columns) for limb in self.limbs]
        x = self.drawn_designs(linkage, designs)
        for _, joint, _, columns in limbs:
            for name, column in columns.items():
                if joint and name:
                    x[:, column] = np.ravel(joint.drawn[name])
        branches, steps = self._tree_tables(limbs, designs)
        rows = row_table(self._cut_rows(linkage), self.column, designs)
        terms = term_table(linkage.relations, self.column, len(self.rows), designs)
        return {"branches": branches, "steps": steps, "rows": rows, "terms": terms}, x
