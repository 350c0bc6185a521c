"""The extremes of loads along a sweep."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe
from mbkin.mechanism import Mechanism

_SIZES = {"fx": "force", "mx": "moment"}
_COMPONENTS = ("fx", "fy", "fz", "mx", "my", "mz")
# A rod's force only repeats its axial force, and a ball has no moment.
_NEEDLESS = {"distance": _COMPONENTS, "spherical": _COMPONENTS[3:]}


class Load(NamedTuple):
    """One column of loads: a `quantity` of a `part`, such as the `axial` force of a rod."""

    part: str
    quantity: str
    unit: str
    values: Array


def _sized(loads: Sequence[Load]) -> Iterator[Load]:
    """The loads with each vector as its size, or where that is undetermined as the components that are not."""
    for index, load in enumerate(loads):
        if load.quantity not in _COMPONENTS:
            yield load
        elif load.quantity in _SIZES:
            components = loads[index : index + 3]
            size = np.linalg.norm([component.values for component in components], axis=0)
            yield load._replace(quantity=_SIZES[load.quantity], values=size)
            yield from (own for own in components if np.isnan(own.values).sum() < np.isnan(size).sum())


def extremes(mechanism: Mechanism, loads: Sequence[Load], solved: Array) -> DataFrame:
    """A row for each load. One that is undetermined in any solved row has no extremes."""
    rows: list[tuple[Any, ...]] = []
    needless = {name: _NEEDLESS.get(joint.type, ()) for name, joint in mechanism.joints.items()}
    for part, quantity, unit, values in _sized(
        [own for own in loads if own.quantity not in needless.get(own.part, ())]
    ):
        if not solved.any() or np.isnan(values[solved]).any():
            rows.append((part, quantity, unit, np.nan, np.nan, np.nan))
        else:
            rows.append((part, quantity, unit, np.nanmin(values), np.nanmax(values), np.nanargmax(np.abs(values))))
    return dataframe(rows, columns=["part", "quantity", "unit", "least", "greatest", "worst row"])
