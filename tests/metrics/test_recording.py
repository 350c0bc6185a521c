"""A layout's tape serves every geometry of it. Each metric's own function, which NumPy evaluates, is the reference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mbkin import suspension
from mbkin.metrics import recording
from mbkin.metrics.metric_table import metrics_of
from mbkin.suspension import LAYOUTS

INDEPENDENT = [name for name, layout in LAYOUTS.items() if not layout.is_solid]


def check(corner, bump):
    table, swept = (job(bump=bump, on_failure="mask") for job in (corner.sweep, corner.swept))
    for name, metric in metrics_of(corner.mechanism).items():
        assert_allclose(table[name], metric.function(swept), rtol=1e-9, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("layout", INDEPENDENT)
def test_a_tape_holds_no_number_of_the_geometry_that_it_was_recorded_on(layout, monkeypatch):
    monkeypatch.setenv("MBKIN_ENGINE", "compiled")
    corner, random = suspension.corner(layout, suspension.sample(layout)), np.random.default_rng(0)
    check(corner, np.linspace(-20, 20, 7))
    before = recording._tape_cache.cache_info()
    for size in (1.0, 0.3, 5.0):
        points = {name: size * (at + random.uniform(-3, 3, 3)) for name, at in corner.mechanism.points.items()}
        check(corner.redrawn(points), size * np.array([-15.0, 4.0, 900.0, 10.0]))
    assert recording._tape_cache.cache_info().hits == before.hits + 3


@pytest.mark.parametrize(
    "options", [{"tyre_radius": 300}, {"camber": 2}, {"toe": 1}, {"cg_height": 600}, {"position": "rear"}], ids=str
)
def test_other_settings_are_not_served_by_an_earlier_tape(options, monkeypatch):
    monkeypatch.setenv("MBKIN_ENGINE", "compiled")
    for own in ({}, options):
        check(suspension.corner("double_wishbone", suspension.sample("double_wishbone"), **own), [-10.0, 15.0])
