"""Drawings on a singular pose, and the ways out of them."""

from itertools import pairwise

import numpy as np
import pytest
from numpy import cos, pi, sin, tan
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from tests import mechanisms as m
from tests import rounded as r

pytestmark = pytest.mark.python_in_one_formulation


def scissor(stages):
    """Drawn closed, with arms of 1000."""
    points, bodies, joints = {"L0": [0, 0], "R0": [1000, 0]}, {"ground": ["L0", "R0"]}, {}
    for i, j in pairwise(range(stages + 1)):
        points |= {f"M{i}": [500, 0], f"L{j}": [0, 0], f"R{j}": [1000, 0]}
        bodies |= {f"a{i}": [f"L{i}", f"M{i}", f"R{j}"], f"b{i}": [f"R{i}", f"M{i}", f"L{j}"]}
        joints[f"left{i}"] = m.hinge(f"b{i - 1}" if i else "ground", f"a{i}", f"L{i}")
        joints[f"middle{i}"] = m.hinge(f"a{i}", f"b{i}", f"M{i}")
        foot = m.joint("spherical_translational", "b0", "ground", "R0", axis="x")
        joints[f"right{i}"] = m.hinge(f"a{i - 1}", f"b{i}", f"R{i}") if i else foot
    height = {"height": {"type": "coordinate", "point": f"b{stages - 1}.L{stages}", "axis": "y"}}
    return m.build(points, bodies, joints, ["left0"], height, units=r.MILLIMETRES)


def vertex(*headings, driver="c0"):
    """Four panels, unfolded, with creases in these directions."""
    creases = [[*m.polar(1, heading), 0] for heading in np.radians(headings)]
    names, points = ["ground", "p1", "p2", "p3"], {"O": [0, 0]} | {f"P{i}": at for i, at in enumerate(creases)}
    bodies = {name: ["O", f"P{(i - 1) % 4}", f"P{i}"] for i, name in enumerate(names)}
    joints = {f"c{i}": m.hinge(names[i], names[(i + 1) % 4], "O", creases[i]) for i in range(4)}
    return m.build(points, bodies, joints, [driver] if driver else [])


def flat_parallelogram(**keys):
    return r.planar_four_bar([0, 0], [40, 0], [140, 0], [100, 0], **keys)


def output_turns(models, angle=0.5):
    return sorted(mbkin.solve(model, {"input": angle}).measure("output")[0] for model in models)


CROSSED = -2 * np.arctan(140 / 60 * tan(0.25))  # the crossed linkage's output, for an input of 0.5


@pytest.mark.parametrize("stages", [2, 3, 10])
def test_a_closed_scissor_lift_opens_with_a_warning_that_it_could_stay_folded(formulation, stages):
    angles = np.array([0, 0.001, 0.5, 0, -0.5])
    with pytest.warns(UserWarning, match="on which it opens.*stay folded"):
        result = mbkin.solve(scissor(stages), {"left0": angles}, formulation=formulation)
    assert_allclose(result.measure("height"), 1000 * stages * sin(angles), rtol=0, atol=1e-6)
    assert "singular pose" in result.notes[0]


def test_each_stage_of_a_scissor_lift_can_open_or_stay_folded():
    heights = [mbkin.solve(way, {"left0": pi / 6}).measure("height")[0] for way in mbkin.branches(scissor(3))]
    assert heights[0] == pytest.approx(1500)
    assert sorted(heights) == pytest.approx([-500, 500, 500, 1500])
    with pytest.warns(UserWarning, match="gave up after 32"):
        assert len(mbkin.branches(scissor(9))) == 32


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("angles", [[0, 0.3, 2], [-1, 0, 1]])
def test_the_only_branch_that_follows_the_driver_is_taken(formulation, engine, angles):
    """A Miura vertex can also fold along its straight crease, but that leaves the driven one flat."""
    result = mbkin.solve(vertex(60, 180, 300, 0), {"c0": angles}, formulation=formulation)
    assert_allclose(result.measure("c2"), angles, rtol=0, atol=1e-8)
    assert_allclose(
        np.abs(tan(result.measure("c1") / 2)), cos(pi / 3) * np.abs(tan(np.array(angles) / 2)), rtol=0, atol=1e-8
    )
    assert "the only branch" in result.notes[0]
    assert len(mbkin.branches(vertex(60, 180, 300, 0))) == 2


def test_a_flat_parallelogram_names_both_ways_and_gives_a_model_of_each(formulation):
    with pytest.raises(mbkin.SingularPoseError, match=r"in 2 ways.*\(1\) \w+\.C by.*\(2\) .*mbkin.branches"):
        mbkin.solve(flat_parallelogram(), {"input": 0.5}, formulation=formulation)
    ways = mbkin.branches(flat_parallelogram(), formulation=formulation)
    assert output_turns(ways) == pytest.approx([CROSSED, 0.5], abs=1e-9)
    assert output_turns(ways, -0.5) == pytest.approx([-0.5, -CROSSED], abs=1e-9)
    assert not any(mbkin.solve(way, {"input": 0.5}).notes for way in ways)


@pytest.mark.parametrize("driver", ["c0", "c2", None])
def test_a_flat_foldable_vertex_has_two_modes(driver):
    """In each, opposite creases fold alike, and the half angles' tangents keep a ratio."""
    ways = [way.driven_by("c0") for way in mbkin.branches(vertex(0, 50, 130, 260, driver=driver))]
    ratios = [abs(tan(mbkin.solve(way, {"c0": 1}).measure("c1")[0] / 2) / tan(0.5)) for way in ways]
    half_sum, half_difference = np.radians([65, 15])
    assert sorted(ratios) == pytest.approx([cos(half_sum) / cos(half_difference), sin(half_sum) / sin(half_difference)])


def test_a_dead_centre_has_two_ways_out_on_one_side():
    ways = mbkin.branches(m.slider_crank(angle=0.0, driver="slide"))
    angles = sorted(mbkin.solve(way, {"slide": 3}).measure("crank_angle")[0] for way in ways)
    assert angles == pytest.approx([-np.arccos(1 / 6), np.arccos(1 / 6)])


@pytest.mark.parametrize("seed", range(4))
def test_a_flat_drawing_that_is_rounded_says_so_and_has_the_same_ways(formulation, seed):
    typed = r.rounded(m.transformed(flat_parallelogram(), turn=Rotation.from_euler("z", 0.4 + seed)))
    result = mbkin.solve(typed, {"input": 0.5}, formulation=formulation, on_failure="mask")
    assert any("within the model's precision of a singular pose" in note for note in result.notes)
    assert output_turns(mbkin.branches(typed, formulation=formulation)) == pytest.approx([CROSSED, 0.5], abs=1e-3)


def test_a_dead_centre_that_is_rounded_says_so():
    result = mbkin.solve(m.slider_crank(angle=1e-5, driver="slide"), {"slide": 3})
    assert "its last digits choose the branch" in result.notes[0]


def test_a_regular_drawing_is_its_own_only_branch_and_a_shaky_structure_has_none():
    for model in (m.four_bar(), m.four_bar().driven_by()):
        assert mbkin.branches(model) == [model]
    taut = r.planar_four_bar([0, 0], [30, 0], [70, 0], [100, 0])
    assert mbkin.branches(taut) == []
    with pytest.raises(mbkin.SingularPoseError, match="no finite motion"):
        mbkin.solve(taut, {"input": 0.1})


def test_the_command_lists_and_saves_them(mbkin_command):
    flat_parallelogram().save("flat.yaml")
    assert "mbkin branches" in mbkin_command("solve flat.yaml --drive input=0.5").error
    assert "2 way(s)" in mbkin_command("branches flat.yaml --save way.yaml").out
    assert output_turns(map(mbkin.load, ("way_1.yaml", "way_2.yaml"))) == pytest.approx([CROSSED, 0.5])


@pytest.mark.parametrize(("slide", "count"), [(4, 1), (2, 1), (4 - 1e-7, 2)])
def test_a_dead_centre_is_one_assembly(formulation, slide, count):
    assert len(mbkin.assemblies(m.slider_crank(driver="slide"), {"slide": slide}, formulation=formulation)) == count


@pytest.mark.parametrize("decimals", [2, 6])
def test_a_closed_scissor_lift_on_a_slope_opens_though_it_is_rounded(decimals):
    slope = Rotation.from_euler("z", 0.2)
    lift = r.rounded(m.transformed(scissor(2), 1.0, slope, np.zeros(3)), decimals, 9)
    with pytest.warns(UserWarning, match="on which it opens"):
        tops = mbkin.solve(lift, {"left0": [0, pi / 6]}).position("b1.L2")
    assert_allclose(tops, slope.apply([[0, 0, 0], [0, 1000, 0]]), rtol=0, atol=0.1)


@pytest.mark.parametrize(
    ("stages", "decimals", "axis_decimals", "seed"),
    [(2, 3, 3, 2), (2, 3, 4, 0), (3, 2, 3, 6), (3, 2, 3, 7), (3, 3, 3, 4), (4, 2, 3, 11)],
)
def test_every_stage_of_a_closed_scissor_lift_opens_though_it_is_tilted_and_rounded(
    stages, decimals, axis_decimals, seed
):
    lift = r.rounded(r.tilted(scissor(stages), seed), decimals, axis_decimals)
    with pytest.warns(UserWarning, match="on which it opens"):
        closed, opened = mbkin.solve(lift, {"left0": [0, pi / 6]}).position(f"b{stages - 1}.L{stages}")
    assert np.linalg.norm(opened - closed) == pytest.approx(500 * stages, rel=1e-3)  # as good as its slide's axis


def test_a_scissor_lift_that_rounding_left_singular_in_one_stage_only_starts_as_drawn():
    lift = r.rounded(r.axes_by_points(r.tilted(scissor(3), 23), 100), 2)
    with pytest.warns(UserWarning, match="on which it opens"):
        closed, opened = mbkin.solve(lift, {"left0": [0, pi / 6]}).position("b2.L3")
    assert_allclose(closed, lift.points["L3"], rtol=0, atol=0.02)
    assert np.linalg.norm(opened - closed) == pytest.approx(1500, rel=1e-3)


@pytest.mark.parametrize("seed", [2, 11, 13])
def test_a_rounded_vertex_has_its_two_ways_though_one_is_steep(seed):
    assert len(mbkin.branches(r.rounded(r.axes_by_points(r.tilted(vertex(0, 60, 140, 235), seed, 100), 100)))) == 2


def test_trace_does_not_choose_a_way_out():
    with pytest.raises(mbkin.SingularPoseError, match=r"mbkin\.branches"):
        mbkin.trace(flat_parallelogram())


def test_a_drawing_midway_between_two_assemblies_is_a_guess():
    points = {"A": [0, 0], "B": [50, 0], "C": [150, 0], "D": [100, 0]}
    joints = {"input": m.hinge("ground", "crank", "A"), "output": m.hinge("ground", "rocker", "D")}
    joints["rod"] = m.joint("distance", "crank", "rocker", ["B", "C"], length=99.5)
    with pytest.warns(UserWarning, match="two assemblies are about equally near"):
        result = mbkin.solve(m.build(points, {"ground": "AD", "crank": "AB", "rocker": "DC"}, joints, ["input"]))
    assert_allclose(abs(result.measure("output")), 2 * np.arccos(0.995))
