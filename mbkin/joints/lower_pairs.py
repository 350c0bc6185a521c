"""The lower pairs: joints whose two bodies share a point, a line or a plane."""

from typing import Any, Literal

import numpy as np

from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.vectors import X, Y, Z
from mbkin.joints.base import Definition, DirectedJoint, Joint, Offset
from mbkin.joints.basic_constraints import (
    IN_PLANE,
    ON_AXIS,
    SAME_AXIS,
    SAME_ORIENTATION,
    SAME_POINT,
    SLIDE_ALONG_Z,
    TURN_ABOUT_Z,
    Basic,
    Kind,
)
from mbkin.joints.elementary_motions import BALL, Move, Step, slide, turn
from mbkin.schema import EulerParameters, Number, Pair, fault


class Fixed(Joint):
    """A weld. The bodies keep their drawn relative orientation, or the one that aligns `frames`."""

    type: Literal["fixed"] = "fixed"
    frames: Pair[EulerParameters] | None = None
    freedoms = 0

    def define(self, **dimensions: Any) -> Definition:
        return Definition((SAME_POINT, SAME_ORIENTATION), (), {})


class Spherical(Joint):
    """A ball joint."""

    type: Literal["spherical"] = "spherical"
    freedoms = 3

    def define(self, **dimensions: Any) -> Definition:
        return Definition((SAME_POINT,), (BALL,), {})


class Revolute(DirectedJoint):
    """A hinge."""

    type: Literal["revolute"] = "revolute"
    freedoms = 1

    def define(self, **dimensions: Any) -> Definition:
        return Definition((SAME_POINT, SAME_AXIS), (turn(Z),), {"turn": TURN_ABOUT_Z})


class Prismatic(DirectedJoint):
    """A slide that cannot turn."""

    type: Literal["prismatic"] = "prismatic"
    freedoms = 1

    def define(self, **dimensions: Any) -> Definition:
        return Definition((SAME_ORIENTATION, *ON_AXIS), (slide(Z),), {"slide": SLIDE_ALONG_Z})


class Cylindrical(DirectedJoint):
    """A slide that also turns about its axis."""

    type: Literal["cylindrical"] = "cylindrical"
    freedoms = 2

    def define(self, **dimensions: Any) -> Definition:
        return Definition((SAME_AXIS, *ON_AXIS), (slide(Z), turn(Z)), {"turn": TURN_ABOUT_Z, "slide": SLIDE_ALONG_Z})


class Planar(DirectedJoint):
    """One face on another. The direction is their normal."""

    type: Literal["planar"] = "planar"
    freedoms = 3

    def define(self, **dimensions: Any) -> Definition:
        coordinates = {
            "slide_x": Basic(Kind.DOT2, a=X, scalar="slide_x"),
            "slide_y": Basic(Kind.DOT2, a=Y, scalar="slide_y"),
            "turn": TURN_ABOUT_Z,
        }
        return Definition((SAME_AXIS, IN_PLANE), (slide(X, "slide_x"), slide(Y, "slide_y"), turn(Z)), coordinates)


class Screw(DirectedJoint):
    """A thread that advances by `pitch` in a turn; a negative pitch is left-handed.

    `offset` is the slide at no turn.
    """

    type: Literal["screw"] = "screw"
    pitch: Number
    offset: Number | None = None
    freedoms = 1
    length_keys = ("pitch", "offset")

    def dimensions(self, drawn: Offset, **stated: Any) -> dict[str, Any]:
        if vanishes(abs(stated["pitch"]), 0.0):
            raise fault(("pitch",), "the pitch is zero. A screw that does not advance is a revolute joint.")
        # An axis makes the turn zero as drawn, wherever the nut stands. Frames state the zero themselves.
        default = drawn.origin[2] if self.frames is None else 0.0
        return {"pitch": stated["pitch"], "offset": default if stated["offset"] is None else stated["offset"]}

    def estimates(self, drawn: Offset, **dimensions: Any) -> dict[str, Any]:
        if self.frames is None:
            return {}
        return {"turn": 2 * np.pi * (drawn.origin[2] - dimensions["offset"]) / dimensions["pitch"]}

    def define(self, **dimensions: Any) -> Definition:
        lead, offset = dimensions["pitch"] / (2 * np.pi), dimensions["offset"]
        thread = Basic(Kind.DOT2, a=Z, scalar="turn", ratio=lead, value=offset)
        chain = (Step(Move.SLIDE, Z, "turn", lead, offset), turn(Z))
        return Definition((SAME_AXIS, *ON_AXIS, thread), chain, {"turn": TURN_ABOUT_Z, "slide": SLIDE_ALONG_Z})
