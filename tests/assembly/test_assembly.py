"""Assembly from rough drawings, and assembly modes."""

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from tests import mechanisms as m


def loose_engine(rod_position, rod_turn, piston_position):
    """A slider-crank with its crank along +y, and its rod and piston put down anywhere."""
    identity = [[1, 0, 0, 0]] * 2
    along_x = [[0.5, 0.5, 0.5, 0.5]] * 2
    bodies = {
        "ground": {"points": {"O": [0, 0, 0]}},
        "crank": {"points": {"O": [0, 0, 0], "B": [0, 1, 0]}},
        "rod": {
            "points": {"B": [0, 0, 0], "C": [3, 0, 0]},
            "position": rod_position,
            "orientation": np.roll(rod_turn.as_quat(), 1),
        },
        "piston": {"points": {"C": [0, 0, 0]}, "position": piston_position},
    }
    joints = {
        "main": m.joint("revolute", "ground", "crank", "O", frames=identity),
        "big_end": m.joint("revolute", "crank", "rod", "B", frames=identity),
        "small_end": m.joint("revolute", "rod", "piston", "C", frames=identity),
        "slide": m.joint("prismatic", "ground", "piston", ["O", "C"], frames=along_x),
    }
    measures = {name: {"type": "joint", "joint": name} for name in ("main", "slide")}
    return mbkin.Mechanism(units=m.METRES, bodies=bodies, joints=joints, measures=measures, drivers=["main"])


def test_a_slider_crank_assembles_alike_in_all_formulations_from_scattered_starts():
    random = np.random.default_rng(2)
    for _ in range(8):
        engine = loose_engine(random.uniform(-4, 4, 3), Rotation.random(None, random), random.uniform(-4, 4, 3))
        comparison = mbkin.compare(engine)
        assert comparison.agrees, comparison
        assert abs(comparison.results["natural"].measure("slide")[0]) == pytest.approx(np.sqrt(8), abs=1e-10)


def test_a_slider_crank_assembles_from_a_collinear_start():
    comparison = mbkin.compare(loose_engine([0, 1, 0], Rotation.from_euler("z", -pi / 2), [0, 0, 0]))
    assert comparison.agrees, comparison
    assert abs(comparison.results["natural"].measure("slide")[0]) == pytest.approx(np.sqrt(8), abs=1e-10)


@pytest.mark.parametrize("side", [1, -1])
def test_the_drawing_selects_the_assembly(formulation, side):
    engine = loose_engine([0, 1, 0], Rotation.from_euler("z", -pi / 2 + side * 0.9), [side * 2, 0.3, 0])
    result = mbkin.solve(engine, formulation=formulation)
    assert result.measure("slide")[0] == pytest.approx(side * np.sqrt(8), abs=1e-10)
    assert result.assembly_shift >= np.hypot(np.sqrt(8) - 2, 0.3) - 1e-9


@pytest.mark.parametrize("kind", ["revolute", "fixed", "prismatic", "cylindrical"])
@pytest.mark.parametrize("cut", [[], ["only"]])
def test_a_joint_that_starts_reversed_is_aligned(formulation, kind, cut):
    frames = [[1, 0, 0, 0], [0, 1, 0, 0]]
    points = {"O": [0, 0, 0], "X": [1, 0, 0], "Z": [0, 0, 1]}
    coordinates = {"revolute": ["turn"], "fixed": [], "prismatic": ["slide"], "cylindrical": ["turn", "slide"]}[kind]
    measures = {name: {"type": "joint", "joint": "only", "coordinate": name} for name in coordinates}
    joints = {"only": m.joint(kind, "ground", "part", "O", frames=frames)}
    result = mbkin.solve(
        m.build(points, {"ground": "O", "part": "OXZ"}, joints, coordinates, measures), formulation=formulation, cut=cut
    )
    assert_allclose(result.position("part.Z"), [[0, 0, -1]], rtol=0, atol=1e-10)
    assert_allclose(result.position("part.X"), [[1, 0, 0]], rtol=0, atol=1e-10)


def test_a_hinge_that_can_only_be_reversed_is_refused(formulation):
    def reverse_upper(data):
        data["joints"]["upper"] |= {"axis": None, "axes": ["z", "-z"]}

    with pytest.raises(mbkin.ConflictError, match="'upper' can close only when reversed"):
        mbkin.solve(m.edited(m.door(), reverse_upper), formulation=formulation)


def test_assembling_an_assembled_model_changes_nothing(formulation):
    four_bar = m.four_bar()
    assert mbkin.assemble(four_bar, formulation=formulation) is four_bar
    strut = mbkin.example("macpherson_attia")
    once = mbkin.assemble(strut, formulation=formulation)
    assert mbkin.assemble(once, formulation=formulation) is once
    before, after = (mbkin.solve(model, "steer", formulation=formulation) for model in (strut, once))
    assert after.assembly_shift == 0
    assert_allclose(after.position("knuckle.P10"), before.position("knuckle.P10"), rtol=0, atol=1e-9)
    assert_allclose(after.rotation("strut"), before.rotation("strut"), rtol=0, atol=1e-11)


def test_a_four_bar_has_two_assemblies_and_each_is_a_model(formulation, tmp_path):
    angle = 8.0  # beyond a whole turn, which a drawing cannot show
    found = mbkin.assemblies(m.four_bar(), {"input": angle}, formulation=formulation)
    assert found == mbkin.assemblies(m.four_bar(), {"input": angle}, formulation=formulation)
    assert len(found) == 2
    for assembly, side in zip(found, (1, -1), strict=True):
        assembly.save(tmp_path / "mode.yaml")
        model = mbkin.load(tmp_path / "mode.yaml")
        assert mbkin.solve(model).measure("input")[0] == pytest.approx(angle, abs=1e-10)
        result = mbkin.solve(model, {"input": [angle, 2.0]}, formulation=formulation)
        expected = m.circles_meet(m.polar(0.5, np.array([angle, 2.0])), 1.2, [1, 0], 0.8, side)
        assert_allclose(result.position("rocker.C")[:, :2], expected, rtol=0, atol=1e-10)
        assert_allclose(m.polar(0.8, result.measure("output")) + np.array([1, 0]), expected, rtol=0, atol=1e-10)


def test_measures_keep_their_meaning_in_an_assembly():
    axle = mbkin.example("axle_5ss")
    found = mbkin.assemblies(axle, {"bump": 20.0})
    assert len(found) > 2
    for assembly in found:
        result = mbkin.solve(assembly)
        assert (result.measure("bump")[0], result.position("axle.Gs")[0, 2]) == pytest.approx((20, 165), abs=1e-8)
        assert assembly.value("panhard.length") == pytest.approx(axle.value("panhard.length"), abs=1e-10)


def test_a_rack_keeps_its_side_in_an_assembly():
    strut = mbkin.example("mcpherson_zou")
    for assembly in mbkin.assemblies(strut, {"q2": -0.42, "q3": 0.9}):
        assert mbkin.solve(assembly).measure("q3")[0] == pytest.approx(0.9, abs=1e-10)
    assert assembly.joints["steering"].slide == pytest.approx(0.9)


def test_no_assembly_is_an_empty_list_and_endless_ones_an_error():
    assert mbkin.assemblies(m.slider_crank(driver="slide"), {"slide": 5.0}, starts=50) == []
    with pytest.raises(mbkin.UnderdrivenError):
        mbkin.assemblies(m.four_bar().driven_by())


def test_the_assembly_after_many_turns_of_a_screw_is_found(formulation):
    (wound,) = mbkin.assemblies(m.lead_screw(), {"slide": 0.0405}, formulation=formulation, starts=30)
    assert_allclose(mbkin.solve(wound).position("nut.K"), [[0.0405, 0, 0.5]], rtol=0, atol=1e-9)


def test_a_folded_family_does_not_hide_the_isolated_assemblies():
    """Two like dyads meet the crank's pin and D.

    Each has two ways, and a rhombus on their elbows folds where they agree.
    """
    b = m.polar(0.5, 1.0)
    upper, lower = (m.circles_meet(b, 1.0, [1, 0], 1.0, side) for side in (1, -1))
    points = {"A": [0, 0], "B": b, "D": [1, 0], "U": upper, "L": lower, "T": m.circles_meet(upper, 1.5, lower, 1.5)}
    bodies = {"ground": "AD", "crank": "AB"} | {name: name for name in ("BU", "DU", "BL", "DL", "UT", "LT")}
    pins = ["ground crank A", "crank BU B", "crank BL B", "ground DU D", "ground DL D", "BU DU U", "BL DL L"]
    joints = {pin: m.hinge(*pin.split()) for pin in [*pins, "BU UT U", "BL LT L", "UT LT T"]}
    with pytest.warns(UserWarning, match="endless family of folded poses, in which 'UT', 'LT' move"):
        assert len(mbkin.assemblies(m.build(points, bodies, joints, ["ground crank A"]))) == 4
