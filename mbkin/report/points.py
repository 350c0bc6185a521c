"""Lists of a mechanism's points, as `body.point` addresses."""

from mbkin.joints.base import Joint
from mbkin.mechanism import Mechanism

MOST_POINTS = 10  # that are charted or traced


def point_addresses(mechanism: Mechanism) -> list[str]:
    return [f"{name}.{point}" for name, body in mechanism.bodies.items() for point in body.points]


def joint_ends(joint: Joint) -> list[str]:
    return [f"{body}.{point}" for body, point in joint.attachments]


def notable_points(mechanism: Mechanism) -> list[str]:
    """The moving points, once each: wheel centres, then points that no joint uses, then the joints'."""
    joined = {address for joint in mechanism.joints.values() for address in joint_ends(joint)}
    twins = {
        joint_ends(joint)[joint.bodies[1] != mechanism.ground]
        for joint in mechanism.joints.values()
        if joint.type in ("fixed", "spherical", "revolute", "universal", "constant_velocity")
    }
    moving = [address for address in point_addresses(mechanism) if address.partition(".")[0] != mechanism.ground]
    centres = [wheel.center for wheel in mechanism.wheels.values()]
    return [*dict.fromkeys([*centres, *sorted((own for own in moving if own not in twins), key=joined.__contains__)])]
