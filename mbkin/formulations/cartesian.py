"""What `absolute` and `rodrigues` share: each body has a block of coordinates, and every constraint is an equation."""

from typing import Any, ClassVar

import numpy as np

from mbkin.formulations.base import KernelFormulation
from mbkin.formulations.constraint_rows import (
    NO_COLUMN,
    CouplingTerm,
    Row,
    coupling_table,
    row_curvatures,
    row_gradient,
    row_table,
    scalar_of,
    write_couplings,
)
from mbkin.formulations.curve_terms import CurveTerms, curve_terms
from mbkin.geometry.frames import GROUND
from mbkin.geometry.vectors import Array, scale
from mbkin.kernels import inlined, kernel
from mbkin.linkage.linkage import Linkage
from mbkin.solver.jit.structs import Floats, Frames, RowTable
from mbkin.solver.system import SystemKernels


class Cartesian(KernelFormulation):
    """A body's block is its position, then `rotation_size` rotation parameters. Any beyond three add an equation."""

    rotation_size: ClassVar[int]

    def __init__(self, linkage: Linkage, topology: Any = None) -> None:
        super().__init__(linkage, topology)
        moving, shared = len(linkage.bodies) - 1, len(linkage.rows) + len(linkage.couplings)
        self.set_size((3 + self.rotation_size) * moving, shared + (self.rotation_size - 3) * moving)
        self.rows = row_table(linkage.rows, self.column)
        self.couplings = coupling_table(linkage.couplings, self.column, len(self.rows))
        self.curves = curve_terms(linkage, self.column, shared)
        # Both kinds of parameter go with half the angle.
        self.body_turn_weights = np.array(([0.0] * 3 + [2.0] * self.rotation_size) * moving)

    def tables(self) -> "CartesianTables":
        scratch = np.zeros(self.unknowns + self.drivers), self.blank_frames()
        return self.tables_class(self.rows, self.couplings, self.curves, *scratch)


@inlined
def write_constraints(tables: Any, x: Array, residual: Array, jacobian: Any) -> None:
    """The rows and couplings at `tables.frames`. `add_gradient` takes a force and a moment to a body's coordinates."""
    for i in range(len(tables.rows)):
        row = tables.rows[i]
        residual[i], force, first_moment, second_moment, by_scalar = row_gradient(row, tables.frames, scalar_of(row, x))
        if row.first != GROUND:
            tables.add_gradient(x, jacobian, i, row.first, scale(-1.0, force), first_moment)
        if row.second != GROUND:
            tables.add_gradient(x, jacobian, i, row.second, force, second_moment)
        if row.column != NO_COLUMN:
            jacobian.add(i, row.column, by_scalar)
    write_couplings(tables.couplings, x, residual, jacobian)


class CartesianTables(SystemKernels):
    """`at_rest` is a zero for each column, and `frames` is scratch."""

    rows: RowTable[Row]
    couplings: RowTable[CouplingTerm]
    curves: CurveTerms
    at_rest: Floats
    frames: Frames

    @inlined
    def write_rows(self, x: Array, residual: Array, jacobian: Any) -> None:
        self.write_poses(x, self.frames)
        write_constraints(self, x, residual, jacobian)
        self.curves.add_to_equations(x, residual, jacobian)

    @kernel
    def write_row_curvatures(self, x: Floats, velocity: Floats, out: Floats) -> None:
        self.write_poses(x, self.frames)
        self.write_rates(x, velocity, self.at_rest, self.frames)
        row_curvatures(self.rows, self.frames, x, velocity, out)
        self.curves.add_to_curvature(x, velocity, out)
