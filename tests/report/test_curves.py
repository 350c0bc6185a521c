import numpy as np
import plotly.graph_objects as go
import pytest

import mbkin
from mbkin import report
from tests import mechanisms as m
from tests.report import pages as p

ANGLES = np.linspace(0, 2, 41)


def test_curves_have_their_values_units_and_conventions():
    figures = report.figures(mbkin.solve(m.slider_crank(), {"crank_angle": ANGLES}, rates={"crank_angle": 2}))
    slide = figures["slide"]
    assert isinstance(slide, go.Figure)
    np.testing.assert_allclose(slide.data[0].x, ANGLES)
    np.testing.assert_allclose(slide.data[0].y, p.piston_x(ANGLES))
    assert (slide.layout.xaxis.title.text, slide.layout.yaxis.title.text) == ("crank_angle [rad]", "m")
    assert "the slide of piston on ground" in slide.layout.title.subtitle.text
    rate = 2 * np.imag(p.piston_x(ANGLES + 1e-30j)) / 1e-30
    np.testing.assert_allclose(figures["slide rate"].data[0].y, rate, rtol=0, atol=1e-9)
    assert figures["slide rate"].layout.yaxis.title.text == "m/s"


def test_static_values_are_at_the_drawing_even_outside_the_sweep():
    page = report.html(mbkin.solve(m.slider_crank(angle=1.0), {"crank_angle": [2.0, 2.5, 3.0]}))
    expected = [p.piston_x(1.0), np.imag(p.piston_x(1 + 1e-30j)) / 1e-30, p.piston_x(3.0), p.piston_x(2.0)]
    assert p.row(page, "slide")[1:] == pytest.approx(expected, rel=1e-4)  # five figures are shown
    assert page.index("<table>") < page.index("<figure")


def test_a_wheels_metrics_come_with_static_values_and_gradients():
    bump = np.linspace(-50, 50, 11)
    result = mbkin.solve(p.swing_axle(), {"bump": bump})
    camber = report.figures(result)["camber"]
    np.testing.assert_allclose(camber.data[0].y, -np.degrees(np.arcsin(bump / 700)), rtol=0, atol=1e-9)
    assert "positive with the top outward" in camber.layout.title.subtitle.text
    assert p.row(report.html(result), "camber")[:3] == ["deg", 0, pytest.approx(-np.degrees(1 / 700), rel=1e-4)]


def test_limits_and_unsolved_rows_are_marked():
    angles = np.linspace(0.5, 2, 31)
    result = mbkin.solve(p.rocking(), {"input": angles}, on_failure="mask")
    figure = report.figures(result)["output"]
    np.testing.assert_array_equal(np.isnan(figure.data[0].y), angles > p.LIMIT)
    assert not figure.data[0].connectgaps
    assert p.shape(figure, "limit") == pytest.approx([p.LIMIT])
    assert p.shape(figure, "not solved") == pytest.approx([angles[angles > p.LIMIT][0] - 0.025, 2])
    assert f"{(angles > p.LIMIT).sum()} of 31 poses were not solved" in report.html(result)


def test_a_driver_that_turns_back_is_plotted_against_the_row():
    figures = report.figures(mbkin.solve(p.rocking(), {"input": [0.7, 1, 2, 1, 0.7]}, on_failure="mask"))
    assert figures["output"].layout.xaxis.title.text == "row"
    assert p.shape(figures["output"], "not solved") == [1.5, 2.5]
    assert list(figures["input"].data[0].y) == [0.7, 1, 2, 1, 0.7]


def test_a_constant_is_not_magnified_into_a_curve():
    toe = report.figures(mbkin.solve(p.swing_axle(), {"bump": np.linspace(-50, 50, 21)}))["toe"]
    assert toe.layout.yaxis.range == pytest.approx((-1, 1))


@pytest.mark.parametrize("order", ["uv", "vu"])
def test_a_narrow_grid_is_a_family_of_curves(order):
    values = {"u": np.linspace(2, 0, 21), "v": [0.0, 1.0, 3.0]}
    motion = mbkin.Motion(drive={name: list(values[name]) for name in order}, grid=True)
    figure = report.figures(mbkin.solve(p.stage(), motion))["reach"]
    assert [trace.name for trace in figure.data] == ["0", "1", "3"]
    for trace, v in zip(figure.data, values["v"], strict=True):
        np.testing.assert_allclose(trace.y, np.sqrt(trace.x**2 + v**2 + 1))


def test_a_wide_grid_is_a_map():
    motion = mbkin.Motion(drive={"u": list(np.linspace(0, 2, 15)), "v": list(np.linspace(-3, 1, 25))}, grid=True)
    figure = report.figures(mbkin.solve(p.stage(), motion))["reach"]
    (cells,) = figure.data
    assert (cells.type, figure.layout.xaxis.title.text, cells.z.shape) == ("heatmap", "v [m]", (15, 25))
    np.testing.assert_allclose(cells.z, np.sqrt(cells.x**2 + cells.y[:, None] ** 2 + 1))


def test_a_long_result_is_thinned_for_display_and_says_so():
    angles = np.linspace(0.7, 1.2, 100_000)
    angles[54_321] = 2.0
    result = mbkin.solve(p.rocking(), {"input": angles}, rates={"input": 1}, on_failure="mask")
    page, trace = report.html(result), report.figures(result)["output"].data[0]
    assert len(page.encode()) < 8e6
    assert "Thinned for display only" in page
    gap = np.flatnonzero(np.isnan(trace.y))[0]
    assert trace.x[gap - 1 : gap + 2].tolist() == [54_320, 54_321, 54_322]
    assert "Thinned for display only" not in report.html(mbkin.solve(p.rocking(), {"input": angles[:100]}))


def test_100_000_poses_of_a_suspension_stay_under_8_mb():
    assert len(report.html(p.corner().swept(bump=np.linspace(-30, 30, 100_000))).encode()) < 8e6


def test_a_page_stays_small_when_every_other_row_fails():
    result = mbkin.solve(p.rocking(), {"input": np.tile([1.28, 1.32], 5000)}, on_failure="mask")
    assert result.solved.sum() == 5000
    assert len(report.html(result).encode()) < 8e6
    known = np.isfinite(report.figures(result)["output"].data[0].y)
    assert not (known[1:] & known[:-1]).any()


@pytest.mark.parametrize(("angles", "said"), [([], "no rows"), ([0.7], "1 pose "), ([2, 3], "2 of 2 poses were not")])
def test_results_with_little_to_show(angles, said):
    result = mbkin.solve(p.rocking(), {"input": angles}, on_failure="mask")
    assert said in report.html(result)
    assert report.view(result).data
