"""Derived outputs, such as a wheel's camber, and what they may read.

An output is written once, as a function of `Kinematics`. It then works for one design and for many at once, and so in
sweeps, sensitivities, tolerance studies and optimisation alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.readout import Readout
from mbkin.kinematics.result import Result
from mbkin.kinematics.solve import solve
from mbkin.linkage.drawing import Drawing
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism, checked
from mbkin.notebook import Shown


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


class ReadKinematics(ABC):
    """Kinematics from a readout of the poses, and one for each driver that moves at a unit rate."""

    _drawing: Drawing

    @property
    @abstractmethod
    def _still(self) -> Readout: ...

    @abstractmethod
    def _by(self, driver: str) -> Readout: ...

    def drawn(self, point: str) -> Array:
        return self._drawing.in_model(point)

    def position(self, point: str) -> Array:
        return self._still.position(point)

    def rotation(self, body: str) -> Array:
        return self._still.rotation(body)

    def measure(self, name: str) -> Array:
        return self._still.measure(name)

    def velocity(self, point: str, driver: str) -> Array:
        return self._by(driver).velocity(point)

    def angular_velocity(self, body: str, driver: str) -> Array:
        return self._by(driver).angular_velocity(body)

    def measure_rate(self, name: str, driver: str) -> Array:
        return self._by(driver).measure(name, 1)


class Swept(ReadKinematics, Shown):
    """The Kinematics of one design. Each driver's derivatives are solved for when they are first needed."""

    def __init__(
        self, mechanism: Mechanism, inputs: Inputs, formulation: str = "auto", on_failure: str = "raise"
    ) -> None:
        self.mechanism, self._drawing = mechanism, linkage_of(checked(mechanism)).drawing
        self._inputs, self._formulation, self._on_failure = inputs, formulation, on_failure
        self._moving: dict[str, Result] = {}

    @cached_property
    def result(self) -> Result:
        """The poses."""
        return solve(self.mechanism, self._inputs, formulation=self._formulation, on_failure=self._on_failure)

    @property
    def _still(self) -> Readout:
        return self.result

    def _by(self, driver: str) -> Result:
        if driver not in self._moving:
            self._moving[driver] = solve(
                self.mechanism,
                self.result.inputs,
                rates={driver: 1.0},
                formulation=self._formulation,
                on_failure="mask",
            )
        return self._moving[driver]
