"""The Cartesian constraint Jacobian: a linkage's equations by small shifts and turns of its bodies.

It needs only a pose, so what follows from it is the same whichever formulation found that. It is the Jacobian of
Rodrigues's coordinates when their chart is centred on the pose, since each parameter is then half a small turn.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mbkin.formulations.base import tolerances_of
from mbkin.formulations.rodrigues import Rodrigues
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Basic
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.model.cache import cached_property
from mbkin.solver.jit.structs import one_design
from mbkin.solver.levenberg_marquardt import FOR_ASSEMBLY, Damping
from mbkin.solver.solver import Solver
from mbkin.solver.system import Equations


class CartesianJacobian:
    """Its columns are those of a change of `Pose`. Its equations are the `rows`, by default all, then the couplings."""

    def __init__(self, linkage: Linkage, rows: Sequence[Basic] | None = None) -> None:
        self.linkage = linkage
        self.system = system = Rodrigues(linkage if rows is None else replace(linkage, constraints=tuple(rows)))
        self.rows, self.body_columns = system.linkage.rows, system.body_unknowns
        self.unknowns, self.drivers, self.equations = system.unknowns, system.drivers, system.equations

    @cached_property
    def owners(self) -> list[tuple[str, str]]:
        return [equation.owner for equation in (*self.rows, *self.linkage.couplings)]

    @cached_property
    def _parameter_rates(self) -> Array:
        """The rate of each of Rodrigues's coordinates for a unit rate of its column."""
        return np.append(1 / np.maximum(self.system.body_turn_weights, 1.0), np.ones(len(self.linkage.scalars)))

    def at(self, pose: Pose) -> tuple[Array, Any]:
        """Φ and its Jacobian, which is sparse if it is large."""
        residual, jacobian = self.system.linearise(self.system.coordinates(*pose))
        return residual, _scaled(jacobian, self._parameter_rates)

    def curvature(self, pose: Pose, velocity: Array) -> Array:
        return self.system.curvature(self.system.coordinates(*pose), self._parameter_rates * velocity)

    def of_design(self, design: int) -> "CartesianJacobian":
        """One design of a batch."""
        one = copy.copy(self)
        one.system = system = copy.copy(self.system)
        system.rows, system.couplings = one_design(system.rows, design), one_design(system.couplings, design)
        return one

    def closed(
        self, pose: Pose, row_weights: Array | None = None, damping: Damping = FOR_ASSEMBLY
    ) -> tuple[Pose, float]:
        """The nearby pose of least residual with the drivers held, and that residual."""
        system, x = self.system, self.system.coordinates(*pose)
        equations = system if row_weights is None else _Weighted(system, row_weights)
        x, residual = Solver(equations, len(x), tolerances_of(self.linkage)).assemble(x, damping)
        return Pose(system.poses(x), system.scalars(x)), residual


def _scaled(matrix: Any, factors: Array) -> Any:
    scaled = matrix * factors
    return scaled if isinstance(scaled, np.ndarray) else scaled.tocsc()


class _Weighted(Equations):
    def __init__(self, system: Equations, weights: Array) -> None:
        self.system, self.weights = system, weights
        self.unknowns, self.equations, self.drivers = system.unknowns, system.equations, system.drivers

    def linearise(self, x: Array) -> tuple[Array, Any]:
        residual, jacobian = self.system.linearise(x)
        return self.weights * residual, _scaled(jacobian, self.weights[:, None])

    def turn_weights(self) -> Array:
        return self.system.turn_weights()
