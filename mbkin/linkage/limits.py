"""The ranges of joints and measures, and the ends of open curves. Each is a range of a measure, which may be added."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mbkin.linkage.couplings import CurveConstraint
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.scalars import Scalar, ScaledMeasure, gain_of, joint_coordinate
from mbkin.model.description import Description


class Limit(NamedTuple):
    """One end of a range: `sense` × (measure − `value`) must not be negative. It is in the model's units.

    `owner` is the joint, coupling or measure that has it, and `what` says which kind of range it ends.
    """

    measure: str
    sense: float
    value: float
    owner: str
    what: str


def _ends(measure: str, ends: Sequence[float | None], owner: str, what: str) -> Iterator[Limit]:
    return (
        Limit(measure, sense, end, owner, what) for sense, end in zip((1.0, -1.0), ends, strict=True) if end is not None
    )


def joint_ranges(joint: PlacedJoint) -> dict[str, tuple[float | None, float | None]]:
    """By the coordinates' names."""
    given, where = joint.joint.range, ("joints", joint.name, "range")
    named = given.items() if isinstance(given, Mapping) else [(None, given)] if given else []
    return {joint.choose(coordinate, where): ends for coordinate, ends in named}


def limits_of(
    mechanism: Description,
    drawing: Drawing,
    joints: dict[str, PlacedJoint],
    curves: Sequence[CurveConstraint],
    scalars: dict[str, Scalar],
    measures: dict[str, ScaledMeasure],
) -> tuple[Limit, ...]:
    """A coordinate that has a limit is added to the `measures`, as `joint.coordinate`."""

    def measured(scalar: Scalar) -> str:
        measures[name := str(scalar.basic.scalar)] = ScaledMeasure(scalar, gain_of(scalar, drawing), 0.0)
        return name

    found: list[Limit] = []
    for name, measure in mechanism.measures.items():
        found += _ends(name, measure.range, name, "range") if measure.range else ()
    for joint in (joint for joint in joints.values() if joint.joint.range):
        for coordinate, ends in joint_ranges(joint).items():
            found += _ends(measured(joint_coordinate(joint, coordinate)), ends, joint.name, "range")
    for curve in {curve.owner: curve for curve in curves if not curve.spline.period}.values():
        ends = (curve.spline.knots[[0, -1]] * gain_of(scalars[curve.leader], drawing)).tolist()
        what = "curve" if curve.owner[0] == "joint" else "table"
        found += _ends(measured(scalars[curve.leader]), ends, curve.name, what)
    return tuple(limit for limit in found if _can_be_met(limit, measures[limit.measure]))


def _can_be_met(limit: Limit, measure: ScaledMeasure) -> bool:
    """A distance touches 0 and turns back, and so does an angle at either end of its own domain."""
    edge = measure.scalar.domain[limit.sense < 0]
    return math.isinf(edge) or limit.sense * (limit.value - measure.shift - measure.gain * edge) > 1e-9
