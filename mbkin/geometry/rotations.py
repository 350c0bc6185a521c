"""Rotations as matrices and Euler parameters. A matrix is a tuple of its three columns."""

from typing import Any

import numpy as np

from mbkin.geometry.batch_numbers import plain, typical
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, add, cross, dot, mix, norm, perpendicular, scale, sub, vec_at
from mbkin.kernels import kernel

Rotation = tuple[Vec, Vec, Vec]
Euler = tuple[Any, Vec]  # the scalar part e0 and the vector part e

IDENTITY: Rotation = (X, Y, Z)


@kernel
def rotate(rotation: Rotation, a: Vec) -> Vec:
    x, y, z = rotation
    return (
        x[0] * a[0] + y[0] * a[1] + z[0] * a[2],
        x[1] * a[0] + y[1] * a[1] + z[1] * a[2],
        x[2] * a[0] + y[2] * a[1] + z[2] * a[2],
    )


@kernel
def compose(first: Rotation, second: Rotation) -> Rotation:
    return rotate(first, second[0]), rotate(first, second[1]), rotate(first, second[2])


@kernel
def transpose(rotation: Rotation) -> Rotation:
    x, y, z = rotation
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])


@kernel
def from_euler(p: Euler) -> Rotation:
    """The rotation of Euler parameters of any length."""
    w, (x, y, z) = p
    k = 2.0 / (w * w + x * x + y * y + z * z)
    return (
        (1.0 - k * (y * y + z * z), k * (x * y + w * z), k * (x * z - w * y)),
        (k * (x * y - w * z), 1.0 - k * (x * x + z * z), k * (y * z + w * x)),
        (k * (x * z + w * y), k * (y * z - w * x), 1.0 - k * (x * x + y * y)),
    )


@kernel
def about(axis: Vec, angle: Any) -> Rotation:
    """The right-handed turn about a unit axis."""
    return from_euler((np.cos(0.5 * angle), scale(np.sin(0.5 * angle), axis)))


@kernel
def euler_at(values: Array, start: int) -> Euler:
    return values[start], vec_at(values, start + 1)


@kernel
def euler_dot(p: Euler, q: Euler) -> Any:
    return p[0] * q[0] + dot(p[1], q[1])


@kernel
def euler_product(p: Euler, q: Euler) -> Euler:
    """The rotation q followed by the rotation p."""
    return p[0] * q[0] - dot(p[1], q[1]), add(mix(p[0], q[1], q[0], p[1]), cross(p[1], q[1]))


@kernel
def euler_spin(p: Euler, rate: Euler) -> Vec:
    """The angular velocity 2 E ṗ / pᵀp (Zou, eq. 40). Dividing keeps it exact away from unit length."""
    return scale(2.0 / euler_dot(p, p), add(mix(p[0], rate[1], -rate[0], p[1]), cross(p[1], rate[1])))


@kernel
def euler_spin_rate(p: Euler, rate: Euler, acceleration: Euler) -> Vec:
    """The angular acceleration."""
    stretching = 2.0 * euler_dot(p, rate) / euler_dot(p, p)
    return sub(euler_spin(p, acceleration), scale(stretching, euler_spin(p, rate)))


@kernel
def euler_gradient(p: Euler, moment: Vec) -> Euler:
    """The transpose of `euler_spin`: turns a gradient by small rotations into one by Euler parameters."""
    k = 2.0 / euler_dot(p, p)
    return -k * dot(p[1], moment), mix(k * p[0], moment, k, cross(moment, p[1]))


@kernel
def shortest_turn(start: Vec, end: Vec, spare: Vec) -> Rotation:
    """The least rotation from one unit vector to another. Opposite ones turn about `spare`, square to `start`."""
    halfway = add(start, end)
    if dot(halfway, halfway) > 1e-4:
        return from_euler((dot(start, halfway), cross(start, halfway)))
    # Nearly opposite: a half turn first, because the direct formula loses its digits here.
    back = scale(-1.0, start)
    return compose(from_euler((1.0 + dot(back, end), cross(back, end))), from_euler((0.0, spare)))


def frame_about(z: Vec, x: Vec | None = None) -> Rotation:
    """A right-handed frame with the given unit z, and the given unit x or a standard one."""
    x = perpendicular(z) if x is None else x
    return x, cross(z, x), z


def to_euler(rotation: Rotation) -> tuple[Any, Any, Any, Any]:
    """Unit Euler parameters, scalar first and not negative."""
    x, y, z = rotation
    # Each candidate is the parameters times one of them. The longest divides by no small number.
    squares = 1 + x[0] + y[1] + z[2], 1 + x[0] - y[1] - z[2], 1 - x[0] + y[1] - z[2], 1 - x[0] - y[1] + z[2]
    candidates = (
        (squares[0], y[2] - z[1], z[0] - x[2], x[1] - y[0]),
        (y[2] - z[1], squares[1], x[1] + y[0], z[0] + x[2]),
        (z[0] - x[2], x[1] + y[0], squares[2], y[2] + z[1]),
        (x[1] - y[0], z[0] + x[2], y[2] + z[1], squares[3]),
    )
    sizes = [*map(typical, squares)]
    e0, e1, e2, e3 = map(plain, candidates[sizes.index(max(sizes))])
    length = (e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3) ** 0.5 * (-1 if typical(e0) < 0 else 1)
    return e0 / length + 0.0, e1 / length + 0.0, e2 / length + 0.0, e3 / length + 0.0


def from_parameters(parameters: tuple[float, float, float, float]) -> Rotation:
    """The rotation of four Euler parameters as a model holds them."""
    return from_euler((parameters[0], parameters[1:]))


def turned_parameters(turn: Euler, parameters: tuple[Any, Any, Any, Any]) -> tuple[Any, ...]:
    """A model's four Euler parameters after a further turn, with unit length."""
    product = euler_product(turn, (parameters[0], parameters[1:]))
    length = euler_dot(product, product) ** 0.5
    return product[0] / length, *scale(1.0 / length, product[1])


def angle_of(rotation: Rotation) -> float:
    """How far a rotation turns, from 0 to π."""
    e0, e1, e2, e3 = to_euler(rotation)
    return float(2 * np.arctan2(norm((e1, e2, e3)), e0))


@kernel
def nearest_turn(angle: Any, near: Any) -> Any:
    """The angle plus the whole turns that bring it nearest to another."""
    return angle + 2.0 * np.pi * np.rint((near - angle) / (2.0 * np.pi))
