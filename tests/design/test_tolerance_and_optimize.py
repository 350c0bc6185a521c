import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import mbkin
from tests import mechanisms as m

BUMP = {"bump": np.linspace(-80, 80, 9)}


@pytest.mark.parametrize("distribution", ["normal", "uniform"])
def test_linear_and_sampled_spreads_agree_for_small_tolerances(distribution):
    axle = mbkin.example("axle_5ss")
    job = {
        "tolerances": {"chassis.T0": 0.01, "chassis.N0s": [0.01, 0, 0.02], "lower_left.length": 0.01},
        "of": ["axle.P", "eta_x"],
    }
    spread = mbkin.tolerance(axle, BUMP, samples=20_000, distribution=distribution, **job)
    assert_allclose(spread.std, spread.linear_std, rtol=0.03)
    assert (np.abs(spread.mean - spread.nominal) < 0.05 * spread.std).all()
    assert spread.locked == 0
    first, again, other = (mbkin.tolerance(axle, BUMP, samples=50, seed=seed, **job).std for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bands_and_contributors_have_their_closed_form():
    # As built, x = √(l² − y² − z²) with l = 0.3, y = 0.1, z = 0.2. Redrawn, moving B would change l and not x.
    tolerances = {"rod.length": 0.002, "crank.B.z": 0.004}
    spread = mbkin.tolerance(m.spatial_slider_crank("distance"), tolerances=tolerances, of="x", samples=0)
    assert (spread.nominal[0, 0], spread.worst_case[0, 0], spread.rss[0, 0]) == pytest.approx((0.2, 0.007, 0.005))
    ranked = spread.contributors()
    assert (ranked["parameter"].tolist(), ranked["share [%]"].tolist()) == (
        ["crank.B.z", "rod.length"],
        pytest.approx([64, 36]),
    )


def test_the_share_that_locks():
    # The crank pin's furthest distance from the slider's line; a shorter rod cannot go round.
    reach = np.hypot(0.1, 0.12) + 0.08
    rod = m.spatial_slider_crank("distance").replace({"rod.length": reach + 0.002})
    spread = mbkin.tolerance(rod, {"theta": [0, 2 * np.pi]}, tolerances={"rod.length": 0.006}, of="x", samples=4000)
    assert spread.locked == pytest.approx(norm.cdf(-1), abs=0.02)


def test_a_known_design_is_recovered_from_hardpoints_moved_by_10_mm(tmp_path):
    strut, motion = (
        mbkin.example("macpherson_attia"),
        {"theta": np.linspace(70, 105, 15), "S": np.linspace(-20, 20, 15)},
    )
    known, random, paths = mbkin.solve(strut, motion), np.random.default_rng(0), ["P2", "P4", "P6"]
    ways = random.standard_normal((3, 3))
    moved = strut.replace(
        {p: strut.value(p) + 10 * way / np.linalg.norm(way) for p, way in zip(paths, ways, strict=True)}
    )
    targets = {"camber": known.measure("camber"), "knuckle.P10": known.position("knuckle.P10")}
    seen = []
    best = mbkin.optimize(
        moved, motion, targets=targets, bounds=dict.fromkeys(paths, 15), progress=lambda *state: seen.append(state)
    )
    assert best.met, best.message
    assert len(seen) == best.evaluations
    assert best.errors()["error before"].max() > 1
    best.mechanism.save(tmp_path / "best.yaml")
    assert_allclose(
        mbkin.solve(mbkin.load(tmp_path / "best.yaml"), motion).position("knuckle.P10"),
        targets["knuckle.P10"],
        rtol=0,
        atol=1e-3,
    )


def test_the_axle_is_recovered_from_a_start_that_locks():
    axle, random = mbkin.example("axle_5ss"), np.random.default_rng(1)
    known, paths = mbkin.solve(axle, BUMP), ["chassis.T0", "chassis.N0s", "chassis.M0d"]
    moved = axle.replace({path: axle.value(path) + 10 * random.choice([-1, 1], 3) / np.sqrt(3) for path in paths})
    best = mbkin.optimize(moved, BUMP, targets={"axle.P": known.position("axle.P")}, bounds=dict.fromkeys(paths, 15))
    assert np.isnan(best.start).any()
    assert best.met, best.message


def test_trial_designs_that_lock_are_survived_and_a_miss_is_reported():
    # x = 0 at the start of the turn would need a rod too short to go round.
    rod, reach = m.spatial_slider_crank("distance"), np.hypot(0.1, 0.12) + 0.08
    best = mbkin.optimize(rod, {"theta": [0, 2 * np.pi]}, targets={"x": 0.0}, bounds={"rod.length": (0.1, 0.4)})
    assert (best.met, best.locked_trials > 0) == (False, True)
    assert best.mechanism.value("rod.length") == pytest.approx(reach, abs=1e-4)
    assert f"NOT met: it misses x by {np.sqrt(reach**2 - 0.05):.3g}" in best.message


def test_a_bound_that_holds_the_design_back_is_named():
    best = mbkin.optimize(m.spatial_slider_crank("distance"), targets={"x": 0.5}, bounds={"rod.length": (0.25, 0.35)})
    assert best.mechanism.value("rod.length") == pytest.approx(0.35)
    assert "At a bound: 'rod.length'" in best.message


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"bounds": {"chassis.T0.z": (-5, 5)}}, "is 139, outside its bounds"),
        ({"bounds": {"chassis.T0": (0, 3000)}}, "each with 3 numbers"),
        ({"targets": {"eta_x": [1, 2]}}, r"shape \(\) or \(9,\)"),
        ({"targets": {"axle": 0}}, "no single value"),
        ({"weights": {"eta_x": -1}}, "positive number"),
    ],
)
def test_bad_optimisation_jobs(job, message):
    with pytest.raises(mbkin.InputError, match=message):
        mbkin.optimize(
            mbkin.example("axle_5ss"), BUMP, **({"targets": {"eta_x": 0}, "bounds": {"chassis.T0": 5}} | job)
        )


def test_two_tolerances_on_one_point_are_refused():
    with pytest.raises(mbkin.InputError, match="move the same thing"):
        mbkin.tolerance(m.four_bar(), tolerances={"B.x": 0.1, "crank.B.y": 0.1}, of="output")
