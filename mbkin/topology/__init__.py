"""The body graph, its spanning tree, cut joints and loops. A joint is known here only by its name and its size."""

from mbkin.topology.tree import Branch, Edge, Topology, spanning_tree

__all__ = ["Branch", "Edge", "Topology", "spanning_tree"]
