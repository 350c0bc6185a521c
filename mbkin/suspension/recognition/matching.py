"""Assigning points to hardpoints, so that their labels and the geometry both agree: a backtracking search."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mbkin.suspension.layouts.independent import FIVE_LINKS
from mbkin.suspension.recognition.roles import ROLES
from mbkin.suspension.recognition.shapes import RULES, ScaledPoint
from mbkin.suspension.recognition.vocabulary import Meaning

MOST_TRIALS = 200_000
ENDS = {"inner", "outer", "chassis", "upright", "hub", "wheel", "axle", "ball", "pivot", "center"}


class TrialLimitError(Exception):
    """The search has used up its budget of trials."""


class Candidate(NamedTuple):
    """A `point`, by its index, for one hardpoint. `support` is how much its label says for that.

    If its label `is_sure`, a rule that it breaks with other sure points only counts against the axes.
    """

    point: int
    meaning: Meaning
    support: float
    is_sure: bool


class Match(NamedTuple):
    chosen: dict[str, Candidate]
    broken: int

    @property
    def score(self) -> tuple[float, int]:
        return sum(candidate.support for candidate in self.chosen.values()), -self.broken

    @property
    def indices(self) -> dict[str, int]:
        return {name: candidate.point for name, candidate in self.chosen.items()}


def candidate(index: int, meaning: Meaning, name: str, is_named: bool) -> Candidate | None:
    """`is_named` is whether the point already has that name."""
    role = ROLES[name]
    if is_named or role.is_named_by(meaning):
        return Candidate(index, meaning, len(role.keys) + 1.0, True)
    support = role.keys_in(meaning) + 0.5 * bool(meaning.terms) - 0.25 * meaning.has_unknown_word
    return Candidate(index, meaning, max(support, 0.0), False) if role.admits(meaning) else None


def _have_matching_labels(name: str, chosen: Mapping[str, Candidate]) -> bool:
    """The labels of a link's two ends must be alike but for the ends, since geometry pairs links poorly."""
    link, _, end = name.rpartition("_")
    other = chosen.get(f"{link}_{'inner' if end == 'outer' else 'outer'}") if link in FIVE_LINKS else None
    if other is None or (other.is_sure and chosen[name].is_sure):
        return True
    ours, theirs = ((one.meaning.terms - ENDS, one.meaning.numbers_and_words) for one in (chosen[name], other))
    return ours == theirs or not (ours[0] and theirs[0])


class Search:
    """A backtracking search. All its calls share one budget of trials."""

    def __init__(self) -> None:
        self.trials = 0

    def matches(
        self,
        options: Mapping[str, Sequence[Candidate]],
        places: Sequence[ScaledPoint],
        known: Match,
        max_missing: int = 0,
    ) -> Iterator[Match]:
        """Every way to add the hardpoints in `options` to those `known`, but for up to `max_missing` of them."""
        if not options:
            yield known
            return
        name = min(options, key=lambda name: len(options[name]))
        others, used = {key: own for key, own in options.items() if key != name}, known.indices.values()
        for one in (one for one in options[name] if one.point not in used):
            self.trials += 1
            if self.trials > MOST_TRIALS:
                raise TrialLimitError
            chosen = known.chosen | {name: one}
            if (broken := _broken(name, chosen, places)) is not None:
                yield from self.matches(others, places, Match(chosen, known.broken + broken), max_missing)
        if max_missing and not any(one.is_sure for one in options[name]):
            yield from self.matches(others, places, known, max_missing - 1)


def _broken(name: str, chosen: Mapping[str, Candidate], places: Sequence[ScaledPoint]) -> int | None:
    """How many rules the newest point breaks among sure points; None if the assignment is ruled out."""
    broken = 0
    for names, holds in RULES[name]:
        if all(key in chosen for key in names) and not holds(*(places[chosen[key].point] for key in names)):
            if not all(chosen[key].is_sure for key in names):
                return None
            broken += 1
    return broken if _have_matching_labels(name, chosen) else None


def best_of(matches: Iterator[Match]) -> list[Match]:
    """The matches with the best score, each assignment once."""
    best: list[Match] = []
    for match in matches:
        if not best or match.score > best[0].score:
            best = [match]
        elif match.score == best[0].score and len(best) < 50 and all(match.indices != other.indices for other in best):
            best.append(match)
    return best
