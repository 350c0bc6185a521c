"""The graph of bodies and joints, with its spanning tree and its cut joints."""

from collections import Counter

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.mechanism import Mechanism
from mbkin.report import style
from mbkin.report.content import Chart, Section, table
from mbkin.report.style import Json
from mbkin.report.text import plain
from mbkin.topology import Topology

_MOST_NAMED = 14  # more joints than this are named on hover only
_MOST_NAMED_BODIES = 30


def _places(topology: Topology) -> dict[str, Array]:
    """Node positions: the ground on top, and each body below its parent, centred over its subtree."""
    leaves: Counter[str] = Counter()
    for branch in reversed(topology.tree):
        leaves[branch.child] = leaves[branch.child] or 1
        leaves[branch.parent] += leaves[branch.child]
    places, free = {topology.ground: np.array([0.5, 0.0])}, {topology.ground: 0.0}
    for branch in topology.tree:
        width = leaves[branch.child] / leaves[topology.ground]
        free[branch.child] = free[branch.parent]
        free[branch.parent] += width
        places[branch.child] = np.array([free[branch.child] + width / 2, places[branch.parent][1] - 1])
    depth = max(1.0, -min(place[1] for place in places.values()))
    return {body: place / (1, depth) for body, place in places.items()}


def _arcs(topology: Topology, places: dict[str, Array]) -> dict[str, Array]:
    """Branches are straight. Cut joints bow out to either side, each further than the last between its two bodies."""
    arcs, cut = {}, set(topology.cut)
    seen: Counter[tuple[str, ...]] = Counter()
    for edge in topology.edges:
        pair = tuple(sorted((edge.first, edge.second)))
        seen[pair] += edge.name in cut
        bow = (seen[pair] + 1) // 2 * (-1) ** seen[pair] * 0.16 if edge.name in cut else 0.0
        start, span = places[pair[0]], places[pair[1]] - places[pair[0]]
        along = np.linspace(0, 1, 13 if bow else 3)[:, None]
        arcs[edge.name] = start + along * span + 4 * along * (1 - along) * bow * np.array([span[1], -span[0]])
    return arcs


def _lines(name: str, arcs: list[Array], **line: object) -> Json:
    x, y = np.vstack([np.zeros((0, 2)), *(np.vstack([arc, [np.nan] * 2]) for arc in arcs)]).T
    return {"type": "scatter", "x": x, "y": y, "name": name, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _dots(places: list[Array], hovers: list[str], **marker: object) -> Json:
    x, y = np.reshape(places, (-1, 2)).T
    texts = {"hovertext": [*map(plain, hovers)], "hoverinfo": "text", "showlegend": False}
    return {"type": "scatter", "x": x, "y": y, "mode": "markers", "marker": marker, **texts}


def _label(place: Array, text: str, **look: object) -> Json:
    return {"x": place[0], "y": place[1], "text": plain(text), "showarrow": False, **look}


def _graph(mechanism: Mechanism, topology: Topology) -> Chart:
    places, cut = _places(topology), set(topology.cut)
    arcs = _arcs(topology, places)
    # Neighbouring arcs carry their names at different heights.
    middles = {n: arc[len(arc) // 2 + (len(arc) > 3) * (i % 3 - 1) * 2] for i, (n, arc) in enumerate(arcs.items())}
    hovers = [f"{name}: {mechanism.joints[name].type}" for name in arcs]
    floating = [np.array([places[b.parent], places[b.child]]) for b in topology.tree if b.joint is None]
    traces = [
        _lines("tree joint", [arc for name, arc in arcs.items() if name not in cut], color=style.BLUE, width=2.5),
        _lines("cut joint", [arcs[name] for name in topology.cut], color=style.ORANGE, width=1.6, dash="dash"),
        _lines("floating base", floating, color=style.GREY, width=1.2, dash="dot"),
        _dots([*middles.values()], hovers, size=4, color=style.GREY),
        _dots([*places.values()], [*places], size=9, color=style.INK),
    ]
    labels = []
    if len(arcs) <= _MOST_NAMED:
        for name, place in middles.items():
            font = {"size": 10, "color": "#a8560a" if name in cut else style.BLUE}
            labels.append(_label(place, name, bgcolor="rgba(255,255,255,0.9)", font=font))
    for body, place in places.items() if len(places) <= _MOST_NAMED_BODIES else ():
        fill, ink = (style.INK, "white") if body == topology.ground else ("#eef3f8", style.INK)
        labels.append(_label(place, body, bgcolor=fill, bordercolor=style.INK, borderpad=3, font={"color": ink}))
    hidden = {"visible": False}
    margin = {"l": 8, "r": 8, "t": 30, "b": 8}
    layout = style.layout(xaxis=hidden, yaxis=hidden, annotations=labels, height=380, margin=margin, showlegend=True)
    caption = f"Bodies: {len(places)}. Joints: {len(arcs)}, of which cut: {len(cut)}. Loops: {len(topology.loops)}."
    return Chart("Topology", {"data": traces, "layout": layout}, caption, wide=True)


def topology_section(mechanism: Mechanism, topology: Topology) -> Section:
    roles = dict.fromkeys(topology.cut, "cut")
    rows = [(name, joint.type, *joint.bodies, roles.get(name, "tree")) for name, joint in mechanism.joints.items()]
    joints = table("Joints", ("joint", "type", "first body", "second body", "role"), rows, folded=True)
    return Section("Structure", [_graph(mechanism, topology), joints])
