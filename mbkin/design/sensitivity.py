"""Exact derivatives of a sweep by the design's parameters."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import prepare
from mbkin.design import output_selection as out
from mbkin.design.compliant_derivatives import differences
from mbkin.design.pose_derivatives import LinkageDerivatives, PoseDerivatives
from mbkin.errors import InputError, listing, names_of
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.io.tables import DataFrame, dataframe, labelled
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import Inputs, drive_of
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Result, regular_rows
from mbkin.kinematics.solve import masks, solve_problem
from mbkin.kinematics.tables import input_columns
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.model.cache import derived
from mbkin.model.parameter_paths import components_of, unit_of_parameter
from mbkin.notebook import Shown

_INCOMPATIBLE = 1e-6  # the share of a change that redundant equations cannot take up
_BLOCK = 2_000_000  # numbers in the largest array at a time


class NoDerivativeWarning(UserWarning):
    """Some of the derivatives that were asked for do not exist."""


@dataclass(frozen=True, eq=False)
class Sensitivity(Shown):
    """Derivatives of shape (rows, outputs, parameters), in each output's unit for one of each parameter's.

    They are NaN in rows that are not `solved` or are singular, in all rows after a change point, and for the parameters
    that are `impossible` to change.
    """

    values: Array
    outputs: tuple[str, ...]
    parameters: tuple[str, ...]
    output_units: tuple[str, ...]
    parameter_units: tuple[str, ...]
    impossible: tuple[str, ...]
    result: Result

    @property
    def solved(self) -> Array:
        return self.result.solved

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __getitem__(self, names: tuple[str, str]) -> Array:
        """`sensitivity["axle.P.z", "chassis.T0"]`: one output's, or point's, derivatives by one parameter, or point."""
        if not isinstance(names, tuple) or len(names) != 2:
            raise InputError("index a Sensitivity by [output, parameter], or take its array with np.asarray")
        output, parameter = out.pick("output", self.outputs, names[0]), out.pick("parameter", self.parameters, names[1])
        return self.values[:, output][..., parameter]

    def __repr__(self) -> str:
        return f"<Sensitivity of {listing(self.outputs)} to {listing(self.parameters)} in {len(self.values)} rows>"

    def unit(self, output: int, parameter: int) -> str:
        above, below = self.output_units[output], self.parameter_units[parameter]
        above, below = (f"({own})" if "/" in own else own for own in (above, below))
        return f"{above or '1'}/{below}" if below else self.output_units[output]

    def ranking(self) -> DataFrame:
        """For each output, the parameters in order of their largest derivative along the sweep, with its sign."""
        values = self.values if len(self.values) else np.full((1, *self.values.shape[1:]), np.nan)
        sizes = np.nan_to_num(np.abs(values), nan=-1.0)
        peaks = np.take_along_axis(values, sizes.argmax(axis=0)[None], axis=0)[0]
        rows = [
            (output, self.parameters[j], peaks[i, j], self.unit(i, j))
            for i, output in enumerate(self.outputs)
            for j in np.argsort(-sizes[:, i].max(axis=0), kind="stable")
        ]
        return dataframe(rows, columns=["output", "parameter", "largest derivative", "unit"])

    def to_dataframe(self) -> DataFrame:
        """A row for each pose, and a column for each derivative."""
        derivatives = [
            (f"d({output})/d({parameter})", self.unit(i, j), self.values[:, i, j])
            for i, output in enumerate(self.outputs)
            for j, parameter in enumerate(self.parameters)
        ]
        return labelled([*input_columns(self.result), *derivatives, ("solved", "", self.solved)])


def _warn(cause: str) -> None:
    warnings.warn(f"{cause}. Those derivatives are NaN.", NoDerivativeWarning, stacklevel=3)


def sensitivity(
    mechanism: Mechanism,
    inputs: Inputs = None,
    *,
    of: Any,
    wrt: Any,
    formulation: str = "auto",
    on_failure: str = "raise",
) -> Sensitivity:
    """The derivatives of what `solve(mechanism.replace(...), inputs)` gives. For the parts as made, pass `as_built()`.

    `of` names points (`axle.P`, `axle.P.z`), measures, a wheel's metrics, or bodies, whose outputs are their small
    turns about the world's axes. `wrt` names parameter paths.
    """
    mask, mechanism = masks(on_failure), fitted_for(mechanism, formulation)
    wanted = out.wanted(mechanism, of, "of")
    paths, (labels, units) = tuple(map(str, names_of("wrt", wrt))), out.labels_of(wanted)
    parameters = derived(mechanism, ("parameters", paths), lambda: components_of(mechanism, paths))
    named = labels, tuple(parameters.values()), units, tuple(unit_of_parameter(mechanism, own) for own in parameters)
    if mechanism.is_compliant:
        swept = Swept(mechanism, inputs, formulation, on_failure)
        return Sensitivity(differences(swept, inputs, wanted, parameters), *named, (), swept.result)
    drive, problem = drive_of(mechanism, inputs), prepare(mechanism, formulation)
    count = len(drive.targets) * len(labels) * len(parameters)
    check_memory(3 * 8 * count, f"{count:,} derivatives", "Take fewer rows, outputs or parameters.")
    result = solve_problem(mechanism, problem, drive, mask)
    design = derived(
        mechanism,
        ("sensitivity", id(problem), paths),
        lambda: LinkageDerivatives(mechanism, problem, tuple(parameters)),
    )

    (frames, scalars), turns = pose_of(result)
    regular, speeds = regular_rows(result), design.driver_speeds(drive.as_drawn)
    values, impossible = np.empty((len(result), len(labels), len(parameters))), np.zeros(len(parameters), dtype=bool)
    step = max(1, _BLOCK // ((problem.jacobian.equations + 1) * max(len(parameters), 15)))
    for rows in (slice(first, first + step) for first in range(0, len(result), step)):
        block = PoseDerivatives(design, Pose(frames[..., rows], scalars[:, rows]), regular[rows], speeds)
        values[rows] = block.outputs(
            mechanism, wanted, {name: angles[rows] for name, angles in turns.items()}
        ).transpose(2, 0, 1)
        impossible |= (block.mismatch > _INCOMPATIBLE).any(axis=1)
    values[~regular] = values[:, :, impossible | design.frees_a_spin] = np.nan
    names = np.array([*parameters.values()], dtype=object)
    refused = tuple(names[impossible | design.frees_a_spin])
    if impossible.any():
        _warn(
            f"A change of {listing(names[impossible])} would make the mechanism impossible to assemble along this sweep"
        )
    if design.frees_a_spin.any():
        _warn(f"A change of {listing(names[design.frees_a_spin])} would make an idle spin move a point, with no driver")
    if result.change_points:
        row = result.change_points[0].row
        values[row:] = np.nan
        _warn(
            f"The way to row {row} passes a change point, where the least change of design locks it or turns it aside"
        )
    return Sensitivity(values, *named, refused, result)
