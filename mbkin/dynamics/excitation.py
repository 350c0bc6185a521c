"""What drives a simulation: the drivers' laws and the applied loads, as rows of inputs for the equations of motion."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import by_driver, named_motion, one_number
from mbkin.kinematics.readout import Readout
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.motions import Law, Motion
from mbkin.statics.loading import check_places, places_of, vectors


class State:
    """What a load's function is given: the mechanism at one instant, in the model's units and world axes."""

    def __init__(self, readout: Readout) -> None:
        self._readout = readout

    def position(self, point: str) -> Array:
        return self._readout.position(point)[0]

    def velocity(self, point: str) -> Array:
        return self._readout.velocity(point)[0]

    def rotation(self, body: str) -> Array:
        return self._readout.rotation(body)[0]

    def angular_velocity(self, body: str) -> Array:
        return self._readout.angular_velocity(body)[0]

    def measure(self, name: str, order: int = 0) -> float:
        """A measure, or with `order` 1 its rate."""
        if order == 2:
            raise InputError("a load cannot depend on an acceleration, which depends on the load")
        return float(self._readout.measure(name, order)[0])


def _drives(mechanism: Mechanism, inputs: Any) -> dict[str, Any]:
    inputs = named_motion(mechanism, inputs) if isinstance(inputs, str) else inputs
    given = by_driver(mechanism, "the inputs", inputs.drive if isinstance(inputs, Motion) else inputs)
    for name, drive in given.items():
        if not isinstance(drive, Law) and (callable(drive) or np.size(drive) != 1):
            raise InputError(f"{name!r} must be a number or a law of time. For samples, give a mbkin.Tabulated.")
    return {name: given[name] for name in mechanism.drivers if name in given}


class Excitation:
    """`prescribed` names the drivers that follow their inputs."""

    def __init__(self, mechanism: Mechanism, inputs: Any, forces: Any, moments: Any) -> None:
        for what, given in (("forces", forces), ("moments", moments)):
            if not isinstance(given, Mapping | None):
                raise InputError(f"{what} must map names to vectors, or to functions of the time and the state")
        self.units, linkage, drives = mechanism.units, linkage_of(mechanism), _drives(mechanism, inputs)
        self.points, self.bodies, self.prescribed = [*(forces or ())], [*(moments or ())], tuple(drives)
        check_places(mechanism, self.points, self.bodies)
        self.places, count = places_of(linkage.drawing, self.points, self.bodies), len(drives)
        self.constant = np.zeros(3 * count + 6 * len(self.places))
        self._laws: list[tuple[Law, list[int], float]] = []  # with the entries for its value and rates, and a factor
        self._functions: list[tuple[str, Callable[[float, State], Any], int, float]] = []
        for index, (name, drive) in enumerate(drives.items()):
            _, gain, shift = linkage.gauges[name]
            self.constant[index] = -shift / gain
            self._add(repr(name), drive, [index, count + index, 2 * count + index], 1 / gain)
        for index, point in enumerate(self.points):
            self._add_load(f"the force on {point!r}", forces[point], 3 * count + 6 * index, 1.0)
        for index, body in enumerate(self.bodies, len(self.points)):
            self._add_load(
                f"the moment on {body!r}", moments[body], 3 * count + 6 * index + 3, 1 / linkage.drawing.scale.length
            )

    def _add(self, what: str, value: Any, entries: list[int], factor: float) -> None:
        if isinstance(value, Law):
            self._laws.append((value, entries, factor))
        else:
            self.constant[entries[0]] += factor * one_number(what, value)

    def _add_load(self, what: str, load: Any, first: int, factor: float) -> None:
        if callable(load):
            self._functions.append((what, load, first, factor))
        elif isinstance(load, list | tuple | np.ndarray) and len(load) == 3:
            for axis, part in enumerate(load):
                self._add(f"{'xyz'[axis]} of {what}", part, [first + axis], factor)
        else:
            raise InputError(f"{what} must be three numbers or laws of time, or a function of the time and the state")

    @property
    def has_laws(self) -> bool:
        return bool(self._laws)

    @property
    def has_functions(self) -> bool:
        return bool(self._functions)

    def at(self, times: Array) -> Array:
        """A row for each time, with no loads yet from the functions."""
        rows = np.tile(self.constant, (len(times), 1))
        for law, entries, factor in self._laws:
            for entry, values in zip(entries, law.at(times, self.units), strict=False):
                rows[:, entry] += factor * values
        return rows

    def horizon(self, time: float) -> float:
        return min((law.horizon(time) for law, *_ in self._laws), default=math.inf)

    def call_functions(self, time: float, state: State, applied: Array) -> None:
        """Call the user's load functions, and write their results into `applied`."""
        for what, function, first, factor in self._functions:
            if len(load := vectors(f"at {time:g} s, {what}", function(time, state))) != 1:
                raise InputError(f"the function for {what} must return three numbers")
            applied.reshape(-1)[first - 3 * len(self.prescribed) :][:3] = factor * load[0]
