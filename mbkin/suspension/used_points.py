"""Select the hardpoints that a layout uses. An incomplete attachment is left off with a warning."""

import math
from collections.abc import Callable, Iterator, Mapping

from mbkin.errors import listing
from mbkin.geometry.vectors import Array
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import ANTI_ROLL_BAR, ATTACHMENTS, DAMPER, ROCKER, SPRING
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.recognition.vocabulary import meaning_of

STRUT_AS_DAMPER = {"strut_top": "damper_inner", "strut_lower": "damper_outer"}
_WHEEL_POINTS = ("spindle", "contact_patch")
_OPTIONAL = (*dict.fromkeys(name for group in (*ATTACHMENTS, _WHEEL_POINTS) for name in group),)


def used_points(
    layout: Layout, given: Mapping[str, Array], source: Hardpoints, whose: str, warn: Callable[[str], None]
) -> dict[str, Array]:
    """The points to use. The linkage must be complete; an incomplete attachment is dropped, as it guides no wheel."""
    given = _on_their_parts(_renamed(layout, given, warn), source, warn)
    needed = [*layout.points, *layout.shared]
    needed += [name for group in layout.optional if given.keys() & set(group) for name in group]
    if _has_direct_damper(given, source):
        needed += DAMPER
    if missing := [name for name in needed if name not in given]:
        raise source.lacking(missing, whose, layout)
    if blanks := _placeholders(given):
        warn(f"0, 0, 0 is taken as not filled in, for {listing(blanks)}")
    left_off = set(blanks)
    for group, riders in _parts(given.keys() - left_off):
        there = [name for name in (*group, *riders) if name in given and name not in left_off]
        if (lacks := [name for name in group if name not in there]) and there:
            warn(f"{listing(there)} cannot be used without {source.with_closest(lacks)}")
            left_off.update(there)
    return {name: given[name] for name in (*needed, *_OPTIONAL) if name in given and name not in left_off}


def _renamed(layout: Layout, given: Mapping[str, Array], warn: Callable[[str], None]) -> dict[str, Array]:
    """Swap strut and damper names where the layout needs it: tables use either word for either part."""
    names = {}
    if "strut_top" not in layout.points and not given.keys() & set(DAMPER):
        names = STRUT_AS_DAMPER
    elif "strut_top" in layout.points and not given.keys() & STRUT_AS_DAMPER and given.keys() >= set(DAMPER):
        names = {damper: strut for strut, damper in STRUT_AS_DAMPER.items()}
        warn("there is no strut_top or strut_lower, so the damper's ends are taken as the strut's")
    return {names.get(name, name): point for name, point in given.items()}


def _on_their_parts(given: dict[str, Array], source: Hardpoints, warn: Callable[[str], None]) -> dict[str, Array]:
    """With a rocker, a damper's upper or inner end may be the rocker's, unless its name says the chassis's."""
    for inner, outer in (DAMPER, SPRING):
        if given.keys() >= {inner, outer, "rocker_pivot"}:
            entries = [e for e in source.entries if STRUT_AS_DAMPER.get(e.name, e.name) in (inner, outer)]
            is_said = any(
                e.label == e.name in (inner, outer) or meaning_of(e.label).terms & {"chassis", "rocker"}
                for e in entries
            )
            if math.dist(given[inner], given["rocker_pivot"]) < 0.6 * math.dist(given[outer], given["rocker_pivot"]):
                doubt = f"{inner} is much nearer to the rocker's pivot than {outer} is, "
                warn(
                    doubt
                    + ("but is taken to be on the chassis, as it is named" if is_said else "so the two are exchanged")
                )
                given = given if is_said else given | {inner: given[outer], outer: given[inner]}
    return given


def _has_direct_damper(given: Mapping[str, Array], source: Hardpoints) -> bool:
    """Whether a direct-acting damper is intended: one of its ends is given under mbkin's own name."""
    is_direct = not given.keys() & {*ROCKER, "rocker_axis"}
    return is_direct and any(entry.label in DAMPER and entry.label in given for entry in source.entries)


def _placeholders(given: Mapping[str, Array]) -> list[str]:
    """The optional points left at 0, 0, 0 in a template. One pivot may be at the origin, but no wheel point."""
    at_origin = [name for name in _OPTIONAL if name in given and not given[name].any()]
    if "spindle" in at_origin and (given["wheel_center"] != 0).sum() == 1:  # the origin is on the axle's line
        at_origin.remove("spindle")
    return at_origin if len(at_origin) > 1 else [name for name in at_origin if name in _WHEEL_POINTS]


def _parts(names: set[str]) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Each attachment's points, and those dropped with it, so that a rocker's parts never become direct-acting."""
    if names & {*ROCKER, "rocker_axis"}:
        yield (*ROCKER, *DAMPER), ("rocker_axis", *SPRING, *ANTI_ROLL_BAR)
    yield from ((group, ()) for group in (DAMPER, SPRING, ANTI_ROLL_BAR))
