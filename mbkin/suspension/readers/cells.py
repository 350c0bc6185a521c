"""Parse a table's cells as numbers with units, points and settings."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from mbkin.io.workbooks import Cell
from mbkin.model.wheels import spelt_axes
from mbkin.suspension.hardpoints import LENGTH_SETTINGS, Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, unit_named, words

TableRow = tuple[str, Sequence[Cell]]  # where it is, and its cells

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+))(e[+-]?\d+)?\s*([a-z\"°%]*)", re.IGNORECASE)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ANGLE_UNITS = {"deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg", "rad": "rad", "radians": "rad", "%": "%"}
_TEXTS = ("layout", "damper_on", "spring_on", "arb_on", "watt_on", "release", "position")
# These default to zero, so ignoring a mistyped one would give wrong metrics, where any other gives blank ones.
_ANGLES = ("camber", "toe", "toe_out", "pinion_angle")
_NUMBERS = (*LENGTH_SETTINGS, *_ANGLES, "brake_bias", "drive_bias")
_AXIS_IN_WORDS = re.compile(r"\b([xyz]) (?:is |positive |points |to |the )*(forward|back|rear|left|right|up|down)")
_OTHER_NAMES = {
    **dict.fromkeys(("unit", "length_unit", "length_units"), "units"),
    **dict.fromkeys(("loaded_radius", "wheel_radius", "tyre_loaded_radius"), "tyre_radius"),
    **dict.fromkeys(("pushrod_on", "pullrod_on"), "damper_on"),
    **dict.fromkeys(("cog_height", "center_of_gravity_height", "centre_of_gravity_height"), "cg_height"),
    "toe_in": "toe",
    "wheel_base": "wheelbase",
}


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


def unit_of(text: str) -> str | None:
    return unit_named(text) or _ANGLE_UNITS.get(text.strip(" ()[]").casefold())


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

    def read(self, cell: Cell, what: str, where: str) -> tuple[float, str | None]:
        """The number, and the unit written after it."""
        if isinstance(cell, float):
            return cell, None
        text, found = text_of(cell), _parts(cell)
        if found is None:
            problem = f"is {text!r:.40}, which is not a number" if text else "is empty"
            advice = ". Open and save the workbook, so that its formulas have values." if text[:1] == "=" else ""
            raise self._collector.error(where, f"{what} {problem}{advice}")
        return float(self._plain(found[1], what, where) + (found[2] or "")), unit_of(found[3])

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

    def point(self, label: str, cells: Sequence[Cell], where: str, place: Place) -> None:
        coordinates = []
        for axis, cell in zip("xyz", cells, strict=True):
            value, unit = self.read(cell, f"{axis} of {label!r}", where)
            if unit and not unit_named(unit):
                raise self._collector.error(where, f"{axis} of {label!r} is in {unit}, which is no length")
            if unit:
                self._collector.state("units", unit, where)
            coordinates.append(value)
        self._collector.point(label, coordinates, where, place)

    def setting(self, label: str, cells: Sequence[Cell], where: str, place: Place) -> bool:
        """Take a setting from its label, its value and perhaps its unit. False if the label is of no setting."""
        name, own, unit = _setting_named(label)
        filled = [cell for cell in cells if text_of(cell)]
        if name is None or not filled:
            return False
        text, place = text_of(filled[0]), own.within(place)
        if name in ("units", "axes"):
            self._collector.state(name, self._stated(name, text, where), where)
        elif name == "position":
            if not (position := (place_named(text) or ANYWHERE).position):
                return False
            self._collector.setting(name, position, where, place)
        elif name in _TEXTS:
            self._collector.setting(name, text.casefold(), where, place)
        elif self._is_unfilled(name, filled, where):
            self._collector.ignore_with_warning(where, f"{label!r} is {text!r:.30}, so it is not used")
        elif any(map(is_number, filled[1:])):
            raise self._collector.error(where, f"{label!r} has several values. Give each its own row and corner.")
        else:
            value, own_unit = self.read(filled[0], repr(label), where)
            beside = unit_of(text_of(filled[1])) if len(filled) > 1 else None
            name, value = ("toe", 0.0 - value) if name == "toe_out" else (name, value)
            self._collector.setting(name, value, where, place, own_unit or beside or unit)
        return True

    def _is_unfilled(self, name: str, filled: Sequence[Cell], where: str) -> bool:
        """Whether a setting is a placeholder, such as TBD, a tyre code or a zero length. A mistyped angle is not."""
        text = text_of(filled[0])
        if text.startswith("=") or any(map(is_number, filled[1:])):
            return False
        if is_number(filled[0]):
            return name in LENGTH_SETTINGS and self.read(filled[0], name, where)[0] == 0
        return name not in _ANGLES or not re.search(r"\d", text)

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


def is_setting(label: str) -> bool:
    return _setting_named(label)[0] is not None


@lru_cache(maxsize=64)
def _setting_named(label: str) -> tuple[str | None, Place, str | None]:
    parts = ["tyre" if word == "tire" else word for word in words(label) if word not in ("static", "initial")]
    unit = "%" if "%" in label else None
    is_toe_in = parts[-2:] == ["toe", "in"] and not re.search(r"[(\[]\s*in\b", label.casefold())  # or toe in inches
    if len(parts) > 1 and not is_toe_in and (unit := unit_of(parts[-1]) or unit) not in (None, "%"):
        parts.pop()
    places = [place for word in parts if (place := place_named(word))]
    name = "_".join(word for word in parts if not place_named(word))
    name = _OTHER_NAMES.get(name, name if name == "pinion_angle" else name.removesuffix("_angle"))
    place = places[0].within(places[-1]) if places else ANYWHERE
    return (name if name in ("units", "axes", *_TEXTS, *_NUMBERS) else None), place, unit
