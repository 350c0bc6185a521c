"""Read a free-form hardpoint table: a row for each point, among titles, headers and settings."""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import takewhile
from string import digits

from mbkin.io.workbooks import Cell
from mbkin.suspension.collector import Collector
from mbkin.suspension.entries import Entry
from mbkin.suspension.names import ANYWHERE, PLACES, Place, place_named, place_titled, unit_named, words
from mbkin.suspension.readers.cells import CellReader, TableRow, is_number, text_of
from mbkin.suspension.readers.headers import XyzColumns, bare_order, blocks_of, may_be_header
from mbkin.suspension.readers.name_columns import NAME_HEADS, Labels, unheaded_names, with_names
from mbkin.suspension.readers.reshaping import reshaped
from mbkin.suspension.readers.settings import carrier_setting, is_setting, unit_of
from mbkin.suspension.recognition.vocabulary import meaning_of

_PLACE_HEADS = {"corner", "side", "axle"}
_BODY_HEADS = {
    *("body", "bodies", "part", "parts", "component", "attached"),
    *("attachment", "carrier", "on", "parent", "mount"),
}
_EVERYWHERE = ("both", "all", "center", "centre", "single", "-", "left/right", "symmetric", "mirrored")
_UNIT_IN_WORDS = re.compile(r"\bunits?\b\W*(?:in )?(\w+)|\b(?:dimensions|coordinates|values)(?: are)? in (\w+)", re.I)
_UNIT_IN_BRACKETS = re.compile(r"([^,]*?)[(\[](\w+)[)\]]")
_OF_ALL_POINTS = {*NAME_HEADS, "coordinates", "dimensions", "geometry", "suspension", "pickups", "positions"}
_PLAIN_ROW = re.compile(r"[A-Za-z][\w ]*\d(\n-?\d{1,9}(\.\d+)?){3}", re.ASCII)
_SAMPLE, _MOST_HEADERS = 200, 200  # rows by which names are found, and how often


def read_table(rows: Sequence[TableRow], collector: Collector, place: Place = ANYWHERE, delimiter: str = "") -> None:
    """`delimiter` is that of a text file."""
    rows = reshaped(rows)
    cells = (cell for index, (_, own) in enumerate(rows) if index < _SAMPLE or not _is_plain(own) for cell in own)
    numbers = CellReader(cells, collector, decimal_comma=delimiter == ";")
    _TableReader(_expand_rear(rows), collector, numbers, place, delimiter == ",").read()
    collector.design = ""


def _is_plain(cells: Sequence[Cell]) -> bool:
    """Whether a row is a numbered name and three numbers that need no care, as a long list of points has."""
    return len(cells) == 4 and _PLAIN_ROW.fullmatch("\n".join(map(str, cells))) is not None


def _expand_rear(rows: Sequence[TableRow]) -> Sequence[TableRow]:
    """Replace R by "rear" in each column that also has F, where it cannot mean right."""
    axles = {column for _, cells in rows for column, cell in enumerate(cells) if cell in ("F", "f")}
    if not axles:
        return rows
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
    def __init__(
        self, rows: Sequence[TableRow], collector: Collector, numbers: CellReader, place: Place, has_commas: bool
    ) -> None:
        self.rows, self.collector, self.numbers, self.has_commas = rows, collector, numbers, has_commas
        self.texts = [[*map(text_of, cells)] for _, cells in rows]
        self.sheet = self.section = place
        self.order: tuple[int, ...] = ()  # of x, y and z among a row's numbers, where no columns are marked
        self.headers = 0
        self._start([], [], 0)

    def _start(self, blocks: list[XyzColumns], heads: list[str], first: int) -> None:
        """Under a new header, whose rows begin at the `first`."""
        self.headers += 1
        if self.headers > _MOST_HEADERS:
            raise self.collector.error(
                self.rows[first - 1][0], f"there are more headers than the limit of {_MOST_HEADERS}"
            )
        sample = [*takewhile(lambda texts: not may_be_header(texts), self.texts[first : first + _SAMPLE])]
        self.blocks, self.heads = [*with_names(blocks, heads, sample, self.collector)], heads
        self.labels = [Labels(block.names) for block in self.blocks] or [
            Labels(unheaded_names(heads, sample, self.collector))
        ]
        self.place_columns = [i for i, head in enumerate(heads) if head.casefold() in _PLACE_HEADS]
        self.body_columns = [i for i, head in enumerate(heads) if _BODY_HEADS & set(words(head))]
        self.unit_columns = [i for i, head in enumerate(heads) if words(head) in (["unit"], ["units"])]
        self.width = max((i + 1 for i, head in enumerate(heads) if head), default=0)
        self.value_heads: dict[int, str] = {}  # of a table of settings, with a column for each axle or corner
        self.corner, self.design = ANYWHERE, ""  # the last named in the corner column, whose cells are often merged
        self.is_plain = self.labels[0].columns == (0,) and (
            [block[:2] for block in self.blocks] == [((1, 2, 3), ANYWHERE)] or not (self.blocks or self.order)
        )
        self.collector.mark_break()

    def read(self) -> None:
        title: list[str] = []
        for index, ((where, cells), texts) in enumerate(zip(self.rows, self.texts, strict=True)):
            if index > _SAMPLE and self._is_other_point(texts):
                point, place = tuple(map(float, texts[1:])), self.corner.within(self.section)
                self.collector.other_points.append(Entry(texts[0], place, point, texts[0], where))
                continue
            if not any(texts):
                self.collector.mark_break()
                continue
            above, title = title, []
            is_comment, is_header = next(filter(None, texts)).startswith(("#", "//")), may_be_header(texts)
            if is_header and (blocks := blocks_of(texts, above, where, self.collector)):
                self._start(blocks, texts, index + 1)
            elif is_header and (order := bare_order(texts, where, self.collector)):
                self.order = order
                self._start([], [], index + 1)
            elif is_comment or not self._data(where, cells, texts):
                self._other(where, texts, is_comment)
                title = texts

    def _is_other_point(self, texts: list[str]) -> bool:
        """Whether a row is a point whose name says nothing, among too many for the geometry to place them."""
        is_plain = self.is_plain and self.numbers.has_decimal_point and _is_plain(texts)
        return is_plain and not meaning_of(texts[0].rstrip(digits)).terms and not self.collector.mapped(texts[0])

    def _place(self, texts: list[str], labels: Labels) -> Place:
        """The row's corner, from its column or from a cell before the numbers. Any other word there names a design."""
        first_number = min((min(block.columns) for block in self.blocks), default=2)
        place, own = ANYWHERE, [i for i in self.place_columns if i < len(texts) and texts[i]]
        for column, text in enumerate(texts[: max([first_number, *(i + 1 for i in own)])]):
            if column in own and not place_named(text) and text.casefold() not in _EVERYWHERE:
                self.design = text
                place = reduce(
                    Place.within, (PLACES.get(word, ANYWHERE) for word in words(text) if len(word) > 1), place
                )
            elif column in own or (column < first_number and column not in labels.columns):
                place, self.design = place.within(place_named(text) or ANYWHERE), "" if column in own else self.design
        if own or any(place):
            self.corner = place
        return place

    def _data(self, where: str, cells: Sequence[Cell], texts: list[str]) -> bool:
        """Read a row of points or a setting, and say whether it is one."""
        names = [labels.of(texts) for labels in self.labels]
        if (column := self._setting_column(texts, names[0])) is not None:
            place = self._place(texts, self.labels[0])
            self.collector.design = self.design if any(place) else ""
            self._setting(where, column, cells, place.within(self.section))
            return True
        blocks = self.blocks or self._unheaded(where, names[0], texts)
        taken = [self._point(where, cells, texts, *parts) for parts in zip(blocks, names, self.labels, strict=False)]
        if any(taken):
            self._check_rest(where, names[0], texts)
        elif names[0] and self.collector.recognise(names[0]):
            self._place(texts, self.labels[0])
            self.collector.ignore(where, f"{names[0]}, left blank")
            return True
        return any(taken)

    def _point(
        self, where: str, cells: Sequence[Cell], texts: list[str], block: XyzColumns, label: str, labels: Labels
    ) -> bool:
        values = [cells[i] if i < len(cells) else None for i in block.columns]
        if not label or not (
            all(map(is_number, values)) or (any(map(text_of, values)) and self.collector.recognise(label))
        ):
            return False
        if len(filled := [*filter(None, map(text_of, values))]) == 1:
            self.collector.ignore_with_warning(
                where, f"{label!r} is {filled[0]!r:.30} and not three numbers, so it is not used"
            )
            return True
        self._place(texts, labels)
        self.collector.design = self.design or block.design
        body = ", ".join(texts[i] for i in self.body_columns if i < len(texts) and i not in labels.columns)
        label = label if self.collector.recognise(label) else f"{label} {block.end}".strip()
        self.numbers.point(label, values, where, block.place.within(self.corner).within(self.section), body)
        return True

    def _setting_column(self, texts: list[str], name: str) -> int | None:
        """A setting's label may stand in any of the first columns, in a row that is no point's."""
        if name and is_setting(name) and name in texts:
            return texts.index(name)
        if sum(map(is_number, texts[: self.width or None])) > 2:
            return None
        free = [
            i
            for i, text in enumerate(texts[: self.width or None])
            if text and not is_number(text) and not place_named(text)
        ][:3]
        if len(free) > 1 and not any(map(is_number, texts)) and carrier_setting(texts[free[0]], texts[free[1]]):
            return free[0]
        return (
            None if name and self.collector.recognise(name) else next((i for i in free if is_setting(texts[i])), None)
        )

    def _setting(self, where: str, column: int, cells: Sequence[Cell], place: Place) -> None:
        label = text_of(cells[column])
        if by_place := [
            (place_named(text), i) for i, text in self.value_heads.items() if i < len(cells) and is_number(cells[i])
        ]:
            for own, i in by_place:
                self.numbers.setting(label, cells[i : i + 1], where, own or ANYWHERE)
            return
        if len(self.blocks) > 1 and sum(map(is_number, cells[column + 1 :])) > 1:
            for block in self.blocks:
                self.numbers.setting(
                    label, cells[min(block.columns) : max(block.columns) + 1], where, block.place.within(place)
                )
            return
        # The value stands in a column of coordinates. Whatever is past those is a remark, unless it is a unit.
        columns = [i for block in self.blocks for i in block.columns] or [column, len(cells)]
        start, end = min(column + 1, *columns), max(columns) + 1
        values = [cell for i, cell in enumerate(cells[start:end], start) if i != column]
        if any(map(text_of, values)):
            values += [cell for cell in cells[end:] if unit_of(text_of(cell)) or "out" in words(text_of(cell))]
        elif self.order and not self.blocks and column >= len(self.order):
            values = [cell for cell in cells[:column] if not place_named(text_of(cell))]
        elif column >= end:
            values = [*cells[column + 1 :]]
        if not self.numbers.setting(label, values, where, place):
            self.collector.ignore(where, f"{label}, {', '.join(filter(None, map(text_of, values))) or 'left blank'}")

    def _unheaded(self, where: str, name: str, texts: list[str]) -> list[XyzColumns]:
        start = self.labels[0].columns[-1] if name else 0
        columns = [i for i, text in enumerate(texts) if is_number(text)]
        columns = [i for i in columns if i > start] or columns
        if len(columns) > 3 and not all(texts[columns[2] : columns[3]]):  # the others are in a side panel
            columns = columns[:3]
        if len(columns) == 1 and self.collector.recognise(name):
            return [XyzColumns((columns[0], len(texts), len(texts)))]
        if len(columns) != 3 and columns and self.collector.recognise(name):
            raise self.collector.error(
                where, f"{name!r} has {len(columns)} numbers, not 3. Add a header row that marks x, y and z."
            )
        return [XyzColumns(tuple(columns[i] for i in self.order or range(3)))] if len(columns) == 3 else []

    def _check_rest(self, where: str, label: str, texts: list[str]) -> None:
        """The cells beside a point's coordinates: its unit, a side panel, or numbers that show the columns to slip."""
        for column in self.unit_columns:
            self.numbers.setting("units", texts[column : column + 1], where, ANYWHERE)
        beyond = texts[self.width :] if self.heads else []
        if self.has_commas and len(texts) > len(self.heads) and beyond and beyond[0].isdecimal():
            raise self.collector.error(
                where,
                f"{label!r} has more numbers than the header has columns. "
                "With decimal commas, separate the columns by semicolons.",
            )
        if any(beyond) and self.labels[0].columns[-1] < self.width:
            self.collector.ignore(where, ", ".join(filter(None, beyond)))

    def _other(self, where: str, texts: list[str], is_comment: bool) -> None:
        """A title, a section's heading, a row of units or a remark."""
        filled = [text for text in texts if text]
        line = ", ".join(filled)
        units = [unit_named(text) for text in filled]
        if len(places := {i: text for i, text in enumerate(texts) if place_named(text)}) > 1:
            self.value_heads = places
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
