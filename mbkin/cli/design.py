"""Commands that change a design."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say, show_frame
from mbkin.cli.options import Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, write_out
from mbkin.errors import InputError
from mbkin.io.text import MODEL_SUFFIXES

_MOST_CONTRIBUTORS = 10

Outputs = Annotated[list[str], option("OUTPUT", "A point, measure, body or wheel metric. Repeatable.")]
_WITHIN = 1e-3
Weights = Annotated[Texts, option("NAME=WEIGHT", "A weight; 1 by default. Repeatable.")]
Vary = Annotated[list[str], option("PATH=BOUNDS", "LOW:HIGH, or one number for ± that much. Repeatable.")]
AsBuilt = Annotated[bool, typer.Option("--as-built", help="Keep links and axes as made when a point moves.")]
MaxEvaluations = Annotated[int, typer.Option(metavar="COUNT", help="How many designs to try at most.")]
Save = Annotated[Path | None, option("FILE.yaml", "Write the new model.")]


def _save(mechanism: mbkin.Mechanism, path: Path | None) -> None:
    if path:
        mechanism.save(path)
    say(f"Wrote {path}." if path else "Add --save FILE.yaml to keep the new model.")


def _destinations(out: Path | None, save: Path | None) -> tuple[Path | None, Path | None]:
    """A model file given to --out can only mean the model."""
    if out and not save and out.suffix.lower() in MODEL_SUFFIXES:
        out, save = None, out
    o.check_out(out, *TABLE_SUFFIXES)
    o.check_out(save, *MODEL_SUFFIXES, flag="--save")
    return out, save


def _show_largest(table: Any, title: str) -> None:
    leaders = table.groupby("output", sort=False).head(_MOST_CONTRIBUTORS)
    show_frame(leaders, title + f" (the first {_MOST_CONTRIBUTORS} of each)" * (len(leaders) < len(table)), ".4g")


def propagate(
    model: o.ModelFile,
    change: Annotated[list[str], option("PATH=VALUE", "A new value, such as rod.B=-2.8,0.2,0.1. Repeatable.")],
    free: Annotated[
        Texts,
        option("NAME", "A parameter path, a joint, or coordinates (the default), positions, orientations, lengths."),
    ] = None,
    weight: Weights = None,
    cut: o.Cut = None,
    save: Save = None,
    out: o.Out = None,
) -> None:
    """Change a dimension, and close the loops again by the least change.

    For example: mbkin propagate slider_crank_zou.yaml --change rod.B=-2.8,0.2,0.1 --free coordinates --free crank.B
    """
    out, save = _destinations(out, save)
    mechanism, changes = model.load(), o.named_values("--change", change)
    done = mbkin.propagate(
        mechanism, changes, free=free or "coordinates", weights=o.named_values("--weight", weight), cut=cut
    )
    say(f"Closed in {done.iterations} iterations, to {done.residual:.2g}. Cut: {', '.join(done.cut) or 'none'}.")
    show_frame(done.to_dataframe(), style=".6f")
    say()
    write_out(done, out)
    _save(done.mechanism, save)


def sensitivity(
    model: o.ModelFile,
    of: Outputs,
    wrt: Annotated[list[str], option("PATH", "A parameter, such as chassis.T0 or tie.length. Repeatable.")],
    motion: o.MotionOptions,
    as_built: AsBuilt = False,
    formulation: o.FormulationName = "auto",
    on_failure: o.OnFailure = "raise",
    out: o.Out = None,
) -> None:
    """Give the exact derivatives of outputs by parameters, along a motion.

    For example: mbkin sensitivity axle_5ss.yaml --motion stroke --of eta_z --wrt chassis.T0
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism = model.load()
    inputs, mechanism = motion.inputs(mechanism), mechanism.as_built() if as_built else mechanism
    found = mbkin.sensitivity(mechanism, inputs, of=of, wrt=wrt, formulation=formulation, on_failure=on_failure)
    say(f"{found.solved.sum():,} of {len(found.solved):,} poses solved, {'as built' if as_built else 'redrawn'}.")
    for note in found.result.notes:
        say(note)
    _show_largest(found.ranking(), "Largest derivatives along the motion")
    write_out(found, out)


def tolerance(
    model: o.ModelFile,
    of: Outputs,
    tolerance: Annotated[list[str], option("PATH=SIZE", "A ± tolerance, such as chassis.T0=0.5. Repeatable.")],
    motion: o.MotionOptions,
    samples: Annotated[int, typer.Option(metavar="COUNT", help="How many designs to sample.")] = 5000,
    seed: o.Seed = 0,
    distribution: Annotated[
        str, typer.Option(metavar="normal|uniform", help="A tolerance is 3 sigma, or the end.")
    ] = "normal",
    out: o.Out = None,
) -> None:
    """Show how far outputs stray when the parts are made within tolerances.

    For example: mbkin tolerance axle_5ss.yaml --motion stroke --of eta_z --tolerance chassis.T0=0.5
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism, sizes = model.load(), o.named_values("--tolerance", tolerance)
    inputs = motion.inputs(mechanism)
    spread = mbkin.tolerance(
        mechanism, inputs, tolerances=sizes, of=of, samples=samples, seed=seed, distribution=distribution
    )
    say(f"{spread.locked:.2%} of {samples:,} sampled designs lock up." if samples else "No designs were sampled.")
    show_frame(spread.summary(), "Widest bands along the motion", ".4g")
    _show_largest(spread.contributors(), "Contributors")
    write_out(spread, out)


def bounds_of(texts: list[str]) -> dict[str, Any]:
    """PATH=SIZE is ± about the present value, and PATH=LOW:HIGH gives the ends."""
    bounds = {}
    for path, text in o.assignments("--vary", texts).items():
        ends = [o.values_of(f"--vary {path}={text}", end) for end in text.split(":")]
        if len(ends) > 2 or (len(ends) == 1 and isinstance(ends[0], list)):
            raise InputError(f"--vary {path}={text}: write PATH=LOW:HIGH, or PATH=SIZE for plus or minus that much")
        bounds[path] = ends[0] if len(ends) == 1 else ends
    return bounds


def finish_targets(found: mbkin.TargetCheck, out: Path | None, last_line: str) -> None:
    if found.parameters is not None:
        show_frame(found.parameters)
    show_frame(found.to_dataframe(), style=".4g")
    say(f"\n{found.message}")
    write_out(found, out)
    say(last_line)
    if not found.met:
        raise typer.Exit(1)


def optimize(
    model: o.ModelFile,
    target: Annotated[
        Texts, option("OUTPUT=VALUES", "A number, or a curve as A,B,C or START:STOP:COUNT. Repeatable.")
    ] = None,
    targets: Annotated[Path | None, option("FILE.yaml", "Targets with their own motions and tolerances.")] = None,
    vary: Annotated[Texts, option("PATH=BOUNDS", "LOW:HIGH, or one number for ± that much. Repeatable.")] = None,
    *,
    motion: o.MotionOptions,
    weight: Weights = None,
    within: Annotated[float, typer.Option(metavar="SIZE", help="How near counts as meeting a --target.")] = _WITHIN,
    max_evaluations: MaxEvaluations = 300,
    save: Save = None,
    out: o.Out = None,
) -> None:
    """Move parameters within bounds so that outputs follow targets.

    The exit status is 1 if the target is not met. For example: mbkin optimize axle_5ss.yaml
    --motion stroke --target delta_y=0 --vary chassis.T0.z=60 --within 4 --save best.yaml
    """
    out, save = _destinations(out, save)
    mechanism, bounds = model.load(), bounds_of(vary or [])
    search: dict[str, Any] = {
        "bounds": bounds,
        "weights": o.named_values("--weight", weight),
        "max_evaluations": max_evaluations,
    }
    if bool(target) == bool(targets):
        raise InputError("give --target OUTPUT=VALUES, or --targets FILE.yaml")
    if targets and within != _WITHIN:
        raise InputError("--within is for --target. In a file of targets, each has its own tolerance.")
    if targets:
        inputs = motion.inputs(mechanism, required=False)
        found = mbkin.optimize(mechanism, inputs, targets=targets, progress=True, **search)
        if save:
            found.mechanism.save(save)
        return finish_targets(found, out, f"Wrote {save}." if save else "Add --save FILE.yaml to keep the new model.")
    best = mbkin.optimize(
        mechanism,
        motion.inputs(mechanism),
        targets=o.named_values("--target", target),
        within=within,
        progress=True,
        **search,
    )
    show_frame(best.parameters)
    show_frame(best.errors(), "Largest distances from the target", ".4g")
    say(f"\n{best.message}")
    write_out(best, out)
    _save(best.mechanism, save)
    if not best.met:
        raise typer.Exit(1)
