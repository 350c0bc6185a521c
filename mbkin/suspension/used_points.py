"""Select the hardpoints that a layout uses. An incomplete attachment is left off with a warning."""

import math
from collections.abc import Callable, Mapping

from mbkin.errors import listing
from mbkin.geometry.vectors import Array
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import SHARED_OPTIONS
from mbkin.suspension.layouts.design import Layout
from mbkin.suspension.layouts.parts import DAMPER, PARTS, ROCKER, SPRING, Part, parts_for
from mbkin.suspension.recognition.vocabulary import meaning_of

STRUT_AS_DAMPER = {"strut_top": "damper_inner", "strut_lower": "damper_outer"}
_WHEEL_POINTS = ("spindle", "contact_patch")
_OPTIONAL = (
    *dict.fromkeys(
        ("spindle", *DAMPER, *SPRING, *(n for part in PARTS for n in part.needed + part.optional), "contact_patch")
    ),
)


def used_points(
    layout: Layout, given: Mapping[str, Array], source: Hardpoints, whose: str, warn: Callable[[str], None]
) -> dict[str, Array]:
    """The points to use. The linkage must be complete; an incomplete part is dropped, as it guides no wheel."""
    given = _with_ends_ordered(_renamed(layout, given, warn), source, warn)
    needed = [*layout.points, *layout.shared]
    needed += [name for group in layout.optional if given.keys() & set(group) for name in group]
    needed += [name for name, base in SHARED_OPTIONS.items() if name in given and base in needed]
    if _has_direct_damper(given, source):
        needed += DAMPER
    if missing := [name for name in needed if name not in given]:
        raise source.lacking(missing, whose, layout)
    if blanks := _placeholders(given):
        warn(f"0, 0, 0 is taken as not filled in, for {listing(blanks)}")
    kept = _whole_parts(parts_for(layout.is_solid), given.keys() - blanks, source, warn)
    kept |= set(_WHEEL_POINTS) - set(blanks)
    return {name: given[name] for name in (*needed, *_OPTIONAL) if name in given and (name in needed or name in kept)}


def _whole_parts(parts: list[Part], names: set[str], source: Hardpoints, warn: Callable[[str], None]) -> set[str]:
    """The points of the parts that are complete. A rocker's go with it, so that they never become direct-acting."""

    def leave_off(there: list[str], needed: tuple[str, ...]) -> set[str]:
        if there and (lacks := [name for name in needed if name not in names]):
            warn(f"{listing(there)} cannot be used without {source.with_closest(lacks)}")
            return names - set(there)
        return names

    if names & {*ROCKER, "rocker_axis"}:
        dependent = dict.fromkeys(name for part in parts if part.loaded and not part.on_solid for name in part.needed)
        names = leave_off([name for name in (*dependent, "rocker_axis") if name in names], (*ROCKER, *DAMPER))
    if "tbar_pivot" in names and "arb_pivot" in names:
        warn("there is an anti-roll bar's pivot and a T-bar's, so 'tbar_pivot' is not used")
        names = names - {"tbar_pivot"}
    kept = {name for part in parts if part.is_among(names) for name in (*part.needed, *part.optional)}
    for part in sorted(parts, key=lambda part: sum(name not in names for name in part.needed)):
        names = leave_off([name for name in part.needed if name in names - kept and part.loaded], part.needed)
    return kept


def _renamed(layout: Layout, given: Mapping[str, Array], warn: Callable[[str], None]) -> dict[str, Array]:
    """Swap strut and damper names where the layout needs it: tables use either word for either part."""
    names = {}
    if "strut_top" not in layout.points and not given.keys() & set(DAMPER):
        names = STRUT_AS_DAMPER
    elif "strut_top" in layout.points and not given.keys() & STRUT_AS_DAMPER and given.keys() >= set(DAMPER):
        names = {damper: strut for strut, damper in STRUT_AS_DAMPER.items()}
        warn("there is no strut_top or strut_lower, so the damper's ends are taken as the strut's")
    return {names.get(name, name): point for name, point in given.items()}


def _with_ends_ordered(given: dict[str, Array], source: Hardpoints, warn: Callable[[str], None]) -> dict[str, Array]:
    """Swap a damper's or spring's ends if the inner is much nearer the rocker, unless the labels rule that out."""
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
