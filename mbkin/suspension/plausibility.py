"""Plausibility checks that detect wrong units and axes from the geometry."""

import itertools
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from mbkin.errors import InputError, with_options
from mbkin.geometry.vectors import Array
from mbkin.model.parts import METRES
from mbkin.model.wheels import to_iso

Corners = Mapping[str, Mapping[str, Array]]  # by the side that the source names, or ""
_HALF_TRACKS = (0.2, 2.5)  # metres, from a kart's to a mining truck's
_STATED_HALF_TRACKS = (0.05, 5.0)  # wider, for scale models
_RADIUS_TO_HALF_TRACK = (0.05, 4.0)
_SPELLINGS = (
    "".join(word) for pairs in itertools.permutations(("FB", "LR", "UD")) for word in itertools.product(*pairs)
)
EVERY_AXES = (*dict.fromkeys(("FLU", "BRU", "FRD", "FRU", "BLU", *_SPELLINGS)),)  # the common ones first
SAY_AXES = "Say where x, y and z point with --axes (axes=)"
_USUAL_HALF_TRACK = 0.7
_MOST_SKEW = 0.5  # the sine of 30°
# In each pair, the first point is further along the axis than the second.
_ORDER = (
    (0, "behind", "lca_front", "lca_rear"),
    (0, "behind", "uca_front", "uca_rear"),
    (0, "behind", "arm_pivot", "wheel_center"),
    (0, "behind", "arm_pivot_outer", "wheel_center"),
    (2, "below", "uca_outer", "lca_outer"),
    (2, "below", "upper_link_outer", "lca_outer_front"),
    (2, "below", "kingpin_upper", "kingpin_lower"),
    (2, "below", "uca_outer", "lateral_link_outer"),
    (2, "below", "strut_top", "lca_outer"),
    (2, "below", "upper_link_outer", "lower_link_outer"),
    (2, "below", "upper_link_axle", "lower_link_axle"),
    (2, "below", "third_link_axle", "lower_link_axle"),
    (2, "below", "a_frame_axle", "lower_link_axle"),
    (2, "below", "wheel_center", "contact_patch"),
)
# A wishbone may have one leg that runs along the car, but some pivot is inboard of its ball joint.
_ACROSS = {
    "lca_outer": ("lca_front", "lca_rear"),
    "uca_outer": ("uca_front", "uca_rear"),
    "tierod_outer": ("tierod_inner",),
}
_FIGURES_TO_HALF_TRACK = {"wheelbase": (0.5, 25.0), "cg_height": (0.08, 6.0)}


def _inconsistencies(corners: Corners, axes: str) -> Iterator[str]:
    """The ways in which the geometry is implausible in these axes."""
    for label, given in corners.items():
        points = {name: to_iso(axes) @ point for name, point in given.items()}
        lateral = points["wheel_center"][1]
        for axis, word, first, second in _ORDER:
            if first in points and second in points and points[first][axis] < points[second][axis]:
                yield f"{first} is {word} {second}"
        for outer, pivots in _ACROSS.items():
            if outer in points and all(lateral * (points[outer] - points[pivot])[1] < 0 for pivot in pivots):
                yield f"{outer} is inboard of {pivots[0]}"
        if "uca_outer" not in points and "strut_top" not in points and "pushrod_outer" not in points:
            rise = points.get("damper_inner", np.zeros(3)) - points.get("damper_outer", np.zeros(3))
            if rise[2] < -0.5 * np.linalg.norm(rise):
                yield "the damper hangs below its wheel's mount"
        if _is_central(points):
            yield "the wheel centre is on the centre plane"
        elif label and (lateral > 0) != (label == "left"):
            yield f"the {label} wheel is on the {'left' if lateral > 0 else 'right'}"


def indicates_z_direction(points: Mapping[str, Array]) -> bool:
    """Whether some of these points would show that z points down."""
    return "damper_inner" in points or any(axis == 2 and {a, b} <= points.keys() for axis, _, a, b in _ORDER)


def _is_central(points: Mapping[str, Array]) -> bool:
    size = max(float(np.linalg.norm(point - points["wheel_center"])) for point in points.values())
    return bool(abs(points["wheel_center"][1]) <= 0.02 * size)


def _has_vertical_steering_axes(corners: Corners, axes: str) -> bool:
    """Whether each steering axis is nearer to the vertical than to either other axis."""
    return all(
        np.abs(to_iso(axes) @ (points[top] - points["lca_outer"])).argmax() == 2
        for points in corners.values()
        for top in ("uca_outer", "strut_top")
        if top in points and "lca_outer" in points
    )


def _fitting_axes(corners: Corners) -> list[str]:
    return [
        axes
        for axes in EVERY_AXES
        if _has_vertical_steering_axes(corners, axes) and not any(_inconsistencies(corners, axes))
    ]


def check_frame(corners: Corners, axes: str, units: str, stated: tuple[bool, bool], title: str) -> None:
    """Refuse assumed axes or units that the geometry contradicts. Stated ones only give a warning."""
    problems, options = [], {}
    is_central = any(_is_central({n: to_iso(axes) @ p for n, p in points.items()}) for points in corners.values())
    if odd := list(dict.fromkeys(_inconsistencies(corners, axes))):
        fitting = _fitting_axes(corners)[:2]
        hint = f" The geometry fits {' or '.join(fitting)}." if fitting else " No axes fit, so check those points."
        problem = f"with the axes {axes}, {' and '.join(odd[:2])}.{hint} {SAY_AXES}."
        if is_central:
            problems.append(f"{problem} The origin must be on the car's centre plane.")
        elif stated[0]:
            warnings.warn(f"{title}: {problem}", stacklevel=2)
        else:
            problems.append(f"the axes are not stated, and {problem}")
        if problems and fitting:
            options["axes"] = axes = fitting[0]
            is_central = False

    half_track = max(abs((to_iso(axes) @ points["wheel_center"])[1]) for points in corners.values())
    fits = [unit for unit, size in METRES.items() if _HALF_TRACKS[0] <= half_track * size <= _HALF_TRACKS[1]]
    if units not in fits and not is_central and not stated[1]:
        hint = f" It fits {' or '.join(fits)}." if fits else ""
        problems.append(
            f"the unit is not stated, and in {units} the half-track is {half_track:.4g} {units}.{hint} "
            "Name the length unit with --units (units=)."
        )
        if fits:
            options["units"] = min(fits, key=lambda unit: abs(np.log(half_track * METRES[unit] / _USUAL_HALF_TRACK)))
    elif not is_central and not _STATED_HALF_TRACKS[0] <= half_track * METRES[units] <= _STATED_HALF_TRACKS[1]:
        warnings.warn(
            f"{title}: the half-track is {half_track:.4g} {units}. Check the unit, and --units.", stacklevel=2
        )
    if problems:
        raise with_options(InputError(f"{title}: {' Also, '.join(problems)}"), **options)


def implausible_lengths(vehicle: Mapping[str, float], half_track: float, units: str) -> Iterator[str]:
    """The vehicle's lengths that seem to be in another unit than its points."""
    for name, (least, most) in _FIGURES_TO_HALF_TRACK.items():
        if name in vehicle and not least <= vehicle[name] / half_track <= most:
            yield f"a {name} of {vehicle[name]:g} {units} does not fit a half-track of {half_track:.4g} {units}"


def radius_fits(radius: float, half_track: float) -> bool:
    return _RADIUS_TO_HALF_TRACK[0] <= radius / half_track <= _RADIUS_TO_HALF_TRACK[1]


def check_radius(radius: float, half_track: float, units: str) -> None:
    if not radius_fits(radius, half_track):
        raise InputError(
            f"a tyre radius of {radius:g} {units} does not fit a half-track of {half_track:.4g} {units}. "
            f"Give --tyre-radius (tyre_radius=) in the hardpoints' unit, {units}."
        )


def rocker_warnings(points: Mapping[str, Array]) -> Iterator[str]:
    """A rocker's axis is about square to its rod and its damper. If not, a direction may have been read as a point."""
    if "rocker_axis" in points and (axis := points["rocker_axis"] - points["rocker_pivot"]).any():
        for part in ("pushrod", "damper"):
            line = points[f"{part}_inner"] - points[f"{part}_outer"]
            if abs(axis @ line) > _MOST_SKEW * np.linalg.norm(axis) * np.linalg.norm(line):
                yield (
                    f"the rocker's axis is far from square to the {part}. "
                    "rocker_axis must be a second point on that axis"
                )
                return
