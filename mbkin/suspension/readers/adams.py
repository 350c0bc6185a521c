"""Adams/Car subsystems (.sub): blocks of `KEY = value` lines and of tables, in axes that point back, right and up."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named
from mbkin.suspension.readers.cells import CellReader
from mbkin.suspension.readers.settings import unit_of

_CELL = re.compile(r"'([^']*)'|(\S+)")
_ANGLES = {"camber_angle": "camber", "toe_angle": "toe"}
ASK_FOR_SUBSYSTEM = "Give the suspension's subsystem, a .sub file. Adams/Car writes it with File > Save As > Subsystem."


class _Row(NamedTuple):
    """A line of a block: a table's row by its columns' names, or a key and its value."""

    block: str
    where: str
    cells: dict[str, str]


def is_adams(start: str) -> bool:
    return "[MDI_HEADER]" in start[:2000]


def is_binary(start: bytes) -> bool:
    return re.search(rb"FILE_FORMAT *= *'binary'", start, re.IGNORECASE) is not None


def _rows(lines: Sequence[tuple[str, str]], collector: Collector) -> Iterator[_Row]:
    block, heads = "", list[str]()
    for where, line in lines:
        key, equals, value = (line := line.strip()).partition("=")
        if line.startswith("["):
            block, heads = line.strip("[]").upper(), []
        elif line.startswith("{"):
            heads = line.strip("{}").casefold().split()
        elif not line or line.startswith(("$", "!", "(")):
            continue
        elif heads and block in ("HARDPOINT", "PARAMETER"):
            cells = [(quoted or bare).strip() for quoted, bare in _CELL.findall(line[:1000])]
            if block == "HARDPOINT" and len(cells) != len(heads):
                raise collector.error(where, f"the row has {len(cells)} values, but the table has {len(heads)} columns")
            yield _Row(block, where, dict(zip(heads, cells, strict=False)))
        elif equals:
            yield _Row(block, where, {key.strip().casefold(): value.strip(" '\t").casefold()})


def read_adams(lines: Sequence[tuple[str, str]], collector: Collector) -> None:
    rows = [*_rows(lines, collector)]
    headers = ("MDI_HEADER", "SUBSYSTEM_HEADER", "UNITS")
    keys = {key: value for row in rows if row.block in headers for key, value in row.cells.items()}
    if keys.get("file_type", "sub") != "sub":
        raise collector.error("", f"this Adams/Car file is of type {keys['file_type']!r}. {ASK_FOR_SUBSYSTEM}")
    if keys.get("major_role", "suspension") != "suspension":
        raise collector.error("", f"this subsystem's role is {keys['major_role']!r}. Give the suspension's .sub file.")
    numbers, axle = CellReader(["0.5"], collector), place_named(keys.get("minor_role", "")) or ANYWHERE
    collector.state("axes", "BRU", "")
    if "length" in keys:
        numbers.setting("units", [keys["length"]], "[UNITS]", ANYWHERE)
    for block, where, cells in rows:
        place = (place_named(cells.get("symmetry", "")) or ANYWHERE).within(axle)  # left/right is one, to be mirrored
        if block == "HARDPOINT" and "hardpoint_name" in cells:
            numbers.point(cells["hardpoint_name"], [cells.get(f"{axis}_value") for axis in "xyz"], where, place)
        elif name := _ANGLES.get(cells.get("parameter_name", "")):
            value, _ = numbers.read(cells.get("value"), name, where)
            _angle(name, value, keys.get("angle", "deg"), where, place, collector)
        elif "parameter_name" in cells:
            collector.ignore(where, f"{cells['parameter_name']}, {cells.get('value')}")


def _angle(name: str, value: float, unit: str, where: str, place: Place, collector: Collector) -> None:
    collector.setting(name, value, where, place, unit_of(unit) or unit)
    if name == "toe" and value:
        collector.found.warn("toe_angle is taken as toe-in. If it is toe-out, give --toe with the other sign", where)
