"""A table's header row: which columns hold x, y and z, of which corner, and in which unit."""

from typing import NamedTuple

from mbkin.suspension.hardpoints import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, unit_named, words

_OTHER_UNITS = {"ft", "feet", "foot", "dm", "um", "μm", "km", "yd", "mil", "thou"}
_FILLERS = {*_OTHER_UNITS, "loc", "pos", "position", "value", "coord", "coordinate"}


class XyzColumns(NamedTuple):
    """The columns of x, y and z, and the place that their heading names."""

    columns: tuple[int, ...]
    place: Place = ANYWHERE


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

    blocks, start = [], 0
    for columns in zip(*found.values(), strict=False):
        for column in columns:
            _state_unit(texts[column], where, collector)
        # All three must name it, since "y (left)" alone tells the axis and not the side.
        shared = set.intersection(*(set(words(texts[column])) for column in columns))
        place = ANYWHERE
        for text in (*sorted(shared), *above[start : max(columns) + 1]):
            place = place.within(place_named(text) or ANYWHERE)
        blocks.append(XyzColumns(columns, place))
        start = max(columns) + 1
    if len({block.place for block in blocks}) < len(blocks):
        raise collector.error(
            where, "there are several sets of x, y and z columns. Head each with its corner or side, or keep one."
        )
    return blocks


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
