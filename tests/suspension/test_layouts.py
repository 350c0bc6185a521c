"""Each layout's linkage, its adjustments, and what it refuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c

CENTER = ["wheel_center_x", "wheel_center_y", "wheel_center_z"]


def ends(*links):
    return [(f"{link}_inner", f"{link}_outer") for link in links]


def assert_pose(layout, points, body, **inputs):
    row = suspension.corner(layout, points, camber=0, toe=0).sweep(**inputs).iloc[0]
    x, y, z = body.turn.apply((0, 1, 0))
    assert_allclose(row[CENTER], body(points["wheel_center"]), rtol=0, atol=1e-7)
    assert_allclose(row[["camber", "toe"]], np.degrees([-np.arcsin(z), np.arctan(x / y)]), rtol=0, atol=1e-7)
    return row


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_every_sample_moves_alike_in_every_formulation(layout):
    axle = suspension.axle(None, suspension.sample(layout))
    assert axle.mechanism.name == layout
    assert mbkin.compare(axle.two_wheel, {"bump_left": [-30, 40], "bump_right": [20, 10]}).agrees
    assert mbkin.compare(axle.on_road, {"heave": [-15, 15], "roll": [1.5, -1]}).agrees


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_the_names_alone_show_the_layout(layout):
    found = suspension.axle(None, dict(suspension.sample(layout))).mechanism.name
    same = {"semi_trailing_arm": "trailing_arm"}
    assert found == same.get(layout, layout)


@pytest.mark.parametrize(
    ("layout", "links"),
    [
        ("five_link", ends("link1", "link2", "link3", "link4", "tierod")),
        ("multi_link", c.LINKS[2:] + ends("lateral_link", "trailing_link")),
    ],
)
def test_links(layout, links):
    points = dict(suspension.sample(layout))
    row = assert_pose(layout, points, c.upright(points, 45, 10, links), bump=45, rack=10)
    assert row.caster == row.virtual_caster


def test_a_damper_on_a_link_goes_with_it():
    p = dict(suspension.sample("five_link"))
    p["damper_outer"] = 0.3 * p["link2_inner"] + 0.7 * p["link2_outer"]

    def length(bump):
        outer = c.upright(p, bump, 0, ends("link1", "link2", "link3", "link4", "tierod"))(p["link2_outer"])
        return np.linalg.norm(0.3 * p["link2_inner"] + 0.7 * outer - p["damper_inner"])

    table = suspension.corner("five_link", p, damper_on="link2").sweep(bump=30)
    assert_allclose(table.motion_ratio, -c.slope(length, 30), rtol=0, atol=1e-7)


def test_a_strut_slides_on_its_own_line_and_steers_about_the_ball_joint():
    p = dict(suspension.sample("macpherson"))
    top, lower = p["strut_top"], p["strut_lower"]

    def pose(bump):
        def equations(body):
            off_line = np.cross(body.drawn(top) - lower, c.normalised(top - lower))[:2]
            return [*c.stretch(body, p, c.LINKS[:2] + c.LINKS[4:], 25), *off_line, body.shift[2] - bump]

        return c.solved(p["wheel_center"], equations)

    row = assert_pose("macpherson", p, pose(50), bump=50, rack=25)
    x, y, z = top - pose(50)(p["lca_outer"])
    for prefix in ("", "virtual_"):
        assert_allclose(
            row[[f"{prefix}caster", f"{prefix}kpi"]], np.degrees(np.arctan([-x / z, -y / z])), rtol=0, atol=1e-7
        )
    assert row.motion_ratio == pytest.approx(-c.slope(lambda z: np.linalg.norm(pose(z)(lower) - top), 50))


def test_a_trailing_arm_swings_in_a_circle():
    points = {"arm_pivot_inner": (400, 350, 300), "arm_pivot_outer": (400, 600, 300), "wheel_center": (0, 700, 300)}
    bump = np.array([-80.0, 0, 80])
    table = suspension.corner("trailing_arm", points, tyre_radius=300, wheelbase=2400, cg_height=500).sweep(bump=bump)
    reach = np.sqrt(400**2 - bump**2)
    assert_allclose(table.wheelbase_change, reach - 400, rtol=0, atol=1e-8)
    assert_allclose(table[["side_view_ic_x", "side_view_ic_z"]], [(400, 300)] * 3)
    assert_allclose(table.anti_squat, -100 * bump / reach * 2400 / 500, rtol=0, atol=1e-8)
    assert_allclose(table[["camber", "toe", "roll_center_height"]], 0, rtol=0, atol=1e-8)
    assert table.caster.isna().all()


@pytest.mark.parametrize("layout", ["semi_trailing_arm", "trailing_arm_links"])
def test_arms_that_carry_the_wheel(layout):
    p = dict(suspension.sample(layout))

    def equations(body):
        if layout == "semi_trailing_arm":
            inner, outer = (body(p[name]) - p[name] for name in ("arm_pivot_inner", "arm_pivot_outer"))
            return [*inner, *outer[::2], body.shift[2] - 60]
        links = c.stretch(body, p, ends("upper_link", "lower_link"))
        return [*(body(p["arm_pivot"]) - p["arm_pivot"]), *links, body.shift[2] - 60]

    assert_pose(layout, p, c.solved(p["wheel_center"], equations), bump=60)


def test_a_third_lateral_link_sets_the_toe_of_a_trailing_arm():
    p = dict(suspension.sample("trailing_arm_links"))
    p |= c.arrays({"tierod_inner": (230, 260, 270), "tierod_outer": (220, 650, 262)})

    def equations(body):
        links = c.stretch(body, p, ends("upper_link", "lower_link", "tierod"))
        return [*(body(p["arm_pivot"]) - p["arm_pivot"])[::2], *links, body.shift[2] - 60]

    assert_pose("trailing_arm_links", p, c.solved(p["wheel_center"], equations), bump=60)


@pytest.mark.parametrize("rod", ["tierod", "uca_front", "lca_rear"])
def test_an_adjusted_rod_moves_the_wheel_as_a_longer_rod_would(rod):
    p = c.arrays(c.WISHBONE)
    extra = [3.0 * inner.startswith(rod) for inner, _ in c.LINKS]
    body = c.solved(p["wheel_center"], lambda b: [*np.subtract(c.stretch(b, p, c.LINKS), extra), b.shift[2] - 25])
    row = suspension.corner("double_wishbone", p, adjust={rod: 3}).sweep(bump=25).iloc[0]
    x, y, z = body.turn.apply((0, 1, 0))
    assert_allclose(row[CENTER], body(p["wheel_center"]), rtol=0, atol=1e-7)
    assert_allclose(row[["camber", "toe"]], np.degrees([-np.arcsin(z), np.arctan(x / y)]), rtol=0, atol=1e-7)


@pytest.mark.parametrize("side", [1, -1])
def test_a_shim_moves_the_top_of_the_upright_outboard(side):
    p = c.arrays(c.WISHBONE)

    def equations(body):
        ball = body(p["uca_outer"] - (0, 4, 0))
        legs = [np.linalg.norm(ball - p[n]) - np.linalg.norm(p["uca_outer"] - p[n]) for n in ("uca_front", "uca_rear")]
        return [*legs, *c.stretch(body, p, c.LINKS[:2] + c.LINKS[4:]), body.shift[2]]

    expected = -np.degrees(np.arcsin(c.solved(p["wheel_center"], equations).turn.apply((0, 1, 0))[2]))
    assert expected > 0.5
    assert_allclose(suspension.corner(None, c.scaled(p, (1, side, 1)), shim=4).sweep().camber, expected)


def test_a_strut_is_shimmed_at_its_top_mount():
    sample = suspension.sample("macpherson")
    corner = suspension.corner(None, sample, shim=-6)
    assert_allclose(corner.hardpoints["strut_top"], sample["strut_top"] - (0, 6, 0))
    assert corner.sweep().camber[0] == pytest.approx(-0.5 - np.degrees(6 / 650), abs=0.05)


def test_a_link_that_carries_the_damper_can_be_adjusted():
    sample = suspension.sample("five_link")
    ends_of = [suspension.corner(None, sample, adjust={"link2": 4}).hardpoints, sample]
    new, old = (np.linalg.norm(points["link2_outer"] - points["link2_inner"]) for points in ends_of)
    assert new == pytest.approx(old + 4)


def test_a_grid_takes_every_combination():
    corner = suspension.corner("double_wishbone", c.WISHBONE)
    grid = corner.sweep(bump=[-10, 10], rack=[-5, 0, 5], grid=True)
    assert_allclose(grid, corner.sweep(bump=[-10] * 3 + [10] * 3, rack=[-5, 0, 5] * 2), rtol=0, atol=1e-6)


def test_rows_beyond_the_travel_raise_or_are_blank():
    corner = suspension.corner("double_wishbone", c.WISHBONE, tyre_radius=c.RADIUS)
    with pytest.raises(mbkin.TravelLimitError):
        corner.sweep(bump=[0, 900])
    table = corner.sweep(bump=[0, 900, 10], on_failure="mask")
    assert table.solved.tolist() == [True, False, True]
    assert table.drop(columns=["bump", "rack", "solved"]).iloc[1].isna().all()


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        (c.scaled(c.WISHBONE, (-1, -1, 1)), {}, "lca_front is behind lca_rear.*fits BRU.*--axes"),
        (c.scaled(c.WISHBONE, (1, -1, -1)), {}, "uca_outer is below lca_outer.*FRD.*--axes"),
        (c.scaled(c.WISHBONE, 1 / 25.4), {}, "half-track is 29.33 mm.*--units"),
        ({n: p[[1, 0, 2]] for n, p in c.arrays(c.WISHBONE).items()}, {}, "fits LFU.*--axes"),
        (c.WISHBONE, {"tyre_radius": 0.29}, "tyre radius of 0.29 mm"),
        (c.WISHBONE, {"tyre_radius": -1}, "tyre_radius.*greater than zero"),
        (c.WISHBONE, {"axes": "FFU"}, "three letters"),
        (c.WISHBONE, {"tire_radius": 290}, "Did you mean 'tyre_radius'"),
        (c.WISHBONE, {"damper_on": "rack"}, "Choose from 'lca', 'uca', 'upright'"),
        (c.WISHBONE, {"adjust": {"tie": 1}}, "Did you mean 'tierod'"),
        (c.WISHBONE, {"adjust": {"uca_front": 900}}, "cannot be assembled"),
        (c.WISHBONE, {"brake_bias": 60}, "from 0 to 1"),
        (c.WISHBONE, {"corner": "FR"}, "the right wheel is on the left"),
        (c.without(c.WISHBONE, "uca_outer") | {"uca_outre": (0, 1, 2)}, {}, r"lacks 'uca_outer'\. Add it"),
        (c.without(c.WISHBONE, "damper_inner"), {}, "lacks 'damper_inner'"),
        (c.WISHBONE | {"lca_rear": c.WISHBONE["lca_front"]}, {}, "'lca_front' and 'lca_rear' coincide"),
        (c.WISHBONE | {"lca_rear": (1, 2)}, {}, "three finite numbers"),
        (c.WISHBONE | {"spindle": (2, 745, 388)}, {}, "spindle gives"),
    ],
)
def test_mistakes_are_named(points, options, words):
    with pytest.raises(mbkin.MbkinError, match=words):
        suspension.corner("double_wishbone", points, **options)


def test_stated_axes_are_obeyed_with_a_warning():
    with pytest.warns(UserWarning, match="lca_front is behind lca_rear"):
        corner = suspension.corner("double_wishbone", c.WISHBONE, axes="BLU")
    assert corner.mechanism.points["lca_front"] == (-170, 290, 150)


def test_a_rack_needs_a_tie_rod():
    corner = suspension.corner(None, suspension.sample("trailing_arm"))
    assert len(corner.sweep(bump=[0, 1], rack=0)) == 2
    with pytest.raises(mbkin.InputError, match="no tie rod"):
        corner.sweep(rack=1)
