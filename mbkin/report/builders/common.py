"""Sections, facts and notes that several reports share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import describe, unit_of
from mbkin.mechanism import Mechanism
from mbkin.report import style
from mbkin.report.builders.quantities import convention_of
from mbkin.report.content import Plot, Report, Section, Series, table
from mbkin.report.scene.scene import SceneModel
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import amount, number

MOST_PLOTS = 48  # in a section
XYZ_COLOURS = {"x": style.RED, "y": style.GREEN, "z": style.BLUE}
_WAYS = {"F": "forward", "B": "back", "L": "left", "R": "right", "U": "up", "D": "down"}


def title_of(mechanism: Mechanism) -> str:
    name = mechanism.name or "Mechanism"
    return name[0].upper() + name[1:].replace("_", " ") if mechanism.wheels else name


def model_facts(mechanism: Mechanism) -> list[str]:
    ways = ", ".join(f"{axis} {_WAYS[way]}" for axis, way in zip("xyz", mechanism.vehicle.axes, strict=True))
    return [f"{mechanism.units.length} and {mechanism.units.angle}", *[ways] * bool(mechanism.wheels)]


def _driver_facts(result: Result, released: Sequence[str]) -> list[str]:
    linkage, facts = linkage_of(result.mechanism), []
    for name, values in result.inputs.items():
        if name in released:
            continue
        low, high, unit = values.min(), values.max(), unit_of(linkage, result.mechanism.units, name)
        facts.append(
            f"{name} {number(low)} to {amount(high, unit)}" if high > low else f"{name} held at {amount(low, unit)}"
        )
    return facts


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
        (*[name] * bool(name), describe(linkage_of(result.mechanism), result.mechanism.units, drivers), row)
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
    if len(plots) > MOST_PLOTS:
        caption = f"{caption} The first {MOST_PLOTS} of {len(plots):,} are shown.".strip()
    return Section(title, plots[:MOST_PLOTS], caption)


def extremes(values: Array) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def motion_report(kind: str, sweep: SweepAxes, sections: Sequence[Section], **own: Any) -> Report:
    """A report on the sweep's first result. `own` replaces the usual fields, but adds to the facts and notes."""
    result = next(iter(sweep.results.values()))
    facts = [
        *own.pop("facts", ()),
        f"{len(result):,} pose{'s' * (len(result) != 1)}",
        *_driver_facts(result, sweep.released),
    ]
    notes = [f"{name}: {note}" if name else note for name, one in sweep.results.items() for note in one.notes]
    return Report(
        kind,
        own.pop("title", title_of(result.mechanism)),
        own.pop("models", [SceneModel(result.mechanism, result)]),
        sweep,
        [*sections, drivers_section(sweep), limits_section(sweep)],
        facts + model_facts(result.mechanism),
        [*dict.fromkeys([*unsolved_note(sweep), *own.pop("notes", ()), *notes])],
        **own,
    )
