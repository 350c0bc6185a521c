"""Metrics as the outputs of sensitivities, tolerance studies and optimisation."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c

EXAMPLES = Path(__file__).parents[2] / "examples"
POINTS = c.arrays(c.WISHBONE)


def sampled(layout):
    return suspension.axle(None, suspension.sample(layout), wheelbase=2400, cg_height=450)


@pytest.mark.parametrize(
    ("mechanism", "inputs", "paths"),
    [
        (
            lambda: suspension.corner(None, suspension.sample("double_wishbone")).mechanism,
            {"bump": [-15, 20], "rack": [8, -5]},
            ["tierod_inner.z", "lca_rear.z", "wheel_center.y", "pushrod_outer.y"],
        ),
        (
            lambda: sampled("macpherson").on_road,
            {"heave": [5, -10], "roll": [1, -0.5], "rack": [20, -25]},
            ["strut_top_left.y", "wheel_center_right.z"],
        ),
        (
            lambda: sampled("four_link_watts").two_wheel,
            {"bump_left": [30, -10], "bump_right": [-20, 5]},
            ["upper_link_chassis_right.z", "watt_pivot.z"],
        ),
    ],
)
def test_the_sensitivity_of_every_metric_is_that_of_redrawing(mechanism, inputs, paths):
    mechanism = mechanism()
    names = list(suspension.metrics_of(mechanism))
    found = np.asarray(mbkin.sensitivity(mechanism, inputs, of=names, wrt=paths))
    for index, path in enumerate(paths):

        def metrics(value, path=path):
            return suspension.sweep(mechanism.replace({path: value}), inputs)[names].to_numpy()

        assert_allclose(found[:, :, index], c.slope(metrics, mechanism.value(path), 0.01), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("damper_on", ["lca", "upright"])
def test_a_pivots_tolerance_leaves_the_legs_as_they_were_made(damper_on):
    def camber(shift):
        def equations(body):
            leg = np.linalg.norm(body(POINTS["lca_outer"]) - POINTS["lca_front"] - (0, shift, 0))
            made = np.linalg.norm(POINTS["lca_outer"] - POINTS["lca_front"])
            return [leg - made, *c.stretch(body, POINTS, c.LINKS[1:]), body.shift[2] - 20]

        return -np.degrees(np.arcsin(c.solved(POINTS["wheel_center"], equations).turn.apply((0, 1, 0))[2]))

    mechanism = suspension.corner(None, POINTS, damper_on=damper_on).mechanism
    spread = mbkin.tolerance(mechanism, {"bump": 20}, tolerances={"lca_front.y": 0.6}, of="camber", samples=2000)
    sigma = 0.2 * abs(c.slope(camber, 0))
    assert_allclose(spread.linear_std, sigma, rtol=1e-6)
    assert_allclose(spread.std, sigma, rtol=0.05)


def test_optimising_finds_the_tie_rod_that_copies_parallel_arms():
    points = {"wheel_center": (0, 750, 300), "tierod_inner": (120, 330, 262), "tierod_outer": (120, 700, 250)}
    for arm, z in (("lca", 150), ("uca", 400)):
        points |= {f"{arm}_front": (150, 300, z), f"{arm}_rear": (-150, 300, z), f"{arm}_outer": (0, 700, z)}
    mechanism = suspension.corner(None, points).mechanism
    bounds = {"tierod_inner.y": (250, 400), "tierod_inner.z": (220, 280)}
    best = mbkin.optimize(mechanism, {"bump": np.linspace(-50, 50, 7)}, targets={"bump_steer": 0.0}, bounds=bounds)
    assert best.met
    assert_allclose(best.mechanism.value("tierod_inner"), (120, 300, 250), rtol=0, atol=1e-3)


def test_the_bump_steer_example():
    example = runpy.run_path(str(EXAMPLES / "bump_steer.py"))
    for design, low, high in (("corner", 0.3, 1), ("improved", 0, 0.005)):
        points = dict(example[design].hardpoints)
        spins = [c.upright(points, bump).turn.apply(c.left_spin(-1.5, 0)) for bump in (-30, -15, 15, 30)]
        assert low <= max(abs(np.degrees(np.arctan(x / y))) for x, y, _ in spins) < high


@pytest.mark.parametrize(("name", "rows"), [("roll", 5), ("four_link", 7)])
def test_the_other_examples_reach_every_row(name, rows):
    example = runpy.run_path(str(EXAMPLES / "suspension" / f"{name}.py"))
    assert example["table"].filter(like="camber").dropna().shape[0] == rows
