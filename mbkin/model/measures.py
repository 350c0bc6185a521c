"""Measures: the scalars that a model reports or is driven by."""

from typing import Annotated, Literal

from pydantic import Field

from mbkin.schema import Frozen, Name, Number, Pair, WorldDirection


class Measure(Frozen):
    """A scalar of the pose, less its `zero`."""

    type: str
    zero: Number | None = None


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


AnyMeasure = Annotated[
    JointMeasure | CoordinateMeasure | DisplacementMeasure | DistanceMeasure | AngleMeasure | ProjectedAngleMeasure,
    Field(discriminator="type"),
]
