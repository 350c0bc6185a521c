"""The loads in a suspension's links and pickups: under forces on its tyres, or a whole car's under accelerations."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from mbkin.errors import InputError, LoadWarning, unknown_name
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.metrics.wheel_roles import roles_of
from mbkin.model.bushings import Bushing
from mbkin.model.forces import ElasticRod
from mbkin.model.motions import Motion
from mbkin.statics.equilibrium import equilibrium
from mbkin.statics.loading import check_load_memory
from mbkin.statics.reactions import reactions
from mbkin.suspension.loads.car import Car
from mbkin.suspension.loads.car_loads import acceleration_cases, car_loads
from mbkin.suspension.loads.cases import LoadCase, at_contact, case_of, holding_measures, positive, standard_cases
from mbkin.suspension.loads.link_tables import LinkLoads
from mbkin.suspension.loads.springs import Springs, checked_springs
from mbkin.suspension.loads.sprung_car import SprungCar
from mbkin.suspension.suspensions import Suspension


def _swept(suspension: object, inputs: dict[str, Any], grid: bool, formulation: str, on_failure: str) -> Swept:
    if isinstance(suspension, Suspension):
        swept = suspension.swept(grid=grid, formulation=formulation, on_failure=on_failure, **inputs)
    elif isinstance(suspension, Mechanism) and suspension.wheels:
        swept = Swept(suspension, Motion(drive=inputs, grid=True) if grid else inputs, formulation, on_failure)
    else:
        raise InputError("link loads need a corner, an axle, or a Mechanism that declares its wheels")
    if swept.mechanism.vehicle.chassis not in (None, swept.mechanism.ground):
        raise InputError(
            "load cases act on the wheels of a fixed chassis, one axle at a time. In place of heave, roll and pitch, "
            "give bump, or bump_left and bump_right. For a whole vehicle, give its masses and springs as car=."
        )
    return swept


def _named_cases(mechanism: Mechanism, wheel_load: float | None, grip: float, cases: Any) -> dict[str, Any]:
    if cases is not None and not isinstance(cases, Mapping):
        raise InputError("cases must map names to forces, such as {'kerb': [-2000, 0, 4000]}")
    found = {}
    if wheel_load is not None:
        found = standard_cases(mechanism, positive("wheel_load", wheel_load), positive("grip", grip))
    if not (found := found | {str(name): case for name, case in (cases or {}).items()}):
        raise InputError("there is no load. Give --wheel-load (wheel_load=) for the usual cases, or --case (cases=).")
    return found


def _inboard_cases(inboard: object, cases: Collection[str], mechanism: Mechanism | None) -> list[str]:
    names = [] if inboard is None else [inboard] if isinstance(inboard, str) else inboard
    if not isinstance(names, Iterable):
        raise InputError(f"inboard names cases, such as ['braking'], but is {inboard!r:.60}")
    shafts = [str(name) for name in names]
    if unknown := [name for name in shafts if name not in cases]:
        raise InputError(f"inboard: {unknown_name('case', unknown[0], cases)}")
    if shafts and mechanism and any(role.solid for role in roles_of(mechanism).values()):
        raise InputError("a solid axle's casing takes the wheels' torque wherever the brakes are: leave out inboard")
    return shafts


def _roll_travel(swept: Swept, sprung: Mechanism, case: LoadCase) -> dict[str, float]:
    """What a case adds to each wheel's bump as it rolls the car on its springs. It is empty if that is not known."""
    lifts, inputs = [str(wheel.bump) for wheel in sprung.wheels.values()], swept.result.inputs
    if len(lifts) != 2 or not inputs.keys() >= set(lifts) or (inputs[lifts[0]] != inputs[lifts[1]]).any():
        return {}
    with warnings.catch_warnings(action="ignore", category=LoadWarning):
        rest = equilibrium(sprung, release=lifts, **at_contact(Swept(swept.mechanism, None), case), on_failure="mask")
    half = float(rest.measure(lifts[0])[0] - rest.measure(lifts[1])[0]) / 2
    return {lifts[0]: half, lifts[1]: -half} if rest.solved[0] else {}


def _remarks(mechanism: Mechanism, usual: Collection[str], rolls: Mapping[str, dict[str, float]]) -> Iterator[str]:
    if usual and "traction" not in usual and mechanism.vehicle.drive_bias is None:
        yield "There is no traction case, since this axle is not known to drive. Give --drive-bias (drive_bias=)."
    for name, travel in rolls.items():
        if travel:
            size = f"{max(travel.values()):.3g} {mechanism.units.length}"
            yield f"In {name} the car rolls on its springs, so the outer wheel rises {size} and the inner falls as far."
    if len(mechanism.wheels) > 1 and not all(rolls.values()):
        yield (
            "The cornering cases add no roll to the poses that were given. They do so where there are springs that can "
            "carry them, and both wheels are given one bump."
        )


def link_loads(
    suspension: Suspension | Mechanism,
    *,
    wheel_load: float | None = None,
    grip: float = 1.0,
    cases: Mapping[str, Any] | None = None,
    inboard: Collection[str] | str = (),
    springs: Springs | None = None,
    held_by: str = "spring",
    slack: bool = False,
    grid: bool = False,
    formulation: str = "auto",
    on_failure: str = "raise",
    car: Car | None = None,
    **inputs: Any,
) -> LinkLoads:
    """The loads of every case at every pose of the inputs, which are those of `sweep`.

    A tyre's static `wheel_load` and its `grip` give the usual cases. `cases` adds or replaces some: a force at the
    contact centre (along the wheel's heading, to its left, up) or a WheelLoad, or one for each wheel by name. In the
    cases named `inboard`, a shaft takes the wheel's torque. The rack holds the steer, and the spring or the damper
    (`held_by`) takes whatever holds the wheel at each pose. With `slack`, an axle's redundant link carries nothing.

    A vehicle takes a `car` in place of inputs, springs and wheel load. Its cases are Accelerations, each at its own
    pose, and the dampers take what the springs do not.
    """
    if car is not None:
        if inputs or springs or wheel_load:
            raise InputError("with car=, the car's masses and springs set the poses and loads, so give no others")
        sprung_car = SprungCar(suspension, car, formulation)
        given = acceleration_cases(sprung_car, positive("grip", grip), cases)
        return car_loads(sprung_car, given, _inboard_cases(inboard, given, None), grip, slack)
    swept = _swept(suspension, inputs, grid, formulation, on_failure)
    mechanism, poses = swept.mechanism, swept.result
    if not len(poses):
        raise InputError("the inputs have no rows, so there is no pose to load")
    given = _named_cases(mechanism, wheel_load, grip, cases)
    usual = [name for name in given if name not in (cases or {})]
    shafts = {*_inboard_cases(inboard, given, mechanism), *{"traction"}.intersection(usual)}
    check_load_memory(mechanism, len(poses), 2 * len(given))  # the tables of all cases take as much again
    sprung = mechanism if springs is None else checked_springs(springs).fitted(suspension, mechanism)
    holders = holding_measures(sprung, held_by) + ([] if slack else [*sprung.vehicle.released.values()])

    forces = {name: case_of(name, case, mechanism.wheels, len(poses)) for name, case in given.items()}
    has_springs = any(not isinstance(own, Bushing | ElasticRod) for own in sprung.forces.values())
    rolls = {
        name: _roll_travel(swept, sprung, forces[name]) if has_springs else {} for name in usual if "corner" in name
    }
    found = {}
    for name, case in forces.items():
        moved = {driver: values + rolls.get(name, {}).get(driver, 0.0) for driver, values in poses.inputs.items()}
        # A pose that only the roll puts out of reach was not asked for, so it is left blank with a note.
        posed, failing = (
            (Swept(mechanism, moved, formulation, "mask"), "mask") if rolls.get(name) else (swept, on_failure)
        )
        loads = at_contact(posed, case, name in shafts)
        found[name] = reactions(sprung, moved, held_by=holders, formulation=formulation, on_failure=failing, **loads)
    return LinkLoads(found, forces, slack, [*_remarks(mechanism, usual, rolls)])
