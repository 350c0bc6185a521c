"""Rounded dimensions are fitted within the model's precision, and real misfits are not."""

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m
from tests import rounded as r

TURN = np.linspace(0, 2 * pi, 13)
SIZES = {"ground": 100, "crank": 30, "coupler": 90, "rocker": 70}


def cad_four_bar(seed, **keys):
    exact = r.planar_four_bar([0, 0], m.polar(30, 1.0), m.four_bar_pin(1.0, **SIZES), [100, 0], **keys)
    return r.rounded(r.axes_by_points(r.tilted(exact, seed)))


def rocker_turn(crank_turn):
    x, y = (m.four_bar_pin(1.0 + np.append(0, crank_turn), **SIZES) - [100, 0]).T
    return np.arctan2(y, x)[1:] - np.arctan2(y[0], x[0])


def test_a_typed_hookes_joint_turns_and_says_what_was_changed(formulation):
    result = mbkin.solve(r.hookes_joint(), {"input": TURN}, formulation=formulation)
    assert_allclose(
        result.measure("output"), np.unwrap(np.arctan2(sin(TURN), cos(TURN) * cos(pi / 6))), atol=2e-5, rtol=0
    )
    assert "within the model's precision" in result.notes[0]
    assert "output.axis by" in result.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_tilted_four_bars_from_cad_turn_alike_in_every_formulation(seed):
    comparison = mbkin.compare(cad_four_bar(seed), {"input": TURN})
    assert comparison.agrees
    assert_allclose(comparison.results["natural"].measure("output"), rocker_turn(TURN), rtol=0, atol=1e-4)


@pytest.mark.parametrize("decimals", [3, 6, 9])
def test_a_typed_bennett_linkage_turns_for_ever(formulation, decimals):
    bennett, angles = r.rounded(m.bennett(), decimals, decimals), np.linspace(0.5, 5.8, 9)
    result = mbkin.solve(bennett, {"t1": angles}, formulation=formulation)
    expected = 2 * np.arctan2(np.sqrt(3) * cos(angles / 2), sin(angles / 2))
    assert_allclose(result.measure("t2"), expected, rtol=0, atol=10.0 ** (1 - decimals))
    assert mbkin.travel_range(bennett, formulation=formulation) == {"t1": (-np.inf, np.inf)}
    assert (mbkin.mobility(bennett).dof, mbkin.mobility(bennett).redundant) == (1, 3)


@pytest.mark.parametrize("seed", range(4))
def test_a_typed_bricard_linkage_follows_the_exact_one(seed):
    exact, angles = r.tilted(m.bricard(), seed, 100), {"t1": np.linspace(0, 0.5, 5)}
    typed = mbkin.solve(r.rounded(exact), angles)
    assert_allclose(typed.position("link3.P4"), mbkin.solve(exact, angles).position("link3.P4"), rtol=0, atol=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_three_cranks_that_are_equal_only_to_three_decimals_turn_together(seed):
    result = mbkin.solve(r.rounded(r.triple_crank(seed)), {"p0": TURN})
    assert_allclose([result.measure("p1"), result.measure("p2")], [TURN, TURN], rtol=0, atol=1e-8)


def test_no_number_changes_by_more_than_the_precision():
    typed = cad_four_bar(1, precision=0.0005)
    exact = mbkin.fitted(typed)
    changes = np.abs([np.subtract(exact.points[name], point) for name, point in typed.points.items()])
    assert 0 < changes.max() <= 0.0005


def test_the_fitted_model_is_saved_and_needs_no_more_fitting(mbkin_command):
    cad_four_bar(2).save("typed.yaml")
    assert "do not quite fit" in mbkin_command("check typed.yaml --save exact.yaml").out
    exact = mbkin.load("exact.yaml").model_copy(update={"precision": 0})
    result = mbkin.solve(exact, {"input": TURN})
    assert not result.notes
    assert_allclose(result.measure("output"), rocker_turn(TURN), rtol=0, atol=1e-4)
    assert "do not quite fit" in mbkin_command("solve typed.yaml --drive input=1").out


@pytest.mark.parametrize("exact", [m.four_bar(), m.bennett(), m.andrews(), m.marked_rod(), r.triple_crank(0)])
def test_an_exact_model_is_left_alone(exact):
    assert mbkin.fitted(exact) is exact


@pytest.mark.parametrize("target", [0.1, pi / 2, 2 * pi, 100])
def test_as_typed_the_gap_is_that_of_the_rounding(formulation, target):
    """Each axis is out by 1e-4 at the most, over links of 100."""
    with pytest.raises(mbkin.ConflictError, match="'precision' is 0") as caught:
        mbkin.solve(cad_four_bar(3, precision=0), {"input": target}, formulation=formulation)
    assert caught.value.gap < 0.05


def test_a_real_misfit_is_refused_with_its_gap_and_a_wider_precision_takes_it():
    """The shaft's line misses the cross by 1, and nothing can take that up."""
    keys = {"end": (100 * cos(pi / 6), 50, 1), "axis": (cos(pi / 6), 0.5, 0)}
    with pytest.raises(mbkin.ConflictError, match="No change within the model's 'precision' of") as caught:
        mbkin.solve(r.hookes_joint(**keys), {"input": pi})
    assert 0.5 < caught.value.gap <= 2.001
    assert mbkin.solve(r.hookes_joint(**keys, precision=1), {"input": pi}).measure("output") == pytest.approx(pi, 0.02)


def test_drivers_that_disagree_are_never_fitted():
    both = cad_four_bar(4).driven_by("input", "output")
    agreeing = mbkin.solve(cad_four_bar(4), {"input": 1e-6}).measure("output")
    with pytest.raises(mbkin.ConflictError, match="too many drivers"):
        mbkin.solve(both, {"input": 1e-6, "output": agreeing + 1e-6})


def test_a_point_within_the_precision_of_a_rods_line_is_on_it(formulation):
    result = mbkin.solve(r.rssr(), {"input": [0.1, 0.3]}, formulation=formulation)
    third = (2 * result.position("rod.B") + result.position("rod.C")) / 3
    assert_allclose(result.position("rod.G"), third, rtol=0, atol=1e-3)
    assert result.mechanism.points | {"G": 0} == r.rssr().points | {"G": 0}


def test_a_point_further_off_is_named():
    with pytest.raises(mbkin.UnderdrivenError, match=r"'G' is 0\.93 mm from the line"):
        mbkin.solve(r.rssr(mark=(100 / 3, 40, 40 / 3 + 1)), {"input": 0.1})


def test_each_design_of_a_batch_is_fitted_as_it_would_be_alone():
    typed, ends = r.hookes_joint(), [86.6, 86.61, 90]
    batch = mbkin.solve_many(typed, {"input": [0.5, 1.0]}, designs={"B.x": ends}, outputs=["output"])
    assert batch.solved.tolist() == [[True, True], [True, True], [False, False]]
    assert_allclose(batch.measure("output")[:2], [np.arctan(np.tan([0.5, 1]) / cos(pi / 6))] * 2, rtol=0, atol=1e-4)


def test_loads_are_those_of_the_fitted_model():
    held = mbkin.reactions(r.hookes_joint(), {"input": 0.0}, moments={"second": [cos(pi / 6), 0.5, 0]})
    assert abs(held.effort("input")[0]) == pytest.approx(1 / cos(pi / 6), 1e-4)
    assert any("do not quite fit" in note for note in held.notes)
