"""What the reports of all motions share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import describe, unit_of
from mbkin.mechanism import Mechanism
from mbkin.report import style
from mbkin.report.content import Plot, Report, Section, Series, table
from mbkin.report.course import Course
from mbkin.report.kinds.quantities import convention_of
from mbkin.report.scene.scene import Actor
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


def unsolved_note(course: Course) -> list[str]:
    """How the rows that were not solved can be told."""
    if not (count := int((~course.solved).sum())):
        return []
    how = "They are shaded, and curves stop short of them."
    if course.is_grid:
        how = "They are pink in a map, and a curve stops short of them at a cross."
    return [f"{count:,} of {course.rows.size:,} poses were not solved. {how}"]


def limits_section(course: Course) -> Section:
    rows = [
        (*[name] * bool(name), describe(linkage_of(result.mechanism), result.mechanism.units, drivers), row)
        for name, result in course.results.items()
        for row, drivers in result.limits
    ]
    columns = (*["design"] * (len(course.results) > 1), "limit", "first row not reached")
    return Section("Travel limits", [table("Every limit that was met", columns, rows, folded=len(rows) > 6)])


def drivers_section(course: Course) -> Section:
    """The drivers that move but are not the charts' axis."""
    mechanism = next(iter(course.results.values())).mechanism
    plots = [
        Plot(own.name, own.unit, [Series(own.name, own.values)], convention_of(mechanism, own.drivers[0]))
        for own in course.unplotted
    ]
    return Section("Drivers", plots)


def plots_section(title: str, plots: Sequence[Plot], caption: str = "") -> Section:
    if len(plots) > MOST_PLOTS:
        caption = f"{caption} The first {MOST_PLOTS} of {len(plots):,} are shown.".strip()
    return Section(title, plots[:MOST_PLOTS], caption)


def extremes(values: Array) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def motion_report(kind: str, course: Course, sections: Sequence[Section], **own: Any) -> Report:
    """A report on the course's first result. `own` replaces the usual fields, but adds to the facts and notes."""
    result = next(iter(course.results.values()))
    facts = [
        *own.pop("facts", ()),
        f"{len(result):,} pose{'s' * (len(result) != 1)}",
        *_driver_facts(result, course.released),
    ]
    notes = [f"{name}: {note}" if name else note for name, one in course.results.items() for note in one.notes]
    return Report(
        kind,
        own.pop("title", title_of(result.mechanism)),
        own.pop("actors", [Actor(result.mechanism, result)]),
        course,
        [*sections, drivers_section(course), limits_section(course)],
        facts + model_facts(result.mechanism),
        [*dict.fromkeys([*unsolved_note(course), *own.pop("notes", ()), *notes])],
        **own,
    )
