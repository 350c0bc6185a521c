"""The metrics of any mechanism that declares its wheels, as outputs and as a table."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.outputs import Kinematics, Output, Swept
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism, checked
from mbkin.metrics.axle import AxleMotion
from mbkin.metrics.chassis import Car
from mbkin.metrics.columns import Column, Group, axle_columns, wheel_columns
from mbkin.metrics.wheel import WheelMotion
from mbkin.metrics.wheel_roles import Role, roles_of
from mbkin.model.cache import derived

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Metric(Output):
    """An output with what its reader needs: its `group`, and its sign `convention` in a line.

    `quantity` is its name without the wheel's or axle's, and `wheels` names the one or two that it is of.
    """

    group: str
    convention: str
    quantity: str
    wheels: tuple[str, ...]


def _roles(mechanism: Mechanism) -> dict[str, Role]:
    return derived(mechanism, "wheel roles", lambda: roles_of(mechanism))


def wheel_motions(kinematics: Kinematics) -> dict[str, WheelMotion]:
    """Each wheel's centre, spin axis, contact centre, side and steering axis through the poses, in ISO axes."""

    def make() -> dict[str, WheelMotion]:
        car, roles = Car(weakref.proxy(kinematics)), _roles(kinematics.mechanism)
        return {name: WheelMotion(car, role, roles.get(role.mate or "")) for name, role in roles.items()}

    return derived(kinematics, "wheel motions", make)


def _evaluate(column: Column, wheels: tuple[str, ...], kinematics: Kinematics) -> Array:
    with np.errstate(all="ignore"):  # NaN stands for "no value", and is passed on
        motions = wheel_motions(kinematics)
        motion: Any = motions[wheels[0]]
        if len(wheels) == 2:
            motion = derived(kinematics, wheels, lambda: AxleMotion(*(motions[name] for name in wheels)))
        return column.formula(motion) + 0.0  # no negative zeros


def _metrics(mechanism: Mechanism, groups: Iterable[Group], wheels: tuple[str, ...], suffix: str) -> list[Metric]:
    rack, length = _roles(mechanism)[wheels[0]].rack, mechanism.units.length
    of_rack = unit_of(linkage_of(mechanism), mechanism.units, rack) if rack else length
    return [
        Metric(
            name=column.name + suffix,
            unit=column.unit.replace("L", length).replace("R", of_rack),
            function=partial(_evaluate, column, wheels),
            group=group,
            convention=column.convention,
            quantity=column.name,
            wheels=wheels,
        )
        for group, columns in groups
        for column in columns
    ]


def metrics_of(mechanism: Mechanism) -> dict[str, Metric]:
    """Every metric by its column's name. With several wheels or axles, each name ends in the wheel's or the axle's."""

    def make() -> dict[str, Metric]:
        roles, found = _roles(mechanism), []
        has_two_axles = len({role.wheel.position for role in roles.values()}) > 1
        for name, role in roles.items():
            groups = wheel_columns(role, roles.get(role.mate or ""))
            found += _metrics(mechanism, groups, (name,), f"_{name}" if len(roles) > 1 else "")
        for name, role in roles.items():
            if role.mate and role.side > 0:
                suffix = f"_{role.wheel.position}" if has_two_axles else ""
                found += _metrics(mechanism, axle_columns(role, roles[role.mate]), (name, role.mate), suffix)
        return {metric.name: metric for metric in found}

    return dict(derived(checked(mechanism), "metrics", make))


def table_of(swept: Swept) -> pd.DataFrame:
    """The drivers and every metric, a row for each pose. `attrs["units"]` holds each column's unit."""
    import pandas as pd

    mechanism, result = swept.mechanism, swept.result
    metrics = metrics_of(mechanism)
    if not metrics:
        raise InputError("the mechanism declares no wheel, so it has no suspension metrics. Add it under 'wheels'.")
    if clash := [name for name in result.inputs if name in metrics]:
        raise InputError(f"the driver {clash[0]!r} has the name of a metric. Give it another.")
    columns = result.inputs | {name: metric.function(swept) for name, metric in metrics.items()}
    table = pd.DataFrame(np.array([*columns.values()]).T, columns=list(columns))
    if not result.solved.all():
        table["solved"] = result.solved
    units = {name: unit_of(linkage_of(mechanism), mechanism.units, name) for name in result.inputs}
    table.attrs["units"] = units | {name: metric.unit for name, metric in metrics.items()}
    return table


def sweep(
    mechanism: Mechanism, inputs: Inputs = None, *, formulation: str = "auto", on_failure: str = "raise"
) -> pd.DataFrame:
    """The metrics of any mechanism that declares its wheels. The arguments are those of `mbkin.solve`."""
    return table_of(Swept(mechanism, inputs, formulation, on_failure))
