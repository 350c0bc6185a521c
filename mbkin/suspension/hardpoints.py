"""Hardpoints as read, with the units, axes and settings that their source states."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mbkin.errors import InputError, ModelError, listing, unknown_name, with_options
from mbkin.geometry.vectors import Array
from mbkin.suspension.entries import Basis, Entry, Setting
from mbkin.suspension.layouts.catalogue import POINT_NAMES
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.names import ANYWHERE, Place, place_named
from mbkin.suspension.recognition.inference import proposals

_MOST_SHOWN = 12
_BASES = {Basis.LABEL: "", Basis.LABEL_AND_GEOMETRY: " (with the geometry)", Basis.GEOMETRY: " (by the geometry alone)"}


@dataclass(eq=False, repr=False)
class Hardpoints(Mapping[str, Array]):
    """A mapping from names to coordinates, as the source gives them. `units` and `axes` are None unless it states them.

    Of a source with several corners, the mapping shows the front left, and of several `designs` the first. `select`
    gives another.
    """

    source: str = ""
    units: str | None = None
    axes: str | None = None
    entries: list[Entry] = field(default_factory=list)
    stated: list[Setting] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    designs: dict[str, "Hardpoints"] = field(default_factory=dict)
    usual_position: str = "front"  # the axle that is taken if none is chosen

    @property
    def places(self) -> list[Place]:
        """The corners, axles or sides that the source tells apart."""
        return sorted({entry.place for entry in self.entries if entry.name in POINT_NAMES} - {ANYWHERE})

    @property
    def first(self) -> Place:
        positions = {place.position for place in self.places} - {""}
        position = self.usual_position if len(positions) > 1 else min(positions, default="")
        sides = (place.side for place in self.places if place.side and place.position in ("", position))
        return Place(position, min(sides, default=""))

    @property
    def settings(self) -> dict[str, float | str]:
        """The settings that the source states, such as `tyre_radius` and `camber`."""
        return {name: setting.value for name, setting in self.settings_at(self.first).items()}

    def settings_at(self, place: Place) -> dict[str, Setting]:
        """The settings that apply at a place. A corner's own override those of the whole car."""
        fitting = (setting for setting in self.stated if setting.place.overlaps(place))
        return {setting.name: setting for setting in sorted(fitting, key=lambda s: sum(map(bool, s.place)))}

    def select(self, corner: str) -> "Hardpoints":
        """Only one corner or axle: `FL`, `FR`, `RL`, `RR`, `front`, `rear`, `left` or `right`.

        Or one of the `designs` by its name, which a corner may follow: `mk2 rear`.
        """
        designs, (name, _, last) = {n.casefold(): d for n, d in self.designs.items()}, str(corner).rpartition(" ")
        if design := designs.get(str(corner).casefold()):
            return design
        if design := designs.get(name.casefold()):
            return design.select(last)
        if (place := place_named(str(corner))) is None:
            corners = ("FL", "FR", "RL", "RR", "front", "rear", "left", "right")
            raise InputError(unknown_name("corner", corner, (*self.designs, *corners)))
        if self.places and not any(own.overlaps(place) for own in self.places):
            raise InputError(f"{self.title} has no {place} points. It has {listing(map(str, self.places))}.")
        # Points that name no corner are taken for that one's, so that the geometry is checked against it.
        where = Place(place.position) if self.first.side else place
        entries = [e._replace(place=e.place.within(where)) for e in self.entries if e.place.overlaps(place)]
        stated = [setting for setting in self.stated if setting.place.overlaps(place)]
        others = {name: own for name, own in self.designs.items() if any(e.place.overlaps(place) for e in own.entries)}
        return replace(self, entries=entries, stated=stated, designs=others)

    @property
    def title(self) -> str:
        return self.source or "the hardpoints"

    def error(self, where: str, problem: str) -> ModelError:
        return ModelError(problem, source=", ".join(filter(None, (self.source, where))))

    def warn(self, problem: str, where: str = "") -> None:
        warnings.warn(f"{', '.join(filter(None, (self.title, where)))}: {problem}.", stacklevel=3)

    def _shown(self) -> dict[str, Array]:
        first = self.first
        return {entry.name: np.array(entry.coordinates) for entry in self.entries if entry.place.overlaps(first)}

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

    def describe(self, *, every_row: bool = False) -> str:
        """How the source was read: names matched, units, axes, settings, and the first rows ignored or `every_row`."""
        known = [entry for entry in self.entries if entry.name in POINT_NAMES]
        places = f" ({', '.join(map(str, self.places))})" if self.places else ""
        lines = [f"Units: {self.units or 'not stated'}. Axes: {self.axes or 'not stated'}."]
        lines += dict.fromkeys(f"{e.name} <- {e.label}{_BASES[e.basis]}" for e in known if e.label != e.name)
        lines += [f"Designs: {listing(self.designs)}."] * (len(self.designs) > 1)
        if stated := dict.fromkeys(f"{s.place} {s.name} = {s.value} {s.unit or ''}".strip() for s in self.stated):
            lines.append(f"Settings: {', '.join(stated)}.")
        if others := dict.fromkeys(entry.label for entry in self.entries if entry.name not in POINT_NAMES):
            names = ", ".join(map(repr, others)) if every_row else listing(others)
            lines.append(f"Points with no known name, not used: {names}.")
        shown = self.ignored if every_row else self.ignored[:_MOST_SHOWN]
        lines += [f"Ignored {row}" for row in shown]
        if more := len(self.ignored) - len(shown):
            lines.append(f"Ignored {more} more rows. --list-ignored (describe(every_row=True)) lists them all.")
        return "\n  ".join([f"Read {len(known)} hardpoints from {self.title}{places}", *lines, *self.notes])

    def with_closest(self, missing: Sequence[str]) -> str:
        """A list of points that are missing, each with the unused ones that fit its place in the geometry."""
        return _with_closest(missing, proposals(self.entries, None, self.axes))

    def lacking(self, missing: Sequence[str], needed_by: str, layout: Layout | None = None) -> ModelError:
        """The error for points that are missing. Its `options` complete them, if other points fit."""
        ways = [way for way in proposals(self.entries, layout, self.axes) if set(way.values()) & set(missing)]
        advice = "Add it" if len(missing) == 1 else "Add them"
        if len(ways) > 1:
            other = " ".join(f"--name {label}={name}" for label, name in ways[1].items() if ways[0].get(label) != name)
            advice = f"The points fit in {len(ways)} ways, so name them. Besides the first, one has {other}"
        elif any(entry.name not in POINT_NAMES for entry in self.entries):
            advice += f", or map a name with --name YOURS={missing[0]} (names=)"
        error = ModelError(f"{needed_by} lacks {_with_closest(missing, ways)}. {advice}.", source=self.source)
        return with_options(error, names=ways[0]) if ways else error


def _with_closest(missing: Sequence[str], ways: Sequence[Mapping[str, str]]) -> str:
    parts = []
    for name in missing:
        close = [*dict.fromkeys(label for way in ways for label, own in way.items() if own == name)][:3]
        parts.append(f"{name!r}" + (f" (closest: {listing(close)})" if close else ""))
    return ", ".join(parts)
