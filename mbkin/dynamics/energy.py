"""A motion's energies, in the model's unit of force times the drawing's unit of length."""

import numpy as np

from mbkin.forces.load_tables import bushings_of
from mbkin.geometry.frames import OMEGA, get, point_jet, point_of, rotation_of
from mbkin.geometry.rotations import rotate, transpose
from mbkin.geometry.vectors import Array, dot, mix
from mbkin.kinematics.result import Result
from mbkin.linkage.masses import all_weights, masses_of, metres_of
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Curve, along_curve
from mbkin.model.parts import NEWTONS
from mbkin.state_space.free_problem import FreeProblem
from mbkin.statics.bushing_loads import bushing_state


def joules_of(mechanism: Mechanism) -> float:
    return NEWTONS[mechanism.units.force] * metres_of(mechanism)


def kinetic(result: Result, problem: FreeProblem) -> Array | float:
    frames, total = result._motions, 0.0
    for body, mass, center, inertia in masses_of(result.mechanism):
        velocity = point_jet(frames, body, center)[1]
        spin = rotate(transpose(rotation_of(frames, body)), get(frames, body, OMEGA))
        total += 0.5 * (mass * dot(velocity, velocity) + dot(spin, rotate(inertia, spin)))
    return total


def gravitational(result: Result, problem: FreeProblem) -> Array | float:
    """It is zero at the world's origin."""
    centre, length, _ = problem.linkage.drawing.scale
    weights = all_weights(result.mechanism)
    return -sum(
        dot(force, mix(1.0, point_of(result._poses, body, at), 1 / length, centre)) for body, at, force in weights
    )


def _integral(curve: Curve, ends: Array) -> Array:
    """The integral of a piecewise linear curve from zero to each of the `ends`."""
    knots = np.array([-np.inf, *(x for x, _ in curve), np.inf])[:, None]
    points = np.clip(knots, np.minimum(ends, 0.0), np.maximum(ends, 0.0))
    return np.sign(ends) * np.trapezoid(along_curve(curve, points)[0], points, axis=0)


def elastic(result: Result, problem: FreeProblem) -> Array | float:
    """Strain energy, counted from each spring's free state and from each bushing's drawn state."""
    channels, total = problem.channels, 0.0
    moved = [own.deflection(result) for own in channels.elements.values()]
    moved += [axis for own in bushings_of(result.mechanism).values() for axis in bushing_state(own, result).deflections]
    for index, ((curve, _), deflection) in enumerate(zip(channels.curves, moved, strict=True)):
        stored = _integral(curve, np.maximum(deflection, 0.0) if index in channels.stops else deflection)
        total = total + stored / (channels.deflection_units[index] * channels.load_units[index])
    return total


ENERGIES = {"kinetic": kinetic, "gravitational": gravitational, "elastic": elastic}
