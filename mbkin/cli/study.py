"""The study command."""

from pathlib import Path
from typing import Annotated

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.design import AsBuilt, Outputs, Vary, bounds_of
from mbkin.cli.display import say
from mbkin.cli.options import Text, option
from mbkin.cli.suspension import HardpointOptions
from mbkin.errors import InputError
from mbkin.io.text import MODEL_SUFFIXES


def study(
    vary: Vary,
    of: Outputs,
    out: Annotated[Path, option("FOLDER", "A new folder for the results, or the one to resume.")],
    source: HardpointOptions,
    motion: o.MotionOptions,
    as_built: AsBuilt = False,
    method: Annotated[str, typer.Option(metavar="lhs|random|grid", help="How to choose the designs.")] = "lhs",
    samples: Annotated[int | None, option("COUNT", "How many designs, for lhs and random.")] = None,
    levels: Annotated[int | None, option("COUNT", "How many values of each parameter, for a grid.")] = None,
    seed: o.Seed = 0,
    formulation: o.FormulationName = "auto",
    threads: Annotated[int | None, option("COUNT", "By default, one for each core.")] = None,
    scheduler: Annotated[Text, option("ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """Sweep many designs, and stream the results to Parquet. Run it again to resume.

    FILE is a model, or hardpoints with the options of 'mbkin suspension'. For example: mbkin study axle_5ss.yaml
    --motion stroke --vary chassis.T0=10 --of delta_y --samples 10000 --out panhard
    """
    has_no_build_options = source == HardpointOptions(source.file, encoding=source.encoding)
    if has_no_build_options and source.file.suffix.lower() in MODEL_SUFFIXES:
        mechanism = mbkin.load(source.file, encoding=source.encoding)
        inputs = motion.inputs(mechanism)
    elif motion.motion is not None:
        raise InputError("hardpoints have no motions: move the suspension with --drive, such as --drive bump=-30:30:61")
    else:
        moves = o.named_values("--drive", motion.drive)
        swept = source.build(moves).swept(grid=motion.grid, on_failure="mask", **moves)
        mechanism, inputs = swept.mechanism, swept.result.inputs
    found = mbkin.study(
        mechanism.as_built() if as_built else mechanism,
        inputs,
        vary=bounds_of(vary),
        of=of,
        folder=out,
        method=method,
        samples=samples,
        levels=levels,
        seed=seed,
        formulation=formulation,
        threads=threads,
        client=scheduler,
        progress=True,
    )
    say(f"{found.done:,} designs are in {out}, of which {found.locked:,} lock up. Read them with pandas.read_parquet.")
