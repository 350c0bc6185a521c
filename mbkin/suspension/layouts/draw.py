"""From plans to a Mechanism."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mbkin.geometry.vectors import Array
from mbkin.mechanism import Mechanism
from mbkin.suspension.layouts.attachments import attach
from mbkin.suspension.layouts.plan import SIDES, AxlePlan, CornerPlan
from mbkin.suspension.layouts.road import ROAD, put_on_road
from mbkin.suspension.layouts.sketch import CHASSIS, Pen, Sketch


@dataclass(frozen=True)
class Design:
    """A corner, an axle or two axles. `vehicle` holds the figures of the whole car that were given."""

    axles: tuple[AxlePlan, ...]
    units: str
    vehicle: Mapping[str, float]

    def axle_suffix(self, axle: AxlePlan) -> str:
        return f"_{axle.position}" if len(self.axles) > 1 else ""

    def suffix(self, axle: AxlePlan, side: int) -> str:
        if len(self.axles) > 1:
            return f"_{axle.position[0]}{SIDES[side][0]}"
        return f"_{SIDES[side]}" if len(axle.corners) > 1 else ""

    def corners(self) -> Iterator[tuple[str, AxlePlan, CornerPlan]]:
        """Each wheel's name, axle and corner."""
        for axle in self.axles:
            for corner in axle.corners:
                yield self.suffix(axle, corner.side)[1:] or "wheel", axle, corner

    def moved(self, points: Mapping[str, Array]) -> "Design":
        """The design with other coordinates for the hardpoints named, as the mechanism names them."""

        def taken(own: Mapping[str, Array], suffix: str) -> dict[str, Array]:
            return {name: points.get(name + suffix, point) for name, point in own.items()}

        axles = []
        for axle in self.axles:
            corners = tuple(replace(c, points=taken(c.points, self.suffix(axle, c.side))) for c in axle.corners)
            axles.append(replace(axle, corners=corners, shared=taken(axle.shared, self.axle_suffix(axle))))
        return replace(self, axles=tuple(axles))


def sketched(design: Design, released: bool) -> Sketch:
    """With `released`, an axle that has a link too many to heave and roll lets it go."""
    sketch = Sketch(bodies={CHASSIS: {}}, vehicle=dict(design.vehicle))
    for name, axle, corner in design.corners():
        pen = Pen(sketch, corner.points, design.suffix(axle, corner.side), design.axle_suffix(axle))
        axle.layout.draw(pen, corner)
        sketch.wheels[name] = _wheel(pen, axle, corner) | attach(pen, corner)
    for axle in design.axles:
        if axle.layout.draw_shared:
            axle.layout.draw_shared(Pen(sketch, axle.shared, design.axle_suffix(axle), design.axle_suffix(axle)), axle)
        if axle.layout.is_solid:
            angle, ahead = math.radians(axle.pinion_angle), 1 if axle.position == "rear" else -1
            sketch.vehicle.setdefault("pinions", {})[axle.position] = (ahead * math.cos(angle), 0.0, math.sin(angle))
        if axle.release and released:
            link, _, side = axle.release.rpartition("_")
            _release(sketch, link + design.suffix(axle, 1 if side == "left" else -1), axle.position)
    return sketch


def _wheel(pen: Pen, axle: AxlePlan, corner: CornerPlan) -> dict[str, Any]:
    carrier, bump = axle.layout.carrier, "bump" + pen.suffix
    center = pen.address(carrier, "wheel_center")
    pen.sketch.measures[bump] = {"type": "displacement", "point": center, "axis": "z"}
    wheel: dict[str, Any] = {
        "center": center,
        "radius": corner.radius,
        "position": axle.position,
        "side": SIDES[corner.side],
    }
    if "spindle" in corner.points:
        wheel["spindle"] = pen.address(carrier, "spindle")
    if axle.layout.steering_axis:
        wheel["steering_axis"] = [pen.address(*end) for end in axle.layout.steering_axis]
    rack = pen.body("rack").removesuffix("_front") if "tierod_inner" in corner.points else None
    return wheel | {"bump": bump, "rack": rack, "axis": None if "spindle" in wheel else corner.spin.tolist()}


def _release(sketch: Sketch, link: str, position: str) -> None:
    joint = sketch.joints.pop(link)
    ends = [f"{body}.{point}" for body, point in zip(joint["bodies"], joint["at"], strict=True)]
    sketch.measures[f"{link}_length"] = {"type": "distance", "points": ends}
    sketch.vehicle.setdefault("released", {})[position] = f"{link}_length"


def _finished(design: Design, sketch: Sketch, ground: str, drivers: Sequence[str]) -> Mechanism:
    racks = dict.fromkeys(wheel["rack"] for wheel in sketch.wheels.values() if wheel["rack"])
    name = " and ".join(axle.layout.name for axle in design.axles)
    keys = {"name": name, "units": {"length": design.units}, "ground": ground, "drivers": (*drivers, *racks)}
    return Mechanism.model_validate(keys | sketch.model())


def on_rig(design: Design, only: str | None = None) -> Mechanism:
    """The chassis fixed, and each wheel centre driven. With `only` that driver, no link is let go."""
    sketch = sketched(design, released=only is None)
    return _finished(design, sketch, CHASSIS, [only] if only else [wheel["bump"] for wheel in sketch.wheels.values()])


def on_road(design: Design) -> Mechanism:
    """The road fixed, the tyres on it, and the chassis driven."""
    sketch = sketched(design, released=True)
    for wheel in sketch.wheels.values():
        del sketch.measures[wheel["bump"]]  # over the road, a wheel centre's rise is not its travel
    moves = ("heave", "pitch", "roll") if len(design.axles) > 1 else ("heave", "roll")
    put_on_road(sketch, {name: corner for name, _, corner in design.corners()}, moves)
    return _finished(design, sketch, ROAD, moves)
