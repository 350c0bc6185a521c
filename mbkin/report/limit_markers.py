"""Chart markers for unsolved rows, travel limits, change points and near misses."""

from collections.abc import Iterator, Sequence

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Event, Result
from mbkin.report import style
from mbkin.report.style import Json
from mbkin.report.sweep_axes import Axis, SweepAxes
from mbkin.report.text import number

_MOST_MARKS = 40  # more than this are merged with their nearest neighbours, never dropped
_MOST_LABELS = 2


def _merged(starts: Array, stops: Array) -> list[tuple[float, float]]:
    """Sorted spans, joined across the narrowest gaps until they are few enough."""
    widest = np.sort(np.argsort(starts[1:] - stops[:-1])[-(_MOST_MARKS - 1) :])
    return [*zip(starts[np.append(0, widest + 1)], stops[np.append(widest, -1)], strict=True)] if len(starts) else []


def _unsolved_spans(x: Array, solved: Array) -> list[tuple[float, float]]:
    """Each run of unsolved rows, out to half way to its solved neighbours."""
    order = np.argsort(x)
    edges = np.concatenate([[x.min()], (x[order][1:] + x[order][:-1]) / 2, [x.max()]])
    changes = np.flatnonzero(np.diff(np.pad(~solved[order], 1)))
    return _merged(edges[changes[::2]], edges[changes[1::2]])


def _places(events: Sequence[Event], axis: Axis, result: Result) -> Array:
    """The events' coordinates on the axis. Those met off the sweep, on the way from the drawn pose, are omitted."""
    if not axis.drivers or not events:
        return np.zeros(0)
    x, order = np.array([event.drivers[axis.drivers[0]] for event in events]), np.argsort(axis.values)
    in_sweep = (x >= axis.values.min()) & (x <= axis.values.max())
    near = 1e-6 * np.ptp(axis.values)
    for name, values in result.inputs.items():
        expected = np.interp(x, axis.values[order], values[order])
        in_sweep &= np.isclose([event.drivers[name] for event in events], expected, rtol=1e-6, atol=near)
    x = np.sort(x[in_sweep])
    return x[np.diff(x, prepend=-np.inf) > near]


def _shape(spans: Sequence[tuple[float, float]], name: str, **look: object) -> Json:
    path = "".join(f"M{a:.9g},0L{a:.9g},1" + (f"L{b:.9g},1L{b:.9g},0Z" if b > a else "") for a, b in spans)
    return {"type": "path", "path": path, "yref": "paper", "layer": "below", "name": name, **look}


def _label(x: float, text: str, colour: str, is_left: bool) -> Json:
    place = {"x": x, "y": 0.5, "yref": "paper", "xanchor": "right" if is_left else "left", "textangle": -90}
    return {"text": text, "showarrow": False, "font": {"color": colour, "size": 10}, **place}


def _design_markers(axis: Axis, result: Result, colour: str | None) -> Iterator[tuple[str, Json]]:
    if spans := _unsolved_spans(axis.values, result.solved):
        yield "shapes", _shape(spans, "not solved", fillcolor=style.faded(colour or style.RED, 0.09), line={"width": 0})
    for name, events, own, dash in (
        ("limit", result.limits, colour or style.RED, "dash"),
        ("change point", result.change_points, colour or style.GREY, "dot"),
        ("near miss", result.near_misses, colour or style.RED, "dot"),
    ):
        if len(x := _places(events, axis, result)):
            line = {"color": own, "width": 1.2, "dash": dash}
            yield "shapes", _shape(_merged(x, x), name, line=line, fillcolor=style.faded(own, 0.2))
        for at in x if len(x) <= _MOST_LABELS else ():
            yield "annotations", _label(at, f"{name} {number(at)}", own, at < axis.values.mean())


def limit_markers(sweep: SweepAxes) -> Json:
    """The shapes and annotations for any chart along one axis. Overlaid designs are marked in their own colours."""
    found: Json = {"shapes": [], "annotations": []}
    for index, result in enumerate(sweep.results.values()):
        for key, mark in _design_markers(
            sweep.axes[0], result, style.colour(index) if len(sweep.results) > 1 else None
        ):
            found[key].append(mark)
    return found
