"""The Python interface to a sweep's equilibria: the search, the diagnosis of failures, and the linearisation."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.travel_limits import limit_text
from mbkin.errors import EquilibriumError, listing
from mbkin.forces.load_tables import LoadPoint
from mbkin.geometry.frames import AXES, MOTION_SLOTS, POSE_SLOTS
from mbkin.geometry.vectors import Array, Vec
from mbkin.linkage.limits import Limit
from mbkin.linkage.units import describe, driver_values
from mbkin.model.cache import derived
from mbkin.solver.continuation.record import REGULAR, UNFINISHED, Record
from mbkin.solver.jit.program import Program
from mbkin.solver.jit.simd import aligned_zeros, padded
from mbkin.solver.jit.structs import EntryPoint
from mbkin.state_space import settling as kernels
from mbkin.state_space.free_problem import FreeProblem
from mbkin.state_space.multipliers import write_multipliers
from mbkin.state_space.settling import SNAPPED, SettledRows, Settling

STATICS = Program(
    "statics",
    EntryPoint(kernels.settle_rows),
    EntryPoint(kernels.linearise_row),
    EntryPoint(kernels.write_ratios),
    EntryPoint(write_multipliers),
)
_FAILURES = {
    "unstable": "The equilibrium {where} is unstable: {bodies} would buckle, or tip over, at the least disturbance.",
    "neutral": "Nothing holds {bodies} {where}: it can move with no stiffness. Add a joint, a driver or a spring.",
    "limit": "There is no equilibrium within the travel {where}: the joints lock at {reached}.",
    "runaway": "Nothing holds {bodies} {where}: the loads move it without end. Add a joint, a driver or a spring.",
    "unsettled": "No equilibrium was found {where}: the search stopped at {reached}, with the loads unbalanced.",
}
_BEYOND = "There is no equilibrium within the travel {where}: the pose lies beyond {limit}."


class Applied(NamedTuple):
    """A force and a moment at each place in each row, (rows, places, 6), in the drawing's units."""

    places: Sequence[LoadPoint] = ()
    loads: Array = np.zeros((1, 0, 6))


class Linearised(NamedTuple):
    """One pose, in coordinates of which the first `freedoms` are free and the rest are drivers, in the drawing's units.

    `twists` has a Cartesian vector for each, and `ratios` the channels' rates. `forces` are what the drivers resist.
    """

    freedoms: int
    frames: Array
    twists: Array
    ratios: Array
    slopes: Array
    loads: Array
    stiffness: Array
    forces: Array

    def driven_motions(self) -> Array:
        """For a unit rate of each driver, the rates that keep the free coordinates in balance."""
        free, drivers = self.freedoms, len(self.twists) - self.freedoms
        return np.hstack(
            [np.linalg.solve(self.stiffness[:free, :free], -self.stiffness[:free, free:]).T, np.eye(drivers)]
        )

    def free(self, released: Sequence[int]) -> list[int]:
        """The coordinates that are free with the drivers of those numbers released."""
        return [*range(self.freedoms), *(self.freedoms + index for index in released)]

    def is_stable(self, released: Sequence[int]) -> bool:
        own = self.stiffness[np.ix_(free := self.free(released), free)]
        noise = max(1e-15 * np.abs(own).max(initial=0.0), 1e-10 * np.abs([0.0, *self.loads, *self.forces]).max())
        return bool((np.linalg.eigvalsh(own + own.T) > noise).all())

    def unit_loads(self, places: Sequence[tuple[int, Vec]], length: float) -> Array:
        """The generalised forces of a unit force along each axis at each place, and a unit moment of the model's."""
        loads = np.zeros((len(places), 6, self.twists.shape[1]))
        for own, (body, local) in zip(loads, places, strict=True):
            arm = np.cross(local @ self.frames[body, AXES], np.eye(3))
            own[:, 6 * body : 6 * body + 6] = np.block([[np.eye(3), arm], [0.0 * arm, np.eye(3) / length]])
        return loads.reshape(-1, loads.shape[-1]) @ self.twists.T

    def responses(self, loads: Array, released: Sequence[int] = ()) -> Array:
        """The coordinates' changes for each row of generalised forces, with the drivers of those numbers free too."""
        free, changes = self.free(released), np.zeros_like(loads)
        changes[:, free] = np.linalg.solve(self.stiffness[np.ix_(free, free)], loads[:, free].T).T
        return changes


class Equilibria:
    """`rows` has one more row at its head, for the start. `passed` has the limit of each row that lies beyond one."""

    def __init__(self, problem: FreeProblem, targets: Array, applied: Applied) -> None:
        self.problem, self.applied, self.released, self.engine = problem, applied, list[int](), problem.engine(STATICS)
        count, linkage, self.passed = len(targets) + 1, problem.linkage, dict[int, Limit]()
        loads = np.zeros((count, len(applied.places), 6))
        loads[1:] = applied.loads
        self.rows = SettledRows(
            *(np.vstack([problem.start_drivers, targets]), loads, False, np.full(count, kernels.UNSETTLED)),
            *(np.tile(problem.x, (count, 1)), np.zeros((count, len(problem.channels.names)))),
            *(np.tile(problem.angles, (count, 1)), np.zeros((count, len(linkage.bodies) * MOTION_SLOTS * 3))),
            np.zeros(1),
        )

    @contextmanager
    def _settling(self, released: Sequence[int] = ()) -> Iterator[Settling]:
        """The kernels' memory. It is kept for the next job, since laying it out takes as long as a short sweep."""
        spares = derived(self.problem, ("settling", *released, *self.applied.places), list[tuple[Settling, Any]])
        try:
            own, orders = spares.pop()
        except IndexError:
            own = self._new_settling(released)
            orders = own.chart.partition.order.copy(), own.constraints.partition.order.copy()
        # So that no job's last digits depend on the one before.
        (own.chart.partition.order[:], own.constraints.partition.order[:]), own.pivots[:] = orders, 0.0
        yield own
        spares.append((own, orders))

    def _new_settling(self, released: Sequence[int]) -> Settling:
        problem = self.problem
        chart, tables = problem.chart(released), problem.channels.tables(self.applied.places)
        count, free, width, channels = len(chart.twists), chart.freedoms, problem.width, len(tables.loads)
        shapes: Any = channels, channels, width, width, (count, width)
        padded_shapes = [padded(count)], [padded(count)], [count, padded(count)], [free, padded(free)]
        arrays = [*map(np.zeros, shapes), *(aligned_zeros(*shape) for shape in padded_shapes)]
        arrays += [np.zeros(free), np.zeros(channels)]
        return Settling(chart, tables, problem.constraints(released), *arrays)

    def _take_true_loads(self, own: Settling, row: int) -> None:
        self.engine.run(kernels.linearise_row, own, self.rows, row)
        self.rows.loads[row] = own.tables.loads

    def settle(self, mask: bool, released: Sequence[int] = ()) -> "Equilibria":
        """With the drivers held; or, from the poses so found, with some released."""
        self.released, count = list(released), len(self.rows.x)
        is_compiled = self.engine.choose((3 * count + 5) * self.problem.python_seconds)
        size, last_good = 1 + int(30 * is_compiled / self.problem.python_seconds), 0
        with self._settling(released) as own:
            if released:
                self.rows = replace(self.rows, has_starts=True)
            else:
                self._take_true_loads(own, 0)
            for first in range(1, count, size):
                end = min(first + size, count)
                last_good = self.engine.run(kernels.settle_rows, own, self.rows, first, end, last_good)
                if not mask and (self.rows.outcomes[first:end] > SNAPPED).any():
                    break
                self.engine.choose(0.0)
        return self

    def take_poses(self, x: Array, angles: Array, solved: Array) -> "Equilibria":
        """Take the poses from a kinematic solve, with no search."""
        rows = self.rows
        self.engine.choose(2 * len(x) * self.problem.python_seconds)
        rows.x[1:], rows.angles[1:], rows.outcomes[1:][solved] = x, angles, kernels.STABLE
        with self._settling() as own:
            for row in np.flatnonzero(solved).tolist():
                self._take_true_loads(own, row + 1)
        return self

    @property
    def solved(self) -> Array:
        return self.rows.outcomes[1:] <= SNAPPED

    @property
    def scalars(self) -> Array:
        return self.problem.formulation.scalars(self.rows.x[1:].T).T

    def record(self) -> Record:
        record = self.problem.blank_record(self.rows.targets[1:], False)
        record.status[:] = np.where(self.solved, REGULAR, UNFINISHED)
        frames = self.rows.frames[1:].reshape(-1, len(self.problem.linkage.bodies), MOTION_SLOTS, 3)
        record.frames[:] = frames[:, :, :POSE_SLOTS]
        record.angles[:], record.scalars[..., 0] = self.rows.angles[1:], self.scalars
        return record

    def linearised(self, rows: Array | None = None, released: Sequence[int] = ()) -> Iterator[tuple[int, Linearised]]:
        """The linearisation of each of those rows, by default the solved ones."""
        rows = np.flatnonzero(self.solved) if rows is None else rows
        self.engine.choose(len(rows) * self.problem.python_seconds)
        with self._settling(released) as own:
            chart, tables, count = own.chart, own.tables, len(own.chart.twists)
            for row in rows.tolist():
                self.engine.run(kernels.linearise_row, own, self.rows, row + 1)
                self.engine.run(kernels.write_ratios, tables, chart, ratios := np.empty((count, len(tables.loads))))
                parts = chart.frames, chart.twists, ratios, tables.slopes, own.predicted, own.stiffness[:, :count].T
                yield row, Linearised(chart.freedoms, *(part.copy() for part in (*parts, chart.twists @ own.loads)))

    def _softest(self, row: int) -> tuple[bool, list[str]]:
        """Whether the stiffness is negative, and the bodies that move where it is least."""
        ((_, at),) = self.linearised(np.array([row]), self.released)
        stiffness = at.stiffness[: at.freedoms, : at.freedoms]
        rates, motions = np.linalg.eigh(np.nan_to_num(stiffness + stiffness.T) / 2)
        noise = 1e3 * self.rows.noise[0]
        softest = motions[:, rates <= max(rates[0], noise if rates[0] > -noise else -np.inf)]
        return rates[0] < -noise, self.problem.bodies_in(np.abs(softest.T @ at.twists[: at.freedoms]).max(axis=0))

    def _where(self, row: int) -> str:
        linkage = self.problem.linkage
        drivers = describe(linkage, driver_values(linkage, self.rows.targets[row + 1]))
        return f"row {row} ({drivers})" if drivers else f"row {row}"

    def failure(self, row: int) -> EquilibriumError:
        outcome, linkage, bodies = self.rows.outcomes[row + 1], self.problem.linkage, list[str]()
        reason = {kernels.LOCKED: "limit", kernels.RUNAWAY: "runaway"}.get(outcome, "unsettled")
        if outcome in (kernels.NOT_STABLE, kernels.RUNAWAY):
            is_negative, bodies = self._softest(row)
            reason = reason if outcome == kernels.RUNAWAY else "unstable" if is_negative else "neutral"
        reached = driver_values(linkage, self.scalars[row, linkage.free_scalars :])
        parts = {
            "where": f"in {self._where(row)}",
            "bodies": listing(bodies),
            "reached": describe(linkage, reached) or "a pose",
        }
        message = _FAILURES[reason].format(**parts)
        if row in self.passed:
            message = _BEYOND.format(where=parts["where"], limit=limit_text(linkage, self.passed[row]))
        return EquilibriumError(message, reason=reason, row=row, drivers=reached)

    def cautions(self) -> Iterator[str]:
        if len(rows := np.flatnonzero(self.rows.outcomes[1:] == SNAPPED)):
            where = self._where(int(rows[0])) + f" and {len(rows) - 1} more" * (len(rows) > 1)
            yield (
                f"On the way to {where}, the mechanism lost its stability: it buckled or snapped through. "
                "The pose given is the stable one beyond that."
            )
        channels, loads = self.problem.channels, self.rows.loads[1:][self.solved] * self.problem.channels.load_units
        yield from channels.bushings_beyond_tables(loads[:, len(channels.elements) :])


def multipliers(problem: FreeProblem, frames: Array, scalars: Array, loads: Array, usable: Array) -> Array:
    """(rows, equations, cases). The poses have the rows last, and the loads leave out the ground."""
    own, engine, equations = problem.constraints(), problem.engine(STATICS), problem.jacobian.equations
    probes = np.random.default_rng(0).standard_normal((3 * (equations > own.partition.rank), equations))
    found, head = np.full((len(usable), 1 + len(probes), equations), np.nan), 6 * len(frames)
    frames, cartesian = np.ascontiguousarray(np.moveaxis(frames, -1, 0)), np.zeros((len(usable), 2, problem.width))
    cartesian[:, 0, head:], cartesian[:, 1, 6 : 6 + loads.shape[1]] = scalars.T, loads
    engine.choose(2e-4 * len(usable) * equations)
    for row in np.flatnonzero(usable).tolist():
        engine.run(write_multipliers, own, frames[row], *cartesian[row], probes, found[row])
    return found.swapaxes(1, 2)
