"""A disc cam as its follower meets it. Points and directions in the cam's plane are complex numbers, x + iy.

A roller's centre keeps to the pitch curve, x(u) and y(u). A flat face keeps the direction φ(u) of its normal and its
distance h(u) from the cam's centre. Each pair of splines is made from the cam's profile, or from a lift.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mbkin.geometry.motion_laws import RISES, MotionLaw
from mbkin.geometry.splines import Spline, chord_length, periodic_fit
from mbkin.geometry.vectors import Array

_PIECES = 64  # of a segment. The fit is then right to about 1e-12 of the lift, and 1e-7 of its acceleration.


class Lift(NamedTuple):
    """Segments that meet at the `angles`, from 0 to 2π, where the follower has the `levels`."""

    laws: Sequence[MotionLaw]
    angles: Array
    levels: Array

    def __call__(self, angle: Array) -> Array:
        parts = zip(self.laws, pairwise(self.angles), np.diff(self.levels), strict=True)
        return np.sum([rise * RISES[law](np.clip((angle - a) / (b - a), 0, 1)) for law, (a, b), rise in parts], axis=0)

    def fit(self, function: Callable[[Array], Array], trend: float = 0.0) -> Spline:
        # A long dwell is a long arc of the pitch curve, which needs as many pieces as any other.
        knots = [np.linspace(a, b, _PIECES * int(1 + b - a), endpoint=False) for a, b in pairwise(self.angles)]
        stride = min(0.1, np.diff(self.angles).min() / 8)
        return periodic_fit(function, np.concatenate([*knots, self.angles[-1:]]), stride, trend)


class Surface(NamedTuple):
    """Points of a cam's profile, with the outward normals. The `radius` of curvature is negative where it is concave.

    Where it `is_undercut`, the profile that the follower would need crosses itself.
    """

    point: Array
    normal: Array
    radius: Array
    is_undercut: Array


def _curve(x: Spline, y: Spline, u: Array) -> tuple[Array, Array, Array]:
    """A closed curve's points, outward normals and curvatures."""
    point, tangent, bend = (x(u, order) + 1j * y(u, order) for order in range(3))
    ring = x(x.knots) + 1j * y(x.knots)
    sense = np.sign((ring[:-1].conj() * ring[1:]).imag.sum())  # that of its area
    return point, -1j * sense * tangent / abs(tangent), sense * (tangent.conj() * bend).imag / abs(tangent) ** 3


def roller_surface(x: Spline, y: Spline, roller: float, u: Array) -> Surface:
    centre, normal, curvature = _curve(x, y, u)
    with np.errstate(divide="ignore"):
        return Surface(centre - roller * normal, normal, 1 / curvature - roller, roller * curvature > 1)


def face_surface(turn: Spline, distance: Spline, u: Array) -> Surface:
    """The envelope of the face's positions. With h as a function of φ, its radius is h + h″."""
    normal, slope = np.exp(1j * turn(u)), distance(u, 1) / turn(u, 1)
    radius = distance(u) + (distance(u, 2) - slope * turn(u, 2)) / turn(u, 1) ** 2
    return Surface((distance(u) + 1j * slope) * normal, normal, radius, radius < 0)


def _parts(function: Callable[[Array], Array]) -> list[Callable[[Array], Array]]:
    return [lambda u: function(u).real, lambda u: function(u).imag]


def pitch_curve_of_lift(lift: Lift, centre: Callable[[Array], Array]) -> list[Spline]:
    """`centre` gives the roller's at a lift, while the cam stands still. Seen from the cam, the follower turns back."""
    return [*map(lift.fit, _parts(lambda u: np.exp(-1j * u) * centre(lift(u))))]


def face_of_lift(lift: Lift, base_radius: float) -> list[Spline]:
    return [lift.fit(np.negative, -1.0), lift.fit(lambda u: base_radius + lift(u))]


class Profile:
    """The closed chord-length spline through some points."""

    def __init__(self, points: Array) -> None:
        self.x, self.y = chord_length(points, closed=True)
        self.knots = self.x.samples(512)

    def least_curvature(self) -> tuple[complex, float]:
        """The point of least curvature, and that curvature."""
        point, _, curvature = _curve(self.x, self.y, self.x.samples(4096))
        return point[curvature.argmin()], curvature.min()

    def pitch_curve(self, roller: float) -> list[Spline]:
        def centre(u: Array) -> Array:
            point, normal, _ = _curve(self.x, self.y, u)
            return point + roller * normal

        return [periodic_fit(part, self.knots, self.x.stride) for part in _parts(centre)]

    def face(self) -> list[Spline]:
        turns = np.unwrap(np.angle(_curve(self.x, self.y, self.knots)[1]))

        def turn(u: Array) -> Array:
            near = np.interp(u, self.knots, turns)
            return near + np.angle(_curve(self.x, self.y, u)[1] * np.exp(-1j * near))

        def distance(u: Array) -> Array:
            point, normal, _ = _curve(self.x, self.y, u)
            return (point * normal.conj()).real

        trend = np.sign(turns[-1] - turns[0]) * 2 * np.pi / self.x.period
        return [periodic_fit(turn, self.knots, self.x.stride, trend), periodic_fit(distance, self.knots, self.x.stride)]
