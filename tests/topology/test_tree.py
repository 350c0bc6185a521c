"""Trees and loops, with no geometry."""

import pytest

from mbkin.errors import InputError
from mbkin.topology import Branch, Edge, spanning_tree


def edges(text):
    """Such as "g-a:1", a joint from g to a with one coordinate. A rod has a dash for its size."""
    parts = (word.split(":") for word in text.split())
    return [Edge(name, *name.rstrip("'").split("-"), None if size == "-" else int(size)) for name, size in parts]


def test_the_joint_with_most_coordinates_is_cut():
    #   g --1-- a
    #   1       :  (4, cut)
    #   c --2-- b
    topology = spanning_tree("g", edges("g-a:1 a-b:4 b-c:2 g-c:1"))
    assert (topology.cut, topology.unknowns) == (("a-b",), 4)
    assert Branch("c", "b", "b-c", backwards=True) in topology.tree
    assert topology.loops == (("g-a", "a-b", "b-c", "g-c"),)


def test_cut_overrides_the_choice():
    topology = spanning_tree("g", edges("g-a:1 a-b:4 b-c:2 g-c:1"), ["g-c"])
    assert (topology.cut, topology.unknowns) == (("g-c",), 7)
    with pytest.raises(InputError, match="unknown joint 'a-c'"):
        spanning_tree("g", edges("g-a:1"), ["a-c"])


def test_two_joints_between_one_pair_make_a_loop():
    topology = spanning_tree("g", edges("g-a:5 g-a':2"))
    assert (topology.cut, topology.loops) == (("g-a",), (("g-a", "g-a'"),))


def test_a_body_held_only_by_rods_floats_and_carries_its_children():
    topology = spanning_tree("g", edges("g-a:- g-a':- g-a'':- a-b:1"))
    assert topology.tree == (Branch("g", "a", None), Branch("a", "b", "a-b"))
    assert (len(topology.cut), len(topology.loops), topology.unknowns) == (3, 2, 8)


def test_the_order_of_declaration_does_not_choose_the_tree():
    ring = edges("g-a:1 a-b:1 b-c:1 c-d:1 g-d:1")
    assert set(spanning_tree("g", ring).tree) == set(spanning_tree("g", ring[::-1]).tree)


def test_a_ladder_gets_short_loops():
    #   g - l0 - l1 - l2 ...
    #    \  |    |    |
    #       r0 - r1 - r2 ...
    rails = " ".join(f"l{i}-l{i + 1}:1 r{i}-r{i + 1}:1 l{i + 1}-r{i + 1}:1" for i in range(2000))
    topology = spanning_tree("g", edges(f"g-l0:1 g-r0:1 l0-r0:1 {rails}"))
    assert len(topology.cut) == 2001
    assert not topology.has_long_loops()
