"""Derived outputs, such as a wheel's camber, and what they may read.

An output is written once, as a function of `Kinematics`. It then works for one design and for many at once, and so in
sweeps, sensitivities, tolerance studies and optimisation alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from mbkin.errors import InputError, unknown_name
from mbkin.geometry.vectors import ZERO, Array
from mbkin.io.memory import check_memory
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.readout import Readout, pose_of
from mbkin.kinematics.result import Result, regular_rows
from mbkin.kinematics.settled import SettledRates, SettledResult
from mbkin.kinematics.solve import solve
from mbkin.linearization.design_rates import RowChange
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linearization.linearization import Linearization, driver_rates
from mbkin.mechanism import Mechanism, checked
from mbkin.model.cache import cached_property
from mbkin.notebook import Shown
from mbkin.solver.jit.structs import RowTable

_BYTES_A_BODY = 350  # in each pose: its rates, and what metrics make of them


class Kinematics(Protocol):
    """Poses, and their derivatives by each driver while the others are held, in the model's units.

    Arrays lead with (rows,) or with (designs, rows), so use `...` to index them. Angular velocities are in radians for
    each unit of the driver. `mechanism` is the nominal design: read names from it, and geometry from the methods.
    """

    mechanism: Mechanism

    def drawn(self, point: str) -> Array:
        """Where `body.point` is drawn. This broadcasts against `position`."""

    def position(self, point: str) -> Array: ...

    def rotation(self, body: str) -> Array: ...

    def measure(self, name: str) -> Array: ...

    def velocity(self, point: str, driver: str) -> Array: ...

    def angular_velocity(self, body: str, driver: str) -> Array: ...

    def measure_rate(self, name: str, driver: str) -> Array: ...


@dataclass(frozen=True)
class Output:
    """A named scalar for each pose. Its function must be smooth in the geometry, and give NaN where it has no value."""

    name: str
    unit: str
    function: Callable[[Kinematics], Array]


class PosedKinematics:
    """The Kinematics of poses that are already known, of one design or a batch. `regular` marks those with rates."""

    def __init__(self, mechanism: Mechanism, readout: Readout, regular: Array) -> None:
        self.mechanism, self._readout, self._regular = mechanism, readout, regular

    @property
    def _jacobian(self) -> CartesianJacobian:
        return CartesianJacobian(self._readout._linkage)

    @cached_property
    def _rates(self) -> Linearization:
        """A case for each driver."""
        linkage, poses = self._readout._linkage, self._regular.size
        check_memory(_BYTES_A_BODY * len(linkage.bodies) * poses, f"the metrics of {poses:,} poses at once")
        speeds = np.array(
            [[(own == name) / linkage.gauges[name].gain for own in linkage.drivers] for name in linkage.drivers]
        )
        if isinstance(self._readout, SettledResult):
            return SettledRates(self._readout, speeds)
        return driver_rates(self._jacobian, pose_of(self._readout)[0], self._regular, speeds)

    def by_lengths(self, rods: Sequence[str]) -> "PosedKinematics":
        """The same poses, with rates by the lengths of some distance joints in the place of the drivers'."""
        jacobian, other = self._jacobian, PosedKinematics(self.mechanism, self._readout, self._regular)
        rows = [jacobian.owners.index(("joint", rod)) for rod in rods]
        unit = 1 / self._readout._linkage.drawing.scale.length
        changes = RowTable(
            RowChange(ZERO, ZERO, ZERO, ZERO, unit, 0.0, 0.0, row, case) for case, row in enumerate(rows)
        )
        held, pose = np.zeros((len(rods), jacobian.drivers)), pose_of(self._readout)[0]
        other._cases, other._rates = rods, Linearization(jacobian, pose, self._regular, held, row_changes=changes)
        return other

    @cached_property
    def _cases(self) -> Sequence[str]:
        return self.mechanism.drivers

    def drawn(self, point: str) -> Array:
        return self._readout._linkage.drawing.in_model(point)

    def position(self, point: str) -> Array:
        return self._readout.position(point)

    def rotation(self, body: str) -> Array:
        return self._readout.rotation(body)

    def measure(self, name: str) -> Array:
        return self._readout.measure(name)

    def velocity(self, point: str, driver: str) -> Array:
        case = self._case(driver)
        if ("point", point) not in self._found:
            self._found["point", point] = np.array(self._rates.point_rate(*self._readout._point(point)))
        return _components_last(self._readout._linkage.drawing.scale.length * self._found["point", point][:, case])

    def angular_velocity(self, body: str, driver: str) -> Array:
        case, index = self._case(driver), self._readout._body(body)
        return _components_last(np.array([component[case] for component in self._rates.twist(index)[1]]))

    def measure_rate(self, name: str, driver: str) -> Array:
        case, (scalar, gain, _) = self._case(driver), self._readout._measure(name)
        if ("measure", name) not in self._found:
            self._found["measure", name] = self._rates.scalar_rate(scalar.basic)
        return gain * self._found["measure", name][case]

    def _case(self, driver: str) -> int:
        if driver not in self._cases:
            raise InputError(unknown_name("driver", driver, self._cases))
        return self._cases.index(driver)

    @cached_property
    def _found(self) -> dict[tuple[str, str], Array]:
        """Rates by all the drivers at once."""
        return {}


def some_rows(swept: "Swept", rows: slice) -> PosedKinematics:
    result = swept.result
    turns = {name: angles[rows] for name, angles in result._turns.items()}
    readout = Readout(result._linkage, result._poses[..., rows], turns, result._scalars[..., rows])
    return PosedKinematics(swept.mechanism, readout, regular_rows(result)[rows])


def rates_of(kinematics: PosedKinematics) -> Linearization:
    """The raw rates, with a case for each driver."""
    return kinematics._rates


def _components_last(vectors: Array) -> Array:
    return vectors.T if vectors.ndim == 2 else vectors.transpose(1, 2, 0)


class Swept(PosedKinematics, Shown):
    """The Kinematics of one design. Its poses are solved when they are first needed."""

    def __init__(
        self, mechanism: Mechanism, inputs: Inputs, formulation: str = "auto", on_failure: str = "raise"
    ) -> None:
        self.mechanism = checked(mechanism)
        self._job = partial(solve, mechanism, inputs, formulation=formulation, on_failure=on_failure)

    @classmethod
    def of(cls, result: Result) -> "Swept":
        swept = cls(result.mechanism, None)
        swept.result = result
        return swept

    @cached_property
    def result(self) -> Result:
        """The poses."""
        return self._job()

    @property
    def _readout(self) -> Readout:  # type: ignore[override]
        return self.result

    @property
    def _jacobian(self) -> CartesianJacobian:
        return self.result._problem.jacobian

    @property
    def _regular(self) -> Array:  # type: ignore[override]
        return regular_rows(self.result)
