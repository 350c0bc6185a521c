"""The elementary motions that a joint allows, one after another, from its first frame to its second."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from mbkin.geometry.rotations import IDENTITY, Rotation, about, compose, rotate
from mbkin.geometry.vectors import ZERO, Vec, X, Y, Z, add, scale


class Move(IntEnum):
    """The kinds of elementary motion."""

    TURN = 0
    SLIDE = 1
    BALL = 2


class Step(NamedTuple):
    """A ball; or a turn or slide by `value` + `ratio` × a coordinate, along an axis of the frame reached so far."""

    move: Move
    axis: Vec = ZERO
    scalar: str | None = None
    ratio: float = 1.0
    value: float = 0.0


BALL = Step(Move.BALL)


def turn(axis: Vec, coordinate: str = "turn") -> Step:
    return Step(Move.TURN, axis, coordinate)


def slide(axis: Vec, coordinate: str = "slide") -> Step:
    return Step(Move.SLIDE, axis, coordinate)


FLOATING = (slide(X, "x"), slide(Y, "y"), slide(Z, "z"), BALL)  # for a body that no joint of the tree holds


def backwards(chain: Sequence[Step]) -> tuple[Step, ...]:
    """The chain from the second frame to the first, in the same coordinates."""
    return tuple(step._replace(ratio=-step.ratio, value=-step.value) for step in reversed(chain))


def follow(chain: Sequence[Step], coordinates: Mapping[str, float], ball: Rotation = IDENTITY) -> tuple[Vec, Rotation]:
    """The second frame's origin and rotation in the first."""
    origin, rotation = ZERO, IDENTITY
    for step in chain:
        amount = step.value + (step.ratio * coordinates[step.scalar] if step.scalar else 0.0)
        if step.move == Move.SLIDE:
            origin = add(origin, rotate(rotation, scale(amount, step.axis)))
        else:
            rotation = compose(rotation, ball if step.move == Move.BALL else about(step.axis, amount))
    return origin, rotation
