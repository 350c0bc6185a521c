"""A model's springs and stops, read through measures, so that their whole turns and rates come with the solve."""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import Readout
from mbkin.linkage.force_elements import drawn_coordinate, turns_of
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.cache import derived
from mbkin.model.forces import Elastic, Spring, Stop, TorsionSpring
from mbkin.model.measures import DistanceMeasure, JointMeasure, Measure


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

    def load(self, readout: Readout) -> Array:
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
        elif isinstance(element, Spring | Stop):
            signs, per_work = {added(name, DistanceMeasure(points=element.points)): 1.0}, 1.0
        else:
            continue
        elements[name] = MeasuredElement(
            element, signs, element.free_value(drawn_coordinate(element, linkage)), per_work
        )
    return mechanism.model_copy(update={"measures": measures}), elements
