"""A corner's metrics against Adams View, closed forms, and an independent solver with finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from mbkin import suspension
from tests.suspension import corners as c

POINTS = c.arrays(c.WISHBONE)
SPIN = c.left_spin(-2.0, 0.3)
CAR = {"wheelbase": 2500, "cg_height": 480, "brake_bias": 0.65, "drive_bias": 0.4, "rack_per_turn": 60}
POSES = [(0.0, 0.0), (35.0, 28.0), (-40.0, -33.0)]

# A Formula Student corner and its author's Adams View results, from the public repository frederikexd/kinematik.
ADAMS_PIVOTS = {
    "lca": ((-90.3834, 155.0542, 122.7397), (97.0456, 87.6702, 0)),
    "uca": ((-91.2342, 220.2605, 280.9244), (119.6968, 94.2875, 0)),
}
ADAMS_POINTS = {
    "lca_outer": (-5.0, 583.6, 120.0),
    "uca_outer": (6.5, 560.5, 300.0),
    "tierod_outer": (53.3754, 540.5729, 148.2487),
    "tierod_inner": (-23.7661, 167.2894, 147.1171),
    "wheel_center": (0, 600, 228),
    "spindle": (0, 699.9048, 232.3619),
}
ADAMS_BUMP = [  # bump, projected camber, caster, kpi, toe-in, and the wheel centre's shift rearward and outboard
    (-25, -1.733065, 2.380233, 6.539379, 2.752376e-02, -1.226572, 3.296764e-01),
    (-10, -2.169269, 3.106617, 6.979202, 7.388294e-03, -5.813815e-01, 3.548570e-01),
    (0, -2.499978, 3.655595, 7.312986, 0, 0, 0),
    (10, -2.863893, 4.257056, 7.680223, 1.393378e-03, 7.005260e-01, -6.534000e-01),
    (25, -3.475449, 5.259711, 8.296278, 2.693715e-02, 1.972497, -2.198335),
]
ADAMS_STEER = [(-30, -33.90641), (-18, -17.67655), (-6, -5.476199), (12, 10.31176), (30, 25.11527)]


def adams_corner(**more):
    points = dict(ADAMS_POINTS)
    for arm, (pivot, angles) in ADAMS_PIVOTS.items():
        axis = Rotation.from_euler("ZXZ", angles, degrees=True).apply((0, 0, 1))
        points |= {f"{arm}_front": pivot, f"{arm}_rear": pivot + 200 * axis}
    return suspension.corner("double_wishbone", points | more, axes="BRU", tyre_radius=228)


def test_adams_view_in_bump(formulation):
    bump, *expected = np.transpose(ADAMS_BUMP)
    table = adams_corner().sweep(bump=bump, formulation=formulation)
    shift = -table.wheel_center_x, -table.wheel_center_y - 600
    assert_allclose([table.camber_projected, table.caster, table.kpi, table.toe, *shift], expected, rtol=0, atol=1e-5)


def test_adams_view_in_steer_with_the_lower_arm_held():
    rack, toe = np.transpose(ADAMS_STEER)
    corner = adams_corner(damper_inner=(0, 300, 500), damper_outer=(-5, 500, 130))
    table = suspension.sweep(corner.mechanism.driven_by("damper_length", "rack"), {"rack": -rack})
    assert_allclose(table.toe, toe, rtol=0, atol=1e-5)


def built(points=POINTS, **options):
    return suspension.corner("double_wishbone", points, tyre_radius=c.RADIUS, camber=-2.0, toe=0.3, **CAR | options)


def wheel(bump, rack):
    body = c.upright(POINTS, bump, rack)
    center, spin = body(POINTS["wheel_center"]), body.turn.apply(SPIN)
    return body, center, spin, c.lowest_point(center, spin)


def camber_and_toe(bump, rack):
    toe, camber, _ = -(wheel(bump, rack)[0].turn * Rotation.from_euler("ZX", (-0.3, 2), degrees=True)).as_euler(
        "ZXY", True
    )
    return camber, toe


def assert_row(row, expected, atol=1e-6):
    for name, value in expected.items():
        assert row[name] == pytest.approx(value, abs=atol), name


@pytest.mark.parametrize(("bump", "rack"), POSES)
def test_angles_and_offsets(bump, rack):
    body, center, _, contact = wheel(bump, rack)
    lower, upper = body(POINTS["lca_outer"]), body(POINTS["uca_outer"])
    x, y, z = upper - lower
    camber, toe = camber_and_toe(bump, rack)
    ground, hub = (lower + (upper - lower) * (at[2] - lower[2]) / z - at for at in (contact, center))
    unsteer, shift = Rotation.from_euler("z", toe, degrees=True), contact - wheel(0, 0)[3]
    expected = {
        "camber": camber,
        "camber_projected": np.degrees(np.arctan(np.tan(np.radians(camber)) / np.cos(np.radians(toe)))),
        "toe": toe,
        "steer_angle": 0.3 - toe,
        "caster": np.degrees(np.arctan(-x / z)),
        "kpi": np.degrees(np.arctan(-y / z)),
        "trail": unsteer.apply(ground)[0],
        "scrub_radius": -unsteer.apply(ground)[1],
        "spindle_length": -unsteer.apply(hub)[1],
        "trail_x": ground[0],
        "scrub_radius_y": -ground[1],
        "half_track_change": shift[1],
        "wheelbase_change": shift[0],
    }
    for name, point in (("wheel_center", center), ("contact", contact)):
        expected |= {f"{name}_{axis}": value for axis, value in zip("xyz", point, strict=True)}
    assert_row(built().sweep(bump=bump, rack=rack).iloc[0], expected)


def damper_length(bump, rack, host):
    body = c.upright(POINTS, bump, rack)
    end = body(POINTS["damper_outer"]) if host == "upright" else c.on_arm(POINTS, body, host, "damper_outer")
    return np.linalg.norm(end - POINTS["damper_inner"])


@pytest.mark.parametrize(("bump", "rack"), POSES)
def test_rates(bump, rack):
    body, center, _, contact = wheel(bump, rack)

    def velocity(point):
        return c.slope(lambda z: c.upright(POINTS, z, rack)(body.drawn(point)), bump)

    camber_gain, bump_steer = c.slope(lambda z: camber_and_toe(z, rack), bump)
    steer_gain = -c.slope(lambda y: camber_and_toe(bump, y)[1], rack)
    foot, hub, lever = velocity(contact), velocity(center), 100 * 2500 / 480
    front, rear = (built(position=end).sweep(bump=bump, rack=rack).iloc[0] for end in ("front", "rear"))
    expected = {
        "camber_gain": camber_gain,
        "bump_steer": bump_steer,
        "steer_gain": steer_gain,
        "steering_ratio": 6 / abs(steer_gain),
        "roll_center_height": contact[1] * foot[1] / foot[2],
        "contact_path_angle": np.degrees(np.arctan(foot[0] / foot[2])),
        "wheel_path_angle": np.degrees(np.arctan(hub[0])),
        "anti_dive": 0.65 * lever * foot[0] / foot[2],
        "anti_dive_inboard": 0.65 * lever * hub[0],
        "anti_lift_traction": 0.4 * lever * hub[0],
    }
    assert_row(front, expected)
    expected = {"anti_lift": 0.35 * foot[0] / foot[2], "anti_lift_inboard": 0.35 * hub[0], "anti_squat": 0.6 * hub[0]}
    assert_row(rear, {name: -lever * value for name, value in expected.items()})
    assert rear.wheelbase_change == -front.wheelbase_change

    # An instant centre is the point of its plane that does not move within that plane.
    assert_allclose(
        velocity(np.array([center[0], front.front_view_ic_y, front.front_view_ic_z]))[1:], 0, rtol=0, atol=1e-7
    )
    assert_allclose(
        velocity(np.array([front.side_view_ic_x, center[1], front.side_view_ic_z]))[::2], 0, rtol=0, atol=1e-7
    )
    arms = center[1] - front.front_view_ic_y, front.side_view_ic_x - center[0]
    assert_allclose((front.front_view_swing_arm, front.side_view_swing_arm), arms)


@pytest.mark.parametrize("host", ["lca", "uca", "upright"])
def test_damper_and_spring_on_each_body(host):
    points = POINTS | {"spring_inner": POINTS["damper_inner"], "spring_outer": POINTS["damper_outer"]}
    row = built(points, damper_on=host, spring_on=host).sweep(bump=20, rack=15).iloc[0]
    ratio = -c.slope(lambda z: damper_length(z, 15, host), 20)
    travel = damper_length(0, 0, host) - damper_length(20, 15, host)
    assert_row(row, {"motion_ratio": ratio, "spring_ratio": ratio, "damper_travel": travel, "spring_travel": travel})


def test_with_the_damper_on_an_arm_the_virtual_axis_is_the_ball_joints():
    table = built().sweep(bump=[-30, 0, 30], rack=[20, 0, -20])
    for name in ("caster", "kpi", "scrub_radius", "trail", "spindle_length"):
        assert_allclose(table[f"virtual_{name}"], table[name], rtol=0, atol=1e-8)


@pytest.mark.parametrize("held", ["damper", "height"])
def test_virtual_axis_is_the_screw_between_nearby_poses(held):
    def pose(rack):
        length = damper_length(10, 12, "upright")
        bump = (
            brentq(lambda z: damper_length(z, rack, "upright") - length, 0, 20, xtol=1e-12) if held == "damper" else 10
        )
        return c.upright(POINTS, bump, rack)

    before, after = pose(11.99), pose(12.01)
    turn = after.turn * before.turn.inv()
    axis = c.normalised(turn.as_rotvec())
    axis *= np.sign(axis[2])
    _, _, spin, contact = wheel(10, 12)
    # The point on the ground that the step moves along the axis only.
    across = np.eye(3) - np.outer(axis, axis)
    moved = across @ (after(before.drawn(contact)) - contact)
    offset = np.linalg.lstsq((across @ (turn.as_matrix() - np.eye(3)))[:, :2], -moved)[0]
    outboard = c.normalised(spin[:2])

    corner = built(damper_on="upright") if held == "damper" else built(c.without(POINTS, "damper"))
    row = corner.sweep(bump=10, rack=12).iloc[0]
    expected = {
        "virtual_caster": np.degrees(np.arctan2(-axis[0], axis[2])),
        "virtual_kpi": np.degrees(np.arctan2(-axis[1], axis[2])),
        "virtual_scrub_radius": -offset @ outboard,
        "virtual_trail": offset @ (outboard[1], -outboard[0]),
    }
    assert_row(row, expected, atol=1e-4)
    assert abs(row.virtual_kpi - row.kpi) > 0.01


def planar(lower, upper):
    """Arms on axes along x, given as (y, z) of the inner and the outer end. The tie rod copies the lower arm."""
    points = {"wheel_center": (0, 750, 300)}
    for arm, (inner, outer) in (("lca", lower), ("uca", upper)):
        points |= {f"{arm}_front": (150, *inner), f"{arm}_rear": (-150, *inner), f"{arm}_outer": (0, *outer)}
    points |= {"tierod_inner": (120, *lower[0]), "tierod_outer": (120, *lower[1])}
    return suspension.corner("double_wishbone", points, tyre_radius=300)


def test_parallel_arms():
    bump = np.linspace(-60, 60, 5)
    table = planar(((300, 150), (700, 150)), ((300, 400), (700, 400))).sweep(bump=bump)
    reach = np.sqrt(400**2 - bump**2)
    assert_allclose(table.half_track_change, reach - 400, rtol=0, atol=1e-8)
    assert_allclose(table.roll_center_height, -(350 + reach) * bump / reach, rtol=0, atol=1e-8)
    assert_allclose(table[["camber", "toe", "camber_gain", "bump_steer", "contact_path_angle"]], 0, rtol=0, atol=1e-9)
    assert table.filter(regex="_ic_|swing_arm").isna().all(axis=None)


def test_the_textbook_construction_where_it_is_exact():
    row = planar(((300, 150), (700, 150)), ((400, 370), (700, 400))).sweep().iloc[0]
    expected = {"front_view_ic_y": -1800, "front_view_ic_z": 150, "front_view_swing_arm": 2550}
    assert_row(row, expected | {"roll_center_height": 150 * 750 / 2550, "camber_gain": -np.degrees(1 / 2550)})


def crank_angle(pivot, axis, end, anchor, length):
    """The turn of a crank at which its end is at a length from an anchor."""

    def gap(angle):
        return np.linalg.norm(pivot + Rotation.from_rotvec(angle * axis).apply(end - pivot) - anchor) - length

    return brentq(gap, -0.6, 0.6, xtol=1e-14)


@pytest.mark.parametrize("host", ["lca", "uca", "upright"])
def test_push_rod_rocker_and_anti_roll_bar(host):
    sample = suspension.sample("double_wishbone")
    p = dict(sample)

    def mounted(bump, name, on):
        body = c.upright(p, bump, 5)
        return body(p[name]) if on == "upright" else c.on_arm(p, body, on, name)

    def crank(bump, pivot, axis, end, mount, on):
        return crank_angle(p[pivot], axis, p[end], mounted(bump, mount, on), np.linalg.norm(p[end] - p[mount]))

    def damper(bump):
        angle = crank(bump, "rocker_pivot", np.eye(3)[0], "pushrod_inner", "pushrod_outer", host)
        end = Rotation.from_rotvec((angle, 0, 0)).apply(p["damper_outer"] - p["rocker_pivot"])
        return np.linalg.norm(p["rocker_pivot"] + end - p["damper_inner"])

    def bar(bump):
        return np.degrees(crank(bump, "arb_pivot", np.eye(3)[1], "arb_arm_end", "arb_link_outer", "lca"))

    expected = {"motion_ratio": -c.slope(damper, 12), "arb_angle": bar(12), "arb_ratio": c.slope(bar, 12)}
    for points in (sample, c.without(p, "rocker_axis")):  # this rocker turns in the plane of its three points
        assert_row(suspension.corner(None, points, damper_on=host).sweep(bump=12, rack=5).iloc[0], expected)


@pytest.mark.parametrize(
    ("axes", "order", "signs", "units", "size"),
    [
        ("BRU", [0, 1, 2], (-1, -1, 1), "m", 1000),
        ("FRD", [0, 1, 2], (1, -1, -1), "in", 25.4),
        ("FRU", [0, 1, 2], (1, -1, 1), "cm", 10),
        ("LUB", [1, 2, 0], (1, 1, -1), "mm", 1),
    ],
)
def test_other_axes_and_units_give_the_same(axes, order, signs, units, size):
    points = {name: point[order] * signs / size for name, point in POINTS.items()}
    lengths = {name: CAR[name] / size for name in ("wheelbase", "cg_height", "rack_per_turn")}
    options = CAR | lengths | {"tyre_radius": c.RADIUS / size, "camber": -2.0, "toe": 0.3}
    bump, rack = np.transpose(POSES)
    other = suspension.corner("double_wishbone", points, axes=axes, units=units, **options)
    table, expected = other.sweep(bump=bump / size, rack=rack / size), built().sweep(bump=bump, rack=rack)
    for name, unit in expected.attrs["units"].items():
        factor = {"mm": size, "deg/mm": 1 / size}.get(unit, 1)
        assert_allclose(table[name] * factor, expected[name], rtol=1e-7, atol=1e-7, err_msg=name)


def test_left_and_right_give_the_same():
    bump, rack = np.transpose(POSES)
    left, right = built().sweep(bump=bump, rack=rack), built(c.scaled(POINTS, (1, -1, 1))).sweep(bump=bump, rack=-rack)
    lateral = ("rack", "steer_angle", "wheel_center_y", "contact_y", "front_view_ic_y")
    for name in left:
        assert_allclose(right[name], -left[name] if name in lateral else left[name], rtol=0, atol=1e-7, err_msg=name)
