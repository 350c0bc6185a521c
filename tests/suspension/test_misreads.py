"""Files that could be read with wrong numbers, each against the same geometry typed in cleanly."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c
from tests.suspension.files import BARE, BRU, DAMPED, PUSHED, assert_same_curves, csv, curves, matlab, renamed, yaml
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


def _components(form):
    return "".join(form.format(n, axis, x) + "\n" for n, at in BARE.items() for axis, x in zip("xyz", at, strict=True))


_LEGS = {
    f"{a} {b}".replace("lca", "Lower").replace("uca", "Upper"): (f"{a}_{b}", f"{a}_outer")
    for a in ("lca", "uca")
    for b in ("front", "rear")
}
_LEGS |= {"Tie rod": ("tierod_inner", "tierod_outer")}
_PATCH = c.without(BARE, "wheel") | {"contact_patch": c.lowest_point(BARE["wheel_center"], c.left_spin(-2, 0))}
_ROW_EACH = csv({n: [*BARE[a], *BARE[b]] for n, (a, b) in _LEGS.items()}, "", ",".join(["{}"] * 7))
SHAPES = {
    "radians.csv": (csv(BARE) + f"Angle units,rad\nCamber,{np.radians(-2)}\n", {"camber": -2}),
    "radians.yaml": (f"units: {{length: mm, angle: rad}}\ncamber: {np.radians(-2)}\n{yaml(BARE)}", {"camber": -2}),
    "radians.m": (matlab(BARE) + "camber = -2*pi/180; toe = deg2rad(0.2);", {"camber": -2, "toe": 0.2}),
    "minutes.csv": (csv(BARE) + "Toe,6,min\nNegative camber,2\n", {"toe": 0.1, "camber": -2}),
    "out.csv": (csv(BARE) + "Static toe,0.5,deg,out\n", {"toe": -0.5}),
    "total.csv": (csv(BARE) + "Total toe (deg),0.5\n", {"toe": 0.25}),
    "radii.csv": (csv(BARE) + "Tyre radius,300\nLoaded radius,290\n", {"tyre_radius": 290}),
    "axle.yaml": (f"axle: rear\n{yaml(BARE)}", {"position": "rear"}),
    "rear_2027.csv": (csv(BARE), {"position": "rear"}),
    "columns.csv": (csv(BARE, "", "front,{},{},{},{}") + ",Parameter,Rear,Front\n,Camber,-1,-2\n", {"camber": -2}),
    "patch.csv": (csv(_PATCH) + "Tyre radius,290\nCamber,-2\n", {"camber": -2, "tyre_radius": 290}),
    "components.csv": (_components("{}_{},{},mm"), {}),
    "equations.txt": (_components('"{}_{}"= {}mm'), {}),
    "sideways.csv": ("\n".join(",".join(map(str, column)) for column in zip(*ROWS, strict=True)), {}),
    "script.py": ("import numpy as np\n" + csv(BARE, "", "{} = np.array([{}, {}, {}])  # mm"), {}),
    "component.m": (matlab(BARE | {"lca_rear": (-160, 305, 0)}, "a") + "a.lca_rear(3) = 168;", {}),
}


@pytest.mark.parametrize("name", SHAPES)
def test_other_shapes_and_spellings(tmp_path, name):
    assert_same_curves(curves(read(tmp_path, SHAPES[name][0], name)), curves(BARE, **SHAPES[name][1]))


def test_a_row_for_each_link(tmp_path):
    heads = "Link," + ",".join(f"{end} {axis}" for end in ("Inboard", "Outboard") for axis in "XYZ")
    found = read(tmp_path, f"{heads}\n{_ROW_EACH}Wheel centre,,,,2,745,288\n")
    assert_same_curves(curves(found)[["camber", "toe", "caster"]], curves(BARE)[["camber", "toe", "caster"]])


@pytest.mark.parametrize(
    ("name", "text", "words", "options"),
    [
        ("a.csv", csv(BARE | {"spindle": (2, 600, 288)}) + "Camber,-2\n", "the file states -2°", {"camber": -2}),
        ("a.m", matlab(BARE, "a") + "if false, a.lca_rear = [0 1 2]; end", "inside an if.*left as it was", {}),
        ("a.csv", csv(BARE, "point,x,y,z,New Z"), "column 'New Z' is not used", {}),
        ("a.m", matlab(BARE, "a") + "toe = 0.5; % positive out", "a remark says 'out'", {"toe": 0.5}),
    ],
    ids=["spindle", "branch", "column", "remark"],
)
def test_what_could_be_meant_otherwise_is_warned_of(tmp_path, name, text, words, options):
    with pytest.warns(UserWarning, match=words):
        assert_same_curves(curves(read(tmp_path, text, name)), curves(BARE, **options))


def test_a_corner_column_is_no_part_of_the_names(tmp_path):
    suspension.write_hardpoints(suspension.axle(None, BARE), tmp_path / "a.csv")
    assert "<-" not in suspension.read_hardpoints(tmp_path / "a.csv").describe()
