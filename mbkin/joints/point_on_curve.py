"""A point that keeps to a curve: a pin in a slot, or a bead on a wire."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from mbkin.geometry.splines import Spline, chord_length
from mbkin.geometry.vectors import Array, Vec, X, Y, Z
from mbkin.joints.base import CurveScale, Definition, Joint
from mbkin.joints.basic_constraints import ALONG_CURVE, Basic, Kind
from mbkin.schema import Vector, fault

SLIDES = tuple(Basic(Kind.DOT2, a=axis, scalar=name) for name, axis in zip("xyz", (X, Y, Z), strict=True))


def curve_points(key: str, given: Sequence[Sequence[float]], closed: bool) -> Array:
    """The points at a joint's key, without a closed curve's last if that repeats its first but for rounding."""
    points = np.array(given, dtype=float)
    same = 1e-9 * np.ptp(points) if len(points) else 0.0
    if closed and len(points) > 1 and np.abs(points[-1] - points[0]).max() <= 1e-4 * np.ptp(points, axis=0).max():
        points = points[:-1]
    if len(points) < 2 + closed:
        needs = "a closed curve needs at least three" if closed else "a curve needs at least two"
        raise fault((key,), f"{needs} different points, but this has {len(points)}")
    for index in np.flatnonzero(np.abs(np.diff(points, axis=0)).max(axis=1) <= same).tolist():
        raise fault((key, index + 1), "this point repeats the one before it. A curve has no corners, so give it once.")
    if closed and np.linalg.matrix_rank(points - points[0], same) < 2:
        raise fault((key,), "the points lie on one line, so they make no closed curve")
    return points


@lru_cache(maxsize=32)
def _splines(curve: tuple[Vec, ...], closed: bool, curve_scale: CurveScale) -> list[Spline]:
    return chord_length((curve_points("curve", curve, closed) - curve_scale.origin) / curve_scale.length, closed)


class PointOnCurve(Joint):
    """The second body's point stays on the chord-length cubic spline through the points of `curve`.

    Those are given in the world as drawn, and move with the first body. The coordinate `along` counts from the first.
    """

    type: Literal["point_on_curve"] = "point_on_curve"
    curve: tuple[Vector, ...]
    closed: bool = False
    freedoms = 4
    sides = (1,)

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        curve_points("curve", self.curve, self.closed)
        return self

    def outline(self) -> Sequence[Sequence[float]]:
        return self.curve

    def define(self, **dimensions: Any) -> Definition:
        return Definition(SLIDES, None, {"along": ALONG_CURVE})

    def splines(self, curve_scale: CurveScale) -> dict[str, Spline]:
        return dict(zip("xyz", _splines(self.curve, self.closed, curve_scale), strict=True))
