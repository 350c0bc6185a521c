"""Inputs, laws of time, units and tables."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy import pi
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m


@pytest.fixture(scope="module")
def strut():
    return mbkin.example("macpherson_attia")


def test_inputs_broadcast_and_what_is_left_out_stays_still(strut):
    result = mbkin.solve(strut, {"theta": pd.Series([80, 90, 90])}, rates={"S": [1, 2, 3]})
    assert result.position("knuckle.P10").shape == (3, 3)
    assert_allclose(
        [result.measure("S"), result.measure("S", 1), result.measure("theta", 1)],
        [[0] * 3, [1, 2, 3], [0] * 3],
        rtol=0,
        atol=1e-9,
    )
    assert not mbkin.solve(strut, {"theta": 80}).velocity("knuckle.P10").any()
    assert mbkin.solve(strut, {"theta": []}).rotation("arm").shape == (0, 3, 3)


def test_laws_of_time_have_exact_rates():
    time = np.linspace(0, 2, 9)
    cubic = [time**3 - time, 3 * time**2 - 1, 6 * time]
    wave = 0.6 * pi * time + 0.5
    laws = [
        (mbkin.Polynomial(coefficients=[0, -1, 0, 1]), cubic),
        (mbkin.Tabulated(times=[0, 0.3, 1, 1.2, 2], values=[t**3 - t for t in (0, 0.3, 1, 1.2, 2)]), cubic),
        (
            mbkin.Harmonic(amplitude=2, frequency=0.3, phase=0.5, mean=1),
            [1 + 2 * np.sin(wave), 1.2 * pi * np.cos(wave), -0.72 * pi**2 * np.sin(wave)],
        ),
    ]
    for law, expected in laws:
        result = mbkin.solve(m.four_bar(), {"input": law}, time=time)
        assert_allclose([result.measure("input", order) for order in range(3)], expected, rtol=0, atol=1e-10)
    with pytest.raises(mbkin.MbkinError, match="has no value at 3 s"):
        mbkin.solve(m.four_bar(), {"input": laws[1][0]}, time=[1, 3])


def test_measures_use_the_angle_unit_and_bodies_use_radians():
    degrees = m.door().model_copy(update={"units": {"length": "in", "angle": "deg"}})
    result = mbkin.solve(degrees, {"lower": 90}, rates={"lower": 180}, accelerations={"lower": 360})
    assert [result.measure("upper", order)[0] for order in range(3)] == pytest.approx([90, 180, 360])
    assert (result.angular_velocity("door")[0, 2], result.angular_acceleration("door")[0, 2]) == pytest.approx(
        (pi, 2 * pi)
    )
    assert result.screw("door").angle[0] == pytest.approx(90)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": {"thta": 1}}, "unknown driver 'thta'. Did you mean 'theta'"),
        ({"inputs": {"camber": 1}}, "'camber' is a measure but not a driver"),
        ({"inputs": [1, 2]}, "must map driver names"),
        ({"inputs": "bonce"}, "Did you mean 'bounce'"),
        ({"inputs": {"theta": [80, np.nan]}}, "'theta' must be finite, but is nan in row 1"),
        ({"inputs": {"theta": "80"}}, "must be a number"),
        ({"inputs": {"theta": 80 + 1j}}, "must be a number"),
        ({"inputs": {"theta": [[80, 81]]}}, r"shape \(1, 2\)"),
        ({"inputs": {"theta": [80, 81], "S": [1, 2, 3]}}, "'theta' has 2, 'S' has 3"),
        ({"inputs": {"S": 1e30}}, "more than the limit"),
        ({"inputs": {"S": range(10**9)}}, "limit of 20,000,000"),
        ({"inputs": {"S": mbkin.Polynomial(coefficients=[1])}}, "needs time="),
        ({"inputs": "steer", "rates": {"S": 1}}, "already gives its rates"),
        ({"rates": {"s": 1}}, "Did you mean 'S'"),
        ({"formulation": "naturel"}, "Did you mean 'natural'"),
        ({"on_failure": "skip"}, "Choose from 'raise', 'mask'"),
        ({"cut": ["tierod"]}, "Did you mean 'tie_rod'"),
    ],
)
def test_bad_arguments_are_named(strut, arguments, message):
    with pytest.raises(mbkin.InputError, match=message):
        mbkin.solve(strut, **arguments)


def test_bad_names_in_a_result_are_named(strut):
    result = mbkin.solve(strut)
    for read, name, hint in (
        (result.position, "P10", "knuckle.P10"),
        (result.rotation, "nuckle", "knuckle"),
        (result.measure, "Camber", "camber"),
    ):
        with pytest.raises(mbkin.InputError, match=f"'{hint}'"):
            read(name)


def test_the_table_has_units_and_the_csv_loses_no_digit(strut, tmp_path):
    result = mbkin.solve(strut, "steer")
    result.to_csv(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", converters=dict.fromkeys(result.to_dataframe().columns[:-1], float))
    pd.testing.assert_frame_equal(table, result.to_dataframe(), check_exact=True)
    assert list(table.columns[:4]) == ["time [s]", "theta [deg]", "S [mm]", "kingpin [deg]"]
    assert np.array_equal(table["knuckle.P10.ay [mm/s^2]"], result.acceleration("knuckle.P10")[:, 1])
    assert np.array_equal(table["knuckle.wz [rad/s]"], result.angular_velocity("knuckle")[:, 2])


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    door = m.edited(m.door(), lambda data: data["measures"].update({"=1+1": data["measures"]["upper"]}))
    mbkin.solve(door).to_csv(tmp_path / "out.csv")
    assert "'=1+1 [rad]" in next(csv.reader((tmp_path / "out.csv").read_text().splitlines()))


def test_threads_share_a_model_safely(formulation):
    four_bar = m.four_bar()
    sweeps = [np.linspace(start, start + 20, 3000) for start in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda angles: mbkin.solve(four_bar, {"input": angles}, formulation=formulation), sweeps)
        )
    for angles, result in zip(sweeps, results, strict=True):
        assert_allclose(result.position("rocker.C")[:, :2], m.four_bar_pin(angles), rtol=0, atol=1e-11)
