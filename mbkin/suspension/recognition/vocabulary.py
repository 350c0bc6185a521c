"""What a label says of its point, as a set of terms such as {"lower", "wishbone", "outer"}."""

import re
from functools import lru_cache
from typing import NamedTuple

from mbkin.suspension.names import words

OTHER_PART = "other"  # the term of a part that mbkin does not model, or of something that is no point
NOT_OF_LINKAGE = frozenset((OTHER_PART, "shaft", "prop", "heave", "tbar", "drag", "pitman"))

# Each term or set of terms, and the words for it.
_WORDS = {
    "upper": "upper upr upp up top u uppr",
    "lower": "lower lwr low lo bottom bot btm l",
    "front": "front f fore fwd forward frt fr for frnt",
    "rear": "rear r aft back rearward rr rwd",
    "inner": "inner in inboard ib i inr inside",
    "outer": "outer out outboard ob o otr outr outside",
    "chassis": "chassis chas body frame tub monocoque sprung",
    "upright": "upright upri knuckle carrier",
    "hub": "hub",
    "axle": "axle housing",
    "wishbone": "wishbone wishbones wb aarm aa ca",
    "lower wishbone": "lca lwb lw la",
    "upper wishbone": "uca uwb uw ua",
    "upper front": "uf",
    "upper rear": "ur",
    "lower front": "lf",
    "lower rear": "lr",
    "upper outer": "uo",
    "arm": "arm blade lever",
    "link": "link lnk leg",
    "rod": "rod",
    "ball": "ball bj kingpin balljoint",
    "lower ball": "lbj",
    "upper ball": "ubj",
    "tie": "tie toe tr tre steer steering",
    "tie rod": "tierod trackrod",
    "rack": "rack",
    "push": "push pull pr prod pp",
    "rocker": "rocker bellcrank rkr bc",
    "crank": "crank",
    "damper": "damper shock coilover dmp absorber",
    "spring": "spring coil spr",
    "strut": "strut slider",
    "arb": "arb stabar stabiliser stabilizer",
    "drop": "drop dl",
    "wheel": "wheel whl tyre tire",
    "wheel center": "wc",
    "center": "center centre ctr cntr",
    "contact": "contact patch cp tcp",
    "spindle": "spindle spin stub",
    "pivot": "pivot pivots piv pvt bush bushing bearing revolute",
    "axis": "axis orient orientation direction dir vector normal",
    "trailing": "trailing radius tl",
    "lateral": "lateral lat transverse",
    "lateral link": "camber",
    "panhard": "panhard",
    "watt": "watt watts",
    "anchor": "anchor",
    "third": "third",
    "aframe": "aframe",
    "shaft": "drive driveshaft halfshaft shaft cv tripod",
    "prop": "propshaft",
    "heave": "heave",
    "tbar": "tbar",
    "torque": "torque",
    "shackle": "shackle",
    "drag": "drag",
    "pitman": "pitman",
    OTHER_PART: "cg cog gravity mass inertia diff brake caliper roll subframe stop bumpstop rebound ref reference "
    "origin aero actuator ic instant instantaneous shim target pinion",
    "": "joint point points pt pnt p pickup pickups mount mounting mnt end to on at of the attach attachment att "
    "hp hps hardpoint hardpoints pos position loc location coord coords coordinates xyz mm cm m seat perch eye car "
    "control suspension susp geometry actuation static semi bar s left right lh rh lhs rhs hpl hpr",
}
_TERMS = {word: frozenset(terms.split()) for terms, spellings in _WORDS.items() for word in spellings.split()}
_PHRASES = (
    (r"(anti ?)?(roll|sway) ?bar|anti ?roll|u ?bar", "arb"),
    (r"t ?bar", "tbar"),
    (r"track ?bar", "panhard"),
    (r"track (rod|link)", "tierod"),
    (r"(control|a) arm", "wishbone"),
    (r"h arm", "lca"),
    (r"(third|3 rd|cent(er|re)) (spring|damper|shock|element)", "heave"),
    (r"prop(eller)? shaft", "propshaft"),
    (r"a frame", "aframe"),
    (r"bell crank", "rocker"),
    (r"coil over", "damper"),
    (r"end link", "drop"),
    (r"actuation rod", "push"),
    (r"c of g", "cg"),
)
_PHRASE = re.compile(r"\b(?:" + "|".join(f"(?P<p{i}>{pattern})" for i, (pattern, _) in enumerate(_PHRASES)) + r")\b")
# Lotus's "(3) Point 3:", and the path before an Adams name, as in ".front.ground.hpl_lca_front"
_PREFIX = re.compile(r"^\W*(\d+\) *)?(point)?[\s(]*\d+[\s)]*[:=.]\s*|^[\w.]*\.(?=hp[lrs]_)", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_LONGEST_LABEL, _LONGEST_WORD = 100, 30


class Meaning(NamedTuple):
    """A label's `terms`, and the `rest` of its words, which are numbers or are not known."""

    terms: frozenset[str]
    rest: tuple[str, ...]

    @property
    def numbers_and_words(self) -> tuple[str, ...]:
        """The rest, without single letters such as those that mark the ends a and b."""
        return tuple(word for word in self.rest if len(word) > 1 or word.isdecimal())

    @property
    def has_unknown_word(self) -> bool:
        return any(word.isalpha() and len(word) > 1 for word in self.rest)


def label_words(label: str) -> list[str]:
    """Without what other programs put before a name, and with camelCase apart."""
    return words(_CAMEL.sub(" ", _PREFIX.sub("", label, count=1))) if len(label) <= _LONGEST_LABEL else []


@lru_cache(maxsize=4096)
def _pieces(word: str, letters: int = 2) -> tuple[str, ...] | None:
    """A word as known ones run together, as UCAF is UCA and F. Only a few of them may be single `letters`."""
    if not word or word in _TERMS:
        return (word,) * bool(word) if len(word) != 1 or letters else None
    splits = (
        (word[:n], _pieces(word[n:], letters - (n == 1)))
        for n in range(len(word) - 1, -(letters > 0) + 1, -1)
        if word[:n] in _TERMS
    )
    return min(((head, *tail) for head, tail in splits if tail is not None), key=len, default=None)


@lru_cache(maxsize=4096)
def _word_meaning(word: str) -> Meaning:
    pieces = _pieces(word) if word.isalpha() and len(word) <= _LONGEST_WORD else None
    # Short pieces can spell any word by chance, so one of them must be long or name a part.
    if pieces and (len(pieces) == 1 or any(len(piece) > 2 or _TERMS[piece] & _PARTS for piece in pieces)):
        return Meaning(frozenset().union(*(_TERMS[piece] for piece in pieces)), ())
    heads = (_TERMS[word[:n]] for n in range(min(len(word), _LONGEST_WORD), 4, -1) if word[:n] in _TERMS)
    return Meaning(next(heads, frozenset()), (word,))


_PARTS = {"wishbone", "ball", "tie", "push", "rocker", "trailing"}


@lru_cache(maxsize=4096)
def meaning_of(label: str) -> Meaning:
    if (stem := label.rstrip("0123456789")) != label and stem and len(label) <= _LONGEST_LABEL:
        terms, rest = meaning_of(stem)  # long tables number their points, and share the work this way
        return Meaning(terms, (*rest, label[len(stem) :]))
    return _meaning_of_words(" ".join(label_words(label)))


def _meaning_of_words(text: str) -> Meaning:
    text = _PHRASE.sub(lambda found: _PHRASES[int(str(found.lastgroup)[1:])][1], text)
    terms, rest = set[str](), list[str]()
    for word in text.split():
        own = _word_meaning(word) if word.isalpha() else Meaning(frozenset(), (word,))
        terms |= own.terms
        rest += own.rest
    if "crank" in terms and "watt" not in terms:
        terms = terms - {"crank"} | {"rocker"}
    if terms >= {"arb", "link"}:
        terms.add("drop")
    return Meaning(frozenset(terms), tuple(rest))
