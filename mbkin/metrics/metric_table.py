"""The metrics of any mechanism that declares its wheels, as outputs and as a table."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.io.tables import DataFrame, dataframe
from mbkin.kinematics.derived_outputs import Kinematics, Output, Swept, some_rows
from mbkin.kinematics.inputs import Inputs
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism, checked
from mbkin.metrics import compliance
from mbkin.metrics.axle import AxleMotion
from mbkin.metrics.chassis import Chassis
from mbkin.metrics.definitions import Column, Group, axle_columns, wheel_columns
from mbkin.metrics.recording import evaluate
from mbkin.metrics.wheel import WheelMotion
from mbkin.metrics.wheel_roles import Role, roles_of
from mbkin.model.cache import derived

_BLOCK = 20_000  # rows at a time, so that only the table itself grows with the sweep


@dataclass(frozen=True)
class Metric(Output):
    """An output with what its reader needs: its `group`, and its sign `convention` in a line.

    `quantity` is its name without the wheel's or axle's, and `wheels` names the one or two that it is of.
    """

    group: str
    convention: str
    quantity: str
    wheels: tuple[str, ...]


def _motions(chassis: Chassis) -> dict[tuple[str, ...], Any]:
    """The WheelMotion of each wheel and the AxleMotion of each pair, by their wheels' names."""
    roles = roles_of(chassis.mechanism)
    wheels = {name: WheelMotion(chassis, role, roles.get(role.mate or "")) for name, role in roles.items()}
    axles = {
        (name, role.mate): AxleMotion(wheels[name], wheels[role.mate]) for name, role in roles.items() if role.mate
    }
    return dict([*(((name,), motion) for name, motion in wheels.items()), *axles.items()])


def motion_of(kinematics: Kinematics, *wheels: str) -> Any:
    """A wheel's or an axle's motion. It is kept, so that what several metrics share is computed once."""
    return derived(kinematics, "wheel motions", lambda: _motions(Chassis(weakref.proxy(kinematics))))[wheels]


@dataclass(frozen=True)
class _Formula:
    """A metric's function."""

    column: Column
    wheels: tuple[str, ...]

    def __call__(self, kinematics: Kinematics) -> Array:
        with np.errstate(all="ignore"):  # NaN stands for "no value", and is passed on
            return self.column.formula(motion_of(kinematics, *self.wheels)) + 0.0  # no negative zeros


def wheel_compliance(chassis: Chassis, released: tuple[str, ...] = ()) -> compliance.WheelCompliance:
    if released not in chassis.compliances:
        wheels = [motion for names, motion in _motions(chassis).items() if len(names) == 1]
        chassis.compliances[released] = compliance.WheelCompliance(wheels, released)
    return chassis.compliances[released]


def _compliance_columns() -> list[Column]:
    def column(test: str, output: str) -> Column:
        sign, where = compliance.SIGNS[output], compliance.TESTS[test].what
        return Column(
            f"{test}_{output}",
            compliance.unit_of(test, output),
            f"{sign}, for a load on each wheel {where}, with the heights held",
            lambda wheel: wheel_compliance(wheel.chassis).gradient(wheel.role.name, test, output),
        )

    return [column(name, output) for name, test in compliance.TESTS.items() for output in test.outputs]


@lru_cache(maxsize=16)
def _metrics(
    roles: tuple[Role, ...], length: str, rack_units: tuple[str, ...], is_compliant: bool
) -> dict[str, Metric]:
    """The metrics by name. They do not depend on the geometry, so redrawn designs share them."""
    named, found = {role.name: role for role in roles}, {}
    has_two_axles = len({role.wheel.position for role in roles}) > 1
    on_rig = [("compliance", _compliance_columns())] * is_compliant
    members: list[tuple[Iterable[Group], tuple[str, ...], str, str]] = [
        (
            [*wheel_columns(role, named.get(role.mate or "")), *on_rig],
            (role.name,),
            f"_{role.name}" * (len(roles) > 1),
            of_rack,
        )
        for role, of_rack in zip(roles, rack_units, strict=True)
    ]
    members += [
        (
            axle_columns(role, named[role.mate]),
            (role.name, role.mate),
            f"_{role.wheel.position}" * has_two_axles,
            of_rack,
        )
        for role, of_rack in zip(roles, rack_units, strict=True)
        if role.mate and role.side > 0
    ]
    for groups, wheels, suffix, of_rack in members:
        for group, column in ((group, column) for group, columns in groups for column in columns):
            name, unit = column.name + suffix, column.unit.replace("L", length).replace("R", of_rack)
            found[name] = Metric(name, unit, _Formula(column, wheels), group, column.convention, column.name, wheels)
    return found


def metrics_of(mechanism: Mechanism) -> dict[str, Metric]:
    """Every metric by its column's name. With several wheels or axles, each name ends in the wheel's or the axle's."""

    def make() -> dict[str, Metric]:
        roles, units = tuple(roles_of(mechanism).values()), mechanism.units
        of_racks = (unit_of(mechanism, role.rack) if role.rack else units.length for role in roles)
        return _metrics(roles, units.length, tuple(of_racks), mechanism.is_compliant and not mechanism.vehicle.chassis)

    return dict(derived(checked(mechanism), "metrics", make))


@lru_cache(maxsize=16)
def _headings(names: tuple[str, ...]) -> Any:
    import pandas as pd

    return pd.Index(names)  # which takes longer than several metrics


def _columns(chassis: Chassis) -> list[Array]:
    formulas = cast(list[_Formula], [metric.function for metric in metrics_of(chassis.mechanism).values()])
    motions = _motions(chassis)
    return [one.column.formula(motions[one.wheels]) for one in formulas]


def table_of(swept: Swept) -> DataFrame:
    """The drivers and every metric, a row for each pose. `attrs["units"]` holds each column's unit."""
    mechanism, result = swept.mechanism, swept.result
    metrics, rows, drivers = metrics_of(mechanism), len(result), len(result.inputs)
    if not metrics:
        raise InputError("the mechanism declares no wheel, so it has no suspension metrics. Add it under 'wheels'.")
    if clash := [name for name in result.inputs if name in metrics]:
        raise InputError(f"the driver {clash[0]!r} has the name of a metric. Give it another.")
    if rows > _BLOCK:
        check_memory(12 * rows * (drivers + len(metrics)), f"{rows:,} rows of {len(metrics)} metrics")
    values = np.empty((drivers + len(metrics), rows))
    values[:drivers] = list(result.inputs.values()) or 0.0
    size = max(rows, 1) if mechanism.is_compliant else _BLOCK
    for block in (slice(first, first + size) for first in range(0, rows, size)):
        with np.errstate(all="ignore"):
            columns = evaluate(_columns, swept) if rows <= size else _columns(Chassis(some_rows(swept, block)))
        values[drivers:, block] = np.add(columns, 0.0)  # no negative zeros
    table = dataframe(values.T, columns=_headings((*result.inputs, *metrics)).view(), copy=False)
    if np.count_nonzero(result.solved) < len(values.T):
        table["solved"] = result.solved
    units = {name: unit_of(mechanism, name) for name in result.inputs}
    table.attrs["units"] = units | {name: metric.unit for name, metric in metrics.items()}
    return table


def sweep(
    mechanism: Mechanism, inputs: Inputs = None, *, formulation: str = "auto", on_failure: str = "raise"
) -> DataFrame:
    """The metrics of any mechanism that declares its wheels. The arguments are those of `mbkin.solve`."""
    return table_of(Swept(mechanism, inputs, formulation, on_failure))
