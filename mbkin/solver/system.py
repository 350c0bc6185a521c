"""What the solver asks of a system of equations Φ(x) = 0.

x holds the unknowns, then the drivers, then anything else that the system needs to read them (a chart's base).

The solver calls the free functions below. As written here they call a `System`'s methods. In compiled code the first
argument is a NamedTuple of tables, and its class selects kernels that were marked with `compiles`.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mbkin.geometry.vectors import Array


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
        """Tables for compiled kernels, with scratch space of their own; or None, for equations in plain Python."""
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


def equations(system: Any, x: Array, residual: Array, jacobian: Any) -> None:
    """Write Φ, and add each entry of its Jacobian with `linear.accumulate`."""
    raise NotImplementedError("only compiled code calls this")


def curvature(system: Any, x: Array, velocity: Array, out: Array) -> None:
    out[:] = system.curvature(x, velocity)


def place(system: Any, x: Array, frames: Array) -> None:
    """Write the bodies' poses."""
    frames[:] = system.poses(x)[:, : frames.shape[1]]


def move(system: Any, x: Array, velocity: Array, acceleration: Array, frames: Array) -> None:
    """Write the bodies' rates into the frames that `place` has just filled."""
    frames[:] = system.motions(x, velocity, acceleration)


def rebase(system: Any, x: Array) -> bool:
    return system.rebase(x)
