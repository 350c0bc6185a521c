"""Recognising a source's points, corner by corner."""

from collections.abc import Iterator, Sequence

from mbkin.suspension.entries import Basis, Entry
from mbkin.suspension.layouts.catalogue import POINT_NAMES, SHARED
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.names import Place
from mbkin.suspension.plausibility import EVERY_AXES
from mbkin.suspension.recognition.blocks import forward_sign
from mbkin.suspension.recognition.corner import CornerPoints
from mbkin.suspension.recognition.roles import may_be_hardpoint, recognise

_MOST_NAMELESS = 160


def corners_of(entries: Sequence[Entry]) -> Iterator[tuple[Place, list[int]]]:
    """Each corner, with the indices of its points and of those that name no corner."""
    places = {entry.place for entry in entries}
    for place in sorted(places):
        if not any(other != place and other.within(place) == other and other.overlaps(place) for other in places):
            yield place, [index for index, entry in enumerate(entries) if entry.place.overlaps(place)]


def _candidates(entries: Sequence[Entry]) -> list[Entry]:
    """Points of other parts are left out, and so are those with no name if they are many."""
    clues = [entry.clue or entry.label for entry in entries]
    is_kept = [e.name in POINT_NAMES or may_be_hardpoint(clue) for e, clue in zip(entries, clues, strict=True)]
    keeps_rest = len(entries) - sum(is_kept) <= _MOST_NAMELESS
    return [entry for entry, kept in zip(entries, is_kept, strict=True) if kept or keeps_rest]


def _as_labelled(entry: Entry) -> Entry:
    if entry.basis == Basis.LABEL:
        return entry
    return entry._replace(name=(recognise(entry.clue or entry.label) or [entry.label])[0], basis=Basis.LABEL)


def inferred(entries: Sequence[Entry], layout: Layout | None, axes: str | None) -> list[Entry]:
    """The entries, with mbkin's names for those whose labels need the geometry too."""
    entries = [_as_labelled(entry) for entry in entries]
    own, changes = _candidates(entries), dict[Entry, list[Entry]]()
    corners = [*corners_of(own)]
    for place, indices in corners:
        points = [own[index] for index in indices]
        for index, entry in CornerPoints(points, layout, axes).recognised().items():
            at = Place(entry.place.position) if entry.name in SHARED else place if len(corners) > 1 else entry.place
            changes.setdefault(points[index], []).append(entry._replace(place=at))
    return [new for entry in entries for new in dict.fromkeys(changes.get(entry, [entry]))]


def proposals(entries: Sequence[Entry], layout: Layout | None, axes: str | None) -> list[dict[str, str]]:
    """For the first corner that lacks points: the ways to complete it that fit the geometry, as names for labels."""
    own = _candidates(entries)
    found = (CornerPoints([own[i] for i in indices], layout, axes).proposals() for _, indices in corners_of(own))
    return next((ways for ways in found if any(ways)), [])


def other_axes(entries: Sequence[Entry], layout: Layout) -> str | None:
    """The axes in which the points are what their labels say, if those are not ISO's."""
    if forward_sign([entry for entry in entries if entry.name in layout.points]) < 0:
        return "BRU"
    if all(entry.basis == Basis.LABEL for entry in entries):
        return None
    names = {(entry.label, entry.name) for entry in entries if entry.name in POINT_NAMES}
    fitting = (axes for axes in EVERY_AXES if names <= {(e.label, e.name) for e in inferred(entries, layout, axes)})
    return axes if (axes := next(fitting, None)) != EVERY_AXES[0] else None
