"""Commands whose only output is a report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import mbkin
from mbkin import report
from mbkin.cli import options as o
from mbkin.cli.options import option
from mbkin.cli.output import write_out
from mbkin.errors import InputError

Page = Annotated[Path, option("FILE.html", "The report to write.")]


def design_names(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the files apart."""
    for names in ([path.stem for path in paths], [path.name for path in paths], [*map(str, paths)]):
        if len(set(names)) == len(paths):
            return names
    raise InputError(f"{next(path for path in paths if paths.count(path) > 1)} is given twice")


def show(model: o.Model, out: Page, encoding: o.Encoding = None) -> None:
    """Show a model as it is drawn, even one that cannot be assembled.

    For example: mbkin show axle_5ss.yaml --out axle.html
    """
    o.check_out(out, ".html")
    write_out(mbkin.load(model, encoding=encoding), out)


def overlay(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL MODEL...", help="Two or more model files.")],
    out: Page,
    drive: o.Drives = None,
    motion: o.MotionName = None,
    grid: o.Grid = False,
    encoding: o.Encoding = None,
) -> None:
    """Lay designs over each other through one motion, and list what differs.

    For example: mbkin overlay old.yaml new.yaml --drive bump=-80:80:161 --out overlay.html
    """
    o.check_out(out, ".html")
    if len(models) < 2:
        raise InputError("overlay needs two model files or more")
    designs = [mbkin.load(path, encoding=encoding) for path in models]
    inputs = o.MotionOptions(drive, motion, grid).inputs(designs[0])
    write_out(report.overlay(dict(zip(design_names(models), designs, strict=True)), inputs), out)
