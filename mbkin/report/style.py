"""Colours, and the layout that all charts share."""

from typing import Any

Json = dict[str, Any]

INK, MUTED, GRID = "#1c2733", "#66727f", "#e6eaee"
BLUE, ORANGE, GREEN, PURPLE, RED, GREY = "#1f6fb5", "#e07b1a", "#1b9470", "#8a5cb8", "#c8372d", "#8b96a1"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, "#c9578f", "#3aa7c9", "#8f7a1f", "#52606d")
FONT = {"family": "-apple-system, 'Segoe UI', Roboto, Arial, sans-serif", "size": 11}
HOVER = {"bgcolor": "white", "bordercolor": GREY, "font": {**FONT, "color": INK, "size": 12}, "align": "left"}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": "rgba(0,0,0,0)"}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def faded(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **settings: Any) -> Json:
    """`title` is plotly's markup."""
    lines = {"gridcolor": GRID, "zerolinecolor": "#c3cbd3", "automargin": True, "exponentformat": "e"}
    lines["ticklabelstandoff"] = 3
    return {"title": {"text": title, "standoff": 6, "font": {"size": 11}}, **lines, **settings}


def layout(**settings: Any) -> Json:
    return {
        "font": {**FONT, "color": MUTED},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 48, "r": 12, "t": 10, "b": 38},
        "hoverlabel": HOVER,
        "hovermode": "closest",
        "legend": LEGEND,
        **settings,
    }
