"""Two integrators with error control: Dormand and Prince's of order 8, and for a stiff system SciPy's Radau."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mbkin.dynamics.system import DynamicSystem
from mbkin.geometry.vectors import Array
from mbkin.state_space import equations_of_motion as kernels
from mbkin.state_space.equations_of_motion import (
    ACCURACY,
    CLOSED,
    ERROR,
    NEAR_MISS,
    SPEED,
    SPIN,
    STIFFNESS,
    Stages,
)

_LAST, _STAGES = 12, 16
_SHORTEST = 1e-13  # of the run
_MOST_TURN = 0.8  # radians in a step, about each axis, so that whole turns are counted


class StepFailure(Exception):
    """No step is short enough. Its argument is the last evaluation's outcome, or the Limit that was met."""


class Step(NamedTuple):
    """`states` interpolates, with a row for each time."""

    start: float
    end: float
    states: Callable[[Array], Array]


class IntegratorState:
    """The current `time`, `state` and its `rates`, shared by the integrators. `speed` is the greatest so far."""

    def __init__(self, system: DynamicSystem, time: float, state: Array, tolerance: float) -> None:
        self.system, self.time, self.state, self.rates, self.tolerance = system, time, state, 0.0 * state, tolerance
        self.speed, self.estimates, self.step = 1 / system.duration, np.zeros(4), 1e-3 * system.duration
        system.monitor[ACCURACY] = 1e-3 * tolerance

    def inputs(self, time: float) -> Array:
        excitation = self.system.excitation
        return excitation.at(np.array([time]))[0] if excitation.has_laws else excitation.constant

    def evaluate(self) -> None:
        if (outcome := self.system.evaluate(self.time, self.state, self.inputs(self.time), self.rates)) != CLOSED:
            raise StepFailure(outcome)

    def choose_coordinates(self) -> None:
        """The state must be the one that was evaluated last."""
        system = self.system
        if not system.engine.run(kernels.start_step, system.own, self.state, self.estimates):
            self.state[:-2] = system.state_of(self.state, system.own.twist.copy(), self.inputs(self.time))[:-2]
            self.evaluate()

    def longest(self, horizon: float) -> float:
        along_curves = (abs(self.rates[column]) / stride for column, stride in self.system.strides)
        return min(horizon - self.time, _MOST_TURN / max(self.estimates[SPIN], 1e-300, *along_curves))

    def check_step(self, step: float, outcome: int) -> None:
        if not step > _SHORTEST * max(self.system.duration, 10 * abs(self.time)):
            raise StepFailure(outcome)


@cache
def _tableau() -> tuple[Array, Array, Array, Array]:
    """The stages' weights and times, and the weights of the error estimates and of the interpolant."""
    from scipy.integrate import DOP853

    weights = np.zeros((_STAGES, _STAGES))
    weights[:_LAST, :_LAST], weights[_LAST, :_LAST], weights[_LAST + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    return weights, np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA]), np.array([DOP853.E5, DOP853.E3]), DOP853.D


class Explicit:
    """`stiff_steps` counts the latest steps that stability has limited."""

    def __init__(self, current: IntegratorState) -> None:
        self.current, self.system, self.stiff_steps = current, current.system, 0
        weights, self.times, errors, self.dense = _tableau()
        inputs = np.tile(self.system.excitation.constant, (_STAGES, 1))
        states = np.zeros((2, _STAGES, len(current.state)))
        self.stages = Stages(weights, errors, _LAST, inputs, states[0], states[1], current.estimates)

    def _take(self, first: int, end: int, time: float, step: float) -> int:
        system, stages = self.system, self.stages
        if system.is_all_kernels:
            system.evaluations += end - first
            return int(system.engine.run(kernels.take_stages, system.own, stages, first, end, step))
        for stage in range(first, end):
            stages.states[stage] = stages.states[0] + step * stages.tableau[stage, :stage] @ stages.rates[:stage]
            at = time + step * self.times[stage]
            if outcome := system.evaluate(at, stages.states[stage], stages.inputs[stage], stages.rates[stage]):
                return outcome
        return CLOSED

    def _error(self, step: float, will_interpolate: bool) -> tuple[int, float]:
        current, system = self.current, self.system
        system.monitor[NEAR_MISS] = 0.0  # a near miss counts only in an accepted step
        if system.excitation.has_laws:
            self.stages.inputs[:] = system.excitation.at(current.time + step * self.times)
        if outcome := self._take(1, _LAST + 1, current.time, step):
            return outcome, np.inf
        self._evaluations_at_end = system.evaluations
        system.engine.run(kernels.estimate_error, system.own, self.stages, step, current.speed)
        error = current.estimates[ERROR] / current.tolerance
        return self._take(_LAST + 1, _STAGES, current.time, step) if will_interpolate and error <= 1 else CLOSED, error

    def advance(self, horizon: float, next_wanted: float) -> Step:
        """One step, no further than the horizon. It can interpolate only if it passes the time `next_wanted`."""
        current, stages, outcome, growth = self.current, self.stages, CLOSED, 5.0
        stages.states[0], stages.rates[0], step = (
            current.state,
            current.rates,
            min(current.step, current.longest(horizon)),
        )
        while True:
            outcome, error = self._error(step, current.time + step * (1 + 1e-9) >= next_wanted)
            if outcome == CLOSED and error <= 1:
                break
            current.step = step = step * (0.5 if outcome or not error < np.inf else max(0.2, 0.9 * error**-0.125))
            growth = 1.0
            current.check_step(step, outcome)
        proposed = step * min(growth, 0.9 * max(error, 1e-30) ** -0.125)
        current.step, current.speed = max(proposed, current.step * (step < current.step)), current.estimates[SPEED]
        self.stiff_steps = self.stiff_steps + 1 if current.estimates[STIFFNESS] > 4.5 else max(self.stiff_steps - 1, 0)
        start, current.time = current.time, horizon if step >= horizon - current.time else current.time + step
        current.state[:], current.rates[:] = stages.states[_LAST], stages.rates[_LAST]
        return Step(start, current.time, lambda times: self._states((times[:, None] - start) / step, step))

    def finish_step(self, has_changed: bool) -> None:
        """Prepare the next step, once this one's rows are written and any contact has changed the equations."""
        if has_changed or self.system.evaluations != self._evaluations_at_end:
            self.current.evaluate()
        self.current.choose_coordinates()

    def _states(self, shares: Array, step: float) -> Array:
        states, rates = self.stages.states, self.stages.rates
        change, found = states[_LAST] - states[0], 0.0
        terms = (
            change,
            step * rates[0] - change,
            2 * change - step * (rates[0] + rates[_LAST]),
            *step * self.dense @ rates,
        )
        for index, term in enumerate(reversed(terms)):
            found = (found + term) * (1 - shares if index % 2 else shares)
        return states[0] + found


class Implicit:
    """Radau integrates the free coordinates of one chart, and is started again in the next."""

    def __init__(self, current: IntegratorState) -> None:
        self.current, self.system, self.steps, self.began = current, current.system, 0, current.time
        self._solver: Any = None

    def finish_step(self, has_changed: bool) -> None:
        current, size = self.current, self.system.size
        current.evaluate()
        if has_changed or np.abs(current.state[:size] - self._origin[:size]).max() > 0.3:
            current.choose_coordinates()
            self._solver = None

    def _start(self, horizon: float) -> None:
        from scipy.integrate import Radau

        current, system = self.current, self.system
        current.evaluate()
        free, self._origin = system.columns[: system.chart.freedoms], current.state.copy()
        self._entries = np.array([*free, *(system.size + free), -2, -1])
        # Its estimate of the error is of a lower order than its result, so Hairer loosens the tolerance.
        tolerance, speed = current.tolerance**0.85, max(1 / system.duration, np.abs(system.own.twist).max())
        speed = speed if system.massless else max(speed, current.speed)
        allowed = tolerance * np.array([1.0] * len(free) + [speed] * len(free) + [1e100] * 2)
        system.monitor[ACCURACY], first = 1e-13, min(current.step, horizon - current.time)
        self._keep_guess()
        end = current.time + system.duration  # each step has a horizon of its own
        self._increments = 1e-7 * allowed[:-2] / tolerance
        options = {"rtol": tolerance, "atol": allowed, "jac": self._jacobian, "first_step": first}
        self._solver = Radau(self._rates, current.time, 0.0 * allowed, end, **options)

    def _keep_guess(self) -> None:
        self._guess, self._tangents = self.current.state.copy(), self.system.chart.tangents.copy()

    def _state(self, time: float, changes: Array) -> tuple[Array, Array]:
        """The full state and its inputs. Dependent entries are predicted along the tangents at the step's start."""
        state, inputs, columns = self._guess.copy(), self.current.inputs(time), self.system.columns
        state[self._entries] = self._origin[self._entries] + changes
        state[columns[self.system.chart.freedoms :]] = inputs[: self.system.problem.formulation.drivers]
        state[: self.system.size] = self._guess[: self.system.size] + (state - self._guess)[columns] @ self._tangents
        state[self.system.size : -2] = state[self.system.size + columns] @ self._tangents
        return state, inputs

    def _rates(self, time: float, changes: Array) -> Array:
        self.outcome = self.system.evaluate(time, *self._state(time, changes), rates := 0.0 * self._guess)
        return rates[self._entries] * (np.nan if self.outcome else 1.0)

    def _jacobian(self, time: float, changes: Array) -> Array:
        """SciPy's own differences grow without bound along a coordinate that nothing depends on."""
        rates, matrix = self._rates(time, changes), np.zeros((len(changes), len(changes)))
        for column, increment in enumerate(self._increments):
            perturbed = changes + increment * (np.arange(len(changes)) == column)
            matrix[:, column] = (self._rates(time, perturbed) - rates) / increment
        return matrix

    def advance(self, horizon: float, next_wanted: float) -> Step:
        current = self.current
        if self._solver is None:
            self._start(horizon)
        else:
            self._keep_guess()
        solver, start = self._solver, current.time
        solver.t_bound, solver.status, solver.max_step = horizon, "running", max(current.longest(np.inf), 1e-300)
        try:
            solver.step()
        except ValueError:  # a Jacobian that is not finite
            raise StepFailure(self.outcome) from None
        current.check_step(0.0 if solver.status == "failed" else solver.h_abs * 1e3, self.outcome)
        current.time, current.step, self.steps = solver.t, solver.h_abs, self.steps + 1
        current.state[:], between = self._state(solver.t, solver.y)[0], solver.dense_output()
        return Step(start, solver.t, lambda times: np.array([self._state(time, between(time))[0] for time in times]))
