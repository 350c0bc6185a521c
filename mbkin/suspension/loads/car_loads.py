"""A whole car's link loads under accelerations, each at the pose to which it rolls and pitches the car."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError, listing
from mbkin.kinematics.derived_outputs import Swept
from mbkin.metrics.metric_table import metrics_of
from mbkin.statics.reactions import reactions
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.loads.car import Acceleration
from mbkin.suspension.loads.cases import (
    BUMP,
    CENTER,
    LoadCase,
    at_contact,
    case_of,
    cornering_cases,
    holding_measures,
    upward,
)
from mbkin.suspension.loads.link_tables import LinkLoads
from mbkin.suspension.loads.sprung_car import MOVES, WHEELS, SprungCar


def _most_traction(sprung: SprungCar, grip: float) -> float:
    """The acceleration at which a driven axle's tyres slip."""
    front, bias = sprung.car.front_weight, sprung.bare.vehicle.drive_bias or 0.0
    transfer = grip * sprung.cg_height / np.ptp(sprung.contacts[:, 0])
    limits = ((front, bias + transfer), (1 - front, 1 - bias - transfer))
    return min(grip, *(0.999 * grip * share / demand for share, demand in limits if demand > 0))


def acceleration_cases(sprung: SprungCar, grip: float, cases: Mapping[str, Any] | None) -> dict[str, Acceleration]:
    """The standard cases, then the car's own, then those given."""
    if not isinstance(cases or {}, Mapping) or not all(isinstance(own, Acceleration) for own in (cases or {}).values()):
        raise InputError("a car's cases map names to Accelerations, such as {'turn': Acceleration(left=1.4)}")
    usual = {"static": Acceleration(), "bump": Acceleration(up=BUMP), "braking": Acceleration(ahead=-grip)}
    usual |= {name: Acceleration(ahead=ahead, left=left) for name, ahead, left in cornering_cases(grip)}
    return usual | {"traction": Acceleration(ahead=_most_traction(sprung, grip)), **sprung.car.cases, **(cases or {})}


def _remarks(sprung: SprungCar, cases: Mapping[str, Acceleration], swept: Swept, loads: LoadCase) -> Iterator[str]:
    yield from sprung.assumptions()
    for row, (name, own) in enumerate(cases.items()):
        heave, pitch, roll = (round(float(swept.measure(move)[row]), 6) + 0.0 for move in MOVES)
        lifted = [wheel for wheel in WHEELS if loads[wheel][row, 2] <= 0]
        yield (
            f"{name}: {own.ahead:.3g} g ahead, {own.left:.3g} g left, {own.up:.3g} g up. The car heaves {heave:.3g} "
            f"{sprung.units.length}, pitches {pitch:.3g}° and rolls {roll:.3g}°."
        ) + f" {listing(lifted)} lifts." * bool(lifted)


def car_loads(
    sprung: SprungCar, cases: Mapping[str, Acceleration], inboard: Collection[str], grip: float, slack: bool
) -> LinkLoads:
    """The loads are found on the rig, so that every pickup's is in the chassis's axes."""
    accelerations = np.array([(own.ahead, own.left, 1.0) for own in cases.values()])
    racks = np.array([own.rack for own in cases.values()])
    is_driven = [own.ahead > 0 or not (own.ahead or own.wheels) for own in cases.values()]
    by_shaft = np.isin([*cases], [*inboard]) | is_driven
    at_limit = np.isclose(np.hypot(*accelerations.T[:2]), grip, rtol=1e-12, atol=0)
    if racks.any() and "rack" not in sprung.bare.drivers:
        raise InputError("this vehicle has no tie rod for 'rack' to move, so that must be 0")
    swept, loads = sprung.at_rest([*cases], accelerations, racks, by_shaft, at_limit)
    for row, (name, own) in enumerate(cases.items()):
        extra = case_of(name, own.wheels, sprung.bare.wheels, 1) if own.wheels else {}
        for wheel, static, unsprung in zip(WHEELS, sprung.static, sprung.unsprung, strict=True):
            loads[wheel][row] += extra.get(wheel, upward(0.0))[0]
            loads[wheel][row, [2, CENTER.stop - 1]] += (own.up - 1) * np.array([static, -unsprung])

    rig, on_road, to_chassis = sprung.rig, at_contact(swept, loads, by_shaft), swept.rotation(CHASSIS)
    travels = {f"bump_{wheel}": metrics_of(sprung.road)[f"wheel_travel_{wheel}"].function(swept) for wheel in WHEELS}
    holders = holding_measures(rig, "damper") + ([] if slack else [*rig.vehicle.released.values()])
    found = {}
    for row, name in enumerate(cases):
        inputs = {
            driver: (travels[driver] if driver in travels else swept.measure(driver))[row] for driver in rig.drivers
        }
        forces, moments = ({at: own[row] @ to_chassis[row] for at, own in kind.items()} for kind in on_road.values())
        found[name] = reactions(
            rig, inputs, forces=forces, moments=moments, held_by=holders, formulation=sprung.formulation
        )
    by_case = {name: {wheel: own[[row]] for wheel, own in loads.items()} for row, name in enumerate(cases)}
    return LinkLoads(found, by_case, slack, [*_remarks(sprung, cases, swept, loads)])
