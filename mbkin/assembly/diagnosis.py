"""Why a pose was not found, in the user's names and units."""

import math
from typing import Any

import numpy as np

from mbkin.assembly.travel_limits import limit_text
from mbkin.errors import ConflictError, TravelLimitError, listing
from mbkin.formulations.base import tolerances_of
from mbkin.geometry.frames import OMEGA, point_jet
from mbkin.geometry.vectors import Array, cross, norm, sub, vec
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.drawing import MOST_BODIES_FITTED
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.limits import Limit
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.linkage.units import describe, driver_values, gap_text, precision_text
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import largest

_BY_POINTS = (Kind.SPHERICAL, Kind.DISTANCE, Kind.DOT2)
_WALKING_STEP, _MOST_WALKING_STEPS = 0.1, 70
_ROUNDING_GAP = 0.05  # of a link, or radians: a wider gap is no matter of rounding
_REVERSED = 1e-4  # far above any residual, and far below the half turn that a reversed joint is out by


def joint_gap(linkage: Linkage, joint: PlacedJoint, pose: Pose) -> tuple[float, float]:
    """How far a joint is from closed at a pose: a length and an angle."""
    index = linkage.scalar_index
    near = {name: pose.scalars[index[joint.scalar(name)]] for name in joint.drawn if joint.scalar(name) in index}
    return joint.gap(joint.offset(pose.frames), near)


def reversed_parts(linkage: Linkage, pose: Pose, may_be_mirrored: bool = True, slack: float = 0.0) -> list[str]:
    """The joints and measures that are not met at a pose with no residual.

    Equations in directions also accept a half turn. Those of a formulation in points also accept a body's mirror image.
    """
    most = max(_REVERSED, min(10 * slack, 0.5))
    joints = [
        joint
        for joint in linkage.joints.values()
        if may_be_mirrored or any(basic.kind not in _BY_POINTS for basic in joint.definition.constraints)
    ]
    names = [joint.name for joint in joints if not max(joint_gap(linkage, joint, pose)) <= most]
    errors = np.abs(linkage.scalars_at(pose.frames, pose.scalars) - pose.scalars)
    return names + [
        s.basic.owner[1] for s, error in zip(linkage.scalars.values(), errors, strict=True) if not error <= most
    ]


def _loaded(jacobian: CartesianJacobian, stress: Array) -> list[str]:
    """The joints and couplings whose equations carry a share of what cannot be closed."""
    carrying = np.flatnonzero(np.abs(stress) > 1e-3 * np.abs(stress).max(initial=0.0))
    owners = (jacobian.owners[row] for row in carrying)
    return list(dict.fromkeys(name for role, name in owners if role in ("joint", "coordinate", "coupling")))


def _whole_gap(jacobian: CartesianJacobian, pose: Pose, residual: Array, joints: list[str]) -> tuple[str, float, float]:
    """Least squares spreads a gap over a loop. Gather it at the worst joint, as when that one is fitted last."""
    shares = dict.fromkeys(joints, 0.0)
    for (role, name), value in zip(jacobian.owners, residual, strict=True):
        if role == "joint" and name in shares:
            shares[name] += value**2
    most = max(shares.values())
    last = max(name for name, share in shares.items() if share >= 0.99 * most)
    weights = np.array([1e-3 if owner == ("joint", last) else 1.0 for owner in jacobian.owners])
    return last, *joint_gap(jacobian.linkage, jacobian.linkage.joints[last], jacobian.closed(pose, weights)[0])


def open_pose(jacobian: CartesianJacobian, start: Pose, target: Array) -> Pose:
    """The pose of least residual at the drivers' target; or on the way, if that is far more open or the target is far.

    It walks there, since a jump could land among poses that are wide open for another reason.
    """
    free, pose, walked = jacobian.linkage.free_scalars, start, []
    way = target - start.scalars[free:]
    steps = max(4, math.ceil(largest(way) / _WALKING_STEP))
    for step in range(1, min(steps, _MOST_WALKING_STEPS) + 1):
        drivers = start.scalars[free:] + step / steps * way
        pose, residual = jacobian.closed(pose._replace(scalars=np.append(pose.scalars[:free], drivers)))
        walked.append((pose, residual))
    widest, most = max(walked, key=lambda sample: sample[1])
    return pose if residual > 0.5 * most else widest


def _advice(linkage: Linkage, drivers: list[str], gap: float) -> str:
    advice = "Check the points, lengths and axes of these joints."
    if len(drivers) > 1:
        return "There may be too many drivers."
    if gap > _ROUNDING_GAP:
        return advice
    if linkage.drawing.precision == 0:
        return f"{advice} The model's 'precision' is 0, so they are taken exactly as typed."
    if len(linkage.bodies) > MOST_BODIES_FITTED:
        return f"{advice} They must be exact in a model of more than {MOST_BODIES_FITTED} bodies."
    return (
        f"{advice} No change within the model's 'precision' of {precision_text(linkage)} was found that closes it. "
        "Raise that if the numbers are rougher."
    )


def conflict(linkage: Linkage, start: Pose, situation: str, partial: Any = None) -> ConflictError:
    """Close a start as well as can be, and explain what stays open."""
    jacobian, scale = CartesianJacobian(linkage), linkage.drawing.scale
    pose, worst = jacobian.closed(start)
    if not worst > 0.1 * tolerances_of(linkage).slack:
        names = list(dict.fromkeys(reversed_parts(linkage, pose)))
        cause = f"{listing(names)} can close only when reversed by half a turn" if names else "no pose was found"
        return ConflictError(
            f"{situation}: {cause}. Check the drawn pose and the axes' senses.",
            joints=names,
            drivers=(),
            gap=0.0,
            partial=partial,
        )

    residual, matrix = jacobian.at(pose)
    names = _loaded(jacobian, residual)
    pulls = np.abs(matrix.T @ residual)[jacobian.unknowns :]
    drivers = [name for name, pull in zip(linkage.drivers, pulls, strict=True) if pull > 1e-3 * worst]
    parts = f"{listing(names)} cannot all close" if names else "the drivers contradict each other"
    parts += f" with the driver(s) {listing(drivers)} held there" if drivers and names else ""

    where, length, angle = "", worst, 0.0
    if joints := [name for name in names if name in linkage.joints]:
        where, length, angle = _whole_gap(jacobian, pose, residual, joints)
    if max(length, angle) < 0.5 * worst:  # no joint can take it up, so it lies between drivers or couplings
        where, length, angle = "", float(np.abs(residual).sum()), 0.0
        if any(linkage.gauges[name].scalar.is_angle for name in drivers):
            length, angle = 0.0, length
    gap = gap_text(linkage, length, angle, 1e-3 * angle, 1e-3 * length)
    advice = _advice(linkage, drivers, max(length, angle))
    message = f"{situation}: {parts}. The gap is {gap}{where and f' at {where!r}'}. {advice}"
    return ConflictError(message, joints=names, drivers=drivers, gap=float(length * scale.length), partial=partial)


def _relative_speed(joint: PlacedJoint, frames: Array) -> float:
    """How fast a joint's two sides move on each other."""
    first, second = (point_jet(frames, body, point) for body, point in zip(joint.bodies, joint.points, strict=True))
    span, spin = sub(second[0], first[0]), vec(frames[joint.bodies[0], OMEGA])
    slip = sub(sub(second[1], first[1]), cross(spin, span))
    return norm(slip) + norm(sub(vec(frames[joint.bodies[1], OMEGA]), spin))


def locking_joints(linkage: Linkage, pose: Pose, direction: Array) -> list[str]:
    """The joints of the toggle: they still move at the limit, and they take the load of a driver that pushes on.

    The pose's frames hold the velocities just before the limit, and `direction` is the drivers' way.
    """
    jacobian = CartesianJacobian(linkage)
    matrix = jacobian.at(pose)[1]
    push, held = matrix[:, jacobian.unknowns :] @ direction, matrix[:, : jacobian.unknowns]
    give = factorised(held, 1e-8)
    loaded = set(_loaded(jacobian, push if give is None else push - held @ give.solve(push)))
    speeds = {name: _relative_speed(joint, pose.frames) for name, joint in linkage.joints.items()}
    fastest = max(speeds.values(), default=0.0)
    moving = [name for name, speed in speeds.items() if speed > 1e-3 * fastest]
    return [name for name in moving if name in loaded] or moving


def travel_limit(
    linkage: Linkage, pose: Pose, target: Array, row: int, partial: Any, remark: str, met: Limit | None
) -> TravelLimitError:
    """The error for a path that ended at `pose` on its way to the target. It may have `met` the end of a range."""
    stop = pose.scalars[linkage.free_scalars :]
    limit, wanted = driver_values(linkage, stop), driver_values(linkage, target)
    moving = [name for name, a, b in zip(linkage.drivers, stop, target, strict=True) if abs(a - b) > 1e-12]
    edges = [linkage.gauges[name].scalar.domain for name in linkage.drivers]
    if met:
        joints, cause = [met.owner], f"That is {limit_text(linkage, met)}."
    elif any(
        not low <= b <= high and min(a - low, high - a) < 1e-9
        for (low, high), a, b in zip(edges, stop, target, strict=True)
    ):
        joints = []
        cause = (
            "That is the end of the measure: a distance is never negative, an angle lies within a half turn, "
            "and a pitch within a right angle either way."
        )
    else:
        joints = locking_joints(linkage, pose, (target - stop) / max(np.abs(target - stop).max(), 1e-300))
        cause = f"There the joints {listing(joints)} lock."
    message = (
        f"Travel limit: {listing(moving or linkage.drivers)} can go no further than {describe(linkage, limit)}, "
        f"on the way to {describe(linkage, wanted)} (row {row}). {cause}{remark}"
    )
    return TravelLimitError(message, limit=limit, joints=joints, row=row, partial=partial)
