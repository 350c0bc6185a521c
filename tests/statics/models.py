"""Loaded mechanisms with closed forms."""

import numpy as np

from tests.mechanisms import build, hinge, joint


def loaded(mechanism, **forces):
    return mechanism.model_copy(update={"forces": forces})


def lever(units=None, size=1.0, **forces):
    """An arm about z with its tip T at x = 2, and an anchor A one above its point B at x = 1."""
    points = {"O": [0, 0], "A": [1, 1], "B": [1, 0], "T": [2, 0]}
    return build(
        {name: size * np.array(point) for name, point in points.items()},
        {"ground": "OA", "arm": "OBT"},
        {"pivot": hinge("ground", "arm", "O")},
        ["pivot"],
        units=units or {"length": "m", "angle": "rad"},
        forces=forces,
    )


def lever_length(angle):
    """The distance from A to B, and its first and second derivatives."""
    length = np.sqrt(3 - 2 * np.cos(angle) - 2 * np.sin(angle))
    rate = (np.sin(angle) - np.cos(angle)) / length
    return length, rate, (np.cos(angle) + np.sin(angle) - rate**2) / length


def coil(**keys):
    return {"type": "spring", "points": ["ground.A", "arm.B"], **keys}


def slider(**forces):
    """A block on the x axis, 1 from the wall W."""
    joints = {"x": joint("prismatic", "ground", "block", "P", axis="x")}
    return build({"W": [-1, 0], "P": [0, 0]}, {"ground": "WP", "block": "P"}, joints, ["x"], forces=forces)


def on_block(kind, **keys):
    return {"type": kind, "points": ["ground.W", "block.P"], **keys}


def toggle_press(angle=0.6):
    """Two unit links between a pivot and a ram, pushed at the knee K. `knee` reads its height."""
    points = {"O": [0, 0], "K": [np.cos(angle), np.sin(angle)], "R": [2 * np.cos(angle), 0]}
    joints = {
        "pivot": hinge("ground", "upper", "O"),
        "link": joint("distance", "upper", "ram", ["K", "R"]),
        "ram": joint("prismatic", "ground", "ram", ["O", "R"], axis="x"),
    }
    measures = {"knee": {"type": "coordinate", "point": "upper.K", "axis": "y"}}
    return build(points, {"ground": "O", "upper": "OK", "ram": "R"}, joints, ["knee"], measures)


def truss(feet):
    """A node at the origin on one rod from each foot."""
    points = {"N": [0, 0, 0]} | {f"F{i}": foot for i, foot in enumerate(feet)}
    rods = {f"rod{i}": joint("distance", "ground", "node", [f"F{i}", "N"]) for i in range(len(feet))}
    return build(points, {"ground": list(points)[1:], "node": "N"}, rods)


def gimbal(**forces):
    """A body on two hinges in series, about z and then x."""
    points = {"O": [0, 0, 0], "A": [0.3, 1, 1.2], "P": [0.2, 1, -0.4], "Q": [1, 0, 0]}
    joints = {"yaw": hinge("ground", "fork", "O"), "tilt": hinge("fork", "head", "O", "x")}
    return build(points, {"ground": "OA", "fork": "OQ", "head": "OPQ"}, joints, ["yaw", "tilt"], forces=forces)
