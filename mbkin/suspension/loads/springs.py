"""A suspension's springs, bump stops and anti-roll bar, as force elements of its mechanism."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from mbkin.errors import InputError, listing
from mbkin.kinematics.derived_outputs import Swept
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Positive, one_of
from mbkin.model.measures import DistanceMeasure, JointMeasure
from mbkin.schema import Frozen, Number, Pair, fault
from mbkin.statics.reactions import reactions
from mbkin.suspension.loads.cases import at_contact, holding_measures, support_measure
from mbkin.suspension.suspensions import Suspension, Vehicle


class Springs(Frozen):
    """The same spring on each wheel, along its spring or else its damper. Loads are in N, and lengths the model's.

    It has a `rate`, or a `table` of [compression, force]. It is set by its `free_length`, by its `preload` as drawn, or
    by the `wheel_load` that it carries as drawn. A bump stop on the damper touches after `stop_gap` of the damper's
    travel. `arb_rate` is an axle's anti-roll bar's torque for a degree of twist.
    """

    rate: Positive | None = None
    table: tuple[Pair[Number], ...] | None = None
    free_length: Number | None = None
    preload: Number | None = None
    wheel_load: Positive | None = None
    stop_gap: Number | None = None
    stop_rate: Positive | None = None
    arb_rate: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "rate", "table")
        one_of(self, "free_length", "preload", "wheel_load")
        if (self.stop_gap is None) != (self.stop_rate is None):
            raise fault((), "a bump stop needs both 'stop_gap' and 'stop_rate'")
        return self

    def fitted(self, suspension: Suspension | Mechanism, mechanism: Mechanism | None = None) -> Mechanism:
        """A corner's or axle's mechanism, or another of its mechanisms such as `on_road`, with these elements added."""
        if isinstance(suspension, Vehicle):
            raise InputError("each axle has its own springs and loads, so take a vehicle's axles one at a time")
        rig = suspension.swept().mechanism if isinstance(suspension, Suspension) else suspension
        elements = self._springs(rig) | self._bar(rig)
        target = mechanism or rig
        if taken := elements.keys() & target.forces.keys():
            raise InputError(f"the model has {listing(sorted(taken))} under 'forces' already, so leave out the springs")
        return target.model_copy(update={"forces": {**target.forces, **elements}})

    def _springs(self, rig: Mechanism) -> dict[str, Any]:
        elements: dict[str, Any] = {}
        seats = {name: _line(rig, name, "spring") for name in rig.wheels}
        preloads = (
            _static_preloads(rig, self.wheel_load) if self.wheel_load else dict.fromkeys(rig.wheels, self.preload)
        )
        for name, points in seats.items():
            # A spring on the damper acts between the damper's ends, which are further apart than its seats.
            extra = rig.measures[str(support_measure(rig.wheels[name], "spring"))].zero or 0.0
            free_length = None if self.free_length is None else self.free_length + extra
            law = {"stiffness": self.rate, "table": self.table, "free_length": free_length}
            spring = {"type": "spring", "points": points, "preload": preloads[name]}
            elements["spring" + suffix(rig, name)] = spring | law
            if self.stop_rate:
                stop = {"points": _line(rig, name, "damper"), "stiffness": self.stop_rate, "gap": self.stop_gap}
                elements["bump_stop" + suffix(rig, name)] = {"type": "bump_stop"} | stop
        return elements

    def _bar(self, rig: Mechanism) -> dict[str, Any]:
        if self.arb_rate is None:
            return {}
        arms = [rig.measures.get(wheel.anti_roll_bar or "") for wheel in rig.wheels.values()]
        joints = [arm.joint for arm in arms if isinstance(arm, JointMeasure)]
        if len(arms) != 2:
            raise InputError(
                "an anti-roll bar joins two wheels, so its rate needs an axle (--axle, or suspension.axle)"
            )
        if len(joints) != 2:
            raise InputError("there is no anti-roll bar. Add its points: arb_pivot, arb_arm_end and arb_link_outer.")
        rate = self.arb_rate * np.degrees(1 / rig.units.per_radian)
        bar = {"type": "torsion_spring", "joint": joints[0], "against": joints[1], "stiffness": rate}
        return {"anti_roll_bar": bar}


def suffix(mechanism: Mechanism, wheel: str) -> str:
    """The suffix of the name of a wheel's own element or column."""
    return f"_{wheel}" if len(mechanism.wheels) > 1 else ""


def _line(rig: Mechanism, wheel: str, prefer: str) -> tuple[str, str]:
    measure = rig.measures.get(support_measure(rig.wheels[wheel], prefer) or "")
    if not isinstance(measure, DistanceMeasure):
        raise InputError(
            "there is nowhere to put a spring. Add the points damper_inner and damper_outer, or spring_inner and "
            "spring_outer."
        )
    return measure.points


def _static_preloads(rig: Mechanism, wheel_load: float) -> dict[str, float]:
    """The force in each spring that holds this load on every tyre, as drawn."""
    case = dict.fromkeys(rig.wheels, np.array([[0.0, 0.0, wheel_load]]))
    held = reactions(rig, held_by=holding_measures(rig), **at_contact(Swept(rig, None), case))
    forces = {name: float(held.effort(str(support_measure(wheel)))[0]) for name, wheel in rig.wheels.items()}
    if not np.isfinite([*forces.values()]).all():
        raise InputError("the wheel load does not settle each spring's force. Give their preload or free length.")
    return forces


def checked_springs(springs: object) -> Springs:
    if not isinstance(springs, Springs):
        raise InputError(f"expected Springs, such as Springs(rate=50, wheel_load=800), not a {type(springs).__name__}")
    return springs
