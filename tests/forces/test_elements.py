"""Springs, stops and weights in the model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m
from tests.statics.models import coil, lever, loaded, on_block, slider

TABLE = [[0, 0], [0.1, 100], [0.3, 700]]


def test_a_table_is_interpolated_from_its_preload_and_leaving_it_is_said():
    mechanism = slider(coil=on_block("spring", table=TABLE, preload=400))
    assert_allclose(
        mbkin.reactions(mechanism, {"x": [0.2, 0.15, 0, -0.1]}).axial("coil"), [0, -50, -400, -700], rtol=0, atol=1e-9
    )
    with pytest.warns(UserWarning, match="'coil' goes beyond its table in 1 row"):
        assert_allclose(mbkin.reactions(mechanism, {"x": -0.2}).effort("x"), -1000)


def test_a_stop_acts_only_beyond_its_gap():
    held = mbkin.reactions(slider(stop=on_block("bump_stop", table=TABLE, gap=0.2)), {"x": [0.5, -0.19, -0.25, -0.4]})
    assert_allclose(held.axial("stop"), [0, 0, -50, -400])
    assert_allclose(held.stiffness("x"), [0, 0, 1000, 3000])


def test_a_mass_is_in_kilograms_whatever_the_length_unit():
    mechanism = lever({"length": "in"}, tip={"type": "weight", "point": "arm.T", "mass": 10})
    held = mbkin.reactions(mechanism, forces={"arm.T": [0, 0, 8]})
    assert_allclose(held.force("pivot"), [[0, 0, 90.0665]], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("right", "way"), [(("ground", "right", "y"), 1), (("ground", "right", "-y"), -1), (("right", "ground", "y"), -1)]
)
def test_an_anti_roll_bar_twists_by_the_difference_however_its_joints_are_written(right, way):
    mechanism = m.build(
        {"L": [0, 1], "R": [0, -1], "P": [1, 1], "Q": [1, -1]},
        {"ground": "LR", "left": "LP", "right": "RQ"},
        {"l": m.hinge("ground", "left", "L", "y"), "r": m.hinge(*right[:2], "R", right[2])},
        ["l", "r"],
        units={"angle": "deg"},
        forces={"bar": {"type": "torsion_spring", "joint": "l", "against": "r", "stiffness": 30}},
    )
    held = mbkin.reactions(mechanism, {"l": 5, "r": way * np.array([5, -5])})
    assert_allclose([held.torque("bar"), held.effort("l"), -way * held.effort("r")], [[0, 300]] * 3, rtol=0, atol=1e-9)


def sprung_four_bar():
    return loaded(
        m.four_bar(),
        coil={"type": "spring", "points": ["ground.A", "rocker.C"], "stiffness": 80, "preload": 10},
        stop={"type": "bump_stop", "points": ["ground.D", "crank.B"], "stiffness": 500, "gap": 0.1},
        clock={"type": "torsion_spring", "joint": "input", "stiffness": 3, "preload": 2},
        elbow_spring={"type": "torsion_spring", "joint": "elbow", "stiffness": 5},
        load={"type": "weight", "point": "coupler.C", "mass": 2, "down": "-y"},
    )


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_elements_are_saved_and_loaded(tmp_path, suffix):
    sprung_four_bar().save(tmp_path / f"model.{suffix}")
    assert mbkin.load(tmp_path / f"model.{suffix}") == sprung_four_bar()


def test_elements_keep_their_meaning_as_built_and_in_another_pose():
    mechanism, inputs = sprung_four_bar(), {"input": [0.2, 1.0, 8.0]}
    expected = mbkin.reactions(mechanism, inputs).effort("input")
    pin = m.four_bar_pin(8.0)
    posed = [a for a in mbkin.assemblies(mechanism, {"input": 8.0}) if np.allclose(a.points["C"][:2], pin)]
    for other in (mechanism.as_built(), posed[0]):
        assert_allclose(mbkin.reactions(other, inputs).effort("input"), expected, rtol=1e-9)


def test_assembling_does_not_reset_a_spring():
    rod = loaded(
        m.spatial_slider_crank("distance"),
        coil={"type": "spring", "points": ["ground.O", "slider.C"], "stiffness": 100},
    )
    longer = rod.replace({"rod.length": 0.35})
    stretch = np.sqrt(0.35**2 - 0.05) - 0.2
    assert_allclose([mbkin.reactions(one).axial("coil") for one in (longer, mbkin.assemble(longer))], 100 * stretch)


def test_a_preload_follows_the_drawing_unless_the_spring_is_as_built():
    mechanism, moved = lever(coil=coil(stiffness=100, preload=20)), {"A.y": 0.9}
    assert_allclose(mbkin.reactions(mechanism.replace(moved)).axial("coil"), -20)
    assert_allclose(mbkin.reactions(mechanism.as_built().replace(moved)).axial("coil"), -30)


@pytest.mark.parametrize(
    ("element", "message"),
    [
        (coil(), "one of 'stiffness' or 'table'"),
        (coil(stiffness=-5), "greater than zero"),
        (coil(stiffness=5, preload=1, free_length=1), "one of 'free_length' or 'preload'"),
        (coil(table=[[0, 0], [0, 0]]), "must increase"),
        (coil(table=[[0, 50], [1, 90]]), "give any preload as 'preload'"),
        (coil(table=TABLE, preload=900), "reach 900"),
        (coil(stiffness=5, points=["ground.A", "arm.X"]), "points.1: on 'arm': unknown point"),
        (coil(stiffness=5, points=["arm.T", "arm.B"]), "never deflect"),
        (coil(type="bump_stop", stiffness=5), "one of 'length' or 'gap'"),
        (coil(type="bump_stop", stiffness=5, gap=2), "never touch"),
        (coil(type="bump_stop", table=TABLE[1:], gap=0), "starts where it touches"),
        ({"type": "torsion_spring", "joint": "pivt", "stiffness": 1}, "Did you mean 'pivot'"),
        ({"type": "torsion_spring", "joint": "pivot", "against": "pivot", "stiffness": 1}, "another joint"),
        ({"type": "weight", "point": "arm.T"}, "one of 'mass' or 'force'"),
        ({"type": "magnet"}, "unknown type 'magnet'"),
    ],
)
def test_bad_elements_are_refused(element, message):
    with pytest.raises(mbkin.ModelError, match=f"forces.part.*{message}"):
        lever(part=element)


def test_a_torsion_spring_needs_a_turn_and_a_name_of_its_own():
    with pytest.raises(mbkin.ModelError, match="slides and does not turn"):
        slider(spring={"type": "torsion_spring", "joint": "x", "stiffness": 1})
    with pytest.raises(mbkin.ModelError, match="a joint is also called 'pivot'"):
        lever(pivot=coil(stiffness=1))
