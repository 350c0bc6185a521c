"""The report of a comparison of formulations."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.io.tables import rows_of
from mbkin.kinematics.result import Result
from mbkin.report import style
from mbkin.report.bar_charts import bars, name_axis
from mbkin.report.builders.common import motion_report
from mbkin.report.content import Chart, Plot, Report, ReportTable, Section, Series, Verdict, frame_table, table
from mbkin.report.points import point_addresses
from mbkin.report.sweep_axes import sweep_axes_of
from mbkin.report.text import NumberText, plain
from mbkin.report.topology_graph import topology_section
from mbkin.verification.compare import Comparison, Difference, model_size

_FLOOR = 1e-17  # stands for zero, which a log scale cannot show
_SYMBOLS = ("circle", "diamond", "square")


def _differences_chart(comparison: Comparison) -> Chart:
    pairs = [" / ".join(pair) for pair in comparison.differences]
    sizes = np.reshape([*comparison.differences.values()], (-1, 3))
    traces: list[style.Json] = []
    limits = []
    for index, (level, limit) in enumerate(zip(Difference._fields, comparison.tolerance, strict=True)):
        colour, own = style.colour(index), sizes[:, index]
        trace = {
            "type": "scatter",
            "mode": "markers",
            "name": level,
            "x": np.where(np.isfinite(own), np.maximum(own, _FLOOR), 1.0),
            "y": np.arange(len(pairs)) + 0.2 * (index - 1),
            "marker": {"color": colour, "size": 8, "symbol": _SYMBOLS[index]},
            "hovertext": [f"{plain(pair)}<br>{level}: {size:.2g}" for pair, size in zip(pairs, own, strict=True)],
            "hoverinfo": "text",
        }
        traces.append(trace)
        line = {"color": colour, "width": 1.5, "dash": ("dash", "solid", "dash")[index]}
        limits.append({"type": "line", "x0": limit, "x1": limit, "y0": 0, "y1": 1, "yref": "paper", "line": line})
    top = max(-5.0, np.log10(np.max([trace["x"] for trace in traces], initial=_FLOOR)) + 0.5)
    x_axis = style.axis("largest relative difference", type="log", range=[np.log10(_FLOOR) - 0.5, top])
    layout = style.layout(xaxis=x_axis, yaxis=name_axis(pairs), shapes=limits, height=90 + 34 * len(pairs))
    caption = (
        "Positions as a share of the model's size, and rates as a share of the row's largest. The lines are the "
        f"tolerances. Zero is drawn at {_FLOOR:g}, and a pair that solved different rows at 1."
    )
    return Chart("Differences", {"data": traces, "layout": layout}, caption, wide=True)


def _differences_table(comparison: Comparison) -> ReportTable:
    frame = comparison.to_dataframe()
    rows = [
        (f"{first} / {second}", *(NumberText(f"{size:.1e}") for size in sizes), agrees)
        for first, second, *sizes, agrees in rows_of(frame)
    ]
    return table("As numbers", ("pair", *Difference._fields, "agrees"), rows, folded=comparison.agrees)


def _largest_distance(first: Result, second: Result) -> Array:
    """The largest distance between the two results' points, in each row."""
    gap = np.where(first.solved & second.solved, _FLOOR, np.nan)
    for point in point_addresses(first.mechanism):
        distance = np.linalg.norm(first.position(point) - second.position(point), axis=1)
        gap = np.maximum(gap, distance / model_size(first.mechanism))
    return gap


def _gaps_plot(comparison: Comparison) -> list[Plot]:
    (first, ours), *others = comparison.results.items()
    series = [Series(name, _largest_distance(ours, theirs)) for name, theirs in others]
    caption = f"The farthest that any point lies from where {first} coordinates put it, as a share of the model's size."
    return [Plot("Along the motion", "", series, caption, log=True, wide=True)] if series else []


def _costs(comparison: Comparison) -> Section:
    costs = comparison.costs()
    names = costs["formulation"].tolist()
    caption = "One run of the whole motion, without set-up or compiling."
    unknowns = bars("Unknowns", names, costs["unknowns"], "count")
    times = bars("Time", names, 1e3 * costs["time [s]"], "ms", caption)
    return Section("Sizes and times", [unknowns, times, frame_table("", costs)])


def comparison_report(comparison: Comparison) -> Report:
    result = comparison.results.get("relative") or next(iter(comparison.results.values()))
    sections = [
        Section("Agreement", [_differences_chart(comparison), _differences_table(comparison), *_gaps_plot(comparison)]),
        _costs(comparison),
        topology_section(result.mechanism, result._problem.formulation.topology),
    ]
    return motion_report(
        "Formulations compared",
        sweep_axes_of({"": result}),
        sections,
        facts=[f"the 3D view is from {result.formulation} coordinates"],
        notes=[f"{name} failed: {error}" for name, error in comparison.failures.items()],
        verdict=Verdict(comparison.agrees, f"The formulations {'agree' if comparison.agrees else 'DISAGREE'}."),
    )
