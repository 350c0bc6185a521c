"""The motions of all bodies in one array, `frames[body, slot, component]`, in world components.

A body's frame is parallel to the world's as drawn. An array that holds poses alone stops after the axes. Trailing
axes may be added for many poses at once.
"""

import numpy as np

from mbkin.geometry.rotations import Rotation, rotate
from mbkin.geometry.vectors import Array, Jet, Vec, add, cross
from mbkin.kernels import inlined, kernel

ORIGIN, X_AXIS, Y_AXIS, Z_AXIS, VELOCITY, OMEGA, ACCELERATION, ALPHA = range(8)
AXES = slice(X_AXIS, Z_AXIS + 1)
POSE_SLOTS, MOTION_SLOTS = 4, 8
GROUND = 0


def frames_at_rest(origins: Array) -> Array:
    """Unturned frames that stand still at the given origins."""
    frames = np.zeros((len(origins), MOTION_SLOTS, 3))
    frames[:, ORIGIN] = origins
    frames[:, AXES] = np.eye(3)
    return frames


def frames_with_twists(pose: Array, twists: Array) -> Array:
    """One pose with several velocities, along a last axis. Each row of `twists` starts with six entries a body."""
    frames = np.zeros((len(pose), MOTION_SLOTS, 3, len(twists)))
    frames[:, :POSE_SLOTS] = pose[:, :POSE_SLOTS, :, None]
    frames[:, VELOCITY : OMEGA + 1] = twists[:, : 6 * len(pose)].T.reshape(len(pose), 2, 3, -1)
    return frames


@kernel
def get(frames: Array, body: int, slot: int) -> Vec:
    return frames[body, slot, 0], frames[body, slot, 1], frames[body, slot, 2]


@kernel
def put(frames: Array, body: int, slot: int, value: Vec) -> None:
    frames[body, slot, 0], frames[body, slot, 1], frames[body, slot, 2] = value


@kernel
def rotation_of(frames: Array, body: int) -> Rotation:
    return get(frames, body, X_AXIS), get(frames, body, Y_AXIS), get(frames, body, Z_AXIS)


@kernel
def put_pose(frames: Array, body: int, origin: Vec, rotation: Rotation) -> None:
    put(frames, body, ORIGIN, origin)
    put(frames, body, X_AXIS, rotation[0])
    put(frames, body, Y_AXIS, rotation[1])
    put(frames, body, Z_AXIS, rotation[2])


@kernel
def put_rates(frames: Array, body: int, velocity: Vec, omega: Vec, acceleration: Vec, alpha: Vec) -> None:
    put(frames, body, VELOCITY, velocity)
    put(frames, body, OMEGA, omega)
    put(frames, body, ACCELERATION, acceleration)
    put(frames, body, ALPHA, alpha)


@kernel
def point_of(frames: Array, body: int, local: Vec) -> Vec:
    return add(get(frames, body, ORIGIN), rotate(rotation_of(frames, body), local))


@kernel
def turning(a: Vec, omega: Vec, alpha: Vec) -> Jet:
    """A vector that is fixed in a turning body, with its rates."""
    rate = cross(omega, a)
    return a, rate, add(cross(alpha, a), cross(omega, rate))


@inlined
def direction_jet(frames: Array, body: int, local: Vec) -> Jet:
    return turning(rotate(rotation_of(frames, body), local), get(frames, body, OMEGA), get(frames, body, ALPHA))


@inlined
def point_jet(frames: Array, body: int, local: Vec) -> Jet:
    arm, rate, acceleration = direction_jet(frames, body, local)
    return (
        add(get(frames, body, ORIGIN), arm),
        add(get(frames, body, VELOCITY), rate),
        add(get(frames, body, ACCELERATION), acceleration),
    )


def as_floats(frames: Array, body: int) -> tuple[Vec, Rotation]:
    """One body's origin and rotation as Python floats, which are much quicker to work on one at a time."""
    origin, x, y, z = map(tuple, frames[body, :POSE_SLOTS].tolist())
    return origin, (x, y, z)
