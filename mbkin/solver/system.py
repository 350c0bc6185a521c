"""What the solver asks of a system of equations Φ(x) = 0.

x holds the unknowns, then the drivers, then anything else that the system needs to read them (a chart's base).
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.jit.structs import Floats, Frames, Struct
from mbkin.solver.linalg.interface import Jacobian


class Equations(ABC):
    """Equations in `unknowns` + `drivers` columns: enough to assemble. There may be more `equations` than unknowns."""

    unknowns: int
    equations: int
    drivers: int

    @abstractmethod
    def linearise(self, x: Array) -> tuple[Array, Any]:
        """The residual Φ, and its Jacobian by the unknowns and the drivers, as an array or a SciPy sparse matrix."""

    def rebase(self, x: Array) -> bool:
        """Move x, in place, to a better chart of the same pose if it needs one, and say whether it did."""
        return False

    def turn_weights(self) -> Array:
        """The radians that a unit of each column turns something by, at the most. The solver bounds a step's turn."""
        return np.ones(self.unknowns + self.drivers)

    def tables(self) -> Any:
        """Its SystemKernels, with scratch space of their own; or None, for equations in plain Python."""
        return None


class System(Equations):
    """Equations that can be followed in time."""

    @abstractmethod
    def curvature(self, x: Array, velocity: Array) -> Array:
        """Φ's second rate while x changes steadily at `velocity`."""

    @abstractmethod
    def motions(self, x: Array, velocity: Array, acceleration: Array) -> Array:
        """Every body's motion, laid out as in `mbkin.geometry.frames`."""

    def poses(self, x: Array) -> Array:
        """The bodies' frames, at rest."""
        still = np.zeros(self.unknowns + self.drivers)
        return self.motions(x, still, still)


class SystemKernels(Struct):
    """A System as kernels, which write into the arrays that they are given. The solver is compiled once for all."""

    @abstractmethod
    def write_equations(self, x: Floats, residual: Floats, jacobian: Jacobian) -> None:
        """Write Φ, and add each entry of its Jacobian."""

    @abstractmethod
    def write_curvature(self, x: Floats, velocity: Floats, out: Floats) -> None: ...

    @abstractmethod
    def write_poses(self, x: Floats, frames: Frames) -> None: ...

    @abstractmethod
    def write_rates(self, x: Floats, velocity: Floats, acceleration: Floats, frames: Frames) -> None:
        """Write the bodies' rates into the frames that `write_poses` has just filled."""

    @abstractmethod
    def rebase(self, x: Floats) -> bool: ...


class PythonSystem:
    """Stands in for the kernels of a system that is large, or has none."""

    def __init__(self, system: Any) -> None:
        self.system, self.linearise, self.rebase = system, system.linearise, system.rebase

    def write_equations(self, x: Array, residual: Array, jacobian: Jacobian) -> None:
        residual[:], matrix = self.linearise(x)
        jacobian.matrix[:, : matrix.shape[1]] = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()

    def write_curvature(self, x: Array, velocity: Array, out: Array) -> None:
        out[:] = self.system.curvature(x, velocity)

    def write_poses(self, x: Array, frames: Array) -> None:
        frames[:] = self.system.poses(x)[:, : frames.shape[1]]

    def write_rates(self, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
        frames[:] = self.system.motions(x, velocity, acceleration)
