import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mbkin
from tests import mechanisms as m

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(mbkin_command):
    assert mbkin_command("example axle_5ss").status == 0
    return mbkin_command


def test_solve_writes_a_row_for_each_pose(run):
    done = run("solve axle_5ss.yaml --drive bump=-80:80:161 --rate bump=100 --formulation natural --out out.csv")
    assert done.status == 0
    assert "161 of 161 poses solved in natural coordinates" in done.out
    table = pd.read_csv("out.csv")
    assert len(table) == 161
    assert table.loc[0, ["bump [mm]", "axle.P.z [mm]", "axle.P.vz [mm/s]"]].tolist() == pytest.approx(
        [-80, 90.6297288, 33.5867578]
    )


def test_motions_and_grids(run):
    run("example macpherson_attia --out strut.json")
    assert run("solve strut.json --motion steer --out steer.csv").status == 0
    assert pd.read_csv("steer.csv")["S [mm]"].iloc[-1] == pytest.approx(64)
    assert run("solve strut.json --drive theta=85,95 --drive S=0:20:3 --grid --out grid.csv").status == 0
    assert pd.read_csv("grid.csv")["S [mm]"].tolist() == [0, 10, 20] * 2


def test_masked_rows_are_kept_blank(run):
    done = run("solve axle_5ss.yaml --drive bump=0,-5000,10 --on-failure mask --out out.csv")
    assert done.status == 0
    assert "Travel limit at bump" in done.out
    table = pd.read_csv("out.csv")
    assert table["solved"].tolist() == table["axle.P.z [mm]"].notna().tolist() == [True, False, True]


def test_compare_check_travel_trace_assemblies_and_schema(run):
    compared = run("compare axle_5ss.yaml --motion stroke")
    assert (compared.status, compared.out.count("yes")) == (0, 6)
    checked = run("check axle_5ss.yaml").out
    assert all(text in checked for text in ("Bodies: 2", "Loops: 4", "Freedoms: 1, of which 0 idle", "panhard"))
    m.slider_crank(driver="slide").save("engine.yaml")
    assert run("travel engine.yaml").out.split()[-4:] == ["slide", "2", "4", "m"]
    assert run("trace engine.yaml --poses 20 --out round.csv").status == 0
    assert pd.read_csv("round.csv")["main [rad]"].abs().iloc[-1] == pytest.approx(6.283185307)
    assert "2 assemblies found. This is a search" in run("assemblies engine.yaml --drive slide=3 --save mode.yaml").out
    assert mbkin.solve(mbkin.load("mode_2.yaml")).position("crank.B")[0, 1] < 0
    assert "bodies" in json.loads(run("schema").out)["properties"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.yaml --drive bump=1", "absent.yaml: cannot read"),
        ("solve axle_5ss.yaml", "--motion with one of 'stroke'"),
        ("solve axle_5ss.yaml --drive bunp=1", "Did you mean 'bump'"),
        ("solve axle_5ss.yaml --drive bump", "NAME=VALUE"),
        ("solve axle_5ss.yaml --drive bump=0:10", "START:STOP:COUNT"),
        ("solve axle_5ss.yaml --drive bump=0:10:0.5", "whole COUNT"),
        ("solve axle_5ss.yaml --drive bump=0:10:1e12", "limit of 20,000,000"),
        ("solve axle_5ss.yaml --drive bump=nan", "not a finite number"),
        ("solve axle_5ss.yaml --drive bump=1 --drive bump=2", "given twice"),
        ("solve axle_5ss.yaml --drive bump=1 --motion stroke", "not both"),
        ("solve axle_5ss.yaml --drive bump=-5000 --out out.csv", "--on-failure mask"),
        ("solve axle_5ss.yaml --drive bump=1 --out axle_5ss.yaml", "must end in .csv"),
        ("solve axle_5ss.yaml --drive bump=1 --out nowhere/out.csv", "no folder 'nowhere'"),
        ("example axle", "Did you mean 'axle_5ss'"),
        ("example mcpherson_zou --out axle_5ss.yaml", "already there"),
    ],
)
def test_a_mistake_gives_one_message_and_changes_nothing(run, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(line)
    assert (done.status, done.out, done.error.count("\n")) == (1, "", 1)
    assert message in done.error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_names_are_printed_as_text(run):
    name = "[red]x[/red]\x1b[2J"
    m.edited(m.door(), lambda data: data["measures"].update({name: data["measures"]["upper"]})).save("door.yaml")
    assert r"[red]x[/red]\x1b[2J" in run("solve door.yaml --drive lower=1").out


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_help_and_loading_do_not_import_numba():
    code = "import sys, mbkin.cli; mbkin.example('axle_5ss'); mbkin.cli.app(['--help'], standalone_mode=False)"
    assert python(f"{code}; print('numba' in sys.modules, 'pandas' in sys.modules)").stdout.endswith("False False\n")
