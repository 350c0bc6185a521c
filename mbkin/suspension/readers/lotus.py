"""The text listing of Lotus Suspension Analysis: `x y z POINT ( 3 ) = name`, under a heading for each axle."""

import re
from collections.abc import Sequence

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place, unit_named
from mbkin.suspension.readers.cells import CellReader, is_number
from mbkin.suspension.readers.settings import setting_named

AXES = "BRU"
_MARK = re.compile(r"\bPOINT\s{0,9}[(:]\s{0,9}\d{1,9}\s{0,9}\)?\s{0,9}=?", re.IGNORECASE)
_HEADING = re.compile(r"\b(front|rear)\s+suspension\b", re.IGNORECASE)
_UNFILLED = {"wheelbase": 2240.0, "cg_height": 250.0}  # the program's defaults
CAR_SETTINGS = ("wheelbase", "cg_height", "brake_bias", "drive_bias")


def is_listing(text: str) -> bool:
    before = (text[max(0, mark.start() - 40) : mark.start()].split()[-2:] for mark in _MARK.finditer(text))
    return any(len(cells) == 2 and all(map(is_number, cells)) for cells in before)


def state_car(figures: dict[str, tuple[float, str]], collector: Collector) -> None:
    """The whole car's figures, each with its line, unless they are the program's defaults."""
    if all(figures.get(name, (0.0,))[0] == value for name, value in _UNFILLED.items()):
        problem = (
            "the wheelbase of 2240 and the CG height of 250 are Lotus's defaults, so they and the biases are not used"
        )
        collector.ignore_with_warning(figures["wheelbase"][1], problem)
        return
    for name, (value, where) in figures.items():
        if value or name.endswith("bias"):
            collector.setting(name, value, where, ANYWHERE, "%" if name.endswith("bias") else None)


def read_listing(lines: Sequence[tuple[str, str]], collector: Collector) -> None:
    split = [(where, _MARK.split(line, maxsplit=1)) for where, line in lines]
    numbers = CellReader((word for _, parts in split if len(parts) == 2 for word in parts[0].split()), collector)
    place, car, collector.usual_axes = ANYWHERE, dict[str, tuple[float, str]](), AXES
    for where, (start, *name) in split:
        cells = start.split()
        setting = setting_named(" ".join(cells[:-1]))[0] if cells and is_number(cells[-1]) else None
        if name and len(cells) != 3:
            raise collector.error(where, f"{name[0].strip()!r} has {len(cells)} coordinates, not 3")
        if name:
            numbers.point(name[0].strip(), cells, where, place)
        elif heading := _HEADING.search(start):
            place = Place(heading[1].lower())
        elif len(units := re.findall(r"\((\w+)\)", start)) == 3 and len(set(units)) == 1 and unit_named(units[0]):
            collector.state("units", str(unit_named(units[0])), where)
        elif setting in CAR_SETTINGS:
            car.setdefault(str(setting), (numbers.read(cells[-1], str(setting), where)[0], where))
        elif setting == "tyre_radius":
            numbers.setting(" ".join(cells[:-1]), cells[-1:], where, place)
        elif cells:  # among the results are the static camber and toe, which the spindle point gives too
            has_spindle = any("spindle" in entry.label.casefold() for entry in collector.found.entries[-50:])
            collector.ignore(where, " ".join(cells), is_harmless=has_spindle)
    state_car(car, collector)
