"""The reports of loads and of equilibrium."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mbkin.forces.load_tables import bushings_of
from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.linkage.units import unit_of
from mbkin.report.bar_charts import bars
from mbkin.report.builders.common import XYZ_COLOURS, extremes, motion_report, plots_section
from mbkin.report.builders.quantities import convention_of
from mbkin.report.content import Chart, Plot, Report, ReportTable, Section, Series, Verdict, frame_table, table
from mbkin.report.sweep_axes import sweep_axes_of
from mbkin.statics.equilibrium import Equilibrium
from mbkin.statics.reactions import Reactions
from mbkin.suspension.loads.link_tables import LinkLoads
from mbkin.suspension.loads.part_loads import part_loads

_TENSION = "Tension is positive."
_MEANINGS = {
    "effort": ("Efforts", "What each exerts as its measure grows."),
    "axial": ("Rods and springs", _TENSION),
    "torque": ("Torsion springs", "Positive past the free angle."),
    "coupling": ("Couplings", "On the follower, as its coordinate grows."),
}
_NEGLIGIBLE = 1e-9  # of the largest load


def _masked(result: Result, solved: Array) -> Result:
    """A copy in which rows without loads count as unsolved, such as those where no equilibrium was found."""
    shown = copy.copy(result)
    shown.solved = result.solved & solved
    return shown


def _ranked(title: str, names: Sequence[str], values: Any, unit: str, caption: str) -> list[Chart]:
    """Forces by their size. Those that are undetermined come first, so that they are never cut off the list."""
    order = np.argsort(-np.nan_to_num(np.abs(np.asarray(values, dtype=float)), nan=np.inf), kind="stable")
    return (
        [bars(title, [names[i] for i in order], np.asarray(values)[order], unit, caption, wide=True)] if names else []
    )


def worst_section(held: Reactions) -> Section:
    worst = held.worst()
    rods = worst[worst["quantity"] == "axial"]
    peaks = np.where(rods["least"].abs() > rods["greatest"].abs(), rods["least"], rods["greatest"])
    charts = _ranked("Largest axial forces", rods["part"].tolist(), peaks, held.mechanism.units.force, _TENSION)
    return Section("Worst loads", [*charts, frame_table("", worst, f"{_TENSION} A dash is undetermined.")])


def load_curves(held: Reactions) -> Iterator[Section]:
    loads = [load for load in held.loads if np.isfinite(load.values).any()]
    for quantity, (title, caption) in _MEANINGS.items():
        own = [load for load in loads if load.quantity == quantity]
        yield plots_section(title, [Plot(f"{p} {q}", unit, [Series(p, v)]) for p, q, unit, v in own], caption)
    vectors: dict[tuple[str, str], list[Series]] = {}
    for part, quantity, unit, values in loads:
        if quantity not in _MEANINGS and getattr(held.mechanism.joints.get(part), "type", "") != "distance":
            title = f"{part} {'force' if quantity[0] == 'f' else 'moment'}"
            vectors.setdefault((title, unit), []).append(Series(quantity[1], values, XYZ_COLOURS[quantity[1]]))
    largest = max((np.nanmax(np.abs(load.values)) for load in loads), default=0.0)
    plots = [
        Plot(title, unit, series)
        for (title, unit), series in vectors.items()
        if any(np.nanmax(np.abs(own.values)) > _NEGLIGIBLE * largest for own in series)
    ]
    caption = "On each joint's second body, in world axes. What is zero or undetermined throughout is left out."
    yield plots_section("Joints", plots, caption)
    units = held.mechanism.units
    plots = [
        Plot(f"{name} {what}", unit, [*map(Series, "xyz", values, XYZ_COLOURS.values())])
        for name in bushings_of(held.mechanism)
        for what, unit, values in zip(
            ("shift", "turn"), (units.length, units.angle), np.split(held.deflection(name).T, 2), strict=True
        )
    ]
    yield plots_section("Bushings", plots, "Along and about each one's own axes.")


def reactions_report(held: Reactions) -> Report:
    sweep = sweep_axes_of({"": _masked(held.result, held.solved)})
    facts = [f"held by {', '.join(held.held_by)}"] * bool(held.held_by)
    return motion_report("Loads", sweep, [worst_section(held), *load_curves(held)], facts=facts, notes=held.notes)


def _equilibrium_section(rest: Equilibrium) -> Section:
    mechanism, plots = rest.mechanism, []
    for name in dict.fromkeys([*rest.released, *(own for own in mechanism.measures if own not in mechanism.drivers)]):
        unit = unit_of(mechanism, name)
        plots.append(Plot(name, unit, [Series(name, rest.measure(name))], convention_of(mechanism, name)))
    columns = ("lowest", "highest") if len(rest) > 1 else ("at rest",)
    rows = [(plot.title, plot.unit, *extremes(plot.series[0].values)[: len(columns)]) for plot in plots]
    curves = plots_section("At rest", plots)
    return curves._replace(items=[table("", ("", "unit", *columns), rows), *curves.items])


def equilibrium_report(rest: Equilibrium) -> Report:
    sweep = sweep_axes_of({"": _masked(rest.result, rest.solved)}, rest.released)
    return motion_report(
        "Equilibrium",
        sweep,
        [_equilibrium_section(rest), worst_section(rest), *load_curves(rest)],
        facts=[f"{', '.join(rest.released) or 'no driver'} released"],
        notes=rest.notes,
        verdict=Verdict(bool(rest.solved.all()), f"A stable pose in {rest.solved.sum():,} of {len(rest):,} rows."),
    )


def _worst_of_cases(found: LinkLoads) -> Section:
    worst = found.worst()
    loaded = worst[worst["load"] != 0]
    links = loaded[loaded["quantity"].isin(["tension", "compression"])]
    pickups = loaded[loaded["quantity"].isin(["force", "radial force"])]
    signed = np.where(links["quantity"] == "tension", links["load"], -links["load"])
    over, unit = "Over every case and pose.", found.mechanism.units.force
    items: list[Chart | ReportTable] = [
        *_ranked("Links", links["part"].tolist(), signed, unit, f"{over} {_TENSION}"),
        *_ranked("Pickups", pickups["part"].tolist(), pickups["load"], unit, f"{over} The size of the force."),
        frame_table("Every part, with its worst case and pose", loaded, "A dash is undetermined.", folded=True),
        frame_table("Load cases", found.case_table(), "On each tyre: along its heading, to its left and up."),
    ]
    return Section("Worst loads", items)


def _case_curves(found: LinkLoads) -> Iterator[Section]:
    links: list[Plot] = []
    others: list[Plot] = []
    for by_case in zip(*part_loads(found.cases).values(), strict=True):
        part, quantity, unit, _ = by_case[0]
        sizes = [np.linalg.norm(own.values, axis=1) if own.values.ndim > 1 else own.values for own in by_case]
        if np.isfinite(sizes).any():
            plot = Plot(f"{part} {quantity}", unit, [*map(Series, found.cases, sizes)], wide=True)
            (links if quantity == "axial" else others).append(plot)
    yield plots_section("Links", links, _TENSION)
    yield plots_section("Pickups and the rest", others, "A pickup's force is shown by its size.")


def link_loads_report(found: LinkLoads) -> Report:
    solved = np.logical_and.reduce([held.solved for held in found.cases.values()])
    sweep = sweep_axes_of({"": _masked(next(iter(found.cases.values())).result, solved)})
    sections = [_worst_of_cases(found), *_case_curves(found)]
    return motion_report("Suspension loads", sweep, sections, facts=[f"{len(found.cases)} cases"], notes=found.notes)
