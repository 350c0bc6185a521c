"""Commands for loads and equilibrium."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.display import say, show_frame
from mbkin.cli.options import Float, Text, Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, is_report, write_book, write_out
from mbkin.cli.suspension import HardpointOptions, TravelOptions, check_not_an_input
from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.io.tables import DataFrame, with_units, write_csv

_TITLES = {
    "cases": "On the tyres: along the wheel's heading, to its left and up",
    "worst": "Worst loads",
    "rates": "Springs along the travel",
    "ride": "At rest",
}

Forces = Annotated[Texts, option("BODY.POINT=X,Y,Z", "A force in newtons, in world axes. Repeatable.")]
Moments = Annotated[Texts, option("BODY=X,Y,Z", "A moment in newtons × the length unit. Repeatable.")]
BarRate = Annotated[Text, option("TORQUE", "The anti-roll bar's for a degree, or DIAMETER,LENGTH[,BORE].")]


def vectors_of(flag: str, texts: Texts) -> dict[str, list[float]]:
    found = {}
    for name, text in o.assignments(flag, texts).items():
        found[name] = [o.number(f"{flag} {name}={text}", part) for part in text.split(",")]
        if len(found[name]) != 3:
            raise InputError(f"{flag} {name}={text}: write three numbers, such as {name}=0,0,1000")
    return found


@contextmanager
def load_analysis() -> Iterator[None]:
    """Silence the library's load warnings, which are printed as notes instead, and suggest masking failed rows."""
    from mbkin.errors import LoadWarning

    with warnings.catch_warnings(action="ignore", category=LoadWarning), o.suggest_mask("the other rows"):
        yield


def _finish(held: mbkin.Reactions, out: Path | None) -> None:
    say("\n".join(["", *held.notes]))
    if out is not None and out.suffix.lower() == ".xlsx":
        write_book({"loads": held.to_dataframe(), "worst": held.worst()}, held.notes, out)
    elif out is not None:
        write_out(held, out)
    else:
        say("Add --out FILE.csv or FILE.xlsx for every row and component.")


def show_extremes(held: mbkin.Reactions) -> None:
    table = held.worst()
    rows = ["-" if math.isnan(row) else int(row) for row in table["worst row"]]
    show_frame(table.assign(**{"worst row": rows}), "Tension is positive. A dash is undetermined.", ".6g")


def loads(
    model: o.ModelFile,
    drive: o.Drives = None,
    rate: o.Rates = None,
    acceleration: o.Accelerations = None,
    force: Forces = None,
    moment: Moments = None,
    held_by: Annotated[
        Texts, option("MEASURE", "What holds each pose in place of the drivers, such as a ram. Repeatable.")
    ] = None,
    motion: o.MotionName = None,
    grid: o.Grid = False,
    *,
    solver: o.SolverOptions,
    out: o.Out = None,
) -> None:
    """Find what each rod, joint and driver carries, as drawn or along a motion.

    For example: mbkin loads axle_5ss.yaml --drive bump=-80:80:161 --force axle.Gs=0,2000,1000 --out loads.csv
    """
    o.check_out(out, *TABLE_SUFFIXES)
    mechanism = model.load()
    if not (
        force or moment or mechanism.forces or any(body.mass or body.inertia for body in mechanism.bodies.values())
    ):
        raise InputError("there is no load. Give --force or --moment, or add springs and weights under 'forces'.")
    with load_analysis():
        held = mbkin.reactions(
            mechanism,
            o.MotionOptions(drive, motion, grid).inputs(mechanism, required=False),
            forces=vectors_of("--force", force),
            moments=vectors_of("--moment", moment),
            rates=o.named_values("--rate", rate),
            accelerations=o.named_values("--acceleration", acceleration),
            held_by=held_by or None,
            **vars(solver),
        )
    say(f"{mechanism.name or 'Mechanism'}: loads found in {held.solved.sum():,} of {len(held):,} poses.")
    show_extremes(held)
    _finish(held, out)


def equilibrium(
    model: o.ModelFile,
    release: Annotated[Texts, option("DRIVER", "A driver to let go, by default all. Repeatable.")] = None,
    hold: Annotated[
        bool, typer.Option("--hold", help="Let no driver go. Only bushings and free bodies settle.")
    ] = False,
    force: Forces = None,
    moment: Moments = None,
    *,
    motion: o.MotionOptions,
    solver: o.SolverOptions,
    out: o.Out = None,
) -> None:
    """Let drivers go, and find where the mechanism comes to rest under its springs, weights and loads.

    --drive holds the other drivers, and gives a released one its start. For example: mbkin equilibrium sprung.yaml
    --release bump --force axle.P=0,0,4000
    """
    from mbkin.kinematics.tables import summary_table

    o.check_out(out, *TABLE_SUFFIXES)
    mechanism = model.load()
    with load_analysis():
        rest = mbkin.equilibrium(
            mechanism,
            motion.inputs(mechanism, required=False),
            release=release or ([] if hold else None),
            forces=vectors_of("--force", force),
            moments=vectors_of("--moment", moment),
            **vars(solver),
        )
    say(f"{mechanism.name or 'Mechanism'}: a stable pose in {rest.solved.sum():,} of {len(rest):,} rows.")
    show_frame(summary_table(rest.result), thin=True)
    if rest.solved.any():
        show_extremes(rest)
    _finish(rest, out)


def _cases(forces: Texts, torques: Texts, on_hubs: Texts) -> dict[str, Any]:
    turning = {
        name: o.number("--aligning-torque", text) for name, text in o.assignments("--aligning-torque", torques).items()
    }
    parts: dict[str, dict[str, Any]] = {
        "force": vectors_of("--case", forces),
        "aligning_torque": turning,
        "at_center": vectors_of("--at-center", on_hubs),
    }
    return {
        name: mbkin.suspension.WheelLoad.model_validate({key: own[name] for key, own in parts.items() if name in own})
        for part in parts.values()
        for name in part
    }


def bar_of(flag: str, text: Text) -> Any:
    """A rate, or a bar's dimensions."""
    given = None if text is None else o.values_of(flag, text)
    if isinstance(given, list) and len(given) > 4:
        raise InputError(f"{flag} takes a rate, or DIAMETER,LENGTH with a BORE and an ARM_LENGTH if need be")
    return (
        dict(zip(("diameter", "length", "bore", "arm_length"), given, strict=False))
        if isinstance(given, list)
        else given
    )


def springs_of(wheel_load: Float, **given: Any) -> mbkin.suspension.Springs | None:
    stated = {name: value for name, value in given.items() if value is not None}
    if not stated:
        return None
    if not stated.keys() & {"rate", "torsion_rate"}:
        raise InputError(f"--{next(iter(stated)).replace('_', '-')} needs --spring-rate")
    settings = stated.keys() & {"preload", "free_length"}
    if not settings and wheel_load is not None:
        stated["wheel_load"] = wheel_load
    elif len(settings) != 1:
        raise InputError("set the springs by one of --preload and --free-length, or let --wheel-load set them")
    try:
        return mbkin.suspension.Springs.model_validate(stated)
    except ModelError as error:
        flag = "".join(f"--{key}: ".replace("--rate", "--spring-rate") for key in error.location)
        raise InputError((flag + error.problem).replace("'stop_", "'--stop_").replace("_", "-")) from None


def suspension_loads(
    source: HardpointOptions,
    travel: TravelOptions,
    wheel_load: Annotated[Float, option("NEWTONS", "A tyre's static load, for the usual cases.")] = None,
    grip: Annotated[float, option("RATIO", "Horizontal ÷ vertical force in those cases, by default 1.")] = 1.0,
    case: Annotated[Texts, option("NAME=X,Y,Z", "A force on each tyre: ahead, left, up. Repeatable.")] = None,
    aligning_torque: Annotated[Texts, option("NAME=TORQUE", "That case's, to the left. Repeatable.")] = None,
    at_center: Annotated[Texts, option("NAME=X,Y,Z", "That case's force at the wheel centre. Repeatable.")] = None,
    inboard: Annotated[Texts, option("CASE", "A case whose torque goes through a shaft.")] = None,
    held_by: Annotated[str, option("PART", "spring (the default) or damper, if they are apart.")] = "spring",
    slack: Annotated[bool, typer.Option("--slack", help="Let a solid axle's link too many carry nothing.")] = False,
    spring_rate: Annotated[Float, option("N/LENGTH", "For wheel rates and ride height.")] = None,
    preload: Annotated[Float, option("NEWTONS", "The spring's force as drawn.")] = None,
    free_length: Annotated[Float, option("LENGTH", "Between its mounts, with no load.")] = None,
    stop_gap: Annotated[Float, option("LENGTH", "Damper travel to the bump stop.")] = None,
    stop_rate: Annotated[Float, option("N/LENGTH", "The bump stop's rate.")] = None,
    arb_rate: BarRate = None,
    torsion_rate: Annotated[Text, option("TORQUE", "The same of a torsion-bar spring.")] = None,
    third_rate: Annotated[Float, option("N/LENGTH", "A third spring's rate.")] = None,
    third_gap: Annotated[Float, option("LENGTH", "Its travel before it touches.")] = None,
    car: Annotated[Path | None, option("FILE.yaml", "A vehicle's masses and springs, for cases in g.")] = None,
    table: Annotated[Text, option("NAME", "For a .csv: worst, loads, cases, rates or ride.")] = None,
    out: Annotated[Path | None, option("FILE", "Write all tables to .xlsx, one to .csv, or a report to .html.")] = None,
) -> None:
    """Find each link's and pickup's worst load, and with springs the wheel rate, roll stiffness and ride height.

    For example: mbkin suspension-loads front.csv --wheel-load 800 --spring-rate 50 --bump -30:30:13 --rack -20:20:5
    --grid --out loads.xlsx
    """
    check_not_an_input(out, source, *TABLE_SUFFIXES)
    springs = springs_of(
        wheel_load,
        rate=spring_rate,
        preload=preload,
        free_length=free_length,
        stop_gap=stop_gap,
        stop_rate=stop_rate,
        arb_rate=bar_of("--arb-rate", arb_rate),
        torsion_rate=bar_of("--torsion-rate", torsion_rate),
        third_rate=third_rate,
        third_gap=third_gap,
    )
    cases, whole = _cases(case, aligning_torque, at_center), mbkin.suspension.Car.load(car) if car else None
    built = (replace(source, vehicle=True) if car else source).build(travel.inputs)
    moves = travel.arguments
    tables: dict[str, DataFrame] = {}
    notes: list[str] = []
    found = None
    with load_analysis():
        # Heave and roll have rates but no load cases. If cases are all that is asked for, the library says why not.
        if (
            springs is None
            or whole
            or cases
            or inboard
            or (wheel_load is not None and not moves.keys() & {"heave", "roll"})
        ):
            how: dict[str, Any] = {"inboard": inboard or (), "springs": springs, "held_by": held_by, "slack": slack}
            found = mbkin.suspension.link_loads(
                built, wheel_load=wheel_load, grip=grip, cases=cases, car=whole, **how, **moves
            )
            tables = {"worst": found.worst(), "loads": found.to_dataframe(), "cases": found.case_table()}
            notes = found.notes
        sprung = {"rates": mbkin.suspension.wheel_rates(built, springs, **moves)} if springs else {}
        if springs and wheel_load is not None:
            # A car with no equilibrium still has its loads, so that gives a note and not an error.
            sprung["ride"] = mbkin.suspension.ride_height(
                built, springs, wheel_load, formulation=travel.formulation, on_failure="mask"
            )
    for name, own in sprung.items():
        tables[name], notes = with_units(own), notes + own.attrs["notes"]
    if springs and springs.wheel_load:
        notes.append(
            "The springs are set to carry the wheel load as drawn. For others, give --preload or --free-length."
        )
    _report(tables, list(dict.fromkeys(notes)), table or next(iter(tables)), out)
    if out and is_report(out):
        titled = {_TITLES[name]: tables[name] for name in sprung}
        mbkin.report.write(found or built.swept(**moves), out, notes=[*built.notes, *notes], tables=titled)
        say(f"Wrote {out}.")


def _report(tables: dict[str, DataFrame], notes: list[str], chosen: str, out: Path | None) -> None:
    if chosen not in tables:
        raise InputError(f"--table: {unknown_name('table', chosen, tables)}")
    # Unknown loads are named in the notes, and zero loads are not worth a row.
    shown = {name: own[own["load"] > 0] if name == "worst" else own for name, own in tables.items()}
    for name, title in _TITLES.items():
        if len(shown.get(name, ())):
            show_frame(shown[name], title, ".1f" if name in ("cases", "worst") else None, thin=name == "rates")
    say("\n".join(["", *notes]))
    if out is None:
        say("Add --out FILE.xlsx for every table and row, or --out FILE.csv for one.")
    elif out.suffix.lower() == ".xlsx":
        write_book(tables, notes, out)
    elif not is_report(out):
        write_csv(tables[chosen], out)
        say(f"Wrote {out}, with the table {chosen!r}.")
