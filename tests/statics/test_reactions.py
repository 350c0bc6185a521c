"""Reactions against closed forms, free-body balance and virtual work."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from mbkin.joints import JOINT_TYPES
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m
from tests.statics.models import coil, gimbal, lever, lever_length, loaded, toggle_press, truss

KINDS = [kind for kind in JOINT_TYPES if kind != "translational_distance"]
FEET = np.array([[1, 0.2, -1], [-0.6, 0.9, -1.3], [-0.4, -1, -0.8]])


def random_loads(mechanism, seed, rows):
    random = np.random.default_rng(seed)
    moving = [name for name in mechanism.bodies if name != "ground"]
    forces = {f"{body}.{body}_P": random.uniform(-1e3, 1e3, (rows, 3)) for body in moving}
    return forces, {body: random.uniform(-1e5, 1e5, 3) for body in moving}


def unbalance(held, forces, moments):
    """The largest net force or moment on any body, as a share of the largest one that acts on it."""
    mechanism, poses, worst = held.mechanism, held.result, 0.0
    for body in set(mechanism.bodies) - {mechanism.ground}:
        zero = np.zeros((len(held), 3))
        acting = [(zero + force, poses.position(at), zero) for at, force in forces.items() if at.startswith(f"{body}.")]
        acting.append((zero, zero, moments.get(body, 0.0)))
        for name, joint in mechanism.joints.items():
            if body in joint.bodies:
                ends = dict(joint.attachments)  # a curve has no point of its own
                at = poses.position(f"{body}.{ends[body]}" if body in ends else ".".join(*ends.items()))
                acting.append((held.force(name, on=body), at, held.moment(name, on=body)))
        for terms in ([f for f, _, _ in acting], [np.cross(at, f) + moment for f, at, moment in acting]):
            worst = max(worst, np.abs(np.sum(terms, axis=0)).max() / np.abs(terms).max())
    return worst


def virtual_work(mechanism, inputs, driver, forces, moments):
    moving = mbkin.solve(mechanism, inputs, rates={driver: 1.0})
    power = sum((force * moving.velocity(at)).sum(axis=1) for at, force in forces.items())
    return -(power + sum(moving.angular_velocity(body) @ moment for body, moment in moments.items()))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_every_body_is_in_balance_and_the_effort_is_the_virtual_work(kind, seed):
    mechanism, inputs = random_loop([kind], seed, backwards=[seed]), {"j0_turn": [-0.05, 0.0, 0.05]}
    forces, moments = random_loads(mechanism, seed, 3)
    held = mbkin.reactions(mechanism, inputs, forces=forces, moments=moments)
    assert not held.undetermined
    assert unbalance(held, forces, moments) < 1e-9
    per_degree = virtual_work(mechanism, inputs, "j0_turn", forces, moments)
    assert_allclose(held.effort("j0_turn"), np.degrees(per_degree), rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_an_undriven_joint_does_no_work(kind):
    mechanism = random_loop([kind], 5)
    forces, moments = random_loads(mechanism, 5, 1)
    held = mbkin.reactions(mechanism, forces=forces, moments=moments)
    moving, joint = mbkin.solve(mechanism, rates={"j0_turn": 1.0}), mechanism.joints["j1"]
    powers = [
        [
            held.force("j1", body) @ moving.velocity(f"{body}.{end}").T,
            held.moment("j1", body) @ moving.angular_velocity(body).T,
        ]
        for body, end in zip(joint.bodies, joint.ends, strict=True)
    ]
    assert abs(np.sum(powers)) < 1e-9 * np.abs(powers).max()


@pytest.mark.parametrize("driver", ["height", "lift", "reach", "tilt", "bearing", "heading", "j1_slide", "j1_turn"])
def test_any_measure_can_drive_or_hold(driver):
    mechanism = random_loop(["screw", "spherical"], 1)
    forces, moments = random_loads(mechanism, 1, 1)
    expected = virtual_work(mechanism.driven_by(driver), None, driver, forces, moments)
    expected *= 180 / np.pi if driver in ("tilt", "bearing", "heading", "j1_turn") else 1.0
    driven = mbkin.reactions(mechanism.driven_by(driver), forces=forces, moments=moments)
    held = mbkin.reactions(mechanism, forces=forces, moments=moments, held_by=driver)
    assert_allclose([driven.effort(driver), held.effort(driver)], [expected] * 2, rtol=1e-9)


@pytest.mark.parametrize("cut", ["j0", "j1", "j2"])
def test_loads_do_not_depend_on_formulation_or_cut(formulation, cut):
    mechanism, inputs = random_loop(["universal", "cylindrical"], 2), {"j0_turn": [-0.3, 0.2]}
    forces, moments = random_loads(mechanism, 2, 2)
    held = mbkin.reactions(mechanism, inputs, forces=forces, moments=moments, formulation=formulation, cut=[cut])
    other = mbkin.reactions(mechanism, inputs, forces=forces, moments=moments, formulation="absolute")
    assert held.result.formulation == formulation
    for name in mechanism.joints:
        for mine, theirs in ((held.force(name), other.force(name)), (held.moment(name), other.moment(name))):
            assert_allclose(mine, theirs, rtol=0, atol=1e-9 * np.abs(theirs).max())


def test_toggle_press(formulation):
    angles = np.array([0.6, 0.3, 0.05, 0.001])
    held = mbkin.reactions(
        toggle_press(), {"knee": np.sin(angles)}, forces={"ram.R": [-1e4, 0, 0]}, formulation=formulation
    )
    assert_allclose(held.effort("knee"), -2e4 * np.tan(angles), rtol=1e-9)
    assert_allclose(held.axial("link"), -1e4 / np.cos(angles), rtol=1e-9)
    assert_allclose(held.force("ram")[:, 1], 1e4 * np.tan(angles), rtol=1e-9)


def test_truss(formulation):
    load = np.array([[100, -250, -1000.0], [0, 0, 40]])
    held = mbkin.reactions(truss(FEET), forces={"node.N": load}, formulation=formulation)
    tensions = np.linalg.solve((FEET / np.linalg.norm(FEET, axis=1, keepdims=True)).T, -load.T)
    assert_allclose([held.axial(f"rod{i}") for i in range(3)], tensions, rtol=1e-12)
    assert_allclose(held.pickup("node.N"), -load, rtol=0, atol=1e-10)


def test_a_redundant_truss_gives_only_the_rod_that_is_determinate():
    fan = truss([[-1, 0, 1], [0, 0, 1], [1, 0, 1], [0, 2, 0]])
    held = mbkin.reactions(fan, forces={"node.N": [0, -30, -100]})
    assert_allclose(held.axial("rod3"), 30)
    assert_allclose(held.pickup("node.N"), [[0, 30, 100]], rtol=0, atol=1e-10)
    assert set(held.undetermined) == {"rod0", "rod1", "rod2"}
    with pytest.warns(UserWarning, match="axial force of 'rod1' undetermined"):
        assert np.isnan(held.axial("rod1")).all()
    assert held.worst().set_index(["part", "quantity"]).loc["rod1", "axial"].isna().sum() == 3


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_planar_linkage_has_determinate_forces_in_its_plane_however_it_lies(scale):
    turn, angles = Rotation.from_rotvec([0.3, -0.8, 0.5]), np.array([0.4, 1.0, 2.5])
    x, y, z = turn.apply(np.eye(3))
    mechanism = m.transformed(m.slider_crank(), scale, turn, 100 * scale * np.ones(3))
    held = mbkin.reactions(mechanism, {"crank_angle": angles}, forces={"piston.C": -500 * x})
    lean = np.arcsin(np.sin(angles) / 3)
    assert_allclose(held.axial("rod"), -500 / np.cos(lean), rtol=1e-9)
    assert_allclose(held.effort("crank_angle"), -500 * scale * np.sin(angles + lean) / np.cos(lean), rtol=1e-9)
    assert_allclose(held.force("slide", along=y), 500 * np.tan(lean), rtol=1e-9)
    assert np.isnan(held.force("main", along=z)).all()


def test_undetermined_components_are_named():
    held = mbkin.reactions(m.four_bar(), forces={"coupler.C": [0, -10, 0]})
    assert held.undetermined == dict.fromkeys(["input", "knee", "elbow", "output"], ("fz", "mx", "my"))
    assert "fz, mx, my of 'input', 'knee'" in held.notes[0]
    assert np.isfinite(held.force("knee")[:, :2]).all()


def test_two_drivers_on_one_freedom_share_the_effort_in_no_known_way():
    held = mbkin.reactions(m.parallelograms(2).driven_by("pivot0", "pivot1"), forces={"crank0.B0": [1, 0, 0]})
    with pytest.warns(UserWarning, match="effort of 'pivot0' undetermined"):
        assert np.isnan(held.effort("pivot0")).all()


def test_an_overconstrained_loop_still_has_its_effort():
    inputs, forces = {"t1": [0.8, 1.4]}, {"link2.P3": np.array([10.0, -20, 30])}
    held = mbkin.reactions(m.bennett(), inputs, forces=forces)
    assert_allclose(held.effort("t1"), virtual_work(m.bennett(), inputs, "t1", forces, {}), rtol=1e-9)
    assert "t2" in held.undetermined


def test_a_large_sparse_model():
    cranks, angles = 60, np.array([0.0, 0.4])
    held = mbkin.reactions(m.parallelograms(cranks), {"pivot0": angles}, forces={"crank59.B59": [7, 0, 0]})
    assert_allclose(held.effort("pivot0"), 7 * np.cos(angles), rtol=1e-9)
    assert_allclose([held.axial(f"coupler{i}") for i in range(1, cranks)], 7, rtol=1e-9)
    assert set(held.undetermined.values()) == {("fz", "mx", "my")}


def test_a_rod_between_balls_takes_a_moment_only_across_itself():
    mechanism, rod = m.spatial_slider_crank("idle"), np.array([0.2, -0.1, -0.2])
    forces, across = {"slider.C": np.array([-50.0, 0, 0])}, {"rod": np.cross(rod, [0, 0, 9])}
    assert_allclose(mbkin.reactions(mechanism, forces=forces).axial("rod"), -50 * 0.3 / 0.2)
    assert unbalance(mbkin.reactions(mechanism, forces=forces, moments=across), forces, across) < 1e-9
    with pytest.raises(mbkin.EquilibriumError, match="spins 'rod' about its own axis"):
        mbkin.reactions(mechanism, moments={"rod": rod})
    with pytest.warns(UserWarning, match="cannot be held"):
        held = mbkin.reactions(mechanism, moments={"rod": [0 * rod, rod]}, on_failure="mask")
    assert held.solved.tolist() == [True, False]
    assert np.isnan(held.effort("theta")[1])


def test_a_dead_centre_and_a_row_out_of_reach_have_no_reactions():
    press, loads = m.slider_crank(driver="slide"), {"crank": [0, 0, 1]}
    with pytest.warns(UserWarning, match="no finite reactions.*slide = 4 m"):
        held = mbkin.reactions(press, {"slide": [3, 5, 4]}, moments=loads, on_failure="mask")
    assert held.solved.tolist() == [True, False, False]
    assert np.isnan(held.effort("slide")).tolist() == [False, True, True]
    with pytest.raises(mbkin.TravelLimitError):
        mbkin.reactions(press, {"slide": 5}, moments=loads)


def test_a_rack_and_pinion_carries_the_load_to_the_driver():
    joints = {"pinion": m.hinge("ground", "gear", "O"), "rack": m.joint("prismatic", "ground", "bar", "P", axis="x")}
    mechanism = m.build(
        {"O": [0, 0], "P": [0, -20]},
        {"ground": "OP", "gear": "O", "bar": "P"},
        joints,
        ["pinion"],
        units={"length": "mm", "angle": "deg"},
        couplings={"mesh": {"follower": "rack", "ratios": {"pinion": np.radians(20)}}},
    )
    held = mbkin.reactions(mechanism, {"pinion": 400}, forces={"bar.P": [-300, 0, 0]})
    assert_allclose([held.effort("pinion"), held.coupling("mesh")], [[6000], [300]])
    assert_allclose(mbkin.reactions(mechanism.driven_by("rack"), moments={"gear": [0, 0, 6000]}).effort("rack"), -300)


def test_a_rack_with_its_rod():
    joints = {
        "pivot": m.hinge("ground", "arm", "O"),
        "tie": m.joint("translational_distance", "ground", "arm", ["R", "T"], axis="x"),
    }
    measures = {"rack": {"type": "joint", "joint": "tie"}}
    mechanism = m.build(
        {"O": [0, 0], "T": [0, 1], "R": [-2, 0.5]}, {"ground": "OR", "arm": "OT"}, joints, ["rack"], measures
    )
    held = mbkin.reactions(mechanism, {"rack": 0.3}, moments={"arm": [0, 0, 10]})
    tip = held.result.position("arm.T")[0]
    line = (tip - [-1.7, 0.5, 0]) / np.hypot(2, 0.5)
    tension = 10 / np.cross(tip, line)[2]
    assert_allclose([held.axial("tie"), held.effort("rack")], [[tension], [-tension * line[0]]], rtol=1e-9)


@pytest.mark.parametrize(("units", "size", "radian"), [(m.METRES, 1, 1), ({"length": "mm"}, 1000, 180 / np.pi)])
def test_sprung_lever(units, size, radian):
    angles = np.linspace(-0.6, 0.6, 5)
    mechanism = lever(units, size, coil=coil(stiffness=900 / size, free_length=1.2 * size))
    held = mbkin.reactions(mechanism, {"pivot": angles * radian}, forces={"arm.T": [0, -40, 0]})
    length, rate, bend = lever_length(angles)
    tension = 900 * (length - 1.2)
    assert_allclose(held.axial("coil"), tension, rtol=1e-10)
    assert_allclose(held.effort("pivot") / size, tension * rate + 80 * np.cos(angles), rtol=1e-10)
    assert_allclose(held.stiffness("pivot", geometric=False) * radian / size, 900 * rate**2, rtol=1e-10)
    expected = 900 * rate**2 + tension * bend - 80 * np.sin(angles)
    assert_allclose(held.stiffness("pivot") * radian / size, expected, rtol=1e-10)
    assert_allclose(np.linalg.norm(held.pickup("ground.A"), axis=1), np.abs(tension), rtol=1e-10)


@pytest.mark.parametrize("by", ["yaw", "tilt"])
@pytest.mark.parametrize("driver", ["yaw", "tilt"])
def test_stiffness_is_the_derivative_of_the_effort(driver, by):
    mechanism = gimbal(coil={"type": "spring", "points": ["ground.A", "head.P"], "stiffness": 50, "preload": 20})
    inputs = {"yaw": 0.3, "tilt": -0.2}
    inputs[by] += np.array([-1e-5, 0, 1e-5])
    held = mbkin.reactions(mechanism, inputs, forces={"head.Q": [3, 4, 5]}, moments={"head": [7, -9, 4]})
    efforts = held.effort(driver)
    assert_allclose(held.stiffness(driver, by)[1], (efforts[2] - efforts[0]) / 2e-5, rtol=1e-7)


def test_a_torsion_spring_is_part_of_its_joint_and_counts_whole_turns():
    clock = {"type": "torsion_spring", "joint": "main", "stiffness": 2}
    mechanism = loaded(m.slider_crank(), clock=clock).model_copy(
        update={
            "measures": {
                "heading": {"type": "projected_angle", "line": ["crank.O", "crank.B"], "axis": "x", "towards": "y"}
            },
            "drivers": ["heading"],
        }
    )
    held = mbkin.reactions(mechanism, {"heading": 21.0})
    assert_allclose([held.torque("clock"), held.effort("heading"), -held.moment("main")[:, 2]], 40)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forces": {"arm.X": [0, 0, 1]}}, "unknown point 'X'"),
        ({"forces": {"T": [0, 0, 1]}}, "arm.T"),
        ({"forces": {"arm.T": [0, 1]}}, r"shape \(2,\)"),
        ({"forces": {"arm.T": [0, np.nan, 1]}}, "must be finite"),
        ({"forces": {"arm.T": "down"}}, "three numbers"),
        ({"forces": {"arm.T": np.ones((4, 3))}}, "the inputs have 2, the force on 'arm.T' has 4"),
        ({"forces": [0, 0, 1]}, "must map names"),
        ({"moments": {"arm.T": [0, 0, 1]}}, "unknown body 'arm.T'"),
        ({"held_by": "ram"}, "unknown measure 'ram'"),
        ({"on_failure": "skip"}, "unknown on_failure"),
    ],
)
def test_bad_loads_are_refused(arguments, message):
    with pytest.raises(mbkin.InputError, match=message):
        mbkin.reactions(lever(), {"pivot": [0, 1]}, **arguments)


def test_bad_questions_are_refused():
    held = mbkin.reactions(lever(), forces={"arm.T": [0, [1, 2], 0]})
    assert_allclose(held.effort("pivot"), [-2, -4])
    for ask, message in [
        (lambda: held.axial("pivot"), "revolute joint and not a rod"),
        (lambda: held.effort("pivt"), "Did you mean 'pivot'"),
        (lambda: held.force("pivot", on="fork"), "Choose from 'ground', 'arm'"),
        (lambda: held.force("pivot", along=[0, 0, 0]), "never zero"),
        (lambda: mbkin.reactions(gimbal(), held_by="yaw"), "'yaw' cannot hold"),
    ]:
        with pytest.raises(mbkin.InputError, match=message):
            ask()


def test_no_rows():
    assert mbkin.reactions(lever(coil=coil(stiffness=1)), {"pivot": []}).effort("pivot").shape == (0,)
