"""Joints that carry rotation round a bend."""

from typing import Any, Literal

from mbkin.geometry.batch_numbers import atan2, choose, real, vanishes
from mbkin.geometry.rotations import Rotation
from mbkin.geometry.vectors import Vec, X, Y, Z, cross, dot, norm, scale, unit
from mbkin.joints.base import Definition, DirectedJoint, Offset, Resolver, untwisted_frames
from mbkin.joints.basic_constraints import SAME_POINT, Basic, Kind
from mbkin.joints.elementary_motions import turn
from mbkin.schema import fault


class Universal(DirectedJoint):
    """A Hooke's joint. It turns about the first body's cross pin (its frame's z), then the second's (its frame's y)."""

    type: Literal["universal"] = "universal"
    freedoms = 2
    direction_keys = ("axes", "frames")
    axis_columns = (2, 1)

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        first_pin, second_pin = self.drawn_axes(direction)
        normal = cross(second_pin, first_pin)
        if vanishes(norm(normal), 1e-6):
            raise fault(("axes",), "the two cross pins are parallel, but must be square to each other")
        x = unit(normal)
        return (x, cross(first_pin, x), first_pin), (x, second_pin, cross(x, second_pin))

    def define(self, **dimensions: Any) -> Definition:
        coordinates = {
            "turn1": Basic(Kind.TURN, a=Y, b=scale(-1.0, X), c=Y, scalar="turn1"),
            "turn2": Basic(Kind.TURN, a=Z, b=scale(-1.0, X), c=Z, scalar="turn2").swapped(),
        }
        square_pins = Basic(Kind.DOT1, a=Z, c=Y)
        return Definition((SAME_POINT, square_pins), (turn(Z, "turn1"), turn(Y, "turn2")), coordinates)


class ConstantVelocity(DirectedJoint):
    """A ball joint that lets two shafts bend but not twist, so that both turn alike."""

    type: Literal["constant_velocity"] = "constant_velocity"
    freedoms = 2
    direction_keys = ("axes", "frames")

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        first, second = self.drawn_axes(direction)
        # A shaft is a line with no sense, and no real joint bends past a right angle.
        return untwisted_frames(first, choose(real(dot(first, second)) < -1e-9, scale(-1.0, second), second))

    def define(self, **dimensions: Any) -> Definition:
        # Two Hooke's joints back to back. Unlike a bend and its bearing, these angles are regular when it is straight.
        chain = (turn(X, "half_x"), turn(Y, "half_y"), turn(Y, "half_y"), turn(X, "half_x"))
        return Definition((SAME_POINT, Basic(Kind.HOMOKINETIC, a=X, b=Y, c=X, e=Y)), chain, {})

    def fit(self, definition: Definition, offset: Offset, near: dict[str, Any]) -> dict[str, Any]:
        x, y, z = offset.rotation
        e0, e1, e2 = 1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2]  # Euler parameters, but for a factor
        return {"half_x": atan2(e1, e0), "half_y": atan2(e2, (e0 * e0 + e1 * e1) ** 0.5)}
