import pandas as pd
import pytest

import mbkin
from tests import mechanisms as m


@pytest.fixture
def run(mbkin_command):
    """In rod.yaml, x = √(l² − 0.05) as drawn."""
    m.spatial_slider_crank("distance").save("rod.yaml")
    return mbkin_command


def test_propagate(run):
    done = run("propagate rod.yaml --change rod.length=0.45 --free x --save new.yaml --out table.csv")
    assert (done.status, "Cut: rod" in done.out) == (0, True)
    assert pd.read_csv("table.csv")["after"].tolist() == pytest.approx([0.45, 0.1525**0.5])
    assert mbkin.solve(mbkin.load("new.yaml")).measure("x")[0] == pytest.approx(0.1525**0.5)


def test_sensitivity_redrawn_and_as_built(run):
    for flag, expected in (("", 0), ("--as-built", -1)):
        assert run(f"sensitivity rod.yaml --drive theta=0 --of x --wrt B.z {flag} --out d.csv").status == 0
        assert pd.read_csv("d.csv")["d(x)/d(B.z) [m/m]"][0] == pytest.approx(expected, abs=1e-12)


def test_tolerance(run):
    done = run("tolerance rod.yaml --drive theta=0 --of x --tolerance rod.length=0.002 --samples 100 --out t.csv")
    assert "0.00% of 100 sampled designs lock up" in done.out
    assert pd.read_csv("t.csv")["x.worst_case [m]"][0] == pytest.approx(0.003)


def test_optimize_refuses_weights_with_a_file_of_targets(run, tmp_path):
    (tmp_path / "targets.yaml").write_text("targets: {reach: {output: x, value: 0.4, tolerance: 0.01}}")
    line = "optimize rod.yaml --targets targets.yaml --vary rod.length=0.25:0.6"
    assert run(line).status == 0
    done = run(f"{line} --weight x=2")
    assert (done.status, "leave out inputs and weights" in done.error) == (1, True)


def test_optimize_says_whether_it_met_the_target(run):
    done = run("optimize rod.yaml --drive theta=0 --target x=0.4 --vary rod.length=0.25:0.6 --out best.yaml")
    assert (done.status, "design 1: RMS error 0.2" in done.error) == (0, True)
    assert mbkin.load("best.yaml").value("rod.length") == pytest.approx(0.21**0.5)
    done = run("optimize rod.yaml --drive theta=0 --target x=0.4 --vary rod.length=0.01")
    assert (done.status, "NOT met" in done.out) == (1, True)
