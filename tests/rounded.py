"""Mechanisms as people type them: turned to any attitude, and rounded."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.mechanisms import build, edited, hinge, joint, polar, transformed

MILLIMETRES = {"length": "mm", "angle": "rad"}


def rounded(mechanism, decimals=3, axis_decimals=3):
    def edit(data):
        data["points"] = {name: np.round(point, decimals) for name, point in data["points"].items()}
        for spec in data["joints"].values():
            if isinstance(spec.get("axis"), list) and len(spec["axis"]) == 3:
                spec["axis"] = np.round(spec["axis"], axis_decimals)

    return edited(mechanism, edit)


def tilted(mechanism, seed, scale=1.0):
    random = np.random.default_rng(seed)
    return transformed(mechanism, scale, Rotation.from_quat(random.normal(size=4)), random.uniform(-100, 100, 3))


def axes_by_points(mechanism, length=20.0):
    """Each axis from its joint's point to a second one, as CAD gives it."""

    def edit(data):
        for name, spec in data["joints"].items():
            at = spec["at"] if isinstance(spec["at"], str) else spec["at"][0]
            data["points"][f"{name}_tip"] = data["points"][at] + length * np.array(spec["axis"])
            data["bodies"][spec["bodies"][0]]["points"].append(f"{name}_tip")
            spec["axis"] = [at, f"{name}_tip"]

    return edited(mechanism, edit)


def planar_four_bar(a, b, c, d, **keys):
    joints = {
        "input": hinge("ground", "crank", "A"),
        "knee": hinge("crank", "coupler", "B"),
        "elbow": hinge("coupler", "rocker", "C"),
        "output": hinge("ground", "rocker", "D"),
    }
    bodies = {"ground": "AD", "crank": "AB", "coupler": "BC", "rocker": "CD"}
    return build(dict(zip("ABCD", (a, b, c, d), strict=True)), bodies, joints, ["input"], units=MILLIMETRES, **keys)


def hookes_joint(end=(86.603, 50, 0), axis=(0.866, 0.5, 0), **keys):
    joints = {
        "input": hinge("ground", "first", "A", "x"),
        "cross": joint("universal", "first", "second", "O", axes=["y", "z"]),
        "output": hinge("ground", "second", "B", axis),
    }
    points, bodies = {"A": [-100, 0, 0], "O": [0, 0, 0], "B": end}, {"ground": "AB", "first": "AO", "second": "OB"}
    return build(points, bodies, joints, ["input"], units=MILLIMETRES, **keys)


def triple_crank(seed):
    """Three equal cranks under one coupler, which moves only because they are equal."""
    random = np.random.default_rng(seed)
    pivots, crank = random.uniform(-100, 100, (3, 2)), polar(40, random.uniform(0, 6))
    points = {f"A{i}": pivots[i] for i in range(3)} | {f"B{i}": pivots[i] + crank for i in range(3)}
    bodies = {"ground": [*points][:3], "coupler": [*points][3:]} | {f"c{i}": [f"A{i}", f"B{i}"] for i in range(3)}
    joints = {f"p{i}": hinge("ground", f"c{i}", f"A{i}") for i in range(3)}
    joints |= {f"q{i}": hinge(f"c{i}", "coupler", f"B{i}") for i in range(3)}
    return build(points, bodies, joints, ["p0"], units=MILLIMETRES)


def rssr(mark=(33.333, 40, 13.333), **keys):
    """Its rod runs from (0, 30, 0) to (100, 60, 40), and carries the point G."""
    points = {"A": [0, 0, 0], "B": [0, 30, 0], "C": [100, 60, 40], "D": [100, 0, 40], "G": mark}
    joints = {
        "input": hinge("ground", "crank", "A"),
        "near": joint("spherical", "crank", "rod", "B"),
        "far": joint("spherical", "rod", "rocker", "C"),
        "output": hinge("ground", "rocker", "D", "x"),
    }
    bodies = {"ground": "AD", "crank": "AB", "rod": "BCG", "rocker": "CD"}
    return build(points, bodies, joints, ["input"], units=MILLIMETRES, **keys)
