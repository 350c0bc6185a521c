"""Whatever a release made public is still there, and is called in the same way. Additions are allowed."""

import json
from pathlib import Path

import pytest

from tests.released.interface import breaks, describe

RELEASES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}


@pytest.fixture(scope="module")
def current():
    return describe()


def test_the_first_release_is_recorded():
    assert "0.1.0" in RELEASES


@pytest.mark.parametrize(("release", "section"), [(name, section) for name in RELEASES for section in RELEASES[name]])
def test_nothing_released_is_removed_or_changed(current, release, section):
    found = breaks(section, RELEASES[release][section], current.get(section, {}))
    assert not found, "\n".join([f"{section} of {release} that no longer hold:", *found])


@pytest.mark.parametrize(
    ("new", "change"),
    [
        ("a b=1 * c d=2", None),
        ("a b=1 e=0 * d=2 f=0 c", None),
        ("a=0 b=1 c=0 d=2 **kwargs", None),
        ("a * b=1 c d=2", "positional parameter 2 was b=1"),
        ("a e=0 b=1 * c d=2", "positional parameter 2 was b=1"),
        ("x b=1 * c d=2", "positional parameter 1 was a"),
        ("a/ b=1 * c d=2", "positional parameter 1 was a"),
        ("a b=2 * c d=2", "positional parameter 2 was b=1"),
        ("a b=1 * c d", "lost d=2"),
        ("a b=1 * d=2", "lost c"),
        ("a b=1 * c d=2 e", "now requires e"),
    ],
)
def test_only_compatible_signatures_pass(new, change):
    found = breaks("signatures", {"f": ["a", "b=1", "*", "c", "d=2"]}, {"f": new.split(), "g": []})
    assert found[0].startswith(f"f: {change};") if change else not found


@pytest.mark.parametrize(
    ("new", "change"),
    [({"t": ["a", "c", "b"]}, None), ({"t": ["a"]}, "lost b"), ({"t": ["b", "a"]}, "the order"), ({}, "removed")],
)
def test_only_added_columns_pass(new, change):
    found = breaks("columns", {"t": ["a", "b"]}, new)
    assert found[0].startswith(f"t: {change}") if change else not found
