"""The joint coordinates of a spanning tree: their columns in x, and their values at a pose."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.constraint_rows import NO_COLUMN
from mbkin.formulations.relative.tree_kinematics import EULER, TreeJoint, TreeStep, TreeTables
from mbkin.geometry.frames import GROUND, MOTION_SLOTS, POSE_SLOTS, as_floats
from mbkin.geometry.rotations import IDENTITY, Rotation, compose, rotate, to_euler, transpose
from mbkin.geometry.vectors import ZERO, Array, scale, vec
from mbkin.joints.elementary_motions import FLOATING, Move, Step, backwards
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import Linkage
from mbkin.solver.jit.structs import RowTable
from mbkin.topology.tree import Branch, Topology

_FLOAT = np.zeros(())
Values = dict[str, Any]  # a branch's coordinates by name. A ball has e0 to e3, and a floating body x, y and z too.


class TreeBranch(NamedTuple):
    """`chain` and `frames` go from the parent to the child, and `columns` places the coordinates in x."""

    branch: Branch
    joint: PlacedJoint | None
    chain: tuple[Step, ...]
    frames: tuple[Rotation, ...]
    columns: dict[str, int]


class JointCoordinates:
    """x holds the tree's own coordinates, then the linkage's scalars. `in_tree` names those that are the tree's too."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        self.linkage = linkage
        self.branches = [self._branch(branch) for branch in topology.tree]
        self.turn_weights: list[float] = []
        self.in_tree: dict[str, tuple[TreeBranch, str]] = {}
        for own in self.branches:
            self._number_columns(own)
        for scalar, (own, name) in self.in_tree.items():
            own.columns[name] = len(self.turn_weights) + linkage.scalar_index[scalar]
        self.joints, self.steps = RowTable[TreeJoint](), RowTable[TreeStep]()
        for own in self.branches:
            self._tabulate(own)

    def _branch(self, branch: Branch) -> TreeBranch:
        if branch.joint is None:
            return TreeBranch(branch, None, FLOATING, (IDENTITY, IDENTITY), {})
        joint = self.linkage.joints[branch.joint]
        chain = joint.definition.chain or ()
        if branch.backwards:
            return TreeBranch(branch, joint, backwards(chain), joint.frames[::-1], {})
        return TreeBranch(branch, joint, chain, joint.frames, {})

    def _number_columns(self, own: TreeBranch) -> None:
        weights = self.turn_weights
        for step in own.chain:
            if step.scalar and own.joint and own.joint.scalar(step.scalar) in self.linkage.scalars:
                self.in_tree[own.joint.scalar(step.scalar)] = own, step.scalar
            elif step.move == Move.BALL:
                own.columns.update(zip(EULER, count(len(weights))))
                weights += [2.0] * 4
            elif step.scalar and step.scalar not in own.columns:
                own.columns[step.scalar] = len(weights)
                weights.append(sum(s.move == Move.TURN and s.scalar == step.scalar for s in own.chain))

    def _tabulate(self, own: TreeBranch) -> None:
        index, (on_parent, on_child), first = self.linkage.drawing.index, own.frames, len(self.steps)
        parent, child = index[own.branch.parent], index[own.branch.child]
        is_unturned = parent == GROUND
        for step in own.chain:
            column = own.columns.get("e0" if step.move == Move.BALL else step.scalar or "", NO_COLUMN)
            axis = rotate(on_parent, step.axis)
            self.steps.append(TreeStep(int(step.move), column, is_unturned, axis, step.ratio, step.value))
            is_unturned &= step.move == Move.SLIDE
        near, far = own.joint.points[:: -1 if own.branch.backwards else 1] if own.joint else (ZERO, ZERO)
        offset = IDENTITY if on_parent is on_child else compose(on_parent, transpose(on_child))
        self.joints.append(TreeJoint(parent, child, first, len(self.steps), offset is IDENTITY, near, far, offset))

    def tables(self, like: Array = _FLOAT) -> TreeTables:
        """With scratch for numbers of the type and shape of `like`."""
        return TreeTables(self.joints, self.steps, np.zeros((len(self.steps), POSE_SLOTS, 3, *like.shape), like.dtype))

    def fit(self, frames: Array) -> list[Values]:
        """Each branch's coordinates that best describe the bodies' poses. A ball's are in its joint's first frame."""
        found = []
        for branch, joint, _, _, columns in self.branches:
            if joint is None:
                origin, ball = as_floats(frames, self.linkage.drawing.index[branch.child])
                values = dict(zip("xyz", origin, strict=True))
            else:
                values, ball = joint.fit(joint.offset(frames))
            found.append(values | dict(zip(EULER, to_euler(ball), strict=True)) if "e0" in columns else values)
        return found

    def x_of(self, fitted: Sequence[Values], scalars: Iterable[Any]) -> list[Any]:
        """The entries of x, where a coordinate that is one of the scalars has that scalar's value."""
        x = [*self.turn_weights, *scalars]
        for (branch, _, _, frames, columns), values in zip(self.branches, fitted, strict=True):
            for name, column in columns.items():
                if column < len(self.turn_weights):
                    x[column] = values[name]
            if first := columns.get("e1"):
                x[first : first + 3] = rotate(
                    frames[0], scale(-1.0 if branch.backwards else 1.0, vec(x[first : first + 3]))
                )
        return x

    def poses(self, x: Sequence[Any], like: Array = _FLOAT) -> Array:
        """The bodies' frames, by the kernel run as Python. So the entries of x may also be arrays, or complex."""
        frames = np.zeros((len(self.linkage.bodies), MOTION_SLOTS, 3, *like.shape), like.dtype)
        self.tables(like).write_poses(x, frames)  # type: ignore[arg-type]
        return frames
