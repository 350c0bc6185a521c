"""Least distances from a straight link: to a ring about a wheel's axis, and to another link. Arrays lead with rows."""

from collections.abc import Callable, Sequence

import numpy as np

from mbkin.geometry.vectors import Array

_SAMPLES, _ZOOMS = np.linspace(0.0, 1.0, 33), 3


def _least_along(start: Array, end: Array, distance: Callable[[Array], Array]) -> Array:
    """A ring is not convex, so the line is sampled, and then again about the nearest sample."""
    low, high, rows = np.zeros(len(start)), np.ones(len(start)), np.arange(len(start))
    for _ in range(_ZOOMS):
        shares = low[:, None] + (high - low)[:, None] * _SAMPLES
        distances = distance(start[:, None] + shares[..., None] * (end - start)[:, None])
        nearest = distances.argmin(axis=1)
        low, high = (shares[rows, np.clip(nearest + step, 0, len(_SAMPLES) - 1)] for step in (-1, 1))
    return distances.min(axis=1)


def to_ring(link: Sequence[Array], center: Array, axis: Array, width: float, inner: float, outer: float) -> Array:
    """The least distance from a link to a ring of rectangular section. It is negative inside the ring."""

    def distance(points: Array) -> Array:
        along = np.vecdot(offsets := points - center[:, None], axis[:, None])
        radius = np.sqrt(np.maximum(np.vecdot(offsets, offsets) - along**2, 0.0))
        beyond = np.abs(along) - width / 2, np.maximum(inner - radius, radius - outer)
        return np.hypot(*np.maximum(beyond, 0.0)) + np.minimum(np.maximum(*beyond), 0.0)

    return _least_along(link[0], link[1], distance)


def to_link(start: Array, end: Array, other_start: Array, other_end: Array) -> Array:
    """The least distance between two line segments."""
    own, other, apart = end - start, other_end - other_start, other_start - start
    a, b, c = np.vecdot(own, own), np.vecdot(own, other), np.vecdot(other, other)
    d, e = np.vecdot(own, apart), np.vecdot(other, apart)
    s = np.clip((c * d - b * e) / np.maximum(a * c - b * b, 1e-14 * a * c), 0.0, 1.0)
    t = np.clip((b * s - e) / c, 0.0, 1.0)
    s = np.clip((b * t + d) / a, 0.0, 1.0)
    return np.linalg.norm(apart + t[:, None] * other - s[:, None] * own, axis=1)
