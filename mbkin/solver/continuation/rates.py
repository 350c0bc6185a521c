"""Velocities and accelerations at a solved pose, and whether they can be trusted."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.continuation.step import complete_velocity, refresh
from mbkin.solver.linalg.sparse_lu import cancel, factorise, linearise, multiply, multiply_drivers
from mbkin.solver.linalg.vectors import add_to, assign, fill, largest
from mbkin.solver.system import curvature
from mbkin.solver.workspace import EPSILON, Workspace

_ACCURACY = 1e-6  # a rate that rounding could change by a larger share is not reported
SAFE_GAIN = 400.0  # below this norm of J⁻¹, not even ε times its cube comes near that


class Rates(NamedTuple):
    """The drivers' rates for each row (no rows, if the mechanism is at rest), and room for all of x's at one."""

    driver_velocities: Array
    driver_accelerations: Array
    velocity: Array
    acceleration: Array
    other_velocity: Array
    other_acceleration: Array
    scatter: Array


@inlined
def _solve(system: Any, work: Workspace, x: Array, velocity: Array, acceleration: Array) -> None:
    """J v = 0 and J a = −curvature, for the unknowns' entries. This leaves the curvature in `work.residual`."""
    complete_velocity(work, velocity)
    curvature(system, x, velocity, work.residual)
    multiply_drivers(work.linear, acceleration, work.error)
    add_to(work.error, 1.0, work.residual)
    cancel(work.linear, work.error, acceleration)


@kernel
def _mismatch(work: Workspace, rates: Rates, speed: float, surge: float) -> tuple[bool, bool]:
    """Whether the velocity and the acceleration fail any equation. Only redundant ones can."""
    multiply(work.linear, rates.velocity, work.error)
    velocity_fails = largest(work.error) > _ACCURACY * speed
    multiply(work.linear, rates.acceleration, work.error)
    add_to(work.error, 1.0, work.residual)
    return velocity_fails, largest(work.error) > _ACCURACY * surge


@kernel
def _unsure(system: Any, work: Workspace, rates: Rates, speed: float, surge: float) -> tuple[bool, bool]:
    """Whether each rate changes by too much when the pose moves as far as its rounding could have put it."""
    refresh(system, work)
    assign(work.trial, 1.0, work.x)
    add_to(work.trial, max(4.0 * EPSILON * max(1.0, largest(work.x)), largest(work.residual)), work.change)
    linearise(work.linear, system, work.trial, work.residual)
    regular = factorise(work.linear)
    velocity, acceleration = rates.other_velocity, rates.other_acceleration
    assign(velocity, 1.0, rates.velocity)
    assign(acceleration, 1.0, rates.acceleration)
    _solve(system, work, work.trial, velocity, acceleration)
    refresh(system, work)
    add_to(velocity, -1.0, rates.velocity)
    add_to(acceleration, -1.0, rates.acceleration)
    unsure = not (regular and largest(velocity) <= _ACCURACY * speed)
    return unsure, unsure or not largest(acceleration) <= _ACCURACY * surge


@inlined
def solve_rates(system: Any, work: Workspace, rates: Rates, row: int, fresh_gain: bool) -> bool:
    """Fill a regular row's velocity and acceleration, and say whether they are possible.

    Unless `fresh_gain` is set, the last estimate of the norm of J⁻¹ still holds.
    """
    state = work.state[0]
    if fresh_gain:
        cancel(work.linear, rates.scatter, work.change)
        state["gain"] = largest(work.change)
    if not set_driver_rates(work, rates, row):
        return True
    _solve(system, work, work.x, rates.velocity, rates.acceleration)
    is_plain = len(work.residual) == work.unknowns and state["gain"] < SAFE_GAIN
    return is_plain or _examine(system, work, rates)


@inlined
def set_driver_rates(work: Workspace, rates: Rates, row: int) -> bool:
    """Copy in the drivers' rates, and say whether anything moves. If nothing does, every rate is zero."""
    driven = 0.0
    for i in range(rates.driver_velocities.shape[1]):
        rates.velocity[work.unknowns + i] = rates.driver_velocities[row, i]
        rates.acceleration[work.unknowns + i] = rates.driver_accelerations[row, i]
        driven += abs(rates.driver_velocities[row, i]) + abs(rates.driver_accelerations[row, i])
    if driven == 0.0:
        fill(rates.velocity, 0.0)
        fill(rates.acceleration, 0.0)
    return driven > 0.0


@kernel
def _examine(system: Any, work: Workspace, rates: Rates) -> bool:
    """Put NaN for rates that cannot be trusted, and say whether the others satisfy the redundant equations too."""
    speed = largest(rates.velocity)
    surge = max(largest(rates.acceleration), speed * speed)
    velocity_fails, acceleration_fails = _mismatch(work, rates, speed, surge)
    no_velocity = no_acceleration = False
    if not work.state[0]["gain"] < SAFE_GAIN:
        no_velocity, no_acceleration = _unsure(system, work, rates, speed, surge)
    if no_velocity:
        fill(rates.velocity, np.nan)
    if no_acceleration:
        fill(rates.acceleration, np.nan)
    return not (velocity_fails and not no_velocity) and not (acceleration_fails and not no_acceleration)
