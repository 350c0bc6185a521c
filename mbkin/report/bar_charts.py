"""Horizontal bar charts of named values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.report import style
from mbkin.report.content import Chart
from mbkin.report.style import Json
from mbkin.report.text import number, plain, with_cut_note

MOST_BARS = 15
_LONGEST_NAME = 28


def name_axis(names: Sequence[str]) -> Json:
    """A y axis with the names at 0, 1, 2... from the top. A category axis would read some as numbers or dates."""
    short = [name if len(name) <= _LONGEST_NAME else f"{name[:13]}…{name[-14:]}" for name in names]
    ticks: Json = {"tickvals": [*range(len(names))], "ticktext": [*map(plain, short)]}
    return style.axis(range=[len(names) - 0.5, -0.5], showgrid=False, zeroline=False, fixedrange=True, **ticks)


def bars(title: str, names: Sequence[str], values: Any, unit: str, caption: str = "", wide: bool = False) -> Chart:
    """Bars in the order given, each with its number. Negative ones have another colour."""
    caption = with_cut_note(caption, MOST_BARS, len(names))
    names, values = list(names)[:MOST_BARS], np.asarray(values, dtype=float)[:MOST_BARS]
    known = np.nan_to_num(values)
    low, high = known.min(initial=0.0), known.max(initial=0.0)
    room = 0.3 * (high - low if high - low > 1e-10 else 1.0)  # for the numbers
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": known,
        "y": np.arange(len(names), dtype=float),
        "text": ["no value" if np.isnan(value) else number(value, 4) for value in values],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": [style.ORANGE if value < 0 else style.BLUE for value in known]},
        "hovertext": [*map(plain, names)],
        "hovertemplate": f"%{{hovertext}}: <b>%{{text}}</b> {plain(unit)}<extra></extra>",
    }
    x_axis = style.axis(plain(unit), range=[low - 1.4 * room * (low < 0), high + room])
    layout = style.layout(xaxis=x_axis, yaxis=name_axis(names), height=62 + 24 * len(names), bargap=0.3)
    return Chart(title, {"data": [trace], "layout": layout}, caption, wide=wide)
