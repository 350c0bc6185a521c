"""A mechanism built by hand gets the metrics of a layout, once it declares its wheel."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from mbkin.metrics.metric_table import metrics_of
from tests.suspension import corners as c

INPUTS = {"bump": [-30, 0, 30], "rack": [10, 0, -20]}


def by_hand(signs=(1, 1, 1), axes="FLU", **wheel):
    """Hinged arms and a composite rack, unlike the layout's."""
    points = c.scaled(c.WISHBONE, signs)
    points["spindle"] = points["wheel_center"] - 40 * c.left_spin(-2, 0.3) * signs
    bodies = {
        "ground": ["lca_front", "lca_rear", "uca_front", "uca_rear", "tierod_inner", "damper_inner"],
        "lca": ["lca_front", "lca_outer", "damper_outer"],
        "uca": ["uca_front", "uca_outer"],
        "hub": ["lca_outer", "uca_outer", "tierod_outer", "wheel_center", "spindle"],
    }
    tie = {"type": "translational_distance", "at": ["tierod_inner", "tierod_outer"], "axis": (0, signs[1], 0)}
    joints = {"tie": tie | {"bodies": ["ground", "hub"]}}
    for arm in ("lca", "uca"):
        axis = [f"{arm}_front", f"{arm}_rear"]
        joints[f"{arm}_hinge"] = {"type": "revolute", "bodies": ["ground", arm], "at": axis[0], "axis": axis}
        joints[f"{arm}_ball"] = {"type": "spherical", "bodies": [arm, "hub"], "at": f"{arm}_outer"}
    declared = {"center": "hub.wheel_center", "spindle": "hub.spindle", "radius": c.RADIUS, "damper": "shock"}
    return mbkin.Mechanism(
        points={name: point.tolist() for name, point in points.items()},
        bodies={name: {"points": own} for name, own in bodies.items()},
        joints=joints,
        measures={
            "bump": {"type": "displacement", "point": "hub.wheel_center", "axis": (0, 0, signs[2])},
            "rack": {"type": "joint", "joint": "tie"},
            "shock": {"type": "distance", "points": ["ground.damper_inner", "lca.damper_outer"]},
        },
        drivers=["bump", "rack"],
        wheels={"wheel": declared | {"steering_axis": ["lca.lca_outer", "uca.uca_outer"]} | wheel},
        vehicle={"axes": axes},
    )


def corner(points=c.WISHBONE):
    return suspension.corner("double_wishbone", points, tyre_radius=c.RADIUS, camber=-2, toe=0.3)


def assert_same(table, expected):
    assert list(table) == list(expected)
    assert_allclose(table, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(("signs", "axes"), [((1, 1, 1), "FLU"), ((1, -1, -1), "FRD"), ((1, -1, 1), "FRU")])
def test_the_same_metrics_as_the_layout(signs, axes):
    assert_same(suspension.sweep(by_hand(signs, axes), INPUTS), corner().sweep(**INPUTS))


def test_wheels_survive_saving_and_building(tmp_path):
    mechanism = corner().mechanism
    mechanism.save(tmp_path / "corner.yaml")
    assert mbkin.load(tmp_path / "corner.yaml") == mechanism
    assert_same(suspension.sweep(mechanism.as_built(), INPUTS), corner().sweep(**INPUTS))


def test_metrics_follow_a_moved_hardpoint():
    moved = {"wheel_center": (5, 750, 295), "lca_rear": (-150, 300, 190), "tierod_inner": (-120, 310, 230)}
    expected = corner(c.WISHBONE | moved).sweep(**INPUTS)
    assert_same(suspension.sweep(corner().mechanism.replace(moved), INPUTS), expected)
    assert_same(corner().redrawn(moved).sweep(**INPUTS), expected)


def test_an_assembly_drawn_in_another_pose_keeps_its_wheel():
    found = mbkin.assemblies(corner().mechanism, {"bump": 25, "rack": 12}, starts=20)
    assert all(assembly.wheels == corner().mechanism.wheels for assembly in found)
    posed = min(found, key=lambda mode: sum(np.linalg.norm(mode.value(n) - at) for n, at in c.WISHBONE.items()))
    from_drawn = ["steer_angle", "half_track_change", "wheelbase_change", "damper_travel"]
    tables = suspension.sweep(posed, INPUTS), corner().sweep(**INPUTS)
    assert_same(*(table.drop(columns=from_drawn) for table in tables))


def test_any_driver_that_lifts_the_wheel_gives_the_same_rates():
    swept, expected = corner().swept(**INPUTS), corner().sweep(**INPUTS)
    by_damper = swept.mechanism.driven_by("damper_length", "rack")
    table = suspension.sweep(by_damper, {"damper_length": swept.measure("damper_length"), "rack": INPUTS["rack"]})
    rates = ["bump_steer", "roll_center_height", "motion_ratio", "virtual_kpi"]
    assert_same(table[rates], expected[rates])


def test_without_a_wheel_there_are_no_metrics():
    assert metrics_of(mbkin.example("axle_5ss")) == {}
    with pytest.raises(mbkin.InputError, match="declares no wheel"):
        suspension.sweep(mbkin.example("axle_5ss"))


def test_what_metrics_share_does_not_outlive_the_sweep():
    swept = corner().swept(bump=np.zeros(3))
    metrics_of(swept.mechanism)["camber"].function(swept)
    alive = weakref.ref(swept)
    del swept
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    ("wheel", "words"),
    [
        ({"center": "hub.centre"}, "wheels.wheel.center.*unknown point 'centre'"),
        ({"spindle": "lca.lca_outer"}, "must be on 'hub'"),
        ({"spindle": "hub.wheel_center"}, "coincide"),
        ({"axis": "y"}, "one of 'spindle'"),
        ({"damper": "shok"}, "Did you mean 'shock'"),
        ({"anti_roll_bar": "shock"}, "a measure of an angle"),
    ],
)
def test_a_faulty_wheel_is_refused(wheel, words):
    with pytest.raises(mbkin.ModelError, match=words):
        by_hand(**wheel)
