"""The solver as Python sees it: one system with its memory, run in whichever engine suits each job."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.solver.continuation.batch import DesignSweep, sweep_designs
from mbkin.solver.continuation.close_approaches import came_close
from mbkin.solver.continuation.record import DriverRows, Record
from mbkin.solver.continuation.sweep import sweep
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.program import Program, program_of
from mbkin.solver.jit.structs import Designs, EntryPoint
from mbkin.solver.levenberg_marquardt import FOR_ASSEMBLY, Damping, levenberg_marquardt
from mbkin.solver.linalg.dense_lu import DenseLU
from mbkin.solver.linalg.interface import SPARSE_FROM, LinearSolver
from mbkin.solver.linalg.least_squares import LeastSquares
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.system import Equations, PythonSystem
from mbkin.solver.workspace import Tolerances, workspace

SOLVER = Program("solver", EntryPoint(sweep), EntryPoint(sweep_designs), EntryPoint(levenberg_marquardt))
_SLICE = 0.1  # seconds, at the most, before a job returns to Python and can be interrupted


def python_seconds(system: Equations) -> float:
    """About how long one Newton iteration takes as Python."""
    return 4e-5 * (3 + system.equations) + 1e-6 * min(system.unknowns, SPARSE_FROM) ** 2


class Summary(NamedTuple):
    """A sweep's Newton iterations, its change points, and x and the tangent where its first path ended short.

    `approaches` are its closest to singular poses, unless it has `lost` some for want of room. It `came_close`
    if one of them may be a change point or a near miss.
    """

    iterations: int
    crossings: Array
    failure: Array | None = None
    approaches: Array = np.zeros((0, 0))
    lost: bool = False
    came_close: bool = False
    notes: tuple[str, ...] = ()


NO_SWEEP = Summary(0, np.zeros((0, 1)))


class Solver:
    """It can be used again and again, by one thread at a time. `size` is that of x."""

    def __init__(self, system: Equations, size: int, limits: Tolerances, linear: LinearSolver | None = None) -> None:
        tables = system.tables() if system.unknowns < SPARSE_FROM else None
        self.kernels: Any
        if tables is None:
            self.kernels, self.engine = PythonSystem(system), Engine()
        else:
            self.kernels, self.engine = tables, Engine(SOLVER, program_of(type(tables)))
            linear = DenseLU.of_size(system.equations, system.unknowns, system.drivers)
        self.work = workspace(system, size, limits, linear or LeastSquares(system.unknowns))
        self.start: Any = None  # the Start of its sweeps
        self._seconds = python_seconds(system)
        self._compiled_seconds = 1e-6 + 1e-9 * system.equations * system.unknowns * (20 + system.unknowns)

    def expect(self, rows: float) -> bool:
        """Get ready for a job of that many rows, and say whether it is to run compiled."""
        return self.engine.choose(rows * self._seconds)  # a row takes one iteration, if the rows are close

    def set_spins(self, is_spin: Array) -> None:
        """Say which of the first columns are the spin of a gear or a screw."""
        self.work.linkage_columns[: len(is_spin)], self.work.state.has_rotors = ~is_spin, bool(is_spin.any())

    def assemble(self, x: Array, damping: Damping = FOR_ASSEMBLY) -> tuple[Array, float]:
        """The x of least residual that a start leads to with the drivers held, and that residual.

        One that is already assembled comes back as the same array.
        """
        self.work.x[:], self.work.state.iterations = x, 0
        self.expect(5)
        self.engine.run(levenberg_marquardt, self.kernels, self.work, damping)
        return x if self.work.state.iterations == 0 else self.work.x.copy(), largest(self.work.residual)

    def _run_in_slices(self, rows: int, function: Callable[..., bool], *args: Any) -> None:
        """The engine is chosen anew for each slice, since one row can take any number of steps."""
        state = self.work.state
        state.is_started = state.design = state.iterations = 0
        while True:
            state.budget = 2 + int(_SLICE / (self._compiled_seconds if self.expect(rows) else self._seconds))
            if self.engine.run(function, *args):
                return
            rows = 0

    def sweep(self, inputs: DriverRows, record: Record) -> Summary:
        """Fill the record."""
        work, state = self.work, self.work.state
        self._run_in_slices(len(inputs.targets), sweep, self.start, work, inputs, record)
        return Summary(
            state.iterations,
            work.crossings[: state.crossings].copy(),
            work.failure.copy() if state.has_failed else None,
            work.approaches[: state.approaches].copy(),
            bool(state.has_lost_approaches),
            came_close(work),
        )

    def sweep_designs(self, inputs: DriverRows, record: Record) -> Array:
        """Fill a record that has a leading axis for the designs, and return each one's two outcomes."""
        outcomes = np.empty((len(record.status), 2), np.int64)
        designs = Designs(DesignSweep(self.start, inputs, record, outcomes), len(outcomes))
        self._run_in_slices(record.status.size, sweep_designs, designs, self.work, FOR_ASSEMBLY)
        return outcomes
