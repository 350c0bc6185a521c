"""Forward and inverse dynamics, against the IFToMM benchmarks, closed forms and each other."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import mbkin
from examples.matrix_formulation import Matrices
from mbkin.mechanism import to_data
from mbkin.verification.compare import model_size
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "dynamics.json").read_text())["models"]
G = 9.81


def benchmark(name, **options):
    case = REFERENCE[name]
    run = mbkin.simulate(mbkin.example(name), case["time"], rates=case["rates"], moments=case["moments"], **options)
    return run, np.abs(run.position(case["point"]) - case["position"]).max()


@pytest.mark.parametrize("name", REFERENCE)
def test_the_benchmarks(name, formulation):
    run, error = benchmark(name, formulation=formulation)
    assert error < 1e-6
    assert (run.stiff_steps > run.steps / 2) == (name == "flyball_governor")
    assert np.abs(run.energy_error()).max() < 1e-6 * np.abs(run.energy("kinetic")).max()
    for joint in run.mechanism.joints.values():
        if joint.type == "revolute":
            ends = (run.position(f"{body}.{point}") for body, point in zip(joint.bodies, joint.ends, strict=True))
            assert np.abs(np.subtract(*ends)).max() < 1e-11
    if name == "andrews":
        assert_allclose(run.measure("turn"), REFERENCE[name]["turn"], rtol=0, atol=1e-6)
        for joint, forces in REFERENCE[name]["joint_force_on_second_body_xy"].items():
            assert_allclose(run.force(joint)[:, :2], forces, rtol=0, atol=1e-4)


def test_through_change_points_the_error_falls_with_the_tolerance(formulation):
    tolerances = 10.0 ** -np.arange(4, 12)
    errors = np.array([benchmark("double_four_bar", tolerance=own, formulation=formulation)[1] for own in tolerances])
    assert (errors < 2000 * tolerances).all()  # it barely clears the top, so a small loss of energy is a large delay
    assert (errors[2:] < errors[:-2]).all()


def test_rows_that_fall_on_a_change_point(formulation):
    """Turned steadily, the cranks lie flat at every whole second."""
    time, law = np.linspace(0, 3, 13), mbkin.Polynomial(coefficients=(0, -np.pi / 2))
    run = mbkin.simulate(mbkin.example("double_four_bar"), time, {"turn": law}, formulation=formulation)
    wanted = np.column_stack([2 + np.sin(np.pi / 2 * time), np.cos(np.pi / 2 * time)])
    assert_allclose(run.position("crank2.B2")[:, :2], wanted, rtol=0, atol=1e-7)
    assert_allclose(run.angular_velocity("crank2")[:, 2], -np.pi / 2, rtol=1e-6)


def with_masses(model, random):
    data = to_data(model)
    for body in data["bodies"].values():
        spread = random.normal(size=(5, 3)) * 0.3
        inertia = np.square(spread).sum() * np.eye(3) - spread.T @ spread
        body |= {
            "mass": random.uniform(0.5, 3),
            "center_of_mass": random.normal(size=3).tolist(),
            "inertia": inertia.tolist(),
        }
    return mbkin.Mechanism.model_validate(data | {"gravity": random.normal(size=3).tolist()})


@pytest.mark.parametrize("seed", range(6))
def test_forward_and_inverse_dynamics_undo_each_other(seed, formulation):
    random = np.random.default_rng(seed)
    model = with_masses(
        random_loop([("revolute", "cylindrical", "universal", "screw", "prismatic", "planar")[seed]], seed), random
    )
    loads = {"moments": {next(name for name in model.bodies if name != model.ground): random.normal(size=3)}}
    run = mbkin.simulate(model, np.linspace(0, 0.05, 6), formulation=formulation, **loads)
    values, rates, second = ({name: run.measure(name, order) for name in model.drivers} for order in range(3))
    held = mbkin.reactions(model, values, rates=rates, accelerations=second, **loads)
    size = max(np.abs(held.force(name)).max() for name in model.joints)
    assert np.abs([held.effort(name) for name in model.drivers]).max() < 1e-7 * size * model_size(model)
    assert np.abs([*second.values()]).max() > 0
    for name in model.joints:
        assert_allclose(run.force(name), held.force(name), rtol=0, atol=1e-6 * size)


def crank_with_piston(unit=1.0, length="m", force="N"):
    """Only the piston and a flywheel have mass."""
    data = to_data(m.slider_crank(crank=0.1 * unit, rod=0.3 * unit))
    data["bodies"]["piston"] |= {"mass": 2.0, "center_of_mass": "C"}
    data["bodies"]["crank"] |= {"inertia": [0.005 * unit**2, 0.005 * unit**2, 0.01 * unit**2]}
    units = {"length": length, "angle": "rad", "force": force}
    return mbkin.Mechanism.model_validate(data | {"units": units, "gravity": [-G, 0, 0]})


def piston_ratios(angle):
    root = np.sqrt(0.09 - 0.01 * np.sin(angle) ** 2)
    across = 0.01 * np.sin(angle) * np.cos(angle)
    return -0.1 * np.sin(angle) - across / root, -0.1 * np.cos(angle) - 0.01 * np.cos(
        2 * angle
    ) / root - across**2 / root**3


def test_a_motors_torque_and_the_shaking_force(formulation):
    angles, model = np.linspace(1, 7, 25), crank_with_piston()
    held = mbkin.reactions(
        model,
        {"crank_angle": angles},
        rates={"crank_angle": 50},
        accelerations={"crank_angle": 7},
        formulation=formulation,
    )
    first, second = piston_ratios(angles)
    acceleration = 7 * first + 2500 * second
    assert_allclose(held.effort("crank_angle"), 0.07 + 2 * (acceleration + G) * first, rtol=1e-9, atol=1e-9)
    assert_allclose(held.shaking()[0][:, 0], -2 * acceleration, rtol=1e-9)
    assert_allclose(
        mbkin.reactions(model, {"crank_angle": angles}).effort("crank_angle"), 2 * G * first, rtol=0, atol=1e-10
    )


@pytest.mark.parametrize(("unit", "length", "force"), [(1.0, "m", "N"), (1e3, "mm", "N"), (1 / 0.0254, "in", "lbf")])
def test_units_change_no_motion_and_a_dead_centre_is_passed(unit, length, force):
    def rates(_, state):
        first, second = piston_ratios(state[0])
        return state[1], (0.3 - 2 * first * (G + second * state[1] ** 2)) / (0.01 + 2 * first**2)

    time, model = np.linspace(0, 1, 11), crank_with_piston(unit, length, force).driven_by("slide")
    wanted = solve_ivp(rates, (0, 1), (1.0, 3.0), "DOP853", time, rtol=1e-12, atol=1e-12).y
    torque = 0.3 * unit / (4.4482216152605 if force == "lbf" else 1)
    run = mbkin.simulate(model, time, rates={"crank_angle": 3}, moments={"crank": [0, 0, torque]})
    assert wanted[0, -1] > 4 * np.pi
    assert_allclose(run.measure("crank_angle"), wanted[0], rtol=0, atol=1e-6)
    assert_allclose(run.work(), 0.3 * (wanted[0] - 1), rtol=0, atol=1e-6)
    assert np.abs(run.energy_error()).max() < 1e-6


def slider(mass=1.0, gravity=0.0, **forces):
    bodies = {"ground": ["O", "C"], "block": {"points": ["C"], "mass": mass}}
    elements = {name: {"points": ("ground.O", "block.C"), **own} for name, own in forces.items()}
    return mbkin.Mechanism(
        units=m.METRES,
        gravity=(0, 0, -gravity),
        points={"O": (0, 0, 0), "C": (0, 0, 2)},
        bodies={name: own if isinstance(own, dict) else {"points": own} for name, own in bodies.items()},
        joints={"slide": m.joint("prismatic", "ground", "block", "C", axis="z")},
        measures={"z": {"type": "joint", "joint": "slide"}},
        drivers=["z"],
        forces=elements,
    )


@pytest.mark.parametrize("rate", [1e4, 1e9])
def test_a_stops_contacts_are_located(rate, formulation):
    run = mbkin.simulate(
        slider(gravity=G, stop={"type": "bump_stop", "gap": 1, "stiffness": rate}), [0, 1.5], formulation=formulation
    )
    fall, omega = np.sqrt(2 / G), np.sqrt(rate)
    touching = (np.pi + 2 * np.arctan(1 / (fall * omega))) / omega
    wanted = [fall, fall + touching, 3 * fall + touching, 3 * fall + 2 * touching]
    assert_allclose([own.time for own in run.contacts], wanted, rtol=0, atol=1e-7)
    assert [own.touches for own in run.contacts] == [True, False] * 2


def test_a_stop_that_is_only_grazed():
    strap = {"type": "rebound_stop", "gap": 1 / (2 * G) - 1e-7, "stiffness": 1e3}
    assert len(mbkin.simulate(slider(gravity=G, strap=strap), [0, 0.4], rates={"z": 1}).contacts) == 2


def test_a_dampers_curve_and_a_law_of_time():
    table, push = [[-5, -30], [0, 0], [0.2, 1], [20, 23]], mbkin.Harmonic(amplitude=9, frequency=0.7)

    def rates(time, state):
        return state[1], 9 * np.sin(1.4 * np.pi * time) - 20 * state[0] + np.interp(-state[1], *np.transpose(table))

    time, model = (
        np.linspace(0, 3, 31),
        slider(coil={"type": "spring", "stiffness": 20}, damper={"type": "damper", "table": table}),
    )
    run = mbkin.simulate(model, time, forces={"block.C": [0, 0, push]})
    wanted = solve_ivp(rates, (0, 3), (0, 0), "DOP853", time, rtol=1e-12, atol=1e-13, max_step=0.002).y
    assert_allclose(run.measure("z"), wanted[0], rtol=0, atol=1e-6)
    assert_allclose(run.loads.axial("damper"), -np.interp(-wanted[1], *np.transpose(table)), rtol=0, atol=1e-5)
    assert np.abs(run.energy_error()).max() < 1e-5 * run.dissipated()[-1]


def test_a_load_that_is_a_function_of_the_state(engine):
    def spring(time, state):
        return 0, 0, -4 * (state.position("block.C")[2] - 2)

    run = mbkin.simulate(slider(), time := np.linspace(0, 2, 5), rates={"z": 2}, forces={"block.C": spring}, max_step=1)
    assert_allclose(run.measure("z"), np.sin(2 * time), rtol=0, atol=1e-7)


def test_a_short_pulse_in_a_table_is_not_stepped_over():
    pulse = mbkin.suspension.kerb(1e3, 2e-3, start=3.0)
    run = mbkin.simulate(slider(), [0, 10], forces={"block.C": [0, 0, pulse]})
    assert run.measure("z", 1)[-1] == pytest.approx(1.0, rel=1e-5)


def test_a_tumbling_body_keeps_its_angular_momentum(formulation):
    angles = {name: {"type": "orientation", "body": "top", "angle": name} for name in ("roll", "pitch", "yaw")}
    bodies = {"ground": {"points": ["O"]}, "top": {"points": ["O"], "mass": 1, "inertia": [2, 3, 4]}}
    model = mbkin.Mechanism(units=m.METRES, points={"O": (0, 0, 0)}, bodies=bodies, measures=angles)
    run = mbkin.simulate(
        model, np.linspace(0, 10, 21), rates={"roll": 0.1, "pitch": 3, "yaw": 0.2}, formulation=formulation
    )
    turn = run.rotation("top")
    momentum = (turn * [2, 3, 4] @ turn.mT @ run.angular_velocity("top")[..., None])[..., 0]
    assert_allclose(momentum, np.tile([0.2, 9, 0.8], (21, 1)), rtol=0, atol=1e-6)
    assert turn[:, 1, 1].min() < -0.9  # it flips, since that is its middle axis


def two_sliders(mass, **link):
    """A block on a spring, which hangs from a node on another."""
    data = to_data(slider())
    data["points"]["N"] = (0, 0, 1)
    data["bodies"] |= {"ground": {"points": [*"OCN"]}, "node": {"points": ["N"], "mass": mass}}
    data["joints"]["guide"] = m.joint("prismatic", "ground", "node", "N", axis="z")
    forces = {"coil": {"type": "spring", "points": ("node.N", "block.C"), "stiffness": 12}}
    forces |= {"link": {"points": ("ground.O", "node.N"), **link}} if link else {}
    return mbkin.Mechanism.model_validate(data | {"forces": forces})


def test_a_massless_node_follows_its_springs_or_its_damper():
    time, series = np.linspace(0, 3, 7), two_sliders(0, type="spring", stiffness=6)
    assert_allclose(
        mbkin.simulate(series, time, rates={"z": 0.2}).measure("z"), 0.1 * np.sin(2 * time), rtol=0, atol=1e-6
    )
    assert mbkin.modes(series).frequencies == pytest.approx([1 / np.pi])
    wanted = solve_ivp(
        lambda _, y: (y[1], -12 * (y[0] - y[2]), 12 * (y[0] - y[2]) / 5),
        (0, 3),
        (0, 0.2, 0),
        t_eval=time,
        rtol=1e-11,
        atol=1e-12,
    )
    run = mbkin.simulate(two_sliders(0, type="damper", damping=5), time, rates={"z": 0.2})
    assert_allclose(run.measure("z"), wanted.y[0], rtol=0, atol=1e-6)


def test_of_the_velocities_that_fit_the_one_of_least_energy_is_taken():
    data = to_data(two_sliders(3.0)) | {
        "measures": {"gap": {"type": "distance", "points": ("node.N", "block.C")}},
        "drivers": [],
    }
    run = mbkin.simulate(mbkin.Mechanism.model_validate(data), [0, 0.1], rates={"gap": 4})
    assert [run.velocity(point)[0, 2] for point in ("block.C", "node.N")] == pytest.approx([3, -1])


def test_a_run_goes_on_from_another_and_from_where_its_inputs_start():
    model, time = mbkin.example("simple_pendulum"), np.linspace(0, 2, 5)
    whole = mbkin.simulate(model, time, rates={"turn": 20})
    rest = mbkin.simulate(model, time[2:], start=mbkin.simulate(model, time[:3], rates={"turn": 20}))
    assert_allclose(rest.measure("turn"), whole.measure("turn")[2:], rtol=0, atol=1e-6)
    held = mbkin.simulate(model, time, {"turn": 1.0})
    assert_allclose(held.effort("turn"), -G * np.cos(1.0))
    assert "moved to turn = 1" in held.notes[0]


def test_a_run_that_locks_says_when_and_keeps_its_rows(formulation):
    model, time = m.four_bar(crank=0.9, coupler=0.75, rocker=0.8), np.linspace(0, 2, 21)
    inputs = {"input": mbkin.Polynomial(coefficients=(1, 1))}
    with pytest.raises(mbkin.SimulationError, match="travel limit") as caught:
        mbkin.simulate(model, time, inputs, formulation=formulation)
    assert caught.value.time == pytest.approx(np.arccos((1.81 - 1.55**2) / 1.8) - 1, abs=1e-6)
    assert len(caught.value.partial) == mbkin.simulate(model, time, inputs, on_failure="mask").solved.sum() == 10
    assert len(caught.value.partial.to_dataframe()) == 10


def test_the_formulations_are_compared_with_one_from_outside():
    mbkin.register_formulation("matrices", Matrices)
    try:
        found = mbkin.compare(mbkin.example("double_four_bar"), time=[0, 0.5, 1], rates={"turn": -1}, dynamics=True)
    finally:
        mbkin.register_formulation("matrices", None)
    assert found.agrees
    assert_allclose(
        found.results["matrices"].position("crank0.B0")[-1],
        REFERENCE["double_four_bar"]["position"][1],
        rtol=0,
        atol=1e-6,
    )


def test_a_freedom_with_neither_mass_nor_stiffness_is_named():
    with pytest.raises(mbkin.UnderdrivenError, match="'block' can move with neither mass nor stiffness"):
        mbkin.simulate(slider(mass=0), [0, 1])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"inertia": [1, 1, 3]}, "principal moments"),
        ({"inertia": [[1, 1, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"mass": -1}, "negative"),
        ({"mass": 1}, "center_of_mass"),
        ({"mass": 1, "center_of_mass": "Q"}, "'Q'"),
    ],
)
def test_an_impossible_mass_is_refused_by_name(keys, said):
    data = to_data(m.four_bar())
    data["bodies"]["crank"] |= keys
    with pytest.raises(mbkin.ModelError, match=f"(?s)crank.*{said}"):
        mbkin.Mechanism.model_validate(data)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"time": [1, 0]}, "increase"),
        ({"inputs": {"z": [0, 1]}}, "Tabulated"),
        ({"inputs": {"z": 0}, "rates": {"z": 1}}, "do not allow"),
        ({"rates": {"y": 1}}, "'y'"),
        ({"forces": {"block.C": [1, 2]}}, "three numbers"),
        ({"forces": {"block.C": lambda *_: np.nan * np.ones(3)}}, "finite"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_arguments_are_named(given, said):
    with pytest.raises(mbkin.InputError, match=said):
        mbkin.simulate(slider(), **{"time": [0, 1]} | given)


def test_modes_have_the_stiffness_of_preload_and_of_an_unstable_pose(formulation):
    pendulum, natural = mbkin.example("simple_pendulum"), np.sqrt(G) / (2 * np.pi)
    assert mbkin.modes(pendulum, formulation=formulation).frequencies == pytest.approx([natural])
    with pytest.warns(UserWarning, match="unstable"):
        assert mbkin.modes(pendulum, {"turn": -np.pi / 2}).frequencies == pytest.approx([-natural])
    assert mbkin.modes(slider()).frequencies.tolist() == [0]


def test_damping_state_space_and_shapes():
    found = mbkin.modes(slider(2.0, G, coil={"type": "spring", "stiffness": 200, "damping": 8}))
    assert found.damping_ratios == pytest.approx([0.2])
    assert sorted(found.poles.imag) == pytest.approx([-np.sqrt(96), np.sqrt(96)])
    a, b, c, d = found.state_space("block.C.z", ["z"])
    assert (c @ np.linalg.solve(7j * np.eye(2) - a, b) + d)[0, 0] == pytest.approx(1 / (200 - 98 + 56j))
    assert found.shapes(0).measure("z").mean() == pytest.approx(-G / 100)


def test_a_near_miss_keeps_the_true_path_and_is_noted():
    data = to_data(m.four_bar(crank=0.5, coupler=1.0, rocker=0.500002))
    model = mbkin.Mechanism.model_validate(data)
    inputs, time = {"input": mbkin.Polynomial(coefficients=(1, 1))}, np.linspace(0, 3, 4)
    with pytest.warns(UserWarning, match="near miss at about 2.1"):
        run = mbkin.simulate(model, time, inputs)
    assert_allclose(
        run.position("rocker.C")[:, :2], m.four_bar_pin(1 + time, 1.0, 0.5, 1.0, 0.500002)[:, :2], rtol=0, atol=1e-9
    )


def flywheel_four_bar(spare):
    """Its links fall short of lying in line by `spare`, at π."""
    data = to_data(m.four_bar(crank=0.5, coupler=0.9, rocker=0.6 + spare))
    data["bodies"]["crank"] |= {"mass": 1.0, "center_of_mass": [0, 0, 0], "inertia": [1, 1, 1]}
    return mbkin.Mechanism.model_validate(data | {"gravity": [0, 0, 0]})


@pytest.mark.parametrize("is_driven", [False, True])
@pytest.mark.parametrize(("spare", "count"), [(0.0, 0), (1e-4, 1), (0.02, 0)])
def test_a_gap_within_the_precision_is_listed_as_a_near_miss(formulation, is_driven, spare, count):
    motion = {"inputs": {"input": mbkin.Polynomial(coefficients=(1, 1))}} if is_driven else {"rates": {"input": 1}}
    time = np.linspace(0, 3, 31)
    run = mbkin.simulate(flywheel_four_bar(spare), time, formulation=formulation, **motion)
    assert [time[event.row] for event in run.near_misses] == pytest.approx([np.pi - 1] * count, abs=0.11)
    assert any("Near miss" in note for note in run.notes) == bool(count)


def test_a_limit_that_rounding_made_says_so():
    with pytest.raises(mbkin.SimulationError, match=r"near miss at input = 3\.14"):
        mbkin.simulate(flywheel_four_bar(-1e-5), [0, 3], {"input": mbkin.Polynomial(coefficients=(1, 1))})
