"""A suspension's mechanism as hardware: its links as lines, and the joints that swivel."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.model.measures import DistanceMeasure
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.loads.part_loads import leg_guides
from mbkin.suspension.loads.springs import suffix

_BALLS = ("spherical", "spherical_translational", "universal")


class Link(NamedTuple):
    """A line between two `body.point`s. `body` is the arm that it is a leg of, if any. A rod has two rod ends."""

    name: str
    ends: tuple[str, str]
    body: str = ""
    is_rod: bool = False


class Ball(NamedTuple):
    """`turns` takes a direction in the housing to the body that holds the bolt, in each pose: (rows, 3, 3)."""

    name: str
    body: str
    turns: Array


def _ends(mechanism: Mechanism, name: str) -> tuple[str, str]:
    first, second = map(".".join, zip(mechanism.joints[name].bodies, mechanism.joints[name].ends, strict=True))
    return first, second


def _wishbones(mechanism: Mechanism) -> list[list[str]]:
    """The pairs of rods from the chassis that meet in one ball joint."""
    meeting, guides = defaultdict(list), leg_guides(mechanism)
    for name, joint in mechanism.joints.items():
        if joint.type == "distance" and name not in guides and joint.bodies[0] == CHASSIS:
            meeting[_ends(mechanism, name)[1]].append(name)
    return [legs for legs in meeting.values() if len(legs) == 2]


def _physical_joints(mechanism: Mechanism) -> list[str]:
    """The ball and universal joints, without the auxiliary ones that attach a wishbone's body to its legs."""
    arms = {mechanism.joints[guide].bodies[1] for guide in leg_guides(mechanism)}
    return [
        name
        for name, joint in mechanism.joints.items()
        if joint.type in _BALLS and not arms & set(joint.bodies) and not joint.bodies[0].startswith("torque_arm")
    ]


def _arms(mechanism: Mechanism) -> Iterator[Link]:
    """The bodies that join the chassis to a wheel's carrier, as lines from pivot to pivot."""
    inner, outer = defaultdict(list), defaultdict(list)
    for name in _physical_joints(mechanism):
        (first, second), (on_first, on_second) = mechanism.joints[name].bodies, _ends(mechanism, name)
        if first == CHASSIS:
            inner[second].append(on_second)
        else:
            outer[first].append(on_first)
    for body in inner.keys() & outer.keys():
        for ends in zip(inner[body], outer[body], strict=False):
            yield Link(ends[0].partition(".")[2] if len(inner[body]) > 1 else body, ends, body)


def links_of(mechanism: Mechanism) -> list[Link]:
    guides, legs = leg_guides(mechanism), {leg for pair in _wishbones(mechanism) for leg in pair}
    arms = {leg: mechanism.joints[guide].bodies[1] for guide, leg in guides.items()}
    rods = (name for name, joint in mechanism.joints.items() if joint.type == "distance" and name not in guides)
    links = [Link(name, _ends(mechanism, name), arms.get(name, ""), name not in legs) for name in rods]
    for name, measure in mechanism.measures.items():
        if isinstance(measure, DistanceMeasure) and not measure.zero:  # a spring on the damper has a zero
            is_pinned = not name.startswith("spring") and "strut_top" not in measure.points[0]
            links.append(Link(name.replace("_length", ""), measure.points, is_rod=is_pinned))
    links += [
        Link("driveshaft" + suffix(mechanism, n), w.driveshaft) for n, w in mechanism.wheels.items() if w.driveshaft
    ]
    links += [
        Link("propshaft" + f"_{end}" * (len(mechanism.wheels) > 2), at)
        for end, at in mechanism.vehicle.propshafts.items()
    ]
    return [*links, *sorted(_arms(mechanism))]


def pivots_of(mechanism: Mechanism) -> list[Link]:
    """Where a wheel's carrier is itself pivoted on the chassis, as links of no length."""
    pairs = {(CHASSIS, wheel.body) for wheel in mechanism.wheels.values()}
    pivots = (name for name in _physical_joints(mechanism) if mechanism.joints[name].bodies in pairs)
    return [Link(name, (end := _ends(mechanism, name)[1], end)) for name in pivots if "strut" not in name]


def _triad(apex: Array, first: Array, second: Array) -> Array:
    along, normal = second - first, np.cross(second - first, apex - first)
    axes = np.stack([along, np.cross(normal, along), normal], axis=-1)
    return axes / np.linalg.norm(axes, axis=-2, keepdims=True)


def balls_of(swept: Swept) -> Iterator[Ball]:
    """The joints whose housings are fixed in an arm."""
    mechanism = swept.mechanism
    for legs in _wishbones(mechanism):
        (front, apex), (rear, _) = (_ends(mechanism, leg) for leg in legs)
        now, drawn = (_triad(*map(where, (apex, front, rear))) for where in (swept.position, swept.drawn))
        for body, point in (address.split(".") for address in (front, rear, apex)):
            yield Ball(point, body, swept.rotation(body).mT @ now @ drawn.T)
    carriers = {wheel.body for wheel in mechanism.wheels.values()}
    for joint in (mechanism.joints[name] for name in _physical_joints(mechanism)):
        bolted, housed = joint.bodies[:: 1 if joint.bodies[0] == CHASSIS or joint.bodies[1] not in carriers else -1]
        yield Ball(joint.ends[0], bolted, swept.rotation(bolted).mT @ swept.rotation(housed))
