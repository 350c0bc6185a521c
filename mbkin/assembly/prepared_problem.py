"""A mechanism made ready to sweep in one formulation: built, assembled and checked. It is kept for the next solve."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mbkin.assembly.idle_freedoms import NO_IDLE, IdleFreedoms, find_idle
from mbkin.assembly.instantaneous_freedoms import freedoms_at, singular_bodies
from mbkin.assembly.nearest_assembly import Assembler
from mbkin.assembly.travel_limits import bounds_of, check_within_limits
from mbkin.errors import InputError
from mbkin.formulations.base import Formulation, KernelFormulation, tolerances_of
from mbkin.formulations.registry import AUTO, BUILT_IN, cheapest, formulation_class, topology_of
from mbkin.formulations.spin_columns import spin_columns
from mbkin.formulations.with_curves import with_curves
from mbkin.geometry.frames import AXES, GROUND, MOTION_SLOTS, POSE_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.io.memory import check_memory
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.curve_checks import curve_cautions
from mbkin.linkage.design_variants import variant
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.linkage.pose import NamedPoints, Pose, scalar_values
from mbkin.mechanism import Mechanism, checked
from mbkin.model.cache import cached_property, derived
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.continuation.angle_unwrapping import AngleRow, Angles
from mbkin.solver.continuation.record import REGULAR, SINGULAR, DriverRows, Record, blank_record
from mbkin.solver.continuation.sweep import Start
from mbkin.solver.jit.structs import RowTable
from mbkin.solver.linalg.interface import SPARSE_FROM
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.solver import Solver, Summary
from mbkin.solver.workspace import Tolerances
from mbkin.topology import Topology

_SOLVED = bytes([REGULAR, SINGULAR])
Cut = Collection[str] | str | None


@dataclass(frozen=True)
class Problem:
    """`x` and `start` are the assembled pose. `singular` names the bodies that make it singular, if it is.

    It `is_soft` if it is singular, or so nearly that rounded dimensions could be hiding a freedom.
    """

    name: str
    formulation: Formulation
    x: Array
    start: Pose
    shift: float
    idle: IdleFreedoms
    singular: list[str]
    jacobian: CartesianJacobian
    is_soft: bool
    rounding: float = 0.0  # by which the dimensions are taken to be out, if that is more than their last digit
    spare_solvers: list[Solver] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"spare_solvers": []}  # their memory and machine code belong to this process

    @property
    def linkage(self) -> Linkage:
        return self.formulation.linkage

    @cached_property
    def tolerances(self) -> Tolerances:
        return tolerances_of(self.linkage, self.rounding)

    @cached_property
    def domains(self) -> Array:
        return np.array([self.linkage.gauges[name].scalar.domain for name in self.linkage.drivers]).reshape(-1, 2)

    @cached_property
    def angles(self) -> Array:
        """At the start, those whose whole turns are counted."""
        values = scalar_values(self.linkage, self.start) if self.linkage.turns else {}
        return np.array([values[str(basic.scalar)] for basic in self.linkage.turns.values()], dtype=float)

    @cached_property
    def spin_columns(self) -> Array:
        return spin_columns(self.formulation, self.start)

    def unpack(self, record: Record, rows: slice = slice(None)) -> tuple[Array, dict[str, Array], Array]:
        """A record's frames, turns and scalars as a Readout takes them, with NaN in the rows that failed."""
        if record.status.tobytes().strip(_SOLVED):  # quicker than NumPy on a short sweep
            failed = record.status > SINGULAR
            record.frames[failed] = record.angles[failed] = record.scalars[failed] = np.nan
        turns = {name: record.angles[rows][..., index] for index, name in enumerate(self.linkage.turns)}
        leading = record.status.ndim
        frames = record.frames[rows].transpose(leading, leading + 1, leading + 2, *range(leading))
        return frames, turns, record.scalars[rows].transpose(leading + 1, leading, *range(leading))

    def take_solver(self) -> Solver:
        """A solver that stands at the start, for one thread to use and then put back in `spare_solvers`."""
        try:
            solver = self.spare_solvers.pop()
        except IndexError:
            solver = Solver(self.formulation, len(self.x), self.tolerances)
        if solver.start is None:
            start_at(solver, self.formulation, self.x, self.angles, self.domains)
            solver.set_spins(self.spin_columns)
        return solver

    def blank_record(self, inputs: Array, has_rates: bool, *designs: int) -> Record:
        """The inputs may have more drivers than the linkage: those of a system that wraps its formulation."""
        linkage, (rows, drivers) = self.linkage, inputs.shape
        bodies, scalars = len(linkage.bodies), linkage.free_scalars + drivers
        if rows * bodies > 10_000:
            numbers = 3 * bodies * (MOTION_SLOTS if has_rates else POSE_SLOTS) + 5 * (scalars + len(linkage.turns))
            check_memory(8 * math.prod(designs) * rows * numbers, f"{rows:,} rows of {bodies:,} bodies")
        return blank_record((*designs, rows), bodies, len(linkage.turns), scalars, drivers, has_rates)

    def sweep(self, inputs: DriverRows) -> tuple[Record, Summary]:
        """From the start, which must not be singular."""
        record, solver = self.blank_record(inputs.targets, len(inputs.velocities) > 0), self.take_solver()
        summary = solver.sweep(inputs, record)
        self.spare_solvers.append(solver)
        return record, summary

    def started_at(self, pose: Pose) -> "Problem":
        """The same problem from a regular pose nearby."""
        return replace(self, x=self.formulation.coordinates(*pose), start=pose, singular=[], spare_solvers=[])

    @property
    def start_drivers(self) -> Array:
        return self.start.scalars[self.linkage.free_scalars :]

    @cached_property
    def named_points(self) -> NamedPoints:
        return NamedPoints(self.linkage)

    def signature(self, frames: Array) -> Array:
        """Numbers that are the same for two poses that differ only in idle freedoms."""
        return np.append(self.named_points(frames), frames[self.oriented_bodies, AXES])

    @cached_property
    def oriented_bodies(self) -> list[int]:
        """The moving bodies whose orientation is promised: those that take no part in an idle freedom."""
        return [body for body in range(1, len(self.linkage.bodies)) if body not in self.idle.bodies]

    def variant(self, mechanism: Mechanism, values: Mapping[Parameter, Any]) -> Linkage:
        """The linkage with other parameter values, which may be arrays, and with the same freedoms held as idle."""
        return self.idle.added_to(variant(mechanism, values))


def angles_of(linkage: Linkage) -> Angles:
    table = RowTable(
        AngleRow(GROUND if b.world else b.first, b.first, b.second, b.kind == Kind.SWING, b.a, b.b, b.c, b.p, b.q)
        for b in linkage.turns.values()
    )
    return Angles.of(table, len(linkage.bodies))


def start_at(solver: Solver, formulation: Formulation, x: Array, angles: Array, domains: Array) -> Solver:
    """Make x the start of the solver's sweeps, where the measures whose whole turns are counted have those angles."""
    lowest, highest = np.ascontiguousarray(domains.T)
    solver.start = Start(
        solver.kernels, x, angles, angles_of(formulation.linkage), lowest, highest, bounds_of(formulation)
    )
    return solver


def cut_names(cut: Cut) -> tuple[str, ...]:
    if cut is not None and not isinstance(cut, Iterable):
        raise InputError(f"cut takes a list of joint names, not {cut!r}")
    return (cut,) if isinstance(cut, str) else tuple(sorted(set(map(str, cut or ()))))


def spanning_tree(mechanism: Mechanism, cut: Cut = None) -> Topology:
    """The mechanism's body graph, spanning tree, cut joints and loops. The joints in `cut` are kept out of the tree."""
    names = cut_names(cut)
    return derived(checked(mechanism), ("topology", names), lambda: topology_of(linkage_of(mechanism), names))


def choose_formulation(
    mechanism: Mechanism, formulation: str, cut: Cut = None
) -> tuple[str, type[Formulation], Topology]:
    """The name and class of the formulation that is to run, and its tree."""
    topology = spanning_tree(mechanism, cut)
    if formulation == AUTO:
        formulation = derived(mechanism, (AUTO, cut_names(cut)), lambda: cheapest(topology))
    cls = formulation_class(formulation)
    lacks_curves = linkage_of(mechanism).curves and not issubclass(cls, KernelFormulation)
    return formulation, with_curves(cls) if lacks_curves else cls, topology


def assembler_for(mechanism: Mechanism, formulation: str, loose: bool = False) -> Assembler:
    _, cls, topology = choose_formulation(mechanism, formulation)
    return Assembler(cls(linkage_of(mechanism), topology), loose)


def prepare(mechanism: Mechanism, formulation: str = AUTO, cut: Cut = None) -> Problem:
    if cut is None and formulation in (AUTO, *BUILT_IN):  # these names never change their meaning
        return derived(mechanism, ("problem", formulation), lambda: prepare(mechanism, formulation, ()))
    if mechanism.is_compliant:
        raise InputError(
            "this needs a rigid model, but this one has bushings or elastic rods. Use solve, equilibrium or simulate."
        )
    name, cls, topology = choose_formulation(mechanism, formulation, cut)

    def make() -> Problem:
        assembler = Assembler(cls(linkage_of(mechanism), topology))
        problem = problem_at(name, assembler, assembler.nearest(), may_be_singular=True)
        check_within_limits(problem.linkage, problem.start)
        for caution in curve_cautions(linkage_of(mechanism)):
            warnings.warn(caution, stacklevel=2)
        if assembler.has_rival:
            warnings.warn(
                "The drawing is not assembled, and two assemblies are about equally near to it, so the one that is "
                "taken is a guess. mbkin.assemblies, or 'mbkin assemblies', gives each.",
                stacklevel=2,
            )
        if problem.formulation is assembler.formulation:
            problem.spare_solvers.append(assembler.solver)
        return problem

    return derived(mechanism, (name, cls, cut_names(cut)), make)


def softness(linkage: Linkage) -> float:
    """A singular value below this could be zero, but for rounding."""
    return max(1e-6, 5 * max(linkage.drawing.allowance))


def problem_at(
    name: str, assembler: Assembler, x: Array, is_driven: bool = True, may_be_singular: bool = False
) -> Problem:
    """The problem that starts at an assembled x, with its idle freedoms held still.

    If it `is_driven`, any other freedom that the drivers leave is an error; but not, if it `may_be_singular`, one that
    ends as soon as the drivers move.
    """
    formulation, start, shift = assembler.formulation, assembler.pose(x), 0.0
    if largest(start.frames - assembler.drawn.frames) > assembler.tolerances.precision:
        moved = assembler.named_points(start.frames) - assembler.named_points(assembler.drawn.frames)
        shift = float(np.linalg.norm(moved, axis=1).max(initial=0.0))
    jacobian = CartesianJacobian(formulation.linkage)
    soft = softness(formulation.linkage)
    is_rigid = jacobian.unknowns < SPARSE_FROM and not freedoms_at(jacobian, start, soft).blocks
    idle = NO_IDLE if is_rigid else find_idle(formulation.linkage, start)
    if idle.holds:
        formulation = type(formulation)(idle.added_to(formulation.linkage), formulation.topology)
        x, jacobian = formulation.coordinates(*start), CartesianJacobian(formulation.linkage)
        start = Pose(formulation.poses(x), start.scalars)
    is_soft = not is_rigid and is_driven and bool(freedoms_at(jacobian, start, soft).blocks)
    singular = singular_bodies(jacobian, start, may_be_singular) if is_soft else []
    return Problem(
        name, formulation, x, start, shift * (shift > assembler.tolerances.slack), idle, singular, jacobian, is_soft
    )
