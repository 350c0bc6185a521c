import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mbkin
from mbkin import report, suspension
from mbkin.joints import JOINT_TYPES
from tests import mechanisms as m
from tests.report import pages as p


def test_joints_and_paths_follow_the_closed_form():
    angles = np.linspace(0, 2 * np.pi, 9)
    view = report.view(mbkin.solve(m.four_bar(), {"input": angles}))
    pins = np.column_stack([m.four_bar_pin(angles), 0 * angles])
    np.testing.assert_allclose([p.middle(p.vertices(view, "elbow:", i)) for i in range(9)], pins, rtol=0, atol=1e-9)
    (path,) = (trace for trace in view.data if "coupler.C" in (trace.hovertemplate or ""))
    np.testing.assert_allclose(np.column_stack([path.x, path.y, path.z])[:-1], pins, rtol=0, atol=1e-9)


def test_bodies_drawn_in_their_own_frames_stay_joined():
    angles = np.array([20.0, 45.0, 100.0])
    view = report.view(mbkin.solve(mbkin.example("slider_crank_zou"), {"crank_angle": angles}))
    for frame, angle in enumerate(np.radians(angles)):
        for label in ("crank.B", "rod.B"):
            assert p.middle(p.vertices(view, label, frame)) == pytest.approx(
                [0, 2 * np.cos(angle), 2 * np.sin(angle)], abs=1e-9
            )


def test_a_composite_joints_rod_keeps_its_length():
    view = report.view(mbkin.solve(mbkin.example("mcpherson_zou"), {"q3": [0.26, 0.29]}))
    (index,) = (i for i, trace in enumerate(view.data) if trace.name == "rods")
    is_tie = np.char.startswith([*view.data[index].hovertext], "steering")
    for frame, rack in zip(view.frames, (0.26, 0.29), strict=True):
        trace = frame.data[frame.traces.index(index)]
        inner, outer = np.column_stack([trace.x, trace.y, trace.z])[is_tie].reshape(2, -1, 3).mean(axis=1)
        assert inner == pytest.approx([rack, 1.2673, -0.3748])
        assert np.linalg.norm(outer - inner) == pytest.approx(0.3742)


def test_a_wheel_is_a_disc_of_its_radius_on_its_axis():
    view = report.view(mbkin.solve(p.swing_axle(), {"bump": [0, 350]}))
    axis = Rotation.from_euler("x", 30, degrees=True).apply([0, 1, 0])
    tyre = p.vertices(view, "wheel: wheel", 1) - 700 * axis
    assert np.linalg.norm(np.cross(tyre, axis), axis=1).max() == pytest.approx(300)
    assert tyre.mean(axis=0) == pytest.approx([0, 0, 0], abs=1e-6)


def test_proportions_are_true_and_every_pose_is_in_the_box():
    view = report.view(mbkin.solve(m.slider_crank(), {"crank_angle": np.linspace(0, 6, 13)}))
    scene = view.layout.scene
    low, high = np.transpose([scene[f"{axis}axis"].range for axis in "xyz"])
    scales = (high - low) / [scene.aspectratio[axis] for axis in "xyz"]
    assert scales == pytest.approx(scales[0])
    assert all(((p.vertices(view, "", i) > low) & (p.vertices(view, "", i) < high)).all() for i in range(13))


def test_left_handed_axes_are_not_shown_mirrored():
    ranges = [report.view(p.swing_axle(axes)).layout.scene.yaxis.range for axes in ("FLU", "FRU")]
    assert ranges[1] == pytest.approx(-np.array(ranges[0]))


def test_an_unsolved_row_shows_no_pose():
    view = report.view(mbkin.solve(p.rocking(), {"input": [0.7, 2.0]}, on_failure="mask"))
    assert np.ptp(p.vertices(view, "coupler", 1), axis=0).max() == 0
    assert view.layout.sliders[0].steps[1].label == "input = 2 rad, Not solved"


def test_a_path_too_winding_to_thin_is_dotted():
    view = report.view(mbkin.solve(m.four_bar(), {"input": np.linspace(0, 1000, 20_000)}))
    assert {trace.mode for trace in view.data if trace.type == "scatter3d"} == {"markers"}


@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_every_type_of_joint_is_drawn_and_named(kind):
    fields = JOINT_TYPES[kind].model_fields
    keys = {"pitch": 0.1} if "pitch" in fields else {}
    if "axis" in fields:
        keys |= {"axis": "z"} if "axis" in JOINT_TYPES[kind].direction_keys else {"axes": ["z", "y"]}
    keys |= {"curve": [[0, 0, 0], [1, 1, 0], [2, 0, 0]]} if "curve" in fields else {}
    keys |= {"roller": 0.2, "base_radius": 0.8, "lift": []} if "lift" in fields else {}
    joints = {"j": m.joint(kind, "ground", "part", ["A", "B"] if fields.keys() & {"length", "lift"} else "A", **keys)}
    view = report.view(m.build({"A": [0, 0], "B": [1, 0]}, {"ground": "A", "part": "AB"}, joints))
    assert np.ptp(p.vertices(view, f"j: {kind.replace('_', ' ')} joint"), axis=0).min() > 0


@pytest.mark.parametrize("layout", suspension.LAYOUTS)
def test_every_layout_is_drawn_with_its_parts_told_apart(layout):
    view = report.view(suspension.axle(layout, suspension.sample(layout)).mechanism)
    assert {"ground", "bodies", "joints", "wheels"} <= {trace.name for trace in view.data if trace.showlegend}
    # Nothing that a layout adds for its own purposes pokes through the road.
    labels = {text for trace in view.data if trace.type == "mesh3d" for text in trace.hovertext}
    parts = np.vstack([p.vertices(view, label) for label in labels - {"the road"}])
    assert parts[:, 2].min() == pytest.approx(
        np.min([p.vertices(view, f"{side}: wheel")[:, 2].min() for side in ("left", "right")])
    )


def test_a_roll_sweep_has_a_road_and_none_of_the_rigs_bodies():
    axle = suspension.axle(None, suspension.sample("double_wishbone"))
    views = report.view(axle.swept(roll=[-1, 0, 1])), report.view(axle.mechanism)
    rolled, drawn = (
        {text.partition(":")[0] for trace in view.data if trace.type == "mesh3d" for text in trace.hovertext}
        for view in views
    )
    assert "the road" in rolled <= drawn
