"""Valid cars in files that also hold stand-ins, remarks, other sheets and parts of parts."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c
from tests.suspension.test_reading import LOTUS, OPTIMUMK, POINTS, assert_points, lines, read, workbook

BARE = c.without(POINTS, "damper")
ROWS = [[name, *point] for name, point in POINTS.items()]


def assert_moves_as(corner, points=POINTS):
    body, row = c.upright(c.arrays(points), 20), corner.sweep(bump=20).iloc[0]
    center = body(np.array(points["wheel_center"]))
    assert_allclose(row[["wheel_center_x", "wheel_center_y", "wheel_center_z"]], center, rtol=0, atol=1e-7)
    assert_allclose(row.camber, -np.degrees(np.arcsin(body.turn.apply((0, 1, 0))[2])), rtol=0, atol=1e-7)
    return row


@pytest.mark.parametrize(
    "row", ["Wheel size,XXXX", "Wheel size,20.5x7-13", "Wheelbase,TBD", "Camber,-", "Drive bias,RWD", "CG height,0"]
)
def test_a_stand_in_for_a_setting_is_left_out(tmp_path, row):
    with pytest.warns(UserWarning, match="line 14.*is not used"):
        found = read(tmp_path, f",x,y,z\n{lines()},,,\n{row},,\n")
    assert found.settings == {}
    assert_moves_as(suspension.corner(None, found))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", ["Position,ride height", "Release,v3", "Tyre size (in),20x7", "Rim (in),", "Kim (M),"])
def test_a_remark_is_no_setting(tmp_path, row):
    found = read(tmp_path, f",x,y,z\n{lines()},,,\n{row},,\n")
    assert found.units is None
    assert_moves_as(suspension.corner(None, found, damper_on="lca"))


@pytest.mark.parametrize("title", ["Car 12 (in)", "Hardpoints (in),rev B", "Name,(in)", 'Units,"in, deg"'])
def test_a_title_states_the_unit(tmp_path, title):
    assert read(tmp_path, f"{title}\n{lines()}").units == "in"


@pytest.mark.parametrize(
    ("row", "words"), [("Camber,-1.5o", "not a number"), ("Toe (in),0.125", "toe cannot be given in in")]
)
def test_a_doubtful_angle_is_refused(tmp_path, row, words):
    with pytest.raises(mbkin.ModelError, match=words):
        suspension.corner(None, read(tmp_path, f"{lines()}{row}\n"))


@pytest.mark.parametrize(("row", "toe"), [("Toe in,0.2", 0.2), ("Toe-in (deg),0.2", 0.2), ("Toe out,0.2", -0.2)])
def test_toe_in_and_out(tmp_path, row, toe):
    assert_allclose(suspension.corner(None, read(tmp_path, f"{lines()}{row}\n")).sweep().toe, toe)


def test_axes_in_words(tmp_path):
    assert read(tmp_path, f'Axes,"X rearward, Y to the right, Z up"\n{lines()}').axes == "BRU"
    with pytest.raises(mbkin.ModelError, match="three letters"):
        read(tmp_path, f'Axes,"-x forward, y right, z up"\n{lines()}')


def test_a_rim_in_inches_does_not_stop_a_file_in_millimetres(tmp_path):
    with pytest.warns(UserWarning, match="wheel size 13 is no tyre's diameter in mm"):
        corner = suspension.corner(None, read(tmp_path, f"{lines()}Wheel size,13\n"))
    assert np.isnan(assert_moves_as(corner).scrub_radius)


def test_other_sheets_do_not_speak_for_the_car(tmp_path):
    sheets = {"Tyres (in)": [["Sizes (in)"]], "Points": ROWS, "Results": [["bump", "camber", "toe"], ["toe", 1, 2, 3]]}
    sheets |= {"Targets": [["Camber", -3]], "Setup": [["Toe", 0.2]]}
    with pytest.warns(UserWarning, match="'Targets'.*not read.*'Camber'"):
        found = suspension.read_hardpoints(workbook(tmp_path, sheets))
    assert (found.units, found.settings) == (None, {"toe": 0.2})
    assert "Ignored sheet 'Results'" in found.describe()


@pytest.mark.parametrize(
    "extra",
    [
        {"PUSHROD_OUT": (9, 650, 160), "PUSHROD_IN": (9, 300, 550)},
        {"PUSHROD_OUT": (9, 650, 160), "PUSHROD_IN": (9, 300, 550), "damper_inner": (9, 30, 600)}
        | {"damper_outer": (9, 240, 600), "spring_inner": (9, 30, 600), "spring_outer": (9, 240, 600)},
        {"SHOCK_UPPER": (20, 400, 610)},
        {"hpl_top_mount": (20, 400, 610)},
    ],
)
def test_part_of_an_attachment_is_left_off(extra):
    with pytest.warns(UserWarning, match="cannot be used without"):
        row = assert_moves_as(suspension.corner("double_wishbone", BARE | extra))
    assert np.isnan(row.motion_ratio)
    assert np.isnan(row.get("spring_ratio", np.nan))


def test_an_axle_with_a_whole_damper_on_one_side_only():
    right = c.scaled(BARE | {"shock_upper": POINTS["damper_inner"]}, (1, -1, 1))
    both = {f"hpl_{name}": at for name, at in POINTS.items()} | {f"hpr_{name}": at for name, at in right.items()}
    with pytest.warns(UserWarning, match="cannot be used without"):
        row = suspension.axle(None, both).sweep(bump=20).iloc[0]
    assert np.isnan(row[["motion_ratio_left", "motion_ratio_right"]].tolist()).tolist() == [False, True]


@pytest.mark.parametrize("names", [["spindle"], ["contact_patch"], ["spring_inner", "spring_outer"]])
def test_zeros_in_a_template_are_no_points(names):
    with pytest.warns(UserWarning, match="not filled in"):
        corner = suspension.corner(None, POINTS | dict.fromkeys(names, (0, 0, 0)))
    assert np.isnan(assert_moves_as(corner).contact_z)


@pytest.mark.filterwarnings("error")
def test_a_spindle_point_may_be_the_origin():
    points = {name: at - POINTS["wheel_center"] * (1, 0, 1) for name, at in POINTS.items()}
    assert_moves_as(suspension.corner(None, points | {"spindle": (0, 0, 0)}, damper_on="lca"), points)


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        ({"spindle": POINTS["wheel_center"] - (0, 100, 100 * np.tan(np.radians(20)))}, {}, "gives -20° of camber"),
        ({}, {"wheelbase": 2.6}, "wheelbase of 2.6 mm"),
        ({}, {"cg_height": 20}, "cg_height of 20 mm"),
    ],
)
def test_figures_that_fit_no_car_are_doubted(extra, options, words):
    with pytest.warns(UserWarning, match=words):
        suspension.corner(None, POINTS | extra, **options)


@pytest.mark.filterwarnings("error")
def test_a_wishbone_may_have_a_leg_along_the_car():
    points = POINTS | {"uca_front": (420, 660, 425), "uca_rear": (-40, 372, 385)}
    assert_moves_as(suspension.corner(None, points, damper_on="lca"), points)


@pytest.mark.filterwarnings("error")
def test_a_multi_link_may_have_a_leading_link():
    names = {"lca_front": "lateral_link_inner", "lca_rear": "trailing_link_inner", "lca_outer": "lateral_link_outer"}
    points = {names.get(name, name): at for name, at in BARE.items()} | {"trailing_link_outer": BARE["lca_outer"]}
    assert_moves_as(suspension.corner("multi_link", points))


def test_swapped_pivots_suggest_no_far_fetched_axes():
    with pytest.raises(mbkin.InputError, match=r"lca_front is behind lca_rear\. No axes fit"):
        suspension.corner(None, BARE | {"lca_front": BARE["lca_rear"], "lca_rear": BARE["lca_front"]})


def test_a_strut_that_is_called_a_damper():
    points = c.without(BARE, "uca") | {"Shock upper": (-30, 560, 800), "Shock lower": (0, 630, 400)}
    with pytest.warns(UserWarning, match="taken as the strut's"):
        corner = suspension.corner("macpherson", points)
    x, _, z = points["Shock upper"] - points["lca_outer"]
    assert_allclose(corner.sweep().caster, np.degrees(np.arctan2(-x, z)))
    assert "Not used" not in " ".join(corner.notes)


@pytest.mark.parametrize(
    "text",
    [
        lines(".front.ground.hpl_{},{},{},{}"),
        lines("(1) Point 3: {},{},{},{}", LOTUS),
        lines("{1} {2} {3}  POINT   (  3 ) = {0}", LOTUS),
    ],
)
def test_what_programs_put_around_a_name(tmp_path, text):
    assert_points(read(tmp_path, text))


def test_names_over_two_levels(tmp_path):
    nested = {"tire": {"radius": 290, "width": 200}}
    for name, point in POINTS.items():
        part, end = name.split("_")
        nested.setdefault(part, {})[end] = point.tolist()
    found = read(tmp_path, json.dumps({"rear": nested}), "car.json")
    assert_points(found)
    assert (found.settings, str(found.first)) == ({"tyre_radius": 290}, "rear")


def test_a_plain_mapping_takes_points_by_axis():
    assert_moves_as(suspension.corner(None, {name: dict(zip("xyz", at, strict=True)) for name, at in POINTS.items()}))


@pytest.mark.parametrize(
    ("axes", "turn"),
    [
        ("FRD", np.diag([1, -1, -1])),
        ("BRU", np.diag([-1, -1, 1])),
        ("RFU", np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])),
    ],
)
def test_an_optimumkinematics_wheel_in_axes_that_only_the_option_names(tmp_path, axes, turn):
    rows = [[None, theirs, *turn @ BARE[ours]] for theirs, ours in OPTIMUMK.items() if ours in BARE]
    wheel = {"Half Track": 750, "Static Camber": -3, "Static Toe": 1, "Tire Diameter": 580}
    rows += [["Wheels"], *([None, name, value] for name, value in wheel.items())]
    found = suspension.read_hardpoints(workbook(tmp_path, {"Front Suspension": rows}))
    row = suspension.corner(None, found, axes=axes).sweep().iloc[0]
    assert_allclose(row[["contact_x", "contact_y", "contact_z", "toe"]], (0, 750, 0, -1), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("z,y,x,\n" + lines("{3},{2},{1},{0}") + ",,-1.5,camber\n", None),
        ("y_in,z_in,x_in\n" + lines("{0},{2},{3},{1}") + "camber,-1.5\n", "in"),
        ("   Y   X   Z\n" + lines("{0}  {2}  {1}  {3}") + "camber -1.5\n", None),
    ],
)
def test_a_header_that_leaves_out_the_names_still_orders_the_columns(tmp_path, text, units):
    found = read(tmp_path, text)
    assert_points(found)
    assert (found.units, found.settings) == (units, {"camber": -1.5})
