"""Zou's design Jacobian: the cut constraints' derivatives by joint coordinates, joint positions and joint orientations.

With the joint coordinates held, a body's state variation passes down the tree as

    δẑ_child = δẑ_parent + B δq + M δs + N δξ        (eq. 35)

where s and ξ are a joint's point and frame in a body. That is the derivative of the tree's forward kinematics, and is
taken here by a complex step through them. The paper has s and ξ on the parent alone; here they may be on either body.
"""

from typing import NamedTuple

import numpy as np

from mbkin.formulations.relative.joint_coordinates import JointCoordinates
from mbkin.geometry.frames import AXES, ORIGIN
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.elementary_motions import Move
from mbkin.linearization.design_rates import design_jacobian
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.design_variants import Derivatives
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.topology.tree import Topology


class Coordinate(NamedTuple):
    """`owner` is a joint, or a floating body. A ball has the four coordinates e0 to e3."""

    owner: str
    name: str
    is_length: bool
    floats: bool = False


class TreeJacobian:
    """The coordinates of an undriven linkage: those of its tree, then the scalars of its cut joints."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        self.topology, tree = topology, JointCoordinates(linkage, topology)
        self.drawn: dict[Coordinate, float] = {}
        self._columns: list[dict[str, int]] = []  # of each branch's coordinates
        for (branch, _, chain, _, columns), values in zip(tree.branches, tree.fit(linkage.drawn_frames()), strict=True):
            self._columns.append({})
            for name in (name for name in values if name in columns):  # a screw's slide follows from its turn
                is_length = {step.move for step in chain if step.scalar == name} == {Move.SLIDE}
                self._columns[-1][name] = len(self.drawn)
                self.drawn[Coordinate(branch.joint or branch.child, name, is_length, not branch.joint)] = float(
                    values[name]
                )
        self.in_tree = len(self.drawn)
        places = {f"{key.owner}.{key.name}": column for column, key in enumerate(self.drawn) if not key.floats}
        for name, scalar in linkage.scalars.items():
            if name not in places:
                owner, _, coordinate = name.partition(".")
                places[name] = len(self.drawn)
                self.drawn[Coordinate(owner, coordinate, not scalar.is_angle)] = float(scalar.drawn)
        self.scalar_columns = [places[name] for name in linkage.scalars]
        self.balls = [columns["e0"] for columns in self._columns if "e0" in columns]

    def cut_rows(self, linkage: Linkage) -> list[Basic]:
        cut = set(self.topology.cut)
        return [row for row in linkage.rows if row.owner[1] in cut]

    def linearise(self, linkage: Linkage, q: Array, rates: Derivatives) -> tuple[Pose, list[Basic], Array, Array]:
        """The pose at q, the cut rows, the residual, and its Jacobian by what `rates` are by.

        That is the coordinates, and then the parameters.
        """
        stepped, tree = q[:, None] + rates.seeds[: len(q)], JointCoordinates(rates.linkage, self.topology)
        values = [{name: stepped[column] for name, column in columns.items()} for columns in self._columns]
        frames = tree.poses(tree.x_of(values, stepped[self.scalar_columns]), np.zeros(max(rates.count, 1), complex))
        pose = Pose(frames[..., 0].real.copy(), q[self.scalar_columns])
        change = rates.rate(frames[1:, ..., : rates.count])
        turns = 0.5 * np.cross(pose.frames[1:, AXES, :, None], change[:, AXES], axis=2).sum(axis=1)
        twists = np.concatenate([change[:, ORIGIN], turns], axis=1).reshape(6 * len(change), rates.count)

        cut = CartesianJacobian(linkage, self.cut_rows(linkage))
        residual, by_twists = cut.at(pose)
        jacobian = by_twists @ np.vstack([twists, np.eye(rates.count)[self.scalar_columns]])
        jacobian += design_jacobian(cut, pose, rates, self.cut_rows(rates.linkage))
        return pose, list(cut.rows), residual, jacobian
