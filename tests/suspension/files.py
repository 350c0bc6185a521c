"""Look-alikes of other programs' files, written from any points, and the comparison with those points typed cleanly."""

import json

import numpy as np
import pandas as pd

from mbkin import suspension
from tests.suspension import corners as c

BARE = c.arrays(c.without(c.WISHBONE, "damper"))
DAMPED = c.arrays(c.WISHBONE)
ROCKER = {"pushrod_outer": (4, 620, 170), "pushrod_inner": (4, 350, 560), "rocker_pivot": (4, 290, 520)}
PUSHED = BARE | c.arrays(ROCKER | {"damper_outer": (4, 275, 605), "damper_inner": (4, 50, 590)})
FOUR_LINK = {"lower_link_chassis": (38, 14, 19), "lower_link_axle": (2.5, 22, 15.5), "wheel_center": (0, 33, 18)}
FOUR_LINK |= {"upper_link_chassis": (29, 16, 28), "upper_link_axle": (0.5, 5, 26)}
BRU = np.array([-1.0, -1.0, 1.0])


def curves(points, layout=None, **options):
    """Every metric over some travel, on a corner or a solid axle."""
    is_solid = "lower_link_axle" in points
    built = (suspension.axle if is_solid else suspension.corner)(layout, points, **options)
    half_track = abs(built.design.axles[0].corners[0].points["wheel_center"][1])
    return built.sweep(**{"bump_left" if is_solid else "bump": np.array([-0.03, 0, 0.03]) * half_track})


def assert_same_curves(found, expected, ignoring=()):
    found, expected = (table.drop(columns=[*ignoring]) for table in (found, expected))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-8, atol=1e-7)


def csv(points, header="point,x,y,z", form="{},{},{},{}"):
    return "".join(f"{line}\n" for line in [header, *(form.format(n, *p) for n, p in points.items())] if line)


def yaml(points, indent=""):
    return csv(points, "", indent + "{}: [{}, {}, {}]")


def renamed(points, names):
    return dict(zip(names.split(",") if isinstance(names, str) else names, points.values(), strict=True))


def adams(points, camber=-1.5, unit="mm", role="suspension", kind="sub"):
    rows = csv(c.scaled(points, BRU), "", " '{:20}'  'left/right'  {}  {}  {}")
    return (
        f"$-----MDI_HEADER\n[MDI_HEADER]\n FILE_TYPE = '{kind}'\n FILE_FORMAT = 'ASCII'\n"
        f"[SUBSYSTEM_HEADER]\n MAJOR_ROLE = '{role}'\n MINOR_ROLE = 'rear'\n"
        f"[UNITS]\n LENGTH = '{unit}'\n ANGLE = 'deg'\n"
        f"[HARDPOINT]\n{{hardpoint_name  symmetry  x_value  y_value  z_value}}\n{rows}"
        " 'subframe_front' 'left/right' -400.0 -450.0 150.0\n 'drive_shaft_inr' 'left/right' 0.0 -200.0 280.0\n"
        "[PART_ASSEMBLY]\n USAGE = 'upright'\n$   X,Y,Z location = 0.0, -745.0, 288.0\n"
        "[PARAMETER]\n{parameter_name  symmetry  type  value}\n"
        f" 'camber_angle  '  'left/right'  'real'  {camber}\n 'toe_angle'  'left/right'  'real'  0.0\n"
        " 'camber_adjuster'  'left/right'  'real'  12.0\n"
    )


def _shark_template(labels, version):
    parts = ["Lower Wishbone", "Upper Wishbone", "Track Rod", "Upright"]
    lines = ["TEMP_SETTINGS", "6", "Wishbones", f"4 {len(labels)} 7 9 3"]
    lines += [line for part in parts for line in ([part, "1"] if version > 15 else [part])]
    for number, label in enumerate(labels, 1):
        part = 2 if label == "Damper wishbone end" else 1
        lines += [label, *["Not Defined"] * 5, f"{1000 + number}.0000 500.0000 3.000000E+02"]
        lines += [f"{number} 0 {part} -1 0 0 0 0 0", "0 0 0 0 0 0 0" + " 0 0" * (version > 15)]
        lines += [f"P{number}", "1 2 3", "", "", ""] * (version > 15)
    return [*lines, "1 2 3", "0.0000 0.0000 0.0000", "1.0000 1.0000 1.0000"]


def shark(axles, version=15, car="2500.0 480.0 64.0 0.0"):
    """`axles` has the labelled points under FRONT or REAR. The damper is on the upper wishbone."""
    lines = ["VERSION", f"{version} 3", "PARAMETERS", "40. 30. 5.", "2. 0.5", "25. 5.", car, "47.0"]
    lines += [line for points in axles.values() for line in _shark_template([*points], version)]
    for end, points in axles.items():
        lines += [f"{end} SUSPENSION", "6", *(" ".join(f"{v:.9E}" for v in at) for at in points.values()), "290."]
        lines += [*["-1. 1. -1. 1. -1. 1."] * len(points), *["0 0"] * len(points)] * (version > 15)
    return "\n".join([*lines, "TYRE", "150.0 150.0", ""])


def listing(points):
    rows = ["FRONT SUSPENSION", "X (mm) Y (mm) Z (mm)"]
    rows += [f"{x} {y} {z} POINT:{i} {name}" for i, (name, (x, y, z)) in enumerate(points.items(), 1)]
    rows += ["TYRE ROLLING RADIUS (mm): 290", "WHEELBASE (mm): 2500", "C OF G HEIGHT (mm): 480"]
    return "\n".join([*rows, "BREAKING ON FRONT AXLE (%): 64", "10.00 -0.31 0.02 5.10 9.40", ""])


def four_link(**designs):
    """Each design's rear axle, with the front its mirror image."""

    def axle(points, x):
        def end(name):
            return dict(zip("xyz", (x(points[name][0]), points[name][1], -points[name][2]), strict=True))

        return {
            link: {"chassis": end(f"{link}_link_chassis"), "wheel": end(f"{link}_link_axle")}
            for link in ("upper", "lower")
        }

    car = {"suspensionType": "triangulated4link", "wheelbase": 110, "cgHeight": -32, "tireRollingRadius": 18}
    car |= {"frontBrakeBias": 60, "frontDriveBias": 30}
    own = [
        {"name": name, "front": axle(points, lambda x: 110 - x), "rear": axle(points, float)} | car
        for name, points in designs.items()
    ]
    return json.dumps({"schema": "4lnk-designs-v1", "designs": own}, indent=1)


def matlab(points, path="car.FRONT.LEFT"):
    return "% The car\nclear; clc\n" + csv(points, "", path + ".{} = [{}\t{} {}]; %[mm]")
