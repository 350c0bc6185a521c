"""Force elements along one coordinate, and weights. They add loads, and never a constraint."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from mbkin.errors import listing
from mbkin.geometry.vectors import Array, Vec, scale
from mbkin.model.parts import GRAVITY, NEWTONS
from mbkin.model.wheels import to_iso
from mbkin.schema import Frozen, Name, Number, Pair, WorldDirection, fault

Curve = tuple[tuple[float, float], ...]


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"it must be greater than zero, but is {value:g}")
    return value


def _ordered(table: Curve) -> Curve:
    if len(table) < 2:
        raise ValueError("a table needs at least two rows, each [deflection, load]")
    for (before, _), (after, _) in pairwise(table):
        if after <= before:
            raise ValueError(f"the deflections must increase, but {after:g} follows {before:g}")
    if any(deflection * load < 0 or (load and not deflection) for deflection, load in table):
        raise ValueError(
            "each load must have the sign of its deflection, and be zero at none. "
            "Count deflections from the free state, and give any preload as 'preload'."
        )
    return table


Positive = Annotated[Number, AfterValidator(_positive)]
LoadTable = Annotated[tuple[Pair[Number], ...], AfterValidator(_ordered)]


def one_of(element: Frozen, *keys: str, needed: bool = True) -> None:
    given = [key for key in keys if getattr(element, key) is not None]
    if len(given) > 1 or (needed and not given):
        raise fault((), f"give one of {' or '.join(map(repr, keys))}, but it has {listing(given)}")


def piecewise_linear(law: float | Curve | None) -> Curve:
    """A curve from a table, or from a slope through zero."""
    return law if isinstance(law, tuple) else ((0.0, 0.0), (1.0, law or 0.0))


def along_curve(curve: Curve, at: Array) -> tuple[Array, Array]:
    """A piecewise linear curve's value and slope. Its first and last pieces are extrapolated."""
    knots, values = np.array(curve).T
    piece = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, len(knots) - 2)
    slope = (np.diff(values) / np.diff(knots))[piece]
    return values[piece] + slope * (at - knots[piece]), slope


def deflection_for(table: Curve, preload: float, key: str, advice: str = "") -> float:
    knots, loads = np.array(table).T
    if (np.diff(loads) <= 0).any() or not loads[0] <= preload <= loads[-1]:
        raise fault((key,), f"the table's loads must increase and reach {preload:g}.{advice}")
    return float(np.interp(preload, loads, knots))


class Elastic(Frozen):
    """A load that follows from a deflection: by a `stiffness`, or by a `table` of [deflection, load] rows.

    Its deflection is `sense` × (its coordinate − the free value), where the coordinate is a length or a twist.
    `damping` is the load for a unit of deflection a second.
    """

    type: str
    stiffness: Positive | None = None
    table: LoadTable | None = None
    damping: Positive | None = None

    free_key: ClassVar[str]  # states the free value
    drawn_key: ClassVar[str]  # gives it from the drawing
    sense: ClassVar[int]

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        one_of(self, "stiffness", "table")
        one_of(self, self.free_key, self.drawn_key, needed=self.drawn_key == "gap")
        return self

    def curves(self) -> tuple[Curve, Curve]:
        """Its load against its deflection, and its damping load against the rate of that."""
        return piecewise_linear(self.table or self.stiffness), piecewise_linear(self.damping)

    def load(self, deflection: Array) -> tuple[Array, Array]:
        """The load at rest, and its rate."""
        return along_curve(self.curves()[0], deflection)

    def moving_load(self, deflection: Array, speed: Array) -> Array:
        return self.load(deflection)[0] + along_curve(self.curves()[1], speed)[0]

    def linear_piece(self, deflection: Array) -> Array:
        """The least and the greatest deflection up to which the rate stays as it is: (2, rows)."""
        knots = np.array([-np.inf, *self._knots(), np.inf])
        piece = np.clip(np.searchsorted(knots, deflection, side="right"), 1, len(knots) - 1)
        return knots[[piece - 1, piece]]

    def _knots(self) -> list[float]:
        return [deflection for deflection, _ in (self.table or ())[1:-1]]

    def leaves_table(self, deflection: Array) -> Array:
        first, last = (self.table[0][0], self.table[-1][0]) if self.table else (-np.inf, np.inf)
        margin = 1e-9 * (last - first)
        return (self.load(deflection)[0] != 0) & ((deflection < first - margin) | (deflection > last + margin))

    def free_value(self, drawn: float) -> float:
        """The coordinate at which it has no load, given the one that is drawn."""
        stated = getattr(self, self.free_key)
        return float(drawn - self.sense * self._drawn_deflection() if stated is None else stated)

    def _drawn_deflection(self) -> float:
        preload = getattr(self, self.drawn_key) or 0.0
        if self.table is None or not preload:
            return preload / (self.stiffness or 1.0)
        return deflection_for(self.table, preload, self.drawn_key, f" Otherwise give {self.free_key!r}.")


class Axial(Elastic):
    """An element between two `points`."""

    points: Pair[str]


class Spring(Axial):
    """A spring between two points. Its deflection, load and `preload` are positive in compression.

    With neither `free_length` nor `preload`, it is free as drawn.
    """

    type: Literal["spring"] = "spring"
    free_length: Number | None = None
    preload: Number | None = None
    free_key = "free_length"
    drawn_key = "preload"
    sense = -1


class ElasticRod(Spring):
    """A ball-ended rod that stretches: a spring whose deflection, load and `preload` are positive in tension."""

    type: Literal["elastic_rod"] = "elastic_rod"  # type: ignore[assignment]
    sense = 1


class Damper(Axial):
    """It has a `damping`, or a `table` of [speed, force] rows, which are positive in compression."""

    type: Literal["damper"] = "damper"
    stiffness: None = None
    sense = -1

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        one_of(self, "damping", "table")
        return self

    def curves(self) -> tuple[Curve, Curve]:
        return piecewise_linear(None), piecewise_linear(self.table or self.damping)

    def free_value(self, drawn: float) -> float:
        return drawn

    def _knots(self) -> list[float]:
        return []

    def leaves_table(self, deflection: Array) -> Array:
        """For a damper the argument is a speed."""
        return (deflection < self.table[0][0]) | (deflection > self.table[-1][0]) if self.table else deflection > np.inf


class Stop(Axial):
    """It acts between two points, only beyond the `length` at which it touches: after a `gap` from the drawing."""

    length: Positive | None = None
    gap: Number | None = None
    free_key = "length"
    drawn_key = "gap"

    @model_validator(mode="after")
    def _starts_at_touch(self) -> Self:
        if self.table and self.table[0] != (0.0, 0.0):
            raise fault(("table", 0), "a stop's table starts where it touches, with [0, 0]")
        return self

    def load(self, deflection: Array) -> tuple[Array, Array]:
        load, rate = super().load(deflection)
        return np.where(deflection <= 0, 0.0, load), np.where(deflection <= 0, 0.0, rate)

    def moving_load(self, deflection: Array, speed: Array) -> Array:
        return np.where(deflection <= 0, 0.0, np.maximum(super().moving_load(deflection, speed), 0.0))

    def _knots(self) -> list[float]:
        return [math.ulp(0.0), *super()._knots()]  # where it only touches, it has no rate yet

    def _drawn_deflection(self) -> float:
        return -(self.gap or 0.0)


class BumpStop(Stop):
    """It pushes two points apart once they are nearer than its length."""

    type: Literal["bump_stop"] = "bump_stop"
    sense = -1


class ReboundStop(Stop):
    """A limit strap: it pulls two points together once they are further apart than its length."""

    type: Literal["rebound_stop"] = "rebound_stop"
    sense = 1


class Tyre(Stop):
    """A tyre's vertical rate. Its `points` are one of the road's and one of the wheel's, and it pushes along `axis`.

    It touches when the second is `length` above the first. Without that, it carries its `preload` as drawn.
    """

    type: Literal["tyre"] = "tyre"
    axis: WorldDirection | None = None
    length: Number | None = None
    gap: None = None
    preload: Positive | None = None
    drawn_key = "preload"
    sense = -1
    _drawn_deflection = Elastic._drawn_deflection

    def up(self, mechanism: Any) -> Any:
        return self.axis or tuple(to_iso(mechanism.vehicle.axes)[2].tolist())


class TorsionSpring(Elastic):
    """It resists a joint's turn, or as an anti-roll bar the difference between that and the turn of `against`.

    In place of a joint it may take any `measure` of a turn. Its stiffness is a torque for each of the model's angle
    units. With neither `free_angle` nor `preload`, it is free as drawn.
    """

    type: Literal["torsion_spring"] = "torsion_spring"
    joint: str | None = None
    against: str | None = None
    measure: Name | None = None
    free_angle: Number | None = None
    preload: Number | None = None
    free_key = "free_angle"
    drawn_key = "preload"
    sense = 1

    @model_validator(mode="after")
    def _one_turn(self) -> Self:
        one_of(self, "joint", "measure")
        one_of(self, "against", "measure", needed=False)
        return self


class Weight(Frozen):
    """A `mass` in kilograms, or its weight as a `force`, at a point.

    `down` is a world direction: by default −z, or what the vehicle's axes say.
    """

    type: Literal["weight"] = "weight"
    point: str
    mass: Positive | None = None
    force: Positive | None = None
    down: WorldDirection | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        one_of(self, "mass", "force")
        return self

    def vector(self, mechanism: Any, linkage: Any) -> Vec:
        down = self.down or tuple((-to_iso(mechanism.vehicle.axes)[2]).tolist())
        weight = self.force or GRAVITY * (self.mass or 0.0) / NEWTONS[mechanism.units.force]
        return scale(weight, linkage.drawing.direction(down, (), ("down",)))
