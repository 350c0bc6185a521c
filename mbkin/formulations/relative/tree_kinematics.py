"""Forward kinematics of the spanning tree: the bodies' poses and rates from its joint coordinates.

A joint's steps are rewritten from its own frame E into its parent's, so that E need not be applied at every pose:
R_child = R_parent E S(q) Xᵀ = R_parent (E S(q) Eᵀ) (E Xᵀ), where X is its frame on the child.
"""

from typing import NamedTuple

from mbkin.formulations.constraint_rows import NO_COLUMN, scalar_of
from mbkin.geometry.frames import (
    ACCELERATION,
    ALPHA,
    GROUND,
    OMEGA,
    ORIGIN,
    VELOCITY,
    X_AXIS,
    get,
    point_of,
    put,
    put_pose,
    put_rates,
    rotation_of,
    turning,
)
from mbkin.geometry.rotations import (
    IDENTITY,
    Rotation,
    about,
    compose,
    euler_at,
    euler_spin,
    euler_spin_rate,
    from_euler,
    rotate,
)
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, mix, scale, sub
from mbkin.joints.elementary_motions import Move
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.structs import Frames, RowTable, Struct

EULER = ("e0", "e1", "e2", "e3")
TURN, SLIDE, BALL = int(Move.TURN), int(Move.SLIDE), int(Move.BALL)


class TreeJoint(NamedTuple):
    """`offset` is E Xᵀ, which `is_aligned` says is the identity."""

    parent: int
    child: int
    first_step: int
    end_step: int
    is_aligned: bool
    parent_point: Vec
    child_point: Vec
    offset: Rotation


class TreeStep(NamedTuple):
    """`is_unturned` says that nothing between the ground and it turns."""

    move: int
    column: int
    is_unturned: bool
    axis: Vec
    ratio: float
    value: float


class TreeTables(Struct):
    """`step_frames` is scratch for where each step starts: its point, and its axis or, for a ball, its three axes."""

    joints: RowTable[TreeJoint]
    steps: RowTable[TreeStep]
    step_frames: Frames

    @kernel
    def write_poses(self, x: Array, frames: Array) -> None:
        put_pose(frames, GROUND, ZERO, IDENTITY)
        for index in range(len(self.joints)):
            joint = self.joints[index]
            point, rotation = joint.parent_point, IDENTITY
            if joint.parent != GROUND:
                point, rotation = point_of(frames, joint.parent, point), rotation_of(frames, joint.parent)
            for k in range(joint.first_step, joint.end_step):
                point, rotation = _stepped(self, k, x, point, rotation)
            if not joint.is_aligned:
                rotation = compose(rotation, joint.offset)
            put_pose(frames, joint.child, sub(point, rotate(rotation, joint.child_point)), rotation)

    @kernel
    def write_rates(self, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
        put_rates(frames, GROUND, ZERO, ZERO, ZERO, ZERO)
        for index in range(len(self.joints)):
            joint = self.joints[index]
            parent = joint.parent
            point, v, a = get(frames, parent, ORIGIN), get(frames, parent, VELOCITY), get(frames, parent, ACCELERATION)
            omega, alpha = get(frames, parent, OMEGA), get(frames, parent, ALPHA)
            for k in range(joint.first_step, joint.end_step):
                step, here = self.steps[k], get(self.step_frames, k, ORIGIN)
                if not step.is_unturned:
                    v, a = _carried(v, omega, a, alpha, sub(here, point))
                point = here
                if step.column == NO_COLUMN:
                    continue
                rate, second_rate = _step_rates(self, k, x, velocity, acceleration)
                if step.move == SLIDE:
                    v, a = add(v, rate), add(a, mix(1.0, second_rate, 2.0, cross(omega, rate)))  # with Coriolis's term
                else:
                    omega, alpha = add(omega, rate), add(alpha, add(second_rate, cross(omega, rate)))
            v, a = _carried(v, omega, a, alpha, sub(get(frames, joint.child, ORIGIN), point))
            put_rates(frames, joint.child, v, omega, a, alpha)


@inlined
def _stepped(tree: TreeTables, k: int, x: Array, point: Vec, rotation: Rotation) -> tuple[Vec, Rotation]:
    """The frame after a step."""
    step = tree.steps[k]
    if step.move == BALL:
        put_pose(tree.step_frames, k, point, rotation)
        turn = from_euler(euler_at(x, step.column))
    else:
        axis = step.axis if step.is_unturned else rotate(rotation, step.axis)
        put(tree.step_frames, k, ORIGIN, point)
        put(tree.step_frames, k, X_AXIS, axis)
        if step.move == SLIDE:
            return add(point, scale(scalar_of(step, x), axis)), rotation
        turn = about(step.axis, scalar_of(step, x))
    return point, turn if step.is_unturned else compose(rotation, turn)


@inlined
def _step_rates(tree: TreeTables, k: int, x: Array, velocity: Array, acceleration: Array) -> tuple[Vec, Vec]:
    """The velocity and acceleration across a step, in the world: linear for a slide, and otherwise angular."""
    step = tree.steps[k]
    if step.move != BALL:
        axis = scale(step.ratio, get(tree.step_frames, k, X_AXIS))
        return scale(velocity[step.column], axis), scale(acceleration[step.column], axis)
    rotation, p, rate = rotation_of(tree.step_frames, k), euler_at(x, step.column), euler_at(velocity, step.column)
    spin_rate = euler_spin_rate(p, rate, euler_at(acceleration, step.column))
    return rotate(rotation, euler_spin(p, rate)), rotate(rotation, spin_rate)


@inlined
def _carried(velocity: Vec, omega: Vec, acceleration: Vec, alpha: Vec, arm: Vec) -> tuple[Vec, Vec]:
    """The velocity and acceleration of the same body's point at `arm` from the one given."""
    _, arm_rate, arm_acceleration = turning(arm, omega, alpha)
    return add(velocity, arm_rate), add(acceleration, arm_acceleration)
