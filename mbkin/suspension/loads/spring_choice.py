"""The springs and bars that give a car its ride frequencies, roll gradient and split of load transfer."""

import math
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import column
from mbkin.suspension.loads.car import Car
from mbkin.suspension.loads.cases import positive
from mbkin.suspension.loads.setup_sheet import LinearisedCar, axle_rates, frequency
from mbkin.suspension.loads.springs import Springs
from mbkin.suspension.loads.sprung_car import AXLES, MOVES, WHEELS, SprungCar
from mbkin.suspension.suspensions import Vehicle


def _for_frequency(sprung: SprungCar, index: int, wanted: float) -> Springs:
    """The wheel rate is linear in the spring's, since its load as drawn is fixed."""
    axle, wheel, pair = AXLES[index], sprung.bare.wheels[WHEELS[2 * index]], slice(2 * index, 2 * index + 2)
    key = "torsion_rate" if wheel.torsion_bar and not wheel.spring else "rate"
    kept = dict(getattr(sprung.car, axle) or {}) | dict.fromkeys(("table", "free_length", "preload", "wheel_load"))
    weight, tyre = np.mean(sprung.static[pair] - sprung.unsprung[pair]), sprung.tyre_rates[2 * index] or math.inf
    ride = (wanted / frequency(sprung, 1.0, weight)) ** 2
    if ride >= tyre:
        raise InputError(
            f"the {axle} tyres alone give {frequency(sprung, tyre, weight):.3g} Hz, so {wanted:g} is too high"
        )
    one, two = (axle_rates(sprung, index, Springs(**kept | {key: rate}))["heave_rate"] / 2 for rate in (ride, 2 * ride))
    rate = ride * (1 + (1 / (1 / ride - 1 / tyre) - one) / (two - one))
    if not rate > 0:
        raise InputError(f"the {axle} is stiffer than {wanted:g} Hz with no rate in its springs at all")
    return Springs(**kept | {key: float(rate)})


def _with_bars(car: Car, rates: dict[str, float | None]) -> Car:
    return car.model_copy(update={axle: dict(getattr(car, axle)) | {"arb_rate": rate} for axle, rate in rates.items()})


def _for_cornering(sprung: SprungCar, gradient: float | None, share: float | None) -> Car:
    rig, wanted = sprung.bare, np.array([gradient is not None, share is not None])
    with_bar = [
        a for a, w in zip(AXLES, WHEELS[::2], strict=True) if rig.wheels[w].anti_roll_bar or a in rig.vehicle.t_bars
    ]
    free = [axle for axle in with_bar if getattr(sprung.car, axle).arb_rate is None]
    free = with_bar if len(with_bar) == wanted.sum() else free
    if len(free) != wanted.sum():
        raise InputError(
            f"each of roll_gradient and front_transfer_share takes one anti-roll bar, and the car has {len(with_bar)}. "
            "With two, ask for both, or give one bar's arb_rate."
        )
    rates = np.ones(len(free))
    for _ in range(20):  # a bar that is twisted at rest moves the car, so the rest pose is found again
        before, rates = rates, _bar_rates(sprung, dict(zip(free, rates.tolist(), strict=True)), gradient, share)
        if np.allclose(rates, before, rtol=1e-8, atol=0):
            return _with_bars(sprung.car, dict(zip(free, rates.tolist(), strict=True)))
    raise InputError("the bars' rates did not settle, since they are twisted too far at rest")


def _bar_rates(sprung: SprungCar, free: dict[str, Any], gradient: float | None, share: float | None) -> Array:
    """Solve for the bars' rates, linearised at the rest pose of the `free` rates. A bar adds rate × ratio²."""
    from scipy.optimize import root

    linear = LinearisedCar(SprungCar(sprung.vehicle, _with_bars(sprung.car, free), sprung.formulation))
    wanted, rates = np.array([gradient is not None, share is not None]), np.array([*free.values()])
    bars = np.array([math.radians(1) * np.outer(*[linear.ratios[f"anti_roll_bar_{axle}"]] * 2) for axle in free])
    roll = MOVES.index("roll")
    units = abs(linear.stiffness[roll, roll]) / bars[:, roll, roll]  # each doubles the car's stiffness in roll

    def figures(x: Array) -> tuple[float, float]:
        found, moved = linear.in_cornering(linear.stiffness + np.tensordot(x * units - rates, bars, 1))
        return found, 100 * moved[0] / moved.sum()

    def errors(x: Array) -> Array:
        found, front = figures(x)
        return np.array([(gradient or 1) / found - 1, (front - (share or 0)) / 100])[wanted]

    solution = root(errors, rates / units, tol=1e-13)
    if np.abs(solution.fun).max() > 1e-9 or (solution.x <= 0).any():
        soft = [axle for axle, x in zip(free, solution.x, strict=True) if x <= 0 and solution.success]
        cause = f"the {' and the '.join(soft)} would need a negative rate" if soft else "the tyres give too much"
        raise InputError(
            "no bars give that: {}. With none, the car rolls {:.3g} deg/g and the front takes {:.3g} % of the load "
            "transfer.".format(cause, *figures(0.0 * solution.x))
        )
    return solution.x * units


def choose_springs(
    vehicle: Vehicle,
    car: Car,
    *,
    frequencies: Any = None,
    roll_gradient: float | None = None,
    front_transfer_share: float | None = None,
    formulation: str = "auto",
) -> Car:
    """The car with the springs for some ride `frequencies`, front and rear, and the bars for the other two figures.

    They are in Hz, deg/g and %, as on the set-up sheet. New springs carry the car as drawn.
    """
    sprung = SprungCar(vehicle, car, formulation)
    if frequencies is not None:
        if len(wanted := column("frequencies", frequencies)) not in (1, 2) or (wanted <= 0).any():
            raise InputError(
                f"frequencies is one number above zero, or the front's and the rear's, not {frequencies!r:.60}"
            )
        springs = {axle: _for_frequency(sprung, i, wanted[i % len(wanted)]) for i, axle in enumerate(AXLES)}
        sprung = SprungCar(vehicle, car.model_copy(update=springs), formulation)
    if roll_gradient is None and front_transfer_share is None:
        return sprung.car
    if not (sprung.car.front and sprung.car.rear):
        raise InputError("the bars depend on the springs. Give the car's, or the frequencies to choose them by.")
    gradient = None if roll_gradient is None else positive("roll_gradient", roll_gradient)
    share = None if front_transfer_share is None else positive("front_transfer_share", front_transfer_share)
    if share is not None and not 1 < share < 100:
        raise InputError(f"front_transfer_share is a percentage, such as 52, but is {share:g}")
    return _for_cornering(sprung, gradient, share)
