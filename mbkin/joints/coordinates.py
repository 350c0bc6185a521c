"""A basic constraint read the other way: the scalar that satisfies it, given how the bodies stand or move.

Joint coordinates and measures are such readings.
"""

from typing import Any

import numpy as np

from mbkin.geometry.batch_numbers import atan2, choose, real
from mbkin.geometry.frames import GROUND, direction_jet, point_jet, point_of, rotation_of
from mbkin.geometry.rotations import nearest_turn, rotate
from mbkin.geometry.vectors import ZERO, Array, Jet, Vec, cross, dot, dot_jet, norm, sub
from mbkin.joints.basic_constraints import Basic, Kind

Triple = tuple[Any, Any, Any]
# An angle or a distance has a corner where it vanishes. Nearer than this, its rate is rounding noise.
_CORNER = 1e-9


def vectors_of(basic: Basic, frames: Array) -> tuple[Vec, Vec, Vec, Vec]:
    """a, b, c and d in the world, or zero where the reading has no use for one."""

    def direction(body: int, local: Vec) -> Vec:
        return local if body == GROUND or local is ZERO else rotate(rotation_of(frames, body), local)

    holder, d = GROUND if basic.world else basic.first, ZERO
    if basic.kind != Kind.TURN:
        is_fixed = basic.first == GROUND != basic.second
        d = sub(
            point_of(frames, basic.second, basic.q), basic.p if is_fixed else point_of(frames, basic.first, basic.p)
        )
    c = rotate(rotation_of(frames, basic.second), basic.c) if basic.kind == Kind.TURN else ZERO
    return direction(holder, basic.a), direction(holder, basic.b), c, d


def read(basic: Basic, a: Vec, b: Vec, c: Vec, d: Vec, near: Any = 0.0) -> Any:
    """The scalar's value. Where several fit (whole turns, or a rod's two ways), the one nearest to `near`."""
    near = basic.value + basic.ratio * near
    match basic.kind:
        case Kind.DOT2:
            s = dot(a, d)
        case Kind.DISTANCE:
            s = norm(d)
        case Kind.TURN:
            s = nearest_turn(atan2(dot(b, c), dot(a, c)), near)
        case Kind.SWING:
            s = nearest_turn(atan2(dot(b, d), dot(a, d)), near)
        case Kind.INCLINATION:
            s = atan2(norm(cross(a, d)), dot(a, d))
        case Kind.SLID_DISTANCE:
            foot, across = dot(a, d), cross(a, d)
            square = basic.length**2 - dot(across, across)
            s = foot + choose(real(near - foot) < 0, -1.0, 1.0) * choose(real(square) < 0, 0.0, square) ** 0.5
        case Kind.PARAMETER:
            s = near
        case _:
            raise NotImplementedError(f"{basic.kind.name} has no scalar")
    return (s - basic.value) / basic.ratio


def read_rates(basic: Basic, frames: Array) -> tuple[Any, Any]:
    """The scalar's first and second rates, NaN where it has none."""

    def direction(local: Vec) -> Jet:
        return (
            (local, ZERO, ZERO) if basic.world or basic.first == GROUND else direction_jet(frames, basic.first, local)
        )

    d: Jet = (ZERO, ZERO, ZERO)
    if basic.kind != Kind.TURN:
        p = (basic.p, ZERO, ZERO) if basic.first == GROUND else point_jet(frames, basic.first, basic.p)
        q = point_jet(frames, basic.second, basic.q)
        d = sub(q[0], p[0]), sub(q[1], p[1]), sub(q[2], p[2])
    match basic.kind:
        case Kind.DOT2:
            _, rate, acceleration = dot_jet(direction(basic.a), d)
        case Kind.DISTANCE:
            _, rate, acceleration = _length(d)
        case Kind.TURN:
            c = direction_jet(frames, basic.second, basic.c)
            rate, acceleration = _angle_rates(dot_jet(direction(basic.b), c), dot_jet(direction(basic.a), c))
        case Kind.SWING:
            rate, acceleration = _angle_rates(dot_jet(direction(basic.b), d), dot_jet(direction(basic.a), d))
        case Kind.INCLINATION:
            across: Jet = cross(basic.a, d[0]), cross(basic.a, d[1]), cross(basic.a, d[2])
            rate, acceleration = _angle_rates(_length(across), dot_jet(direction(basic.a), d))
        case _:
            raise NotImplementedError(f"the rates of {basic.kind.name} do not follow from the bodies alone")
    return rate / basic.ratio, acceleration / basic.ratio


def _length(d: Jet) -> Triple:
    square, square_rate, square_acceleration = dot_jet(d, d)
    length = np.where(square > _CORNER**2, np.sqrt(square), np.nan)
    rate = square_rate / (2 * length)
    return length, rate, (square_acceleration / 2 - rate**2) / length


def _angle_rates(y: Triple, x: Triple) -> tuple[Any, Any]:
    """The rates of atan2(y, x)."""
    square = x[0] ** 2 + y[0] ** 2
    square = np.where(square > _CORNER**2, square, np.nan)
    rate = (x[0] * y[1] - y[0] * x[1]) / square
    return rate, (x[0] * y[2] - y[0] * x[2] - 2 * rate * (x[0] * x[1] + y[0] * y[1])) / square
