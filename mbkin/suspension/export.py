"""Results and hardpoints as CSV files and workbooks."""

import warnings
from collections.abc import Mapping
from typing import Any

from mbkin.errors import InputError
from mbkin.io.tables import DataFrame, dataframe
from mbkin.io.text import PathLike
from mbkin.io.workbooks import write_tables
from mbkin.model.parts import METRES
from mbkin.model.wheels import ISO, to_iso
from mbkin.suspension.collector import as_hardpoints
from mbkin.suspension.entries import LENGTH_SETTINGS, Entry, Setting
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import layout_named
from mbkin.suspension.layouts.design import SIDES, AxleDesign, CornerDesign, Design
from mbkin.suspension.layouts.parts import parts_for
from mbkin.suspension.names import ANYWHERE, Place
from mbkin.suspension.options import setup_of

KEEP_COMPLIANCE = "The bushings are not in it, so keep their file, and give it with --compliance."


def _write_rows(heads: list[str], rows: list[tuple[Any, ...]], path: PathLike) -> None:
    padded = [[*row, *[None] * (len(heads) - len(row))] for row in rows]
    write_tables({"hardpoints": dataframe(padded, columns=heads, dtype=object)}, path)


def write_results(table: DataFrame, path: PathLike, metrics: Mapping[str, Any] | None = None) -> None:
    """Write a sweep. A workbook's second sheet has each column's unit, and with `metrics` its sign convention."""
    units, metrics = table.attrs.get("units", {}), metrics or {}
    rows = [(name, units.get(name, ""), metrics[name].convention if name in metrics else "") for name in table.columns]
    write_tables({"results": table, "columns": dataframe(rows, columns=["column", "unit", "definition"])}, path)


def hardpoints_of(design: Design) -> Hardpoints:
    found = Hardpoints(units=design.units, axes=ISO)

    def add(place: Place, points: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        found.entries += [Entry(name, place, tuple(at.tolist()), name, "") for name, at in points.items()]
        found.stated += [Setting(name, place, value, None, "") for name, value in settings.items() if value is not None]

    for axle in design.axles:
        for corner in axle.corners:
            add(Place(axle.position, SIDES[corner.side]), corner.points, _corner_settings(corner))
        add(Place(axle.position), axle.shared, _axle_settings(axle))
    add(ANYWHERE, {}, {**design.vehicle, "force_unit": None if design.force_unit == "N" else design.force_unit})
    return found


def _corner_settings(corner: CornerDesign) -> dict[str, Any]:
    hosts = corner.hosts
    return ({} if "spindle" in corner.points else {"camber": corner.camber, "toe": corner.toe}) | {
        "tyre_radius": corner.radius,
        "damper_on": hosts.get("pushrod_outer") or hosts.get("damper_outer"),
        "spring_on": hosts.get("spring_outer"),
        "arb_on": hosts.get("arb_link_outer"),
        "third_on": hosts.get("third_spring_outer"),
        "torsion_bar_on": hosts.get("torsion_bar"),
    }


def _axle_settings(axle: AxleDesign) -> dict[str, Any]:
    return {
        "layout": axle.layout.name,
        "release": axle.release,
        "watt_on": axle.watt_on if "watt_pivot" in axle.shared else None,
        "pinion_angle": axle.pinion_angle if axle.layout.is_solid else None,
    }


def write_hardpoints(points: Any, path: PathLike, *, axes: str | None = None, units: str | None = None) -> None:
    """Write the hardpoints of a corner, an axle, a vehicle or a file, converted to the `axes` and `units` given.

    The settings follow the points, so `read_hardpoints` gives the same suspension again.
    """
    if getattr(getattr(points, "design", None), "compliance", None):
        warnings.warn(f"{path} gets the hardpoints alone. {KEEP_COMPLIANCE}", stacklevel=2)
    points, wanted = as_hardpoints(getattr(points, "hardpoints", points)), setup_of({"axes": axes, "units": units})
    for what in ("axes", "units"):
        if getattr(wanted, what) and not getattr(points, what):
            raise InputError(
                f"{points.title} states no {what} to convert from. Give --{what}, or build a corner first."
            )
    axes, units = wanted.axes or points.axes, wanted.units or points.units
    factor = METRES[units or "mm"] / METRES[points.units or "mm"]
    turn = to_iso(axes or ISO).T @ to_iso(points.axes or ISO)

    rows: list[tuple[Any, ...]] = [
        (str(entry.place), entry.name, *map(_rounded, turn @ entry.coordinates / factor)) for entry in points.entries
    ]
    rows += [(), *([("", "axes", axes)] if axes else [])]
    for name, place, value, unit, _ in points.stated:
        scaled = _rounded(float(value) / factor) if name in LENGTH_SETTINGS and not unit else value
        rows.append((str(place), name, scaled, unit))
    heads = ["corner", "point", *(f"{axis}_{units}" if units else axis for axis in "xyz")]
    _write_rows(heads, rows, path)


def _rounded(value: float) -> float:
    return float(f"{value:.14g}") + 0.0  # or a change of unit would show as 279.99999999999994


def write_starter(layout: str, path: PathLike) -> None:
    """Write a layout's table with the numbers left to fill in."""
    chosen = layout_named(layout)
    groups = [(chosen.points, "needed, for either side"), (chosen.shared, "needed once")]
    groups += [(group, "optional: a third lateral link") for group in chosen.optional if "tierod_inner" in group]
    groups += [(("spindle",), "optional: a second point on the spin axis, in place of camber and toe")]
    groups += [((*part.needed, *part.optional), f"optional: {part.summary}") for part in parts_for(chosen.is_solid)]
    notes: dict[str, str] = {}
    for names, note in groups:
        notes |= {name: note for name in names if name not in notes}
    rows: list[tuple[Any, ...]] = [(name, "", "", "", note) for name, note in notes.items()]
    settings = (
        ("layout", chosen.name, ""),
        ("units", "", "mm, cm, m or in"),
        ("axes", "", "where x, y and z point: FLU is forward, left, up; Adams/Car is BRU"),
        ("tyre_radius", "", "loaded"),
        ("camber", "", "degrees; negative with the top inward"),
        ("toe", "", "degrees; toe-in positive"),
        ("damper_on", "", f"what carries the damper or its rod: {' or '.join(chosen.hosts)}"),
    )
    rows += [(), *((name, value, "", "", note) for name, value, note in settings)]
    _write_rows(["point", "x", "y", "z", "note"], rows, path)
