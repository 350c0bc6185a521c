"""The study command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.design import AsBuilt, Outputs, Vary, bounds_of
from mbkin.cli.display import say
from mbkin.cli.suspension import Source, takes
from mbkin.errors import InputError


@takes
def study(
    vary: Vary,
    of: Outputs,
    out: Annotated[Path, o.option("--out", "FOLDER", "A new folder for the results, or the one to resume.")],
    source: Source,
    drive: o.Drives = None,
    motion: o.MotionName = None,
    grid: o.Grid = False,
    as_built: AsBuilt = False,
    method: Annotated[str, typer.Option(metavar="lhs|random|grid", help="How to choose the designs.")] = "lhs",
    samples: Annotated[int | None, o.option("--samples", "COUNT", "How many designs, for lhs and random.")] = None,
    levels: Annotated[
        int | None, o.option("--levels", "COUNT", "How many values of each parameter, for a grid.")
    ] = None,
    seed: o.Seed = 0,
    formulation: o.FormulationName = "auto",
    threads: Annotated[int | None, o.option("--threads", "COUNT", "By default, one for each core.")] = None,
    scheduler: Annotated[str | None, o.option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """Sweep many designs, and stream the results to Parquet. Run it again to resume.

    FILE is a model, or hardpoints with the options of 'mbkin suspension'. For example: mbkin study axle_5ss.yaml
    --motion stroke --vary chassis.T0=10 --of delta_y --samples 10000 --out panhard
    """
    if source == Source(source.file, encoding=source.encoding) and source.file.suffix.lower() in o.MODEL_SUFFIXES:
        mechanism = mbkin.load(source.file, encoding=source.encoding)
        inputs = o.inputs_of(mechanism, drive, motion, grid)
    elif motion is not None:
        raise InputError("hardpoints have no motions: move the suspension with --drive, such as --drive bump=-30:30:61")
    else:
        moves = o.named_values("--drive", drive)
        swept = source.build(moves).swept(grid=grid, on_failure="mask", **moves)
        mechanism, inputs = swept.mechanism, swept.result.inputs
    found = mbkin.study(
        mechanism.as_built() if as_built else mechanism,
        inputs,
        vary=bounds_of("--vary", vary),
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
