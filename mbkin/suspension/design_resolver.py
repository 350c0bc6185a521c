"""Resolve hardpoints and options into a Design: select the layout, apply defaults and check the input."""

import math
import warnings
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from mbkin.errors import InputError, ModelError, listing, unknown_name, with_options
from mbkin.geometry.vectors import Array
from mbkin.model.wheels import ISO, to_iso
from mbkin.suspension.entries import Basis
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts import catalogue
from mbkin.suspension.layouts.adjust import adjusted
from mbkin.suspension.layouts.design import SIDES, AxleDesign, CornerDesign, Design, Layout, alignment
from mbkin.suspension.layouts.parts import PARTS
from mbkin.suspension.mounts import Mounts
from mbkin.suspension.names import Place, place_titled
from mbkin.suspension.one_design import recognised
from mbkin.suspension.options import VEHICLE_OPTIONS, Setup, on_side, stated_setup
from mbkin.suspension.plausibility import (
    SAY_AXES,
    check_frame,
    check_radius,
    implausible_lengths,
    indicates_z_direction,
    radius_fits,
    rocker_warnings,
)
from mbkin.suspension.recognition.inference import other_axes, proposals
from mbkin.suspension.recognition.vocabulary import meaning_of
from mbkin.suspension.used_points import STRUT_AS_DAMPER, used_points

_MIRROR = np.array([1.0, -1.0, 1.0])
_STEEPEST = 45.0  # degrees of static camber or toe
_STEEP = 10.0  # more than any car has, so the spindle point is probably some other point


def layout_for(name: str | None, points: Hardpoints) -> Layout:
    """The layout named, or else the one that the file states or its names show."""
    if name := name or str(points.settings.get("layout", "")):
        return catalogue.layout_named(name)
    try:
        return catalogue.layout_of(set(points))
    except InputError:
        for way in proposals(points.entries, None, points.axes)[:1]:
            raise points.lacking([*way.values()], f"a {catalogue.layout_of({*points, *way.values()}).name}") from None
        raise


class DesignResolver:
    """Resolves one corner or one axle. `notes` lists each assumption made."""

    def __init__(self, layout: str | None, points: Hardpoints, setup: Setup) -> None:
        self.notes: list[str] = []
        self.guesses: dict[str, tuple[str, ...]] = {}  # for each point whose carrier is a guess, the other bodies
        self.setup = setup
        self.points = self._one_axle(points)
        if layout or setup.axes:  # either can change which point is which
            named = layout or str(self.points.settings.get("layout", ""))
            self.points = recognised(
                self.points, catalogue.layout_named(named) if named else None, setup.axes or points.axes
            )
        self.layout = layout_for(layout, self.points)
        self._warn_of_choices()
        if setup.units and points.units and setup.units != points.units:
            raise InputError(
                f"{points.title} states its unit as {points.units}, but --units (units=) says {setup.units}. "
                "The option names the unit of the input, and converts nothing: leave it out, or correct the file."
            )
        if setup.axes and points.axes and setup.axes != points.axes:
            self._warn(f"the file states the axes {points.axes}, but {setup.axes} are used, as asked")
        self.units, self.axes = setup.units or points.units or "mm", setup.axes or points.axes or ISO
        self.stated, _ = stated_setup(self.points, self.points.first, self.units)
        usual = "front" if "drag_link_chassis" in self.points else self.layout.position
        usual = "rear" if place_titled(PurePath(self.points.source).stem).position == "rear" else usual
        self.position = setup.position or self.points.first.position or self.stated.position or usual

    def _warn(self, problem: str) -> None:
        self.points.warn(problem)

    def _warn_of_choices(self) -> None:
        used = [
            name
            for name, own in self.points.designs.items()
            if any(e.where == self.points.entries[0].where for e in own.entries)
        ]
        if others := [name for name in self.points.designs if name not in used[:1]]:
            self._warn(
                f"it has several designs, and {listing(used[:1])} is used. "
                f"--corner (corner=) also takes {listing(others)}"
            )
        if guessed := dict.fromkeys(f"{e.label} as {e.name}" for e in self.points.entries if e.basis == Basis.GEOMETRY):
            self._warn(
                f"by where they lie, it takes {', '.join(guessed)}. If that is wrong, map them with --name (names=)"
            )

    def _one_axle(self, points: Hardpoints) -> Hardpoints:
        if len({place.position for place in points.places} - {""}) < 2:
            return points
        if self.setup.position is None:
            problem = f"has both axles, and the {points.usual_position} is used. Choose with --corner (corner=)."
            warnings.warn(f"{points.title} {problem}", stacklevel=2)
        return points.select(self.setup.position or points.usual_position)

    def design(self, both_sides: bool) -> Design:
        labelled = self._by_label(both_sides)
        stated = bool(self.setup.axes or self.points.axes), bool(self.setup.units or self.points.units)
        check_frame(labelled, self.axes, self.units, stated, self.points.title)
        corners = [self._corner(label, given) for label, given in labelled.items()]
        if not stated[0]:
            self._check_assumed_axes(corners[0])
        if len(corners) == 2 and corners[0].side == corners[1].side:
            raise ModelError(f"both wheel centres are on the {SIDES[corners[0].side]}", source=self.points.source)
        what = f"{SIDES[corners[0].side]} corner" if not both_sides else "axle"
        if both_sides and len(corners) == 1:
            what += f", with its {SIDES[-corners[0].side]} side mirrored"
            corners.append(self._corner(*next(iter(labelled.items())), mirrored=True))
        self.notes.insert(
            0,
            f"{self.layout.name}, {self.position} {what}. Input in {self.units}{'' if stated[1] else ' (assumed)'}, "
            f"axes {self.axes}{'' if stated[0] else ' (assumed)'}. Output in ISO axes (FLU), {self.units} and degrees.",
        )
        vehicle = {name: value for name in VEHICLE_OPTIONS if (value := self._option(name, self.stated)) is not None}
        for problem in implausible_lengths(vehicle, abs(float(corners[0].points["wheel_center"][1])), self.units):
            self._warn(problem)
        shared = {name: at for given in labelled.values() for name, at in given.items() if name in catalogue.SHARED}
        force_unit = self.setup.force_unit or self.stated.force_unit or "N"
        design = Design((self._axle(corners, shared),), self.units, vehicle, force_unit, self.axes)
        if self.setup.adjust or self.setup.shim:
            shims = {side: on_side(self.setup.shim, side) or 0.0 for side in SIDES}
            design, notes = adjusted(design, self.setup.adjust, shims)
            self.notes += notes
        return design

    def _check_assumed_axes(self, corner: CornerDesign) -> None:
        """Refuse the assumed axes if the labels indicate others, and warn if the geometry cannot rule others out."""
        if axes := other_axes(self.points.entries, self.layout):
            problem = f"the axes are not stated, and the points' names fit {axes}, not {ISO}. {SAY_AXES}."
            raise with_options(InputError(f"{self.points.title}: {problem}"), axes=axes)
        if self.layout.is_solid:
            reach = (corner.points["lower_link_chassis"] - corner.points["lower_link_axle"])[0]
            if (reach < 0) == (self.position == "rear"):
                self._warn(
                    f"with the axes {ISO}, the links of this {self.position} axle run away from the car's middle. "
                    f"{SAY_AXES}, and which axle it is with --corner (position=)"
                )
        elif self.layout.name == "five_link":
            self.notes.append("A five_link's points cannot show whether x points forward. If not, give --axes.")
        pivots = [e for e in self.points.entries if e.name in corner.points and e.name.endswith(("_front", "_rear"))]
        if pivots and all(e.basis != Basis.LABEL and not meaning_of(e.clue).terms & {"front", "rear"} for e in pivots):
            self._warn(f"no point is named front or rear, so nothing shows that x points forward. {SAY_AXES}")
        if not indicates_z_direction(corner.points) and corner.points["wheel_center"][2] < 0:
            self._warn(f"the wheel centre's z is negative, and no other point shows whether z points up. {SAY_AXES}")

    def _option(self, name: str, stated: Setup) -> float | None:
        given = getattr(self.setup, name)
        return getattr(stated, name) if given is None else given

    def _axle(self, corners: list[CornerDesign], given: Mapping[str, Array]) -> AxleDesign:
        layout, release = self.layout, self.setup.release or (self.stated.release if self.layout.links else None)
        if release and release not in layout.links:
            if not layout.links:
                raise InputError(f"release: a {layout.name} has no link too many, so none is let go")
            raise InputError(f"release: {unknown_name('link', release, layout.links)}")
        shared = {e.name: to_iso(self.axes) @ e.coordinates for e in self.points.entries if e.name in given}
        across = (part.summary for part in PARTS if part.join and part.is_among({**shared, **corners[0].points}))
        self.notes += [f"It has {part}, which only an axle can show: --axle." for part in across if len(corners) == 1]
        used = {*shared, *(name for corner in corners for name in corner.points), "contact_patch"}
        used |= {name for pair in STRUT_AS_DAMPER.items() if used & set(pair) for name in pair}
        if unused := dict.fromkeys(e.label for e in self.points.entries if e.name not in used):
            self.notes.append(f"Not used by this layout: {listing(unused)}.")
        watt_on = self.setup.watt_on or self.stated.watt_on or "axle"
        if "watt_pivot" in shared:
            self.notes.append(f"The Watt's crank is on the {watt_on}. --watt-on (watt_on=) takes axle or chassis.")
        left_first = tuple(sorted(corners, key=lambda corner: -corner.side))
        release, pinion_angle = release or next(iter(layout.links), None), self._option("pinion_angle", self.stated)
        return AxleDesign(layout, self.position, left_first, shared, release, watt_on, pinion_angle or 0.0)

    def _by_label(self, both_sides: bool) -> dict[str, dict[str, Array]]:
        """Each corner's points as given, under the side that the source names for it."""
        entries = [entry for entry in self.points.entries if entry.name in catalogue.POINT_NAMES]
        sides = sorted({entry.place.side for entry in entries if entry.name not in catalogue.SHARED} - {""})
        if len(sides) == 2 and not both_sides:
            self.notes.append("The file has both sides, and the left is used. Choose with --corner (corner=).")
        corners = {}
        for label in (sides if both_sides else sides[:1]) or [""]:
            fitting = (e for e in entries if e.place.side in ("", label) or e.name in catalogue.SHARED)
            corners[label] = {e.name: np.array(e.coordinates) for e in sorted(fitting, key=lambda e: e.place.side)}
        if len(corners) == 2:
            self._refuse_sideless(corners["left"], corners["right"])
        return {label: self._complete(label, given) for label, given in corners.items()}

    def _refuse_sideless(self, left: Mapping[str, Array], right: Mapping[str, Array]) -> None:
        sideless = (e for e in self.points.entries if not e.place.side and e.name not in catalogue.SHARED)
        if both := [e.label for e in sideless if e.name in left and np.array_equal(left[e.name], right[e.name])]:
            problem = f"some points are given for each side, but {listing(both)} for neither. Give each its side."
            raise ModelError(problem, source=self.points.source)

    def _complete(self, label: str, given: dict[str, Array]) -> dict[str, Array]:
        whose = f"the {label} {self.layout.name}".replace("  ", " ")
        used = used_points(self.layout, given, self.points, whose, self._warn)
        return used | {"wheel_center": self._wheel_center(used)}

    def _wheel_center(self, points: Mapping[str, Array]) -> Array:
        """A file with no track gives a solid axle's middle. The wheel is a half-track out, on the links' side."""
        center, half_track, across = points["wheel_center"], self.setup.half_track, np.abs(to_iso(self.axes)[1])
        is_middle = self.layout.is_solid and center @ across == 0
        if half_track is None and is_middle:
            problem = (
                "has no track. Give the wheel centre's distance from the centre plane with --half-track (half_track=)."
            )
            guess = 1.5 * abs(points["lower_link_axle"] @ across)
            raise with_options(InputError(f"{self.points.title} {problem}"), half_track=guess)
        if half_track is not None and not is_middle:
            raise InputError(
                f"--half-track (half_track=) is for a file with no track, but {self.points.title} places its wheels"
            )
        return center + np.sign(points["lower_link_axle"] @ across) * half_track * across if half_track else center

    def _corner(self, label: str, given: Mapping[str, Array], mirrored: bool = False) -> CornerDesign:
        points = {name: to_iso(self.axes) @ point for name, point in given.items() if name not in catalogue.SHARED}
        points = {name: (_MIRROR if mirrored else 1.0) * point + 0.0 for name, point in points.items()}
        side, patch = 1 if points["wheel_center"][1] > 0 else -1, points.pop("contact_patch", None)
        place = Place(self.points.first.position, SIDES[side] if mirrored or not label else label)
        stated, wheel_size = stated_setup(self.points, place, self.units)
        if mirrored and not any(setting.place.side == place.side for setting in self.points.stated):
            stated, wheel_size = stated_setup(self.points, Place(place.position, label), self.units)

        camber, toe = self._alignment(points, side, stated)
        radius = self._radius(points["wheel_center"], patch, camber, stated, wheel_size)
        entries = {
            e.name: e for e in self.points.entries if e.place.side in ("", label) and e.name in catalogue.POINT_NAMES
        }
        for problem in rocker_warnings(points):
            self._warn(problem)
        mounts = Mounts(self.layout, points, entries)
        hosts = mounts.hosts(self.setup, stated, self._warn)
        self.notes += mounts.notes
        self.guesses |= mounts.guesses
        return CornerDesign(side, points, camber, toe, radius, hosts)

    def _alignment(self, points: dict[str, Array], side: int, stated: Setup) -> tuple[float, float]:
        """The options come first, then the spindle point, then the file's settings. An unused spindle is removed."""
        angles = [on_side(stated.camber, side) or 0.0, on_side(stated.toe, side) or 0.0]
        asked = on_side(self.setup.camber, side), on_side(self.setup.toe, side)
        if "spindle" in points:
            line = points["spindle"] - points["wheel_center"]
            if not line.any():
                self._warn("spindle is at wheel_center and gives no axis, so camber and toe are used in its place")
            else:
                drawn = alignment(side, line / math.copysign(float(np.linalg.norm(line)), side * line[1]))
                angles, is_used = self._of_spindle(drawn, (on_side(stated.camber, side), on_side(stated.toe, side)))
            if not line.any() or asked != (None, None) or not is_used:
                self.notes.append("The camber or toe that was given takes the place of the spindle point's.")
                del points["spindle"]
        camber, toe = (own if given is None else given for own, given in zip(angles, asked, strict=True))
        if max(abs(camber), abs(toe)) > _STEEPEST:
            origin = "the line from wheel_center to spindle gives" if "spindle" in points else "the wheel has"
            raise InputError(f"{origin} {camber:.4g}° of camber and {toe:.4g}° of toe. The limit is {_STEEPEST:g}°.")
        if "spindle" in points and max(abs(camber), abs(toe)) > _STEEP:
            self._warn(
                f"spindle gives {camber:.4g}° of camber and {toe:.4g}° of toe. Check that it is on the spin axis"
            )
        return camber, toe

    def _of_spindle(self, drawn: tuple[float, float], stated: tuple[float | None, ...]) -> tuple[list[float], bool]:
        """The spindle's camber and toe, or the file's if the spindle is level; and whether the spindle's are used."""
        others = [own if given is None else given for own, given in zip(drawn, stated, strict=True)]
        if np.allclose(drawn, others, rtol=0, atol=0.05):
            return [*drawn], True
        is_level = not np.round(drawn, 6).any()
        own, given = ("{:.4g}° of camber and {:.4g}° of toe".format(*np.add(pair, 0.0)) for pair in (drawn, others))
        self._warn(f"spindle gives {own}, but the file states {given}. The {'second' if is_level else 'first'} is used")
        return (others, False) if is_level else ([*drawn], True)

    def _radius(
        self, center: Array, patch: Array | None, camber: float, stated: Setup, wheel_size: float | None
    ) -> float | None:
        radius = self._option("tyre_radius", stated)
        if patch is not None and patch[2] < center[2]:
            lean = math.degrees(math.atan2((center - patch)[1] * np.sign(center[1]), (center - patch)[2]))
            if abs(lean) > 0.05 and not camber:
                self._warn(f"contact_patch suggests {lean:.2f}° of camber, but 0 is used. Give --camber (camber=)")
            if radius is None:
                radius = float(center[2] - patch[2]) / math.cos(math.radians(camber))
                self.notes.append(f"The tyre radius is {radius:.6g} {self.units}, from contact_patch.")
        if radius is None and wheel_size is not None:
            radius = self._radius_from_size(wheel_size, abs(float(center[1])))
        if radius is None:
            self.notes.append("No tyre radius, so what is measured on the ground is blank. Give --tyre-radius.")
        else:
            check_radius(radius, abs(float(center[1])), self.units)
        return radius

    def _radius_from_size(self, wheel_size: float, half_track: float) -> float | None:
        if not radius_fits(wheel_size / 2, half_track):
            self._warn(f"the wheel size {wheel_size:g} is no tyre's diameter in {self.units}. Give --tyre-radius")
            return None
        self._warn(f"the wheel size {wheel_size:g} is taken as the tyre's diameter. If not, give --tyre-radius")
        return wheel_size / 2
