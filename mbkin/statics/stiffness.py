"""Efforts and their derivatives by the drivers, from virtual work on the exact velocities and accelerations."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.statics.load_case import Loading


class Tangent(NamedTuple):
    """For some drivers' scalars, in N × length: `efforts` (rows, k), and their derivatives (rows, k, k).

    `elastic` is the part of `stiffness` that comes from the elements' rates; the rest is geometric. `motions` holds the
    solve at a unit rate of each scalar.
    """

    efforts: Array
    stiffness: Array
    elastic: Array
    motions: list[Result]


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("ni,ni->n", first, second)


def _work(loading: Loading, moving: Result, order: int) -> Array:
    """The work done against the loads as they are, along the velocities (`order` 1) or the accelerations (2)."""
    linear = moving.velocity if order == 1 else moving.acceleration
    angular = moving.angular_velocity if order == 1 else moving.angular_acceleration
    work = np.where(moving.solved & ~moving.singular, 0.0, np.nan)
    for spring in loading.elements.values():
        work += spring.load(moving) * spring.deflection(moving, order) / spring.per_work
    for point, force in loading.forces.items():
        work -= _inner(force, linear(point))
    for body, moment in loading.moments.items():
        work -= _inner(moment, angular(body))
    return work


def tangent(loading: Loading, columns: list[int]) -> Tangent:
    """The tangent stiffness of the drivers with these numbers, while the others are held. NaN where there is none."""
    units = np.eye(len(loading.mechanism.drivers))[columns]
    motions = [loading.solved(True, unit) for unit in units]
    efforts = np.stack([_work(loading, moving, 1) for moving in motions], axis=1)

    elastic = np.zeros((*efforts.shape, len(columns))) + 0.0 * efforts[..., None]
    for spring in loading.elements.values():
        rates = np.stack([spring.deflection(moving, 1) for moving in motions], axis=1)
        rate = spring.element.load(spring.deflection(motions[0]))[1] / spring.per_work
        elastic += rate[:, None, None] * rates[:, :, None] * rates[:, None]

    geometric = np.zeros_like(elastic)
    for i, moving in enumerate(motions):
        geometric[:, i, i] = _work(loading, moving, 2)
    for i, j in combinations(range(len(columns)), 2):
        both = _work(loading, loading.solved(True, units[i] + units[j]), 2)
        even, odd = (both - geometric[:, i, i] - geometric[:, j, j]) / 2, np.zeros(len(both))
        # Turns do not commute, so a moment that is fixed in the world has no potential, and this part is skew.
        for body, moment in loading.moments.items():
            odd += _inner(moment, np.cross(motions[i].angular_velocity(body), motions[j].angular_velocity(body))) / 2
        geometric[:, i, j], geometric[:, j, i] = even + odd, even - odd
    return Tangent(efforts, elastic + geometric, elastic, motions)
