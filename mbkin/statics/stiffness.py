"""Efforts and their derivatives by the drivers, from virtual work on the exact velocities and accelerations."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mbkin.geometry.frames import point_jet
from mbkin.geometry.vectors import Array, stacked
from mbkin.kinematics.readout import Readout, pose_of
from mbkin.kinematics.result import Result, regular_rows
from mbkin.kinematics.settled import SettledRates, SettledResult
from mbkin.linearization.linearization import driver_rates
from mbkin.statics.loading import Loading


class Tangent(NamedTuple):
    """For some drivers' scalars, in N × length: `efforts` (rows, k), and their derivatives (rows, k, k).

    `elastic` is the part of `stiffness` that comes from the elements' rates; the rest is geometric. `motions` holds the
    motion at a unit rate of each scalar, and `ratios` each element's rates of deflection in those: (rows, k).
    """

    efforts: Array
    stiffness: Array
    elastic: Array
    motions: list[Readout]
    ratios: dict[str, Array]


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("ni,ni->n", first, second)


def _condensed(loading: Loading, columns: list[int], result: SettledResult) -> Tangent:
    """The freedoms that no driver holds stay in balance."""
    linkage, units = loading.problem.linkage, result.equilibria.problem.channels.deflection_units
    efforts, ratios = (np.full((len(result), len(columns), size), np.nan) for size in (1, len(units)))
    stiffness, elastic = np.full((2, len(result), len(columns), len(columns)), np.nan)
    for row, at in result.equilibria.linearised():
        motions = at.driven_motions()[columns]
        efforts[row, :, 0], ratios[row] = -motions @ at.forces, motions @ at.ratios
        stiffness[row], elastic[row] = motions @ at.stiffness @ motions.T, ratios[row] * at.slopes @ ratios[row].T
    rates, turns = SettledRates(result, np.eye(len(linkage.drivers))[columns]), pose_of(result)[1]
    moving = [Readout(linkage, frames, turns, scalars) for frames, scalars in map(rates.motion, range(len(columns)))]
    by_name = {name: ratios[..., index] * units[index] for index, name in enumerate(loading.elements)}
    length = linkage.drawing.scale.length
    return Tangent(length * efforts[..., 0], length * stiffness, length * elastic, moving, by_name)


def tangent(loading: Loading, columns: list[int], result: Result) -> Tangent:
    """The tangent stiffness of the drivers with these numbers, while the others are held. NaN where there is none."""
    if isinstance(result, SettledResult):
        return _condensed(loading, columns, result)
    length = loading.problem.linkage.drawing.scale.length
    units, pairs = np.eye(len(loading.mechanism.drivers))[columns], list(combinations(range(len(columns)), 2))
    speeds, (pose, turns) = np.array([*units, *(units[i] + units[j] for i, j in pairs)]), pose_of(result)
    rates = driver_rates(loading.problem.jacobian, pose, regular_rows(result), speeds, second_order=True)
    every = (rates.motion(case) for case in range(len(speeds)))
    motions = [Readout(loading.problem.linkage, frames, turns, scalars) for frames, scalars in every]
    loads = {name: spring.element.load(spring.deflection(result)) for name, spring in loading.elements.items()}
    # All the cases are read at once, as so many more rows.
    frames, scalars = (
        np.concatenate([getattr(own, part) for own in motions], axis=-1) for part in ("_poses", "_scalars")
    )
    together, shape = Readout(loading.problem.linkage, frames, {}, scalars), (len(speeds), len(result))
    ratios, second_ratios = (
        {name: spring.deflection(together, order).reshape(shape).T for name, spring in loading.elements.items()}
        for order in (1, 2)
    )
    ratios = {name: own[:, : len(columns)] for name, own in ratios.items()}

    def work(case: int, order: int) -> Array:
        """The work done against the loads as they are, along the velocities (`order` 1) or the accelerations (2)."""
        moving, total = motions[case], 0.0 * (rates.rates, rates.second_rates)[order - 1][case, -1]
        for name, spring in loading.elements.items():
            total += loads[name][0] * (ratios, second_ratios)[order - 1][name][:, case] / spring.per_work
        for carrier, point, force in loading.point_loads():
            total -= length * _inner(force, stacked(point_jet(moving._motions, carrier, point)[order]))
        for body, moment in loading.moments.items():
            total -= _inner(moment, (moving.angular_velocity, moving.angular_acceleration)[order - 1](body))
        return total

    efforts = np.stack([work(case, 1) for case in range(len(columns))], axis=1)
    elastic = np.zeros((*efforts.shape, len(columns))) + 0.0 * efforts[..., None]
    for name, spring in loading.elements.items():
        elastic += np.einsum("n,ni,nj->nij", loads[name][1] / spring.per_work, ratios[name], ratios[name])

    geometric = np.zeros_like(elastic)
    for i in range(len(columns)):
        geometric[:, i, i] = work(i, 2)
    for case, (i, j) in enumerate(pairs, len(columns)):
        even, odd = (work(case, 2) - geometric[:, i, i] - geometric[:, j, j]) / 2, np.zeros(len(efforts))
        # Turns do not commute, so a moment that is fixed in the world has no potential, and this part is skew.
        for body, moment in loading.moments.items():
            odd += _inner(moment, np.cross(motions[i].angular_velocity(body), motions[j].angular_velocity(body))) / 2
        geometric[:, i, j], geometric[:, j, i] = even + odd, even - odd
    return Tangent(efforts, elastic + geometric, elastic, motions[: len(columns)], ratios)
