"""Following a one-freedom mechanism round its whole circuit by arc length, past the limits of any one driver."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.nearest_assembly import Assembler
from mbkin.assembly.prepared_problem import Problem, choose_formulation, problem_at, start_at
from mbkin.errors import AssemblyError, InputError
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import AXES, OMEGA, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.kinematics.assemblies import assemble
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import NamedPoints, scalar_values
from mbkin.mechanism import Mechanism, checked
from mbkin.model.motions import MAX_ROWS
from mbkin.solver.continuation.record import SINGULAR, DriverRows, Record
from mbkin.solver.linalg.null_space import null_blocks
from mbkin.solver.solver import Solver, Summary
from mbkin.solver.system import System
from mbkin.solver.workspace import MOST_CROSSINGS_KEPT, Workspace

_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.1, 1e-7, 5000
_CLOSED = 1e-8
_UNBOUNDED = np.array([[-np.inf, np.inf]])


class _Bordered(System):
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


class _PathPoint(NamedTuple):
    """A regular pose at the arc length `arc`, with the tangent along which the bodies move at unit speed."""

    arc: float
    x: Array
    tangent: Array
    angles: Array


class _Tracer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.formulation = problem, problem.formulation
        self.named_points = NamedPoints(problem.linkage)

    def signature(self, frames: Array) -> Array:
        return np.append(self.named_points(frames), frames[self.problem.oriented_bodies, AXES])

    def point(self, arc: float, x: Array, direction: Array, angles: Array) -> _PathPoint:
        ahead = x.copy()
        ahead[: len(direction)] += 1e-6 * direction / np.abs(direction).max()
        if self.formulation.rebase(x):  # the tangent belongs to the old chart, so find the new chart's
            direction = self._tangent_towards(x, self.formulation.poses(ahead))
        rates = self.formulation.motions(x, direction, np.zeros_like(direction))[1:, [VELOCITY, OMEGA]]
        return _PathPoint(arc, x, direction / np.sqrt(np.square(rates).sum() / len(rates)), angles)

    def _tangent_towards(self, x: Array, ahead: Array) -> Array:
        tangent = np.zeros(self.formulation.unknowns)
        columns, basis, _ = null_blocks(self.formulation.linearise(x)[1], 1e-7)[0]
        tangent[columns] = basis[:, -1]
        here, there = self.formulation.poses(x), x.copy()
        there[: len(tangent)] += 1e-6 * tangent
        forward = (self.signature(self.formulation.poses(there)) - self.signature(here)) @ (
            self.signature(ahead) - self.signature(here)
        )
        return tangent if forward > 0 else -tangent

    def first_point(self, twist: Array) -> _PathPoint:
        problem = self.problem
        ahead = problem.start.moved(1e-6 * twist).frames
        return self.point(0.0, problem.x.copy(), self._tangent_towards(problem.x, ahead), problem.angles)

    def run(self, point: _PathPoint, arcs: Array) -> tuple[Record, Summary, Workspace]:
        """Sweep from a point to arc lengths a little beyond it."""
        system = _Bordered(self.formulation, point.x, point.tangent)
        x = np.insert(point.x, system.unknowns, 0.0)
        solver = start_at(
            Solver(system, len(x), self.problem.tolerances), self.problem.linkage, x, point.angles, _UNBOUNDED
        )
        targets, still = (arcs - point.arc)[:, None], np.zeros((0, 1))
        record = self.problem.blank_record(targets, False)
        return record, solver.sweep(DriverRows(targets, still, still, False), record), solver.work

    def points(self, point: _PathPoint) -> Iterator[_PathPoint]:
        step, count = _STEP, self.formulation.unknowns
        for _ in range(_MOST_STEPS):
            record, _, work = self.run(point, np.array([point.arc + step]))
            direction = work.tangent[:count]
            cosine = direction @ point.tangent / (np.linalg.norm(direction) * np.linalg.norm(point.tangent) or 1.0)
            if record.status[0] < SINGULAR and cosine > 0.9:
                point = self.point(point.arc + step, np.delete(work.x, count), direction.copy(), record.angles[0])
                step = min(_STEP, 2 * step)
                yield point
            elif (step := 0.4 * step) < _SHORTEST_STEP:
                raise AssemblyError("The mechanism's path ends at a singular pose, so it has no circuit to trace.")
        raise InputError(
            "The mechanism does not come back to its drawn pose, so it has no circuit to trace. Use solve."
        )

    def circuit(self, first: _PathPoint) -> tuple[list[_PathPoint], float]:
        """The points round the circuit, and its length."""
        from scipy.optimize import brentq

        home = self.signature(self.problem.start.frames)
        heading = self.signature(self.run(first, np.array([1e-4]))[0].frames[0]) - home
        points, before = [first], 0.0

        def offset(arc: float) -> Array:
            return self.signature(self.run(points[-1], np.array([arc]))[0].frames[0]) - home

        for point in self.points(first):
            after = heading @ (self.signature(self.formulation.poses(point.x)) - home)
            if before < 0 <= after:  # it crosses the plane through the start; is it at the start?
                last = points[-1].arc
                arc = brentq(lambda arc: heading @ offset(arc), last, point.arc + 1e-9, xtol=1e-13)
                if np.abs(offset(arc)).max() < _CLOSED:
                    return points, arc
            points.append(point)
            before = after
        raise AssertionError("the points never run out without an error")


def trace(mechanism: Mechanism, poses: int = 361, *, formulation: str = "auto") -> Result:
    """Poses about evenly spaced round the whole circuit of a mechanism with one freedom. The last is the first again.

    It needs no driver, and sets off the way that makes the first driver or measure grow. The Result has no rates.
    """
    if not isinstance(poses, int | np.integer) or not 2 <= poses <= MAX_ROWS:
        raise InputError(f"poses must be a whole number from 2 to {MAX_ROWS:,}, not {poses!r}")
    undriven = assemble(checked(mechanism), formulation=formulation).driven_by()
    problem, twist = _undriven_problem(undriven, formulation, [*mechanism.drivers, *mechanism.measures])
    tracer = _Tracer(problem)
    points, length = tracer.circuit(tracer.first_point(twist))

    arcs, nothing = np.linspace(0.0, length, poses), np.zeros((poses, 0))
    drive = Drive(nothing, nothing, nothing[:0], nothing[:0], None)
    whole, iterations, crossings = problem.blank_record(nothing, False), 0, list[float]()
    ends = [point.arc for point in points[1:]] + [length]
    first = 0
    for point, end in zip(points, ends, strict=True):
        last = int(np.searchsorted(arcs, end, side="right"))
        part, summary, _ = tracer.run(point, np.append(arcs[first:last], end))
        for name in ("status", "frames", "angles"):
            getattr(whole, name)[first:last] = getattr(part, name)[:-1]
        whole.scalars[first:last] = part.scalars[:-1, :-1]
        crossings.extend(first + summary.crossings[:, 0])
        iterations, first = iterations + summary.iterations, last
    return Result(
        undriven, problem, drive, whole, Summary(iterations, np.array(crossings[:MOST_CROSSINGS_KEPT])[:, None])
    )


def _undriven_problem(mechanism: Mechanism, formulation: str, measures: list[str]) -> tuple[Problem, Array]:
    """The problem at the start, and the bodies' small shifts and turns as it sets off."""
    name, cls, topology = choose_formulation(mechanism, formulation)
    linkage = linkage_of(mechanism)
    assembler = Assembler(cls(linkage, topology))
    problem = problem_at(name, assembler, assembler.nearest(), is_driven=False)
    start, free = problem.start, freedoms_at(problem.jacobian, problem.start)
    if free.number != 1:
        raise InputError(f"trace needs one freedom that is not idle, but as drawn the mechanism has {free.number}")

    twist = free.mixture(np.random.default_rng(0))
    here, ahead = (scalar_values(linkage, pose) for pose in (start, start.moved(1e-6 * twist)))
    changes = (ahead[key] - here[key] for key in (str(linkage.gauges[name].scalar.basic.scalar) for name in measures))
    way = next((np.sign(change) for change in changes if abs(change) > 1e-9), np.sign(twist[np.abs(twist).argmax()]))
    return replace(problem, shift=0.0), way * twist
