"""Choosing the spanning tree."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import networkx as nx

from mbkin.errors import InputError, unknown_name

FLOATING_UNKNOWNS = 7  # a position and four Euler parameters
_SHORT_LOOP = 12


class Edge(NamedTuple):
    """A joint. `unknowns` is what it adds to the system when it is in the tree, or None if it is always cut."""

    name: str
    first: str
    second: str
    unknowns: int | None


class Branch(NamedTuple):
    """How the tree reaches a body. A body that no uncut joint holds has no `joint`, and floats on the ground."""

    parent: str
    child: str
    joint: str | None
    backwards: bool = False


@dataclass(frozen=True)
class Topology:
    """`tree` lists a branch for each moving body, parents before children. Every other joint is `cut`."""

    ground: str
    edges: tuple[Edge, ...]
    tree: tuple[Branch, ...]

    @cached_property
    def cut(self) -> tuple[str, ...]:
        in_tree = {branch.joint for branch in self.tree}
        return tuple(edge.name for edge in self.edges if edge.name not in in_tree)

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """The bodies, with an edge for each joint, keyed by its name."""
        graph = nx.MultiGraph([(edge.first, edge.second, edge.name, {}) for edge in self.edges])
        graph.add_nodes_from([self.ground, *(branch.child for branch in self.tree)])
        return graph

    @cached_property
    def unknowns(self) -> int:
        """The number of coordinates that the tree adds."""
        sizes = {edge.name: edge.unknowns for edge in self.edges}
        return sum(FLOATING_UNKNOWNS if branch.joint is None else sizes[branch.joint] or 0 for branch in self.tree)

    @cached_property
    def _places(self) -> dict[str, tuple[Branch | None, int]]:
        places: dict[str, tuple[Branch | None, int]] = {self.ground: (None, 0)}
        for branch in self.tree:
            places[branch.child] = branch, places[branch.parent][1] + 1
        return places

    def paths(self, first: str, second: str) -> tuple[list[Branch], list[Branch]]:
        """The branches from each of two bodies up to their junction (Zou, section 4)."""
        ends, paths = [first, second], (list[Branch](), list[Branch]())
        while ends[0] != ends[1]:
            side = int(self._places[ends[1]][1] > self._places[ends[0]][1])
            branch = self._places[ends[side]][0]
            assert branch is not None
            paths[side].append(branch)
            ends[side] = branch.parent
        return paths

    def has_long_loops(self) -> bool:
        """Whether many branches lie between the ends of the average cut joint."""
        cut = set(self.cut)
        lengths = (sum(map(len, self.paths(edge.first, edge.second))) for edge in self.edges if edge.name in cut)
        # It stops as soon as it knows, since measuring every long loop would take quadratic time.
        return any(total > _SHORT_LOOP * len(cut) for total in accumulate(lengths))

    @cached_property
    def loops(self) -> tuple[tuple[str, ...], ...]:
        """Independent loops, each as its joints in order."""
        # A floating body closes no loop with the first rod that holds it, so that rod counts as a branch here.
        cut = set(self.cut)
        joined = spanning_tree(self.ground, [edge._replace(unknowns=int(edge.name in cut)) for edge in self.edges])
        closing, loops = set(joined.cut), []
        for edge in self.edges:
            if edge.name in closing:
                down, up = joined.paths(edge.first, edge.second)
                loops.append((*(str(b.joint) for b in reversed(down)), edge.name, *(str(b.joint) for b in up)))
        return tuple(loops)


def spanning_tree(
    ground: str, edges: Sequence[Edge], cut: Collection[str] = (), bodies: Sequence[str] = ()
) -> Topology:
    """The tree with the fewest unknowns that uses none of the joints in `cut`.

    Among equals it prefers short loops, which keep the Jacobian sparse, and then goes by name, never by the order
    given. `bodies` may name some that have no joint.
    """
    return _spanning_tree(ground, tuple(edges), tuple(cut), tuple(bodies))


@lru_cache(maxsize=4)  # a redrawn design has the same tree
def _spanning_tree(ground: str, edges: tuple[Edge, ...], cut: tuple[str, ...], named: tuple[str, ...]) -> Topology:
    names = {edge.name: None for edge in edges}
    for name in cut:
        if name not in names:
            raise InputError(f"cut: {unknown_name('joint', name, names)}")
    graph = nx.Graph([(edge.first, edge.second) for edge in sorted(edges)])
    graph.add_nodes_from((ground, *named))
    graph.add_edges_from([(ground, min(part)) for part in nx.connected_components(graph) if ground not in part])
    depth = nx.single_source_shortest_path_length(graph, ground)
    barred = set(cut)
    usable = sorted(
        (edge for edge in edges if edge.unknowns is not None and edge.name not in barred),
        key=lambda edge: (depth[edge.first] + depth[edge.second], edge.name),
    )
    bodies = sorted(depth, key=lambda body: (depth[body], body))
    broad = Topology(ground, edges, _lightest(bodies, usable))
    if not broad.has_long_loops():
        return broad

    # Two long rails joined by rungs give ever longer loops. A tree that zigzags between them keeps each loop short.
    walk = nx.dfs_edges(graph, ground, sort_neighbors=lambda near: sorted(near, key=lambda body: (depth[body], body)))
    walked = {frozenset(pair) for pair in walk}
    usable.sort(key=lambda edge: frozenset((edge.first, edge.second)) not in walked)
    deep = Topology(ground, edges, _lightest(bodies, usable))
    return broad if deep.has_long_loops() else deep


def _lightest(bodies: Sequence[str], preferred: Sequence[Edge]) -> tuple[Branch, ...]:
    """The minimum spanning tree from the first body, where an earlier edge wins a tie and any body may float."""
    ground, graph = bodies[0], nx.MultiGraph()
    graph.add_nodes_from(bodies)
    ranks = len(preferred) + len(bodies)
    for rank, edge in enumerate(preferred):
        graph.add_edge(edge.first, edge.second, weight=(edge.unknowns or 0) * ranks + rank, edge=edge)
    for rank, body in enumerate(bodies[1:], len(preferred)):
        graph.add_edge(ground, body, weight=FLOATING_UNKNOWNS * ranks + rank, edge=None)
    tree = nx.Graph(list(nx.minimum_spanning_edges(graph, keys=False)))
    tree.add_node(ground)
    branches = []
    for parent, child in nx.bfs_edges(tree, ground):
        joint = tree[parent][child]["edge"]
        branches.append(Branch(parent, child, joint and joint.name, joint is not None and joint.first == child))
    return tuple(branches)
