"""Seeded random mechanisms with skew geometry, as the content of a model file.

In a loop, a driven crank carries a link by the joint under test, and rods to the ground hold the link's other freedoms.
So both of the joint's bodies move, and an error in its definition changes the link's path.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from tests.verification.reference_solver import (
    COORDINATES,
    X,
    Y,
    Z,
    about,
    frame_with,
    is_length,
    perpendicular_part,
    unit,
)

# The length unit, a typical link in that unit, and the angle unit.
UNITS = [("mm", 300, "deg"), ("m", 0.4, "rad"), ("in", 12, "deg"), ("cm", 25, "rad"), ("m", 2, "deg")]
FREEDOMS = {
    "fixed": 0,
    "spherical": 3,
    "revolute": 1,
    "prismatic": 1,
    "cylindrical": 2,
    "planar": 3,
    "screw": 1,
    "universal": 2,
    "constant_velocity": 2,
    "distance": 5,
    "revolute_spherical": 4,
    "spherical_translational": 4,
    "translational_distance": 6,
    "point_on_curve": 4,
    "cam": 5,
}


def euler_parameters(rotation):
    return np.roll(rotation.as_quat(), 1).tolist()


class Builder:
    """A model file's content. Every body, the ground too, has a frame of its own, away from the world's."""

    def __init__(self, rng, units):
        self.rng = rng
        length, self.link, angle = units
        self.radian = 180 / np.pi if angle == "deg" else 1.0
        self.file = {"units": {"length": length, "angle": angle}, "drivers": []}
        self.file |= {key: {} for key in ("points", "bodies", "joints", "couplings", "measures")}
        self.centre, self.frames, self.count = 3 * self.link * self.direction(), {}, 0
        self.travel = 0.15  # of each driver, in radians or sizes of the mechanism
        self.body("ground")

    def direction(self):
        return unit(self.rng.normal(size=3))

    def rotation(self):
        return Rotation.from_quat(self.rng.normal(size=4))

    def place(self):
        return self.centre + self.link * self.rng.uniform(-1, 1, 3)

    def body(self, name):
        origin, rotation = self.frames[name] = self.place(), self.rotation()
        self.file["bodies"][name] = {
            "points": {},
            "position": origin.tolist(),
            "orientation": euler_parameters(rotation),
        }
        self.point(name, self.place(), "P")
        self.point(name, self.place(), "Q")

    def point(self, body, place, name=None):
        """Points are by turns in the shared table and in the body's frame."""
        self.count += 1
        name, (origin, rotation) = name or f"N{self.count}", self.frames[body]
        if self.count % 2 and name.startswith("N"):
            self.file["points"][name], self.file["bodies"][body]["points"][name] = place.tolist(), None
        else:
            self.file["bodies"][body]["points"][name] = rotation.inv().apply(place - origin).tolist()
        return name

    def measure(self, name, driven=False, **keys):
        self.file["measures"][name] = keys
        self.file["drivers"] += [name] * driven

    def first_frame(self, form):
        if form == "named axis":
            return frame_with(-Y, X)
        if form.startswith("normal"):  # at that many degrees from x
            normal = about(perpendicular_part(self.direction(), X), np.radians(float(form.split()[1]))).apply(X)
            return frame_with(normal, perpendicular_part(Y, normal))
        return self.rotation()

    def relative_pose(self, kind, form, pitch):
        """A pose of the second frame in the first that the joint allows."""
        turn, other = self.rng.uniform(-3, 3, 2)
        slide = self.link * self.rng.uniform(0.3, 0.8) * self.rng.choice([-1, 1])
        rotation, offset = about(Z, turn), np.zeros(3)
        match kind:
            case "fixed":
                rotation = Rotation.identity()
            case "prismatic":
                rotation, offset = Rotation.identity(), slide * Z
            case "cylindrical":
                offset = slide * Z
            case "planar":
                offset = about(Z, other).apply(slide * X)
            case "screw":
                turns = turn / (2 * np.pi) + self.rng.integers(-1, 2)
                offset = (pitch * turns if form == "frames" else slide) * Z
            case "universal":
                rotation = rotation * about(Y, other)
            case "constant_velocity":
                rotation = about(rotation.apply(X), 0.5)
            case "revolute_spherical" | "cam":
                offset = rotation.apply(2 * slide * X)
            case "spherical_translational":
                offset = slide * Z
            case "distance" | "translational_distance":
                offset = 3 * slide * self.direction()
        return rotation, offset

    def joint(self, name, kind, bodies, form="vector axis", stated=()):
        """A joint that is closed as drawn, unless it has `stated` dimensions or bent axes."""
        pitch = self.link * self.rng.uniform(1, 3) * self.rng.choice([-1, 1])
        first, start = self.first_frame(form), self.place()
        rotation, offset = self.relative_pose(kind, form, pitch)
        frames, places = [first, first * rotation], [start, start + first.apply(offset)]
        if "axes" in form or form == "frames":  # a link's ball end has a direction that must not matter
            if kind in ("revolute_spherical", "translational_distance"):
                frames[1] = self.rotation()
            elif kind == "spherical_translational":
                frames[0] = self.rotation()
        axes = [frames[0].apply(Z), frames[1].apply(Y if kind == "universal" else Z)]

        keys = {"type": kind, "bodies": list(bodies)}
        if offset.any():
            keys["at"] = [self.point(body, place) for body, place in zip(bodies, places, strict=True)]
        else:
            keys["at"] = self.point(bodies[1], start, self.point(bodies[0], start, f"at_{name}"))

        def two_points(owners, axis):
            tail = self.place()
            return [self.point(owners[0], tail), self.point(owners[1], tail + self.link * axis)]

        match form:
            case "plain":
                pass
            case "named axis":
                keys["axis"] = "-y"
            case "point axis":
                keys["axis"] = two_points(bodies, axes[0])
            case "vector axes":
                keys["axes"] = [(2 * axis).tolist() for axis in axes]
            case "opposed axes":
                keys["axes"] = [axes[0].tolist(), (-axes[1]).tolist()]
            case "bent axes":
                keys["axes"] = [axes[0].tolist(), (axes[1] + 0.05 * self.direction()).tolist()]
            case "point axes":
                keys["axes"] = [two_points([body] * 2, axis) for body, axis in zip(bodies, axes, strict=True)]
            case "frames":
                own = (self.frames[body][1].inv() * frame for body, frame in zip(bodies, frames, strict=True))
                keys["frames"] = [euler_parameters(frame) for frame in own]
            case _:
                keys["axis"] = (3 * axes[0]).tolist()

        if kind == "screw":
            keys["pitch"] = pitch
        if kind == "point_on_curve":  # a skew ring, or most of one
            angles = np.linspace(-3, 2, 6)[:, None]
            ring = first.apply(np.hstack([np.cos(angles) - 1, np.sin(angles), 0.3 * np.sin(2 * angles)]))
            keys |= {"curve": (start + 2 * self.link * ring).tolist(), "closed": bodies[0] == "link"}
        if kind == "cam":  # an oval, of which the roller's centre lies outside the long end
            angles, reach = np.linspace(0, 2 * np.pi, 6, endpoint=False), complex(*offset[:2])
            oval = reach * (0.75 * np.cos(angles) + 0.6j * np.sin(angles))
            keys |= {"roller": 0.25 * abs(reach), "profile": np.column_stack([oval.real, oval.imag]).tolist()}
            keys |= {} if form == "frames" else {"x_axis": first.apply(X).tolist()}
        if "offset" in stated:
            keys["offset"] = offset[2] * (form != "frames") + 0.03 * self.link
        if "slide" in stated:  # beyond the rod's end, and so nearer to the second of its two places
            keys["slide"] = 1.8 * offset[2]
        if "length" in stated:
            keys["length"] = 1.02 * np.linalg.norm(offset)
        self.file["joints"][name] = keys

    def loop(self, kind, form="plain", reverse=False, stated=(), free=0):
        """A crank and a link. Rods hold all but `free` of the link's freedoms."""
        self.body("crank")
        self.body("link")
        self.joint("input", "revolute", ("ground", "crank"))
        self.measure("input", driven=True, type="joint", joint="input")
        self.joint("tested", kind, ("link", "crank") if reverse else ("crank", "link"), form, stated)
        for number in range(FREEDOMS[kind] - free):
            end = self.place()
            at = [self.point("ground", end + 2 * self.link * self.direction()), self.point("link", end)]
            self.file["joints"][f"rod{number}"] = {"type": "distance", "bodies": ["ground", "link"], "at": at}


@dataclass(frozen=True)
class JointCase:
    """`driven` names the coordinates that are drivers. The others are outputs."""

    kind: str
    form: str
    reverse: bool
    stated: tuple = ()
    driven: tuple = ()
    far: bool = False

    def __str__(self):
        words = [self.kind, self.form, *["reversed"] * self.reverse, *(f"stated {key}" for key in self.stated)]
        return ", ".join(words + [f"driven {name}" for name in self.driven] + ["past a whole turn"] * self.far)

    def build(self, builder):
        if self.far:
            builder.travel = 7
        builder.loop(self.kind, self.form, self.reverse, self.stated, free=len(self.driven))
        for name in COORDINATES[self.kind]:
            keys = {"type": "joint", "joint": "tested"}
            if len(COORDINATES[self.kind]) > 1 and (self.kind, name) != ("screw", "turn"):
                keys["coordinate"] = name
            if self.reverse:
                keys["zero"] = 0.7 * (builder.link if is_length(name) else builder.radian)
            builder.measure(name, name in self.driven, **keys)


@dataclass(frozen=True)
class MeasureCase:
    kind: str
    driven: bool
    zero: bool
    angle: str = ""

    def __str__(self):
        return ", ".join(
            [f"{self.angle or self.kind} measure", *["driven"] * self.driven, *["with a zero"] * self.zero]
        )

    def build(self, builder):
        builder.loop("cylindrical", "vector axis", free=self.driven)
        line, axis = ["crank.P", "link.Q"], (2 * builder.direction()).tolist() if self.zero else "-z"
        keys = {
            "joint": {"joint": "tested", "coordinate": "turn"},
            "coordinate": {"point": "link.P", "axis": axis},
            "displacement": {"point": "link.P", "axis": axis},
            "distance": {"points": line},
            "angle": {"line": line, "axis": axis},
            "projected_angle": {"line": line, "axis": axis, "towards": builder.direction().tolist()},
            "turn": {"bodies": ["crank", "link"], "axis": ["P", "Q"]},
            "orientation": {"body": "link", "angle": self.angle},
        }[self.kind]
        if self.zero and self.angle:
            keys["reference"] = euler_parameters(about(builder.direction(), 0.8) * builder.frames["link"][1])
        if self.zero:
            keys["zero"] = 0.4 * (
                builder.link if self.kind in ("coordinate", "displacement", "distance") else builder.radian
            )
        builder.measure("tested", self.driven, type=self.kind, **keys)


@dataclass(frozen=True)
class CouplingCase:
    """A follower and its leaders, as (joint type, coordinate). Their joints stand on a driven carrier."""

    name: str
    follower: tuple
    leaders: list
    form: str = "vector axis"
    offset: bool = False
    follower_driven: bool = False
    travel: float = 0.5

    def __str__(self):
        return self.name

    def build(self, builder):
        builder.travel = self.travel
        builder.body("carrier")
        builder.joint("carrier", "revolute", ("ground", "carrier"))
        builder.measure("carrier", driven=True, type="joint", joint="carrier")
        scales = {}
        for number, (kind, coupled) in enumerate([self.follower, *self.leaders]):
            name = f"part{number}"
            builder.body(name)
            form = "frames" if kind == "universal" else self.form
            builder.joint(name, kind, (name, "carrier") if number % 2 else ("carrier", name), form)
            for coordinate in COORDINATES[kind]:
                follows = number == self.follower_driven if coordinate == coupled else kind == "screw"
                builder.measure(f"{name}_{coordinate}", not follows, type="joint", joint=name, coordinate=coordinate)
            address = f"{name}.{coupled}" if len(COORDINATES[kind]) > 1 else name
            scales[address] = builder.link if "slide" in coupled else builder.radian
        follower, *leaders = scales
        ratios = {
            name: (-1) ** i * builder.rng.uniform(0.6, 1.4) * scales[follower] / scales[name]
            for i, name in enumerate(leaders, start=1)
        }
        keys = {"follower": follower, "ratios": ratios}
        builder.file["couplings"]["tested"] = keys | ({"offset": 0.2 * scales[follower]} if self.offset else {})


def joint_cases():
    directed = ["named axis", "vector axis", "point axis", "vector axes", "point axes", "frames"]
    forms = dict.fromkeys(COORDINATES, directed) | {
        "fixed": ["plain", "frames"],
        "spherical": ["plain"],
        "distance": ["plain"],
        "point_on_curve": ["plain"],
        "cam": ["vector axis", "frames"],
        "universal": ["vector axes", "point axes", "frames"],
        "constant_velocity": ["vector axes", "opposed axes", "point axes", "frames"],
    }
    for kind, reverse in product(forms, (False, True)):
        # The plainest spellings of an axis take one body order each.
        skipped = ("named axis", "point axes") if reverse else ("vector axis",)
        yield from (
            JointCase(kind, form, reverse) for form in forms[kind] if form not in skipped or forms[kind] != directed
        )
        form = "frames" if reverse and "frames" in forms[kind] else forms[kind][0]
        yield from (JointCase(kind, form, reverse, driven=(name,)) for name in COORDINATES[kind])
    for kind in ("revolute", "cylindrical", "planar", "universal"):
        yield JointCase(kind, "frames", False, driven=COORDINATES[kind], far=True)
    yield JointCase("screw", "vector axis", True, driven=("turn",), far=True)
    for kind in ("revolute", "prismatic", "cylindrical"):
        yield JointCase(kind, "bent axes", False)
    for degrees in (25, 27, 160):
        yield JointCase("planar", f"normal {degrees}", False)
    for reverse, form in ((False, "vector axis"), (True, "frames")):
        yield JointCase("distance", "plain", reverse, ("length",))
        yield JointCase("revolute_spherical", form, reverse, ("length",))
        yield JointCase("screw", form, reverse, ("offset",))
        for stated in (("length",), ("slide",), ("length", "slide")):
            yield JointCase("translational_distance", form, reverse, stated)


TURN, SLIDE = ("revolute", "turn"), ("prismatic", "slide")
MEASURES = ("joint", "coordinate", "displacement", "distance", "angle", "projected_angle", "turn")
CASES = [
    *joint_cases(),
    *(MeasureCase(*choice) for choice in product(MEASURES, (False, True), (False, True))),
    *(
        MeasureCase("orientation", *choice)
        for choice in product((False, True), (False, True), ("yaw", "pitch", "roll"))
    ),
    CouplingCase("gears, past a whole turn", TURN, [TURN], travel=7),
    CouplingCase("gears, turned as drawn", TURN, [TURN], "frames"),
    CouplingCase("gears with an offset", TURN, [TURN], offset=True),
    CouplingCase("gears, driven from the follower", TURN, [TURN], follower_driven=True),
    CouplingCase("rack and pinion", SLIDE, [TURN]),
    CouplingCase("rack and pinion with an offset", SLIDE, [TURN], offset=True),
    CouplingCase("pinion led by its rack", TURN, [SLIDE], "frames"),
    CouplingCase("differential", TURN, [TURN, TURN], "frames"),
    CouplingCase("differential with an offset", TURN, [TURN, TURN], offset=True, follower_driven=True),
    CouplingCase("screw led by a slide and a cross", ("screw", "turn"), [SLIDE, ("universal", "turn2")]),
    CouplingCase("plane led by a screw's slide", ("planar", "slide_y"), [("screw", "slide"), ("cylindrical", "turn")]),
]
