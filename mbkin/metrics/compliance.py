"""The gradients of a kinematics and compliance (K&C) rig: how each wheel gives under the loads of the standard tests.

A wheel's load and its motion each have six entries at its centre, in ISO axes.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array, stacked, sub
from mbkin.kinematics.settled import SettledResult
from mbkin.metrics.chassis import DEGREES
from mbkin.metrics.wheel import WheelMotion
from mbkin.model.parts import METRES, NEWTONS
from mbkin.model.wheels import to_iso

LOAD_MODES = {"parallel": 1.0, "opposed": -1.0, "one wheel": 0.0}  # the other wheel's share of a load
_AHEAD, _LEFT, _UP = np.eye(3)


class LoadTest(NamedTuple):
    """A force along a `direction`, at the contact patch or the wheel centre; or a moment about it."""

    direction: Array
    at: str
    what: str
    modes: tuple[str, ...]
    outputs: tuple[str, ...]


TESTS = {
    "lateral_force": LoadTest(
        _LEFT, "patch", "to the left at the contact patch", (*LOAD_MODES,), ("steer", "camber", "deflection")
    ),
    "aligning_torque": LoadTest(_UP, "moment", "to the left", ("parallel", "opposed"), ("steer", "camber")),
    "braking": LoadTest(
        -_AHEAD, "patch", "rearward at the contact patch", ("parallel",), ("steer", "camber", "caster", "deflection")
    ),
    "traction": LoadTest(
        _AHEAD, "centre", "forward at the wheel centre", ("parallel",), ("steer", "camber", "caster", "deflection")
    ),
}
SIGNS = {
    "steer": "positive to the left",
    "camber": "positive with the top outward",
    "caster": "the upright's turn, positive with the top rearward",
    "deflection": "of the wheel centre, positive along the force",
}


def unit_of(test: str, output: str) -> str:
    """L stands for the length unit."""
    return f"{'L' if output == 'deflection' else 'deg'}/{'(100 N m)' if TESTS[test].at == 'moment' else 'kN'}"


def standard_load(wheel: WheelMotion, test: str, trail: float = 0.0) -> Array:
    """1 kN or 100 N·m, in the model's units: (rows, 6). A force at the patch acts `trail` behind it."""
    (direction, at, *_), units = TESTS[test], wheel.chassis.mechanism.units
    force = 1e3 / NEWTONS[units.force] * direction + 0.0 * stacked(wheel.center)
    if at == "moment":
        return np.hstack([0.0 * force, 0.1 / METRES[units.length] * force])
    return _at_patch(wheel, force, trail) if at == "patch" else np.hstack([force, 0.0 * force])


def _at_patch(wheel: WheelMotion, force: Array, trail: float = 0.0) -> Array:
    arm = stacked(sub(wheel.contact, wheel.center)) - trail * stacked(wheel.heading)
    return np.hstack([force + 0.0 * arm, np.cross(arm, force)])


def output_weights(wheel: WheelMotion, test: str, output: str) -> Array:
    """The weights that turn a small displacement of the wheel into an output: (rows, 6)."""
    spin = stacked(wheel.spin)
    level = np.hypot(spin[:, :1], spin[:, 1:2])
    if output == "deflection":
        return np.hstack([TESTS[test].direction + 0.0 * spin, 0.0 * spin])
    turns = {
        "steer": (_UP - spin[:, 2:] * spin) / level**2,
        "camber": np.cross(_UP, spin) / level,
        "caster": 0.0 * spin - _LEFT,
    }
    return np.hstack([0.0 * spin, DEGREES * turns[output]])


class WheelCompliance:
    """The compliance matrix of all the wheels, in each row. The drivers are held, but for those `released`."""

    def __init__(self, wheels: Sequence[WheelMotion], released: Sequence[str] = ()) -> None:
        result = getattr(wheels[0].chassis.kinematics, "result", None)
        if not isinstance(result, SettledResult):
            raise InputError("a compliance needs one model with bushings or elastic rods")
        self.wheels = {wheel.role.name: wheel for wheel in wheels}
        self.problem = result.equilibria.problem
        mechanism = result.mechanism
        self.equilibria = result.equilibria
        drawing, turn = self.problem.linkage.drawing, to_iso(mechanism.vehicle.axes)
        in_iso = np.kron(np.eye(len(wheels)), np.kron(np.diag([1.0, np.linalg.det(turn)]), turn))
        places = [drawing.locate(wheel.wheel.center, ()) for wheel in wheels]
        free = [*map(mechanism.drivers.index, released)]
        size, channels, self.length = 6 * len(wheels), len(self.problem.channels.names), drawing.scale.length
        self.matrix, self.driven, self.ratios = (
            np.full((len(result), size, n), np.nan) for n in (size, len(mechanism.drivers), channels)
        )
        self.slopes = np.full((len(result), channels), np.nan)
        for row, at in result.equilibria.linearised():
            if free and not at.is_stable(free):
                raise InputError("on its springs, the suspension has no stiffness in some direction. Give it springs.")
            changes = at.responses(loads := in_iso @ at.unit_loads(places, self.length), free)
            self.matrix[row], self.driven[row] = self.length * loads @ changes.T, loads @ at.driven_motions().T
            self.ratios[row], self.slopes[row] = changes @ at.ratios, at.slopes

    def _for_all_wheels(self, name: str, mate: float, part: Callable[[WheelMotion], Array]) -> Array:
        """Six entries for each wheel: all of a part for the one named, and a share for its mate."""
        shares = {name: 1.0, self.wheels[name].role.mate: mate}
        return np.hstack([shares.get(other, 0.0) * part(own) for other, own in self.wheels.items()])

    def _weights_and_load(self, name: str, test: str, output: str, mode: str, trail: float) -> tuple[Array, Array]:
        return (
            self._for_all_wheels(name, 0.0, lambda wheel: output_weights(wheel, test, output)),
            self._for_all_wheels(name, LOAD_MODES[mode], lambda wheel: standard_load(wheel, test, trail)),
        )

    def gradient(self, name: str, test: str, output: str, mode: str = "parallel", trail: float = 0.0) -> Any:
        weights, load = self._weights_and_load(name, test, output, mode, trail)
        return np.einsum("ni,nij,nj->n", weights, self.matrix, load)

    def shares(self, name: str, test: str, output: str, mode: str, trail: float) -> dict[str, Array]:
        """Each element's part of a gradient, by virtual work. What is left over comes from the preloads."""
        first, second = (
            np.einsum("ni,nic->nc", own, self.ratios) for own in self._weights_and_load(name, test, output, mode, trail)
        )
        names, parts = np.array(self.problem.channels.names), self.length * first * self.slopes * second
        return {own: parts[:, names == own].sum(axis=1) for own in dict.fromkeys(names.tolist())}

    def jacking(self, name: str, test: str, mode: str, trail: float, bumps: Sequence[int]) -> Array:
        """The change of a tyre's vertical load that keeps the wheels' heights, for a standard load."""
        load = self._for_all_wheels(name, LOAD_MODES[mode], lambda wheel: standard_load(wheel, test, trail))
        lifts = np.stack(
            [self._for_all_wheels(own, 0.0, lambda wheel: _at_patch(wheel, _UP)) for own in self.wheels], axis=-1
        )
        driven = self.driven[..., bumps].mT
        return np.linalg.solve(driven @ lifts, -driven @ load[..., None])[:, [*self.wheels].index(name), 0]
