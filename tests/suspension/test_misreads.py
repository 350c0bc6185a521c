"""Files that could be read with wrong numbers, each against the same geometry typed in cleanly."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c
from tests.suspension.files import BARE, BRU, DAMPED, PUSHED, assert_same_curves, csv, curves, renamed, yaml
from tests.suspension.test_reading import read, workbook

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [["point", "x", "y", "z"], *([name, *at] for name, at in BARE.items())]


@pytest.mark.parametrize(("units", "scale"), [("m", 0.001), ("mm", 1), ("in", 1 / 25.4)])
@pytest.mark.parametrize("axis", [(1, 0, 0), (-0.995, 0.06, 0.08)])
def test_a_rocker_axis_given_as_a_direction(tmp_path, units, scale, axis):
    points = c.scaled(PUSHED, scale)
    rocker = yaml({"pivot": points["rocker_pivot"], "axis": axis}, "  ")
    found = read(tmp_path, f"units: {units}\n{yaml(c.without(points, 'rocker'))}rocker:\n{rocker}", "car.yaml")
    clean = points | {"rocker_axis": points["rocker_pivot"] + 50 * scale * np.array(axis)}
    assert_same_curves(curves(found, damper_on="lca"), curves(clean, units=units, damper_on="lca"))
    assert "taken as a direction" in found.describe()


def test_a_rocker_axis_far_from_square_is_doubted():
    with pytest.warns(UserWarning, match="far from square"):
        suspension.corner(None, PUSHED | {"rocker_axis": PUSHED["rocker_pivot"] + (30, -50, 0)}, damper_on="lca")


@pytest.mark.parametrize(
    ("setting", "body"),
    [
        ("pushrod_attach: upright", "upright"),
        ("actuation: {mount: upright}", "upright"),
        ("actuation: {mount: lower_wishbone}", "lca"),
        ("actuation: {rod_to: upper}", "uca"),
        ("shock_location: upper", "uca"),
        ("Pushrod mounted on: Knuckle", "upright"),
    ],
)
def test_a_setting_says_what_carries_the_rod(tmp_path, setting, body):
    assert_same_curves(curves(read(tmp_path, f"{setting}\n{yaml(PUSHED)}", "car.yaml")), curves(PUSHED, damper_on=body))


def test_a_column_says_what_carries_the_rod(tmp_path):
    rows = (f"{n},{x},{y},{z},{'upright' if 'outer' in n else 'chassis'}\n" for n, (x, y, z) in PUSHED.items())
    found = read(tmp_path, "point,x,y,z,attached to\n" + "".join(rows))
    assert_same_curves(curves(found), curves(PUSHED, damper_on="upright"))


def test_a_guessed_carrier_gives_both_ratios():
    def length(bump, on_upright):
        body = c.upright(DAMPED, bump)
        end = body(DAMPED["damper_outer"]) if on_upright else c.on_arm(DAMPED, body, "lca", "damper_outer")
        return np.linalg.norm(end - DAMPED["damper_inner"])

    on_lca, on_upright = (-c.slope(lambda bump, on=on: length(bump, on), 0) for on in (False, True))
    with pytest.warns(
        UserWarning, match=f"lca, which is taken, motion_ratio is {on_lca:.3f}.*{on_upright:.3f} on the up"
    ):
        suspension.corner(None, DAMPED)


def seats(points, shares=(0.05, 0.65)):
    line = points["damper_outer"] - points["damper_inner"]
    return [np.round(points["damper_inner"] + share * line) for share in shares]


@pytest.mark.parametrize("points", [DAMPED, PUSHED])
def test_seats_on_the_dampers_line_ride_on_it(tmp_path, points):
    found = read(tmp_path, csv(points | dict(zip(("spring_upper", "spring_lower"), seats(points), strict=True))))
    table, clean = curves(found, damper_on="lca"), curves(points, damper_on="lca")
    assert_allclose(table.spring_ratio, clean.motion_ratio, rtol=1e-9)
    assert_allclose(table.spring_travel, clean.damper_travel, rtol=0, atol=1e-8)


def test_a_spring_on_the_damper_keeps_its_own_length():
    upper, lower = seats(DAMPED)
    corner = suspension.corner(None, DAMPED | {"spring_inner": upper, "spring_outer": lower}, damper_on="lca")
    length = np.linalg.norm(upper - lower)
    rates = suspension.wheel_rates(corner, suspension.Springs(rate=50, free_length=length + 30))
    assert_allclose(rates.wheel_force, 50 * 30 * corner.sweep().motion_ratio, rtol=1e-9)


@pytest.mark.parametrize(
    "tyre", ["{aspect_ratio: 0.55, section_width: 205, rim_diameter: 14}", "{size: 205/55R14}", "{radius: 290.55}"]
)
def test_two_points_on_the_axle_an_offset_and_a_tyre_size(tmp_path, tyre):
    spin, center = c.left_spin(-2, 0.3), BARE["wheel_center"]
    ends = {"axle_inboard": center - 70 * spin, "axle_outboard": center + 35 * spin}
    text = f"hardpoints:\n{yaml(c.without(BARE, 'wheel') | ends, '  ')}config:\n  wheel: {{offset: 35, tire: {tyre}}}"
    clean = curves(BARE, camber=-2, toe=0.3, tyre_radius=14 * 12.7 + 0.55 * 205)
    assert_same_curves(curves(read(tmp_path, text, "car.yaml")), clean)


def test_an_axle_with_no_offset_is_doubted():
    ends = {"axle_inboard": BARE["wheel_center"] - (0, 90, 3), "axle_outboard": BARE["wheel_center"]}
    with pytest.warns(UserWarning, match="no wheel offset.*hub's face"):
        assert_allclose(curves(c.without(BARE, "wheel") | ends).camber[1], -np.degrees(np.arctan2(3, 90)))


ARM_AND_LINKS = {"arm_pivot": (540, 310, 330), "upper_link_inner": (-130, 80, 440), "wheel_center": (0, 640, 295)}
ARM_AND_LINKS |= {"upper_link_outer": (-55, 550, 360), "lower_link_inner": (-135, 75, 345)}
ARM_AND_LINKS |= {"lower_link_outer": (-50, 555, 240)}
DRIVESHAFT = {"pivot_inboard": (0, 70, 410), "pivot_outboard": (0, 490, 295)}


@pytest.mark.parametrize("layout", [None, "trailing_arm_links"])
def test_a_driveshaft_is_no_arms_pivot(layout):
    names = "trailing_link_front,upper_camber_link_inboard,wheel_center,upper_camber_link_outboard"
    theirs = renamed(ARM_AND_LINKS, f"{names},lower_camber_link_inboard,lower_camber_link_outboard") | DRIVESHAFT
    found = suspension.corner(layout, theirs, tyre_radius=290).sweep(bump=[-20, 20])
    assert_same_curves(found, suspension.corner(None, ARM_AND_LINKS, tyre_radius=290).sweep(bump=[-20, 20]))


def test_a_name_is_offered_only_if_it_fits():
    with pytest.raises(mbkin.ModelError, match=r"lacks 'arm_pivot'\. Add it"):
        suspension.corner("trailing_arm_links", c.without(ARM_AND_LINKS, "arm") | DRIVESHAFT)
    with pytest.raises(mbkin.ModelError, match=r"lacks 'uca_outer' \(closest: 'P7'\)"):
        suspension.corner(None, c.without(BARE, "uca_o") | {"P7": BARE["uca_outer"], "P8": (0, 100, 400)})


def test_every_ignored_row_can_be_listed(tmp_path, mbkin_command):
    found = read(tmp_path, csv(BARE) + "".join(f"remark {n},,,\n" for n in range(30)))
    assert "Ignored 18 more rows. --list-ignored" in found.describe()
    assert "remark 29" in found.describe(every_row=True)
    assert "remark 29" in mbkin_command("hardpoints front.csv --list-ignored").out


@pytest.mark.parametrize("row", ["Design camber front,-1.5,,", "Wheel offset outer,25,,"])
def test_an_ignored_row_that_may_matter_is_warned_of(tmp_path, row):
    with pytest.warns(UserWarning, match=f"look like geometry or alignment.*{row[:12]}"):
        read(tmp_path, f"{csv(BARE)}{row}\n")


@pytest.mark.parametrize(
    "names",
    [
        "lower_front_inner,lower_rear_inner,lower_outer,upper_front_inner,upper_rear_inner,upper_outer,"
        "tie_rod_inner,tie_rod_outer,wheel_center",
        "LCA_F,LCA_R,LCA_O,UCA_F,UCA_R,UCA_O,TR_I,TR_O,WC",
        "LCAF,LCAR,LBJ,UCAF,UCAR,UBJ,TRI,TRO,WC",
        "LWB 1,LWB 2,LWB 3,UWB 3,UWB 1,UWB 2,Toe link 2,Toe link 1,Wheel",
        "lowerFore,lowerAft,lowerOutboard,upperFore,upperAft,upperOutboard,rackPickup,steeringArm,wheelCentre",
        [f"{name}_mm" for name in BARE],
    ],
)
def test_names_that_need_no_mapping(tmp_path, names):
    assert_same_curves(curves(read(tmp_path, csv(renamed(BARE, names))), axes="FLU"), curves(BARE))


def test_points_with_no_names_are_taken_with_a_warning():
    with pytest.warns(UserWarning, match="by where they lie, it takes.*B as lca_rear"):
        found = curves(renamed(BARE, "A,B,LBJ,C,D,UBJ,tie rack,tie hub,wheel centre"), axes="FLU")
    assert_same_curves(found, curves(BARE))


def test_numbered_pivots_cannot_show_the_axes():
    with pytest.warns(UserWarning, match="nothing shows that x points forward"):
        curves(renamed(BARE, "LCA1,LCA2,LBJ,UCA1,UCA2,UBJ,tie rack,tie hub,wheel centre"))


def test_two_assignments_are_refused():
    spare = {"lca_rear_1": BARE["lca_rear"], "lca_rear_2": BARE["lca_rear"] + (0, 0, 15)}
    with pytest.raises(mbkin.ModelError, match=r"fit in 2 ways.*lca_rear_.=lca_rear"):
        suspension.corner(None, c.without(BARE, "lca_rear") | spare)


MOVED = {name: at - (2500, 0, 0) for name, at in BARE.items()}
TABLES = {
    "a column of bodies": csv(BARE, "id,body,x,y,z", "{},chassis,{},{},{}") + "Q1,rocker,0,300,470\nQ2,rocker,0,2,5\n",
    "_L and _R on one side": csv(BARE | {"ARB_R": (0, 200, 450), "ARB_L": (0, 200, 350)}),
    "one design in the corner column": csv(BARE, "corner,point,x,y,z", "front_mk2,{},{},{},{}"),
    "a name in two columns": csv({n.replace("_", ","): p for n, p in BARE.items()}, "part,end,x,y,z"),
    "a side panel": csv(BARE, "point,x,y,z,,Mass,kg", "{},{},{},{},,part,12"),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_tables_with_more_than_points(tmp_path, text):
    assert_same_curves(curves(read(tmp_path, text)), curves(BARE))


def test_a_setting_named_like_a_point(tmp_path):
    with pytest.warns(UserWarning, match="'Damper lower mount' is '2' and not three numbers"):
        found = read(tmp_path, f"{csv(BARE)},,,\nDamper lower mount,2,,\n")
    assert_same_curves(curves(found), curves(BARE))


def test_a_side_panel_in_a_workbook(tmp_path):
    rows = [[*row, None, *[number, number + 1, "note"][: number % 4]] for number, row in enumerate(ROWS)]
    assert_same_curves(curves(suspension.read_hardpoints(workbook(tmp_path, {"Points": rows}))), curves(BARE))


@pytest.mark.parametrize("between", ["", ",,,\n", "point,x,y,z\n"])
@pytest.mark.parametrize("is_rear_first", [False, True])
def test_an_untitled_second_axle(tmp_path, between, is_rear_first):
    first, second = (MOVED, BARE) if is_rear_first else (BARE, MOVED)
    found = read(tmp_path, csv(first) + between + csv(second, ""))
    assert_same_curves(curves(found.select("front")), curves(BARE))
    assert_same_curves(curves(found.select("rear")), curves(MOVED, position="rear"))


LOWERED = BARE | {"uca_front": BARE["uca_front"] - (0, 0, 20)}
DESIGNS = {
    "front_mk2": csv(BARE, "corner,point,x,y,z", "front_mk1,{},{},{},{}") + csv(LOWERED, "", "front_mk2,{},{},{},{}"),
    "2": csv(BARE) + ",,,\n" + csv(LOWERED),
    "new": csv({n: [*BARE[n], *LOWERED[n]] for n in BARE}, ",old,,,new,,\npoint,x,y,z,x,y,z", ",".join(["{}"] * 7)),
}


@pytest.mark.parametrize("second", DESIGNS)
def test_several_designs(tmp_path, second):
    found = read(tmp_path, DESIGNS[second])
    with pytest.warns(UserWarning, match=f"several designs.*--corner.*'{second}'"):
        assert_same_curves(curves(found), curves(BARE))
    assert_same_curves(curves(found.select(second)), curves(LOWERED))


def test_one_message_has_every_option_as_a_command(tmp_path, mbkin_command):
    theirs = c.without(BARE, "uca_o") | {"P 7": BARE["uca_outer"], "P8": np.array([0, 100, 400])}
    (tmp_path / "my car.csv").write_text(csv(c.scaled(theirs, BRU / 25.4)))
    command = shlex.split(mbkin_command("suspension 'my car.csv' --bump 1 --out out.csv").error.splitlines()[-1])
    assert {"P 7=uca_outer", "BRU", "in"} <= set(command)
    assert mbkin_command(shlex.join(command[1:])).status == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert_allclose(table["camber"], suspension.corner(None, BARE).sweep(bump=25.4).camber[0], rtol=1e-7)


@pytest.mark.parametrize("toe", [0, -2])
def test_the_roll_centre_of_the_contacts_path(toe):
    """The carrier's material point does not feel the static toe, but the wheel's lowest point does."""

    def contact(bump, follows_material):
        body, spin, center = c.upright(BARE, bump), c.left_spin(0, toe), BARE["wheel_center"]
        return (
            body(c.lowest_point(center, spin))
            if follows_material
            else c.lowest_point(body(center), body.turn.apply(spin))
        )

    row = suspension.corner(None, BARE, toe=toe, tyre_radius=c.RADIUS).sweep().iloc[0]
    for name, follows_material in (("roll_center_height", True), ("contact_path_roll_center_height", False)):
        _, dy, dz = c.slope(lambda bump, follows=follows_material: contact(bump, follows), 0)
        assert_allclose(row[name], contact(0, True)[1] * dy / dz, rtol=1e-7)
