"""Which body carries the outer end of a damper, a push rod, a spring and a drop link."""

from collections.abc import Callable, Mapping

import numpy as np

from mbkin.errors import InputError, listing, unknown_name
from mbkin.suspension.entries import Entry
from mbkin.suspension.layouts.attachments import PIVOTS
from mbkin.suspension.layouts.builder import ON_DAMPER, Points, damper_ends
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.options import Setup
from mbkin.suspension.recognition.vocabulary import meaning_of

# The straight members by which a point's nearness to a body is judged.
_MEMBERS = {
    "lca": (("lca_front", "lca_outer"), ("lca_rear", "lca_outer")),
    "uca": (("uca_front", "uca_outer"), ("uca_rear", "uca_outer")),
    "rocker": (("rocker_pivot", "pushrod_inner"), ("rocker_pivot", "damper_outer")),
    "upright": (("strut_lower", "strut_top"),),
}
OPTIONS = {
    "pushrod_outer": "damper_on",
    "damper_outer": "damper_on",
    "spring_outer": "spring_on",
    "arb_link_outer": "arb_on",
    "third_spring_outer": "third_on",
}
_OF_PART = {
    *("push", "rod", "damper", "spring", "arb", "drop", "inner"),
    *("outer", "chassis", "ball", "pivot", "center", "heave", "tbar"),
}
_ON_LINE = 0.02  # of a damper's length


class Mounts:
    """One corner's mounted points. `entries` are the source's, by their names.

    `guesses` has, for each point whose carrier nothing states, the other bodies that could carry it.
    """

    def __init__(self, layout: Layout, points: Points, entries: Mapping[str, Entry]) -> None:
        self.layout, self.points, self.entries = layout, points, entries
        self.notes: list[str] = []
        self.guesses: dict[str, tuple[str, ...]] = {}

    def hosts(self, asked: Setup, stated: Setup, warn: Callable[[str], None]) -> dict[str, str]:
        """The body for each. The options come first, then the file's settings, then the point's column or label."""
        has_rocker = "pushrod_outer" in self.points
        hosts = {"damper_outer": "rocker"} if has_rocker else {}
        for point, option in OPTIONS.items():
            if point not in self.points or point in hosts:
                continue
            choices = (*self.layout.hosts, *(["rocker"] if has_rocker and option != "damper_on" else []))
            named = (*choices, ON_DAMPER) if point == "spring_outer" and damper_ends(self.points) else choices
            name, setting = getattr(asked, option), getattr(stated, option)
            if name is not None and self._body(name, named) is None:
                raise InputError(f"{option}: {unknown_name('body', name, named)}")
            if setting and not name and self._body(setting, named) is None:
                warn(f"{option} is {setting!r}, which is none of {listing(named)}, so it is not used")
            host = self._body(name or setting or "", named) or self._in_source(point, choices)
            hosts[point] = host or self._by_geometry(point, choices, hosts)
        if name := asked.torsion_bar_on or stated.torsion_bar_on:
            choices = tuple(body for body, pivots in PIVOTS.items() if pivots[0] in self.points)
            if (host := self._body(name, choices)) not in choices:
                raise InputError(f"torsion_bar_on: {unknown_name('arm or rocker', name, choices)}")
            hosts["torsion_bar"] = str(host)
        return hosts

    def _body(self, text: str, choices: tuple[str, ...]) -> str | None:
        """The body that a text names, by mbkin's name or in the words of the source's labels for it."""
        if text.casefold() in choices:
            return text.casefold()
        terms = meaning_of(text).terms - _OF_PART
        if terms & {"upright", "hub", "strut"}:
            return self.layout.carrier if len(terms - {"lower", "upper"}) == 1 or "upright" in terms else None
        fitting = [body for body in choices if terms and terms <= self._terms(body)]
        # "Upper" or "lower" alone may be meant of some part that mbkin does not have, unless it is a wishbone's.
        is_vague = terms <= {"upper", "lower"} and not {"lca", "uca"} & set(fitting)
        return fitting[0] if len(fitting) == 1 and not is_vague else None

    def _terms(self, body: str) -> frozenset[str]:
        own = self.entries.get(f"{body}_inner")
        terms = meaning_of(body).terms | (meaning_of(own.clue).terms if own else frozenset())
        if terms & {"wishbone", "link"}:
            return terms | {"arm"}
        return terms | {"trailing"} if body == "arm" else terms

    def _in_source(self, point: str, choices: tuple[str, ...]) -> str | None:
        """From a column that gives the point's body, or from a label such as "Pushrod LCA"."""
        if (entry := self.entries.get(point) or self.entries.get("strut_lower")) is None:
            return None
        label = (
            meaning_of(entry.clue).terms
            - _OF_PART
            - {"strut", *(["link"] if point in ("arb_link_outer", "third_spring_outer") else [])}
        )
        texts = [
            *entry.body.split(","),
            " ".join(label) * (not label <= {"upper", "lower"} and entry.name == point != entry.label),
        ]
        found = {self._body(text, choices) for text in texts} - {None}
        return found.pop() if len(found) == 1 else None

    def _rides_on_damper(self) -> bool:
        if (ends := damper_ends(self.points)) is None:
            return False
        start, end = (self.points[name] for name in ends)
        seats = [self.points[name] - start for name in ("spring_inner", "spring_outer")]
        line = end - start
        return (
            all(np.linalg.norm(np.cross(seat, line)) <= _ON_LINE * (line @ line) for seat in seats)
            and line @ (seats[1] - seats[0]) > 0
        )

    def _by_geometry(self, point: str, choices: tuple[str, ...], hosts: Mapping[str, str]) -> str:
        if point == "spring_outer" and self._rides_on_damper():
            self.notes.append("The spring's seats lie on the damper's line, so it rides on the damper.")
            return ON_DAMPER
        usual = hosts.get("damper_outer", choices[0]) if point == "spring_outer" else choices[0]
        usual = "rocker" if point == "third_spring_outer" and "rocker" in choices else usual
        host = _nearest(self.points, point, usual, choices)
        if others := tuple(choice for choice in choices if choice != host):
            self.guesses[point], option = others, OPTIONS[point]
            flag = f"--{option.replace('_', '-')} ({option}=)"
            self.notes.append(f"{point} is taken to be on the {host}. {flag} also takes {', '.join(others)}.")
        return host


def _nearest(points: Points, point: str, usual: str, choices: tuple[str, ...]) -> str:
    """The usual body, unless another is less than half as far."""
    gaps = {
        body: min(_gap(points, point, *member) for member in _MEMBERS[body])
        for body in choices
        if body in _MEMBERS and points.keys() >= set(_MEMBERS[body][0])
    }
    if usual not in gaps:
        return usual
    nearest = min(gaps, key=gaps.__getitem__)
    return nearest if gaps[nearest] < gaps[usual] / 2 else usual


def _gap(points: Points, point: str, start: str, end: str) -> float:
    along, out = points[end] - points[start], points[point] - points[start]
    share = np.clip(out @ along / (along @ along), 0, 1) if along.any() else 0.0
    return float(np.linalg.norm(out - share * along))
