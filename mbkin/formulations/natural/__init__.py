"""Natural coordinates (Attia): Cartesian points, with unit vectors where points do not suffice, and no rotations."""

from typing import Any

import numpy as np

from mbkin.formulations.base import CompiledFormulation
from mbkin.formulations.natural.equations import write_constraint, write_relation
from mbkin.formulations.natural.kernels import BODY, FORM, PART, TERM, NaturalTables
from mbkin.formulations.natural.linear_forms import Form, Sheet, Term
from mbkin.formulations.natural.point_selection import Skeleton
from mbkin.geometry.vectors import Array, X, Y, perpendicular
from mbkin.linkage.linkage import Linkage
from mbkin.topology import Topology


class Natural(CompiledFormulation):
    """Every equation is linear or quadratic in the points. It needs no spanning tree."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        sheet = Sheet()
        skeleton = Skeleton(linkage, sheet)
        for basic in skeleton.remaining:
            write_constraint(basic, skeleton, sheet)
        for relation in linkage.relations:
            write_relation(relation, sheet)
        self.set_size(sheet.size, len(sheet.equations))
        self.seeds = sheet.seeds
        self.body_turn_weights = np.zeros(sheet.size)  # a turn of the points shows in the Jacobian, which is watched

        numbers: dict[Form, int] = {}
        terms = [self._term(row, term, numbers) for row, terms in enumerate(sheet.equations) for term in terms]
        self.terms, self.equation_forms = np.array(terms, TERM), len(numbers)
        self.bodies = np.array([_body(body, skeleton, numbers) for body in range(len(linkage.bodies))], BODY)
        ends = np.cumsum([len(form.parts) for form in numbers])
        self.forms = np.array(
            [(end - len(f.parts), end, f.constant) for f, end in zip(numbers, ends, strict=True)], FORM
        )
        self.parts = np.array([part for form in numbers for part in form.parts], PART)

    def _term(self, row: int, term: Term, numbers: dict[Form, int]) -> tuple[Any, ...]:
        left, right = (numbers.setdefault(form, len(numbers)) for form in (term.left, term.right))
        column = self.column(term.scalar) if isinstance(term.scalar, str) else term.scalar or 0
        return row, left, right, term.factor, column, term.coefficient, term.value, term.ratio

    def tables(self) -> NaturalTables:
        return NaturalTables(self.forms, self.parts, self.terms, self.bodies, *np.zeros((2, self.equation_forms, 3)))

    def coordinates(self, frames: Array, scalars: Array) -> Array:
        return np.array([*(value for seed in self.seeds for value in seed(frames)), *scalars], dtype=float)


def _body(body: int, skeleton: Skeleton, numbers: dict[Form, int]) -> tuple[Any, ...]:
    """How to read a body's frame off the points. A body that is a single point is taken not to turn."""
    group, (anchor_local, anchor) = skeleton.group_of[body], skeleton.anchors[body]
    axes, forms = group.axes[:2] or [X, Y], group.forms[:2] or [Form(constant=X), Form(constant=Y)]
    is_bar = len(axes) == 1
    if is_bar:
        axes, forms = [axes[0], perpendicular(axes[0])], forms * 2
    indices = (numbers.setdefault(form, len(numbers)) for form in (anchor, *forms))
    return *indices, is_bar, anchor_local, *axes, sum(skeleton.turn_in_group[body], ())
