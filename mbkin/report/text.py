"""Text escaping and number formats for charts and tables."""

import math
import numbers
import re
from typing import Any

NO_VALUE = "–"
_NOISE = 1e-10


def plain(text: str) -> str:
    """Escape text for plotly, which would read tags and entities, %{...} as a template, and $...$ as TeX."""
    return re.sub(r"[&<>%$]", lambda match: f"&#{ord(match[0])};", text)


def number(value: float, figures: int = 5) -> str:
    """Format to significant figures. Rounding noise reads as zero, and a large number keeps its whole part."""
    if not math.isfinite(value):
        return NO_VALUE if math.isnan(value) else str(value).replace("inf", "∞").replace("-", "−")
    if abs(value) < _NOISE:
        return "0"
    text = f"{value:.0f}" if 10**figures <= abs(value) + 0.5 < 1e9 else f"{value:.{figures}g}"
    return text.replace("-", "−")


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


def with_cut_note(caption: str, most: int, count: int, noun: str = "") -> str:
    """The caption, with a note if only `most` of `count` items are shown."""
    note = f" The first {most} of {count:,} {noun}".rstrip() + " are shown."
    return (caption + note).strip() if count > most else caption


class NumberText(str):
    """A formatted number, which a table aligns as a number."""

    __slots__ = ()


def cell(value: Any) -> str:
    """A table's entry."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return NumberText(f"{int(value):,}")
    if isinstance(value, float):
        return NumberText(number(value))
    return value if isinstance(value, str) else str(value)


def exact(value: float) -> NumberText:
    """A dimension, to eight significant figures."""
    return NumberText(number(value, 8))
