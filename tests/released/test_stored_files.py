"""Files that release 0.1.0 wrote still open, and still mean the same. They are never written again.

The stored results are that release's own. They show that a file's meaning is kept, not that it is right.
"""

import csv
import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

import mbkin
from mbkin import suspension

STORED = Path(__file__).parent / "0.1.0"
MODELS = ("joints.yaml", "solid_axle.yaml", "corner.json")
EXPORTS = {"car.csv": ("BRU", "in"), "car.xlsx": ("FRD", "m")}
# That release had these wrong for a solid axle. tests/suspension/test_solid_axle_forces.py has the right values.
CORRECTED = ("anti_lift", "anti_squat", "axle_roll_steer")
STUDIES = {
    "finished": {"vary": {"chassis.T0.z": (120, 160), "panhard.length": 2}, "method": "grid", "levels": 2},
    "unfinished": {"vary": {"chassis.T0.z": (120, 160), "panhard.length": 2}, "samples": 6, "seed": 7},
}


def parsed(name):
    return YAML(typ="safe").load(STORED / "models" / name)


def leaves(node, path=()):
    """Each value of a document under its chain of keys."""
    if isinstance(node, dict | list):
        parts = node.items() if isinstance(node, dict) else enumerate(node)
        return {place: leaf for key, part in parts for place, leaf in leaves(part, (*path, key)).items()}
    return {path: node}


def results(model, motion):
    """What depends on a model's keys: the wheels' metrics, or else measures, points and the drivers' efforts."""
    if model.wheels:
        return suspension.sweep(model, motion)
    result, held = mbkin.solve(model, motion), mbkin.reactions(model, motion)
    table = {name: result.measure(name) for name in model.measures}
    table |= {f"{name}.effort": held.effort(name) for name in model.drivers}
    for name, body in model.bodies.items():
        if "P" in body.points:
            table[f"{name}.P"] = result.position(f"{name}.P") @ [1, 2, 3]
    return table


@pytest.mark.parametrize("name", MODELS)
def test_a_model_loads_whole(name, tmp_path):
    model = mbkin.load(STORED / "models" / name)
    stated, loaded = leaves(parsed(name)), leaves(model.model_dump(mode="json"))
    assert {place: loaded.get(place, "missing") for place in stated} == stated
    jsonschema.validate(parsed(name), mbkin.json_schema())
    model.save(tmp_path / name)
    assert mbkin.load(tmp_path / name) == model


@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_results_that_it_gave(name):
    model = mbkin.load(STORED / "models" / name)
    stored = json.loads((STORED / "models" / name).with_suffix(".results.json").read_text(encoding="utf-8"))
    assert stored.keys() == model.motions.keys()
    for motion, columns in stored.items():
        table = results(model, motion)
        for column, values in columns.items():
            if (name, motion) != ("solid_axle.yaml", "roll") or not column.startswith(CORRECTED):
                assert_allclose(table[column], values, rtol=1e-7, atol=1e-8, err_msg=f"{motion}: {column}")


def test_the_models_use_every_released_key_and_type():
    interface = json.loads((STORED / "interface.json").read_text(encoding="utf-8"))
    values = [item for name in MODELS for item in leaves(parsed(name)).items()]
    keys = {entry.partition("=")[0] for entries in interface["schema"].values() for entry in entries[1:]}
    assert keys <= {key for place, _ in values for key in place}
    for group in ("Mechanism.joints", "Mechanism.forces", "Mechanism.measures", "Motion.drive"):
        key = group.split(".")[1]
        used = {value for place, value in values if key in place and place[-1] == "type"}
        assert used == set(interface["schema choices"][group])


@pytest.mark.parametrize("name", EXPORTS)
def test_an_exported_car_is_read_whole(name):
    points = suspension.read_hardpoints(STORED / "hardpoints" / name)
    assert (points.axes, points.units, points.ignored) == (*EXPORTS[name], [])

    # The car was exported from the same points as the plain table of millimetres in ISO axes.
    signs, scale = {"car.csv": ([-1, -1, 1], 25.4), "car.xlsx": ([1, -1, -1], 1000)}[name]
    with (STORED / "hardpoints" / "car_iso.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["z_mm"]]
    assert len(points.entries) == len(rows)
    for row in rows:
        found = points.select(row["corner"])[row["point"]] * signs * scale
        assert_allclose(found, [float(row[f"{axis}_mm"]) for axis in "xyz"], rtol=0, atol=1e-9, err_msg=str(row))

    car = suspension.vehicle(*(suspension.axle(None, points, corner=end) for end in ("front", "rear")))
    static = car.sweep(heave=0).iloc[0]
    angles = static[["camber_fl", "camber_fr", "toe_fl", "toe_fr", "pinion_angle_rear"]].astype(float)
    assert_allclose(angles, [-1.5, -1, 0.1, 0.1, 3], rtol=0, atol=1e-9)
    assert_allclose((static["wheel_center_x_fl"] - static["wheel_center_x_rl"]) * scale, 2400, rtol=0, atol=1e-9)
    settings = points.select("FL").settings
    lengths = [settings[key] * scale for key in ("tyre_radius", "cg_height", "rack_per_turn")]
    assert_allclose(lengths, [230, 290, 85], rtol=0, atol=1e-9)
    assert (settings["brake_bias"], settings["drive_bias"]) == (0.62, 0.4)
    assert (settings["layout"], settings["damper_on"], settings["arb_on"]) == ("double_wishbone", "lca", "lca")
    settings = points.select("RL").settings
    assert (settings["layout"], settings["watt_on"]) == ("four_link_watts", "axle")


def run_study(name, folder):
    axle = mbkin.load(STORED / "models" / "studied.yaml")
    return mbkin.study(axle, {"bump": [-40, 60]}, of=["delta_y", "axle.P.z"], folder=folder, threads=1, **STUDIES[name])


def parts(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def check_against_single_solves(study):
    table = study.to_dataframe()
    assert len(table) == 2 * study.designs
    for _, rows in table.groupby("design"):
        changes = {path: rows[f"{path} [mm]"].iloc[0] for path in ("chassis.T0.z", "panhard.length")}
        result = mbkin.solve(
            study.mechanism.replace(changes), {"bump": rows["bump [mm]"].to_numpy()}, on_failure="mask"
        )
        assert rows["solved"].tolist() == result.solved.tolist()
        assert_allclose(rows["delta_y [mm]"], result.measure("delta_y"), rtol=0, atol=1e-7)
        assert_allclose(rows["axle.P.z [mm]"], result.position("axle.P")[:, 2], rtol=0, atol=1e-7)


def test_a_finished_study_opens_and_is_not_run_again(tmp_path):
    folder = shutil.copytree(STORED / "studies" / "finished", tmp_path / "study")
    study = mbkin.Study(folder)
    assert (study.designs, study.done, study.locked, study.seed) == (4, 4, 1, 0)
    assert study.mechanism == mbkin.load(STORED / "models" / "studied.yaml")
    assert study.to_dataframe()["chassis.T0.z [mm]"].tolist() == [120] * 4 + [160] * 4
    check_against_single_solves(study)
    run_study("finished", folder)
    assert parts(folder) == parts(STORED / "studies" / "finished")


def test_an_unfinished_study_resumes_by_the_same_call(tmp_path):
    folder = shutil.copytree(STORED / "studies" / "unfinished", tmp_path / "study")
    before = parts(folder)
    assert (mbkin.Study(folder).done, mbkin.Study(folder).designs) == (3, 6)
    study = run_study("unfinished", folder)
    assert study.done == 6
    assert before.items() < parts(folder).items()
    check_against_single_solves(study)

    # Old and new parts together are still one Latin hypercube, and the very one that the seed gave then.
    heights = pd.read_parquet(folder)["chassis.T0.z [mm]"][::2]
    assert sorted(np.floor((heights - 120) / 40 * 6)) == list(range(6))
    sample = [123.9562365, 152.0475196, 134.7926609, 130.0815972, 146.3946179, 159.5289528]
    assert_allclose(heights, sample, rtol=0, atol=1e-6)
