"""Units, bodies and couplings."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from mbkin.schema import EulerParameters, Frozen, Name, Named, Number, Table, Vector, fault

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
GRAVITY = 9.80665  # m/s², the standard value
POUND = 0.45359237  # kilograms
NEWTONS = {"N": 1.0, "lbf": POUND * GRAVITY}


class Units(Frozen):
    """The units of every number that goes into or comes out of a model."""

    length: Literal["mm", "cm", "m", "in"] = "mm"
    angle: Literal["deg", "rad"] = "deg"
    force: Literal["N", "lbf"] = "N"

    @property
    def torque(self) -> str:
        return f"{self.force} {self.length}"

    @property
    def per_radian(self) -> float:
        """One radian in the angle unit."""
        return 180 / math.pi if self.angle == "deg" else 1.0


class Body(Frozen):
    """A rigid body as drawn.

    `points` lists names from the mechanism's table, or maps names to coordinates in the body's frame. In a mapping, a
    name with no coordinates comes from the table.
    """

    points: Annotated[
        Annotated[tuple[Name, ...], Tag("<list>")] | Annotated[Named[Vector | None], Tag("<mapping>")],
        Discriminator(lambda value: "<mapping>" if isinstance(value, Mapping) else "<list>"),
    ]
    position: Vector = (0.0, 0.0, 0.0)
    orientation: EulerParameters = (1.0, 0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        seen = set()
        for index, name in enumerate(self.points):
            if name in seen:
                raise fault(("points", index), f"the point {name!r} is listed twice")
            seen.add(name)
        return self

    @property
    def own_points(self) -> Mapping[str, Vector | None]:
        """Each point's coordinates in the body's frame, or None for one from the table."""
        return self.points if isinstance(self.points, Mapping) else dict.fromkeys(self.points)


class Coupling(Frozen):
    """Gears, a rack and pinion, a differential: follower = Σ ratio × coordinate + offset, in the model's units.

    A coordinate is named `joint`, or `joint.coordinate` where the joint has several. The offset defaults to the one
    that the drawn pose satisfies.
    """

    follower: str
    ratios: Table[Number]
    offset: Number | None = None
