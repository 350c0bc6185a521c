"""Forward dynamics: a mechanism's motion in time under its loads."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import Cut
from mbkin.assembly.travel_limits import limit_text
from mbkin.dynamics.energy import ENERGIES, joules_of
from mbkin.dynamics.excitation import Excitation
from mbkin.dynamics.integrators import StepFailure
from mbkin.dynamics.run import Run
from mbkin.dynamics.system import DynamicSystem
from mbkin.errors import InputError, LoadWarning, SimulationError, listing, unknown_name
from mbkin.forces.load_tables import beyond_table_text, bushings_of
from mbkin.geometry.frames import OMEGA, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame
from mbkin.kinematics.cam_geometry import cams_of
from mbkin.kinematics.inputs import column, drive_at, one_number
from mbkin.kinematics.near_misses import near_misses
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.result import Event, Result, near_miss_text
from mbkin.kinematics.solve import masks, near_miss_remark
from mbkin.linkage.limits import Limit
from mbkin.linkage.pose import Pose
from mbkin.linkage.units import describe, driver_values
from mbkin.mechanism import Mechanism
from mbkin.model.forces import Weight
from mbkin.solver.solver import NO_SWEEP
from mbkin.state_space.equations_of_motion import CLOSED, NO_MASS, PIVOT
from mbkin.state_space.free_problem import FreeProblem, free_problem
from mbkin.statics.bushing_loads import bushing_state
from mbkin.statics.loading import Loading
from mbkin.statics.reactions import Reactions


class Simulation(Result):
    """A Result in time, with its `loads` and energies. `contacts` lists when each stop or tyre touched or parted."""

    def __init__(self, mechanism: Mechanism, run: Run, rows: int | None = None) -> None:
        problem, count = run.system.problem, len(run.system.excitation.prescribed)
        self._run, self.contacts, self.steps, self.stiff_steps = run, run.contacts.found, run.steps, run.stiff_steps
        targets, velocities, accelerations = (run.inputs[:, count * order :][:, :count] for order in range(3))
        drive = drive_at(problem.linkage, targets)._replace(
            velocities=velocities, accelerations=accelerations, time=run.times
        )
        super().__init__(mechanism, problem, drive, run.record, NO_SWEEP._replace(lost=run.approaches.lost), rows)

    @property
    def notes(self) -> list[str]:
        return [*self._drawing_notes(), *self._event_notes(), *self._run.notes]

    @cached_property
    def near_misses(self) -> list[Event]:
        """Where a change within the model's precision would put the run on another branch, or remove a limit."""
        run, targets = self._run, self._drive.targets
        reached = run.system.excitation.at(np.array(run.step_ends))[:, : targets.shape[1]]
        stops = reached[-1:] if run.row < len(targets) else reached[:0]
        slack = self._problem.tolerances.slack  # a narrower gap is passed as a change point
        found = near_misses(self._problem, run.approaches, targets, reached[:0], reached, stops, slack)
        return [Event(row, driver_values(self._linkage, at)) for row, at in found]

    @property
    def iterations(self) -> int:
        """How often the equations of motion were evaluated."""
        return self._run.system.evaluations

    @cached_property
    def loads(self) -> Reactions:
        """What the joints, force elements and prescribed drivers carry in each row."""
        run, system, rows = self._run, self._run.system, slice(len(self))
        points, length = len(system.excitation.points), self._linkage.drawing.scale.length
        forces = dict(zip(system.excitation.points, run.applied[rows, :points, :3].swapaxes(0, 1), strict=True))
        moments = dict(
            zip(system.excitation.bodies, length * run.applied[rows, points:, 3:].swapaxes(0, 1), strict=True)
        )
        drive = self._drive._replace(targets=self._drive.targets[rows])
        loading = Loading(self.mechanism, self._problem, drive, system.problem.channels.elements, forces, moments)
        return Reactions(loading, self, self._linkage.drivers)

    def force(self, joint: str, on: str | None = None, along: Any = None) -> Array:
        """As `loads.force`."""
        return self.loads.force(joint, on, along)

    def effort(self, driver: str) -> Array:
        """As `loads.effort`."""
        return self.loads.effort(driver)

    def energy(self, kind: str | None = None) -> Array:
        """In joules: `kinetic`, `gravitational` or `elastic`, or by default their sum: (n,)."""
        if kind not in (None, *ENERGIES):
            raise InputError(unknown_name("energy", kind, ENERGIES))
        parts = (own(self, self._run.system.problem) for name, own in ENERGIES.items() if kind in (None, name))
        return joules_of(self.mechanism) * np.asarray(sum(parts, 0.0 * self._poses[0, 0, 0]))

    def work(self) -> Array:
        """What the applied loads and the prescribed drivers have put in, in joules: (n,)."""
        return joules_of(self.mechanism) * self._run.works[: len(self), 0]

    def dissipated(self) -> Array:
        """What damping has taken out, in joules: (n,)."""
        return joules_of(self.mechanism) * self._run.works[: len(self), 1]

    def energy_error(self) -> Array:
        """The gain of energy that the work and the damping do not explain, in joules: (n,)."""
        return (energy := self.energy()) - energy[:1] - self.work() + self.dissipated()

    def to_dataframe(self) -> DataFrame:
        """The Result's table, with the energy balance."""
        table = super().to_dataframe()
        for own in (self.energy, self.work, self.dissipated, self.energy_error):
            table.insert(len(table.columns) - 1, f"{own.__name__} [J]", own(), True)
        return table


def _start_from(start: Any, problem: FreeProblem) -> tuple[Array, Array, Array]:
    """x, the angles and the Cartesian twist in the last row of an earlier result."""
    result = getattr(start, "result", start)
    if not isinstance(result, Result) or not len(result) or not result.solved[-1]:
        raise InputError("start must be what solve, equilibrium or simulate gave, with its last row solved")
    earlier, linkage = result._linkage, problem.linkage
    if (earlier.drawing.points, earlier.bodies) != (linkage.drawing.points, linkage.bodies):
        raise InputError("start must be a result of this same mechanism")
    (frames, scalars), turns = pose_of(result)
    x, angles = problem.x_at(Pose(frames[..., -1], scalars[:, -1]), earlier, {n: own[-1] for n, own in turns.items()})
    return x, angles, result._motions[:, VELOCITY : OMEGA + 1, :, -1].ravel()


def checked_times(time: Any) -> Array:
    if len(times := column("time", time)) < 2 or (np.diff(times) <= 0).any():
        raise InputError("time must be at least two times that increase, such as np.linspace(0, 1, 101)")
    return times


def _cause(run: Run, outcome: int | Limit) -> str:
    system, linkage = run.system, run.system.problem.linkage
    if isinstance(outcome, Limit):
        return f"it meets {limit_text(linkage, outcome)}, which is a travel limit. For an impact, add a stop before it"
    if outcome < 0:
        return f"it has taken {run.steps - 1:,} steps. Add damping, or loosen the tolerance"
    if outcome == NO_MASS:
        return f"{listing(system.lightest_bodies())} can move there with no mass. Give it some"
    if outcome == CLOSED and run.system.monitor[PIVOT] > 1e-3:
        return (
            "its speeds or loads grow without bound, or change abruptly. A link with no mass does that at a dead centre"
        )
    drivers = describe(linkage, driver_values(linkage, run.current.inputs(run.current.time)[: len(linkage.drivers)]))
    return f"the joints lock at {drivers}, which is a travel limit" if drivers else "it has come to a singular pose"


def _lift_offs(found: Simulation, again: Callable[[Array], Simulation]) -> list[str]:
    """If the rows show none, the run is made again with a few rows in each of its steps."""
    ends = np.unique(found._run.step_ends)
    if (cautions := [*found.loads._lift_offs()]) or len(ends) < 2:
        return cautions
    times = np.interp(np.arange(4 * len(ends) - 3) / 4, np.arange(len(ends)), ends)
    loads = again(times).loads
    return [
        f"The follower would lift off the cam {name!r} between the rows, first at about {times[rows.argmax()]:.4g} s. "
        "These results keep it on."
        for name in cams_of(found.mechanism)
        if (rows := loads._lifts(name)).any()
    ]


def _cautions(found: Simulation, run: Run) -> Iterator[str]:
    if run.near_miss is not None:
        yield f"There is a near miss at about {run.near_miss:.4g} s. {near_miss_text(found._linkage)}"
    if weights := [name for name, own in found.mechanism.forces.items() if isinstance(own, Weight) and own.mass]:
        yield f"The weight {listing(weights)} is only a force. For its inertia, give its body a mass instead."
    for name, own in run.system.problem.channels.elements.items():
        if own.element.table and own.leaves_table(found).any():
            yield beyond_table_text(name)
    if bushings := bushings_of(found.mechanism):
        loads = [bushing_state(own, found).loads.T[found.solved] for own in bushings.values()]
        yield from run.system.problem.channels.bushings_beyond_tables(np.hstack(loads))


def simulate(
    mechanism: Mechanism,
    time: Any,
    inputs: Any = None,
    rates: Mapping[str, Any] | None = None,
    forces: Mapping[str, Any] | None = None,
    moments: Mapping[str, Any] | None = None,
    tolerance: float = 1e-8,
    formulation: str = "auto",
    *,
    start: Any = None,
    max_step: float | None = None,
    on_failure: str = "raise",
    cut: Cut = None,
) -> Simulation:
    """The motion at each `time`, from the drawn pose at the first, or from the last row of the result `start`.

    A driver in `inputs` follows its number or law, and every other freedom moves freely. `rates` gives starting rates
    of any measures; of the velocities that fit, that of least kinetic energy is taken. A force or moment is three
    numbers or laws, or a function of the time and the State. `tolerance` bounds each step's error, in radians or link
    lengths.
    """
    mask, mechanism = masks(on_failure), fitted_for(mechanism, formulation, cut)
    times, tolerance = checked_times(time), one_number("tolerance", tolerance)
    if not 1e-13 <= tolerance <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 1e-2, but is {tolerance:g}")
    if not isinstance(rates, Mapping | None):
        raise InputError("rates must map measures to their starting rates")
    excitation, duration = Excitation(mechanism, inputs, forces, moments), float(times[-1] - times[0])
    longest = duration / 200 if excitation.has_functions else math.inf
    if (longest := longest if max_step is None else one_number("max_step", max_step)) <= 0:
        raise InputError("max_step must be greater than zero")
    problem = free_problem(mechanism, formulation, cut, excitation.prescribed)

    def run_at(rows: Array) -> tuple[Run, StepFailure | None]:
        system = DynamicSystem(problem, excitation, duration)
        run, twist = Run(system, rows, 0.1 * tolerance, longest), None
        if start is not None:
            system.chart.x[:], angles, twist = _start_from(start, problem)
            system.chart.angles.reset(angles)
        run.start(rates or {}, mechanism.measures, None if rates else twist)
        try:
            run.integrate()
        except StepFailure as failure:
            return run, failure
        return run, None

    run, failure = run_at(times)
    if failure:
        run.notes.append(f"The run cannot go on beyond {run.current.time:.9g} s: {_cause(run, failure.args[0])}.")
        if not mask:
            partial = Simulation(mechanism, run, run.row)
            raise SimulationError(run.notes[-1] + near_miss_remark(partial), time=run.current.time, partial=partial)
    found = Simulation(mechanism, run)
    lift_offs = _lift_offs(found, lambda rows: Simulation(mechanism, run_at(rows)[0])) if cams_of(mechanism) else []
    for caution in (*lift_offs, *_cautions(found, run)):
        run.notes.append(caution)
        warnings.warn(caution, LoadWarning, stacklevel=2)
    return found
