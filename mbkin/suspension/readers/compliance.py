"""A suspension's compliance from a file: YAML or JSON, or a table with a row for each bushing, link or rack."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.io.text import MODEL_SUFFIXES, PathLike, read_text
from mbkin.io.workbooks import read_xlsx
from mbkin.mechanism import read_model
from mbkin.model.parts import GRAVITY, METRES, NEWTONS, Units
from mbkin.suspension.collector import Collector
from mbkin.suspension.layouts.compliance import Compliance
from mbkin.suspension.readers.cells import CellReader, TableRow, text_of
from mbkin.suspension.readers.delimited import split_rows

SHEETS = ("compliance", "bushings", "bushes")
_NAMES = ("part", "name", "point", "hardpoint", "bushing")
_REMARKS = ("note", "comment", "remark", "description", "source")
_COLUMNS = {"rate": "xyz", "radial": "xy", "axial": "z", "x": "x", "y": "y", "z": "z"}
_COLUMNS |= {"cone": "XY", "twist": "Z", "rx": "X", "ry": "Y", "rz": "Z"}  # capitals are turns
_FORCES = {"n": 1.0, "kn": 1e3, "kgf": GRAVITY} | dict.fromkeys(("lb", "lbf", "lbs"), NEWTONS["lbf"])
_LENGTHS = METRES | {"ft": 12 * METRES["in"]}
_FORCE, _LENGTH = ("|".join(sorted(own, key=len, reverse=True)) for own in (_FORCES, _LENGTHS))
_UNIT = re.compile(rf"({_FORCE})[ .·*-]?({_LENGTH})? */ *({_LENGTH}|deg|°|rad)")


def _factor(heading: str, unit: str, is_turn: bool, units: Units) -> float:
    """From a column's unit to the suspension's."""
    found = _UNIT.fullmatch(re.sub(r"^(in|ft)[ .·*-]?(lb[fs]?)", r"\2 \1", unit.lower()))
    if not found or is_turn != bool(found[2]) or is_turn == (found[3] in _LENGTHS):
        raise InputError(
            f"the column {heading!r} needs its unit, and one that is known, such as "
            f"[{'N m/deg' if is_turn else 'N/mm'}]"
        )
    force, length = _FORCES[found[1]] / NEWTONS[units.force], _LENGTHS[found[2] or found[3]] / METRES[units.length]
    return force * length * (math.pi / 180 if found[3] == "rad" else 1.0) if is_turn else force / length


def _split(heading: Any) -> tuple[str, str]:
    """A heading's name and unit."""
    name, _, unit = text_of(heading).replace("(", "[").rstrip(" ])").partition("[")
    return name.strip(), unit.strip()


def _columns(headings: Sequence[Any], of_names: int, units: Units) -> dict[int, tuple[str, str, float]]:
    """Each one's name, axes and factor, by its number."""
    found = {}
    for index, heading in enumerate(map(text_of, headings)):
        name, unit = _split(heading)
        if index != of_names and heading and name.lower().removesuffix("s") not in _REMARKS:
            if name.lower() not in _COLUMNS:
                raise InputError(unknown_name("column", name, _COLUMNS))
            axes = _COLUMNS[name.lower()]
            found[index] = name.lower(), axes, _factor(heading, unit, axes.isupper(), units)
    return found


def _from_table(rows: Sequence[TableRow], collector: Collector, units: Units, decimal_comma: bool) -> dict[str, Any]:
    rows = [(where, cells) for where, cells in rows if any(map(text_of, cells))]
    is_heading = [any(_split(cell)[0].lower() in _COLUMNS for cell in cells) for _, cells in rows]
    rows = rows[is_heading.index(True) if any(is_heading) else 0 :]  # a title may stand above
    if len(rows) < 2:
        raise InputError(
            "it needs a row of headings, such as 'name, radial [N/mm], axial [N/mm]', and a row for each part"
        )
    of_names = next((index for index, cell in enumerate(rows[0][1]) if text_of(cell).lower() in _NAMES), 0)
    columns, found = _columns(rows[0][1], of_names, units), dict[str, dict[str, float]]()
    rates_given = (cell for _, cells in rows[1:] for index, cell in enumerate(cells) if index in columns)
    numbers = CellReader(rates_given, collector, decimal_comma)
    for where, cells in rows[1:]:
        if (name := "".join(map(text_of, cells[of_names : of_names + 1])).strip()) in found or not name:
            raise InputError(f"{where}: {f'{name!r} is given twice' if name else 'the name is missing'}")
        rates = found.setdefault(name, {})
        for index, cell in ((index, cell) for index, cell in enumerate(cells) if index != of_names and text_of(cell)):
            if index in columns:
                column, axes, factor = columns[index]
                value, unit = numbers.read(cell, f"{column} of {name!r}", where)
                if unit or rates.keys() & {*axes}:
                    raise InputError(
                        f"{where}: {column} of {name!r} {'has a unit of its own' if unit else 'is given twice'}"
                    )
                rates |= dict.fromkeys(axes, factor * value) | ({"rate": factor * value} if column == "rate" else {})
            elif index >= len(rows[0][1]) or not text_of(rows[0][1][index]):
                raise InputError(f"{where}: {text_of(cell)!r} has no heading")
        if missing := [axis for axis in "xyz" if axis not in rates]:
            raise InputError(f"{where}: {name!r} has no rate along {' or '.join(missing)}. Give 0 if it is free there.")
    return found


def has_compliance_sheet(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and any(title.strip().lower() in SHEETS for title in read_xlsx(path))


def _rows(path: Path, collector: Collector) -> tuple[list[TableRow], bool]:
    if path.suffix.lower() != ".xlsx":
        rows, delimiter = split_rows(read_text(path), collector)
        return rows, delimiter != ","
    sheets = read_xlsx(path)
    if len(titles := [title for title in sheets if title.strip().lower() in SHEETS]) != 1:
        raise InputError("it needs one sheet that is named Compliance or Bushings")
    return [(f"sheet {titles[0]!r}, row {number}", row) for number, row in enumerate(sheets[titles[0]], 1)], False


def read_compliance(path: PathLike, units: Units) -> Compliance:
    """In a table, a row with only a `rate` is a link's or the rack's."""
    if not isinstance(path, str | Path):
        raise InputError(f"expected a Compliance or a file's name, not a {type(path).__name__}")
    if (path := Path(path)).suffix.lower() in MODEL_SUFFIXES:
        return read_model(Compliance, path)
    try:
        rows, decimal_comma = _rows(path, collector := Collector(str(path)))
        parts = _from_table(rows, collector, units, decimal_comma)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    links = {name: own["rate"] for name, own in parts.items() if own.keys() == {"rate", *"xyz"}}
    bushings = {
        name: {
            "stiffness": [own[axis] for axis in "xyz"],
            "rotational_stiffness": [own.get(axis, 0.0) for axis in "XYZ"],
        }
        for name, own in parts.items()
        if name not in links
    }
    try:
        return Compliance.model_validate({"bushings": bushings, "rack": links.pop("rack", None), "links": links})
    except ModelError as error:
        raise ModelError(error.problem, error.location, str(path)) from None
