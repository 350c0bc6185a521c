"""Units, bodies and couplings."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Tag, model_validator

from mbkin.errors import unknown_name
from mbkin.schema import EulerParameters, Frozen, Name, Named, Number, PlaneVector, Table, Vector, fault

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


def _possible(inertia: Any) -> Any:
    """To within the rounding of three digits."""
    tensor = np.array(inertia) if np.ndim(inertia) == 2 else np.diag(inertia)
    slack, (least, middle, most) = 4e-3 * np.abs(tensor).max(), np.linalg.eigvalsh(tensor)
    if np.abs(tensor - tensor.T).max() > slack:
        raise ValueError("an inertia tensor must be symmetric")
    if least < -slack or most > least + middle + slack:
        raise ValueError(
            f"no body has the principal moments {least:.4g}, {middle:.4g} and {most:.4g}: none can be negative, "
            "or more than the other two together. For a flat body that turns about z, give [I/2, I/2, I]."
        )
    return inertia


def is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and any(
        isinstance(row, list | tuple | np.ndarray) for row in value
    )


Inertia = Annotated[
    Annotated[Vector, Tag("<moments>")] | Annotated[tuple[Vector, Vector, Vector], Tag("<tensor>")],
    Discriminator(lambda value: "<tensor>" if _is_nested(value) else "<moments>"),
    AfterValidator(_possible),
]
_Place = Annotated[
    Annotated[Name, Tag("<point>")] | Annotated[Vector, Tag("<vector>")],
    Discriminator(lambda value: "<point>" if isinstance(value, str) else "<vector>"),
]


class Body(Frozen):
    """A rigid body as drawn.

    `points` lists names from the mechanism's table, or maps names to coordinates in the body's frame. In a mapping, a
    name with no coordinates comes from the table. `mass` is in kg. `center_of_mass` is one of its points, or
    coordinates in its frame. `inertia` is about that, in its axes, in kg × the length unit squared.
    """

    points: Annotated[
        Annotated[tuple[Name, ...], Tag("<list>")] | Annotated[Named[Vector | None], Tag("<mapping>")],
        Discriminator(lambda value: "<mapping>" if isinstance(value, Mapping) else "<list>"),
    ]
    position: Vector = (0.0, 0.0, 0.0)
    orientation: EulerParameters = (1.0, 0.0, 0.0, 0.0)
    mass: Number = 0.0
    center_of_mass: _Place | None = None
    inertia: Inertia | None = None

    @model_validator(mode="after")
    def _has_its_centre(self) -> Self:
        if self.mass < 0:
            raise fault(("mass",), f"a mass cannot be negative, but is {self.mass:g}")
        if self.mass and self.center_of_mass is None and len(self.points) != 1:
            raise fault(("mass",), "a mass needs its 'center_of_mass': one of the body's points, or coordinates")
        if isinstance(self.center_of_mass, str) and self.center_of_mass not in self.points:
            raise fault(("center_of_mass",), unknown_name("point", self.center_of_mass, self.points))
        return self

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
    that the drawn pose satisfies. With a `leader` and a `table` of [leader, follower] in place of `ratios`, the
    follower is the table's cubic spline, `periodic` or not-a-knot, and the offset defaults to zero.
    """

    follower: str
    ratios: Table[Number] | None = None
    offset: Number | None = None
    leader: str | None = None
    table: tuple[PlaneVector, ...] | None = None
    periodic: bool = False

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        given = [key for key in ("ratios", "leader", "table") if getattr(self, key) is not None]
        if given + ["periodic"] * (self.periodic and self.table is None) not in (["ratios"], ["leader", "table"]):
            raise fault((), "a coupling needs either 'ratios', or a 'leader' and a 'table', which may be 'periodic'")
        if self.table is None:
            return self
        if len(self.table) < 2 + self.periodic:
            raise fault(("table",), f"it needs at least {2 + self.periodic} rows of [leader, follower]")
        for index, (before, row) in enumerate(pairwise(self.table), 1):
            if row[0] <= before[0]:
                raise fault(("table", index), f"the leader's values must rise, but {row[0]:g} follows {before[0]:g}")
        return self
