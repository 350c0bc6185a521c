"""The page in headless Chromium, with no network."""

import numpy as np
import pytest

import mbkin
from mbkin import report
from tests import mechanisms as m
from tests.report import pages as p

ANGLES = np.linspace(0, 2, 21)
VERTICES = """label => document.getElementById("view").data.filter(trace => trace.type === "mesh3d").flatMap(trace =>
    trace.hovertext.flatMap((text, i) => text.startsWith(label) ? [[trace.x[i], trace.y[i], trace.z[i]]] : []))"""
CAMERA = """() => { const scene = document.getElementById("view")._fullLayout.scene._scene;
    return [scene.getCamera().eye, scene.glplot.getAspectratio()].flatMap(({x, y, z}) => [x, y, z]); }"""
# plotly ignores drags while it sets a newly drawn turntable upright.
TURNTABLE_IS_READY = 'document.getElementById("view")._fullLayout.scene._scene.camera.view.lastT() < performance.now()'


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a page. Any error in its console, or any request of its own, fails the test."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1280, "height": 800}), []
    context.set_default_timeout(120_000)

    def open_page(text, ready="body[data-pose]", width=1280):
        (path := tmp_path / "page.html").write_text(text, encoding="utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda own: own.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(own.url))
        page.goto(path.as_uri())
        page.wait_for_selector(ready)
        return page

    yield open_page
    context.close()
    assert faults == []


def slide(page, index, slider=0, pose=None):
    page.locator(".sliders input").nth(slider).fill(str(index))
    page.wait_for_selector(f"body[data-pose='{index if pose is None else pose}']")


def place(page, label):
    return p.middle(np.array(page.evaluate(VERTICES, label)))


def card(page, title):
    found = page.locator("figure").filter(has=page.get_by_role("heading", name=title, exact=True))
    found.scroll_into_view_if_needed()
    found.locator(".nsewdrag").wait_for()
    return found


def hover_until(page, box, selector):
    """Sweep the mouse across the middle of a box, and give the first hover label that shows."""
    for share in np.tile(np.linspace(0.3, 0.7, 9), 10):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        page.wait_for_timeout(150)
        if labels := page.locator(selector).all_text_contents():
            return labels[0]
    raise AssertionError("nothing shows on hover")


def test_the_slider_moves_the_mechanism_and_the_cursor(opened):
    page = opened(report.html(mbkin.solve(m.slider_crank(), {"crank_angle": ANGLES})))
    chart = card(page, "slide")
    for index in (0, 15):
        slide(page, index)
        assert place(page, "small_end") == pytest.approx([p.piston_x(ANGLES[index]), 0, 0], abs=1e-5)
        assert page.inner_text("output") == f"crank_angle = {ANGLES[index]:g} rad"
        assert chart.locator(".reading").inner_text() == f"{p.piston_x(ANGLES[index]):.5g} m"
        area, cursor = chart.locator(".nsewdrag").bounding_box(), chart.locator(".cursor").bounding_box()
        assert cursor["x"] == pytest.approx(area["x"] + area["width"] * index / 20, abs=1)


def test_play_moves_it_and_leaves_the_camera_where_it_is_put(opened):
    page = opened(report.html(mbkin.solve(m.spatial_slider_crank(), {"theta": ANGLES})))
    first, box = page.evaluate(CAMERA), page.locator("#view").bounding_box()
    page.click("#play")

    def some_poses():
        for _ in range(2):
            page.wait_for_selector(f"body:not([data-pose='{page.get_attribute('body', 'data-pose')}'])")

    page.wait_for_function(TURNTABLE_IS_READY)
    some_poses()
    page.mouse.move(box["x"] + 200, box["y"] + 300)
    page.mouse.wheel(0, -100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 330, steps=3)
    some_poses()  # with the button still down
    turned = page.evaluate(CAMERA)
    assert np.abs(np.subtract(turned, first))[:3].max() > 0.5
    assert turned[3] != pytest.approx(first[3])
    page.mouse.up()
    some_poses()
    page.click("#play")
    slide(page, 3)
    assert page.evaluate(CAMERA) == pytest.approx(turned, abs=1e-3)

    for name, eye in (("Front", [1, 0, 0]), ("Side", [0, -1, 0]), ("Top", [0, 0, 1])):
        page.get_by_role("button", name=name, exact=True).click()
        slide(page, len(name))
        seen = np.array(page.evaluate(CAMERA)[:3])
        assert seen / np.linalg.norm(seen) == pytest.approx(eye, abs=1e-3)


def test_an_unsolved_row_says_so(opened):
    page = opened(report.html(mbkin.solve(p.rocking(), {"input": [0.7, 1.0, 2.0]}, on_failure="mask")))
    assert not page.is_visible("#warning")
    slide(page, 2)
    assert (page.inner_text("#warning"), card(page, "output").locator(".reading").inner_text()) == (
        "Not solved",
        "– rad",
    )


def test_a_grid_has_a_slider_for_each_driver(opened):
    motion = mbkin.Motion(drive={"u": list(np.linspace(0, 1.2, 13)), "v": list(np.linspace(0, 2.2, 12))}, grid=True)
    page = opened(report.html(mbkin.solve(p.stage(), motion)))
    slide(page, 4)
    slide(page, 5, slider=1, pose=5 * 13 + 4)
    assert place(page, "table.P") == pytest.approx([0.4, 1.0, 1.0], abs=1e-5)
    assert card(page, "reach").locator(".reading").inner_text() == f"{np.sqrt(2.16):.5g} m"


def test_names_stay_text(opened):
    lever, turn, height = p.marked_up()
    both = report.overlay({p.MARKUP: lever, "plain": lever}, {turn: np.linspace(-0.1, 0.1, 21)})
    page = opened(report.html(both, title=p.MARKUP, notes=[p.MARKUP]))
    assert page.title().startswith(p.MARKUP)
    assert page.inner_text("h1") == page.inner_text(".note") == page.text_content("#view .legendtext") == p.MARKUP
    assert page.inner_text("output") == f"{turn} = 0 rad"
    assert f"{p.MARKUP}B" in hover_until(page, page.locator("#view").bounding_box(), "#view .hovertext")
    chart = card(page, height)
    assert chart.locator(".xtitle").text_content() == f"{turn} [rad]"
    assert f"at {turn} =" in hover_until(page, chart.locator(".nsewdrag").bounding_box(), "figure .hovertext")
    assert page.locator("a, b").count() == 0


def test_names_stay_text_in_bars_and_the_graph(opened):
    lever, turn, height = p.marked_up()
    page = opened(report.html(lever))
    assert {turn, f"{p.MARKUP}B"} <= set(card(page, "Topology").locator(".annotation-text").all_text_contents())
    page = opened(report.html(mbkin.sensitivity(lever, {turn: 1.0}, of=height, wrt=f"{p.MARKUP}P.x")))
    chart = card(page, f"{height}: ranking")
    assert chart.locator(".ytick").text_content().startswith("<b>x</b>")
    assert f"{p.MARKUP}P.x" in hover_until(page, chart.locator(".nsewdrag").bounding_box(), "figure .hovertext")


@pytest.mark.parametrize(
    "find",
    [
        lambda rod: p.corner().swept(bump=ANGLES),
        lambda rod: mbkin.compare(rod, {"theta": ANGLES}),
        lambda rod: mbkin.propagate(rod, {"rod.length": 0.45}, free=["x"]),
        lambda rod: mbkin.tolerance(rod, {"theta": ANGLES}, of="x", tolerances={"B": 0.002}, samples=20),
        lambda rod: mbkin.optimize(rod, {"theta": ANGLES}, targets={"x": 0.3}, bounds={"rod.length": 0.05}),
        lambda rod: mbkin.reactions(rod, {"theta": ANGLES}, forces={"slider.C": [1, 0, 0]}),
    ],
    ids=["suspension", "compare", "propagate", "tolerance", "optimize", "loads"],
)
def test_every_chart_draws_within_a_phones_width(opened, find):
    page = opened(report.html(find(m.spatial_slider_crank("distance"))), width=390)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function("[...document.querySelectorAll('figure')].every(card => card.querySelector('.trace'))")
    assert page.locator("figure").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_result_moves_in_a_notebooks_cell(opened):
    cell = mbkin.solve(m.slider_crank(), {"crank_angle": ANGLES})._repr_html_()
    page = opened(f'<meta charset="utf-8"><link rel="icon" href="data:,">{cell}', ready="iframe")
    frame = page.query_selector("iframe").content_frame()
    frame.wait_for_selector("body[data-pose]")
    slide(frame, 0)
    assert place(frame, "small_end") == pytest.approx([4, 0, 0], abs=1e-5)
