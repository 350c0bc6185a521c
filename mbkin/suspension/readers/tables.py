"""Read a free-form hardpoint table: a row for each point, among titles, headers and settings."""

import re
from collections.abc import Sequence

from mbkin.io.workbooks import Cell
from mbkin.suspension.hardpoints import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, place_titled, unit_named, words
from mbkin.suspension.readers.cells import CellReader, TableRow, is_number, is_setting, text_of, unit_of
from mbkin.suspension.readers.headers import XyzColumns, bare_order, blocks_of

_NAME_HEADS = {"point", "points", "name", "hardpoint", "hardpoints", "label"}
_PLACE_HEADS = {"corner", "side", "axle"}
_EVERYWHERE = ("both", "all", "center", "centre", "single", "-")
_UNIT_IN_WORDS = re.compile(r"\bunits?\b\W*(?:in )?(\w+)|\b(?:dimensions|coordinates|values)(?: are)? in (\w+)", re.I)
_UNIT_IN_BRACKETS = re.compile(r"([^,]*?)[(\[](\w+)[)\]]")
_OF_ALL_POINTS = {*_NAME_HEADS, "coordinates", "dimensions", "geometry", "suspension", "pickups", "positions"}


def read_table(
    rows: Sequence[TableRow], collector: Collector, place: Place = ANYWHERE, decimal_comma: bool = False
) -> None:
    numbers = CellReader((cell for _, cells in rows for cell in cells), collector, decimal_comma)
    table = _TableReader(collector, numbers, place)
    for where, cells in _expand_rear(rows):
        if any(map(text_of, cells)):
            table.read(where, cells)


def _expand_rear(rows: Sequence[TableRow]) -> list[TableRow]:
    """Replace R by "rear" in each column that also has F, where it cannot mean right."""
    axles = {column for _, cells in rows for column, cell in enumerate(cells) if cell in ("F", "f")}
    return [
        (where, ["rear" if column in axles and cell in ("R", "r") else cell for column, cell in enumerate(cells)])
        for where, cells in rows
    ]


def _units_in(remark: str, is_title: bool) -> list[str | None]:
    """The units that a remark gives for all the points. "Rim (in)" below them applies only to itself."""
    bracketed = [
        unit
        for subject, unit in _UNIT_IN_BRACKETS.findall(remark)
        if is_title or not words(subject) or place_named(subject) or _OF_ALL_POINTS & set(words(subject))
    ]
    return [*map(unit_named, [*map("".join, _UNIT_IN_WORDS.findall(remark)), *bracketed])]


class _TableReader:
    def __init__(self, collector: Collector, numbers: CellReader, place: Place) -> None:
        self.collector, self.numbers = collector, numbers
        self.sheet = self.section = place
        self.corner = ANYWHERE  # the last one named in the corner column, whose cells are often merged
        self.blocks: list[XyzColumns] = []
        self.heads: list[str] = []
        self.order: tuple[int, ...] = ()  # of x, y and z among a row's numbers, where no columns are marked
        self.title: list[str] = []

    def read(self, where: str, cells: Sequence[Cell]) -> None:
        texts, above, self.title = [text_of(cell) for cell in cells], self.title, []
        is_comment = next(filter(None, texts)).startswith(("#", "//"))
        may_be_header = not any(map(is_number, texts))
        if may_be_header and (blocks := blocks_of(texts, above, where, self.collector)):
            self.blocks, self.heads, self.corner = blocks, texts, ANYWHERE
        elif may_be_header and (order := bare_order(texts, where, self.collector)):
            self.blocks, self.heads, self.order = [], [], order
        elif is_comment or not self._data(where, cells, texts):
            self._other(where, texts, is_comment)
            self.title = texts

    def _label(self, texts: list[str]) -> int | None:
        """The column of the row's name: the first that holds a known name, or else the one so headed."""
        free = [i for i, text in enumerate(texts) if text and not is_number(text) and not place_named(text)]
        headed = [i for i, head in enumerate(self.heads[: len(texts)]) if _NAME_HEADS & set(words(head)) and texts[i]]
        leading = [i for i in free[:3] if not headed or i < min(headed)]
        known = (i for i in (*headed, *leading) if self.collector.recognise(texts[i]) or is_setting(texts[i]))
        return next(known, next(iter([i for i in headed if i in free] or headed or free), None))

    def _place(self, texts: list[str], where: str, is_known: bool) -> Place:
        columns = [i for i, head in enumerate(self.heads[: len(texts)]) if head.casefold() in _PLACE_HEADS and texts[i]]
        first_number = min((min(block.columns) for block in self.blocks), default=2)
        place = ANYWHERE
        for column, text in enumerate(texts):
            if is_known and column in columns and not place_named(text) and text.casefold() not in _EVERYWHERE:
                choices = "FL, FR, RL, RR, front, rear, left or right"
                raise self.collector.error(where, f"{text!r} is no corner. Use {choices}.")
            if column in columns or column < first_number:
                place = place.within(place_named(text) or ANYWHERE)
        if columns or any(place):
            self.corner = place
        return place

    def _data(self, where: str, cells: Sequence[Cell], texts: list[str]) -> bool:
        if (column := self._label(texts)) is None:
            return False
        label = texts[column]
        if is_setting(label):
            self._setting(where, column, cells, self._place(texts, where, False).within(self.section))
            return True
        is_known, taken = self.collector.recognise(label) is not None, False
        for block in self.blocks or self._unheaded(where, column, texts, is_known):
            values = [cells[i] if i < len(cells) else None for i in block.columns]
            if not any(map(text_of, values)) or not (is_known or all(map(is_number, values))):
                continue
            self._place(texts, where, is_known)
            self._check_rest(where, label, texts)
            self.numbers.point(label, values, where, block.place.within(self.corner).within(self.section))
            taken = True
        if is_known and not taken:
            self._place(texts, where, is_known)
            self.collector.ignore(where, f"{label}, left blank")
        return taken or is_known

    def _setting(self, where: str, column: int, cells: Sequence[Cell], place: Place) -> None:
        label = text_of(cells[column])
        if len(self.blocks) > 1 and sum(map(is_number, cells[column + 1 :])) > 1:
            for block in self.blocks:
                own = cells[min(block.columns) : max(block.columns) + 1]
                self.numbers.setting(label, own, where, block.place.within(place))
            return
        # The value stands in a column of coordinates. Whatever is past those is a remark, unless it is a unit.
        columns = [i for block in self.blocks for i in block.columns] or [column, len(cells)]
        start, end = min(column + 1, *columns), max(columns) + 1
        values = [cell for i, cell in enumerate(cells[start:end], start) if i != column]
        if any(map(text_of, values)):
            values += [cell for cell in cells[end:] if unit_of(text_of(cell))]
        elif self.order and not self.blocks and column >= len(self.order):
            values = [cell for cell in cells[:column] if not place_named(text_of(cell))]
        elif column >= end:
            values = [*cells[column + 1 :]]
        if not self.numbers.setting(label, values, where, place):
            self.collector.ignore(where, f"{label}, {', '.join(filter(None, map(text_of, values))) or 'left blank'}")

    def _unheaded(self, where: str, start: int, texts: list[str], is_known: bool) -> list[XyzColumns]:
        columns = [i for i, text in enumerate(texts) if is_number(text)]
        columns = [i for i in columns if i > start] or columns
        if len(columns) != 3 and is_known and columns:
            raise self.collector.error(
                where, f"{texts[start]!r} has {len(columns)} numbers, not 3. Add a header row that marks x, y and z."
            )
        return [XyzColumns(tuple(columns[i] for i in self.order or range(3)))] if len(columns) == 3 else []

    def _check_rest(self, where: str, label: str, texts: list[str]) -> None:
        """The cells beside a point's coordinates: its unit, or numbers that show that the columns have slipped."""
        for column, text in enumerate(texts):
            head = self.heads[column] if column < len(self.heads) else ""
            if text and words(head) in (["unit"], ["units"]):
                self.numbers.setting("units", [text], where, ANYWHERE)
            if self.heads and column >= len(self.heads) and is_number(text):
                raise self.collector.error(
                    where,
                    f"{label!r} has more numbers than the header has columns. "
                    "With decimal commas, separate the columns by semicolons.",
                )

    def _other(self, where: str, texts: list[str], is_comment: bool) -> None:
        """A title, a section's heading, a row of units or a remark."""
        filled = [text for text in texts if text]
        line = ", ".join(filled)
        units = [unit_named(text) for text in filled]
        if len(filled) < 3:
            is_title = len(filled) == 1 and not self.heads and not self.collector.found.entries
            units = [] if any(map(is_number, filled)) else _units_in(line[:500], is_title)
        elif not all(units):
            units = []
        for unit in filter(None, units):
            self.collector.state("units", unit, where)

        # Among the points, only a bare "Rear" starts a section: "Rear pivots" does not.
        place = (place_named(line) or ANYWHERE) if self.collector.found.entries else place_titled(line)
        if len(filled) == 1 and not is_comment and any(place):
            self.section, self.corner = place.within(Place(self.section.position)).within(self.sheet), ANYWHERE
            self.collector.found.notes.append(f"The rows after {where} are taken as {self.section}: {line:.50}")
        else:
            self.collector.ignore(where, line)
