"""The Python interface to the equations of motion: a state's rates, and initial conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.dynamics.excitation import Excitation, State
from mbkin.errors import InputError, UnderdrivenError, listing, unknown_name
from mbkin.geometry.frames import frames_with_twists
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import one_number
from mbkin.kinematics.readout import Readout
from mbkin.model.forces import along_curve
from mbkin.solver.jit.simd import aligned_zeros, padded
from mbkin.state_space import equations_of_motion as kernels
from mbkin.state_space.equations_of_motion import CLOSED, DYNAMICS, NO_MASS, Dynamics
from mbkin.state_space.free_problem import FreeProblem

MASSLESS = 1e-12  # of the greatest eigenvalue of M
_RELAXATION = 1e-7  # of the run's duration


def damping_rates(problem: FreeProblem) -> Array:
    """Each channel's damping coefficient at rest, in the drawing's units: the mean of bump and rebound."""
    channels = problem.channels
    rates = [along_curve(curve, np.array([-1e-12, 0.0]))[1].mean() for _, curve in channels.curves]
    return np.array(rates) * channels.deflection_units / channels.load_units


class DynamicSystem:
    """`massless` counts the freedoms that have stiffness or damping, but no mass."""

    def __init__(self, problem: FreeProblem, excitation: Excitation, duration: float) -> None:
        self.problem, self.excitation, self.duration, self.massless = problem, excitation, duration, 0
        self.chart, self.tables = chart, tables = problem.chart(), problem.channels.tables(excitation.places)
        self.size, self.engine, count = len(chart.at_rest), problem.engine(DYNAMICS), len(chart.twists)
        self.monitor, self.evaluations = np.array([1e-12, 1e-9, 1.0, 0.0, 0.0]), 0
        # The stages of a step lie close enough to see a feature of a curve that is a few times shorter than the step.
        self.strides = {
            (problem.formulation.column(own.leader), 4 * own.spline.stride) for own in problem.linkage.curves
        }
        shapes: Any = self.size, self.size, len(chart.residual), problem.width, problem.width, (2 + count, self.size)
        free = chart.freedoms
        padded_shapes = [padded(count)], [padded(count)], [free, padded(count)], [free, padded(free)]
        arrays = [*map(np.zeros, shapes), *(aligned_zeros(*shape) for shape in padded_shapes)]
        self.own = Dynamics(chart, tables, self.monitor, *arrays)

    @property
    def is_all_kernels(self) -> bool:
        return not (self.massless or self.excitation.has_functions)

    @property
    def columns(self) -> Array:
        """The indices in x of the free coordinates, and then of the prescribed ones."""
        return self.chart.partition.order[self.chart.partition.rank :]

    def readout(self, frames: Array, rates: Array) -> Readout:
        """The current pose in several motions, from their frames and rates of x, with the motions last."""
        linkage, scalars = self.problem.linkage, self.problem.formulation.scalars
        turns = dict(zip(linkage.turns, self.chart.angles.values[:, None], strict=True))
        moving = scalars(rates)
        return Readout(
            linkage, frames, turns, np.array([scalars(self.chart.x)[:, None] + 0.0 * moving, moving, 0.0 * moving])
        )

    def evaluate(self, time: float, state: Array, inputs: Array, out: Array) -> int:
        """Correct the state, write its rates, and return the outcome."""
        run, own = self.engine.run, self.own
        self.evaluations += 1
        if self.is_all_kernels:
            return int(run(kernels.evaluate, own, state, inputs, out))
        if (outcome := run(kernels.write_motion, own, state, inputs)) != CLOSED:
            return int(outcome)
        if self.excitation.has_functions:
            readout = self.readout(self.chart.frames[..., None], own.velocity[:, None])
            self.excitation.call_functions(time, State(readout), self.tables.applied)
        outcome = run(kernels.write_forces, own)
        if (outcome := self._balance_massless() if self.massless else outcome) == CLOSED:
            run(kernels.write_state_rates, own, out)
        return int(outcome)

    def _ratios(self) -> Array:
        ratios = np.empty((self.chart.freedoms, len(self.tables.loads)))
        self.engine.run(kernels.write_free_ratios, self.own, ratios)
        return ratios

    def _balance_massless(self) -> int:
        """Make the force g on the massless freedoms vanish, by Baumgarte's g + 2τ ġ + τ² g̈ = 0 with a tiny τ."""
        own, tables, free, tau = self.own, self.tables, self.chart.freedoms, _RELAXATION * self.duration
        mass, ratios = own.mass[:, :free], self._ratios()
        light, heavy = np.split(np.linalg.eigh(mass)[1], [self.massless], axis=1)
        weights = 2 * tau * self._damping + tau**2 * tables.slopes
        matrix = np.vstack([heavy.T @ mass, light.T @ ratios * weights @ ratios.T])
        stabilised = own.forces[:free] - 2 * tau * ratios @ (tables.slopes * tables.speeds)
        forces, sizes = np.append(own.forces[:free] @ heavy, stabilised @ light), np.abs(matrix).max(axis=1)
        try:
            with np.errstate(all="raise", under="ignore"):
                own.accelerations[:free] = np.linalg.solve(matrix / sizes[:, None], forces / sizes)
        except (np.linalg.LinAlgError, FloatingPointError):
            return NO_MASS
        return CLOSED

    def lightest_bodies(self) -> list[str]:
        free = self.chart.freedoms
        lightest = np.linalg.eigh(np.nan_to_num(self.own.mass[:, :free]))[1][:, 0]
        return self.problem.bodies_in(lightest @ self.chart.twists[:free])

    def find_massless(self) -> None:
        """Count the massless freedoms at the last evaluated state. Each needs stiffness or damping."""
        free, self._damping = self.chart.freedoms, damping_rates(self.problem)
        masses, motions = np.linalg.eigh(self.own.mass[:, :free])
        light = motions[:, masses <= MASSLESS * masses.max(initial=0.0)]
        if not (count := light.shape[1]):
            return
        is_held = (self.tables.slopes > 0) | (self._damping > 0)
        held = light.T @ self._ratios()[:, is_held]
        strengths, eigenvectors = np.linalg.eigh(held @ held.T)
        if strengths[0] < 1e-12:
            bodies = self.problem.bodies_in(
                np.abs((light @ eigenvectors[:, strengths < 1e-12]).T @ self.chart.twists[:free]).max(axis=0)
            )
            raise UnderdrivenError(
                f"{listing(bodies)} can move with neither mass nor stiffness, so nothing sets that motion. Give it a "
                "mass or an inertia, a spring or a joint; or name a driver in inputs.",
                bodies=bodies,
            )
        self.massless = count

    def state_of(self, x: Array, twist: Array, inputs: Array) -> Array:
        """The state at x whose motion is nearest to a Cartesian twist."""
        state = np.concatenate([x[: self.size], np.zeros(self.size + 2)])
        self.engine.run(kernels.write_motion, self.own, state, inputs)
        state[self.size + self.columns] = np.linalg.lstsq(self.chart.twists.T[: len(twist)], twist)[0]
        return state

    def _measure_rates(self, names: list[str]) -> Array:
        """The measures' derivatives by each coordinate, in the model's units: (measures, coordinates)."""
        chart = self.chart
        readout = self.readout(frames_with_twists(chart.frames, chart.twists), chart.tangents.T)
        return np.array([readout.measure(name, 1) for name in names]).reshape(len(names), len(chart.twists))

    def starting_rates(self, rates: Mapping[str, Any], measures: Mapping[str, Any], driven: Array) -> Array:
        """The free coordinates' rates that give the measures their `rates` with the least kinetic energy."""
        for name in (name for name in rates if name not in measures):
            raise InputError(f"rates: {unknown_name('measure', name, measures)}")
        free, gains = self.chart.freedoms, np.array([self.problem.linkage.gauges[name].gain for name in rates])
        wanted = np.array([one_number(f"the rate of {name!r}", rate) for name, rate in rates.items()]) / gains
        rows = self._measure_rates([*rates]) / gains[:, None]
        if not np.isfinite(rows).all():
            raise InputError(
                f"{listing(np.array([*rates])[~np.isfinite(rows).all(axis=1)].tolist())} has no rate at the start"
            )
        left, sizes, directions = np.linalg.svd(rows[:, :free])
        rank, misses = int(np.sum(sizes > 1e-9)), wanted - rows[:, free:] @ driven
        found = misses @ left[:, :rank] / sizes[:rank] @ directions[:rank]
        if np.abs(rows[:, :free] @ found - misses).max(initial=0.0) > 1e-6 * np.abs([*wanted, *driven, 0.0]).max():
            raise InputError(f"the joints and the inputs do not allow the starting rates of {listing(rates)}")
        mass, others = self.own.mass[:, : len(self.chart.twists)], directions[rank:]
        # A tiny added mass keeps the massless freedoms still.
        mass = mass + (MASSLESS * mass.max(initial=0.0) or 1.0) * np.eye(*mass.shape)
        momenta = others @ mass @ np.append(found, driven)
        return found - np.linalg.solve(others @ mass[:, :free] @ others.T, momenta) @ others
