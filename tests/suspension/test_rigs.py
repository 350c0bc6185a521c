"""Compliant layouts, the K&C rig and the shaker, against the rigid suspension and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl import load_workbook
from scipy.integrate import solve_ivp

import mbkin
from mbkin import report, suspension
from mbkin.suspension import Bush, Compliance, Springs
from tests.suspension import corners as c
from tests.suspension.test_loads import OPTIONS, POINTS

SPRINGS = Springs(rate=45, wheel_load=3000)
ARM = Bush(stiffness=(9000, 6000, 700), rotational_stiffness=(4000, 4000, 1500))
BUSHED = Compliance(
    bushings=dict.fromkeys(("lca_front", "lca_rear", "uca_front"), ARM), links={"tierod": 2e4}, rack=8000
)
TABLE = """part,x [N/mm],y [kN/m],axial [N/mm],cone [N m/deg],twist [Nmm/deg],rate [N/mm]
lca_front,9000,6000,700,4,1500,
lca_rear,9000,6000,700,4,1500,
uca_front,9000,6000,700,4,1500,
tierod,,,,,,20000
rack,,,,,,8000
"""


def wishbones(build=suspension.axle, scale=1.0, **options):
    return build(
        None, c.scaled(POINTS, scale), **OPTIONS | {"damper_on": "lca", "tyre_radius": c.RADIUS * scale} | options
    )


@pytest.fixture(scope="module")
def rig():
    return suspension.kc_rig(wishbones().compliant(BUSHED), SPRINGS, force=20, torque=2000)


PARTS = {
    "double_wishbone": (["lca_front", "uca_rear", "uca_outer", "tierod_inner"], ["tierod", "pushrod"]),
    "macpherson": (["lca_front", "lca_rear", "strut_top"], ["tierod"]),
    "five_link": ([f"link{n}_{end}" for n in "1234" for end in ("inner", "outer")], []),
    "multi_link": (["uca_outer", "trailing_link_inner"], ["trailing_link"]),
    "semi_trailing_arm": (["arm_pivot_outer", "arm_pivot_inner"], []),
    "trailing_arm_links": (["upper_link_inner"], ["lower_link"]),
    "h_arm": (["lca_front", "lca_outer_rear"], []),
    "triangulated_four_link": (["lower_link_chassis", "upper_link_axle"], ["lower_link"]),
    "three_link": (["a_frame_chassis"], ["lower_link"]),
    "torque_arm_watts": (["watt_upper_anchor"], ["lower_link"]),
}


@pytest.mark.parametrize("layout", PARTS)
def test_as_its_rates_grow_a_layout_tends_to_the_rigid_one(layout, formulation):
    axle, (points, links), gaps = suspension.axle(layout, suspension.sample(layout)), PARTS[layout], []
    inputs = {"bump_left": [-20, 25], "bump_right": [10, 25]}
    for rate in (1e4, 1e8):
        bushings = dict.fromkeys(points, Bush(stiffness=(rate, rate, rate / 3), rotational_stiffness=1000))
        soft = axle.compliant(Compliance(bushings=bushings, links=dict.fromkeys(links, rate)))
        table, rigid = soft.sweep(formulation=formulation, **inputs), soft.rigid.sweep(**inputs)
        gaps.append(
            np.abs((table - rigid)[["camber_left", "toe_right", "roll_center_height", "motion_ratio_left"]]).max(
                axis=None
            )
        )
    assert gaps[1] < 2e-4 * gaps[0] + 1e-9


def test_the_gradients_are_the_slopes_of_the_curves(rig):
    rows = rig.gradients[rig.gradients["gradient"].str.endswith(("steer", "camber", "caster", "deflection"))]
    rows = rows[rows["test"] != "bounce"]
    assert len(rows) == 21
    for test, name, _, left, _ in rows.itertuples(index=False):
        curve = rig.curves[test]
        (values,) = (curve[head] for head in curve if head.startswith(name.rpartition("_")[2] + "_left"))
        loads = curve.iloc[:, 0] / (100 if "torque" in test else 1)
        assert (values[11] - values[9]) / (loads[11] - loads[9]) == pytest.approx(left, rel=1e-5)


def test_the_gradients_are_those_of_the_compliance_matrix_on_the_springs():
    free = suspension.kc_rig(wishbones(camber=0, toe=0).compliant(BUSHED), Springs(rate=45, preload=0), heights="free")
    matrix = free.static.compliance(
        [f"upright_{side}.wheel_center_{side}" for side in ("left", "right")], ["bump_left", "bump_right"]
    )[0]
    for mode, sign in (("parallel", 1), ("opposed", -1)):
        lateral = matrix[:, 1] + c.RADIUS * matrix[:, 3] + sign * (matrix[:, 7] + c.RADIUS * matrix[:, 9])
        assert free.gradient("lateral_force_steer", mode=mode) == pytest.approx(np.degrees(1e3 * lateral[5]))
        assert free.gradient("lateral_force_camber", mode=mode) == pytest.approx(-np.degrees(1e3 * lateral[3]))
        assert free.gradient("lateral_force_deflection", mode=mode) == pytest.approx(1e3 * lateral[1])
        assert free.gradient("aligning_torque_steer", mode=mode) == pytest.approx(
            np.degrees(1e5 * (matrix[5, 5] + sign * matrix[5, 11]))
        )
    assert "free on their springs" in free.notes[0]
    curve = free.curves["lateral_force parallel"]
    assert np.diff(curve["camber_left [deg]"][9:12:2])[0] / 0.4 == pytest.approx(free["lateral_force_camber"], rel=1e-2)


def test_a_soft_tie_rod_and_rack_by_the_unit_load_method():
    axle = wishbones()
    tension = mbkin.reactions(axle.mechanism, moments={"upright_left": [0, 0, 1]})
    rod, rack = tension.axial("tierod_left")[0], tension.effort("rack")[0]
    found = suspension.kc_rig(axle.compliant(Compliance(links={"tierod": 2e4}, rack=8000)))
    # With camber, a turn about the heading or the spin axis steers a little too.
    assert found.gradient("aligning_torque_steer", mode="opposed") == pytest.approx(
        np.degrees(1e5 * rod**2 / 2e4), rel=0.01
    )
    shares = found.shares("aligning_torque_steer").set_index("part").iloc[:, 0]
    assert shares["rack_mount"] / shares["tierod_left"] == pytest.approx(2 * rack**2 / 8000 / (rod**2 / 2e4), rel=0.01)
    assert shares["(preload)"] == pytest.approx(0, abs=1e-12)


def test_stiff_bushings_give_the_rigid_roll_centre_antis_and_rates():
    axle = wishbones(toe=0, wheelbase=2500, cg_height=500, brake_bias=1.0)
    found = suspension.kc_rig(axle.compliant(Compliance(links={"tierod": 1e9})), SPRINGS).gradients.set_index(
        ["test", "gradient"]
    )["left"]
    rigid = axle.sweep().iloc[0]
    assert found["lateral_force opposed", "force_roll_center_height"] == pytest.approx(
        rigid["roll_center_height"], rel=1e-6
    )
    assert np.tan(np.radians(found["braking parallel", "force_anti_dive_angle"])) * 500 == pytest.approx(
        rigid["anti_dive_left"], rel=1e-3
    )
    assert found["bounce", "wheel_rate"] == pytest.approx(
        suspension.wheel_rates(axle, SPRINGS, bump=0)["wheel_rate_left"][0], rel=0.02
    )
    assert found["roll", "roll_rate"] == pytest.approx(
        np.radians(2 * POINTS["wheel_center"][1] ** 2) * found["bounce", "wheel_rate"]
    )


def test_units_and_sides_change_no_gradient(rig, tmp_path):
    (tmp_path / "bushings.csv").write_text(TABLE)
    lbf = 4.4482216152605
    inches = wishbones(scale=1 / 25.4, units="in", force_unit="lbf").compliant(tmp_path / "bushings.csv")
    other = suspension.kc_rig(inches, Springs(rate=45 * 25.4 / lbf, wheel_load=3000 / lbf))
    for name in ("lateral_force_steer", "aligning_torque_camber", "braking_caster"):
        assert other[name] == pytest.approx(rig[name], rel=1e-8)
    assert other["traction_deflection"] * 25.4 == pytest.approx(rig.gradient("traction_deflection", "right"), rel=1e-8)


def test_a_one_sided_curve_and_preload_are_mirrored():
    table = [[-1, -900], [0, 0], [1, 300]]
    bush = Bush(
        stiffness=[table] * 3, rotational_stiffness=500, preload=(50, 60, -70), rotational_preload=(900, 800, 700)
    )
    corner = suspension.axle("five_link", suspension.sample("five_link")).compliant(
        Compliance(bushings={"link1_inner": bush})
    )
    for found in (
        corner.sweep(bump=[20]).iloc[0],
        wishbones().compliant(Compliance(bushings={"lca_front": bush})).sweep(bump=[20]).iloc[0],
    ):
        assert [found["toe_left"], found["camber_left"]] == pytest.approx(
            [found["toe_right"], found["camber_right"]], abs=1e-9
        )


def test_bushings_settle_the_loads_of_a_four_link_with_a_panhard_rod():
    axle = suspension.axle("four_link_panhard", suspension.sample("four_link_panhard"))
    soft = axle.compliant(Compliance(links={"lower_link": 5e3, "upper_link": 5e3, "panhard": 1e4}))
    held = suspension.link_loads(soft, wheel_load=4000).cases["traction"]
    assert not held.undetermined
    assert held.axial("upper_link_left") == pytest.approx(held.axial("upper_link_right"), rel=0.1)
    assert np.isfinite(soft.sweep(roll=[-4, 4])["axle_yaw"]).all()


def test_rates_and_hardpoints_in_sensitivities_tolerances_and_optimisation():
    corner = wishbones(suspension.corner).compliant(Compliance(links={"tierod": 2e4}))
    model, name = corner.mechanism, "aligning_torque_steer"
    steer = corner.sweep()[name][0]  # which is inversely proportional to the rod's rate
    found = mbkin.sensitivity(
        model, {"bump": [0, 20]}, of=[name, "camber", "upright"], wrt=["tierod.stiffness", "uca_outer.z"]
    )
    assert found[name, "tierod.stiffness"][0] == pytest.approx(-steer / 2e4, rel=1e-6)
    rigid = mbkin.sensitivity(corner.rigid.mechanism, {"bump": [0, 20]}, of=["camber", "upright"], wrt="uca_outer.z")
    assert_allclose(found.values[:, 1:, 1], rigid.values[..., 0], rtol=0, atol=1e-7)
    spread = mbkin.tolerance(model, tolerances={"tierod.stiffness": 600}, of=name, samples=40)
    assert spread.rss[0, 0] == pytest.approx(0.03 * steer, rel=1e-5)
    assert spread.std[0, 0] == pytest.approx(0.01 * steer, rel=0.3)
    best = mbkin.optimize(model, targets={name: steer / 2}, bounds={"tierod.stiffness": (1e4, 9e4)}, within=1e-7)
    assert best.mechanism.value("tierod.stiffness") == pytest.approx(4e4, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cone [N m/deg]", "cone", "needs its unit"),
        ("cone [N m/deg]", "cone [N/mm]", "needs its unit"),
        ("axial", "axel", "axial"),
        ("lca_rear,9000", "lca_rear,", "no rate along x"),
        ("lca_rear", "lca_front", "twice"),
        ("lca_rear", "lca_back", "lca_rear"),
        ("tierod,", "lca_outer,", "link"),
        ("700,4", "-700,4", "negative"),
    ],
)
def test_a_faulty_table_is_named(old, new, said, tmp_path):
    (tmp_path / "bushings.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(mbkin.MbkinError, match=said):
        wishbones().compliant(tmp_path / "bushings.csv")


def test_the_command_reads_the_workbooks_own_sheet(mbkin_command, tmp_path, rig):
    suspension.write_hardpoints(wishbones(), tmp_path / "car.xlsx")
    sheet = (book := load_workbook(tmp_path / "car.xlsx")).create_sheet("Bushings")
    for line in TABLE.splitlines():
        sheet.append([float(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(tmp_path / "car.xlsx")
    outcome = mbkin_command(
        "kc car.xlsx --axle --spring-rate 45 --wheel-load 3000 --shares braking_steer --out kc.xlsx"
    )
    assert f"{rig['braking_steer']:.4g}" in outcome.out
    assert "lateral_force opposed" in load_workbook(tmp_path / "kc.xlsx").sheetnames
    assert not mbkin_command("suspension car.xlsx --compliance car.xlsx --bump -20:20:5 --out both.html").status
    assert "compliant" in (tmp_path / "both.html").read_text(encoding="utf-8")


def test_the_report_shows_the_deflections_magnified(rig):
    assert "Each part" in report.html(rig)
    center, static = "upright_left.wheel_center_left", rig.static.result
    shown, true = (
        own.position(center) - static.position(center)
        for own in (rig.deflected(None, 7), rig.tests["lateral_force parallel"].result)
    )
    assert_allclose(shown, 7 * true, rtol=0, atol=1e-4)


def quarter_car():
    """A long, level arm with the spring above its wheel centre moves almost straight up."""
    points = {"arm_pivot_outer": (6e3, 700, 300), "arm_pivot_inner": (6e3, 300, 300), "wheel_center": (0, 700, 300)}
    points |= {"damper_outer": (0, 600, 300), "damper_inner": (0, 600, 900)}
    corner = suspension.corner("trailing_arm", points, tyre_radius=300, units="mm", axes="FLU")
    return suspension.shaker(corner, Springs(rate=25), sprung_mass=300, unsprung_mass=40, tyre_rate=200, damping=1.5)


@pytest.mark.filterwarnings("ignore")
def test_a_quarter_car_on_the_shaker():
    stiffness, damping = 1e3 * np.array([[25, -25], [-25, 225]]), 1.5e3 * np.array([[1, -1], [-1, 1]])
    squares = np.sort(np.linalg.eigvals(stiffness / [[300], [40]]))
    assert_allclose((rig := quarter_car()).modes().frequencies, np.sqrt(squares) / (2 * np.pi), rtol=1e-4)

    def rates(time, y):
        tyre = max(2e5 * (0.06 * np.sin(np.pi * np.clip(time / 0.03, 0, 1)) ** 2 - y[1]), -340 * 9.80665)
        return *y[2:], *(((0, tyre) - (stiffness - [[0, 0], [0, 2e5]]) @ y[:2] - damping @ y[2:]) / (300, 40))

    run = rig.run(time := np.linspace(0, 0.5, 26), suspension.kerb(60, 0.03))
    wanted = solve_ivp(rates, (0, 0.5), np.zeros(4), t_eval=time, rtol=1e-9, atol=1e-12, max_step=5e-4).y
    assert_allclose([run.measure("heave"), run.measure("wheel_height")], 1e3 * wanted[:2], rtol=0, atol=0.02)
    assert_allclose(*rig.travel(run).values(), 1e3 * (wanted[1] - wanted[0]), rtol=0, atol=0.02)
    assert not run.contacts[0].touches  # the wheel leaves the road


def test_an_axle_rolls_on_the_shaker_and_a_bushed_corner_runs():
    masses = {"sprung_mass": 250, "unsprung_mass": 30, "tyre_rate": 200, "damping": 3}
    rig = suspension.shaker(wishbones(cg_height=500), Springs(rate=45), roll_inertia=1.5e8, **masses)
    assert len(rig.modes()) == 4
    run = rig.run(np.linspace(0, 0.3, 7), {"left": suspension.kerb(20, 0.1)})
    assert run.measure("roll")[3] > 0.05
    assert np.abs(run.energy_error()).max() < 1e-5 * run.work().max()
    runs = [
        suspension.shaker(corner, Springs(rate=45), **masses).run([0, 0.05], suspension.kerb(10, 0.1), tolerance=1e-5)
        for corner in (
            wishbones(suspension.corner),
            wishbones(suspension.corner).compliant(Compliance(links={"tierod": 1e6})),
        )
    ]
    assert runs[1].measure("heave") == pytest.approx(runs[0].measure("heave"), abs=1e-3)


def test_the_rig_carries_its_wheel_load_and_has_the_kinematic_gradients(rig):
    assert_allclose([rig.static.effort(f"bump_{side}")[0] for side in ("left", "right")], 3000, rtol=1e-4)
    bounce, gradients = rig.curves["bounce"], rig.gradients.set_index("gradient")["left"]
    slope = np.gradient(bounce["camber_left [deg]"], bounce.iloc[:, 0])[10]
    assert gradients["camber_gain"] == pytest.approx(slope, rel=0.01)


def test_a_solid_axle_has_a_force_roll_centre_for_parallel_loads_alone():
    links = [f"{link}_link_{end}" for link in ("lower", "upper") for end in ("chassis", "axle")]
    axle = suspension.axle(None, suspension.sample("four_link_panhard"))
    rows = suspension.kc_rig(axle.compliant(Compliance(bushings=dict.fromkeys(links, ARM))), SPRINGS).gradients
    ((test, *heights),) = rows[rows["gradient"] == "force_roll_center_height"][["test", "left", "right"]].to_numpy()
    assert test == "lateral_force parallel"
    assert np.mean(heights) == pytest.approx(axle.sweep(bump=0)["roll_center_height"][0], rel=0.05)


def test_bushings_are_not_taken_for_springs():
    rigid, soft = wishbones(), wishbones().compliant(BUSHED)
    assert not any("rolls on its springs" in note for note in suspension.link_loads(soft, wheel_load=3000).notes)
    rates = [suspension.wheel_rates(own, SPRINGS, bump=0)["wheel_rate_left"][0] for own in (rigid, soft)]
    assert 1 < rates[1] / rates[0] < 1.3  # the bushings' twist adds to it


def test_the_racks_rate_is_a_parameter(rig):
    """A part's share of a compliance goes as the inverse of its rate."""
    share = rig.shares("aligning_torque_steer").set_index("part").iloc[:, 0]["rack_mount"]
    found = mbkin.sensitivity(rig.mechanism, of="aligning_torque_steer_left", wrt="rack_mount.stiffness.y")
    assert np.asarray(found).item() == pytest.approx(-share / 8000, rel=1e-2)
    with pytest.raises(mbkin.InputError, match="negative rate"):
        mbkin.tolerance(rig.mechanism, of="toe_left", tolerances={"rack_mount.stiffness.y": 1e5}, samples=20)


@pytest.mark.parametrize(
    ("unit", "size"), [("in-lb/deg", 112.98483), ("ft lbf/deg", 1355.8179), ("kgf m/deg", 9806.65)]
)
def test_torques_in_other_units(unit, size, tmp_path):
    (tmp_path / "bushings.csv").write_text(TABLE.replace("N m/deg", unit))
    read = wishbones().compliant(tmp_path / "bushings.csv").design.compliance
    assert read.bushings["lca_front"].rotational_stiffness[0] == pytest.approx(4 * size, rel=1e-7)


def test_a_bad_rate_has_a_short_message_and_an_export_says_what_it_leaves(tmp_path):
    with pytest.raises(mbkin.ModelError, match=r"^stiffness.1: it cannot be negative"):
        Bush(stiffness=(1, -1, 1))
    with pytest.warns(UserWarning, match="The bushings are not in it"):
        suspension.write_hardpoints(wishbones().compliant(BUSHED), tmp_path / "car.csv")


def test_a_car_on_stiff_bushings_has_the_rigid_cars_set_up():
    axle = suspension.axle(None, suspension.sample("double_wishbone"))
    rigid, springs = suspension.vehicle(axle, axle, wheelbase=1560), Springs(rate=30)
    car = suspension.Car(mass=280, front_weight=0.47, front=springs, rear=springs)
    stiff = rigid.compliant(Compliance(bushings={"lca_front": Bush(stiffness=1e8)}))
    sheets = [suspension.setup_sheet(own, car) for own in (rigid, stiff)]
    assert sheets[1]["roll_gradient"] == pytest.approx(sheets[0]["roll_gradient"], rel=1e-4)


def test_a_table_with_a_title_capitals_remarks_and_its_names_last(tmp_path):
    lines = [line.split(",") for line in TABLE.splitlines()]
    lines[0] = [cell.upper() for cell in lines[0]]
    rows = [",".join([*line[1:], "Remarks" if line is lines[0] else "new", line[0]]) for line in lines]
    (tmp_path / "untidy.csv").write_text("\n".join(["Bushes for the new car", "", *rows]))
    (tmp_path / "tidy.csv").write_text(TABLE)
    untidy, tidy = (wishbones().compliant(tmp_path / f"{name}.csv").design.compliance for name in ("untidy", "tidy"))
    assert untidy == tidy
