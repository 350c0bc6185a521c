"""Closing the cut joints by minimum-norm steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mbkin.design.free_variables import Variable
from mbkin.design.tree_jacobian import Coordinate, Tree
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import Pose
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.parameters import number_at
from mbkin.linkage.variants import Derivatives, variant
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter


class State(NamedTuple):
    """`x` holds the tree's coordinates, and then the freed parameters."""

    x: Array
    linkage: Linkage
    pose: Pose
    residual: Array
    jacobian: Array
    papers_residual: float


class Closure:
    """The equations in the freed variables, which are in the model's length unit and in radians."""

    def __init__(self, after: Mechanism, drawing: Drawing, tree: Tree, weights: dict[Variable, float]) -> None:
        self.after, self.drawing, self.tree, self.length = after, drawing, tree, drawing.scale.length
        self.parameters = [variable for variable in weights if isinstance(variable, Parameter)]
        self.values = {parameter: number_at(after, parameter) for parameter in self.parameters}
        every = [*tree.drawn, *self.parameters]
        self.gains = np.array([self.length if isinstance(v, Coordinate) and v.is_length else 1.0 for v in every])
        self.start = np.array([*tree.drawn.values(), *(self.values[p] for p in self.parameters)]) * self.gains
        self.ease = np.array([weights[variable] ** -0.5 if variable in weights else 0.0 for variable in every])
        self.balls = [first for first in tree.balls if self.ease[first : first + 4].any()]

    def design(self, x: Array) -> dict[Parameter, float]:
        return self.values | dict(zip(self.parameters, x[len(self.tree.drawn) :].tolist(), strict=True))

    def at(self, x: Array) -> State:
        values, count = self.design(x), len(self.tree.drawn)
        linkage = variant(self.after, values, (), self.drawing)
        rates = Derivatives(self.after, values, self.parameters, (), self.drawing)
        pose, twists, residual, jacobian = self.tree.linearise(linkage, (x / self.gains)[:count], rates)
        sizes = [_papers_scale(row.kind, row.length, self.length) for row in twists.rows]
        norms = np.zeros((len(self.balls), len(x)))
        for row, first in zip(norms, self.balls, strict=True):
            row[first : first + 4] = x[first : first + 4]
        residual = np.concatenate([residual, (norms @ x - 1) / 2])  # eq. 41
        papers = residual * [*sizes, *[1.0] * len(linkage.relations), *[2.0] * len(norms)]
        jacobian = np.vstack([jacobian / self.gains, norms])
        return State(x, linkage, pose, residual, jacobian, float(np.linalg.norm(papers)))

    def step(self, state: State) -> State | None:
        """The Moore-Penrose step. Only if that does not help is it damped, and None if nothing helps."""
        left, singular, right = np.linalg.svd(state.jacobian * self.ease, full_matrices=False)
        largest, cost = singular.max(initial=0.0), np.linalg.norm(state.residual)
        for damping in (0.0, *np.geomspace(1e-6, 1e3, 10)) if largest else ():
            gains = singular * (singular > 1e-11 * largest) / (singular**2 + (damping * largest) ** 2 + 1e-300)
            x = state.x - self.ease * (right.T @ (gains * (left.T @ state.residual)))
            if any(value <= 0 for key, value in self.design(x).items() if key.is_link_length):
                continue
            trial = self.at(x)
            if np.linalg.norm(trial.residual) < cost * (1 - 1e-9):
                return trial
        return None


def _papers_scale(kind: Kind, link: float, length: float) -> float:
    """What turns one of our equations into the paper's."""
    if kind in (Kind.DISTANCE, Kind.SLID_DISTANCE):
        return 2 * link * length**2
    return length if kind == Kind.DOT2 else 1.0
