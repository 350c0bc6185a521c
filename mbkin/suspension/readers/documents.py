"""YAML and JSON: `name: [x, y, z]` or `name: {x:, y:, z:}`, among settings, and grouped by corner if need be."""

import re
from collections.abc import Iterator
from typing import Any

from mbkin.io.documents import Document, parse_document
from mbkin.io.workbooks import Cell
from mbkin.suspension.hardpoints import Collector
from mbkin.suspension.names import ANYWHERE, Place, place_named, place_titled
from mbkin.suspension.readers.cells import CellReader, is_number, is_setting
from mbkin.suspension.readers.chrono import is_chrono, read_chrono

_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+")|//[^\n]*')


def read_document(text: str, collector: Collector) -> None:
    source = collector.found.source
    if source.lower().endswith(".json"):
        text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)  # Chrono's files have comments
    document = parse_document(text, source)
    if is_chrono(document.data):
        read_chrono(document.data, collector)
    else:
        _DocumentReader(document, collector).group(document.data, ANYWHERE)


def _cell(value: Any) -> Cell:
    return None if value is None else str(value)


def _leaves(node: Any) -> Iterator[Cell]:
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _leaves(child)
    else:
        yield _cell(node)


def _coordinates(node: Any) -> list[Any] | None:
    if isinstance(node, dict):
        keyed = {key.casefold(): value for key, value in node.items()}
        return [keyed.get(axis) for axis in "xyz"] if keyed.keys() & set("xyz") else None
    if isinstance(node, list) and not any(isinstance(item, dict | list) for item in node):
        return node
    return None


class _DocumentReader:
    def __init__(self, document: Document, collector: Collector) -> None:
        self.document, self.collector = document, collector
        self.numbers = CellReader(_leaves(document.data), collector)

    def group(self, node: Any, place: Place, parent: str = "") -> None:
        lines = self.document.lines.get(id(node), {})
        for key, value in node.items() if isinstance(node, dict) else enumerate(node if isinstance(node, list) else []):
            where, label, own = f"line {lines[key]}" if key in lines else str(key), str(key), place
            if isinstance(node, list) and isinstance(value, dict):
                label = str(value.get("name") or value.get("point") or "")
                own = (place_named(str(value.get("corner") or value.get("side"))) or ANYWHERE).within(place)
            self._entry(self._qualified(parent, label), value, where, own)

    def _qualified(self, parent: str, label: str) -> str:
        """A key that means something only with the one above it, as in `lca: {front:}` and `tyre: {radius:}`."""
        whole = f"{parent} {label}"
        if self.collector.recognise(label) or is_setting(label) or place_named(parent):
            return label
        return whole if self.collector.recognise(whole) or is_setting(whole) else label

    def _entry(self, label: str, value: Any, where: str, place: Place) -> None:
        is_known, cells = self.collector.recognise(label) is not None, [*map(_cell, _coordinates(value) or [])]
        if label.casefold() == "units" and isinstance(value, dict):
            value = value.get("length")
        if len(cells) == 3 and not is_setting(label) and (is_known or all(map(is_number, cells))):
            self.numbers.point(label, cells, where, place)
        elif is_known and value is not None and (cells or not isinstance(value, dict)):
            raise self.collector.error(where, f"{label!r} must be [x, y, z], but is {value!r:.60}".replace("'", ""))
        elif isinstance(value, dict | list) and not cells:
            self.group(value, place_titled(label).within(place), label)
        elif not self.numbers.setting(label, cells or [_cell(value)], where, place):
            self.collector.ignore(where, label)
