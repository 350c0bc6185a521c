"""Convert transposed tables, and those with a row for each coordinate, to a row for each point."""

import re
from collections.abc import Iterator, Sequence

from mbkin.io.workbooks import Cell
from mbkin.suspension.readers.cells import TableRow, is_number, text_of
from mbkin.suspension.readers.settings import unit_of

COMPONENT = re.compile(r"(.{2,80}?)(?:[ _.]+([xyzXYZ])|(?<=[a-z])([XYZ]))")
_MOST_ROWS = 2000


def reshaped(rows: Sequence[TableRow]) -> Sequence[TableRow]:
    return rows if len(rows) > _MOST_ROWS else [*_joined_components(_transposed(rows))]


def _transposed(rows: Sequence[TableRow]) -> Sequence[TableRow]:
    """Transpose a row of names with rows x, y and z under it. Other tables are unchanged."""
    firsts = [
        text_of(cells[0])[:1].lower() if len(cells) > 4 and all(map(is_number, cells[1:4])) else "" for _, cells in rows
    ]
    for at in (at for at in range(1, len(rows)) if firsts[at : at + 3] == [*"xyz"]):
        if all(re.fullmatch(r"[xyz](\W.*|_.*)?", text_of(cells[0]), re.IGNORECASE) for _, cells in rows[at : at + 3]):
            columns = enumerate(zip(*(cells for _, cells in rows[at - 1 : at + 3]), strict=False), 1)
            return [*rows[: at - 1], *((f"{rows[at][0]}, column {i}", own) for i, own in columns), *rows[at + 3 :]]
    return rows


def _component(cells: Sequence[Cell]) -> tuple[str, str, str] | None:
    """The point's name, the axis, and the number with its unit."""
    texts = [
        text for cell in cells if (text := text_of(cell) if isinstance(cell, str) else repr(cell) * (cell is not None))
    ]
    if (
        len(texts) < 2
        or not is_number(texts[1])
        or any(map(is_number, texts[2:]))
        or not (found := COMPONENT.fullmatch(texts[0]))
    ):
        return None
    return found[1], (found[2] or found[3]).lower(), texts[1] + (texts[2] if texts[2:] and unit_of(texts[2]) else "")


def _joined_components(rows: Sequence[TableRow]) -> Iterator[TableRow]:
    parts, at = [_component(cells) or ("", "", "") for _, cells in rows], 0
    while at < len(rows):
        names, axes, _ = zip(*(own := parts[at : at + 3]), strict=True)
        is_point = len(set(names)) == 1 and sorted(axes) == [*"xyz"]
        yield (rows[at][0], [names[0], *(value for *_, value in sorted(own))]) if is_point else rows[at]
        at += 3 if is_point else 1
