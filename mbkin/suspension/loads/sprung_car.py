"""A vehicle with its masses, springs and tyres as one mechanism, and its poses under steady accelerations."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.errors import EquilibriumError, InputError, listing
from mbkin.geometry.vectors import Array, stacked
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import motion_of
from mbkin.model.parts import GRAVITY, NEWTONS, POUND
from mbkin.statics.equilibrium import Equilibrium, equilibrium
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.layouts.mechanisms import on_rig, on_road
from mbkin.suspension.layouts.road import ROAD
from mbkin.suspension.loads.car import Car
from mbkin.suspension.loads.cases import CENTER, CONTACT, LoadCase, at_contact, upward
from mbkin.suspension.loads.springs import spring_elements, with_elements
from mbkin.suspension.plausibility import implausible_lengths
from mbkin.suspension.suspensions import Vehicle

WHEELS, AXLES, MOVES = ("fl", "fr", "rl", "rr"), ("front", "rear"), ("heave", "pitch", "roll")
PADS, CG = tuple(f"pad_{wheel}" for wheel in WHEELS), f"{CHASSIS}.cg"
_MOST_ROUNDS, _SETTLED = 40, 1e-9
_ROUNDING = 1e-6  # of the weight. On very stiff bushings, the last digits of a pose move the loads this much.


class SprungCar:
    """An array of four has a value for each of the WHEELS. `static` is the tyres' loads as drawn."""

    def __init__(self, vehicle: object, car: object, formulation: str = "auto") -> None:
        if not isinstance(vehicle, Vehicle) or not isinstance(car, Car):
            raise InputError("this needs both a vehicle, from suspension.vehicle, and its Car")
        self.vehicle, self.car, self.formulation = vehicle, car, formulation
        self.bare, self.units = on_rig(vehicle.design), vehicle.mechanism.units
        self.kilograms = POUND if self.units.force == "lbf" else 1.0  # in a unit of mass
        per_mass = self.kilograms * GRAVITY / NEWTONS[self.units.force]
        self.weight, self.unsprung = per_mass * car.mass, per_mass * np.repeat(car.unsprung_mass or (0.0, 0.0), 2)
        shares = np.outer([car.front_weight, 1 - car.front_weight], [car.left_weight, 1 - car.left_weight])
        self.static, self.tyre_rates = self.weight * shares.ravel(), np.repeat(car.tyre_rate or (0.0, 0.0), 2)
        if (self.static <= self.unsprung).any():
            raise InputError("a corner weighs no more than its unsprung mass, which is that of one wheel")
        self.cg_height = car.cg_height or self.bare.vehicle.cg_height or 0.0
        if not self.cg_height:
            raise InputError("the car has no cg_height. Give it in the Car, or with the hardpoints.")
        self.contacts, self.centers = (own[:, 0] for own in wheel_points(vehicle.swept()))
        for problem in implausible_lengths({"cg_height": self.cg_height}, abs(self.centers[0, 1]), self.units.length):
            warnings.warn(f"{problem}. Is it in another unit?", stacklevel=3)
        self.released = [*MOVES, *(PADS if car.tyre_rate else ())]

    @cached_property
    def sprung_cg(self) -> Array:
        whole = self.static @ self.contacts + (0, 0, self.weight * self.cg_height)
        return (whole - self.unsprung @ self.centers) / (self.weight - self.unsprung.sum())

    @cached_property
    def _springs(self) -> dict[str, Any]:
        static = {
            wheel: upward(load) - np.roll(upward(own), CENTER.start)
            for wheel, load, own in zip(WHEELS, self.static, self.unsprung, strict=True)
        }
        elements: dict[str, Any] = {}
        for index, axle in enumerate(AXLES):
            if (springs := getattr(self.car, axle)) is None:
                raise InputError(f"the car has no {axle} springs. Give them, or let choose_springs find them.")
            try:
                elements |= spring_elements(springs, self.bare, [*WHEELS[2 * index :][:2]], static)
            except InputError as error:
                raise InputError(f"at the {axle}, {error}") from None
        return elements

    @cached_property
    def rig(self) -> Mechanism:
        """The sprung mechanism with its chassis fixed."""
        return with_elements(self.bare, self._springs)

    @cached_property
    def road(self) -> Mechanism:
        """The sprung mechanism on the road. Each tyre is drawn at its loaded radius, and can push but not pull."""
        bare = on_road(self.vehicle.design, pads=True)
        tyres = {
            f"tyre_{wheel}": {
                "type": "bump_stop",
                "points": (f"{ROAD}.under_{wheel}", f"pad_{wheel}.contact_{wheel}"),
                "stiffness": rate,
                "gap": -load / rate,
            }
            for wheel, load, rate in zip(WHEELS, self.static, self.tyre_rates, strict=True)
            if rate
        }
        chassis = {"points": {**bare.bodies[CHASSIS].own_points, "cg": self.sprung_cg.tolist()}}
        return with_elements(
            bare.model_copy(update={"bodies": {**bare.bodies, CHASSIS: chassis}}), self._springs | tyres
        )

    def assumptions(self) -> Iterator[str]:
        figures = self.bare.vehicle
        yield from self.vehicle.design.ground_height_notes()
        if figures.brake_bias is None:
            yield "There is no brake_bias, so each tyre brakes in proportion to its load."
        if figures.drive_bias is None:
            yield "There is no drive_bias, so the rear axle is taken to drive."
        if not self.car.tyre_rate:
            yield "There is no tyre_rate, so the tyres are rigid."
        if figures.pinions:
            yield "The propeller shaft's torque on a solid axle is left out."

    def tyre_loads(self, rest: Equilibrium) -> Array:
        """The tyres' vertical loads: (4, rows)."""
        if self.car.tyre_rate:
            return np.array([0.0 - rest.axial(f"tyre_{wheel}") for wheel in WHEELS])
        return np.array([rest.effort(pad) for pad in PADS])

    def _grip_forces(self, swept: Swept, loads: Array, on_hubs: Array, on_cg: Array, at_limit: Any) -> Array:
        """The level forces on the tyres that balance the others, (4, rows, 3). An axle's two share by their loads."""
        (contacts, centers), figures = wheel_points(swept), self.bare.vehicle
        by_axle = np.maximum(loads, 1e-9 * self.weight).reshape(2, 2, -1)
        within, needed = (by_axle / by_axle.sum(axis=1, keepdims=True)).reshape(4, -1), -on_hubs.sum(axis=0) - on_cg
        ideal = by_axle[0].sum(axis=0) / by_axle.sum(axis=(0, 1))
        braking = ideal if figures.brake_bias is None else np.where(at_limit, ideal, figures.brake_bias)
        front, is_front = np.where(needed[:, 0] >= 0, figures.drive_bias or 0.0, braking), np.c_[[1, 1, 0, 0]]
        headings = np.array([stacked(motion_of(swept, wheel).heading) for wheel in WHEELS]) * within[..., None]
        # Three sets of forces: along the wheels' headings, square to the front ones, and square to the rear ones.
        lefts = np.cross((0, 0, 1), headings)
        shares = np.where(is_front, front, 1 - front), is_front, 1 - is_front
        sets = np.array([share[..., None] * own for share, own in zip(shares, (headings, lefts, lefts), strict=True)])
        totals = (sets * (1, 1, 0) + np.cross(contacts, sets) * (0, 0, 1)).sum(axis=1)  # two forces and the yaw moment
        needed[:, 2] = -(np.cross(centers, on_hubs).sum(axis=0) + np.cross(swept.position(CG), on_cg))[:, 2]
        sizes = np.linalg.solve(totals.transpose(1, 2, 0), needed[..., None])[..., 0]
        return np.einsum("rs,swri->wri", sizes, sets)

    def case(
        self, swept: Swept, loads: Array, accelerations: Array, unsprung: Any = 1.0, at_limit: Any = False
    ) -> tuple[LoadCase, Array]:
        """The loads on the wheels, but for the road's support, and the force on the sprung CG.

        `accelerations` is in g, (rows, 3), with 1 upward. `unsprung` scales the inertia of the wheels' masses.
        In a row that is `at_limit`, every tyre is at its grip, so each brakes by its load whatever the bias.
        """
        on_cg = (self.unsprung.sum() - self.weight) * accelerations
        on_hubs = -self.unsprung[:, None, None] * (
            accelerations * np.where([1, 1, 0], np.reshape(unsprung, (-1, 1)), 1.0)
        )
        grip, case = self._grip_forces(swept, loads, on_hubs, on_cg, at_limit), {}
        for index, wheel in enumerate(WHEELS):
            x, y, _ = motion_of(swept, wheel).heading
            case[wheel] = np.zeros((len(accelerations), 7))
            for part, (along, across, up) in ((CONTACT, grip[index].T), (CENTER, on_hubs[index].T)):
                case[wheel][:, part] = stacked((x * along + y * across, x * across - y * along, up))
        return case, on_cg

    def on_road(self, swept: Swept, case: LoadCase, on_cg: Array, by_shaft: Array) -> dict[str, Any]:
        """The `forces` and `moments` of such a case."""
        loads = at_contact(swept, case, by_shaft)
        return loads | {"forces": loads["forces"] | {CG: on_cg}}

    def at_rest(
        self, names: list[str], accelerations: Array, racks: Array, by_shaft: Array, at_limit: Any = False
    ) -> tuple[Swept, LoadCase]:
        """Each row's pose and wheel loads. The tyres' grip follows their loads, so this iterates."""
        inputs = {driver: racks if driver == "rack" else 0.0 * racks for driver in self.road.drivers}
        loads, swept = self.static[:, None] + 0.0 * racks, Swept(self.road, inputs, self.formulation)
        change = np.inf
        for _ in range(_MOST_ROUNDS):
            case, on_cg = self.case(swept, loads, accelerations, at_limit=at_limit)
            try:
                given = self.on_road(swept, case, on_cg, by_shaft)
                rest = equilibrium(self.road, inputs, release=self.released, formulation=self.formulation, **given)
            except EquilibriumError as error:
                size = np.hypot(*accelerations[error.row, :2])
                advice = "Lower that, or the grip that sets it" if size else "Check the springs and the mass"
                raise InputError(
                    f"the car tips over or bottoms in {names[error.row]!r}, at {size:.3g} g. {advice}."
                ) from error
            before, loads, inputs = loads, self.tyre_loads(rest), dict(rest.result.inputs)
            swept = Swept(self.road, inputs, self.formulation)
            last, change = change, np.abs(loads - before).max() / self.weight
            if change <= _SETTLED or last <= change <= _ROUNDING:
                break
        else:
            raise InputError(f"the tyres' loads did not settle in {_MOST_ROUNDS} rounds, in {listing(names)}")
        for wheel, row in np.argwhere(loads < -_SETTLED * self.weight)[:1]:
            raise InputError(f"the wheel {WHEELS[wheel]!r} lifts in {names[row]!r}. Give tyre_rate, which lets it.")
        for wheel, load in zip(WHEELS, loads, strict=True):
            case[wheel][:, 2] = load
        return swept, case


def wheel_points(swept: Swept) -> tuple[Array, Array]:
    """The contact centres and the wheel centres: (4, rows, 3)."""
    motions = [motion_of(swept, wheel) for wheel in WHEELS]
    return np.array([stacked(own.contact) for own in motions]), np.array([stacked(own.center) for own in motions])
