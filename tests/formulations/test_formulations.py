"""Every joint, direction, cut and formulation; outside formulations; and that `compare` can fail."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from examples.matrix_formulation import Matrices
from mbkin.assembly.prepared_problem import prepare
from mbkin.formulations import registry
from mbkin.formulations.absolute import Absolute
from mbkin.joints import JOINT_TYPES
from mbkin.solver.jit.structs import RowTable
from mbkin.verification.conformance import case_faults, cases
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m

CASES = {case.title: case for case in cases()}
STROKE = {"bump": np.linspace(-60, 60, 7)}


@pytest.fixture
def register():
    yield lambda cls: mbkin.register_formulation("mine", cls)
    mbkin.register_formulation("mine", None)


@pytest.mark.parametrize("title", CASES)
def test_derivatives_match_finite_differences(formulation, title):
    assert case_faults(formulation, CASES[title]) == []


def random_kinds(random, first):
    """Joint types that fill a loop and leave its crank free: at most one ball-like joint, and few slides."""
    kinds = [first]
    for kind in random.permutation(list(JOINT_TYPES)):
        chosen = [*kinds, str(kind)]
        freedoms = [JOINT_TYPES[name].freedoms for name in chosen]
        slides = sum({"prismatic": 1, "cylindrical": 1, "planar": 2}.get(name, 0) for name in chosen)
        if sum(freedoms) <= 6 and slides <= 2 and sum(count >= 3 for count in freedoms) <= 1:
            kinds = chosen
    return [str(kind) for kind in random.permutation(kinds)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", JOINT_TYPES)
@pytest.mark.filterwarnings("ignore:The search for a limit")  # the range is clipped anyway
def test_random_loops_agree(kind, seed):
    random = np.random.default_rng([seed, list(JOINT_TYPES).index(kind)])
    loop = random_loop(random_kinds(random, kind), int(random.integers(1e6)), np.flatnonzero(random.random(8) < 0.4))
    low, high = np.clip(mbkin.travel_range(loop)["j0_turn"], -400, 400)
    assert high - low > 0.5
    inputs = {"j0_turn": 0.9 * random.uniform(low, high, 6)}
    comparison = mbkin.compare(loop, inputs, rates={"j0_turn": 40}, accelerations={"j0_turn": -70})
    assert comparison.agrees, comparison
    assert comparison.tolerance == (1e-9, 1e-7, 1e-7)


@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_the_rates_of_every_measure_match_finite_differences(kind):
    loop, step = random_loop([kind], seed=1), 1e-2
    result = mbkin.solve(loop, {"j0_turn": step * np.arange(-2, 3)}, rates={"j0_turn": 1})
    for name in loop.measures:
        for order in (1, 2):
            estimate = result.measure(name, order - 1) @ [1, -8, 0, 8, -1] / (12 * step)
            assert result.measure(name, order)[2] == pytest.approx(estimate, rel=1e-5, abs=1e-8)


def test_natural_coordinates_share_points_and_have_no_angles():
    def size(mechanism):
        result = mbkin.solve(mechanism, formulation="natural")
        return result.unknowns, result.equations

    assert size(m.four_bar())[0] == 9  # the two moving pins, and a unit vector for the driven angle
    assert size(mbkin.example("axle_5ss")) == (12, 12)
    assert size(m.spatial_slider_crank("idle"))[0] == 9  # likewise, the rod's two ends and a vector


def test_natural_equations_are_at_most_quadratic():
    problem = prepare(mbkin.example("macpherson_attia"), "natural")
    direction = np.append(np.random.default_rng(0).standard_normal(problem.formulation.unknowns), [0, 0])
    residuals = [problem.formulation.linearise(problem.x + t * direction)[0] for t in range(4)]
    assert_allclose(np.diff(residuals, 3, axis=0), 0, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "extra", [[], [[0.3, 0.15, 0.0]], [[0.3, 0.15, 1e-7]], [[0.1, 0.5, 0], [0.9, -0.2, 0]], [[0, 0, 1]]]
)
def test_bodies_with_two_collinear_or_coplanar_points(formulation, extra):
    points = {"O": [0, 0, 0], "P": [1, 0.5, 0]} | {f"E{i}": point for i, point in enumerate(extra)}
    arm = m.build(
        points, {"ground": "O", "arm": list(points)}, {"pivot": m.hinge("ground", "arm", "O", "y")}, ["pivot"]
    )
    result = mbkin.solve(arm, {"pivot": np.pi / 2}, rates={"pivot": 2}, formulation=formulation)
    for name, (x, y, z) in points.items():
        assert_allclose(result.position(f"arm.{name}"), [[z, y, -x]], rtol=0, atol=1e-12)
        assert_allclose(result.acceleration(f"arm.{name}"), [[-4 * z, 0, 4 * x]], rtol=0, atol=1e-11)


def test_the_sizes_are_those_of_the_papers():
    def size(name, formulation, cut=None):
        result = mbkin.solve(mbkin.example(name), formulation=formulation, cut=cut)
        return result.unknowns, result.equations

    assert size("axle_5ss", "rodrigues") == (6, 6)
    assert size("axle_5ss", "absolute") == (7, 7)
    assert size("slider_crank_zou", "relative") == (3, 3)  # q2, q3, q4 against the cut ball joint
    assert size("mcpherson_zou", "relative", ["arm", "steering"]) == (4, 4)  # p against R-S, T-D and its norm


def test_auto_says_what_ran():
    assert mbkin.solve(mbkin.example("axle_5ss")).formulation == "rodrigues"
    assert mbkin.solve(m.four_bar()).formulation == "relative"


def test_an_outside_formulation_works_with_solve_and_compare(register):
    register(Matrices)
    angles = np.linspace(0, 7, 5)
    result = mbkin.solve(m.four_bar(), {"input": angles}, formulation="mine")
    assert_allclose(result.position("rocker.C")[:, :2], m.four_bar_pin(angles), rtol=0, atol=1e-11)
    comparison = mbkin.compare(mbkin.example("axle_5ss"), STROKE)
    assert comparison.agrees
    assert comparison.costs().set_index("formulation").loc["mine", "unknowns"] == 12
    assert len(comparison.differences) == 10


def test_the_outside_formulation_conforms(register):
    register(Matrices)
    assert mbkin.check_formulation("mine") == []


class LongerRods(Matrices):
    def linearise(self, x):
        residual, jacobian = super().linearise(x)
        residual[0] -= 1e-8
        return residual, jacobian


class NoCentripetalTerm(Matrices):
    def curvature(self, x, velocity):
        return 0.9999 * super().curvature(x, velocity)


class SlowBodies(Matrices):
    def motions(self, x, velocity, acceleration):
        return super().motions(x, 0.9999 * velocity, acceleration)


@pytest.mark.parametrize(("wrong", "level"), [(LongerRods, 0), (SlowBodies, 1), (NoCentripetalTerm, 2)])
def test_compare_catches_a_wrong_formulation_at_its_level(register, wrong, level):
    register(wrong)
    comparison = mbkin.compare(mbkin.example("axle_5ss"), STROKE)
    assert not comparison.agrees
    assert "DISAGREE" in repr(comparison)
    for pair, difference in comparison.differences.items():
        beyond = [value > limit for value, limit in zip(difference, comparison.tolerance, strict=True)]
        assert (beyond.index(True) == level) if "mine" in pair else not any(beyond)


def test_the_conformance_check_names_a_wrong_term(register):
    register(NoCentripetalTerm)
    assert "the curvature differs from finite differences of the residual" in case_faults("mine", CASES["screw joint"])


def test_a_formulation_that_fails_alone_is_a_disagreement(register):
    class NeverCloses(Absolute):
        def tables(self):
            tables = super().tables()
            first, *others = tables.rows
            return replace(tables, rows=RowTable([first._replace(value=10 * first.value), *others]))

    register(NeverCloses)
    comparison = mbkin.compare(mbkin.example("axle_5ss"), STROKE)
    assert not comparison.agrees
    assert list(comparison.failures) == ["mine"]


def test_an_installed_formulation_is_found_by_its_entry_point(tmp_path, monkeypatch):
    info = tmp_path / "plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[mbkin.formulations]\nplugged = examples.matrix_formulation:Matrices\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry._installed.cache_clear()
    try:
        assert mbkin.solve(mbkin.example("axle_5ss"), formulation="plugged").unknowns == 12
    finally:
        monkeypatch.undo()
        registry._installed.cache_clear()


def test_registering_refuses_what_is_no_formulation():
    with pytest.raises(mbkin.InputError, match="subclass of mbkin"):
        mbkin.register_formulation("mine", dict)
    with pytest.raises(mbkin.InputError, match="does not define coordinates, curvature"):
        mbkin.register_formulation("mine", mbkin.Formulation)
    with pytest.raises(mbkin.InputError, match="belongs to mbkin"):
        mbkin.register_formulation("natural", Matrices)
