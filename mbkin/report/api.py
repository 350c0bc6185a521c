"""The public functions. Each takes a model, a suspension, any result, or an overlay."""

from collections.abc import Iterable, Mapping
from typing import Any

import plotly.graph_objects as go

from mbkin.errors import InputError, whole_number
from mbkin.io.tables import with_unit
from mbkin.io.text import PathLike, write_text
from mbkin.report import page
from mbkin.report.builders.dispatch import report_of
from mbkin.report.content import Chart
from mbkin.report.scene.plotly_figure import figure_of
from mbkin.report.scene.scene import Scene
from mbkin.report.text import plain

Tables = Mapping[str, Any] | None


def html(found: Any, *, title: str | None = None, notes: Iterable[str] = (), tables: Tables = None) -> str:
    """The report as one page that opens offline.

    `notes` are further lines for its reader, and `tables` further DataFrames by title. One with a row for each pose
    and a column for each moving driver is drawn as curves.
    """
    return page.page(report_of(found, title, notes, tables))


def write(
    found: Any, path: PathLike, *, title: str | None = None, notes: Iterable[str] = (), tables: Tables = None
) -> None:
    """Write the report's page to an .html file, atomically."""
    if not str(path).lower().endswith((".html", ".htm")):
        raise InputError(f"{path}: a report's name must end in .html")
    write_text(path, html(found, title=title, notes=notes, tables=tables))


def figures(found: Any) -> dict[str, go.Figure]:
    """The report's charts as plotly figures, by their titles."""
    made: dict[str, go.Figure] = {}
    sections, decimated = page.render_sections(report_of(found))
    for section in sections:
        for chart in (item for item in section.items if isinstance(item, Chart)):
            caption = chart.caption + " (thinned for display)" * (decimated and bool(chart.follows))
            title = plain(with_unit(chart.title, chart.unit))
            heading = {"text": title, "subtitle": {"text": plain(caption)}, "x": 0.01}
            layout = chart.figure["layout"]
            room = {"margin": layout["margin"] | {"t": 90}, "height": layout.get("height", 340) + 80}
            figure = go.Figure(chart.figure["data"], layout | room | {"title": heading, "template": "none"})
            made[f"{section.title}: {chart.title}" if chart.title in made else chart.title] = figure
    return made


def view(found: Any, *, poses: int = 41) -> go.Figure:
    """The report's 3D view as a plotly figure, with about that many `poses` as its frames."""
    report = report_of(found)
    figure = go.Figure(figure_of(Scene(report.models, report.sweep, whole_number("poses", poses, 2))))
    return figure.update_layout(template="none")


def notebook_html(found: Any) -> str:
    """The report in an iframe, which is how a notebook displays a model or a result."""
    return page.framed(report_of(found))
