"""What exact dimensions satisfy, as equations in the changes of the typed numbers (after Zou, section 5).

At each sampled pose the joints are closed as well as they can be. What stays open is the part of Φ that no motion can
reach, P Φ, where P projects on the redundant equations. Its derivative by the design is P Φ_b.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mbkin.assembly.fitting.sampled_motion import nearly_closed
from mbkin.assembly.fitting.straight_rods import Rod
from mbkin.geometry.vectors import Array
from mbkin.linearization.design_rates import design_jacobian
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.design_variants import Derivatives, variant
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.parameters import number_at
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.linalg.least_squares import factorised
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.system import Equations

_CLOSED = 1e-13  # a smaller residual is rounding, and counts as none
_UNREACHED = 30.0  # times the residual: a smaller singular value of J is one that exact dimensions make zero


class FitEquations(Equations):
    """An unknown is a number's change, divided by its `scale`. The `poses` follow the dimensions."""

    def __init__(
        self, mechanism: Mechanism, scales: dict[Parameter, float], poses: list[Pose], rods: list[Rod]
    ) -> None:
        self.mechanism, self.parameters, self.poses, self.rods = mechanism, [*scales], poses, rods
        self.typed = np.array([number_at(mechanism, key) for key in scales])
        self.scales = np.array([*scales.values()])
        linkage = variant(mechanism, {}, ())
        self.unknowns, self.drivers = len(scales), 0
        self.equations = len(poses) * CartesianJacobian(linkage).equations + len(self._bends(linkage))

    def values(self, x: Array) -> dict[Parameter, float]:
        return dict(zip(self.parameters, (self.typed + self.scales * x).tolist(), strict=True))

    def _bends(self, linkage: Linkage) -> list[Any]:
        return [number for rod in self.rods for number in rod.bends(linkage)]

    def linearise(self, x: Array) -> tuple[Array, Any]:
        values = self.values(x)
        linkage, rates = variant(self.mechanism, values, ()), Derivatives(self.mechanism, values, self.parameters, ())
        bends = np.array(
            [
                [bend.real, *rates.rate(stepped)]
                for bend, stepped in zip(*map(self._bends, (linkage, rates.linkage)), strict=True)
            ]
        )
        table = np.vstack([*self._open_parts(CartesianJacobian(linkage), rates), bends.reshape(-1, 1 + len(x))])
        return table[:, 0] * (largest(table[:, 0]) > _CLOSED), table[:, 1:] * self.scales

    def _open_parts(self, jacobian: CartesianJacobian, rates: Derivatives) -> Iterator[Array]:
        """P [Φ, Φ_b] at each pose."""
        if not self.poses:
            return
        self.poses, residuals = map(list, zip(*(nearly_closed(jacobian, pose) for pose in self.poses), strict=True))
        together = Pose(*(np.stack(part, axis=-1)[..., None] for part in zip(*self.poses, strict=True)))
        by_design = design_jacobian(jacobian, together, rates, rates.linkage.rows)
        damping = max(_UNREACHED * max(residuals), 1e-7) ** 2
        for pose, own in zip(self.poses, by_design.swapaxes(0, 1), strict=True):
            residual, matrix = jacobian.at(pose)
            factors, both = factorised(matrix, damping), np.column_stack([residual, own])
            assert factors is not None
            yield both - matrix @ factors.solve(both)

    def turn_weights(self) -> Array:
        return np.zeros(self.unknowns)
