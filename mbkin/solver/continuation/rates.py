"""Velocities and accelerations at a solved pose, and whether they can be trusted."""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.continuation.predictor_corrector import refresh
from mbkin.solver.continuation.record import DriverRows
from mbkin.solver.linalg.vectors import add_to, assign, fill, largest
from mbkin.solver.newton import complete_velocity
from mbkin.solver.workspace import EPSILON, Workspace

RATE_ACCURACY = 1e-6  # a rate that rounding could change by a larger share is not reported
SAFE_GAIN = 400.0  # below this norm of J⁻¹, not even ε times its cube comes near that


@inlined
def _solve(system: Any, work: Workspace, lu: Any, x: Array, velocity: Array, acceleration: Array) -> None:
    """J v = 0 and J a = −curvature, for the unknowns' entries. This leaves the curvature in `work.residual`."""
    complete_velocity(work, lu, velocity)
    system.write_curvature(x, velocity, work.residual)
    work.linear.multiply(acceleration, work.error, work.unknowns)
    add_to(work.error, 1.0, work.residual)
    lu.solve(work.error, acceleration)


@kernel
def _mismatch(work: Workspace, speed: float, acceleration_scale: float) -> tuple[bool, bool]:
    """Whether the velocity and the acceleration fail any equation. Only redundant ones can."""
    work.linear.multiply(work.velocity, work.error, 0)
    velocity_fails = largest(work.error) > RATE_ACCURACY * speed
    work.linear.multiply(work.acceleration, work.error, 0)
    add_to(work.error, 1.0, work.residual)
    return velocity_fails, largest(work.error) > RATE_ACCURACY * acceleration_scale


@kernel
def _is_uncertain(system: Any, work: Workspace, speed: float, acceleration_scale: float) -> tuple[bool, bool]:
    """Whether each rate changes by too much when the pose moves as far as its rounding could have put it."""
    refresh(system, work)
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, max(4.0 * EPSILON * max(1.0, largest(work.x)), largest(work.residual)), work.change)
    work.linear.evaluate(system, work.trial, work.residual)
    regular = work.linear.factorise()
    velocity, acceleration = work.perturbed_velocity, work.perturbed_acceleration
    assign(velocity, 1.0, work.velocity)
    assign(acceleration, 1.0, work.acceleration)
    _solve(system, work, work.linear, work.trial, velocity, acceleration)
    refresh(system, work)
    add_to(velocity, -1.0, work.velocity)
    add_to(acceleration, -1.0, work.acceleration)
    uncertain = not (regular and largest(velocity) <= RATE_ACCURACY * speed)
    return uncertain, uncertain or not largest(acceleration) <= RATE_ACCURACY * acceleration_scale


@inlined
def solve_rates(system: Any, work: Workspace, lu: Any, inputs: DriverRows, row: int, fresh_gain: bool) -> bool:
    """Fill a regular row's velocity and acceleration, by the factors `lu`, and say whether they are possible.

    Unless `fresh_gain` is set, the last estimate of the norm of J⁻¹ still holds.
    """
    state = work.state
    if fresh_gain:
        lu.solve(work.row_probe, work.change)
        state.gain = largest(work.change)
    if not set_driver_rates(work, inputs, row):
        return True
    _solve(system, work, lu, work.x, work.velocity, work.acceleration)
    is_plain = len(work.residual) == work.unknowns and state.gain < SAFE_GAIN
    return is_plain or _check_rates(system, work)


@inlined
def set_driver_rates(work: Workspace, inputs: DriverRows, row: int) -> bool:
    """Copy in the drivers' rates, and say whether anything moves. If nothing does, every rate is zero."""
    driven = 0.0
    for i in range(len(work.waypoint)):
        work.velocity[work.unknowns + i] = inputs.velocities[row, i]
        work.acceleration[work.unknowns + i] = inputs.accelerations[row, i]
        driven += abs(inputs.velocities[row, i]) + abs(inputs.accelerations[row, i])
    if driven == 0.0:
        fill(work.velocity, 0.0)
        fill(work.acceleration, 0.0)
    return driven > 0.0


@kernel
def _check_rates(system: Any, work: Workspace) -> bool:
    """Put NaN for rates that cannot be trusted, and say whether the others satisfy the redundant equations too."""
    speed = largest(work.velocity)
    acceleration_scale = max(largest(work.acceleration), speed * speed)
    velocity_fails, acceleration_fails = _mismatch(work, speed, acceleration_scale)
    no_velocity = no_acceleration = False
    if not work.state.gain < SAFE_GAIN:
        no_velocity, no_acceleration = _is_uncertain(system, work, speed, acceleration_scale)
    if no_velocity:
        fill(work.velocity, np.nan)
    if no_acceleration:
        fill(work.acceleration, np.nan)
    return not (velocity_fails and not no_velocity) and not (acceleration_fails and not no_acceleration)
