"""A virtual kinematics and compliance (K&C) rig: the standard tests, with the chassis clamped."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array, stacked
from mbkin.io.tables import DataFrame, dataframe, labelled, with_units
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import one_number
from mbkin.kinematics.magnified import magnified
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.metrics import compliance
from mbkin.metrics.chassis import Chassis
from mbkin.metrics.compliance import LOAD_MODES, TESTS
from mbkin.metrics.metric_table import metrics_of, motion_of, table_of, wheel_compliance
from mbkin.metrics.wheel_roles import roles_of
from mbkin.model.parts import METRES, NEWTONS
from mbkin.model.wheels import to_iso
from mbkin.notebook import Shown
from mbkin.statics.equilibrium import Equilibrium, equilibrium
from mbkin.statics.reactions import checked_name
from mbkin.suspension.loads.cases import positive
from mbkin.suspension.loads.springs import Springs, checked_springs, suffix
from mbkin.suspension.suspensions import Suspension, Vehicle

_STEPS = np.linspace(-1.0, 1.0, 21)
_HEIGHTS = {
    "held": "The wheel centres' heights are held, as on a physical rig.",
    "free": "The wheels are free on their springs, as in the compliance matrix of Adams/Car and MotionView.",
}


def loaded(
    static: Swept, test: str, mode: str, sizes: Array, trail: float = 0.0, lifts: Any = None, formulation: str = "auto"
) -> Equilibrium:
    """The pose under some multiples of a test's standard load. With `lifts` on the wheels, their heights are free."""
    mechanism, roles = static.mechanism, roles_of(static.mechanism)
    turn, forces, moments = to_iso(mechanism.vehicle.axes), {}, dict[str, Any]()
    for index, (name, role) in enumerate(roles.items()):
        load = np.outer(
            sizes * (LOAD_MODES[mode] if index else 1.0),
            compliance.standard_load(motion_of(static, name), test, trail)[0],
        )
        forces[role.wheel.center] = (load[:, :3] + (0, 0, lifts[name] if lifts else 0.0)) @ turn
        moments[role.wheel.body] = moments.get(role.wheel.body, 0.0) + np.linalg.det(turn) * load[:, 3:] @ turn
    inputs = {name: own[0] for name, own in static.result.inputs.items()}
    release = [str(role.bump) for role in roles.values() if lifts]
    return equilibrium(
        mechanism, inputs, release=release, forces=forces, moments=moments, formulation=formulation, on_failure="mask"
    )


class KCRig(Shown):
    """The `gradients` at the static pose, and the `curves` of each test. `notes` say how the wheels were held."""

    def __init__(
        self, mechanism: Mechanism, heights: str, trail: float, reach: dict[str, float], formulation: str
    ) -> None:
        self.mechanism, self.trail, self._reach, self._formulation = mechanism, trail, reach, formulation
        self._roles, self._bumps = roles_of(mechanism), tuple(str(role.bump) for role in roles_of(mechanism).values())
        self.static = equilibrium(mechanism, release=[], formulation=formulation)
        self._swept, self._is_free = Swept.of(self.static.result), heights == "free"
        self._compliance = wheel_compliance(Chassis(self._swept), self._bumps * self._is_free)
        self.tests: dict[str, Equilibrium] = dict(self._tests())
        self.notes = [_HEIGHTS[heights], *self._remarks()]

    def _modes(self, test: str) -> tuple[str, ...]:
        return TESTS[test].modes if len(self._roles) > 1 else ("one wheel",)

    def _load_tests(self) -> list[tuple[str, str]]:
        return [(test, mode) for test in TESTS for mode in self._modes(test)]

    def _tests(self) -> Iterator[tuple[str, Equilibrium]]:
        travel, racks = self._reach["travel"] * _STEPS, [role.rack for role in self._roles.values() if role.rack]
        motions = {"bounce": dict.fromkeys(self._bumps, travel)}
        if len(self._bumps) > 1:
            motions["roll"] = {str(role.bump): -role.side * travel for role in self._roles.values()}
        if racks:
            motions["steer"] = {racks[0]: self._reach["rack"] * _STEPS}
        for name, inputs in motions.items():
            yield (
                name,
                equilibrium(self.mechanism, inputs, release=[], formulation=self._formulation, on_failure="mask"),
            )
        lifts = {
            name: self.static.effort(bump)[0]
            for name, bump in zip(self._roles, self._bumps, strict=True)
            if self._is_free
        }
        for test, mode in self._load_tests():
            yield (
                f"{test} {mode}",
                loaded(self._swept, test, mode, self._sizes(test), self._trail(test), lifts, self._formulation),
            )

    def _trail(self, test: str) -> float:
        return self.trail * (test == "lateral_force")

    def _sizes(self, test: str) -> Array:
        """In kN, or in hundreds of N·m."""
        return _STEPS * self._reach["torque" if TESTS[test].at == "moment" else "force"]

    def _remarks(self) -> Iterator[str]:
        efforts = (self.static.effort(bump)[0] for bump in self._bumps)
        if loads := [f"{effort:.5g}" for effort in efforts if abs(effort) > 1e-9]:
            yield f"At rest the wheels carry {' and '.join(loads)} {self.mechanism.units.force}."
        else:
            yield "No springs carry the wheels, so there is no static load on the bushings."
        if self.trail:
            yield f"The lateral force acts {self.trail:g} {self.mechanism.units.length} behind the contact patch."
        yield from (f"{name}: {own.notes[0]}" for name, own in self.tests.items() if not own.solved.all())

    def _gradient_arguments(self, name: str, wheel: str | None, mode: str | None) -> tuple[str, str, str, str, float]:
        test, _, output = checked_name(
            "gradient", name, [f"{t}_{o}" for t, own in TESTS.items() for o in own.outputs]
        ).rpartition("_")
        wheel = checked_name("wheel", next(iter(self._roles)) if wheel is None else wheel, self._roles)
        return wheel, test, output, checked_name("mode", mode or self._modes(test)[0], LOAD_MODES), self._trail(test)

    def gradient(self, name: str, wheel: str | None = None, mode: str | None = None) -> float:
        """Such as `lateral_force_steer`. By default it is the left wheel's, under `parallel` loads."""
        return float(self._compliance.gradient(*self._gradient_arguments(name, wheel, mode))[0])

    __getitem__ = gradient

    def shares(self, name: str, wheel: str | None = None, mode: str | None = None) -> DataFrame:
        """Each bushing's, link's and spring's part of a gradient, the greatest first. They add up to it."""
        wheel, test, output, mode, trail = self._gradient_arguments(name, wheel, mode)
        parts = {part: float(own[0]) for part, own in self._compliance.shares(wheel, test, output, mode, trail).items()}
        parts["(preload)"] = (total := self.gradient(name, wheel, mode)) - sum(parts.values())
        rows = [(part, own, 100 * own / total if total else np.nan) for part, own in parts.items()]
        return dataframe(
            sorted(rows, key=lambda row: -abs(row[1])),
            columns=["part", f"{name} [{self._unit(test, output)}]", "share [%]"],
        )

    def _unit(self, test: str, output: str) -> str:
        return compliance.unit_of(test, output).replace("L", self.mechanism.units.length)

    def _vertical(self, name: str, test: str, mode: str) -> dict[tuple[str, str], float]:
        """The jacking force and roll centre height, or the anti angle, from the tyre's load at a held height."""
        units, wheel = self.mechanism.units, motion_of(self._swept, name)
        bumps = [*map(self.mechanism.drivers.index, self._bumps)]
        slope = (
            float(self._compliance.jacking(name, test, mode, self._trail(test), bumps)[0]) * NEWTONS[units.force] / 1e3
        )
        if test == "lateral_force":
            return {
                ("jacking_force", "N/kN"): 1e3 * slope,
                ("force_roll_center_height", units.length): -slope * float(wheel.contact[1][0]),
            }
        kind = (
            ("dive" if wheel.ahead > 0 else "lift") if test == "braking" else ("lift" if wheel.ahead > 0 else "squat")
        )
        return {
            (f"force_anti_{kind}_angle", "deg"): np.degrees(
                np.arctan(slope * wheel.ahead * (1 if test == "braking" else -1))
            )
        }

    def _rates(self) -> Iterator[tuple[Any, ...]]:
        """The wheel and roll rates at the wheel centres, and the bushings' share of their elastic part."""
        units, channels = self.mechanism.units, self._compliance.problem.channels
        ((_, at),) = self._compliance.equilibria.linearised()
        motions = at.driven_motions()[[*map(self.mechanism.drivers.index, self._bumps)]]
        length = self._compliance.length
        offsets = np.array([motion_of(self._swept, name).center[1][0] for name in self._roles])
        patterns = {("bounce", "wheel_rate", f"{units.force}/{units.length}"): (1.0 + 0.0 * offsets, 1 / len(offsets))}
        if len(offsets) > 1:
            patterns["roll", "roll_rate", f"{units.torque}/deg"] = offsets, np.pi / 180
        for (test, name, unit), (rises, factor) in patterns.items():
            motion = rises @ motions
            parts = at.slopes * (motion @ at.ratios) ** 2
            yield test, name, unit, *[factor * motion @ at.stiffness @ motion / length] * len(offsets)
            share = 100 * parts[len(channels.elements) :].sum() / parts.sum() if parts.sum() > 1e-12 else np.nan
            yield test, f"{name}_of_bushings", "%", *[share] * len(offsets)

    @cached_property
    def gradients(self) -> DataFrame:
        """A row for each figure of each test, and a column for each wheel."""
        rows, metrics = [*self._rates()], metrics_of(self.mechanism)
        for name in ("bump_steer", "camber_gain"):
            own = [metrics[name + suffix(self.mechanism, wheel)] for wheel in self._roles]
            rows.insert(0, ("bounce", name, own[0].unit, *(float(metric.function(self._swept)[0]) for metric in own)))
        for test, mode in self._load_tests():
            for output in TESTS[test].outputs:
                values = (self.gradient(f"{test}_{output}", wheel, mode) for wheel in self._roles)
                rows.append((f"{test} {mode}", f"{test}_{output}", self._unit(test, output), *values))
            # A solid axle passes a force from one wheel to the other, so only the two together have a line of action.
            has_line = TESTS[test].at != "moment" and (
                mode == "parallel" or not any(own.solid for own in self._roles.values())
            )
            vertical = [self._vertical(wheel, test, mode) for wheel in self._roles if has_line]
            rows += [(f"{test} {mode}", *key, *(own[key] for own in vertical)) for key in (vertical or [{}])[0]]
        return dataframe(rows, columns=["test", "gradient", "unit", *self._roles])

    def _changes(self, title: str) -> DataFrame:
        """A load test's changes from the static pose. Loads keep their directions and offsets from the hubs."""
        test, rest, units = title.partition(" ")[0], self.tests[title], self.mechanism.units
        swept, is_moment = Swept.of(rest.result), TESTS[test].at == "moment"
        columns = [("torque", "N m", 100 * self._sizes(test)) if is_moment else ("force", "kN", self._sizes(test))]
        for (name, role), bump in zip(self._roles.items(), self._bumps, strict=True):
            now, before = motion_of(swept, name), motion_of(self._swept, name)
            iso = to_iso(self.mechanism.vehicle.axes)
            turn = iso @ swept.rotation(role.wheel.body) @ self._swept.rotation(role.wheel.body).mT @ iso.T
            found = {
                "steer": now.steer - before.steer,
                "camber": now.camber(now.spin) - before.camber(before.spin),
                "caster": np.degrees(np.arcsin((turn[:, 2, 0] - turn[:, 0, 2]) / 2)),
                "deflection": (stacked(now.center) - stacked(before.center)) @ TESTS[test].direction,
            }
            end = suffix(self.mechanism, name)
            columns += [
                (key + end, units.length if key == "deflection" else "deg", found[key]) for key in TESTS[test].outputs
            ]
            columns.append((f"vertical_force{end}", units.force, rest.effort(bump)))
        return labelled(columns)

    def _metrics(self, title: str) -> DataFrame:
        rest = self.tests[title]
        table = with_units(table_of(Swept.of(rest.result)))
        for name, bump in zip(self._roles, self._bumps, strict=True):
            table[f"vertical_force{suffix(self.mechanism, name)} [{self.mechanism.units.force}]"] = rest.effort(bump)
        return table

    @cached_property
    def curves(self) -> dict[str, DataFrame]:
        """Each test's table: all the metrics in bounce, roll and steer, and in the others the changes under load."""
        return {title: self._changes(title) if " " in title else self._metrics(title) for title in self.tests}

    def tables(self) -> dict[str, DataFrame]:
        return {"gradients": self.gradients, **self.curves}

    def deflected(self, test: str | None = None, magnification: float = 10.0) -> Result:
        """A load test's poses, by default the first's, with the deflections magnified. It is for `report.view`."""
        loads = [title for title in self.tests if " " in title]
        rest = self.tests[checked_name("load test", test or loads[0], loads)]
        return magnified(rest.result, self.static.result, positive("magnification", magnification))

    def __repr__(self) -> str:
        return "\n".join([self.gradients.to_string(index=False, float_format="{:.4g}".format), *self.notes])


def _sprung(mechanism: Mechanism, springs: Springs, formulation: str) -> Mechanism:
    """The bushings give, and so relax the springs. A `wheel_load` is what the wheels are to carry after that."""
    sprung, wanted = springs.fitted(mechanism), springs.wheel_load
    if wanted is None:
        return sprung

    def carried(model: Mechanism) -> float:
        rest = equilibrium(model, release=[], formulation=formulation)
        return float(np.mean([rest.effort(str(role.bump)) for role in roles_of(model).values()]))

    def set_for(load: float) -> Mechanism:
        return springs.model_copy(update={"wheel_load": load}).fitted(mechanism)

    first = carried(sprung)
    second = carried(set_for(more := 1.05 * wanted))
    return set_for(wanted + (more - wanted) * (wanted - first) / (second - first))  # it is very nearly linear


def kc_rig(
    suspension: Suspension | Mechanism,
    springs: Springs | None = None,
    *,
    heights: str = "held",
    trail: float = 0.0,
    travel: float | None = None,
    rack: float | None = None,
    force: float | None = None,
    torque: float | None = None,
    formulation: str = "auto",
) -> KCRig:
    """Run the standard tests on a compliant corner or axle, or on any compliant model that declares its wheels.

    The wheels' `heights` are `held`, or `free` on their springs. The curves go each way to the `travel`, `rack`,
    `force` and `torque`, in the suspension's units. By default these are a tenth and a twentieth of the half-track,
    2 kN and 100 N·m.
    """
    mechanism = suspension.swept().mechanism if isinstance(suspension, Suspension) else suspension
    if not isinstance(mechanism, Mechanism) or isinstance(suspension, Vehicle) or mechanism.vehicle.chassis:
        raise InputError("the rig takes a corner or an axle, with its chassis fixed")
    if not mechanism.is_compliant:
        raise InputError("this suspension is rigid. Give its bushings with --compliance FILE, or .compliant(...).")
    roles, units = roles_of(mechanism), mechanism.units
    if (
        len({role.bump for role in roles.values()} - {None}) != len(roles)
        or not 0 < len(roles) < 3
        or not all(role.wheel.radius for role in roles.values())
    ):
        raise InputError("the rig needs one or two wheels, each with a driver that lifts it and its tyre_radius")
    checked_name("heights", heights, _HEIGHTS)
    mechanism = mechanism if springs is None else _sprung(mechanism, checked_springs(springs), formulation)
    first = next(iter(roles.values()))
    half_track = abs(to_iso(mechanism.vehicle.axes)[1] @ linkage_of(mechanism).drawing.in_model(first.wheel.center))
    is_rotary_rack = first.rack and first.solid
    per_kilonewton = NEWTONS[units.force] / 1e3
    reach = {
        "travel": float(f"{half_track / 10:.1g}") if travel is None else positive("travel", travel),
        "rack": (15.0 if is_rotary_rack else float(f"{half_track / 20:.1g}"))
        if rack is None
        else positive("rack", rack),
        "force": 2.0 if force is None else positive("force", force) * per_kilonewton,
        "torque": 1.0 if torque is None else positive("torque", torque) * per_kilonewton * 10 * METRES[units.length],
    }
    return KCRig(mechanism, heights, one_number("trail", trail), reach, formulation)
