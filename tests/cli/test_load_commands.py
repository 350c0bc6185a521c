"""The commands for loads, as a user types them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.statics.models import lever, toggle_press

SPRING = {"type": "torsion_spring", "joint": "pivot", "stiffness": 100}


def test_loads_are_shown_and_written(mbkin_command):
    toggle_press().save("press.yaml")
    outcome = mbkin_command("loads press.yaml --drive knee=0.6,0.28 --force ram.R=-960,0,0 --out loads.csv")
    assert outcome.status == 0
    assert "-1200" in outcome.out
    assert_allclose(pd.read_csv("loads.csv")["link.axial [N]"], [-1200, -1000])


def test_a_name_stays_text_in_a_workbook(mbkin_command):
    lever(**{"=1+1": SPRING}).save("lever.yaml")
    assert mbkin_command("loads lever.yaml --drive pivot=0.5 --out loads.xlsx").status == 0
    assert pd.read_excel("loads.xlsx", "worst").set_index("part").loc["=1+1", "greatest"] == pytest.approx(50)


def test_equilibrium(mbkin_command):
    lever(spring=SPRING).save("lever.yaml")
    assert mbkin_command("equilibrium lever.yaml --moment arm=0,0,25 --out rest.csv").status == 0
    assert_allclose(pd.read_csv("rest.csv")["pivot [rad]"], 0.25)
    outcome = mbkin_command("equilibrium lever.yaml --force arm.T=-60,0,0")
    assert outcome.status == 1
    assert "is unstable" in outcome.error
    assert "is unstable" in mbkin_command("equilibrium lever.yaml --force arm.T=-60,0,0 --on-failure mask").out


def test_suspension_loads(mbkin_command):
    mbkin_command("layouts double_wishbone --sample front.csv")
    line = "suspension-loads front.csv --axle --wheel-load 800 --spring-rate 50 --arb-rate 8000 --bump -10:10:3"
    assert mbkin_command(f"{line} --case kerb=-2000,0,4000 --out loads.xlsx").status == 0
    sheets = pd.read_excel("loads.xlsx", None)
    assert list(sheets) == ["worst", "loads", "cases", "rates", "ride", "notes"]
    assert sheets["worst"].set_index(["part", "quantity"]).loc["pushrod_left", "compression"]["case"] == "kerb"
    assert mbkin_command(f"{line} --table ride --out ride.csv").status == 0
    ride = pd.read_csv("ride.csv")
    assert_allclose(ride["heave [mm]"], 0, rtol=0, atol=1e-9)
    assert np.isfinite(ride["roll_stiffness [N mm/deg]"]).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("loads lever.yaml", "there is no load"),
        ("loads lever.yaml --force arm.T=1,2", "write three numbers"),
        ("loads lever.yaml --force arm.T=1,2,x", "'x' is not a finite number"),
        ("loads lever.yaml --force arm.T=1,2,3 --out loads.txt", "must end in"),
        ("equilibrium lever.yaml --release pivt", "Did you mean 'pivot'"),
        ("suspension-loads front.csv", "there is no load"),
        ("suspension-loads front.csv --wheel-load 800 --out front.csv", "would be lost"),
        ("suspension-loads front.csv --preload 5", "--preload needs --spring-rate"),
        ("suspension-loads front.csv --spring-rate 5", "--preload and --free-length"),
        ("suspension-loads front.csv --spring-rate -5 --preload 1", "--spring-rate: it must be greater than zero"),
        ("suspension-loads front.csv --spring-rate 5 --preload 1 --stop-gap 9", "'--stop-rate'"),
        ("suspension-loads front.csv --wheel-load 800 --table ride", "unknown table 'ride'"),
        ("suspension-loads front.csv --wheel-load 800 --bump 900", "--on-failure mask"),
    ],
)
def test_mistakes_get_one_message(mbkin_command, line, message):
    lever().save("lever.yaml")
    mbkin_command("layouts double_wishbone --sample front.csv")
    outcome = mbkin_command(line)
    assert outcome.status == 1
    assert message in outcome.error


def test_cam(mbkin_command):
    mbkin_command("example valve_cam")
    done = mbkin_command("cam valve_cam.yaml --motion turn --rate camshaft=40000 --profile lobe.csv --out rows.csv")
    assert "The follower would lift off the cam 'lobe'" in done.out
    radii = np.linalg.norm(pd.read_csv("lobe.csv"), axis=1)
    assert_allclose([radii.min(), radii.max()], [25, 33], rtol=1e-9)
    # Three quarters of the way up, a cycloidal rise slows most: by 2π h ω² / β².
    lift, slowing = 8 * (0.75 + 1 / (2 * np.pi)), 2 * np.pi * 8e-3 * (40000 / 80) ** 2
    assert pd.read_csv("rows.csv")["lobe.force [N]"][30] == pytest.approx(40 * (5 + lift) - 0.12 * slowing, rel=1e-6)


def test_simulate_modes_and_their_comparison(mbkin_command):
    Path("arm.yaml").write_text(
        "planar: true\npoints: {O: [0, 0], T: [0, -1000]}\ngravity: [0, -10]\ndriver: O\n"
        "bodies: {ground: [O], arm: {points: [O, T], mass: 2, center_of_mass: T}}\n"
    )
    assert mbkin_command("simulate arm.yaml --time 0:1:11 --rate O=0.01 --out run.csv").status == 0
    swing = 0.01 / np.sqrt(10) * np.sin(np.sqrt(10) * np.linspace(0, 1, 11))
    assert_allclose(pd.read_csv("run.csv")["O [deg]"], swing, rtol=0, atol=1e-7)
    assert f"{np.sqrt(10) / (2 * np.pi):.6f}" in mbkin_command("modes arm.yaml").out
    assert "agree" in mbkin_command("compare arm.yaml --simulate 0:1:11 --rate O=50").out


def test_the_help_groups_every_command(mbkin_command):
    from mbkin.cli import app

    text = mbkin_command("--help").out
    assert "Loads and dynamics:\n  loads " in text
    assert all(f"\n  {command.name} " in text for command in app.registered_commands)
