"""Where the last digits of the dimensions decide the path, the result says so."""

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose

import mbkin
from benchmarks.near_misses import OUTCOMES, outcomes
from mbkin import suspension
from tests import mechanisms as m
from tests import rounded as r


def nearly_flat(spare, precision=None):
    """Its links fall short of lying in line by `spare`, at 0 and at π."""
    return m.four_bar(1.0, 0.4 - spare, 1.0, 0.4).model_copy(update={"precision": precision})


def places(result):
    return [event.drivers["input"] for event in result.near_misses]


@pytest.mark.parametrize("rows", [2, 37, 2000])
@pytest.mark.parametrize("spare", [1e-8, 1e-6, 1e-4])
@pytest.mark.python_in_one_formulation
def test_the_true_path_is_kept_and_each_near_miss_is_listed_once(formulation, engine, spare, rows):
    angles = np.linspace(1, 7, min(rows, 200) if engine == "python" else rows)
    result = mbkin.solve(nearly_flat(spare), {"input": angles}, formulation=formulation)
    expected = m.four_bar_pin(angles, 1.0, 0.4 - spare, 1.0, 0.4)
    assert_allclose(result.position("rocker.C")[:, :2], expected, rtol=0, atol=1e-9)
    assert places(result) == pytest.approx([pi, 2 * pi], abs=0.02)
    assert "would change the branch" in result.notes[-1]


@pytest.mark.parametrize(
    ("mechanism", "end"),
    [(nearly_flat(0.01), 7), (nearly_flat(1e-6, 0), 7), (nearly_flat(1e-5, 1e-7), 7), (nearly_flat(1e-6), 3.1)],
)
def test_nothing_is_said_of_a_gap_beyond_the_precision_or_beyond_the_sweep(formulation, mechanism, end):
    assert not mbkin.solve(mechanism, {"input": np.linspace(1, end, 50)}, formulation=formulation).notes


def test_a_change_point_and_an_ordinary_limit_are_no_near_misses(formulation):
    crossing = mbkin.solve(nearly_flat(0), {"input": [3.1, pi, 7]}, formulation=formulation)
    locking = mbkin.solve(m.four_bar(driver="output"), {"output": [0, 4]}, formulation=formulation, on_failure="mask")
    assert (len(crossing.change_points), len(locking.limits)) == (2, 2)
    assert not crossing.near_misses + locking.near_misses


def test_a_limit_that_rounding_made_says_so(formulation):
    with pytest.raises(mbkin.TravelLimitError, match=r"near miss at input = 3\.14.*remove a limit"):
        mbkin.solve(nearly_flat(-1e-6), {"input": 4}, formulation=formulation)
    with pytest.warns(UserWarning, match="near miss"):
        limits = mbkin.travel_range(nearly_flat(-1e-6), formulation=formulation)["input"]
    assert limits == pytest.approx((0, pi), abs=0.01)


def test_an_exact_change_point_does_not_hide_a_near_miss_in_another_loop(formulation):
    chain = m.parallelograms(3).replace({"A2.y": 1e-6})
    result = mbkin.solve(chain, {"pivot0": -2.0}, formulation=formulation, on_failure="mask")
    assert [event.drivers["pivot0"] for event in result.near_misses] == pytest.approx([-pi / 2], abs=0.01)


def test_a_near_miss_is_found_with_two_drivers(formulation):
    def add_table(data):
        data["bodies"]["table"] = {"points": ["A", "B"]}
        data["joints"]["turntable"] = m.hinge("ground", "table", "A", "x")
        data["measures"]["turntable"] = {"type": "joint", "joint": "turntable"}
        data["drivers"].append("turntable")

    result = mbkin.solve(m.edited(nearly_flat(1e-6), add_table), {"input": 4, "turntable": 6}, formulation=formulation)
    assert [event.drivers for event in result.near_misses] == [
        pytest.approx({"input": pi, "turntable": 2 * (pi - 1)}, abs=0.01)
    ]


def test_a_search_that_runs_out_of_room_says_so():
    result = mbkin.solve(nearly_flat(1e-6), {"input": 4000})
    assert "too many poses" in result.notes[-1]


def test_the_command_and_the_report_say_where(mbkin_command, tmp_path):
    nearly_flat(1e-6).save("model.yaml")
    assert "Near miss at input = 3.14" in mbkin_command("solve model.yaml --drive input=1:4:30 --out report.html").out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Near miss at input = 3.14" in page
    assert "near miss 3.14" in page


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_seeded_rounded_linkages_have_a_note_wherever_their_closed_forms_call_for_one(first):
    seen = {name for seed in range(first, first + 50) for _, name in outcomes(seed)}
    assert seen == set(OUTCOMES[:2])


HARD_SEEDS = {
    "the start of the power iteration cancels": [2444, 19712],
    "a kite flips while its crank all but stands": [1065, 1521, 1813, 4925, 13128, 13533],
    "the pose that is kept lies outside the neck": [2103, 2542, 5634, 6768, 8140, 10026, 11333],
}


@pytest.mark.parametrize("seeds", HARD_SEEDS.values(), ids=HARD_SEEDS)
def test_rare_rounded_linkages_keep_their_path_and_have_their_note(seeds):
    assert {name for seed in seeds for _, name in outcomes(seed)} == set(OUTCOMES[:2])


@pytest.mark.parametrize("rows", [37, 361, 3001])
def test_a_near_miss_names_the_first_row_beyond_it(formulation, rows):
    angles = np.linspace(1, 7, rows)
    result = mbkin.solve(nearly_flat(1e-5), {"input": angles}, formulation=formulation)
    assert [event.row for event in result.near_misses] == np.searchsorted(angles, [pi, 2 * pi]).tolist()


def test_a_change_point_on_the_way_to_a_limit_is_not_passed_in_silence(formulation):
    """The links lie in line at 0, and the crank cannot reach π."""
    result = mbkin.solve(m.four_bar(1.0, 0.6, 0.9, 0.5), {"input": -3}, formulation=formulation, on_failure="mask")
    assert places(result) == pytest.approx([0], abs=1e-6)
    assert result.limits[0].drivers["input"] == pytest.approx(-np.arccos((1 + 0.6**2 - 1.4**2) / 1.2), abs=1e-9)


@pytest.mark.parametrize(("spare", "change_points", "near_misses"), [(0.1, 0, 0), (1e-6, 0, 2), (0, 2, 0)])
def test_a_trace_lists_them_too(formulation, spare, change_points, near_misses):
    circuit = mbkin.trace(nearly_flat(spare), formulation=formulation)
    assert (len(circuit.change_points), len(circuit.near_misses)) == (change_points, near_misses)
    for row, _ in circuit.change_points + circuit.near_misses:
        assert abs(np.sin(circuit.measure("input")[row])) < 0.1


def coupling_rod(slope, decimals):
    """Three equal cranks whose axles lie in line, so that the rod passes a flat pose twice a turn."""
    axles = np.outer([0, 100, 230], m.polar(1, slope))
    points = {f"A{i}": at for i, at in enumerate(axles)} | {
        f"B{i}": at + m.polar(40, slope + 1) for i, at in enumerate(axles)
    }
    bodies = {"ground": [*points][:3], "rod": [*points][3:]} | {f"c{i}": [f"A{i}", f"B{i}"] for i in range(3)}
    joints = {f"p{i}": m.hinge("ground", f"c{i}", f"A{i}") for i in range(3)}
    joints |= {f"q{i}": m.hinge(f"c{i}", "rod", f"B{i}") for i in range(3)}
    return r.rounded(m.build(points, bodies, joints, ["p0"], units=r.MILLIMETRES), decimals)


@pytest.mark.parametrize("decimals", [2, 4, 6])
def test_a_rounded_coupling_rod_passes_its_flat_poses(decimals):
    angles = [0.5, 1.7, 3.5, 7.0]
    for slope in np.radians(range(5, 90, 14)):
        turns = mbkin.solve(coupling_rod(slope, decimals), {"p0": angles}).measure("p2")
        assert_allclose(turns, angles, rtol=0, atol=10.0**-decimals)


def test_a_regular_mechanism_has_no_near_miss(formulation):
    watts = suspension.axle(None, suspension.sample("four_link_watts")).mechanism
    assert not mbkin.solve(watts, {"bump_left": np.linspace(-30, 30, 13)}, formulation=formulation).near_misses
    assert not mbkin.solve(r.hookes_joint(), {"input": [0.8, 7]}, formulation=formulation).near_misses


@pytest.mark.parametrize("rows", [2, 5000])
@pytest.mark.parametrize(
    ("on", "drivers"), [("input", ["input"]), ("input", ["motor"]), ("output", ["input"]), (None, ["input", "motor"])]
)
def test_a_fast_gear_does_not_hide_a_near_miss(formulation, rows, on, drivers):
    angles = np.linspace(1, 4, rows)
    inputs = {name: angles if name == "input" else 100 * (angles - 1) for name in drivers}
    result = mbkin.solve(m.geared(nearly_flat(1e-5), 100, on, drivers), inputs, formulation=formulation)
    expected = {name: pi if name == "input" else 100 * (pi - 1) for name in drivers}
    assert [event.drivers for event in result.near_misses] == [pytest.approx(expected, rel=1e-3)]


def test_a_fast_gear_hides_none_from_a_trace_a_batch_or_a_simulation():
    model = m.geared(nearly_flat(1e-5), 60)
    assert len(mbkin.trace(model).near_misses) == 2
    with pytest.warns(UserWarning, match="1 of 2 designs"):
        mbkin.solve_many(model, {"input": 4}, designs={"C.y": model.value("C.y") + np.array([0, 0.05])})
    run = mbkin.simulate(model, [0, 3], {"input": mbkin.Polynomial(coefficients=(1, 1))})
    assert places(run) == pytest.approx([pi], abs=0.01)


def test_an_ordinary_limit_behind_a_reduction_gear_is_no_near_miss(formulation):
    model = m.geared(m.four_bar(1.0, 0.6, 0.5, 0.7), 1000, drivers=["motor"])
    result = mbkin.solve(model, {"motor": 1000}, formulation=formulation, on_failure="mask")
    assert result.limits[0].drivers["motor"] == pytest.approx(1000 * (np.arccos((1.36 - 1.2**2) / 1.2) - 1))
    assert not result.near_misses


def test_a_change_point_is_passed_with_a_fast_gear_on_the_rocker(formulation):
    result = mbkin.solve(m.geared(nearly_flat(0), 300, "output"), {"input": 7}, formulation=formulation)
    assert result.measure("output")[0] == pytest.approx(7)
    assert len(result.change_points) == 2


def test_a_range_with_no_end_warns_of_a_near_miss_that_could_make_one():
    with pytest.warns(UserWarning, match="the motion repeats. There is a near miss"):
        assert mbkin.travel_range(nearly_flat(1e-6)) == {"input": (-np.inf, np.inf)}
