"""What a vehicle's linkage does not say: its masses, springs and tyres, and the accelerations that load it."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from mbkin.io.text import PathLike
from mbkin.joints.base import Length
from mbkin.mechanism import read_model, write_model
from mbkin.model.forces import Positive
from mbkin.model.wheels import Share
from mbkin.schema import Frozen, FrozenDict, Named, Number, Pair, Table
from mbkin.suspension.loads.cases import WheelLoad
from mbkin.suspension.loads.springs import Springs

EachAxle = Annotated[
    Pair[Positive], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))
]


class Acceleration(Frozen):
    """A steady acceleration in g, `ahead` and to the `left`, with the `rack` held there. Braking is negative.

    `up` multiplies the static loads, and `wheels` adds loads by `fl`, `fr`, `rl` and `rr`. Those two are sudden, so
    they do not move the car.
    """

    ahead: Number = 0.0
    left: Number = 0.0
    up: Number = 1.0
    rack: Number = 0.0
    wheels: Named[WheelLoad] = Field(default_factory=FrozenDict)


class Car(Frozen):
    """The whole `mass`, the front's and the left's shares of its weight as drawn, and each wheel's `unsprung_mass`.

    Masses are in kg, or in lb where forces are in lbf. A pair is front and rear. With no `tyre_rate`, tyres are rigid.
    Springs that are not set carry the car as drawn. `cases` are load cases beyond the usual ones.
    """

    mass: Positive
    front_weight: Share
    left_weight: Share = 0.5
    cg_height: Length | None = None
    unsprung_mass: EachAxle | None = None
    tyre_rate: EachAxle | None = None
    front: Springs | None = None
    rear: Springs | None = None
    cases: Table[Acceleration] = Field(default_factory=FrozenDict)

    @classmethod
    def load(cls, path: PathLike) -> "Car":
        """Read it from a YAML or JSON file."""
        return read_model(cls, path)

    def save(self, path: PathLike) -> None:
        write_model(self, path)
