"""Freedoms, redundancy, conflicts, and what must not matter."""

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from tests import mechanisms as m


def counts(mechanism):
    found = mbkin.mobility(mechanism)
    return found.dof, found.idle, found.redundant


def damper(slide):
    """A swing arm with a two-part damper between ball joints."""
    points = {"O": [0, 0, 0], "E": [1, 0.2, 0], "T": [0.7, 0.4, 1.1], "K": [1.3, 0, 0]}
    joints = {
        "pivot": m.hinge("ground", "arm", "O", "y"),
        "eye": m.joint("spherical", "arm", "tube", "E"),
        "top": m.joint("spherical", "ground", "shaft", "T"),
        "stroke": m.joint(slide, "tube", "shaft", ["E", "T"], axis=["E", "T"]),
    }
    measures = {"stroke": {"type": "joint", "joint": "stroke", "coordinate": "slide"}}
    return m.build(points, {"ground": "OT", "arm": "OEK", "tube": "E", "shaft": "T"}, joints, ["pivot"], measures)


def with_wheel(data):
    data["bodies"]["wheel"] = {"points": ["C"]}
    data["joints"]["bearing"] = m.hinge("coupler", "wheel", "C", [1, 2, 2])


@pytest.mark.parametrize(
    ("mechanism", "expected"),
    [
        (m.four_bar, (1, 0, 3)),
        (m.andrews, (1, 0, 9)),
        (m.parallelograms, (1, 0, 6)),
        (m.dietmaier, (0, 0, 0)),
        (m.door, (1, 0, 5)),
        (lambda: m.door((0.1, 0, 2)), (0, 0, 4)),
        (lambda: m.spatial_slider_crank("universal"), (1, 0, 0)),
        (lambda: m.spatial_slider_crank("idle"), (2, 1, 0)),
        (lambda: damper("prismatic"), (2, 1, 0)),
        (lambda: damper("cylindrical"), (3, 2, 0)),
        (lambda: m.edited(m.four_bar(), with_wheel), (2, 1, 3)),
        (lambda: mbkin.example("axle_5ss"), (1, 0, 0)),
        (lambda: mbkin.example("macpherson_attia"), (2, 0, 0)),
        (lambda: mbkin.example("mcpherson_zou"), (2, 0, 0)),
    ],
)
def test_counts(mechanism, expected):
    assert counts(mechanism()) == expected


def test_a_singular_drawing_has_its_true_freedoms_and_more_instantaneous_ones():
    flat = m.parallelograms().replace({f"B{i}": [i + 1, 0, 0] for i in range(3)})
    assert mbkin.mobility(flat) == mbkin.Mobility(dof=1, idle=0, redundant=6, instantaneous=3)
    stretched = m.four_bar().replace({"B": [0.3, 0, 0], "C": [0.6, 0, 0]})
    assert mbkin.mobility(stretched) == mbkin.Mobility(dof=0, idle=0, redundant=2, instantaneous=2)


def test_a_measure_or_a_point_off_the_line_makes_a_spin_count():
    rod = m.spatial_slider_crank("idle")

    def add_point(data):
        data["points"]["K"] = [0.1, 0.1, 0.1]
        data["bodies"]["rod"]["points"].append("K")

    def add_measure(data):
        with_wheel(data)
        data["measures"]["spin"] = {"type": "joint", "joint": "bearing"}

    assert counts(m.edited(rod, add_point)) == (2, 0, 0)
    assert counts(m.edited(m.four_bar(), add_measure)) == (2, 0, 3)


@pytest.mark.parametrize("slide", ["prismatic", "cylindrical"])
def test_idle_bodies_need_no_driver_and_do_not_spin(formulation, slide):
    angles = np.linspace(-0.6, 0.6, 7)
    result = mbkin.solve(
        damper(slide), {"pivot": angles}, rates={"pivot": 2}, accelerations={"pivot": 1}, formulation=formulation
    )
    line = [0.7, 0.4, 1.1] - Rotation.from_rotvec(np.outer(angles, [0, 1, 0])).apply([1, 0.2, 0])
    assert_allclose(result.measure("stroke"), np.linalg.norm(line, axis=1), rtol=0, atol=1e-11)
    for body in ("tube", "shaft"):
        assert_allclose(np.sum(result.angular_velocity(body) * line, axis=1), 0, rtol=0, atol=1e-10)
        assert_allclose(np.sum(result.angular_acceleration(body) * line, axis=1), 0, rtol=0, atol=1e-10)


def test_compare_leaves_idle_freedoms_out():
    assert mbkin.compare(m.spatial_slider_crank("idle"), {"theta": np.linspace(0, 7, 9)}).agrees
    assert mbkin.compare(m.edited(m.four_bar(), with_wheel), {"input": np.linspace(0, 7, 9)}).agrees


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-6, 0), (1e-3, 0), (1e3, 0), (1e6, 0), (1, 1e3), (0.01, 1e3), (100, 1e6)]
)
@pytest.mark.parametrize("case", ["four_bar", "bennett", "parallelograms"])
def test_scale_and_distance_change_nothing(formulation, case, scale, shift):
    mechanism, angles = getattr(m, case)(), np.linspace(0.3, 7, 12)
    skew = Rotation.from_rotvec([0.3, -1.1, 0.7])
    moved = m.transformed(
        mechanism, scale / (220 if case == "bennett" else 1), skew, np.array([0.6, -0.7, 0.4]) * shift
    )
    assert counts(moved) == counts(mechanism)
    plain, result = (mbkin.solve(one, {one.drivers[0]: angles}, formulation=formulation) for one in (mechanism, moved))
    for name in mechanism.measures:
        assert_allclose(result.measure(name), plain.measure(name), rtol=0, atol=1e-8)


def test_order_direction_and_cut_change_nothing(formulation):
    angles = np.linspace(0, 9, 10)

    def shuffle(data):
        for key in ("bodies", "joints", "points"):
            data[key] = dict(reversed(data[key].items()))
        data["joints"]["elbow"]["bodies"].reverse()

    plain = mbkin.solve(m.four_bar(), {"input": angles}, formulation=formulation)
    for cut in ([], ["input"], ["knee"], ["elbow"], ["output"], ["knee", "elbow"]):
        result = mbkin.solve(m.edited(m.four_bar(), shuffle), {"input": angles}, formulation=formulation, cut=cut)
        assert_allclose(result.position("rocker.C")[:, :2], m.four_bar_pin(angles), rtol=0, atol=1e-11)
        assert_allclose(result.measure("knee"), plain.measure("knee"), rtol=0, atol=1e-10)
        assert_allclose(result.measure("elbow"), -plain.measure("elbow"), rtol=0, atol=1e-10)


def test_too_few_drivers_names_the_free_bodies(formulation):
    with pytest.raises(mbkin.UnderdrivenError, match="Too few drivers: with 'theta' held") as caught:
        mbkin.solve(mbkin.example("macpherson_attia").driven_by("theta"), {"theta": 90}, formulation=formulation)
    assert set(caught.value.bodies) == {"knuckle", "strut", "rack"}
    with pytest.raises(mbkin.UnderdrivenError, match="'crank', 'coupler', 'rocker' can still move"):
        mbkin.solve(m.four_bar().driven_by(), formulation=formulation)


def test_too_many_drivers_names_them_with_the_gap(formulation):
    four_bar = m.four_bar().driven_by("input", "output")
    with pytest.raises(mbkin.ConflictError, match="too many drivers") as caught:
        mbkin.solve(four_bar, {"input": [1.0, 1.2]}, formulation=formulation)
    held = m.four_bar_pin(1.0)
    assert caught.value.gap == pytest.approx(abs(np.linalg.norm(held - m.polar(0.5, 1.2)) - 1.2), rel=1e-3)
    assert (set(caught.value.drivers), len(caught.value.partial)) == ({"input", "output"}, 1)
    assert {"knee", "elbow"} <= set(caught.value.joints)
    masked = mbkin.solve(four_bar, {"input": [1.2, 1.0]}, formulation=formulation, on_failure="mask")
    assert masked.solved.tolist() == [False, True]


def test_extra_drivers_that_agree_are_accepted_and_their_rates_checked(formulation):
    both = m.parallelograms().driven_by("pivot0", "pivot2")
    inputs = {"pivot0": [0.5, 1.0], "pivot2": [0.5, 1.0]}
    result = mbkin.solve(both, inputs, rates={"pivot0": 2, "pivot2": 2}, formulation=formulation)
    assert_allclose(result.measure("pivot1", 1), 2, rtol=1e-10)
    with pytest.raises(mbkin.ConflictError, match="rates contradict"):
        mbkin.solve(both, inputs, rates={"pivot0": 2, "pivot2": 1}, formulation=formulation)
    assert mbkin.compare(both, inputs).agrees


def test_coaxial_hinges_move_and_offset_ones_are_rigid(formulation):
    result = mbkin.solve(m.door(), {"lower": [pi / 2, 7.0]}, formulation=formulation)
    assert_allclose(result.position("door.K")[0], [0, 1, 1], rtol=0, atol=1e-12)
    assert_allclose(result.measure("upper"), [pi / 2, 7.0], rtol=1e-12)
    with pytest.raises(mbkin.ConflictError, match="'lower', 'upper'") as caught:
        mbkin.solve(m.door((0.1, 0, 2)), {"lower": 0.5}, formulation=formulation)
    assert caught.value.gap == pytest.approx(0.2 * np.sin(0.25), rel=1e-3)


def test_hinges_that_cannot_both_fit_are_named_with_the_gap(formulation):
    with pytest.raises(mbkin.ConflictError, match=r"'lower', 'upper' cannot all close.*gap is 0\.003 m") as caught:
        mbkin.solve(m.door(on_frame=(0, 0, 2.003)), formulation=formulation)
    assert caught.value.gap == pytest.approx(0.003, rel=1e-4)


def test_a_loop_that_cannot_close_gives_its_gap(formulation):
    too_short = m.spatial_slider_crank("distance").replace({"rod.length": 0.2})
    with pytest.raises(mbkin.ConflictError, match="'rod'") as caught:
        mbkin.solve(too_short, formulation=formulation)
    assert caught.value.gap == pytest.approx(np.hypot(0.1, 0.2) - 0.2, rel=1e-3)


def test_a_bennett_linkage_that_is_slightly_wrong_is_refused(formulation):
    bennett = m.bennett()
    with pytest.raises(mbkin.ConflictError, match="cannot move"):
        mbkin.solve(bennett.replace({"P3": bennett.value("P3") + 0.5}), {"t1": 2.0}, formulation=formulation)


def test_a_large_model_runs_on_sparse_algebra_through_its_flat_pose(formulation):
    angles = [0.7, pi / 2, 2.2]
    result = mbkin.solve(m.parallelograms(120), {"pivot0": angles}, rates={"pivot0": 1}, formulation=formulation)
    assert_allclose(result.measure("pivot119"), angles, rtol=0, atol=1e-8)
    assert_allclose(result.measure("pivot119", 1), [1, np.nan, 1], rtol=0, atol=1e-8)


def test_a_large_model_is_counted_and_diagnosed():
    chain = m.parallelograms(120)
    assert counts(chain) == (1, 0, 3 * 119)
    loose = m.edited(chain, lambda data: [data[key].pop("right119") for key in ("joints", "measures")])
    with pytest.raises(mbkin.UnderdrivenError) as caught:
        mbkin.solve(loose)
    assert set(caught.value.bodies) == {"crank119", "coupler119"}


def test_a_chain_deeper_than_the_recursion_limit(formulation):
    count = 1200
    points = {f"P{i}": [i, 0] for i in range(count + 1)}
    bodies = {"ground": ["P0"]} | {f"b{i}": [f"P{i - 1}", f"P{i}"] for i in range(1, count + 1)}
    joints = {"pivot": m.hinge("ground", "b1", "P0")}
    joints |= {f"weld{i}": m.joint("fixed", f"b{i}", f"b{i + 1}", f"P{i}") for i in range(1, count)}
    result = mbkin.solve(m.build(points, bodies, joints, ["pivot"]), {"pivot": 0.3}, formulation=formulation)
    assert_allclose(result.position(f"b{count}.P{count}")[0, :2], m.polar(count, 0.3), rtol=1e-9)


def test_a_gap_that_no_turn_of_a_screw_closes_is_a_conflict(formulation):
    joints = {
        "thread": m.joint("screw", "ground", "nut", "O", axis="z", pitch=5),
        "rod": m.joint("distance", "ground", "nut", ["A", "B"], length=35),
    }
    points, measures = {"O": (0, 0, 0), "A": (10, 0, 30), "B": (10, 0, 0)}, {"type": "joint", "joint": "thread"}
    nut = m.build(
        points, {"ground": "OA", "nut": "OB"}, joints, ["slide"], {"slide": measures | {"coordinate": "slide"}}
    )
    with pytest.raises(mbkin.ConflictError, match="'thread', 'rod' cannot all close"):
        mbkin.solve(nut, formulation=formulation)
