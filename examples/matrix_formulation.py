"""A formulation written outside mbkin, in plain NumPy: a position and a whole rotation matrix for each body.

Every vector is then linear in the unknowns. Run this file to register it, check it, and compare it with the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

import mbkin
from mbkin.extend import ACCELERATION, ALPHA, GROUND, OMEGA, VELOCITY, Basic, Formulation, Kind, Linkage, Topology


@dataclass
class Scalar:
    """A value, with its gradient by x and its first and second rates while x changes steadily."""

    value: float
    gradient: np.ndarray | float = 0.0
    rate: float = 0.0
    curvature: float = 0.0

    def __sub__(self, other: Scalar) -> Scalar:
        return Scalar(*(a - b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def __mul__(self, other: Scalar) -> Scalar:
        return Scalar(
            self.value * other.value,
            self.gradient * other.value + self.value * other.gradient,
            self.rate * other.value + self.value * other.rate,
            self.curvature * other.value + 2 * self.rate * other.rate + self.value * other.curvature,
        )

    def through(self, value: float, slope: float, bend: float) -> Scalar:
        """The chain rule, for a function with this value and these derivatives."""
        return Scalar(value, slope * self.gradient, slope * self.rate, slope * self.curvature + bend * self.rate**2)


class Matrices(Formulation):
    """x holds twelve numbers for each moving body: its origin, and then its three axes."""

    def __init__(self, linkage: Linkage, topology: Topology) -> None:
        super().__init__(linkage, topology)
        self.moving, self.matrices = len(linkage.bodies) - 1, {}
        self.set_size(12 * self.moving, len(linkage.rows) + len(linkage.relations) + 6 * self.moving)

    def coordinates(self, frames: np.ndarray, scalars: np.ndarray) -> np.ndarray:
        return np.concatenate([frames[1:, :4].ravel(), scalars])

    def motions(self, x: np.ndarray, velocity: np.ndarray, acceleration: np.ndarray) -> np.ndarray:
        frames = self.linkage.drawn_frames()
        pose, rate, surge = (part[: self.body_unknowns].reshape(-1, 4, 3) for part in (x, velocity, acceleration))
        frames[1:, :4], frames[1:, VELOCITY], frames[1:, ACCELERATION] = pose, rate[:, 0], surge[:, 0]
        frames[1:, OMEGA] = np.cross(pose[:, 1:], rate[:, 1:]).sum(axis=1) / 2
        frames[1:, ALPHA] = np.cross(pose[:, 1:], surge[:, 1:]).sum(axis=1) / 2
        return frames

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = self.all_rows(x, np.zeros_like(x))
        return np.array([row.value for row in rows]), np.array([row.gradient for row in rows])

    def curvature(self, x: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        return np.array([row.curvature for row in self.all_rows(x, velocity)])

    def vector(self, body: int, local: tuple[float, ...], is_point: bool = False) -> np.ndarray:
        """The matrix that gives a body's point or direction from x with a 1 appended."""
        if (key := (body, *local, is_point)) in self.matrices:
            return self.matrices[key]
        matrix = self.matrices[key] = np.zeros((3, self.unknowns + self.drivers + 1))
        if body == GROUND:
            matrix[:, -1] = local
        else:
            matrix[:, 12 * body - 12 : 12 * body] = np.kron([is_point, *local], np.eye(3))
        return matrix

    def all_rows(self, x: np.ndarray, velocity: np.ndarray) -> list[Scalar]:
        at, rate = np.append(x, 1.0), np.append(velocity, 0.0)

        def dot(u: np.ndarray, v: np.ndarray) -> Scalar:
            gradient = ((v @ at) @ u + (u @ at) @ v)[:-1]
            return Scalar((u @ at) @ (v @ at), gradient, gradient @ velocity, 2 * (u @ rate) @ (v @ rate))

        def scalar(name: str, ratio: float) -> Scalar:
            column = self.column(name)
            return Scalar(ratio * x[column], ratio * np.eye(len(x))[column], ratio * velocity[column])

        def row(basic: Basic) -> Scalar:
            a, b = (self.vector(GROUND if basic.world else basic.first, local) for local in (basic.a, basic.b))
            c, e = self.vector(basic.second, basic.c), self.vector(basic.second, basic.e)
            d = self.vector(basic.second, basic.q, True) - self.vector(basic.first, basic.p, True)
            s = Scalar(basic.value) - (scalar(basic.scalar, -basic.ratio) if basic.scalar else Scalar(0.0))
            cosine, sine = np.cos(s.value), np.sin(s.value)
            cos, sin = s.through(cosine, -sine, -cosine), s.through(sine, cosine, -sine)
            match basic.kind:
                case Kind.DOT1:
                    return dot(a, c)
                case Kind.DOT2:
                    return dot(a, d) - s
                case Kind.DISTANCE:
                    return dot(d, d) - s * s
                case Kind.SLID_DISTANCE:
                    return dot(d, d) - s * (Scalar(2.0) * dot(a, d) - s) - Scalar(basic.length**2)
                case Kind.TURN | Kind.SWING:
                    hand = c if basic.kind == Kind.TURN else d
                    return dot(b, hand) * cos - dot(a, hand) * sin
                case Kind.HOMOKINETIC:
                    return dot(a, e) - dot(b, c)
                case Kind.INCLINATION:
                    size = dot(d, d).value ** 0.5
                    return dot(a, d) - dot(d, d).through(size, 0.5 / size, -0.25 / size**3) * cos
            # A hold: no value, and the gradient of ω·c, where ω = Σ axis × its rate / 2.
            axes = [self.vector(basic.second, local) for local in np.eye(3)]
            return Scalar(0.0, sum(np.cross(c @ at, axis @ at) @ axis[:, :-1] for axis in axes) / 2)

        rows = [row(basic) for basic in self.linkage.rows]
        for relation in self.linkage.relations:
            rows.append(Scalar(relation.value))
            for name, weight in relation.weights.items():
                rows[-1] -= scalar(name, weight)
        for body in range(1, self.moving + 1):
            for u, v in combinations_with_replacement(np.eye(3), 2):
                rows.append(dot(self.vector(body, u), self.vector(body, v)) - Scalar(u @ v))
        return rows


if __name__ == "__main__":
    mbkin.register_formulation("matrices", Matrices)
    print("Faults:", mbkin.check_formulation("matrices") or "none")
    print(mbkin.compare(mbkin.example("axle_5ss"), {"bump": np.linspace(-80, 80, 17)}))
