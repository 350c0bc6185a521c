"""The report of a design against its targets."""

import numpy as np

from mbkin.design.target_check import CheckedTarget, TargetCheck
from mbkin.geometry.vectors import Array
from mbkin.io.tables import with_unit
from mbkin.kinematics.tables import input_columns
from mbkin.report import style
from mbkin.report.builders.common import motion_report
from mbkin.report.builders.design import before_and_after, dimensions_table
from mbkin.report.content import Chart, Report, Section, Verdict, frame_table
from mbkin.report.scene.scene import SceneModel
from mbkin.report.style import Json
from mbkin.report.sweep_axes import sweep_axes_of
from mbkin.report.text import plain


def _chart(found: CheckedTarget, start: CheckedTarget | None) -> Chart:
    """Each target has its own motion, so it has its own axis too."""
    moving = [(with_unit(name, unit), values) for name, unit, values in input_columns(found.result) if np.ptp(values)]
    is_rising = len(moving) > 0 and abs(np.sign(np.diff(moving[0][1])).sum()) == len(found.values) - 1
    title, x = moving[0] if is_rising else ("pose", np.arange(len(found.values), dtype=float))

    def line(name: str, y: Array, colour: str, **keys: object) -> Json:
        trace = {"type": "scatter", "mode": "lines", "name": plain(name), "x": x, "y": y.copy()}
        return trace | {"line": {"color": colour}, **keys}

    limits = [limit[:, 0] for limit in (found.low, found.high) if np.isfinite(limit).all()]
    band = {"fill": "tonexty", "fillcolor": style.faded(style.GREEN, 0.15), "showlegend": True}
    traces = [
        line("target", y, style.faded(style.GREEN, 0.6), **(band if i else {"showlegend": len(limits) < 2}))
        for i, y in enumerate(limits)
    ]
    for own, colour, name in ((start, style.ORANGE, "start"), (found, style.BLUE, "result" if start else "design")):
        traces += [line(name, y, colour, showlegend=not i) for i, y in enumerate(own.values.T if own else ())]
    layout = style.layout(xaxis=style.axis(plain(title)), yaxis=style.axis(plain(found.unit)), height=260)
    caption = f"{found.target.output}: {found.wanted}. {'Met' if found.met else 'NOT met'}."
    return Chart(found.name, {"data": traces, "layout": layout}, caption, wide=True)


def targets_report(check: TargetCheck) -> Report:
    table = check.to_dataframe()
    table["met"] = np.where(table["met"], "met", "NOT met")
    curves = [own for own in check.targets.values() if len(own.values) > 1]
    charts = [_chart(own, check.start.targets[own.name] if check.start else None) for own in curves]
    sections = [Section("Targets", [frame_table("", table), *charts])]
    shown = (curves or [*check.targets.values()])[0]
    models = [SceneModel(shown.result.mechanism, shown.result)]
    if check.start and check.parameters is not None:
        sections.append(Section("What moved", [dimensions_table("", check.parameters)]))
        before = check.start.targets[shown.name].result
        models = before_and_after(SceneModel(before.mechanism, before, "start"), models[0]._replace(name="result"))
    sweep, notes = sweep_axes_of({"": shown.result}), getattr(check.design, "notes", ())
    return motion_report(
        "Targets", sweep, sections, notes=notes, models=models, verdict=Verdict(check.met, check.message)
    )
