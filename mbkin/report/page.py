"""A report as one self-contained HTML page."""

import base64
import gzip
from functools import cache
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from mbkin._version import __version__
from mbkin.geometry.vectors import Array
from mbkin.report.content import Chart, Plot, Report, ReportTable, Section
from mbkin.report.plots import PlotRenderer
from mbkin.report.scene.scene import Scene
from mbkin.report.style import Json
from mbkin.report.text import NumberText

_MOST_POSES = 361
_READINGS = 35_000  # poses × curves, for the cursors


def _compact(array: Array) -> Array:
    """The array in the smallest adequate type. Single precision would blur a small change of a large value."""
    if array.dtype.kind in "iu":
        return array.astype(np.min_scalar_type(array.max(initial=0)))
    known = array[np.isfinite(array)]
    is_blurred = known.any() and 1e-12 < np.ptp(known) / np.abs(known).max() < 1e-3
    return array if is_blurred else array.astype(np.float32)


def _packed(value: Any) -> Any:
    """An array in the form that plotly.js reads."""
    if not isinstance(value, np.ndarray):
        return value.item()
    array = _compact(value)
    data = base64.b64encode(array.astype(array.dtype.newbyteorder("<")).tobytes()).decode()
    return {"dtype": array.dtype.str[1:], "bdata": data, "shape": ",".join(map(str, array.shape))}


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mbkin.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"default": _packed, "separators": (",", ":"), "allow_nan": False}
    templates.tests["table"] = lambda item: isinstance(item, ReportTable)
    templates.tests["figures"] = lambda text: isinstance(text, NumberText)
    return templates


@cache
def _zipped_plotly() -> str:
    return base64.b64encode(gzip.compress(get_plotlyjs().encode(), 6, mtime=0)).decode()


def render_sections(report: Report) -> tuple[list[Section], bool]:
    """The sections that have something to show, with each plot drawn; and whether any curve was decimated."""
    renderer = PlotRenderer(report.sweep, [item for item in report.items() if isinstance(item, Plot)])
    sections = []
    for section in report.sections:
        items = [own for item in section.items for own in (renderer.charts(item) if isinstance(item, Plot) else [item])]
        if items := [item for item in items if not isinstance(item, ReportTable) or item.rows]:
            sections.append(section._replace(items=items))
    return sections, renderer.decimated


def _viewer(scene: Scene) -> Json:
    sweep = scene.sweep
    layers = [
        {"look": layer.look, "vertices": layer.vertices, "carriers": layer.carriers, "labels": layer.labels}
        | dict(zip("ijk", layer.triangles.T, strict=True))
        for layer in scene.layers
    ]
    sliders = [
        {"name": axis.name, "values": axis.values[kept].tolist(), "labels": [axis.at(index) for index in kept]}
        for axis, kept in zip(sweep.axes, (scene.across, scene.down), strict=False)
    ]
    return {
        "layers": layers,
        "labels": [*scene.labels],
        "transforms": scene.transforms,
        "paths": scene.paths,
        "layout": scene.layout(),
        "views": scene.box.views(),
        "opening": scene.opening,
        "sliders": sliders,
        "start": scene.start,
        "returns": bool(sweep.axes[0].drivers),
        "warnings": scene.warnings(),
        "others": [", ".join(driver.at(row) for driver in sweep.unplotted) for row in scene.rows],
    }


def _chart(chart: Chart, scene: Scene) -> Json:
    follows = [{"name": own.name, "colour": own.colour, "values": own.values[scene.rows]} for own in chart.follows]
    return chart.figure | {"unit": chart.unit, "follows": follows}


def _decimation_note(scene: Scene, curves: bool) -> list[str]:
    rows = scene.sweep.rows.size
    said = [f"the 3D view shows {len(scene.rows):,} of {rows:,} poses"] * (len(scene.rows) < rows)
    said += ["curves keep each stretch's highest and lowest values, and maps a regular sample"] * curves
    return [f"Thinned for display only: {'; '.join(said)}. Tables use every row."] if said else []


def _render(template: str, **context: Any) -> str:
    text = _templates().get_template(template).render(**context)
    return text.encode(errors="backslashreplace").decode()  # a file's name may hold bytes that are not Unicode


def page(report: Report, zipped: bool = False) -> str:
    """The HTML text. With `zipped`, plotly.js is compressed, since a notebook keeps a copy for every cell."""
    sections, decimated = render_sections(report)
    charts = [item for section in sections for item in section.items if isinstance(item, Chart)]
    curves = sum(len(chart.follows) for chart in charts)
    scene = Scene(report.models, report.sweep, min(_MOST_POSES, max(21, _READINGS // max(curves, 1))))
    return _render(
        "page.html",
        report=report,
        sections=sections,
        decimation=_decimation_note(scene, decimated),
        data={"viewer": _viewer(scene), "charts": [_chart(chart, scene) for chart in charts]},
        plotly=_zipped_plotly() if zipped else get_plotlyjs(),
        zipped=zipped,
        version=__version__,
    )


def framed(report: Report) -> str:
    """The page in an iframe, which isolates it from a notebook's styles and scripts."""
    return _render("notebook.html", report=report, page=page(report, zipped=True))
