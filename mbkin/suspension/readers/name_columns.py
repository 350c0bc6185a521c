"""Which of a table's columns hold the names of its points. That is chosen once, from all its rows."""

from collections.abc import Iterator, Sequence
from itertools import product

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import place_named, words
from mbkin.suspension.readers.cells import is_number
from mbkin.suspension.readers.headers import XyzColumns
from mbkin.suspension.recognition.roles import may_be_hardpoint

HEADING = -1  # in place of a column: the row of one cell above
NAME_HEADS = {"point", "points", "name", "hardpoint", "hardpoints", "label"}
_MOST_COLUMNS = 12


class Labels:
    """Each row's label from some columns. The first of two names a group, and holds until it is filled again."""

    def __init__(self, columns: Sequence[int]) -> None:
        self.columns, self.group = columns, ""

    def of(self, texts: Sequence[str]) -> str:
        own = texts[self.columns[-1]] if self.columns and self.columns[-1] < len(texts) else ""
        if len(self.columns) < 2:
            return own
        first, filled = self.columns[0], [text for text in texts if text]
        if first == HEADING and len(filled) == 1:
            self.group = "" if place_named(filled[0]) else filled[0]
            return ""
        if first != HEADING and first < len(texts):
            self.group = texts[first] or self.group
        return f"{self.group} {own}".strip() if own else ""


def _score(
    columns: Sequence[int], rows: Sequence[Sequence[str]], is_point: Sequence[bool], collector: Collector
) -> float:
    """Labels count by how much they say, and each counts once."""
    labels = Labels(columns)
    distinct = {label for label, counts in zip(map(labels.of, rows), is_point, strict=True) if counts and label}
    return sum(
        100 if collector.mapped(label) else 1.2 if collector.recognise(label) else 1 if may_be_hardpoint(label) else 0.1
        for label in distinct
        if not place_named(label)
    )


def _best(
    columns: range, rows: Sequence[Sequence[str]], is_point: list[bool], heads: Sequence[str], collector: Collector
) -> tuple[int, ...]:
    points = [texts for texts, counts in zip(rows, is_point, strict=True) if counts]
    headed = [i for i in columns if i < len(heads) and NAME_HEADS & set(words(heads[i]))]
    texts = [i for i in columns if any(i < len(row) and row[i] and not is_number(row[i]) for row in points)]
    singles = [*dict.fromkeys(headed + texts)][:_MOST_COLUMNS]
    scores: dict[tuple[int, ...], float] = {
        (i,): _score((i,), rows, is_point, collector) + 0.01 * (i in headed) for i in singles
    }
    # Two columns make the name, as in "Upper wishbone" and "Front", only if that says clearly more than either.
    groups = [i for i in singles if not all(place_named(row[i]) for row in points if row[i:] and row[i])]
    pairs = ((a, b) for a, b in product((*groups, HEADING), singles) if a < b)
    scores |= {pair: _score(pair, rows, is_point, collector) / 1.3 for pair in pairs}
    return max(scores, key=scores.__getitem__, default=())


def with_names(
    blocks: Sequence[XyzColumns], heads: Sequence[str], rows: Sequence[Sequence[str]], collector: Collector
) -> Iterator[XyzColumns]:
    """Each set of coordinates with its names: those just before it, or else the last set's, or else those after it."""
    start, names = 0, tuple[int, ...]()
    for block in blocks:
        is_point = [sum(i < len(row) and is_number(row[i]) for i in block.columns) > 1 for row in rows]
        if block is blocks[0]:
            end = min(blocks[1].columns) if len(blocks) > 1 and max(block.columns) == 2 else max(block.columns) + 1
            end = max(map(len, rows), default=0) if len(blocks) == 1 else end
            names = _best(range(end), rows, is_point, heads, collector)
        elif own := _best(range(start, min(block.columns)), rows, is_point, heads, collector):
            names = (
                own
                if _score(own, rows, is_point, collector) >= 0.5 * _score(names, rows, is_point, collector)
                else names
            )
        start = max(block.columns) + 1
        yield block._replace(names=names)


def unheaded_names(heads: Sequence[str], rows: Sequence[Sequence[str]], collector: Collector) -> tuple[int, ...]:
    is_point = [sum(map(is_number, row)) > 2 for row in rows]
    return _best(range(max(map(len, rows), default=0)), rows, is_point, heads, collector)
