"""Measures in the model's units, and their wording in messages."""

from collections.abc import Iterable

from mbkin.linkage.linkage import Linkage
from mbkin.model.parts import Units


def driver_values(linkage: Linkage, scalars: Iterable[float]) -> dict[str, float]:
    """The drivers in the model's units, from their scalars."""
    gauges = (linkage.gauges[name] for name in linkage.drivers)
    return {name: float(g.gain * s + g.shift) for name, g, s in zip(linkage.drivers, gauges, scalars, strict=True)}


def unit_of(linkage: Linkage, units: Units, measure: str) -> str:
    return units.angle if linkage.gauges[measure].scalar.is_angle else units.length


def describe(linkage: Linkage, units: Units, values: dict[str, float]) -> str:
    """Such as "bump = -80 mm"."""
    # Rounded to the solver's accuracy, so that a zero reads as one.
    shown = {
        name: round(value / linkage.gauges[name].gain, 11) * linkage.gauges[name].gain for name, value in values.items()
    }
    return ", ".join(f"{name} = {value + 0.0:.8g} {unit_of(linkage, units, name)}" for name, value in shown.items())
