"""Other programs' formats, each against the same geometry typed in cleanly."""

import json

import numpy as np
import pytest

import mbkin
from mbkin import suspension
from tests.suspension import corners as c
from tests.suspension import files
from tests.suspension.files import BARE, BRU, DAMPED, FOUR_LINK, PUSHED, assert_same_curves, csv, curves, renamed, yaml
from tests.suspension.test_misreads import ARM_AND_LINKS, DRIVESHAFT
from tests.suspension.test_reading import LOTUS, read, workbook

pytestmark = pytest.mark.filterwarnings("error")
CAR = {"tyre_radius": 290, "wheelbase": 2500, "cg_height": 480, "brake_bias": 0.64}
IN_LOTUS = renamed(c.scaled(DAMPED, BRU), LOTUS)


@pytest.mark.parametrize(("unit", "units", "scale"), [("mm", "mm", 1), ("meter", "m", 0.001), ("inch", "in", 0.04)])
def test_an_adams_subsystem(tmp_path, unit, units, scale):
    points = c.scaled(DAMPED, scale)
    found = read(tmp_path, files.adams(renamed(points, [*BARE, "top_mount", "lwr_strut_mount"]), unit=unit), "rear.sub")
    clean = curves(points, camber=-1.5, position="rear", units=units, damper_on="lca")
    assert_same_curves(curves(found, damper_on="lca"), clean)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[MDI_HEADER]\n FILE_TYPE = 'tpl'\n FILE_FORMAT = 'binary'\n" + bytes(range(256)), r"binary.*\.sub"),
        (files.adams(BARE, kind="asy").encode(), r"type 'asy'.*\.sub"),
        (files.adams(BARE, role="steering").encode(), "role is 'steering'"),
    ],
    ids=["template", "assembly", "steering"],
)
def test_other_adams_files_ask_for_the_subsystem(tmp_path, content, words):
    (tmp_path / "car.tpl").write_bytes(content)
    with pytest.raises(mbkin.ModelError, match=words):
        suspension.read_hardpoints(tmp_path / "car.tpl")


@pytest.mark.parametrize("version", [15, 53])
def test_a_shark_file(tmp_path, version):
    rear = {name: np.add(at, (-2500, 10, 0)) for name, at in BARE.items()}
    axles = {"FRONT": IN_LOTUS | {"Part 1 C of G": (0, -400, 150)}, "REAR": renamed(c.scaled(rear, BRU), LOTUS[:9])}
    found = read(tmp_path, files.shark(axles, version), "car.shk")
    assert_same_curves(curves(found.select("front")), curves(DAMPED, damper_on="uca", drive_bias=0, **CAR))
    assert_same_curves(curves(found.select("rear")), curves(rear, position="rear", drive_bias=0, **CAR))


def test_a_shark_file_with_x_forward_a_rear_under_front_and_the_defaults(tmp_path):
    text = files.shark({"FRONT": renamed(BARE, LOTUS[:9])}, car="2240. 250. 60. 0.")
    with pytest.warns(UserWarning, match="Lotus's defaults"):
        found = read(tmp_path, text, "car.shk", corner="rear")
    assert_same_curves(curves(found), curves(BARE, position="rear", tyre_radius=290))


def test_a_shark_file_cut_short(tmp_path):
    with pytest.raises(mbkin.ModelError, match="cut short"):
        read(tmp_path, "\n".join(files.shark({"FRONT": IN_LOTUS}).splitlines()[:-6]), "car.shk")


def test_a_listing_pasted_into_a_workbook(tmp_path):
    def cell(word):
        return float(word) if word.lstrip("-").replace(".", "").isdecimal() else word

    rows = [[*map(cell, line.split())] for line in files.listing(IN_LOTUS).splitlines()]
    found = suspension.read_hardpoints(workbook(tmp_path, {"Sheet1": rows}))
    assert_same_curves(curves(found, damper_on="lca"), curves(DAMPED, damper_on="lca", **CAR))


def test_the_four_link_calculator(tmp_path):
    taller = FOUR_LINK | {"upper_link_chassis": (29, 16, 31)}
    found = read(tmp_path, files.four_link(mine=FOUR_LINK, taller=taller), "truck.4lnk")
    car = {"units": "in", "tyre_radius": 18, "wheelbase": 110, "cg_height": 32, "brake_bias": 0.6, "drive_bias": 0.3}
    for design, points in (("mine", FOUR_LINK), ("taller", taller)):
        assert_same_curves(curves(found.select(f"{design} rear"), half_track=33), curves(points, **car))
    front = {name: (110 - x, y, z) for name, (x, y, z) in FOUR_LINK.items()}
    assert_same_curves(curves(found.select("mine front"), half_track=33), curves(front, position="front", **car))
    with pytest.raises(mbkin.InputError, match=r"no track.*--half-track"):
        suspension.axle(None, found.select("mine rear"))


def _explorer(kind, points, mount="lower_wishbone"):
    spin, center = c.left_spin(-1, 0), points["wheel_center"]
    points = c.without(points, "wheel") | {"axle_inboard": center - 80 * spin, "axle_outboard": center + 20 * spin}
    return (
        f"name: Test\ntype: {kind}\nunits: MILLIMETERS\nactuation: {{type: pushrod_rocker, mount: {mount}}}\n"
        f"hardpoints:\n{csv(points, '', '  {}: {{x: {}, y: {}, z: {}}}')}"
        "config:\n  steered: true\n  wheelbase: 2500\n  cg_position: {x: -1250, y: 0, z: 480}\n"
        "  wheel:\n    offset: 20\n    tire: {aspect_ratio: 0.5, section_width: 200, rim_diameter: 15}\n"
    )


_ENDS = ("inboard_front", "inboard_rear", "outboard")
_EXPLORER = [f"{level}_wishbone_{end}" for level in ("lower", "upper") for end in _ENDS]
_EXPLORER += ["trackrod_inboard", "trackrod_outboard", "wheel_center"]
_AS_EXPLORER = {"camber": -1, "tyre_radius": 290.5, "wheelbase": 2500}


def test_suspension_explorer_with_a_rocker(tmp_path):
    points = PUSHED | {"rocker_axis": PUSHED["rocker_pivot"] + (-40, 2, 1)}
    names = [*_EXPLORER, "pushrod_outboard", "pushrod_inboard", "rocker_axis_a", "strut_bottom", "strut_top"]
    text = _explorer("double_wishbone", renamed(points, [*names, "rocker_axis_b"]), "upright")
    found = curves(read(tmp_path, text, "geometry.yaml"))
    assert_same_curves(found, curves(points, damper_on="upright", **_AS_EXPLORER))


def test_suspension_explorers_other_layouts(tmp_path):
    links = [f"{level}_{end}_link" for level in ("lower", "upper") for end in ("front", "rear")]
    theirs = {
        f"link{i}_{a}": f"{link}_{b}"
        for i, link in enumerate(links, 1)
        for a, b in (("inner", "inboard"), ("outer", "outboard"))
    }
    theirs |= dict(zip(BARE, _EXPLORER, strict=True))
    theirs |= {"arm_pivot_inner": "trailing_arm_pivot_a", "arm_pivot_outer": "trailing_arm_pivot_b"}
    theirs |= {"strut_lower": "strut_bottom", "damper_inner": "strut_top", "damper_outer": "strut_bottom"}
    for kind, layout, mount, body in (
        ("multi_link", "five_link", "lower_rear_link", "link2"),
        ("macpherson", "macpherson", "upright", "upright"),
        ("trailing_arm", "semi_trailing_arm", "trailing_arm", "arm"),
    ):
        points = c.without(dict(suspension.sample(layout)), "spring", "arb", "spindle")
        found = read(tmp_path, _explorer(kind, {theirs.get(n, n): at for n, at in points.items()}, mount), "g.yaml")
        assert_same_curves(curves(found), curves(points, damper_on=body, **_AS_EXPLORER))


def test_bobsim(tmp_path):
    bar = {"arb_pivot": (120, 280, 300), "arb_arm_end": (4, 280, 300), "arb_link_outer": (4, 250, 500)}
    at = {name: point.tolist() for name, point in c.scaled(PUSHED | bar, 0.001).items()}
    names = [f"{level}_{end}_m" for level in ("lower", "upper") for end in ("fore_i", "aft_i", "o")]
    arms = dict(zip([*names, "rack_pickup_m", "tie_o_m", "wheel_center_m"], at.values(), strict=False))
    pickups = {"rod": at["pushrod_inner"], "shock": at["damper_outer"], "stabar": at["arb_link_outer"]}
    front = {
        "steering": {"rack_pickup_m": arms.pop("rack_pickup_m"), "rack_travel_per_rev_m": 0.09},
        "suspension": arms,
        "actuation": {
            "rod_to": "upper",
            "rod_mount_m": at["pushrod_outer"],
            "shock": {"mount_m": at["damper_inner"], "free_length_m": 0.25},
            "bellcrank": {"pivot_m": at["rocker_pivot"], "axis": [1, 0, 0], "pickups_m": pickups},
            "stabar": {"arm_end_m": at["arb_arm_end"], "bar_end_m": at["arb_pivot"], "rate_n_m_per_rad": 300},
        },
        "masses": {"upper_control_arm": {"mass_kg": 0.5, "cg_m": [0, 0.5, 0.4], "inertia_kg_m2": np.eye(3).tolist()}},
    }
    found = read(tmp_path, json.dumps({"front": front}, indent=1), "vehicle.yml")
    clean = curves(at, units="m", damper_on="uca", arb_on="rocker", rack_per_turn=0.09)
    assert_same_curves(curves(found), clean)


def test_a_baja_teams_yaml(tmp_path):
    points = renamed(DAMPED, [*BARE, "shock_inboard", "shock_outboard"]) | c.arrays(DRIVESHAFT)
    text = f"wheel_radius: 290\nfront:\n  shock_location: upper\n{yaml(c.scaled(points, BRU), '  ')}"
    found = read(tmp_path, text, "car.yml")
    assert_same_curves(curves(found, axes="BRU"), curves(DAMPED, damper_on="uca", tyre_radius=290))
    with pytest.raises(mbkin.InputError, match="--axes BRU"):
        curves(found)


def test_toml(tmp_path):
    right = c.scaled(BARE, (1, -1, 1)) | {"wheel_center": (2, -750, 288)}
    tables = (csv(at, f"[front.{side}.points]", "{} = [{}, {}, {}]") for side, at in (("left", BARE), ("right", right)))
    found = read(tmp_path, 'units = "mm"\n[front]\ncamber = -2\n' + "".join(tables), "car.toml")
    assert_same_curves(curves(found.select("FL")), curves(BARE, camber=-2))
    assert_same_curves(curves(found.select("FR")), curves(right, camber=-2))


def test_a_matlab_script_is_read_and_never_run(tmp_path):
    text = files.matlab(c.without(BARE, "wheel", "uca_o")) + (
        f"system('touch {tmp_path}/ran');\n%{{\ncar.FRONT.LEFT.lca_front = [0 0 0];\n%}}\n"
        "d = 576; track = 2 * 745;\ncar.FRONT.LEFT.wheel_center = [2, track/2 ...\n d/2]';\n"
        "car.FRONT.LEFT.UBJ = [-17 650 - 2 +420];\n"
    )
    assert_same_curves(curves(read(tmp_path, text, "car.m")), curves(BARE))
    assert not (tmp_path / "ran").exists()


def test_a_point_that_a_script_changes_is_not_used(tmp_path):
    with pytest.warns(UserWarning, match="lca_rear is not used, since the script computes it"):
        found = read(
            tmp_path, files.matlab(BARE) + "car.FRONT.LEFT.lca_rear = mirror(car.FRONT.LEFT.lca_rear);\n", "car.m"
        )
    assert "lca_rear" not in found


def _chrono(template, points, parts):
    at = {name: point.tolist() for name, point in c.scaled(points, 0.001).items()}
    data = {part: {f"Location {key}": at[name] for key, name in keys.items()} for part, keys in parts.items()}
    return json.dumps({"Template": template, "Spindle": {"COM": at["wheel_center"]}} | data)


def _ends(name, on="Arm"):
    return {"Chassis": f"{name}_inner", on: f"{name}_outer"}


_SHOCK = {"damper_inner": (50, 480, 700), "damper_outer": (60, 540, 270)}
_ARMS = {
    f"{level} Control Arm": {"Chassis Front": f"{arm}_front", "Chassis Back": f"{arm}_rear", "Upright": f"{arm}_outer"}
    for level, arm in (("Lower", "lca"), ("Upper", "uca"))
}
CHRONO = {
    "SemiTrailingArm": (
        {"arm_pivot_inner": (380, 210, 310), "arm_pivot_outer": (470, 560, 315), "wheel_center": (0, 710, 290)}
        | _SHOCK,
        {"Trailing Arm": {"Chassis Inner": "arm_pivot_inner", "Chassis Outer": "arm_pivot_outer"}},
        "arm",
    ),
    "ThreeLinkIRS": (
        ARM_AND_LINKS | _SHOCK,
        {
            "Trailing Arm": {"Chassis": "arm_pivot"},
            "Upper Link": _ends("upper_link"),
            "Lower Link": _ends("lower_link"),
        },
        "arm",
    ),
    "DoubleWishboneReduced": (DAMPED, _ARMS | {"Tierod": _ends("tierod", "Upright")}, "upright"),
}


@pytest.mark.parametrize("template", CHRONO)
def test_chrono_templates(tmp_path, template):
    points, parts, body = CHRONO[template]
    found = read(tmp_path, _chrono(template, points, parts | {"Shock": _ends("damper", body.title())}), "a.json")
    clean = curves(c.scaled(points, 0.001), units="m", damper_on=body, tyre_radius=0.29)
    assert_same_curves(curves(found, tyre_radius=0.29), clean)
