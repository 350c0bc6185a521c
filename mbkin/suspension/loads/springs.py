"""A suspension's springs, bump stops and bars, as force elements of its mechanism."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from mbkin.errors import InputError, listing
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Positive, one_of
from mbkin.model.measures import DistanceMeasure, JointMeasure
from mbkin.model.parts import METRES, NEWTONS, Units
from mbkin.schema import Frozen, Number, Pair, fault
from mbkin.statics.reactions import reactions
from mbkin.suspension.loads.cases import LoadCase, at_contact, holding_measures, support_measure, upward
from mbkin.suspension.suspensions import Suspension, Vehicle

_POISSON = 0.3


class Bar(Frozen):
    """A round bar or tube in torsion, over its twisted `length`. The `shear_modulus` is in GPa, by default steel's.

    With an `arm_length`, both its ends are bent into arms of the same section, which give too.
    """

    diameter: Positive
    length: Positive
    bore: Number = 0.0
    arm_length: Positive | None = None
    shear_modulus: Positive = 79.3

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if not 0 <= self.bore < self.diameter:
            raise fault(("bore",), f"it must be from 0 to less than the diameter, {self.diameter:g}")
        return self

    def rate(self, units: Units) -> float:
        """The torque for a degree of twist."""
        modulus = 1e9 * self.shear_modulus * METRES[units.length] ** 2 / NEWTONS[units.force]
        rigidity = modulus * math.pi * (self.diameter**4 - self.bore**4) / 32
        # Each arm is a cantilever, and EI = (1 + ν) GJ.
        return math.radians(rigidity / (self.length + 2 * (self.arm_length or 0.0) / (3 * (1 + _POISSON))))


BarRate = Annotated[
    Annotated[Positive, Tag("<rate>")] | Annotated[Bar, Tag("<bar>")],
    Discriminator(lambda value: "<bar>" if isinstance(value, Bar | Mapping) else "<rate>"),
]


class Springs(Frozen):
    """The same spring on each wheel, along its spring or else its damper, in the suspension's units.

    It has a `rate`, or a `table` of [compression, force]. It is set by its `free_length`, by its `preload` as drawn, or
    by the `wheel_load` that it carries as drawn. A bump stop on the damper touches after `stop_gap` of the damper's
    travel. `arb_rate` and `torsion_rate` are an anti-roll bar's and a torsion-bar spring's torque for a degree, or
    their Bar. A third spring is free as drawn, or touches after `third_gap`.
    """

    rate: Positive | None = None
    table: tuple[Pair[Number], ...] | None = None
    free_length: Number | None = None
    preload: Number | None = None
    wheel_load: Positive | None = None
    stop_gap: Number | None = None
    stop_rate: Positive | None = None
    arb_rate: BarRate | None = None
    torsion_rate: BarRate | None = None
    third_rate: Positive | None = None
    third_gap: Number | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "rate", "table", needed=self.torsion_rate is None)
        one_of(self, "free_length", "preload", "wheel_load", needed=False)
        if (self.stop_gap is None) != (self.stop_rate is None):
            raise fault((), "a bump stop needs both 'stop_gap' and 'stop_rate'")
        if self.third_gap is not None and self.third_rate is None:
            raise fault((), "'third_gap' needs 'third_rate'")
        return self

    @property
    def is_set(self) -> bool:
        return (self.free_length, self.preload, self.wheel_load) != (None, None, None)

    def fitted(self, suspension: Suspension | Mechanism, mechanism: Mechanism | None = None) -> Mechanism:
        """A corner's or axle's mechanism, or another of its mechanisms such as `on_road`, with these elements added."""
        if isinstance(suspension, Vehicle):
            raise InputError("each axle has its own springs, so give a vehicle's as a Car, or take one axle at a time")
        if not self.is_set:
            raise InputError("the springs need one of 'free_length' or 'preload' or 'wheel_load' to set them")
        rig = suspension.swept().mechanism if isinstance(suspension, Suspension) else suspension
        return with_elements(mechanism or rig, spring_elements(self, rig, [*rig.wheels]))


def with_elements(mechanism: Mechanism, elements: Mapping[str, Any]) -> Mechanism:
    if taken := elements.keys() & mechanism.forces.keys():
        raise InputError(f"the model has {listing(sorted(taken))} under 'forces' already, so leave out the springs")
    return mechanism.model_copy(update={"forces": {**mechanism.forces, **elements}})


def spring_elements(
    springs: Springs, rig: Mechanism, wheels: list[str], static: LoadCase | None = None
) -> dict[str, Any]:
    """The force elements of some wheels of a rig. Springs with no preload given carry the `static` case as drawn."""
    elements: dict[str, Any] = {}
    if springs.wheel_load or (springs.preload and springs.torsion_rate):
        static = dict.fromkeys(rig.wheels, upward(springs.wheel_load or 1.0))
    efforts = _static_efforts(rig, static) if static and springs.free_length is None else {}
    for name in wheels:
        elements |= {
            key + suffix(rig, name): own for key, own in _of_wheel(springs, rig, name, efforts.get(name)).items()
        }
    position = rig.wheels[wheels[0]].position
    end = f"_{position}" * (len(wheels) < len(rig.wheels))
    across = {
        "anti_roll_bar": _anti_roll_bar(springs, rig, wheels),
        "third_spring": _third_spring(springs, rig, position),
    }
    return elements | {key + end: own for key, own in across.items() if own}


def _of_wheel(springs: Springs, rig: Mechanism, name: str, effort: float | None) -> dict[str, Any]:
    """`effort` is what the wheel's support must exert as drawn."""
    wheel, elements = rig.wheels[name], {}
    is_on_bar = wheel.torsion_bar is not None and support_measure(wheel) == wheel.torsion_bar
    if (springs.torsion_rate is None and is_on_bar) or (springs.torsion_rate and not wheel.torsion_bar):
        raise InputError("a torsion-bar spring needs both its place, torsion_bar_on, and its rate, torsion_rate")
    if is_on_bar and springs.free_length is not None:
        raise InputError("a torsion bar has no free length. Give its torque as drawn as 'preload', or 'wheel_load'.")
    preload = effort if springs.preload is None else springs.preload
    if springs.torsion_rate:
        torque = -math.copysign(preload or 0.0, effort or 0.0) * is_on_bar  # each side's is wound its own way
        elements["torsion_bar"] = _torsion(springs.torsion_rate, rig, measure=wheel.torsion_bar, preload=torque)
    if springs.rate or springs.table:
        line = line_of(rig, name, "damper" if is_on_bar else "spring")
        # A spring on the damper acts between the damper's ends, which are further apart than its seats.
        free_length = None if springs.free_length is None else springs.free_length + (line.zero or 0.0)
        law = {"stiffness": springs.rate, "table": springs.table, "free_length": free_length}
        elements["spring"] = {"type": "spring", "points": line.points, "preload": None if is_on_bar else preload} | law
    if springs.stop_rate:
        stop = {"points": line_of(rig, name, "damper").points, "stiffness": springs.stop_rate, "gap": springs.stop_gap}
        elements["bump_stop"] = {"type": "bump_stop"} | stop
    return elements


def bar_rate(rate: float | Bar, units: Units) -> float:
    return rate.rate(units) if isinstance(rate, Bar) else rate


def _torsion(rate: float | Bar, rig: Mechanism, **keys: Any) -> dict[str, Any]:
    return {
        "type": "torsion_spring",
        "stiffness": bar_rate(rate, rig.units) * np.degrees(1 / rig.units.per_radian),
        **keys,
    }


def _anti_roll_bar(springs: Springs, rig: Mechanism, wheels: list[str]) -> dict[str, Any]:
    if springs.arb_rate is None:
        return {}
    if len(wheels) != 2:
        raise InputError("an anti-roll bar joins two wheels, so its rate needs an axle (--axle, or suspension.axle)")
    if twist := rig.vehicle.t_bars.get(rig.wheels[wheels[0]].position):
        return _torsion(springs.arb_rate, rig, measure=twist)
    arms = [rig.measures.get(rig.wheels[name].anti_roll_bar or "") for name in wheels]
    if len(joints := [arm.joint for arm in arms if isinstance(arm, JointMeasure)]) != 2:
        raise InputError("there is no anti-roll bar. Add its points: arb_pivot, arb_arm_end and arb_link_outer.")
    return _torsion(springs.arb_rate, rig, joint=joints[0], against=joints[1])


def _third_spring(springs: Springs, rig: Mechanism, position: str) -> dict[str, Any]:
    if springs.third_rate is None:
        return {}
    if not isinstance(line := rig.measures.get(rig.vehicle.third_springs.get(position, "")), DistanceMeasure):
        raise InputError("there is no third spring. It needs an axle, and the point third_spring_outer.")
    kind = {"type": "spring"} if springs.third_gap is None else {"type": "bump_stop", "gap": springs.third_gap}
    return {"points": line.points, "stiffness": springs.third_rate, **kind}


def suffix(mechanism: Mechanism, wheel: str) -> str:
    """The suffix of the name of a wheel's own element or column."""
    return f"_{wheel}" if len(mechanism.wheels) > 1 else ""


def line_of(rig: Mechanism, wheel: str, prefer: str) -> DistanceMeasure:
    measure = rig.measures.get(support_measure(rig.wheels[wheel], prefer) or "")
    if not isinstance(measure, DistanceMeasure):
        raise _no_seats()
    return measure


def _no_seats() -> InputError:
    return InputError(
        "there is nowhere to put a spring. "
        "Add the points damper_inner and damper_outer, or spring_inner and spring_outer."
    )


def _static_efforts(rig: Mechanism, case: LoadCase) -> dict[str, float]:
    """The force or torque in each spring that holds a case, as drawn."""
    if not all(map(support_measure, rig.wheels.values())):
        raise _no_seats()
    held = reactions(rig, held_by=holding_measures(rig), **at_contact(Swept(rig, None), case))
    forces = {name: float(held.effort(str(support_measure(wheel)))[0]) for name, wheel in rig.wheels.items()}
    if not np.isfinite([*forces.values()]).all():
        raise InputError("the wheel load does not settle each spring's force. Give their preload or free length.")
    return forces


def checked_springs(springs: object) -> Springs:
    if not isinstance(springs, Springs):
        raise InputError(f"expected Springs, such as Springs(rate=50, wheel_load=800), not a {type(springs).__name__}")
    return springs
