"""One run: its start, the choice of integrator from step to step, and its rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mbkin.dynamics.close_approaches import Approaches
from mbkin.dynamics.contacts import Contacts
from mbkin.dynamics.integrators import Explicit, Implicit, IntegratorState, Step, StepFailure
from mbkin.dynamics.system import DynamicSystem
from mbkin.errors import InputError
from mbkin.geometry.vectors import Array
from mbkin.linkage.units import describe, driver_values
from mbkin.solver.continuation.record import REGULAR, SINGULAR
from mbkin.solver.linalg.vectors import largest
from mbkin.state_space import equations_of_motion as kernels
from mbkin.state_space.equations_of_motion import CLOSED, NEAR_MISS, NO_MASS, PIVOT

_STIFF_STEPS, _TRIAL_STEPS = 12, 40
_MOST_STEPS = 3_000_000


class Run:
    """`works` has the work put in and dissipated, and `applied` the loads, in each row of the `record`."""

    def __init__(self, system: DynamicSystem, times: Array, tolerance: float, longest: float) -> None:
        self.system, self.times, self.tolerance, self.longest = system, times, tolerance, longest
        self.inputs = system.excitation.at(times)
        self.record = system.problem.blank_record(self.inputs[:, : len(system.excitation.prescribed)], True)
        self.works = np.full((len(times), 2), np.nan)
        self.applied = np.zeros((len(times), *system.tables.applied.shape))
        self.step_ends = [float(times[0])]
        self.near_miss: float | None = None  # the time of the first
        self.approaches = Approaches(system)
        self.row, self.steps, self.stiff_steps, self.notes = 0, 0, 0, list[str]()

    def _move_drivers(self) -> None:
        """Move the drivers to their first inputs, with the least motion of the bodies."""
        system, chart, linkage = self.system, self.system.chart, self.system.problem.linkage
        free, targets, limit = chart.freedoms, self.inputs[0, : len(linkage.drivers)], 0.1
        system.engine.run(kernels.move_chart, system.own, np.zeros(len(chart.twists)), 0.0)
        while largest(gap := targets - chart.x[system.size - len(targets) : system.size]) > 1e-12:
            where = describe(linkage, driver_values(linkage, targets))
            self.notes[:] = [f"The run starts with the mechanism moved to {where}, which is where its inputs start."]
            step = np.append(np.linalg.lstsq(chart.twists[:free].T, -gap @ chart.twists[free:])[0], gap)
            share = min(1.0, limit / largest(step @ chart.twists))
            limit = min(0.1, 2 * limit) if system.engine.run(kernels.move_chart, system.own, step, share) else limit / 4
            if not limit > 1e-7:
                raise InputError(f"the inputs start at {where}, which the mechanism cannot reach")

    def start(self, rates: Mapping[str, Any], measures: Mapping[str, Any], twist: Array | None) -> None:
        """From the chart's x, with the velocity of a Cartesian `twist`, or else of the measures' `rates`."""
        system, chart, drivers = self.system, self.system.chart, len(self.system.excitation.prescribed)
        system.engine.choose(600 * system.problem.python_seconds)
        self._move_drivers()
        state = np.concatenate([chart.x[: system.size], np.zeros(system.size + 2)])
        self.current = current = IntegratorState(system, float(self.times[0]), state, self.tolerance)
        if system.evaluate(current.time, state, self.inputs[0], current.rates) not in (CLOSED, NO_MASS):
            raise InputError("the pose at the start is singular, so the run cannot start there")
        system.find_massless()
        if twist is None:
            free = system.starting_rates(rates, measures, self.inputs[0, drivers : 2 * drivers])
            state[system.size + system.columns[: chart.freedoms]] = free
        else:
            state[:] = system.state_of(state, twist, self.inputs[0])
        if system.problem.linkage.limits:
            system.engine.run(kernels.write_motion, system.own, state, self.inputs[0])
        self.contacts = Contacts(current)

    def _write_rows(self, step: Step, end: float) -> None:
        system, record, own, current = self.system, self.record, self.system.own, self.current
        rows = range(self.row, int(np.searchsorted(self.times, end, "right")))
        scalars, rates = slice(system.chart.first_scalar, system.size), 0.0 * current.rates
        for row, state in zip(rows, step.states(self.times[rows.start : rows.stop]), strict=True):
            if outcome := system.evaluate(float(self.times[row]), state, self.inputs[row], rates):
                raise StepFailure(outcome)
            system.engine.run(kernels.write_frames, own)
            record.status[row] = REGULAR if system.monitor[PIVOT] > 1e-6 else SINGULAR
            record.frames[row], record.angles[row] = system.chart.frames, system.chart.angles.values
            record.scalars[row].T[:] = system.chart.x[scalars], own.velocity[scalars], own.acceleration[scalars]
            self.works[row], self.applied[row], self.row = state[-2:], system.tables.applied, row + 1

    def _integrators(self) -> Iterator[Explicit | Implicit]:
        """The integrator for each step. The implicit one is kept only if its steps are much longer."""
        current, explicit, steps_to_switch = self.current, Explicit(self.current), _STIFF_STEPS
        while True:
            while not self.system.massless and (
                explicit.stiff_steps < steps_to_switch or self.times[-1] - current.time < 300 * current.step
            ):
                yield explicit
            implicit, stable_step, explicit.stiff_steps, steps_to_switch = (
                Implicit(current),
                current.step,
                0,
                4 * steps_to_switch,
            )
            while (
                self.system.massless
                or implicit.steps < _TRIAL_STEPS
                or current.time - implicit.began > 3 * stable_step * implicit.steps
            ):
                self.stiff_steps += 1
                yield implicit
            current.step = stable_step
            current.evaluate()
            current.choose_coordinates()

    def integrate(self) -> None:
        """Integrate to the last time, or raise StepFailure."""
        current, system, end = self.current, self.system, float(self.times[-1])
        current.evaluate()
        self._write_rows(Step(current.time, current.time, lambda _: current.state[None].copy()), current.time)
        current.choose_coordinates()
        for integrator in self._integrators():
            if self.row == len(self.times):
                return
            self.steps += 1
            if self.steps > _MOST_STEPS:
                raise StepFailure(-1)
            row, wanted = self.row, float(self.times[self.row])
            horizon = min(end, system.excitation.horizon(current.time), current.time + self.longest)
            step = integrator.advance(
                end if end - horizon < 1e-12 * system.duration else horizon, -np.inf if self.contacts.count else wanted
            )
            contact = self.contacts.first_in(step) if self.contacts.count else None
            if wanted <= (reached := contact[0] if contact else step.end):
                self._write_rows(step, reached)
            self.step_ends.append(reached)
            if contact:
                current.time, current.state[:] = reached, step.states(np.array([reached]))[0]
                self.contacts.switch(*contact)
            integrator.finish_step(bool(contact))
            self.approaches.watch(row, reached - step.start)
            if system.monitor[NEAR_MISS] and self.near_miss is None:
                self.near_miss = reached
            if not system.engine.is_compiled and self.steps % 20 == 0:
                left = system.evaluations * (end - reached) / max(reached - self.times[0], 0.01 * system.duration)
                system.engine.choose(left * system.problem.python_seconds)
