"""A solid axle's antis, traction loads and roll stiffness, against the free body of the axle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c

X, Y, Z = np.eye(3)
LOWER = {"lower_link_chassis": (880, 390, 450), "lower_link_axle": (55, 530, 370), "wheel_center": (0, 820, 430)}
SPLAYED = LOWER | {"upper_link_chassis": (700, 410, 620), "upper_link_axle": (10, 80, 650)}
SPLAYED |= {"damper_inner": (0, 590, 930), "damper_outer": (0, 590, 430)}
PANHARD = {"panhard_chassis": (-160, 450, 580), "panhard_axle": (-135, -490, 500)}
FOUR_LINKS = LOWER | PANHARD | {"upper_link_chassis": (690, 320, 630), "upper_link_axle": (5, 280, 645)}
CAR = {"tyre_radius": 430, "wheelbase": 2700, "cg_height": 560}
CONTACTS = [820 * Y, -820 * Y]


def wrench(at, force):
    return np.array([*force, *np.cross(at, force)])


def tensions(points, supports, force):
    """Those of the links, and the supports' forces, under a force on each tyre."""
    p, wrenches = c.arrays(points), []
    for link in (name.removesuffix("_chassis") for name in p if name.endswith("_chassis")):
        for mirror in ((1, 1, 1), (1, -1, 1))[: 1 + link.startswith(("lower", "upper"))]:
            end = p[f"{link}_axle"] * mirror
            wrenches.append(wrench(end, c.normalised(p[f"{link}_chassis"] * mirror - end)))
    if len(wrenches) > 4:
        del wrenches[2]  # the Panhard rod, which a symmetric load does not need
    matrix = np.transpose(wrenches + [wrench(at, Z) for at in supports])
    found = np.linalg.solve(matrix, -sum(wrench(at, force) for at in CONTACTS))
    return found[:-2], found[-2:]


@pytest.mark.filterwarnings("ignore:This axle has a link too many")
@pytest.mark.parametrize(
    ("points", "release"),
    [
        (LOWER | PANHARD | {"third_link_chassis": (720, -240, 550), "third_link_axle": (0, -240, 655)}, None),
        (LOWER | PANHARD | {"third_link_chassis": (720, 0, 630), "third_link_axle": (0, 0, 655)}, None),
        (SPLAYED, None),
        *((FOUR_LINKS, link) for link in ("upper_link_right", "upper_link_left", "lower_link_left")),
    ],
)
def test_each_sides_anti_squat_is_the_lift_that_the_links_give_it(points, release):
    expected = 100 * 2700 / 560 * tensions(points, CONTACTS, X)[1]
    row = suspension.axle(None, points, release=release, **CAR).sweep(bump=0).iloc[0]
    assert_allclose(row[["anti_squat_left", "anti_squat_right", "anti_squat"]], [*expected, expected.mean()], rtol=1e-6)


def test_four_links_and_a_panhard_rod_have_the_textbooks_anti_squat_and_a_warning():
    lower, upper = 80 / 825, -15 / 685
    x = (645 - 5 * upper - 370 + 55 * lower) / (lower - upper)
    with pytest.warns(UserWarning, match="link too many.*axle_roll_steer from"):
        table = suspension.axle(None, FOUR_LINKS, **CAR).sweep(bump=0)
    assert_allclose(table.anti_squat, 100 * (370 + lower * (x - 55)) / x * 2700 / 560)


def test_the_anti_squat_of_a_redundant_axle_can_be_optimised():
    axle = suspension.axle(None, FOUR_LINKS, **CAR)
    target = mbkin.Target(output="anti_squat", value=90, tolerance=0.01)
    best = mbkin.optimize(axle, targets=target, bounds={"upper_link_chassis.z": 100}).design.hardpoints
    moved = FOUR_LINKS | {"upper_link_chassis": best["upper_link_chassis"]}
    assert_allclose(100 * 2700 / 560 * tensions(moved, CONTACTS, X)[1], 90, rtol=0, atol=0.01)


def test_a_driven_axle_has_a_traction_case():
    links, _ = tensions(SPLAYED, [(0, 590, 430), (0, -590, 430)], 7500 * (X + Z))
    worst = suspension.link_loads(suspension.axle(None, SPLAYED, **CAR), wheel_load=5000, bump=0).worst()
    row = worst.set_index(["part", "quantity"]).loc["lower_link_left", "compression"]
    assert (row["load"], row["case"]) == (pytest.approx(-links[0]), "traction")
    assert (
        "traction" not in suspension.link_loads(suspension.axle(None, SPLAYED, drive_bias=1, **CAR), wheel_load=1).cases
    )


def test_roll_steer_is_the_slope_of_yaw_at_any_pose():
    axle = suspension.axle(None, SPLAYED, **CAR)
    yaw, roll = c.slope(lambda z: axle.sweep(bump_left=z, bump_right=30 - z)[["axle_yaw", "axle_roll"]].iloc[0], -140)
    assert_allclose(axle.sweep(bump_left=-140, bump_right=170).axle_roll_steer, -yaw / roll, rtol=1e-7)


def test_the_handbooks_roll_stiffness():
    rates = suspension.wheel_rates(
        suspension.axle(None, SPLAYED, **CAR), suspension.Springs(rate=40, wheel_load=5000), roll=0
    )
    assert_allclose(rates.spring_roll_stiffness, np.radians(40 * 1180**2 / 2), rtol=1e-9)
