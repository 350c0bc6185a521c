"""A source's points and settings, one by one."""

from enum import IntEnum
from typing import NamedTuple

from mbkin.suspension.names import Place

LENGTH_SETTINGS = (
    *("tyre_radius", "loaded_radius", "tyre_diameter", "wheel_size"),
    *("wheelbase", "cg_height", "rack_per_turn"),
)


class Basis(IntEnum):
    """What a point's name rests on."""

    LABEL = 0
    LABEL_AND_GEOMETRY = 1
    GEOMETRY = 2  # a guess


class Entry(NamedTuple):
    """A point. `name` is mbkin's name for it, or the source's `label` if that is not recognised.

    `clue` is the label without what all labels share, such as a corner. `body` is what the source says carries it.
    """

    name: str
    place: Place
    coordinates: tuple[float, ...]
    label: str
    where: str
    clue: str = ""
    body: str = ""
    basis: Basis = Basis.LABEL


class Setting(NamedTuple):
    """A value that the source states. `unit` is the one written beside it, if any."""

    name: str
    place: Place
    value: float | str
    unit: str | None
    where: str
