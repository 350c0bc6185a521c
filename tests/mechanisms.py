"""Mechanisms with known answers, built from spatial joints, and the closed forms that give those answers."""

import numpy as np
from numpy import cos, sin
from scipy.spatial.transform import Rotation

import mbkin

METRES = {"length": "m", "angle": "rad"}


def joint(kind, first, second, at, **keys):
    return {"type": kind, "bodies": [first, second], "at": at, **keys}


def hinge(first, second, at, axis="z"):
    return joint("revolute", first, second, at, axis=axis)


def build(points, bodies, joints, drivers=(), measures=None, units=METRES, **rest):
    """Bodies are given as lists of point names, and every hinge and slide is a measure under its own name."""
    single = ("revolute", "prismatic", "screw")
    own = {name: {"type": "joint", "joint": name} for name, spec in joints.items() if spec["type"] in single}
    return mbkin.Mechanism(
        units=units,
        points={name: [*point, 0][:3] for name, point in points.items()},
        bodies={name: {"points": list(names)} for name, names in bodies.items()},
        joints=joints,
        measures=own | (measures or {}),
        drivers=drivers,
        **rest,
    )


def circles_meet(a, ra, b, rb, side=1):
    """The point at ra from a and rb from b, on the left of a→b if side is 1."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    d = b - a
    square = np.sum(d * d, axis=-1, keepdims=True)
    along = (ra**2 - rb**2 + square) / (2 * square)
    return a + along * d + side * np.sqrt(ra**2 / square - along**2) * np.stack([-d[..., 1], d[..., 0]], axis=-1)


def polar(radius, angle):
    return radius * np.stack([cos(angle), sin(angle)], axis=-1)


def four_bar(ground=1.0, crank=0.5, coupler=1.2, rocker=0.8, angle=1.0, driver="input"):
    """`input` and `output` read the crank's and the rocker's angles from +x."""
    b = polar(crank, angle)
    c = circles_meet(b, coupler, [ground, 0], rocker)
    joints = {
        "input": hinge("ground", "crank", "A"),
        "knee": hinge("crank", "coupler", "B"),
        "elbow": hinge("coupler", "rocker", "C"),
        "output": hinge("ground", "rocker", "D"),
    }
    zeros = {"input": -angle, "output": -np.arctan2(c[1], c[0] - ground)}
    measures = {name: {"type": "joint", "joint": name, "zero": zero} for name, zero in zeros.items()}
    bodies = {"ground": "AD", "crank": "AB", "coupler": "BC", "rocker": "CD"}
    return build({"A": [0, 0], "B": b, "C": c, "D": [ground, 0]}, bodies, joints, [driver], measures)


def geared(mechanism, ratio, on="input", drivers=("input",)):
    """With a flywheel that turns `ratio` times as fast as the joint `on`, or is free if that is None."""

    def add_flywheel(data):
        data["bodies"]["flywheel"] = {"points": ["A"]}
        data["joints"]["motor"] = hinge("ground", "flywheel", "A")
        data["measures"]["motor"] = {"type": "joint", "joint": "motor"}
        data["couplings"] = {"gear": {"follower": "motor", "ratios": {on: ratio}}} if on else {}
        data["drivers"] = [*drivers]

    return edited(mechanism, add_flywheel)


def four_bar_pin(angles, ground=1.0, crank=0.5, coupler=1.2, rocker=0.8):
    return circles_meet(polar(crank, np.asarray(angles)), coupler, [ground, 0], rocker)


def slider_crank(crank=1.0, rod=3.0, angle=1.0, driver="crank_angle"):
    """In line, on the x axis. `slide` reads the piston's x."""
    b = polar(crank, angle)
    points = {"O": [0, 0], "B": b, "C": [b[0] + np.sqrt(rod**2 - b[1] ** 2), 0]}
    joints = {
        "main": hinge("ground", "crank", "O"),
        "big_end": hinge("crank", "rod", "B"),
        "small_end": hinge("rod", "piston", "C"),
        "slide": joint("prismatic", "ground", "piston", ["O", "C"], axis="x"),
    }
    measures = {"crank_angle": {"type": "joint", "joint": "main", "zero": -angle}}
    return build(points, {"ground": "O", "crank": "OB", "rod": "BC", "piston": "C"}, joints, [driver], measures)


# The CWI test set's reference solution: start, end, velocity and acceleration at the end.
ANDREWS = {
    "beta": (-0.0617138900142764496, 15.81077119629904, 1139.920302151208, -24631.76316945196),
    "theta": (0.0, -15.75637105984298, -1424.379294994111, 51850.37701610329),
    "gamma": (0.455279819163070380, 0.04082224013073101, 11.03291221937134, 324102.5686413781),
    "phi": (0.222668390165885885, -0.5347301163226948, 19.29337464421385, 566749.3645176213),
    "delta": (0.487364979543842550, 0.5244099658805304, 0.5735699284790808, 16743.62929479361),
    "omega": (-0.222668390165885885, 0.5347301163226948, -19.29337464421385, -566749.3645176213),
    "epsilon": (1.23054744454982119, 1.048080741042263, 0.3231791658026955, 9826.520791458422),
}


def andrews():
    beta, delta, epsilon = (ANDREWS[name][0] for name in ("beta", "delta", "epsilon"))
    a = np.array([-0.06934, -0.00227])
    points = {
        "O": [0, 0],
        "A": a,
        "B": [-0.03635, 0.03273],
        "F": polar(0.007, beta),
        "P": polar(0.007 - 0.028, beta),
        "G": a + polar(0.04, delta),
        "H": a + 0.04 * np.array([sin(epsilon), -cos(epsilon)]),
    }
    bodies = {"ground": "OAB", "k1": "OF", "k2": "FP", "k3": "BP", "k4": "GP", "k5": "AG", "k6": "HP", "k7": "AH"}
    joints = {
        "beta": hinge("ground", "k1", "O"),
        "theta": hinge("k1", "k2", "F"),
        "gamma": hinge("ground", "k3", "B"),
        "delta": hinge("ground", "k5", "A"),
        "phi": hinge("k5", "k4", "G"),
        "epsilon": hinge("ground", "k7", "A"),
        "omega": hinge("k7", "k6", "H"),
        **{f"pin_{body}": hinge("k2", body, "P") for body in ("k3", "k4", "k6")},
    }
    measures = {name: {"type": "joint", "joint": name, "zero": -row[0]} for name, row in ANDREWS.items()}
    return build(points, bodies, joints, ["beta"], measures)


def spatial_slider_crank(rod="universal"):
    """The IFToMM benchmark. Its rod has a `universal` joint, or two balls (`idle`), or is a `distance` joint."""
    points = {"O": [0, 0, 0], "A": [0, 0.1, 0.12], "B": [0, 0.1, 0.2], "C": [0.2, 0, 0]}
    bodies = {"ground": "OA", "crank": "AB", "slider": "C"} | ({} if rod == "distance" else {"rod": "BC"})
    joints = {
        "theta": hinge("ground", "crank", "A", "x"),
        "x": joint("prismatic", "ground", "slider", ["O", "C"], axis="x"),
    }
    if rod == "distance":
        joints["rod"] = joint("distance", "crank", "slider", ["B", "C"])
    else:
        joints["ball"] = joint("spherical", "crank", "rod", "B")
        cross = joint("universal", "slider", "rod", "C", axes=["x", [0, 2, -1]])
        joints["cross"] = cross if rod == "universal" else joint("spherical", "slider", "rod", "C")
    return build(points, bodies, joints, ["theta"])


def _hinge_loop(points, axes, zeros):
    """Hinges t1, t2, ... in a ring, the first from the ground. The measures read the given angles as drawn."""
    count = len(points)
    names = ["ground", *(f"link{i}" for i in range(1, count))]
    bodies = {name: [f"P{i or count}", f"P{i + 1}"] for i, name in enumerate(names)}
    joints = {f"t{i + 1}": hinge(names[i], names[(i + 1) % count], f"P{i + 1}", axes[i]) for i in range(count)}
    measures = {f"t{i + 1}": {"type": "joint", "joint": f"t{i + 1}", "zero": -zero} for i, zero in enumerate(zeros)}
    return build({f"P{i + 1}": point for i, point in enumerate(points)}, bodies, joints, ["t1"], measures)


def bennett(angle=1.0):
    second = 2 * np.arctan(np.sqrt(3) / np.tan(angle / 2))
    angles = [angle, second, -angle, -second]
    origin, frame, points, axes = np.zeros(3), Rotation.identity(), [], []
    for theta, length, twist in zip(angles, [220, 110] * 2, np.radians([90, 150] * 2), strict=True):
        points.append(origin)
        axes.append(frame.apply([0, 0, 1]))
        frame = frame * Rotation.from_euler("ZX", [theta, twist])
        origin = origin + frame.apply([length, 0, 0])
    return _hinge_loop(points, axes, angles)


def bricard():
    points = [[0, 0, 0], [1, 0, 0], [1, -1, 0], [1, -1, 1], [0, -1, 1], [0, 0, 1]]
    return _hinge_loop(points, ["y", "z", "x", "y", "z", "x"], [0.0] * 6)


def parallelograms(cranks=3):
    """Unit cranks at x = 0, 1, ..., upright, each joined to the next by a unit coupler."""
    points, bodies, joints = {}, {"ground": [f"A{i}" for i in range(cranks)]}, {}
    for i in range(cranks):
        points |= {f"A{i}": [i, 0], f"B{i}": [i, 1]}
        bodies[f"crank{i}"] = [f"A{i}", f"B{i}"]
        joints[f"pivot{i}"] = hinge("ground", f"crank{i}", f"A{i}")
        if i:
            bodies[f"coupler{i}"] = [f"B{i - 1}", f"B{i}"]
            joints[f"left{i}"] = hinge(f"crank{i - 1}", f"coupler{i}", f"B{i - 1}")
            joints[f"right{i}"] = hinge(f"coupler{i}", f"crank{i}", f"B{i}")
    return build(points, bodies, joints, ["pivot0"])


DIETMAIER = [
    ([0, 0, 0], [0, 0, 0], 1),
    ([1.107915, 0, 0], [0.542805, 0, 0], 0.645275),
    ([0.549094, 0.756063, 0], [0.956919, -0.528915, 0], 1.086284),
    ([0.735077, -0.223935, 0.525991], [0.665885, -0.353482, 1.402538], 1.503439),
    ([0.514188, -0.526063, -0.368418], [0.478359, 1.158742, 0.107672], 1.281933),
    ([0.590473, 0.094733, -0.205018], [-0.137087, -0.235121, 0.353913], 0.771071),
]


def dietmaier():
    base, platform = ({f"P{i}": leg[side] for i, leg in enumerate(DIETMAIER)} for side in (0, 1))
    legs = {f"leg{i}": joint("distance", "ground", "top", f"P{i}", length=leg[2]) for i, leg in enumerate(DIETMAIER)}
    bodies = {"ground": {"points": base}, "top": {"points": platform, "position": [0, 0, 1]}}
    return mbkin.Mechanism(units=METRES, bodies=bodies, joints=legs)


def door(second_point=(0, 0, 2), on_frame=None, second_axis="z"):
    """A door on two hinges. The lower is on the z axis."""
    points = {"L": [0, 0, 0], "U": second_point, "V": on_frame or second_point, "K": [1, 0, 1]}
    joints = {"lower": hinge("ground", "door", "L"), "upper": hinge("ground", "door", ["V", "U"], second_axis)}
    return build(points, {"ground": "LV", "door": "LUK"}, joints, ["lower"])


def lead_screw():
    """A nut on a thread of 2 mm, driven by its slide."""
    joints = {"thread": joint("screw", "ground", "nut", "O", axis="x", pitch=0.002)}
    slide = {"slide": {"type": "joint", "joint": "thread", "coordinate": "slide"}}
    return build({"O": [0, 0], "K": [0, 0.5]}, {"ground": "O", "nut": "OK"}, joints, ["slide"], slide)


def marked_rod():
    """The spatial slider-crank, with a point K half way along its idle rod."""

    def mark(data):
        data["points"]["K"] = [0.1, 0.05, 0.1]
        data["bodies"]["rod"]["points"].append("K")

    return edited(spatial_slider_crank("idle"), mark)


def edited(mechanism, edit):
    """A copy, after `edit` has changed its plain data in place."""
    data = mechanism.model_dump(mode="json")
    edit(data)
    return mbkin.Mechanism.model_validate(data)


def transformed(mechanism, scale=1.0, turn=None, shift=(0, 0, 0)):
    """A model that `build` made, scaled, turned and moved as a whole."""
    turn = turn or Rotation.identity()
    letters = dict(zip("xyz", np.eye(3), strict=True))

    def edit(data):
        data["points"] = {name: scale * turn.apply(point) + shift for name, point in data["points"].items()}
        for spec in data["joints"].values():
            if spec.get("axis") is not None:
                spec["axis"] = turn.apply(letters[spec["axis"]] if isinstance(spec["axis"], str) else spec["axis"])

    return edited(mechanism, edit)
