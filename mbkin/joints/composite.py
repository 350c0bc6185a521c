"""Joints that stand for a whole link and the joints at its ends: the rod, and Zou's three composites."""

from typing import Any, Literal

from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.rotations import Rotation, frame_about
from mbkin.geometry.vectors import Vec, X, Y, Z, norm, reject, scale, unit
from mbkin.joints.base import Definition, DirectedJoint, Joint, Length, Offset, Resolver, untwisted_frames
from mbkin.joints.basic_constraints import IN_PLANE, ON_AXIS, Basic, Kind
from mbkin.joints.elementary_motions import BALL, Move, Step, slide, turn
from mbkin.schema import Number, fault


def _link_length(given: float | None, drawn: Offset) -> Any:
    if given is None and vanishes(norm(drawn.origin), 1e-12):
        raise fault(
            ("at",), "its two points coincide, so the link has zero length. Use two points, or a spherical joint."
        )
    return norm(drawn.origin) if given is None else given


def _at_distance(length: Any) -> Basic:
    return Basic(Kind.DISTANCE, value=length, length=length)


class Distance(Joint):
    """A rod with a ball joint at each end."""

    type: Literal["distance"] = "distance"
    length: Length | None = None
    freedoms = 5
    length_keys = ("length",)

    def dimensions(self, drawn: Offset, **stated: Any) -> dict[str, Any]:
        return {"length": _link_length(stated["length"], drawn)}

    def define(self, **dimensions: Any) -> Definition:
        return Definition((_at_distance(dimensions["length"]),), None, {})


class RevoluteSpherical(DirectedJoint):
    """An arm, hinged on the first body and square to that hinge, with a ball joint on the second."""

    type: Literal["revolute_spherical"] = "revolute_spherical"
    length: Length | None = None
    freedoms = 4
    length_keys = ("length",)

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        axis, _ = self.drawn_axes(direction)
        arm = reject(span, axis)
        if vanishes(norm(arm), 1e-9 * norm(span)):
            raise fault(("at",), "the ball joint lies on the hinge's axis, so the arm has zero length")
        frame = frame_about(axis, unit(arm))
        return frame, frame

    def dimensions(self, drawn: Offset, **stated: Any) -> dict[str, Any]:
        return {"length": _link_length(stated["length"], drawn)}

    def define(self, **dimensions: Any) -> Definition:
        length = dimensions["length"]
        swing = Basic(Kind.SWING, a=X, b=Y, length=length, scalar="turn")
        chain = (turn(Z), Step(Move.SLIDE, X, value=length), BALL)
        return Definition((IN_PLANE, _at_distance(length)), chain, {"turn": swing})


class SphericalTranslational(DirectedJoint):
    """A strut: a ball joint on the first body, through which an axis of the second slides."""

    type: Literal["spherical_translational"] = "spherical_translational"
    freedoms = 4

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        if self.axes is not None:
            return super().drawn_frames(direction, span)
        axis = direction(self.axis, "axis", 1)
        return untwisted_frames(axis, axis)

    def define(self, **dimensions: Any) -> Definition:
        stroke = Basic(Kind.DOT2, a=scale(-1.0, Z), scalar="slide").swapped()
        return Definition(tuple(basic.swapped() for basic in ON_AXIS), (BALL, slide(Z)), {"slide": stroke})


class TranslationalDistance(DirectedJoint):
    """A rack that slides on the first body, and a rod from it to the second.

    The rod meets the rack's line in two places. As drawn, the rack is at the one nearer to `slide`, by default 0.
    """

    type: Literal["translational_distance"] = "translational_distance"
    length: Length | None = None
    slide: Number | None = None
    freedoms = 6
    length_keys = ("length", "slide")

    def dimensions(self, drawn: Offset, **stated: Any) -> dict[str, Any]:
        slide = 0.0 if stated["slide"] is None else stated["slide"]
        x, y, z = drawn.origin
        return {"length": _link_length(stated["length"], drawn._replace(origin=(x, y, z - slide))), "slide": slide}

    def estimates(self, drawn: Offset, **dimensions: Any) -> dict[str, Any]:
        return {"slide": dimensions["slide"]}

    def define(self, **dimensions: Any) -> Definition:
        rod = Basic(Kind.SLID_DISTANCE, a=Z, length=dimensions["length"], scalar="slide")
        return Definition((rod,), None, {"slide": rod})
