"""Nested names: YAML, JSON, TOML and MATLAB structures. A point is `[x, y, z]` or `{x:, y:, z:}`, among settings."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mbkin.io.documents import Document, parse_json, parse_toml, parse_yaml
from mbkin.suspension.collector import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, place_titled, unit_named, words
from mbkin.suspension.readers.cells import CellReader, is_number
from mbkin.suspension.readers.chrono import is_chrono, read_chrono
from mbkin.suspension.readers.four_link import is_four_link, read_four_link
from mbkin.suspension.readers.settings import carrier_setting, is_setting
from mbkin.suspension.recognition.roles import may_be_hardpoint
from mbkin.suspension.recognition.vocabulary import NOT_OF_LINKAGE, meaning_of

_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+")|//[^\n]*')
_COORDINATE_KEYS = ("xyz", "position", "pos", "location", "loc", "coordinates", "coords", "value")
_BODY_KEYS = ("body", "on", "part", "attached_to", "attach", "mount", "carrier")
# What stands under these is not the car as it is built.
_NOT_THE_CAR = re.compile(
    r"target|goal|limit|bound|sweep|result|optimi[sz]|toleran|weight|complian|aero", re.IGNORECASE
)


class Leaf(NamedTuple):
    """A value under the keys of its `path`: text, a number, or a list of those."""

    path: tuple[str, ...]
    value: Any
    where: str
    unit: str | None = None
    body: str = ""
    remark: str = ""


def read_document(text: str, kind: str, collector: Collector) -> None:
    """`kind` is json, toml or yaml."""
    if kind == "json":
        text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)  # Chrono's files have comments
    document = {"json": parse_json, "toml": parse_toml, "yaml": parse_yaml}[kind](text, collector.found.source)
    if is_chrono(document.data):
        read_chrono(document.data, collector)
    elif is_four_link(document.data):
        read_four_link(document.data, collector)
    else:
        read_leaves([*_leaves(document, document.data, ())], collector)


def _is_flat(node: Any) -> bool:
    return not any(isinstance(item, dict | list) for item in (node.values() if isinstance(node, dict) else node))


def _as_point(node: dict[str, Any]) -> Any:
    """The coordinates in a mapping that is one point's record."""
    keyed = {str(key).casefold(): value for key, value in node.items()}
    if keyed.keys() & set("xyz") and _is_flat([keyed.get(axis) for axis in "xyz"]):
        return [keyed.get(axis) for axis in "xyz"]
    vectors = [key for key, value in keyed.items() if isinstance(value, list | dict)]
    inner = keyed[vectors[0]] if len(vectors) == 1 and vectors[0] in _COORDINATE_KEYS else None
    return _as_point(inner) if isinstance(inner, dict) else inner if inner and _is_flat(inner) else None


def _leaves(document: Document, node: Any, path: tuple[str, ...]) -> Iterator[Leaf]:
    lines = document.lines.get(id(node), {})
    for key, value in node.items() if isinstance(node, dict) else enumerate(node if isinstance(node, list) else []):
        own = (*path, str(key))
        if isinstance(node, list) and isinstance(value, dict):
            names = (value.get(key) for key in ("axle", "corner", "side"))
            own = (*path, *filter(place_named, map(str, names)), str(value.get("name") or value.get("point") or ""))
        where = f"line {lines[key]}" if key in lines else ".".join(own)
        if isinstance(value, dict) and (point := _as_point(value)) is not None:
            yield Leaf(own, point, where, body=" ".join(str(value[key]) for key in _BODY_KEYS if key in value))
        elif isinstance(value, dict) and words(own[-1]) == ["units"]:
            yield Leaf(own, [value.get("length"), value.get("angle")], where)
        elif isinstance(value, dict) or (isinstance(value, list) and not _is_flat(value)):
            yield from _leaves(document, value, own)
        else:
            yield Leaf(own, value, where)


def _cells(leaf: Leaf) -> list[str | None]:
    return [
        None if item is None else str(item) for item in (leaf.value if isinstance(leaf.value, list) else [leaf.value])
    ]


def _place_and_keys(path: Sequence[str]) -> tuple[Place, list[str]]:
    """Groups name a corner, and are dropped from the keys. But `front` under a wishbone's name is its pivot."""
    place, keys = ANYWHERE, list[str]()
    for key in path[:-1]:
        own = (
            ANYWHERE
            if meaning_of(key).terms - {"front", "rear", "axle"} and not place_named(key)
            else place_titled(key)
        )
        is_pivot = not own.side and any(meaning_of(above).terms & {"upper", "lower", "wishbone"} for above in keys)
        if any(own) and not is_pivot:
            place = own.within(place)
        else:
            keys.append(key)
    return place, [*keys, path[-1]]


def _point_label(keys: Sequence[str], collector: Collector) -> str:
    """The last key, with those above it that it needs and that fit, as in `lca: {front:}`."""
    label = keys[-1]
    for key in reversed(keys[-4:-1]):
        whole = f"{key} {label}"
        if collector.mapped(whole):
            return whole
        if collector.recognise(label) and not NOT_OF_LINKAGE & meaning_of(key).terms:
            break
        terms = meaning_of(key).terms
        adds = meaning_of(whole).terms != meaning_of(label).terms
        if NOT_OF_LINKAGE & terms or (adds and may_be_hardpoint(whole) and not meaning_of(key).has_unknown_word):
            label = whole
    return label


def _setting_label(keys: Sequence[str], value: str) -> str:
    """The last key, with the one above it if it needs that, as in `tyre: {radius:}`."""
    labels = (keys[-1], " ".join(keys[-2:]))
    return next((label for label in labels if is_setting(label) or carrier_setting(label, value)), labels[1])


def read_leaves(leaves: Sequence[Leaf], collector: Collector) -> None:
    numbers = CellReader((cell for leaf in leaves for cell in _cells(leaf)), collector)
    for leaf in leaves:
        path = leaf.path[:-1] if len(leaf.path) > 1 and leaf.path[-1].casefold() in ("value", "xyz") else leaf.path
        (place, keys), cells = _place_and_keys(path), _cells(leaf)
        keys[-1] = "position" if keys[-1].casefold() in ("axle", "corner") and isinstance(leaf.value, str) else keys[-1]
        label, shown = _point_label(keys, collector), f"{'.'.join(keys[-2:])}, {', '.join(filter(None, cells[:5]))}"
        is_known = collector.recognise(label) is not None and not is_setting(label)
        if any(map(_NOT_THE_CAR.search, leaf.path[:-1])):
            collector.ignore(leaf.where, shown, is_harmless=True)
        elif len(cells) == 3 and not is_setting(label) and (is_known or all(map(is_number, cells))):
            numbers.point(label, cells, leaf.where, place, leaf.body)
            if leaf.unit and unit_named(leaf.unit):
                collector.state("units", leaf.unit, leaf.where)
        elif is_known and isinstance(leaf.value, list):
            raise collector.error(
                leaf.where, f"{label!r} must be [x, y, z], but is {leaf.value!r:.60}".replace("'", "")
            )
        elif not numbers.setting(
            _setting_label(keys, str(cells[0] if cells else "")), [*cells, leaf.unit, leaf.remark], leaf.where, place
        ):
            collector.ignore(leaf.where, shown)
