"""Jobs that would outgrow the memory are refused before they start, and long tables are made in parts."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.io import documents, memory

AXLE = mbkin.example("axle_5ss")
LONG = {"bump": np.linspace(0, 1, 2_000_000)}


@pytest.mark.parametrize(
    "job",
    [
        lambda: mbkin.solve(AXLE, LONG),
        lambda: mbkin.compare(AXLE, LONG),
        lambda: mbkin.reactions(AXLE, LONG),
        lambda: mbkin.sensitivity(AXLE, LONG, of="axle.P", wrt="chassis.T0"),
        lambda: mbkin.solve_many(AXLE, LONG, designs={"chassis.T0.z": np.zeros(20)}, outputs="axle.P"),
        lambda: mbkin.tolerance(AXLE, {"bump": 1}, tolerances={"chassis.T0": 1}, of="eta_z", samples=10**7),
    ],
)
def test_a_job_says_what_it_needs_and_what_is_free(monkeypatch, job):
    monkeypatch.setattr(memory, "free_memory", lambda: 3e8)
    with pytest.raises(mbkin.InputError, match=r"not enough memory .* needs about [\d.]+ GB, and 0\.3 GB is free"):
        job()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its address-space limit")
def test_a_limit_on_the_process_counts():
    code = "from resource import *; from mbkin.io.memory import *; setrlimit(RLIMIT_AS, (10**9,) * 2); "
    code += "print(free_memory())"
    assert 1e8 < float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout) < 1e9


def test_metrics_made_in_blocks_are_those_of_a_short_sweep(mbkin_command):
    mbkin_command("layouts macpherson --sample front.csv")
    corner, bumps = (
        mbkin.suspension.corner(None, mbkin.suspension.read_hardpoints("front.csv")),
        np.linspace(-20, 20, 45_001),
    )
    assert_allclose(corner.sweep(bump=bumps)[::9000], corner.sweep(bump=bumps[::9000]), rtol=1e-6, atol=1e-8)


def test_too_many_values_are_refused_before_parsing_and_comments_do_not_count(monkeypatch):
    monkeypatch.setattr(documents, "MAX_VALUES", 1000)
    points = "".join(f"P{i}: [1.5, -2, 'a, b']  # x, y, z, and more, and more\n" for i in range(199))
    assert len(documents.parse_yaml(points, "fits.yaml").data) == 199
    with pytest.raises(mbkin.ModelError, match="more values than the limit of 1,000") as caught:
        documents.parse_yaml("]" + 2 * points, "large.yaml")  # the parser would stop at its first character
    assert "line" not in str(caught.value)
