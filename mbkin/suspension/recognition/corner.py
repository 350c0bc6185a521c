"""Recognising one corner's points: first the linkage, of whichever layout fits, and then what is attached to it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mbkin.model.wheels import to_iso
from mbkin.suspension.entries import Basis, Entry
from mbkin.suspension.layouts.catalogue import LAYOUTS, POINT_NAMES
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.layouts.parts import ANTI_ROLL_BAR, DAMPER, SPRING, T_BAR
from mbkin.suspension.plausibility import EVERY_AXES
from mbkin.suspension.recognition.matching import ENDS, Candidate, Match, Search, TrialLimitError, best_of, candidate
from mbkin.suspension.recognition.roles import ROLES
from mbkin.suspension.recognition.shapes import ScaledPoint
from mbkin.suspension.recognition.vocabulary import NOT_OF_LINKAGE, Meaning, meaning_of

_CENTER, _TIE_ROD = "wheel_center", ("tierod_inner", "tierod_outer")
_LINKAGE = {name for layout in LAYOUTS.values() for name in (*layout.points, *layout.shared)}
_STRUT = {"strut_top", "strut_lower"}
_OF_LINKAGE = {"upper", "lower", "tie", "panhard", "watt", "third", "aframe", "lateral", "torque"}
# Each attachment's points, and the terms of which a label needs one to be among them.
_ATTACHMENTS = (
    (("contact_patch",), {"contact"}),
    (("pushrod_outer", "pushrod_inner"), {"push", "rod"}),
    (("rocker_pivot",), {"rocker"}),
    (DAMPER, {"damper", "rocker"}),
    (("rocker_axis",), {"axis", "pivot"}),
    (SPRING, {"spring"}),
    (T_BAR, {"tbar", "drop"}),
    (ANTI_ROLL_BAR, {"arb", "drop"}),
    (("arb_axis",), {"arb"}),
)
_OF_OTHER_PARTS = NOT_OF_LINKAGE | {"spring", "push", "rocker", "arb", "drop", "contact"}
_ONLY_WITH = {"tbar_pivot": "tbar_pivot", "arb_axis": "arb_pivot"}
_MOST_MISSING, _MOST_POINTS = 2, 200
_UNMIRRORED_AXES = [axes for axes in EVERY_AXES if "L" in axes]  # no rule tells left from right


class BestMatches(NamedTuple):
    """The `matches` that explain a corner equally well, with the points' `places` in the axes that suit them."""

    matches: list[Match]
    places: list[ScaledPoint]


def _point_sets(layout: Layout | None) -> set[tuple[str, ...]]:
    layouts = [layout] if layout else LAYOUTS.values()
    sets = {(*one.points, *one.shared) for one in layouts}
    return sets | {(*one.points, *_TIE_ROD) for one in layouts if _TIE_ROD in one.optional}


class CornerPoints:
    """The points that may belong to one corner. `layout` and `axes` are those that were stated, if any."""

    def __init__(self, entries: Sequence[Entry], layout: Layout | None, axes: str | None) -> None:
        self.entries, self.layout, self.axes, self.search = entries, layout, axes, Search()
        self.meanings = [meaning_of(e.name if e.name in POINT_NAMES else e.clue or e.label) for e in entries]
        self.coordinates = np.array([entry.coordinates for entry in entries]).reshape(-1, 3)

    def _places(self, center: int, axes: str) -> list[ScaledPoint]:
        points = self.coordinates @ to_iso(axes).T
        if abs(half_track := points[center, 1]) < 1e-3 * np.ptp(points[:, 1]):  # a solid axle's middle
            half_track = 1.5 * points[np.abs(points[:, 1]).argmax(), 1]
        scaled = (points - points[center] * (1, 0, 1)) / np.array([abs(half_track), half_track, abs(half_track)])
        return [ScaledPoint(*point) for point in np.nan_to_num(scaled).tolist()]

    def _candidates(self, name: str, names: Sequence[str], any_label: bool = False) -> list[Candidate]:
        """The points that could be `name`. A point whose label gives one of the `names` is the only one for it."""
        found = []
        for index, (entry, meaning) in enumerate(zip(self.entries, self.meanings, strict=True)):
            if entry.name == name or (
                entry.name not in names and (entry.name in _LINKAGE or entry.name not in POINT_NAMES)
            ):
                one = candidate(index, meaning, name, entry.name == name)
                if not one and any_label and entry.name not in POINT_NAMES and not _OF_OTHER_PARTS & meaning.terms:
                    one = Candidate(index, meaning, 0.0, False)
                found += [one] if one else []
        return (
            [one for one in found if self.entries[one.point].name == name]
            or [one for one in found if one.is_sure]
            or found
        )

    def _linkages(self, max_missing: int, any_label: bool) -> BestMatches:
        """The best matches over every layout. If no axes are stated, unusual ones count only if they break no rule."""
        every = [
            {name: self._candidates(name, names, any_label) for name in names}
            for names in sorted(_point_sets(self.layout))
        ]
        every = [options for options in every if sum(not own for own in options.values()) <= max_missing]
        centers = self._candidates(_CENTER, [_CENTER], any_label)
        best = BestMatches([], [])
        choices = [self.axes] if self.axes else _UNMIRRORED_AXES
        for axes in choices if every else ():
            found = [(center, self._places(center.point, axes)) for center in centers]
            matches = best_of(
                match
                for center, places in found
                for options in every
                for match in self.search.matches(
                    _without(options, _CENTER), places, Match({_CENTER: center}, 0), max_missing
                )
                if (axes == choices[0] or not match.broken) and self._is_credible(match)
            )
            if matches and (not best.matches or matches[0].score > best.matches[0].score):
                best = BestMatches(matches, self._places(matches[0].chosen[_CENTER].point, axes))
                if not matches[0].broken:
                    break
        return best

    def _left_over(self, match: Match) -> Iterator[tuple[int, Meaning]]:
        used = {self.entries[index].coordinates for index in match.indices.values()}
        return ((i, meaning) for i, meaning in enumerate(self.meanings) if self.entries[i].coordinates not in used)

    def _is_credible(self, match: Match) -> bool:
        """A smaller layout must not be taken for a larger one that lacks a point, nor a layout made of no names."""
        tie_rod = [_says_which_part(name, match.chosen[name]) for name in _TIE_ROD if name in match.chosen]
        if "arm_pivot" in match.chosen and not all(tie_rod):  # that layout needs none, so it must be named
            return False
        if self.layout:
            return True
        for index, meaning in self._left_over(match):
            name = self.entries[index].name
            is_of_linkage = meaning.terms & _OF_LINKAGE and len(meaning.terms) > 1 and not meaning.has_unknown_word
            if name in _LINKAGE - _STRUT or (
                name not in POINT_NAMES
                and is_of_linkage
                and any(ROLES[n].admits(meaning) and ROLES[n].keys_in(meaning) > 1 for n in _LINKAGE - _STRUT)
            ):
                return False
        named = sum(_says_which_part(name, one) for name, one in match.chosen.items())
        return 2 * named >= len(match.chosen) > 1 or {"lca_outer", "uca_outer"} <= match.chosen.keys()

    def best_matches(self, any_label: bool = False) -> BestMatches:
        """The linkage, whole if it can be. With `any_label`, the geometry may overrule a label that is not known."""
        with suppress(TrialLimitError), np.errstate(all="ignore"):
            for max_missing in range(1 + _MOST_MISSING * (not any_label)) if len(self.entries) <= _MOST_POINTS else ():
                if (found := self._linkages(max_missing, any_label)).matches:
                    return found
        return BestMatches([], [])

    def _common_match(self, best: BestMatches) -> Match:
        """The assignments that all best matches share. An unnamed point counts only if no other could replace it."""
        first = best.matches[0]
        chosen = {
            name: one
            for name, one in first.chosen.items()
            if all(r.indices.get(name) == one.point for r in best.matches)
        }
        if any(_may_be_of_linkage(meaning) and _is_in_corner(best.places[i]) for i, meaning in self._left_over(first)):
            chosen = {name: one for name, one in chosen.items() if _says_which_part(name, one)}
        return Match(chosen, 0)

    def _attached(self, known: Match, places: list[ScaledPoint]) -> Match:
        """Add each attachment whose points can be assigned in exactly one way."""
        sure = {
            e.name: Candidate(i, self.meanings[i], 0.0, True)
            for i, e in enumerate(self.entries)
            if e.name in ROLES.keys() - _LINKAGE
        }
        known = Match(sure | known.chosen, 0)
        free = [i for i, entry in enumerate(self.entries) if entry.name not in POINT_NAMES]
        for names, terms in _ATTACHMENTS:
            if names[0] in _ONLY_WITH and _ONLY_WITH[names[0]] not in known.chosen:
                continue
            if "rocker_pivot" not in known.chosen and names == DAMPER:
                known = Match(known.chosen | {"no_rocker": Candidate(-1, meaning_of(""), 0.0, False)}, 0)
                terms = {"damper"}
            options = {
                name: [
                    one
                    for i in free
                    if self.meanings[i].terms & terms and (one := candidate(i, self.meanings[i], name, False))
                ]
                for name in names
                if name not in known.chosen
            }
            matches = best_of(self.search.matches(options, places, known))
            # Either of two points on a rocker's axis serves as its pivot.
            if len(matches) == 1 or (
                matches and all("axis" in r.chosen[names[0]].meaning.terms for r in matches) and len(names) == 1
            ):
                known = matches[0]
        return Match(_without(known.chosen, "no_rocker"), 0)

    def recognised(self) -> dict[int, Entry]:
        """The entries whose names change, by their indices."""
        if not (best := self.best_matches()).matches:
            return {}
        known = self._common_match(best)
        with suppress(TrialLimitError):
            known = self._attached(known, best.places)
        changed = {}
        for name, one in known.chosen.items():
            if (entry := self.entries[one.point]).name != name:
                basis = Basis.GEOMETRY if _is_guess(name, one) else Basis.LABEL_AND_GEOMETRY
                changed[one.point] = entry._replace(name=name, basis=basis)
        return changed

    def proposals(self) -> list[dict[str, str]]:
        """Ways to complete the linkage that fit the geometry, as names for labels. The shortest links are first."""
        matches, places = self.best_matches(any_label=True)
        matches = sorted(matches, key=lambda match: _link_lengths(match, places))
        return [
            {
                self.entries[index].label: name
                for name, index in match.indices.items()
                if self.entries[index].name != name
            }
            for match in matches
        ]


def _says_which_part(name: str, one: Candidate) -> bool:
    """A label such as "pivot inboard" says only which end."""
    return (
        one.is_sure
        or ROLES[name].keys_in(one.meaning._replace(terms=one.meaning.terms - (ENDS - {"wheel", "hub"}))) > 0
    )


def _is_guess(name: str, one: Candidate) -> bool:
    is_partial = one.meaning.has_unknown_word and ROLES[name].keys_in(one.meaning) < len(ROLES[name].keys)
    return is_partial or not _says_which_part(name, one)


def _without(table: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name != key}


def _may_be_of_linkage(meaning: Meaning) -> bool:
    return meaning.terms <= ENDS or any(ROLES[name].admits(meaning) for name in _LINKAGE - _STRUT)


def _is_in_corner(place: ScaledPoint) -> bool:
    return abs(place.x) < 1.0 and -0.02 < place.y < 1.2 and abs(place.z) < 1.2


def _link_lengths(match: Match, places: Sequence[ScaledPoint]) -> float:
    at = {name: places[index] for name, index in match.indices.items()}
    lengths = {name: math.dist(place, at.get(name.rpartition("_")[0] + "_outer", place)) for name, place in at.items()}
    return sum(lengths.values()) + lengths.get("tierod_inner", 0.0)  # a tie rod runs more nearly across than any leg
