"""Axles and vehicles: on the rig, and with their tyres on the road."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import mbkin
from mbkin import suspension
from tests.suspension import corners as c

POINTS = c.arrays(c.WISHBONE)
MIRROR = np.array([1, -1, 1])
SPIN = c.left_spin(-2, 0.3)
OPTIONS = {"tyre_radius": c.RADIUS, "camber": -2, "toe": 0.3}


def wishbones(**options):
    return suspension.axle("double_wishbone", POINTS, **OPTIONS | options)


def meeting(first, second):
    """Where two lines meet, each a point and a direction in a plane."""
    along = np.linalg.solve(np.column_stack([first[1], -second[1]]), second[0] - first[0])
    return first[0] + along[0] * first[1]


def test_an_asymmetric_axle_is_its_two_corners():
    right = c.scaled(POINTS, MIRROR) | {"uca_outer": np.array([-25, -640, 425])}
    both = {f"hpl_{name}": at for name, at in POINTS.items()} | {f"hpr_{name}": at for name, at in right.items()}
    table = suspension.axle(None, both, tyre_radius=290, camber=(-1, 2)).sweep(bump_left=20, bump_right=-15, rack=9)
    for side, points, bump, camber in (("left", POINTS, 20, -1), ("right", right, -15, 2)):
        corner = suspension.corner(None, points, tyre_radius=290, camber=camber).sweep(bump=bump, rack=9)
        for name in corner.columns.drop(["rack", "roll_center_height", "contact_path_roll_center_height"]):
            assert_allclose(table[f"{name}_{side}"], corner[name], rtol=0, atol=1e-6, err_msg=name)


def on_road(heave, roll, rack, side):
    """The wheel's centre, spin axis and contact over the road, its travel, and its contact's path normal."""
    flip, ground = np.array([1, side, 1]), c.lowest_point(POINTS["wheel_center"], SPIN) * (1, 0, 1)
    chassis = c.Body(ground, np.array([0, 0, heave, 500 * np.radians(roll), 0, 0]))

    def wheel(bump):
        body = c.upright(POINTS, bump, side * rack)
        center, spin = chassis(flip * body(POINTS["wheel_center"])), chassis.turn.apply(flip * body.turn.apply(SPIN))
        return center, spin, c.lowest_point(center, spin), body

    travel = brentq(lambda bump: wheel(bump)[2][2] - ground[2], -90, 90, xtol=1e-12)
    _, spin, contact, body = wheel(travel)
    fixed = body.drawn(flip * chassis.drawn(contact))
    _, y, z = c.slope(lambda bump: chassis(flip * c.upright(POINTS, bump, side * rack)(fixed)), travel)
    return {"spin": spin, "contact": contact, "travel": travel, "normal": np.array([-z, y]), "chassis": chassis}


def test_heave_roll_and_steer_with_the_tyres_on_the_ground():
    row = wishbones().sweep(heave=-12, roll=2.5, rack=14).iloc[0]
    left, right = (on_road(-12, 2.5, 14, side) for side in (1, -1))
    for name, side, wheel in (("left", 1, left), ("right", -1, right)):

        def steer_and_lean(roll, side=side):
            x, y, z = side * on_road(-12, roll, 14, side)["spin"]
            return np.degrees([-np.arctan(x / y), np.arcsin(z)])

        assert_allclose(row[[f"contact_{axis}_{name}" for axis in "xyz"]], wheel["contact"], rtol=0, atol=1e-7)
        assert row[f"camber_{name}"] == pytest.approx(-np.degrees(np.arcsin(wheel["spin"][2])))
        assert row[f"wheel_travel_{name}"] == pytest.approx(wheel["travel"])
        to_chassis = wheel["chassis"].turn.inv().apply(wheel["spin"])
        assert row[f"camber_to_chassis_{name}"] == pytest.approx(-np.degrees(np.arcsin(to_chassis[2])))
        assert_allclose(
            row[[f"roll_steer_{name}", f"roll_camber_{name}"]], c.slope(steer_and_lean, 2.5, 0.01), rtol=0, atol=1e-7
        )

    y, z = meeting(*((wheel["contact"][1:], wheel["normal"]) for wheel in (left, right)))
    assert row.roll_center_height == pytest.approx(z - left["contact"][2])
    assert row.roll_center_y == pytest.approx(left["chassis"].drawn(np.array([0, y, z]))[1])
    track = (left["contact"] - right["contact"])[1]
    assert_allclose(row[["track", "track_change"]], (track, track - 2 * on_road(0, 0, 0, 1)["contact"][1]))
    assert row.total_toe == pytest.approx(row.toe_left + row.toe_right)


@pytest.mark.parametrize("rack", [30, -12])
def test_ackermann_turning_circle_and_ratio(rack):
    axle = wishbones(toe=0, wheelbase=2500, rack_per_turn=60)

    def wheel(rack, side):
        body = c.upright(POINTS, 0, side * rack)
        spin = body.turn.apply(c.left_spin(-2, 0))
        contact = c.lowest_point(body(POINTS["wheel_center"]), spin)
        return contact[:2] * (1, side), spin[:2] * (1, side), -side * np.degrees(np.arctan(spin[0] / spin[1]))

    inner, outer = sorted((wheel(rack, side) for side in (1, -1)), key=lambda own: -own[0][1] * own[2])
    centre = meeting(outer[:2], (np.array([2 - 2500, 0]), np.array([0, 1])))
    ideal = np.degrees(np.arctan(abs((inner[0] - centre)[0] / (inner[0] - centre)[1])))
    table = axle.sweep(rack=[rack, 0])
    assert table.ackermann[0] == pytest.approx(100 * (abs(inner[2]) - abs(outer[2])) / (ideal - abs(outer[2])))
    assert table.turning_circle[0] == pytest.approx(2 * np.linalg.norm(outer[0] - centre))
    mean_gain = c.slope(lambda y: (wheel(y, 1)[2] + wheel(y, -1)[2]) / 2, rack)
    assert table.steering_ratio[0] == pytest.approx(6 / abs(mean_gain))
    assert np.isnan(table.ackermann[1])


def test_anti_roll_bar_twists_in_roll_only():
    axle, corner = (build(None, suspension.sample("double_wishbone")) for build in (suspension.axle, suspension.corner))
    assert_allclose(axle.sweep(bump=[-20, 20]).arb_twist, 0, rtol=0, atol=1e-9)
    row = axle.sweep(roll=1.5).iloc[0]
    left, right = corner.sweep(bump=[row.wheel_travel_left, row.wheel_travel_right]).arb_angle
    assert row.arb_twist == pytest.approx(left - right)
    assert row.arb_roll_ratio == pytest.approx(c.slope(lambda roll: axle.sweep(roll=roll).arb_twist[0], 1.5, 0.01))


def alexandru(**options):
    points = {
        "lower_link_chassis": (1624, -457, 79),
        "lower_link_axle": (2342, -457, 87),
        "upper_link_chassis": (1885, -255, 252),
        "upper_link_axle": (2431, -205, 259),
        "panhard_chassis": (2538, 457.5, 139),
        "panhard_axle": (2501.5, -457, 145),
        "wheel_center": (2400, -750, 145),
    }
    return suspension.axle("four_link_panhard", points, axes="BRU", tyre_radius=300, **options)


def test_alexandrus_axle_takes_one_wheel_bump_as_it_is():
    reference = pd.read_csv(Path(__file__).parents[1] / "reference" / "alexandru_bump.csv")
    table = alexandru().sweep(bump_left=100 * reference.t)
    shift = (reference[["x", "y", "z"]] - np.array([2400, 0, 145])) * np.array([-1, -1, 1])
    assert_allclose(table[["axle_dx", "axle_dy", "axle_dz"]], shift, rtol=0, atol=1e-5)
    assert_allclose(table.lateral_shift, shift.y, rtol=0, atol=1e-5)
    paper = mbkin.solve(mbkin.example("axle_5ss"), {"bump": 100 * reference.t})
    angles = [-paper.measure("eta_x"), paper.measure("eta_y"), -paper.measure("eta_z")]
    assert_allclose(table[["axle_roll", "axle_pitch", "axle_yaw"]].T, angles, rtol=0, atol=1e-7)
    assert "bind" not in table
    assert_allclose(alexandru().sweep(bump_right=table.wheel_center_z_right[6] - 145).wheel_center_z_left, 185)


def solid_pose(layout, left, right, release="upper_link_right"):
    """The axle's pose, and how much the released link would have to grow."""
    p = dict(suspension.sample(layout))
    sided = [name for name in p if name.startswith(("lower_link", "upper_link", "a_frame", "wheel_center"))]
    p |= {f"{name}_left": p[name] for name in sided} | {f"{name}_right": p[name] * MIRROR for name in sided}
    links = {name.replace("_chassis", ""): (name, name.replace("chassis", "axle")) for name in p if "_chassis" in name}
    links = {name: link for name, link in links.items() if link[0] not in sided}
    free = links.pop(release) if layout.startswith("four") else None
    nose = links.pop("torque_arm", [None])[0]

    def equations(body, *crank):
        heights = [(body(p[n]) - p[n])[2] - z for n, z in (("wheel_center_left", left), ("wheel_center_right", right))]
        rods = []
        for rod in ("watt_upper", "watt_lower") if crank else ():
            arm, anchor = p[f"{rod}_crank"] - p["watt_pivot"], p[f"{rod}_anchor"]
            end = body(p["watt_pivot"] + Rotation.from_rotvec((crank[0] / 100, 0, 0)).apply(arm))
            rods.append(np.linalg.norm(end - anchor) - np.linalg.norm(p[f"{rod}_crank"] - anchor))
        if nose:  # the arm's line meets the line across the chassis through its nose
            along = body.turn.apply(p[nose] - p["torque_arm_axle"])
            rods.append(c.normalised(np.cross(along, (0, 1, 0))) @ (body(p[nose]) - p[nose]))
        return [*c.stretch(body, p, links.values()), *heights, *rods]

    middle = p["wheel_center"] * (1, 0, 1)
    body = c.solved(middle, equations, 1)[0] if "watt_pivot" in p else c.solved(middle, equations)
    return body, free and c.stretch(body, p, [free])[0]


@pytest.mark.parametrize("layout", [name for name, layout in suspension.LAYOUTS.items() if layout.is_solid])
def test_solid_axles(layout):
    axle = suspension.axle(layout, suspension.sample(layout), wheelbase=2600, cg_height=650)
    row, (body, bind) = axle.sweep(bump_left=60, bump_right=-25).iloc[0], solid_pose(layout, 60, -25)
    assert_allclose(row[["axle_dx", "axle_dy", "axle_dz"]], body.shift, rtol=0, atol=1e-7)
    pinion = body.turn.apply(Rotation.from_euler("y", -3, degrees=True).apply((1, 0, 0)))
    assert row.pinion_angle == pytest.approx(np.degrees(np.arcsin(pinion[2])))
    assert row.get("bind") == (pytest.approx(bind) if bind else None)

    # At rest, the roll centre is the point over the contacts that does not move sideways as the axle rolls.
    rest, foot = axle.sweep(bump=0).iloc[0], np.array([0, 800.0, 0])
    drift = c.slope(
        lambda z: solid_pose(layout, z, -z)[0](np.array([0, rest.roll_center_y, rest.roll_center_height])), 0
    )
    assert_allclose(drift[1:], 0, rtol=0, atol=1e-7)
    x, _, z = c.slope(lambda z: solid_pose(layout, z, -z)[0].turn.as_rotvec(), 0)
    assert_allclose(
        rest[["roll_axis_angle", "axle_roll_steer"]], (np.degrees(np.arctan(z / x)), -z / x), rtol=0, atol=1e-7
    )
    assert axle.sweep(roll=0).roll_steer_left[0] == pytest.approx(-z / x, abs=1e-7)
    x, _, z = c.slope(lambda z: np.mean([*map(solid_pose(layout, z, z)[0], (foot, foot * MIRROR))], axis=0), 0)
    assert layout.startswith("four") or rest.anti_squat == pytest.approx(-100 * x / z * 2600 / 650)


def test_a_solid_axle_drawn_with_x_rearward_is_doubted():
    with pytest.warns(UserWarning, match="run away from the car's middle.*--axes"):
        suspension.axle(None, c.scaled(suspension.sample("three_link"), (-1, -1, 1)))


def test_the_user_chooses_the_link_that_is_let_go():
    axle = suspension.axle(None, suspension.sample("four_link_panhard"), release="lower_link_left")
    assert_allclose(
        axle.sweep(bump_left=50, bump_right=-50).bind, solid_pose("four_link_panhard", 50, -50, "lower_link_left")[1]
    )


def test_longer_upper_links_lift_the_pinion():
    sample = suspension.sample("triangulated_four_link")
    axle = suspension.axle(None, sample, adjust={"upper_link": 5})
    p, before = axle.mechanism.points, np.linalg.norm(sample["upper_link_axle"] - sample["upper_link_chassis"])
    assert np.linalg.norm(np.subtract(p["upper_link_axle_right"], p["upper_link_chassis_right"])) == pytest.approx(
        before + 5
    )
    old, new = (
        sample["upper_link_axle"] - sample["wheel_center"],
        np.subtract(p["upper_link_axle_left"], p["wheel_center_left"]),
    )
    turn = np.degrees(np.arctan2(old[0], old[2]) - np.arctan2(new[0], new[2]))
    assert turn > 1
    assert_allclose(axle.sweep().pinion_angle, 3 + turn)


def test_a_vehicle_keeps_all_four_tyres_on_the_road(formulation):
    car = suspension.vehicle(wishbones(), suspension.axle(None, suspension.sample("four_link_watts")), wheelbase=2600)
    table = car.sweep(
        heave=[0, -20, 10], roll=[0, 2, -1], pitch=[0, 0.5, -1], rack=[0, 10, -10], formulation=formulation
    )
    assert_allclose(table.filter(like="contact_z"), c.lowest_point(POINTS["wheel_center"], SPIN)[2], rtol=0, atol=1e-7)
    assert table.wheel_center_x_fl[0] - table.wheel_center_x_rl[0] == pytest.approx(2600)
    assert_allclose(car.sweep(heave=-12, roll=2.5, rack=14).wheel_travel_fr, on_road(-12, 2.5, 14, -1)["travel"])
    dive = car.sweep(pitch=0.01).iloc[0]
    assert dive.wheel_travel_rl == pytest.approx(-1300 * np.radians(0.01), rel=1e-3)
    assert dive.wheel_travel_fl > 0


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: wishbones().sweep(bump=1, roll=1), "use heave with roll"),
        (lambda: wishbones().sweep(bump=1, bump_left=1), "not both"),
        (lambda: wishbones().sweep(pitch=1), "unknown input 'pitch'"),
        (lambda: suspension.axle(None, POINTS).sweep(roll=1), "tyre-radius"),
        (lambda: suspension.vehicle(wishbones(), wishbones()), "--wheelbase"),
        (lambda: suspension.corner(None, suspension.sample("three_link")), "suspension.axle"),
        (lambda: alexandru(release="panhard"), "Choose from 'upper_link_right'"),
    ],
)
def test_mistakes_are_named(attempt, words):
    with pytest.raises(mbkin.InputError, match=words):
        attempt()
