import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from mbkin.joints import JOINT_TYPES
from mbkin.model.parameter_paths import joint_keys
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m


def check_against_differences(mechanism, inputs, points, bodies, paths, step=1e-5):
    """Along a random direction for each path, by fourth-order central differences of `solve`."""
    random, measures = np.random.default_rng(0), list(mechanism.measures)
    for path in paths:
        exact = mbkin.sensitivity(
            mechanism, inputs, of=[*points, *(f"measures.{n}" for n in measures), *bodies], wrt=path
        )
        value = mechanism.value(path)
        way = random.standard_normal(np.shape(value)) * (1.0 if "axis" in path or "frame" in path else 100.0)
        nominal = mbkin.solve(mechanism, inputs)

        def outputs(k, path=path, value=value, way=way, nominal=nominal):
            result = mbkin.solve(mechanism.replace({path: value + k * step * way}), inputs)
            turns = [
                Rotation.from_matrix(result.rotation(b) @ nominal.rotation(b).swapaxes(1, 2)).as_rotvec(True)
                for b in bodies
            ]
            return np.column_stack([*map(result.position, points), *map(result.measure, measures), *turns])

        estimate = (8 * (outputs(1) - outputs(-1)) - (outputs(2) - outputs(-2))) / (12 * step)
        assert_allclose(
            np.asarray(exact) @ np.atleast_1d(way),
            estimate,
            rtol=0,
            atol=1e-6 * max(1, np.abs(estimate).max()),
            err_msg=path,
        )


@pytest.mark.parametrize("as_built", [False, True])
@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_random_mechanisms_match_central_differences(kind, as_built):
    loop = random_loop([kind], seed=6)
    loop = loop.as_built() if as_built else loop
    low, high = np.clip(mbkin.travel_range(loop)["j0_turn"], -60, 60)
    paths = ["A0", "b1.A1", "B1", "b1_P", "j0.axis", *(f"j1.{key}" for key in joint_keys(loop.joints["j1"]))]
    check_against_differences(loop, {"j0_turn": [0.3 * low, 0.3 * high]}, ["b1.b1_P", "b1.A1"], ["b1"], paths)


@pytest.mark.parametrize("as_built", [False, True])
def test_a_drivers_zero_and_drawn_value_follow_the_drawing(as_built):
    axle, strut = (
        model.as_built() if as_built else model for model in map(mbkin.example, ("axle_5ss", "macpherson_attia"))
    )
    check_against_differences(
        axle, {"bump": [-60, 40]}, ["axle.P"], ["axle"], ["axle.Gs", "chassis.T0", "panhard.length"], 1e-6
    )
    check_against_differences(strut, {"S": [0, 20]}, ["knuckle.P10"], ["strut"], ["P1", "P5", "P8", "P9"])


def test_a_slider_crank_has_its_closed_form_whatever_the_formulation(formulation):
    angles = np.linspace(0, 6, 7)
    rod = m.spatial_slider_crank("distance")
    found = mbkin.sensitivity(rod, {"theta": angles}, of=["x", "slider.C"], wrt=["rod.length"], formulation=formulation)
    x = np.sqrt(0.09 - (0.1 - 0.08 * np.sin(angles)) ** 2 - (0.12 + 0.08 * np.cos(angles)) ** 2)
    assert_allclose(found["x", "rod.length"], 0.3 / x, rtol=1e-10)
    assert (np.asarray(found).shape, found.outputs[1], found["slider.C", "rod.length"].shape) == (
        (7, 4, 1),
        "slider.C.x",
        (7, 3),
    )
    assert "d(x)/d(rod.length) [m/m]" in found.to_dataframe()


@pytest.mark.parametrize("cranks", [3, 40])
def test_redundant_mechanisms_work_and_impossible_changes_are_named(cranks):
    last = cranks - 1
    with pytest.warns(UserWarning, match=rf"'crank{last}.B{last}.z' would make .* impossible to assemble"):
        found = mbkin.sensitivity(
            m.parallelograms(cranks).as_built(), {"pivot0": 0.5}, of=f"pivot{last}", wrt=f"crank{last}.B{last}"
        )
    # To first order only the change along the coupler counts.
    assert_allclose(np.asarray(found)[0, 0], [1, -np.tan(0.5), np.nan], rtol=0, atol=1e-9)
    assert found.impossible == (f"crank{last}.B{last}.z",)


def test_most_changes_to_a_bennett_linkage_are_impossible():
    with pytest.warns(UserWarning, match="impossible to assemble"):
        found = mbkin.sensitivity(m.bennett(), {"t1": [1.5, 2.5]}, of="t2", wrt="P3")
    assert np.isnan(found).all()


def test_idle_unreached_and_singular_rows():
    idle = mbkin.sensitivity(m.spatial_slider_crank("idle"), {"theta": 0.0}, of="x", wrt="rod.C.x")
    assert np.asarray(idle)[0, 0, 0] == pytest.approx(1.0)
    engine = m.slider_crank(driver="slide")
    found = mbkin.sensitivity(engine, {"slide": [3, 4, 5]}, of="crank_angle", wrt="B.x", on_failure="mask")
    assert (found.solved.tolist(), np.isfinite(found).ravel().tolist()) == ([True, True, False], [True, False, False])


def test_a_derived_output_may_use_velocities():
    ratio = mbkin.Output("ratio", "m/rad", lambda poses: poses.velocity("slider.C", "theta")[..., 0])
    angles = np.linspace(0, 6, 7)
    found = mbkin.sensitivity(m.spatial_slider_crank("distance"), {"theta": angles}, of=ratio, wrt="rod.length")
    x = np.sqrt(0.09 - (0.1 - 0.08 * np.sin(angles)) ** 2 - (0.12 + 0.08 * np.cos(angles)) ** 2)
    assert_allclose(
        found["ratio", "rod.length"], -0.3 * (0.008 * np.cos(angles) + 0.0096 * np.sin(angles)) / x**3, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("of", "wrt", "message"),
    [
        ("axle.Q", "chassis.T0", "unknown output 'axle.Q'"),
        ("axle.P", ["chassis.T0", "chassis.T0.z"], "named twice"),
        ("axle.P", [], "wrt is empty"),
        ("axle.P", "panhard.lenght", "Did you mean 'panhard.length'"),
    ],
)
def test_bad_names(of, wrt, message):
    with pytest.raises(mbkin.MbkinError, match=message):
        mbkin.sensitivity(mbkin.example("axle_5ss"), of=of, wrt=wrt)


def test_each_column_is_for_its_own_parameter_alone():
    """Stating the length, or unsharing the point, for one column must not do so for the others."""
    paths = ["B.z", "rod.length", "crank.B.y", "theta.axis.y", "theta.frame2.e1", "A.y"]
    rod, height = m.spatial_slider_crank("distance"), mbkin.Output("again", "m", lambda poses: poses.measure("x"))
    together = mbkin.sensitivity(rod, {"theta": [0, 1]}, of=["x", height], wrt=paths)
    for index, path in enumerate(paths):
        ahead, back = (mbkin.solve(rod.replace({path: rod.value(path) + h}), {"theta": [0, 1]}) for h in (1e-6, -1e-6))
        estimate = (ahead.measure("x") - back.measure("x")) / 2e-6
        assert_allclose(
            np.asarray(together)[:, :, index], np.column_stack([estimate] * 2), rtol=0, atol=1e-7, err_msg=path
        )


def test_there_is_no_derivative_beyond_a_change_point():
    with pytest.warns(UserWarning, match="row 1 passes a change point"):
        found = mbkin.sensitivity(m.parallelograms(2), {"pivot0": [1.0, 2.0, 1.0]}, of="pivot1", wrt="B1.x")
    assert np.isfinite(found).ravel().tolist() == [True, False, False]


def test_a_point_moved_off_an_idle_rod_has_no_derivative():
    with pytest.warns(UserWarning, match=r"'K\.x' would make an idle spin move a point"):
        found = mbkin.sensitivity(m.marked_rod(), {"theta": 1.0}, of="rod.K", wrt=["K.x", "crank.B.z"])
    assert found.impossible == ("K.x",)
