"""Targets with their own poses and tolerances, and parameters that move both sides of an axle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import Target, suspension
from tests import mechanisms as m
from tests.suspension import corners as c
from tests.suspension.files import BARE

TRAVEL = {"bump": mbkin.Range(start=-40, stop=40, count=9)}
WANTED = {
    "roll centre": Target(output="roll_center_height", value=40, tolerance=0.5),
    "bump steer": Target(output="toe", over=TRAVEL, tolerance=0.02),
    "camber gain": Target(output="camber_gain", low=-0.03, high=-0.025),
}
VARY = {"tierod_inner.z": 40, "tierod_inner.y": 90, "uca_outer.z": 40, "lca_outer.z": 40}


def independent(points):
    """The roll centre, the greatest change of toe, and the camber gain."""
    points = c.arrays(points)
    foot, spins = points["wheel_center"] - (0, 0, c.RADIUS), lambda z: c.upright(points, z).turn.apply((0, 1, 0))
    _, dy, dz = c.slope(lambda z: c.upright(points, z)(foot), 0)
    toe = max(abs(np.degrees(np.arctan2(*spins(z)[:2]))) for z in np.linspace(-40, 40, 9))
    return foot[1] * dy / dz, toe, -np.degrees(c.slope(spins, 0)[2])


def test_a_check_says_what_is_met():
    check, (height, toe, gain) = (
        mbkin.check_targets(suspension.corner(None, BARE, tyre_radius=c.RADIUS), WANTED),
        independent(BARE),
    )
    misses = [max(abs(height - 40) - 0.5, 0), toe - 0.02, max(-0.03 - gain, gain + 0.025, 0)]
    assert_allclose([own.miss for own in check.targets.values()], misses, rtol=1e-6)
    assert not check.met
    assert "NOT met" in check.message
    assert "NOT met" in mbkin.report.html(check)


@pytest.mark.parametrize("build", [suspension.corner, suspension.axle])
def test_targets_in_mixed_units_are_met_together(build):
    best = mbkin.optimize(build(None, BARE, tyre_radius=c.RADIUS), targets=WANTED, bounds=VARY)
    height, toe, gain = independent(best.design.hardpoints)
    assert best.met
    assert abs(height - 40) <= 0.5
    assert toe <= 0.02
    assert -0.03 <= gain <= -0.025
    assert not best.start.met


def test_a_roll_and_a_bump_count_at_once():
    axle = suspension.axle(None, BARE, tyre_radius=c.RADIUS)
    targets = [Target(output="camber_right", at={"roll": 2}, value=1.1, tolerance=0.01), WANTED["bump steer"]]
    best = mbkin.optimize(axle, targets=targets, bounds=VARY).design
    assert best.sweep(roll=2).camber_right[0] == pytest.approx(1.1, abs=0.01)
    assert independent(best.hardpoints)[1] <= 0.02
    assert_allclose(best.hardpoints.select("right")["uca_outer"], best.hardpoints["uca_outer"] * (1, -1, 1))


def test_a_value_gives_way_within_its_tolerance_to_meet_another():
    """Least squares alone would leave the second outside its band."""
    engine, at = m.slider_crank(), {"crank_angle": 0.0}
    start = mbkin.solve(engine, at).measure("slide")[0]
    targets = [
        Target(output="slide", at=at, value=start + value, tolerance=width)
        for value, width in ((0.2, 0.1), (0.2, 0.1), (0.2, 0.1), (0.39, 0.1))
    ]
    best = mbkin.optimize(engine.as_built(), targets=targets, bounds={"rod.C.x": 1})
    assert 0.29 <= mbkin.solve(best.mechanism, at).measure("slide")[0] - start <= 0.3


def test_a_target_that_cannot_be_met_or_reached_is_named():
    corner = suspension.corner(None, BARE, tyre_radius=c.RADIUS)
    best = mbkin.optimize(corner, targets=WANTED, bounds={"tierod_inner.z": 0.1})
    assert "'bump steer' by" in best.message
    assert "At a bound" in best.message
    beyond = mbkin.check_targets(corner, Target(output="toe", over={"bump": [0, 900]}, low=-90))
    assert "no value in some poses" in beyond.message


def test_targets_in_a_file(tmp_path):
    mbkin.Targets(targets=WANTED, vary=VARY).save(tmp_path / "t.yaml")
    assert mbkin.optimize(suspension.corner(None, BARE, tyre_radius=c.RADIUS), targets=tmp_path / "t.yaml").met
    (tmp_path / "t.yaml").write_text("targets:\n  a: {output: toe, tolerance: 1}\n  b: {output: toe, value: 1}\n")
    with pytest.raises(mbkin.ModelError, match=r"line 3.*needs a 'tolerance'"):
        mbkin.Targets.load(tmp_path / "t.yaml")


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (Target(output="tow", value=0, tolerance=1), "the target 'tow'.*Did you mean 'toe'"),
        (Target(output="toe", value=[0, 1], tolerance=1, over=TRAVEL), "2 values, but its motion has 9"),
        (Target(output="toe", tolerance=1), "needs a 'value'"),
        (Target(output="toe", low=0, at={"roll": 1}), "input 'roll'"),
    ],
)
def test_a_faulty_target_is_named(target, words):
    with pytest.raises(mbkin.InputError, match=words):
        mbkin.check_targets(suspension.corner(None, BARE), target)


def test_a_bare_name_moves_both_sides_as_mirror_images():
    axle, moved = suspension.axle(None, BARE), BARE | {"tierod_inner": np.array([-118, 320, 225.0])}
    expected = suspension.axle(None, moved).sweep(bump_left=30, bump_right=-20)[["toe_left", "toe_right"]].iloc[0]
    inputs, outputs = {"bump_left": 30, "bump_right": -20, "rack": 0}, ["toe_left", "toe_right"]
    assert_allclose(axle.redrawn({"tierod_inner": moved["tierod_inner"]}).sweep(**inputs)[outputs].iloc[0], expected)
    batch = mbkin.solve_many(axle.mechanism, inputs, designs={"tierod_inner": [moved["tierod_inner"]]}, outputs=outputs)
    assert_allclose([batch.measure(name)[0, 0] for name in outputs], expected)

    paths = ["tierod_inner.y", "chassis.uca_front.z", "tierod.length"]
    both = mbkin.sensitivity(axle.mechanism, inputs, of=outputs, wrt=paths).values
    left, right = (
        mbkin.sensitivity(
            axle.mechanism,
            inputs,
            of=outputs,
            wrt=[f"tierod_inner_{s}.y", f"chassis.uca_front_{s}.z", f"tierod_{s}.length"],
        ).values
        for s in ("left", "right")
    )
    assert_allclose(both, left + right * [-1, 1, 1], rtol=1e-6)
    spread = mbkin.tolerance(axle.mechanism, inputs, of=outputs, tolerances={"chassis.uca_front.z": 1}, samples=10)
    made = mbkin.sensitivity(
        axle.mechanism.as_built(), inputs, of=outputs, wrt=[f"chassis.uca_front_{s}.z" for s in ("left", "right")]
    )
    assert_allclose(spread.worst_case, abs(made.values.sum(axis=-1)), rtol=1e-6)
    with pytest.raises(mbkin.InputError, match="named twice"):
        mbkin.sensitivity(axle.mechanism, inputs, of=outputs, wrt=["tierod_inner.y", "tierod_inner_right"])


def test_a_study_and_a_vehicle_take_bare_names(tmp_path):
    axle = suspension.axle(None, BARE, tyre_radius=c.RADIUS)
    study = mbkin.study(
        axle.mechanism,
        {"bump_left": 30, "bump_right": 30},
        folder=tmp_path / "s",
        vary={"tierod_inner.y": 20},
        samples=4,
        of=["toe_left", "toe_right"],
    )
    left, right = study.to_dataframe().filter(like="toe_").to_numpy().T
    assert_allclose(left, right)
    assert np.ptp(left) > 0.01
    points = suspension.vehicle(axle, axle, wheelbase=2500).redrawn({"lca_front_rear.y": 300}).mechanism.points
    assert [points[f"lca_front_{wheel}"][1] for wheel in ("fl", "fr", "rl", "rr")] == [290, -290, 300, -300]
