"""Every formulation against a solver that shares no code with mbkin.

The formulations share each joint's definition, so an error there leaves them equally wrong and in agreement.
"""

import ast
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from tests.conftest import FORMULATIONS
from tests.verification import reference_solver
from tests.verification.cases import CASES, UNITS, Builder, JointCase, MeasureCase
from tests.verification.reference_solver import COORDINATES, Model, NoPoseError

ROOT = Path(__file__).parent.parent.parent
POSITIONS, RATES = 1e-9, 1e-6  # in radians or sizes of the mechanism, and those a second or a second squared
LEAST_SINGULAR_VALUE = 0.03


def clear_of_singularities(model, pose):
    jacobian = model.linearised(pose, model.inputs(pose))[1]
    if np.linalg.svd(jacobian, compute_uv=False)[-1] < LEAST_SINGULAR_VALUE:
        raise NoPoseError
    return pose


def draw(case, path):
    """The first of a case's random mechanisms that the reference moves with ease. mbkin has no say in the choice."""
    seed = zlib.crc32(str(case).encode())
    for attempt in range(200):
        builder = Builder(np.random.default_rng([seed, attempt]), UNITS[seed % len(UNITS)])
        case.build(builder)
        path.write_text(json.dumps(builder.file), encoding="utf-8")
        model = Model(path)
        try:
            clear_of_singularities(model, model.drawn)
            start = model.inputs(pose := model.assembled())
            way = {name: builder.travel * model.scale(name) * builder.rng.choice([-1, 1]) for name in start}
            poses = []
            for share in (-0.3, 1):
                *_, pose = model.walk(pose, {name: start[name] + share * way[name] for name in start})
                poses.append(clear_of_singularities(model, pose))
        except NoPoseError:
            continue
        return model, poses, builder.rng
    raise AssertionError(f"no usable mechanism for {case}")


def expected_values(model, poses, rates, accelerations):
    """Positions in every row and rates in the last, as {(a Result's method, its arguments): (values, their scale)}."""
    derivatives, positions, motions = model.derivatives(poses[-1], rates, accelerations), {}, {}
    for body in model.moving:
        back = poses[-1].rotations[body].inv()
        positions["rotation", body] = [pose.rotations[body].as_matrix() for pose in poses], 1
        first, second = derivatives(lambda pose, body=body, back=back: (pose.rotations[body] * back).as_rotvec())
        motions |= {("angular_velocity", body): (first, 1), ("angular_acceleration", body): (second, 1)}
        point = f"{body}.P"
        positions["position", point] = [model.position(pose, point) for pose in poses], model.size
        first, second = derivatives(lambda pose, point=point: model.position(pose, point))
        motions |= {("velocity", point): (first, model.size), ("acceleration", point): (second, model.size)}
    for name in model.measures:
        positions["measure", name] = [model.measure(pose, name) for pose in poses], model.scale(name)
        first, second = derivatives(lambda pose, name=name: model.measure(pose, name))
        motions |= {("measure", name, 1): (first, model.scale(name)), ("measure", name, 2): (second, model.scale(name))}
    return positions, motions


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_formulation_moves_as_the_reference_does(case, tmp_path):
    model, poses, rng = draw(case, tmp_path / "model.json")
    inputs = {name: [model.measure(pose, name) for pose in poses] for name in model.drivers}
    rates, accelerations = (
        {name: rng.uniform(0.1, 0.2) * rng.choice([-1, 1]) * model.scale(name) for name in inputs} for _ in range(2)
    )
    positions, motions = expected_values(model, poses, rates, accelerations)

    mechanism = mbkin.load(tmp_path / "model.json")
    runs = [{"formulation": name} for name in FORMULATIONS]
    if isinstance(case, JointCase):  # a cut joint has other equations than one in the tree
        runs.append({"formulation": "relative", "cut": ["tested"]})
    for run in runs:
        result = mbkin.solve(mechanism, inputs, rates=rates, accelerations=accelerations, **run)
        for expected, rows, tolerance in ((positions, slice(None), POSITIONS), (motions, -1, RATES)):
            for (method, *arguments), (values, scale) in expected.items():
                found = getattr(result, method)(*arguments)[rows]
                assert_allclose(found, values, rtol=0, atol=tolerance * scale, err_msg=f"{method}{arguments}, {run}")


def types_in_the_schema(key):
    return set(mbkin.json_schema()["properties"][key]["additionalProperties"]["discriminator"]["mapping"])


def test_every_type_of_joint_and_measure_has_its_cases():
    joints = [case for case in CASES if isinstance(case, JointCase)]
    measures = [case for case in CASES if isinstance(case, MeasureCase)]
    for choice in (False, True):
        assert {case.kind for case in joints if case.reverse == choice} == types_in_the_schema("joints")
        assert {case.kind for case in measures if case.driven == choice} == types_in_the_schema("measures")
    driven = {(case.kind, name) for case in joints for name in case.driven}
    assert driven == {(kind, name) for kind, names in COORDINATES.items() for name in names}


def test_the_reference_knows_every_coordinate_in_the_manual():
    manual = (ROOT / "docs" / "model-format.md").read_text(encoding="utf-8")
    for kind, names in COORDINATES.items():
        last_cell = re.search(rf"^\| `{kind}` \|.*\|(.*)\|$", manual, flags=re.M)[1]
        assert tuple(re.findall(r"`(\w+)`", last_cell)) == names


def test_the_reference_imports_nothing_of_the_project():
    nodes = list(ast.walk(ast.parse(Path(reference_solver.__file__).read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in modules} <= {"json", "pathlib", "typing", "numpy", "ruamel", "scipy"}


def test_the_reference_meets_the_slider_cranks_closed_form():
    model, angles = Model(ROOT / "examples" / "slider_crank_zou.yaml"), np.array([-60, 100])
    strokes = [model.measure(pose, "stroke") for pose in model.solve({"crank_angle": angles})]
    crank = np.radians(angles)
    slider = 2 * np.cos(crank) + np.sqrt(2.828**2 - (2 * np.sin(crank)) ** 2)
    assert_allclose(strokes, slider - 3.8637, rtol=0, atol=1e-10)


def test_the_reference_meets_the_stored_motion_of_the_axle():
    model = Model(ROOT / "examples" / "axle_5ss.yaml")
    time, *row = np.loadtxt(ROOT / "tests" / "reference" / "alexandru_bump.csv", delimiter=",", skiprows=1)[-1]
    (pose,) = model.solve({"bump": 100 * time})
    rates = model.derivatives(pose, {"bump": 100}, {"bump": 0})(lambda one: model.position(one, "axle.P"))
    assert_allclose(np.ravel([model.position(pose, "axle.P"), *rates]), row[:9], rtol=0, atol=1e-4)
