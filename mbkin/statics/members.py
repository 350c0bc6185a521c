"""The parts of a mechanism that a builder asks about: its rods, and the points at which loads enter its bodies."""

from collections import defaultdict
from typing import NamedTuple

from mbkin.geometry.vectors import Vec, norm, sub
from mbkin.joints.basic_constraints import Kind
from mbkin.linkage.linkage import Linkage
from mbkin.mechanism import Mechanism
from mbkin.model.bushings import Bushing
from mbkin.model.forces import Axial
from mbkin.model.measures import DistanceMeasure

Owner = tuple[str, str]


class End(NamedTuple):
    """Where a joint meets a body."""

    joint: str
    body: int
    point: Vec


def joint_owners(name: str) -> list[Owner]:
    """A joint's own rows, and those through which a driver, coupling or torsion spring works on its coordinates."""
    return [("joint", name), ("coordinate", name)]


def rod_joints(linkage: Linkage) -> list[str]:
    """The joints that stand for a link of a fixed length."""
    lengths = Kind.DISTANCE, Kind.SLID_DISTANCE
    return [
        name for name, joint in linkage.joints.items() if any(b.kind in lengths for b in joint.definition.constraints)
    ]


def rod_bodies(mechanism: Mechanism, linkage: Linkage) -> dict[str, list[End]]:
    """The bodies that hang between two pins or balls, with those ends."""
    ends = defaultdict(list)
    for name, joint in linkage.joints.items():
        for body, point in zip(joint.bodies, joint.points, strict=True):
            ends[linkage.bodies[body]].append(End(name, body, point))
    pinned = {name for name, joint in mechanism.joints.items() if joint.type in ("spherical", "universal", "revolute")}
    taken = {mechanism.ground, *rod_joints(linkage), *mechanism.forces}
    return {
        name: own
        for name, own in ends.items()
        if name not in taken
        and len(own) == 2
        and all(end.joint in pinned for end in own)
        and norm(sub(own[0].point, own[1].point)) > 1e-9
    }


def pickups(mechanism: Mechanism, held_by: tuple[str, ...]) -> dict[str, list[Owner]]:
    """For each `body.point` that has any: the joints, force elements and held distances that are attached there."""
    found: dict[str, list[Owner]] = defaultdict(list)
    for name, joint in mechanism.joints.items():
        for body, point in joint.attachments:
            found[f"{body}.{point}"] += joint_owners(name)
    for name, element in mechanism.forces.items():
        for address in element.points if isinstance(element, Axial) else ():
            found[address].append(("force", name))
        for body, point in zip(element.bodies, element.ends, strict=True) if isinstance(element, Bushing) else ():
            found[f"{body}.{point}"].append(("force", name))
    for name in held_by:
        measure = mechanism.measures[name]
        for address in measure.points if isinstance(measure, DistanceMeasure) else ():
            found[address].append(("driver", name))
    return dict(found)
