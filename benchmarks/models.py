"""Three suspensions, each as an mbkin model and as the smallest system that one would write by hand for a peer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import mbkin

Point = Sequence[Any]


@dataclass(frozen=True)
class Rocker:
    """It turns about x through `pivot`. A pushrod joins its `tip` to the wheel carrier's `foot`."""

    pivot: Point
    tip: Point
    foot: Point


@dataclass(frozen=True)
class Corner:
    """A wheel carrier held by rods (chassis end, carrier end), driven by the height of its wheel centre.

    A strut is the top mount and a point of the carrier, whose line through it is fixed in the carrier.
    """

    name: str
    mechanism: mbkin.Mechanism
    watched: str  # the carrier's point on which the solvers must agree
    point: Point
    centre: Point
    stroke: float
    rods: list[tuple[Point, Point]] = field(default_factory=list)
    strut: tuple[Point, Point] | None = None
    rocker: Rocker | None = None

    @property
    def unknowns(self) -> int:
        return 5 + (self.rocker is not None)

    def bumps(self, count: int) -> np.ndarray:
        """Up and down the stroke from the drawn pose, 1 mm at a time."""
        return np.abs((np.arange(count) - self.stroke) % (4 * self.stroke) - 2 * self.stroke) - self.stroke

    def equations(self, sin: Any, cos: Any) -> Any:
        """The residual, in mm, and the watched point, from the centre's shift in x and y, w, the rocker's angle, and
        bump.
        """
        centre = np.array(self.centre, dtype=float)
        rods = [
            (
                (np.array(end) - centre).tolist(),
                (np.array(base) - centre).tolist(),
                float(np.linalg.norm(np.subtract(end, base))),
            )
            for base, end in self.rods
        ]
        watched = (np.array(self.point) - centre).tolist()
        if self.strut:
            top, line = (np.array(self.strut[0]) - centre).tolist(), np.subtract(*self.strut)
            normals = np.linalg.svd(line[None])[2][1:].tolist()
        if self.rocker:
            pivot, foot = ((np.array(p) - centre).tolist() for p in (self.rocker.pivot, self.rocker.foot))
            arm = np.subtract(self.rocker.tip, self.rocker.pivot).tolist()
            pushrod = float(np.linalg.norm(np.subtract(self.rocker.tip, self.rocker.foot)))

        def evaluate(q: Sequence[Any], bump: Any) -> tuple[list[Any], Any]:
            x, y, a, b, c = q[:5]
            k = 2 / (1 + a * a + b * b + c * c)
            xx, xy, xz = 1 - k * (b * b + c * c), k * (a * b - c), k * (a * c + b)
            yx, yy, yz = k * (a * b + c), 1 - k * (a * a + c * c), k * (b * c - a)
            zx, zy, zz = k * (a * c - b), k * (b * c + a), 1 - k * (a * a + b * b)

            def place(u: float, v: float, w: float) -> tuple[Any, Any, Any]:
                return x + xx * u + xy * v + xz * w, y + yx * u + yy * v + yz * w, bump + zx * u + zy * v + zz * w

            def gap(end: Point, base: Point, length: float) -> Any:
                u, v, w = place(*end)
                u, v, w = u - base[0], v - base[1], w - base[2]
                return (u * u + v * v + w * w - length * length) * (0.5 / length)

            residual = [gap(*rod) for rod in rods]
            if self.strut:
                u, v, w = (p - t for p, t in zip(place(*top), top, strict=True))
                local = xx * u + yx * v + zx * w, xy * u + yy * v + zy * w, xz * u + yz * v + zz * w
                residual += [n[0] * local[0] + n[1] * local[1] + n[2] * local[2] for n in normals]
            if self.rocker:
                s, t = sin(q[5]), cos(q[5])
                residual.append(
                    gap(
                        foot,
                        (pivot[0] + arm[0], pivot[1] + t * arm[1] - s * arm[2], pivot[2] + s * arm[1] + t * arm[2]),
                        pushrod,
                    )
                )
            return residual, lambda: place(*watched)

        return evaluate


def _model(points: dict[str, Point], bodies: dict[str, str], joints: dict[str, tuple[Any, ...]]) -> mbkin.Mechanism:
    return mbkin.Mechanism(
        points=points,
        bodies={name: {"points": list(names)} for name, names in bodies.items()},
        joints={
            name: {
                "type": kind,
                "bodies": [first, second],
                "at": at if len(at) == 1 else list(at),
                **({"axis": axis[0]} if axis else {}),
            }
            for name, (kind, first, second, at, *axis) in joints.items()
        },
        measures={"bump": {"type": "displacement", "point": "carrier.W", "axis": "z"}},
        drivers=["bump"],
    )


def axle() -> Corner:
    model = mbkin.example("axle_5ss")
    model = model.model_copy(update={"measures": {"bump": model.measures["bump"]}})
    origin = np.array(model.bodies["axle"].position)
    rods = [
        (model.value(f"chassis.{j.ends[0]}"), origin + model.value(f"axle.{j.ends[1]}")) for j in model.joints.values()
    ]
    return Corner("5-SS axle", model, "axle.P", origin, origin + model.value("axle.Gs"), 80, rods)


def strut() -> Corner:
    p = {"A": (180, 380, 170), "B": (-170, 370, 180), "C": (10, 700, 160), "T": (-30, 560, 780), "S": (0, 620, 400)}
    p |= {"I": (-130, 360, 270), "O": (-120, 680, 260), "W": (0, 750, 300)}
    joints = {
        "pivot": ("revolute", "ground", "arm", "A", ["A", "B"]),
        "ball": ("spherical", "arm", "carrier", "C"),
        "strut": ("spherical_translational", "ground", "carrier", "TS", ["S", "T"]),
        "tie": ("distance", "ground", "carrier", "IO"),
    }
    model = _model(p, {"ground": "ABTI", "arm": "ABC", "carrier": "CSOW"}, joints)
    rods = [(p[base], p[end]) for base, end in ("AC", "BC", "IO")]
    return Corner("MacPherson strut", model, "carrier.O", p["O"], p["W"], 80, rods, strut=(p["T"], p["S"]))


def wishbone() -> Corner:
    p = {"A": (150, 210, 120), "B": (-150, 215, 125), "C": (5, 570, 115), "D": (130, 260, 280), "E": (-140, 265, 270)}
    p |= {"F": (-10, 545, 310), "I": (60, 215, 150), "O": (65, 560, 150), "W": (0, 600, 230)}
    p |= {"R": (0, 200, 500), "K": (0, 270, 560), "P": (0, 530, 150)}
    joints = {
        "lower": ("revolute", "ground", "lower_arm", "A", ["A", "B"]),
        "upper": ("revolute", "ground", "upper_arm", "D", ["D", "E"]),
        "lower_ball": ("spherical", "lower_arm", "carrier", "C"),
        "upper_ball": ("spherical", "upper_arm", "carrier", "F"),
        "tie": ("distance", "ground", "carrier", "IO"),
        "rocker_pivot": ("revolute", "ground", "rocker", "R", "x"),
        "pushrod": ("distance", "rocker", "carrier", "KP"),
    }
    bodies = {"ground": "ABDEIR", "lower_arm": "ABC", "upper_arm": "DEF", "carrier": "CFOWP", "rocker": "RK"}
    rods = [(p[base], p[end]) for base, end in ("AC", "BC", "DF", "EF", "IO")]
    rocker = Rocker(p["R"], p["K"], p["P"])
    return Corner(
        "Double wishbone with rocker", _model(p, bodies, joints), "carrier.O", p["O"], p["W"], 40, rods, rocker=rocker
    )
