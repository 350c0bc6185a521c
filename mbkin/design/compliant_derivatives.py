"""Derivatives of a model whose bushings settle, by central differences of its equilibria."""

from collections.abc import Iterable

import numpy as np

from mbkin.design import output_selection as out
from mbkin.errors import ModelError
from mbkin.geometry.vectors import Array
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import Inputs
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.parameters import number_at
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter, unit_of_parameter

_STEP = 1e-4  # of a link, or of a rate. An equilibrium has twelve digits, so a derivative has about seven.


def _values(swept: Swept, nominal: Swept, wanted: list[out.RequestedOutput]) -> Array:
    """The outputs' values. Those of a body are its small rotations from the nominal pose."""

    def turns(own: out.RequestedOutput) -> Array:
        turn = swept.rotation(own.name) @ nominal.rotation(own.name).mT
        return swept.mechanism.units.per_radian / 2 * (turn - turn.mT)[:, [2, 0, 1], [1, 2, 0]][:, own.axes]

    shape = swept.result.solved.shape
    return np.hstack([turns(own) if own.kind == out.BODY else out.values_of([own], swept, shape) for own in wanted])


def differences(
    nominal: Swept, inputs: Inputs, wanted: list[out.RequestedOutput], parameters: Iterable[Parameter]
) -> Array:
    """The outputs' derivatives: (rows, outputs, parameters)."""
    mechanism: Mechanism = nominal.mechanism

    def at(parameter: Parameter, value: float) -> Array:
        swept = Swept(mechanism.replace({str(parameter): value}), inputs, nominal.result.formulation, "mask")
        return _values(swept, nominal, wanted)

    def slope(parameter: Parameter) -> Array:
        value = number_at(mechanism, parameter)
        is_length = unit_of_parameter(mechanism, parameter) == mechanism.units.length
        step = _STEP * (linkage_of(mechanism).drawing.scale.length if is_length else abs(value) or 1.0)
        ahead = at(parameter, value + step)
        try:
            return (ahead - at(parameter, value - step)) / (2 * step)
        except ModelError:  # a rate of zero cannot fall
            return (4 * ahead - 3 * at(parameter, value) - at(parameter, value + 2 * step)) / (2 * step)

    return np.stack([slope(parameter) for parameter in parameters], axis=-1)
