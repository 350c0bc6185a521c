"""Options and option groups that several commands share, and the parsing of their values."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

import mbkin
from mbkin.errors import EquilibriumError, InputError, ModelError, TravelLimitError, listing
from mbkin.io.text import check_writable


def option(metavar: str, text: str, *flags: str) -> Any:
    """An option that takes a value. Without `flags`, it is named after its parameter."""
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


Text = str | None
Texts = list[str] | None
Float = float | None

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A YAML or JSON model file.", show_default=False)]
Drives = Annotated[
    Texts, option("NAME=VALUES", "A driver's values: START:STOP:COUNT, A,B,C or one number. Repeat for each driver.")
]
Rates = Annotated[Texts, option("NAME=VALUES", "A driver's velocity, for inertia and damping.")]
Accelerations = Annotated[Texts, option("NAME=VALUES", "A driver's acceleration.")]
MotionName = Annotated[Text, option("NAME", "One of the model's motions, in place of --drive.")]
Grid = Annotated[bool, typer.Option("--grid", help="Take every combination of the drivers' values, not row by row.")]
FormulationName = Annotated[
    str, option("NAME", "natural, absolute, relative, rodrigues, or auto (the default) for the cheapest.")
]
Cut = Annotated[Texts, option("JOINT", "Keep this joint out of the spanning tree. Repeatable.")]
OnFailure = Annotated[
    str, option("raise|mask", "Stop at a row that cannot be reached (the default), or leave it blank.")
]
Encoding = Annotated[Text, option("NAME", "The file's text encoding, if it is not Unicode.")]
Seed = Annotated[int, typer.Option(metavar="NUMBER", help="The same seed gives the same numbers.")]
Out = Annotated[Path | None, option("FILE", "Write the whole result to .csv or .xlsx, or a report to .html.")]


@dataclass(frozen=True)
class ModelFile:
    model: Model
    encoding: Encoding = field(default=None, kw_only=True)

    def load(self) -> mbkin.Mechanism:
        return mbkin.load(self.model, encoding=self.encoding)


@dataclass(frozen=True)
class MotionOptions:
    drive: Drives = None
    motion: MotionName = None
    grid: Grid = False

    def inputs(self, mechanism: mbkin.Mechanism, required: bool = True) -> Any:
        """The inputs for `solve`. If there are none and they are not `required`, None stands for the drawn pose."""
        if self.motion is not None and (self.drive or self.grid):
            raise InputError("give --motion, or --drive with or without --grid, but not both")
        if not (required or self.drive or self.motion or self.grid):
            return None
        if self.motion is not None:
            return self.motion
        if not self.drive and mechanism.drivers:
            motions = f", or --motion with one of {listing(mechanism.motions)}" if mechanism.motions else ""
            raise InputError(
                f"say how to move it: --drive NAME=START:STOP:COUNT for {listing(mechanism.drivers)}{motions}"
            )
        values = named_values("--drive", self.drive)
        return mbkin.Motion(drive=values, grid=True) if self.grid else values


@dataclass(frozen=True)
class SolverOptions:
    formulation: FormulationName = "auto"
    cut: Cut = None
    on_failure: OnFailure = "raise"


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each dataclass parameter of a command by an option for each of its fields.

    The options stand in the parameter's place in --help, except that keyword-only fields come last.
    """
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    last: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if not is_dataclass(parameter.annotation):
            parameters.append(parameter)
            continue
        groups[name] = parameter.annotation
        hints = get_type_hints(groups[name], include_extras=True)  # an inherited field's names are its own module's
        for own in inspect.signature(groups[name]).parameters.values():
            (last if own.kind is own.KEYWORD_ONLY else parameters).append(own.replace(annotation=hints[own.name]))

    @wraps(command)
    def run(**given: Any) -> None:
        built = {name: group(**{f.name: given.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**built, **given)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters + last]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


@contextmanager
def suggest_mask(kept: str = "the rows that can be reached") -> Iterator[None]:
    """Add a hint to the errors that masking the failed rows would avoid."""
    try:
        yield
    except (TravelLimitError, EquilibriumError) as error:
        raise InputError(f"{error} Add '--on-failure mask' to keep {kept}.") from None


def number(flag: str, text: str) -> float:
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag}: {text!r} is not a finite number")
    return value


def values_of(flag: str, text: str) -> Any:
    """A number, a list or a Range."""
    if ":" not in text:
        return [number(flag, part) for part in text.split(",")] if "," in text else number(flag, text)
    parts = text.split(":")
    if len(parts) != 3 or not (count := number(flag, parts[2])).is_integer():
        raise InputError(f"{flag}: write a range as START:STOP:COUNT with a whole COUNT, such as -80:80:161")
    try:
        return mbkin.Range(start=number(flag, parts[0]), stop=number(flag, parts[1]), count=int(count))
    except ModelError as error:
        raise InputError(f"{flag}: {error.problem}") from None


def assignments(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The text after the equals sign, by the name before it."""
    found = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not equals or not name:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE")
        if name in found:
            raise InputError(f"{flag}: {name!r} is given twice")
        found[name] = value
    return found


def named_values(flag: str, texts: list[str] | None) -> dict[str, Any]:
    return {name: values_of(f"{flag} {name}={text}", text) for name, text in assignments(flag, texts).items()}


def check_out(out: Path | None, *suffixes: str, flag: str = "--out") -> None:
    """Refuse a file that cannot be written before the work is done, not after."""
    if out is not None and out.suffix.lower() not in suffixes and not out.is_char_device():
        raise InputError(f"{flag} {out}: the name must end in {' or '.join(suffixes)}")
    if out is not None and not out.parent.is_dir():
        raise InputError(f"{flag} {out}: there is no folder {str(out.parent)!r}")
    if out is not None:
        check_writable(out)
