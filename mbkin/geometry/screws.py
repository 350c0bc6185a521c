"""The screw of a finite displacement, and of an instant's motion."""

from dataclasses import dataclass

import numpy as np

from mbkin.geometry.vectors import Array

# Lengths are in units of the mechanism's size, so a turn or a travel this small is rounding noise.
_NO_TURN = 1e-11


@dataclass(frozen=True)
class Screw:
    """A turn by `angle` about the line through `point` along the unit `axis`, and a `slide` along it, for each row.

    The axis points so that the angle is not negative. A pure translation has its direction for an axis and NaN for
    a point. A body that does not move has NaN for both.
    """

    axis: Array
    point: Array
    angle: Array
    slide: Array


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ni,ni->n", a, b)


def _screw(turn: Array, travel: Array, noise: Array | float) -> tuple[Array, Array, Array]:
    """Axis, angle and slide from a rotation vector and the travel of any point."""
    angle, distance = np.linalg.norm(turn, axis=1), np.linalg.norm(travel, axis=1)
    turns = ~(angle <= noise)
    moves = turns | (distance > noise)
    with np.errstate(invalid="ignore", divide="ignore"):
        axis = np.where(turns[:, None], turn / angle[:, None], travel / distance[:, None])
    axis[~moves] = np.nan
    return axis, np.where(turns, angle, 0.0), np.where(moves, _dot(axis, travel), 0.0)


def finite_screw(rotation: Array, start: Array, end: Array) -> Screw:
    """The screw that turns a body by `rotation` and takes one of its points from `start` to `end`."""
    from scipy.spatial.transform import Rotation

    known = np.isfinite(rotation).all(axis=(1, 2))
    turn = np.full(end.shape, np.nan)
    if known.any():
        turn[known] = Rotation.from_matrix(rotation[known]).as_rotvec()
    travel = end - start
    axis, angle, slide = _screw(turn, travel, _NO_TURN)
    chord = travel - slide[:, None] * axis
    half_tangent = np.where(angle > 0, np.tan(angle / 2), np.nan)[:, None]
    return Screw(axis, start + (chord + np.cross(axis, chord) / half_tangent) / 2, angle, slide)


def instant_screw(omega: Array, point: Array, velocity: Array, speed: Array) -> Screw:
    """The screw of a body that turns at `omega` while `point` moves at `velocity`. `speed` is the mechanism's."""
    axis, rate, slide = _screw(omega, velocity, speed * _NO_TURN)
    return Screw(axis, point + np.cross(axis, velocity) / np.where(rate > 0, rate, np.nan)[:, None], rate, slide)
