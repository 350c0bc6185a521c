"""The suspension commands, as a user runs them."""

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from tests.suspension import corners as c


@pytest.fixture
def run(mbkin_command):
    """Runs a command line in a folder that has front.xlsx, in Adams/Car's axes. Gives its status and its output."""
    pd.DataFrame(c.scaled(c.WISHBONE, (-1, -1, 1)), index=[*"xyz"]).T.to_excel("front.xlsx")

    def command(line):
        status, out, error = mbkin_command(line)
        return status, out + error

    return command


def test_from_a_workbook_to_curves(run):
    status, text = run(
        "suspension front.xlsx --layout double_wishbone --axes BRU --tyre-radius 280 --bump -30:30:61 --out front.csv"
    )
    assert status == 0
    assert "Read 11 hardpoints" in text
    assert "left corner. Input in mm (assumed), axes BRU" in text
    expected = suspension.corner("double_wishbone", c.WISHBONE, tyre_radius=280).sweep(bump=range(-30, 31))
    assert_allclose(pd.read_csv("front.csv")[expected.columns], expected, rtol=0, atol=1e-9)


def test_a_grid_to_a_workbook_with_its_definitions(run):
    line = "suspension front.xlsx --axes BRU --tyre-radius 280 --roll 0:2:3 --rack 0,5 --grid --show toe"
    assert run(f"{line} --out out.xlsx --save axle.yaml")[0] == 0
    book = openpyxl.load_workbook("out.xlsx")
    assert book["results"].max_row == 7
    assert ("toe_left", "deg", "about the vertical; toe-in positive") in book["columns"].values
    assert mbkin.load("axle.yaml").drivers == ("heave", "roll", "rack")


def test_samples_make_a_vehicle(run):
    assert run("layouts macpherson --sample f.csv")[0] == run("layouts three_link --sample r.xlsx")[0] == 0
    assert run("suspension f.csv --rear r.xlsx --pitch 0,1 --out car.csv")[0] == 0
    assert_allclose(pd.read_csv("car.csv").wheel_center_x_rl[0], -2640)


def test_hardpoints_for_cad(run):
    assert run("hardpoints front.xlsx --axes BRU --to-axes FRD --to-units m --out cad.csv")[0] == 0
    assert_allclose(suspension.read_hardpoints("cad.csv")["lca_front"], (0.17, -0.29, -0.15))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("suspension front.xlsx --bump 0", "--axes"),
        ("suspension none.csv", "cannot read the file"),
        ("suspension front.xlsx --axes BRU --layout wishbone", "Did you mean 'double_wishbone'"),
        ("suspension front.xlsx --axes BRU --bump 0:900:4", "--on-failure mask"),
        ("suspension front.xlsx --axes BRU --out front.xlsx", "would be lost"),
        ("suspension front.xlsx --axes BRU --show castor", "Did you mean 'caster'"),
        ("suspension front.xlsx --axes BRU --pitch 1", "--rear FILE"),
        ("suspension front.xlsx --axes BRU --rear front.xlsx --camber -1", "which axle"),
        ("layouts macpherson --starter front.xlsx", "exists"),
    ],
)
def test_mistakes_end_in_one_message(run, line, words):
    status, text = run(line)
    assert status == 1
    assert words in text
