"""Springs, stops and dampers, read through measures, so that their whole turns and rates come with the solve."""

from typing import NamedTuple, Protocol

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.linkage.force_elements import drawn_coordinate, turns_of
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.cache import derived
from mbkin.model.forces import Axial, Damper, Elastic, TorsionSpring, Tyre
from mbkin.model.measures import CoordinateMeasure, DistanceMeasure, JointMeasure, Measure


class Readout(Protocol):
    has_rates: bool

    def measure(self, name: str, order: int = 0) -> Array: ...


class MeasuredElement(NamedTuple):
    """An element whose coordinate is Σ sign × measure. Its load does work through its deflection ÷ `per_work`."""

    element: Elastic
    signs: dict[str, float]
    free: float
    per_work: float

    def deflection(self, readout: Readout, order: int = 0) -> Array:
        """In the model's units, or with `order` its rates."""
        coordinate = np.sum([sign * readout.measure(name, order) for name, sign in self.signs.items()], axis=0)
        return self.element.sense * (coordinate - (0.0 if order else self.free))

    def leaves_table(self, readout: Readout) -> Array:
        return self.element.leaves_table(self.deflection(readout, isinstance(self.element, Damper)))

    def load(self, readout: Readout) -> Array:
        if readout.has_rates:
            return self.element.moving_load(self.deflection(readout), self.deflection(readout, 1))
        return self.element.load(self.deflection(readout))[0]


def with_element_measures(mechanism: Mechanism) -> tuple[Mechanism, dict[str, MeasuredElement]]:
    """The mechanism with a measure for each element's coordinates, and the elements by name."""
    if not any(isinstance(element, Elastic) for element in mechanism.forces.values()):
        return mechanism, {}
    return derived(mechanism, "with_element_measures", lambda: _with_element_measures(mechanism))


def _with_element_measures(mechanism: Mechanism) -> tuple[Mechanism, dict[str, MeasuredElement]]:
    linkage, elements = linkage_of(mechanism), {}
    measures: dict[str, Measure] = dict(mechanism.measures)

    def added(name: str, measure: Measure) -> str:
        while name in measures:
            name += "'"
        measures[name] = measure
        return name

    for name, element in mechanism.forces.items():
        if isinstance(element, TorsionSpring) and element.measure:
            signs, per_work = {element.measure: 1.0}, mechanism.units.per_radian
        elif isinstance(element, TorsionSpring):
            turns, per_work = turns_of(element, linkage), mechanism.units.per_radian
            signs = {added(name, JointMeasure(joint=t.joint, coordinate=t.coordinate)): t.sign for t in turns}
        elif isinstance(element, Tyre):
            heights = (added(name, CoordinateMeasure(point=at, axis=element.up(mechanism))) for at in element.points)
            signs, per_work = dict(zip(heights, (-1.0, 1.0), strict=True)), 1.0
        elif isinstance(element, Axial):
            signs, per_work = {added(name, DistanceMeasure(points=element.points)): 1.0}, 1.0
        else:
            continue
        elements[name] = MeasuredElement(
            element, signs, element.free_value(drawn_coordinate(element, mechanism, linkage)), per_work
        )
    return mechanism.model_copy(update={"measures": measures}), elements
