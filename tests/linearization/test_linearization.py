"""Rates, second rates and multipliers from one factorisation, against closed forms, by every route."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.assembly.prepared_problem import prepare
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.readout import pose_of
from mbkin.linearization import linearization
from mbkin.linearization.linearization import Linearization, driver_rates
from tests import mechanisms as m

ANGLES = np.linspace(0.3, 13, 23)  # far apart, so that the poses of a block cannot all share their pivots


@pytest.fixture(autouse=True, params=["dense", "sparse"])
def _storage(request, engine, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(linearization, "_DENSE_UP_TO", 0)


def stroke_rates(angle, crank=1.0, rod=3.0):
    sin, cos = crank * np.sin(angle), crank * np.cos(angle)
    reach = np.sqrt(rod**2 - sin**2)
    return -sin - sin * cos / reach, -cos - (cos**2 - sin**2) / reach - (sin * cos) ** 2 / reach**3


def test_a_slider_cranks_rates_and_multipliers(formulation):
    mechanism = m.slider_crank()
    jacobian, result = (
        prepare(mechanism).jacobian,
        mbkin.solve(mechanism, {"crank_angle": ANGLES}, formulation=formulation),
    )
    (pose, _), usable = pose_of(result), np.arange(len(ANGLES)) % 5 > 0
    length, column = jacobian.linkage.drawing.scale.length, 6 * jacobian.linkage.drawing.index["piston"] - 6
    loads = np.zeros((len(ANGLES), jacobian.unknowns))
    loads[:, column] = 1.0
    found = Linearization(jacobian, pose, usable, np.ones((1, 1)), second_order=True, loads=loads)

    expected = np.where(usable, stroke_rates(ANGLES), np.nan)
    assert_allclose(length * np.array([found.rates, found.second_rates])[:, 0, column], expected, rtol=0, atol=1e-9)
    for row in np.flatnonzero(usable):
        matrix = jacobian.at(type(pose)(pose.frames[..., row], pose.scalars[:, row]))[1]
        balance = found.multipliers[..., row] @ matrix
        # λ balances the load, and the driver holds its virtual work. A self-stress does neither.
        assert_allclose(balance[0], [*-loads[row], expected[0, row] / length], rtol=0, atol=1e-9)
        assert_allclose(balance[1:], 0, rtol=0, atol=1e-9)
        assert np.linalg.matrix_rank(found.multipliers[1:, :, row]) == min(3, jacobian.equations - jacobian.unknowns)


def test_a_batch_has_each_designs_own_rates():
    speed = mbkin.Output("speed", "m/rad", lambda motion: motion.velocity("piston.C", "crank_angle")[..., 0])
    mechanism, rods = m.slider_crank(angle=0.0), np.array([2.0, 3.0, 4.5])
    batch = mbkin.solve_many(mechanism, {"crank_angle": ANGLES}, designs={"C.x": 1 + rods}, outputs=speed)
    assert_allclose(batch.measure("speed"), stroke_rates(ANGLES, rod=rods[:, None])[0], rtol=0, atol=1e-9)


def test_a_rate_beside_a_dead_centre_is_right_or_absent():
    mechanism, gaps = m.slider_crank(driver="slide"), np.geomspace(1e-3, 1e-13, 11)
    swept = Swept(mechanism, {"slide": 4 - gaps})
    rates = swept.measure_rate("crank_angle", "slide")
    gaps = 4 - swept.result.inputs["slide"]
    angles = 2 * np.arcsin(np.sqrt(gaps * (6 - gaps) / (4 * (4 - gaps))))  # the law of cosines
    known = np.isfinite(rates)
    assert known[:5].all()
    assert not known[-1]
    assert_allclose(rates[known], 1 / stroke_rates(angles[known])[0], rtol=1e-5)


def test_drivers_that_depend_on_each_other_have_no_rates_alone():
    mechanism = m.door().driven_by("lower", "upper")
    result = mbkin.solve(mechanism, {"lower": [0.2], "upper": [0.2]})
    speeds = np.array([[1.0, 0.0], [1.0, 1.0]])
    alone, together = driver_rates(prepare(mechanism).jacobian, pose_of(result)[0], result.solved, speeds).rates
    assert np.isnan(alone).all()
    assert_allclose(together[3:6, 0], [0, 0, 1], rtol=0, atol=1e-9)
