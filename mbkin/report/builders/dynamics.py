"""The reports of a simulation and of modes."""

from dataclasses import replace

import numpy as np

from mbkin.dynamics.modes import Modes
from mbkin.dynamics.simulate import Simulation
from mbkin.kinematics.derived_outputs import Swept
from mbkin.report.builders.common import model_facts, motion_report, plots_section
from mbkin.report.builders.loads import load_curves, worst_section
from mbkin.report.builders.motion import plot_of, points_section, ranges_table, rates_section
from mbkin.report.builders.quantities import quantities_of
from mbkin.report.content import Plot, Report, Section, Series, frame_table, table
from mbkin.report.sweep_axes import Axis, SweepAxes, sweep_axes_of

_MOST_MODES = 12


def simulation_report(run: Simulation) -> Report:
    quantities = quantities_of(Swept.of(run))
    kinds = "kinetic", "gravitational", "elastic"
    energies = [Series(kind, own - own[0]) for kind, own in zip(kinds, map(run.energy, kinds), strict=True)]
    flows = [
        own
        for own in (*energies, Series("work", run.work()), Series("dissipated", run.dissipated()))
        if own.values.any()
    ]
    balance = [
        Plot("energy", "J", flows or energies[:1], "The changes since the start."),
        Plot("energy error", "J", [Series("error", run.energy_error())], "What work and damping do not explain."),
    ]
    contacts = [(own.time, own.name, "touches" if own.touches else "parts") for own in run.contacts]
    motion = plots_section("Motion", [plot_of(own, [Series(own.name, own.values)]) for own in quantities])
    sections = [
        motion._replace(items=[ranges_table(quantities), *motion.items]),
        Section("Energy", balance),
        Section("Contacts", [table("", ("time [s]", "element", ""), contacts)]),
        worst_section(run.loads),
        *load_curves(run.loads),
        rates_section(quantities, run),
        points_section(run),
    ]
    facts = [f"{run.formulation} coordinates", f"{run.steps:,} steps"]
    return motion_report("Simulation", sweep_axes_of({"": run}), sections, facts, run.loads.notes)


def modes_report(found: Modes) -> Report:
    """One slider runs through a cycle, and the other through the modes."""
    shapes = found.shapes(range(min(len(found), _MOST_MODES)))
    rows = np.arange(len(shapes)).reshape(min(len(found), _MOST_MODES), -1)
    axes = Axis("phase", "deg", np.linspace(0, 360, rows.shape[1]), ()), Axis("mode", "", np.arange(len(rows)), ())
    sweep = SweepAxes(axes[: 1 + (len(rows) > 1)], rows, (), {"": shapes})
    caption = "Undamped natural frequencies. Press Play, and choose the mode with the second slider."
    section = Section("Modes", [frame_table("", found.to_dataframe(), caption)])
    report = motion_report("Modes", sweep, [section], notes=[*found.notes, *found.rest.notes])
    return replace(report, facts=[f"{len(found)} modes", *model_facts(found.mechanism)])
