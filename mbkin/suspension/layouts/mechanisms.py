"""The Mechanism of a Design: on a rig with the chassis fixed, or on the road."""

import math
from collections.abc import Sequence
from typing import Any

from mbkin.mechanism import Mechanism
from mbkin.suspension.layouts.attachments import attach
from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder, ModelData
from mbkin.suspension.layouts.design import SIDES, AxleDesign, CornerDesign, Design
from mbkin.suspension.layouts.road import ROAD, put_on_road


def model_data(design: Design, released: bool) -> ModelData:
    """The design's bodies, joints and measures. With `released`, an over-constrained axle loses its redundant link."""
    model = ModelData(bodies={CHASSIS: {}}, vehicle=dict(design.vehicle))
    for name, axle, corner in design.corners():
        suffixes = design.suffix(axle, corner.side), design.axle_suffix(axle)
        builder = LinkageBuilder(model, corner.points, corner.hosts, *suffixes)
        axle.layout.add_linkage(builder)
        model.wheels[name] = _wheel(builder, axle, corner) | attach(builder)
    for axle in design.axles:
        if axle.layout.shared:
            suffix = design.axle_suffix(axle)
            axle.layout.add_linkage(LinkageBuilder(model, axle.shared, {"watt_pivot": axle.watt_on}, suffix, suffix))
        if axle.layout.is_solid:
            angle, ahead = math.radians(axle.pinion_angle), 1 if axle.position == "rear" else -1
            model.vehicle.setdefault("pinions", {})[axle.position] = (ahead * math.cos(angle), 0.0, math.sin(angle))
        if axle.release and released:
            link, _, side = axle.release.rpartition("_")
            _release(model, link + design.suffix(axle, 1 if side == "left" else -1), axle.position)
    return model


def _wheel(builder: LinkageBuilder, axle: AxleDesign, corner: CornerDesign) -> dict[str, Any]:
    carrier, bump = axle.layout.carrier, "bump" + builder.suffix
    center = builder.address(carrier, "wheel_center")
    builder.model.measures[bump] = {"type": "displacement", "point": center, "axis": "z"}
    wheel: dict[str, Any] = {"center": center, "radius": corner.radius, "position": axle.position, "bump": bump}
    if "spindle" in corner.points:
        wheel["spindle"] = builder.address(carrier, "spindle")
    else:
        wheel["axis"] = corner.spin.tolist()
    if axle.layout.steering_axis:
        wheel["steering_axis"] = [builder.address(*end) for end in axle.layout.steering_axis]
    rack = builder.body("rack").removesuffix("_front") if "tierod_inner" in corner.points else None
    return wheel | {"side": SIDES[corner.side], "rack": rack}


def _release(model: ModelData, link: str, position: str) -> None:
    joint = model.joints.pop(link)
    ends = [f"{body}.{point}" for body, point in zip(joint["bodies"], joint["at"], strict=True)]
    model.measures[f"{link}_length"] = {"type": "distance", "points": ends}
    model.vehicle.setdefault("released", {})[position] = f"{link}_length"


def _mechanism(design: Design, model: ModelData, ground: str, drivers: Sequence[str]) -> Mechanism:
    racks = dict.fromkeys(wheel["rack"] for wheel in model.wheels.values() if wheel["rack"])
    name = " and ".join(axle.layout.name for axle in design.axles)
    keys = {"name": name, "units": {"length": design.units}, "ground": ground, "drivers": (*drivers, *racks)}
    return Mechanism.model_validate(keys | model.to_dict())


def on_rig(design: Design, only: str | None = None) -> Mechanism:
    """The chassis fixed, and each wheel centre driven. With `only` that driver, no link is released."""
    model = model_data(design, released=only is None)
    return _mechanism(design, model, CHASSIS, [only] if only else [wheel["bump"] for wheel in model.wheels.values()])


def on_road(design: Design) -> Mechanism:
    """The road fixed, the tyres on it, and the chassis driven."""
    model = model_data(design, released=True)
    for wheel in model.wheels.values():
        del model.measures[wheel["bump"]]  # over the road, a wheel centre's rise is not its travel
    moves = ("heave", "pitch", "roll") if len(design.axles) > 1 else ("heave", "roll")
    put_on_road(model, {name: corner for name, _, corner in design.corners()}, moves)
    return _mechanism(design, model, ROAD, moves)
