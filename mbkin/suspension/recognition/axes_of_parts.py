"""Axes that a source does not give by a second point: a direction, or two points on a wheel's axle."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.model.wheels import to_iso
from mbkin.suspension.entries import Entry
from mbkin.suspension.names import Place, words
from mbkin.suspension.recognition.inference import corners_of
from mbkin.suspension.recognition.vocabulary import meaning_of

_ON_AXLE = {"axle", "spindle", "hub", "wheel", "axis", "inner", "outer"}
_THROUGH = {"rocker_axis": "rocker_pivot", "spindle": "wheel_center", "watt_axis": "watt_pivot"}
_STEEPEST = 0.2  # a spin axis is within this many radians of the lateral


def _axle_ends(entries: Sequence[Entry]) -> Iterator[Entry]:
    for end in ("inner", "outer"):
        for entry in entries:
            terms, rest = meaning_of(entry.clue or entry.label)
            if end in terms and terms & {"axle", "spindle", "hub", "axis"} and terms <= _ON_AXLE and not rest:
                yield entry
                break


def with_spin_axes(
    entries: Sequence[Entry], axes: str | None, offset_at: Callable[[Place], float | None], warn: Callable[[str], None]
) -> Iterator[tuple[Entry, str]]:
    """The spindle points and wheel centres that two points on each axle give, each with a note.

    The outer one is the hub's face, and the wheel's offset, if there is one, puts its centre inboard of that.
    """
    for place, indices in corners_of(entries):
        own = [entries[index] for index in indices]
        named, ends = {entry.name: np.array(entry.coordinates) for entry in own}, [*_axle_ends(own)]
        if (
            len(ends) != 2
            or "spindle" in named
            or not (line := np.subtract(ends[1].coordinates, ends[0].coordinates)).any()
        ):
            continue
        (inner, outer), line = ends, line / np.linalg.norm(line)
        both = f"{inner.label!r} and {outer.label!r}"
        across = np.abs(to_iso(axes) @ line)[1] if axes else np.abs(line).max()
        center = named.get("wheel_center", outer.coordinates - (offset_at(place) or 0.0) * line)
        reach = center - inner.coordinates
        if across < np.cos(_STEEPEST) or np.linalg.norm(np.cross(reach, line)) > 1e-3 * np.linalg.norm(reach):
            warn(f"{both} are not used, since they are not on the wheel's spin axis. They may be a driveshaft's joints")
            continue
        on_axis = inner.coordinates if reach.any() else outer.coordinates
        yield inner._replace(name="spindle", coordinates=on_axis), f"The spin axis runs through {both}."
        if "wheel_center" not in named:
            if offset_at(place) is None:
                warn(
                    f"no wheel offset is given, so {outer.label!r} is taken as the wheel centre. "
                    "It may be the hub's face"
                )
            note = f"The wheel centre is {offset_at(place) or 0:g} inboard of {outer.label!r}, by the wheel's offset."
            yield outer._replace(name="wheel_center", coordinates=tuple(center.tolist())), note


def _is_direction(entry: Entry, vector: Array, through: Array, size: float) -> bool:
    """A vector of length one may be a point too, in metres, but then it lies near the axis's other point."""
    length, is_far = np.linalg.norm(vector), np.linalg.norm(vector - through) > 0.4 * size
    is_said = not {"direction", "dir", "vector", "normal"}.isdisjoint(words(entry.label))
    return bool(length > 0 and (is_said or (is_far and (abs(length - 1) < 0.02 or length < 0.005 * size))))


def with_directions_as_points(entries: Sequence[Entry]) -> Iterator[tuple[Entry, Entry]]:
    """Each axis that is given as a direction, and the point on it that takes its place."""
    for _, indices in corners_of(entries):
        own = {entries[index].name: entries[index] for index in indices}
        for name in own.keys() & _THROUGH.keys() if "wheel_center" in own else ():
            if through := own.get(_THROUGH[name]):
                vector, start = np.array(own[name].coordinates), np.array(through.coordinates)
                reach = (
                    np.linalg.norm(np.subtract(e.coordinates, own["wheel_center"].coordinates))
                    for e in own.values()
                    if e.name != name
                )
                size = float(np.median([*reach])) * 2
                if _is_direction(own[name], vector, start, size):
                    point = start + 0.1 * size * vector / np.linalg.norm(vector)
                    yield own[name], own[name]._replace(coordinates=tuple(point.tolist()))
