"""Chrono::Vehicle suspension files: metres, ISO axes, and the left side only."""

from typing import Any

import numpy as np

from mbkin.errors import listing
from mbkin.model.wheels import ISO
from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE
from mbkin.suspension.readers.cells import CellReader

_PIN_LENGTH = 0.1  # any length gives the same axis


def _arm(part: str, arm: str) -> dict[str, tuple[str, str]]:
    ends = {"front": "Chassis Front", "rear": "Chassis Back", "outer": "Upright"}
    return {f"{arm}_{end}": (part, f"Location {key}") for end, key in ends.items()}


def _link(part: str, link: str, on: str = "Upright") -> dict[str, tuple[str, str]]:
    return {f"{link}_inner": (part, "Location Chassis"), f"{link}_outer": (part, f"Location {on}")}


def _sprung(on: str) -> dict[str, tuple[str, str]]:
    return _link("Shock", "damper", on) | _link("Spring", "spring", on) | {"wheel_center": ("Spindle", "COM")}


_TIE_ROD = _link("Tierod", "tierod")
_STRUT = {"strut_top": ("Shock", "Location Chassis"), "strut_lower": ("Shock", "Location Upright")}
_AXLE = {
    "a_frame_chassis": ("Triangular Link", "Location Chassis"),
    "a_frame_axle": ("Triangular Link", "Location Axle"),
    "lower_link_chassis": ("Longitudinal Link", "Location Chassis"),
    "lower_link_axle": ("Longitudinal Link", "Location Axle"),
}
_SEMI_TRAILING = {f"arm_pivot_{end}": ("Trailing Arm", f"Location Chassis {end.title()}") for end in ("inner", "outer")}
_THREE_LINKS = {"arm_pivot": ("Trailing Arm", "Location Chassis")}
_THREE_LINKS |= _link("Upper Link", "upper_link", "Arm") | _link("Lower Link", "lower_link", "Arm")
_LINKS = _link("Lateral", "lateral_link") | _link("Trailing Link", "trailing_link")
_WISHBONES = _arm("Lower Control Arm", "lca") | _arm("Upper Control Arm", "uca")
# For each template: our layout, the body that carries the damper and spring, and where each point is in the file.
_TEMPLATES = {
    "DoubleWishbone": ("double_wishbone", "lca", _WISHBONES | _TIE_ROD | _sprung("Arm")),
    "DoubleWishboneReduced": ("double_wishbone", "upright", _WISHBONES | _TIE_ROD | _sprung("Upright")),
    "SemiTrailingArm": ("semi_trailing_arm", "arm", _SEMI_TRAILING | _sprung("Arm")),
    "ThreeLinkIRS": ("trailing_arm_links", "arm", _THREE_LINKS | _sprung("Arm")),
    "MacPhersonStrut": ("macpherson", "upright", _arm("Control Arm", "lca") | _STRUT | _TIE_ROD | _sprung("Upright")),
    "MultiLink": ("multi_link", "trailing_link", _arm("Upper Arm", "uca") | _LINKS | _TIE_ROD | _sprung("Link")),
    "SolidThreeLinkAxle": ("three_link", "axle", _AXLE | _sprung("Axle")),
}


def is_chrono(data: Any) -> bool:
    return isinstance(data, dict) and "Template" in data


def read_chrono(data: dict[str, Any], collector: Collector) -> None:
    template = str(data["Template"])
    if template not in _TEMPLATES:
        raise collector.error("", f"Chrono's template {template!r} cannot be read. These can: {listing(_TEMPLATES)}.")
    layout, host, points = _TEMPLATES[template]
    collector.state("units", "m", "")
    collector.state("axes", ISO, "")
    for name, value in (("layout", layout), ("damper_on", host), ("spring_on", host)):
        collector.setting(name, value, "Template", ANYWHERE)
    for name, key in (("camber", "Camber Angle (deg)"), ("toe", "Toe Angle (deg)")):
        if key in data:
            angle, _ = CellReader([str(data[key])], collector).read(str(data[key]), name, key)
            collector.setting(name, angle, key, ANYWHERE)
    for name, (part, key) in points.items():
        if part not in ("Spring", "Shock") or name.startswith("strut") or _has_place(data.get(part)):
            _take(collector, name, _vector(data, part, key, collector), f"{part}: {key}")
    if host == "trailing_link":
        part, key = points["trailing_link_inner"]
        inner = _vector(data, part, key, collector)
        for name, body in (("bush_axis", "Chassis"), ("cross_axis", "Link")):
            pin = _vector(data, "Trailing Link", key := f"Universal Joint Axis {body}", collector)
            _take(collector, f"trailing_link_{name}", inner + _PIN_LENGTH * pin, f"Trailing Link: {key}")


def _take(collector: Collector, name: str, coordinates: Any, label: str) -> None:
    collector.point(label, coordinates, label, name=name)


def _has_place(part: Any) -> bool:
    return isinstance(part, dict) and any(str(key).startswith("Location") for key in part)


def _vector(data: dict[str, Any], part: str, key: str, collector: Collector) -> Any:
    if not isinstance(data.get(part), dict) or key not in data[part]:
        raise collector.error("", f"a {data['Template']} needs {key!r} under {part!r}")
    try:
        return np.array(data[part][key], dtype=float).reshape(3)
    except (TypeError, ValueError, OverflowError):
        raise collector.error(part, f"{key!r} must be three numbers, but is {data[part][key]!r:.60}") from None
