"""The words for corners and units, and a label's words."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Place(NamedTuple):
    """Front or rear, and left or right. Either is empty where it is not said."""

    position: str = ""
    side: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))

    def within(self, outer: "Place") -> "Place":
        return Place(self.position or outer.position, self.side or outer.side)

    def overlaps(self, other: "Place") -> bool:
        return all(not a or not b or a == b for a, b in zip(self, other, strict=True))


ANYWHERE = Place()
PLACES = {
    **dict.fromkeys(("left", "l", "lh", "lhs", "hpl"), Place("", "left")),
    **dict.fromkeys(("right", "r", "rh", "rhs", "hpr"), Place("", "right")),
    **dict.fromkeys(("fl", "lf"), Place("front", "left")),
    **dict.fromkeys(("fr", "rf"), Place("front", "right")),
    **dict.fromkeys(("rl", "lr"), Place("rear", "left")),
    **dict.fromkeys(("front", "f"), Place("front")),
    "rr": Place("rear", "right"),
    "rear": Place("rear"),
    **dict.fromkeys(("hps", "hp", "suspension", "corner", "side", "hardpoints"), ANYWHERE),
}
_UNITS = {
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "in": r"in|inch(es)?|\"",
}
_WORD = re.compile(r"[^\W\d_]+|\d+")
_UNIT = re.compile("|".join(f"(?P<{unit}>{pattern})" for unit, pattern in _UNITS.items()))


def words(text: str) -> list[str]:
    """A name's words, whatever its case and its separators."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=256)  # a row's cells are asked about several times
def place_named(text: str) -> Place | None:
    """The corner, axle or side that a text names, if it says nothing else."""
    parts, place = [word for word in words(text) if word != "axle"], ANYWHERE
    for word in parts:
        if word not in PLACES or not place.overlaps(PLACES[word]):
            return None
        place = place.within(PLACES[word])
    return place if any(place) else None


def place_titled(text: str) -> Place:
    """The place that a sheet's name or a heading mentions."""
    named = {"front", "rear"} & set(words(text))
    return place_named(text) or (Place(named.pop()) if len(named) == 1 else ANYWHERE)


@lru_cache(maxsize=256)
def unit_named(text: str) -> str | None:
    found = _UNIT.fullmatch(unicodedata.normalize("NFKC", text).strip(" ()[].").casefold())
    return found.lastgroup if found else None
