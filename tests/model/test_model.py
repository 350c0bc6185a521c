"""Building, validating and changing models."""

import copy
import pickle

import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.joints import JOINT_TYPES
from mbkin.mechanism import example_files, to_data
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m


def test_a_model_is_written_in_python_as_in_yaml():
    pendulum = mbkin.Mechanism(
        points={"O": np.zeros(3), "P": (100, 0, 0)},
        bodies={"ground": mbkin.Body(points=["O"]), "arm": mbkin.Body(points=["O", "P"])},
        joints={"pivot": mbkin.Revolute(bodies=("ground", "arm"), at="O", axis="z")},
        measures={"swing": mbkin.JointMeasure(joint="pivot")},
        drivers=["swing"],
    )
    assert_allclose(mbkin.solve(pendulum, {"swing": 90}).position("arm.P"), [[0, 100, 0]], rtol=0, atol=1e-10)
    assert mbkin.Mechanism.model_validate(pendulum.model_dump()) == pendulum
    assert mbkin.Mechanism.model_validate_json(pendulum.model_dump_json()) == pendulum


def test_models_are_immutable_all_the_way_down():
    axle = mbkin.example("axle_5ss")
    with pytest.raises(ValueError, match="frozen"):
        axle.name = "other"
    with pytest.raises(TypeError, match="immutable"):
        axle.bodies["axle"].points["P"] = (1, 2, 3)
    assert pickle.loads(pickle.dumps(axle)) == copy.deepcopy(axle) == axle
    assert hash(copy.deepcopy(axle)) == hash(axle)
    with pytest.raises(mbkin.ModelError, match="unknown measure 'roll'"):
        axle.model_copy(update={"drivers": ["roll"]})


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_every_example_and_joint_type_is_saved_whole_and_fits_the_schema(tmp_path, suffix):
    jsonschema.Draft202012Validator.check_schema(schema := mbkin.json_schema())
    validator = jsonschema.Draft202012Validator(schema)
    models = [mbkin.example(name) for name in example_files()] + [random_loop([kind], 1) for kind in JOINT_TYPES]
    for model in models:
        for version in (model, model.as_built()):
            mbkin.save(version, tmp_path / f"model{suffix}")
            assert mbkin.load(tmp_path / f"model{suffix}") == version
        validator.validate(to_data(model))
    assert "format" in (tmp_path / f"model{suffix}").read_text()[:12]
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(to_data(model) | {"jionts": {}})


def put(*keys, value):
    def edit(data):
        for key in keys[:-1]:
            data = data[key]
        data[keys[-1]] = value

    return edit


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (put("joints", "knee", "bodies", 1, value="cuopler"), r"joints\.knee\.bodies\.1: unknown body.*mean 'coupler'"),
        (put("joints", "knee", "bodies", 1, value="crank"), "joins 'crank' to itself"),
        (put("joints", "knee", "at", value="D"), r"joints\.knee\.at: on 'crank': unknown point 'D'"),
        (put("joints", "knee", "type", value="revolut"), "Did you mean 'revolute'"),
        (put("joints", "knee", "axsi", value="z"), r"joints\.knee\.axsi: unknown key 'axsi'. Did you mean 'axis'"),
        (put("joints", "knee", "axis", value=None), "needs one of 'axis' or 'axes' or 'frames', but has none"),
        (put("joints", "knee", "axes", value=["z", "z"]), "but has 'axis' and 'axes'"),
        (put("joints", "knee", "axis", value=[0, 0, 0]), r"joints\.knee\.axis: the axis is a zero vector"),
        (put("joints", "knee", "axis", value=["B", "B"]), "the axis has zero length"),
        (put("joints", "knee", "axis", value="w"), "unknown value 'w'"),
        (put("joints", "knee", value=m.joint("distance", "crank", "coupler", "B")), r"knee\.at: .* zero length"),
        (put("joints", "knee", value=m.joint("distance", "crank", "coupler", "B", length=0)), "greater than zero"),
        (put("joints", "knee", value=m.joint("universal", "crank", "coupler", "B", axes=["z", "z"])), "parallel"),
        (put("joints", "knee", value=m.joint("screw", "crank", "coupler", "B", axis="z")), "'pitch' is missing"),
        (put("joints", "knee", value=m.joint("cylindrical", "crank", "coupler", "B", axis="z")), "'turn', 'slide'"),
        (put("joints", "knee", value=m.joint("spherical", "crank", "coupler", "B")), "has no coordinate"),
        (put("points", "B", value=[1, float("nan"), 0]), r"points\.B\.1: expected a finite number, but got NaN"),
        (put("points", "B", value=[1, 2]), "expected three numbers"),
        (put("points", "B", value=[1, True, 2]), "expected a number"),
        (put("points", "a.b", value=[1, 2, 3]), "holds a dot"),
        (put("bodies", "spare", value={"points": ["A"]}), "'spare' not connected to the ground"),
        (put("bodies", "crank", "points", value=["A", "B", "Q"]), "unknown point 'Q'"),
        (put("bodies", "crank", "orientation", value=[90, 0, 0, 1]), "must have length 1"),
        (put("ground", value="frame"), "unknown body 'frame'"),
        (put("drivers", value=["input", "input"]), "listed twice"),
        (put("units", "length", value="ft"), "Choose from 'mm', 'cm', 'm', 'in'"),
        (put("measures", "h", value={"type": "coordinate", "point": "C", "axis": "y"}), "body.point.*'coupler.C'"),
        (put("couplings", "gear", value={"follower": "input", "ratios": {"kne": 2}}), "Did you mean 'knee'"),
        (put("motions", "go", value={"drive": {"input": {"type": "polynomial", "coefficients": [1]}}}), "'time'"),
        (lambda data: data.update(format=2, springs={}), "has format 2, but this mbkin reads format 1. Upgrade"),
    ],
)
def test_a_fault_is_named_in_the_users_terms(edit, message):
    with pytest.raises(mbkin.ModelError, match=message):
        m.edited(m.four_bar(), edit)
