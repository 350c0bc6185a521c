"""Zou's design Jacobian: the cut constraints' derivatives by joint coordinates, joint positions and joint orientations.

With the joint coordinates held, a body's state variation δẑ = (δr + r × δπ, δπ) passes down the tree as

    δẑ_child = δẑ_parent + B δq + M δs + N δξ        (eq. 35)

where s and ξ are a joint's point and frame in a body. The paper has them on the parent alone. Those on the child enter
with the opposite sign.
"""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.frames import AXES, ORIGIN
from mbkin.geometry.rotations import about, euler_spin, from_euler, to_euler
from mbkin.geometry.vectors import Array, vec
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.elementary_motions import FLOATING, Move, Step, backwards
from mbkin.linearization.gradients import design_gradients
from mbkin.linearization.jacobian import Pose, Twists
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.variants import Derivatives
from mbkin.topology import Branch, Topology

EULER = ("e0", "e1", "e2", "e3")


class Coordinate(NamedTuple):
    """`owner` is a joint, or a floating body. A ball has the four coordinates e0 to e3."""

    owner: str
    name: str
    is_length: bool
    floats: bool = False


def _turn_about(point: Array, axes: Array) -> Array:
    """The state variations of small turns about axes (columns) through a point: B of a hinge or a ball, and N."""
    return np.vstack([np.cross(point, axes.T).T, axes])


def _shift_along(axes: Array) -> Array:
    """The state variations of shifts: B of a slide, and M."""
    return np.vstack([axes, np.zeros_like(axes)])


def _matrix(columns: object) -> Array:
    return np.transpose(np.array(columns, dtype=float))


def _chain(linkage: Linkage, branch: Branch) -> tuple[Step, ...]:
    chain = FLOATING if branch.joint is None else linkage.joints[branch.joint].definition.chain or ()
    return backwards(chain) if branch.backwards else chain


class Tree:
    """The coordinates of an undriven linkage: those of its tree, then the scalars of its cut joints."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        self.topology = topology
        self.drawn: dict[Coordinate, float] = {}
        frames = linkage.drawn_frames()
        for branch in topology.tree:
            if branch.joint is None:
                values, ball = (
                    dict(zip("xyz", linkage.drawing.origins[linkage.drawing.index[branch.child]], strict=True)),
                    None,
                )
            else:
                joint = linkage.joints[branch.joint]
                values, ball = joint.fit(joint.offset(frames))
            chain = _chain(linkage, branch)
            for name, value in values.items():
                moves = {step.move for step in chain if step.scalar == name}
                if not moves:  # a screw's slide follows from its turn
                    continue
                is_length = moves == {Move.SLIDE}
                self.drawn[self._key(branch, name)._replace(is_length=is_length)] = float(value)
            if any(step.move == Move.BALL for step in chain):
                euler = to_euler(ball) if ball else (1.0, 0.0, 0.0, 0.0)
                self.drawn.update(zip((self._key(branch, name) for name in EULER), euler, strict=True))
        self.in_tree = len(self.drawn)
        for name, scalar in linkage.scalars.items():
            owner, _, coordinate = name.partition(".")
            self.drawn.setdefault(Coordinate(owner, coordinate, not scalar.is_angle), float(scalar.drawn))
        self.columns = {(key.owner, key.name, key.floats): column for column, key in enumerate(self.drawn)}
        self.scalar_columns = [self.columns[(*name.split("."), False)] for name in linkage.scalars]  # type: ignore[index]
        self.balls = [column for (_, name, _), column in self.columns.items() if name == "e0"]

    @staticmethod
    def _key(branch: Branch, name: str) -> Coordinate:
        return Coordinate(branch.joint or branch.child, name, False, branch.joint is None)

    def _column(self, branch: Branch, name: str) -> int:
        return self.columns[branch.joint or branch.child, name, branch.joint is None]

    def cut_rows(self, linkage: Linkage) -> list[Basic]:
        cut = set(self.topology.cut)
        return [row for row in linkage.rows if row.owner[1] in cut]

    def walk(self, linkage: Linkage, q: Array, rates: Derivatives) -> tuple[Pose, Array]:
        """The pose at q, and each body's δẑ by the coordinates and then the parameters: (bodies, 6, columns)."""
        frames, index = linkage.drawn_frames(), linkage.drawing.index
        states = np.zeros((len(frames), 6, len(q) + rates.count))
        for branch in self.topology.tree:
            parent, child = index[branch.parent], index[branch.child]
            state = states[parent].copy()
            by_design, (entry, exit_), changes = state[:, len(q) :], *_ends(linkage, branch, rates)

            body = frames[parent, AXES].T
            point, rotation = frames[parent, ORIGIN] + body @ entry[0], body @ entry[1]
            by_design += _shift_along(body) @ changes[0][0] + _turn_about(point, body) @ changes[0][1]  # M and N
            for step, changed in zip(_chain(linkage, branch), _chain(rates.linkage, branch), strict=True):
                if step.move == Move.BALL:
                    rotation = self._ball(branch, q, point, rotation, state)
                    continue
                column, axis = (
                    self._column(branch, step.scalar) if step.scalar else None,
                    rotation @ _matrix([step.axis]),
                )
                b = (_shift_along(axis) if step.move == Move.SLIDE else _turn_about(point, axis))[:, 0]
                coordinate = 0.0 if column is None else q[column]
                if column is not None:
                    state[:, column] += step.ratio * b
                by_design += np.outer(
                    b, rates.rate(changed.value) + coordinate * rates.rate(changed.ratio)
                )  # an arm, a pitch
                amount = step.value + step.ratio * coordinate
                if step.move == Move.SLIDE:
                    point = point + amount * axis[:, 0]
                else:
                    rotation = rotation @ _matrix(about(step.axis, amount))

            body = rotation @ exit_[1].T
            by_design -= _shift_along(body) @ changes[1][0] + _turn_about(point, body) @ changes[1][1]
            frames[child, ORIGIN], frames[child, AXES], states[child] = point - body @ exit_[0], body.T, state
        return Pose(frames, q[self.scalar_columns]), states

    def _ball(self, branch: Branch, q: Array, point: Array, rotation: Array, state: Array) -> Array:
        """Add a ball's B (eq. 58) to the state, and return the rotation beyond it."""
        first, sense = self._column(branch, "e0"), -1.0 if branch.backwards else 1.0
        p = q[first], vec(sense * q[first + 1 : first + 4])
        spins = _matrix([euler_spin(p, (rate[0], vec(sense * rate[1:]))) for rate in np.eye(4)])
        state[:, first : first + 4] += _turn_about(point, rotation @ spins)
        return rotation @ _matrix(from_euler(p))

    def linearise(self, linkage: Linkage, q: Array, rates: Derivatives) -> tuple[Pose, Twists, Array, Array]:
        """The pose, the cut equations, their residual, and its Jacobian by the coordinates and then the parameters."""
        pose, states = self.walk(linkage, q, rates)
        twists = Twists(linkage, self.cut_rows(linkage))
        residual, by_twists = twists.at(pose)
        # Φ_ẑ = Φ_z T (eq. 37), applied here to δẑ: δr = δẑ's first half − r × δπ.
        shifts = states[1:, :3] - np.cross(pose.frames[1:, ORIGIN, :, None], states[1:, 3:], axis=1)
        motion = np.concatenate([shifts, states[1:, 3:]], axis=1).reshape(twists.body_columns, states.shape[2])
        jacobian = by_twists @ np.vstack([motion, np.eye(states.shape[2])[self.scalar_columns]])
        own = np.einsum("rf,rfp->rp", design_gradients(twists.table, pose), rates.rows(self.cut_rows(rates.linkage)))
        jacobian[:, len(q) :] += np.vstack([own, rates.relations()])
        return pose, twists, residual, jacobian


def _ends(
    linkage: Linkage, branch: Branch, rates: Derivatives
) -> tuple[list[tuple[Array, Array]], list[tuple[Array, Array]]]:
    """A branch's point and frame on its parent and on its child, and their rates δs and δξ."""
    if branch.joint is None:
        return [(np.zeros(3), np.eye(3))] * 2, [(np.zeros((3, rates.count)), np.zeros((3, rates.count)))] * 2
    joint, changed = linkage.joints[branch.joint], rates.linkage.joints[branch.joint]
    sides = (1, 0) if branch.backwards else (0, 1)
    ends = [(np.array(joint.points[side]), _matrix(joint.frames[side])) for side in sides]
    return ends, [(rates.rates(changed.points[side]), rates.frame_turn(changed.frames[side])) for side in sides]
