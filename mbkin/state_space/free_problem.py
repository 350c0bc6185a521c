"""A mechanism with undriven freedoms, prepared in one formulation and cached."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mbkin.assembly.idle_freedoms import find_idle
from mbkin.assembly.instantaneous_freedoms import freedoms_at, moving_bodies
from mbkin.assembly.nearest_assembly import Assembler
from mbkin.assembly.prepared_problem import Cut, Problem, angles_of, choose_formulation, cut_names
from mbkin.assembly.travel_limits import check_within_limits
from mbkin.errors import SingularPoseError, listing
from mbkin.forces.elements import with_element_measures
from mbkin.forces.load_tables import Channels, bushings_of
from mbkin.formulations.constraint_rows import coupling_table, row_table
from mbkin.formulations.curve_terms import curve_terms
from mbkin.formulations.registry import topology_of
from mbkin.geometry.frames import MOTION_SLOTS, POSE_SLOTS
from mbkin.geometry.vectors import Array, Vec, X, Y, Z, norm, unit, vec
from mbkin.io.memory import check_memory
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.curve_checks import curve_cautions
from mbkin.linkage.linkage import Linkage, link, linkage_of
from mbkin.linkage.masses import masses_of
from mbkin.linkage.pose import Pose, scalar_values
from mbkin.mechanism import Mechanism
from mbkin.model.cache import derived
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.program import Program, program_of
from mbkin.solver.jit.simd import aligned_zeros, padded
from mbkin.solver.linalg.vectors import largest
from mbkin.solver.system import PythonSystem
from mbkin.state_space.chart import Chart
from mbkin.state_space.multipliers import Constraints
from mbkin.state_space.partition import Partition


@dataclass(frozen=True)
class FreeProblem(Problem):
    """Its linkage has a scalar for each coordinate of a force element, and `freedoms` that its drivers do not hold."""

    channels: Channels = field(kw_only=True)
    freedoms: int = field(kw_only=True)

    @property
    def width(self) -> int:
        """The length of a Cartesian vector."""
        return 6 * len(self.linkage.bodies) + len(self.linkage.scalars)

    def engine(self, program: Program) -> Engine:
        tables = self.formulation.tables()
        return Engine() if tables is None else Engine(program, program_of(type(tables)))

    @property
    def python_seconds(self) -> float:
        """About how long one linearisation takes as Python."""
        parts = self.formulation.equations + 3 * len(self.linkage.bodies) + len(self.channels.names)
        return 2e-5 * parts * (4 + self.freedoms + self.formulation.drivers)

    def _partition(self, equations: int, first: int, unknowns: int, released: Sequence[int]) -> Partition:
        """The columns start at `first`, and the drivers follow the unknowns."""
        drivers = [first + unknowns + index for index in range(self.formulation.drivers)]
        movable = [*range(first, first + unknowns), *(drivers[index] for index in released)]
        held = [*range(first), *(column for column in drivers if column not in movable)]
        return Partition.of(equations, unknowns - self.freedoms, movable, held)

    def chart(self, released: Sequence[int] = ()) -> Chart:
        """A new Chart at the starting pose. The `released` drivers, by number, are free too."""
        own, limits, width = self.formulation, self.tolerances, self.width
        count, columns = self.freedoms + own.drivers, own.unknowns + own.drivers
        check_memory(
            64 * max(columns, width, own.equations) ** 2, f"the loads on {len(self.linkage.bodies):,} free bodies"
        )
        (angles := angles_of(self.linkage)).reset(self.angles)
        return Chart(
            own.tables() or PythonSystem(own),  # type: ignore[arg-type]
            self._partition(own.equations, 0, own.unknowns, released),
            angles,
            *(self.freedoms + len(released), own.body_unknowns, limits.precision, limits.slack),
            *(self.x.copy(), self.x.copy(), np.zeros(columns), np.zeros(own.equations)),
            *(np.zeros((len(self.linkage.bodies), MOTION_SLOTS, 3)), np.zeros(width)),
            *(np.zeros((count, columns)), np.zeros((count, width)), aligned_zeros(width, padded(count))),
        )

    def constraints(self, released: Sequence[int] = ()) -> Constraints:
        linkage, equations = self.linkage, self.jacobian.equations

        def column(scalar: str) -> int:
            return 6 * len(linkage.bodies) + linkage.scalar_index[scalar]

        def tables() -> tuple[Any, Any, Any]:
            couplings = coupling_table(linkage.couplings, column, len(linkage.rows))
            return row_table(linkage.rows, column), couplings, curve_terms(linkage, column, equations)

        rows = derived(self, "rows", tables)
        scratch = np.zeros(equations), np.zeros((len(linkage.bodies), POSE_SLOTS, 3)), np.zeros(self.width)
        return Constraints(*rows, self._partition(equations, 6, self.jacobian.unknowns, released), *scratch)

    def x_at(self, pose: Pose, linkage: Linkage, turns: dict[str, float] | None = None) -> tuple[Array, Array]:
        """x and the angles at a pose of another linkage of the same drawing, whose measures have those `turns`."""
        known = scalar_values(linkage, pose)
        known |= {str(linkage.turns[name].scalar): angle for name, angle in (turns or {}).items()}
        near = np.array([known.get(name, own.drawn) for name, own in self.linkage.scalars.items()])
        scalars = self.linkage.scalars_at(pose.frames, near)
        known = scalar_values(self.linkage, Pose(pose.frames, scalars)) | known
        angles = np.array([known[str(basic.scalar)] for basic in self.linkage.turns.values()], dtype=float)
        return self.formulation.coordinates(pose.frames, scalars), angles

    def bodies_in(self, twist: Array) -> list[str]:
        """The bodies that a Cartesian twist moves."""
        return moving_bodies(self.linkage, twist[6:])


def _loaded_directions(mechanism: Mechanism, has_inertia: bool) -> tuple[tuple[int, Vec], ...]:
    """The directions in bodies on which a bushing's load, a weight or an inertia depends. See `Linkage.felt`."""
    index, found = linkage_of(mechanism).drawing.index, list[tuple[int, Vec]]()
    for bushing in (own for own in bushings_of(mechanism).values() if own.resists_spin):
        found += [(index[body], axis) for body in bushing.bodies for axis in (X, Y, Z)]
    for mass in masses_of(mechanism):
        tensor: Array = np.array(mass.inertia) * has_inertia
        spreads, axes = np.linalg.eigh(np.trace(tensor) / 2 * np.eye(3) - tensor)  # along which its mass lies
        found += [(mass.body, vec(axis)) for axis in axes.T[spreads > 1e-9 * spreads.max()].tolist()]
        found += [(mass.body, unit(mass.center))] if mass.mass and norm(mass.center) > 1e-9 else []
    return tuple((body, direction) for body, direction in found if body)


def _linkage(mechanism: Mechanism, drivers: Sequence[str], has_inertia: bool) -> Linkage:
    measured, elements = with_element_measures(mechanism)
    gauges = linkage_of(measured).gauges
    wanted = {gauges[name].scalar.basic.scalar: name for own in elements.values() for name in own.signs}
    driven = {gauges[name].scalar.basic.scalar for name in drivers}
    extra = [name for scalar, name in wanted.items() if scalar not in driven]
    linkage = link(measured, linkage_of(mechanism).drawing, (*extra, *drivers))
    return replace(linkage, drivers=tuple(drivers), felt=_loaded_directions(mechanism, has_inertia))


def _count_freedoms(jacobian: CartesianJacobian, start: Pose) -> int:
    free = freedoms_at(jacobian, start)
    if free.blocks and free.redundant:
        nearby = free.travelled(3, 0.02)
        if not nearby or freedoms_at(jacobian, nearby[0][0]).number < free.number:
            bodies = moving_bodies(jacobian.linkage, free.mixture(np.random.default_rng(0)))
            raise SingularPoseError(
                f"The drawn pose is singular, so it does not show which way {listing(bodies)} can move. Draw the "
                "mechanism a little to the side that you mean: mbkin.branches gives each."
            )
    return free.number


def _make(
    mechanism: Mechanism, name: str, cls: Any, cut: Cut, drivers: tuple[str, ...], has_inertia: bool
) -> FreeProblem:
    # It is assembled with every driver as drawn, as for a solve.
    held = _linkage(mechanism, mechanism.drivers, has_inertia)
    assembler = Assembler(formulation := cls(held, topology_of(held, cut_names(cut))))
    check_within_limits(held, start := assembler.pose(x := assembler.nearest()))
    for caution in curve_cautions(linkage_of(mechanism)):
        warnings.warn(caution, stacklevel=2)
    linkage = held if drivers == mechanism.drivers else _linkage(mechanism, drivers, has_inertia)
    start = Pose(start.frames, start.scalars[[held.scalar_index[scalar] for scalar in linkage.scalars]])
    linkage = (idle := find_idle(linkage, start)).added_to(linkage)
    if linkage is not held:
        x = (formulation := cls(linkage, topology_of(linkage, cut_names(cut)))).coordinates(*start)
    moved = assembler.named_points(start.frames) - assembler.named_points(assembler.drawn.frames)
    shift, jacobian = largest(np.linalg.norm(moved, axis=1)), CartesianJacobian(linkage)
    return FreeProblem(
        *(name, formulation, x, start, shift * (shift > assembler.slack), idle, [], jacobian, False),
        channels=Channels(mechanism, linkage, with_element_measures(mechanism)[1]),
        freedoms=_count_freedoms(jacobian, start),
    )


def free_problem(
    mechanism: Mechanism, formulation: str, cut: Cut = None, prescribed: Sequence[str] | None = None
) -> FreeProblem:
    """In statics all drivers are held. In dynamics only the `prescribed` are, and a spin with inertia is not idle."""
    name, cls, _ = choose_formulation(mechanism, formulation, cut)
    drivers, has_inertia = mechanism.drivers if prescribed is None else tuple(prescribed), prescribed is not None
    key = "free", name, cls, cut_names(cut), drivers, has_inertia
    return derived(mechanism, key, lambda: _make(mechanism, name, cls, cut, drivers, has_inertia))
