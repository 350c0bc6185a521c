"""Where mechanisms come to rest, and what is said when they do not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize
from scipy.spatial.transform import Rotation

import mbkin
from tests import mechanisms as m
from tests.statics.models import coil, gimbal, lever, lever_length, loaded, on_block, slider, toggle_press

TIP = {"type": "weight", "point": "arm.T", "force": 40, "down": "-y"}


@pytest.mark.parametrize(("units", "size", "radian"), [(m.METRES, 1, 1), ({"length": "mm"}, 1000, 180 / np.pi)])
def test_sprung_lever(formulation, units, size, radian):
    angles = np.array([-0.7, -0.2, 0.3])
    length, rate, _ = lever_length(angles)
    load = 900 * (length - 1) * rate / (2 * np.cos(angles))
    mechanism = lever(units, size, coil=coil(stiffness=900 / size))
    rest = mbkin.equilibrium(mechanism, forces={"arm.T": [0, load, 0]}, formulation=formulation)
    assert_allclose(rest.measure("pivot") / radian, angles, rtol=1e-10)
    assert_allclose(rest.axial("coil"), 900 * (length - 1), rtol=1e-9)
    assert_allclose(rest.effort("pivot") / size, 0, rtol=0, atol=1e-8)


def test_a_pendulum_hangs_and_does_not_stand():
    assert_allclose(
        mbkin.equilibrium(lever(tip=TIP), {"pivot": [0, 1.5, 1.6]}).measure("pivot") / np.pi, [-0.5, -0.5, 1.5]
    )
    with pytest.raises(mbkin.EquilibriumError, match=r"pivot = 1.57.* is unstable") as caught:
        mbkin.equilibrium(lever(tip=TIP), {"pivot": np.pi / 2})
    assert caught.value.reason == "unstable"


def test_the_geometric_term_decides_buckling():
    spring = {"type": "torsion_spring", "joint": "pivot", "stiffness": 100}
    column, thrust = lever(spring=spring), {"arm.T": [[-49.9, 0, 0], [-50.1, 0, 0]]}  # critical at 100 / 2
    rest = mbkin.equilibrium(column, forces=thrust, on_failure="mask")
    assert rest.solved.tolist() == [True, False]
    assert_allclose(rest.stiffness("pivot")[0], 0.2)
    assert np.isnan(rest.result.position("arm.T")[1]).all()
    assert "row 1" in rest.notes[0]
    bent = mbkin.equilibrium(column, {"pivot": 0.01}, forces={"arm.T": [-60, 0, 0]})
    assert_allclose(bent.measure("pivot"), brentq(lambda a: 100 * a - 120 * np.sin(a), 0.1, 2), rtol=1e-10)


def test_an_arch_stays_up_below_its_limit_load_and_snaps_through_above_it():
    arch = loaded(toggle_press(0.3), tie={"type": "spring", "points": ["ground.O", "ram.R"], "stiffness": 1000})

    def carried(angle):
        return 4000 * (np.cos(angle) - np.cos(0.3)) * np.tan(angle)

    top = np.arccos(np.cos(0.3) ** (1 / 3))
    below, above = carried(top) * np.array([0.999, 1.001])
    rest = mbkin.equilibrium(arch, forces={"upper.K": [0, [-below, -above], 0]})
    expected = brentq(lambda a: carried(a) - below, top, 0.3), brentq(lambda a: carried(a) - above, -1, -0.3)
    assert_allclose(rest.measure("knee"), np.sin(expected), rtol=1e-8)


def test_a_stiff_stop_catches_a_free_fall():
    mechanism = slider(
        stop=on_block("bump_stop", gap=0.9, stiffness=1e8), strap=on_block("rebound_stop", gap=30, stiffness=1e6)
    )
    rest = mbkin.equilibrium(mechanism, forces={"block.P": [[-100, 0, 0], [100, 0, 0]]})
    assert_allclose(rest.measure("x"), [-0.9 - 1e-6, 30 + 1e-4], rtol=1e-11)
    assert_allclose([rest.axial("stop"), rest.axial("strap")], [[-100, 0], [0, 100]], rtol=1e-5)


def test_a_clock_spring_winds_many_turns():
    clock = lever(spring={"type": "torsion_spring", "joint": "pivot", "stiffness": 0.5})
    assert_allclose(mbkin.equilibrium(clock, moments={"arm": [0, 0, 100]}).measure("pivot"), 200)


def test_two_freedoms_rest_at_the_least_energy_and_a_held_driver_stays():
    spring = {"type": "spring", "points": ["ground.A", "head.P"], "stiffness": 50, "free_length": 1.0}
    mechanism, force = gimbal(coil=spring), np.array([3, 4, -25])

    def energy(angles):
        point = Rotation.from_euler("ZX", angles).apply([0.2, 1, -0.4])
        return 25 * (np.linalg.norm(point - [0.3, 1, 1.2]) - 1) ** 2 - force @ point

    rest = mbkin.equilibrium(mechanism, forces={"head.P": force})
    assert_allclose(
        [rest.measure("yaw")[0], rest.measure("tilt")[0]], minimize(energy, [0, 0], tol=1e-10).x, rtol=0, atol=1e-6
    )
    rest = mbkin.equilibrium(mechanism, {"yaw": 0.4}, release="tilt", forces={"head.P": force})
    assert_allclose(rest.measure("tilt"), minimize(lambda t: energy([0.4, t[0]]), [0], tol=1e-10).x, rtol=0, atol=1e-6)
    assert_allclose(rest.measure("yaw"), 0.4)


def test_it_stays_on_the_drawn_branch():
    clock = {"type": "torsion_spring", "joint": "input", "stiffness": 1}
    rest = mbkin.equilibrium(loaded(m.four_bar(), clock=clock), moments={"crank": [0, 0, 3.5]})
    assert_allclose(rest.result.position("rocker.C")[:, :2], m.four_bar_pin([4.5]), rtol=0, atol=1e-10)
    x, y = m.four_bar_pin(4.5)
    assert_allclose(rest.to_dataframe()[["input [rad]", "output [rad]"]], [[4.5, np.arctan2(y, x - 1)]])


def test_loads_that_push_to_the_end_of_the_travel():
    with pytest.raises(mbkin.EquilibriumError, match="no equilibrium within the travel") as caught:
        mbkin.equilibrium(m.slider_crank(driver="slide"), moments={"crank": [0, 0, -1]})
    assert_allclose(caught.value.drivers["slide"], 4, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("mechanism", "loads", "reason"),
    [
        (slider(), {"forces": {"block.P": [1, 0, 0]}}, "runaway"),
        (lever(), {"moments": {"arm": [0, 0, 1]}}, "runaway"),
        (lever(tip=TIP), {"moments": {"arm": [0, 0, 90]}}, "runaway"),
        (slider(coil=on_block("spring", stiffness=1)), {"forces": {"block.P": [-5, 0, 0]}}, "limit"),
        (slider(), {}, "neutral"),
        (slider(), {"forces": {"block.P": [0, 1, 0]}}, "neutral"),
    ],
)
def test_no_stable_pose_is_said(mechanism, loads, reason):
    with pytest.raises(mbkin.EquilibriumError) as caught:
        mbkin.equilibrium(mechanism, **loads)
    assert caught.value.reason == reason


def test_bad_releases_are_refused():
    with pytest.raises(mbkin.InputError, match="'output' is not a driver"):
        mbkin.equilibrium(m.four_bar(), release="output")
    with pytest.raises(mbkin.InputError, match="no driver to release"):
        mbkin.equilibrium(m.dietmaier())
    with pytest.raises(mbkin.ConflictError):
        mbkin.equilibrium(m.parallelograms(2).driven_by("pivot0", "pivot1"), release="pivot0")


def test_a_screw_that_runs_down_many_turns_against_a_spring_aslant():
    joints = {"turn": m.joint("screw", "ground", "nut", "P", axis="z", pitch=0.01)}
    spring = {"type": "spring", "points": ["ground.A", "nut.P"], "stiffness": 100}
    jack = m.build(
        {"A": [1, 0, 1], "P": [0, 0, 0]}, {"ground": "AP", "nut": "P"}, joints, ["turn"], forces={"coil": spring}
    )
    load = 100 * (np.sqrt(5) - np.sqrt(2)) * 2 / np.sqrt(5)
    assert_allclose(mbkin.equilibrium(jack, forces={"nut.P": [0, 0, -load]}).measure("turn"), -200 * np.pi, rtol=1e-9)


def test_a_weight_swings_round_on_a_stiff_strap():
    joints = {
        "x": m.joint("prismatic", "ground", "carriage", "P", axis="x"),
        "z": m.joint("prismatic", "carriage", "bob", "P", axis="z"),
    }
    forces = {
        "strap": {"type": "rebound_stop", "points": ["ground.O", "bob.P"], "length": 2, "stiffness": 1e7},
        "bob": {"type": "weight", "point": "bob.P", "force": 10},
    }
    bodies = {"ground": "OP", "carriage": "P", "bob": "P"}
    rest = mbkin.equilibrium(m.build({"O": [0, 0, 0], "P": [1.9, 0, 0]}, bodies, joints, ["x", "z"], forces=forces))
    assert_allclose(rest.result.position("bob.P"), [[0, 0, -2 - 1e-6]], rtol=0, atol=1e-8)


def test_a_start_out_of_reach_is_not_taken_for_a_limit():
    rest = mbkin.equilibrium(m.slider_crank(driver="slide"), {"slide": 9}, on_failure="mask")
    assert rest.failures[0].reason == "start"
