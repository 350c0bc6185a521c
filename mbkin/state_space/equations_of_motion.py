"""The equations of motion in a chart's independent coordinates, M s̈ = F, and the stages of a Runge-Kutta step.

A state is x, then its rates, and then the work that has been put in and that has been dissipated. Only its independent
entries count. The others are a good guess, and are corrected at every evaluation, so the loops never drift apart.
A row of `inputs` has the drivers' values, rates and accelerations, and then the applied loads.
"""

import numpy as np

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
from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.jit.program import Program
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.jit.structs import EntryPoint, Floats, Matrix, Struct
from mbkin.solver.linalg.vectors import add_to, assign, fill, inner, largest
from mbkin.state_space.chart import Chart, factorise_definite, solve_transposed
from mbkin.state_space.settling import write_ratios

CLOSED, OPEN, NO_MASS = range(3)
# The entries of `monitor`: the tolerance of Newton's method; the greatest pivot of the run so far; the last pose's
# pivot, and whether that pose was interpolated; and how often a near miss has prevented an interpolation.
ACCURACY, GREATEST_PIVOT, PIVOT, IS_INTERPOLATED, NEAR_MISS = range(5)
ERROR, STIFFNESS, SPEED, SPIN = range(4)  # those of `estimates`

# At a distance δ from a change point, rounding spoils an acceleration by about ε / δ³.
_NEAR, _FAR, _LEAST_PIVOT = 0.012, 0.05, 1e-8
_SPACING = 0.4  # of the nodes for interpolation, as a share of the nearest one's distance


class Dynamics(Struct):
    """`forces` are generalised, with the inertia of all but the free `accelerations`. `monitor` is read and written."""

    chart: Chart
    tables: LoadTables
    monitor: Floats
    velocity: Floats  # of x, as is the next
    acceleration: Floats
    curvature: Floats
    twist: Floats  # Cartesian, as is the next
    loads: Floats
    sums: Matrix
    forces: Floats
    accelerations: Floats
    mass: Matrix
    factors: Matrix


@kernel
def _write_rates(own: Dynamics, state: Array, inputs: Array) -> None:
    """The tangents, and the acceleration while the free coordinates move steadily, at the pose that was just closed."""
    chart, size, drivers = own.chart, len(own.velocity), len(own.chart.twists) - own.chart.freedoms
    chart.write_tangents()
    _write_velocity(own, state)
    fill(own.acceleration, 0.0)
    for i in range(drivers):
        own.acceleration[size - drivers + i] = inputs[2 * drivers + i]
    chart.system.write_curvature(chart.x, own.velocity, own.curvature)
    chart.partition.complete(own.acceleration, own.curvature)


@kernel
def _write_velocity(own: Dynamics, state: Array) -> None:
    fill(own.velocity, 0.0)
    for k in range(len(own.chart.tangents)):
        add_to(own.velocity, state[len(own.velocity) + own.chart.column(k)], own.chart.tangents[k])


@kernel
def _close_at(own: Dynamics, state: Array, shift: float) -> float:
    """Close the loops from the state's x plus `shift` times its velocity, and return the least pivot."""
    for i in range(len(own.velocity)):
        own.chart.x[i] = state[i] + shift * state[len(own.velocity) + i]
    return own.chart.close(own.monitor[ACCURACY])


@kernel
def _weight(node: int, nodes: int) -> float:
    """A node's weight in Lagrange interpolation at zero, with that many nodes on each side."""
    weight, own = 0.5, (1.0 + _SPACING * node) ** 2
    for other in range(nodes):
        square = (1.0 + _SPACING * other) ** 2
        weight *= 1.0 if other == node else square / (square - own)
    return weight


@kernel
def _interpolate(own: Dynamics, state: Array, inputs: Array, nearest: float, nodes: int) -> float:
    """The pose and its rates from those on both sides of a change point, where the equations hardly fix them.

    The branch itself is smooth. Return the residual, which shows a near miss; or infinity if a side cannot be reached.
    """
    chart, size, sums, speed = own.chart, len(own.velocity), own.sums, 1e-300
    for i in range(size):
        speed = max(speed, abs(state[size + i]))
    fill(sums, 0.0)
    for side in range(2):
        shift = (2 * side - 1) * nearest / speed
        pivot = _close_at(own, state, shift)
        for node in range(nodes):
            if node > 0:
                add_to(chart.x, _SPACING * shift, own.velocity)
                pivot = chart.close(own.monitor[ACCURACY])
            if not pivot > 0.2 * nearest * own.monitor[GREATEST_PIVOT]:
                return np.inf
            _write_rates(own, state, inputs)
            weight = _weight(node, nodes)
            for i in range(size):
                sums[0, i] += weight * (chart.x[i] - state[i])
            add_to(sums[1], weight, own.acceleration)
            for k in range(len(chart.tangents)):
                add_to(sums[2 + k], weight, chart.tangents[k])
    for i in range(size):
        chart.x[i] = state[i] + sums[0, i]
    assign(own.acceleration, 1.0, sums[1])
    for k in range(len(chart.tangents)):
        assign(chart.tangents[k], 1.0, sums[2 + k])
    _write_velocity(own, state)
    chart.write_equations()
    return largest(chart.residual)


@kernel
def _is_interpolated(own: Dynamics, state: Array, inputs: Array, distance: float) -> bool:
    """Interpolate if a change point is near. A tight tolerance widens that zone, where the result can meet it."""
    accuracy = own.monitor[ACCURACY]
    if distance < _FAR and accuracy < 5e-13 and _interpolate(own, state, inputs, 2.0 * _FAR, 7) <= 1e4 * accuracy:
        return True
    if distance >= _NEAR:
        return False
    residual = _interpolate(own, state, inputs, 2.0 * _NEAR, 4)
    own.monitor[NEAR_MISS] += own.chart.slack < residual < np.inf
    return residual <= own.chart.slack


@kernel
def write_motion(own: Dynamics, state: Floats, inputs: Floats) -> int:
    """Correct the state, and write the bodies' motion while the free coordinates move steadily."""
    chart, size, drivers = own.chart, len(own.velocity), len(own.chart.twists) - own.chart.freedoms
    for i in range(drivers):
        state[size - drivers + i], state[2 * size - drivers + i] = inputs[i], inputs[drivers + i]
    pivot = _close_at(own, state, 0.0)
    distance = abs(pivot) / own.monitor[GREATEST_PIVOT]
    own.monitor[PIVOT], own.monitor[IS_INTERPOLATED] = abs(pivot), _is_interpolated(own, state, inputs, distance)
    if not own.monitor[IS_INTERPOLATED]:
        if not (_close_at(own, state, 0.0) if distance < _FAR else pivot) > _LEAST_PIVOT:
            return OPEN
        _write_rates(own, state, inputs)
    for i in range(size):
        state[i], state[size + i] = chart.x[i], own.velocity[i]
    chart.write_twists()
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
    """The bodies' motions, once `acceleration` includes that of the free coordinates."""
    own.chart.system.write_poses(own.chart.x, own.chart.frames)
    own.chart.system.write_rates(own.chart.x, own.velocity, own.acceleration, own.chart.frames)


@kernel
def move_chart(own: Dynamics, step: Floats, share: float) -> bool:
    """Take a share of a step of the coordinates, if the joints allow it, and choose them afresh there."""
    is_moved = share == 0.0 or own.chart.move(step, share, 1e-12) > 0.0
    own.chart.choose(False)
    own.chart.write_tangents()
    own.chart.write_twists()
    return is_moved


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
    estimates: Floats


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
def estimate_error(own: Dynamics, stages: Stages, step: float, speed: float) -> None:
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
    stages.estimates[ERROR] = step * fifth / (fifth + 0.01 * third + 1e-300) ** 0.5 + 0.0 * largest(rates[last])
    stages.estimates[STIFFNESS], stages.estimates[SPEED] = step * (change / (apart + 1e-300)) ** 0.5, speed


@kernel
def start_step(own: Dynamics, state: Floats, estimates: Floats) -> bool:
    """Choose the coordinates at the state that was evaluated last. It is false if its rates no longer mean the same."""
    chart, is_same = own.chart, True
    chart.angles.unwrap(chart.frames, False)
    estimates[SPIN] = 0.0
    for body in range(len(chart.frames)):
        estimates[SPIN] = max(estimates[SPIN], largest(chart.frames[body, OMEGA]))
    if not own.monitor[IS_INTERPOLATED]:
        own.monitor[GREATEST_PIVOT] = max(own.monitor[GREATEST_PIVOT], chart.choose(True))
    for i in range(len(own.velocity)):
        is_same = is_same and state[i] == chart.x[i]
        state[i] = chart.x[i]
    return is_same


DYNAMICS = Program(
    "dynamics",
    *(EntryPoint(write_motion), EntryPoint(write_forces), EntryPoint(write_state_rates), EntryPoint(evaluate)),
    *(EntryPoint(write_frames), EntryPoint(take_stages), EntryPoint(estimate_error), EntryPoint(start_step)),
    *(EntryPoint(move_chart), EntryPoint(write_free_ratios)),
)
