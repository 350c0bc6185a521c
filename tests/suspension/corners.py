"""Hardpoints for the tests, and a solver for them that shares nothing with mbkin."""

import numpy as np
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

RADIUS = 290.0
WISHBONE = {
    "lca_front": (170, 290, 150),
    "lca_rear": (-160, 305, 168),
    "lca_outer": (9, 690, 141),
    "uca_front": (110, 380, 392),
    "uca_rear": (-135, 372, 371),
    "uca_outer": (-17, 648, 420),
    "tierod_inner": (-120, 310, 221),
    "tierod_outer": (-112, 668, 214),
    "wheel_center": (2, 745, 288),
    "damper_inner": (20, 400, 610),
    "damper_outer": (12, 580, 172),
}
LINKS = [(f"{arm}_{end}", f"{arm}_outer") for arm in ("lca", "uca") for end in ("front", "rear")]
LINKS += [("tierod_inner", "tierod_outer")]


def arrays(points):
    return {name: np.array(point, dtype=float) for name, point in points.items()}


def scaled(points, factors):
    return {name: point * factors for name, point in arrays(points).items()}


def without(points, *prefixes):
    return {name: point for name, point in points.items() if not name.startswith(prefixes)}


def normalised(vector):
    return vector / np.linalg.norm(vector)


def slope(function, at, step=0.05):
    """A fourth-order central difference."""
    near, far = (np.subtract(function(at + h), function(at - h)) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


class Body:
    """A rigid body, moved by a rotation vector about `origin` and a shift."""

    def __init__(self, origin, x):
        self.origin, self.shift, self.turn = origin, x[:3], Rotation.from_rotvec(x[3:6] / 500)

    def __call__(self, drawn):
        return self.origin + self.shift + self.turn.apply(drawn - self.origin)

    def drawn(self, point):
        return self.origin + self.turn.inv().apply(point - self.origin - self.shift)


def solved(origin, equations, extra=0):
    """The body that satisfies six equations; or with `extra` more unknowns, the body and those."""
    x = np.zeros(6 + extra)

    def residual(x):
        return equations(Body(origin, x - 1), *(x[6:] - 1))

    x = fsolve(residual, x + 1, xtol=1e-14, full_output=True)[0]
    assert np.abs(residual(x)).max() < 1e-10
    return (Body(origin, x - 1), x[6:] - 1) if extra else Body(origin, x - 1)


def stretch(body, points, links, rack=0.0):
    """How much longer than drawn each link is."""
    return [
        np.linalg.norm(body(points[outer]) - points[inner] - (0, rack * (inner == "tierod_inner"), 0))
        - np.linalg.norm(points[outer] - points[inner])
        for inner, outer in links
    ]


def upright(points, bump, rack=0.0, links=LINKS):
    center = points["wheel_center"]
    return solved(center, lambda body: [*stretch(body, points, links, rack), body.shift[2] - bump])


def swung(point, start, end, before, after):
    """A point on an arm that turns about the line from start to end, taking another point from before to after."""
    axis = normalised(end - start)
    first, second = (normalised(np.cross(axis, at - start)) for at in (before, after))
    angle = np.arctan2(np.cross(first, second) @ axis, first @ second)
    return start + Rotation.from_rotvec(angle * axis).apply(point - start)


def on_arm(points, body, arm, name):
    outer = points[f"{arm}_outer"]
    return swung(points[name], points[f"{arm}_front"], points[f"{arm}_rear"], outer, body(outer))


def left_spin(camber, toe):
    return Rotation.from_euler("ZX", (-toe, -camber), degrees=True).apply((0, 1, 0))


def lowest_point(center, spin, radius=RADIUS):
    return center + radius * np.cross(spin, normalised(np.cross(spin, (0, 0, 1))))
