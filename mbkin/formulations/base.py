"""The Formulation interface, and what the compiled ones share."""

from abc import abstractmethod
from typing import Any

import numpy as np

from mbkin.geometry.frames import AXES, GROUND, MOTION_SLOTS
from mbkin.geometry.rotations import IDENTITY
from mbkin.geometry.vectors import Array
from mbkin.linkage.linkage import Linkage
from mbkin.solver import system
from mbkin.solver.jit.compiler import run
from mbkin.solver.linalg.dense_lu import triplets
from mbkin.solver.workspace import SPARSE_FROM
from mbkin.topology import Topology


class Formulation(system.System):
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


class CompiledFormulation(Formulation):
    """A formulation whose work is done by kernels, on the NamedTuple that `tables` returns."""

    body_turn_weights: Array
    _entries = 0

    @abstractmethod
    def tables(self) -> Any: ...

    def varied(self, linkage: Linkage, designs: int) -> tuple[dict[str, Array], Array] | None:
        """For a linkage of many designs: the tables that differ, by field, and each design's x as drawn.

        It is None if the tables' very shape depends on the geometry.
        """
        return None

    def drawn_designs(self, linkage: Linkage, designs: int) -> Array:
        """This design's x as drawn, once for each of the others, with their own scalars."""
        x = np.tile(self.coordinates(self.linkage.drawn_frames(), self.linkage.drawn_scalars()), (designs, 1))
        for name, scalar in linkage.scalars.items():
            x[:, self.column(name)] = np.ravel(scalar.drawn)
        return x

    def blank_frames(self) -> Array:
        frames = np.zeros((len(self.linkage.bodies), MOTION_SLOTS, 3))
        frames[GROUND, AXES] = IDENTITY
        return frames

    def turn_weights(self) -> Array:
        return np.concatenate([self.body_turn_weights, [scalar.is_angle for scalar in self.linkage.scalars.values()]])

    def linearise(self, x: Array) -> tuple[Array, Any]:
        residual, shape = np.zeros(self.equations), (self.equations, self.unknowns + self.drivers)
        if self.unknowns < SPARSE_FROM:
            jacobian = np.zeros(shape)
            run(_equations, self.tables(), x, residual, jacobian)
            return residual, jacobian

        from scipy.sparse import csc_array

        while True:  # the first pass only counts the entries
            entries = triplets(self._entries)
            run(_equations, self.tables(), x, residual, entries)
            if entries.written[0] == len(entries.values):
                break
            self._entries = int(entries.written[0])
        matrix = csc_array((entries.values, (entries.rows, entries.columns)), shape=shape)
        matrix.eliminate_zeros()
        return residual, matrix

    def curvature(self, x: Array, velocity: Array) -> Array:
        out = np.zeros(self.equations)
        run(_curvature, self.tables(), x, velocity, out)
        return out

    def motions(self, x: Array, velocity: Array, acceleration: Array) -> Array:
        frames = self.blank_frames()
        run(_motions, self.tables(), x, velocity, acceleration, frames)
        return frames


def _equations(tables: Any, x: Array, residual: Array, jacobian: Any) -> None:
    system.equations(tables, x, residual, jacobian)


def _curvature(tables: Any, x: Array, velocity: Array, out: Array) -> None:
    system.curvature(tables, x, velocity, out)


def _motions(tables: Any, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    system.place(tables, x, frames)
    system.move(tables, x, velocity, acceleration, frames)
