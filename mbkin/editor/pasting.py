"""Cells from a spreadsheet as points."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.model.parts import METRES
from mbkin.suspension.collector import Collector
from mbkin.suspension.names import place_named, unit_named
from mbkin.suspension.readers.cells import CellReader, is_number
from mbkin.suspension.readers.delimited import split_rows
from mbkin.suspension.recognition.roles import recognise

_HEADING = re.compile(r"([xyz])(?:[\W_]+([a-z]+)\W*)?")


def _rows(text: str, collector: Collector) -> list[list[Any]]:
    """A blank line in a column stands for a cell that is left as it is."""
    lines = text.rstrip("\r\n").splitlines()
    if "\t" in text or all(is_number(line) for line in lines if line.strip()):
        return [[*line.split("\t")] for line in lines]
    return [[*cells] for _, cells in split_rows(text, collector)[0]]


def _columns(cells: Sequence[Any]) -> list[tuple[int, str | None]]:
    """The axis and unit of each coordinate that a row of headings names."""
    found = (_HEADING.fullmatch(str(cell).strip().lower()) for cell in cells)
    return [("xyz".index(own[1]), own[2]) for own in found if own]


def _point(labels: list[str], points: Mapping[str, Array]) -> str:
    """The last label is the point's. One before it may be its corner's, as in an exported table."""
    label, side = labels[-1], getattr(place_named(" ".join(labels[:-1])), "side", "")
    stem, place = (label, None) if label in points else (recognise(label) or [label, None])[:2]
    side = side or getattr(place, "side", "")
    if f"{stem}_{side}" in points:
        return f"{stem}_{side}"
    if stem not in points:
        raise InputError(f"the pasted text: {unknown_name('point', label, points)}")
    return str(stem)


def pasted(text: str, points: Mapping[str, Array], row: int, axis: int, unit: str) -> dict[str, Array]:
    """Rows with names go to those points. Bare numbers fill the table from a cell, to the right and down."""
    rows, names, found = _rows(text, collector := Collector("the pasted text")), [*points], {}
    numbers, headed = CellReader((cell for cells in rows for cell in cells), collector), list[tuple[int, str | None]]()
    for cells in rows:
        if not any(map(is_number, cells)):
            headed, row = headed or _columns(cells), row + (not "".join(map(str, cells)).strip())
            continue
        labels = [
            str(cell).strip() for cell in takewhile(lambda cell: str(cell).strip() and not is_number(cell), cells)
        ]
        cells, columns = cells[len(labels) :], headed or [(own, None) for own in range(0 if labels else axis, 3)]
        if any(map(is_number, cells[len(columns) :])) or (not labels and row >= len(names)):
            raise InputError("the pasted cells do not fit in the table. Paste x, y and z alone, from an earlier cell.")
        name, row = (_point(labels, points), row) if labels else (names[row], row + 1)
        found[name] = np.array(points[name])
        for (column, of_column), cell in zip(columns, cells, strict=False):
            if str(cell).strip():
                value, written = numbers.read(cell, what := f"{'xyz'[column]} of {name!r}", "")
                if not (given := unit_named(written or of_column or unit)):
                    raise InputError(f"{what} is in {written or of_column}, which is no length")
                found[name][column] = value if given == unit else value * METRES[given] / METRES[unit]
    if not found:
        raise InputError(f"{text.strip()!r:.40} is no number, and no table of them")
    return found
