"""How far parameters may vary: ± a number, or from low to high."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.kinematics.inputs import column
from mbkin.linkage.parameters import number_at
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter, components_of


def half_widths(mechanism: Mechanism, widths: Mapping[str, Any], what: str) -> dict[Parameter, float]:
    """A ± number for each single parameter. One number for a point goes for each of its components."""
    if not hasattr(widths, "keys") or not len(widths):
        raise InputError(f"{what} must map parameter paths to ± values, such as {{'B': 0.5}}")
    components_of(mechanism, widths)  # refuses one that is named twice
    found: dict[Parameter, float] = {}
    for path, width in widths.items():
        parts, numbers = components_of(mechanism, [path]), column(f"{what}: {path!r}", width)
        if len(numbers) not in (1, len(parts)) or (numbers < 0).any():
            each = f", or one for each of its {len(parts)} components" if len(parts) > 1 else ""
            raise InputError(f"{what}: {path!r} takes one ± value that is not negative{each}, but got {width!r}")
        found.update(zip(parts, np.broadcast_to(numbers, len(parts)).tolist(), strict=True))
    return found


def ranges_of(mechanism: Mechanism, bounds: Mapping[str, Any], what: str) -> dict[Parameter, tuple[float, float]]:
    """Each single parameter's lowest and highest value, from (low, high) or from ± a number."""
    if not hasattr(bounds, "keys") or not len(bounds):
        raise InputError(f"{what} must map parameter paths to (low, high), or to ± a number, such as {{'B': 10}}")
    components_of(mechanism, bounds)
    ranges = {}
    for path, bound in bounds.items():
        parts = components_of(mechanism, [path])
        if np.isscalar(bound):
            for part, width in half_widths(mechanism, {path: bound}, what).items():
                ranges[part] = number_at(mechanism, part) - width, number_at(mechanism, part) + width
            continue
        ends = [column(f"{what}: {path!r}", end) for end in bound] if hasattr(bound, "__len__") else []
        if len(ends) != 2 or any(len(end) != len(parts) for end in ends) or (ends[0] > ends[1]).any():
            each = f", each with {len(parts)} numbers" if len(parts) > 1 else ""
            raise InputError(f"{what}: {path!r} takes (low, high){each}, or ± one number, but got {bound!r}")
        ranges.update(zip(parts, zip(ends[0].tolist(), ends[1].tolist(), strict=True), strict=True))
    return ranges
