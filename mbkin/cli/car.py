"""The commands that design a car: its targets, set-up and packaging."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import mbkin
from mbkin.cli import options as o
from mbkin.cli.design import MaxEvaluations, bounds_of, finish_targets
from mbkin.cli.display import say, show_frame
from mbkin.cli.options import Float, Text, Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, is_report, write_book, write_out
from mbkin.cli.suspension import HardpointOptions, TravelOptions, check_not_an_input
from mbkin.io.text import MODEL_SUFFIXES

Book = Annotated[Path | None, option("FILE", "Write the tables to .xlsx, or a report to .html.")]
_MOST_CLEARANCES = 12


def write_tables_or_report(found: Any, out: Path | None) -> None:
    say("\n".join(["", *found.notes]))
    if out is not None and not is_report(out):
        write_book(found.tables(), found.notes, out)
    else:
        write_out(found, out)


def suspension_targets(
    source: HardpointOptions,
    targets: Annotated[Path, option("FILE.yaml", "The targets, and the points that may vary.")],
    vary: Annotated[Texts, option("PATH=BOUNDS", "One more to vary: LOW:HIGH, or ± one number. Repeatable.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Move nothing, and only say what is met.")] = False,
    max_evaluations: MaxEvaluations = 300,
    save: Annotated[Path | None, option("FILE", "Write the new hardpoints to .csv or .xlsx.")] = None,
    out: o.Out = None,
) -> None:
    """Move hardpoints until a file's targets are met. The exit status is 1 if one is not.

    For example: mbkin suspension-targets front.csv --targets targets.yaml --save better.csv --out targets.html
    """
    check_not_an_input(out, source, *TABLE_SUFFIXES)
    check_not_an_input(save, source, ".csv", ".xlsx", flag="--save")
    stated, bounds = mbkin.Targets.load(targets), bounds_of(vary or [])
    built = source.build_for(stated)
    if check or not (bounds or stated.vary):
        found = mbkin.check_targets(built, stated)
    else:
        found = mbkin.optimize(built, targets=stated, bounds=bounds, max_evaluations=max_evaluations, progress=True)
    if save:
        mbkin.suspension.write_hardpoints(found.design, save)
    finish_targets(
        found, out, f"Wrote {save}." if save else "Add --save FILE.csv to keep the new hardpoints." * bool(found.start)
    )


def setup(
    source: HardpointOptions,
    car: Annotated[Path, option("FILE.yaml", "The masses, tyre rates and springs.")],
    frequencies: Annotated[Text, option("FRONT,REAR", "Choose the springs for these ride frequencies, in Hz.")] = None,
    roll_gradient: Annotated[Float, option("DEG/G", "Choose the bars for this.")] = None,
    front_transfer_share: Annotated[
        Float, option("PERCENT", "And for this share of the lateral load transfer.")
    ] = None,
    save: Annotated[Path | None, option("FILE.yaml", "Write the car with the springs that were chosen.")] = None,
    out: Book = None,
) -> None:
    """Give a car's set-up sheet, or choose its springs and bars.

    For example: mbkin setup front.csv --rear rear.csv --car car.yaml --frequencies 2.8,3 --out setup.html
    """
    check_not_an_input(out, source, ".xlsx", ".html")
    o.check_out(save, *MODEL_SUFFIXES, flag="--save")
    given, vehicle = mbkin.suspension.Car.load(car), replace(source, vehicle=True).build({})
    assert isinstance(vehicle, mbkin.suspension.Vehicle)
    wanted = None if frequencies is None else o.values_of("--frequencies", frequencies)
    chosen = mbkin.suspension.choose_springs(
        vehicle, given, frequencies=wanted, roll_gradient=roll_gradient, front_transfer_share=front_transfer_share
    )
    sheet = mbkin.suspension.setup_sheet(vehicle, chosen)
    for title, table in sheet.tables().items():
        show_frame(table, title.title(), ".5g")
    write_tables_or_report(sheet, out)
    if save:
        chosen.save(save)
        say(f"Wrote {save}.")


def _diameters(texts: Sequence[str]) -> Mapping[str, float]:
    parts = (text.rpartition("=") for text in texts)
    return {name: o.number("--link-diameter", size) for name, _, size in parts}


def packaging(
    source: HardpointOptions,
    travel: TravelOptions,
    tyre_width: Annotated[Float, option("LENGTH", "Across its sidewalls.", "--tyre-width", "--tire-width")] = None,
    rim_diameter: Annotated[Float, option("LENGTH", "The clear diameter inside the rim.")] = None,
    rim_width: Annotated[Float, option("LENGTH", "Over its flanges; by default the tyre's width.")] = None,
    tyre_diameter: Annotated[Float, option("LENGTH", "Unloaded; by default twice the tyre's radius.")] = None,
    link_diameter: Annotated[Texts, option("[LINK=]LENGTH", "Of all links, or of those so named. Repeatable.")] = None,
    bolt: Annotated[Texts, option("JOINT=AXIS", "A bolt's direction: x, y, z or X,Y,Z. Repeatable.")] = None,
    out: Book = None,
) -> None:
    """Check the joints' misalignment, the dampers' strokes and the clearances, over the whole of travel and steer.

    For example: mbkin packaging front.csv --bump -30,30 --rack -25,25 --tyre-width 190 --rim-diameter 310
    --link-diameter 16 --link-diameter damper=60
    """
    check_not_an_input(out, source, ".xlsx", ".html")
    bolts = {
        n: text if text.isalpha() else o.values_of("--bolt", text) for n, text in o.assignments("--bolt", bolt).items()
    }
    found = mbkin.suspension.packaging(
        source.build(travel.inputs),
        tyre_width=tyre_width,
        rim_diameter=rim_diameter,
        rim_width=rim_width,
        tyre_diameter=tyre_diameter,
        link_diameter=_diameters(link_diameter or []),
        bolts=bolts,
        formulation=travel.formulation,
        **travel.inputs,
    )
    show_frame(found.joints, "Misalignment as mounted, at its worst pose; and the least, with the bolt for that", ".2f")
    show_frame(found.strokes, "Strokes", ".5g")
    show_frame(found.clearances.head(_MOST_CLEARANCES), "The least clearances", ".5g")
    write_tables_or_report(found, out)
