"""Where a follower touches its cam in each row of a result, and at what pressure angle."""

from typing import NamedTuple

import numpy as np

from mbkin.assembly.prepared_problem import prepare
from mbkin.errors import InputError, listing, unknown_name, whole_number
from mbkin.geometry.cam_profiles import Surface
from mbkin.geometry.frames import ORIGIN, get, point_of, rotation_of
from mbkin.geometry.rotations import frame_about, rotate
from mbkin.geometry.vectors import Array, Vec, add, cross, dot, mix, sub
from mbkin.joints import Cam
from mbkin.joints.coordinates import read, vectors_of
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result
from mbkin.linearization.linearization import Linearization
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism, checked


def cams_of(mechanism: Mechanism) -> dict[str, Cam]:
    return {name: joint for name, joint in mechanism.joints.items() if isinstance(joint, Cam)}


def chosen_cam(mechanism: Mechanism, joint: str | None) -> str:
    """The cam that is named, or the only one."""
    if not (cams := cams_of(mechanism)):
        raise InputError("the mechanism has no joint of the type cam")
    if joint is None and len(cams) > 1:
        raise InputError(f"there are several cams: name one of {listing(cams)}")
    if joint is not None and joint not in [*cams]:
        raise InputError(unknown_name("cam", joint, cams))
    return joint or next(iter(cams))


def cam_profile(mechanism: Mechanism, joint: str | None = None, points: int = 720) -> Array:
    """Points round a cam's profile, as its `profile` key would take them: (points, 2).

    For a cam that is made from a lift, they are those that the follower touches at even steps of the cam's turn.
    """
    name = chosen_cam(checked(mechanism), joint)
    cam, (x, _, z) = cams_of(mechanism)[name], linkage_of(mechanism).joints[name].frames[0]
    axes = frame_about(z, x if cam.x_axis or cam.frames else None)[:2]
    return outline_of(mechanism, name, whole_number("points", points, 3)) @ np.transpose(axes)


def outline_of(mechanism: Mechanism, name: str, points: int) -> Array:
    """From the cam's centre, in the world's axes as drawn: (points, 3)."""
    placed, length = linkage_of(mechanism).joints[name], linkage_of(mechanism).drawing.scale.length
    along = np.linspace(0.0, next(iter(placed.splines.values())).period, points, endpoint=False)
    found = length * cams_of(mechanism)[name].surface(placed.splines, along, length).point
    return np.column_stack([found.real, found.imag]) @ placed.frames[0][:2]


class ContactPoint(NamedTuple):
    """The `surface` is in the cam's own plane. The `point`, its `normal` and the `axis` are in the world."""

    surface: Surface
    point: Vec
    normal: Vec
    axis: Vec


def contact_point(result: Result, name: str) -> ContactPoint:
    linkage, (frames, scalars) = result._linkage, pose_of(result)[0]
    placed, along = linkage.joints[name], scalars[linkage.scalar_index[f"{name}.along"]]
    with np.errstate(invalid="ignore"):  # rows that were not solved
        surface = cams_of(result.mechanism)[name].surface(placed.splines, along, linkage.drawing.scale.length)
    x, y, z = (rotate(rotation_of(frames, placed.bodies[0]), axis) for axis in placed.frames[0])
    point = add(point_of(frames, placed.bodies[0], placed.points[0]), mix(surface.point.real, x, surface.point.imag, y))
    return ContactPoint(surface, point, mix(surface.normal.real, x, surface.normal.imag, y), z)


def pressure_angle(result: Result, name: str) -> Array:
    """In radians, from the follower's direction of motion to the contact normal.

    The direction is that in which it would move if the cam grew. That is defined in a dwell too, where the follower
    has no velocity, and for any linkage that guides it.
    """
    problem, contact, (frames, scalars) = prepare(result.mechanism), contact_point(result, name), pose_of(result)[0]
    known, placed = dict(zip(result._linkage.scalars, scalars, strict=True)), problem.linkage.joints[name]
    every = problem.linkage.scalars.items()
    own = [known[key] if key in known else read(s.basic, *vectors_of(s.basic, frames)) for key, s in every]
    # One case moves each of the joint's curves by a unit.
    growth = -np.eye(problem.jacobian.equations)[[*map(("joint", name).__eq__, problem.jacobian.owners)]][-2:]
    speeds = np.zeros((2, problem.jacobian.drivers))
    rates = Linearization(problem.jacobian, Pose(frames, np.array(own)), result.solved, speeds, constants=growth)
    is_flat = cams_of(result.mechanism)[name].roller is None
    point = contact.point if is_flat else point_of(frames, placed.bodies[1], placed.points[1])

    def velocity(body: int) -> Vec:
        shift, turn = rates.twist(body)
        return add(shift, cross(turn, sub(point, get(frames, body, ORIGIN))))

    outward = np.array([[0.0], [1.0]] if is_flat else [contact.surface.normal.real, contact.surface.normal.imag])
    direction = tuple((outward * part).sum(axis=0) for part in sub(*map(velocity, placed.bodies[::-1])))
    return np.arctan2(dot(cross(direction, contact.normal), contact.axis), dot(direction, contact.normal))
