"""The user's inputs, checked and turned into a row of scalars for each pose."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, listing, unknown_name
from mbkin.geometry.vectors import Array
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.mechanism import Mechanism
from mbkin.model.motions import MAX_ROWS, Law, Motion, Rows, too_many_rows

Inputs = Mapping[str, Any] | Motion | str | None
MAX_BODY_POSES = 100_000_000  # rows × bodies
MAX_REACH = 1e6  # radians, or sizes of the mechanism, from the drawn pose


class Drive(NamedTuple):
    """`values` are in the model's units and the rest in the drawing's, a column for each driver.

    The rates have no rows if none were given.
    """

    values: Array
    targets: Array
    velocities: Array
    accelerations: Array
    time: Array | None
    as_drawn: tuple[str, ...] = ()  # the drivers that were left out

    def given(self, drivers: Sequence[str]) -> dict[str, Array]:
        """The values of the drivers that were not left out, as inputs for another solve."""
        return {name: values for name, values in zip(drivers, self.values.T, strict=True) if name not in self.as_drawn}

    def moved(self, linkage: Linkage, columns: Sequence[int], targets: Array) -> "Drive":
        """A copy with the drivers of those numbers at other values of their scalars, a column for each."""
        drive = self._replace(targets=self.targets.copy(), values=self.values.copy())
        for index, scalars in zip(columns, targets.T, strict=True):
            _, gain, shift = linkage.gauges[linkage.drivers[index]]
            drive.targets[:, index], drive.values[:, index] = scalars, gain * scalars + shift
        return drive


def drive_at(linkage: Linkage, targets: Array) -> Drive:
    """From the drivers' scalars, at rest."""
    gauges = [linkage.gauges[name] for name in linkage.drivers]
    values = targets * [own.gain for own in gauges] + [own.shift for own in gauges]
    return Drive(values, targets, targets[:0], targets[:0], None)


def column(what: str, value: Any) -> Array:
    """A number or a list of numbers as an array of finite floats."""
    if type(value) is float and math.isfinite(value):
        return np.array([value])
    if hasattr(value, "__len__") and getattr(value, "ndim", None) != 0 and len(value) > MAX_ROWS:
        raise InputError(f"{what}: {too_many_rows(len(value))}")
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufO" or value is None or (hasattr(value, "mask") and np.ma.is_masked(value)):
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or a list of numbers, but is {value!r:.60}") from None
    if array.ndim > 1:
        raise InputError(f"{what} has shape {array.shape}, but must be a number or a flat list. Flatten a grid first.")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        row = int(np.flatnonzero(~np.isfinite(array))[0])
        raise InputError(f"{what} must be finite, but is {array.flat[row]}{f' in row {row}' if array.ndim else ''}")
    return array.reshape(-1)


def one_number(what: str, value: Any) -> float:
    if len(numbers := column(what, value)) != 1:
        raise InputError(f"{what} must be one number, not {value!r:.60}")
    return float(numbers[0])


def by_driver(mechanism: Mechanism, what: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "keys"):
        example = dict.fromkeys(mechanism.drivers[:1], 0.0)
        raise InputError(f"{what} must map driver names to values, such as {example}, but is a {type(given).__name__}")
    given = dict(given)
    for name in given:
        if name in mechanism.measures and name not in mechanism.drivers:
            raise InputError(
                f"{name!r} is a measure but not a driver. The drivers are {listing(mechanism.drivers)}. "
                "To drive it, list it under 'drivers', or use Mechanism.driven_by."
            )
        if name not in mechanism.drivers:
            raise InputError(unknown_name("driver", name, mechanism.drivers))
    return given


def named_motion(mechanism: Mechanism, name: str) -> Motion:
    if name not in mechanism.motions:
        raise InputError(unknown_name("motion", name, mechanism.motions))
    return mechanism.motions[name]


def _rows(mechanism: Mechanism, inputs: Inputs, rates: Any, accelerations: Any, time: Any) -> Rows:
    inputs = named_motion(mechanism, inputs) if isinstance(inputs, str) else inputs
    time = None if time is None else column("time", time)
    if isinstance(inputs, Motion):
        if time is not None:
            inputs = inputs.model_copy(update={"time": time.tolist()})
        rows = inputs.rows(mechanism.units)
        by_driver(mechanism, "the motion", rows.values)
    else:
        values = by_driver(mechanism, "the inputs", inputs)
        rows = Rows(values, {}, {}, time)
        for name, law in [(name, law) for name, law in values.items() if isinstance(law, Law)]:
            if time is None:
                raise InputError(f"{name!r} follows a law of time, so solve needs time=")
            rows.values[name], rows.rates[name], rows.accelerations[name] = law.at(time, mechanism.units)

    by_law = set(rows.rates)
    for what, given, table in (("rates", rates, rows.rates), ("accelerations", accelerations, rows.accelerations)):
        if given is None:
            continue
        given = by_driver(mechanism, what, given)
        if clash := by_law & set(given):
            raise InputError(f"{listing(clash)} follows a law of time, which already gives its {what}")
        table.update(given)
    return rows


def _row_count(columns: dict[str, Array], bodies: int) -> int:
    lengths = {len(values) for values in columns.values()} - {1}
    if len(lengths) > 1:
        sizes = ", ".join(f"{what} has {len(values)}" for what, values in columns.items() if len(values) != 1)
        raise InputError(f"the inputs must have one length, or be single numbers, but {sizes}")
    count = lengths.pop() if lengths else 1
    if count * bodies > MAX_BODY_POSES:
        raise InputError(
            f"{count:,} rows of {bodies:,} bodies are more than the limit of {MAX_BODY_POSES:,} body poses"
        )
    return count


def drive_of(
    mechanism: Mechanism, inputs: Inputs, rates: Any = None, accelerations: Any = None, time: Any = None
) -> Drive:
    """Broadcast the inputs to rows. A driver that is left out stays at its drawn value, and a rate at zero."""
    linkage: Linkage = linkage_of(mechanism)
    rows = _rows(mechanism, inputs, rates, accelerations, time)
    labelled: dict[str, Array] = {} if rows.time is None else {"time": rows.time}
    for prefix, part in zip(("", "the rate of ", "the acceleration of "), rows[:3], strict=True):
        for name in part:
            part[name] = labelled[f"{prefix}{name!r}"] = column(f"{prefix}{name!r}", part[name])
    count, drivers = _row_count(labelled, len(linkage.bodies)), len(linkage.drivers)

    values, targets = np.empty((count, drivers)), np.empty((count, drivers))
    moving = count if rows.rates or rows.accelerations else 0
    velocities, accelerations = np.zeros((moving, drivers)), np.zeros((moving, drivers))
    for i, name in enumerate(linkage.drivers):
        gauge = linkage.gauges[name]
        if name in rows.values:
            values[:, i], travel = rows.values[name], (rows.values[name] - gauge.drawn) / gauge.gain
            if np.count_nonzero(abs(travel) > MAX_REACH):
                raise InputError(f"{name!r} is asked to move by more than the limit of {MAX_REACH * gauge.gain:.3g}")
            targets[:, i] = gauge.scalar.drawn + travel
        else:
            values[:, i], targets[:, i] = gauge.drawn, gauge.scalar.drawn
        for part, table in ((rows.rates, velocities), (rows.accelerations, accelerations)):
            if name in part:
                table[:, i] = part[name] / gauge.gain
    time = None if rows.time is None else np.broadcast_to(rows.time, count).copy()
    return Drive(
        values, targets, velocities, accelerations, time, tuple(n for n in linkage.drivers if n not in rows.values)
    )
