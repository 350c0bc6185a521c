"""Names and numbers as they are shown."""

import math
import numbers
import re
from typing import Any

NO_VALUE = "–"
_NOISE = 1e-10


def plain(text: str) -> str:
    """Text that plotly shows as it is. It would read tags and entities, %{...} as a template, and $...$ as TeX."""
    return re.sub(r"[&<>%$]", lambda match: f"&#{ord(match[0])};", text)


def number(value: float, figures: int = 5) -> str:
    """Rounding noise reads as zero, and a large number keeps its whole part."""
    if not math.isfinite(value):
        return NO_VALUE if math.isnan(value) else str(value).replace("inf", "∞").replace("-", "−")
    if abs(value) < _NOISE:
        return "0"
    text = f"{value:.0f}" if 10**figures <= abs(value) + 0.5 < 1e9 else f"{value:.{figures}g}"
    return text.replace("-", "−")


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


class Figures(str):
    """A number that is already written out, and is still aligned as a number."""

    __slots__ = ()


def cell(value: Any, figures: int = 5) -> str:
    """A table's entry."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return Figures(f"{int(value):,}")
    if isinstance(value, float):
        return Figures(number(value, figures))
    return value if isinstance(value, str) else str(value)


def exact(value: float) -> Figures:
    """A dimension, with enough figures to make the part from."""
    return Figures(number(value, 8))
