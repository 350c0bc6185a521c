"""The planar shorthand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m

BODIES = {"ground": ["A", "D"], "crank": ["A", "B"], "coupler": ["B", "C"], "rocker": ["D", "C"]}
POINTS = {"A": [0, 0], "B": [0, 40], "C": [90, 70], "D": [120, 0]}
LENGTHS = {"ground": 120, "crank": 40, "coupler": 100, "rocker": 70}


def planar(**keys):
    return mbkin.Mechanism(**{"planar": True, "bodies": BODIES, "points": POINTS, "driver": "crank"} | keys)


def test_it_expands_to_an_ordinary_model(tmp_path):
    model = planar()
    assert {name: (joint.type, joint.bodies, joint.axis) for name, joint in model.joints.items()} == {
        "A": ("revolute", ("ground", "crank"), "z"),
        "D": ("revolute", ("ground", "rocker"), "z"),
        "B": ("revolute", ("crank", "coupler"), "z"),
        "C": ("revolute", ("coupler", "rocker"), "z"),
    }
    model.save(tmp_path / "model.yaml")
    assert "planar" not in (tmp_path / "model.yaml").read_text(encoding="utf-8")
    assert mbkin.load(tmp_path / "model.yaml") == model


def test_random_four_bars_have_their_lengths_with_or_without_a_rough_sketch():
    random = np.random.default_rng(0)
    for _ in range(15):
        lengths = random.uniform([90, 15, 80, 60], [110, 35, 100, 90]) * 10.0 ** random.integers(-3, 2)
        angles, side = np.radians([10, 130, 250]), random.choice([-1, 1])
        b = m.polar(lengths[1], 1.0)
        exact = np.array([[0, 0], b, m.circles_meet(b, lengths[2], [lengths[0], 0], lengths[3], side), [lengths[0], 0]])
        rough = exact + random.uniform(-0.08, 0.08, (4, 2)) * lengths[0] * [[0, 0], [1, 1], [1, 1], [1, 0]]
        for points, way in ((dict(zip("ABCD", rough, strict=True)), side), (None, 1)):
            found = mbkin.solve(
                planar(points=points, lengths=dict(zip(BODIES, lengths, strict=True))), {"crank": np.degrees(angles)}
            )
            expected = m.circles_meet(m.polar(lengths[1], angles), lengths[2], [lengths[0], 0], lengths[3], way)
            assert_allclose(found.position("rocker.C")[:, :2], expected, rtol=0, atol=1e-10 * lengths[0])
            assert not found.notes


def test_lengths_that_are_not_stated_stay_and_other_points_keep_their_places_on_a_link():
    model = planar(points=POINTS | {"M": [45, 55]}, bodies=BODIES | {"coupler": ["M", "B", "C"]}, lengths={"B-C": 100})
    b, c, d, middle = (np.array(model.points[name]) for name in "BCDM")
    assert_allclose([*map(np.linalg.norm, (b, c - b, c - d))], [40, 100, np.hypot(30, 70)], rtol=1e-12)
    assert_allclose(middle, (b + c) / 2, rtol=0, atol=1e-10)


def test_a_slider_crank_by_lengths_keeps_its_slider_on_the_line():
    model = mbkin.Mechanism(
        planar=True,
        points={"O": [0, 0], "B": [20, 20], "C": [100, 10]},
        bodies={"ground": ["O"], "crank": ["B", "O"], "rod": ["B", "C"], "piston": ["C"]},
        lengths={"crank": 30, "rod": 120},
        sliders={"piston": "x"},
        driver="crank",
    )
    angles = np.radians([0, 100, 200])
    x = 30 * np.cos(angles) + np.sqrt(120**2 - (30 * np.sin(angles) - 10) ** 2)
    found = mbkin.solve(model, {"crank": np.degrees(angles)})
    assert_allclose(found.position("piston.C"), np.c_[x, 10 + 0 * x, 0 * x], rtol=0, atol=1e-9)
    assert_allclose(found.measure("piston"), x - model.points["C"][0], rtol=0, atol=1e-9)


def test_a_block_slides_on_a_moving_link_and_a_distance_can_drive(formulation):
    keys = {
        "points": {"O": [0, 0], "P": [30, 0], "Q": [0, -100], "T": [45, 50]},
        "bodies": {"ground": ["O", "Q"], "crank": ["O", "P"], "block": ["P"], "lever": ["T", "Q"]},
        "sliders": {"block": ["Q", "T"]},
    }
    found = mbkin.solve(planar(**keys), {"crank": 200}, formulation=formulation)
    assert_allclose(found.measure("lever"), np.degrees(np.angle(30 * np.exp(1j * np.radians(200)) + 100j)), rtol=1e-12)
    found = mbkin.solve(planar(**keys, driver="Q-P"), {"Q-P": 120}, formulation=formulation)
    assert_allclose(found.measure("crank"), np.degrees(np.arcsin((120**2 - 100**2 - 30**2) / 6000)), rtol=1e-10)


def test_masses_and_loads_are_given_in_the_plane():
    arm = {"points": ["O", "T"], "mass": 2, "center_of_mass": [300, 0], "inertia": 5e4}
    model = planar(
        points={"O": [0, 0], "T": [500, 0]}, bodies={"ground": ["O"], "arm": arm}, gravity=[0, -10], driver="arm"
    )
    effort = mbkin.reactions(model, {"arm": 0}, accelerations={"arm": np.degrees(3)}).effort("arm")
    assert_allclose(effort, 20 * 300 + 3e-3 * (5e4 + 2 * 300**2), rtol=1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"points": POINTS | {"A": [0, 0, 0]}}, "points.A: expected two numbers"),
        ({"bodies": BODIES | {"crank": ["A", "b"]}}, "bodies.crank: unknown point 'b'"),
        ({"driver": "crnak"}, "Did you mean 'crank'"),
        ({"drivers": ["crank"]}, "not both"),
        ({"slider": {}}, "Did you mean 'sliders'"),
        ({"sliders": {"block": "x"}}, "unknown moving body 'block'"),
        ({"sliders": {"crank": "x"}}, "hinged to 'ground' at 'A', so it cannot slide"),
        ({"sliders": {"crank": ["A", "C"]}}, "two points of the body that it slides on"),
        ({"lengths": {"A-C": 3}}, "two points of one body"),
        ({"lengths": {"crank": 3, "B-A": 4}}, "given twice"),
        ({"lengths": {"crank": -3}}, "greater than zero"),
        ({"lengths": LENGTHS | {"ground": 300}}, "do not close"),
        ({"lengths": LENGTHS | {"ground": 300}, "points": None}, "shorter than the other three"),
        ({"lengths": {"crank": 40}, "points": None}, "Only a four-bar"),
        ({"ranges": {"rockr": [0, 1]}}, "Did you mean 'rocker'"),
        ({"planar": False}, "needs the key 'planar: true'"),
        ({"planar": "maybe"}, "expected true or false"),
    ],
)
def test_bad_shorthand_is_refused(keys, message):
    with pytest.raises(mbkin.ModelError, match=message):
        planar(**keys)


def test_a_fault_in_a_file_has_its_line(tmp_path):
    (tmp_path / "a.yaml").write_text("planar: true\npoints: {A: [0, 0]}\nbodies:\n  ground: [A]\n  arm: [A, B]\n")
    with pytest.raises(mbkin.ModelError, match=r"line 5: bodies.arm: unknown point 'B'"):
        mbkin.load(tmp_path / "a.yaml")


def test_a_file_may_number_its_points_and_give_directions_as_numbers(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "planar: True\npoints: {1: [0, 0], 2: [30, 40], 3: [60, 80], 4: [9, 9]}\ngravity: [0, -9.81]\n"
        "bodies: {ground: [1, 2], bead: [3], sled: {points: [4], inertia: 8}}\nsliders: "
        "{bead: [1, 2], sled: [1, -0.5]}\n"
    )
    model = mbkin.load(tmp_path / "a.yaml")
    assert [joint.axis for joint in model.joints.values()] == [("ground.1", "ground.2"), (1, -0.5, 0)]
    assert (model.gravity, model.bodies["sled"].inertia) == ((0, -9.81, 0), (4, 4, 8))


def test_a_slot_and_a_centre_of_mass_go_with_their_link():
    model = planar(
        points=POINTS | {"P": [45, 55]},
        bodies=BODIES | {"coupler": {"points": ["B", "C"], "mass": 1, "center_of_mass": [30, 50]}, "pin": ["P"]},
        sliders={"pin": "y"},
        joints={
            "slot": {"type": "point_on_curve", "bodies": ["coupler", "pin"], "at": "P", "curve": [[0, 40], [90, 70]]}
        },
        lengths=LENGTHS,
    )
    b, c = np.array(model.points["B"]), np.array(model.points["C"])
    assert_allclose(
        [*model.joints["slot"].curve, model.bodies["coupler"].center_of_mass],
        [b, c, (2 * b + c) / 3],
        rtol=0,
        atol=1e-9,
    )


def test_a_block_that_is_sketched_beside_its_guide_is_put_on_it():
    model = planar(
        points={"O": [0, 0], "P": [30, 0], "Q": [0, -100], "T": [50, 50]},
        bodies={"ground": ["O", "Q"], "crank": ["O", "P"], "block": ["P"], "lever": ["Q", "T"]},
        sliders={"block": ["Q", "T"]},
        lengths={"crank": 40},
    )
    assert_allclose(
        mbkin.solve(model, {"crank": [0, 90]}).measure("lever"), [np.degrees(np.arctan2(100, 40)), 90], rtol=1e-10
    )


@pytest.mark.parametrize("points", [None, POINTS | {"B": [-20, -35], "C": [60, 40]}])
def test_a_links_range_may_lie_in_any_turn(points):
    model = planar(points=points, lengths=LENGTHS, ranges={"crank": [180, 270]})
    assert_allclose(mbkin.travel_range(model)["crank"], [180, 270], rtol=0, atol=1e-7)


def test_a_four_bar_with_no_points_takes_more_by_their_lengths():
    bodies = BODIES | {
        "coupler": ["B", "C", "P"],
        "crank": {"points": ["A", "B", "G"], "mass": 1, "center_of_mass": "G"},
    }
    lengths = {"ground": 120, "A-B": 40, "A-G": 20, "G-B": 20, "B-C": 100, "B-P": 60, "C-P": 80, "rocker": 70}
    b, c, p, g = (np.array(planar(points=None, bodies=bodies, lengths=lengths).points[name][:2]) for name in "BCPG")
    assert_allclose([p, g], [m.circles_meet(b, 60, c, 80), b / 2], rtol=0, atol=1e-9)


def test_a_links_name_as_an_output_is_its_angle_and_the_ground_needs_no_point():
    assert mbkin.sensitivity(planar(), {"crank": 0}, of="rocker", wrt="B").outputs == ("rocker",)
    wire = {"type": "point_on_curve", "bodies": ["ground", "bead"], "at": "A", "curve": [[0, 0], [3, 4]]}
    bead = planar(bodies={"ground": [], "bead": ["A"]}, joints={"wire": wire}, driver="wire")
    assert_allclose(mbkin.solve(bead, {"wire": 2.5}).position("bead.A"), [[1.5, 2, 0]], rtol=0, atol=1e-10)
