"""Bodies with no joint, and a body's orientation as a measure: inverse kinematics is a choice of drivers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from tests.mechanisms import edited, polar, spatial_slider_crank

BASE = np.c_[polar(500, np.radians([-15, 15, 105, 135, 225, 255])), np.zeros(6)].round(3)
TOP = np.c_[polar(300, np.radians([-45, 45, 75, 165, 195, 285])), np.full(6, 450)].round(3)
CENTRE = np.array([0, 0, 450.0])
LEGS, POSE = [f"leg{i}" for i in range(6)], ["x", "y", "z", "yaw", "pitch", "roll"]
WANTED = dict(
    zip(POSE, np.array([[0, 0, 40, 0, 0, 0], [30, -20, 50, 25, -12, 9], [-15, 5, -30, -30, 15, -20]]).T, strict=True)
)
TURNS = Rotation.from_euler("ZYX", np.c_[WANTED["yaw"], WANTED["pitch"], WANTED["roll"]], degrees=True)
PLACES = CENTRE + np.c_[WANTED["x"], WANTED["y"], WANTED["z"]]
LENGTHS = {leg: np.linalg.norm(PLACES + TURNS.apply(TOP[i] - CENTRE) - BASE[i], axis=1) for i, leg in enumerate(LEGS)}


def platform(drivers=LEGS, **keys):
    points = {f"B{i}": BASE[i] for i in range(6)} | {f"T{i}": TOP[i] for i in range(6)} | {"C": CENTRE}
    measures = {leg: {"type": "distance", "points": [f"ground.B{i}", f"top.T{i}"]} for i, leg in enumerate(LEGS)}
    measures |= {axis: {"type": "displacement", "point": "top.C", "axis": axis} for axis in POSE[:3]}
    measures |= {angle: {"type": "orientation", "body": "top", "angle": angle} for angle in POSE[3:]}
    bodies = {"ground": {"points": [*points][:6]}, "top": {"points": [*points][6:]}}
    return mbkin.Mechanism(points=points, bodies=bodies, measures=measures, drivers=drivers, **keys)


def test_six_legs_give_the_platforms_pose(formulation):
    result = mbkin.solve(platform(), LENGTHS, formulation=formulation)
    for name, wanted in WANTED.items():
        assert_allclose(result.measure(name), wanted, rtol=0, atol=1e-8)


def test_the_pose_gives_the_six_legs(formulation):
    result = mbkin.solve(platform(POSE), WANTED, formulation=formulation)
    assert_allclose(result.rotation("top"), TURNS.as_matrix(), rtol=0, atol=1e-12)
    for name, wanted in LENGTHS.items():
        assert_allclose(result.measure(name), wanted, rtol=0, atol=1e-8)


def test_a_free_body_has_six_freedoms_and_no_loop():
    assert mbkin.mobility(platform()).dof == 6
    assert mbkin.spanning_tree(platform()).loops == ()
    with pytest.raises(mbkin.UnderdrivenError, match="'top' can still move"):
        mbkin.solve(platform(LEGS[:5]))


def test_yaw_and_roll_count_whole_turns_and_pitch_ends_upright(formulation):
    result = mbkin.solve(platform(POSE), {"yaw": 800, "roll": -500, "pitch": 60}, formulation=formulation)
    assert_allclose(
        result.rotation("top")[0], Rotation.from_euler("ZYX", [800, 60, -500], True).as_matrix(), rtol=0, atol=1e-11
    )
    assert_allclose([result.measure("yaw"), result.measure("roll")], [[800], [-500]])
    with pytest.raises(mbkin.TravelLimitError) as caught:
        mbkin.solve(platform(POSE), {"pitch": 100}, formulation=formulation)
    assert caught.value.limit["pitch"] == pytest.approx(90, abs=1e-3)


def test_an_orientation_keeps_its_zero_in_another_assembly(tmp_path):
    there = mbkin.assemblies(platform(POSE), {name: values[1] for name, values in WANTED.items()})[0]
    there.save(tmp_path / "there.yaml")
    result = mbkin.solve(mbkin.load(tmp_path / "there.yaml").driven_by(*LEGS), LENGTHS)
    for name, wanted in WANTED.items():
        assert_allclose(result.measure(name), wanted, rtol=0, atol=1e-8)


def test_the_legs_share_a_central_load_equally():
    held = mbkin.reactions(platform(), forces={"top.C": [0, 0, -600]})
    slopes = 450 / np.linalg.norm(TOP - BASE, axis=1)
    assert_allclose([held.effort(leg)[0] for leg in LEGS], 100 / slopes, rtol=1e-4)


def test_a_body_on_springs_alone_comes_to_rest():
    springs = {f"s{i}": {"type": "spring", "points": [f"ground.B{i}", f"top.T{i}"], "stiffness": 5} for i in range(6)}
    rest = mbkin.equilibrium(platform(POSE, forces=springs), forces={"top.C": [40, 0, -600]})
    spans = np.array([rest.result.position(f"top.T{i}")[0] for i in range(6)]) - BASE
    stretched = np.linalg.norm(spans, axis=1)
    pushes = (5 * (np.linalg.norm(TOP - BASE, axis=1) / stretched - 1))[:, None] * spans
    assert_allclose(pushes.sum(axis=0), [-40, 0, 600], rtol=0, atol=1e-6)
    assert_allclose(np.cross(BASE - rest.result.position("top.C")[0], pushes).sum(axis=0), 0, rtol=0, atol=1e-4)


@pytest.mark.parametrize("angle", POSE[3:])
def test_the_orientation_of_a_rod_that_can_spin_is_never_made_up(angle):
    measure = {"type": "orientation", "body": "rod", "angle": angle}
    with pytest.raises(mbkin.UnderdrivenError, match="'rod' can still move"):
        mbkin.solve(edited(spatial_slider_crank("idle"), lambda data: data["measures"].update(rod=measure)))


@pytest.mark.parametrize(("body", "words"), [("tpo", "Did you mean 'top'"), ("ground", "never turns")])
def test_an_orientation_names_a_moving_body(body, words):
    with pytest.raises(mbkin.ModelError, match=words):
        edited(platform(), lambda data: data["measures"]["yaw"].update(body=body))
