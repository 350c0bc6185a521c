"""Branches that touch without crossing."""

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m
from tests import rounded as r

pytestmark = [pytest.mark.usefixtures("engine"), pytest.mark.python_in_one_formulation]
CONTACT = np.arctan2(50, 120) + 1.5 * pi


def six_bar(crank=20.0, tilt=None):
    """A crank-rocker whose swing ends just where the parallelogram that it drives lies flat."""
    sizes = {"ground": 120, "crank": crank, "coupler": 130 - crank, "rocker": 50}
    c = m.four_bar_pin(pi / 2, **sizes)
    points = {"A": [0, 0], "B": [0, crank], "C": c, "D": [120, 0], "G": [120, -80], "H": c - [0, 80]}
    bodies = {"ground": "ADG", "crank": "AB", "coupler": "BC", "rocker": "DC", "link": "CH", "lever": "GH"}
    pairs = ["ground crank A", "crank coupler B", "coupler rocker C", "coupler link C", "ground rocker D"]
    joints = {f"j{i}": m.hinge(*pair.split()) for i, pair in enumerate([*pairs, "ground lever G", "link lever H"])}
    model = m.build(points, bodies, joints, ["j0"], units=r.MILLIMETRES)
    return model if tilt is None else r.tilted(model, tilt)


def skew(result):
    """How far the link is from parallel to its ground."""
    link, ground = (
        result.position(a) - result.position(b) for a, b in (("link.H", "link.C"), ("ground.G", "ground.D"))
    )
    return np.abs(link - ground).max()


@pytest.mark.parametrize("rows", [2, 37, 361])
@pytest.mark.parametrize("way", [1, -1])
def test_the_smooth_branch_is_kept_with_one_change_point(formulation, rows, way):
    result = mbkin.solve(six_bar(), {"j0": np.linspace(0, way * 2 * pi, rows)}, formulation=formulation)
    assert skew(result) < 1e-7
    assert [event.drivers["j0"] % (2 * pi) for event in result.change_points] == pytest.approx([CONTACT], abs=1e-4)
    assert not result.near_misses


@pytest.mark.parametrize("seed", range(3))
def test_other_sizes_and_attitudes(formulation, seed):
    result = mbkin.solve(six_bar(8 + 7 * seed, seed), {"j0": 2 * pi}, formulation=formulation)
    assert skew(result) < 1e-7
    assert len(result.change_points) == 1


@pytest.mark.parametrize("span", [0.1, 0.004])
def test_rows_on_and_beside_the_contact_have_its_pose_and_right_rates_or_none(formulation, span):
    angles = np.append(CONTACT + np.linspace(-span, span, 81), [7, CONTACT, 0])
    result = mbkin.solve(six_bar(), {"j0": angles}, rates={"j0": 1}, formulation=formulation)
    assert skew(result) < 1e-4
    assert not (np.abs(result.angular_velocity("link")) > 1e-5).any()
    assert len(result.change_points) == 2


@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_a_rounded_contact_is_a_near_miss(formulation, decimals):
    typed = r.rounded(six_bar(), decimals)
    result = mbkin.solve(typed, {"j0": 2 * pi}, formulation=formulation, on_failure="mask")
    met = [event.drivers["j0"] for event in result.near_misses + result.change_points]
    assert met
    assert_allclose(met, CONTACT, rtol=0, atol=0.1)


def test_branches_that_share_their_curvature_are_refused(formulation):
    """The lever's parallelogram is flat at an inflection of its drive, which turns by θ − sin θ."""
    points = {"O": [0, 0], "K": m.polar(1, -1.0), "D": [5, 0], "G": [7, 0]}
    points |= {tip: m.polar(1, np.sin(1.0) - 1.0) + points[pivot] for pivot, tip in ("DC", "GH")}
    bodies = {"ground": "OKDG", "crank": "OK", "yoke": "K", "rocker": "DC", "link": "CH", "lever": "GH"}
    pairs = ["ground crank O", "ground rocker D", "rocker link C", "link lever H", "ground lever G"]
    joints = {pair[-1]: m.hinge(*pair.split()) for pair in pairs}
    joints["rail"] = m.joint("prismatic", "ground", "yoke", "K", axis="y")
    joints["slot"] = m.joint("spherical_translational", "crank", "yoke", "K", axis="x")
    couplings = {"gears": {"follower": "D", "ratios": {"O": 1, "rail": -1}}}
    model = m.build(points, bodies, joints, ["O"], couplings=couplings)
    with pytest.raises(mbkin.SingularPoseError, match=r"O = 0\.9.* cannot be told apart"):
        mbkin.solve(model, {"O": 2}, formulation=formulation)
    masked = mbkin.solve(model, {"O": [0.5, 2]}, formulation=formulation, on_failure="mask")
    assert masked.solved.tolist() == [True, False]
    assert any("too close to be told apart" in note for note in masked.notes)
