"""A table's header row: which columns hold x, y and z, of which corner, and in which unit."""

from itertools import chain
from typing import NamedTuple

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, place_titled, unit_named, words
from mbkin.suspension.readers.cells import is_number
from mbkin.suspension.recognition.vocabulary import meaning_of

_OTHER_UNITS = {"ft", "feet", "foot", "dm", "um", "μm", "km", "yd", "mil", "thou"}
_NO_POINTS = {
    *("d", "delta", "diff", "difference", "change", "offset", "error"),
    *("tol", "tolerance", "f", "force", "load", "n"),
}
_FILLERS = {*_OTHER_UNITS, "loc", "pos", "position", "value", "coord", "coordinate"}


class XyzColumns(NamedTuple):
    """The columns of x, y and z, and the place that their heading names.

    `names` are the columns of the points' names. A further set for the same place is another `design`.
    """

    columns: tuple[int, ...]
    place: Place = ANYWHERE
    names: tuple[int, ...] = ()
    design: str = ""
    end: str = ""  # of a link, where a row has both


def may_be_header(texts: list[str]) -> bool:
    """A side panel's numbers may stand beyond a header, past an empty cell."""
    first = next((column for column, text in enumerate(texts) if is_number(text)), len(texts))
    return (
        first >= 3
        and {"x", "y", "z"} <= {word for text in texts[:first] for word in words(text)}
        and (first == len(texts) or "" in texts[1:first])
    )


def blocks_of(texts: list[str], above: list[str], where: str, collector: Collector) -> list[XyzColumns]:
    """The sets of x, y and z columns that a row heads; none if it is no header. `above` may name their corners."""
    found: dict[str, list[int]] = {"x": [], "y": [], "z": []}
    for column, text in enumerate(texts):
        if len(axes := [word for word in words(text) if word in found]) == 1:
            found[axes[0]].append(column)
    # Three cells that start in the first column leave no room for names: see `bare_order`.
    is_remark = sum(map(bool, texts)) == 3 and any(0 in columns for columns in found.values())
    if not all(found.values()) or is_remark:
        return []

    blocks: list[XyzColumns] = []
    names: list[str] = []
    start = 0
    for columns in zip(*found.values(), strict=False):
        # All three must name it, since "y (left)" alone tells the axis and not the side.
        shared = set.intersection(*(set(words(texts[column])) for column in columns))
        place = ANYWHERE
        for text in (*sorted(shared), *above[start : max(columns) + 1]):
            place = place.within(place_named(text) or ANYWHERE)
        place = place if any(place) else place_titled(" ".join(above[start : max(columns) + 1]) * (len(found["x"]) > 1))
        titles, start = [*above[start : max(columns) + 1], texts[columns[0]]], max(columns) + 1
        end = " ".join(meaning_of(" ".join(shared)).terms & {"inner", "outer", "chassis", "upright"}) * (
            len(found["x"]) == 2
        )
        repeats = [block for block in blocks if (block.place, block.end) == (place, end)]
        if repeats and _is_other_quantity(titles, texts[repeats[0].columns[0]]):
            collector.ignore(where, f"the further columns {', '.join(texts[i] for i in columns)}", is_harmless=True)
            continue
        for column in columns:
            _state_unit(texts[column], where, collector)
        blocks.append(XyzColumns(columns, place, design=str(len(repeats) + 1) * bool(repeats), end=end))
        own = " ".join(word for word in sorted(shared) if not unit_named(word))
        names.append(next(filter(None, reversed(titles[:-1])), own))
    for column in sorted({*chain(*found.values())} - {*chain(*zip(*found.values(), strict=False))}):
        collector.ignore_with_warning(where, f"the column {texts[column]!r} is not used")
    if len({*names} - {""}) == len(blocks) > len({(block.place, block.end) for block in blocks}):
        return [block._replace(design=name) for block, name in zip(blocks, names, strict=True)]
    return blocks


def _is_other_quantity(titles: list[str], first_head: str) -> bool:
    """Whether a further set of columns is in another unit than the first, or holds differences or loads."""
    said = {word for title in titles for word in words(title)}
    units, first = (
        {unit_named(word) or word for word in some if unit_named(word) or word in _OTHER_UNITS}
        for some in (words(titles[-1]), words(first_head))
    )
    return units != first or bool(said & _NO_POINTS)


def bare_order(texts: list[str], where: str, collector: Collector) -> tuple[int, ...]:
    """Which of a row's three numbers are x, y and z, under a header that does not show where the names stand."""
    heads = [text for text in texts if text]
    axes = ["".join(w for w in words(head) if w not in _FILLERS and not unit_named(w)) for head in heads[:4]]
    if sorted(axes) != ["x", "y", "z"]:
        return ()
    for head in heads:
        _state_unit(head, where, collector)
    return tuple(map(axes.index, "xyz"))


def _state_unit(head: str, where: str, collector: Collector) -> None:
    parts = words(head)
    for index, word in enumerate(parts, 1):
        if word in _OTHER_UNITS:
            raise collector.error(where, f"the length unit {word!r} is not one of mm, cm, m and in")
        if (unit := unit_named(word)) and (word != "in" or index == len(parts)):  # not as in "x in mm"
            collector.state("units", unit, where)
