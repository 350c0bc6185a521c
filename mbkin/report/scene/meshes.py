"""Triangle meshes: solids of revolution, convex hulls, and the bars that join a body's points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array

Profile = Sequence[tuple[float, float]]  # distance along the axis, radius


class Mesh(NamedTuple):
    vertices: Array
    triangles: Array


def frames_about(axes: Array) -> Array:
    """Rotations (..., 3, 3) whose third columns lie along the axes (..., 3). A zero axis counts as z."""
    lengths = np.linalg.norm(axes, axis=-1, keepdims=True)
    z = np.where(lengths > 0, axes, (0.0, 0.0, 1.0)) / np.where(lengths > 0, lengths, 1.0)
    x = np.cross(np.eye(3)[np.abs(z).argmin(axis=-1)], z)
    x /= np.linalg.norm(x, axis=-1, keepdims=True)
    return np.stack([x, np.cross(z, x), z], axis=-1)


@lru_cache(maxsize=256)
def _about_z(profile: tuple[tuple[float, float], ...], sides: int) -> Mesh:
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    along, radius = np.array(profile).T[:, :, None]
    local = np.stack(np.broadcast_arrays(radius * np.cos(angles), radius * np.sin(angles), along), axis=-1)
    here = np.arange(len(profile) * sides).reshape(-1, sides)
    beside = np.roll(here, -1, axis=1)
    triangles = np.array([[here[:-1], beside[:-1], beside[1:]], [here[:-1], beside[1:], here[1:]]])
    return Mesh(local.reshape(-1, 3), np.moveaxis(triangles, 1, -1).reshape(-1, 3))


@lru_cache(maxsize=256)
def _frame_about(*axis: float) -> Array:
    return frames_about(np.array(axis))


def revolve(origin: Array, axis: Array, profile: Profile, sides: int) -> Mesh:
    """A solid of revolution. Profiles and frames are cached, since the editor redraws at each step of a drag."""
    vertices, triangles = _about_z(tuple(profile), sides)
    return Mesh(origin + vertices @ _frame_about(*axis).T, triangles)


def cylinder(start: float, stop: float, radius: float) -> Profile:
    """Closed at both ends. Each rim is there twice, so that it is shaded as an edge."""
    return [(start, 0), (start, radius), (start, radius), (stop, radius), (stop, radius), (stop, 0)]


def sphere(radius: float, rings: int) -> Profile:
    return [(-radius * np.cos(angle), radius * np.sin(angle)) for angle in np.linspace(0, np.pi, rings)]


def tyre(radius: float) -> Profile:
    """A tyre's section, with its crown at the exact radius. The model states no width, so that is nominal."""
    half = [(0.26, 0.62), (0.31, 0.72), (0.31, 0.86), (0.27, 0.95), (0.17, 0.99)]
    outline = [*((-along, out) for along, out in half), (0.0, 1.0), *half[::-1]]
    return [(radius * along, radius * out) for along, out in outline]


def rims(radius: float) -> list[Profile]:
    """A thin ring at each of that tyre's beads."""
    ring = np.linspace(0, 2 * np.pi, 5)
    return [
        [*zip(radius * (side + 0.012 * np.sin(ring)), radius * (0.62 + 0.012 * np.cos(ring)), strict=True)]
        for side in (-0.26, 0.26)
    ]


def bellows(radius: float) -> Profile:
    """A spring's outline, of unit length."""
    return [(along, radius * (0.45 if i % 2 else 1.0)) for i, along in enumerate(np.linspace(0.1, 0.9, 17))]


def box(corners: Array) -> Mesh:
    """From its eight corners, in the order of three nested loops."""
    faces = np.array([(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)])
    return Mesh(corners, np.vstack([faces[:, :3], faces[:, [0, 2, 3]]]))


def tube(path: Array, radius: float, sides: int) -> Mesh:
    """Along a smooth path. Each ring starts where the last did, so that it does not twist."""
    tangents = np.gradient(path, axis=0)
    across, rings = frames_about(tangents[0])[:, 0], []
    for tangent in tangents / np.linalg.norm(tangents, axis=1, keepdims=True):
        across = (across := across - tangent * (across @ tangent)) / np.linalg.norm(across)
        rings.append([across, np.cross(tangent, across)])
    circle, triangles = _about_z(((0.0, radius),) * len(path), sides)
    return Mesh((path[:, None] + circle[:sides, :2] @ np.array(rings)).reshape(-1, 3), triangles)


def plate(outline: Array, centre: Array, half_thickness: Array) -> Mesh:
    """A plate whose outline is star-shaped about its centre. Each rim is doubled, so that it is shaded as an edge."""
    face = np.array([centre + 0.0 * outline, outline, outline])
    rings = np.concatenate([face - half_thickness, face[::-1] + half_thickness])
    return Mesh(rings.reshape(-1, 3), _about_z(((0.0, 1.0),) * len(rings), len(outline)).triangles)


def hull(points: Array) -> Mesh | None:
    """The solid or the plate that points span, or None if they lie on a line."""
    from scipy.spatial import ConvexHull

    centred = points - points.mean(axis=0)
    _, extents, directions = np.linalg.svd(centred, full_matrices=False)
    rank = int((extents > 1e-4 * extents[0]).sum())
    if rank < 2:
        return None
    outline = ConvexHull(centred @ directions[:rank].T / extents[0])
    if rank == 3:
        return Mesh(points, outline.simplices)
    ring = outline.vertices
    return Mesh(points, np.column_stack([np.full(len(ring) - 2, ring[0]), ring[1:-1], ring[2:]]))


def skeleton(points: Array) -> list[tuple[Array, Array]]:
    """Bars that connect points: the longest span, then the shortest bar from each other point to those so far.

    A point well off that span makes a triangle with it, as in a wishbone.
    """
    first = np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()
    start, stop = points[first], points[np.linalg.norm(points - points[first], axis=1).argmax()]
    span = float(np.linalg.norm(stop - start))
    if not span:
        return []
    bars, feet = [(start, stop)], _nearest(points, start, stop)
    gaps = np.linalg.norm(points - feet, axis=1)
    apex = points[gaps.argmax()]
    waiting = [(start, apex), (stop, apex)] if gaps.max() > 0.2 * span else []
    while waiting or (gaps > 1e-6 * span).any():
        near = np.where(gaps > 1e-6 * span, gaps, np.inf).argmin()
        bars.append(waiting.pop() if waiting else (feet[near], points[near]))
        new = _nearest(points, *bars[-1])
        feet = np.where((np.linalg.norm(points - new, axis=1) < gaps)[:, None], new, feet)
        gaps = np.linalg.norm(points - feet, axis=1)
    return bars


def _nearest(points: Array, start: Array, stop: Array) -> Array:
    span = stop - start
    return start + np.clip((points - start) @ span / (span @ span), 0, 1)[:, None] * span
