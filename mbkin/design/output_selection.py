"""What a design study looks at: points, bodies, measures and derived outputs, by name."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, listing, names_of, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Kinematics, Output
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.cache import derived

POINT, BODY, MEASURE, DERIVED = "points", "bodies", "measures", "metrics"


class RequestedOutput(NamedTuple):
    """One thing asked for. A point or a body has three `axes`, unless just one was named."""

    kind: str
    name: str
    unit: str
    axes: tuple[int, ...] = ()
    output: Output | None = None

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}.{'r' * (self.kind == BODY)}{'xyz'[axis]}" for axis in self.axes] or [self.name]

    def require_value(self) -> None:
        if self.kind == BODY:
            raise InputError(f"the orientation of {self.name!r} has no single value: use an angle measure")

    def values(self, kinematics: Kinematics) -> Array:
        """With the labels along the last axis."""
        self.require_value()
        if self.kind == POINT:
            return kinematics.position(self.name)[..., self.axes]
        with np.errstate(all="ignore"):
            values = self.output.function(kinematics) if self.output else kinematics.measure(self.name)
        return np.asarray(values, dtype=float)[..., None]


def _catalogue(mechanism: Mechanism) -> dict[str, list[RequestedOutput]]:
    linkage, units = linkage_of(mechanism), mechanism.units
    wholes = [RequestedOutput(MEASURE, name, unit_of(linkage, name)) for name in mechanism.measures]
    for name, body in mechanism.bodies.items():
        wholes += [RequestedOutput(POINT, f"{name}.{point}", units.length, (0, 1, 2)) for point in body.points]
        wholes.append(RequestedOutput(BODY, name, units.angle, (0, 1, 2)))
    catalogue: dict[str, list[RequestedOutput]] = {}
    for whole in wholes:
        parts = [(whole.labels[axis], whole._replace(axes=(axis,))) for axis in whole.axes]
        for label, wanted in [(whole.name, whole), *parts]:
            catalogue.setdefault(label, []).append(wanted)
    return catalogue


def wanted(mechanism: Mechanism, names: Any, what: str) -> list[RequestedOutput]:
    """Resolve names, and Outputs. A measure goes before a metric of its name, and a metric before a body."""
    catalogue = derived(mechanism, "outputs", lambda: _catalogue(mechanism))
    return [_one(mechanism, catalogue, name) for name in names_of(what, names)]


def _one(mechanism: Mechanism, catalogue: dict[str, list[RequestedOutput]], name: Any) -> RequestedOutput:
    if isinstance(name, Output):
        return RequestedOutput(DERIVED, name.name, name.unit, output=name)
    kind, _, rest = str(name).partition(".")
    found = [one for one in catalogue.get(rest, []) if one.kind == kind] or catalogue.get(str(name), [])
    if all(one.kind == BODY for one in found) and name in (metrics := metrics_of(mechanism)):
        return _one(mechanism, catalogue, metrics[name])
    found = [one for one in found if one.kind != BODY] or found
    if len(found) > 1:
        raise InputError(
            f"the output {name!r} is ambiguous. Write one of {listing(f'{one.kind}.{name}' for one in found)}."
        )
    if not found:
        wholes = [label for label, (one, *_) in catalogue.items() if label == one.name]
        raise InputError(unknown_name("output", name, [*metrics_of(mechanism), *wholes]))
    return found[0]


def labels_of(outputs: list[RequestedOutput]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each column's label and unit."""
    labels = tuple(label for one in outputs for label in one.labels)
    if repeated := [label for index, label in enumerate(labels) if label in labels[:index]]:
        raise InputError(f"the output {repeated[0]!r} is named twice")
    return labels, tuple(one.unit for one in outputs for _ in one.labels)


def values_of(outputs: list[RequestedOutput], kinematics: Kinematics, shape: tuple[int, ...]) -> Array:
    """All the columns: (*shape, labels)."""
    return np.concatenate(
        [np.broadcast_to(one.values(kinematics), (*shape, len(one.labels))) for one in outputs], axis=-1
    )


def pick(what: str, labels: tuple[str, ...], name: str) -> int | list[int]:
    """The index of a label, or the indices of a point's or a body's components."""
    if name in labels:
        return labels.index(name)
    if parts := [index for index, label in enumerate(labels) if label.rpartition(".")[0] == name]:
        return parts
    raise InputError(unknown_name(what, name, labels))
