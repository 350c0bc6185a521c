"""Formulations by name: the four that are built in, and those that other code adds."""

from collections.abc import Collection
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from mbkin.errors import InputError, unknown_name
from mbkin.formulations.absolute import Absolute
from mbkin.formulations.base import Formulation, KernelFormulation
from mbkin.formulations.natural import Natural
from mbkin.formulations.relative import Relative
from mbkin.formulations.rodrigues import Rodrigues
from mbkin.joints.elementary_motions import Move
from mbkin.linkage.linkage import Linkage
from mbkin.solver.linalg.interface import SPARSE_FROM
from mbkin.topology import Edge, Topology, spanning_tree

AUTO = "auto"
BUILT_IN: dict[str, type[KernelFormulation]] = {
    "natural": Natural,
    "absolute": Absolute,
    "relative": Relative,
    "rodrigues": Rodrigues,
}
_registered: dict[str, type[Formulation]] = {}


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="mbkin.formulations") if entry.name != AUTO}


def formulation_names() -> tuple[str, ...]:
    """The names that `formulation=` accepts, besides "auto"."""
    return tuple(dict.fromkeys([*BUILT_IN, *_registered, *_installed()]))


def _checked(name: str, formulation: object) -> type[Formulation]:
    if not (isinstance(formulation, type) and issubclass(formulation, Formulation)):
        raise InputError(f"the formulation {name!r} must be a subclass of mbkin.Formulation, not {formulation!r}")
    if missing := sorted(formulation.__abstractmethods__):
        raise InputError(f"the formulation {name!r} does not define {', '.join(missing)}")
    return formulation


def register_formulation(name: str, formulation: type[Formulation] | None) -> None:
    """Make a Formulation subclass available to `solve` and `compare` under a name. None takes the name away again."""
    if name in (AUTO, *BUILT_IN):
        raise InputError(f"the name {name!r} belongs to mbkin: choose another for your formulation")
    if formulation is None:
        _registered.pop(name, None)
    else:
        _registered[name] = _checked(name, formulation)


def formulation_class(name: str) -> type[Formulation]:
    """The class that a name stands for. An installed one is imported only then."""
    if isinstance(name, str) and (known := BUILT_IN.get(name) or _registered.get(name)):
        return known
    if not isinstance(name, str) or name not in _installed():
        raise InputError(unknown_name("formulation", name, (AUTO, *formulation_names())))
    try:
        return _checked(name, _installed()[name].load())
    except (ImportError, AttributeError) as error:
        raise InputError(f"the installed formulation {name!r} cannot be loaded: {error}") from error


def topology_of(linkage: Linkage, cut: Collection[str] = ()) -> Topology:
    """The linkage's spanning tree. A coordinate that is driven or coupled is there whether or not its joint is cut."""
    edges = []
    for name, joint in linkage.joints.items():
        unknowns = None
        if (chain := joint.definition.chain) is not None:
            own = {step.scalar for step in chain if step.scalar and joint.scalar(step.scalar) not in linkage.scalars}
            unknowns = len(own) + 4 * sum(step.move == Move.BALL for step in chain)
        edges.append(Edge(name, *joint.joint.bodies, unknowns))
    return spanning_tree(linkage.bodies[0], edges, cut, linkage.bodies)


def cheapest(topology: Topology) -> str:
    """The formulation with the fewest unknowns, unless long loops would make its large Jacobian dense."""
    cartesian = 6 * len(topology.tree)
    if topology.unknowns >= cartesian:
        return "rodrigues"
    return "rodrigues" if topology.unknowns >= SPARSE_FROM and topology.has_long_loops() else "relative"
