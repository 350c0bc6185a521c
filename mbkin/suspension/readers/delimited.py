"""Text as rows of cells, whichever delimiter it has."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from mbkin.suspension.collector import Collector
from mbkin.suspension.readers.cells import TableRow, is_number

_SAMPLE = 500  # rows on which each delimiter is tried


def split_rows(text: str, collector: Collector) -> tuple[list[TableRow], str]:
    """The rows, by the delimiter that gives the most of them three numbers.

    csv.Sniffer is no help here: it wants every row alike, and takes decimal commas for delimiters.
    """

    def score(delimiter: str) -> int:
        rows = islice(_split(text, delimiter, collector), _SAMPLE)
        return sum(sum(map(is_number, cells[:50])) >= 3 for _, cells in rows)

    if text.lstrip()[:1] == '"' and all("=" in line for line in text.strip().split("\n", 3)[:3]):
        return [*_split(text, "=", collector)], "="  # a CAD program's equations
    best = max([*(delimiter for delimiter in ";\t|," if delimiter in text), " "], key=score)
    return [*_split(text, best, collector)], best


def _split(text: str, delimiter: str, collector: Collector) -> Iterator[TableRow]:
    if delimiter == " ":
        yield from ((f"line {number}", _spaced(line)) for number, line in enumerate(io.StringIO(text), 1))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((f"line {reader.line_num}", cells) for cells in reader)
    except csv.Error as error:
        raise collector.error(f"line {reader.line_num}", f"the file is not a table: {error}") from None


def _spaced(line: str) -> list[str]:
    """Columns set apart by spaces. Words that follow each other are one name, unless they are a header's."""
    cells: list[str] = []
    for word in line.split()[:50]:
        if cells and not (is_number(word) or is_number(cells[-1]) or re.fullmatch("[xyzXYZ](_.*)?", word)):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
