"""Curves for a formulation from outside the package, which imposes only the linear couplings."""

from functools import cache
from typing import Any, ClassVar

import numpy as np

from mbkin.formulations.base import Formulation, scalar_turn_weights
from mbkin.formulations.constraint_rows import coupling_table, write_couplings
from mbkin.formulations.curve_terms import curve_terms
from mbkin.geometry.vectors import Array
from mbkin.linkage.linkage import Linkage
from mbkin.solver.linalg.interface import Jacobian
from mbkin.topology import Topology


class _WithCurves(Formulation):
    """The equations of `inner`, and then one for each of the linkage's curves."""

    inner_class: ClassVar[type[Formulation]]

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        self.inner, self.added = self.inner_class(linkage, topology), len(linkage.curves)
        self.set_size(self.inner.body_unknowns, self.inner.equations + self.added)
        self.couplings = coupling_table(linkage.curves, self.column, 0)
        self.curves = curve_terms(linkage, self.column, self.added)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.inner_class, self.linkage, self.topology)

    def linearise(self, x: Array) -> tuple[Array, Any]:
        residual, matrix = self.inner.linearise(x)
        added, jacobian = np.zeros(self.added), Jacobian(np.zeros((self.added, self.unknowns + self.drivers)))
        write_couplings(self.couplings, x, added, jacobian)
        self.curves.add_to_equations(x, added, jacobian)
        if isinstance(matrix, np.ndarray):
            return np.append(residual, added), np.vstack([matrix, jacobian.matrix])
        from scipy.sparse import csc_array, vstack

        return np.append(residual, added), vstack([matrix, csc_array(jacobian.matrix)], format="csc")

    def curvature(self, x: Array, velocity: Array) -> Array:
        self.curves.add_to_curvature(x, velocity, added := np.zeros(self.added))
        return np.append(self.inner.curvature(x, velocity), added)

    def turn_weights(self) -> Array:
        own = np.append(np.zeros(self.body_unknowns), scalar_turn_weights(self.linkage))
        return np.maximum(self.inner.turn_weights(), own)

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        return self.inner.coordinates(frames, scalars)

    def motions(self, x: Array, velocity: Array, acceleration: Array) -> Array:
        return self.inner.motions(x, velocity, acceleration)

    def rebase(self, x: Array) -> bool:
        return self.inner.rebase(x)


@cache
def with_curves(inner: type[Formulation]) -> type[Formulation]:
    return type(inner.__name__, (_WithCurves,), {"inner_class": inner})


def _rebuilt(inner: type[Formulation], linkage: Linkage, topology: Topology) -> Formulation:
    return with_curves(inner)(linkage, topology)
