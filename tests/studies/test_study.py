import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import mbkin
from mbkin import suspension
from mbkin.studies import run
from mbkin.studies.samplers import unit_sample
from tests import mechanisms as m

ANGLES = np.linspace(0, 2 * np.pi, 9)
JOB = {"vary": {"rod.length": (0.298, 0.302)}, "of": "x", "samples": 300, "seed": 7}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(run, "_NUMBERS_PER_PART", 1000)


def rod_study(folder, **changes):
    return mbkin.study(m.spatial_slider_crank("distance"), {"theta": ANGLES}, folder=folder, **(JOB | changes))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_hold_the_closed_form_and_say_what_they_are(tmp_path):
    found = rod_study(tmp_path, vary={"rod.length": (0.23, 0.4), "ground.O.y": 0.0}, samples=100)
    table = pd.read_parquet(tmp_path)
    pd.testing.assert_frame_equal(table, found.to_dataframe())
    assert table["design"].tolist() == np.repeat(np.arange(100), 9).tolist()
    lengths, theta, solved = table["rod.length [m]"], table["theta [rad]"], table["solved"]
    square = lengths**2 - (0.1 - 0.08 * np.sin(theta)) ** 2 - (0.12 + 0.08 * np.cos(theta)) ** 2
    assert_allclose(table["x [m]"][solved], np.sqrt(square[solved]), rtol=0, atol=1e-10)
    assert table["x [m]"][~solved].isna().all()
    assert found.locked == (lengths[::9] < np.hypot(0.1, 0.12) + 0.08).sum() > 0
    stored = json.loads(pyarrow.parquet.read_schema(tmp_path / "part-0000003.parquet").metadata[b"mbkin.study"])
    assert (stored["format"], stored["seed"]) == (1, 7)
    assert (
        mbkin.Mechanism.model_validate(stored["model"])
        == mbkin.Study(tmp_path).mechanism
        == m.spatial_slider_crank("distance")
    )


@pytest.mark.parametrize("count", [1, 2, 7, 1000, 4097])
def test_a_latin_hypercube_has_one_design_in_each_stratum(count):
    sample = np.vstack(
        [unit_sample("lhs", part, count, 3, 1) for part in (range(count // 2), range(count // 2, count))]
    )
    assert np.array_equal(np.sort((sample * count).astype(int), axis=0), np.tile(np.arange(count)[:, None], 3))


@pytest.mark.parametrize("kind", ["lhs", "random"])
def test_samples_are_uniform_and_independent(kind):
    sample = np.hstack([unit_sample(kind, range(20_000), 20_000, 3, seed) for seed in (0, 1)])
    assert_allclose([sample.mean(axis=0), 12 * sample.var(axis=0)], [[0.5] * 6, [1] * 6], rtol=0, atol=0.02)
    assert_allclose(np.corrcoef(sample.T), np.eye(6), rtol=0, atol=0.03)


def test_a_grid_has_every_combination(tmp_path):
    table = rod_study(
        tmp_path, vary={"rod.length": (0.3, 0.4), "B.x": 0.1}, method="grid", samples=None, levels=3
    ).to_dataframe()
    expected = [[length, x] for length in (0.3, 0.35, 0.4) for x in (-0.1, 0, 0.1)]
    assert_allclose(table[["rod.length [m]", "B.x [m]"]][::9], expected, rtol=0, atol=1e-15)


def test_a_killed_study_resumes_with_nothing_lost_or_repeated(tmp_path):
    code = (
        "import os, sys; from mbkin.studies import run; from tests.studies.test_study import rod_study\n"
        "run._NUMBERS_PER_PART = 1000\n"
        "rod_study(sys.argv[1], threads=2, progress=lambda done, total: done > 100 and os._exit(9))"
    )
    killed = subprocess.run([sys.executable, "-c", code, tmp_path / "cut"], cwd=Path(__file__).parents[2], check=False)
    assert killed.returncode == 9
    assert 100 < mbkin.Study(tmp_path / "cut").done < 300
    with pytest.raises(mbkin.InputError, match="Run it again to resume"):
        mbkin.Study(tmp_path / "cut").to_dataframe()

    damaged, *kept = sorted((tmp_path / "cut").glob("part*"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    (tmp_path / "cut" / ".mbkin-0123456789ab.parquet").write_text("half written")
    stamps = [path.stat().st_ino for path in kept]
    rod_study(tmp_path / "cut", threads=3)
    rod_study(tmp_path / "whole", threads=1)
    assert [path.stat().st_ino for path in kept] == stamps
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


@pytest.mark.parametrize(
    "change", [{"seed": 8}, {"samples": 301}, {"of": "slider.C"}, {"vary": {"rod.length": (0.23, 0.41)}}]
)
def test_a_folder_with_a_different_study_is_refused(tmp_path, change):
    rod_study(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(mbkin.InputError, match="holds a different study"):
        rod_study(tmp_path, **change)
    assert contents(tmp_path) == before


def test_a_folder_with_other_files_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(mbkin.InputError, match="holds other files"):
        rod_study(tmp_path)
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_a_cluster_that_loses_a_worker_gives_the_same_files(tmp_path):
    rod_study(tmp_path / "local", threads=1)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if done > 60 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        rod_study(tmp_path / "by_client", client=client, progress=kill_one)
        rod_study(tmp_path / "by_address", client=cluster.scheduler_address)
    assert not victims
    assert contents(tmp_path / "by_client") == contents(tmp_path / "by_address") == contents(tmp_path / "local")


def test_a_suspension_from_python_and_the_command_line(mbkin_command):
    corner = suspension.corner("double_wishbone", suspension.sample("double_wishbone"))
    job = {"vary": {"tierod_inner.z": 5}, "of": ["toe", "roll_center_height"], "samples": 4}
    table = mbkin.study(corner, {"bump": [-20, 20]}, folder="python", **job).to_dataframe()
    last = corner.redrawn(corner.mechanism.replace({"tierod_inner.z": table["tierod_inner.z [mm]"].iloc[-1]}).points)
    assert_allclose(
        table[["toe [deg]", "roll_center_height [mm]"]][-2:], last.sweep(bump=[-20, 20])[job["of"]], rtol=0, atol=1e-8
    )

    mbkin_command("layouts double_wishbone --sample front.csv")
    line = "--drive bump=-20,20 --vary tierod_inner.z=5 --of toe --of roll_center_height --samples 4"
    corner.mechanism.save("front.yaml")
    for source in ("front.csv", "front.yaml"):
        assert "4 designs are in" in mbkin_command(f"study {source} {line} --out {source}.study").out
        assert_allclose(pd.read_parquet(f"{source}.study")["toe [deg]"], table["toe [deg]"], rtol=0, atol=1e-9)


def test_a_damaged_part_is_named_and_made_again(tmp_path):
    expected, path = rod_study(tmp_path, samples=40).to_dataframe(), tmp_path / "part-0000001.parquet"
    whole = path.read_bytes()
    column = pyarrow.parquet.read_metadata(path).row_group(0).column(5)
    places = column.data_page_offset + column.total_compressed_size - 9, whole.index(b'"seed"'), len(whole) - 1
    for place in places:
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        assert mbkin.Study(tmp_path).done < 40
        with pytest.raises(mbkin.InputError, match=r"damaged .*part-0000001\.parquet"):
            mbkin.Study(tmp_path).to_dataframe()
        pd.testing.assert_frame_equal(rod_study(tmp_path, samples=40).to_dataframe(), expected)


def test_long_inputs_stay_out_of_the_parts_footers(tmp_path):
    def long_study(angles):
        return mbkin.study(m.spatial_slider_crank("distance"), {"theta": angles}, folder=tmp_path, **job)

    job, angles = JOB | {"samples": 2, "vary": {"rod.length": (0.3, 0.4)}}, np.linspace(0, 6, 80_000)
    assert long_study(angles).to_dataframe()["theta [rad]"].tolist() == 2 * angles.tolist()
    assert pyarrow.parquet.read_metadata(tmp_path / "part-0000000.parquet").serialized_size < 50_000
    (tmp_path / "_study.json").write_text((tmp_path / "_study.json").read_text().replace("6.0]", "6.1]"))
    with pytest.raises(mbkin.InputError, match="no part of the study"):
        mbkin.Study(tmp_path).to_dataframe()


def test_a_second_run_on_the_folder_does_not_fail_the_first(tmp_path, monkeypatch):
    def fsync(_):
        if not seen and (tmp_path / "both" / "_study.json").exists():
            seen.extend(path.name for path in (tmp_path / "both").glob(".*"))
            rod_study(tmp_path / "both", samples=40)

    seen = []
    monkeypatch.setattr(os, "fsync", fsync)
    rod_study(tmp_path / "both", samples=40)
    rod_study(tmp_path / "alone", samples=40)
    assert [Path(name).suffix for name in seen] == [".tmp"]  # Dask would read a .parquet as data
    assert contents(tmp_path / "both") == contents(tmp_path / "alone")


def test_a_worker_of_another_version_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "__version__", "9.9")
    with pytest.raises(mbkin.InputError, match=f"a worker has mbkin {mbkin.__version__}, but the study runs in 9.9"):
        rod_study(tmp_path)


def test_a_cluster_with_no_workers_warns_and_goes_on_when_it_gets_one(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_QUIET_SECONDS", 0.1)
    options = {"n_workers": 0, "processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with LocalCluster(**options) as cluster, Client(cluster) as client, warnings.catch_warnings():
        said = []
        warnings.filterwarnings("always", "The cluster")
        warnings.showwarning = lambda message, *_: (said.append(str(message)), cluster.scale(1))
        assert rod_study(tmp_path, samples=40, client=client).done == 40
    assert any("has no workers" in message for message in said)


def test_the_designs_that_come_close_to_a_singular_pose_are_named_also_when_it_is_opened_again(tmp_path):
    """With a crank of 0.4 the links lie in line at π. That is the last design, in the last of several parts."""
    points = {"A": [0, 0], "B": [0, 0.39], "C": [1, 0.4], "D": [1, 0]}
    joints = {"input": m.hinge("ground", "crank", "A"), "output": m.hinge("ground", "rocker", "D")}
    joints["rod"] = m.joint("distance", "crank", "rocker", ["B", "C"], length=1.0)
    model = m.build(points, {"ground": "AD", "crank": "AB", "rocker": "DC"}, joints, ["input"], precision=1e-7)
    job = {"vary": {"B.y": (0.2, 0.4 - 1e-8)}, "of": "output", "method": "grid", "levels": 101}
    with pytest.warns(UserWarning, match="1 of 101 designs pass through or close to a singular pose"):
        mbkin.study(model, {"input": [1, 2, 3]}, folder=tmp_path, **job)
    assert len(contents(tmp_path)) > 2
    assert mbkin.Study(tmp_path).near_singular.tolist() == [100]
