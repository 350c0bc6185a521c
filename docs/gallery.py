"""Draw the gallery's pictures, which are the reports' own 3D views: python -m docs.gallery"""

import re
import tempfile
from pathlib import Path

import mbkin
from benchmarks.editor import chromium
from mbkin import report

DOCS = Path(__file__).parent


def main() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        page, file = browser.new_page(viewport={"width": 420, "height": 320}), Path(folder) / "view.html"
        for name in re.findall(r"images/(\w+)\.png", (DOCS / "gallery.md").read_text(encoding="utf-8")):
            model = mbkin.example(name)
            view = report.view(mbkin.solve(model, *model.motions))
            view.layout.sliders = view.layout.updatemenus = view.frames = ()
            view.update_layout(showlegend=False, width=420, height=320, margin=dict.fromkeys("lrtb", 0))
            view.update_scenes({f"{axis}axis": {"visible": False} for axis in "xyz"})
            view.write_html(file, config={"displayModeBar": False}, auto_play=False)
            page.goto(file.as_uri())
            page.wait_for_timeout(1000)
            page.locator(".plotly-graph-div").screenshot(path=DOCS / "images" / f"{name}.png")


if __name__ == "__main__":
    main()
