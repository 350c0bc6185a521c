"""Counting whole turns, which a pose does not show. A dial follows an angle from step to step."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import GROUND, point_of, rotation_of
from mbkin.geometry.rotations import nearest_turn, rotate
from mbkin.geometry.vectors import Array, dot, sub, vec
from mbkin.kernels import compiles, inlined, kernel
from mbkin.solver.system import place

# The angle from a towards b, both on `holder`, of a hand: the vector c of `second`, or with `span` that from p to q.
DIAL = np.dtype(
    [(name, "i8") for name in ("holder", "first", "second", "span")] + [(name, "f8", 3) for name in "abcpq"]
)
_STILL, _FOLLOWED = np.cos(0.5), np.cos(1.3)


class Dials(NamedTuple):
    """`angles` are right to within half a radian, and `hands` are their cosines and sines. `frames` is scratch."""

    table: Array
    angles: Array
    hands: Array
    frames: Array


@kernel
def set_hands(dials: Dials) -> None:
    for i in range(len(dials.angles)):
        dials.hands[i, 0], dials.hands[i, 1] = np.cos(dials.angles[i]), np.sin(dials.angles[i])


@inlined
def _hand(dial: Any, frames: Array, is_span: bool, on_ground: bool) -> tuple[Any, Any]:
    if is_span:
        hand = sub(point_of(frames, dial["second"], vec(dial["q"])), point_of(frames, dial["first"], vec(dial["p"])))
    else:
        hand = rotate(rotation_of(frames, dial["second"]), vec(dial["c"]))
    a, b = vec(dial["a"]), vec(dial["b"])
    if not on_ground:
        a, b = rotate(rotation_of(frames, dial["holder"]), a), rotate(rotation_of(frames, dial["holder"]), b)
    return dot(a, hand), dot(b, hand)


@kernel
def follow(dials: Dials, frames: Array, wary: bool) -> bool:
    """Bring the dials up to these poses. If `wary`, refuse when a hand has swung too far to tell which way it went.

    A line's projection can swing round while nothing else turns much, as it passes close to zero.
    """
    if wary:
        least = 1.0
        for i in range(len(dials.table)):
            dial = dials.table[i]
            x, y = _hand(dial, frames, dial["span"] != 0, dial["holder"] == GROUND)
            along = x * dials.hands[i, 0] + y * dials.hands[i, 1]
            least = min(least, along * abs(along) / max(x * x + y * y, 1e-300))  # the cosine, squared with its sign
        if least > _STILL**2 or least < _FOLLOWED**2:
            return least > _STILL**2
    for i in range(len(dials.table)):
        dial = dials.table[i]
        x, y = _hand(dial, frames, dial["span"] != 0, dial["holder"] == GROUND)
        dials.angles[i] = nearest_turn(np.arctan2(y, x), dials.angles[i])
    set_hands(dials)
    return True


def turn_dials(system: Any, x: Array, dials: Dials, wary: bool) -> bool:
    """`follow` for the pose x. In Python it takes all the dials at once."""
    if len(dials.table) == 0:
        return True
    every, frames = {name: dials.table[name].T for name in DIAL.names or ()}, system.poses(x)
    cosine, sine = np.where(every["span"], _hand(every, frames, True, False), _hand(every, frames, False, False))
    angles = nearest_turn(np.arctan2(sine, cosine), dials.angles)
    if wary and np.cos(angles - dials.angles).min() < _FOLLOWED:
        return False
    dials.angles[:] = angles
    return True


@compiles(turn_dials)
def _turn_dials(system: Any, x: Array, dials: Dials, wary: bool) -> bool:
    if len(dials.table) == 0:
        return True
    place(system, x, dials.frames)
    return follow(dials, dials.frames, wary)
