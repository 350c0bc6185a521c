"""Tabulated couplings and points on curves, against SciPy's splines and closed forms."""

import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import mbkin
from tests.verification.reference_solver import chord_spline

LOBE = [[0, 0], [60, 1], [90, 4], [150, 8], [200, 5], [270, 0.5], [360, 0]]
TRACK = [[-100, 60, 0], [-60, 20, 10], [0, 0, 0], [50, 15, -10], [110, 70, 0]]


def valve(table=LOBE, periodic=True, driver="cam", cam=None, valve=None, **keys):
    return mbkin.Mechanism(
        planar=True,
        points={"O": [0, 0], "V": [0, 50], "S": [0, 150]},
        bodies={
            "ground": ["O", "S"],
            "cam": {"points": ["O"], **(cam or {})},
            "valve": {"points": ["V"], **(valve or {})},
        },
        sliders={"valve": "y"},
        couplings={"lobe": {"follower": "valve", "leader": "O", "table": table, "periodic": periodic}},
        measures={"cam": {"type": "joint", "joint": "O"}},
        driver=driver,
        **keys,
    )


def spline(table, periodic):
    return CubicSpline(*np.array(table, float).T, bc_type="periodic" if periodic else "not-a-knot")


def bead(curve=TRACK, closed=False, at=(0, 0, 0), driver="x", **keys):
    return mbkin.Mechanism(
        points={"P": at, "O": [0, -50, 0]},
        bodies={"ground": {"points": ["O"]}, "bead": {"points": ["P"], "mass": 0.3}},
        joints={
            "wire": {
                "type": "point_on_curve",
                "bodies": ["ground", "bead"],
                "at": "P",
                "curve": curve,
                "closed": closed,
            }
        },
        measures={
            "x": {"type": "coordinate", "point": "bead.P", "axis": "x"},
            "along": {"type": "joint", "joint": "wire"},
        },
        drivers=[driver],
        **keys,
    )


@pytest.mark.parametrize("periodic", [True, False])
def test_a_follower_is_the_spline_of_its_leader_with_exact_rates(formulation, engine, periodic):
    angles = np.array([-400, 33, 90, 359, 1000] if periodic else [33, 360, 0, 90, 201.5])
    found = mbkin.solve(
        valve(periodic=periodic), {"cam": angles}, rates={"cam": 70}, accelerations={"cam": -9}, formulation=formulation
    )
    lift = spline(LOBE, periodic)
    expected = lift(angles), 70 * lift(angles, 1), 70**2 * lift(angles, 2) - 9 * lift(angles, 1)
    assert_allclose([found.measure("valve", order) for order in range(3)], expected, rtol=0, atol=1e-9)


def test_gears_that_are_not_round_go_on_from_turn_to_turn(formulation):
    """Elliptical gears about their foci: tan(output / 2) = k tan(input / 2)."""

    def output(angle):
        return angle + 2 * np.degrees(np.arctan2(0.2 * np.sin(np.radians(angle)), 1 - 0.2 * np.cos(np.radians(angle))))

    rows = np.linspace(0, 360, 181)
    gears = mbkin.Mechanism(
        planar=True,
        points={"A": [0, 0], "B": [100, 0]},
        bodies={"ground": ["A", "B"], "input": ["A"], "output": ["B"]},
        couplings={"mesh": {"follower": "B", "leader": "A", "table": np.c_[rows, output(rows)], "periodic": True}},
        measures={"B": {"type": "joint", "joint": "B"}},
        driver="A",
    )
    angles = np.array([-500.3, 77.7, 1234.5])
    assert_allclose(
        mbkin.solve(gears, {"A": angles}, formulation=formulation).measure("B"), output(angles), rtol=0, atol=1e-6
    )
    (moved,) = mbkin.assemblies(gears, {"A": 1234.5}, starts=5)
    assert_allclose(mbkin.solve(moved, {"A": angles}).measure("B"), output(angles), rtol=0, atol=1e-6)


def test_a_table_gives_loads_and_stiffness_by_virtual_work(formulation, engine):
    spring = {"type": "spring", "points": ["valve.V", "ground.S"], "stiffness": 30, "free_length": 110}
    model = valve(forces={"spring": spring}, valve={"mass": 0.2})
    angles, lift, speed = np.array([20.0, 100, 222]), spline(LOBE, True), 6000.0
    level, slope, bend = (lift(angles, order) for order in range(3))
    moving = mbkin.reactions(model, {"cam": angles}, rates={"cam": speed}, formulation=formulation)
    push = 30 * (10 + level) + 0.2e-3 * bend * speed**2
    assert_allclose(moving.coupling("lobe"), push, rtol=1e-9)
    assert_allclose(moving.effort("cam"), push * np.degrees(slope), rtol=1e-9)
    stiffness = mbkin.reactions(model, {"cam": angles}, formulation=formulation).stiffness("cam")
    assert_allclose(stiffness, np.degrees(30 * (slope**2 + (10 + level) * bend)), rtol=1e-8)


def test_a_free_cam_swings_at_the_frequency_that_its_curvature_gives(formulation):
    table = [[angle, 5 - 5 * np.cos(np.radians(angle))] for angle in range(0, 361, 30)]
    spring = {"type": "spring", "points": ["valve.V", "ground.S"], "stiffness": 30, "free_length": 110}
    model = valve(table, forces={"spring": spring}, cam={"inertia": 400})
    stiffness = 300 * spline(table, True)(0, 2) * np.degrees(1) ** 2  # N mm for a radian
    found = mbkin.modes(model, formulation=formulation)
    assert_allclose(found.frequencies, [np.sqrt(1e3 * stiffness / 400) / (2 * np.pi)], rtol=1e-7)


def test_the_end_of_a_table_is_a_travel_limit(formulation, engine):
    with pytest.raises(mbkin.TravelLimitError, match=r"the end of the table of 'lobe' \(O.turn = 360 deg\)") as caught:
        mbkin.solve(valve(periodic=False), {"cam": [100, 400]}, formulation=formulation)
    assert (caught.value.limit, caught.value.joints) == (pytest.approx({"cam": 360}, abs=1e-8), ("lobe",))


def test_a_narrow_dip_in_a_table_is_not_stepped_over(formulation):
    """Driven from the follower, the leader cannot pass the place where the table turns back."""
    rows = np.arange(0.0, 301.0)
    table = np.c_[rows, rows / 10 - 0.5 * np.exp(-(((rows - 150) / 2) ** 2))]
    top = spline(table, False)
    peak = top(brentq(top.derivative(), 144, 148))
    assert_allclose(
        mbkin.travel_range(valve(table, False, "valve"), formulation=formulation)["valve"], [0, peak], rtol=0, atol=1e-7
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": LOBE[:-1]}, "starts at 0 and ends at 0.5. A periodic table's last row must close the period"),
        ({"table": [[0, 0], [90, 1], [90, 2], [360, 0]]}, r"table.2: the leader's values must rise"),
        ({"table": [[0, 0], [360, 0]]}, "at least 3 rows"),
        ({"table": [[0, 0, 0]]}, "expected two numbers"),
        ({"table": None}, "either 'ratios', or a 'leader' and a 'table'"),
    ],
)
def test_a_bad_table_is_refused(keys, message):
    with pytest.raises(mbkin.ModelError, match=message):
        valve(**keys)


def test_a_period_that_lacks_its_closing_row_is_a_warning():
    with pytest.warns(UserWarning, match="repeats after 350 deg"):
        assert "repeats after 350 deg" in mbkin.solve(valve([*LOBE[:-1], [350, 0]])).notes[0]


def test_a_point_keeps_to_its_curve_with_exact_rates(formulation, engine):
    curve, xs = chord_spline(TRACK, False), np.array([-95.0, 105, 3])
    along = np.array([brentq(lambda s, x=x: curve(s)[0] - x, 0, curve.x[-1], xtol=1e-13) for x in xs])
    found = mbkin.solve(bead(), {"x": xs}, rates={"x": 20}, formulation=formulation)
    slope, bend = curve(along, 1), curve(along, 2)
    speed = 20 / slope[:, :1]
    assert_allclose(found.measure("along"), along, rtol=0, atol=1e-9)
    assert_allclose(found.position("bead.P"), curve(along), rtol=0, atol=1e-9)
    assert_allclose(found.velocity("bead.P"), slope * speed, rtol=0, atol=1e-9)
    assert_allclose(
        found.acceleration("bead.P"), (bend - slope * bend[:, :1] / slope[:, :1]) * speed**2, rtol=0, atol=1e-8
    )


def test_the_ends_of_an_open_curve_are_travel_limits(formulation):
    assert_allclose(mbkin.travel_range(bead(), formulation=formulation)["x"], [-100, 110], rtol=0, atol=1e-8)
    found = mbkin.solve(bead(), {"x": [110, 111, -100, -101]}, formulation=formulation, on_failure="mask")
    assert found.solved.tolist() == [True, False, True, False]
    assert ["the end of the curve of 'wire'" in found.notes[0], "the start of the curve" in found.notes[1]] == [
        True
    ] * 2
    assert mbkin.assemblies(bead(), {"x": 115}, starts=40) == []


@pytest.mark.parametrize("repeats", [False, True])
def test_a_closed_curve_that_crosses_itself_is_followed_lap_after_lap(formulation, repeats):
    t = np.linspace(0, 2 * np.pi, 13)
    eight = np.c_[100 * np.cos(t), 40 * np.sin(2 * t), 0 * t]
    model, along = bead(eight[: 12 + repeats], True, eight[0], "along"), np.linspace(-700, 1500, 23)
    found = mbkin.solve(model, {"along": along}, formulation=formulation)
    assert_allclose(found.position("bead.P"), chord_spline([*eight[:12]], True)(along), rtol=0, atol=1e-9)
    with warnings.catch_warnings(action="error"):
        assert mbkin.travel_range(model, formulation=formulation) == {"along": (-np.inf, np.inf)}


def test_a_closed_curve_is_traced_once_round():
    t = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    ring = np.c_[100 * np.cos(t), 60 * np.sin(t), 10 * np.sin(2 * t)]
    along = mbkin.trace(bead(ring, True, ring[1]), 20).measure("along")
    assert abs(along[-1] - along[0]) == pytest.approx(chord_spline([*ring], True).x[-1], abs=1e-6)


def test_a_bead_slides_on_its_wire_as_lagranges_equation_says(formulation):
    curve, time = chord_spline(np.array(TRACK) / 1000, False), np.linspace(0, 0.6, 13)

    def rates(_, state):
        slope, bend = curve(state[0], 1), curve(state[0], 2)
        return state[1], -(9.81 * slope[1] + slope @ bend * state[1] ** 2) / (slope @ slope)

    along, speed = solve_ivp(rates, time[[0, -1]], [curve.x[1], 0], "DOP853", time, rtol=1e-13, atol=1e-14).y
    run = mbkin.simulate(bead(at=TRACK[1], gravity=[0, -9.81, 0]), time, tolerance=1e-10, formulation=formulation)
    assert_allclose(run.position("bead.P"), 1000 * curve(along), rtol=0, atol=1e-5)
    growth = np.array([rates(0, state)[1] for state in zip(along, speed, strict=True)])
    force = 0.3 * (curve(along, 2) * speed[:, None] ** 2 + curve(along, 1) * growth[:, None] + [0, 9.81, 0])
    assert_allclose([run.force("wire"), -run.force("wire", on="ground")], [force] * 2, rtol=0, atol=1e-5)
    assert_allclose(run.loads.moment("wire", on="ground"), 0, rtol=0, atol=1e-9)


def test_a_bead_that_runs_off_its_wire_ends_the_run():
    wire = bead([[0, 100, 0], [0, -100, 0]], gravity=[0, -10, 0], driver="along")
    with pytest.raises(mbkin.SimulationError, match="meets the end of the curve of 'wire'") as caught:
        mbkin.simulate(wire, np.linspace(0, 1, 11))
    assert (caught.value.time, len(caught.value.partial)) == (pytest.approx(np.sqrt(0.02), abs=1e-8), 2)


def test_a_bead_comes_to_rest_at_the_lowest_point(formulation):
    curve = chord_spline(TRACK, False)
    lowest = curve(brentq(lambda s: curve(s, 1)[1], *curve.x[[1, 3]]))
    rest = mbkin.equilibrium(bead(at=TRACK[3], gravity=[0, -9.81, 0]), formulation=formulation)
    assert_allclose(rest.result.position("bead.P")[0], lowest, rtol=0, atol=1e-7)


def test_a_spinning_cam_does_not_step_over_a_narrow_lobe(formulation):
    """It loses to the spring just what the lobe lifts, and would pass the lobe unseen in long steps."""
    rows = np.arange(0.0, 361.0, 2)
    table = np.c_[rows, 9 * np.exp(-(((rows - 200) / 5) ** 2))]
    spring = {"type": "spring", "points": ["valve.V", "ground.S"], "stiffness": 30, "free_length": 100}
    run = mbkin.simulate(
        valve(table, forces={"s": spring}, cam={"inertia": 400}), [0, 0.1], rates={"cam": 3000}, formulation=formulation
    )
    assert run.measure("cam", 1)[-1] == pytest.approx(-3000, rel=1e-6)  # it has 0.55 J, and the top needs 1.2 J


def slotted_lever(tilt=(0, 0, 0), digits=15):
    """A crank's pin in a straight slot of a lever: a quick-return mechanism."""

    def typed(*point):
        return np.round(Rotation.from_rotvec(tilt).apply(point), digits)

    hinge = {"type": "revolute", "axis": typed(0, 0, 1)}
    slot = [typed(0.3 * y, y - 100, 0) for y in (40, 80, 120, 160)]
    return mbkin.Mechanism(
        points={"O": typed(0, 0, 0), "P": typed(30, 0, 0), "Q": typed(0, -100, 0)},
        bodies={"ground": {"points": ["O", "Q"]}, "crank": {"points": ["O", "P"]}, "lever": {"points": ["Q"]}},
        joints={
            "crank": hinge | {"bodies": ["ground", "crank"], "at": "O"},
            "lever": hinge | {"bodies": ["ground", "lever"], "at": "Q"},
            "slot": {"type": "point_on_curve", "bodies": ["lever", "crank"], "at": "P", "curve": slot},
        },
        measures={name: {"type": "joint", "joint": name} for name in ("crank", "lever")},
        drivers=["crank"],
    )


def lever_angle(degrees):
    return np.degrees(np.angle((30 * np.exp(1j * np.radians(degrees)) + 100j) / (30 + 100j)))


def test_a_slot_moves_with_its_body_also_when_the_model_is_redrawn(formulation):
    angles = np.linspace(0, 360, 9)
    found = mbkin.solve(slotted_lever(), {"crank": angles}, formulation=formulation)
    assert_allclose(found.measure("lever"), lever_angle(angles), rtol=0, atol=1e-9)
    (moved,) = mbkin.assemblies(slotted_lever(), {"crank": 130}, starts=30, formulation=formulation)
    assert_allclose(mbkin.solve(moved, {"crank": angles}).measure("lever"), lever_angle(angles), rtol=0, atol=1e-8)


def test_a_slot_that_is_tilted_and_rounded_still_works():
    model, angles = slotted_lever([0.3, -0.5, 0.4], 3), np.linspace(0, 360, 9)
    found = mbkin.solve(model, {"crank": angles})
    assert_allclose(found.measure("lever"), lever_angle(angles), rtol=0, atol=0.01)
    assert "changed within the model's precision" in found.notes[0]


def test_a_formulation_from_outside_takes_curves_as_it_is():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "matrix_formulation.py"))
    mbkin.register_formulation("mine", example["Matrices"])
    try:
        found = mbkin.solve(slotted_lever(), {"crank": [10, 50]}, formulation="mine")
    finally:
        mbkin.register_formulation("mine", None)
    assert_allclose(found.measure("lever"), lever_angle(np.array([10, 50])), rtol=0, atol=1e-9)


def test_a_solved_model_with_curves_can_be_pickled():
    found = pickle.loads(pickle.dumps(mbkin.solve(slotted_lever(), {"crank": 10})))
    assert_allclose(mbkin.solve(found.mechanism, {"crank": 50}).measure("lever"), lever_angle(50), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"curve": TRACK[:1]}, "at least two different points"),
        ({"curve": [*TRACK[:2], *TRACK[1:]]}, r"curve.2: this point repeats"),
        ({"curve": [[0, 0, 0], [1, 1, 1], [3, 3, 3]], "closed": True}, "lie on one line"),
        ({"at": [150, 110, 0], "driver": "along"}, "beyond the end of the curve of 'wire'"),
    ],
)
def test_a_bad_curve_is_refused(keys, message):
    with pytest.raises(mbkin.ModelError, match=message):
        mbkin.solve(bead(**keys))


@pytest.mark.parametrize("is_compliant", [False, True])
def test_an_equilibrium_is_at_the_first_lobe_that_holds_it(is_compliant):
    """A weak spring turns the cam towards 345°, and the valve's weight holds it at the foot of a narrow lobe."""
    table = [[angle, 5 * np.exp(-(((angle - 200) / 4) ** 2))] for angle in range(0, 361, 2)]
    forces = {"spring": {"type": "torsion_spring", "joint": "O", "stiffness": 0.02, "free_angle": 345}}
    if is_compliant:  # it carries nothing, but calls for the other solver
        forces["idle"] = {"type": "elastic_rod", "points": ["ground.S", "cam.O"], "stiffness": 1}
    model, lift = valve(table, forces=forces, valve={"mass": 1}, gravity=[0, -10]), spline(table, True)
    foot = brentq(lambda angle: 10 * np.degrees(lift(angle, 1)) - 0.02 * (345 - angle), 185, 196)
    assert_allclose(mbkin.equilibrium(model, {"cam": [0, 13, 26, 100]}).measure("cam"), foot, rtol=0, atol=1e-6)
