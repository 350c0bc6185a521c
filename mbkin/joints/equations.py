"""The equations of the single-row basic constraints and their derivatives (Zou, section 2).

All vectors are in world components. Each equation is scaled so that its value is about the gap, as a length or an
angle.
"""

from typing import Any

import numpy as np

from mbkin.geometry.vectors import ZERO, Jet, Vec, cross, dot, dot_jet, mix, norm, scale, sub
from mbkin.joints.basic_constraints import Kind
from mbkin.kernels import inlined, kernel

DOT1, DOT2, DISTANCE, SLID_DISTANCE = map(int, (Kind.DOT1, Kind.DOT2, Kind.DISTANCE, Kind.SLID_DISTANCE))
TURN, SWING, HOMOKINETIC, INCLINATION = map(int, (Kind.TURN, Kind.SWING, Kind.HOMOKINETIC, Kind.INCLINATION))
HOLD = int(Kind.HOLD)


@inlined
def gradient(kind: int, a: Vec, b: Vec, c: Vec, e: Vec, d: Vec, s: Any, length: Any) -> tuple[Any, Vec, Vec, Vec, Any]:
    """Φ, and its derivatives by d, by a small rotation of a and b, by one of c and e, and by s."""
    if kind == DISTANCE:
        return (dot(d, d) - s * s) * (0.5 / length), scale(1.0 / length, d), ZERO, ZERO, -s / length
    if kind == DOT2:
        return dot(a, d) - s, a, cross(a, d), ZERO, -1.0
    if kind == DOT1:
        return dot(a, c), ZERO, cross(a, c), cross(c, a), 0.0
    if kind == TURN:
        along, across = mix(np.cos(s), a, np.sin(s), b), mix(-np.sin(s), a, np.cos(s), b)
        return dot(across, c), ZERO, cross(across, c), cross(c, across), -dot(along, c)
    if kind == SWING:
        cos, sin = np.cos(s) / length, np.sin(s) / length
        along, across = mix(cos, a, sin, b), mix(-sin, a, cos, b)
        return dot(across, d), across, cross(across, d), ZERO, -dot(along, d)
    if kind == SLID_DISTANCE:
        rod = mix(1.0 / length, d, -s / length, a)
        return (dot(rod, rod) - 1.0) * (0.5 * length), rod, scale(s, cross(rod, a)), ZERO, -dot(rod, a)
    if kind == HOMOKINETIC:
        moment = sub(cross(a, e), cross(b, c))
        return dot(a, e) - dot(b, c), ZERO, moment, scale(-1.0, moment), 0.0
    if kind == INCLINATION:
        size = norm(d)
        return dot(a, d) - size * np.cos(s), mix(1.0, a, -np.cos(s) / size, d), cross(a, d), ZERO, size * np.sin(s)
    # A hold is a condition on velocities alone, so it has a gradient and no value.
    return 0.0, ZERO, ZERO, c, 0.0


@inlined
def second_rate(kind: int, a: Jet, b: Jet, c: Jet, e: Jet, d: Jet, s: Any, s_rate: Any, length: Any) -> Any:
    """Φ's second rate while s changes steadily. A hold's depends on the angular acceleration, and is left out."""
    if kind == DISTANCE:
        return (0.5 * dot_jet(d, d)[2] - s_rate * s_rate) / length
    if kind == DOT2:
        return dot_jet(a, d)[2]
    if kind == DOT1:
        return dot_jet(a, c)[2]
    if kind == TURN:
        return _across_second_rate(dot_jet(a, c), dot_jet(b, c), s, s_rate)
    if kind == SWING:
        return _across_second_rate(dot_jet(a, d), dot_jet(b, d), s, s_rate) / length
    if kind == SLID_DISTANCE:
        foot = dot_jet(a, d)
        return (0.5 * dot_jet(d, d)[2] - s * foot[2] - 2.0 * s_rate * foot[1] + s_rate * s_rate) / length
    if kind == HOMOKINETIC:
        return dot_jet(a, e)[2] - dot_jet(b, c)[2]
    if kind == INCLINATION:
        square = dot_jet(d, d)
        size = square[0] ** 0.5
        growth = 0.5 * square[1] / size
        growth_rate = (0.5 * square[2] - growth * growth) / size
        return dot_jet(a, d)[2] - (growth_rate - size * s_rate**2) * np.cos(s) + 2.0 * growth * s_rate * np.sin(s)
    return 0.0


@kernel
def _across_second_rate(x: Vec, y: Vec, s: Any, s_rate: Any) -> Any:
    """The second rate of y cos s − x sin s."""
    squared = s_rate * s_rate
    return (y[2] - 2.0 * s_rate * x[1] - squared * y[0]) * np.cos(s) - (
        x[2] + 2.0 * s_rate * y[1] - squared * x[0]
    ) * np.sin(s)
