"""Every snippet of the manual runs as it is written."""

import re
from pathlib import Path

import pytest

import mbkin
from docs import reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_and_code_run(page, mbkin_command):
    for block in blocks(page, "yaml"):
        if named := re.match(r"# (\w+\.yaml)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")
    tables = re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.S | re.M)
    for name, block in tables:
        Path(name).write_text(block, encoding="utf-8")
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("mbkin "):
                done = mbkin_command(re.sub(r"\s+#.*", "", line).removeprefix("mbkin "))
                assert done.status == 0, f"{line}\n{done.out}{done.error}"
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_is_up_to_date_and_has_every_public_name():
    page = reference.PAGE.read_text(encoding="utf-8")
    assert page == reference.text(), "run python -m docs.reference"
    for name in mbkin.__all__:
        assert f"### mbkin.{name}\n" in page or name in ("report", "suspension")
