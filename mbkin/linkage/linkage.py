"""The Linkage: a mechanism as basic constraints and scalars, which is all that a formulation sees of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mbkin.geometry.frames import frames_at_rest
from mbkin.geometry.vectors import Array, Vec, sub
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.joints.coordinates import read, vectors_of
from mbkin.linkage.couplings import CouplingConstraint, CurveConstraint, coupling_constraint, joint_curves
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint, place
from mbkin.linkage.limits import Limit, limits_of
from mbkin.linkage.scalars import Scalar, ScaledMeasure, joint_coordinate, scaled_measure
from mbkin.model.cache import cached_property, derived
from mbkin.model.description import Description
from mbkin.schema import fault


@dataclass(frozen=True)
class Linkage:
    """Everything is in the drawing's units, and each body's frame is parallel to the world's as drawn.

    `scalars` lists the unknown ones first, then one for each of the `drivers`, in their order. `relations` are the
    linear couplings, and `curves` the others. `felt` has directions in bodies that their loads or inertia depend on, so
    that a spin which turns one is not idle.
    """

    drawing: Drawing
    joints: dict[str, PlacedJoint]
    constraints: tuple[Basic, ...]
    relations: tuple[CouplingConstraint, ...]
    scalars: dict[str, Scalar]
    gauges: dict[str, ScaledMeasure]
    drivers: tuple[str, ...]
    felt: tuple[tuple[int, Vec], ...] = ()
    curves: tuple[CurveConstraint, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def couplings(self) -> tuple[CouplingConstraint | CurveConstraint, ...]:
        """Every equation between scalars alone, in the order in which they follow the `rows`."""
        return (*self.relations, *self.curves)

    @property
    def bodies(self) -> tuple[str, ...]:
        """The bodies' names, the ground first."""
        return self.drawing.bodies

    @property
    def free_scalars(self) -> int:
        """How many of the scalars are unknowns."""
        return len(self.scalars) - len(self.drivers)

    @cached_property
    def scalar_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.scalars)}

    @cached_property
    def turns(self) -> dict[str, Basic]:
        """The measures that count whole turns."""
        basics = {name: gauge.scalar.basic for name, gauge in self.gauges.items()}
        return {name: basic for name, basic in basics.items() if basic.kind in (Kind.TURN, Kind.SWING)}

    @cached_property
    def rows(self) -> tuple[Basic, ...]:
        """The constraints as single equations."""
        return tuple(row for basic in self.constraints for row in basic.scalar_rows())

    @cached_property
    def points(self) -> list[dict[str, Vec]]:
        """Each body's named points in its own frame."""
        return [
            {name: sub(point, origin) for name, point in points.items()}
            for points, origin in zip(self.drawing.points, self.drawing.origins, strict=True)
        ]

    @cached_property
    def extent(self) -> float:
        """The largest coordinate of a body's origin or of a constraint's point."""
        points = chain(self.drawing.origins, *((basic.p, basic.q) for basic in self.constraints))
        return float(max(map(abs, chain.from_iterable(points))))

    def drawn_frames(self) -> Array:
        return frames_at_rest(np.array(self.drawing.origins))

    def drawn_scalars(self) -> Array:
        return np.array([scalar.drawn for scalar in self.scalars.values()], dtype=float)

    def scalars_at(self, frames: Array, near: Array) -> Array:
        """The scalars that the bodies' poses give, each the choice nearest to `near`."""
        basics = (scalar.basic for scalar in self.scalars.values())
        return np.array([read(b, *vectors_of(b, frames), guess) for b, guess in zip(basics, near, strict=True)])


def linkage_of(mechanism: Description) -> Linkage:
    """The mechanism's Linkage, built once."""
    return derived(mechanism, "linkage", lambda: link(mechanism, Drawing(mechanism), mechanism.drivers))


def link(mechanism: Description, drawing: Drawing, drivers: Sequence[str]) -> Linkage:
    """Resolve a mechanism against a drawing, with the given measures driven."""
    joints = {name: place(name, joint, drawing) for name, joint in mechanism.joints.items()}
    gauges = {name: scaled_measure(name, measure, drawing, joints) for name, measure in mechanism.measures.items()}
    constraints = [joint.in_bodies(basic) for joint in joints.values() for basic in joint.definition.constraints]

    free: dict[str, Scalar] = {}
    for joint in joints.values():
        for coordinate in filter(None, (basic.scalar for basic in joint.definition.constraints)):
            free[joint.scalar(coordinate)] = joint_coordinate(joint, coordinate)
        if joint.splines:
            free[joint.scalar("along")] = joint_coordinate(joint, "along")
    couplings = [coupling_constraint(name, own, drawing, joints, free) for name, own in mechanism.couplings.items()]
    relations = tuple(own for own in couplings if isinstance(own, CouplingConstraint))
    curves = (
        *(own for own in couplings if isinstance(own, CurveConstraint)),
        *chain(*map(joint_curves, joints.values())),
    )
    limits = limits_of(mechanism, drawing, joints, curves, free, gauges)

    driven: dict[str, Scalar] = {}
    for name in drivers:
        scalar = gauges[name].scalar
        if scalar.basic.scalar in driven:  # a second driver on one coordinate
            if scalar.basic.kind == Kind.PARAMETER:
                raise fault(("drivers",), f"{name!r} drives {scalar.basic.scalar!r}, which another driver does too")
            scalar = scalar._replace(basic=scalar.basic._replace(scalar=name, owner=("driver", name)))
        driven[str(scalar.basic.scalar)] = scalar
    scalars = {name: scalar for name, scalar in free.items() if name not in driven} | driven
    constraints += [scalar.basic for scalar in scalars.values() if scalar.basic.owner[0] != "joint"]
    return Linkage(drawing, joints, tuple(constraints), relations, scalars, gauges, tuple(drivers), (), curves, limits)
