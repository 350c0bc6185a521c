"""Models for the reports' tests, and ways to read what a report shows."""

import base64
import html
import re

import numpy as np

import mbkin
from mbkin import suspension
from tests import mechanisms as m

# Markup for HTML and for plotly, a hover template, TeX and an entity. A name may hold no dot.
MARKUP = '<b>x</b></script><a href="#">%{y} $a$ &amp;'
# The crank of `rocking` stops where its pin is 0.6 + 0.5 from the rocker's pivot, by the law of cosines.
LIMIT = np.arccos((1 + 0.8**2 - 1.1**2) / (2 * 0.8))


def rocking():
    return m.four_bar(crank=0.8, coupler=0.6, rocker=0.5, angle=0.7)


def piston_x(angle, crank=1.0, rod=3.0):
    return crank * np.cos(angle) + np.sqrt(rod**2 - (crank * np.sin(angle)) ** 2)


def stage():
    """Two slides, and the distance from the origin."""
    joints = {
        "u": m.joint("prismatic", "ground", "saddle", "O", axis="x"),
        "v": m.joint("prismatic", "saddle", "table", "O", axis="y"),
    }
    reach = {"reach": {"type": "distance", "points": ["ground.O", "table.P"]}}
    return m.build(
        {"O": [0, 0], "P": [0, 0, 1]}, {"ground": "O", "saddle": "O", "table": "OP"}, joints, ["u", "v"], reach
    )


def marked_up():
    """A lever with markup in every kind of name."""
    body, point, turn, height = (MARKUP + end for end in "BPTH")
    lever = m.build(
        {"O": [0, 0], point: [1, 0]},
        {"ground": "O", body: ["O", point]},
        {turn: m.hinge("ground", body, "O")},
        [turn],
        {height: {"type": "coordinate", "point": f"{body}.{point}", "axis": "y"}},
        name=MARKUP,
    )
    return lever, turn, height


def swing_axle(axes="FLU"):
    """A wheel of radius 300 on an arm 700 long, hinged on the centre line. Its camber is −asin(bump ÷ 700)."""
    left = -1 if "R" in axes else 1
    return m.build(
        {"O": [0, 0, 0], "W": [0, 700 * left, 0]},
        {"ground": "O", "arm": "OW"},
        {"pivot": m.hinge("ground", "arm", "O", "x")},
        ["bump"],
        {"bump": {"type": "displacement", "point": "arm.W", "axis": "z"}},
        units={"length": "mm", "angle": "deg"},
        wheels={"wheel": mbkin.Wheel(center="arm.W", axis="y", radius=300)},
        vehicle={"axes": axes},
    )


def corner():
    return suspension.corner("double_wishbone", suspension.sample("double_wishbone"))


def numbers(array):
    """plotly may hold an array packed."""
    if isinstance(array, dict):
        return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
    return np.asarray(array, dtype=float)


def shape(figure, name):
    """The x values of the marks of that name."""
    paths = [own.path for own in figure.layout.shapes if own.name == name]
    return sorted({float(x) for path in paths for x in re.findall(r"[ML]([^,]+),", path)})


def vertices(figure, label, frame=None):
    """The vertices, in a 3D view or one of its frames, whose hover text starts with `label`."""
    moved = {} if frame is None else dict(zip(figure.frames[frame].traces, figure.frames[frame].data, strict=True))
    found = [
        np.column_stack([moved.get(index, trace)[axis] for axis in "xyz"])[
            np.char.startswith([*trace.hovertext], label)
        ]
        for index, trace in enumerate(figure.data)
        if trace.type == "mesh3d"
    ]
    return np.vstack(found)


def middle(points):
    return (points.min(axis=0) + points.max(axis=0)) / 2


def row(page, name):
    """The other cells of the first table row that starts with `name`, as numbers where they are."""
    for line in re.findall(r"<tr><td.*", page):
        cells = [html.unescape(re.sub("<wbr>", "", cell)) for cell in re.findall(r"<td[^>]*>(.*?)</td>", line)]
        if cells[0] == name:
            return [float(c.replace("−", "-")) if re.fullmatch(r"−?\d[\d.e+−]*", c) else c for c in cells[1:]]
    raise AssertionError(f"no row {name!r}")
