"""Measures in the model's units, and their wording in messages."""

from collections.abc import Iterable

from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.model.description import Description


def driver_values(linkage: Linkage, scalars: Iterable[float]) -> dict[str, float]:
    """The drivers in the model's units, from their scalars."""
    gauges = (linkage.gauges[name] for name in linkage.drivers)
    return {name: float(g.gain * s + g.shift) for name, g, s in zip(linkage.drivers, gauges, scalars, strict=True)}


def unit_of(model: Description | Linkage, measure: str) -> str:
    linkage = model if isinstance(model, Linkage) else linkage_of(model)
    return linkage.drawing.units.angle if linkage.gauges[measure].scalar.is_angle else linkage.drawing.units.length


def describe(linkage: Linkage, values: dict[str, float]) -> str:
    """Such as "bump = -80 mm"."""
    gains = (linkage.gauges[name].gain for name in values)
    # Rounded to the solver's accuracy, so that a zero reads as one.
    shown = (round(value / gain, 11) * gain + 0.0 for value, gain in zip(values.values(), gains, strict=True))
    return ", ".join(f"{name} = {x:.8g} {unit_of(linkage, name)}" for name, x in zip(values, shown, strict=True))


def gap_text(linkage: Linkage, length: float, angle: float, least_length: float, least_angle: float) -> str:
    """Such as "2 mm and 0.1 deg", without a part that is below its least."""
    (_, size, radian), units = linkage.drawing.scale, linkage.drawing.units
    parts = (length >= least_length, length * size, units.length), (angle >= least_angle, angle * radian, units.angle)
    return " and ".join(f"{value:.4g} {unit}" for is_shown, value, unit in parts if is_shown)


def precision_text(linkage: Linkage) -> str:
    return f"{linkage.drawing.allowance.length * linkage.drawing.scale.length:.2g} {linkage.drawing.units.length}"
