"""The Mechanism of a Design: on a rig with the chassis fixed, or on the road."""

import math
from collections.abc import Sequence
from typing import Any

from mbkin.mechanism import Mechanism
from mbkin.suspension.layouts import attachments
from mbkin.suspension.layouts.builder import CHASSIS, LinkageBuilder, ModelData
from mbkin.suspension.layouts.compliance import make_compliant
from mbkin.suspension.layouts.design import SIDES, AxleDesign, CornerDesign, Design
from mbkin.suspension.layouts.parts import PARTS
from mbkin.suspension.layouts.road import ROAD, put_on_road


def model_data(design: Design, released: bool) -> ModelData:
    """The design's bodies, joints and measures. With `released`, an over-constrained axle loses its redundant link."""
    model = ModelData(bodies={CHASSIS: {}}, vehicle=dict(design.vehicle))
    sides: dict[str, list[LinkageBuilder]] = {axle.position: [] for axle in design.axles}
    for name, axle, corner in design.corners():
        suffixes = design.suffix(axle, corner.side), design.axle_suffix(axle)
        sides[axle.position].append(builder := LinkageBuilder(model, corner.points, corner.hosts, *suffixes))
        model.wheels[name] = _add_corner(builder, axle, corner)
    for axle in design.axles:
        suffix = design.axle_suffix(axle)
        builder = LinkageBuilder(model, axle.shared, {"watt_pivot": axle.watt_on}, suffix, suffix)
        builder.sides, builder.position = sides[axle.position], axle.position
        _add_across(builder, axle)
        if axle.release and released and not design.compliance:
            link, _, side = axle.release.rpartition("_")
            _release(model, link + design.suffix(axle, 1 if side == "left" else -1), axle.position)
    if design.compliance:
        make_compliant(model, design.compliance)
    return model


def _add_corner(builder: LinkageBuilder, axle: AxleDesign, corner: CornerDesign) -> dict[str, Any]:
    """Its linkage and its parts, and the wheel's declaration."""
    axle.layout.add_linkage(builder)
    builder.carrier = "upright" if "kingpin_upper" in corner.points else axle.layout.carrier
    wheel = _wheel(builder, axle, corner)
    if "strut_top" in corner.points and "damper_outer" not in corner.points:
        wheel |= attachments.damper(builder)
    for part in PARTS:
        wheel |= part.add(builder) if part.add and part.is_among({**corner.points, **axle.shared}) else {}
    return wheel | (attachments.torsion_bar(builder) if "torsion_bar" in corner.hosts else {})


def _add_across(builder: LinkageBuilder, axle: AxleDesign) -> None:
    if axle.layout.shared:
        axle.layout.add_linkage(builder)
    for part in PARTS if len(axle.corners) > 1 else ():
        if part.join and all(part.is_among({**corner.points, **axle.shared}) for corner in axle.corners):
            part.join(builder)
    if axle.layout.is_solid:
        angle, ahead = math.radians(axle.pinion_angle), 1 if axle.position == "rear" else -1
        builder.model.declare("pinions", axle.position, (ahead * math.cos(angle), 0.0, math.sin(angle)))


def _wheel(builder: LinkageBuilder, axle: AxleDesign, corner: CornerDesign) -> dict[str, Any]:
    carrier, bump = builder.carrier, "bump" + builder.suffix
    center = builder.address(carrier, "wheel_center")
    builder.model.measures[bump] = {"type": "displacement", "point": center, "axis": "z"}
    wheel: dict[str, Any] = {"center": center, "radius": corner.radius, "position": axle.position, "bump": bump}
    if "spindle" in corner.points:
        wheel["spindle"] = builder.address(carrier, "spindle")
    else:
        wheel["axis"] = corner.spin.tolist()
    if axle.layout.steering_axis:
        wheel["steering_axis"] = [builder.address(*end) for end in axle.layout.steering_axis]
    rack = builder.rack_driver if "tierod_inner" in corner.points else None
    return wheel | {"side": SIDES[corner.side], "rack": rack}


def _release(model: ModelData, link: str, position: str) -> None:
    joint = model.joints.pop(link)
    ends = [f"{body}.{point}" for body, point in zip(joint["bodies"], joint["at"], strict=True)]
    model.measures[f"{link}_length"] = {"type": "distance", "points": ends}
    model.declare("released", position, f"{link}_length")


def _mechanism(design: Design, model: ModelData, ground: str, drivers: Sequence[str]) -> Mechanism:
    racks = dict.fromkeys(wheel["rack"] for wheel in model.wheels.values() if wheel["rack"])
    name = " and ".join(axle.layout.name for axle in design.axles)
    keys = {
        "name": name,
        "units": {"length": design.units, "force": design.force_unit},
        "ground": ground,
        "drivers": (*drivers, *racks),
    }
    return Mechanism.model_validate(keys | model.to_dict())


def on_rig(design: Design, only: str | None = None) -> Mechanism:
    """The chassis fixed, and each wheel centre driven. With `only` that driver, no link is released."""
    model = model_data(design, released=only is None)
    return _mechanism(design, model, CHASSIS, [only] if only else [wheel["bump"] for wheel in model.wheels.values()])


def on_road(design: Design, pads: bool = False) -> Mechanism:
    """The road fixed, the tyres on it, and the chassis driven. So are the `pads`, if the tyres have them."""
    model = model_data(design, released=True)
    for wheel in model.wheels.values():
        del model.measures[wheel["bump"]]  # over the road, a wheel centre's rise is not its travel
    moves = ("heave", "pitch", "roll") if len(design.axles) > 1 else ("heave", "roll")
    put_on_road(model, {name: corner for name, _, corner in design.corners()}, moves, pads)
    return _mechanism(design, model, ROAD, [*moves, *(f"pad_{name}" for name in model.wheels if pads)])
