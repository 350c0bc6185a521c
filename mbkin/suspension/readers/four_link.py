"""The 4-link calculator's .4lnk files: JSON, in axes that point forward, right and down, with one side of each axle."""

from itertools import product
from typing import Any

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place
from mbkin.suspension.readers.cells import CellReader

_LAYOUTS = {"triangulated4link": "triangulated_four_link"}
_ENDS = {"chassis": "chassis", "wheel": "axle"}
_LARGEST_IN_INCHES = 60.0  # a tyre's radius


def is_four_link(data: Any) -> bool:
    return isinstance(data, dict) and str(data.get("schema")).startswith("4lnk-")


def read_four_link(data: dict[str, Any], collector: Collector) -> None:
    if data["schema"] != "4lnk-designs-v1" or not isinstance(data.get("designs"), list):
        raise collector.error("", "only the schema '4lnk-designs-v1', with its list of designs, can be read")
    collector.state("axes", "FRD", "")
    collector.found.usual_position, names = "rear", set[str]()
    for number, design in enumerate(data["designs"], 1):
        name = str(design.get("name") or "") if isinstance(design, dict) else ""
        collector.design = name if name and name not in names and not name.isdecimal() else f"design {number}"
        names.add(collector.design)
        _read_design(design, collector)


def _read_design(design: Any, collector: Collector) -> None:
    where, numbers = f"design {collector.design!r}", CellReader(["0.5"], collector)

    def number(*keys: str) -> float:
        node = design
        for key in keys:
            node = node.get(key) if isinstance(node, dict) else None
        return numbers.read(None if node is None else str(node), ".".join(keys), where)[0]

    radius, wheelbase = abs(number("tireRollingRadius")), number("wheelbase")
    if (kind := str(design.get("suspensionType"))) not in _LAYOUTS:
        collector.ignore_with_warning(
            where, f"its suspensionType {kind!r} cannot be read; only 'triangulated4link' can"
        )
        return
    if 2 < radius < _LARGEST_IN_INCHES:
        collector.state("units", "in", where)
    for position, x in (("front", wheelbase), ("rear", 0.0)):
        if position not in design:
            continue
        for link, (theirs, ours) in product(("upper", "lower"), _ENDS.items()):
            at = [number(position, link, theirs, axis) for axis in "xyz"]
            collector.point(f"{link}.{theirs}", at, where, Place(position), name=f"{link}_link_{ours}")
        # The file has no track, so the wheel centre waits on the centre plane for --half-track.
        collector.point("the axle's middle", [x, 0.0, -radius], where, Place(position), name="wheel_center")
    figures: dict[str, float | str] = {"layout": _LAYOUTS[kind], "tyre_radius": radius, "wheelbase": wheelbase}
    for name, value in figures.items():
        collector.setting(name, value, where, ANYWHERE)
    for name, key, unit in (
        ("cg_height", "cgHeight", None),
        ("brake_bias", "frontBrakeBias", "%"),
        ("drive_bias", "frontDriveBias", "%"),
    ):
        if key in design:
            collector.setting(name, abs(number(key)), where, ANYWHERE, unit)
