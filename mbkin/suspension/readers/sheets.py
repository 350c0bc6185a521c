"""Which of a workbook's sheets are read, and by which reader."""

from collections.abc import Sequence
from pathlib import Path

from mbkin.errors import InputError, listing, unknown_name
from mbkin.io.workbooks import Cell, read_xlsx
from mbkin.suspension.collector import Collector
from mbkin.suspension.names import place_named, place_titled, words
from mbkin.suspension.readers import lotus, optimumk
from mbkin.suspension.readers.cells import TableRow, is_number, text_of
from mbkin.suspension.readers.compliance import SHEETS
from mbkin.suspension.readers.settings import is_setting
from mbkin.suspension.readers.tables import read_table
from mbkin.suspension.recognition.roles import may_be_hardpoint
from mbkin.suspension.recognition.vocabulary import meaning_of

_OF_SETTINGS = {"settings", "setup", "options", "parameters", "config", "vehicle", "car"}


def read_workbook(path: Path, only: str | None, collector: Collector) -> None:
    cells = read_xlsx(path)
    for title in [title for title in cells if title.strip().lower() in SHEETS and title != only and len(cells) > 1]:
        del cells[title]
        collector.ignore(
            f"sheet {title!r} as hardpoints", "it is for 'mbkin kc', --compliance FILE and .compliant(FILE)"
        )
    if only is not None and only not in cells:
        raise InputError(f"{path}: {unknown_name('sheet', only, cells)}")
    sheets: dict[str, list[TableRow]] = {
        title: [(f"sheet {title!r}, row {number}", row) for number, row in enumerate(rows, 1)]
        for title, rows in cells.items()
    }
    chosen = {title: rows for title, rows in sheets.items() if only in (None, title)}
    if listings := [
        lines for rows in chosen.values() if lotus.is_listing("\n".join(dict(lines := _as_lines(rows)).values()))
    ]:
        for lines in listings:
            lotus.read_listing(lines, collector)
        return
    if not any(map(optimumk.is_sheet, cells.values())):
        _read_tables(chosen, collector)
        return
    for title, rows in sheets.items():
        if only in (None, title) or not optimumk.is_sheet(cells[title]):
            optimumk.read_sheet(rows, collector, place_titled(title))


def _as_lines(rows: Sequence[TableRow]) -> list[tuple[str, str]]:
    """A text listing that was pasted in, with a word in each cell or a line in one."""
    return [
        (where, " ".join(repr(c) if isinstance(c, float) else text_of(c) for c in cells if c is not None))
        for where, cells in rows
    ]


def _read_tables(sheets: dict[str, list[TableRow]], collector: Collector) -> None:
    """Read only sheets of points or settings: one of targets or results may give a camber that is not the car's."""
    with_points = [title for title, rows in sheets.items() if _has_points(rows, collector)]
    for title, rows in sheets.items():
        if title in with_points or not with_points or place_named(title) or _OF_SETTINGS & set(words(title)):
            read_table(rows, collector, place_titled(title))
        elif labels := _setting_labels(rows):
            problem = f"it has no hardpoints, so it is not read. To use its {listing(labels)}, name it Settings"
            collector.ignore_with_warning(f"sheet {title!r}", problem)
        elif rows:
            collector.ignore(f"sheet {title!r}", "it has no hardpoints")


def _has_points(rows: Sequence[TableRow], collector: Collector) -> bool:
    for _, cells in rows:
        labels = [text for cell in cells if (text := text_of(cell)) and not is_number(cell)]
        if any(map(is_number, cells)) and any(
            collector.recognise(label) or _is_point_row(label, cells) for label in labels[:6]
        ):
            return True
    return False


def _is_point_row(label: str, cells: Sequence[Cell]) -> bool:
    return (
        may_be_hardpoint(label)
        and not is_setting(label)
        and len(meaning_of(label).terms) > 1
        and sum(map(is_number, cells)) >= 3
    )


def _setting_labels(rows: Sequence[TableRow]) -> list[str]:
    """The names of the rows that look like a setting: a name and one value, with perhaps a corner or a unit."""
    filled = ([text for cell in cells if (text := text_of(cell)) and not place_named(text)] for _, cells in rows)
    pairs = (texts for texts in filled if len(texts) > 1 and sum(map(is_number, texts)) < 2)
    return [*dict.fromkeys(label for label, *_ in pairs if is_setting(label))]
