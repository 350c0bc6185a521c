"""A mechanism made ready to sweep in one formulation: built, assembled and checked. It is kept for the next solve."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mbkin.assembly.freedoms import loose_at_singular_pose
from mbkin.assembly.idle_freedoms import Idle, find_idle
from mbkin.assembly.nearest import Assembler
from mbkin.errors import InputError
from mbkin.formulations.base import Formulation
from mbkin.formulations.registry import AUTO, BUILT_IN, cheapest, formulation_class, topology_of
from mbkin.formulations.tables import table_of
from mbkin.geometry.frames import GROUND
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.joints.coordinates import read, vectors_of
from mbkin.linearization.jacobian import Pose, tolerances_of
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.mechanism import Mechanism, checked
from mbkin.model.cache import derived
from mbkin.solver.continuation.angle_unwrapping import DIAL, Dials
from mbkin.solver.continuation.record import REGULAR, SINGULAR, Record
from mbkin.solver.continuation.runner import Sweeper
from mbkin.solver.workspace import Tolerances
from mbkin.topology import Topology

_SOLVED = bytes([REGULAR, SINGULAR])
Cut = Collection[str] | str | None


@dataclass(frozen=True)
class Problem:
    """`x` and `start` are the assembled pose. `loose` names the bodies that make it singular, if it is."""

    name: str
    formulation: Formulation
    x: Array
    start: Pose
    shift: float
    idle: Idle
    loose: list[str]
    spare_sweepers: list[Sweeper] = field(default_factory=list)

    @property
    def linkage(self) -> Linkage:
        return self.formulation.linkage

    @cached_property
    def tolerances(self) -> Tolerances:
        return tolerances_of(self.linkage)

    @cached_property
    def domains(self) -> Array:
        return np.array([self.linkage.gauges[name].scalar.domain for name in self.linkage.drivers]).reshape(-1, 2)

    @cached_property
    def scalar_columns(self) -> Array:
        return np.arange(self.formulation.body_unknowns, self.formulation.unknowns + self.formulation.drivers)

    @cached_property
    def _dials(self) -> tuple[Array, Array]:
        values = scalar_values(self.linkage, self.start)
        return dial_table(self.linkage.turns.values()), np.array(
            [values[str(basic.scalar)] for basic in self.linkage.turns.values()], dtype=float
        )

    def unpack(self, record: Record, rows: slice = slice(None)) -> tuple[Array, dict[str, Array], Array]:
        """A record's frames, turns and scalars as a Readout takes them, with NaN in the rows that failed."""
        if record.status.tobytes().strip(_SOLVED):  # quicker than NumPy on a short sweep
            failed = record.status > SINGULAR
            record.frames[failed] = record.angles[failed] = record.kept[failed] = np.nan
        turns = {name: record.angles[rows][..., index] for index, name in enumerate(self.linkage.turns)}
        leading = record.status.ndim
        frames = record.frames[rows].transpose(leading, leading + 1, leading + 2, *range(leading))
        return frames, turns, record.kept[rows].transpose(leading + 1, leading, *range(leading))

    def dials(self) -> Dials:
        """Fresh dials, set to the start."""
        table, angles = self._dials
        return Dials(table, angles.copy(), np.zeros((len(table), 2)), self.start.frames.copy())


def dial_table(turns: Iterable[Basic], designs: int | None = None) -> Array:
    dials = [
        (GROUND if b.world else b.first, b.first, b.second, b.kind == Kind.SWING, b.a, b.b, b.c, b.p, b.q)
        for b in turns
    ]
    return table_of(dials, DIAL, designs)


def scalar_values(linkage: Linkage, pose: Pose) -> dict[str, float]:
    """Every scalar and measure at a pose, by its scalar's name.

    A turn that is no unknown is the one nearest as drawn.
    """
    scalars = (gauge.scalar for gauge in linkage.gauges.values())
    values = {str(s.basic.scalar): float(read(s.basic, *vectors_of(s.basic, pose.frames), s.drawn)) for s in scalars}
    return values | dict(zip(linkage.scalars, pose.scalars.tolist(), strict=True))


def cut_names(cut: Cut) -> tuple[str, ...]:
    if cut is not None and not isinstance(cut, Iterable):
        raise InputError(f"cut takes a list of joint names, not {cut!r}")
    return (cut,) if isinstance(cut, str) else tuple(sorted(set(map(str, cut or ()))))


def spanning_tree(mechanism: Mechanism, cut: Cut = None) -> Topology:
    """The mechanism's body graph, spanning tree, cut joints and loops. The joints in `cut` are kept out of the tree."""
    names = cut_names(cut)
    return derived(checked(mechanism), ("topology", names), lambda: topology_of(linkage_of(mechanism), names))


def chosen(mechanism: Mechanism, formulation: str, cut: Cut = None) -> tuple[str, type[Formulation], Topology]:
    """The name and class of the formulation that is to run, and its tree."""
    topology = spanning_tree(mechanism, cut)
    if formulation == AUTO:
        formulation = derived(mechanism, (AUTO, cut_names(cut)), lambda: cheapest(linkage_of(mechanism), topology))
    return formulation, formulation_class(formulation), topology


def prepare(mechanism: Mechanism, formulation: str = AUTO, cut: Cut = None) -> Problem:
    if cut is None and formulation in (AUTO, *BUILT_IN):  # these names never change their meaning
        return derived(mechanism, ("problem", formulation), lambda: prepare(mechanism, formulation, ()))
    name, cls, topology = chosen(mechanism, formulation, cut)

    def make() -> Problem:
        assembler = Assembler(cls(linkage_of(mechanism), topology))
        return started(name, assembler, assembler.nearest(mechanism.units))

    return derived(mechanism, (name, cls, cut_names(cut)), make)


def started(name: str, assembler: Assembler, x: Array) -> Problem:
    """The problem that starts at an assembled x, with its idle freedoms stilled."""
    formulation, start = assembler.formulation, assembler.pose(x)
    moved = assembler.landmarks(start.frames) - assembler.landmarks(assembler.drawn.frames)
    shift = float(np.linalg.norm(moved, axis=1).max(initial=0.0))
    idle = find_idle(formulation.linkage, start)
    if idle.holds:
        formulation = type(formulation)(idle.added_to(formulation.linkage), formulation.topology)
        x = formulation.coordinates(*start)
        start = Pose(formulation.poses(x), start.scalars)
    loose = loose_at_singular_pose(formulation.linkage, start)
    return Problem(
        name, formulation, x, start, shift if shift > assembler.engine.work.tolerances.slack else 0.0, idle, loose
    )
