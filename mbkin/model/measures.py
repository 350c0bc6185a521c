"""Measures: the scalars that a model reports or is driven by."""

from typing import Annotated, Literal

from pydantic import Field

from mbkin.schema import EulerParameters, Frozen, Interval, Name, Number, Pair, WorldDirection


class Measure(Frozen):
    """A scalar of the pose, less its `zero`. Each end of its `range` is a travel limit."""

    type: str
    zero: Number | None = None
    range: Interval | None = None

    def named_bodies(self) -> list[str]:
        """The bodies that it names, by themselves or by their points."""
        keys = vars(self)
        addresses = (
            keys.get("points") or keys.get("line") or keys.get("bodies") or [keys.get("point") or keys.get("body")]
        )
        return [address.partition(".")[0] for address in addresses if address]


class JointMeasure(Measure):
    """A joint's turn or slide."""

    type: Literal["joint"] = "joint"
    joint: Name
    coordinate: str | None = None


class CoordinateMeasure(Measure):
    """A point's world coordinate along an axis."""

    type: Literal["coordinate"] = "coordinate"
    point: str
    axis: WorldDirection


class DisplacementMeasure(Measure):
    """A point's world coordinate along an axis, less its drawn value or the `zero` that stands in for that."""

    type: Literal["displacement"] = "displacement"
    point: str
    axis: WorldDirection


class DistanceMeasure(Measure):
    """The distance between two points."""

    type: Literal["distance"] = "distance"
    points: Pair[str]


class AngleMeasure(Measure):
    """The angle between a line and a world direction, from 0 to 180°."""

    type: Literal["angle"] = "angle"
    line: Pair[str]
    axis: WorldDirection


class ProjectedAngleMeasure(Measure):
    """A line's signed angle from the world direction `axis` towards `towards`, seen square to both."""

    type: Literal["projected_angle"] = "projected_angle"
    line: Pair[str]
    axis: WorldDirection
    towards: WorldDirection


class OrientationMeasure(Measure):
    """One angle of a body's turn from the drawn pose, R = Rz(yaw) Ry(pitch) Rx(roll) in the world's axes.

    A `reference` stands in for the drawn pose: it is the body's orientation, as Euler parameters, at no turn.
    """

    type: Literal["orientation"] = "orientation"
    body: Name
    angle: Literal["yaw", "pitch", "roll"]
    reference: EulerParameters | None = None


class TurnMeasure(Measure):
    """The second body's turn on the first from the drawn pose, about the line through two of the first's points."""

    type: Literal["turn"] = "turn"
    bodies: Pair[Name]
    axis: Pair[Name]


AnyMeasure = Annotated[
    JointMeasure
    | CoordinateMeasure
    | DisplacementMeasure
    | DistanceMeasure
    | AngleMeasure
    | ProjectedAngleMeasure
    | OrientationMeasure
    | TurnMeasure,
    Field(discriminator="type"),
]
