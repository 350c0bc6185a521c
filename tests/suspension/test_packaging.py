"""Misalignments, strokes and clearances, against closed forms and brute force on independently solved poses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import mbkin
from mbkin import suspension
from tests.suspension import corners as c
from tests.suspension.files import DAMPED

WHEEL = {"tyre_width": 200, "rim_diameter": 400, "rim_width": 170}
POSES = [(bump, rack) for bump in (-50, 0, 60) for rack in (-55, 0, 55)]


@pytest.fixture(scope="module")
def found():
    corner = suspension.corner(None, DAMPED, tyre_radius=c.RADIUS, damper_on="upright")
    bolts = {"uca_outer": "y", "damper_inner": [1, 0, 0]}
    return suspension.packaging(
        corner, bump=(-50, 60), rack=(-55, 55), link_diameter={"": 20, "damper": 60}, bolts=bolts, **WHEEL
    )


def test_a_flat_arm_tilts_a_vertical_bolt_by_its_swing_and_none_along_its_axis():
    flat = DAMPED | {"lca_front": (170, 290, 141), "lca_rear": (-160, 290, 141)}
    corner = suspension.corner(None, flat, damper_on="upright")
    row = (
        suspension.packaging(corner, bump=(-50, 60), bolts={"lca_front": "z"})
        .joints.set_index("joint")
        .loc["lca_front"]
    )
    swing = np.degrees(np.arcsin((c.upright(c.arrays(flat), 60)(flat["lca_outer"])[2] - 141) / 400))
    assert_allclose(row.drop(["bolt in", "bolt along"]).astype(float), [swing, 60, 0, 1, 0, 0], rtol=0, atol=1e-5)


def _ball_turns(bump, rack):
    """A direction in the upper arm, as the upright sees it."""
    body = c.upright(DAMPED, bump, rack)
    swung = [
        c.swung(
            DAMPED["uca_outer"] + e,
            DAMPED["uca_front"],
            DAMPED["uca_rear"],
            DAMPED["uca_outer"],
            body(DAMPED["uca_outer"]),
        )
        for e in np.eye(3)
    ]
    return body.turn.inv().apply(np.array(swung) - body(DAMPED["uca_outer"])).T


def test_a_ball_joint_as_mounted_and_at_best(found):
    turns, row = np.array([_ball_turns(*pose) for pose in POSES]), found.joints.set_index("joint").loc["uca_outer"]
    mounted = np.degrees(np.arccos(turns[:, 1, 1]))
    assert row["misalignment [deg]"] == pytest.approx(mounted.max())
    assert (row["bump [mm]"], row["rack [mm]"]) == POSES[mounted.argmax()]

    def angles(x):
        return np.degrees(np.arccos(np.minimum(turns @ c.normalised(x[:3]) @ c.normalised(x[3:6]), 1)))

    limits = {"type": "ineq", "fun": lambda x: x[6] - angles(x)}
    best = minimize(lambda x: x[6], [0, 0, 1, 0, 0, 1, 30], constraints=limits, options={"maxiter": 500})
    assert row["least [deg]"] == pytest.approx(best.fun, rel=0.01)


def test_a_rod_end_on_a_rod_that_stays_in_a_plane():
    arm = {"arm_pivot_inner": (420, 380, 310), "arm_pivot_outer": (420, 620, 310), "wheel_center": (0, 720, 290)}
    corner = suspension.corner(None, arm | {"damper_inner": (60, 580, 660), "damper_outer": (60, 580, 310)})
    row = (
        suspension.packaging(corner, bump=(0, 80), bolts={"damper_outer": "x", "damper_inner": "x"})
        .joints.set_index("joint")
        .loc["damper_inner"]
    )
    swing = np.arcsin(60 / np.hypot(420, 20)) + np.arctan(20 / 420)
    lean = np.degrees(np.arctan2(360 * (1 - np.cos(swing)), 350 - 360 * np.sin(swing)))
    assert_allclose(
        row[["misalignment [deg]", "least [deg]", "best bolt y"]].astype(float), [lean, 0, 1], rtol=0, atol=1e-5
    )


def test_the_dampers_stroke(found):
    lengths = [
        np.linalg.norm(c.upright(DAMPED, *pose)(DAMPED["damper_outer"]) - DAMPED["damper_inner"]) for pose in POSES
    ]
    row = found.strokes.iloc[0]
    assert_allclose(
        row[["shortest [mm]", "longest [mm]", "stroke [mm]"]].astype(float),
        [min(lengths), max(lengths), np.ptp(lengths)],
        rtol=1e-3,
    )
    assert (row["shortest at bump [mm]"], row["longest at bump [mm]"]) == (60, -50)


def _points_of(body, inner, outer, rack):
    return np.linspace(DAMPED[inner] + (0, rack * (inner == "tierod_inner"), 0), body(DAMPED[outer]), 1500)


@pytest.mark.parametrize(
    ("link", "inner", "outer"), [("lca_rear", "lca_rear", "lca_outer"), ("tierod", "tierod_inner", "tierod_outer")]
)
def test_clearances_against_a_cloud_of_points(found, link, inner, outer):
    from scipy.spatial import KDTree

    table, turns = found.clearances.set_index(["part", "to"]), np.linspace(0, 2 * np.pi, 1500)
    for part, section in (
        ("rim", [(y, 200) for y in np.linspace(-85, 85, 171)]),
        ("tyre", [(y, 200) for y in np.linspace(-100, 100, 201)] + [(-100, r) for r in range(200, 291)]),
    ):
        cloud = KDTree(
            np.concatenate([np.column_stack([r * np.cos(turns), y + 0 * turns, r * np.sin(turns)]) for y, r in section])
            + DAMPED["wheel_center"]
        )

        def gap(bump, rack, cloud=cloud):
            body = c.upright(DAMPED, bump, rack)
            return cloud.query(body.drawn(_points_of(body, inner, outer, rack)[::5]))[0].min() - 10

        clearance, *pose = table.loc[link, part]
        assert clearance == pytest.approx(gap(*pose), abs=0.05)
        assert clearance <= min(gap(*own) for own in POSES[::4]) + 0.05


def test_the_clearance_between_two_links(found):
    clearance, bump, rack = found.clearances.set_index(["part", "to"]).loc["uca_front", "damper"]
    body = c.upright(DAMPED, bump, rack)
    leg, damper = _points_of(body, "uca_front", "uca_outer", 0), _points_of(body, "damper_inner", "damper_outer", 0)
    assert clearance == pytest.approx(np.linalg.norm(leg[:, None] - damper, axis=-1).min() - 40, abs=0.01)


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_every_layout_has_its_joints_and_no_others(layout):
    found = suspension.packaging(suspension.axle(layout, suspension.sample(layout)), bump=(0, 0))
    assert (found.joints["misalignment [deg]"] < 1e-5).all()
    assert not found.joints["joint"].duplicated().any() or layout == "three_link"
    assert not any("guide" in name for name in (*found.joints["joint"], *found.clearances["part"]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give the travel"),
        ({"bump": 1, "tyre_width": 200}, "rim_diameter"),
        ({"bump": 1, "tyre_width": 200, "rim_diameter": 13}, "13 mm does not fit"),
        ({"bump": 1, "bolts": {"uca_outr": "z"}}, "Did you mean 'uca_outer'"),
        ({"bump": 1, "link_diameter": {"rod": 5}}, "link 'rod'"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(mbkin.InputError, match=words):
        suspension.packaging(suspension.corner(None, DAMPED, tyre_radius=290, damper_on="lca"), **options)
