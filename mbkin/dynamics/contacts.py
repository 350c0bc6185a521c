"""Event detection: the instants at which stops and tyres make or break contact, or a range ends.

Within a step each stop keeps its state, so the motion is smooth.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mbkin.dynamics.integrators import IntegratorState, Step, StepFailure
from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import margins_of

_SAMPLES = np.linspace(0.0, 1.0, 4)
_GRAZE = 1e-11  # how far a deflection must pass zero
_AT_LIMIT = 1e-9


class Contact(NamedTuple):
    """At a `time`, a stop or a tyre `touches`, or else parts."""

    time: float
    name: str
    touches: bool


class Contacts:
    def __init__(self, current: IntegratorState) -> None:
        self.current, self.tables, self.stops = current, current.system.tables, current.system.problem.channels.stops
        self.found: list[Contact] = []
        self.limits = current.system.problem.linkage.limits
        self.count = len(self.stops) + len(self.limits)
        self._allowed = _AT_LIMIT - np.minimum(self._margins()[0], 0.0)  # a drawing may lie beyond by its rounding
        self.tables.touching[self.stops] = self.tables.deflections[self.stops] > 0

    def _margins(self) -> Array:
        """The limits' margins and their rates, at the state that was evaluated last."""
        system = self.current.system
        if not self.limits:
            return np.zeros((2, 0))
        readout = system.readout(system.chart.frames[..., None], system.own.velocity[:, None])
        return np.nan_to_num([margins_of(readout, order)[:, 0] for order in (0, 1)])

    def _overshoots(self, step: Step, time: float) -> Array:
        """How far each stop is beyond its change of state, and then each limit beyond its end; and their rates."""
        state, tables = step.states(np.array([time]))[0], self.tables
        if outcome := self.current.system.evaluate(time, state, self.current.inputs(time), 0.0 * state):
            raise StepFailure(outcome)
        sign = 1.0 - 2.0 * tables.touching[self.stops]
        margins, rates = self._margins()
        stops = sign * tables.deflections[self.stops] - _GRAZE, sign * tables.speeds[self.stops]
        return np.hstack([stops, [-margins - self._allowed, -rates]])

    def _crossing(self, step: Step, stop: int, times: tuple[float, float], before: Array, after: Array) -> float:
        from scipy.optimize import brentq

        def root(order: int, end: float) -> float:
            options = {"xtol": 1e-300, "rtol": 1e-15, "disp": False}
            return float(brentq(lambda time: self._overshoots(step, time)[order, stop], times[0], end, **options))

        end, reach = times[1], (times[1] - times[0]) * max(before[1], -after[1])
        if after[0] <= 0:  # it may still have grazed in between
            if not (before[1] > 0 > after[1] and max(before[0], after[0]) + reach > 0):
                return np.inf
            if self._overshoots(step, end := root(1, end))[0, stop] <= 0:
                return np.inf
        return times[0] if before[0] >= 0 else root(0, end)

    def first_in(self, step: Step) -> tuple[float, int] | None:
        """The time of the step's first event, and the index of its stop or limit."""
        samples = ((time, self._overshoots(step, time)) for time in step.start + (step.end - step.start) * _SAMPLES)
        for (start, before), (end, after) in pairwise(samples):
            times = [self._crossing(step, i, (start, end), before[:, i], after[:, i]) for i in range(self.count)]
            if min(times) < np.inf:
                return min(times), int(np.argmin(times))
        return None

    def switch(self, time: float, index: int) -> None:
        if index >= len(self.stops):
            raise StepFailure(self.limits[index - len(self.stops)])
        channel = self.stops[index]
        self.tables.touching[channel] = touches = not self.tables.touching[channel]
        self.found.append(Contact(time, self.current.system.problem.channels.names[channel], touches))
