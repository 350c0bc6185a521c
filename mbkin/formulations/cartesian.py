"""What `absolute` and `rodrigues` share: each body has a block of coordinates, and every constraint is an equation."""

from typing import Any, ClassVar

import numpy as np

from mbkin.formulations.base import CompiledFormulation
from mbkin.formulations.constraint_rows import (
    NO_COLUMN,
    couple,
    row_curvatures,
    row_gradient,
    row_table,
    scalar_of,
    term_table,
)
from mbkin.geometry.frames import GROUND
from mbkin.geometry.vectors import Array, Vec, scale
from mbkin.kernels import kernel
from mbkin.linkage.linkage import Linkage
from mbkin.solver.linalg.sparse_lu import accumulate
from mbkin.solver.system import move, place
from mbkin.topology import Topology


class Cartesian(CompiledFormulation):
    """A body's block is its position, then `rotation_size` rotation parameters. Any beyond three add an equation."""

    rotation_size: ClassVar[int]

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        moving, shared = len(linkage.bodies) - 1, len(linkage.rows) + len(linkage.relations)
        self.set_size((3 + self.rotation_size) * moving, shared + (self.rotation_size - 3) * moving)
        self.rows = row_table(linkage.rows, self.column)
        self.terms = term_table(linkage.relations, self.column, len(self.rows))
        # Both kinds of parameter go with half the angle.
        self.body_turn_weights = np.tile([0.0] * 3 + [2.0] * self.rotation_size, moving)
        self.still = np.zeros(self.unknowns + self.drivers)

    def varied(self, linkage: Linkage, designs: int) -> tuple[dict[str, Array], Array]:
        rows = row_table(linkage.rows, self.column, designs)
        terms = term_table(linkage.relations, self.column, len(self.rows), designs)
        return {"rows": rows, "terms": terms}, self.drawn_designs(linkage, designs)


def pull(tables: Any, x: Array, jacobian: Any, row: int, body: int, force: Vec, moment: Vec) -> None:
    """Add to a row of the Jacobian its gradient by a body's shift and rotation, in that body's coordinates."""
    raise NotImplementedError("only compiled code calls this")


@kernel
def constraint_equations(tables: Any, x: Array, residual: Array, jacobian: Any) -> None:
    place(tables, x, tables.frames)
    for i in range(len(tables.rows)):
        row = tables.rows[i]
        residual[i], force, first_moment, second_moment, by_scalar = row_gradient(row, tables.frames, scalar_of(row, x))
        if row["first"] != GROUND:
            pull(tables, x, jacobian, i, row["first"], scale(-1.0, force), first_moment)
        if row["second"] != GROUND:
            pull(tables, x, jacobian, i, row["second"], force, second_moment)
        if row["column"] != NO_COLUMN:
            accumulate(jacobian, i, row["column"], by_scalar)
    couple(tables.terms, x, residual, jacobian)


@kernel
def constraint_curvature(tables: Any, x: Array, velocity: Array, out: Array) -> None:
    place(tables, x, tables.frames)
    move(tables, x, velocity, tables.still, tables.frames)
    row_curvatures(tables.rows, tables.frames, x, velocity, out)
