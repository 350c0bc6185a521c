"""Natural coordinates (Attia): Cartesian points, with unit vectors where points do not suffice, and no rotations."""

from typing import Any

import numpy as np

from mbkin.formulations.base import KernelFormulation
from mbkin.formulations.curve_terms import curve_terms
from mbkin.formulations.natural.equations import write_constraint, write_coupling
from mbkin.formulations.natural.kernels import BodyRow, FormPart, FormRow, NaturalTables, TermRow
from mbkin.formulations.natural.linear_forms import Form, PointEquations, Term
from mbkin.formulations.natural.point_selection import PointSelection
from mbkin.geometry.batch_numbers import key_of, side_by_side
from mbkin.geometry.vectors import Array, X, Y, perpendicular
from mbkin.linkage.linkage import Linkage
from mbkin.solver.jit.structs import RowTable
from mbkin.topology.tree import Topology


class Natural(KernelFormulation):
    """Every equation is linear or quadratic in the points. It needs no spanning tree."""

    tables_class = NaturalTables

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        equations = PointEquations()
        points = PointSelection(linkage, equations)
        for basic in points.remaining:
            write_constraint(basic, points, equations)
        for coupling in linkage.couplings:
            write_coupling(coupling, equations)
        self.set_size(equations.size, len(equations.rows))
        self.curves = curve_terms(linkage, self.column, self.equations)
        self.readers = equations.readers
        self.body_turn_weights = np.zeros(equations.size)  # a turn of the points shows in the Jacobian itself

        self.forms, self.parts, self._numbers = RowTable[FormRow](), RowTable[FormPart](), dict[Any, int]()
        self.terms = RowTable(self._term(row, term) for row, terms in enumerate(equations.rows) for term in terms)
        self.equation_forms = len(self.forms)
        self.bodies = RowTable(self._body(body, points) for body in range(len(linkage.bodies)))

    def _number(self, form: Form) -> int:
        """A form's row in the table, to which it is added if it is new."""
        key = key_of([*form.constant, *(x for part in form.parts for x in part)])
        if key not in self._numbers:
            self._numbers[key] = len(self.forms)
            self.forms.append(FormRow(len(self.parts), len(self.parts) + len(form.parts), form.constant))
            self.parts += map(FormPart._make, form.parts)
        return self._numbers[key]

    def _term(self, row: int, term: Term) -> TermRow:
        column = self.column(term.scalar) if isinstance(term.scalar, str) else term.scalar or 0
        forms = self._number(term.left), self._number(term.right)
        return TermRow(row, *forms, int(term.factor), column, term.coefficient, term.value, term.ratio)

    def _body(self, body: int, points: PointSelection) -> BodyRow:
        """How to read a body's frame off the points. A body that is a single point is taken not to turn."""
        group, (anchor_local, anchor) = points.group_of[body], points.anchors[body]
        axes, forms = group.axes[:2] or [X, Y], group.forms[:2] or [Form(constant=X), Form(constant=Y)]
        is_bar = len(axes) == 1
        first, second = axes[0], perpendicular(axes[0]) if is_bar else axes[1]
        numbers = self._number(anchor), self._number(forms[0]), self._number(forms[-1])
        return BodyRow(*numbers, is_bar, anchor_local, first, second, points.turn_in_group[body])

    def tables(self) -> NaturalTables:
        scratch = np.zeros((2, self.equation_forms, 3))
        return NaturalTables(self.forms, self.parts, self.terms, self.curves, self.bodies, *scratch)

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        return side_by_side([*(value for read in self.readers for value in read(frames)), *scalars])
