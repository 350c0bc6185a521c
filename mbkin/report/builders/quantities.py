"""The measures and wheel metrics of a sweep, with their static values and gradients."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mbkin.errors import MbkinError
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.result import Result
from mbkin.kinematics.settled import SettledResult
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import describe, unit_of
from mbkin.mechanism import Mechanism
from mbkin.model import measures
from mbkin.report.sweep_axes import Axis
from mbkin.report.text import number
from mbkin.state_space.free_problem import FreeProblem
from mbkin.suspension import Metric, metrics_of

MEASURES = "measures"
_STEP = 1e-3  # of a typical link, or radians


class Quantity(NamedTuple):
    """A measure, or a `metric`. The same quantity of several wheels has one `family` and differs in `member`."""

    name: str
    unit: str
    group: str
    family: str
    member: str
    convention: str
    values: Array
    metric: Metric | None = None


def _direction(spelling: str | Sequence[float]) -> str:
    return spelling if isinstance(spelling, str) else f"({', '.join(map(number, spelling))})"


def convention_of(mechanism: Mechanism, name: str) -> str:
    """What a measure or a metric is, and which way is positive. Other outputs have none."""
    measure = mechanism.measures.get(name)
    if measure is None:
        metric = metrics_of(mechanism).get(name)
        return metric.convention if metric else ""
    zero = measure.zero or 0.0
    return _meaning(mechanism, name, measure) + f"; {'less' if zero > 0 else 'plus'} {number(abs(zero))}" * bool(zero)


def _meaning(mechanism: Mechanism, name: str, measure: measures.Measure) -> str:
    match measure:
        case measures.JointMeasure(joint=joint):
            first, second = mechanism.joints[joint].bodies
            if mechanism.joints[joint].type == "point_on_curve":
                return f"how far {second} is along the curve of {joint}, from its first point"
            is_angle = linkage_of(mechanism).gauges[name].scalar.is_angle
            how, way = ("turn", "right-handed about") if is_angle else ("slide", "positive along")
            return f"the {how} of {second} on {first} at the joint {joint}, {way} its axis"
        case measures.CoordinateMeasure(point=point, axis=axis):
            return f"{point}, positive along {_direction(axis)}"
        case measures.DisplacementMeasure(point=point, axis=axis):
            return f"the shift of {point}, positive along {_direction(axis)}"
        case measures.DistanceMeasure(points=(start, stop)):
            return f"the distance from {start} to {stop}"
        case measures.AngleMeasure(line=(start, stop), axis=axis):
            return f"the angle between {_direction(axis)} and the line from {start} to {stop}"
        case measures.ProjectedAngleMeasure(line=(start, stop), axis=axis, towards=towards):
            return f"the line from {start} to {stop}, positive from {_direction(axis)} towards {_direction(towards)}"
        case measures.OrientationMeasure(body=body, angle=angle):
            return f"the {angle} of {body}, whose turn is Rz(yaw) Ry(pitch) Rx(roll)"
    return ""


def quantities_of(swept: Swept) -> list[Quantity]:
    """The metrics, if the drivers set the pose, and then the measures that are not driven."""
    mechanism, result = swept.mechanism, swept.result
    found = []
    has_rates = result.inputs and (isinstance(result, SettledResult) or not isinstance(result._problem, FreeProblem))
    for name, metric in metrics_of(mechanism).items() if has_rates else ():
        member = name.removeprefix(metric.quantity).lstrip("_") or ("axle" if len(metric.wheels) > 1 else name)
        values = np.where(result.solved, metric.function(swept), np.nan)
        if np.isfinite(values).any():
            unit, convention = metric.unit, metric.convention
            found.append(Quantity(name, unit, metric.group, metric.quantity, member, convention, values, metric))
    for name in mechanism.measures:
        if name not in result.inputs:
            unit, convention = unit_of(mechanism, name), convention_of(mechanism, name)
            found.append(Quantity(name, unit, MEASURES, name, name, convention, result.measure(name)))
    return found


class StaticValues:
    """Each quantity's value at the assembled drawn pose, and its gradient by a driver while the others are held."""

    def __init__(self, result: Result) -> None:
        self.mechanism, self._formulation = result.mechanism, result.formulation
        self._linkage = linkage_of(self.mechanism)
        self._drawn = {name: float(self._linkage.gauges[name].drawn) for name in self.mechanism.drivers}
        self._perturbed: dict[tuple[str, ...], tuple[Swept, float]] = {}

    @cached_property
    def _swept(self) -> Swept:
        return Swept(self.mechanism, None, self._formulation, "mask")

    @property
    def where(self) -> str:
        return describe(self._linkage, self._drawn)

    def value(self, quantity: Quantity) -> float:
        try:
            values = quantity.metric.function(self._swept) if quantity.metric else self._swept.measure(quantity.name)
        except MbkinError:
            return np.nan
        return float(np.ravel(values)[0])

    def gradient(self, quantity: Quantity, by: Axis) -> float:
        """NaN where there is none: at a singular pose, or by a driver that cannot move alone."""
        try:
            if quantity.metric:
                return (
                    self._central_difference(quantity.metric, by.drivers)
                    if np.isfinite(self.value(quantity))
                    else np.nan
                )
            return float(sum(self._swept.measure_rate(quantity.name, driver)[0] for driver in by.drivers))
        except MbkinError:
            return np.nan

    def _central_difference(self, metric: Metric, drivers: Sequence[str]) -> float:
        """A metric has no exact rate. Central differences at two steps must agree, which they do not at a pole."""
        key = tuple(drivers)
        if key not in self._perturbed:
            step = _STEP * self._linkage.gauges[key[0]].gain
            inputs = {name: self._drawn[name] + step * np.array([-2, -1, 1, 2]) for name in key}
            self._perturbed[key] = Swept(self.mechanism, inputs, self._formulation, "mask"), step
        swept, step = self._perturbed[key]
        values = np.broadcast_to(metric.function(swept), 4)
        with np.errstate(invalid="ignore"):
            near, far = (values[2] - values[1]) / (2 * step), (values[3] - values[0]) / (4 * step)
        gradient, noise = (4 * near - far) / 3, 1e-10 * max(1.0, np.abs(values).max()) / step
        if not abs(near - far) <= 0.02 * abs(gradient) + 1e3 * noise:
            return np.nan
        return float(gradient) if abs(gradient) > noise else 0.0
