"""Terminal output. The user's names are printed literally, never as markup or control codes."""

import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from mbkin.io.tables import DataFrame, rows_of

_MOST_ROWS = 21


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(text: str = "", error: bool = False, flush: bool = False) -> None:
    print(_plain(text), file=sys.stderr if error else sys.stdout, flush=flush)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: Any, style: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        text = "-" if math.isnan(value) else format(value, style)
        return text.lstrip("-") if re.fullmatch(r"-0\.?0*", text) else text
    return str(value)


def _style(column: Sequence[Any]) -> str:
    """One count of decimals for a column, enough for six figures of its largest number."""
    largest = max((abs(value) for value in column if isinstance(value, float) and math.isfinite(value)), default=0.0)
    return f".{min(9, max(0, 5 - math.floor(math.log10(largest))))}f" if largest > 1e-10 else ".1f"


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", style: str | None = None
) -> None:
    """Print a table whole, however wide: a number that is cut short would mislead."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [list(row) for row in rows]
    columns = list(zip(*cells, strict=True)) or [()] * len(headers)
    styles = [style or _style(column) for column in columns]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, column in zip(headers, columns, strict=True):
        heading = Text(re.sub(r" (\[[^\]]*\])$", r"\n\1", _plain(header)))
        table.add_column(heading, justify="right" if any(map(_is_number, column)) else "left")
    for row in cells:
        table.add_row(*(Text(_plain(_cell(value, how))) for value, how in zip(row, styles, strict=True)))
    say(f"\n{title}" if title else "")
    console = Console(width=10_000, highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_frame(frame: DataFrame, title: str = "", style: str | None = None, thin: bool = False) -> None:
    """Print a DataFrame, or with `thin` some evenly spaced rows of a long one."""
    count = len(frame)
    if thin and count > _MOST_ROWS:
        frame = frame.iloc[[round(i * (count - 1) / (_MOST_ROWS - 1)) for i in range(_MOST_ROWS)]]
    show_table([str(name) for name in frame.columns], rows_of(frame), title, style)
    if len(frame) < count:
        say(f"({len(frame)} of {count:,} rows shown)")
