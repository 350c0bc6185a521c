import asyncio

import numpy as np
import pytest

import mbkin
from mbkin import suspension
from mbkin.editor import picture
from mbkin.editor.curves import curves
from mbkin.editor.editable import editable, from_data, samples
from mbkin.editor.state import Editor
from mbkin.editor.workbench import Workbench
from tests import mechanisms as m


def moved(editor, point, shift):
    editor.drag(point, shift)
    editor.drop()
    return editor.subject.points()


def series(editor):
    return np.array([own["y"] for chart in curves(editor)["charts"] for own in chart["series"]], dtype=float)


@pytest.fixture
def editor(corner, front):
    return Editor(corner, front.name, front)


@pytest.fixture
def axle():
    return Editor(suspension.axle("double_wishbone", suspension.sample("double_wishbone")), "axle")


@pytest.mark.parametrize("name", samples())
def test_every_sample_is_dragged_drawn_and_recovered(name):
    editor = Editor(samples()[name](), name)
    before = series(editor)
    handles = picture.picture(editor, picture.shown_pose(editor))["handles"]
    step = picture.step_of(editor.subject.mechanism)
    for handle in handles[:2]:
        at = editor.subject.points()[handle["name"]]
        np.testing.assert_allclose(
            moved(editor, handle["name"], [0, 0, step])[handle["name"]] - at, [0, 0, step], rtol=0, atol=1e-9
        )
    editor.keep()
    again = Editor(samples()[name](), name)
    np.testing.assert_allclose(series(again), series(editor), rtol=0, atol=1e-9)
    again.go(-1)
    np.testing.assert_array_equal(series(again), before)


def test_a_vehicle_is_recovered():
    front = suspension.axle("macpherson", suspension.sample("macpherson"))
    rear = suspension.axle("five_link", suspension.sample("five_link"), position="rear")
    car = editable(suspension.vehicle(front, rear, wheelbase=2600))
    for name, at in from_data(car.as_data()).points().items():
        np.testing.assert_allclose(at, car.points()[name], rtol=0, atol=1e-9)


def test_sides_are_mirror_images_unless_unlinked(axle):
    points = moved(axle, "uca_outer_right", [1, 2, 3])
    assert [points[f"uca_outer_{side}"].tolist() for side in ("left", "right")] == [[-9, 538, 333], [-9, -538, 333]]
    axle.show(linked=False)
    points = moved(axle, "uca_outer_right", [0, 0, 3])
    assert [points[f"uca_outer_{side}"][2] for side in ("left", "right")] == [333, 336]


def test_a_drag_is_one_step_from_where_it_began(editor):
    for rise in (1, 2, 7):
        editor.drag("uca_outer", [0, 0, rise])
    editor.drop()
    assert (editor.table()["uca_outer"][2], len(editor.history)) == (337, 2)


@pytest.mark.parametrize(
    "text", ["1\t2\t3\r\n7\t560\t131\r\n", "name\tx\ty\tz\nlca_outer\t7\t560\t131,0", "lca_outer,7,560,131"]
)
def test_a_paste_fills_the_table(editor, text):
    editor.paste(text, 0, 0)
    assert editor.table()["lca_outer"].tolist() == [7, 560, 131]


@pytest.mark.parametrize(
    ("text", "said"), [("1\t2\t3", "do not fit"), ("knee\t1\t2\t3", "knee"), ("nan", "nan"), ("", "no number")]
)
def test_a_bad_paste_changes_nothing(editor, text, said):
    with pytest.raises(mbkin.MbkinError, match=said):
        editor.paste(text, 0, 1)
    assert editor.is_saved


def test_a_setting_is_changed_and_undone(editor):
    editor.set("camber", "-3")
    assert series(editor)[0, 20] == pytest.approx(-3, abs=1e-9)
    editor.go(-1)
    assert series(editor)[0, 20] == pytest.approx(-1.5, abs=1e-9)


def test_a_lock_is_found_where_the_closed_form_has_it():
    editor = Editor(m.four_bar(crank=0.9, coupler=0.7, rocker=0.8), "four-bar")
    limit = np.arccos((1 + 0.9**2 - 1.5**2) / (2 * 0.9))
    assert any(f"{limit:.6f}" in problem for problem in curves(editor)["problems"])
    editor.show(pose={"input": 3.0})
    assert picture.shown_pose(editor).result.inputs["input"][0] == pytest.approx(limit, abs=1e-5)


def test_held_parts_keep_their_lengths(editor):
    def lengths(points):
        pairs = (
            ("uca_outer", "lca_outer"),
            ("uca_outer", "uca_front"),
            ("uca_outer", "uca_rear"),
            ("tierod_inner", "tierod_outer"),
        )
        return [np.linalg.norm(points[a] - points[b]) for a, b in pairs]

    before = editor.subject.points()
    editor.show(held=[name for name in editor.subject.parts() if name.startswith(("tierod", "upright", "uca"))])
    after = moved(editor, "tierod_inner", [0, 3, 0])
    np.testing.assert_allclose(lengths(after), lengths(before), rtol=0, atol=1e-7)
    assert after["tierod_inner"][1] == pytest.approx(236.5)
    assert abs(series(editor)[1, 20]) > 1  # the toe


def test_arrows_are_the_gradients_by_differences(editor):
    editor.show(arrows="roll_center_height")
    found = {own["name"]: own["along"] for own in picture.arrows(editor, picture.shown_pose(editor))["arrows"]}
    slopes = {}
    for name in ("lca_front", "lca_outer", "uca_outer"):
        for shift in 1e-3 * np.vstack([np.eye(3), -np.eye(3)]):
            editor.drag(name, shift)
            slopes.setdefault(name, []).append(editor.subject.design.sweep(bump=0)["roll_center_height"][0])
    wanted = np.concatenate([np.subtract(own[:3], own[3:]) for own in slopes.values()])
    given = np.concatenate([found[name] for name in slopes])
    np.testing.assert_allclose(given / np.linalg.norm(given), wanted / np.linalg.norm(wanted), rtol=0, atol=1e-6)


class Heard(list):
    def show(self, part, data):
        self.append((part, data))


def with_toe_target(editor):
    moved(editor, "tierod_inner", [0, 0, 6])
    editor.set_target("toe", {"output": "toe", "value": 0, "tolerance": 0.02}, is_over_sweep=True)
    editor.set_free("tierod_inner.z", 20.0)
    bench = Workbench(editor)
    bench.pages.append(heard := Heard())
    return bench, heard


def test_the_optimiser_meets_the_band_with_the_ticked_coordinate_alone(editor):
    bench, heard = with_toe_target(editor)
    assert curves(editor)["charts"][1]["bands"][0]["high"] == [0.02] * 11
    asyncio.run(bench.optimize())
    assert np.abs(series(editor)[1]).max() <= 0.02
    assert editor.table()["tierod_inner"][:2].tolist() == [70, 233.5]
    assert sum(part == "progress" for part, _ in heard) > 2


def test_a_search_is_stopped_and_never_overwrites_a_later_drag(editor):
    with_toe_target(editor)

    def stop(*_):
        raise StopIteration

    assert "stopped" in editor.optimizer()(stop).message
    found = editor.optimizer()(lambda *_: None)
    moved(editor, "uca_outer", [0, 0, 1])
    with pytest.raises(mbkin.InputError, match="changed during the search"):
        editor.take(found)


def test_only_the_latest_of_many_changes_is_shown_as_current(editor):
    async def burst():
        await asyncio.gather(*(bench.apply(lambda z=z: editor.drag("uca_outer", [0, 0, z]), False) for z in range(5)))

    (bench := Workbench(editor)).pages.append(heard := Heard())
    asyncio.run(burst())
    current = [data for part, data in heard if part == "curves" and data["isCurrent"]]
    assert [row["at"][2] for data in current for row in data["table"] if row["name"] == "uca_outer"] == [334]


def test_each_kind_of_file_is_saved_and_none_overwritten(editor, front):
    with_toe_target(editor)
    assert mbkin.load(editor.save("car.yaml")).points["tierod_inner"] == (70, 233.5, 170)
    assert [*mbkin.Targets.load(editor.save("car.targets.yaml")).vary] == ["tierod_inner.z"]
    assert "baseline" in editor.save("car.html").read_text(encoding="utf-8")
    with pytest.raises(FileExistsError):
        editor.save(front.name)
    with pytest.raises(mbkin.InputError, match=r"\.csv"):
        editor.save("car.step")


def test_unsaved_work_neither_hides_a_changed_file_nor_is_lost(editor, corner, front):
    moved(editor, "uca_outer", [0, 0, 5])
    editor.keep()
    again = Editor(corner.redrawn({"uca_outer": (-10, 540, 320)}), front.name, front)
    assert again.table()["uca_outer"][2] == 320
    again.go(-1)
    assert again.table()["uca_outer"][2] == 335


def test_damaged_unsaved_work_is_set_aside(editor, corner, front):
    editor.keep()
    (kept,) = (front.parent / "state").iterdir()
    kept.write_text("{")
    assert "could not be read" in Editor(corner, front.name, front).notice
    assert kept.with_suffix(".unread").read_text() == "{"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("0.335 m", [-10, 540, 335]),
        ("13in", [-10, 540, 330.2]),
        ("point\tz\ty [cm]\tx\nuca_outer\t335\t55\t-9", [-9, 550, 335]),
        ("front left,uca_outer,-9,541,335", [-9, 541, 335]),
    ],
)
def test_a_paste_obeys_its_units_and_headings(editor, text, wanted):
    editor.paste(text, [*editor.table()].index("uca_outer"), 2)
    assert editor.table()["uca_outer"].tolist() == pytest.approx(wanted)


def test_a_blank_cell_keeps_its_place_and_a_doubtful_row_is_refused(editor):
    editor.paste("120\n\n135\n", 0, 2)
    assert [at[2] for at in editor.table().values()][:3] == [120, 130, 135]
    for text, said in (("uca_outer\t5\t-10\t540\t335", "do not fit"), ("uca_outer\t10\t-540\t335", "cross the car")):
        with pytest.raises(mbkin.InputError, match=said):
            editor.paste(text, 0, 0)


def test_differences_between_the_sides_are_shown(axle):
    axle.show(linked=False)
    moved(axle, "uca_outer_right", [0, 0, 20])
    axle.show(linked=True)
    axle.set("camber", "-1 / -2,5")
    assert [axle.table()[f"uca_outer_{side}"][2] for side in ("left", "right")] == [330, 350]
    assert axle.subject.settings()["camber"] == "-1 / -2.5"
    assert [row[2] for row in curves(axle)["statics"][:2]] == pytest.approx([-1, -2.5])


def test_opening_with_other_options_loses_no_work_or_targets(editor, corner, front):
    with_toe_target(editor)
    editor.keep()
    Editor(suspension.axle(None, corner.hardpoints), front.name, front).keep()
    again = Editor(corner, front.name, front)
    assert (again.table()["tierod_inner"][2], [*again.step.targets]) == (170, ["toe"])


def test_a_compliant_corner_is_shown_deflected_and_recovered(corner):
    soft = corner.compliant(suspension.Compliance(links={"tierod": 2000}))
    editor = Editor(soft, "soft")

    def outer_end():
        handles = picture.picture(editor, picture.shown_pose(editor))["handles"]
        at = {own["name"]: np.array(own["at"]) for own in handles}
        return np.linalg.norm(at["tierod_outer"] - at["tierod_inner"])

    before = outer_end()
    editor.show(load="lateral_force", magnification=10)
    tension = mbkin.reactions(
        corner.mechanism, forces={"upright.wheel_center": [0, 1e3, 0]}, moments={"upright": [230e3, 0, 0]}
    )
    assert outer_end() - before == pytest.approx(10 * tension.axial("tierod")[0] / 2000, rel=0.02)
    editor.set("camber", "-2")
    assert from_data(editor.subject.as_data()).mechanism.forces["tierod"].stiffness == 2000
