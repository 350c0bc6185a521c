"""Collecting what a reader finds into Hardpoints: with mbkin's names, a corner for each point, and no contradiction."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mbkin.errors import InputError, ModelError, unknown_name
from mbkin.model.wheels import ISO
from mbkin.suspension.entries import Entry, Setting
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import POINT_NAMES
from mbkin.suspension.names import ANYWHERE, Place, words
from mbkin.suspension.one_design import completed
from mbkin.suspension.recognition.blocks import block_starts, forward_sign, places_of
from mbkin.suspension.recognition.labels import stripped
from mbkin.suspension.recognition.roles import recognise

_LARGEST = 1e12
_ALIGNMENT = re.compile(
    r"(?<![a-z])(camber|toe|offset|(tyre|tire|wheel|rolling|loaded)[ _]*(radius|diameter))(?![a-z])", re.I
)
_NOT_STATIC = re.compile(r"gain|change|rate|target|adjust|compliance|curve|stiff|ratio|limit|min|max|per|/", re.I)
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d*[.,]?\d+(?![\w.])")
_MOST_WARNED_OF, _MOST_DESIGNS = 3, 100


class Collector:
    """Receives each point and setting from a reader. They belong to the `design` that is set when they arrive."""

    def __init__(self, source: str, names: Mapping[str, str] | None = None) -> None:
        self.found, self.design = Hardpoints(source), ""
        self.usual_axes: str | None = None  # of a format, unless the geometry shows that x points the other way
        self.other_points: list[Entry] = []  # points that are kept, but are known to be no hardpoints
        self._names = _name_map(names or {})
        self._unused = dict.fromkeys(names or {})
        self._designs: list[str] = []  # of each entry
        self._breaks: list[int] = []
        self._settings: list[tuple[str, Setting]] = []  # each with its design
        self._suspect_rows: list[str] = []

    def error(self, where: str, problem: str) -> ModelError:
        return self.found.error(where, problem)

    def mapped(self, label: str) -> tuple[str, Place] | None:
        """The name that the user gave for a label."""
        if self._names and (mapped := self._names.get(tuple(words(label)))):
            self._unused.pop(mapped[0], None)
            return mapped[1]
        return None

    def recognise(self, label: str) -> tuple[str, Place] | None:
        return self.mapped(label) or recognise(label)

    def point(
        self, label: str, coordinates: Any, where: str, place: Place = ANYWHERE, body: str = "", name: str = ""
    ) -> None:
        """`name` is mbkin's, if the format settles that."""
        entry = Entry(name, place, self._numbers(label, coordinates, where), label, where, body=body)
        self.found.entries.append(entry)
        self._designs.append(self.design)

    def _numbers(self, label: str, coordinates: Any, where: str) -> tuple[float, ...]:
        try:
            is_plain = type(coordinates) is list and all(type(value) is float for value in coordinates)
            if not is_plain and ((array := np.asarray(coordinates)).dtype.kind == "b" or array.ndim != 1):
                raise ValueError
            values = tuple(map(float, coordinates))
            if len(values) != 3 or not all(abs(value) < _LARGEST for value in values):
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise self.error(where, f"{label!r} must be three finite numbers, but is {coordinates!r:.60}") from None
        return values

    def mark_break(self) -> None:
        """An empty row, a header or a new sheet, at which another block of points may start."""
        if self._breaks[-1:] != [len(self.found.entries)]:
            self._breaks.append(len(self.found.entries))

    def setting(self, name: str, value: float | str, where: str, place: Place, unit: str | None = None) -> None:
        self._settings.append((self.design, Setting(name, place, value, unit, where)))

    def state(self, what: str, value: str, where: str) -> None:
        """The source's `units` or `axes`."""
        if (earlier := getattr(self.found, what)) not in (None, value):
            raise self.error(where, f"the {what} are {value} here, but {earlier} before. One file has one kind.")
        setattr(self.found, what, value)

    def ignore(self, where: str, what: str, is_harmless: bool = False) -> None:
        """Leave out a row. Unless it `is_harmless`, one that looks like geometry or alignment gives a warning."""
        if what:
            self.found.ignored.append(f"{where}: {what:.70}")
        if not is_harmless and len(self._suspect_rows) <= _MOST_WARNED_OF and _may_matter(what[:200]):
            self._suspect_rows.append(self.found.ignored[-1])

    def ignore_with_warning(self, where: str, problem: str) -> None:
        """Ignore a row or sheet that may have been meant as input, and warn."""
        self.ignore(where, problem, is_harmless=True)
        self.found.warn(problem, where)

    def _named(self) -> list[Entry]:
        clues, units = stripped([*dict.fromkeys(e.label for e in self.found.entries if not e.name)])
        for unit in sorted(units):
            self.state("units", unit, "the points' names")
        entries = []
        for entry in self.found.entries:
            clue, shared = clues.get(entry.label, (entry.label, ANYWHERE))
            known = (entry.name, ANYWHERE) if entry.name else self.mapped(entry.label) or recognise(clue)
            name, own = known or (entry.label, ANYWHERE)
            # OptimumKinematics ends some names in _L on both sides, so a side that the table gives comes first.
            own = own.within(shared)
            place = Place(own.position or entry.place.position, entry.place.side or own.side)
            entries.append(Entry(name, place, entry.coordinates, entry.label, entry.where, clue, entry.body))
        return entries

    def _blocks(self, entries: list[Entry]) -> dict[str, list[int]]:
        """The indices of the points of each design, or of each run of the same names."""
        designs: dict[str, list[int]] = {}
        for index, design in enumerate(self._designs):
            designs.setdefault(design, []).append(index)
        if len(designs) > 1 or "" not in designs:
            return {name or "1": indices for name, indices in designs.items()}
        ends = [*block_starts(entries, self._breaks), len(entries)]
        return {str(number): [*range(*span)] for number, span in enumerate(pairwise(ends), 1)}

    def _stated(self, blocks: dict[str, list[int]], name: str) -> list[Setting]:
        """A block's settings. One given once applies to every block; one given once for each is taken in order."""
        alike: dict[tuple[str, Place], list[Setting]] = {}
        for design, setting in self._settings:
            if design in ("", name):
                alike.setdefault((setting.name, setting.place), []).append(setting)
        number = [*blocks].index(name)
        return [one for own in alike.values() for one in (own[number:][:1] if len(own) == len(blocks) else own)]

    def _by_design(self, entries: list[Entry]) -> dict[str, tuple[list[Entry], list[Setting]]]:
        blocks = self._blocks(entries)
        parts = {name: ([entries[index] for index in own], self._stated(blocks, name)) for name, own in blocks.items()}
        is_unnamed = all(name.isdecimal() for name in parts)
        if not is_unnamed or not (places := places_of([own for own, _ in parts.values()], self.found.axes)):
            return parts
        whole: tuple[list[Entry], list[Setting]] = [], []
        for place, (own, settings) in zip(places, parts.values(), strict=True):
            self.found.notes.append(f"The points from {own[0].where} on are taken as the {place}'s, by where they lie.")
            whole[0].extend(entry._replace(place=entry.place.within(place)) for entry in own)
            is_own = [any(one not in other for _, other in parts.values()) for one in settings]
            whole[1].extend(
                s._replace(place=s.place.within(place)) if o else s for s, o in zip(settings, is_own, strict=True)
            )
        return {"1": whole}

    def _check(self) -> None:
        if self._unused:
            labels = dict.fromkeys(entry.label for entry in self.found.entries)
            problem = unknown_name("point", next(iter(self._unused)), labels)
            raise InputError(f"the name map does not fit {self.found.title}: {problem}")
        if not self.found.entries:
            seen = f" The last row ignored is {self.found.ignored[-1]}" if self.found.ignored else ""
            advice = "Each needs a name and three numbers, as in lca_front,120,250,90."
            raise self.error("", f"no hardpoints found. {advice}{seen}")

    def finished(self) -> Hardpoints:
        entries, found = self._named(), self.found
        self._check()
        if self.usual_axes and not found.axes:
            found.axes = self.usual_axes if forward_sign(entries) <= 0 else ISO
            found.notes.append(f"The file states no axes. By its format and its geometry, they are {found.axes}.")
        parts = self._by_design(entries)
        if len(parts) > _MOST_DESIGNS:
            raise self.error("", f"there are more designs than the limit of {_MOST_DESIGNS}")
        designs = {name: completed(replace(found, entries=own, stated=stated)) for name, (own, stated) in parts.items()}
        if self._suspect_rows:
            more = "; and others" * (len(self._suspect_rows) > _MOST_WARNED_OF)
            found.warn(
                "these look like geometry or alignment, but are not read: "
                f"{'; '.join(self._suspect_rows[:_MOST_WARNED_OF])}{more}"
            )
        chosen = _first_of_each_axle(designs)
        return replace(chosen, entries=chosen.entries + self.other_points)


def _may_matter(row: str) -> bool:
    numbers = _NUMBER.findall(row)
    label = _NUMBER.sub("", row)
    if _ALIGNMENT.search(label) and not _NOT_STATIC.search(label.replace("upper", "")) and 0 < len(numbers) < 5:
        return any(re.search("[1-9]", number) for number in numbers)
    return 1 < len(numbers) < 5 and recognise(label) is not None


def _first_of_each_axle(designs: dict[str, Hardpoints]) -> Hardpoints:
    first, *others = designs.values()
    chosen = replace(first, designs=designs if others or "1" not in designs else {})
    for other in others:
        if chosen.places and not any(own.overlaps(place) for own in chosen.places for place in other.places):
            chosen = replace(
                chosen, entries=chosen.entries + other.entries, stated=[*dict.fromkeys(chosen.stated + other.stated)]
            )
    return chosen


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
