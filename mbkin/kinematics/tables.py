"""A solved motion as a table."""

from collections.abc import Iterator

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.io.tables import DataFrame, LabelledColumn, labelled, write_csv
from mbkin.io.text import PathLike
from mbkin.kinematics.readout import Readout
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism

_PER = ("", "/s", "/s^2")


class TabularReadout(Readout):
    """What a table needs of a Result."""

    mechanism: Mechanism
    inputs: dict[str, Array]
    solved: Array
    time: Array | None

    def to_dataframe(self) -> DataFrame:
        """A table of the measures and of the moving bodies and their points, with the unit in each column's name."""
        width = sum(3 * len(body.points) + 10 for body in self.mechanism.bodies.values()) + len(self.mechanism.measures)
        check_memory(20 * len(self.solved) * width * (1 + 2 * self.has_rates), f"a table of {len(self.solved):,} rows")
        columns = _time_column(self) + list(_measure_columns(self))
        for body in self.mechanism.bodies:
            if body != self.mechanism.ground:
                columns += _body_columns(self, body)
        return labelled([*columns, ("solved", "", self.solved)])

    def to_csv(self, path: PathLike) -> None:
        """Write that table: one header row, then one row a pose."""
        write_csv(self.to_dataframe(), path)


def _components(name: str, unit: str, vectors: Array) -> Iterator[LabelledColumn]:
    return ((name + axis, unit, values) for axis, values in zip("xyz", vectors.T, strict=True))


def _euler_parameters(rotations: Array) -> Array:
    from scipy.spatial.transform import Rotation

    parameters, known = np.full((len(rotations), 4), np.nan), np.isfinite(rotations).all(axis=(1, 2))
    if known.any():
        parameters[known] = np.roll(Rotation.from_matrix(rotations[known]).as_quat(canonical=True), 1, axis=1)
    return parameters


def _measure_columns(result: TabularReadout) -> Iterator[LabelledColumn]:
    mechanism = result.mechanism
    names = list(dict.fromkeys([*result.inputs, *mechanism.measures]))
    for order, suffix in enumerate(("", ".rate", ".acceleration")[: 3 if result.has_rates else 1]):
        for name in names:
            # A driver shows what was asked for, so that a row that was not solved can still be told.
            values = result.inputs[name] if order == 0 and name in result.inputs else result.measure(name, order)
            yield name + suffix, unit_of(mechanism, name) + _PER[order], values


def _body_columns(result: TabularReadout, body: str) -> Iterator[LabelledColumn]:
    length = result.mechanism.units.length
    for point in (f"{body}.{name}" for name in result.mechanism.bodies[body].points):
        yield from _components(f"{point}.", length, result.position(point))
        if result.has_rates:
            yield from _components(f"{point}.v", length + _PER[1], result.velocity(point))
            yield from _components(f"{point}.a", length + _PER[2], result.acceleration(point))
    yield from ((f"{body}.e{i}", "", values) for i, values in enumerate(_euler_parameters(result.rotation(body)).T))
    if result.has_rates:
        yield from _components(f"{body}.w", "rad/s", result.angular_velocity(body))
        yield from _components(f"{body}.alpha", "rad/s^2", result.angular_acceleration(body))


def _time_column(result: TabularReadout) -> list[LabelledColumn]:
    return [] if result.time is None else [("time", "s", result.time)]


def input_columns(result: TabularReadout) -> list[LabelledColumn]:
    """The time, if there is one, and the drivers."""
    linkage = linkage_of(result.mechanism)
    return _time_column(result) + [(name, unit_of(linkage, name), values) for name, values in result.inputs.items()]


def summary_table(result: TabularReadout) -> DataFrame:
    """The measures; and if they are only the drivers, the last body's last point, so that there is something to see."""
    mechanism = result.mechanism
    columns = _time_column(result) + list(_measure_columns(result))[: len(mechanism.measures)]
    moving = [name for name in mechanism.bodies if name != mechanism.ground]
    if moving and len(mechanism.measures) == len(mechanism.drivers):
        point = f"{moving[-1]}.{[*mechanism.bodies[moving[-1]].points][-1]}"
        columns += _components(f"{point}.", mechanism.units.length, result.position(point))
    return labelled(columns)
