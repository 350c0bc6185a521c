"""Velocities and accelerations at a solved pose, and whether they can be trusted."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.arrays import add_to, assign, fill, largest
from mbkin.solver.linear import cancel, factorise, linearise, multiply
from mbkin.solver.step import complete_velocity, refresh
from mbkin.solver.system import curvature
from mbkin.solver.workspace import EPSILON, Workspace, scatter

_ACCURACY = 1e-6  # a rate that rounding could change by a larger share is not reported
_SAFE_GAIN = 200.0  # below this norm of J⁻¹, not even ε times its cube comes near that


class Rates(NamedTuple):
    """The drivers' rates for each row (no rows, if the mechanism is at rest), and room for all of x's at one."""

    driver_velocities: Array
    driver_accelerations: Array
    velocity: Array
    acceleration: Array
    other_velocity: Array
    other_acceleration: Array
    scatter: Array


def rates_of(velocities: Array, accelerations: Array, columns: int, equations: int) -> Rates:
    velocity, acceleration, other_velocity, other_acceleration = np.zeros((4, columns))
    return Rates(
        velocities, accelerations, velocity, acceleration, other_velocity, other_acceleration, scatter(equations)
    )


@kernel
def _solve(system: Any, work: Workspace, x: Array, velocity: Array, acceleration: Array) -> None:
    """J v = 0 and J a = −curvature, for the unknowns' entries. This leaves the curvature in `work.residual`."""
    complete_velocity(work, velocity)
    curvature(system, x, velocity, work.residual)
    for i in range(work.unknowns):
        acceleration[i] = 0.0
    multiply(work.linear, acceleration, work.error)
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


@kernel
def solve_rates(system: Any, work: Workspace, rates: Rates, row: int, regular: bool) -> bool:
    """Fill the row's velocity and acceleration, with NaN where they are not defined. Say whether they are possible."""
    velocity, acceleration = rates.velocity, rates.acceleration
    fill(velocity, 0.0)
    fill(acceleration, 0.0)
    for i in range(len(velocity) - work.unknowns):
        velocity[work.unknowns + i] = rates.driver_velocities[row, i]
        acceleration[work.unknowns + i] = rates.driver_accelerations[row, i]
    if largest(velocity) == 0.0 and largest(acceleration) == 0.0:
        return True

    no_velocity = no_acceleration = True
    if regular:
        _solve(system, work, work.x, velocity, acceleration)
        speed = largest(velocity)
        surge = max(largest(acceleration), speed * speed)
        velocity_fails = acceleration_fails = no_velocity = no_acceleration = False
        if len(work.residual) > work.unknowns:
            velocity_fails, acceleration_fails = _mismatch(work, rates, speed, surge)
        cancel(work.linear, rates.scatter, work.change)
        if not largest(work.change) < _SAFE_GAIN:
            no_velocity, no_acceleration = _unsure(system, work, rates, speed, surge)
        if (velocity_fails and not no_velocity) or (acceleration_fails and not no_acceleration):
            return False
    if no_velocity:
        fill(velocity, np.nan)
    if no_acceleration:
        fill(acceleration, np.nan)
    return True
