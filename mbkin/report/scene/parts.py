"""Meshes for a mechanism's bodies, joints, wheels and springs. Thicknesses are for display only."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array, X, Y, Z
from mbkin.joints import Cam
from mbkin.joints.elementary_motions import Move, Step
from mbkin.kinematics.cam_geometry import outline_of
from mbkin.linkage.force_elements import place_bushing
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.bushings import Bushing
from mbkin.model.forces import ElasticRod, Spring
from mbkin.model.measures import DistanceMeasure
from mbkin.model.wheels import to_iso
from mbkin.report.points import joint_ends
from mbkin.report.scene import meshes
from mbkin.report.scene.meshes import Mesh, Profile
from mbkin.report.scene.poses import Poses, between
from mbkin.suspension.layouts.road import rig_bodies
from mbkin.suspension.loads.part_loads import leg_guides

_SQUARE = 4
_ORIGIN, _ALONG = np.zeros(3), np.array(Z)
_MANY_JOINTS = 60  # beyond this the meshes are coarse

PartKind = Literal[
    "road", "ground", "bodies", "skins", "rods", "joints", "springs", "wheels", "rims", "dampers", "lengths"
]
Carrier = Callable[[Poses], Array]
PointPath = Callable[[Poses], Array]


class MeshPart(NamedTuple):
    """A labelled mesh. `carrier` indexes the transform that moves it; the bodies' transforms come first."""

    kind: PartKind
    label: str
    carrier: int
    mesh: Mesh


def _path(address: str) -> PointPath:
    return partial(Poses.point, address=address)


class PartBuilder:
    """Builds the `parts`, and the `carriers` that give their transforms. Thicknesses scale with `bar_radius`."""

    def __init__(self, mechanism: Mechanism, bar_radius: float, up: Array) -> None:
        self._mechanism, self._linkage, self._bar_radius, self._up = mechanism, linkage_of(mechanism), bar_radius, up
        self._drawing = self._linkage.drawing
        self._sides = 12 if len(mechanism.joints) <= _MANY_JOINTS else 6
        self.parts: list[MeshPart] = []
        self.carriers: list[Carrier] = [partial(Poses.of_body, body=body) for body in self._drawing.bodies]
        self._joined = {address for joint in mechanism.joints.values() for address in joint_ends(joint)}
        # A layout's guides, and the points that they add, keep a wishbone's mounts in its plane. They are not physical.
        guides = leg_guides(mechanism) if mechanism.wheels else {}
        rig = rig_bodies(mechanism)
        hidden = {*guides, *(("datum", "cg") if rig else ())}
        for body, points in zip(self._drawing.bodies, self._drawing.points, strict=True):
            if addresses := [f"{body}.{point}" for point in points if point not in hidden and body not in rig]:
                if body in (mechanism.ground, mechanism.vehicle.chassis):
                    self._base(addresses)
                else:
                    self._body(body, addresses)
        for name, joint in self._linkage.joints.items():
            if name not in guides and not rig & set(joint.joint.bodies):
                self._joint(joint)
        for name in mechanism.wheels:
            self._wheel(name)
        self._road()
        for name, measure in mechanism.measures.items():
            if isinstance(measure, DistanceMeasure):
                self._length(name, measure)
        springs = (mechanism.measures.get(wheel.spring or "") for wheel in mechanism.wheels.values())
        seats = {frozenset(spring.points) for spring in springs if isinstance(spring, DistanceMeasure)}
        for name, element in mechanism.forces.items():
            if isinstance(element, Bushing):
                self._bushing(name, element)
            elif isinstance(element, ElasticRod):
                self._stretched(
                    "rods", f"{name}: elastic rod", (_path(element.points[0]), _path(element.points[1])), self._bar(0.7)
                )
            elif isinstance(element, Spring) and frozenset(element.points) not in seats:
                self._spring(name, element.points)

    def _bushing(self, name: str, bushing: Bushing) -> None:
        """A sleeve on its second body, and a bolt on its first, so that a deflection shows."""
        frames = place_bushing(bushing, self._drawing)[4:]
        for body, point, frame, size in zip(
            bushing.bodies, bushing.ends, frames, ((4.0, 0.9), (2.6, 2.3)), strict=True
        ):
            self._revolved("joints", f"{name}: bushing", f"{body}.{point}", np.array(frame[2]), self._cylinder(*size))

    def _road(self) -> None:
        """A level sheet under the tyres as they are drawn."""
        wheels, drawing = [wheel for wheel in self._mechanism.wheels.values() if wheel.radius], self._drawing
        if not wheels:
            return
        to_car, radius = to_iso(self._mechanism.vehicle.axes), max(wheel.radius or 0.0 for wheel in wheels)
        centers = np.array([to_car @ drawing.in_model(wheel.center) for wheel in wheels])
        height = min(center[2] - (wheel.radius or 0.0) for center, wheel in zip(centers, wheels, strict=True))
        xs = centers[:, 0].min() - 1.15 * radius, centers[:, 0].max() + 1.15 * radius
        ys = min(0.0, centers[:, 1].min() - 0.6 * radius), max(0.0, centers[:, 1].max() + 0.6 * radius)
        corners = np.array([(x, y, height - depth) for depth in (0.0, 0.015 * radius) for x in xs for y in ys])
        self.parts.append(MeshPart("road", "the road", 0, meshes.box(corners @ to_car)))

    def _spring(self, name: str, points: tuple[str, str]) -> None:
        ends = _path(points[0]), _path(points[1])
        self._stretched("springs", f"{name}: spring", ends, self._bar(0.5), meshes.bellows(3.4 * self._bar_radius))

    def _revolved(
        self, kind: PartKind, label: str, address: str, axis: Array, profile: Profile, sides: int = 0
    ) -> None:
        """A solid about an axis through a body's point."""
        mesh = meshes.revolve(self._drawing.in_model(address), axis, profile, sides or self._sides)
        self.parts.append(MeshPart(kind, label, self._drawing.index[address.partition(".")[0]], mesh))

    def _ball(self, kind: PartKind, label: str, address: str, size: float) -> None:
        self._revolved(kind, label, address, _ALONG, meshes.sphere(size * self._bar_radius, self._sides // 2 + 1))

    def _stretched(self, kind: PartKind, label: str, ends: tuple[PointPath, PointPath], *profiles: Profile) -> None:
        """Solids of unit length, from one moving point to another."""
        self.carriers.append(lambda poses: between(ends[0](poses), ends[1](poses)))
        solids = (meshes.revolve(_ORIGIN, _ALONG, profile, self._sides) for profile in profiles)
        self.parts += [MeshPart(kind, label, len(self.carriers) - 1, mesh) for mesh in solids]

    def _bar(self, size: float) -> Profile:
        return [(0, size * self._bar_radius), (1, size * self._bar_radius)]

    def _base(self, addresses: list[str]) -> None:
        """The ground, or a chassis that stands in for it: a pedestal under each point."""
        foot = [
            (-4.4 * self._bar_radius, 0.0),
            *[(-4.4 * self._bar_radius, 3.2 * self._bar_radius)] * 2,
            (0.0, 0.5 * self._bar_radius),
        ]
        for address in addresses:
            self._revolved("ground", address, address, self._up, foot, _SQUARE)

    def _body(self, body: str, addresses: list[str]) -> None:
        index = self._drawing.index[body]
        points = np.array([self._drawing.in_model(address) for address in addresses])
        for start, stop in meshes.skeleton(points):
            profile = [(0.0, self._bar_radius), (float(np.linalg.norm(stop - start)), self._bar_radius)]
            self.parts.append(
                MeshPart("bodies", body, index, meshes.revolve(start, stop - start, profile, self._sides))
            )
        if skin := meshes.hull(points):
            self.parts.append(MeshPart("skins", body, index, skin))
        for address in addresses:
            self._ball("bodies", address, address, 1.0 if address in self._joined else 1.4)

    def _joint(self, placed: PlacedJoint) -> None:
        """Drawn from its chain of motions, so a new type of joint that has one needs nothing here."""
        joint, chain = placed.joint, placed.definition.chain
        first, second = [joint.bodies[0], *joint_ends(joint)][-2:]
        label = f"{placed.name}: {joint.type.replace('_', ' ')} joint\n{first} to {second}"
        if isinstance(joint, Cam):
            self._cam(placed, joint, label, (first, second))
        elif placed.splines:
            self._curve(placed, label, second)
        elif chain is None:
            self._rod(placed, label, first, second)
        elif not chain:
            self._revolved("joints", label, first, _ALONG, self._cylinder(1.5, 2.1), _SQUARE)
        has_moved = False
        for step in chain or ():
            has_moved |= step.move == Move.SLIDE
            self._step(placed, step, label, (first, second), second if has_moved else first)

    def _curve(self, placed: PlacedJoint, label: str, pin: str) -> None:
        (centre, length, _), body, splines = self._drawing.scale, placed.bodies[0], [*placed.splines.values()]
        along = np.linspace(splines[0].knots[0], splines[0].knots[-1], 120)
        path = centre + length * (self._drawing.origins[body] + np.column_stack([own(along) for own in splines]))
        self.parts.append(MeshPart("rods", label, body, meshes.tube(path, 0.6 * self._bar_radius, 6)))
        self._ball("joints", label, pin, 1.9)

    def _cam(self, placed: PlacedJoint, cam: Cam, label: str, ends: tuple[str, str]) -> None:
        (near, far), centre = np.array(placed.frames), self._drawing.in_model(ends[0])
        outline = centre + outline_of(self._mechanism, placed.name, 120)
        half = 0.5 * self._bar_radius * near[2]
        plate = meshes.plate(outline - 2 * half, centre - 2 * half, half)  # behind the links, so that they show
        self.parts.append(MeshPart("bodies", f"{cam.bodies[0]}: cam", placed.bodies[0], plate))
        if cam.roller is None:  # as wide as the contact wanders
            surface = cam.surface(placed.splines, placed.splines["turn"].knots, self._drawing.scale.length)
            reach = self._drawing.scale.length * np.abs((surface.point / surface.normal).imag).max()
            self._revolved(
                "joints", label, ends[1], far[0], meshes.cylinder(0, self._bar_radius, reach + 2 * self._bar_radius), 36
            )
        else:
            width = 2 * self._bar_radius
            self._revolved(
                "joints", label, ends[1], near[2], meshes.cylinder(-width, width, cam.roller or width / 4), 36
            )

    def _cylinder(self, half_length: float, radius: float) -> Profile:
        return meshes.cylinder(*(size * self._bar_radius for size in (-half_length, half_length, radius)))

    def _step(self, placed: PlacedJoint, step: Step, label: str, ends: tuple[str, str], at: str) -> None:
        near, far = np.array(placed.frames)  # each row is an axis
        if step.move == Move.BALL:
            self._ball("joints", label, at, 1.9)
        elif step.move == Move.TURN and step.axis == Z:
            self._revolved("joints", label, at, (near if at == ends[0] else far)[2], self._cylinder(3.0, 1.6))
        elif step.move == Move.TURN:
            self._revolved("joints", label, ends[1], np.array(step.axis) @ far, self._cylinder(3.0, 1.3))
        elif step.scalar is None:
            self._stretched("rods", label, (_path(ends[0]), _path(ends[1])), self._bar(0.7))
        elif step.axis in (X, Y):
            self._revolved("joints", label, ends[1], far[2], self._cylinder(0.3, 5.0), _SQUARE)
        else:
            self._stretched("joints", label, (_path(ends[0]), _path(ends[1])), self._bar(0.55))
            turns = placed.joint.freedoms > 1 or len(placed.definition.coordinates) > 1
            sleeve = self._cylinder(2.6, 1.35) if turns else self._cylinder(3.6, 2.4)
            self._revolved("joints", label, ends[1], far[2], sleeve, 0 if turns else _SQUARE)

    def _rod(self, placed: PlacedJoint, label: str, first: str, second: str) -> None:
        start = _path(first)
        if placed.definition.coordinates:
            start = partial(Poses.rack_end, name=placed.name)
            self._stretched("joints", label, (_path(first), start), meshes.cylinder(0, 1, 1.3 * self._bar_radius))
        self._stretched("rods", label, (start, _path(second)), self._bar(0.7))
        for address in (first, second):
            self._ball("joints", label, address, 1.7)

    def _wheel(self, name: str) -> None:
        wheel, drawing = self._mechanism.wheels[name], self._drawing
        if wheel.spindle:
            axis = drawing.in_model(wheel.spindle) - drawing.in_model(wheel.center)
        else:
            own = np.array(drawing.direction(wheel.axis, (), ()))
            axis = own @ np.array(drawing.rotations[drawing.index[wheel.body]])
        if wheel.radius is None:
            self._revolved(
                "wheels", f"{name}: wheel, with no radius given", wheel.center, axis, self._cylinder(0.6, 12), 36
            )
            return
        self._revolved("wheels", f"{name}: wheel", wheel.center, axis, meshes.tyre(wheel.radius), 48)
        for rim in meshes.rims(wheel.radius):
            self._revolved("rims", f"{name}: wheel", wheel.center, axis, rim, 48)
        self._revolved("bodies", f"{name}: hub", wheel.center, axis, self._cylinder(0.5, 4.5), 2 * self._sides)

    def _length(self, name: str, measure: DistanceMeasure) -> None:
        """A wheel's damper or spring, an actuator, or just a line that is measured."""
        wheels, ends = self._mechanism.wheels.values(), (_path(measure.points[0]), _path(measure.points[1]))
        if any(name == wheel.spring for wheel in wheels):
            self._spring(name, measure.points)
        elif name in self._mechanism.drivers or any(name == wheel.damper for wheel in wheels):
            is_driven = name in self._mechanism.drivers
            kind: PartKind = "lengths" if is_driven else "dampers"
            label = f"{name}: {'driven length' if is_driven else 'damper'}"
            self._stretched(kind, label, ends, self._bar(0.6), meshes.cylinder(0.06, 0.6, 2.0 * self._bar_radius))
        else:
            self._stretched("lengths", f"{name}: measured length", ends, self._bar(0.3))
