"""The options of a suspension: from the caller, or else from its file."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from mbkin.errors import InputError, ModelError
from mbkin.joints.base import Length
from mbkin.model.parts import METRES
from mbkin.model.wheels import Axes, Position, Share
from mbkin.schema import Frozen, FrozenDict, Number, Pair, Table
from mbkin.suspension.entries import Setting
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.names import Place, unit_named

VEHICLE_OPTIONS = ("wheelbase", "cg_height", "brake_bias", "drive_bias", "rack_per_turn")
_ANGLES, _SHARES = ("camber", "toe", "pinion_angle"), ("brake_bias", "drive_bias")

EachSide = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[Pair[Number], Tag("<two>")],
    Discriminator(lambda value: "<two>" if isinstance(value, tuple | list) else "<one>"),
]
LengthUnit = Annotated[Literal["mm", "cm", "m", "in"], BeforeValidator(lambda text: unit_named(str(text)) or text)]
ForceUnit = Annotated[Literal["N", "lbf"], BeforeValidator(lambda text: "N" if text == "n" else text)]


class Setup(Frozen):
    """None means not given. Lengths are in the hardpoints' unit and angles in degrees. A pair is left and right."""

    axes: Axes | None = None
    units: LengthUnit | None = None
    position: Position | None = None
    tyre_radius: Length | None = None
    camber: EachSide | None = None
    toe: EachSide | None = None
    damper_on: str | None = None
    spring_on: str | None = None
    arb_on: str | None = None
    third_on: str | None = None
    torsion_bar_on: str | None = None
    watt_on: Literal["axle", "chassis"] | None = None
    release: str | None = None
    pinion_angle: Number | None = None
    adjust: Table[Number] = Field(default_factory=FrozenDict)
    shim: EachSide | None = None
    wheelbase: Length | None = None
    cg_height: Length | None = None
    brake_bias: Share | None = None
    drive_bias: Share | None = None
    rack_per_turn: Length | None = None
    half_track: Length | None = None
    force_unit: ForceUnit | None = None


def setup_of(options: dict[str, Any]) -> Setup:
    try:
        return Setup.model_validate({name: value for name, value in options.items() if value is not None})
    except ModelError as error:
        raise InputError(str(error).replace("unknown key", "unknown option")) from None


def on_side(value: float | tuple[float, float] | None, side: int) -> float | None:
    return value[side < 0] if isinstance(value, tuple) else value


def stated_setup(points: Hardpoints, place: Place, units: str) -> tuple[Setup, float | None]:
    """The settings that a file states for a corner, and its wheel size, which may be the rim's or the tyre's."""
    settings = points.settings_at(place)
    values = {name: _converted(setting, units, points.source) for name, setting in settings.items()}
    values.pop("layout", None)
    size, diameter = values.pop("wheel_size", None), values.pop("tyre_diameter", None)
    if diameter is not None:
        values.setdefault("tyre_radius", diameter / 2)
    try:
        return Setup.model_validate(values), size
    except ModelError as error:
        where = settings.get(str(error.location[0]), settings.get("tyre_diameter"))
        raise ModelError(error.problem, error.location, f"{points.source}, {where.where if where else ''}") from None


def _converted(setting: Setting, units: str, source: str) -> Any:
    name, _, value, unit, where = setting
    if not isinstance(value, float):
        return value
    if name in _SHARES and unit in (None, "%"):
        return value / 100 if unit or value > 1 else value
    if name in _ANGLES and unit in (None, "deg", "rad", "min"):
        return math.degrees(value) if unit == "rad" else value / 60 if unit == "min" else value
    if name not in _ANGLES + _SHARES and (unit or units) in METRES:
        return value if unit in (None, units) else value * METRES[str(unit)] / METRES[units]
    raise ModelError(f"{name} cannot be given in {unit}", source=f"{source}, {where}")
