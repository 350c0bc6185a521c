"""Branches, limits and singular poses."""

import pickle

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m

pytestmark = [pytest.mark.usefixtures("engine"), pytest.mark.python_in_one_formulation]

# The default four-bar's rocker stops where its crank and coupler are in line.
ROCKER_LIMITS = [pi - np.arccos((1 + 0.8**2 - reach**2) / 1.6) for reach in (1.7, 0.7)]


def pin(result):
    return result.position("rocker.C")[:, :2]


def test_one_jump_to_any_angle_gives_the_drawn_branch(formulation):
    four_bar = m.four_bar()
    for angle in np.linspace(-13, 13, 53):
        result = mbkin.solve(four_bar, {"input": angle}, formulation=formulation)
        assert_allclose(pin(result), m.four_bar_pin([angle]), rtol=0, atol=1e-11)
        assert result.measure("input")[0] == pytest.approx(angle, abs=1e-11)


@pytest.mark.parametrize("spare", [1e-2, 1e-4, 1e-6, 1e-8, 1e-9])
def test_a_near_toggle_is_followed_round_and_not_jumped(formulation, spare):
    """Just short of a change point the other branch goes straight on, with no residual and no turn of the tangent."""
    sizes = {"ground": 1.0, "crank": 0.5 - spare, "coupler": 1.0, "rocker": 0.5}
    four_bar = m.four_bar(**sizes)
    for angles in ([4.0], [7.5, -2.0], np.linspace(1, 8, 50), [pi - 1e-3, pi + 2e-3]):
        result = mbkin.solve(four_bar, {"input": angles}, formulation=formulation)
        assert_allclose(pin(result), m.four_bar_pin(angles, **sizes), rtol=0, atol=1e-9)
        assert not result.change_points


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 3e-10])
def test_a_kite_whose_crank_just_misses_the_pivot_flips_its_coupler_in_few_steps(formulation, gap):
    """The coupler turns half round while the crank moves by about the gap. One row lies in the middle of that."""
    sizes, angles = {"ground": 0.5, "crank": 0.5 + gap, "coupler": 1.0, "rocker": 1.0}, [0.5, 0.0, -0.5]
    result = mbkin.solve(m.four_bar(**sizes), {"input": angles}, formulation=formulation)
    errors = np.abs(pin(result) - m.four_bar_pin(angles, **sizes)).max(axis=1)
    assert (errors < [1e-11, 1e-14 / gap, 1e-11]).all()
    assert not result.change_points
    assert result.iterations < 2000


def test_close_rows_after_steps_by_arc_length_meet_their_inputs(formulation):
    angles = 1 + np.append(1e-3, 1e-3 + 1e-5 * np.arange(1, 60))
    result = mbkin.solve(m.geared(m.four_bar(), 3000), {"input": angles}, formulation=formulation)
    assert_allclose(result.measure("motor"), 3000 * (angles - 1), rtol=0, atol=1e-9)
    assert_allclose(pin(result), m.four_bar_pin(angles), rtol=0, atol=1e-12)
    assert result.iterations < 250  # most rows take one


@pytest.mark.parametrize("short", [1e-2, 1e-5, 1e-8])
def test_a_narrow_gap_in_the_travel_is_not_jumped(formulation, short):
    with pytest.raises(mbkin.TravelLimitError) as caught:
        mbkin.solve(m.slider_crank(rod=1 - short, angle=0.5), {"crank_angle": 2.5}, formulation=formulation)
    assert caught.value.limit["crank_angle"] == pytest.approx(np.arcsin(1 - short), abs=1e-8)


def test_two_loops_that_near_a_toggle_together_are_both_followed(formulation):
    """Two flips at once would leave the sign of the determinant as it was."""
    sizes = {"ground": 1.0, "crank": 0.5 - 1e-6, "coupler": 1.0, "rocker": 0.5}

    def add_twin(data):
        data["bodies"] |= {"coupler2": {"points": ["B", "C"]}, "rocker2": {"points": ["C", "D"]}}
        pairs = (("crank", "coupler2", "B"), ("coupler2", "rocker2", "C"), ("ground", "rocker2", "D"))
        data["joints"] |= {f"twin_{pair[2]}": m.hinge(*pair) for pair in pairs}

    result = mbkin.solve(m.edited(m.four_bar(**sizes), add_twin), {"input": 4.0}, formulation=formulation)
    for rocker in ("rocker", "rocker2"):
        assert_allclose(result.position(f"{rocker}.C")[:, :2], m.four_bar_pin([4.0], **sizes), rtol=0, atol=1e-9)


def test_random_four_bars_match_their_closed_form_and_its_limits(formulation):
    random = np.random.default_rng(5)
    for _ in range(40):
        crank, coupler, rocker = random.uniform(0.3, 1.6, 3)
        low, high = ((1 + crank**2 - reach**2) / (2 * crank) for reach in (coupler + rocker, coupler - rocker))
        if max(low, -1) + 0.05 > min(high, 1):
            continue
        start, target = np.arccos((max(low, -1) + min(high, 1)) / 2), random.uniform(-7, 7)
        path = np.linspace(start, target, 20001)
        blocked = (cos(path) < low) | (cos(path) > high)
        four_bar = m.four_bar(1.0, crank, coupler, rocker, start)
        result = mbkin.solve(four_bar, {"input": target}, formulation=formulation, on_failure="mask")
        assert result.solved[0] == (not blocked.any())
        if blocked.any():
            stop = result.limits[0].drivers["input"]
            assert stop == pytest.approx(path[blocked][0], abs=1e-3)
            assert min(abs(cos(stop) - low), abs(cos(stop) - high)) < 1e-10
        else:
            assert_allclose(pin(result), m.four_bar_pin([target], 1.0, crank, coupler, rocker), rtol=0, atol=1e-10)


def test_a_limit_says_who_met_it_where_and_what_locks(formulation):
    with pytest.raises(mbkin.TravelLimitError) as caught:
        mbkin.solve(m.four_bar(driver="output"), {"output": [1.5, 2.0, 3.0, 1.5]}, formulation=formulation)
    error = caught.value
    assert error.limit == {"output": pytest.approx(ROCKER_LIMITS[1], abs=1e-10)}
    assert (error.row, set(error.joints)) == (2, {"input", "knee", "elbow"})
    assert_allclose(error.partial.measure("output"), [1.5, 2.0], rtol=0, atol=1e-11)
    assert f"'output' can go no further than output = {ROCKER_LIMITS[1]:.8g} rad" in str(error)
    assert "'input', 'knee', 'elbow' lock" in str(error)


def test_errors_and_their_partial_results_survive_pickling(formulation):
    with pytest.raises(mbkin.TravelLimitError) as caught:
        mbkin.solve(m.four_bar(driver="output"), {"output": [1.5, 3.0]}, formulation=formulation)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.limit) == (str(caught.value), caught.value.limit)
    assert_allclose(copy.partial.measure("output"), [1.5], rtol=0, atol=1e-11)


def test_past_a_limit_and_back_the_start_pose_returns(formulation):
    four_bar = m.four_bar(driver="output")
    start = mbkin.solve(four_bar).measure("output")[0]
    angles = np.concatenate([np.linspace(start, 3.5, 30), np.linspace(3.5, -1, 60), [start]])
    result = mbkin.solve(four_bar, {"output": angles}, rates={"output": 1}, formulation=formulation, on_failure="mask")
    assert np.array_equal(result.solved, (angles > ROCKER_LIMITS[0]) & (angles < ROCKER_LIMITS[1]))
    assert result.measure("input")[-1] == pytest.approx(1.0, abs=1e-10)
    assert [event.drivers["output"] for event in result.limits] == pytest.approx(ROCKER_LIMITS[::-1], abs=1e-10)
    for values in (
        result.position("ground.A"),
        result.velocity("rocker.C"),
        result.rotation("crank"),
        result.measure("knee"),
    ):
        assert np.isnan(values[~result.solved]).all()
        assert np.isfinite(values[result.solved]).all()


def test_travel_range(formulation):
    assert mbkin.travel_range(m.four_bar(), formulation=formulation) == {"input": (-np.inf, np.inf)}
    rocker = mbkin.travel_range(m.four_bar(driver="output"), formulation=formulation)["output"]
    assert rocker == pytest.approx(ROCKER_LIMITS, abs=1e-10)
    assert mbkin.travel_range(m.slider_crank(driver="slide"), formulation=formulation)["slide"] == pytest.approx((2, 4))


def test_a_row_on_a_dead_centre_has_a_pose_and_no_rates(formulation):
    engine = m.slider_crank(driver="slide")
    result = mbkin.solve(engine, {"slide": [3.0, 4.0, 3.0, 2.0, 3.0]}, rates={"slide": 1}, formulation=formulation)
    middle = np.arccos(1 / 6)
    assert_allclose(result.measure("crank_angle"), [middle, 0, middle, pi, middle], rtol=0, atol=1e-9)
    assert result.singular.tolist() == [False, True, False, True, False]
    assert np.array_equal(np.isnan(result.angular_velocity("crank")[:, 2]), result.singular)
    assert np.array_equal(np.isnan(result.measure("crank_angle", 2)), result.singular)


def test_rates_near_a_singular_pose_are_right_or_absent(formulation):
    offsets = 10.0 ** -np.arange(1, 13)
    flat = mbkin.solve(m.parallelograms(), {"pivot0": pi / 2 - offsets}, rates={"pivot0": 1}, formulation=formulation)
    assert_allclose(flat.measure("pivot2"), pi / 2 - offsets, rtol=0, atol=1e-9)
    for order, exact in ((1, 1.0), (2, 0.0)):
        rate = flat.measure("pivot2", order)
        assert np.isfinite(rate[:2]).all()
        assert not (np.abs(rate - exact) > 1e-5).any()

    toggle = mbkin.solve(
        m.slider_crank(rod=3, driver="slide"), {"slide": 4 - offsets}, rates={"slide": 1}, formulation=formulation
    )
    x = 4 - offsets
    half_sine = np.sqrt((4 - x) * (x + 2) / (4 * x))  # of the crank's angle, free of cancellation
    angle = 2 * np.arcsin(half_sine)
    speed = -(x**2 + 8) / (2 * x**2 * sin(angle))
    assert np.isfinite(toggle.measure("crank_angle", 1)[:7]).all()
    assert not (np.abs(toggle.measure("crank_angle", 1) / speed - 1) > 1e-5).any()


def test_a_singular_drawing_stands_still_but_will_not_guess_a_branch(formulation):
    engine = m.slider_crank(angle=0.0, driver="slide")
    result = mbkin.solve(engine, {"slide": 4.0}, rates={"slide": 1}, formulation=formulation)
    assert_allclose(result.position("crank.B"), [[1, 0, 0]], rtol=0, atol=1e-12)
    assert np.isnan(result.velocity("crank.B")).all()
    with pytest.raises(mbkin.SingularPoseError, match=r"slide = 4 m.*'crank', 'rod'"):
        mbkin.solve(engine, {"slide": 3.5}, formulation=formulation)


def test_a_second_driver_moves_while_the_first_rests_on_a_singular_pose(formulation):
    def add_table(data):
        data["bodies"]["table"] = {"points": ["A0", "B0"]}
        data["joints"]["turntable"] = m.hinge("ground", "table", "A0", "x")
        data["measures"]["turntable"] = {"type": "joint", "joint": "turntable"}
        data["drivers"].append("turntable")

    grid = mbkin.Motion(drive={"pivot0": [1.0, pi / 2, 2.0], "turntable": [0.0, 1.0, 2.0]}, grid=True)
    result = mbkin.solve(m.edited(m.parallelograms(), add_table), grid, formulation=formulation)
    assert_allclose(result.measure("pivot2"), np.repeat([1.0, pi / 2, 2.0], 3), rtol=0, atol=1e-9)
    assert_allclose(result.measure("turntable"), np.tile([0.0, 1.0, 2.0], 3), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("value", "limit"), [(-0.3, 0.0), (3.5, pi)])
def test_an_angle_measure_is_not_driven_into_its_mirror_image(formulation, value, limit):
    tilt = {"tilt": {"type": "angle", "line": ["arm.O", "arm.P"], "axis": "x"}}
    arm = m.build(
        {"O": [0, 0], "P": [1, 1]},
        {"ground": "O", "arm": "OP"},
        {"pivot": m.hinge("ground", "arm", "O")},
        ["tilt"],
        tilt,
    )
    with pytest.raises(mbkin.TravelLimitError, match="end of the measure") as caught:
        mbkin.solve(arm, {"tilt": value}, formulation=formulation)
    assert caught.value.limit["tilt"] == pytest.approx(limit, abs=1e-9)
    result = mbkin.solve(arm, {"tilt": [limit, 1.0]}, formulation=formulation)
    assert_allclose(result.measure("pivot") + pi / 4, [limit, 1.0], rtol=0, atol=1e-9)


def test_a_distance_is_not_driven_below_zero(formulation):
    gap = {"gap": {"type": "distance", "points": ["ground.O", "block.P"]}}
    rail = {"rail": m.joint("prismatic", "ground", "block", ["O", "P"], axis="x")}
    block = m.build({"O": [0, 0], "P": [1, 0]}, {"ground": "O", "block": "P"}, rail, ["gap"], gap)
    result = mbkin.solve(block, {"gap": [0.5, -0.5, 2.0]}, formulation=formulation, on_failure="mask")
    assert_allclose(result.measure("rail"), [0.5, np.nan, 2.0], rtol=0, atol=1e-11)


def test_scattered_axles_jump_to_the_pose_or_limit_of_a_fine_walk(formulation, engine):
    axle, random, locked = mbkin.example("axle_5ss"), np.random.default_rng(3), 0
    rows = 1601 if engine == "compiled" else 161
    for _ in range(25):
        paths = [f"chassis.{point}" for point in axle.bodies["chassis"].points]
        design = axle.replace({path: axle.value(path) + random.uniform(-5, 5, 3) for path in paths})
        jump, walk = (
            mbkin.solve(design, {"bump": z}, formulation=formulation, on_failure="mask")
            for z in (-80, np.linspace(0, -80, rows))
        )
        assert_allclose(jump.position("axle.P")[-1], walk.position("axle.P")[-1], rtol=0, atol=1e-7)
        assert [e.drivers["bump"] for e in jump.limits] == pytest.approx(
            [e.drivers["bump"] for e in walk.limits], abs=1e-7
        )
        locked += not jump.solved[0]
    assert 0 < locked < 25


@pytest.mark.parametrize("spare", [0.1, 1e-4, 1e-7, 1e-9])
def test_closely_spaced_rows_take_one_iteration_each_and_still_follow_a_near_toggle(formulation, spare):
    sizes, angles = {"ground": 1.0, "crank": 0.5 - spare, "coupler": 1.0, "rocker": 0.5}, np.linspace(1, 14, 5001)
    result = mbkin.solve(m.four_bar(**sizes), {"input": angles}, formulation=formulation)
    assert_allclose(pin(result), m.four_bar_pin(angles, **sizes), rtol=0, atol=1e-9)
    assert_allclose(result.measure("input"), angles, rtol=0, atol=1e-11)
    assert result.iterations < 1.5 * len(angles)


def test_closely_spaced_rows_meet_change_points_limits_and_reversals(formulation):
    angles = 4 * sin(np.linspace(0, 7, 4001))
    result = mbkin.solve(m.parallelograms(), {"pivot0": angles}, formulation=formulation)
    assert_allclose(result.measure("pivot2"), angles, rtol=0, atol=1e-9)
    assert len(result.change_points) == np.count_nonzero(np.diff(np.sign(cos(angles))))

    x = 3 + 1.2 * sin(np.linspace(0, 7, 4001))
    engine = m.slider_crank(driver="slide")
    result = mbkin.solve(engine, {"slide": x}, rates={"slide": 1}, formulation=formulation, on_failure="mask")
    inside = np.abs(x - 3) < 1
    assert np.array_equal(result.solved, inside)
    angle = np.arccos((x[inside] ** 2 - 8) / (2 * x[inside]))
    assert_allclose(result.measure("crank_angle")[inside], angle, rtol=0, atol=1e-10)
    assert_allclose(result.measure("crank_angle", 1)[inside], -(1 + 8 / x[inside] ** 2) / (2 * sin(angle)), rtol=1e-9)


@pytest.mark.parametrize("rows", [2, 10, 100, 3000])
@pytest.mark.parametrize("offset", [0.99, 0.9999, 1.0001])
def test_a_projected_angle_counts_its_turns_as_the_line_passes_close_to_zero(formulation, offset, rows):
    """A quick-return lever goes round only if its pivot lies inside the crank's circle."""
    lever = {"lever": {"type": "projected_angle", "line": ["ground.Q", "crank.B"], "axis": "x", "towards": "y"}}
    points, joints = {"O": [0, 0], "B": [1, 0], "Q": [0, -offset]}, {"pivot": m.hinge("ground", "crank", "O")}
    crank = m.build(points, {"ground": "OQ", "crank": "OB"}, joints, ["pivot"], lever)
    result = mbkin.solve(crank, {"pivot": np.linspace(0, 2 * pi, rows)}, formulation=formulation)
    assert result.measure("lever")[-1] == pytest.approx(np.arctan(offset) + 2 * pi * (offset < 1), abs=1e-10)
    assert not result.change_points


@pytest.mark.filterwarnings("ignore:The search for a limit")
def test_the_travel_of_a_lead_screw_is_found_without_turning_it_for_ever():
    with pytest.warns(UserWarning, match="'slide' ended at .* there was none yet"):
        assert mbkin.travel_range(m.lead_screw()) == {"slide": (-np.inf, np.inf)}
