"""Three-vectors as tuples, which compiled code keeps in registers. A component may also be an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbkin.geometry.batch_numbers import choose
from mbkin.kernels import kernel

Array = NDArray[Any]
Vec = tuple[Any, Any, Any]
Jet = tuple[Vec, Vec, Vec]  # a vector with its first and second rates

ZERO: Vec = (0.0, 0.0, 0.0)
X: Vec = (1.0, 0.0, 0.0)
Y: Vec = (0.0, 1.0, 0.0)
Z: Vec = (0.0, 0.0, 1.0)


@kernel
def vec(values: Any) -> Vec:
    return values[0], values[1], values[2]


@kernel
def vec_at(values: Array, start: int) -> Vec:
    return values[start], values[start + 1], values[start + 2]


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: Any, a: Vec) -> Vec:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def mix(p: Any, a: Vec, q: Any, b: Vec) -> Vec:
    """p a + q b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@kernel
def dot(a: Vec, b: Vec) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec) -> Any:
    return dot(a, a) ** 0.5


@kernel
def unit(a: Vec) -> Vec:
    return scale(1.0 / norm(a), a)


@kernel
def reject(a: Vec, direction: Vec) -> Vec:
    """The part of `a` square to a unit direction."""
    return sub(a, scale(dot(a, direction), direction))


@kernel
def dot_jet(a: Jet, b: Jet) -> tuple[Any, Any, Any]:
    """a·b with its first and second rates."""
    return (
        dot(a[0], b[0]),
        dot(a[1], b[0]) + dot(a[0], b[1]),
        dot(a[2], b[0]) + 2.0 * dot(a[1], b[1]) + dot(a[0], b[2]),
    )


def perpendicular(direction: Vec) -> Vec:
    """A unit vector square to a unit direction: world x made square to it, or world y where that is too near x."""
    return unit(reject(choose(abs(direction[0]) < 0.9, X, Y), direction))


def stacked(a: Vec) -> Array:
    """An array with the components along its last axis."""
    if np.ndarray not in map(type, a):
        return np.array(a, dtype=float)
    out = np.empty((*np.broadcast(*a).shape, 3))
    out[..., 0], out[..., 1], out[..., 2] = a
    return out
