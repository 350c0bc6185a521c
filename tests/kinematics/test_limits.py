"""The ranges of joints and measures, as travel limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mbkin
from tests import mechanisms as m

LENGTHS = {"ground": 120, "crank": 40, "coupler": 100, "rocker": 70}
BODIES = {"ground": ["A", "D"], "crank": ["A", "B"], "coupler": ["B", "C"], "rocker": ["D", "C"]}
FURTHEST = 180 - np.degrees(np.arccos((120**2 + 70**2 - 60**2) / (2 * 120 * 70)))  # the rocker, with the crank folded


def four_bar(**keys):
    return mbkin.Mechanism(planar=True, bodies=BODIES, lengths=LENGTHS, driver="crank", **keys)


def pin(crank):
    return m.four_bar_pin(np.radians(crank), *LENGTHS.values())


def rocker(crank):
    return np.degrees(np.arctan2(pin(crank)[..., 1], pin(crank)[..., 0] - 120))


def with_range(model, joint, ends):
    return model.model_copy(update={"joints": {**model.joints, joint: dict(model.joints[joint]) | {"range": ends}}})


def test_a_measures_range_is_a_limit_that_names_it(formulation, engine):
    stop = brentq(lambda crank: rocker(crank) - 140, 90, 200)
    with pytest.raises(
        mbkin.TravelLimitError, match=r"upper end of the range of 'rocker' \(rocker = 140 deg\)"
    ) as caught:
        mbkin.solve(four_bar(ranges={"rocker": [None, 140]}), {"crank": [stop, 450]}, formulation=formulation)
    assert (caught.value.limit["crank"], caught.value.row) == (pytest.approx(stop, abs=1e-7), 1)


@pytest.mark.parametrize("rows", [2, 5, 73, 3601])
@pytest.mark.parametrize("depth", [1e-3, 0.5])
def test_a_range_that_is_passed_only_between_rows_is_met_and_one_that_is_touched_is_not(formulation, rows, depth):
    cranks = np.linspace(90, 450, rows)
    assert mbkin.solve(
        four_bar(ranges={"rocker": [0, FURTHEST]}), {"crank": cranks}, formulation=formulation
    ).solved.all()
    found = mbkin.solve(
        four_bar(ranges={"rocker": [0, FURTHEST - depth]}),
        {"crank": cranks},
        formulation=formulation,
        on_failure="mask",
    )
    stop = found.limits[0].drivers["crank"]
    assert rocker(stop) == pytest.approx(FURTHEST - depth, abs=1e-8)
    assert (found.solved == (cranks <= stop)).all()
    assert "range of 'rocker'" in found.notes[0]


MEASURES = {
    "coordinate": ({"point": "rocker.C", "axis": "x"}, lambda c: c[0]),
    "distance": ({"points": ["ground.A", "rocker.C"]}, np.linalg.norm),
    "angle": ({"line": ["ground.A", "rocker.C"], "axis": "y"}, lambda c: np.degrees(np.arctan2(*c))),
}


@pytest.mark.parametrize("kind", MEASURES)
def test_every_kind_of_measure_can_have_a_range(formulation, kind):
    keys, value = MEASURES[kind]
    ends = sorted(value(pin(crank)) for crank in (75, 110))
    model = four_bar(measures={"it": {"type": kind, "range": ends, **keys}})
    assert_allclose(mbkin.travel_range(model, formulation=formulation)["crank"], [75, 110], rtol=0, atol=1e-7)


def test_a_cone_holds_a_link_that_is_drawn_on_its_axis(formulation):
    lean = {"type": "angle", "line": ["arm.O", "arm.T"], "axis": "y", "range": [0, 25]}
    model = mbkin.Mechanism(
        planar=True,
        points={"O": [0, 0], "T": [0, 9]},
        bodies={"ground": ["O"], "arm": ["O", "T"]},
        measures={"lean": lean},
        driver="O",
    )
    assert_allclose(mbkin.travel_range(model, formulation=formulation)["O"], [-25, 25], rtol=0, atol=1e-8)


def test_a_joints_range_counts_whole_turns_and_survives_a_new_pose(formulation):
    drawn = float(np.degrees(np.angle(complex(*four_bar().points["B"][:2]))))
    model = with_range(four_bar(), "A", [-30, 800])
    assert_allclose(
        mbkin.travel_range(model, formulation=formulation)["crank"], [drawn - 30, drawn + 800], rtol=0, atol=1e-7
    )
    with pytest.raises(mbkin.TravelLimitError, match="lower end of the range of 'A'") as caught:
        mbkin.solve(model, {"crank": -90}, formulation=formulation)
    assert caught.value.joints == ("A",)
    geared = model.driven_by().model_copy(update={"measures": {"A": {"type": "joint", "joint": "A"}}, "drivers": ["A"]})
    moved = mbkin.assemblies(geared, {"A": 700}, starts=1)[0]
    assert_allclose(mbkin.travel_range(moved)["A"], [-30, 800], rtol=0, atol=1e-7)


def test_a_follower_can_rest_on_its_limits(formulation):
    valve = with_range(mbkin.example("valve_cam"), "valve", [0, 8])
    assert mbkin.solve(valve, {"camshaft": [0, 80, 720]}, formulation=formulation).solved.all()
    with pytest.raises(mbkin.TravelLimitError, match="range of 'valve'"):
        mbkin.solve(with_range(valve, "valve", [0, 7.999]), {"camshaft": 360}, formulation=formulation)


def test_assemblies_and_trace_keep_to_the_ranges():
    model = four_bar(ranges={"rocker": [0, 140]})
    assert (len(mbkin.assemblies(four_bar(), {"crank": 90})), len(mbkin.assemblies(model, {"crank": 90}))) == (2, 1)
    with pytest.raises(
        mbkin.InputError, match="no circuit to trace: its path stops at the upper end of the range of 'rocker'"
    ):
        mbkin.trace(model)


def test_each_design_of_a_batch_has_its_own_limit(engine):
    model, cranks, xs = four_bar(ranges={"rocker": [0, 140]}), np.linspace(90, 200, 12), [117, 120, 124]
    batch = mbkin.solve_many(model, {"crank": cranks}, designs={"D.x": xs})
    alone = [mbkin.solve(model.replace({"D.x": x}), {"crank": cranks}, on_failure="mask").solved for x in xs]
    assert (batch.solved == alone).all()
    assert (batch.solved[1] == (rocker(cranks) < 140)).all()


def pendulum(ends):
    arm = {"points": ["O", "T"], "mass": 1, "center_of_mass": "T"}
    keys = {"points": {"O": [0, 0], "T": [1000, 0]}, "bodies": {"ground": ["O"], "arm": arm}, "gravity": [0, -10]}
    return mbkin.Mechanism(planar=True, driver="arm", ranges={"arm": ends}, **keys)


def test_a_run_ends_at_a_range_and_an_equilibrium_beyond_one_is_refused(formulation):
    from scipy.special import ellipk

    with pytest.raises(mbkin.SimulationError, match="lower end of the range of 'arm'") as caught:
        mbkin.simulate(pendulum([-90, 0]), [0, 2], formulation=formulation)
    assert caught.value.time == pytest.approx(ellipk(0.5) / np.sqrt(10), abs=1e-7)
    assert mbkin.simulate(pendulum([-180.001, 0.001]), [0, 3], formulation=formulation).solved.all()
    with pytest.raises(mbkin.SimulationError, match="lower end"):
        mbkin.simulate(pendulum([-179.999, 0]), [0, 3], formulation=formulation)
    with pytest.raises(mbkin.EquilibriumError, match="lower end of the range of 'arm'"):
        mbkin.equilibrium(pendulum([-60, 0]), formulation=formulation)


def test_a_compliant_pose_beyond_a_range_is_refused():
    model = mbkin.example("bushed_double_wishbone")
    driver = model.drivers[0]
    model = model.model_copy(
        update={"measures": {**model.measures, driver: dict(model.measures[driver]) | {"range": [-20, 20]}}}
    )
    found = mbkin.solve(model, {driver: [-30, 20, 21]}, on_failure="mask")
    assert found.solved.tolist() == [False, True, False]
    assert f"lies beyond the lower end of the range of {driver!r}" in found.notes[0]


def test_a_drawing_may_lie_beyond_a_range_only_by_its_rounding():
    assert mbkin.solve(pendulum([-60, -0.001]), {"arm": [0, -30]}).solved.all()
    with pytest.raises(mbkin.ModelError, match="drawn at arm = 0 deg, which is beyond the upper end"):
        mbkin.solve(pendulum([-60, -1]))


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ([5, 5], "5 is not below 5"),
        ([1], r"expected \[lowest, highest\]"),
        ({"slide": [0, 1]}, "unknown coordinate 'slide'"),
    ],
)
def test_a_bad_range_is_refused(ends, message):
    with pytest.raises(mbkin.ModelError, match=message):
        with_range(four_bar(), "A", ends)


def test_close_rows_within_a_range_in_either_engine(formulation, engine):
    cranks = np.linspace(90, 100, 40)
    result = mbkin.solve(four_bar(ranges={"rocker": [0, 179]}), {"crank": cranks}, formulation=formulation)
    assert_allclose(result.measure("rocker"), [*map(rocker, cranks)], rtol=0, atol=1e-9)
