"""The reports of design work: propagation, sensitivities, tolerances and optimisation."""

from collections.abc import Iterator
from typing import Any

from mbkin.analysis.problem import spanning_tree
from mbkin.analysis.solve import solve
from mbkin.design.optimize import Optimum
from mbkin.design.propagate import Propagation
from mbkin.design.sensitivity import Sensitivity
from mbkin.design.tolerance import Spread
from mbkin.report import style
from mbkin.report.bars import bars
from mbkin.report.content import Band, Chart, Plot, Report, Section, Series, Table, Verdict, frame_table, table
from mbkin.report.course import STILL, Course, course_of
from mbkin.report.kinds.common import model_facts, motion_report, plots_section, title_of
from mbkin.report.kinds.quantities import convention_of
from mbkin.report.scene.scene import Actor
from mbkin.report.text import exact
from mbkin.report.topology import topology_section

_MOST_CURVES = 5
_MOST_OUTPUTS = 30


def _dimensions(title: str, frame: Any) -> Table:
    rows = frame.astype(object).itertuples(index=False)
    return table(title, frame.columns, ([exact(v) if isinstance(v, float) else v for v in row] for row in rows))


def _left_out(outputs: tuple[str, ...]) -> list[str]:
    return [f"Only the first {_MOST_OUTPUTS} of {len(outputs)} outputs are charted."] * (len(outputs) > _MOST_OUTPUTS)


def propagation_report(done: Propagation) -> Report:
    mechanism = done.mechanism
    actors = [
        Actor(done.original, None, "before", style.ORANGE, is_ghost=True),
        Actor(mechanism, None, "after", style.BLUE),
    ]
    sections = [
        Section("Before and after", [_dimensions("", done.to_dataframe())]),
        topology_section(mechanism, spanning_tree(mechanism, done.cut)),
    ]
    verdict = Verdict(True, f"The loops close again after {done.iterations} iterations, to {done.residual:.2g}.")
    facts = [f"cut: {', '.join(done.cut) or 'none'}", *model_facts(mechanism)]
    return Report("Design propagation", title_of(mechanism), actors, STILL, sections, facts, verdict=verdict)


def _of_output(found: Sensitivity, index: int, ranking: Any) -> Iterator[Chart | Plot]:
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
        Section(name, [*_of_output(found, i, ranking[ranking["output"] == name])], convention_of(mechanism, name))
        for i, name in enumerate(found.outputs[:_MOST_OUTPUTS])
    ]
    sections.append(Section("Numbers", [frame_table("Every output and parameter", ranking, folded=True)]))
    notes = [f"{name} cannot change alone: the mechanism would not assemble." for name in found.impossible]
    return motion_report(
        "Sensitivities", course_of({"": found.result}), sections, notes=notes + _left_out(found.outputs)
    )


def _bands(spread: Spread, index: int, course: Course) -> Iterator[Plot]:
    name, unit = spread.outputs[index], spread.sensitivity.output_units[index]
    nominal, worst, rss, low, high = (
        getattr(spread, key)[:, index] for key in ("nominal", "worst_case", "rss", "low", "high")
    )
    if course.is_grid:  # bands would hide each other
        yield Plot(name, unit, [Series("nominal", nominal)], "Nominal.")
        yield Plot(
            f"{name}: half width", unit, [Series("worst case", worst, style.ORANGE), Series("RSS", rss, style.BLUE)]
        )
        return

    def about(middle: Any) -> list[Band]:
        bands = [
            Band("worst case", middle - worst, middle + worst, style.ORANGE),
            Band("RSS", middle - rss, middle + rss, style.BLUE),
        ]
        return bands + [Band("samples", middle + low - nominal, middle + high - nominal, style.GREEN)] * bool(
            spread.samples
        )

    yield Plot(name, unit, [Series("nominal", nominal, style.INK)], bands=about(nominal), wide=True)
    caption = "The same bands, less the nominal value." + " 99.73% of the samples lie in theirs." * bool(spread.samples)
    yield Plot(f"{name}: deviation", unit, [Series("RSS +", rss, style.BLUE)], caption, about(0.0 * nominal))


def spread_report(spread: Spread) -> Report:
    linear, contributors = spread.sensitivity, spread.contributors()
    course, mechanism = course_of({"": linear.result}), linear.result.mechanism
    given = zip(linear.parameters, spread.tolerances.tolist(), linear.parameter_units, strict=True)
    tables = [frame_table("", spread.summary()), table("Tolerances", ("parameter", "±", "unit"), given, folded=True)]
    sections = [Section("Widest bands along the motion", tables)]
    for index, name in enumerate(spread.outputs[:_MOST_OUTPUTS]):
        own = contributors[contributors["output"] == name]
        shares = bars(f"{name}: contributors", own["parameter"].tolist(), own["share [%]"], "% of the variance")
        sections.append(Section(name, [*_bands(spread, index, course), shares], convention_of(mechanism, name)))
    verdict = Verdict(not spread.locked, f"{spread.locked:.2%} of {spread.samples:,} sampled designs lock up.")
    notes = _left_out(spread.outputs)
    return motion_report("Tolerances", course, sections, notes=notes, verdict=verdict if spread.samples else None)


def optimum_report(best: Optimum) -> Report:
    result, plots = best.result, []
    for i, (name, unit) in enumerate(zip(best.outputs, best.units, strict=True)):
        series = [
            Series("start", best.start[:, i], style.ORANGE),
            Series("result", best.achieved[:, i], style.BLUE),
            Series("target", best.target[:, i], style.INK, "dot"),
        ]
        plots.append(Plot(name, unit, series, convention_of(best.mechanism, name)))
        plots.append(Plot(f"{name}: result − target", unit, [Series("error", best.achieved[:, i] - best.target[:, i])]))
    start = best.mechanism.replace(dict(zip(best.parameters["parameter"], best.parameters["before"], strict=True)))
    actors = [
        Actor(start, solve(start, result.inputs, on_failure="mask"), "start", style.ORANGE, is_ghost=True),
        Actor(best.mechanism, result, "result", style.BLUE),
    ]
    sections = [
        plots_section("Start, target and result", plots),
        Section(
            "Numbers",
            [
                frame_table("Largest distances from the target", best.errors()),
                _dimensions("Parameters", best.parameters),
            ],
        ),
    ]
    return motion_report(
        "Optimisation", course_of({"": result}), sections, actors=actors, verdict=Verdict(best.met, best.message)
    )
