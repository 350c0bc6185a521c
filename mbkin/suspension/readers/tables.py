"""A team's table: a row for each point, among titles, headers, empty rows and settings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mbkin.suspension.hardpoints import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, place_titled, unit_named, words
from mbkin.suspension.readers.cells import Numbers, Row, is_number, is_setting, text_of
from mbkin.workbooks import Cell

_NAME_HEADS = {"point", "points", "name", "hardpoint", "hardpoints", "label"}
_PLACE_HEADS = {"corner", "side", "axle"}
_AXIS_FILLERS = {"loc", "location", "pos", "position", "coord", "coordinate", "value", "global"}
_OTHER_UNITS = {"ft", "feet", "foot", "dm", "um", "μm", "km", "yd", "mil", "thou"}
_UNIT_IN_TITLE = re.compile(
    r"(?:\bunits?\b\W*(?:in )?|\b(?:dimensions|coordinates|values)(?: are)? in |[(\[])(\w+)", re.I
)


class Block(NamedTuple):
    """The columns of x, y and z, and the place that their heading names."""

    columns: tuple[int, ...]
    place: Place = ANYWHERE


def read_table(rows: Sequence[Row], collector: Collector, place: Place = ANYWHERE, decimal_comma: bool = False) -> None:
    table = _Table(collector, Numbers((cell for _, cells in rows for cell in cells), collector, decimal_comma), place)
    for where, cells in rows:
        if any(map(text_of, cells)):
            table.read(where, cells)


class _Table:
    def __init__(self, collector: Collector, numbers: Numbers, place: Place) -> None:
        self.collector, self.numbers = collector, numbers
        self.sheet = self.section = place
        self.corner = ANYWHERE  # the last one named in the corner column, whose cells are often merged
        self.blocks: list[Block] = []
        self.heads: list[str] = []
        self.above: list[str] = []

    def read(self, where: str, cells: Sequence[Cell]) -> None:
        texts = [text_of(cell) for cell in cells]
        is_comment = next(filter(None, texts)).startswith(("#", "//")) and not self._header(where, texts)
        if is_comment or not (self._header(where, texts) or self._data(where, cells, texts)):
            self._other(where, texts, is_comment)
        self.above = texts

    def _header(self, where: str, texts: list[str]) -> bool:
        found: dict[str, list[int]] = {"x": [], "y": [], "z": []}
        for column, text in enumerate(texts):
            if len(axes := [word for word in words(text) if word in found]) == 1:
                found[axes[0]].append(column)
        if not all(found.values()) or any(map(is_number, texts)):
            return False
        triples = list(zip(*found.values(), strict=False))
        starts = [0, *(max(columns) + 1 for columns in triples)]
        blocks = [self._block(where, texts, columns, start) for columns, start in zip(triples, starts, strict=False)]
        if len({block.place for block in blocks}) < len(blocks):
            raise self.collector.error(
                where, "there are several sets of x, y and z columns. Head each with its corner or side, or keep one."
            )
        self.blocks, self.heads, self.corner = blocks, texts, ANYWHERE
        return True

    def _block(self, where: str, texts: list[str], columns: tuple[int, ...], start: int) -> Block:
        place = ANYWHERE
        for word in (word for column in columns for word in words(texts[column])):
            if word in _OTHER_UNITS:
                raise self.collector.error(where, f"the length unit {word!r} is not one of mm, cm, m and in")
            if unit := unit_named(word):
                self.collector.state("units", unit, where)
            place = place.within(place_named(word) or ANYWHERE) if word not in _AXIS_FILLERS else place
        if any("forward" in text.lower() or "positive" in text.lower() or "+" in text for text in texts):
            place = ANYWHERE  # "y (+ left)" tells the axis, not the side
        for text in self.above[start : max(columns) + 1]:
            place = place.within(place_named(text) or ANYWHERE)
        return Block(columns, place)

    def _label(self, texts: list[str]) -> int | None:
        """The column of the row's name: the one so headed, or else the first that holds a name we know."""
        free = [i for i, text in enumerate(texts) if text and not is_number(text) and not place_named(text)]
        headed = [i for i, head in enumerate(self.heads) if _NAME_HEADS & set(words(head)) and i in free]
        free = headed or free[:3]
        known = (i for i in free if self.collector.recognise(texts[i]) or is_setting(texts[i]))
        numbered = (i for i, head in enumerate(self.heads[: len(texts)]) if _NAME_HEADS & set(words(head)) and texts[i])
        return next(known, free[0] if free else next(numbered, None))

    def _place(self, texts: list[str], where: str) -> Place:
        columns = [i for i, head in enumerate(self.heads[: len(texts)]) if head.casefold() in _PLACE_HEADS and texts[i]]
        place = ANYWHERE
        for column, text in enumerate(texts):
            if column in columns and not place_named(text) and text.casefold() not in ("both", "all", "center", "-"):
                raise self.collector.error(
                    where, f"{text!r} is no corner. Use FL, FR, RL, RR, front, rear, left or right."
                )
            if column in columns or column < min((min(block.columns) for block in self.blocks), default=2):
                place = place.within(place_named(text) or ANYWHERE)
        if columns or any(place):
            self.corner = place
        return place

    def _data(self, where: str, cells: Sequence[Cell], texts: list[str]) -> bool:
        if (column := self._label(texts)) is None:
            return False
        label = texts[column]
        if is_setting(label):
            place = self._place(texts, where).within(self.section)
            return self._setting(where, label, cells[column + 1 :], cells, place)
        is_known, taken = self.collector.recognise(label) is not None, False
        for block in self.blocks or self._unheaded(where, label, texts, is_known):
            values = [cells[i] if i < len(cells) else None for i in block.columns]
            if not any(map(text_of, values)) or not (is_known or all(map(is_number, values))):
                continue
            self._place(texts, where)
            self._check_rest(where, label, texts)
            self.numbers.point(label, values, where, block.place.within(self.corner).within(self.section))
            taken = True
        return taken

    def _setting(self, where: str, label: str, after: Sequence[Cell], cells: Sequence[Cell], place: Place) -> bool:
        if len(self.blocks) > 1 and sum(map(is_number, after)) > 1:
            for block in self.blocks:
                own = cells[min(block.columns) : max(block.columns) + 1]
                self.numbers.setting(label, own, where, block.place.within(place))
            return True
        last = max((max(block.columns) for block in self.blocks), default=len(cells))
        # Whatever is past the coordinates is a remark, unless the name itself is there.
        return self.numbers.setting(label, after[: max(0, last + 1 - len(cells) + len(after))] or after, where, place)

    def _unheaded(self, where: str, label: str, texts: list[str], is_known: bool) -> list[Block]:
        start = texts.index(label)
        columns = [i for i, text in enumerate(texts) if is_number(text)]
        columns = [i for i in columns if i > start] or columns
        if len(columns) != 3 and is_known and columns:
            raise self.collector.error(
                where, f"{label!r} has {len(columns)} numbers, not 3. Add a header row that marks x, y and z."
            )
        return [Block(tuple(columns))] if len(columns) == 3 else []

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
        units = [unit_named(text) for text in filled] if len(filled) >= 3 else [None]
        if not all(units):
            units = [unit_named(word) for word in _UNIT_IN_TITLE.findall(line)] if len(filled) < 3 else []
        for unit in filter(None, units):
            self.collector.state("units", unit, where)
        if len(filled) == 1 and not is_comment and not self.collector.recognise(line):
            # Among the points, only a bare "Rear" starts a section: "Rear pivots" does not.
            place = (place_named(line) or ANYWHERE) if self.collector.found.entries else place_titled(line)
            if any(place):
                self.section, self.corner = place.within(Place(self.section.position)).within(self.sheet), ANYWHERE
                self.collector.found.notes.append(f"The rows after {where} are taken as {self.section}: {line:.50}")
                return
        self.collector.ignore(where, line)
