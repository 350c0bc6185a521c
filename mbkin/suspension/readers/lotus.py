"""The text listing of Lotus Suspension Analysis: `x y z POINT ( 3 ) = name`, under a heading for each axle."""

import re

from mbkin.suspension.hardpoints import Collector
from mbkin.suspension.names import ANYWHERE, Place, unit_named
from mbkin.suspension.readers.cells import CellReader

_MARK = re.compile(r"\bPOINT\s{0,9}[(:]\s*\d+\s*\)?\s*=?", re.IGNORECASE)
_HEADING = re.compile(r"\b(front|rear)\s+suspension\b", re.IGNORECASE)


def is_listing(text: str) -> bool:
    before = (text[max(0, mark.start() - 40) : mark.start()] for mark in _MARK.finditer(text))
    return any(part.rstrip()[-1:].isdecimal() for part in before)


def read_listing(text: str, collector: Collector) -> None:
    lines = [(f"line {number}", _MARK.split(line, maxsplit=1)) for number, line in enumerate(text.split("\n"), 1)]
    numbers = CellReader((word for _, parts in lines if len(parts) == 2 for word in parts[0].split()), collector)
    place = ANYWHERE
    for where, (start, *name) in lines:
        cells = start.split()
        if name and len(cells) != 3:
            raise collector.error(where, f"{name[0].strip()!r} has {len(cells)} coordinates, not 3")
        if name:
            numbers.point(name[0].strip(), cells, where, place)
        elif heading := _HEADING.search(start):
            place = Place(heading[1].lower())
        elif len(units := re.findall(r"\((\w+)\)", start)) == 3 and len(set(units)) == 1 and unit_named(units[0]):
            collector.state("units", str(unit_named(units[0])), where)
        elif cells:
            collector.ignore(where, " ".join(cells))
