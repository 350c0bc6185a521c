"""Commands that move a mechanism."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say, show_frame, show_table
from mbkin.cli.options import Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, write_out
from mbkin.io.text import MODEL_SUFFIXES

Held = Annotated[Texts, option("NAME=VALUE", "A driver's value, if it is not to be as drawn.")]
SaveEach = Annotated[Path | None, option("FILE.yaml", "Write each as FILE_1.yaml, FILE_2.yaml, ...")]


@dataclass(frozen=True)
class MotionWithRates:
    drive: o.Drives = None
    rate: Annotated[Texts, option("NAME=VALUES", "A driver's velocity, per second.")] = None
    acceleration: o.Accelerations = None
    motion: o.MotionName = None
    grid: o.Grid = False

    def arguments(self, mechanism: mbkin.Mechanism, required: bool = True) -> dict[str, Any]:
        return {
            "inputs": o.MotionOptions(self.drive, self.motion, self.grid).inputs(mechanism, required),
            "rates": o.named_values("--rate", self.rate),
            "accelerations": o.named_values("--acceleration", self.acceleration),
        }


def _report(result: mbkin.Result, out: Path | None) -> None:
    from mbkin.kinematics.tables import summary_table

    say(
        f"{result.mechanism.name or 'Mechanism'}: {result.solved.sum():,} of {len(result):,} poses solved in "
        f"{result.formulation} coordinates ({result.unknowns} unknowns, {result.equations} equations)."
    )
    for note in result.notes:
        say(note)
    show_frame(summary_table(result), thin=True)
    say("" if out else "\nAdd --out FILE.csv for every row, point and body, or FILE.html for a report.")
    write_out(result, out)


def solve(model: o.ModelFile, motion: MotionWithRates, solver: o.SolverOptions, out: o.Out = None) -> None:
    """Solve positions, velocities and accelerations along a motion.

    For example: mbkin solve axle_5ss.yaml --drive bump=-80:80:161 --out out.csv
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism = model.load()
    with o.suggest_mask():
        result = mbkin.solve(mechanism, **motion.arguments(mechanism), **vars(solver))
    _report(result, out)


def compare(
    model: o.ModelFile,
    motion: MotionWithRates,
    formulation: Annotated[Texts, option("NAME", "Compare only the formulations named. Repeatable.")] = None,
    cut: o.Cut = None,
    on_failure: o.OnFailure = "raise",
    simulate: Annotated[o.Text, option("TIMES", "Compare simulations, at START:STOP:COUNT seconds.")] = None,
    out: o.Out = None,
) -> None:
    """Solve a motion in every formulation, and show how they differ.

    The exit status is 1 if they disagree. For example: mbkin compare axle_5ss.yaml --drive bump=-80:80:161
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism = model.load()
    given = motion.arguments(mechanism, required=not simulate)
    if simulate:
        given |= {
            "time": o.values_of("--simulate", simulate),
            "dynamics": True,
            "accelerations": given["accelerations"] or None,
        }
    comparison = mbkin.compare(mechanism, **given, formulations=formulation or None, cut=cut, on_failure=on_failure)
    show_frame(comparison.costs(), "Size and cost", ".2g")
    show_frame(comparison.to_dataframe(), "Largest differences, as shares of the model's size and of the rates", ".1e")
    for name, error in comparison.failures.items():
        say(f"\n{name} failed: {error}")
    say("\nThe formulations agree." if comparison.agrees else "\nThe formulations DISAGREE.")
    write_out(comparison, out)
    if not comparison.agrees:
        raise typer.Exit(1)


def travel(model: o.ModelFile, drive: Held = None, formulation: o.FormulationName = "auto") -> None:
    """Show how far each driver can go while the others are held."""
    from mbkin.linkage.units import unit_of

    mechanism = model.load()
    ranges = mbkin.travel_range(mechanism, o.named_values("--drive", drive), formulation=formulation)
    rows = [(name, *ends, unit_of(mechanism, name)) for name, ends in ranges.items()]
    show_table(("driver", "from", "to", "unit"), rows, style=".8g")


def trace(
    model: o.ModelFile,
    poses: Annotated[int, typer.Option(metavar="COUNT", help="How many poses to give.")] = 361,
    formulation: o.FormulationName = "auto",
    out: o.Out = None,
) -> None:
    """Follow a one-freedom mechanism all the way round, with no driver."""
    o.check_out(out, *TABLE_SUFFIXES)
    _report(mbkin.trace(model.load(), poses, formulation=formulation), out)


def assemblies(
    model: o.ModelFile,
    drive: Held = None,
    starts: Annotated[int | None, option("COUNT", "How many random starts to try.")] = None,
    seed: o.Seed = 0,
    formulation: o.FormulationName = "auto",
    save: SaveEach = None,
) -> None:
    """List the distinct ways in which the mechanism can be assembled."""
    o.check_out(save, *MODEL_SUFFIXES, flag="--save")
    mechanism = model.load()
    found = mbkin.assemblies(
        mechanism, o.named_values("--drive", drive), formulation=formulation, starts=starts, seed=seed
    )
    say(f"{len(found)} assemblies found. This is a search from random starts, not a proof that there are no more.")
    _list_models("assembly", mechanism, found, save)


def branches(model: o.ModelFile, formulation: o.FormulationName = "auto", save: SaveEach = None) -> None:
    """List the ways out of a singular drawing, such as a parallelogram drawn flat."""
    o.check_out(save, *MODEL_SUFFIXES, flag="--save")
    mechanism = model.load()
    found = mbkin.branches(mechanism, formulation=formulation)
    say(f"{len(found)} way(s) out of the drawn pose." + " Add --save FILE.yaml for a model of each." * (not save))
    _list_models("branch", mechanism, found, save)


def _list_models(kind: str, mechanism: mbkin.Mechanism, found: list[mbkin.Mechanism], save: Path | None) -> None:
    from mbkin.kinematics.assemblies import assemblies_table

    if found:
        show_frame(assemblies_table(kind, mechanism, found))
    if save:
        for number, one in enumerate(found, 1):
            one.save(path := save.with_stem(f"{save.stem}_{number}"))
            say(f"Wrote {path}.")
