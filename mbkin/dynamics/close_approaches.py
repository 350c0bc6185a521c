"""The steps of a run that come closest to a singular pose, kept so that near misses can be looked for later.

As in the tracker, the clearance is a step's move divided by the share by which it changed the least pivot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mbkin.dynamics.system import DynamicSystem
from mbkin.geometry.vectors import Array
from mbkin.kinematics.near_misses import Approach
from mbkin.linkage.pose import Pose
from mbkin.linkage.rotors import is_spin
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.workspace import MOST_APPROACHES_KEPT
from mbkin.state_space.equations_of_motion import PIVOT


class _Kept(NamedTuple):
    """The Cartesian `twists` are those of the free coordinates, and then that of the motion."""

    row: int
    x: Array
    twists: Array


class Approaches:
    """Each is the end of a step at which the clearance has a low minimum. Some are `lost` if there are too many."""

    def __init__(self, system: DynamicSystem) -> None:
        self.system, self.kept, self.lost = system, list[_Kept](), False
        self._weights = np.append(np.zeros(6), ~is_spin(system.problem.linkage))
        self._pivot, self._clearance, self._is_falling = 0.0, np.inf, False

    def watch(self, row: int, duration: float) -> None:
        """After a step, whose end must be the state that was evaluated last."""
        system, pivot = self.system, float(self.system.monitor[PIVOT])
        change = abs(pivot - self._pivot) / pivot if pivot and self._pivot else 0.0
        clearance = duration * largest(system.own.twist * self._weights) / change if change > 1e-6 else np.inf
        is_falling = clearance < min(self._clearance, system.problem.tolerances.watched)
        if is_falling and self._is_falling:
            self.kept.pop()
        if is_falling and len(self.kept) == MOST_APPROACHES_KEPT:
            is_falling, self.lost = False, True
        if is_falling:
            twists = np.vstack([system.chart.twists[: system.chart.freedoms], system.own.twist])
            self.kept.append(_Kept(row, system.chart.x.copy(), twists[:, 6:]))
        self._pivot, self._clearance, self._is_falling = pivot, clearance, is_falling

    def __iter__(self) -> Iterator[Approach]:
        formulation, unknowns = self.system.problem.formulation, self.system.problem.jacobian.unknowns
        for row, x, twists in self.kept:
            direction = np.append(_independent_rates(twists[:, :unknowns]), twists[-1, unknowns:])
            if (speed := largest(direction)) > 0:
                yield Approach(row, Pose(formulation.poses(x), formulation.scalars(x)), direction / speed)


def _independent_rates(twists: Array) -> Array:
    """The motion's rates in the columns that best fix the free coordinates, none exactly zero; and zero in the rest."""
    from scipy.linalg import qr

    rates = np.zeros(twists.shape[1])
    if len(free := twists[:-1]):
        columns = qr(free, mode="r", pivoting=True)[1][: len(free)]
        rates[columns] = twists[-1, columns] + 1e-100
    return rates
