"""Driveshafts, bars, third springs, torsion bars, H-arms and steered solid axles, against independent solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, least_squares
from scipy.spatial.transform import Rotation

import mbkin
from mbkin import suspension
from mbkin.suspension import Springs
from tests.suspension import corners as c
from tests.suspension.files import BARE, DAMPED, PUSHED, assert_same_curves, renamed

pytestmark = pytest.mark.filterwarnings("error")
MIRROR = np.array([1.0, -1.0, 1.0])
ON_ROCKER = {"arb_link_outer": np.array([4.0, 290, 590]), "third_spring_outer": np.array([4.0, 270, 640])}
T_BAR = c.arrays({"tbar_pivot": (-260, 0, 330), "arb_arm_end": (-260, 140, 590)})


def angle(a, b):
    return np.degrees(np.arccos(abs(c.normalised(a) @ c.normalised(b))))


def turned(point, pivot, axis, by):
    return pivot + Rotation.from_rotvec(by * c.normalised(np.array(axis, dtype=float))).apply(point - pivot)


def turn_for(point, pivot, axis, other, length):
    """The turn about an axis that puts a point at a distance from another."""
    return brentq(lambda by: np.linalg.norm(turned(point, pivot, axis, by) - other) - length, -0.6, 0.6, xtol=1e-14)


def rocker_turn(bump, axis=(1, 0, 0), p=PUSHED):
    foot = c.on_arm(p, c.upright(p, bump), "lca", "pushrod_outer")
    return turn_for(
        p["pushrod_inner"], p["rocker_pivot"], axis, foot, np.linalg.norm(p["pushrod_inner"] - p["pushrod_outer"])
    )


def test_a_driveshaft(formulation):
    inner, outer = np.array([15.0, 200, 280]), np.array([2.0, 670, 288])
    corner = suspension.corner(None, BARE | {"Drive shaft inr": inner, "CV outboard": outer}, camber=-1)
    row, body = corner.sweep(bump=40, rack=25, formulation=formulation).iloc[0], c.upright(BARE, 40, 25)
    shaft, spin = body(outer) - inner, body.turn.apply(c.left_spin(-1, 0))
    expected = np.linalg.norm(outer - inner) - np.linalg.norm(shaft), angle(shaft, np.eye(3)[1]), angle(shaft, spin)
    assert_allclose(row[["driveshaft_plunge", "driveshaft_inner_angle", "driveshaft_outer_angle"]], expected, rtol=1e-7)


def test_a_bar_on_a_skew_axis():
    bar = c.arrays({"arb_pivot": (-250, 400, 90), "arb_arm_end": (-60, 470, 90), "arb_link_outer": (-60, 490, 158)})
    axis, points = np.array([0.3, 1, 0.1]), BARE | bar

    def arm_turn(bump):
        end = c.on_arm(points, c.upright(points, bump), "lca", "arb_link_outer")
        return np.degrees(turn_for(bar["arb_arm_end"], bar["arb_pivot"], axis, end, np.hypot(20, 68)))

    axle = suspension.axle(None, points | {"arb_axis": bar["arb_pivot"] - 50 * axis}, arb_on="lca")
    assert_allclose(
        axle.sweep(bump_left=[30, 30], bump_right=[-10, 30]).arb_twist,
        [arm_turn(30) - arm_turn(-10), 0],
        rtol=0,
        atol=1e-8,
    )


def _t_bar_pose(points, bumps):
    """The stem's swing and the head's twist, with the drop links on the lower arms."""
    ends = [
        c.on_arm(points, c.upright(points, bump), "lca", "arb_link_outer") * side
        for bump, side in zip(bumps, (1, MIRROR), strict=True)
    ]
    length, top = np.linalg.norm(points["arb_arm_end"] - points["arb_link_outer"]), points["arb_arm_end"] * (1, 0, 1)

    def errors(x):
        tips = (turned(points["arb_arm_end"] * side, top, top - points["tbar_pivot"], x[1]) for side in (1, MIRROR))
        return [
            np.linalg.norm(turned(tip, points["tbar_pivot"], (0, 1, 0), x[0]) - end) - length
            for tip, end in zip(tips, ends, strict=True)
        ]

    return least_squares(errors, [0.01, 0.01], xtol=1e-15, ftol=1e-15, gtol=1e-15).x


def test_a_t_bar_with_a_third_spring(formulation):
    own = {"tbar_pivot": (-300, 0, 420), "arb_arm_end": (-50, 300, 420), "arb_link_outer": (-50, 480, 160)}
    points = DAMPED | c.arrays(own | {"third_spring_chassis": (-90, 0, 700), "third_spring_tbar": (-90, 0, 420)})
    axle = suspension.axle(None, points, damper_on="lca", arb_on="lca")
    row, (swing, twist) = (
        axle.sweep(bump_left=35, bump_right=-10, formulation=formulation).iloc[0],
        _t_bar_pose(points, (35, -10)),
    )
    seat = turned(points["third_spring_tbar"], points["tbar_pivot"], (0, 1, 0), swing)
    expected = np.degrees(twist), 280 - np.linalg.norm(seat - points["third_spring_chassis"])
    assert_allclose(row[["arb_twist", "third_spring_travel"]], expected, rtol=1e-7)

    ratio = np.degrees(c.slope(lambda z: _t_bar_pose(points, (z, 0))[1], 0))
    rates = [suspension.wheel_rates(axle, Springs(rate=1, preload=0, arb_rate=rate)).iloc[0] for rate in (1000, 3000)]
    assert rates[1].single_wheel_rate_left - rates[0].single_wheel_rate_left == pytest.approx(
        2000 * ratio * np.radians(ratio)
    )
    assert rates[1].wheel_rate_left == pytest.approx(rates[0].wheel_rate_left)


def test_a_third_spring_works_in_heave_and_not_in_roll():
    end = ON_ROCKER["third_spring_outer"]
    axle = suspension.axle(None, PUSHED | {"Heave spring rocker": end}, damper_on="lca", third_on="rocker")
    ratio = -2 * c.slope(lambda z: turned(end, PUSHED["rocker_pivot"], (1, 0, 0), rocker_turn(z))[1], 0)
    assert_allclose(axle.sweep().third_spring_ratio, ratio, rtol=1e-7)

    def rates(**third):
        return suspension.wheel_rates(axle, Springs(rate=1, preload=0, **third)).iloc[0]

    with_it, without = rates(third_rate=80), rates()
    assert with_it.wheel_rate_left - without.wheel_rate_left == pytest.approx(80 * ratio**2 / 2)
    assert 2 * with_it.single_wheel_rate_left - with_it.wheel_rate_left == pytest.approx(without.wheel_rate_left)
    assert rates(third_rate=80, third_gap=5).wheel_rate_left == pytest.approx(without.wheel_rate_left)


def _arm_turn(bump):
    axis = c.normalised(DAMPED["lca_front"] - DAMPED["lca_rear"])
    before, after = (
        c.normalised(np.cross(axis, at - DAMPED["lca_rear"]))
        for at in (DAMPED["lca_outer"], c.upright(DAMPED, bump)(DAMPED["lca_outer"]))
    )
    return np.arcsin(np.cross(before, after) @ axis)


@pytest.mark.parametrize(
    ("points", "host", "turn"),
    [
        (DAMPED, "lca", _arm_turn),
        (PUSHED, "rocker", rocker_turn),
        (PUSHED | {"rocker_axis": PUSHED["rocker_pivot"] + (50, 0, 0)}, "rocker", rocker_turn),
    ],
)
def test_a_torsion_bar_spring(formulation, points, host, turn):
    axle = suspension.axle(None, points, damper_on="lca", torsion_bar_on=host, tyre_radius=c.RADIUS)
    assert_allclose(
        abs(axle.sweep(bump=30, formulation=formulation).torsion_bar_twist_right), np.degrees(abs(turn(30)))
    )
    rates = suspension.wheel_rates(axle, Springs(torsion_rate=9e4, preload=5e5), bump=30, formulation=formulation)
    force = (5e5 + 9e4 * np.degrees(abs(turn(30)))) * abs(c.slope(turn, 30))
    assert_allclose(rates[["wheel_force_left", "wheel_force_right"]], force, rtol=1e-7)
    rest = suspension.ride_height(axle, Springs(torsion_rate=9e4, wheel_load=3000), 3000, formulation=formulation)
    assert_allclose(rest[["heave", "roll"]], 0, rtol=0, atol=1e-7)


def test_a_turn_keeps_its_zero_in_another_pose():
    mechanism = suspension.corner(None, DAMPED, damper_on="lca", torsion_bar_on="lca").mechanism
    loose = mechanism.as_built().replace({"upright.wheel_center.z": 270})
    turns = [mbkin.solve(own, {"bump": [40, 0]}).measure("torsion_bar_turn") for own in (loose, mbkin.assemble(loose))]
    assert abs(turns[0][1]) > 0.1
    assert_allclose(*turns, rtol=0, atol=1e-8)


def test_an_h_arm(formulation):
    p = dict(suspension.sample("h_arm")) | {"lca_outer_front": np.array([95.0, 705, 195])}
    links = [(f"lca_{a}", f"lca_outer_{b}") for a in ("front", "rear") for b in ("front", "rear")]
    body = c.upright(p, 55, links=[*links, ("upper_link_inner", "upper_link_outer")])
    row, spin = (
        suspension.corner(None, p, damper_on="lca").sweep(bump=55, formulation=formulation).iloc[0],
        body.turn.apply((0, 1, 0)),
    )
    assert_allclose(row[["camber", "toe"]], np.degrees([-np.arcsin(spin[2]), np.arctan2(*spin[:2])]), rtol=0, atol=1e-7)


STEERING = {"kingpin_upper": (-12, 690, 500), "kingpin_lower": (12, 720, 290), "tierod_end": (150, 740, 340)}
STEERING |= {"drag_link_chassis": (170, 380, 520), "drag_link_upright": (170, -700, 420)}
SOLID = {"lower_link_chassis": (-780, 440, 370), "lower_link_axle": (-50, 520, 310), "wheel_center": (0, 800, 390)}
SOLID |= {"third_link_chassis": (-620, 250, 560), "third_link_axle": (0, 250, 580)}
SOLID |= {"panhard_chassis": (90, 420, 520), "panhard_axle": (90, -560, 440)}
SOLID |= {"propshaft_chassis": (-900, 200, 480), "propshaft_axle": (-220, 200, 400)}


def _steered(p, left, right, pitman_end):
    """The beam, and where each upright takes a point."""
    p = p | {f"{name}_r": at * MIRROR for name, at in p.items()}
    links = [
        (f"{n}_chassis{s}", f"{n}_axle{s}")
        for n, s in (("lower_link", ""), ("lower_link", "_r"), ("third_link", ""), ("panhard", ""))
    ]

    def uprights(body, turns):
        return [
            lambda at, s=s, by=by: body(
                turned(at, p["kingpin_lower" + s], p["kingpin_upper" + s] - p["kingpin_lower" + s], by / 100)
            )
            for s, by in zip(("", "_r"), turns, strict=True)
        ]

    def equations(body, *turns):
        near, far = uprights(body, turns)
        rods = (
            np.linalg.norm(near(p["tierod_end"]) - far(p["tierod_end_r"])) - 2 * p["tierod_end"][1],
            np.linalg.norm(far(p["drag_link_upright"]) - pitman_end)
            - np.linalg.norm(p["drag_link_upright"] - p["drag_link_chassis"]),
        )
        return [
            *c.stretch(body, p, links),
            near(p["wheel_center"])[2] - 390 - left,
            far(p["wheel_center_r"])[2] - 390 - right,
            *rods,
        ]

    body, turns = c.solved(p["wheel_center"] * (1, 0, 1), equations, 2)
    return body, uprights(body, turns)


@pytest.mark.parametrize("has_pitman_arm", [False, True])
def test_a_steered_solid_axle(formulation, has_pitman_arm):
    p, pivot = c.arrays(SOLID | STEERING), np.array([330.0, 380, 520])
    axle = suspension.axle(
        None, p | ({"pitman_pivot": pivot} if has_pitman_arm else {}), tyre_radius=390, wheelbase=2600
    )
    end = (
        turned(p["drag_link_chassis"], pivot, (0, 0, 1), np.radians(20))
        if has_pitman_arm
        else p["drag_link_chassis"] + (0, 20, 0)
    )
    row, (body, uprights) = (
        axle.sweep(bump_left=70, bump_right=-20, rack=20, formulation=formulation).iloc[0],
        _steered(p, 70, -20, end),
    )
    spins = [upright(np.array([0, 801.0, 390])) - upright(np.array([0, 800.0, 390])) for upright in uprights]
    assert_allclose(
        row[["steer_angle_left", "steer_angle_right"]], [-np.degrees(np.arctan2(x, y)) for x, y, _ in spins], rtol=1e-7
    )
    assert_allclose(row[["axle_dx", "axle_dy", "axle_dz"]], body.shift, rtol=0, atol=1e-6)
    shaft = body(p["propshaft_axle"]) - p["propshaft_chassis"]
    assert_allclose(
        row[["propshaft_plunge", "propshaft_pinion_angle"]],
        [np.hypot(680, 80) - np.linalg.norm(shaft), angle(shaft, body.turn.apply((1, 0, 0)))],
        rtol=1e-7,
    )

    def toe(bump):
        left = _steered(p, bump, bump, p["drag_link_chassis"])[1][0]
        return np.degrees(np.arctan2(*(left(np.array([0, 801.0, 390])) - left(np.array([0, 800.0, 390])))[:2]))

    rest = axle.sweep(formulation=formulation).iloc[0]
    assert_allclose(
        rest[["bump_steer_left", "caster_right"]], [c.slope(toe, 0), np.degrees(np.arctan2(24, 210))], rtol=1e-6
    )
    assert np.isfinite(row.ackermann)


def test_other_names_for_the_parts():
    names = "UBJ,LBJ,Tie rod outer,Drag link pitman,Drag link knuckle"
    ours, theirs = (suspension.axle(None, SOLID | own).sweep(bump=30) for own in (STEERING, renamed(STEERING, names)))
    assert_same_curves(theirs, ours)
    parts = T_BAR | ON_ROCKER
    names = "arb_t_bar_pivot,droplink_t_bar,droplink_rocker,heave_link_rocker"
    options = {"damper_on": "lca", "third_on": "rocker", "arb_on": "rocker"}
    ours, theirs = (
        suspension.axle(None, PUSHED | own, **options).sweep(bump_left=9) for own in (parts, renamed(parts, names))
    )
    assert_same_curves(theirs, ours)
    kingpins = renamed(BARE, [{"uca_outer": "Kingpin upper", "lca_outer": "Kingpin lower"}.get(n, n) for n in BARE])
    assert_same_curves(*(suspension.corner(None, own).sweep(bump=9) for own in (kingpins, BARE)))


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (
            PUSHED | T_BAR | ON_ROCKER,
            {"damper_on": "lca", "third_on": "rocker", "arb_on": "rocker", "torsion_bar_on": "rocker"},
        ),
        (SOLID | STEERING, {"force_unit": "lbf"}),
    ],
)
def test_parts_are_exported_and_saved(tmp_path, points, options):
    axle = suspension.axle(None, points, **options)
    suspension.write_hardpoints(axle, tmp_path / "a.csv")
    again = suspension.axle(None, suspension.read_hardpoints(tmp_path / "a.csv"))
    assert again.mechanism.units == axle.mechanism.units
    assert_same_curves(again.sweep(bump_left=9), axle.sweep(bump_left=9))
    axle.mechanism.save(tmp_path / "a.yaml")
    assert mbkin.load(tmp_path / "a.yaml") == axle.mechanism
