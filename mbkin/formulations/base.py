"""The Formulation interface, and what those that are written as kernels share."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from mbkin.geometry.frames import MOTION_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.linkage.linkage import Linkage
from mbkin.solver.continuation.tracker import MOST_TURN
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.program import program_of
from mbkin.solver.linalg.interface import SPARSE_FROM, Jacobian
from mbkin.solver.system import System, SystemKernels
from mbkin.solver.workspace import EPSILON, Tolerances, tolerances
from mbkin.topology import Topology


class Formulation(System):
    """A choice of coordinates for a linkage.

    x holds `body_unknowns` coordinates of the formulation's own, then the linkage's scalars (the unknown ones, then the
    drivers), then anything else. A subclass calls `set_size`, and supplies `coordinates`, `linearise`, `curvature` and
    `motions`. Its equations must impose every one of `linkage.constraints` and `linkage.relations`.
    """

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        self.linkage = linkage
        self.topology = topology
        self.drivers = len(linkage.drivers)

    def set_size(self, body_unknowns: int, equations: int) -> None:
        self.body_unknowns = body_unknowns
        self.unknowns = body_unknowns + self.linkage.free_scalars
        self.equations = equations

    def column(self, scalar: str) -> int:
        """Where one of the linkage's scalars stands in x."""
        return self.body_unknowns + self.linkage.scalar_index[scalar]

    def scalars(self, x: Array) -> Array:
        return x[self.body_unknowns : self.unknowns + self.drivers]

    @abstractmethod
    def coordinates(self, frames: Array, scalars: Array) -> Array:
        """The x that comes nearest to the given body poses, which need not be assembled, and scalars."""


class KernelFormulation(Formulation):
    """A formulation whose work is done by the kernels that `tables` returns.

    Its linkage may hold a batch of designs. `coordinates` then gives an x for each, and only the tables can be used.
    """

    tables_class: ClassVar[Any]
    body_turn_weights: Array
    _entries = 0

    @abstractmethod
    def tables(self) -> SystemKernels: ...

    def blank_frames(self) -> Array:
        return np.zeros((len(self.linkage.bodies), MOTION_SLOTS, 3))

    def turn_weights(self) -> Array:
        return np.concatenate([self.body_turn_weights, scalar_turn_weights(self.linkage)])

    def _run(self, tables: SystemKernels, method: str, *args: Any) -> Any:
        engine = Engine(program_of(type(tables)))
        engine.choose(4e-5 * self.equations)
        return engine.run(getattr(type(tables), method), tables, *args)

    def linearise(self, x: Array) -> tuple[Array, Any]:
        residual, shape = np.zeros(self.equations), (self.equations, self.unknowns + self.drivers)
        if self.unknowns < SPARSE_FROM or not self.equations:
            jacobian = Jacobian(np.zeros(shape))
            self._run(self.tables(), "write_equations", x, residual, jacobian)
            return residual, jacobian.matrix

        from scipy.sparse import csc_array

        while True:  # the first pass only counts the entries
            jacobian = Jacobian(np.zeros((0, 0)), np.zeros((self._entries, 3)))
            self._run(self.tables(), "write_equations", x, residual, jacobian)
            if jacobian.count[0] == len(jacobian.triplets):
                break
            self._entries = int(jacobian.count[0])
        matrix = csc_array((jacobian.triplets[:, 2], jacobian.triplets[:, :2].T.astype(np.int32, "C")), shape=shape)
        matrix.eliminate_zeros()
        return residual, matrix

    def curvature(self, x: Array, velocity: Array) -> Array:
        out = np.zeros(self.equations)
        self._run(self.tables(), "write_curvature", x, velocity, out)
        return out

    def motions(self, x: Array, velocity: Array | None = None, acceleration: Array | None = None) -> Array:
        tables, frames = self.tables(), self.blank_frames()
        self._run(tables, "write_poses", x, frames)
        if velocity is not None:
            self._run(tables, "write_rates", x, velocity, acceleration, frames)
        return frames

    def poses(self, x: Array) -> Array:
        return self.motions(x)


def scalar_turn_weights(linkage: Linkage) -> Array:
    """A curve's leader counts as an angle that turns so fast that no step can pass over a feature of the curve."""
    weights = np.array([scalar.is_angle for scalar in linkage.scalars.values()], dtype=float)
    for curve in linkage.curves:
        index = linkage.scalar_index[curve.leader]
        weights[index] = max(weights[index], MOST_TURN / curve.spline.stride)
    return weights


def tolerances_of(linkage: Linkage, least_rounding: float = 0.0) -> Tolerances:
    drawing, extent = linkage.drawing, linkage.extent
    rounding = EPSILON * (max(map(abs, drawing.scale.centre)) / drawing.scale.length + extent)
    return tolerances(extent, max(rounding, least_rounding), drawing.allowance.length)
