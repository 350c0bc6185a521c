"""A corner or an axle on a shaker: its chassis free to heave and roll, and a road that moves under each tyre."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.dynamics.modes import Modes, modes
from mbkin.dynamics.simulate import Simulation, simulate
from mbkin.errors import InputError
from mbkin.geometry.vectors import Array, stacked
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import one_number
from mbkin.mechanism import Mechanism, to_data
from mbkin.metrics.metric_table import metrics_of, motion_of
from mbkin.model.motions import Tabulated
from mbkin.model.parts import GRAVITY, NEWTONS, POUND
from mbkin.statics.equilibrium import equilibrium
from mbkin.suspension.layouts.builder import CHASSIS
from mbkin.suspension.layouts.road import ROAD
from mbkin.suspension.loads.cases import CENTER, positive, upward
from mbkin.suspension.loads.springs import Springs, checked_springs, line_of, spring_elements, suffix
from mbkin.suspension.suspensions import Axle, Corner


def kerb(height: float, duration: float, start: float = 0.0, until: float = 1e3) -> Tabulated:
    """A road that rises and falls once as (1 − cos) / 2. Its `duration` in seconds is the kerb's length ÷ the speed."""
    height, step, start = one_number("height", height), positive("duration", duration) / 100, one_number("start", start)
    # A spline rings where the curvature jumps. That dies away within some knots, which then need be no closer.
    times = start + step * np.arange(-30, 131)
    rises = height * np.sin(np.pi * np.clip((times - start) / duration, 0.0, 1.0)) ** 2
    ends = times[0] - until, times[-1] + until
    return Tabulated(times=(ends[0], *times.tolist(), ends[1]), values=(0.0, *np.round(rises, 15).tolist(), 0.0))


class Shaker:
    """Its `mechanism` has the drivers `road` (or `road_left` and `road_right`), `heave`, `roll` and `wheel_height`."""

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism, self.roads = mechanism, [name for name in mechanism.drivers if name.startswith(ROAD)]
        self._held = [name for name in mechanism.drivers if name.startswith((ROAD, "rack"))]
        self._free = [name for name in mechanism.drivers if name not in self._held]

    def modes(self, formulation: str = "auto") -> Modes:
        """Body bounce and roll, and wheel hop."""
        return modes(self.mechanism, release=self._free, formulation=formulation)

    def run(self, time: Any, road: Any, **options: Any) -> Simulation:
        """From rest. The `road` is a law of time for every tyre, or one for each by name. See `simulate`."""
        roads = dict(road) if isinstance(road, Mapping) else dict.fromkeys(self.roads, road)
        rest = equilibrium(self.mechanism, release=self._free, formulation=options.get("formulation", "auto"))
        inputs = dict.fromkeys(self._held, 0.0) | {
            n if n in self._held else f"{ROAD}_{n}": own for n, own in roads.items()
        }
        return simulate(self.mechanism, time, inputs, start=rest, **options)

    def travel(self, run: Simulation) -> dict[str, Array]:
        """Each wheel centre's rise on the chassis in a run. The measure `wheel_height` is its rise in the world."""
        swept = Swept.of(run)
        return {
            name: metrics_of(self.mechanism)["wheel_travel" + suffix(self.mechanism, name)].function(swept)
            for name in self.mechanism.wheels
        }


def _lumped(points: Array, mass: float) -> dict[str, Any]:
    """Equal masses at some points."""
    offsets = points - points.mean(axis=0)
    inertia = mass * (np.square(offsets).sum() * np.eye(3) - offsets.T @ offsets)
    return {"mass": mass * len(points), "center_of_mass": points.mean(axis=0).tolist(), "inertia": inertia.tolist()}


def _put_on_stand(data: dict[str, Any], name: str, body: str, parent: str, at: Array, kind: str, axis: str) -> None:
    for own in (parent, body):
        points = data["bodies"].setdefault(own, {"points": {}})["points"]
        data["bodies"][own]["points"] = (points if isinstance(points, dict) else dict.fromkeys(points)) | {
            name: at.tolist()
        }
    data["joints"][name] = {"type": kind, "bodies": (parent, body), "at": name, "axis": axis}
    data["measures"][name] = {"type": "joint", "joint": name}
    data["drivers"].append(name)


def shaker(
    suspension: Corner | Axle,
    springs: Springs,
    *,
    sprung_mass: float,
    unsprung_mass: float,
    tyre_rate: float,
    damping: Any = None,
    tyre_damping: float | None = None,
    roll_inertia: float | None = None,
) -> Shaker:
    """The masses are those of one corner, in kg, or in lb where forces are in lbf. Springs that are not set carry them.

    `damping` is the damper's own: a force for a length a second, or a table of [speed, force] rows. With
    `roll_inertia`, an axle's chassis also rolls about its centre of mass at `cg_height`, which moves only vertically.
    """
    if not isinstance(suspension, Corner | Axle):
        raise InputError("the shaker takes a corner or an axle")
    rig = (swept := suspension.swept()).mechanism
    kilograms = POUND if rig.units.force == "lbf" else 1.0
    sprung, unsprung = (
        kilograms * positive(*own) for own in (("sprung_mass", sprung_mass), ("unsprung_mass", unsprung_mass))
    )
    weights = GRAVITY / NEWTONS[rig.units.force] * np.array([sprung + unsprung, unsprung])
    # The tyre's force acts on the wheel centre here, so the springs are set for that.
    static = dict.fromkeys(rig.wheels, np.roll(upward(weights[0] - weights[1]), CENTER.start))
    data = to_data(rig) | {"ground": ROAD, "gravity": (0, 0, -GRAVITY)}
    data["forces"] = data.get("forces", {}) | spring_elements(checked_springs(springs), rig, [*rig.wheels], static)
    centers = {name: swept.drawn(wheel.center) for name, wheel in rig.wheels.items()}
    for name, wheel in rig.wheels.items():
        end, contact = suffix(rig, name), stacked(motion_of(swept, name).contact)[0]
        # The chassis moves here, so that measure is no longer the bump.
        data["wheels"][name]["bump"] = data["drivers"][rig.drivers.index(str(wheel.bump))] = f"wheel_height{end}"
        data["measures"][f"wheel_height{end}"] = data["measures"].pop(wheel.bump)
        if not wheel.radius:
            raise InputError("the shaker needs --tyre-radius (tyre_radius=)")
        _put_on_stand(data, ROAD + end, f"pad{end}", ROAD, contact, "prismatic", "z")
        tyre = {"stiffness": tyre_rate, "damping": tyre_damping, "preload": float(weights[0])}
        data["forces"][f"tyre{end}"] = {"type": "tyre", "points": (f"pad{end}.{ROAD}{end}", wheel.center)} | tyre
        if damping is not None:
            law = {"table" if np.ndim(damping) else "damping": damping}
            data["forces"][f"damper{end}"] = {"type": "damper", "points": line_of(rig, name, "damper").points} | law
        carried = np.array([at for other, at in centers.items() if rig.wheels[other].body == wheel.body])
        data["bodies"][wheel.body] |= _lumped(carried, unsprung)
    middle = np.mean([*centers.values()], axis=0) * (1, 0, 1)
    if roll_inertia is not None and (len(centers) < 2 or rig.vehicle.cg_height is None):
        raise InputError("roll_inertia needs an axle, and its cg_height")
    middle[2] = middle[2] if rig.vehicle.cg_height is None else contact[2] + rig.vehicle.cg_height
    _put_on_stand(data, "heave", CHASSIS if roll_inertia is None else "heave_frame", ROAD, middle, "prismatic", "z")
    data["bodies"][CHASSIS] |= {"mass": sprung * len(centers), "center_of_mass": middle.tolist()}
    if roll_inertia is not None:
        _put_on_stand(data, "roll", CHASSIS, "heave_frame", middle, "revolute", "x")
        data["bodies"][CHASSIS]["inertia"] = [kilograms * positive("roll_inertia", roll_inertia)] * 3
    data["vehicle"] = data.get("vehicle", {}) | {"chassis": CHASSIS}
    return Shaker(Mechanism.model_validate(data))
