"""Choosing the points that stand for each body, and the equations that keep them rigid.

A body has an anchor point and as many basis vectors as its constraints span: none for a single point, one for a bar,
two for a plate. Every other vector of the body is a fixed combination of these. A point at a ball joint or a hinge,
and a hinge's direction, are written once and used by both bodies. Bodies that cannot turn on each other share a basis.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from mbkin.formulations.natural.linear_forms import Form, PointEquations, Term
from mbkin.geometry.batch_numbers import greatest, key_of, typical
from mbkin.geometry.frames import GROUND, as_floats
from mbkin.geometry.rotations import IDENTITY, Rotation, compose, rotate, transpose
from mbkin.geometry.vectors import ZERO, Array, Vec, X, Y, Z, add, cross, dot, norm, reject, scale, sub, unit
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.linkage.linkage import Linkage

_FLAT = 1e-11  # a vector this near to a line or plane lies in it
_WELL_SPREAD = 0.15  # a basis vector leans at least this far out of the others, so that no weights are large
_LONGEST_FORM = 4  # beyond this a shared point becomes an unknown, or forms would grow along a chain of bodies
_ONLY_DIRECTIONS = (Kind.DOT1, Kind.TURN, Kind.HOMOKINETIC, Kind.HOLD, Kind.PARALLEL, Kind.ALIGNED)


class Feature:
    """A point or a unit direction of a body, in its frame. Two are equal if they are the same in every design."""

    __slots__ = ("_hash", "_key", "body", "is_point", "local")

    def __init__(self, body: int, is_point: bool, local: Vec) -> None:
        self.body, self.is_point, self.local = body, is_point, local
        self._key = key = body, is_point, *key_of(local)
        self._hash = hash(key)

    def __eq__(self, other: Any) -> bool:
        return self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def in_world(self, frames: Array) -> Vec:
        origin, rotation = as_floats(frames, self.body)
        return add(origin, rotate(rotation, self.local)) if self.is_point else rotate(rotation, self.local)


@dataclass
class BodyGroup:
    """Bodies that turn as one. `axes` are orthonormal in the group's frame, and `forms` give them in the world."""

    bodies: list[int]
    axes: list[Vec] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)

    def form(self, vector: Vec) -> Form:
        if vector is ZERO:
            return Form()
        return sum((dot(vector, axis) * form for axis, form in zip(self.axes, self.forms, strict=True)), Form())


def _outside(vector: Vec, axes: Iterable[Vec]) -> Vec:
    for axis in axes:
        vector = reject(reject(vector, axis), axis)  # twice, for a vector that is nearly along it
    return vector


def _typical(vector: Vec) -> Vec:
    return typical(vector[0]), typical(vector[1]), typical(vector[2])


def _extend(span: list[Vec], vectors: list[Vec], up_to: int) -> None:
    """Add to an orthonormal basis whatever the vectors have outside it."""
    while len(span) < up_to and vectors:
        furthest = max((_outside(vector, span) for vector in vectors), key=lambda vector: greatest(norm(vector)))
        if greatest(norm(furthest)) <= _FLAT:
            return
        span.append(unit(furthest))


def _features(basic: Basic) -> Iterator[Feature]:
    """What a constraint needs to have written in points."""
    if basic.kind not in _ONLY_DIRECTIONS:
        yield from (Feature(basic.first, True, basic.p), Feature(basic.second, True, basic.q))
    if basic.kind == Kind.PARALLEL:
        yield from (Feature(basic.first, False, cross(basic.a, basic.b)), Feature(basic.second, False, basic.c))
    elif basic.kind != Kind.HOLD:
        holder = GROUND if basic.world else basic.first
        sides = ((holder, basic.a), (holder, basic.b), (basic.second, basic.c), (basic.second, basic.e))
        yield from (
            Feature(body, False, vector) for body, vector in sides if vector is not ZERO and any(map(greatest, vector))
        )


class PointSelection:
    """`remaining` lists the constraints that sharing has not already met."""

    def __init__(self, linkage: Linkage, equations: PointEquations) -> None:
        self.linkage, self.equations = linkage, equations
        self.turn_in_group: dict[int, Rotation] = {}
        self.group_of: dict[int, BodyGroup] = {}
        self.anchors: dict[int, tuple[Vec, Form]] = {GROUND: (ZERO, Form())}
        self.shared = nx.utils.UnionFind()
        self.written: dict[Feature, Form] = {}  # by each shared set's representative
        self.used: list[dict[Feature, None]] = [{} for _ in linkage.bodies]
        self.reported: list[list[Feature]] = [[] for _ in linkage.bodies]
        self.holds: list[list[Vec]] = [[] for _ in linkage.bodies]
        self.remaining = self._share(self._form_groups())
        self.joined = {feature for members in self.shared.to_sets() if len(members) > 1 for feature in members}

        for body, points in enumerate(linkage.points):
            self.reported[body] += [Feature(body, True, point) for point in points.values()]
        for gauge in linkage.gauges.values():
            for feature in _features(gauge.scalar.basic):
                self.reported[feature.body].append(feature)
        for body, direction in linkage.felt:
            self.reported[body].append(Feature(body, False, direction))
        graph = nx.Graph(sorted(joint.bodies for joint in linkage.joints.values()))
        graph.add_nodes_from(range(len(linkage.bodies)))
        graph.add_edges_from([(GROUND, min(part)) for part in nx.connected_components(graph) if GROUND not in part])
        for body in nx.bfs_tree(graph, GROUND):
            if body == self.group_of[body].bodies[0]:
                self._write_group(self.group_of[body])

    def _form_groups(self) -> list[Basic]:
        """Group the bodies whose orientations are tied, and return the constraints that this leaves."""
        graph = nx.Graph()
        graph.add_nodes_from(range(len(self.linkage.bodies)))
        graph.add_edges_from(
            (b.first, b.second, {"tie": b}) for b in self.linkage.constraints if b.kind == Kind.ALIGNED
        )
        met = set()
        for root in graph:
            if root not in self.group_of:
                self.group_of[root], self.turn_in_group[root] = BodyGroup([root]), IDENTITY
                for parent, child in nx.bfs_edges(graph, root):
                    tie = graph[parent][child]["tie"]
                    across = compose(
                        (tie.a, tie.b, cross(tie.a, tie.b)), transpose((tie.c, tie.e, cross(tie.c, tie.e)))
                    )
                    turn = compose(self.turn_in_group[parent], across if parent == tie.first else transpose(across))
                    self.group_of[child], self.turn_in_group[child] = self.group_of[root], turn
                    self.group_of[root].bodies.append(child)
                    met.add(id(tie))
        return [basic for basic in self.linkage.constraints if id(basic) not in met]

    def _share(self, constraints: list[Basic]) -> list[Basic]:
        """Note what each body must have written, join what is shared, and return the constraints that this leaves."""
        remaining = []
        for basic in constraints:
            features = list(_features(basic))
            for feature in features:
                self.used[feature.body][feature] = None
            if basic.kind in (Kind.SPHERICAL, Kind.PARALLEL):
                self.shared.union(*features)
            else:
                remaining.append(basic)
            if basic.kind == Kind.HOLD:
                self.holds[basic.second].append(self._in_group(basic.second, basic.c))
        return remaining

    def _known(self, feature: Feature) -> Form | None:
        return self.written.get(self.shared[feature]) if feature in self.joined else None

    def _form_of(self, feature: Feature) -> Form:
        """The form that another body has given the feature, or else three new unknowns."""
        form = self._known(feature) or self.equations.new_vector(feature.in_world)
        if feature in self.joined:
            self.written[self.shared[feature]] = form
        return form

    def _vector(self, feature: Feature) -> Vec:
        """A direction, or a point's offset from its body's anchor, in the group's frame."""
        local = sub(feature.local, self.anchors[feature.body][0]) if feature.is_point else feature.local
        return self._in_group(feature.body, local)

    def _in_group(self, body: int, local: Vec) -> Vec:
        return local if self.turn_in_group[body] is IDENTITY else rotate(self.turn_in_group[body], local)

    def _write_group(self, group: BodyGroup) -> None:
        for body in group.bodies:
            if body != GROUND:
                points = [feature for feature in self.used[body] if feature.is_point]
                anchor = min(points or self.reported[body][:1], key=self._cost)
                self.anchors[body] = anchor.local, self._form_of(anchor)
        used = [feature for body in group.bodies for feature in self.used[body]]
        if GROUND in group.bodies:
            group.axes, group.forms = [X, Y, Z], [Form(constant=axis) for axis in (X, Y, Z)]
        else:
            self._write_basis(group, used, [feature for body in group.bodies for feature in self.reported[body]])
        for feature in used:
            if feature in self.joined:
                self._share_form(feature)

    def _cost(self, feature: Feature) -> tuple[int, int]:
        """What is already written comes first, then points that another body can use too, and unit vectors last."""
        if (form := self._known(feature)) is not None:
            return 0, bool(form.parts)
        return (1, feature not in self.joined) if feature.is_point else (2, feature not in self.joined)

    def _span(self, group: BodyGroup, used: list[Feature], reported: list[Feature]) -> list[Vec]:
        """The space that the basis must span."""
        span: list[Vec] = []
        _extend(span, [self._vector(feature) for feature in used], 3)
        # What is only reported needs no third vector, for a cross product gives that.
        _extend(span, [self._vector(feature) for feature in reported], 2)
        holds = [axis for body in group.bodies for axis in self.holds[body]]
        if span and any(len(span) > 1 or greatest(norm(cross(axis, span[0]))) > 1e-6 for axis in holds):
            _extend(span, [X, Y, Z], 3)
        return span

    def _write_basis(self, group: BodyGroup, used: list[Feature], reported: list[Feature]) -> None:
        span = self._span(group, used, reported)
        reach = max([typical(norm(self._vector(feature))) for feature in used if feature.is_point] + [0.0])
        spare = [Feature(group.bodies[0], False, axis) for axis in span]
        points = [
            f
            for f in reported
            if f.is_point and (len(span) == 3 or greatest(norm(_outside(self._vector(f), span))) <= _FLAT)
        ]
        candidates = {feature: self._vector(feature) for feature in used + points + spare}
        basis: list[tuple[Vec, Form]] = []

        def rank(feature: Feature) -> tuple[bool, int, int, float]:
            vector = _typical(candidates[feature])
            lean = norm(_outside(vector, map(_typical, group.axes))) / max(
                norm(vector), reach if feature.is_point else 1.0, 1e-3
            )
            tier, within = self._cost(feature)
            return lean < _WELL_SPREAD, tier, within if tier else 0, -lean

        while len(basis) < len(span):
            feature = min(candidates, key=rank)
            length = norm(vector := candidates.pop(feature))
            is_unit = not feature.is_point and self._known(feature) is not None
            form = self._form_of(feature) - (self.anchors[feature.body][1] if feature.is_point else Form())
            self._add_to_basis(group, basis, scale(1.0 / length, vector), (1.0 / length) * form, is_unit)

    def _add_to_basis(
        self, group: BodyGroup, basis: list[tuple[Vec, Form]], vector: Vec, form: Form, is_unit: bool
    ) -> None:
        """Hold the new vector's length and its angles to the others (Attia, eqs. 1 to 7), and extend the axes."""
        if not is_unit:
            self.equations.require(Term(0.5, form, form), Term(-0.5))
        for other, other_form in basis:
            self.equations.require(Term(1.0, form, other_form), Term(-dot(vector, other)))
        basis.append((vector, form))
        outside = _outside(vector, group.axes)
        group.forms.append((1.0 / norm(outside)) * (form - group.form(vector)))
        group.axes.append(unit(outside))

    def _share_form(self, feature: Feature) -> None:
        """Offer a shared feature's form to the other bodies, or equate it with the one that they have."""
        form = (
            self.point(feature.body, feature.local) if feature.is_point else self.direction(feature.body, feature.local)
        )
        if self._known(feature) is None and len(form.parts) <= _LONGEST_FORM:
            self.written[self.shared[feature]] = form
        else:
            self.equations.require_zero(form - self._form_of(feature))

    def direction(self, body: int, local: Vec) -> Form:
        """A vector that is fixed in a body."""
        return self.group_of[body].form(self._in_group(body, local))

    def point(self, body: int, local: Vec) -> Form:
        """A point of a body."""
        anchor, form = self.anchors[body]
        return form + self.direction(body, sub(local, anchor))
