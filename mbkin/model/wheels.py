"""The wheels that a model declares, and the vehicle that they belong to. They add outputs, and never a constraint."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from mbkin.geometry.vectors import Array
from mbkin.joints.base import Length
from mbkin.schema import Frozen, FrozenDict, Name, Named, Number, Pair, WorldDirection, fault

ISO = "FLU"
_POINTING = {"F": (1, 0, 0), "B": (-1, 0, 0), "L": (0, 1, 0), "R": (0, -1, 0), "U": (0, 0, 1), "D": (0, 0, -1)}


def to_iso(axes: str) -> Array:
    """The matrix that takes coordinates in `axes` to ISO 8855's: x forward, y left, z up."""
    return np.array([_POINTING[letter] for letter in axes], dtype=float).T


def spelt_axes(axes: str) -> str:
    """The three letters in capitals. Anything else is a ValueError."""
    letters = axes.strip().upper()
    if len(letters) != 3 or not set(letters) <= set(_POINTING) or not to_iso(letters).any(axis=1).all():
        raise ValueError(
            f"{axes!r} does not say where x, y and z point. Give three letters, one from each of Forward/Back, "
            "Left/Right and Up/Down: FLU is ISO 8855, BRU is Adams/Car and FRD is the old SAE"
        )
    return letters


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"the front axle's share must be from 0 to 1, but is {value:g}")
    return value


Axes = Annotated[str, AfterValidator(spelt_axes)]
Share = Annotated[Number, AfterValidator(_share)]
Position = Literal["front", "rear"]


class Wheel(Frozen):
    """A rigid disc, centred on the point `center` of the body that carries it.

    It spins about the line to a second point, `spindle`, or about `axis`, a direction in that body's own frame.
    `bump` names the driver that lifts it and `rack` the one that steers it. `steering_axis` is two points, lower and
    upper. `damper` and `spring` are measures of their lengths, and `anti_roll_bar` one of the turn of the bar's arm.
    `torsion_bar` is a measure of that spring's twist, and `driveshaft` its two joints, inner and outer.
    """

    center: str
    spindle: str | None = None
    axis: WorldDirection | None = None
    radius: Length | None = None
    position: Position = "front"
    side: Literal["left", "right"] | None = None
    bump: Name | None = None
    rack: Name | None = None
    steering_axis: Pair[str] | None = None
    damper: Name | None = None
    spring: Name | None = None
    anti_roll_bar: Name | None = None
    torsion_bar: Name | None = None
    driveshaft: Pair[str] | None = None

    @model_validator(mode="after")
    def _one_spin_axis(self) -> Self:
        if (self.spindle is None) == (self.axis is None):
            raise fault((), "a wheel needs its spin axis: one of 'spindle' (a second point on it) or 'axis'")
        return self

    @property
    def body(self) -> str:
        """The body that carries it."""
        return self.center.partition(".")[0]


class Vehicle(Frozen):
    """What a wheel's metrics need to know of the car. Its centre plane goes through the origin.

    `chassis` is for a model whose ground is the road, and `roll` names the driver that then rolls it. The biases are
    the front axle's shares. For a solid axle, `pinions` gives the pinion's direction in the axle's own frame, and
    `released` a measure of the length of a link that was let go. `beams` names a steered solid axle's body, and
    `propshafts` the shaft's joints on the chassis and the axle. `t_bars` and `third_springs` are measures of a twist
    and a length. All these are by `front` or `rear`.
    """

    axes: Axes = ISO
    chassis: Name | None = None
    roll: Name | None = None
    wheelbase: Length | None = None
    cg_height: Length | None = None
    brake_bias: Share | None = None
    drive_bias: Share | None = None
    rack_per_turn: Length | None = None
    pinions: Named[WorldDirection] = Field(default_factory=FrozenDict)
    released: Named[Name] = Field(default_factory=FrozenDict)
    beams: Named[Name] = Field(default_factory=FrozenDict)
    propshafts: Named[Pair[str]] = Field(default_factory=FrozenDict)
    t_bars: Named[Name] = Field(default_factory=FrozenDict)
    third_springs: Named[Name] = Field(default_factory=FrozenDict)
