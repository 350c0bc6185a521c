"""Equilibrium stops at the first rest pose, however narrow the barrier that holds it there."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mbkin
from benchmarks.rest_poses import Sprung, errors
from tests import mechanisms as m
from tests.statics.models import lever, on_block, slider


def first_root(function, walk):
    end = np.argmax(function(walk) >= 0)
    return brentq(function, walk[end - 1], walk[end], xtol=1e-13)


def test_an_over_centre_lever_rests_in_its_first_turn(formulation):
    spring = {"type": "spring", "points": ["ground.S", "arm.B"], "stiffness": 1, "free_length": 5}
    points, joints = {"A": [0, 0], "B": [100, 0], "S": [0, 105]}, {"t": m.hinge("ground", "arm", "A")}
    arm = m.build(points, {"ground": "AS", "arm": "AB"}, joints, ["t"], forces={"spring": spring})

    def held(angle):
        length = np.abs(100 * np.exp(1j * angle) - 105j)
        return -(length - 5) / length * 10_500 * np.cos(angle)

    torques = [6000, 7000, 9000]
    rest = mbkin.equilibrium(arm, moments={"arm": [0, 0, torques]}, formulation=formulation)
    expected = [first_root(lambda a, torque=torque: held(a) - torque, np.linspace(0, 7, 7000)) for torque in torques]
    assert_allclose(rest.measure("t"), expected, rtol=1e-10)


@pytest.mark.parametrize("reach", [1.02, 1.0001])
def test_a_detent_holds_up_to_its_peak_and_no_further(formulation, reach):
    forces = {
        "detent": {"type": "bump_stop", "points": ["ground.A", "block.P"], "stiffness": 1e8, "length": reach},
        "soft": on_block("spring", stiffness=10),
    }
    joints = {"x": m.joint("prismatic", "ground", "block", "P", axis="x")}
    block = m.build(
        {"W": [-1, 0], "P": [0, 0], "A": [0.6, 1]}, {"ground": "WPA", "block": "P"}, joints, ["x"], forces=forces
    )

    def held(x):
        length = np.hypot(1, 0.6 - x)
        return 1e8 * np.maximum(reach - length, 0) * (0.6 - x) / length + 10 * x

    walk = np.linspace(0, 0.6, 600_000)
    peak = held(walk).max()
    loads = peak * np.array([0.3, 0.999, 1.001])
    rest = mbkin.equilibrium(block, forces={"block.P": [loads, 0, 0]}, formulation=formulation, on_failure="mask")
    expected = [first_root(lambda x, load=load: held(x) - load, walk) for load in loads[:2]]
    assert_allclose(rest.measure("x")[:2], expected, rtol=1e-9)
    assert not rest.measure("x")[2] < 0.6


@pytest.mark.parametrize("width", [2e-3, 1e-7])
def test_a_hump_in_a_table_holds(formulation, width):
    table = [[0, 0], [0.01, 10], [0.01 + width, 200], [0.01 + 2 * width, 14], [0.2, 200]]
    block = slider(disc=on_block("spring", table=table))
    rest = mbkin.equilibrium(block, forces={"block.P": [[-100, -199.9], 0, 0]}, formulation=formulation)
    assert_allclose(rest.measure("x"), -0.01 - width * np.array([90, 189.9]) / 190, rtol=1e-10)


def test_a_clock_spring_does_not_wind_past_a_stop_that_it_grazes():
    """The tip comes within 2 − √2 of A, at an eighth of a turn."""
    clock = {"type": "torsion_spring", "joint": "pivot", "stiffness": 0.01}
    stop = {"type": "bump_stop", "points": ["ground.A", "arm.T"], "length": 0.586, "stiffness": 1e9}
    rest = mbkin.equilibrium(lever(clock=clock, stop=stop), {"pivot": 1.0}, moments={"arm": [0, 0, 1]})
    touch = 2.25 * np.pi - np.arccos((6 - 0.586**2) / (4 * np.sqrt(2)))
    assert_allclose(rest.measure("pivot"), touch, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::mbkin.errors.LoadWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_sprung_mechanisms_rest_where_a_fine_walk_does(seed):
    assert (errors(seed) < 1e-6).all()


@pytest.mark.filterwarnings("ignore::mbkin.errors.LoadWarning")
@pytest.mark.parametrize("seed", range(0, 18, 3))
def test_two_mechanisms_in_one_model_each_rest_as_they_do_alone(seed):
    arm, block = Sprung(seed), Sprung(seed + 1)
    (torques, angles), (pushes, slides) = arm.loads_and_rests(), block.loads_and_rests()
    rows = min(len(torques), len(pushes))

    def add_block(data):
        text = block.model().model_dump_json(include={"points", "bodies", "joints", "measures", "forces"})
        other = json.loads(re.sub(r'(?<=[".])(O|P|S\d|e\d|q|body)(?=[".])', r"\g<1>2", text))
        data["bodies"]["ground"]["points"] += other["bodies"].pop("ground")["points"]
        data |= {key: data[key] | part for key, part in other.items()} | {"drivers": ["q", "q2"]}

    loads = {
        "moments": {"body": np.outer(torques[:rows], [0, 0, 1])},
        "forces": {"body2.P2": np.outer(pushes[:rows], [1, 0, 0])},
    }
    rest = mbkin.equilibrium(m.edited(arm.model(), add_block), **loads)
    assert_allclose([rest.measure("q"), rest.measure("q2")], [angles[:rows], slides[:rows]], rtol=0, atol=1e-6)
