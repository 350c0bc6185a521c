"""Options that several commands share, and reading their values."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mbkin.errors import InputError, ModelError, listing

if TYPE_CHECKING:
    from mbkin.mechanism import Mechanism


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


MODEL_SUFFIXES = (".yaml", ".yml", ".json")

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A YAML or JSON model file.", show_default=False)]
Drives = Annotated[
    list[str] | None,
    option(
        "--drive", "NAME=VALUES", "A driver's values: START:STOP:COUNT, A,B,C or one number. Repeat for each driver."
    ),
]
Held = Annotated[list[str] | None, option("--drive", "NAME=VALUE", "A driver's value, if it is not to be as drawn.")]
Rates = Annotated[list[str] | None, option("--rate", "NAME=VALUES", "A driver's velocity, per second.")]
Accelerations = Annotated[list[str] | None, option("--acceleration", "NAME=VALUES", "A driver's acceleration.")]
MotionName = Annotated[str | None, option("--motion", "NAME", "One of the model's motions, in place of --drive.")]
Grid = Annotated[bool, typer.Option("--grid", help="Take every combination of the drivers' values, not row by row.")]
FormulationName = Annotated[
    str,
    option("--formulation", "NAME", "natural, absolute, relative, rodrigues, or auto (the default) for the cheapest."),
]
Cut = Annotated[list[str] | None, option("--cut", "JOINT", "Keep this joint out of the spanning tree. Repeatable.")]
OnFailure = Annotated[
    str, option("--on-failure", "raise|mask", "Stop at a row that cannot be reached (the default), or leave it blank.")
]
Encoding = Annotated[str | None, option("--encoding", "NAME", "The file's text encoding, if it is not Unicode.")]
Seed = Annotated[int, typer.Option(metavar="NUMBER", help="The same seed gives the same numbers.")]
Out = Annotated[Path | None, option("--out", "FILE", "Write the whole result to .csv or .xlsx, or a report to .html.")]


def number(option: str, text: str) -> float:
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{option}: {text!r} is not a finite number")
    return value


def values_of(option: str, text: str) -> Any:
    """A number, a list or a Range."""
    from mbkin.model.motions import Range

    if ":" not in text:
        return [number(option, part) for part in text.split(",")] if "," in text else number(option, text)
    parts = text.split(":")
    if len(parts) != 3 or not number(option, parts[2]).is_integer():
        raise InputError(f"{option}: write a range as START:STOP:COUNT with a whole COUNT, such as -80:80:161")
    try:
        return Range(start=number(option, parts[0]), stop=number(option, parts[1]), count=int(number(option, parts[2])))
    except ModelError as error:
        raise InputError(f"{option}: {error.problem}") from None


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    """The text after the equals sign, by the name before it."""
    found = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not equals or not name:
            raise InputError(f"{option} {text}: write it as NAME=VALUE")
        if name in found:
            raise InputError(f"{option}: {name!r} is given twice")
        found[name] = value
    return found


def named_values(option: str, texts: list[str] | None) -> dict[str, Any]:
    return {name: values_of(f"{option} {name}={text}", text) for name, text in assignments(option, texts).items()}


def inputs_of(mechanism: Mechanism, drives: list[str] | None, motion: str | None, grid: bool) -> Any:
    """What to pass to `solve` as its inputs."""
    from mbkin.model.motions import Motion

    if motion is not None and (drives or grid):
        raise InputError("give --motion, or --drive with or without --grid, but not both")
    if motion is None and not drives and mechanism.drivers:
        motions = f", or --motion with one of {listing(mechanism.motions)}" if mechanism.motions else ""
        raise InputError(f"say how to move it: --drive NAME=START:STOP:COUNT for {listing(mechanism.drivers)}{motions}")
    values = named_values("--drive", drives)
    return motion if motion is not None else Motion(drive=values, grid=True) if grid else values


def check_out(out: Path | None, *suffixes: str, option: str = "--out") -> None:
    """Refuse a file that cannot be written before the work is done, not after."""
    if out is not None and out.suffix.lower() not in suffixes and not out.is_char_device():
        raise InputError(f"{option} {out}: the name must end in {' or '.join(suffixes)}")
    if out is not None and not out.parent.is_dir():
        raise InputError(f"{option} {out}: there is no folder {str(out.parent)!r}")
