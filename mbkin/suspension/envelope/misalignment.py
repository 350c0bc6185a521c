"""The angle between a ball joint's bolt and the axis of its housing, and the bolt's direction that makes it least."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array

_ROUNDS = 300


class Misalignment(NamedTuple):
    """In degrees, in each pose. The `bolt` is a direction in the body that holds it."""

    angles: Array
    bolt: Array

    @property
    def worst(self) -> float:
        return float(self.angles.max())


def _minimax(fit: Callable[[Array], Misalignment], rows: int) -> Misalignment:
    """Lawson's method: weighted least squares, with each weight multiplied by its error, tends to the least maximum."""
    weights = np.ones(rows)
    best = found = fit(weights)
    for _ in range(_ROUNDS):
        if best.worst < 1e-7:
            break
        weights = weights * found.angles
        found = fit(weights := weights / weights.sum())
        best = min(best, found, key=lambda own: own.worst)
    return best


def _between(directions: Array, axis: Array) -> Array:
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(directions - axis, axis=-1) / 2, 1.0)))


def of_ball(turns: Array, bolt: Array) -> Misalignment:
    """A ball joint's misalignment, with the housing's axis along the bolt as drawn."""
    return Misalignment(_between(turns @ bolt, bolt), bolt)


def least_of_ball(turns: Array) -> Misalignment:
    """The least misalignment over all directions of the bolt and the housing."""

    def fit(weights: Array) -> Misalignment:
        bolts, _, housings = np.linalg.svd((weights @ turns.reshape(-1, 9)).reshape(3, 3))
        return Misalignment(_between(turns @ housings[0], bolts[:, 0]), bolts[:, 0])

    return _minimax(fit, len(turns))


def best_bolt(lines: Array) -> Array:
    """The direction that is most nearly square to a rod, from the rod's own in each pose."""

    def fit(weights: Array) -> Misalignment:
        bolt = np.linalg.eigh(lines.T * weights @ lines)[1][:, 0]
        return Misalignment(np.degrees(np.abs(np.arcsin(lines @ bolt))), bolt)

    return _minimax(fit, len(lines)).bolt


def of_rod(line: Array, rotations: Sequence[Array], bolts: Sequence[Array]) -> list[Misalignment]:
    """The misalignments at a rod's two ends. They share the twist between the bolts, measured from its mid-range."""
    first, second = (rotation @ bolt for rotation, bolt in zip(rotations, bolts, strict=True))
    tilts = [np.vecdot(line, bolt) for bolt in (first, second)]
    twist = np.arctan2(np.vecdot(np.cross(first, second), line), np.vecdot(first, second) - tilts[0] * tilts[1])
    twist = (twist - twist[0] + np.pi) % (2 * np.pi) - np.pi
    half = np.sin((twist - (twist.max() + twist.min()) / 2) / 2)
    sines = (np.sqrt(np.minimum(tilt**2 + half**2 * (1 - tilt**2), 1.0)) for tilt in tilts)
    return [Misalignment(np.degrees(np.arcsin(sine)), bolt) for sine, bolt in zip(sines, bolts, strict=True)]
