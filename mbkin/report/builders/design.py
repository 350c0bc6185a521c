"""The reports of design work: propagation, sensitivities, tolerances and optimisation."""

from collections.abc import Iterator
from typing import Any

from mbkin.assembly.prepared_problem import spanning_tree
from mbkin.design.optimize import Optimum
from mbkin.design.propagate import Propagation
from mbkin.design.sensitivity import Sensitivity
from mbkin.design.tolerance import Spread
from mbkin.io.tables import rows_of
from mbkin.kinematics.solve import solve
from mbkin.report import style
from mbkin.report.bar_charts import bars
from mbkin.report.builders.common import model_facts, motion_report, title_of
from mbkin.report.builders.quantities import convention_of
from mbkin.report.content import Band, Chart, Plot, Report, ReportTable, Section, Series, Verdict, frame_table, table
from mbkin.report.scene.scene import SceneModel
from mbkin.report.sweep_axes import SINGLE_POSE, SweepAxes, sweep_axes_of
from mbkin.report.text import exact
from mbkin.report.topology_graph import topology_section

_MOST_CURVES = 5
_MOST_OUTPUTS = 30


def dimensions_table(title: str, frame: Any) -> ReportTable:
    rows = ([exact(value) if isinstance(value, float) else value for value in row] for row in rows_of(frame))
    return table(title, frame.columns, rows)


def _cut_outputs_note(outputs: tuple[str, ...]) -> list[str]:
    return [f"Only the first {_MOST_OUTPUTS} of {len(outputs)} outputs are charted."] * (len(outputs) > _MOST_OUTPUTS)


def before_and_after(before: SceneModel, after: SceneModel) -> list[SceneModel]:
    return [before._replace(colour=style.ORANGE, is_translucent=True), after._replace(colour=style.BLUE)]


def propagation_report(done: Propagation) -> Report:
    mechanism = done.mechanism
    models = before_and_after(SceneModel(done.original, name="before"), SceneModel(mechanism, name="after"))
    sections = [
        Section("Before and after", [dimensions_table("", done.to_dataframe())]),
        topology_section(mechanism, spanning_tree(mechanism, done.cut)),
    ]
    verdict = Verdict(True, f"The loops close again after {done.iterations} iterations, to {done.residual:.2g}.")
    facts = [f"cut: {', '.join(done.cut) or 'none'}", *model_facts(mechanism)]
    return Report("Design propagation", title_of(mechanism), models, SINGLE_POSE, sections, facts, verdict=verdict)


def _output_charts(found: Sensitivity, index: int, ranking: Any) -> Iterator[Chart | Plot]:
    """Derivatives in different units cannot be ranked against each other, so each unit has its own charts."""
    output, units = found.outputs[index], ranking["unit"].unique()
    for unit, ranked in ranking.groupby("unit", sort=False):
        names, suffix = ranked["parameter"].tolist(), f" [{unit}]" * (len(units) > 1)
        caption = "Each parameter's largest derivative along the motion, with its sign."
        yield bars(f"{output}: ranking{suffix}", names, ranked["largest derivative"], unit, caption, wide=True)
        series = [Series(name, found.values[:, index, found.parameters.index(name)]) for name in names[:_MOST_CURVES]]
        caption = f"The first {_MOST_CURVES} of the ranking." * (len(names) > _MOST_CURVES)
        yield Plot(f"{output}: derivatives{suffix}", unit, series, caption, wide=True)


def sensitivity_report(found: Sensitivity) -> Report:
    ranking, mechanism = found.ranking(), found.result.mechanism
    sections = [
        Section(name, [*_output_charts(found, i, ranking[ranking["output"] == name])], convention_of(mechanism, name))
        for i, name in enumerate(found.outputs[:_MOST_OUTPUTS])
    ]
    sections.append(Section("Numbers", [frame_table("Every output and parameter", ranking, folded=True)]))
    notes = [f"{name} cannot change alone: the mechanism would not assemble." for name in found.impossible]
    notes += _cut_outputs_note(found.outputs)
    return motion_report("Sensitivities", sweep_axes_of({"": found.result}), sections, notes=notes)


def _bands(spread: Spread, index: int, sweep: SweepAxes) -> Iterator[Plot]:
    name, unit = spread.outputs[index], spread.sensitivity.output_units[index]
    nominal, worst, rss = spread.nominal[:, index], spread.worst_case[:, index], spread.rss[:, index]
    if sweep.is_grid:  # bands would hide each other
        yield Plot(name, unit, [Series("nominal", nominal)], "Nominal.")
        widths = [Series("worst case", worst, style.ORANGE), Series("RSS", rss, style.BLUE)]
        yield Plot(f"{name}: half width", unit, widths)
        return
    deviations = [Band("worst case", -worst, worst, style.ORANGE), Band("RSS", -rss, rss, style.BLUE)]
    if spread.samples:
        low, high = spread.low[:, index] - nominal, spread.high[:, index] - nominal
        deviations.append(Band("99.73% of samples", low, high, style.GREEN))
    bands = [band._replace(low=nominal + band.low, high=nominal + band.high) for band in deviations]
    yield Plot(name, unit, [Series("nominal", nominal, style.INK)], bands=bands, wide=True)
    caption = "The same bands, less the nominal value."
    yield Plot(f"{name}: deviation", unit, [Series("+RSS", rss, style.BLUE)], caption, deviations, wide=True)


def spread_report(spread: Spread) -> Report:
    linear, contributors = spread.sensitivity, spread.contributors()
    sweep, mechanism = sweep_axes_of({"": linear.result}), linear.result.mechanism
    given = zip(linear.parameters, spread.tolerances.tolist(), linear.parameter_units, strict=True)
    tables = [frame_table("", spread.summary()), table("Tolerances", ("parameter", "±", "unit"), given, folded=True)]
    sections = [Section("Widest bands along the motion", tables)]
    for index, name in enumerate(spread.outputs[:_MOST_OUTPUTS]):
        own = contributors[contributors["output"] == name]
        names = own["parameter"].tolist()
        shares = bars(f"{name}: contributors", names, own["share [%]"], "% of the variance", wide=True)
        sections.append(Section(name, [*_bands(spread, index, sweep), shares], convention_of(mechanism, name)))
    locked = f"{spread.locked * spread.samples:,.0f} of {spread.samples:,} sampled designs lock up."
    verdict = Verdict(not spread.locked, locked) if spread.samples else None
    return motion_report("Tolerances", sweep, sections, notes=_cut_outputs_note(spread.outputs), verdict=verdict)


def _target_plots(best: Optimum) -> Iterator[Plot | ReportTable]:
    if len(best.result) == 1:  # one pose makes no curve
        rows = zip(best.outputs, best.units, best.start[0], best.target[0], best.achieved[0], strict=True)
        yield table("", ("output", "unit", "start", "target", "result"), rows)
    for i, (name, unit) in enumerate(zip(best.outputs[:_MOST_OUTPUTS], best.units, strict=False)):
        series = [
            Series("start", best.start[:, i], style.ORANGE),
            Series("result", best.achieved[:, i], style.BLUE),
            Series("target", best.target[:, i], style.INK, "dot"),
        ]
        yield Plot(name, unit, series, convention_of(best.mechanism, name))
        yield Plot(f"{name}: result − target", unit, [Series("error", best.achieved[:, i] - best.target[:, i])])


def optimum_report(best: Optimum) -> Report:
    start = best.mechanism.replace(dict(zip(best.parameters["parameter"], best.parameters["before"], strict=True)))
    before = solve(start, best.result.inputs, on_failure="mask")
    models = before_and_after(SceneModel(start, before, "start"), SceneModel(best.mechanism, best.result, "result"))
    errors = frame_table("Largest distances from the target", best.errors())
    tables = [errors, dimensions_table("Parameters", best.parameters)]
    sections = [Section("Start, target and result", [*_target_plots(best)]), Section("Numbers", tables)]
    missed = int((~before.solved).sum())
    notes = [f"The starting design does not reach {missed:,} of the poses."] * bool(missed)
    notes += _cut_outputs_note(best.outputs)
    sweep, verdict = sweep_axes_of({"": best.result}), Verdict(best.met, best.message)
    return motion_report("Optimisation", sweep, sections, models=models, notes=notes, verdict=verdict)
