"""Cells from a spreadsheet as points."""

from collections.abc import Mapping

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.suspension.collector import Collector
from mbkin.suspension.readers.cells import CellReader, is_number
from mbkin.suspension.readers.delimited import split_rows
from mbkin.suspension.recognition.roles import recognise


def pasted(text: str, points: Mapping[str, Array], row: int, axis: int) -> dict[str, Array]:
    """Rows with names go to those points. Bare numbers fill the table from a cell, to the right and down."""
    collector = Collector("the pasted text")
    lines = [line for line in text.splitlines() if line.strip()]
    rows = (
        [line.split("\t") for line in lines]
        if "\t" in text or all(map(is_number, lines))
        else [c for _, c in split_rows(text, collector)[0]]
    )
    numbers, names, found = CellReader((cell for cells in rows for cell in cells), collector), [*points], {}
    for cells in (cells for cells in rows if any(map(is_number, cells))):  # a header has no number
        label, start = str(cells[0]).strip(), axis
        if label and not is_number(label):
            name, cells, start = label if label in points else (recognise(label) or [label])[0], cells[1:4], 0
            if name not in points:
                raise InputError(f"the pasted text: {unknown_name('point', label, points)}")
        elif row < len(names) and axis + len(cells) <= 3:
            name, row = names[row], row + 1
        else:
            raise InputError("the pasted cells do not fit in the table from here. Start at an earlier cell.")
        found[name] = np.array(points[name])
        for column, cell in enumerate(cells, start):
            if str(cell).strip():
                found[name][column] = numbers.read(cell, f"{'xyz'[column]} of {name!r}", "")[0]
    if not found:
        raise InputError(f"{text.strip()!r:.40} is no number, and no table of them")
    return found
