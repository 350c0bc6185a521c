"""A whole car's set-up and loads, against the handbook's formulas and the balance of the car and of its uprights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mbkin
from mbkin import suspension
from mbkin.suspension import Acceleration, Bar, Car, Springs, WheelLoad
from tests.suspension import corners as c
from tests.suspension.test_loads import OPTIONS, POINTS, RODS, corner, free_body
from tests.suspension.test_solid_axle_forces import SPLAYED

G, WHEELS = 9.80665, ("fl", "fr", "rl", "rr")
BAR = {"arb_pivot": (-250, 400, 90), "arb_arm_end": (-60, 470, 90), "arb_link_outer": (-60, 490, 158)}
FIGURES = {"wheelbase": 2500, "cg_height": 480, "brake_bias": 0.65, "drive_bias": 0}
SPRINGS = {"front": Springs(rate=45, arb_rate=20000), "rear": Springs(rate=55, arb_rate=6000)}
CAR = Car(mass=1000, front_weight=0.45, unsprung_mass=(30, 35), tyre_rate=(200, 220), **SPRINGS)


def wishbones(scale=1.0, **options):
    axle = suspension.axle(None, c.scaled(POINTS | BAR, scale), damper_on="upright", arb_on="lca", **OPTIONS | options)
    return suspension.vehicle(axle, axle, **FIGURES | {"wheelbase": 2500 * scale, "cg_height": 480 * scale})


@pytest.fixture(scope="module")
def vehicle():
    return wishbones()


@pytest.fixture(scope="module")
def sheet(vehicle):
    return suspension.setup_sheet(vehicle, CAR)


def tyre_loads(loads, case):
    return np.array([loads.forces[case][wheel][0, 2] for wheel in WHEELS])


def test_the_car_sits_as_drawn_on_its_corner_weights(vehicle):
    sheet = suspension.setup_sheet(vehicle, CAR.model_copy(update={"left_weight": 0.52}))
    expected = 1000 * G * np.array([0.45 * 0.52, 0.45 * 0.48, 0.55 * 0.52, 0.55 * 0.48])
    assert_allclose([sheet[f"corner_weight_{wheel}"] for wheel in WHEELS], expected, rtol=1e-9)
    assert_allclose([sheet["ride_height_change_front"], sheet["wheel_travel_rr"]], 0, rtol=0, atol=1e-7)
    assert sheet["cross_weight"] == pytest.approx(100 * expected[1:3].sum() / expected.sum())


def _spring_and_rise(bump):
    """The damper's length, and the wheel centre's and the tyre's heights."""
    body = c.upright(POINTS, bump)
    contact = c.lowest_point(body(POINTS["wheel_center"]), body.turn.apply(c.left_spin(-2, 0.2)))
    return np.array([np.linalg.norm(body(POINTS["damper_outer"]) - POINTS["damper_inner"]), contact[2]])


def test_ride_rate_and_frequency(sheet):
    load, (length, _) = (225 - 30) * G, _spring_and_rise(0)

    def force(bump):
        (spring, rise), now = c.slope(_spring_and_rise, bump), _spring_and_rise(bump)[0]
        return -(preload + 45 * (length - now)) * spring / rise

    preload = -load / np.divide(*c.slope(_spring_and_rise, 0))
    wheel_rate = c.slope(force, 0, 0.5) / c.slope(_spring_and_rise, 0)[1]
    ride_rate = 1 / (1 / wheel_rate + 1 / 200)
    assert_allclose([sheet["wheel_rate_front"], sheet["ride_rate_front"]], [wheel_rate, ride_rate], rtol=1e-6)
    assert sheet["ride_frequency_front"] == pytest.approx(np.sqrt(1000 * ride_rate / 195) / (2 * np.pi))
    assert sheet["wheel_hop_frequency_front"] == pytest.approx(np.sqrt(1000 * (wheel_rate + 200) / 30) / (2 * np.pi))


def test_a_spring_that_is_too_short_lowers_the_car(vehicle):
    def excess(bump):
        return -45 * (520 - _spring_and_rise(bump)[0]) * np.divide(*c.slope(_spring_and_rise, bump)) - 250 * G

    short, bump = Springs(rate=45, free_length=520), brentq(excess, -40, 40)
    sheet = suspension.setup_sheet(vehicle, Car(mass=1000, front_weight=0.5, front=short, rear=short))
    drop = _spring_and_rise(0)[1] - _spring_and_rise(bump)[1]
    pairs = (("wheel_travel_fl", "wheel_travel_rr"), ("ride_height_change_front", "ride_height_change_rear"))
    assert_allclose([(sheet[a] + sheet[b]) / 2 for a, b in pairs], [bump, drop], rtol=1e-6)


def test_the_handbooks_roll_gradient_and_load_transfer_hold_on_rigid_tyres():
    axle = suspension.axle(None, SPLAYED, tyre_radius=430)
    truck = Car(mass=2000, front_weight=0.5, cg_height=1000, front=Springs(rate=40), rear=Springs(rate=40))
    sheet = suspension.setup_sheet(suspension.vehicle(axle, axle, wheelbase=2700), truck)
    weight, height = 2000 * G, sheet["roll_center_height_front"]
    arm, stiffness = weight * (1000 - height), np.degrees(2 * sheet["roll_stiffness_front"])
    roll = arm / (stiffness - arm)
    assert sheet["roll_gradient"] == pytest.approx(np.degrees(roll), rel=1e-6)
    assert sheet["geometric_transfer_rear"] == pytest.approx(weight / 2 * height / 1640)
    assert sheet["elastic_transfer_rear"] == pytest.approx(stiffness / 2 * roll / 1640)


def test_the_parts_of_the_load_transfer():
    sheet = suspension.setup_sheet(wishbones(toe=0.0), CAR)  # the handbook has the side force along y
    contact = c.lowest_point(POINTS["wheel_center"], c.left_spin(-2, 0.0))
    track, sprung = 2 * contact[1], (450 - 60) * G
    assert sheet["unsprung_transfer_front"] == pytest.approx(60 * G * (288 - contact[2]) / track)
    assert sheet["geometric_transfer_front"] == pytest.approx(sprung * sheet["roll_center_height_front"] / track, 1e-3)
    parts = (sheet[f"{kind}_transfer_front"] for kind in ("elastic", "geometric", "unsprung"))
    assert sum(parts) == pytest.approx(sheet["transfer_front"])


def test_the_pitch_gradient_follows_the_antis(vehicle, sheet):
    antis, moved = vehicle.sweep().iloc[0], 1000 * G * 480 / 2500 / 2
    shares = (1 - antis.anti_dive_front / 100, 1 - antis.anti_lift_rear / 100)
    rates = (sheet["wheel_rate_front"], sheet["wheel_rate_rear"])
    rigid = Car(mass=1000, front_weight=0.45, **SPRINGS)
    expected = np.degrees(sum(moved * share / rate for share, rate in zip(shares, rates, strict=True)) / 2500)
    # The handbook leaves out the shift of the CG as the car pitches.
    assert suspension.setup_sheet(vehicle, rigid)["pitch_gradient_braking"] == pytest.approx(expected, rel=0.03)


def test_the_gradients_are_the_slopes_of_the_true_poses(vehicle, sheet):
    cases = {"a": Acceleration(left=1e-3), "b": Acceleration(left=-1e-3), "c": Acceleration(ahead=-1e-5)}
    loads = suspension.link_loads(vehicle, car=CAR, grip=0.01, cases=cases)
    change = (tyre_loads(loads, "a") - tyre_loads(loads, "b")) / 2e-3
    assert_allclose(change[1::2], [sheet["transfer_front"], sheet["transfer_rear"]], rtol=1e-5)
    braking = (tyre_loads(loads, "c") - tyre_loads(loads, "static"))[:2].sum() / 1e-5
    assert braking == pytest.approx(sheet["longitudinal_transfer"], rel=1e-3)


@pytest.fixture(scope="module")
def loads(vehicle):
    kerb = Acceleration(left=0.5, rack=10, wheels={"fr": WheelLoad(at_center=(-3000, 0, 0), aligning_torque=5e4)})
    return suspension.link_loads(vehicle, car=CAR, grip=1.1, cases={"kerb": kerb})


@pytest.mark.parametrize("case", ["static", "braking", "cornering_left", "braking_cornering_right", "traction"])
def test_the_pickups_balance_the_sprung_mass(loads, case):
    """The links' forces on the chassis add up to the weight and inertia of the sprung mass, in size."""
    held, sprung = loads.cases[case], (1000 - 130) * G
    total = sum(held.pickup(name)[0] for name in held.pickups if name.startswith("chassis."))
    ahead = sum(force[0, 0] for force in loads.forces[case].values()) / (1000 * G)
    level = {"static": 0, "traction": ahead}.get(case, 1.1)
    assert np.linalg.norm(total) == pytest.approx(sprung * np.hypot(1, level), rel=2e-3 if case == "traction" else 1e-7)


def test_cornering_rolls_the_car_and_twists_its_bar(loads, sheet):
    held = loads.cases["cornering_left"]
    travel = held.result.inputs["bump_fr"][0] - held.result.inputs["bump_fl"][0]
    tyres = np.diff(tyre_loads(loads, "cornering_left")[:2])[0] / 200
    assert np.degrees((travel + tyres) / 1510) == pytest.approx(1.1 * sheet["roll_gradient"], rel=0.05)
    twist = held.result.measure("arb_turn_fl") - held.result.measure("arb_turn_fr")
    assert abs(twist[0]) > 5
    assert_allclose(held.torque("anti_roll_bar_front"), 20000 * twist)
    assert_allclose(tyre_loads(loads, "bump"), 3 * tyre_loads(loads, "static"))


def test_an_aligning_torque_and_a_force_at_the_hub():
    pushed = suspension.link_loads(corner(), cases={"a": WheelLoad(at_center=(-900, 0, 500), aligning_torque=4e4)})
    spin = c.left_spin(-2, 0.2)
    heading, lines = c.normalised(np.cross(spin, (0, 0, 1))), free_body(0, 0, [0, 0, 1])[1]
    ends = [POINTS[outer] - POINTS["wheel_center"] for _, outer in (*c.LINKS, ("", "damper_outer"))]
    expected = np.linalg.solve(
        np.hstack([lines, np.cross(ends, lines)]).T, -np.array([*(-900 * heading + (0, 0, 500)), 0, 0, 4e4])
    )
    assert_allclose([pushed.to_dataframe()[f"{rod}.axial [N]"][0] for rod in RODS], expected, rtol=1e-8)
    assert pushed.case_table()["aligning torque [N mm]"].tolist() == [4e4]


def test_an_axles_cornering_case_rolls_it_on_its_springs():
    axle = suspension.axle(None, POINTS | BAR, damper_on="upright", arb_on="lca", **OPTIONS)
    springs = Springs(rate=45, wheel_load=2000, arb_rate=20000)
    found = suspension.link_loads(axle, wheel_load=2000, springs=springs, bump=0)
    held = found.cases["cornering_left"]
    travel = held.result.inputs["bump_right"][0]
    assert held.result.inputs["bump_left"] == -travel
    # At that roll, the springs and the bar alone carry the difference between the two tyres.
    assert abs(held.effort("damper_length_right") - held.effort("damper_length_left")) < 0.1 * 4000
    assert f"rises {travel:.3g} mm" in " ".join(found.notes)


def test_a_wheel_lifts_only_if_its_tyre_can_let_it(vehicle):
    stiff = CAR.model_copy(update={"front": Springs(rate=45, arb_rate=4e5)})
    found = suspension.link_loads(vehicle, car=stiff, grip=0.01, cases={"turn": Acceleration(left=1.15)})
    assert tyre_loads(found, "turn")[0] == 0
    assert tyre_loads(found, "turn").sum() == pytest.approx(1000 * G)
    with pytest.raises(mbkin.InputError, match="'fl' lifts in 'cornering_left'"):
        suspension.link_loads(vehicle, car=stiff.model_copy(update={"tyre_rate": None}), grip=1.15)


def test_springs_and_bars_are_chosen_for_the_figures_wanted(vehicle, sheet):
    wanted = {name: sheet[name] for name in ("roll_gradient", "front_transfer_share")}
    frequencies = [sheet[f"ride_frequency_{axle}"] for axle in ("front", "rear")]
    chosen = suspension.choose_springs(
        vehicle, CAR.model_copy(update={"front": None, "rear": None}), frequencies=frequencies, **wanted
    )
    found = [chosen.front.rate, chosen.rear.rate, chosen.front.arb_rate, chosen.rear.arb_rate]
    assert_allclose(found, [45, 55, 20000, 6000], rtol=1e-6)


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ({"frequencies": 9}, "front tyres alone give 5.1 Hz"),
        ({"roll_gradient": 9, "front_transfer_share": 50}, "would need a negative rate. With none, the car rolls"),
        ({"roll_gradient": 2}, "ask for both, or give one bar's arb_rate"),
        ({"roll_gradient": 2, "front_transfer_share": 0.5}, "percentage"),
    ],
)
def test_what_no_spring_can_give_is_explained(vehicle, wanted, words):
    with pytest.raises(mbkin.InputError, match=words):
        suspension.choose_springs(vehicle, CAR, **wanted)


def test_the_same_car_in_inches_and_pounds(sheet):
    lbf, inch, pound = 4.4482216152605, 25.4, 0.45359237
    springs = {
        axle: Springs(rate=own.rate * inch / lbf, arb_rate=own.arb_rate / inch / lbf) for axle, own in SPRINGS.items()
    }
    masses = {"mass": 1000 / pound, "unsprung_mass": (30 / pound, 35 / pound)}
    car = Car(front_weight=0.45, tyre_rate=(200 * inch / lbf, 220 * inch / lbf), **masses, **springs)
    found = suspension.setup_sheet(wishbones(1 / inch, units="in", force_unit="lbf", tyre_radius=c.RADIUS / inch), car)
    for name, factor in (("roll_gradient", 1), ("ride_frequency_rear", 1), ("corner_weight_fl", lbf)):
        assert found[name] * factor == pytest.approx(sheet[name], rel=1e-8)
    assert {"lbf", "lbf/in", "lbf in/deg"} <= {unit for table in found.tables().values() for unit in table.unit}


def test_a_bars_rate_from_its_dimensions():
    torsion = 79300 * np.pi * (20**4 - 14**4) / 32 / 800
    bending = 3 * 79300 * 2.6 * np.pi * (20**4 - 14**4) / 64 / 200
    assert Bar(diameter=20, bore=14, length=800).rate(mbkin.Units()) == pytest.approx(np.radians(torsion))
    with_arms = Bar(diameter=20, bore=14, length=800, arm_length=200).rate(mbkin.Units())
    assert with_arms == pytest.approx(np.radians(1 / (1 / torsion + 2 / bending)))


def test_a_car_is_saved_and_read(tmp_path):
    car = CAR.model_copy(
        update={"rear": Springs(rate=5, arb_rate=Bar(diameter=9, length=500)), "cases": {"a b": {"left": 1}}}
    )
    car.save(tmp_path / "car.yaml")
    assert Car.load(tmp_path / "car.yaml") == car


def test_at_the_limit_every_tyre_brakes_by_its_grip(loads):
    for wheel in WHEELS:
        along, across, up = loads.forces["braking"][wheel][0, :3]
        assert np.hypot(along, across) == pytest.approx(1.1 * up, rel=1e-3)


def test_a_steered_tyre_that_rolls_freely_has_no_force_along_it(vehicle):
    found = suspension.link_loads(vehicle, car=CAR, grip=0.01, cases={"turn": Acceleration(left=0.8, rack=-30)})
    along, across, _ = found.forces["turn"]["fr"][0, :3]
    assert abs(along) < 1e-9 * across


def test_a_separate_damper_takes_a_sudden_bump():
    seats = {f"spring_{end}": np.add(POINTS[f"damper_{end}"], (60, 0, 0)) for end in ("inner", "outer")}
    axle = suspension.axle(
        None, POINTS | BAR | seats, damper_on="upright", spring_on="upright", arb_on="lca", **OPTIONS
    )
    cases = suspension.link_loads(suspension.vehicle(axle, axle, **FIGURES), car=CAR, grip=0.01).cases
    assert abs(cases["static"].effort("damper_length_fl")[0]) < 1e-4
    assert abs(cases["bump"].effort("damper_length_fl")[0]) > abs(cases["static"].axial("spring_fl")[0]) > 1000


def test_bars_that_are_twisted_at_rest_are_chosen_exactly(vehicle):
    free = np.linalg.norm(POINTS["damper_inner"] - POINTS["damper_outer"]) + 50
    springs = {axle: Springs(rate=50, free_length=free) for axle in ("front", "rear")}
    car = CAR.model_copy(update={"left_weight": 0.56, **springs})
    sheet = suspension.setup_sheet(
        vehicle, suspension.choose_springs(vehicle, car, roll_gradient=2, front_transfer_share=55)
    )
    assert [sheet["roll_gradient"], sheet["front_transfer_share"]] == pytest.approx([2, 55], rel=1e-7)


def test_a_doubtful_car_is_not_taken_in_silence(vehicle):
    with pytest.warns(UserWarning, match=r"cg_height of 0\.48 mm"):
        suspension.setup_sheet(vehicle, CAR.model_copy(update={"cg_height": 0.48}))
    raised = vehicle.redrawn({"wheel_center_front.z": POINTS["wheel_center"][2] + 20})
    assert "front tyres stand 20 mm above" in " ".join(suspension.setup_sheet(raised, CAR).notes)


def test_the_two_sides_are_made_with_independent_errors():
    axle = suspension.axle(None, suspension.sample("double_wishbone")).mechanism
    bare, both = ({f"chassis.lca_front{side}.z": 1 for side in sides} for sides in ([""], ["_left", "_right"]))
    found = [mbkin.tolerance(axle, tolerances=own, of="roll_center_y", samples=0).rss for own in (bare, both)]
    assert found[0] == found[1] > 1


def test_bounds_in_other_axes_get_a_warning():
    turned = {name: at * (-1, -1, 1) for name, at in POINTS.items()}
    design = suspension.corner(None, turned, damper_on="upright", **OPTIONS | {"axes": "BRU"})
    with pytest.warns(UserWarning, match="read in ISO axes"):
        mbkin.optimize(
            design, targets={"c": mbkin.Target(output="caster", low=5, high=6)}, bounds={"lca_outer.x": (-90, 90)}
        )


def test_packaging_takes_each_axles_tyres_and_a_trailing_arms_pivots(vehicle):
    sizes = {"heave": (-1, 1), "rim_diameter": 380, "bolts": {"tierod_outer": "z"}}
    tables = [suspension.packaging(vehicle, tyre_width=width, **sizes).clearances for width in ((205, 245), 205, 245)]
    for side, same in (("fl", 1), ("rl", 2)):
        mixed, wanted = (own[own["to"] == f"tyre_{side}"].to_numpy() for own in (tables[0], tables[same]))
        assert mixed.tolist() == wanted.tolist() != []
    points = {"arm_pivot_outer": (280, 720, 310), "arm_pivot_inner": (280, 380, 310), "wheel_center": (0, 720, 310)}
    arm = suspension.corner("trailing_arm", points, tyre_radius=310, units="mm", axes="FLU")
    found = suspension.packaging(arm, bump=(-50, 50), tyre_width=205, rim_diameter=380, tyre_diameter=640)
    assert found.clearances.iloc[0, :3].tolist() == ["arm_pivot_outer", "tyre", pytest.approx(-40)]
    for bad in ({"bolts": ["x"]}, {"link_diameter": {0: 5}}):
        with pytest.raises(mbkin.InputError):
            suspension.packaging(arm, bump=(-50, 50), **bad)
