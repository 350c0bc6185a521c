"""Equations between scalars alone: gears, tables, and the curves that some joints follow."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import Location
from mbkin.geometry.splines import Spline, cubic
from mbkin.geometry.vectors import Array
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.joint_placement import PlacedJoint
from mbkin.linkage.scalars import Scalar, gain_of, named_coordinate
from mbkin.model.parts import Coupling
from mbkin.schema import fault


class CouplingConstraint(NamedTuple):
    """A linear coupling: Σ weight × scalar = value. The first scalar is the follower, and has the weight 1."""

    name: str
    weights: dict[str, float]
    value: Any

    @property
    def owner(self) -> tuple[str, str]:
        return "coupling", self.name


class CurveConstraint(NamedTuple):
    """follower = spline(leader) + value, for a tabulated coupling or for a joint."""

    owner: tuple[str, str]
    follower: str
    leader: str
    spline: Spline
    value: float = 0.0

    @property
    def name(self) -> str:
        return self.owner[1]

    @property
    def weights(self) -> dict[str, float]:
        """Those of its linear part."""
        return {self.follower: 1.0} | ({self.leader: -self.spline.trend} if self.spline.trend else {})


def joint_curves(joint: PlacedJoint) -> list[CurveConstraint]:
    along = joint.scalar("along")
    return [
        CurveConstraint(("joint", joint.name), joint.scalar(name), along, own) for name, own in joint.splines.items()
    ]


def coupling_constraint(
    name: str, coupling: Coupling, drawing: Drawing, joints: dict[str, PlacedJoint], scalars: dict[str, Scalar]
) -> CouplingConstraint | CurveConstraint:
    """A coupling in the follower's scale. The coordinates that it names are added to `scalars`."""
    terms: list[tuple[str, float, Location]] = [(coupling.follower, 1.0, ("follower",))]
    terms += [(address, -ratio, ("ratios", address)) for address, ratio in (coupling.ratios or {}).items()]
    terms += [] if coupling.leader is None else [(coupling.leader, 1.0, ("leader",))]
    weights: dict[str, float] = {}
    for address, ratio, key in terms:
        joint, _, coordinate = address.partition(".")
        scalar = named_coordinate(joints, joint, coordinate or None, ("couplings", name, *key))
        if scalar.basic.scalar in weights:
            raise fault(("couplings", name, *key), f"the coordinate {scalar.basic.scalar!r} appears twice")
        scalars[str(scalar.basic.scalar)] = scalar
        weights[str(scalar.basic.scalar)] = ratio * gain_of(scalar, drawing)
    follower_gain = next(iter(weights.values()))
    if coupling.table is not None:
        follower, leader = weights
        knots, values = (np.array(coupling.table) / (weights[leader], follower_gain)).T
        if coupling.periodic:
            _close_period(values, scalars[follower], drawing, name)
        spline, offset = cubic(knots, values, coupling.periodic), (coupling.offset or 0.0) / follower_gain
        return CurveConstraint(("coupling", name), follower, leader, spline, offset)
    weights = {key: weight / follower_gain for key, weight in weights.items()}
    drawn = sum(weight * scalars[key].drawn for key, weight in weights.items())
    return CouplingConstraint(name, weights, drawn if coupling.offset is None else coupling.offset / follower_gain)


def _close_period(values: Array, follower: Scalar, drawing: Drawing, name: str) -> None:
    """Make ends agree that differ by rounding. Only a gear goes on from period to period, and it never turns back."""
    rises, gain = np.diff(values), gain_of(follower, drawing)
    if abs(values[-1] - values[0]) <= min(drawing.allowance.length, 1e-3 * np.ptp(values)):
        values[-1] = values[0]
    elif rises.min() < 0 < rises.max() or not follower.is_angle:
        raise fault(
            ("couplings", name, "table"),
            f"it starts at {values[0] * gain:g} and ends at {values[-1] * gain:g}. A periodic table's last row must "
            "close the period, so add one that repeats its first value.",
        )
