"""Parse a table's cells as numbers with units, points and settings."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from mbkin.io.workbooks import Cell
from mbkin.model.wheels import spelt_axes
from mbkin.suspension.collector import Collector
from mbkin.suspension.entries import LENGTH_SETTINGS
from mbkin.suspension.names import ANYWHERE, Place, place_named, unit_named, words
from mbkin.suspension.readers.settings import (
    ANGLES,
    SCALED_ANGLES,
    SHARES,
    TEXTS,
    carrier_setting,
    setting_named,
    tyre_radius,
    unit_of,
)

TableRow = tuple[str, Sequence[Cell]]  # where it is, and its cells

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+))(e[+-]?\d+)?\s*([a-z\"°%]*)", re.IGNORECASE)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_AXIS_IN_WORDS = re.compile(r"\b([xyz]) (?:is |positive |points |to |the )*(forward|back|rear|left|right|up|down)")


def text_of(cell: Cell) -> str:
    """A cell's text, without padding and invisible marks."""
    if not isinstance(cell, str):
        return "" if cell is None else f"{cell:g}"
    if cell.isascii():
        return cell.strip()
    return re.sub("[\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", cell)).strip()


@lru_cache(maxsize=64)  # a row's cells are asked about several times
def _parts(cell: Cell) -> re.Match[str] | None:
    if (
        isinstance(cell, str)
        and len(cell) < 60
        and (found := _NUMBER.fullmatch(cell))
        and cell.isascii()
        and not found[3]
    ):
        return found
    text = unicodedata.normalize("NFKC", text_of(cell)).lstrip("'")
    text = re.sub("[\u2010-\u2014\u2212]", "-", text)
    found = _NUMBER.fullmatch(re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)) if len(text) < 60 else None
    return found if found and (not found[3] or unit_of(found[3])) else None


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or _parts(cell) is not None


class CellReader:
    """Reads one table's numbers. Whether 1,234 is about one or about a thousand follows from its other numbers."""

    def __init__(self, cells: Iterable[Cell], collector: Collector, decimal_comma: bool = False) -> None:
        self._collector = collector
        digits = [found[1] for cell in cells if isinstance(cell, str) and (found := _parts(cell))]
        plain = [text for text in digits if not _MAYBE_GROUPED.fullmatch(text)]
        self._decimal = {mark for text in plain for mark in ".," if re.fullmatch(rf"[^{mark}]*[{mark}]\d+", text)}
        self._grouping = {mark for text in plain for mark in ".," if re.search(rf"[{mark}]\d{{3}}[.,]", text)}
        if not self._decimal and not self._grouping:
            marks = {text[-4] for text in digits if _MAYBE_GROUPED.fullmatch(text)}
            self._decimal = {"," if decimal_comma and "," in marks else "."}
        self.has_decimal_point = self._decimal == {"."} and "." not in self._grouping

    def read(self, cell: Cell, what: str, where: str) -> tuple[float, str | None]:
        """The number, and the unit written after it."""
        if isinstance(cell, float):
            return cell, None
        if (found := _parts(cell)) is None:
            text = text_of(cell)
            problem = f"is {text!r:.40}, which is not a number" if text else "is empty"
            advice = ". Open and save the workbook, so that its formulas have values." if text[:1] == "=" else ""
            raise self._collector.error(where, f"{what} {problem}{advice}")
        return float(self._plain(found[1], what, where) + (found[2] or "")), unit_of(found[3]) if found[3] else None

    def _plain(self, digits: str, what: str, where: str) -> str:
        if _MAYBE_GROUPED.fullmatch(digits):
            mark = digits[-4]
            if mark in self._grouping and mark not in self._decimal:
                return digits.replace(mark, "")
            if self._decimal != {mark}:
                both = f"{digits.replace(',', '.')} or {digits.replace(mark, '')}"
                raise self._collector.error(
                    where, f"{what} is {digits}, which could be {both}. Use one decimal mark and no thousands mark."
                )
        if digits.count(".") + digits.count(",") < 2:
            return digits.replace(",", ".")
        for group, mark in (".,", ",."):
            if re.fullmatch(rf"[+-]?\d{{1,3}}([{group}]\d{{3}})+([{mark}]\d*)?", digits):
                return digits.replace(group, "").replace(mark, ".")
        raise self._collector.error(where, f"{what} is {digits!r}, which is not a number")

    def point(self, label: str, cells: Sequence[Cell], where: str, place: Place, body: str = "") -> None:
        coordinates = []
        for axis, cell in zip("xyz", cells, strict=True):
            value, unit = self.read(cell, f"{axis} of {label!r}", where)
            if unit and not unit_named(unit):
                raise self._collector.error(where, f"{axis} of {label!r} is in {unit}, which is no length")
            if unit:
                self._collector.state("units", unit, where)
            coordinates.append(value)
        self._collector.point(label, coordinates, where, place, body)

    def setting(self, label: str, cells: Sequence[Cell], where: str, place: Place) -> bool:
        """Take a setting from its label, its value and perhaps its unit. False if the label is of no setting."""
        name, own, unit = setting_named(label)
        filled = [cell for cell in cells if text_of(cell)]
        text, place = text_of(filled[0]) if filled else "", own.within(place)
        if not filled or not (name := name or carrier_setting(label, text)):
            return False
        if name in ("units", "axes"):
            self._collector.state(name, self._stated(name, text, where), where)
            if "rad" in map(unit_of, words(" ".join(map(text_of, filled)))):
                self._collector.setting("angle_unit", "rad", where, ANYWHERE)
        elif name == "angle_unit":
            if unit_of(text) not in ("deg", "rad"):
                raise self._collector.error(where, f"the angle unit {text!r} is neither deg nor rad")
            self._collector.setting(name, str(unit_of(text)), where, place)
        elif name == "position":
            if not (position := (place_named(text) or ANYWHERE).position):
                return False
            self._collector.setting(name, position, where, place)
        elif name in TEXTS:
            self._collector.setting(name, text.casefold(), where, place)
        elif name == "tyre_size":
            if not (radius := tyre_radius(text)):
                return False
            self._collector.setting("unloaded_radius", radius[0], where, place, radius[1])
        elif self._is_unfilled(name, filled, where):
            self._collector.ignore_with_warning(where, f"{label!r} is {text!r:.30}, so it is not used")
        elif any(map(is_number, filled[1:])):
            raise self._collector.error(where, f"{label!r} has several values. Give each its own row and corner.")
        else:
            value, own_unit = self.read(filled[0], repr(label), where)
            beside = unit_of(text_of(filled[1])) if len(filled) > 1 else None
            name, factor = SCALED_ANGLES.get(name, (name, 1.0))
            value = 0.0 + value * factor * (self._toe_sign(filled[1:], where) if name == "toe" and factor > 0 else 1)
            unit = own_unit or beside or unit
            if name in SHARES and own.position:  # it is the whole car's, and is kept as the front's share
                whole = 100.0 if unit or value > 1 else 1.0
                value, place = (value if own.position == "front" else whole - value) / whole, ANYWHERE
                unit = None if unit == "%" else unit
            self._collector.setting(name, value, where, place, unit)
        return True

    def _toe_sign(self, remarks: Sequence[Cell], where: str) -> float:
        said = [words(text_of(cell)) for cell in remarks]
        if any(own in (["out"], ["toe", "out"]) for own in said):
            return -1.0
        if any("out" in own for own in said):
            self._collector.found.warn(
                "the toe is taken as toe-in, though a remark says 'out'. If not, give --toe", where
            )
        return 1.0

    def _is_unfilled(self, name: str, filled: Sequence[Cell], where: str) -> bool:
        """Whether a setting is a placeholder, such as TBD, a tyre code or a zero length. A mistyped angle is not."""
        text = text_of(filled[0])
        if text.startswith("=") or any(map(is_number, filled[1:])):
            return False
        if is_number(filled[0]):
            return name in LENGTH_SETTINGS and self.read(filled[0], name, where)[0] == 0
        return name not in ANGLES or not re.search(r"\d", text)

    def _stated(self, what: str, text: str, where: str) -> str:
        if what == "units":
            named = {unit_named(part) for part in re.split(r"[,;]| and ", text)} - {None}  # as in "mm, deg"
            if (unit := named.pop() if len(named) == 1 else None) is None:
                raise self._collector.error(where, f"the length unit {text!r} is not one of mm, cm, m and in")
            return unit
        ways = dict(_AXIS_IN_WORDS.findall(" ".join(words(text))))
        if len(ways) == 3 and "-" not in text and "neg" not in text.casefold():
            text = "".join(ways[axis].replace("rear", "back")[0] for axis in "xyz")
        try:
            return spelt_axes(text)
        except ValueError as error:
            raise self._collector.error(where, str(error)) from None
