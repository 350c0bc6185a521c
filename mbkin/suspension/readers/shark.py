"""Lotus Shark's .shk files: sections of blank-separated numbers, with a template and then the points for each axle."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place
from mbkin.suspension.readers.lotus import AXES, CAR_SETTINGS, state_car

Line = tuple[str, str]  # where it is, and its text
_NUMBER = re.compile(r"[+-]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([ED][+-]?\d{1,4})?", re.IGNORECASE)
_AXLES = {"FRONT SUSPENSION": "front", "REAR SUSPENSION": "rear"}
_TEXT_LINES = 5  # between a point's name and its default coordinates
_ROLES = {1: "wheel_center", 2: "spindle", 4: "damper_outer", 5: "damper_inner", 6: "spring_outer", 7: "spring_inner"}
_PART_CG = 25


class _Point(NamedTuple):
    label: str
    body: str
    roles: tuple[int, ...]


def is_shark(text: str) -> bool:
    return re.match(r"\s{0,99}VERSION *\n", text) is not None


def _numbers(text: str) -> list[float] | None:
    cells = text.split()
    return (
        [float(cell.upper().replace("D", "E")) for cell in cells]
        if cells and all(map(_NUMBER.fullmatch, cells))
        else None
    )


class _SharkReader:
    def __init__(self, lines: Sequence[Line], collector: Collector) -> None:
        self.lines, self.collector = lines, collector

    def numbers(self, index: int, count: int, what: str) -> list[float]:
        """A line that has at least that many."""
        where, text = self.lines[index] if index < len(self.lines) else (self.lines[-1][0], "")
        if len(found := _numbers(text) or []) < count or not all(abs(number) < 1e12 for number in found):
            raise self.collector.error(
                where, f"expected {what}, but found {text.strip()!r:.40}. The file may be cut short."
            )
        return found

    def sections(self, *titles: str) -> Iterator[int]:
        return (index for index, (_, text) in enumerate(self.lines) if text.rstrip() in titles)

    def template(self, start: int) -> list[_Point]:
        """Its points, in order. A record is known by its coordinates, since versions differ in what follows those."""
        part_count, point_count = map(int, self.numbers(start + 3, 2, "the numbers of parts and points")[:2])
        rest = range(start + 4, len(self.lines))
        parts = [
            *islice((self.lines[i][1].strip() for i in rest if not _numbers(self.lines[i][1])), max(part_count, 0))
        ]
        points: list[_Point] = []
        for index in rest[_TEXT_LINES + 1 :]:
            if len(points) >= point_count or self.lines[index][1].rstrip() in ("TEMP_SETTINGS", *_AXLES):
                break
            if "." in self.lines[index][1] and len(_numbers(self.lines[index][1]) or ()) == 3:
                carriers, roles = (
                    map(int, self.numbers(index + n, 4, "a point's parts and roles")[2:4]) for n in (1, 2)
                )
                body = ", ".join(parts[number - 1] for number in carriers if 0 < number <= len(parts))
                points.append(_Point(self.lines[index - _TEXT_LINES - 1][1].strip(), body, tuple(roles)))
        if len(points) != point_count:
            raise self.collector.error(
                self.lines[start][0], f"the template lists {len(points)} points, not {point_count}"
            )
        return points

    def axle(self, start: int, template: Sequence[_Point], place: Place) -> None:
        """The template's own coordinates are only its defaults. These are the car's."""
        for index, (label, body, roles) in enumerate(template, start + 2):
            coordinates = self.numbers(index, 3, f"the coordinates of {label!r}")
            if _PART_CG not in roles and "C of G" not in label:
                by_role = next((_ROLES[role] for role in roles if role in _ROLES), "")
                name = "" if self.collector.recognise(label) else by_role
                self.collector.point(label, coordinates, self.lines[index][0], place, body, name)
        last = start + 2 + len(template)
        if len(radius := self.numbers(last, 1, "the tyre's radius")) > 1:
            raise self.collector.error(self.lines[last][0], "there are more points here than the template lists")
        if radius[0]:
            self.collector.setting("tyre_radius", radius[0], self.lines[last][0], place)


def read_shark(lines: Sequence[Line], collector: Collector) -> None:
    reader, collector.usual_axes = _SharkReader(lines, collector), AXES
    collector.state("units", "mm", "")
    starts, axles = [*islice(reader.sections("TEMP_SETTINGS"), 3)], [*islice(reader.sections(*_AXLES), 3)]
    templates = [(reader.numbers(start + 1, 1, "a template's number")[0], reader.template(start)) for start in starts]
    for order, start in enumerate(axles):
        number, (where, heading) = reader.numbers(start + 1, 1, "a template's number")[0], lines[start]
        own = [points for known, points in (*templates[order:], *templates) if known == number]
        if not own:
            raise collector.error(where, f"the file does not hold the template {number:g}, which names these points")
        # A lone axle may stand under either heading, so --corner can say which it is.
        position = _AXLES[heading.rstrip()]
        reader.axle(start, own[0], Place(position) if len(axles) > 1 else ANYWHERE)
        if len(axles) == 1:
            collector.setting("position", position, where, ANYWHERE)
    for start in islice(reader.sections("PARAMETERS"), 1):
        figures = reader.numbers(start + 4, 4, "the wheelbase, CG height and biases")
        state_car(
            {name: (value, lines[start + 4][0]) for name, value in zip(CAR_SETTINGS, figures, strict=False)}, collector
        )
