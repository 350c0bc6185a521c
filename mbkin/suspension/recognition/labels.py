"""What all of a source's labels share: a corner's name before or after each, or a unit."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mbkin.suspension.names import ANYWHERE, PLACES, Place, unit_named
from mbkin.suspension.recognition.vocabulary import label_words, meaning_of

_MOST, _FEWEST = 0.75, 3  # the share of the labels that must have it, and their number


class Stripped(NamedTuple):
    """Each label without its affixes and the place that those name; and the length units that they name."""

    clues: dict[str, tuple[str, Place]]
    units: set[str]


def stripped(labels: Sequence[str]) -> Stripped:
    """One label alone cannot show whether L is lower or left, FR front or front right, or IN inner or inches."""
    parts = {label: label_words(label) for label in labels if meaning_of(label).terms}
    places, units = dict.fromkeys(parts, ANYWHERE), set[str]()
    for end in (-1, 0, -1, 0, -1):
        ends = {label: own[end] for label, own in parts.items() if len(own) > 1}
        enough = max(_FEWEST, _MOST * len(parts))
        named = Counter(unit_named(word) for word in ends.values())
        if end == -1 and (named["in"] >= enough or named.total() - named[None] - named["in"] >= enough * 2 / 3):
            affixed = {
                label: word
                for label, word in ends.items()
                if unit_named(word) and (word != "in" or named["in"] >= enough)
            }
            units |= {str(unit_named(word)) for word in affixed.values()}
        else:
            affixed = {label: word for label, word in ends.items() if word in PLACES}
            if len(affixed) < enough:
                continue
            is_axle = "f" in affixed.values() and "l" not in affixed.values()  # then R is the rear
            for label, word in affixed.items():
                places[label] = places[label].within(PLACES["rear" if is_axle and word == "r" else word])
        for label in affixed:
            del parts[label][end]
    return Stripped({label: (" ".join(own), places[label]) for label, own in parts.items()}, units)
