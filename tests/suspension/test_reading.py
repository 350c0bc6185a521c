"""Hardpoint files as users bring them. The fixtures look like each program's, with numbers of our own."""

import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from mbkin.io import workbooks
from mbkin.suspension.layouts.catalogue import POINT_NAMES
from mbkin.suspension.recognition.roles import recognise
from tests.suspension import corners as c

POINTS = {name: point + 0.25 for name, point in c.arrays(c.WISHBONE).items()}
TEAM = [
    *("LCA_IN_FRONT", "LCA_IN_REAR", "LCA_OUT", "UCA_IN_FRONT", "UCA_IN_REAR", "UCA_OUT"),
    *("TIE_ROD_IN", "TIE_ROD_OUT", "WHEEL_CENTER", "SHOCK_IN", "SHOCK_OUT"),
]
LOTUS = [
    *(
        f"{arm} wishbone {end}"
        for arm in ("Lower", "Upper")
        for end in ("front pivot", "rear pivot", "outer ball joint")
    ),
    *("Inner track rod ball joint", "Outer track rod ball joint", "Wheel centre point"),
    *("Damper body end", "Damper wishbone end"),
]


def lines(form="{},{},{},{}", names=POINTS, points=POINTS):
    return "".join(form.format(name, *point) + "\n" for name, point in zip(names, points.values(), strict=True))


def read(tmp_path, text, name="front.csv", saved_as="utf-8", **options):
    (tmp_path / name).write_bytes(text.encode(saved_as))
    return suspension.read_hardpoints(tmp_path / name, **options)


def workbook(tmp_path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "car.xlsx")
    return tmp_path / "car.xlsx"


def assert_points(found, expected=POINTS):
    assert set(found) & POINT_NAMES == set(expected)
    assert_allclose([found[name] for name in expected], list(expected.values()), rtol=1e-12, atol=1e-12)


TEXTS = {
    "no header": (lines(), None),
    "team names": (",x,y,z\n" + lines(names=TEAM) + "CG,1,2,3\n\nWheel size,23,,\nDriver,Kim,,\n", None),
    "titles": ("Car 12 (in progress)\nx forward, y left, z up\n\nPoint,X [mm],Y [mm],Z [mm]\n,,,\n" + lines(), "mm"),
    "decimal commas": ("sep=;\nPunkt;x;y;z\n" + lines("{};{};{};{}").replace(".", ","), None),
    "tabs": ("name\tx in mm\ty in mm\tz in mm\r\n" + lines("{}\t{}\t{}\t{}\r").upper(), "mm"),
    "spaces": ("# units: cm\n" + lines("{}   {}  {}  {}", LOTUS), "cm"),
    "column order": ("no,z,name,x,y,note\n" + lines("7,{3},{0},{1},{2},checked"), None),
    "quoted": ("p,x,y,z\n,(in),(in),(in)\n" + lines('"{}"," {} ","{}","{}"').replace("-", "−"), "in"),
    "lotus names": (lines(names=LOTUS), None),
    "adams names": ("hardpoint,loc_x,loc_y,loc_z\n" + lines("hpl_{},{},{},{}"), None),
    "lotus listing": (" X Y Z\n (mm) (mm) (mm)\n" + lines(" {1} {2} {3}  POINT\xa0( 3 ) = {0}", LOTUS), "mm"),
}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_files(tmp_path, kind, encoding):
    text, units = TEXTS[kind]
    found = read(tmp_path, text, saved_as=encoding)
    assert_points(found)
    assert found.units == units


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", "units: mm\naxes: flu\ntyre_radius: 290\n" + lines("{}: [{}, {}, {}]")),
        (
            "a.yml",
            "units: {length: mm}\naxes: FLU\nTire radius: 290\npoints:\n" + lines("  {}: {{x: {}, y: {}, z: {}}}"),
        ),
        (
            "a.json",
            json.dumps({"units": "mm", "axes": "FLU", "tyre_radius": 290} | {n: [*p] for n, p in POINTS.items()}),
        ),
    ],
)
def test_yaml_and_json(tmp_path, name, text):
    found = read(tmp_path, text, name)
    assert_points(found)
    assert (found.units, found.axes, found.settings) == ("mm", "FLU", {"tyre_radius": 290})


def test_each_of_our_names_is_itself():
    assert {name: recognise(name.upper())[0] for name in POINT_NAMES} == {name: name for name in POINT_NAMES}


def test_a_workbook_with_numbers_as_text(tmp_path):
    rows = [[None, name, str(x).replace(".", ","), y, f" {z} "] for name, (x, y, z) in POINTS.items()]
    path = workbook(tmp_path, {"Notes": [["ask Sam"]], "Data": [["Hardpoints"], [], [None, None, *"XYZ"], *rows]})
    assert_points(suspension.read_hardpoints(path))


def test_four_corners_in_one_table(tmp_path):
    corners = {"FL": (0, 1), "FR": (0, -1.01), "RL": (-2500, 0.98), "RR": (-2500, -0.97)}
    given = {end: {name: at * (1, y, 1) + (x, 0, 0) for name, at in POINTS.items()} for end, (x, y) in corners.items()}
    text = "corner,point,x_mm,y_mm,z_mm\n" + "".join(lines(end + ",{},{},{},{}", TEAM, p) for end, p in given.items())
    found = read(tmp_path, text)
    for end, points in given.items():
        assert_points(found.select(end), points)
    with pytest.warns(UserWarning, match="both axles.*--corner"):
        assert_allclose(suspension.corner(None, found).sweep().wheel_center_y, 745.25)
    rear = suspension.axle(None, found, corner="rear").sweep()
    assert_allclose(rear[["wheel_center_y_left", "wheel_center_y_right"]], [[0.98 * 745.25, -0.97 * 745.25]])


def test_r_beside_f_is_the_rear(tmp_path):
    rear = c.scaled(POINTS, (1, 0.9, 1))
    found = read(tmp_path, "axle,point,x,y,z\n" + lines("F,{},{},{},{}") + lines("R,{},{},{},{}", points=rear))
    assert_points(found.select("rear"), rear)


def test_settings_and_the_contact_patch(tmp_path):
    text = ",x,y,z\n" + lines() + "CONTACT_PATCH,2.25,745.25,0\n\nStatic toe (deg),0.2,,\nBrake bias,60,%,\n"
    found = read(tmp_path, text + "Wheelbase (in),100,,\nCG height,500,,\n")
    corner = suspension.corner(None, found)
    assert_allclose(corner.sweep()[["toe", "contact_z"]], [[0.2, 0]], rtol=0, atol=1e-9)
    assert (corner.mechanism.vehicle.wheelbase, corner.mechanism.vehicle.brake_bias) == pytest.approx((2540, 0.6))
    assert_allclose(suspension.corner(None, found, toe=-1).sweep().toe, -1)


def test_settings_where_the_names_come_last(tmp_path):
    found = read(tmp_path, "z,y,x,point\n" + lines("{3},{2},{1},{0}") + ",,-1.5,camber\n")
    assert_points(found)
    assert found.settings == {"camber": -1.5}


def test_unlabelled_inches_are_caught_and_a_wheel_size_is_not_taken_silently(tmp_path):
    found = read(tmp_path, ",x,y,z\n" + lines(points=c.scaled(POINTS, 1 / 25.4)) + "\nWheel size,23,,\n")
    with pytest.raises(mbkin.InputError, match="--units"):
        suspension.corner(None, found)
    with pytest.warns(UserWarning, match="wheel size 23"):
        assert suspension.corner(None, found, units="in").mechanism.wheels["wheel"].radius == 11.5


def test_a_name_map_and_the_report(tmp_path):
    text = "A title\n" + lines().replace("uca_outer", "P7") + "Seat,1,2,3\n"
    found = read(tmp_path, text, names={"p7": "uca_outer"})
    assert_points(found)
    for words in ("Read 11 hardpoints", "uca_outer <- P7", "Ignored line 1: A title", "'Seat'", "Units: not stated"):
        assert words in found.describe()
    with pytest.raises(mbkin.InputError, match="unknown point 'P8'"):
        read(tmp_path, text, names={"P8": "uca_outer"})


OPTIMUMK = {
    "CHAS_LowFor": "lca_front", "CHAS_LowAft": "lca_rear", "CHAS_UppFor": "uca_front", "CHAS_UppAft": "uca_rear",
    "UPRI_LowPnt": "lca_outer", "UPRI_UppPnt": "uca_outer", "CHAS_TiePnt": "tierod_inner",
    "UPRI_TiePnt": "tierod_outer", "NSMA_PPAttPnt_L": "pushrod_outer", "CHAS_AttPnt_L": "damper_inner",
    "CHAS_RocAxi_L": "rocker_axis", "CHAS_RocPiv_L": "rocker_pivot", "ROCK_RodPnt_L": "pushrod_inner",
    "ROCK_CoiPnt_L": "damper_outer",
}  # fmt: skip


@pytest.mark.parametrize(
    ("matrix", "signs"), [("1 0 0; 0 1 0; 0 0 1", (1, 1, 1)), ("[-1,0,0][0,-1,0][0,0,1]", (-1, -1, 1))]
)
def test_optimumkinematics(tmp_path, matrix, signs):
    p = dict(suspension.sample("double_wishbone"))
    head = [[None, "Name:", "Car"], [], ["User Options", "Length", "millimeter"], [None, "Angle", "degree"]]
    head += [[None, "Coordinate System", matrix], []]
    wheel = {"Half Track": 615, "Longitudinal Offset": 0, "Lateral Offset": 0, "Vertical Offset": 0}
    wheel |= {"Static Camber": -2, "Static Toe": 0.3, "Tire Diameter": 460}
    rows = [["Double A-Arm", "Point Name", "Left", None, None, None, "Right"], [None, None, *"XYZ", None, *"XYZ"]]
    rows += [[None, theirs, *p[ours] * signs, None, *p[ours] * signs * (1, -1, 1)] for theirs, ours in OPTIMUMK.items()]
    rows += [[], ["Wheels"], *([None, name, value, None, None, None, value] for name, value in wheel.items())]
    rows += [[], ["Attachment", "Element"], [None, "Push Pull", "NSMA_PPAttPnt", "Double A-Arm", "UpperAArm"]]
    setup = [*head, ["Setup", "Reference Distance", 1550]]
    sheets = {
        "Vehicle Setup": setup,
        "Front Suspension": head + rows,
        "Rear Suspension": [[None, *row] for row in ([], *head, *rows)],
    }
    found = suspension.read_hardpoints(workbook(tmp_path, sheets))

    front, rear = (suspension.axle(None, found, corner=end) for end in ("front", "rear"))
    row = suspension.vehicle(front, rear).sweep().iloc[0]
    assert_allclose(row[["contact_x_fl", "contact_y_fl", "contact_z_fl"]], (0, 615, 0), rtol=0, atol=1e-8)
    assert_allclose(row[["contact_x_rr", "contact_y_rr", "camber_rr", "toe_rr"]], (-1550, -615, -2, -0.3))
    assert front.mechanism.joints["pushrod_left"].bodies[1] == "uca_left"
    assert_points(
        {n: at * signs for n, at in found.items() if n != "wheel_center"}, {n: p[n] for n in OPTIMUMK.values()}
    )


def chrono(layout):
    """A layout's sample, as Chrono would store it."""
    p = {name: (point / 1000).tolist() for name, point in suspension.sample(layout).items()}

    def part(**ends):
        return {"Mass": 1.0} | {f"Location {key.replace('_', ' ')}": p.get(name) for key, name in ends.items()}

    def arm(name):
        return part(Chassis_Front=f"{name}_front", Chassis_Back=f"{name}_rear", Upright=f"{name}_outer")

    def link(name):
        return part(Chassis=f"{name}_inner", Upright=f"{name}_outer")

    shock = part(Chassis="damper_inner", Arm="damper_outer", Link="damper_outer", Axle="damper_outer")
    pins = {"Universal Joint Axis Chassis": [0.3, 0.95, 0], "Universal Joint Axis Link": [0, 0, 1]}
    template, parts = {
        "double_wishbone": ("DoubleWishbone", {"Lower Control Arm": arm("lca"), "Upper Control Arm": arm("uca")}),
        "macpherson": ("MacPhersonStrut", {"Control Arm": arm("lca")}),
        "multi_link": (
            "MultiLink",
            {"Upper Arm": arm("uca"), "Lateral": link("lateral_link"), "Trailing Link": link("trailing_link") | pins},
        ),
        "three_link": (
            "SolidThreeLinkAxle",
            {
                "Triangular Link": part(Chassis="a_frame_chassis", Axle="a_frame_axle"),
                "Longitudinal Link": part(Chassis="lower_link_chassis", Axle="lower_link_axle"),
            },
        ),
    }[layout]
    shock = part(Chassis="strut_top", Upright="strut_lower") if layout == "macpherson" else shock
    common = {"Spindle": {"COM": p["wheel_center"]}, "Tierod": link("tierod"), "Shock": shock, "Spring": shock}
    return (
        {"Type": "Suspension", "Template": template, "Camber Angle (deg)": -1, "Toe Angle (deg)": 0.2} | parts | common
    )


@pytest.mark.parametrize("layout", ["double_wishbone", "macpherson", "multi_link", "three_link"])
def test_chrono(tmp_path, layout):
    found = read(tmp_path, "// a comment\n" + json.dumps(chrono(layout), indent=1), "front.json")
    table = suspension.axle(None, found).sweep(bump=[-0.03, 0.03])
    expected = suspension.axle(layout, suspension.sample(layout), camber=-1, toe=0.2).sweep(bump=[-30, 30])
    assert_allclose(table[["camber_left", "toe_right"]], expected[["camber_left", "toe_right"]], rtol=0, atol=1e-8)
    assert_allclose(table.spring_ratio_left, table.motion_ratio_left)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", "", "no hardpoints found"),
        ("a.csv", ",x,y,z\nlca_front,1,,3", "line 2: y of 'lca_front' is empty"),
        ("a.csv", ",x,y,z\nlca_front,1,nan,3", "'nan', which is not a number"),
        ("a.csv", ",x,y,z\nlca_front,1,1e999,3", "three finite numbers"),
        ("a.csv", ",x,y,z\nlca_front,1,5,2,5,3,5", "decimal commas"),
        ("a.csv", "lca_front,1,2,3,4", "4 numbers, not 3"),
        ("a.csv", 'lca_front,"1,250",2.5,3', "could be 1.250 or 1250"),
        ("a.csv", "lca_front,1,2,3\nLCA_IN_FRONT,1,2,4", r"line 2.*'lca_front' \(line 1\).*differ"),
        ("a.csv", "lca_front,1,2,3\nRear\nlca_front,1,2,4", "say which corner"),
        ("a.csv", ",x_mm,y_mm,z_in\nlca_front,1,2,3", "units are in here, but mm before"),
        ("a.csv", ",x_ft,y_ft,z_ft\nlca_front,1,2,3", "'ft' is not one of"),
        ("a.yaml", "lca_front: [1, 2]", r"line 1.*must be \[x, y, z\]"),
        ("a.yaml", "lca_front: {x: 1, y: 2}", "z of 'lca_front' is empty"),
        ("a.json", '{"Type": "Suspension", "Template": "Leaf"}', "'Leaf' cannot be read"),
        ("a.json", '{"Type": "Suspension", "Template": "MultiLink"}', "under 'Upper Arm'"),
        ("a.json", json.dumps(chrono("macpherson") | {"Toe Angle (deg)": None}), "Toe Angle.*not a number"),
        ("a.xlsx", "lca_front,1,2,3", "not an xlsx workbook"),
        ("a.xls", "", "Save it as .xlsx"),
    ],
)
def test_faulty_files(tmp_path, name, text, words):
    with pytest.raises(mbkin.ModelError, match=words):
        read(tmp_path, text, name)


def test_a_formula_with_no_saved_value_is_named(tmp_path):
    with pytest.raises(mbkin.ModelError, match=r"row 2.*Open and save"):
        suspension.read_hardpoints(workbook(tmp_path, {"A": [[None, *"xyz"], ["lca_front", "=1+1", 2, 3]]}))


def test_a_workbook_has_limits(tmp_path, monkeypatch):
    path = workbook(tmp_path, {"A": [[1, 2, 3]] * 10})
    monkeypatch.setattr(workbooks, "MAX_CELLS", 20)
    with pytest.raises(mbkin.ModelError, match="more cells than the limit"):
        workbooks.read_xlsx(path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(mbkin.ModelError, match="unpacked"):
        workbooks.read_xlsx(path)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", ["double_wishbone", "four_link_watts"])
def test_exported_hardpoints_build_the_same_axle(tmp_path, suffix, layout):
    axle = suspension.axle(None, suspension.sample(layout), camber=(-1, -2))
    suspension.write_hardpoints(axle, path := tmp_path / f"cad.{suffix}", axes="RUB", units="in")
    found = suspension.read_hardpoints(path)
    x, y, z = axle.hardpoints["wheel_center"]
    assert_allclose(found["wheel_center"], np.array([-y, z, -x]) / 25.4, rtol=0, atol=1e-12)
    table, expected = suspension.axle(None, found).sweep(roll=2), axle.sweep(roll=2)
    angles = [name for name, unit in expected.attrs["units"].items() if "mm" not in unit]
    assert_allclose(table[angles], expected[angles], rtol=0, atol=1e-7)


def test_a_name_that_starts_like_a_formula_stays_text(tmp_path):
    for suffix in ("csv", "xlsx"):
        suspension.write_hardpoints({"=1+1": (1, -2, 3), "bell\a": (0, 0, 0)}, tmp_path / f"cad.{suffix}")
    assert pd.read_csv(tmp_path / "cad.csv").iloc[0, 1:].tolist() == ["'=1+1", 1, -2, 3]
    assert openpyxl.load_workbook(tmp_path / "cad.xlsx").active["B2"].value == "=1+1"
    assert not re.search(rb"<f[ >]", zipfile.ZipFile(tmp_path / "cad.xlsx").read("xl/worksheets/sheet1.xml"))


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_a_starter_table_works_once_it_is_filled_in(tmp_path, layout):
    suspension.write_starter(layout, path := tmp_path / "start.xlsx")
    book, sample = openpyxl.load_workbook(path), suspension.sample(layout)
    for name, *cells in book.active.iter_rows(max_col=4):
        for cell, value in zip(cells, sample.get(name.value, ()), strict=False):
            cell.value = value
    book.save(path)
    found = suspension.read_hardpoints(path)
    assert found == sample
    assert (found.units, found.axes, found.settings) == (None, None, {"layout": layout})
