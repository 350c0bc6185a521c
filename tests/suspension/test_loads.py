"""Suspension loads and rates against free bodies and energies worked out on independently solved poses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mbkin
from mbkin import suspension
from mbkin.suspension import Springs
from tests.mechanisms import edited
from tests.suspension import corners as c

POINTS = c.arrays(c.WISHBONE)
OPTIONS = {"tyre_radius": c.RADIUS, "camber": -2.0, "toe": 0.2}
RODS = ["lca_front", "lca_rear", "uca_front", "uca_rear", "tierod", "damper"]


def corner(host="upright", build=suspension.corner):
    return build("double_wishbone", POINTS, damper_on=host, **OPTIONS)


def tyre_load(body, load):
    """The contact centre, and the force there."""
    spin = body.turn.apply(c.left_spin(-2.0, 0.2))
    heading = c.normalised(np.cross(spin, (0, 0, 1)))
    force = np.array([heading, np.cross((0, 0, 1), heading), (0, 0, 1)]).T @ load
    return c.lowest_point(body(POINTS["wheel_center"]), spin), force, spin


def free_body(bump, rack, load, inboard=False):
    """The tensions in five links and the damper that balance the upright, and their directions from it."""
    body = c.upright(POINTS, bump, rack)
    center, (contact, force, spin) = body(POINTS["wheel_center"]), tyre_load(body, load)
    lines = []
    for inner, outer in [*c.LINKS, ("damper_inner", "damper_outer")]:
        along = c.normalised(POINTS[inner] + (0, rack * (inner == "tierod_inner"), 0) - body(POINTS[outer]))
        lines.append([*along, *np.cross(body(POINTS[outer]) - center, along)])
    moment = np.cross(contact - center, force)
    moment -= inboard * (moment @ spin) * spin
    return np.linalg.solve(np.transpose(lines), -np.array([*force, *moment])), np.array(lines)[:, :3]


@pytest.mark.parametrize("inboard", [False, True])
def test_link_pickup_and_rack_loads_balance_the_upright(formulation, inboard):
    load = [-2000, -1500, 4000]
    found = suspension.link_loads(
        corner(), cases={"kerb": load}, inboard=["kerb"] * inboard, bump=25, rack=-15, formulation=formulation
    )
    row, (tensions, lines) = found.to_dataframe().iloc[0], free_body(25, -15, load, inboard)
    assert_allclose([row[f"{rod}.axial [N]"] for rod in RODS], tensions, rtol=1e-8)
    assert_allclose([row[f"upright.lca_outer.f{axis} [N]"] for axis in "xyz"], tensions[:2] @ lines[:2], rtol=1e-8)
    assert_allclose(row["rack.effort [N]"], tensions[4] * lines[4, 1], rtol=1e-8)


def test_the_worst_load_is_found_over_cases_travel_and_steer():
    bumps, racks = [-30, 0, 30], [-20, 20]
    found = suspension.link_loads(corner(), wheel_load=1000, grip=1.2, bump=bumps, rack=racks, grid=True)
    cases = {
        "static": [0, 0, 1000],
        "bump": [0, 0, 3000],
        "braking": [-1800, 0, 1500],
        "cornering_right": [0, -2400, 2000],
        "braking_cornering_right": [-2400 / 2**0.5, -2400 / 2**0.5, 2000],
    }
    assert list(found.cases) == list(cases)
    every = {(n, b, r): free_body(b, r, load)[0] for n, load in cases.items() for b in bumps for r in racks}
    worst = found.worst().set_index(["part", "quantity"])
    for index, rod in enumerate(RODS):
        for quantity, sign in (("tension", 1), ("compression", -1)):
            size, where = max((sign * tensions[index], key) for key, tensions in every.items())
            row = worst.loc[rod, quantity]
            assert_allclose(row["load"], max(size, 0), rtol=1e-8)
            assert size < 0 or (row["case"], row["bump [mm]"], row["rack [mm]"]) == where


def damper_length(bump):
    mount = c.on_arm(POINTS, c.upright(POINTS, bump), "lca", "damper_outer")
    return np.linalg.norm(mount - POINTS["damper_inner"])


def contact_height(bump):
    return tyre_load(c.upright(POINTS, bump), np.zeros(3))[0][2]


def test_wheel_rate_has_its_geometric_term():
    table = suspension.wheel_rates(corner("lca"), Springs(rate=60, preload=3000), bump=20).iloc[0]
    force = 3000 + 60 * (damper_length(0) - damper_length(20))
    ratio, change = -c.slope(damper_length, 20, 0.5), -c.slope(lambda z: c.slope(damper_length, z, 0.5), 20, 0.5)
    assert_allclose(table[["spring_force", "wheel_force"]], [force, force * ratio], rtol=1e-8)
    assert_allclose(
        table[["wheel_rate", "wheel_rate_geometric"]], [60 * ratio**2 + force * change, force * change], rtol=1e-6
    )


@pytest.mark.parametrize("build", [suspension.corner, suspension.axle])
def test_ride_height_with_a_bump_stop(build):
    springs, loads = Springs(rate=60, preload=3000, stop_gap=15, stop_rate=400), [1500, 6000]

    def carried(bump):
        travel = damper_length(0) - damper_length(bump)
        force = 3000 + 60 * travel + 400 * max(travel - 15, 0)
        return -force * c.slope(damper_length, bump, 0.5) / c.slope(contact_height, bump, 0.5)

    bumps = [brentq(lambda z, load=load: carried(z) - load, -50, 50) for load in loads]
    table = suspension.ride_height(corner("lca", build), springs, loads)
    assert_allclose(table.filter(regex="^bump(_left)?$").squeeze(), bumps, rtol=1e-7)
    assert_allclose(table["heave"], [contact_height(0) - contact_height(z) for z in bumps], rtol=1e-7)


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_every_layout_rests_as_drawn_and_passes_the_tyre_loads_to_the_chassis(layout):
    axle = suspension.axle(layout, suspension.sample(layout))
    springs = Springs(rate=50, wheel_load=3000)
    assert_allclose(suspension.ride_height(axle, springs, 3000)[["heave", "roll"]], 0, rtol=0, atol=1e-8)
    found = suspension.link_loads(axle, wheel_load=3000, springs=springs, slack=True, bump_left=10, bump_right=-5)
    assert found.worst()["load"].notna().all()
    held = found.cases["bump"]
    total = sum(held.pickup(point) for point in held.pickups if point.startswith("chassis."))
    assert_allclose(total, [[0, 0, 18000]], rtol=0, atol=1e-6)


def test_roll_stiffness_is_the_curvature_of_the_stored_energy():
    axle, step = suspension.axle("double_wishbone", suspension.sample("double_wishbone")), 0.01
    poses = axle.swept(roll=1 + step * np.arange(-1, 2)).result
    twist = poses.measure("arb_turn_left") - poses.measure("arb_turn_right")
    lengths = np.array([poses.measure(f"damper_length_{side}") for side in ("left", "right")])
    energy = 25 * ((220 - lengths) ** 2).sum(axis=0) + 4000 * twist * np.radians(twist)
    table = suspension.wheel_rates(axle, Springs(rate=50, free_length=220, arb_rate=8000), roll=1)
    assert_allclose(table["roll_moment"], np.degrees(energy[2] - energy[0]) / (2 * step), rtol=1e-5)
    assert_allclose(table["roll_stiffness"], np.degrees(np.diff(energy, 2)) / step**2, rtol=1e-5)


def test_an_anti_roll_bar_stiffens_one_wheel_and_not_both():
    axle = suspension.axle("double_wishbone", suspension.sample("double_wishbone"))
    plain, barred = (suspension.wheel_rates(axle, Springs(rate=50, preload=900, arb_rate=k)) for k in (None, 8000))
    ratio = c.slope(lambda z: axle.swept(bump_left=z).result.measure("arb_turn_left"), 0.0)
    assert_allclose(barred["wheel_rate_left"], plain["wheel_rate_left"], rtol=1e-9)
    added = barred["single_wheel_rate_left"] - plain["single_wheel_rate_left"]
    assert_allclose(added, 8000 * ratio * np.radians(ratio), rtol=1e-7)


def test_a_link_too_many_is_not_hidden():
    axle = suspension.axle("four_link_panhard", suspension.sample("four_link_panhard"))
    for inputs in ({"bump": 10}, {"bump_left": 10}):
        found = suspension.link_loads(axle, wheel_load=5000, **inputs)
        assert found.worst().set_index("part").loc["lower_link_left", "load"].isna().all()
        assert any("stiffness of the bushes" in note for note in found.notes)
    assert any("one split among many" in note for note in suspension.link_loads(axle, wheel_load=1, slack=True).notes)


def test_two_pivots_share_a_thrust_that_is_given_for_the_pair():
    arm = suspension.corner("trailing_arm", suspension.sample("trailing_arm"), toe=0)
    found = suspension.link_loads(arm, cases={"side": [0, 700, 0]})
    row, worst = found.to_dataframe().iloc[0], found.worst().set_index("quantity")
    damper = found.cases["side"].pickup("chassis.damper_inner")[0]
    axis = c.normalised(np.subtract(*(arm.mechanism.points[f"arm_pivot_{end}"] for end in ("inner", "outer"))))
    assert_allclose(worst.loc["thrust", "load"], abs(((0, 700, 0) - damper) @ axis), rtol=1e-9)
    assert_allclose([row[f"chassis.arm_pivot_outer.radial_f{a} [N]"] for a in "xyz"] @ axis, 0, rtol=0, atol=1e-9)


def test_a_model_in_other_axes_gives_the_same_loads():
    mechanism, mirror = corner().mechanism, np.array([1, -1, -1])

    def to_sae(data):
        data["points"] = {name: point * mirror for name, point in data["points"].items()}
        data["wheels"]["wheel"]["axis"] *= mirror
        data["joints"]["rack_guide"]["axis"], data["measures"]["bump"]["axis"] = "-y", "-z"
        data["vehicle"]["axes"] = "FRD"
        for body in ("chassis", "rack"):
            data["bodies"][body]["points"]["rack_guide"] *= mirror

    weight = {"unsprung": {"type": "weight", "point": "upright.wheel_center", "mass": 30}}
    ours, theirs = (
        suspension.link_loads(
            model.model_copy(update={"forces": weight}), wheel_load=900, bump=10, rack=5
        ).to_dataframe()
        for model in (mechanism, edited(mechanism, to_sae))
    )
    assert_allclose(ours.select_dtypes(float), theirs.select_dtypes(float), rtol=0, atol=1e-6)


def test_rows_out_of_reach_are_left_out_of_the_worst():
    masked = suspension.link_loads(corner(), wheel_load=900, bump=[0, 900, 10], on_failure="mask")
    assert_allclose(
        masked.worst()["load"], suspension.link_loads(corner(), wheel_load=900, bump=[0, 10]).worst()["load"]
    )
    assert any("Travel limit" in note for note in masked.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "there is no load"),
        ({"wheel_load": -5}, "greater than zero"),
        ({"cases": {"kerb": [1, 2]}}, "the case 'kerb'"),
        ({"cases": {"kerb": {"left": [1, 2, 3]}}}, "unknown wheel 'left'"),
        ({"wheel_load": 1, "inboard": "brakes"}, "Did you mean 'braking'"),
        ({"wheel_load": 1, "held_by": "ram"}, "unknown part 'ram'"),
        ({"wheel_load": 1, "springs": 50}, "expected Springs"),
        ({"wheel_load": 1, "springs": Springs(rate=1, preload=0, arb_rate=1)}, "needs an axle"),
    ],
)
def test_bad_cases_are_refused(arguments, message):
    with pytest.raises(mbkin.InputError, match=message):
        suspension.link_loads(corner(), **arguments)


def test_what_is_missing_is_named():
    with pytest.raises(mbkin.InputError, match="--tyre-radius"):
        suspension.link_loads(suspension.corner("double_wishbone", POINTS), wheel_load=1)
    with pytest.raises(mbkin.InputError, match="give bump"):
        suspension.link_loads(corner(build=suspension.axle), wheel_load=1, roll=1)
    bare = suspension.corner("double_wishbone", c.without(POINTS, "damper"), **OPTIONS)
    assert "held up at its centre" in suspension.link_loads(bare, wheel_load=1).notes[0]
    with pytest.raises(mbkin.InputError, match="nowhere to put a spring"):
        suspension.wheel_rates(bare, Springs(rate=1, preload=0))
    with pytest.raises(mbkin.InputError, match="'free_length' or 'preload' or 'wheel_load'"):
        suspension.wheel_rates(corner(), Springs(rate=1))


@pytest.mark.parametrize(
    ("options", "words"), [({"cases": {"kerb": {}}}, "no force on any wheel"), ({"inboard": True}, "names cases")]
)
def test_a_case_or_inboard_that_names_nothing_is_refused(options, words):
    corner = suspension.corner(None, suspension.sample("double_wishbone"))
    with pytest.raises(mbkin.InputError, match=words):
        suspension.link_loads(corner, wheel_load=800, **options)
