"""The real command and its page, in headless Chromium."""

import http.client
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest

from benchmarks.editor import grab, serving
from mbkin import suspension
from tests import mechanisms as m

BUMP = np.linspace(-30, 30, 41)
WATCH = """addEventListener("mbkin:drawn", ({ detail }) => {
    window.drawn = detail.all;
    const pixels = document.querySelector(".curves path").getAttribute("d").split(/[ML]/).slice(1);
    window.plotted = pixels.map((at) => detail.plots[0].convertFromPixel("grid", at.split(",").map(Number))[1]);
})"""


@pytest.fixture
def visit(browser):
    """Any error in the page, or a request to another address, fails the test."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(120_000)
    context.add_init_script(WATCH)

    def open_page(address, ready="[data-point]"):
        page, own = context.new_page(), (address.partition("?")[0], "data:", "blob:")
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(address)
        page.wait_for_selector(ready)
        return page

    yield open_page
    context.close()
    assert faults == []


def point(page, name):
    return page.evaluate("name => drawn.table.find(row => row.name === name).at", name)


def wait_for_z(page, name, test):
    page.wait_for_function(f"window.drawn?.isCurrent && drawn.table.find(row => row.name === '{name}').at[2] {test}")


def assert_camber_of(page, design):
    np.testing.assert_allclose(page.evaluate("plotted"), design.sweep(bump=BUMP)["camber"], rtol=0, atol=1e-9)


def test_drag_undo_save_and_reopen(visit, corner, front):
    original = front.read_bytes()
    with serving(front) as address:
        page = visit(address)
        assert_camber_of(page, corner)
        page.get_by_role("button", name="Front", exact=True).click()
        x, y = grab(page, "uca_outer")
        page.mouse.move(x, y - 15, steps=15)
        wait_for_z(page, "uca_outer", "> 335")  # before the button is let go
        at, shown = page.evaluate("[drawn.table.find(row => row.name === 'uca_outer').at, plotted]")
        np.testing.assert_allclose(
            shown, corner.redrawn({"uca_outer": at}).sweep(bump=BUMP)["camber"], rtol=0, atol=1e-9
        )
        page.mouse.up()
        page.get_by_text("Not saved").wait_for()
        at = point(page, "uca_outer")
        assert at[:2] == [-10, 540]
        edited = suspension.corner(
            "double_wishbone", {**suspension.sample("double_wishbone"), "uca_outer": at}, camber=-1.5
        )
        assert_camber_of(page, edited)
        assert np.ptp(edited.sweep(bump=BUMP)["camber"] - corner.sweep(bump=BUMP)["camber"]) > 0.5

        page.keyboard.press("ArrowUp")
        wait_for_z(page, "uca_outer", f"> {at[2] + 0.999}")
        page.keyboard.press("Control+z")
        page.get_by_role("button", name="Undo").click()
        wait_for_z(page, "uca_outer", "=== 330")
        assert_camber_of(page, corner)
        page.get_by_role("button", name="Redo").click()
        wait_for_z(page, "uca_outer", f"=== {at[2]}")
        page.reload()
        wait_for_z(page, "uca_outer", f"=== {at[2]}")
        page.close()

    with serving(front) as address:  # the first was killed
        page = visit(address)
        page.get_by_text("Your unsaved work is back").wait_for()
        assert_camber_of(page, edited)
        page.get_by_role("button", name="Save").click()
        page.get_by_label("File").fill("front.csv")
        page.get_by_role("button", name="Write").click()
        page.get_by_text("It is the file that you opened").wait_for()
        page.get_by_label("File").fill("new.csv")
        page.get_by_role("button", name="Write").click()
        page.get_by_text("Wrote").wait_for()
        page.close()
    assert front.read_bytes() == original

    with serving(front.with_name("new.csv")) as address:
        assert_camber_of(page := visit(address), edited)
        page.close()


def test_a_model_locks_and_its_names_stay_text(visit, tmp_path):
    name = "<img src=x onerror=alert(1)>{{7*7}}"
    m.four_bar().save(path := tmp_path / f"{name}.yaml")
    with serving(path) as address:
        page = visit(address)
        assert page.locator(".header .title").inner_text() == path.name
        assert page.locator("img").count() == 0
        (cell := page.get_by_label("C x", exact=True)).fill("0.4")
        cell.press("Enter")
        assert "input" in page.locator(".charts .problem").first.inner_text()
        assert False in page.evaluate("drawn.solved")
        cell.fill(name)
        cell.press("Enter")
        page.get_by_text("Not changed").wait_for()
        assert page.locator("img").count() == 0
        page.close()


def status(address, path, **headers):
    place = urlsplit(address)
    connection = http.client.HTTPConnection(place.hostname, place.port, timeout=60)
    connection.request("GET", path, headers={name.replace("_", "-"): value for name, value in headers.items()})
    with connection.getresponse() as response:
        connection.close()
        return response.status


def test_only_the_token_gets_in_and_samples_are_offered(visit):
    with serving() as address:
        place = urlsplit(address)
        assert place.hostname == socket.gethostbyname("localhost")
        cookie = f"mbkin_{place.port}={place.query.partition('=')[2]}"
        channel = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
        upgrade |= {"Sec_WebSocket_Key": "AAAAAAAAAAAAAAAAAAAAAA=="}
        assert status(address, f"/?{place.query}") == status(address, "/", Cookie=cookie) == 200
        assert status(address, channel, Cookie=cookie, **upgrade) == 101
        for path, headers in (
            ("/", {}),
            ("/?token=", {}),
            ("/?token=%C3%A9", {}),
            (f"/?{place.query}", {"Origin": "http://example.org"}),
            (f"/?{place.query}", {"Host": "example.org"}),
            ("/", {"Cookie": cookie, "Sec_Fetch_Site": "same-site"}),
            (channel, upgrade),
            (channel, upgrade | {"Cookie": cookie, "Origin": "http://127.0.0.1:1"}),
        ):
            assert status(address, path, **headers) == 403, (path, headers)
        page = visit(address, ".samples")
        page.get_by_role("button", name="macpherson", exact=True).click()
        page.wait_for_selector('[data-point="strut_top"]')
        page.close()
