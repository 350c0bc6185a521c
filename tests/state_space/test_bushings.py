"""Bushed mechanisms against stored references, closed forms, and their energy as SciPy's rotations give it."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import mbkin
from examples.matrix_formulation import Matrices
from tests import mechanisms as m

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "compliance.json").read_text())["models"]


@pytest.mark.parametrize("name", REFERENCE)
def test_the_stored_load_cases(name, formulation):
    model = mbkin.example(name)
    for case in REFERENCE[name]["cases"].values():
        loads = {"forces": case["forces"], "moments": case["moments"], "formulation": formulation}
        rest = mbkin.equilibrium(model, case["inputs"], release=[], **loads)
        assert_allclose(rest.result.position("carrier.W")[0] - model.points["W"], case["shift_of_W"], rtol=0, atol=1e-8)
        turn = Rotation.from_matrix(rest.result.rotation("carrier")[0]).as_rotvec()
        assert_allclose(turn, case["carrier_rotation_vector_rad"], rtol=0, atol=1e-10)
        assert_allclose(
            [rest.effort(own)[0] for own in case["efforts"]], [*case["efforts"].values()], rtol=0, atol=1e-5
        )
        for bushing, force in case["bushing_force_on_first_body"].items():
            assert_allclose(rest.force(bushing, on=model.forces[bushing].bodies[0])[0], force, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize("heights", ["held", "free"])
def test_the_stored_compliance_and_modes(name, heights, formulation):
    model, stored = mbkin.example(name), REFERENCE[name]["without_spring_preload"][heights]
    model = model.replace({f"{key}.preload": 0 for key, own in model.forces.items() if own.type == "spring"})
    release = model.drivers if heights == "free" else []
    found = mbkin.equilibrium(model, release=[], formulation=formulation).compliance("carrier.W", release)[0]
    assert_allclose(found, stored["compliance"], rtol=0, atol=1e-9 * np.abs(found).max())
    frequencies = mbkin.modes(model, release=release, formulation=formulation).frequencies
    assert_allclose(frequencies[: len(stored["modes_hz"])], stored["modes_hz"], rtol=1e-4)


def random_model(seed):
    """Three bodies on skew bushings, with a ball, a hinge and a spring among them."""
    random = np.random.default_rng(seed)
    points = {name: random.uniform(-1, 1, 3).tolist() for name in "ABCDEFGHP"}
    pairs = {"A": ("ground", "a"), "B": ("a", "b"), "C": ("c", "ground"), "D": ("b", "ground"), "E": ("a", "c")}
    forces = {
        f"at_{point}": {"type": "bushing", "bodies": bodies, "at": point}
        | {key: random.normal(size=3).tolist() for key in ("axis", "x_axis")}
        | {key: random.uniform(1, 9, 3).tolist() for key in ("stiffness", "rotational_stiffness")}
        | {"preload": random.uniform(-0.3, 0.3, 3).tolist()}
        for point, bodies in pairs.items()
    }
    forces["coil"] = {"type": "spring", "points": ("ground.G", "b.H"), "stiffness": 2.0, "preload": 0.4}
    joints = {
        "pin": m.hinge("b", "c", "F", random.normal(size=3).tolist())
        if seed % 2
        else m.joint("spherical", "b", "c", "F")
    }
    bodies = {"ground": [*"ACDG"], "a": [*"ABEP"], "b": [*"BDFH"], "c": [*"CEF"]}
    return m.build(points, bodies, joints, forces=forces), random


def energy(model, result):
    def place(address):
        return result.position(address)

    lengths = np.linalg.norm(place("ground.G") - place("b.H"), axis=1)
    total = (np.linalg.norm(np.subtract(model.points["G"], model.points["H"])) + 0.2 - lengths) ** 2
    for own in (own for own in model.forces.values() if own.type == "bushing"):
        z = np.divide(own.axis, np.linalg.norm(own.axis))
        y = np.cross(z, own.x_axis) / np.linalg.norm(np.cross(z, own.x_axis))
        first, second = (
            Rotation.from_matrix(result.rotation(body) @ np.array([np.cross(y, z), y, z]).T) for body in own.bodies
        )
        theta, d = (
            (first.inv() * second).as_rotvec(),
            first.inv().apply(np.diff([place(f"{b}.{own.at}") for b in own.bodies], axis=0)[0]),
        )
        e = Rotation.from_rotvec(-theta / 2).apply(d)
        total = total + e**2 @ own.stiffness / 2 + e @ own.preload + theta**2 @ own.rotational_stiffness / 2
    return total


@pytest.mark.parametrize("seed", range(8))
def test_work_is_stored_as_energy_and_the_compliance_is_its_symmetric_tangent(seed, formulation):
    model, random = random_model(seed)
    shares, force = np.linspace(0, 1, 65), 6 * random.normal(size=3)
    rest = mbkin.equilibrium(model, forces={"a.P": np.outer(shares, force)}, formulation=formulation)
    assert np.abs([rest.deflection(name)[-1, 3:] for name in model.forces if name != "coil"]).max() > 0.03
    travel = rest.result.position("a.P") @ force
    work = travel[-1] - (travel[0] + travel[-1] + 4 * travel[1::2].sum() + 2 * travel[2:-1:2].sum()) / 192
    assert np.diff(energy(model, rest.result)[[0, -1]])[0] == pytest.approx(work, rel=1e-6)

    both = rest.compliance(["a.P", "c.F"])[-1]
    assert_allclose(both, both.T, rtol=0, atol=1e-9)
    nudges = 1e-4 * np.vstack([np.eye(6), -np.eye(6)])
    near = mbkin.equilibrium(
        model, forces={"a.P": force + nudges[:, :3]}, moments={"a": nudges[:, 3:]}, formulation=formulation
    ).result
    turns = Rotation.from_matrix(near.rotation("c")[:6] @ near.rotation("c")[6:].mT).as_rotvec()
    slopes = np.hstack([near.position("c.F")[:6] - near.position("c.F")[6:], turns]).T / 2e-4
    assert_allclose(both[6:, :6], slopes, rtol=0, atol=1e-7)


def post(top=(0, 0, 1), **keys):
    """A bar of unit length that stands on a bushing."""
    bushing = {
        "type": "bushing",
        "bodies": ("ground", "bar"),
        "at": "O",
        "stiffness": 1e6,
        "rotational_stiffness": 10.0,
    }
    return m.build(
        {"O": (0, 0, 0), "T": top}, {"ground": ["O"], "bar": ["O", "T"]}, {}, forces={"foot": bushing | keys}
    )


@pytest.mark.parametrize("stiffness", [1e4, 1e10, 1e13])
def test_rates_many_orders_apart(stiffness, formulation):
    rest = mbkin.equilibrium(post(stiffness=stiffness), forces={"bar.T": [12, 0, 0]}, formulation=formulation)
    assert rest.deflection("foot")[0, 4] == pytest.approx(brentq(lambda a: 10 * a - 12 * np.cos(a), 0, 2), abs=1e-9)


def test_a_post_buckles_at_its_critical_load(formulation):
    loads = {"forces": {"bar.T": [0, 0, [-9.9, -10.1, -5.0]]}, "formulation": formulation}
    with pytest.raises(mbkin.EquilibriumError, match=r"row 1 is unstable: 'bar'") as caught:
        mbkin.equilibrium(post(), **loads)
    assert caught.value.reason == "unstable"
    assert mbkin.equilibrium(post(), on_failure="mask", **loads).solved.tolist() == [True, False, True]
    with pytest.warns(UserWarning, match="buckled"):
        rest = mbkin.equilibrium(post(stiffness=1e12), forces={"bar.T": [0.01, 0, -15]}, formulation=formulation)
    leaning = brentq(lambda a: 10 * a - 15 * np.sin(a) - 0.01 * np.cos(a), 0.5, 3)
    assert rest.deflection("foot")[0, 4] == pytest.approx(leaning, abs=1e-9)


@pytest.mark.parametrize("rise", [0.02, 0.3])
def test_a_truss_snaps_through_only_beyond_its_limit(rise):
    rod = {"type": "elastic_rod", "points": ("ground.A", "node.B"), "stiffness": 1e3}
    slide = {"slide": m.joint("prismatic", "ground", "node", "B", axis="z")}
    truss = m.build({"A": (1, 0, 0), "B": (0, 0, rise)}, {"ground": [*"AB"], "node": ["B"]}, slide, forces={"rod": rod})

    def carried(z):
        return 1e3 * z * (np.hypot(1, rise) / np.hypot(1, z) - 1)

    heights = np.linspace(0, rise, 2001)
    limit, peak = carried(heights).max(), heights[carried(heights).argmax()]
    rest = mbkin.equilibrium(truss, forces={"node.B": [0, 0, -0.99 * limit]})
    assert rest.result.position("node.B")[0, 2] == pytest.approx(
        brentq(lambda z: carried(z) - 0.99 * limit, peak, rise)
    )
    assert rest.axial("rod") < 0
    with pytest.warns(UserWarning, match="snapped"):
        assert (
            mbkin.equilibrium(truss, forces={"node.B": [0, 0, -1.02 * limit]}).result.position("node.B")[0, 2] < -rise
        )


@pytest.mark.parametrize(("force", "reason"), [(0.0, "neutral"), (1.0, "runaway")])
def test_a_body_that_nothing_holds_is_named(force, reason):
    with pytest.raises(mbkin.EquilibriumError, match="Nothing holds 'bar'") as caught:
        mbkin.equilibrium(post(axis="z", stiffness=(9, 9, 0)), forces={"bar.T": [0, 0, force]})
    assert caught.value.reason == reason


def test_a_curve_and_its_preload():
    table = [[-0.2, -9.0], [-0.1, -1.0], [0, 0], [0.1, 2.0], [0.2, 22.0]]
    model = post(axis="z", stiffness=(1e3, 1e3, table), preload=(0, 0, 1))
    rest = mbkin.equilibrium(model, forces={"bar.T": [0, 0, [1, 12, -5, 0]]})
    assert_allclose(rest.deflection("foot")[:, 2], [0, 0.1, -0.2, -0.05], rtol=0, atol=1e-12)
    assert_allclose(rest.bushing_load("foot")[:, 2], [1, 12, -5, 0], rtol=0, atol=1e-9)
    with pytest.warns(UserWarning, match="'foot' goes beyond its table"):
        mbkin.equilibrium(model, forces={"bar.T": [0, 0, 30]})
    with pytest.raises(mbkin.ModelError, match="table"):
        model.value("foot.stiffness.z")


def test_a_hanging_body_on_springs_needs_no_driver_and_a_tyre_only_pushes():
    forces = {"tyre": {"type": "tyre", "points": ("ground.O", "hub.C"), "stiffness": 100.0, "preload": 5.0}}
    forces["coil"] = {"type": "spring", "points": ("ground.O", "hub.C"), "stiffness": 10.0}
    slide = {"slide": m.joint("prismatic", "ground", "hub", "C", axis="z")}
    model = m.build({"O": (0, 0, 0), "C": (0, 0, 1)}, {"ground": [*"OC"], "hub": ["C"]}, slide, forces=forces)
    rest = mbkin.equilibrium(model, forces={"hub.C": [0, 0, [-16, 2]]})
    assert_allclose(rest.result.position("hub.C")[:, 2], [0.9, 1.2])
    assert_allclose(rest.axial("tyre"), [-15, 0], rtol=0, atol=1e-9)


def test_a_released_driver_needs_no_effort_and_the_stiffness_is_the_efforts_slope(formulation):
    model, load = mbkin.example("bushed_double_wishbone"), {"forces": {"carrier.CP": [500, 900, 4500]}}
    rest = mbkin.equilibrium(model, formulation=formulation, **load)
    around = mbkin.reactions(model, {"bump": rest.measure("bump")[0] + np.array([-0.01, 0, 0.01])}, **load)
    assert around.effort("bump")[1] == pytest.approx(0, abs=1e-6)
    assert rest.stiffness("bump")[0] == pytest.approx(np.diff(around.effort("bump")[::2])[0] / 0.02, rel=1e-6)


def test_a_bushed_model_is_saved_stated_compared_and_solved_from_outside(tmp_path, engine):
    model, bump = mbkin.example("bushed_double_wishbone"), {"bump": [0, 30]}
    model.as_built().save(tmp_path / "built.yaml")
    wanted = mbkin.solve(model, bump).position("carrier.W")
    assert_allclose(
        mbkin.solve(mbkin.load(tmp_path / "built.yaml"), bump).position("carrier.W"), wanted, rtol=0, atol=1e-9
    )
    mbkin.register_formulation("matrices", Matrices)
    try:
        assert mbkin.compare(model, bump, formulations=["matrices", "natural"]).agrees
    finally:
        mbkin.register_formulation("matrices", None)
    with pytest.raises(mbkin.InputError, match="simulate"):
        mbkin.solve(model, bump, rates={"bump": 1})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"stiffness": (1, 1, 2)}, "needs an 'axis'"),
        ({"stiffness": (1, 2, 2), "axis": "z"}, "needs an 'x_axis'"),
        ({"stiffness": (1, 2, 2), "axis": "z", "x_axis": "z"}, "lies along"),
        ({"stiffness": -1}, "negative"),
        ({"stiffness": (1, 2)}, "x, y and z"),
        ({"at": "Q"}, "'Q'"),
    ],
)
def test_a_faulty_bushing_is_named(keys, said):
    with pytest.raises(mbkin.ModelError, match=said):
        post(**keys)


def test_close_rows_that_share_a_stiffness_have_the_poses_and_loads_of_single_ones(formulation):
    model, bump = mbkin.example("bushed_double_wishbone"), np.linspace(-40, 40, 321)
    loads = {"release": [], "forces": {"carrier.CP": [-1000, 3000, 0]}, "formulation": formulation}
    close, apart = (mbkin.equilibrium(model, {"bump": own}, **loads) for own in (bump, bump[::37]))
    assert_allclose(close.result.position("carrier.W")[::37], apart.result.position("carrier.W"), rtol=0, atol=1e-8)
    assert_allclose(close.force("LF_bush")[::37], apart.force("LF_bush"), rtol=0, atol=1e-4)


def test_close_rows_stop_being_stable_at_the_critical_load(formulation):
    loads = np.linspace(0.005, 12.005, 1201)
    rest = mbkin.equilibrium(post(), forces={"bar.T": [0, 0, -loads]}, formulation=formulation, on_failure="mask")
    assert (rest.solved == (loads < 10)).all()


def test_rates_are_not_dropped_where_a_bushing_has_damping():
    model = mbkin.example("bushed_double_wishbone")
    model = model.model_copy(
        update={"forces": {**model.forces, "LF_bush": dict(model.forces["LF_bush"]) | {"damping": 2}}}
    )
    with pytest.raises(mbkin.InputError, match="simulate"):
        mbkin.reactions(model, {"bump": 0}, rates={"bump": 100})
