"""Which labels can stand for each hardpoint."""

from functools import lru_cache
from typing import NamedTuple

from mbkin.suspension.layouts.catalogue import POINT_NAMES
from mbkin.suspension.layouts.independent import FIVE_LINKS
from mbkin.suspension.names import ANYWHERE, PLACES, Place, words
from mbkin.suspension.recognition.vocabulary import Meaning, label_words, meaning_of


class LabelPattern(NamedTuple):
    """A label names this point if it has a term from each of the `keys`, and no others but those `allowed`.

    With a key missing, or one of the `tolerated` terms, it may still be the point, if the geometry agrees.
    """

    keys: tuple[frozenset[str], ...]
    allowed: frozenset[str]
    tolerated: frozenset[str]

    @classmethod
    def of(cls, keys: str, allowed: str = "", tolerated: str = "") -> "LabelPattern":
        choices = tuple(frozenset(key.split("|")) for key in keys.split())
        every = frozenset(allowed.split()).union(*choices)
        return cls(choices, every, every | set(tolerated.split()))

    def keys_in(self, meaning: Meaning) -> int:
        return sum(not key.isdisjoint(meaning.terms | set(meaning.rest)) for key in self.keys)

    def admits(self, meaning: Meaning) -> bool:
        return meaning.terms <= self.tolerated

    def is_named_by(self, meaning: Meaning) -> bool:
        return meaning.terms | set(meaning.rest) <= self.allowed and self.keys_in(meaning) == len(self.keys)


_IN, _OUT = "inner|chassis", "outer|upright|hub|wheel|axle"
_ANY_JOINT = "ball pivot center"
_ON_A_PART = f"{_OUT}|wishbone|arm|link"


def _wishbone(arm: str, level: str) -> dict[str, LabelPattern]:
    pivots = {
        f"{arm}_{end}": LabelPattern.of(f"{level} wishbone|arm {end}", f"inner chassis {_ANY_JOINT}", "link")
        for end in ("front", "rear")
    }
    outer = LabelPattern.of(f"{level} wishbone|arm|ball|upright {_OUT}|ball", "pivot center", "link spindle axis")
    return pivots | {f"{arm}_outer": outer}


def _link(link: str, keys: str, tolerated: str, ends: tuple[str, str] = ("inner", "outer")) -> dict[str, LabelPattern]:
    """A solid axle's links name their ends `chassis` and `axle`, and run along the car."""
    inner, outer = (_IN, _OUT) if ends[0] == "inner" else ("chassis", "axle")
    either = f"{tolerated} link arm rod"
    return {
        f"{link}_{ends[0]}": LabelPattern.of(f"{keys} {inner}", _ANY_JOINT, f"{either} inner"),
        f"{link}_{ends[1]}": LabelPattern.of(f"{keys} {outer}", _ANY_JOINT, f"{either} outer wheel"),
    }


def _watt_link(level: str) -> dict[str, LabelPattern]:
    return {
        f"watt_{level}_crank": LabelPattern.of(f"watt {level} crank|rocker", "link rod ball", "inner"),
        f"watt_{level}_anchor": LabelPattern.of(f"watt {level} anchor", "link rod ball", "outer chassis axle"),
    }


_SOLID, _ALONG = ("chassis", "axle"), "trailing wishbone front rear"
_SEAT = "pivot ball center"
ROLES = {
    **_wishbone("lca", "lower"),
    **_wishbone("uca", "upper"),
    "tierod_inner": LabelPattern.of(f"tie|rack {_IN}|rack", "rod link ball pivot"),
    "tierod_outer": LabelPattern.of(f"tie {_OUT}|arm", "rod link ball pivot", "spindle"),
    "wheel_center": LabelPattern.of("wheel|hub center", "", "spindle axle"),
    "contact_patch": LabelPattern.of("contact", "wheel center"),
    "spindle": LabelPattern.of("spindle", "wheel axis"),
    "strut_top": LabelPattern.of("strut upper|chassis|inner", "pivot ball", "damper"),
    "strut_lower": LabelPattern.of(f"strut lower|{_OUT}|rocker|wishbone", "pivot ball axis", "damper"),
    **{
        name: role
        for number, link in enumerate(FIVE_LINKS, 1)
        for name, role in _link(link, f"link {number}", f"upper lower lateral spring {_ALONG}").items()
    },
    **_link("lateral_link", "lateral link", "lower rear wishbone spring"),
    **_link("trailing_link", "trailing link", "lower front rear"),
    **_link("upper_link", "upper link", "lateral wishbone"),
    **_link("lower_link", "lower link", "lateral wishbone"),
    "arm_pivot": LabelPattern.of("arm|trailing pivot", "chassis", "front link inner ball"),
    "arm_pivot_inner": LabelPattern.of("arm|trailing pivot inner", "chassis", "axis front wishbone"),
    "arm_pivot_outer": LabelPattern.of("arm|trailing pivot outer", "chassis", "axis front wishbone"),
    **_link("upper_link", "upper link", _ALONG, _SOLID),
    **_link("lower_link", "lower link", _ALONG, _SOLID),
    **_link("third_link", "third link", f"upper {_ALONG}", _SOLID),
    **_link("a_frame", "aframe", f"upper {_ALONG}", _SOLID),
    "panhard_chassis": LabelPattern.of(f"panhard {_IN}", "rod link ball pivot"),
    "panhard_axle": LabelPattern.of("panhard axle|outer", "rod link ball pivot"),
    "watt_pivot": LabelPattern.of("watt pivot|center", "crank link", "chassis axle"),
    "watt_axis": LabelPattern.of("watt axis", "crank link"),
    **_watt_link("upper"),
    **_watt_link("lower"),
    "pushrod_inner": LabelPattern.of(f"push {_IN}|rocker", "rod ball pivot", "upper lower link"),
    "pushrod_outer": LabelPattern.of(f"push {_ON_A_PART}", "rod ball pivot upper lower"),
    "rocker_pivot": LabelPattern.of("rocker pivot|chassis|center", "", "axis front rear inner"),
    "rocker_axis": LabelPattern.of("rocker axis", "pivot", "front rear chassis"),
    "damper_inner": LabelPattern.of(f"damper {_IN}|upper", "pivot ball", "lower spring center"),
    "damper_outer": LabelPattern.of(f"damper {_ON_A_PART}|rocker|lower", "pivot ball upper trailing", "spring center"),
    "spring_inner": LabelPattern.of(f"spring {_IN}|upper", _SEAT, "lower"),
    "spring_outer": LabelPattern.of(f"spring {_ON_A_PART}|rocker|lower", f"{_SEAT} upper trailing"),
    "arb_pivot": LabelPattern.of("arb pivot|chassis", "", "axis center inner"),
    "arb_axis": LabelPattern.of("arb axis", "pivot", "chassis"),
    "arb_arm_end": LabelPattern.of("arb|tbar arm", "ball", "drop link inner outer upper lower"),
    "tbar_pivot": LabelPattern.of("tbar pivot|chassis", "arb lower center"),
    "third_spring_outer": LabelPattern.of("heave rocker|outer", "spring damper link"),
    "third_spring_chassis": LabelPattern.of(f"heave {_IN}", "spring damper"),
    "third_spring_tbar": LabelPattern.of("heave tbar", "spring damper arb"),
    "driveshaft_inner": LabelPattern.of(f"shaft {_IN}", _ANY_JOINT),
    "driveshaft_outer": LabelPattern.of(f"shaft {_OUT}", _ANY_JOINT),
    "propshaft_chassis": LabelPattern.of(f"prop {_IN}", _ANY_JOINT),
    "propshaft_axle": LabelPattern.of("prop axle|outer", _ANY_JOINT),
    "drag_link_chassis": LabelPattern.of(f"drag {_IN}|pitman", "link arm ball"),
    "drag_link_upright": LabelPattern.of(f"drag {_OUT}", "link ball"),
    "pitman_pivot": LabelPattern.of("pitman pivot|chassis", "arm"),
    "pitman_axis": LabelPattern.of("pitman axis", "arm"),
    "torque_arm_chassis": LabelPattern.of("torque chassis|front", "arm pivot ball", "inner"),
    "torque_arm_axle": LabelPattern.of("torque axle|rear", "arm", "outer"),
    "torque_arm_shackle": LabelPattern.of("shackle", "torque arm chassis pivot"),
    **{
        f"lca_outer_{end}": LabelPattern.of(f"lower wishbone|arm {_OUT} {end}", _ANY_JOINT, "link")
        for end in ("front", "rear")
    },
    "arb_link_outer": LabelPattern.of(
        "drop outer|upright|wishbone|rocker|strut|axle", "arb link ball upper lower", "arm damper tbar"
    ),
}

# Names that are taken letter by letter: those of OptimumKinematics, Lotus and Adams/Car.
_ALIASES = {
    "lca_front": "CHAS_LowFor",
    "lca_rear": "CHAS_LowAft",
    "uca_front": "CHAS_UppFor",
    "uca_rear": "CHAS_UppAft",
    "lca_outer": "UPRI_LowPnt",
    "uca_outer": "UPRI_UppPnt",
    "tierod_inner": "CHAS_TiePnt",
    "tierod_outer": "UPRI_TiePnt",
    "damper_inner": "CHAS_AttPnt",
    "damper_outer": "ROCK_CoiPnt NSMA_AttPnt",
    "pushrod_inner": "ROCK_RodPnt",
    "pushrod_outer": "NSMA_PPAttPnt",
    "rocker_pivot": "CHAS_RocPiv Rocker_axis_1st_point",
    "rocker_axis": "CHAS_RocAxi Rocker_axis_2nd_point bellcrank_pivot_orient",
    "strut_top": "top_mount",
    "arb_pivot": "CHAS_PivPnt",
    "arb_arm_end": "UBAR_AttPnt",
    "arb_link_outer": "NSMA_UBarAttPnt",
}
_BY_LETTERS = {"".join(words(alias)): name for name in POINT_NAMES for alias in (name, *_ALIASES.get(name, "").split())}


@lru_cache(maxsize=1024)
def _only_role(meaning: Meaning) -> str | None:
    names = [name for name, role in ROLES.items() if role.is_named_by(meaning)]
    return names[0] if len(names) == 1 else None


def _match(parts: list[str], depth: int = 2) -> tuple[str, Place] | None:
    """A corner's name is looked for at each end. "Front" there is part of the point's own name, if it can be."""
    if name := _BY_LETTERS.get("".join(parts)):
        return name, ANYWHERE
    meaning = meaning_of(" ".join(parts))
    name = _only_role(meaning) if meaning.terms else None
    for word, rest in ((parts[0], parts[1:]), (parts[-1], parts[:-1])) if depth and len(parts) > 1 else ():
        is_own = name and meaning_of(word).terms
        if word in PLACES and not is_own and (found := _match(rest, depth - 1)):
            return found[0], found[1].within(PLACES[word])
    return (name, ANYWHERE) if name else None


@lru_cache(maxsize=256)  # a row's label is asked about several times
def recognise(label: str) -> tuple[str, Place] | None:
    """mbkin's name for a point, if its label alone settles that, and the corner that the label names."""
    return _match(label_words(label)) if meaning_of(label).terms or not label[-1:].isdecimal() else None


@lru_cache(maxsize=1024)
def _has_a_role(terms: frozenset[str]) -> bool:
    return bool(terms) and any(terms <= role.tolerated for role in ROLES.values())


def may_be_hardpoint(label: str) -> bool:
    """Whether a label says something of its point, and nothing that no hardpoint's would."""
    return _has_a_role(meaning_of(label).terms) or recognise(label) is not None
