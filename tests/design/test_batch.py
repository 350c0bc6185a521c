import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.design import batch
from mbkin.joints import JOINT_TYPES
from mbkin.model.parameter_paths import joint_keys
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m


def scattered(mechanism, paths, size, count, seed=0):
    random = np.random.default_rng(seed)
    sizes = {path: size * (1e-3 if "axis" in path or "frame" in path else 1) for path in paths}
    return {
        p: mechanism.value(p) + sizes[p] * random.uniform(-1, 1, (count, *np.shape(mechanism.value(p)))) for p in paths
    }


def check_against_solve(mechanism, inputs, designs, point, **options):
    body = point.split(".")[0]
    outputs = [point, f"bodies.{body}", *(f"measures.{name}" for name in mechanism.measures)]
    many = mbkin.solve_many(mechanism, inputs, designs=designs, outputs=outputs, **options)
    for index in range(len(many)):
        one = mbkin.solve(
            mechanism.replace({p: v[index] for p, v in designs.items()}), inputs, on_failure="mask", **options
        )
        assert np.array_equal(many.solved[index], one.solved)
        for read in ("position", "velocity", "acceleration"):
            assert_allclose(getattr(many, read)(point)[index], getattr(one, read)(point), rtol=1e-7, atol=1e-7)
        for read in ("rotation", "angular_velocity"):
            assert_allclose(getattr(many, read)(body)[index], getattr(one, read)(body), rtol=1e-7, atol=1e-9)
        for name in mechanism.measures:
            assert_allclose(many.measure(name)[index], one.measure(name), rtol=0, atol=1e-7)
    return many


@pytest.mark.parametrize("chosen", ["natural", "absolute", "relative", "rodrigues"])
@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_designs_of_every_joint_are_swept_in_the_kernel_as_solve_would(kind, chosen, monkeypatch):
    monkeypatch.setattr(batch, "sweep_alone", lambda *_: pytest.fail("a design left the kernel"))
    loop = random_loop([kind], seed=6)
    paths = ["A0", "b1.A1", "B1", "j0.axis", *(f"j1.{key}" for key in joint_keys(loop.joints["j1"])[:1])]
    designs = scattered(loop, paths, 0.05, 3)
    check_against_solve(loop, {"j0_turn": [1, -2, 400]}, designs, "b1.b1_P", rates={"j0_turn": 5}, formulation=chosen)


@pytest.mark.parametrize(("as_built", "size"), [(False, 5), (True, 0.5), (True, 5)])
def test_a_design_that_locks_is_masked_and_the_others_finish(as_built, size):
    axle = mbkin.example("axle_5ss")
    axle = axle.as_built() if as_built else axle
    designs = scattered(axle, [*(f"chassis.{name}" for name in axle.bodies["chassis"].points), "axle.Gs"], size, 20)
    many = check_against_solve(axle, {"bump": np.linspace(80, -80, 9)}, designs, "axle.P")
    assert many.position("axle.P").shape == (20, 9, 3)
    assert 0 < many.locked.sum() < 20 or size < 1


def test_an_unassembled_drawing_a_driver_left_out_and_any_formulation():
    strut = mbkin.example("macpherson_attia")
    for chosen in ("auto", "natural"):
        check_against_solve(
            strut, {"S": [0, 30]}, scattered(strut, ["P1", "P5", "P9"], 3, 4), "knuckle.P10", formulation=chosen
        )


def test_designs_that_are_not_valid_or_cannot_close_fail_alone():
    rod = m.spatial_slider_crank("distance")
    many = mbkin.solve_many(rod, {"theta": [0, 1]}, designs={"C": [[0.2, 0, 0], [0, 0.1, 0.2], [0.3, 0, 0]]})
    assert many.locked.tolist() == [False, True, False]
    many = mbkin.solve_many(rod, designs={"rod.length": [0.1, 0.3]}, outputs="x")
    assert_allclose(many.measure("x"), [[np.nan], [0.2]], rtol=0, atol=1e-12)


def test_the_numbers_do_not_depend_on_threads_or_chunks(monkeypatch):
    axle = mbkin.example("axle_5ss")
    job = {"inputs": "stroke", "designs": scattered(axle, ["chassis.T0", "chassis.N0s"], 5, 40), "outputs": ["axle.P"]}
    whole = mbkin.solve_many(axle, threads=1, **job)
    monkeypatch.setattr(batch, "_BODY_POSES_A_BLOCK", 1000)
    assert np.array_equal(
        mbkin.solve_many(axle, threads=3, **job).position("axle.P"), whole.position("axle.P"), equal_nan=True
    )


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        ({"chassis.T0": [1, 2, 3]}, r"shape \(designs, 3\), not \(3,\)"),
        ({"chassis.T0.z": [1, 2], "chassis.T0.y": [1]}, "same number of values"),
        ({"panhard.length": [900, -1]}, "in design 1"),
        ({"chassis.T0.z": [np.nan]}, "in design 0"),
        ({}, "must map parameter paths"),
    ],
)
def test_bad_designs(designs, message):
    with pytest.raises(mbkin.InputError, match=message):
        mbkin.solve_many(mbkin.example("axle_5ss"), designs=designs)


def test_only_what_was_asked_for_is_kept():
    many = mbkin.solve_many(mbkin.example("axle_5ss"), designs={"chassis.T0.z": [140]}, outputs=["axle.P"])
    with pytest.raises(mbkin.InputError, match=r"The outputs were 'axle\.P'"):
        many.position("axle.T")


def test_idle_rods_follow_each_design():
    rod = m.spatial_slider_crank("idle")
    many = mbkin.solve_many(
        rod, {"theta": 1.0}, rates={"theta": 1}, designs={"B.x": [0.05, -0.05]}, outputs=["rod", "rod.B", "rod.C"]
    )
    along = many.position("rod.B") - many.position("rod.C")
    assert_allclose(np.sum(many.angular_velocity("rod") * along, axis=-1), 0, rtol=0, atol=1e-12)
    assert mbkin.solve_many(m.marked_rod(), designs={"K.x": [0.1, 0.12]}).locked.tolist() == [False, True]


def test_a_design_far_from_its_drawing_gets_the_assembly_that_solve_gives():
    built, random = m.four_bar(1.0, 0.3, 1.1, 0.8).as_built(), np.random.default_rng(0)
    places = np.column_stack([m.polar(random.uniform(0.8, 1.4, (20, 1)), random.uniform(-2, 2, 20)), np.zeros(20)])
    check_against_solve(built, {"input": 1.0}, {"ground.D": places}, "rocker.C")


@pytest.mark.parametrize("layout", ["double_wishbone", "macpherson", "five_link"])
def test_corners_are_swept_together_in_every_formulation_and_engine(layout, formulation, engine, monkeypatch):
    monkeypatch.setattr(batch, "sweep_alone", lambda *_: pytest.fail("a design left the kernel"))
    corner = mbkin.suspension.corner(layout, mbkin.suspension.sample(layout)).mechanism
    designs = scattered(corner, [f"points.{name}" for name in corner.points], 1.0, 2)
    check_against_solve(corner, {"bump": [-10, 20]}, designs, corner.wheels["wheel"].center, formulation=formulation)


def test_a_planar_body_may_leave_its_plane_in_some_designs(formulation):
    rocker = m.spatial_slider_crank("distance")
    designs = {"B": rocker.value("B") + np.array([[0, 0, 0], [0.01, 0, 0], [0, 0.02, -0.01]])}
    check_against_solve(rocker, {"theta": [0.5, 2, 7]}, designs, "slider.C", formulation=formulation)


@pytest.mark.parametrize("rows", [2, 50, 2000])
def test_designs_that_pass_a_change_point_or_a_near_miss_are_marked_with_a_warning(formulation, rows):
    """With a crank of 0.4 the links lie in line at π. A longer one locks, and a shorter one passes."""
    built, cranks = m.four_bar(1.0, 0.39, 1.0, 0.4).as_built(), np.array([0.4, 0.4 + 1e-6, 0.4 - 1e-4, 0.39, 0.3])
    designs = {"crank.B": np.outer(cranks / 0.39, built.value("crank.B"))}
    with pytest.warns(UserWarning, match="3 of 5 designs pass through or close to a singular pose"):
        many = mbkin.solve_many(built, {"input": np.linspace(1, 4, rows)}, designs=designs, formulation=formulation)
    assert many.near_singular.tolist() == [True, True, True, False, False]


def test_an_ordinary_limit_is_no_cause_for_that_warning(formulation, recwarn):
    rocker = m.four_bar(driver="output")
    many = mbkin.solve_many(
        rocker, {"output": np.linspace(1.5, 4, 300)}, designs={"D.x": [1, 1.01]}, formulation=formulation
    )
    assert many.locked.all()
    assert not many.near_singular.any()
    assert not recwarn


def test_tolerances_about_a_parallelogram_warn_that_the_branches_may_be_mixed():
    with pytest.warns(UserWarning, match="statistics may then mix two branches"):
        mbkin.tolerance(
            m.four_bar(1.0, 0.4 - 1e-5, 1.0, 0.4), {"input": 4}, tolerances={"crank.B.x": 1e-4}, of="output", samples=50
        )
