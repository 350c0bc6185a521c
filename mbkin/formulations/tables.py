"""Tables with named fields, for one design or for many."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array


def table_of(records: Sequence[tuple[Any, ...]], dtype: np.dtype[Any], designs: int | None = None) -> Array:
    """A table of shape (records,); or of shape (designs, records), where any number may be an array of that many."""
    if designs is None:
        return np.array(records, dtype)
    table = np.empty((designs, len(records)), dtype)
    for name, values in zip(dtype.names or (), zip(*records, strict=True), strict=False):
        field = table[name]
        for index, value in enumerate(values):
            if isinstance(value, tuple):
                for component, number in enumerate(value):
                    field[:, index, component, None] = number
            else:
                field[:, index, None] = value
    return table
