"""Seeded random loops that are assembled as drawn, for testing formulations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.geometry.splines import chord_length
from mbkin.geometry.vectors import Array
from mbkin.joints import JOINT_TYPES
from mbkin.mechanism import Mechanism


def _direction(random: np.random.Generator) -> Array:
    vector = random.standard_normal(3)
    return vector / np.linalg.norm(vector)


def _joint_keys(kind: str, random: np.random.Generator) -> tuple[dict[str, Any], Array]:
    """A joint's own keys, and a span from its first point to its second that it allows."""
    axis, skew = _direction(random), _direction(random)
    square = np.cross(axis, skew) / np.linalg.norm(np.cross(axis, skew))
    spans = {
        "prismatic": 30 * axis,
        "cylindrical": -20 * axis,
        "screw": 10 * axis,
        "planar": 40 * square,
        "distance": 120 * skew,
        "revolute_spherical": 110 * square,
        "spherical_translational": 130 * axis,
        "translational_distance": 60 * axis + 90 * square,
        "cam": 70 * square,
    }
    keys: dict[str, Any] = {"axis": axis} if "axis" in JOINT_TYPES[kind].model_fields else {}
    if kind in ("universal", "constant_velocity"):
        keys = {"axes": [axis, square if kind == "universal" else axis + 0.6 * square]}
    if kind == "cam":
        lift = [{"law": "harmonic", "over": 180, "to": to} for to in (40, 0)]
        keys |= {"roller": 10, "base_radius": 60, "lift": lift, "x_axis": square}
    if kind == "point_on_curve":  # a helix, about the joint's point
        t = np.linspace(-4, 4, 9)[:, None] + 0.5
        keys["curve"] = 90 * (np.sin(t) * square + (1 - np.cos(t)) * np.cross(axis, square)) + 40 * t * axis
    return keys | ({"pitch": 150.0} if kind == "screw" else {}), spans.get(kind, np.zeros(3))


def random_loop(kinds: Sequence[str], seed: int, backwards: Sequence[int] = ()) -> Mechanism:
    """One loop with one freedom: a crank, joints of the given types (`j1`, `j2`, ...), and hinges to make up the count.

    The joints whose numbers are in `backwards` name the later body first. Every joint coordinate is a measure, there is
    one measure of each other type, and the crank's is the driver.
    """
    random = np.random.default_rng(seed)
    chain = ["revolute", *kinds] + ["revolute"] * (6 - sum(JOINT_TYPES[kind].freedoms for kind in kinds))
    names = ["ground", *(f"b{number}" for number in range(1, len(chain)))]
    points = {f"{name}_{mark}": random.uniform(-150, 150, 3) for name in names for mark in "PQR"}
    carried = {name: [f"{name}_{mark}" for mark in "PQR"] for name in names}
    joints, measures = {}, {}
    for number, kind in enumerate(chain):
        keys, span = _joint_keys(kind, random)
        pair = [names[number], names[(number + 1) % len(names)]][:: -1 if number in backwards else 1]
        ends = [f"A{number}", f"B{number}"]
        points[ends[0]] = random.uniform(-100, 100, 3)
        points[ends[1]] = points[ends[0]] + span
        if "curve" in keys:  # the point lies between two knots
            keys["curve"] += points[ends[0]] - [
                own(own.knots[3:5].mean()) for own in chord_length(keys["curve"], False)
            ]
        for body, end in zip(pair, ends, strict=True):
            carried[body].append(end)
        joints[f"j{number}"] = {"type": kind, "bodies": pair, "at": ends, **keys}
        unit_sizes = dict.fromkeys(JOINT_TYPES[kind].length_keys, 1.0)
        for coordinate in JOINT_TYPES[kind].model_validate(joints[f"j{number}"]).define(**unit_sizes).coordinates:
            measures[f"j{number}_{coordinate}"] = {"type": "joint", "joint": f"j{number}", "coordinate": coordinate}

    near, far, other = "b1.b1_P", f"{names[-1]}.{names[-1]}_Q", f"{names[-1]}.{names[-1]}_R"
    others: dict[str, dict[str, Any]] = {
        "height": {"type": "coordinate", "point": far, "axis": _direction(random)},
        "lift": {"type": "displacement", "point": near, "axis": _direction(random)},
        "reach": {"type": "distance", "points": ["ground.ground_P", far]},
        "tilt": {"type": "angle", "line": [far, other], "axis": _direction(random)},
        "bearing": {"type": "angle", "line": [near, far], "axis": _direction(random)},
        "heading": {"type": "projected_angle", "line": [near, other], "axis": "x", "towards": _direction(random)},
    }
    others |= {angle: {"type": "orientation", "body": names[-1], "angle": angle} for angle in ("yaw", "pitch", "roll")}
    bodies = {}
    for name in names:
        orientation = random.standard_normal(4)
        frame = {"position": random.uniform(-50, 50, 3), "orientation": orientation / np.linalg.norm(orientation)}
        bodies[name] = {"points": carried[name], **frame}
    return Mechanism.model_validate(
        {"points": points, "bodies": bodies, "joints": joints, "measures": measures | others, "drivers": ["j0_turn"]}
    )
