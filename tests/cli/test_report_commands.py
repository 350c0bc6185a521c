import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mbkin
from mbkin.cli.report import overlay, show
from tests import mechanisms as m
from tests.report import pages as p

MOVE = "rod.yaml --drive theta=0:1:5"


@pytest.fixture
def run(mbkin_command):
    m.spatial_slider_crank("distance").save("rod.yaml")
    return mbkin_command


def written():
    return Path("out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (f"solve {MOVE}", "Motion"),
        ("trace rod.yaml --poses 20", "Motion"),
        (f"compare {MOVE}", "Formulations compared"),
        ("propagate rod.yaml --change rod.length=0.45 --free x", "Design propagation"),
        (f"sensitivity {MOVE} --of x --wrt B", "Sensitivities"),
        (f"tolerance {MOVE} --of x --tolerance rod.length=0.002 --samples 0", "Tolerances"),
        ("optimize rod.yaml --drive theta=0 --target x=0.4 --vary rod.length=0.25:0.6", "Optimisation"),
        (f"loads {MOVE} --force slider.C=1,0,0", "Loads"),
    ],
)
def test_each_command_writes_its_report(run, line, kind):
    done = run(f"{line} --out out.html")
    assert (done.status, "Wrote out.html." in done.out) == (0, True)
    assert f'<p class="kind">{kind}</p>' in written()


def test_a_table_goes_to_a_workbook(run):
    assert run(f"solve {MOVE} --out out.xlsx").status == 0
    assert pd.read_excel("out.xlsx")["x [m]"][0] == pytest.approx(0.2)


def test_a_suspensions_report_and_an_overlay_of_two_files(run):
    run("layouts double_wishbone --sample old.csv")
    Path("new.csv").write_text(Path("old.csv").read_text().replace("uca_front,125,270,298", "uca_front,125,270,310"))
    assert run("suspension old.csv --bump -20:20:5 --out out.html").status == 0
    assert p.row(written(), "camber")[:2] == ["deg", -1.5]
    assert run("suspension old.csv --overlay new.csv --bump -20:20:5 --out out.html").status == 0
    assert p.row(written(), "uca_front.z") == [298, 310, 12]
    assert "--out FILE.html" in run("suspension old.csv --overlay new.csv --out out.csv").error


@pytest.mark.parametrize(("move", "chart"), [("--bump -10:10:3", "pushrod axial"), ("--roll 0:2:3", "roll_stiffness")])
def test_a_suspensions_loads_and_rates(run, move, chart):
    run("layouts double_wishbone --sample front.csv")
    assert run(f"suspension-loads front.csv --wheel-load 800 --spring-rate 50 {move} --out out.html").status == 0
    assert all(part in written() for part in (f"<h3>{chart}</h3>", "<h3>wheel_rate" * ("bump" in move), "At rest"))


def test_show_and_overlay_are_commands(run):
    assert run("show rod.yaml --out out.html").status == 0
    assert "two model files" in run("overlay rod.yaml --drive theta=0 --out out.html").error


def test_show_and_overlay(run):
    show(Path("rod.yaml"), Path("out.html"))
    assert p.row(written(), "crank.B") == [0, 0.1, 0.2]
    mbkin.load("rod.yaml").replace({"rod.length": 0.35}).save("long.yaml")
    overlay([Path("rod.yaml"), Path("long.yaml")], Path("out.html"), ["theta=0:1:5"])
    assert p.row(written(), "joints.rod.length") == [0.3, 0.35, 0.05]
    with pytest.raises(mbkin.InputError, match=r"rod\.yaml is given twice"):
        overlay([Path("rod.yaml")] * 2, Path("out.html"), ["theta=0"])


def test_nothing_heavy_is_imported_until_it_is_used():
    code = "import sys, mbkin.cli, mbkin.report; print({'plotly', 'jinja2', 'numba', 'pandas'} & set(sys.modules))"
    root = Path(mbkin.__file__).parent.parent
    assert subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True).stdout == "set()\n"
