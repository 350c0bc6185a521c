"""Where each hardpoint can lie. The bounds are wide: they rule out what no car has, not what is unusual.

Points are in half-tracks. x is forward and z is up, both from the wheel centre. y is outward from the centre plane.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from mbkin.suspension.layouts.independent import FIVE_LINKS


class ScaledPoint(NamedTuple):
    x: float
    y: float
    z: float


class Rule(NamedTuple):
    names: tuple[str, ...]
    holds: Callable[..., bool]


_CENTER = ScaledPoint(0.0, 1.0, 0.0)


def _on_upright(p: ScaledPoint) -> bool:
    """No link ends on the spin axis: a point there is a driveshaft's joint."""
    return abs(p.x) < 0.45 and 0.55 < p.y < 1.15 and -0.55 < p.z < 0.9 and math.hypot(p.x, p.z) > 0.03


def _on_chassis(p: ScaledPoint) -> bool:
    return abs(p.x) < 1.6 and -0.3 < p.y < 0.97 and abs(p.z) < 0.9


def _is_level(a: ScaledPoint, b: ScaledPoint) -> bool:
    return abs(a.z - b.z) < 0.6 * math.dist(a, b) and math.dist(a, b) > 0.08


def _runs_across(inner: ScaledPoint, outer: ScaledPoint) -> bool:
    return outer.y - inner.y > max(0.15, abs(outer.x - inner.x)) and _is_level(inner, outer)


def _runs_along(chassis: ScaledPoint, axle: ScaledPoint) -> bool:
    return abs(axle.x) < 0.45 and abs(axle.y) < 1.0 and abs(chassis.x) > abs(axle.x) + 0.15 and _is_level(chassis, axle)


def _is_ahead(p: ScaledPoint) -> bool:
    return 0.25 < p.x < 2.5 and -0.1 < p.y < 1.05 and abs(p.z) < 0.6


def _is_above(a: ScaledPoint, b: ScaledPoint) -> bool:
    return a.z > b.z + 0.03


def _is_steering_axis(upper: ScaledPoint, lower: ScaledPoint) -> bool:
    return upper.z - lower.z > max(0.1, 0.75 * math.dist(upper, lower))


def _has_steering_arm(tie: ScaledPoint, upper: ScaledPoint, lower: ScaledPoint) -> bool:
    share = (tie.z - lower.z) / ((upper.z - lower.z) or 1.0)
    return abs(tie.x - lower.x - share * (upper.x - lower.x)) > 0.03


def _is_nearer(a: ScaledPoint, b: ScaledPoint, to: ScaledPoint = _CENTER) -> bool:
    return math.dist(a, to) < math.dist(b, to)


def _link_order(inner: ScaledPoint, outer: ScaledPoint) -> tuple[bool, float]:
    """A five-link's links are numbered lower front, lower rear, upper front, upper rear."""
    return outer.z > 0, -inner.x


def _linkage_rules() -> Iterator[tuple[str, Callable[..., bool]]]:
    for arm in ("lca", "uca"):
        yield f"{arm}_outer", _on_upright
        yield f"{arm}_front {arm}_rear", lambda front, rear: front.x > rear.x + 0.03 and _is_level(front, rear)
        yield f"{arm}_front {arm}_rear {arm}_outer", lambda front, rear, outer: min(front.y, rear.y) < outer.y - 0.1
        for pivot in (f"{arm}_front", f"{arm}_rear"):
            yield pivot, _on_chassis
            yield f"{pivot} {arm}_outer", lambda a, b: _is_level(a, b) and math.dist(a, b) > 0.15
    for end in ("front", "rear"):
        yield f"uca_{end} lca_{end}", _is_above
    for top in ("uca_outer", "strut_top"):
        yield f"{top} lca_outer", _is_steering_axis
        yield f"tierod_outer {top} lca_outer", _has_steering_arm
    yield "lca_outer", lambda p: p.z < 0.1
    yield "uca_outer", lambda p: p.z > -0.1
    yield "strut_top", lambda p: p.z > 0.25 and 0.3 < p.y < 1.05 and abs(p.x) < 0.45
    yield "strut_lower", _on_upright
    yield "strut_top strut_lower", _is_steering_axis

    for link in ("tierod", "upper_link", "lower_link", "lateral_link", "trailing_link", *FIVE_LINKS):
        yield f"{link}_inner", _on_chassis
        yield f"{link}_outer", _on_upright
        if link in ("trailing_link", *FIVE_LINKS):
            yield (
                f"{link}_inner {link}_outer",
                lambda inner, outer: _is_level(inner, outer) and _is_nearer(outer, inner),
            )
        else:
            yield f"{link}_inner {link}_outer", _runs_across
    for a, b in pairwise(FIVE_LINKS):
        yield f"{a}_inner {a}_outer {b}_inner {b}_outer", lambda *ends: _link_order(*ends[:2]) <= _link_order(*ends[2:])
    yield "trailing_link_inner trailing_link_outer", lambda inner, outer: abs(inner.x - outer.x) > 0.15
    yield "uca_outer lateral_link_outer", _is_above
    yield "upper_link_outer lower_link_outer", _is_above
    yield from ((pivot, _is_ahead) for pivot in ("arm_pivot", "arm_pivot_inner", "arm_pivot_outer"))
    yield "arm_pivot_inner arm_pivot_outer", lambda inner, outer: outer.y > inner.y + 0.05 and _is_level(inner, outer)

    for end in ("front", "rear"):
        yield f"lca_outer_{end}", _on_upright
        yield f"upper_link_outer lca_outer_{end}", _is_above
        yield f"lca_{end} lca_outer_{end}", lambda inner, outer: inner.y < outer.y - 0.1
    yield "lca_outer_front lca_outer_rear", lambda front, rear: front.x > rear.x + 0.03
    yield "torque_arm_chassis torque_arm_axle", _runs_along
    for link in ("lower_link", "upper_link", "third_link", "a_frame"):
        yield f"{link}_chassis {link}_axle", _runs_along
        if link != "lower_link":
            yield f"{link}_axle lower_link_axle", _is_above
    yield "a_frame_axle", lambda p: abs(p.y) < 0.02
    yield "panhard_chassis panhard_axle", lambda a, b: abs(a.y - b.y) > 0.4 and _is_level(a, b)
    for link in ("watt_upper", "watt_lower"):
        yield f"{link}_crank {link}_anchor watt_pivot", _is_nearer


def _attachment_rules() -> Iterator[tuple[str, Callable[..., bool]]]:
    for name in ("pushrod_outer", "damper_inner", "damper_outer", "spring_inner", "spring_outer", "rocker_pivot"):
        yield name, lambda p: math.dist(p, _CENTER) < 2.0
    yield "pushrod_outer pushrod_inner", _is_nearer
    yield "rocker_pivot pushrod_inner", lambda pivot, rod: 0.01 < math.dist(pivot, rod) < 0.5
    for part in ("damper", "spring"):
        yield f"{part}_outer {part}_inner rocker_pivot", _is_nearer
        yield f"{part}_outer {part}_inner no_rocker", lambda outer, inner, _: _is_above(inner, outer)
    yield "arb_pivot arb_axis", lambda pivot, axis: abs(pivot.y - axis.y) > 0.85 * math.dist(pivot, axis)
    yield "tbar_pivot arb_arm_end arb_link_outer", lambda pivot, end, link: _is_nearer(end, link, pivot)
    yield "arb_pivot", lambda p: p.y > -0.01
    yield (
        "arb_pivot arb_arm_end arb_link_outer",
        lambda pivot, end, link: math.dist(pivot[::2], end[::2]) > 0.02 and _is_nearer(end, link, pivot),
    )


# The rules that each point takes part in. `no_rocker` stands for a damper that acts directly.
RULES: dict[str, list[Rule]] = defaultdict(list)
for _names, _holds in (*_linkage_rules(), *_attachment_rules()):
    for _name in _names.split():
        RULES[_name].append(Rule(tuple(_names.split()), _holds))
