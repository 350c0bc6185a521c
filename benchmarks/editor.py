"""The time from a drag to new curves in the editor: python -m benchmarks.editor

Chromium times each step of a drag, from the pointer's event until the charts hold that step's curves. The peer is what
a user does without the editor: run the command again, with its report.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import show
from mbkin import suspension

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MBKIN = [sys.executable, "-m", "mbkin"]
STEPS = 100
_STOPWATCH = """() => {
    let start;
    window.times = [];
    addEventListener("pointermove", (event) => (start = event.timeStamp), true);
    addEventListener("mbkin:drawn", () => times.push(performance.now() - start));
}"""


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    # Playwright's own default is --no-sandbox, which only root needs. SwiftShader draws WebGL where there is no GPU.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, chromium_sandbox=not is_root, args=flags)


@contextmanager
def serving(*arguments: object) -> Iterator[str]:
    """The address of an editor, which is killed afterwards with no chance to tidy up."""
    command = [*MBKIN, "edit", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(line.strip() for line in server.stdout or () if line.startswith("http"))
        finally:
            server.kill()


def grab(page: Any, point: str) -> tuple[float, float]:
    page.locator(handle := f'[data-point="{point}"]').wait_for()
    page.wait_for_timeout(200)  # a new view is drawn in the next frame
    box = page.locator(handle).bounding_box()
    page.mouse.move(x := box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
    page.mouse.down()
    return x, y


def _drag_times(browser: Any, file: Path, options: list[str], point: str) -> list[float]:
    with serving(file, *options) as address, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.goto(address)
        page.wait_for_timeout(5000)
        x, y = grab(page, point)
        page.evaluate(_STOPWATCH)
        for step in range(1, STEPS + 1):
            page.mouse.move(x + 4 + step % 7, y - step % 5)
            page.wait_for_function(f"times.length >= {step}")
            page.wait_for_timeout(80)
        return list(page.evaluate("times"))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        os.environ["MBKIN_STATE_DIR"] = folder
        for name, layout, options, point in (
            ("push-rod corner", "double_wishbone", [], "uca_outer"),
            ("push-rod axle", "double_wishbone", ["--axle"], "uca_outer_left"),
            ("solid axle", "four_link_panhard", [], "panhard_chassis"),
        ):
            build = suspension.axle if suspension.LAYOUTS[layout].is_solid else suspension.corner
            suspension.write_hardpoints(build(layout, suspension.sample(layout)), file := Path(folder, f"{name}.csv"))
            times, start = _drag_times(browser, file, options, point), time.perf_counter()
            command = [
                "suspension",
                str(file),
                *options,
                "--bump",
                "-30:30:41",
                "--out",
                str(file.with_suffix(".html")),
            ]
            subprocess.run([*MBKIN, *command], check=True, capture_output=True)
            peer, (median, slow) = 1e3 * (time.perf_counter() - start), np.percentile(times, [50, 90])
            rows.append([name, f"{median:.0f}", f"{slow:.0f}", f"{peer:.0f}", f"{peer / median:.0f}"])
    show(
        "From a drag to new curves",
        ["design", "median [ms]", "90th percentile [ms]", "the command [ms]", "ratio"],
        rows,
    )


if __name__ == "__main__":
    main()
