"""A sweep's memory, kept from one call to the next."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.continuation.angle_unwrapping import Dials
from mbkin.solver.continuation.multistep import history
from mbkin.solver.continuation.rates import Rates
from mbkin.solver.continuation.record import Record
from mbkin.solver.continuation.sweep import Course, sweep
from mbkin.solver.system import System
from mbkin.solver.workspace import Engine, Tolerances, scatter


class Sweeper:
    """Sweeps from one start, again and again, in the same memory. It serves one thread at a time."""

    def __init__(self, system: System, x: Array, limits: Tolerances, domains: Array, dials: Dials) -> None:
        self.engine, self.start, self.start_angles = Engine(system, x, limits), x, dials.angles.copy()
        self.dials = dials
        self._bounds = np.ascontiguousarray(domains.T)
        self._course_scratch = (
            np.zeros(system.drivers),
            np.zeros(len(x)),
            np.zeros(len(dials.angles)),
            history(system.unknowns + system.drivers),
        )
        self._rate_scratch = (*np.zeros((4, system.unknowns + system.drivers)), scatter(system.equations))

    def course(self, targets: Array, mask: bool) -> Course:
        return Course(targets, self._bounds[0], self._bounds[1], mask, *self._course_scratch)

    def rates(self, velocities: Array, accelerations: Array) -> Rates:
        return Rates._make((velocities, accelerations, *self._rate_scratch))

    def run(self, targets: Array, velocities: Array, accelerations: Array, record: Record, mask: bool) -> Array:
        """Fill the record, and return the tracker's counts."""
        self.engine.restart(self.start)
        self.dials.angles[:] = self.start_angles
        self.engine.run(sweep, self.course(targets, mask), self.rates(velocities, accelerations), self.dials, record)
        return self.engine.work.state.copy()
