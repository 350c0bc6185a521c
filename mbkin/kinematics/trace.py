"""Following a one-freedom mechanism round its whole circuit by arc length, past the limits of any one driver."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.freedoms import freedoms_at
from mbkin.assembly.idle_freedoms import find_idle
from mbkin.assembly.nearest import Assembler, Landmarks
from mbkin.assembly.problem import Problem, chosen, scalar_values
from mbkin.errors import AssemblyError, InputError
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import AXES, OMEGA, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.kinematics.assemblies import assemble
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.result import Result
from mbkin.kinematics.solve import blank_for
from mbkin.linearization.jacobian import Twists
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism, checked
from mbkin.model.motions import MAX_ROWS
from mbkin.solver.continuation.angle_unwrapping import Dials
from mbkin.solver.continuation.record import SINGULAR, Record
from mbkin.solver.continuation.runner import Sweeper
from mbkin.solver.linalg.null_space import null_blocks
from mbkin.solver.system import System
from mbkin.solver.workspace import STATE, Engine

_STRETCH, _SHORTEST_STRETCH, _MOST_STRETCHES = 0.1, 1e-7, 5000
_CLOSED = 1e-8
_UNBOUNDED = np.array([[-np.inf, np.inf]])


class _Sliced(System):
    """An undriven formulation with one more equation, whose driver s runs along a tangent t: t·(x − x₀) = s t·t."""

    def __init__(self, inner: Formulation, start: Array, tangent: Array) -> None:
        self.inner, self.start, self.normal = inner, start[: inner.unknowns], tangent / (tangent @ tangent)
        self.unknowns, self.equations, self.drivers = inner.unknowns, inner.equations + 1, 1

    def linearise(self, x: Array) -> tuple[Array, Any]:
        residual, jacobian = self.inner.linearise(np.delete(x, self.unknowns))
        residual = np.append(residual, self.normal @ (x[: self.unknowns] - self.start) - x[self.unknowns])
        blocks = [[jacobian, np.zeros((self.equations - 1, 1))], [self.normal[None], -np.ones((1, 1))]]
        if isinstance(jacobian, np.ndarray):
            return residual, np.block(blocks)
        from scipy.sparse import block_array

        return residual, block_array(blocks, format="csc")

    def curvature(self, x: Array, velocity: Array) -> Array:
        return np.append(self.inner.curvature(np.delete(x, self.unknowns), velocity[:-1]), 0.0)

    def motions(self, x: Array, velocity: Array, acceleration: Array) -> Array:
        return self.inner.motions(np.delete(x, self.unknowns), velocity[:-1], acceleration[:-1])

    def turn_weights(self) -> Array:
        return np.append(self.inner.turn_weights(), 0.0)


class _Station(NamedTuple):
    """A regular pose at the arc length `arc`, with the tangent along which the bodies move at unit speed."""

    arc: float
    x: Array
    tangent: Array
    angles: Array


class _Tracer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.formulation = problem, problem.formulation
        self.landmarks = Landmarks(problem.linkage)
        self.turning = [body for body in range(1, len(problem.linkage.bodies)) if body not in problem.idle.bodies]

    def marks(self, frames: Array) -> Array:
        return np.append(self.landmarks(frames), frames[self.turning, AXES])

    def station(self, arc: float, x: Array, direction: Array, angles: Array) -> _Station:
        ahead = x.copy()
        ahead[: len(direction)] += 1e-6 * direction / np.abs(direction).max()
        if self.formulation.rebase(x):  # the tangent belongs to the old chart, so find the new chart's
            direction = self._tangent_towards(x, self.formulation.poses(ahead))
        rates = self.formulation.motions(x, direction, np.zeros_like(direction))[1:, [VELOCITY, OMEGA]]
        return _Station(arc, x, direction / np.sqrt(np.square(rates).sum() / len(rates)), angles)

    def _tangent_towards(self, x: Array, ahead: Array) -> Array:
        tangent = np.zeros(self.formulation.unknowns)
        columns, basis, _ = null_blocks(self.formulation.linearise(x)[1], 1e-7)[0]
        tangent[columns] = basis[:, -1]
        here, there = self.formulation.poses(x), x.copy()
        there[: len(tangent)] += 1e-6 * tangent
        forward = (self.marks(self.formulation.poses(there)) - self.marks(here)) @ (
            self.marks(ahead) - self.marks(here)
        )
        return tangent if forward > 0 else -tangent

    def first_station(self, twist: Array) -> _Station:
        problem = self.problem
        ahead = Twists(problem.linkage).moved(problem.start, 1e-6 * twist).frames
        return self.station(0.0, problem.x.copy(), self._tangent_towards(problem.x, ahead), problem.dials().angles)

    def run(self, station: _Station, arcs: Array) -> tuple[Record, Engine, Dials]:
        """Sweep from a station to arc lengths a little beyond it."""
        system = _Sliced(self.formulation, station.x, station.tangent)
        x, dials = (
            np.insert(station.x, system.unknowns, 0.0),
            self.problem.dials()._replace(angles=station.angles.copy()),
        )
        targets, still = (arcs - station.arc)[:, None], np.zeros((0, 1))
        record = blank_for(self.problem, system, Drive(targets, targets, still, still, None))
        sweeper = Sweeper(system, x, self.problem.tolerances, _UNBOUNDED, dials)
        sweeper.run(targets, still, still, record, mask=False)
        return record, sweeper.engine, dials

    def stations(self, station: _Station) -> Iterator[_Station]:
        stretch, count = _STRETCH, self.formulation.unknowns
        for _ in range(_MOST_STRETCHES):
            record, engine, dials = self.run(station, np.array([station.arc + stretch]))
            direction = engine.work.tangent[:count]
            cosine = direction @ station.tangent / (np.linalg.norm(direction) * np.linalg.norm(station.tangent) or 1.0)
            if record.status[0] < SINGULAR and cosine > 0.9:
                station = self.station(
                    station.arc + stretch, np.delete(engine.work.x, count), direction.copy(), dials.angles
                )
                stretch = min(_STRETCH, 2 * stretch)
                yield station
            elif (stretch := 0.4 * stretch) < _SHORTEST_STRETCH:
                raise AssemblyError("The mechanism's path ends at a singular pose, so it has no circuit to trace.")
        raise InputError(
            "The mechanism does not come back to its drawn pose, so it has no circuit to trace. Use solve."
        )

    def circuit(self, first: _Station) -> tuple[list[_Station], float]:
        """The stations round the circuit, and its length."""
        from scipy.optimize import brentq

        home = self.marks(self.problem.start.frames)
        heading = self.marks(self.run(first, np.array([1e-4]))[0].frames[0]) - home
        stations, before = [first], 0.0

        def offset(arc: float) -> Array:
            return self.marks(self.run(stations[-1], np.array([arc]))[0].frames[0]) - home

        for station in self.stations(first):
            after = heading @ (self.marks(self.formulation.poses(station.x)) - home)
            if before < 0 <= after:  # it crosses the plane through the start; is it at the start?
                last = stations[-1].arc
                arc = brentq(lambda arc: heading @ offset(arc), last, station.arc + 1e-9, xtol=1e-13)
                if np.abs(offset(arc)).max() < _CLOSED:
                    return stations, arc
            stations.append(station)
            before = after
        raise AssertionError("the stations never run out without an error")


def trace(mechanism: Mechanism, poses: int = 361, *, formulation: str = "auto") -> Result:
    """Poses about evenly spaced round the whole circuit of a mechanism with one freedom. The last is the first again.

    It needs no driver, and sets off the way that makes the first driver or measure grow. The Result has no rates.
    """
    if not isinstance(poses, int | np.integer) or not 2 <= poses <= MAX_ROWS:
        raise InputError(f"poses must be a whole number from 2 to {MAX_ROWS:,}, not {poses!r}")
    undriven = assemble(checked(mechanism), formulation=formulation).driven_by()
    problem, twist = _undriven_problem(undriven, formulation, [*mechanism.drivers, *mechanism.measures])
    tracer = _Tracer(problem)
    stations, length = tracer.circuit(tracer.first_station(twist))

    arcs, nothing = np.linspace(0.0, length, poses), np.zeros((poses, 0))
    drive = Drive(nothing, nothing, nothing[:0], nothing[:0], None)
    whole, state = blank_for(problem, problem.formulation, drive), np.zeros(1, STATE)
    ends = [station.arc for station in stations[1:]] + [length]
    first = 0
    for station, end in zip(stations, ends, strict=True):
        last = int(np.searchsorted(arcs, end, side="right"))
        part, engine, _ = tracer.run(station, np.append(arcs[first:last], end))
        for name in ("status", "frames", "angles", "kept"):
            getattr(whole, name)[first:last] = getattr(part, name)[:-1]
        for row, _ in part.crossings[: engine.work.state[0]["crossings"]]:
            whole.crossings[min(state[0]["crossings"], len(whole.crossings) - 1)] = first + row
            state[0]["crossings"] += 1
        state[0]["iterations"] += engine.work.state[0]["iterations"]
        first = last
    return Result(undriven, problem, drive, whole, state)


def _undriven_problem(mechanism: Mechanism, formulation: str, measures: list[str]) -> tuple[Problem, Array]:
    """The problem at the start, and the bodies' small shifts and turns as it sets off."""
    name, cls, topology = chosen(mechanism, formulation)
    linkage = linkage_of(mechanism)
    assembler = Assembler(cls(linkage, topology))
    start = assembler.pose(assembler.nearest(mechanism.units))
    idle = find_idle(linkage, start)
    held = cls(idle.added_to(linkage), topology)
    x = held.coordinates(*start)
    start = start._replace(frames=held.poses(x))
    free = freedoms_at(Twists(held.linkage), start)
    if free.number != 1:
        raise InputError(f"trace needs one freedom that is not idle, but as drawn the mechanism has {free.number}")

    twist = free.mixture(np.random.default_rng(0))
    here, ahead = (scalar_values(linkage, pose) for pose in (start, free.twists.moved(start, 1e-6 * twist)))
    changes = (ahead[key] - here[key] for key in (str(linkage.gauges[name].scalar.basic.scalar) for name in measures))
    way = next((np.sign(change) for change in changes if abs(change) > 1e-9), np.sign(twist[np.abs(twist).argmax()]))
    return Problem(name, held, x, start, 0.0, idle, []), way * twist
