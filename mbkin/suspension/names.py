"""Recognition of the names that other programs and teams give to hardpoints, corners and units."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from mbkin.suspension.layouts.catalogue import POINT_NAMES


class Place(NamedTuple):
    """Front or rear, and left or right. Either is empty where it is not said."""

    position: str = ""
    side: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))

    def within(self, outer: "Place") -> "Place":
        return Place(self.position or outer.position, self.side or outer.side)


ANYWHERE = Place()
_PLACES = {
    **dict.fromkeys(("left", "l", "lh", "lhs", "hpl"), Place("", "left")),
    **dict.fromkeys(("right", "r", "rh", "rhs", "hpr"), Place("", "right")),
    **dict.fromkeys(("fl", "lf"), Place("front", "left")),
    **dict.fromkeys(("fr", "rf"), Place("front", "right")),
    **dict.fromkeys(("rl", "lr"), Place("rear", "left")),
    **dict.fromkeys(("front", "f"), Place("front")),
    "rr": Place("rear", "right"),
    "rear": Place("rear"),
    **dict.fromkeys(("hps", "hp", "suspension", "corner", "side", "hardpoints"), ANYWHERE),
}
_UNITS = {
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "in": r"in|inch(es)?|\"",
}
# Lotus's "(3) Point 3:", and the path before an Adams name, as in ".front.ground.hpl_lca_front"
_PREFIX = re.compile(r"^\W*(\d+\) *)?(point)?[\s(]*\d+[\s)]*[:=.]\s*|^[\w.]*\.(?=hp[lrs]_)", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+|\d+")
_ARM = r"(wishbone|control ?arm|a ?arm|arm)"
_PHRASES = (
    (rf"(lower|lwr|bottom) {_ARM}|lwb", "lca"),
    (rf"(upper|upr|top) {_ARM}|uwb", "uca"),
    (r"lbj|lower ball ?joint", "lca outer"),
    (r"ubj|upper ball ?joint", "uca outer"),
    (r"(tie|track|toe|steering) ?(rod|link)|tie", "tierod"),
    (r"(push|pull) ?rod|prod", "pushrod"),
    (r"(anti ?)?(roll|sway) ?bar", "arb"),
    (r"bell ?crank", "rocker"),
    (r"shock( absorber)?|coil ?over", "damper"),
    (r"panhard (rod|bar)|track ?bar", "panhard"),
    (r"in|inboard|ib|chassis|body|frame", "inner"),
    (r"out|outboard|ob|upright|knuckle|wishbone|axle", "outer"),
    (r"f|fore|fwd|forward", "front"),
    (r"r|aft|back|rearward", "rear"),
    (r"centre|ctr", "center"),
    (r"watts", "watt"),
    (r"lwr|bottom", "lower"),
    (r"upr|top", "upper"),
    (r"ball ?joint|joint|point|pt|pivot|pickup|mount|end|to", ""),
)
_ANY_PHRASE = re.compile(rf"\b({'|'.join(pattern for pattern, _ in _PHRASES)})\b")
_ALIASES = {
    "lca_front": ("lca inner front", "CHAS_LowFor"),
    "lca_rear": ("lca inner rear", "CHAS_LowAft"),
    "uca_front": ("uca inner front", "CHAS_UppFor"),
    "uca_rear": ("uca inner rear", "CHAS_UppAft"),
    "lca_outer": ("UPRI_LowPnt",),
    "uca_outer": ("UPRI_UppPnt",),
    "tierod_inner": ("CHAS_TiePnt",),
    "tierod_outer": ("UPRI_TiePnt",),
    "wheel_center": ("wc", "hub center"),
    "contact_patch": ("cp", "tyre contact patch", "tire contact patch", "contact patch center"),
    "spindle": ("Wheel spindle point", "spin axis"),
    "damper_inner": ("damper upper", "CHAS_AttPnt"),
    "damper_outer": ("damper lower", "Damper to rocker point", "ROCK_CoiPnt", "NSMA_AttPnt"),
    "spring_inner": ("Upper spring pivot point", "Body spring pivot point"),
    "spring_outer": ("Lower spring pivot point",),
    "pushrod_inner": ("Push rod rocker end", "ROCK_RodPnt"),
    "pushrod_outer": ("NSMA_PPAttPnt",),
    "rocker_pivot": ("Rocker axis 1st point", "CHAS_RocPiv"),
    "rocker_axis": ("Rocker axis 2nd point", "CHAS_RocAxi", "bellcrank_pivot_orient"),
    "strut_top": ("top_mount",),
    "strut_lower": ("Strut slider lower axis point",),
    "arb_pivot": ("CHAS_PivPnt",),
    "arb_arm_end": ("UBAR_AttPnt",),
    "arb_link_outer": ("NSMA_UBarAttPnt",),
}


def words(text: str) -> list[str]:
    """A name's words, whatever its case and its separators."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


def _key(parts: list[str]) -> tuple[str, ...]:
    text = " ".join(parts)
    for pattern, replacement in _PHRASES if _ANY_PHRASE.search(text) else ():
        text = re.sub(rf"\b({pattern})\b", replacement, text)
    return tuple(sorted(text.split()))


@cache
def _known() -> dict[object, str]:
    """mbkin's names, by their words in any order and by their letters run together."""
    spellings = [(alias, name) for name in sorted(POINT_NAMES) for alias in (name, *_ALIASES.get(name, ()))]
    return {key: name for alias, name in spellings for key in (_key(words(alias)), "".join(words(alias)))}


def _match(parts: list[str], depth: int = 2) -> tuple[str, Place] | None:
    if name := _known().get("".join(parts)) or _known().get(_key(parts)):
        return name, ANYWHERE
    for word, rest in ((parts[0], parts[1:]), (parts[-1], parts[:-1])) if depth and len(parts) > 1 else ():
        if word in _PLACES and (found := _match(rest, depth - 1)):
            return found[0], found[1].within(_PLACES[word])
    return None


@lru_cache(maxsize=64)  # a row's label is asked about several times
def recognise(label: str) -> tuple[str, Place] | None:
    """mbkin's name for a point, and the corner that its label names."""
    if len(label) > 100:
        return None
    label = _PREFIX.sub("", label)
    return _match(words(label)) or _match(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)))


@lru_cache(maxsize=256)
def place_named(text: str) -> Place | None:
    """The corner, axle or side that a text names, if it says nothing else."""
    parts, place = [word for word in words(text) if word != "axle"], ANYWHERE
    if not all(word in _PLACES for word in parts):
        return None
    for word in parts:
        if any(old and new and old != new for old, new in zip(place, _PLACES[word], strict=True)):
            return None
        place = place.within(_PLACES[word])
    return place if any(place) else None


def place_titled(text: str) -> Place:
    """The place that a sheet's name or a heading mentions."""
    named = {"front", "rear"} & set(words(text))
    return place_named(text) or (Place(named.pop()) if len(named) == 1 else ANYWHERE)


@lru_cache(maxsize=256)
def unit_named(text: str) -> str | None:
    bare = unicodedata.normalize("NFKC", text).strip(" ()[].").casefold()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, bare)), None)
