"""A disc cam with a roller or a flat follower."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mbkin.errors import listing
from mbkin.geometry import cam_profiles
from mbkin.geometry.batch_numbers import vanishes
from mbkin.geometry.cam_profiles import Lift, Profile, Surface
from mbkin.geometry.motion_laws import MotionLaw
from mbkin.geometry.rotations import Rotation, frame_about
from mbkin.geometry.splines import Spline
from mbkin.geometry.vectors import Array, Vec, X, cross, dot, mix, norm, reject, scale, unit
from mbkin.joints.base import CurveScale, Definition, DirectedJoint, Length, Resolver
from mbkin.joints.basic_constraints import TURN_ABOUT_Z, Basic, Kind
from mbkin.joints.point_on_curve import SLIDES, curve_points
from mbkin.schema import Direction, Frozen, Number, PlaneVector, fault

_FACE = TURN_ABOUT_Z, Basic(Kind.DOT2, a=scale(-1.0, X), scalar="distance").swapped()
_SHAPE_KEYS = ("roller", "profile", "lift", "base_radius", "offset", "arm", "pivot_distance")


class CamSegment(Frozen):
    """While the cam turns through the angle `over`, the follower goes by a motion `law` `to` a lift."""

    law: MotionLaw
    over: Number
    to: Number | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.over <= 0:
            raise fault(("over",), f"the angle must be greater than zero, but is {self.over:g}")
        if (self.law == "dwell") != (self.to is None):
            raise fault((), "a dwell has no 'to'" if self.law == "dwell" else "'to' is missing: the lift at its end")
        return self


class Cam(DirectedJoint):
    """A disc cam about `axis` at the first body's point, and a follower that stays in contact with it.

    The follower is a `roller` of that radius about the second body's point, or a flat `face` with that normal through
    it. The cam has a `profile` of points in its plane; or it is cut from a `base_radius` to give a `lift`, for a
    follower that slides at an `offset`, or that swings on an `arm` at a `pivot_distance`.
    """

    type: Literal["cam"] = "cam"
    roller: Number | None = None
    face: Direction | None = None
    x_axis: Direction | None = None
    profile: tuple[PlaneVector, ...] | None = None
    lift: tuple[CamSegment, ...] | None = None
    base_radius: Length | None = None
    offset: Number | None = None
    arm: Length | None = None
    pivot_distance: Number | None = None
    freedoms = 5
    direction_keys = ("axis", "frames")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = {key for key in (*_SHAPE_KEYS, "face", "x_axis") if getattr(self, key) is not None}
        if self.frames is None and ("roller" in given) == ("face" in given):
            raise fault((), "a cam needs either 'roller', its follower's radius, or 'face', a flat follower's normal")
        if ("profile" in given) == ("lift" in given):
            raise fault((), "a cam needs either a 'profile' of points, or the 'lift' that it is to give")
        if self.roller is not None and self.roller < 0:
            raise fault(("roller",), f"a radius cannot be negative, but is {self.roller:g}")
        swing = {"arm", "pivot_distance"}
        clashes = {
            "profile": {"base_radius", "offset", *swing},
            "face": {"offset", *swing},
            "arm": {"offset"},
            "frames": {"face", "x_axis"},
        }
        for key, others in clashes.items():
            if getattr(self, key) is not None and (extra := sorted(given & others)):
                raise fault((extra[0],), f"a cam with {key!r} has no use for {listing(extra)}")
        needed = {"base_radius", *(swing if given & swing else ())} if self.lift is not None else set()
        if missing := sorted(needed - given):
            raise fault((), f"{missing[0]!r} is missing")
        self._start()
        return self

    def _start(self) -> complex:
        """The roller's centre at no lift, in the cam's plane. A sliding follower rises along x, at y = −offset."""
        radius, offset = (self.base_radius or 1.0) + (self.roller or 0.0), self.offset or 0.0
        if abs(offset) >= radius:
            raise fault(("offset",), f"the follower's line misses the cam: the offset must be below {radius:g}")
        if self.arm and not abs(radius - self.arm) < abs(self.pivot_distance or 0.0) < radius + self.arm:
            raise fault(
                ("arm",), f"from that pivot, the arm cannot hold the roller's centre at {radius:g} from the cam's"
            )
        return complex(math.sqrt(radius**2 - offset**2), -offset)

    def _centre(self, lift: Array) -> Array:
        start, distance = self._start(), self.pivot_distance
        if self.arm is None or distance is None:
            return start + lift
        along = (start.real**2 + distance**2 - self.arm**2) / (2 * start.real)
        pivot = complex(along, math.copysign(math.sqrt(distance**2 - along**2), distance))
        return pivot + (start - pivot) * np.exp(1j * np.sign(distance) * lift)

    def outline(self) -> Sequence[Sequence[float]]:
        return self.profile or [(-(self.base_radius or 0.0),), (self.base_radius or 0.0,)]

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        """By default the cam's x puts a lift's start at the follower. A flat follower's x is its normal."""
        axis = self.drawn_axes(direction)[0]

        def in_plane(vector: Vec, key: str, what: str = "it") -> Vec:
            if vanishes(norm(flat := reject(vector, axis)), 1e-6 * norm(vector)):
                raise fault((key,), f"{what} lies along the cam's axis, so it has no direction in the cam's plane")
            return unit(flat)

        normal = None if self.face is None else in_plane(direction(self.face, "face", 1), "face")
        if normal is not None:  # it points away from the cam, whichever way it was given
            normal = scale(np.where(np.real(dot(normal, span)) < 0, -1.0, 1.0)[()], normal)
        if self.x_axis is not None:
            x = in_plane(direction(self.x_axis, "x_axis", 0), "x_axis")
        elif self.lift is None:
            x = frame_about(axis)[0]
        elif (x := normal) is None:  # type: ignore[assignment]
            out, turn = in_plane(span, "at", "the follower's point"), cmath.phase(self._start())
            x = mix(math.cos(turn), out, -math.sin(turn), cross(axis, out))
        return frame_about(axis, x), frame_about(axis, normal or x)

    def define(self, **dimensions: Any) -> Definition:
        return Definition(_FACE if self.roller is None else SLIDES[:2], None, {})

    def splines(self, curve_scale: CurveScale) -> dict[str, Spline]:
        shape = tuple(getattr(self, key) for key in _SHAPE_KEYS)
        names = ("turn", "distance") if self.roller is None else ("x", "y")
        return dict(zip(names, _splines(shape, curve_scale.length, curve_scale.angle), strict=True))

    def surface(self, splines: dict[str, Spline], along: Array, length: float) -> Surface:
        """Where the follower touches, in the drawing's unit of `length`."""
        if self.roller is None:
            return cam_profiles.face_surface(splines["turn"], splines["distance"], along)
        return cam_profiles.roller_surface(splines["x"], splines["y"], self.roller / length, along)


@lru_cache(maxsize=32)
def _splines(shape: tuple[Any, ...], length: float, radian: float) -> list[Spline]:
    cam = Cam.model_construct(**dict(zip(_SHAPE_KEYS, shape, strict=True)))
    if cam.profile is not None:
        return _of_profile(Profile(curve_points("profile", cam.profile, closed=True) / length), cam.roller, length)
    if cam.roller is None:
        return cam_profiles.face_of_lift(_lift(cam, radian, length), (cam.base_radius or 0.0) / length)
    lift = _lift(cam, radian, radian if cam.arm else 1.0)
    return cam_profiles.pitch_curve_of_lift(lift, lambda level: cam._centre(level) / length)


def _of_profile(profile: Profile, roller: float | None, length: float) -> list[Spline]:
    point, curvature = profile.least_curvature()
    if curvature <= 0 if roller is None else curvature * roller <= -length:
        raise fault(
            ("profile",),
            f"it is hollow near ({point.real * length:.4g}, {point.imag * length:.4g}), to a radius of "
            f"{length / max(-curvature, 1e-300):.3g}, so {'a flat face' if roller is None else 'the roller'} cannot "
            "touch it there. If that comes from rounding, give fewer points or more digits.",
        )
    return profile.face() if roller is None else profile.pitch_curve(roller / length)


def _lift(cam: Cam, radian: float, unit_of_lift: float) -> Lift:
    """What the segments leave of a whole turn is a dwell."""
    segments, levels = cam.lift or (), [0.0]
    for index, segment in enumerate(segments):
        levels.append(levels[-1] if segment.to is None else segment.to)
        if levels[-1] < 0:
            raise fault(("lift", index, "to"), "a lift counts from the base circle, so it cannot be negative")
    if levels[-1]:
        raise fault(("lift",), f"it must end at 0, where it starts, but it ends at {levels[-1]:g}")
    laws, angles = [segment.law for segment in segments], np.cumsum([0.0, *(own.over for own in segments)]) / radian
    if (spare := 2 * np.pi - angles[-1]) < -1e-3:
        raise fault(("lift",), f"its segments add up to {angles[-1] * radian:g}, which is more than a turn")
    if spare > 1e-3:  # less than that is the rounding of radians
        return Lift([*laws, "dwell"], np.append(angles, 2 * np.pi), np.array([*levels, 0.0]) / unit_of_lift)
    return Lift(laws, angles * (2 * np.pi / angles[-1]), np.array(levels) / unit_of_lift)
