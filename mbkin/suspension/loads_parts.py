"""A suspension's reactions by the parts that a builder sizes: links, springs, the rack, and pickups."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.model.forces import Spring, Stop
from mbkin.model.measures import DistanceMeasure
from mbkin.model.mechanism import Mechanism
from mbkin.model.wheels import to_iso
from mbkin.statics.reactions import Reactions
from mbkin.suspension.metrics.car import dot, times, unit

_NOTHING = 1e-9  # of the largest force


class Carried(NamedTuple):
    """A part's load in each row: (n,), or for a force or moment (n, 3) in ISO axes."""

    part: str
    quantity: str
    unit: str
    values: Array


def pivot_pairs(mechanism: Mechanism) -> list[tuple[str, str]]:
    """The pickups of each arm that turns on a ball and a sliding ball, which stand for two bushes."""
    balls = {joint.bodies: joint for joint in mechanism.joints.values() if joint.type == "spherical"}
    return [
        (f"{joint.bodies[0]}.{balls[joint.bodies].ends[0]}", f"{joint.bodies[0]}.{joint.ends[0]}")
        for joint in mechanism.joints.values()
        if joint.type == "spherical_translational" and joint.bodies in balls
    ]


def _lines(held: Reactions) -> Iterator[Carried]:
    """Whatever pulls along a line. A held length and the springs beside it are one load on their two pickups."""
    mechanism = held.mechanism
    scalars = {
        (load.part, load.quantity): load for load in held.loads if load.quantity in ("effort", "axial", "torque")
    }
    for name in held.held_by:
        if isinstance(measure := mechanism.measures[name], DistanceMeasure):
            tension = -scalars.pop((name, "effort")).values
            for own, element in mechanism.forces.items():
                if isinstance(element, Spring | Stop) and set(element.points) == set(measure.points):
                    tension = tension + scalars.pop((own, "axial")).values
            yield Carried(name.replace("_length", "") or name, "axial", "N", tension)
    yield from (Carried(*load) for load in scalars.values())


def _pickups(held: Reactions, shown: list[str]) -> Iterator[Carried]:
    forces, radial = {name: held.pickup(name) for name in shown}, set[str]()
    for first, second in pivot_pairs(held.mechanism):
        if first in forces and second in forces:
            axis = unit(held.result.position(second) - held.result.position(first))
            thrust = dot(forces[first] + forces[second], axis)
            yield Carried(f"{first}+{second.partition('.')[2]}", "thrust", "N", thrust)
            for name in (first, second):
                forces[name] = forces[name] - times(dot(forces[name], axis), axis)
                radial.add(name)
    to_car = to_iso(held.mechanism.vehicle.axes).T
    for name, force in forces.items():
        # One component that is not known would otherwise blank the others.
        known = np.where(np.isnan(force) @ (to_car != 0), np.nan, np.nan_to_num(force) @ to_car)
        yield Carried(name, "radial force" if name in radial else "force", "N", known)


def _distinct_pickups(cases: list[Reactions]) -> list[str]:
    """Each pickup once: of the two sides of one joint, that of the chassis or else of the wheel's carrier."""
    mechanism = cases[0].mechanism
    first = [mechanism.ground, *(wheel.body for wheel in mechanism.wheels.values())]
    forces = {name: np.array([held.pickup(name) for held in cases]) for name in cases[0].pickups}
    floor = _NOTHING * np.nanmax(np.abs([*forces.values()]), initial=0.0)
    hinged, shown = {name for pair in pivot_pairs(mechanism) for name in pair}, list[str]()
    for name in sorted(
        forces, key=lambda name: (name not in hinged, [*first, name.partition(".")[0]].index(name.partition(".")[0]))
    ):
        twins = [other for other in shown if other.partition(".")[2] == name.partition(".")[2]]
        if not any(np.allclose(forces[name], -forces[twin], rtol=0, atol=floor, equal_nan=True) for twin in twins):
            shown.append(name)
    return shown


def _bent_joints(cases: list[Reactions]) -> list[str]:
    """The joints that carry a moment in some case, such as a strut."""
    mechanism = cases[0].mechanism
    sizes = {name: np.abs([held.moment(name) for held in cases]) for name in mechanism.joints}
    forces = np.nanmax([np.abs(held.force(name)) for held in cases for name in mechanism.joints], initial=0.0)
    floor = _NOTHING * forces * np.nanmax(np.abs([*mechanism.points.values()]), initial=1.0)
    no_moment = ("distance", "spherical")
    return [
        name
        for name, size in sizes.items()
        if mechanism.joints[name].type not in no_moment and not (size[:, cases[0].solved] <= floor).all()
    ]


def carried(cases: Mapping[str, Reactions]) -> dict[str, list[Carried]]:
    """The same parts, in the same order, for each case."""
    every = list(cases.values())
    pickups, bent, mechanism = _distinct_pickups(every), _bent_joints(every), every[0].mechanism
    return {
        name: [
            *_lines(held),
            *_pickups(held, pickups),
            *(
                Carried(j, "moment", f"N {mechanism.units.length}", np.linalg.norm(held.moment(j), axis=1))
                for j in bent
            ),
        ]
        for name, held in cases.items()
    }
