"""A linkage's ranges and the ends of its open curves: as the solver's bounds, at a pose, and in words."""

import math

from mbkin.errors import ModelError
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import GROUND
from mbkin.joints.basic_constraints import NOT_FROM_POSE, Kind
from mbkin.linkage.limits import Limit
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose, scalar_values
from mbkin.linkage.units import describe
from mbkin.solver.continuation import bounds
from mbkin.solver.continuation.bounds import BoundRow, Bounds
from mbkin.solver.jit.structs import RowTable

_SOURCES = {Kind.DOT2: bounds.PROJECTION, Kind.DISTANCE: bounds.DISTANCE, Kind.INCLINATION: bounds.INCLINATION}


def bounds_of(formulation: Formulation) -> Bounds:
    linkage, table = formulation.linkage, RowTable[BoundRow]()
    for limit in linkage.limits:
        (basic, _), gain, shift = linkage.gauges[limit.measure]
        if basic.kind in NOT_FROM_POSE:
            source = bounds.COLUMN, formulation.column(str(basic.scalar))
        elif basic.kind in _SOURCES:
            source = _SOURCES[basic.kind], 0
        else:
            source = bounds.ANGLE, [*linkage.turns].index(limit.measure)
        bodies = GROUND if basic.world else basic.first, basic.first, basic.second
        table.append(BoundRow(*source, limit.sense, (limit.value - shift) / gain, *bodies, basic.a, basic.p, basic.q))
    return Bounds.of(table, len(linkage.bodies))


def limit_text(linkage: Linkage, limit: Limit) -> str:
    """Such as "the upper end of the range of 'rocker' (rocker = 120 deg)"."""
    end = ("upper end", "lower end") if limit.what == "range" else ("end", "start")
    at = describe(linkage, {limit.measure: limit.value})
    return f"the {end[limit.sense > 0]} of the {limit.what} of {limit.owner!r} ({at})"


def _margin(linkage: Linkage, limit: Limit, values: dict[str, float]) -> float:
    scalar, gain, shift = linkage.gauges[limit.measure]
    return limit.sense * (values[str(scalar.basic.scalar)] - (limit.value - shift) / gain)


def check_within_limits(linkage: Linkage, start: Pose) -> None:
    """A drawing may lie beyond a limit only by its rounding."""
    values = scalar_values(linkage, start) if linkage.limits else {}
    for limit in linkage.limits:
        scalar, gain, shift = linkage.gauges[limit.measure]
        if _margin(linkage, limit, values) < -linkage.drawing.allowance[scalar.is_angle]:
            drawn = describe(linkage, {limit.measure: gain * values[str(scalar.basic.scalar)] + shift})
            raise ModelError(f"The mechanism is drawn at {drawn}, which is beyond {limit_text(linkage, limit)}.")


def values_within_limits(linkage: Linkage, pose: Pose) -> dict[str, float] | None:
    """The scalars and measures at a pose, with the whole turns that their ranges need; None if it is out of range."""
    values = scalar_values(linkage, pose)
    for limit in (limit for limit in linkage.limits if limit.measure in linkage.turns):
        name = str(linkage.turns[limit.measure].scalar)
        if name not in linkage.scalars and (margin := _margin(linkage, limit, values) + 1e-9) < 0:
            values[name] -= limit.sense * 2 * math.pi * math.floor(margin / (2 * math.pi))
    return values if all(_margin(linkage, limit, values) > -1e-9 for limit in linkage.limits) else None
