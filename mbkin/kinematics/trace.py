"""Following a one-freedom mechanism round its whole circuit by arc length, past the limits of any one driver."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mbkin.assembly.fitting.fit import fit_notes, fitted
from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.mobility import mobility
from mbkin.assembly.nearest_assembly import Assembler
from mbkin.assembly.prepared_problem import Problem, choose_formulation, problem_at, start_at
from mbkin.assembly.travel_limits import limit_text
from mbkin.errors import AssemblyError, InputError, SingularPoseError
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import OMEGA, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.kinematics.assemblies import assemble
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.result import Result, limit_met
from mbkin.kinematics.singular_start import SEE_BRANCHES
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import scalar_values
from mbkin.mechanism import Mechanism, checked
from mbkin.model.motions import MAX_ROWS
from mbkin.solver.continuation.record import SINGULAR, DriverRows, Record
from mbkin.solver.linalg.null_space import null_blocks
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.solver import NO_SWEEP, Solver, Summary
from mbkin.solver.system import System
from mbkin.solver.workspace import MOST_APPROACHES_KEPT, MOST_CROSSINGS_KEPT, Workspace

_FIRST_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.1, 1e-7, 2500
_MOST_MOVE = 0.75  # of any body in a step
_AIMED_TURN = 0.3  # of the tangent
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
    """A regular pose at the arc length `arc`, with the tangent along which the bodies move at unit speed on average.

    The `fastest` moves at that speed, and `summary` is that of the step to here.
    """

    arc: float
    x: Array
    tangent: Array
    angles: Array
    fastest: float
    summary: Summary


class _Tracer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.formulation, self.signature = problem, problem.formulation, problem.signature

    def point(self, arc: float, x: Array, direction: Array, angles: Array, summary: Summary) -> _PathPoint:
        ahead = x.copy()
        ahead[: len(direction)] += 1e-6 * direction / np.abs(direction).max()
        if self.formulation.rebase(x):  # the tangent belongs to the old chart, so find the new chart's
            direction = self._tangent_towards(x, self.formulation.poses(ahead))
        rates = self.formulation.motions(x, direction, np.zeros_like(direction))[1:, [VELOCITY, OMEGA]]
        speed = np.sqrt(np.square(rates).sum() / len(rates))
        return _PathPoint(arc, x, direction / speed, angles, largest(rates) / speed, summary)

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
        return self.point(0.0, problem.x.copy(), self._tangent_towards(problem.x, ahead), problem.angles, NO_SWEEP)

    def run(self, point: _PathPoint, arcs: Array) -> tuple[Record, Summary, Workspace]:
        """Sweep from a point to arc lengths a little beyond it."""
        system = _Bordered(self.formulation, point.x, point.tangent)
        x = np.insert(point.x, system.unknowns, 0.0)
        solver = start_at(
            Solver(system, len(x), self.problem.tolerances), self.formulation, x, point.angles, _UNBOUNDED
        )
        solver.set_spins(np.append(self.problem.spin_columns, self.problem.spin_columns.any()))
        # A step to the next point is mostly short enough already.
        solver.start = replace(solver.start, first_step=_MOST_MOVE)
        targets, still = (arcs - point.arc)[:, None], np.zeros((0, 1))
        record = self.problem.blank_record(targets, False)
        return record, solver.sweep(DriverRows(targets, still, still, False), record), solver.work

    def points(self, point: _PathPoint) -> Iterator[_PathPoint]:
        step, count = _FIRST_STEP, self.formulation.unknowns
        for _ in range(_MOST_STEPS):
            record, summary, work = self.run(point, np.array([point.arc + step]))
            direction = work.tangent[:count]
            cosine = direction @ point.tangent / (np.linalg.norm(direction) * np.linalg.norm(point.tangent) or 1.0)
            if record.status[0] < SINGULAR and cosine > 0.9:
                x = np.delete(work.x, count)
                point = self.point(point.arc + step, x, direction.copy(), record.angles[0], summary)
                growth = _AIMED_TURN / max(math.acos(min(cosine, 1.0)), _AIMED_TURN / 2)
                step = min(growth * step, _MOST_MOVE / point.fastest)
                yield point
            elif met := limit_met(self.problem.linkage, record, 0):
                raise InputError(
                    "The mechanism has no circuit to trace: its path stops at "
                    f"{limit_text(self.problem.linkage, met)}. Use travel_range and solve."
                )
            elif (step := 0.4 * step) < _SHORTEST_STEP:
                raise AssemblyError("The mechanism's path ends at a singular pose, so it has no circuit to trace.")
        raise InputError(
            f"The mechanism had not come back to its drawn pose when trace gave up, after {point.arc:,.0f} radians or "
            "sizes of the mechanism. It may have no circuit, or a longer one. Use solve."
        )

    def circuit(self, first: _PathPoint) -> list[_PathPoint]:
        """The points round the circuit. The last is the first again."""
        from scipy.optimize import brentq

        home = self.signature(self.problem.start.frames)
        heading = self.signature(self.run(first, np.array([1e-4]))[0].frames[0]) - home
        points, before = [first], 0.0 * home

        def offset(arc: float) -> Array:
            return self.signature(self.run(points[-1], np.array([arc]))[0].frames[0]) - home

        for point in self.points(first):
            after = self.signature(self.formulation.poses(point.x)) - home
            # It crosses the plane through the start, and not far from it. Is it at the start?
            if heading @ before < 0 <= heading @ after and largest(before) < 2 * largest(after - before):
                arc = brentq(lambda arc: heading @ offset(arc), points[-1].arc, point.arc + 1e-9, xtol=1e-13)
                if np.abs(offset(arc)).max() < _CLOSED:
                    return [*points, first._replace(arc=arc, summary=self.run(points[-1], np.array([arc]))[1])]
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
    fit_notes(undriven).extend(fit_notes(fitted(mechanism)))
    problem, twist = _undriven_problem(undriven, formulation, [*mechanism.drivers, *mechanism.measures])
    tracer = _Tracer(problem)
    points = tracer.circuit(tracer.first_point(twist))

    arcs, nothing = np.linspace(0.0, points[-1].arc, poses), np.zeros((poses, 0))
    whole, ends = problem.blank_record(nothing, False), np.searchsorted(arcs, [point.arc for point in points], "right")
    for point, (first, last) in zip(points, pairwise([0, *ends[1:]]), strict=False):
        if last > first:
            part = tracer.run(point, arcs[first:last])[0]
            for name in ("status", "frames", "angles"):
                getattr(whole, name)[first:last] = getattr(part, name)
            whole.scalars[first:last] = part.scalars[:, :-1]
    drive = Drive(nothing, nothing, nothing[:0], nothing[:0], None)
    return Result(undriven, problem, drive, whole, _whole_summary(points, arcs, problem.formulation.unknowns))


def _whole_summary(points: list[_PathPoint], arcs: Array, unknowns: int) -> Summary:
    """What the steps met, by the rows at those arc lengths, and without the bordered system's driver."""
    crossings, approaches = [], []
    for before, after in pairwise(points):
        crossings.append(np.searchsorted(arcs, before.arc + after.summary.crossings[:, 1:]))
        kept = after.summary.approaches.copy()
        kept[:, 0] = np.searchsorted(arcs, before.arc + kept[:, 2 + unknowns])
        approaches.append(np.delete(kept, [1, 2 + unknowns], axis=1))
    iterations, every = sum(point.summary.iterations for point in points), np.vstack(approaches)
    crossings_kept = np.vstack(crossings)[:MOST_CROSSINGS_KEPT]
    return Summary(iterations, crossings_kept, None, every[:MOST_APPROACHES_KEPT], len(every) > MOST_APPROACHES_KEPT)


def _undriven_problem(mechanism: Mechanism, formulation: str, measures: list[str]) -> tuple[Problem, Array]:
    """The problem at the start, and the bodies' small shifts and turns as it sets off."""
    name, cls, topology = choose_formulation(mechanism, formulation)
    linkage = linkage_of(mechanism)
    assembler = Assembler(cls(linkage, topology))
    problem = problem_at(name, assembler, assembler.nearest(), is_driven=False)
    start, free = problem.start, freedoms_at(problem.jacobian, problem.start)
    if free.number > 1 and (freedoms := mobility(mechanism)).dof - freedoms.idle == 1:
        raise SingularPoseError(
            f"The mechanism is drawn at a singular pose, so trace does not know its way. {SEE_BRANCHES}"
        )
    if free.number != 1:
        raise InputError(f"trace needs one freedom that is not idle, but as drawn the mechanism has {free.number}")

    twist = free.mixture(np.random.default_rng(0))
    here, ahead = (scalar_values(linkage, pose) for pose in (start, start.moved(1e-6 * twist)))
    changes = (ahead[key] - here[key] for key in (str(linkage.gauges[name].scalar.basic.scalar) for name in measures))
    way = next((np.sign(change) for change in changes if abs(change) > 1e-9), np.sign(twist[np.abs(twist).argmax()]))
    return replace(problem, shift=0.0), way * twist
