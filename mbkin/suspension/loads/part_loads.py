"""A suspension's reactions by physical part: links, springs, the rack and pickups."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Spring, Stop, TorsionSpring
from mbkin.model.measures import DistanceMeasure
from mbkin.model.wheels import to_iso
from mbkin.statics.reactions import Reactions
from mbkin.statics.worst_loads import Load

_NEGLIGIBLE = 1e-9  # of the largest force


def pivot_pairs(mechanism: Mechanism) -> list[tuple[str, str]]:
    """The pickups of each arm that turns on a ball and a sliding ball, which stand for two bushes."""
    balls = {joint.bodies: joint for joint in mechanism.joints.values() if joint.type == "spherical"}
    return [
        (f"{joint.bodies[0]}.{balls[joint.bodies].ends[0]}", f"{joint.bodies[0]}.{joint.ends[0]}")
        for joint in mechanism.joints.values()
        if joint.type == "spherical_translational" and joint.bodies in balls
    ]


def leg_guides(mechanism: Mechanism) -> dict[str, str]:
    """The joints through which a wishbone's mounts bear on its legs, each with its leg. They are not physical."""
    legs = {name: name.replace("_guide", "") for name in mechanism.joints if "_guide" in name}
    return {name: leg for name, leg in legs.items() if getattr(mechanism.joints.get(leg), "type", "") == "distance"}


def _scalar_loads(held: Reactions) -> Iterator[Load]:
    """Efforts, torques and axial forces. A held length and the springs beside it are one load on their pickups."""
    mechanism, guides = held.mechanism, leg_guides(held.mechanism)
    single = {(own.part, own.quantity): own for own in held.loads if own.quantity in ("effort", "axial", "torque")}
    for name in held.held_by:
        if isinstance(measure := mechanism.measures[name], DistanceMeasure):
            tension = -single.pop((name, "effort")).values
            for own, element in mechanism.forces.items():
                if isinstance(element, Spring | Stop) and set(element.points) == set(measure.points):
                    tension = tension + single.pop((own, "axial")).values
            yield Load(name.replace("_length", "") or name, "axial", mechanism.units.force, tension)
        for own, element in mechanism.forces.items():
            if isinstance(element, TorsionSpring) and element.measure == name:
                torque = single[own, "torque"]
                single[own, "torque"] = torque._replace(values=torque.values - single.pop((name, "effort")).values)
    yield from (load for load in single.values() if load.part not in guides)
    yield from (
        Load(leg, "shear", mechanism.units.force, np.linalg.norm(held.force(name), axis=1))
        for name, leg in guides.items()
    )


def _pickups(held: Reactions, shown: list[str]) -> Iterator[Load]:
    to_car, unit = to_iso(held.mechanism.vehicle.axes), held.mechanism.units.force
    forces, radial = {name: np.transpose([held.pickup(name, axis) for axis in to_car]) for name in shown}, set[str]()
    for first, second in pivot_pairs(held.mechanism):
        axis = (held.result.position(second) - held.result.position(first)) @ to_car.T
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        thrust = np.vecdot(forces[first] + forces[second], axis)
        yield Load(f"{first}+{second.partition('.')[2]}", "thrust", unit, thrust)
        for name in (first, second):
            forces[name] = forces[name] - np.vecdot(forces[name], axis)[:, None] * axis
            radial.add(name)
    yield from (Load(name, "radial force" if name in radial else "force", unit, f) for name, f in forces.items())


def _largest(values: Any) -> float:
    return float(np.nan_to_num(np.abs(values)).max(initial=0.0))


def _distinct_pickups(cases: list[Reactions]) -> list[str]:
    """Each pickup once: of the two sides of one joint, that of the chassis or else of the wheel's carrier."""
    mechanism = cases[0].mechanism
    guides = [mechanism.joints[name] for name in leg_guides(mechanism)]
    auxiliary = {f"{guide.bodies[1]}.{guide.ends[1]}" for guide in guides}
    forces = {
        name: np.array([held.pickup(name) for held in cases]) for name in cases[0].pickups if name not in auxiliary
    }
    floor, shown = (
        _NEGLIGIBLE * _largest([*forces.values()]),
        [name for pair in pivot_pairs(mechanism) for name in pair],
    )
    order = [mechanism.ground, *(wheel.body for wheel in mechanism.wheels.values()), *mechanism.bodies]
    for name in sorted(forces, key=lambda name: order.index(name.partition(".")[0])):
        twins = [forces[other] for other in shown if other.partition(".")[2] == name.partition(".")[2]]
        if name not in shown and not any(np.allclose(forces[name], -twin, 0, floor, equal_nan=True) for twin in twins):
            shown.append(name)
    return shown


def _moment_joints(cases: list[Reactions]) -> list[str]:
    """The joints that carry a moment in some case, such as a strut."""
    mechanism, guides = cases[0].mechanism, leg_guides(cases[0].mechanism)
    forces = _largest([held.force(name) for held in cases for name in mechanism.joints])
    floor = _NEGLIGIBLE * forces * linkage_of(mechanism).drawing.scale.length
    joints = [name for name, joint in mechanism.joints.items() if name not in guides and joint.type != "distance"]
    return [
        name for name in joints if not all((np.abs(held.moment(name))[held.solved] <= floor).all() for held in cases)
    ]


def part_loads(cases: Mapping[str, Reactions]) -> dict[str, list[Load]]:
    """Each case's loads, for the same parts in the same order: (rows,), or a pickup's force (rows, 3) in ISO axes."""
    every = list(cases.values())
    pickups, bent, torque = _distinct_pickups(every), _moment_joints(every), every[0].mechanism.units.torque
    return {
        name: [
            *_scalar_loads(held),
            *_pickups(held, pickups),
            *(Load(joint, "moment", torque, np.linalg.norm(held.moment(joint), axis=1)) for joint in bent),
        ]
        for name, held in cases.items()
    }
