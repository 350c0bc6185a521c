"""A car's set-up sheet, from its equilibrium and the tangent stiffness there."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.derived_outputs import Swept
from mbkin.linkage.linkage import linkage_of
from mbkin.metrics.metric_table import metrics_of
from mbkin.model.parts import GRAVITY, METRES
from mbkin.notebook import Shown
from mbkin.statics.loading import loading_of
from mbkin.statics.stiffness import tangent
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.loads.car import Car
from mbkin.suspension.loads.rates import wheel_rates
from mbkin.suspension.loads.springs import Springs, bar_rate
from mbkin.suspension.loads.sprung_car import AXLES, MOVES, PADS, WHEELS, SprungCar, wheel_points
from mbkin.suspension.suspensions import Axle, Vehicle

Figure = tuple[str, str, Any]  # its name, its unit, and a value for the car, each axle or each wheel
# A g of cornering, the same without the wheels' own inertia, of braking and of traction, after the car at rest.
_ACCELERATIONS = np.array([[0, 0, 1], [0, 1, 1], [0, 1, 1], [-1, 0, 1], [1, 0, 1]], dtype=float)
CORNERING, SPRUNG_ONLY, BRAKING, TRACTION = range(4)


class LinearisedCar:
    """A car at rest, and its first-order response to each acceleration. Its coordinates are the MOVES and the PADS."""

    def __init__(self, sprung: SprungCar) -> None:
        self.sprung, road, still = sprung, sprung.road, np.zeros(1)
        self.swept, case = sprung.at_rest(["the static case"], _ACCELERATIONS[:1], still, still)
        self.loads = np.array([case[wheel][0, 2] for wheel in WHEELS])
        inputs = {name: np.repeat(values, len(_ACCELERATIONS)) for name, values in self.swept.result.inputs.items()}
        posed = Swept(road, inputs, sprung.formulation)
        loads = sprung.case(posed, self.loads[:, None] + 0.0 * _ACCELERATIONS[:, 0], _ACCELERATIONS, [1, 1, 0, 1, 1])
        given = sprung.on_road(posed, *loads, _ACCELERATIONS[:, 0] > 0)
        loading = loading_of(road, inputs, given["forces"], given["moments"], sprung.formulation, None)
        found = tangent(loading, [*map(road.drivers.index, (*MOVES, *PADS))], poses := loading.solved(False))
        # From here on a coordinate is in the model's units, and an effort is the work for one of those.
        gains = np.array([loading.problem.linkage.gauges[name].gain for name in (*MOVES, *PADS)])
        self.efforts = (found.efforts[1:] - found.efforts[0]) / gains
        self.stiffness = found.stiffness[0] / np.outer(gains, gains)
        self.ratios = {name: own[0] / gains for name, own in found.ratios.items()}
        self.springs = {name: float(own.load(poses)[0]) for name, own in loading.elements.items()}

    def response(self, stiffness: Array) -> tuple[Array, Array]:
        """The changes of the coordinates and of the tyres' loads: a row for each acceleration."""
        free, moves = len(self.sprung.released), np.zeros_like(self.efforts)
        moves[:, :free] = np.linalg.solve(stiffness[:free, :free], -self.efforts[:, :free].T).T
        pads = slice(len(MOVES), None)
        return moves, (self.efforts + moves @ stiffness.T)[:, pads] - self.sprung.tyre_rates * moves[:, pads]

    def in_cornering(self, stiffness: Array) -> tuple[float, Array]:
        """The roll gradient, and each axle's load transfer for a g."""
        moves, loads = self.response(stiffness)
        return float(moves[CORNERING, MOVES.index("roll")]), transfer(loads[CORNERING])


def transfer(loads: Array) -> Array:
    """The load that each axle moves from its left tyre to its right."""
    return (loads[1::2] - loads[::2]) / 2


def axle_rates(sprung: SprungCar, index: int, springs: Springs, heave: float = 0.0) -> Any:
    """One axle's `wheel_rates` on rigid tyres, under the sprung weight."""
    design, pair = sprung.vehicle.design, slice(2 * index, 2 * index + 2)
    load = float(np.mean(sprung.static[pair] - sprung.unsprung[pair]))
    springs = springs if springs.is_set else springs.model_copy(update={"wheel_load": load})
    axle = Axle(replace(design, axles=design.axles[index:][:1]))
    return wheel_rates(axle, springs, heave=heave, formulation=sprung.formulation).iloc[0]


def frequency(sprung: SprungCar, rate: Any, weight: Any) -> Any:
    return np.sqrt(rate / METRES[sprung.units.length] * GRAVITY / weight) / (2 * math.pi)


def _figures(linear: LinearisedCar) -> Iterator[Figure]:
    sprung, swept, units = linear.sprung, linear.swept, linear.sprung.units
    force, length, rate, metrics = units.force, units.length, f"{units.force}/{units.length}", metrics_of(sprung.road)
    moves, changes = linear.response(linear.stiffness)
    gradient, total = linear.in_cornering(linear.stiffness)
    yield "cross_weight", "%", 100 * linear.loads[1:3].sum() / sprung.weight
    yield "roll_gradient", "deg/g", gradient
    yield "pitch_gradient_braking", "deg/g", moves[BRAKING, MOVES.index("pitch")]
    yield "pitch_gradient_traction", "deg/g", moves[TRACTION, MOVES.index("pitch")]
    yield "longitudinal_transfer", f"{force}/g", changes[BRAKING, :2].sum()
    yield "front_transfer_share", "%", 100 * total[0] / total.sum()

    drawn = sprung.contacts - linkage_of(sprung.road).drawing.in_model(f"{CHASSIS}.datum")
    rises = (swept.measure("heave") + (drawn @ swept.rotation(CHASSIS)[0].T - drawn)[:, 2]).reshape(2, 2)
    on_pads = (rises - np.reshape([swept.measure(pad) for pad in PADS], (2, 2))).mean(axis=1)
    rates = [axle_rates(sprung, i, getattr(sprung.car, axle), on_pads[i]) for i, axle in enumerate(AXLES)]
    wheel_rate, tyre_rate = np.array([own["heave_rate"] / 2 for own in rates]), sprung.tyre_rates[::2]
    ride_rate = wheel_rate * tyre_rate / (wheel_rate + tyre_rate) if sprung.car.tyre_rate else wheel_rate
    unsprung, (contacts, centers) = sprung.unsprung[::2], (own[:, 0] for own in wheel_points(swept))
    yield "ride_height_change", length, rises.mean(axis=1)
    for key, unit in (("rate", rate), ("torsion_rate", f"{units.torque}/deg"), ("arb_rate", f"{units.torque}/deg")):
        if any(given := [getattr(getattr(sprung.car, axle), key) for axle in AXLES]):
            yield "spring_" * (key == "rate") + key, unit, [bar_rate(own or math.nan, units) for own in given]
    yield "wheel_rate", rate, wheel_rate
    yield "ride_rate", rate, ride_rate
    yield "ride_frequency", "Hz", frequency(sprung, ride_rate, linear.loads.reshape(2, 2).mean(axis=1) - unsprung)
    if sprung.car.tyre_rate and sprung.car.unsprung_mass:
        yield "wheel_hop_frequency", "Hz", frequency(sprung, wheel_rate + tyre_rate, unsprung)
    yield "roll_center_height", length, [metrics[f"roll_center_height_{axle}"].function(swept)[0] for axle in AXLES]
    yield "roll_stiffness", f"{units.torque}/deg", [own["roll_stiffness_about_roll_center"] for own in rates]
    # With the chassis held the springs do not move, so whatever load is moved then goes through the links.
    geometric = transfer(linear.efforts[SPRUNG_ONLY, len(MOVES) :])
    of_wheels = unsprung * (centers - contacts)[:, 2].reshape(2, 2).sum(axis=1) / (contacts[::2] - contacts[1::2])[:, 1]
    parts = {"": total, "elastic_": total - geometric - of_wheels, "geometric_": geometric, "unsprung_": of_wheels}
    yield from ((f"{kind}transfer", f"{force}/g", values) for kind, values in parts.items())

    yield "corner_weight", force, linear.loads
    for name, unit in (("spring", force), ("torsion_bar", units.torque)):
        if any(f"{name}_{wheel}" in linear.springs for wheel in WHEELS):
            yield f"{name}_load", unit, [linear.springs.get(f"{name}_{wheel}", math.nan) for wheel in WHEELS]
    for name in ("wheel_travel", "camber", "toe"):
        yield name, metrics[f"{name}_fl"].unit, [metrics[f"{name}_{wheel}"].function(swept)[0] for wheel in WHEELS]


class SetupSheet(Mapping[str, float], Shown):
    """A mapping from names to figures. An axle's end in `_front` or `_rear`, and a wheel's in `_fl` and so on.

    `swept` is the car at rest.
    """

    def __init__(self, linear: LinearisedCar) -> None:
        sprung = linear.sprung
        self.vehicle, self.car, self.swept = sprung.vehicle, sprung.car, linear.swept
        self.notes = [*sprung.assumptions(), *self._binds(sprung)]
        self._figures = [(name, unit, np.round(np.ravel(values), 10) + 0.0) for name, unit, values in _figures(linear)]

    @staticmethod
    def _binds(sprung: SprungCar) -> Iterator[str]:
        for name in sprung.bare.vehicle.released.values():
            yield (
                f"{name.removesuffix('_length')!r} is let go, so what its bushes add to the roll stiffness is left out."
            )

    @cached_property
    def _values(self) -> dict[str, float]:
        ends = {1: [""], 2: [f"_{axle}" for axle in AXLES], 4: [f"_{wheel}" for wheel in WHEELS]}
        return {
            name + end: float(x) for name, _, own in self._figures for end, x in zip(ends[len(own)], own, strict=True)
        }

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def tables(self) -> dict[str, DataFrame]:
        """The figures of the `car`, of the `axles` and of the `wheels`."""
        return {
            title: dataframe(
                [(name, unit, *own) for name, unit, own in self._figures if len(own) == len(heads)],
                columns=["quantity", "unit", *heads],
            )
            for title, heads in (("car", ("value",)), ("axles", AXLES), ("wheels", WHEELS))
        }

    def __repr__(self) -> str:
        tables = (table.to_string(index=False, float_format="{:.5g}".format) for table in self.tables().values())
        return "\n\n".join([*tables, *self.notes])


def setup_sheet(vehicle: Vehicle, car: Car, *, formulation: str = "auto") -> SetupSheet:
    """Corner weights, ride heights, rates and frequencies, roll and pitch gradients, and the split of load transfer."""
    return SetupSheet(LinearisedCar(SprungCar(vehicle, car, formulation)))
