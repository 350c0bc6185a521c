"""Building, validating and changing models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.joints import JOINT_TYPES
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m


def test_replace_redraws_and_as_built_keeps_the_parts():
    axle = mbkin.example("axle_5ss")
    redrawn, built = (model.replace({"chassis.T0.z": 150.0}) for model in (axle, axle.as_built()))
    assert axle.value("chassis.T0.z") == 139
    assert redrawn.value("panhard.length") == pytest.approx(np.linalg.norm([36.5, 914.5, 5]), rel=1e-14)
    assert built.value("panhard.length") == pytest.approx(np.linalg.norm([36.5, 914.5, 6]), rel=1e-14)
    assert mbkin.solve(redrawn).assembly_shift == 0 < mbkin.solve(built).assembly_shift


@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_as_built_moves_like_the_drawing(kind):
    loop = random_loop([kind], seed=1)
    drawn, built = (mbkin.solve(model, {"j0_turn": [0, 0.1]}) for model in (loop, loop.as_built()))
    for name in loop.measures:
        assert_allclose(built.measure(name), drawn.measure(name), rtol=0, atol=1e-8)


def test_a_shared_point_moves_on_every_body_and_a_bodys_own_in_its_frame():
    strut = mbkin.example("macpherson_attia")
    moved = strut.replace({"knuckle.P6": [561, -300, 60]}).replace({"P5.x": 455, "P5.z": -41})
    assert_allclose([moved.value(path) for path in ("arm.P5", "knuckle.P5")], [[455, -330, -41]] * 2)
    assert (moved.value("knuckle.P6.x"), moved.value("P6.x")) == (561, 560)
    assert_allclose(mbkin.example("slider_crank_zou").replace({"rod.B.y": 0.2}).value("rod.B"), [-2.828, 0.2, 0])


def test_directions_and_frames_have_paths():
    tilted = m.door().replace({"lower.axis.x": 1.0, "upper.frame1": [0, 1, 0, 0]})
    assert_allclose(tilted.value("lower.axis"), [1, 0, 1])
    assert tilted.joints["upper"].frames == ((0, 1, 0, 0), (1, 0, 0, 0))


def test_only_an_ambiguous_path_is_refused():
    points = {"tie": [0, 0, 0], "x": [1, 0, 0], "length": [2, 0, 0]}
    joints = {"tie": m.joint("distance", "ground", "tie", ["tie", "x"])}
    model = m.build(points, {"ground": ["tie"], "tie": ["x", "length"]}, joints)
    with pytest.raises(mbkin.ModelError, match=r"ambiguous.*'points\.tie\.x', 'bodies\.tie\.x'"):
        model.value("tie.x")
    with pytest.raises(mbkin.ModelError, match=r"'bodies\.tie\.length', 'joints\.tie\.length'"):
        model.replace({"tie.length": 3})
    assert model.replace({"joints.tie.length": 3, "tie.y": 0.5}).value("points.tie.y") == 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chassis.TO": [1, 2, 3]}, "Did you mean 'chassis.T0'"),
        ({"T0": [1, 2, 3]}, "Choose from 'chassis.T0'"),
        ({"chassis.T0": 5}, "takes 3 numbers"),
        ({"chassis.T0": [1, 2, 3], "chassis.T0.x": 1}, "changed twice"),
        ({"chassis.T0.z": float("inf")}, "finite"),
        ({"panhard.length": -1}, "greater than zero"),
    ],
)
def test_replace_refuses_bad_changes(changes, message):
    with pytest.raises(mbkin.ModelError, match=message):
        mbkin.example("axle_5ss").replace(changes)
