"""The layouts by name, and the points that each takes."""

from collections.abc import Collection
from typing import Any

from mbkin.errors import InputError, unknown_name
from mbkin.suspension.layouts import independent
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.layouts.independent import FIVE_LINKS
from mbkin.suspension.layouts.parts import PARTS, SHARED_BY_PARTS
from mbkin.suspension.layouts.solid_axles import solid_axle


def _ends(*links: str, ends: tuple[str, ...] = ("inner", "outer")) -> tuple[str, ...]:
    return tuple(f"{link}_{end}" for link in links for end in ends)


def _bushes(*links: str) -> tuple[tuple[str, ...], ...]:
    return tuple(_ends(link, ends=("bush_axis", "cross_axis")) for link in links)


def _solid(name: str, summary: str, points: tuple[str, ...], **keys: Any) -> Layout:
    return Layout(name, summary, (*points, *_WHEEL), solid_axle, ("axle",), "axle", "rear", **keys)


_WHEEL = ("wheel_center",)
_LCA, _UCA = (_ends(arm, ends=("front", "rear", "outer")) for arm in ("lca", "uca"))
_STEERED = (*_ends("tierod"), *_WHEEL)
_ARM = ("arm_pivot_inner", "arm_pivot_outer", *_WHEEL)
_LOWER, _UPPER, _THIRD, _PANHARD, _TORQUE_ARM = (
    _ends(link, ends=("chassis", "axle"))
    for link in ("lower_link", "upper_link", "third_link", "panhard", "torque_arm")
)
_H_ARM = _ends("lca", "lca_outer", ends=("front", "rear"))
_WATT = ("watt_pivot", *_ends("watt_upper", "watt_lower", ends=("crank", "anchor")))
_FOUR_LINKS = _ends("upper_link", "lower_link", ends=("right", "left"))


# fmt: off
LAYOUTS = {layout.name: layout for layout in (
    Layout("double_wishbone", "two wishbones and a tie rod", (*_LCA, *_UCA, *_STEERED), independent.double_wishbone,
           ("lca", "uca", "upright"), steering_axis=(("upright", "lca_outer"), ("upright", "uca_outer"))),
    Layout("macpherson", "a wishbone, a strut and a tie rod", (*_LCA, "strut_top", "strut_lower", *_STEERED),
           independent.macpherson, ("lca", "upright"),
           steering_axis=(("upright", "lca_outer"), ("chassis", "strut_top"))),
    Layout("five_link", "four links and a tie rod", (*_ends(*FIVE_LINKS), *_STEERED), independent.five_link,
           ("upright", *FIVE_LINKS), optional=_bushes(*FIVE_LINKS)),
    Layout("multi_link", "an upper wishbone, a lateral and a trailing link, and a tie rod",
           (*_UCA, *_ends("lateral_link", "trailing_link"), *_STEERED), independent.multi_link,
           ("upright", "uca", "lateral_link", "trailing_link"), optional=_bushes("lateral_link", "trailing_link")),
    Layout("trailing_arm", "one arm on a lateral axis", _ARM, independent.trailing_arm, ("arm",), "arm", "rear"),
    Layout("semi_trailing_arm", "one arm on a skew axis", _ARM, independent.trailing_arm, ("arm",), "arm", "rear"),
    Layout("trailing_arm_links", "an arm on one bush, with two or three lateral links",
           ("arm_pivot", *_ends("upper_link", "lower_link"), *_WHEEL), independent.trailing_arm_links,
           ("arm", "upper_link", "lower_link"), "arm", "rear",
           optional=(_ends("tierod"), *_bushes("upper_link", "lower_link"))),
    _solid("four_link_panhard", "a solid axle on four links and a Panhard rod", _LOWER + _UPPER, shared=_PANHARD,
           links=_FOUR_LINKS),
    _solid("four_link_watts", "a solid axle on four links and a Watt's linkage", _LOWER + _UPPER, shared=_WATT,
           links=_FOUR_LINKS),
    _solid("triangulated_four_link", "a solid axle on four links, two of them splayed", _LOWER + _UPPER),
    _solid("three_link", "a solid axle on two links and an A-frame", (*_LOWER, "a_frame_chassis"),
           shared=("a_frame_axle",)),
    _solid("three_link_panhard", "a solid axle on three links and a Panhard rod", _LOWER, shared=_THIRD + _PANHARD),
    Layout("h_arm", "a lower arm with two outer pivots, and an upper link", (*_H_ARM, *_ends("upper_link"), *_WHEEL),
           independent.h_arm, ("lca", "upright", "upper_link"), position="rear", optional=_bushes("upper_link")),
    _solid("torque_arm_panhard", "a solid axle on two links, a torque arm and a Panhard rod", _LOWER,
           shared=_TORQUE_ARM + _PANHARD),
    _solid("torque_arm_watts", "a solid axle on two links, a torque arm and a Watt's linkage", _LOWER,
           shared=_TORQUE_ARM + _WATT),
)}
# fmt: on

SHARED_OPTIONS = {"watt_axis": "watt_pivot", "torque_arm_shackle": "torque_arm_chassis"}  # each with the point it needs
SHARED = SHARED_BY_PARTS.union(SHARED_OPTIONS, *(layout.shared for layout in LAYOUTS.values()))
POINT_NAMES = SHARED.union(
    ("spindle", "contact_patch"),
    *(group for layout in LAYOUTS.values() for group in (layout.points, *layout.optional)),
    *(part.points + part.optional for part in PARTS),
)


def layout_named(name: object) -> Layout:
    spelt = str(name).strip().lower().replace("-", "_").replace(" ", "_").replace("mcpherson", "macpherson")
    if spelt not in LAYOUTS:
        raise InputError(unknown_name("layout", name, LAYOUTS))
    return LAYOUTS[spelt]


def layout_of(names: Collection[str]) -> Layout:
    """Infer the layout from the points' names: the one with the most points present, then the fewest missing."""

    # Points present count first: one point of a Panhard rod shows that it was meant, whatever else is complete.
    def score(layout: Layout) -> tuple[int, int]:
        needed = (*layout.points, *layout.shared)
        present = sum(name in names for name in needed)
        return present, present - len(needed)

    best = max(LAYOUTS.values(), key=score)
    if sum(score(best)) <= 0:  # no more are present than missing
        raise InputError(f"the points' names show no layout. Give --layout, one of: {', '.join(LAYOUTS)}.")
    return best
