"""Sections, facts and notes that several reports share."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.io.tables import with_units
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import describe, unit_of
from mbkin.mechanism import Mechanism
from mbkin.report import style
from mbkin.report.builders.quantities import convention_of
from mbkin.report.content import Plot, Report, Section, Series, frame_table, table
from mbkin.report.scene.scene import SceneModel
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import amount, number, with_cut_note

MOST_PLOTS = 48  # in a section
XYZ_COLOURS = {"x": style.RED, "y": style.GREEN, "z": style.BLUE}
_WAYS = {"F": "forward", "B": "back", "L": "left", "R": "right", "U": "up", "D": "down"}


def title_of(mechanism: Mechanism) -> str:
    name = mechanism.name or "Mechanism"
    return name[0].upper() + name[1:].replace("_", " ") if mechanism.wheels else name


def model_facts(mechanism: Mechanism) -> list[str]:
    ways = ", ".join(f"{axis} {_WAYS[way]}" for axis, way in zip("xyz", mechanism.vehicle.axes, strict=True))
    return [f"{mechanism.units.length} and {mechanism.units.angle}", *[ways] * bool(mechanism.wheels)]


def _driver_fact(result: Result, name: str) -> str:
    mechanism, (low, high) = result.mechanism, extremes(result.inputs[name])
    unit = unit_of(mechanism, name)
    return f"{name} {number(low)} to {amount(high, unit)}" if high > low else f"{name} held at {amount(low, unit)}"


def unsolved_note(sweep: SweepAxes) -> list[str]:
    """A note of how many rows are unsolved, and how the charts mark them."""
    if not (count := int((~sweep.solved).sum())):
        return []
    how = "They are shaded, and curves stop short of them."
    if sweep.is_grid:
        how = "They are pink in a map, and a curve stops short of them at a cross."
    return [f"{count:,} of {sweep.rows.size:,} poses were not solved. {how}"]


def limits_section(sweep: SweepAxes) -> Section:
    rows = [
        (*[name] * bool(name), describe(linkage_of(result.mechanism), drivers), row)
        for name, result in sweep.results.items()
        for row, drivers in result.limits
    ]
    columns = (*["design"] * (len(sweep.results) > 1), "limit", "first row not reached")
    return Section("Travel limits", [table("Every limit that was met", columns, rows, folded=len(rows) > 6)])


def drivers_section(sweep: SweepAxes) -> Section:
    """The drivers that move but are not the charts' axis."""
    mechanism = next(iter(sweep.results.values())).mechanism
    plots = [
        Plot(own.name, own.unit, [Series(own.name, own.values)], convention_of(mechanism, own.drivers[0]))
        for own in sweep.unplotted
    ]
    return Section("Drivers", plots)


def plots_section(title: str, plots: Sequence[Plot], caption: str = "") -> Section:
    return Section(title, plots[:MOST_PLOTS], with_cut_note(caption, MOST_PLOTS, len(plots)))


def extremes(values: Array) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def motion_report(
    kind: str,
    sweep: SweepAxes,
    sections: Sequence[Section],
    facts: Sequence[str] = (),
    notes: Sequence[str] = (),
    **own: Any,
) -> Report:
    """A report on the sweep's first result. `facts` and `notes` add to the usual ones, and `own` replaces fields."""
    result = next(iter(sweep.results.values()))
    drivers = [_driver_fact(result, name) for name in result.inputs if name not in sweep.released]
    solver_notes = [f"{name}: {note}" if name else note for name, one in sweep.results.items() for note in one.notes]
    own = {"title": title_of(result.mechanism), "models": [SceneModel(result.mechanism, result)], **own}
    return Report(
        kind,
        sweep=sweep,
        sections=[*sections, drivers_section(sweep), limits_section(sweep)],
        facts=[*facts, f"{len(result):,} pose{'s' * (len(result) != 1)}", *drivers, *model_facts(result.mechanism)],
        notes=[*dict.fromkeys([*unsolved_note(sweep), *notes, *solver_notes])],
        **own,
    )


def name_and_unit(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*) \[(.*)\]", heading)
    return (match[1], match[2]) if match else (heading, "")


def table_section(title: str, frame: Any, report: Report) -> Section:
    """A caller's table: as curves if it has this motion's drivers and rows, and otherwise as it is."""
    if not hasattr(frame, "columns"):
        raise InputError(f"tables: {title!r} must be a DataFrame, not a {type(frame).__name__}")
    frame = with_units(frame)
    columns = [(*name_and_unit(head), own.to_numpy(float)) for head, own in frame.select_dtypes("number").items()]
    values = {name: own for name, _, own in columns}
    moving = [(name, axis.values) for axis in report.sweep.moving for name in axis.drivers]
    if not moving or not all(np.array_equal(values.get(name, ()), own) for name, own in moving):
        return Section(title, [frame_table("", frame)])
    drivers = report.models[0].mechanism.drivers
    return plots_section(title, [Plot(n, unit, [Series(n, own)]) for n, unit, own in columns if n not in drivers])
