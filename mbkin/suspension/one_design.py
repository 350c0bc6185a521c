"""Completing one design's points: none twice, every name that can be inferred, and those that follow from others."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mbkin.model.parts import METRES
from mbkin.model.wheels import ISO, to_iso
from mbkin.suspension.entries import Entry, Setting
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import LAYOUTS, POINT_NAMES, SHARED
from mbkin.suspension.layouts.design import Layout, spin_axis, wheel_up_direction
from mbkin.suspension.layouts.parts import STEERING_ARM
from mbkin.suspension.names import Place
from mbkin.suspension.options import on_side, stated_setup
from mbkin.suspension.recognition.axes_of_parts import with_directions_as_points, with_spin_axes
from mbkin.suspension.recognition.inference import inferred
from mbkin.suspension.recognition.roles import may_be_hardpoint
from mbkin.suspension.recognition.vocabulary import meaning_of

_MAY_BE_DUPLICATED = ("driveshaft", "propshaft", "third_spring", "arb_axis")  # a duplicate only gives a warning
_TYRE_SIZE = ("rim_diameter", "section_width", "aspect_ratio")
_READER_SETTINGS = (*_TYRE_SIZE, "wheel_offset", "unloaded_radius")


def completed(points: Hardpoints) -> Hardpoints:
    points = replace(points, entries=_with_legs_joined(_by_kind_of_axle(_without_false_sides(points.entries))))
    points = replace(points, entries=[*_distinct_points(points)], stated=[*_distinct_settings(points)])
    points.stated = [*_normalised_settings(points)]
    points.entries += _centers_from_patches(points)
    near = [entry for entry in points.entries if entry.name in POINT_NAMES or meaning_of(entry.clue).terms]
    for entry, note in with_spin_axes(near, points.axes, lambda place: _wheel_offset(points, place), points.warn):
        points.entries = [entry if (e.label, e.place) == (entry.label, entry.place) else e for e in points.entries]
        points.notes += [note] * (note not in points.notes)
    stated_layout = str(points.settings.get("layout", ""))
    points = recognised(points, LAYOUTS.get(stated_layout), points.axes)
    points.stated = [
        setting for setting in [*points.stated, *_radii_from_sizes(points)] if setting.name not in _READER_SETTINGS
    ]
    return points


def recognised(points: Hardpoints, layout: Layout | None, axes: str | None) -> Hardpoints:
    """With every name that the labels and the geometry give for that layout, and each axis as a point."""
    entries = inferred(points.entries, layout, axes)
    as_points = dict(with_directions_as_points([entry for entry in entries if entry.name in POINT_NAMES]))
    notes = (f"{entry.label!r} is taken as a direction, and not as a point." for entry in as_points)
    points.notes += [note for note in dict.fromkeys(notes) if note not in points.notes]
    return replace(points, entries=[as_points.get(entry, entry) for entry in entries] if as_points else entries)


def _without_false_sides(entries: list[Entry]) -> list[Entry]:
    """Do not read _L and _R as sides if no wheel centre has a side, and both points lie on one side of the car."""
    if any(entry.name == "wheel_center" and entry.place.side for entry in entries):
        return entries
    sided = {(e.name, e.place): e for e in entries if e.place.side and e.name in POINT_NAMES}
    false = set()
    for (name, (position, side)), left in sided.items():
        right = sided.get((name, Place(position, "right"))) if side == "left" else None
        if right and left.label != right.label and (np.multiply(left.coordinates, right.coordinates) >= 0).all():
            false |= {left, right}
    return (
        [e._replace(name=e.label, place=Place(e.place.position)) if e in false else e for e in entries]
        if false
        else entries
    )


def _with_legs_joined(entries: list[Entry]) -> list[Entry]:
    """A list of links gives a wishbone's ball joint twice, as the outer end of its front leg and of its rear one."""
    outer: dict[tuple[Any, ...], list[Entry]] = {}
    for entry in entries:
        terms = meaning_of(entry.clue).terms
        if terms & {"upper", "lower"} and terms & {"front", "rear"} and terms & {"outer", "upright"}:
            outer.setdefault(("upper" in terms, entry.place, entry.coordinates), []).append(entry)
    pairs = {key: own for key, own in outer.items() if len(own) == 2}
    if len({is_upper for is_upper, *_ in pairs}) < 2:
        return entries
    names = {own[0]: "uca_outer" if is_upper else "lca_outer" for (is_upper, *_), own in pairs.items()}
    seconds = {own[1] for own in pairs.values()}
    return [e._replace(name=names.get(e, e.name)) for e in entries if e not in seconds]


def _by_kind_of_axle(entries: list[Entry]) -> list[Entry]:
    """The ball joints and the tie rod's end have other names on a solid axle, which its drag link shows."""
    steered = {Place(entry.place.position) for entry in entries if entry.name.startswith("drag_link")}
    to_solid = dict(zip(("uca_outer", "lca_outer", "tierod_outer"), STEERING_ARM, strict=True))
    from_solid = {solid: name for name, solid in to_solid.items()}

    def renamed(entry: Entry) -> Entry:
        names = to_solid if any(map(entry.place.overlaps, steered)) else from_solid
        return entry._replace(name=names[entry.name]) if entry.name in names else entry

    return [*map(renamed, entries)]


def _distinct_points(points: Hardpoints) -> Iterator[Entry]:
    seen: dict[str, list[Entry]] = {}
    for entry in points.entries:
        if entry.name in SHARED:  # an axle has it once, whichever side it is listed under
            entry = entry._replace(place=Place(entry.place.position))
        namesakes = seen.setdefault(entry.name, [])
        earlier = next((other for other in namesakes if other.place.overlaps(entry.place)), None) if namesakes else None
        if earlier is None:
            namesakes.append(entry)
            yield entry
        elif earlier.coordinates == entry.coordinates or not (
            entry.name in POINT_NAMES or may_be_hardpoint(entry.clue)
        ):
            points.ignored.append(f"{entry.where}: {entry.label:.55}, given before")
        elif entry.name.startswith(_MAY_BE_DUPLICATED) and entry.label != entry.name:
            points.warn(f"{entry.label!r} and {earlier.label!r} are both {entry.name!r}, and the second is used")
        elif entry.name not in POINT_NAMES:  # the geometry may tell them apart
            yield entry
        else:
            before = f"{earlier.label!r}" + (f" ({earlier.where})" if earlier.where else "")
            raise points.error(
                entry.where,
                f"{entry.label!r} and {before} are both {entry.name!r}, but differ. Remove one, say which corner each "
                "is of, or choose one sheet with --sheet (sheet=).",
            )


def _distinct_settings(points: Hardpoints) -> Iterator[Setting]:
    seen: dict[tuple[str, Place], Setting] = {}
    for setting in points.stated:
        name, place, value, unit, where = setting
        if (name, place) not in seen:
            yield seen.setdefault((name, place), setting)
        elif ((earlier := seen[name, place]).value, earlier.unit) != (value, unit):
            raise points.error(where, f"{name} is {value} here, but {earlier.value} at {earlier.where}")


def _normalised_settings(points: Hardpoints) -> Iterator[Setting]:
    """A loaded radius comes before any other, and an angle with no unit has the file's."""
    for setting in points.stated:
        own = points.settings_at(setting.place)
        if setting.name in ("camber", "toe", "pinion_angle") and not setting.unit and "angle_unit" in own:
            yield setting._replace(unit=str(own["angle_unit"].value))
        elif setting.name == "loaded_radius":
            yield setting._replace(name="tyre_radius")
        elif setting.name != "angle_unit" and not (setting.name == "tyre_radius" and "loaded_radius" in own):
            yield setting


def _centers_from_patches(points: Hardpoints) -> list[Entry]:
    """Where no point may be a wheel centre, it is the tyre's radius up the wheel's plane from the contact patch."""
    patches, found = [entry for entry in points.entries if entry.name == "contact_patch"], []
    if not patches or any(
        meaning_of(e.clue).terms & {"wheel", "hub", "spindle", "axle"} for e in points.entries if e not in patches
    ):
        return []
    plain = replace(points, stated=[setting for setting in points.stated if setting.name not in _READER_SETTINGS])
    for patch in patches:
        turn, (stated, _) = to_iso(points.axes or ISO), stated_setup(plain, patch.place, points.units or "mm")
        at, middle = turn @ patch.coordinates, turn @ np.median([e.coordinates for e in points.entries], axis=0)
        if (
            stated.tyre_radius
            and 0.3 < (middle - at)[2] / stated.tyre_radius < 3
            and not any(e.name == "wheel_center" for e in points.entries)
        ):
            side = int(np.sign(at[1]))
            up = wheel_up_direction(
                spin_axis(side, on_side(stated.camber, side) or 0.0, on_side(stated.toe, side) or 0.0)
            )
            center = tuple((turn.T @ (at + stated.tyre_radius * up)).tolist())
            found.append(Entry("wheel_center", patch.place, center, f"above {patch.label}", patch.where))
    if found:
        points.notes.append("The wheel centre is placed from the contact patch, the tyre's radius and the camber.")
    return found


def _wheel_offset(points: Hardpoints, place: Place) -> float | None:
    if (offset := points.settings_at(place).get("wheel_offset")) is None:
        return None
    if offset.unit and offset.unit not in METRES:
        raise points.error(offset.where, f"the wheel's offset cannot be given in {offset.unit}")
    if offset.unit and not points.units and offset.value:
        points.warn(f"the wheel's offset is in {offset.unit}, and the points are taken to be in mm", offset.where)
    return float(offset.value) * (METRES[offset.unit] / METRES[points.units or "mm"] if offset.unit else 1.0)


def _radii_from_sizes(points: Hardpoints) -> Iterator[Setting]:
    """A tyre's size gives its radius, where nothing else does. A rim is in inches and a section in millimetres."""
    for place in dict.fromkeys(setting.place for setting in points.stated if setting.name in _READER_SETTINGS):
        own = points.settings_at(place)
        has_patch = any(e.name == "contact_patch" and e.place.overlaps(place) for e in points.entries)
        if has_patch or own.keys() & {"tyre_radius", "tyre_diameter"}:
            continue
        if own.keys() >= set(_TYRE_SIZE):
            rim, width, aspect = (float(own[name].value) for name in _TYRE_SIZE)
            rim *= 1000 * METRES.get(own["rim_diameter"].unit or "in", math.nan)
            width *= 1000 * METRES.get(own["section_width"].unit or "mm", math.nan)
            radius = rim / 2 + width * (aspect / 100 if aspect > 2 else aspect)
            own["unloaded_radius"] = Setting("", place, radius, "mm", own["rim_diameter"].where)
        if size := own.get("unloaded_radius"):
            points.notes.append(f"The tyre radius is {size.value:.6g} {size.unit}, from its size. Loaded, it is less.")
            yield size._replace(name="tyre_radius", place=place)
