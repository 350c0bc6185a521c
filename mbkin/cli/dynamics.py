"""Commands for simulation and modes."""

from __future__ import annotations

from typing import Annotated

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say, show_frame
from mbkin.cli.loads import Forces, Moments, load_analysis, show_extremes, vectors_of
from mbkin.cli.options import Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, write_out


def finish_run(run: mbkin.Simulation, out: o.Out) -> None:
    """A run that could not go on is written as far as it got, and the exit status is then 1."""
    from mbkin.kinematics.tables import summary_table

    say(f"{run.mechanism.name or 'Mechanism'}: {run.steps:,} steps in {run.formulation} coordinates.")
    show_frame(summary_table(run), thin=True)
    if run.loads.solved.any():
        show_extremes(run.loads)
        if run.steps > len(run):
            say("Those are of the rows alone, which are fewer than the steps. For the peaks, give --time more rows.")
        say(f"\nThe energy balances to within {abs(run.energy_error()[run.solved]).max():.2g} J.")
    say("\n".join(run.notes))
    write_out(run, out)
    if not run.solved.all():
        raise typer.Exit(1)


def simulate(
    model: o.ModelFile,
    time: Annotated[str, option("TIMES", "The output times in seconds, as START:STOP:COUNT.")],
    drive: Annotated[Texts, option("NAME=VALUE", "Hold a driver there. The others move freely. Repeatable.")] = None,
    motion: Annotated[o.Text, option("NAME", "One of the model's motions, for drivers that follow laws.")] = None,
    rate: Annotated[Texts, option("NAME=VALUE", "A measure's starting rate, per second. Repeatable.")] = None,
    force: Forces = None,
    moment: Moments = None,
    tolerance: Annotated[float, option("SIZE", "Of each step, in radians or link lengths; by default 1e-8.")] = 1e-8,
    formulation: o.FormulationName = "auto",
    out: o.Out = None,
) -> None:
    """Find the motion in time under gravity, springs and loads, from the drawn pose.

    For example: mbkin simulate double_four_bar.yaml --time 0:10:1001 --rate turn=-1 --out run.html
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism, times = model.load(), o.values_of("--time", time)
    inputs, rates = o.MotionOptions(drive, motion).inputs(mechanism, required=False), o.named_values("--rate", rate)
    loads = vectors_of("--force", force), vectors_of("--moment", moment)
    with load_analysis():
        finish_run(
            mbkin.simulate(mechanism, times, inputs, rates, *loads, tolerance, formulation, on_failure="mask"), out
        )


def modes(
    model: o.ModelFile,
    drive: Annotated[Texts, option("NAME=VALUE", "A driver's value, or a released one's start. Repeatable.")] = None,
    release: Annotated[Texts, option("DRIVER", "A driver to let go, by default all. Repeatable.")] = None,
    hold: Annotated[bool, typer.Option("--hold", help="Let no driver go.")] = False,
    force: Forces = None,
    moment: Moments = None,
    formulation: o.FormulationName = "auto",
    out: o.Out = None,
) -> None:
    """Find the natural frequencies, damping and mode shapes about an equilibrium.

    For example: mbkin modes simple_pendulum.yaml --out modes.html
    """
    o.check_out(out, *TABLE_SUFFIXES)
    with load_analysis():
        found = mbkin.modes(
            model.load(),
            o.named_values("--drive", drive),
            release=release or ([] if hold else None),
            forces=vectors_of("--force", force),
            moments=vectors_of("--moment", moment),
            formulation=formulation,
        )
    show_frame(found.to_dataframe(), style=".6g")
    say("\n".join(found.notes))
    write_out(found, out)
