"""Which body carries the outer end of a damper, a push rod, a spring and a drop link."""

from collections.abc import Mapping

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.suspension.layouts.builder import Points
from mbkin.suspension.layouts.design import Layout

_OTHER_NAMES = {"lower_arm": "lca", "upper_arm": "uca", "lower": "lca", "upper": "uca", "knuckle": "upright"}
# The straight members by which a point's nearness to a body is judged.
_MEMBERS = {
    "lca": (("lca_front", "lca_outer"), ("lca_rear", "lca_outer")),
    "uca": (("uca_front", "uca_outer"), ("uca_rear", "uca_outer")),
    "rocker": (("rocker_pivot", "pushrod_inner"), ("rocker_pivot", "damper_outer")),
    "upright": (("strut_lower", "strut_top"),),
}


def hosts_of(layout: Layout, points: Points, chosen: Mapping[str, str | None]) -> tuple[dict[str, str], list[str]]:
    """The body for each mounted point, and a note for each that the options left open."""
    has_rocker = "pushrod_outer" in points
    hosts = {"damper_outer": "rocker"} if has_rocker else {}
    actuated = "pushrod_outer" if has_rocker else "damper_outer"
    mounts = {"damper_on": actuated, "spring_on": "spring_outer", "arb_on": "arb_link_outer"}
    notes = []
    for option, point in mounts.items():
        if point not in points:
            continue
        choices = (*layout.hosts, *(["rocker"] if has_rocker and option != "damper_on" else []))
        if (name := chosen[option]) is not None:
            hosts[point] = _OTHER_NAMES.get(name.lower(), name.lower())
            if hosts[point] not in choices:
                raise InputError(f"{option}: {unknown_name('body', name, choices)}")
            continue
        usual = hosts.get("damper_outer", choices[0]) if option == "spring_on" else choices[0]
        hosts[point] = _nearest(points, point, usual, choices)
        if len(choices) > 1:
            others = ", ".join(choice for choice in choices if choice != hosts[point])
            flag = option.replace("_", "-")
            notes.append(f"{point} is taken to be on the {hosts[point]}. --{flag} ({option}=) also takes {others}.")
    return hosts, notes


def _nearest(points: Points, point: str, usual: str, choices: tuple[str, ...]) -> str:
    """The usual body, unless another is less than half as far."""
    gaps = {
        body: min(_gap(points, point, *member) for member in _MEMBERS[body])
        for body in choices
        if body in _MEMBERS and _MEMBERS[body][0][0] in points
    }
    if usual not in gaps:
        return usual
    nearest = min(gaps, key=gaps.__getitem__)
    return nearest if gaps[nearest] < gaps[usual] / 2 else usual


def _gap(points: Points, point: str, start: str, end: str) -> float:
    along, out = points[end] - points[start], points[point] - points[start]
    share = np.clip(out @ along / (along @ along), 0, 1) if along.any() else 0.0
    return float(np.linalg.norm(out - share * along))
