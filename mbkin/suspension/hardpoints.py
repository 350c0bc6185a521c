"""Hardpoints as read, with the units, axes and settings that their source states."""

import difflib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, ModelError, listing, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.suspension.layouts.catalogue import POINT_NAMES, SHARED
from mbkin.suspension.names import ANYWHERE, Place, place_named, recognise, words

LENGTH_SETTINGS = ("tyre_radius", "tyre_diameter", "wheel_size", "wheelbase", "cg_height", "rack_per_turn")
_LARGEST = 1e12
_MOST_SHOWN = 12


class Entry(NamedTuple):
    """A point. `name` is mbkin's name for it, or the source's `label` if that is not recognised."""

    name: str
    place: Place
    coordinates: tuple[float, ...]
    label: str
    where: str


class Setting(NamedTuple):
    """A value that the source states. `unit` is the one written beside it, if any."""

    name: str
    place: Place
    value: float | str
    unit: str | None
    where: str


@dataclass(eq=False, repr=False)
class Hardpoints(Mapping[str, Array]):
    """A mapping from names to coordinates, as the source gives them. `units` and `axes` are None unless it states them.

    Of a source with several corners, the mapping shows the front left. `select` gives another.
    """

    source: str = ""
    units: str | None = None
    axes: str | None = None
    entries: list[Entry] = field(default_factory=list)
    stated: list[Setting] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def places(self) -> list[Place]:
        """The corners, axles or sides that the source tells apart."""
        return sorted({entry.place for entry in self.entries if entry.name in POINT_NAMES} - {ANYWHERE})

    @property
    def first(self) -> Place:
        position = min((place.position for place in self.places if place.position), default="")
        sides = (place.side for place in self.places if place.side and place.position in ("", position))
        return Place(position, min(sides, default=""))

    @property
    def settings(self) -> dict[str, float | str]:
        """The settings that the source states, such as `tyre_radius` and `camber`."""
        return {name: setting.value for name, setting in self.settings_at(self.first).items()}

    def settings_at(self, place: Place) -> dict[str, Setting]:
        """The settings that apply at a place. A corner's own override those of the whole car."""
        fitting = (setting for setting in self.stated if _matches(setting.place, place))
        return {setting.name: setting for setting in sorted(fitting, key=lambda s: sum(map(bool, s.place)))}

    def select(self, corner: str) -> "Hardpoints":
        """Only one corner or axle: `FL`, `FR`, `RL`, `RR`, `front`, `rear`, `left` or `right`."""
        place = place_named(str(corner))
        if place is None:
            raise InputError(unknown_name("corner", corner, ("FL", "FR", "RL", "RR", "front", "rear", "left", "right")))
        if self.places and not any(_matches(own, place) for own in self.places):
            raise InputError(f"{self.title} has no {place} points. It has {listing(map(str, self.places))}.")
        # Points that name no corner are taken for that one's, so that the geometry is checked against it.
        where = Place(place.position) if self.first.side else place
        entries = [e._replace(place=e.place.within(where)) for e in self.entries if _matches(e.place, place)]
        stated = [setting for setting in self.stated if _matches(setting.place, place)]
        return Hardpoints(self.source, self.units, self.axes, entries, stated, self.ignored, self.notes)

    @property
    def title(self) -> str:
        return self.source or "the hardpoints"

    def _shown(self) -> dict[str, Array]:
        first = self.first
        return {entry.name: np.array(entry.coordinates) for entry in self.entries if _matches(entry.place, first)}

    def __getitem__(self, name: str) -> Array:
        return self._shown()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shown())

    def __len__(self) -> int:
        return len(self._shown())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self.keys() == other.keys() and all(np.array_equal(self[name], other[name]) for name in self)

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def describe(self) -> str:
        """How the source was read: names matched, rows ignored, units, axes and settings."""
        known = [entry for entry in self.entries if entry.name in POINT_NAMES]
        places = f" ({', '.join(map(str, self.places))})" if self.places else ""
        lines = [f"Units: {self.units or 'not stated'}. Axes: {self.axes or 'not stated'}."]
        lines += dict.fromkeys(f"{entry.name} <- {entry.label}" for entry in known if entry.label != entry.name)
        if stated := dict.fromkeys(f"{s.place} {s.name} = {s.value} {s.unit or ''}".strip() for s in self.stated):
            lines.append(f"Settings: {', '.join(stated)}.")
        if others := dict.fromkeys(entry.label for entry in self.entries if entry.name not in POINT_NAMES):
            lines.append(f"Points with no known name, not used: {listing(others)}.")
        lines += [f"Ignored {row}" for row in self.ignored[:_MOST_SHOWN]]
        lines += [f"Ignored {more} more rows."] if (more := len(self.ignored) - _MOST_SHOWN) > 0 else []
        return "\n  ".join([f"Read {len(known)} hardpoints from {self.title}{places}", *lines, *self.notes])

    def with_closest(self, missing: Sequence[str]) -> str:
        """A list of points that are missing, each with the unused names that come closest."""
        spare = {" ".join(words(e.label)): e.label for e in self.entries if e.name not in POINT_NAMES}
        parts = []
        for name in missing:
            close = difflib.get_close_matches(name.replace("_", " "), spare, n=3, cutoff=0.4)
            parts.append(f"{name!r}" + (f" (closest: {listing(spare[text] for text in close)})" if close else ""))
        return ", ".join(parts)

    def lacking(self, missing: Sequence[str], needed_by: str) -> ModelError:
        """The error for points that are missing."""
        advice = "Add it" if len(missing) == 1 else "Add them"
        if any(entry.name not in POINT_NAMES for entry in self.entries):
            advice += f", or map a name with --name YOURS={missing[0]} (names=)"
        return ModelError(f"{needed_by} lacks {self.with_closest(missing)}. {advice}.", source=self.source)


def _matches(own: Place, wanted: Place) -> bool:
    return all(not a or not b or a == b for a, b in zip(own, wanted, strict=True))


class Collector:
    """Collects a reader's points and settings under mbkin's names, and refuses contradictions."""

    def __init__(self, source: str, names: Mapping[str, str] | None = None) -> None:
        self.found = Hardpoints(source)
        self._names = _name_map(names or {})
        self._unused = dict.fromkeys(names or {})
        self._points: dict[str, list[Entry]] = {}
        self._settings: dict[tuple[str, Place], Setting] = {}

    def error(self, where: str, problem: str) -> ModelError:
        return ModelError(problem, source=", ".join(filter(None, (self.found.source, where))))

    def recognise(self, label: str) -> tuple[str, Place] | None:
        if mapped := self._names.get(tuple(words(label))):
            self._unused.pop(mapped[0], None)
            return mapped[1]
        return recognise(label)

    def point(self, label: str, coordinates: Any, where: str, place: Place = ANYWHERE) -> None:
        name, own = self.recognise(label) or (label, ANYWHERE)
        try:
            values = np.asarray(coordinates)
            if values.dtype.kind == "b" or values.shape != (3,) or not (np.abs(values.astype(float)) < _LARGEST).all():
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise self.error(where, f"{label!r} must be three finite numbers, but is {coordinates!r:.60}") from None
        # OptimumKinematics ends some names in _L on both sides, so a side that the table gives comes first.
        entry = Entry(name, place.within(own), tuple(values.astype(float).tolist()), label, where)
        if own.position:
            entry = entry._replace(place=Place(own.position, entry.place.side))
        if name in SHARED:  # an axle has it once, whichever side it is listed under
            entry = entry._replace(place=Place(entry.place.position))
        namesakes = self._points.setdefault(name, [])
        earlier = next((other for other in namesakes if _matches(other.place, entry.place)), None)
        if earlier is None:
            namesakes.append(entry)
            self.found.entries.append(entry)
        elif earlier.coordinates == entry.coordinates or name not in POINT_NAMES:
            self.ignore(where, f"{label}, given before")
        else:
            before = f"{earlier.label!r}" + (f" ({earlier.where})" if earlier.where else "")
            raise self.error(
                where,
                f"{label!r} and {before} are both {name!r}, but differ. Remove one, say which corner each is of, "
                "or choose one sheet with --sheet (sheet=).",
            )

    def setting(self, name: str, value: float | str, where: str, place: Place, unit: str | None = None) -> None:
        setting = Setting(name, place, value, unit, where)
        earlier = self._settings.setdefault((name, place), setting)
        if earlier is setting:
            self.found.stated.append(setting)
        elif (earlier.value, earlier.unit) != (value, unit):
            raise self.error(where, f"{name} is {value} here, but {earlier.value} at {earlier.where}")

    def state(self, what: str, value: str, where: str) -> None:
        """The source's `units` or `axes`."""
        if (earlier := getattr(self.found, what)) not in (None, value):
            raise self.error(where, f"the {what} are {value} here, but {earlier} before. One file has one kind.")
        setattr(self.found, what, value)

    def ignore(self, where: str, what: str) -> None:
        if what:
            self.found.ignored.append(f"{where}: {what:.70}")

    def ignore_with_warning(self, where: str, problem: str) -> None:
        """Ignore a row or sheet that may have been meant as input, and warn."""
        self.ignore(where, problem)
        warnings.warn(f"{self.found.title}, {where}: {problem}.", stacklevel=2)

    def finished(self) -> Hardpoints:
        if self._unused:
            labels = dict.fromkeys(entry.label for entry in self.found.entries)
            problem = unknown_name("point", next(iter(self._unused)), labels)
            raise InputError(f"the name map does not fit {self.found.title}: {problem}")
        if not self.found.entries:
            seen = f" The last row ignored is {self.found.ignored[-1]}" if self.found.ignored else ""
            advice = "Each needs a name and three numbers, as in lca_front,120,250,90."
            raise self.error("", f"no hardpoints found. {advice}{seen}")
        return self.found


def _name_map(names: Mapping[str, str]) -> dict[tuple[str, ...], tuple[str, tuple[str, Place]]]:
    if not isinstance(names, Mapping):
        raise InputError(f"names maps your names to mbkin's, such as {{'P7': 'uca_outer'}}, but is {names!r:.60}")
    mapped = {}
    for theirs, ours in names.items():
        if (known := recognise(str(ours))) is None:
            raise InputError(f"name map, {theirs}={ours}: {unknown_name('hardpoint', ours, sorted(POINT_NAMES))}")
        mapped[tuple(words(str(theirs)))] = theirs, known
    return mapped


def as_hardpoints(points: Any, names: Mapping[str, str] | None = None) -> Hardpoints:
    """Hardpoints as they are, or from a plain mapping."""
    if isinstance(points, Hardpoints) and not names:
        return points
    if not isinstance(points, Mapping):
        raise InputError(
            f"points must map names to coordinates, but is a {type(points).__name__}. Use read_hardpoints for a file."
        )
    if isinstance(points, Hardpoints):
        raise InputError("give names= to read_hardpoints, which applies it as the file is read")
    collector = Collector("", names)
    for label, coordinates in points.items():
        if isinstance(coordinates, Mapping) and coordinates.keys() == set("xyz"):
            coordinates = [coordinates[axis] for axis in "xyz"]
        collector.point(str(label), coordinates, "")
    return collector.finished()
