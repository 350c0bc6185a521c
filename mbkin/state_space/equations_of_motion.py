"""The equations of motion in a chart's independent coordinates, M s̈ = F, and the stages of a Runge-Kutta step.

A state is x, then its rates, and then the work that has been put in and that has been dissipated. Only its independent
entries count. The others are a good guess, and are corrected at every evaluation, so the loops never drift apart.
A row of `inputs` has the drivers' values, rates and accelerations, and then the applied loads.
"""

from mbkin.forces.load_tables import LoadTables
from mbkin.forces.loads import (
    add_inertia,
    applied_power,
    write_channel_rates,
    write_channels,
    write_loads,
    write_momentum,
)
from mbkin.geometry.frames import OMEGA
from mbkin.kernels import kernel
from mbkin.solver.jit.program import Program
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.jit.structs import EntryPoint, Floats, Matrix, Struct
from mbkin.solver.linalg.vectors import add_to, assign, fill, inner, largest
from mbkin.state_space.chart import Chart, factorise_definite, solve_transposed
from mbkin.state_space.settling import write_ratios

CLOSED, OPEN, NEAR_SINGULAR, NO_MASS = range(4)
ACCURACY, LEAST_PIVOT, PIVOT = range(3)  # the entries of `limits`
ERROR, STIFFNESS, SPEED, SPIN, STAGE = range(5)  # and of `findings`


class Dynamics(Struct):
    """`forces` are generalised, with the inertia of all but the free `accelerations`. `limits` are in and out."""

    chart: Chart
    tables: LoadTables
    limits: Floats
    velocity: Floats  # of x, as is the next
    acceleration: Floats
    curvature: Floats
    twist: Floats  # Cartesian, as is the next
    loads: Floats
    forces: Floats
    accelerations: Floats
    mass: Matrix
    factors: Matrix


@kernel
def write_motion(own: Dynamics, state: Floats, inputs: Floats) -> int:
    """Correct the state, and write the bodies' motion while the free coordinates move steadily."""
    chart, size = own.chart, len(own.velocity)
    drivers = len(chart.twists) - chart.freedoms
    fill(own.acceleration, 0.0)
    for i in range(size):
        chart.x[i] = state[i]
    for i in range(drivers):
        column = size - drivers + i
        chart.x[column], state[size + column] = inputs[i], inputs[drivers + i]
        own.acceleration[column] = inputs[2 * drivers + i]
    pivot = chart.close(own.limits[ACCURACY])
    own.limits[PIVOT] = abs(pivot)
    if not pivot > own.limits[LEAST_PIVOT]:
        return NEAR_SINGULAR if abs(pivot) <= own.limits[LEAST_PIVOT] else OPEN
    chart.write_twists()
    fill(own.velocity, 0.0)
    for k in range(len(chart.tangents)):
        add_to(own.velocity, state[size + chart.column(k)], chart.tangents[k])
    for i in range(size):
        state[i], state[size + i] = chart.x[i], own.velocity[i]
    chart.system.write_curvature(chart.x, own.velocity, own.curvature)
    chart.partition.complete(own.acceleration, own.curvature)
    chart.system.write_rates(chart.x, own.velocity, own.acceleration, chart.frames)
    chart.write_twist(own.velocity, own.twist)
    applied = numbers_of(own.tables.applied)
    for i in range(len(applied)):
        applied[i] = inputs[3 * drivers + i]
    return CLOSED


@kernel
def write_forces(own: Dynamics) -> int:
    """M and F, and the accelerations that they give."""
    chart, tables, most = own.chart, own.tables, 0.0
    write_channel_rates(tables, chart.frames, own.twist, tables.speeds)
    write_channels(tables, chart.frames, chart.scalars)
    write_loads(tables, chart.frames, tables.loads, own.loads)
    add_inertia(tables, chart.frames, own.loads)
    chart.project(own.loads, own.forces)
    for k in range(chart.freedoms):
        write_momentum(tables, chart.frames, chart.twists[k], own.loads)
        chart.project(own.loads, own.mass[k])
        most = max(most, own.mass[k, k])
    if not factorise_definite(own.mass, 0.0, 1e-14 * most, own.factors):
        return NO_MASS
    assign(own.accelerations, 1.0, own.forces)
    solve_transposed(own.factors, own.accelerations)
    return CLOSED


@kernel
def write_state_rates(own: Dynamics, out: Floats) -> None:
    chart, tables, size = own.chart, own.tables, len(own.velocity)
    for k in range(chart.freedoms):
        add_to(own.acceleration, own.accelerations[k], chart.tangents[k])
    for i in range(size):
        out[i], out[size + i] = own.velocity[i], own.acceleration[i]
    power = applied_power(tables, chart.frames, own.twist)
    for driver in range(chart.freedoms, len(chart.twists)):
        effort = -own.forces[driver]
        for k in range(chart.freedoms):
            effort += own.mass[k, driver] * own.accelerations[k]
        power += effort * own.velocity[chart.column(driver)]
    out[2 * size], out[2 * size + 1] = power, inner(tables.damping, tables.speeds)


@kernel
def evaluate(own: Dynamics, state: Floats, inputs: Floats, out: Floats) -> int:
    outcome = write_motion(own, state, inputs)
    if outcome == CLOSED:
        outcome = write_forces(own)
    if outcome == CLOSED:
        write_state_rates(own, out)
    return outcome


@kernel
def write_frames(own: Dynamics) -> None:
    """With the whole `acceleration`."""
    own.chart.system.write_poses(own.chart.x, own.chart.frames)
    own.chart.system.write_rates(own.chart.x, own.velocity, own.acceleration, own.chart.frames)


@kernel
def write_free_ratios(own: Dynamics, out: Matrix) -> None:
    write_ratios(own.tables, own.chart, out)


class Stages(Struct):
    """The tableau, and for each stage its inputs, state and the rates of that. `errors` has two rows of weights.

    Stage `last` is the step's end. Those after it serve only to interpolate.
    """

    tableau: Matrix
    errors: Matrix
    last: int
    inputs: Matrix
    states: Matrix
    rates: Matrix
    findings: Floats


@kernel
def write_stage(stages: Stages, stage: int, step: float) -> None:
    assign(stages.states[stage], 1.0, stages.states[0])
    for earlier in range(stage):
        add_to(stages.states[stage], step * stages.tableau[stage, earlier], stages.rates[earlier])


@kernel
def take_stages(own: Dynamics, stages: Stages, first: int, end: int, step: float) -> int:
    for stage in range(first, end):
        write_stage(stages, stage, step)
        outcome = evaluate(own, stages.states[stage], stages.inputs[stage], stages.rates[stage])
        if outcome != CLOSED:
            stages.findings[STAGE] = stage
            return outcome
    return CLOSED


@kernel
def _error_terms(stages: Stages, entry: int) -> tuple[float, float]:
    fifth = third = 0.0
    for stage in range(stages.last + 1):
        fifth += stages.errors[0, stage] * stages.rates[stage, entry]
        third += stages.errors[1, stage] * stages.rates[stage, entry]
    return fifth * fifth, third * third


@kernel
def judge_step(own: Dynamics, stages: Stages, step: float, speed: float) -> None:
    """Hairer's estimates of the error, and of the step times the greatest eigenvalue. Rates count against a `speed`."""
    size, last, states, rates = len(own.velocity), stages.last, stages.states, stages.rates
    speed = max(speed, largest(own.twist))
    fifth = third = change = apart = 0.0
    for i in range(size):
        terms = _error_terms(stages, i)
        fifth, third = max(fifth, terms[0]), max(third, terms[1])
    for k in range(own.chart.freedoms):
        at = own.chart.column(k)
        terms = _error_terms(stages, size + at)
        fifth, third = max(fifth, terms[0] / speed**2), max(third, terms[1] / speed**2)
        for order in range(2):
            entry, weight = at + order * size, 1.0 if order else 6.0 / step
            change += (weight * (rates[last, entry] - rates[last - 1, entry])) ** 2
            apart += (weight * (states[last, entry] - states[last - 1, entry])) ** 2
    stages.findings[ERROR] = step * fifth / (fifth + 0.01 * third + 1e-300) ** 0.5 + 0.0 * largest(rates[last])
    stages.findings[STIFFNESS], stages.findings[SPEED] = step * (change / (apart + 1e-300)) ** 0.5, speed


@kernel
def start_step(own: Dynamics, state: Floats, findings: Floats) -> bool:
    """Choose the coordinates at the state that was evaluated last. It is false if its rates no longer mean the same."""
    chart, is_same = own.chart, True
    chart.angles.unwrap(chart.frames, False)
    findings[SPIN] = 0.0
    for body in range(len(chart.frames)):
        findings[SPIN] = max(findings[SPIN], largest(chart.frames[body, OMEGA]))
    own.limits[PIVOT] = chart.choose(True)
    for i in range(len(own.velocity)):
        is_same = is_same and state[i] == chart.x[i]
        state[i] = chart.x[i]
    return is_same


DYNAMICS = Program(
    "dynamics",
    *(EntryPoint(write_motion), EntryPoint(write_forces), EntryPoint(write_state_rates), EntryPoint(evaluate)),
    *(EntryPoint(write_frames), EntryPoint(take_stages), EntryPoint(judge_step), EntryPoint(start_step)),
    EntryPoint(write_free_ratios),
)
