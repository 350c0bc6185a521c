"""The report of a solved motion: static values first, then the curves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.report.builders.common import XYZ_COLOURS, extremes, motion_report, plots_section
from mbkin.report.builders.model import model_report, points_table
from mbkin.report.builders.quantities import MEASURES, Quantity, StaticValues, quantities_of
from mbkin.report.content import Plot, Report, ReportTable, Section, Series, table
from mbkin.report.points import MOST_POINTS, notable_points
from mbkin.report.sweep_axes import Axis, SweepAxes, sweep_axes_of

# The metrics of the first table. The others are in a collapsed one.
_HEADLINE = (
    *("camber", "toe", "caster", "kpi", "scrub_radius", "trail", "roll_center_height", "motion_ratio"),
    *("anti_dive", "anti_squat", "lateral_shift", "pinion_angle", "axle_yaw", "bind"),
)
_GROUPS = ("alignment", "solid axle", "gradients", "steering axis", "steering", "front view", "side view", "springing")
_FIRST = ("camber", "toe", "lateral_shift", "pinion_angle")
_THROUGH_INFINITY = ("_ic_", "swing_arm", "roll_center", "turning_circle", "ackermann", "anti_")
_PER = ("", "/s", "/s²")


def gradient_axes(sweep: SweepAxes, result: Result) -> Sequence[Axis]:
    """The drivers that move, or if none does, all of them."""
    linkage = linkage_of(result.mechanism)
    return sweep.moving or [Axis(n, unit_of(linkage, n), values, (n,)) for n, values in result.inputs.items()]


def headline(quantities: Sequence[Quantity]) -> list[Quantity]:
    """The usual few metrics; or all the quantities, where there is no wheel."""
    usual = [own for family in _HEADLINE for own in quantities if own.metric and own.family == family]
    return usual or list(quantities)


def ranges_table(quantities: Sequence[Quantity]) -> ReportTable:
    return table("", ("", "unit", "lowest", "highest"), [(q.name, q.unit, *extremes(q.values)) for q in quantities])


def _static_tables(quantities: Sequence[Quantity], sweep: SweepAxes, result: Result) -> Iterator[ReportTable]:
    static, axes = StaticValues(result), gradient_axes(sweep, result)
    columns = ("", "unit", "static", *(f"per {by.unit} of {by.name}" for by in axes), "lowest", "highest")

    def rows(chosen: Sequence[Quantity]) -> Iterator[tuple[object, ...]]:
        for own in chosen:
            gradients = (static.gradient(own, by) for by in axes)
            yield own.name, own.unit, static.value(own), *gradients, *extremes(own.values)

    if not result.inputs:
        yield ranges_table(quantities)
        return
    first = headline(quantities)
    caption = (
        f"Static values and gradients are at the drawn pose, {static.where}. Lowest and highest are of this motion."
    )
    yield table("", columns, rows(first), caption)
    if len(first) < len(quantities):
        yield table(f"All {len(quantities)} quantities", columns, rows(quantities), folded=True)


def families(quantities: Sequence[Quantity]) -> dict[str, list[list[Quantity]]]:
    """The quantities that share a chart, by the title of their section, in reading order."""
    groups: dict[str, dict[str, list[Quantity]]] = {group: {} for group in _GROUPS}
    for own in sorted(quantities, key=lambda own: not (own.metric and own.family in _FIRST)):
        groups.setdefault(own.group, {}).setdefault(own.family, []).append(own)
    return {group.capitalize(): [*members.values()] for group, members in groups.items() if members}


def plot_of(quantity: Quantity, series: Sequence[Series]) -> Plot:
    has_poles = quantity.metric is not None and any(part in quantity.family for part in _THROUGH_INFINITY)
    return Plot(quantity.family, quantity.unit, series, quantity.convention, has_poles=has_poles)


def _curves(quantities: Sequence[Quantity]) -> Iterator[Section]:
    for title, charts in families(quantities).items():
        plots = []
        for members in charts:
            # Left and right often coincide, so every second curve is dashed.
            series = [Series(q.member, q.values, dash=("solid", "dash")[i % 2]) for i, q in enumerate(members)]
            plots.append(plot_of(members[0], series))
        yield plots_section(title, plots)


def rates_section(quantities: Sequence[Quantity], result: Result) -> Section:
    plots = [
        Plot(f"{own.name} {what}", own.unit + _PER[order], [Series(own.name, result.measure(own.name, order))])
        for own in quantities
        if own.group == MEASURES
        for order, what in ((1, "rate"), (2, "acceleration"))
    ]
    return plots_section("Rates", plots)


def moving_points(result: Result) -> tuple[list[str], str]:
    """The points to chart, and a caption if some are left out."""
    points = notable_points(result.mechanism)
    more = f" The first {MOST_POINTS} of {len(points)} points are shown."
    return points[:MOST_POINTS], more if len(points) > MOST_POINTS else ""


def points_section(result: Result) -> Section:
    (points, more), drawing, plots = moving_points(result), linkage_of(result.mechanism).drawing, []
    for point in points:
        vectors = {"displacement": result.position(point) - drawing.in_model(point)}
        if result.has_rates:
            vectors |= {"velocity": result.velocity(point), "acceleration": result.acceleration(point)}
        for order, (what, values) in enumerate(vectors.items()):
            series = [*map(Series, "xyz", np.transpose(values), XYZ_COLOURS.values())]
            plots.append(Plot(f"{point} {what}", result.mechanism.units.length + _PER[order], series))
    return Section("Points", plots, f"Along the world's axes. Displacements are from where each point is drawn.{more}")


def swept_report(swept: Swept) -> Report:
    result = swept.result
    if not len(result):
        return replace(model_report(result.mechanism), notes=["The result has no rows. This is the model as drawn."])
    sweep, quantities = sweep_axes_of({"": result}), quantities_of(swept)
    is_suspension = any(own.metric for own in quantities)
    title = "Static values and gradients" if result.inputs else "Ranges"
    sections = [Section(title, [*_static_tables(quantities, sweep, result)]), *_curves(quantities)]
    if result.has_rates:
        sections.append(rates_section(quantities, result))
    if result.has_rates or not is_suspension:
        sections.append(points_section(result))
    sections.append(Section("Geometry", [points_table(result.mechanism, folded=True)]))
    kind = "Suspension kinematics" if is_suspension else "Motion"
    return motion_report(kind, sweep, sections, facts=[f"{result.formulation} coordinates"])
