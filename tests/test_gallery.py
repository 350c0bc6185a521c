"""Each model of the gallery along its own motion, against its closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from mbkin.mechanism import example_file
from tests.mechanisms import circles_meet, four_bar_pin, polar


def four_bar(found):
    return found.position("rocker.C")[:, :2], four_bar_pin(np.radians(found.inputs["crank"]), 120, 40, 100, 70)


def jansen_leg(found):
    a, pivot = polar(15, np.radians(found.inputs["crank"])), np.array([-38, -7.8])
    b, c = circles_meet(pivot, 41.5, a, 50), circles_meet(a, 61.9, pivot, 39.3)
    e = circles_meet(c, 36.7, circles_meet(pivot, 40.1, b, 55.8), 39.4)
    return found.position("shin.foot")[:, :2], circles_meet(c, 49, e, 65.7)


def peaucellier(found):
    return found.position("BP.P")[:, :2], [
        [120, 120 * np.tan(np.radians(crank) / 2)] for crank in found.inputs["crank"]
    ]


def scissor_lift(found):
    height = 2 * np.sqrt(1000**2 - (800 + found.inputs["foot"]) ** 2)
    return found.position("platform.G"), [[1000, own, 0] for own in height]


def hooke_joint(found):
    turn, bend = np.radians(found.inputs["input"]), np.arctan2(50, 86.6)
    return found.measure("output"), np.degrees(np.unwrap(np.arctan2(np.sin(turn) * np.cos(bend), np.cos(turn))))


def bennett(found):
    half = np.radians(found.inputs["input"]) / 2
    return found.measure("knee"), 2 * np.degrees(np.unwrap(np.arctan2(np.sqrt(3) * np.cos(half), np.sin(half))))


def delta_robot(found):
    """In each arm's plane, its elbow is where two circles meet."""
    tool, angles = np.column_stack([found.inputs[axis] for axis in "xyz"]), []
    for arm in range(3):
        out, across, up = Rotation.from_euler("z", -120 * arm, degrees=True).apply(tool).T
        elbow = circles_meet([0, 0], 150, np.c_[out - 60, up], np.sqrt(350**2 - across**2)[:, None])
        angles.append(-np.degrees(np.arctan2(elbow[:, 1], elbow[:, 0])))
    return [found.measure(f"motor{arm}") for arm in (1, 2, 3)], angles


def stewart_platform(found):
    points, drive = {name: np.array(point) for name, point in found.mechanism.points.items()}, found.inputs
    turn = Rotation.from_euler("ZYX", np.c_[drive["yaw"], drive["pitch"], drive["roll"]], degrees=True)
    centre = points["T"] + np.c_[drive["x"], drive["y"], drive["z"]]
    legs = [centre + turn.apply(points[f"P{leg}"] - points["T"]) - points[f"B{leg}"] for leg in range(1, 7)]
    return [found.measure(f"leg{leg}") for leg in range(1, 7)], np.linalg.norm(legs, axis=2)


def planetary_gear(found):
    """A point on the planet's pitch circle runs along a hypocycloid."""
    carrier = np.radians(found.inputs["sun"] - 90) * 20 / (20 + 80)
    return found.position("planet.tooth")[:, :2], polar(50, carrier) + polar(30, -carrier * 50 / 30)


def valve_cam(found):
    t = np.clip(1 - np.abs(found.inputs["camshaft"] / 80 - 1), 0, 1)
    return found.measure("valve"), 8 * (t - np.sin(2 * np.pi * t) / (2 * np.pi))


GALLERY = [
    *(four_bar, jansen_leg, peaucellier, scissor_lift, hooke_joint),
    *(bennett, delta_robot, stewart_platform, planetary_gear, valve_cam),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("closed_form", GALLERY)
def test_a_gallery_model_meets_its_closed_form(closed_form, formulation):
    model = mbkin.example(closed_form.__name__)
    found = mbkin.solve(model, *model.motions, formulation=formulation)
    assert_allclose(*closed_form(found), rtol=0, atol=1e-7)
    assert not found.notes


def test_the_four_bar_takes_a_few_lines():
    assert len(example_file("four_bar").read_text(encoding="utf-8").splitlines()) <= 12
