import numpy as np
import pandas as pd
import pytest

import mbkin
from mbkin import report, suspension
from tests import mechanisms as m
from tests.report import pages as p

ANGLES = np.linspace(0, 2, 11)
DRIVE = {"crank_angle": ANGLES}
THETA = {"theta": np.linspace(0, 1, 5)}
# In the spatial slider-crank, x² = l² − this.
OFFSET = (0.1 - 0.08 * np.sin(THETA["theta"])) ** 2 + (0.12 + 0.08 * np.cos(THETA["theta"])) ** 2


def by_name(figure):
    return {trace.name: trace for trace in figure.data}


def test_an_overlay_has_each_design_and_what_differs():
    both = report.overlay({"short": m.slider_crank(rod=3), "long": m.slider_crank(rod=4)}, DRIVE)
    curves, page = by_name(report.figures(both)["slide"]), report.html(both)
    np.testing.assert_allclose(curves["short"].y, p.piston_x(ANGLES, rod=3))
    np.testing.assert_allclose(curves["long"].y, p.piston_x(ANGLES, rod=4))
    drawn = [p.piston_x(1.0, rod=rod) for rod in (3, 4)]
    assert p.row(page, "C.x") == pytest.approx([*drawn, drawn[1] - drawn[0]])
    assert "<td>B.x</td>" not in page
    assert p.middle(p.vertices(report.view(both), "long<br>small_end", 0)) == pytest.approx([5, 0, 0], abs=1e-9)


def test_an_overlay_says_which_design_stops():
    both = report.overlay({"free": m.four_bar(), "tight": p.rocking()}, {"input": np.linspace(0.7, 2, 14)})
    assert p.shape(report.figures(both)["output"], "limit") == pytest.approx([p.LIMIT])
    assert "Not solved: tight" in report.html(both)


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (lambda: mbkin.solve(m.slider_crank(), {"crank_angle": ANGLES + 1}), "differ in 'crank_angle'"),
        (lambda: mbkin.solve(mbkin.example("axle_5ss")), "'a' is in m and rad, but 'b' is in mm and deg"),
        (lambda: "b.yaml", "'b' must be a mechanism"),
    ],
)
def test_an_overlay_refuses_designs_that_are_not_alike(second, said):
    with pytest.raises(mbkin.InputError, match=said):
        report.overlay({"a": mbkin.solve(m.slider_crank(), DRIVE), "b": second()})


def test_a_comparison_shows_differences_sizes_and_the_cut_that_was_asked_for():
    comparison = mbkin.compare(m.four_bar(), {"input": ANGLES}, cut=["output"], formulations=["relative", "absolute"])
    figures, page = report.figures(comparison), report.html(comparison)
    assert figures["Differences"].layout.xaxis.type == figures["Along the motion"].layout.yaxis.type == "log"
    assert 0 < by_name(figures["Differences"])["position"].x[0] < 1e-9
    assert list(figures["Unknowns"].data[0].x) == [2, 3 * 7]
    assert np.isnan(by_name(figures["Topology"])["tree joint"].x).sum() == 3
    assert (p.row(page, "output")[-1], p.row(page, "elbow")[-1]) == ("cut", "tree")
    assert "The formulations agree." in page


def test_propagation_shows_before_and_after():
    done = mbkin.propagate(m.spatial_slider_crank("distance"), {"rod.length": 0.45}, free=["x"])
    view = report.view(done)
    assert p.middle(p.vertices(view, "before<br>slider.C"))[0] == pytest.approx(0.2)
    assert p.middle(p.vertices(view, "after<br>slider.C"))[0] == pytest.approx(0.1525**0.5)
    assert p.row(report.html(done), "rod.length")[2:] == pytest.approx([0.3, 0.45, 0.15])


def test_sensitivities_are_ranked_with_their_signs():
    found = mbkin.sensitivity(
        m.spatial_slider_crank("distance").as_built(), {"theta": 0}, of="x", wrt=["B.y", "B.z", "rod.length"]
    )
    figure = report.figures(found)["x: ranking"]
    assert figure.layout.yaxis.ticktext == ("rod.length", "B.z", "B.y")
    assert list(figure.data[0].x) == pytest.approx([1.5, -1, -0.5])


def test_tolerances_are_bands():
    spread = mbkin.tolerance(
        m.spatial_slider_crank("distance"), THETA, of="x", tolerances={"rod.length": 0.002}, samples=50
    )
    traces, x = by_name(report.figures(spread)["x"]), np.sqrt(0.09 - OFFSET)
    np.testing.assert_allclose(traces["nominal"].y, x)
    np.testing.assert_allclose(traces["worst case"].y[:-1], [*(x + 0.0006 / x), *(x - 0.0006 / x)[::-1]])
    assert "0 of 50 sampled designs lock up" in report.html(spread)


def test_an_optimum_shows_start_target_and_result():
    target = np.sqrt(0.16 - OFFSET)
    best = mbkin.optimize(
        m.spatial_slider_crank("distance"), THETA, targets={"x": target}, bounds={"rod.length": (0.25, 0.6)}
    )
    traces = by_name(report.figures(best)["x"])
    np.testing.assert_allclose(
        [traces[n].y for n in ("start", "target", "result")], [np.sqrt(0.09 - OFFSET), target, target], rtol=1e-6
    )
    assert p.middle(p.vertices(report.view(best), "start<br>slider.C", 0))[0] == pytest.approx(0.2)


def test_loads_show_each_rods_force():
    held = mbkin.reactions(m.spatial_slider_crank("distance"), THETA, forces={"slider.C": [100, 0, 0]})
    figures, tension = report.figures(held), 100 * 0.3 / np.sqrt(0.09 - OFFSET)
    np.testing.assert_allclose(figures["rod axial"].data[0].y, tension)
    assert list(figures["Largest axial forces"].data[0].x) == pytest.approx([tension.max()])


def test_undetermined_loads_are_not_drawn_as_numbers():
    held = mbkin.reactions(m.door(), {"lower": [0, 0.5]}, forces={"door.K": [0, 0, -100]})
    page = report.html(held)
    assert "undetermined" in page
    assert p.row(page, "upper")[2:4] == ["–", "–"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_equilibrium_shows_only_poses_at_rest():
    spring = {"coil": {"type": "spring", "points": ["ground.O", "piston.C"], "stiffness": 100, "free_length": 3.0}}
    engine = m.edited(m.slider_crank(driver="slide"), lambda data: data.update(forces=spring))
    rest = mbkin.equilibrium(engine, forces={"piston.C": np.outer([0, 50, 500], [1, 0, 0])}, on_failure="mask")
    np.testing.assert_allclose(report.figures(rest)["slide"].data[0].y, [3, 3.5, np.nan])
    assert np.ptp(p.vertices(report.view(rest), "rod", 2), axis=0).max() == 0
    assert "A stable pose in 2 of 3 rows." in report.html(rest)


def test_link_loads_have_a_curve_for_each_case():
    cases = {"one": [0, 0, 1000], "two": [0, 0, 2000]}
    found = suspension.link_loads(p.corner(), cases=cases, bump=[-10, 0, 10])
    curves = by_name(report.figures(found)["pushrod axial"])
    assert (curves["one"].y < -1000).all()  # an inclined strut under the whole load
    np.testing.assert_allclose(curves["two"].y, 2 * curves["one"].y)


def test_further_tables_are_curves_only_if_they_share_the_motion():
    along, other = pd.DataFrame({**DRIVE, "measured [N]": ANGLES**2}), pd.DataFrame({"rig": ["A"], "load": [12.5]})
    page = report.html(
        mbkin.solve(m.slider_crank(), DRIVE), title="Rig", notes=["Cold."], tables={"a": along, "b": other}
    )
    assert all(part in page for part in ("<h1>Rig</h1>", "<li>Cold.</li>", "<h3>measured</h3>"))
    assert p.row(page, "A") == [12.5]


def test_a_model_that_cannot_be_assembled_still_shows_in_a_notebook():
    broken = m.spatial_slider_crank("distance").replace({"rod.length": 0.01})
    shown = broken._repr_html_()
    assert "<iframe" in shown
    assert len(shown) < 2.5e6


def test_what_has_no_report_is_refused(tmp_path):
    with pytest.raises(mbkin.InputError, match=r"no report of a DataFrame.*swept"):
        report.html(pd.DataFrame())
    with pytest.raises(mbkin.InputError, match=r"must end in \.html"):
        report.write(m.four_bar(), tmp_path / "model.yaml")
    with pytest.raises(mbkin.FileError, match="cannot write"):
        report.write(m.four_bar(), tmp_path / "nowhere" / "page.html")
