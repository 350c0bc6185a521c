"""Closing the cut joints by minimum-norm steps."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbkin.design.free_variables import Variable
from mbkin.design.tree_jacobian import Coordinate, TreeJacobian
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Kind
from mbkin.linkage.design_variants import Derivatives, variant
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.parameters import number_at
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.levenberg_marquardt import Damping
from mbkin.solver.linalg.least_squares import LeastSquares
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.solver import Solver
from mbkin.solver.system import Equations
from mbkin.solver.workspace import Tolerances

_MOST_STEPS = 200


class ClosureState(NamedTuple):
    """`x` holds the tree's coordinates, and then the freed parameters."""

    x: Array
    linkage: Linkage
    pose: Pose
    residual: Array
    jacobian: Array
    papers_residual: float


class LoopClosure(Equations):
    """The equations in the freed variables, which are in the model's length unit and in radians.

    `best` is the state that is nearest to closed so far. One whose |Φ|, as the paper has it, is below `tolerance`
    counts as closed.
    """

    def __init__(
        self,
        after: Mechanism,
        drawing: Drawing,
        tree: TreeJacobian,
        weights: dict[Variable, float],
        limits: Tolerances,
        tolerance: float,
    ) -> None:
        self.after, self.drawing, self.tree, self.length = after, drawing, tree, drawing.scale.length
        self.parameters = [variable for variable in weights if isinstance(variable, Parameter)]
        self.values = {parameter: number_at(after, parameter) for parameter in self.parameters}
        every = [*tree.drawn, *self.parameters]
        self.gains = np.array([self.length if isinstance(v, Coordinate) and v.is_length else 1.0 for v in every])
        self.start = np.array([*tree.drawn.values(), *(self.values[p] for p in self.parameters)]) * self.gains
        self.ease = np.array([weights[variable] ** -0.5 if variable in weights else 0.0 for variable in every])
        self.balls = [first for first in tree.balls if self.ease[first : first + 4].any()]
        self.limits, self.tolerance = replace(limits, precision=0.1 * limits.precision), tolerance
        self.best, self.iterations = self.at(self.start), 0
        self.unknowns, self.equations, self.drivers = len(every), len(self.best.residual), 0

    def design(self, x: Array) -> dict[Parameter, float]:
        return self.values | dict(zip(self.parameters, x[len(self.tree.drawn) :].tolist(), strict=True))

    def at(self, x: Array) -> ClosureState:
        values, count = self.design(x), len(self.tree.drawn)
        linkage = variant(self.after, values, (), self.drawing)
        rates = Derivatives(self.after, values, [*self.tree.drawn, *self.parameters], (), self.drawing)
        pose, rows, residual, jacobian = self.tree.linearise(linkage, (x / self.gains)[:count], rates)
        sizes = [_papers_scale(row.kind, row.length, self.length) for row in rows]
        norms = np.zeros((len(self.balls), len(x)))
        for row, first in zip(norms, self.balls, strict=True):
            row[first : first + 4] = x[first : first + 4]
        residual = np.concatenate([residual, (norms @ x - 1) / 2])  # eq. 41
        papers = residual * [*sizes, *[1.0] * len(linkage.couplings), *[2.0] * len(norms)]
        jacobian = np.vstack([jacobian / self.gains, norms])
        return ClosureState(x, linkage, pose, residual, jacobian, float(np.linalg.norm(papers)))

    def linearise(self, x: Array) -> tuple[Array, Any]:
        """The solver's unknowns are the weighted changes. A state that is closed well enough has no residual, and
        nor has the last that is allowed.
        """
        variables = self.start + self.ease * x
        if any(value <= 0 for key, value in self.design(variables).items() if key.is_link_length):
            return np.full(self.equations, np.nan), self.best.jacobian
        state = self.best if np.array_equal(variables, self.best.x) else self.at(variables)
        if state.residual @ state.residual < self.best.residual @ self.best.residual and not self._is_closed(self.best):
            self.best, self.iterations = state, self.iterations + 1
        return state.residual * (
            not self._is_closed(state) and self.iterations < _MOST_STEPS
        ), state.jacobian * self.ease

    def _is_closed(self, state: ClosureState) -> bool:
        return largest(state.residual) <= self.limits.precision or state.papers_residual < self.tolerance

    def turn_weights(self) -> Array:
        return np.zeros(self.unknowns)

    def solve(self) -> ClosureState:
        """Take Moore-Penrose steps, damped only where one does not help."""
        solver = Solver(self, self.unknowns, self.limits, _MinimumNorm(self.unknowns))
        solver.assemble(
            np.zeros(self.unknowns),
            Damping(first=0.0, relaxation=0.0, most_iterations=15 * _MOST_STEPS, least_gain=2e-9),
        )
        return self.best


class _MinimumNorm(LeastSquares):
    def solve_damped(self, error: Array, damping: float, out: Array) -> bool:
        left, singular, right = np.linalg.svd(self.matrix, full_matrices=False)
        most = singular.max(initial=0.0)
        gains = singular * (singular > 1e-11 * most) / (singular**2 + (damping * most) ** 2 + 1e-300)
        out[:] = -right.T @ (gains * (left.T @ error))
        return True


def _papers_scale(kind: Kind, link: float, length: float) -> float:
    """What turns one of our equations into the paper's."""
    if kind in (Kind.DISTANCE, Kind.SLID_DISTANCE):
        return 2 * link * length**2
    return length if kind == Kind.DOT2 else 1.0
