"""YAML and JSON text as plain data, within stated limits, and the line on which each key stands.

YAML values stay text, and the model's schema says which are numbers. So `1e-3` is a number where one is wanted, and a
point called `no` or `01` keeps its name. Only the parser's events are read: no tag ever builds an object.
"""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mbkin.errors import Location, ModelError

MAX_DEPTH = 32
MAX_VALUES = 3_000_000  # with every alias written out
MAX_TOML_BYTES = 4 * 2**20

_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = type("Merge", (str,), {})("<<")  # told from a quoted "<<" by identity
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


@dataclass
class Document:
    """Parsed text. `lines` holds, for each list or mapping in `data` by its id, the line of each entry."""

    source: str
    data: Any = None
    lines: dict[int, dict[Any, int]] = field(default_factory=dict)

    def error(self, line: int | None, problem: str, location: Location = ()) -> ModelError:
        return ModelError(problem, location, f"{self.source}, line {line}" if line else self.source)

    def line_of(self, location: Location) -> int | None:
        """The line of the deepest key of a location that the text has."""
        line, node = None, self.data
        for key in location:
            if key not in self.lines.get(id(node), {}):
                break
            line, node = self.lines[id(node)][key], node[key]
        return line


@dataclass
class _Open:
    """A list or mapping that is still being read."""

    node: Any
    line: int
    anchor: str | None
    values_before: int
    key: str | None = None
    key_line: int = 0
    merged: list[Any] = field(default_factory=list)


class _Builder:
    """Turns the YAML parser's events into data, with a stack of its own in place of recursion."""

    def __init__(self, source: str) -> None:
        self.document = Document(source)
        self.stack: list[_Open] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def feed(self, event: Any) -> None:
        kind, line = type(event).__name__, event.start_mark.line + 1 if event.start_mark else 0
        if (tag := getattr(event, "tag", None)) and tag not in _PLAIN_TAGS:
            raise self.document.error(line, f"the YAML tag {tag!r} is not allowed: a model holds only plain data")
        if kind == "ScalarEvent":
            is_key = bool(self.stack) and isinstance(self.stack[-1].node, dict) and self.stack[-1].key is None
            is_null = not event.style and event.value in _NULLS and not is_key
            merges = is_key and not event.style and event.value == "<<"
            self._finish(None if is_null else _MERGE if merges else event.value, line, event.anchor, 1)
        elif kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise self.document.error(line, f"the alias *{event.anchor} has no finished anchor before it")
            node, size = self.anchors[event.anchor]
            self._finish(node, line, None, size)
        elif kind in ("MappingStartEvent", "SequenceStartEvent"):
            if len(self.stack) >= MAX_DEPTH:
                raise self.document.error(line, f"the nesting is deeper than the limit of {MAX_DEPTH} levels")
            self.stack.append(_Open({} if kind == "MappingStartEvent" else [], line, event.anchor, self.values))
            self.document.lines[id(self.stack[-1].node)] = {}
        elif kind in ("MappingEndEvent", "SequenceEndEvent"):
            self._close(self.stack.pop())

    def _close(self, done: _Open) -> None:
        for source in done.merged:
            if not isinstance(source, dict):
                raise self.document.error(done.line, "'<<' merges mappings only")
            for key, value in source.items():
                done.node.setdefault(key, value)
        size, self.values = self.values - done.values_before + 1, done.values_before
        self._finish(done.node, done.line, done.anchor, size)

    def _finish(self, node: Any, line: int, anchor: str | None, size: int) -> None:
        self.values += size
        if self.values > MAX_VALUES:
            raise self.document.error(
                line, f"with aliases expanded, there are more values than the limit of {MAX_VALUES:,}"
            )
        if anchor:
            self.anchors[anchor] = node, size
        if self.stack:
            self._attach(self.stack[-1], node, line)
        elif node is not None:
            if self.document.data is not None:
                raise self.document.error(line, "a second YAML document starts here, but a file holds one")
            self.document.data = node

    def _attach(self, parent: _Open, node: Any, line: int) -> None:
        lines = self.document.lines[id(parent.node)]
        if isinstance(parent.node, list):
            lines[len(parent.node)] = line
            parent.node.append(node)
        elif parent.key is None:
            if not isinstance(node, str):
                raise self.document.error(line, "a key must be a plain name")
            if node in parent.node:
                raise self.document.error(line, f"duplicate key {node!r}: it is already given on line {lines[node]}")
            parent.key, parent.key_line = node, line
        else:
            if parent.key is _MERGE:
                parent.merged += node if isinstance(node, list) else [node]
            else:
                parent.node[parent.key], lines[parent.key] = node, parent.key_line
            parent.key = None


def _plain_value_count(text: str) -> int:
    """A low estimate of the number of values, a hundred times quicker than parsing."""
    bare = re.sub(r"""#.*|"[^"\n]*"|'[^'\n]*'""", lambda found: "q" * (found[0][0] != "#"), text).encode(
        errors="replace"
    )
    is_gap = np.frombuffer(b"\n" + bare.translate(bytes.maketrans(b",:[]{}", b"\n" * 6), b" \t-"), np.uint8) == 10
    return int(np.count_nonzero(is_gap[:-1] > is_gap[1:])) + bare.count(b"[") + bare.count(b"{")


def parse_yaml(text: str, source: str) -> Document:
    """Read one YAML document."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    builder = _Builder(source)
    if len(text) > 2 * MAX_VALUES and _plain_value_count(text) > MAX_VALUES:
        raise builder.document.error(None, f"there are more values than the limit of {MAX_VALUES:,}")
    try:
        for event in YAML(typ="safe").parse(text):
            builder.feed(event)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if mark and (text.split("\n")[mark.line :] or [""])[0].lstrip(" ").startswith("\t"):
            problem = "the line is indented with a tab, but YAML needs spaces"
        elif odd := mark and re.search(
            "[\u00a0\u202f]", "\n".join(text.split("\n")[max(0, mark.line - 1) : mark.line + 1])
        ):
            problem += f" (there is a no-break space, U+{ord(odd[0]):04X}, here or on the line before)"
        elif (opened := getattr(error, "context_mark", None)) and mark and opened.line != mark.line:
            problem += f" ({getattr(error, 'context', '')} from line {opened.line + 1})"
        raise builder.document.error(mark and mark.line + 1, f"not valid YAML: {problem}") from None
    return builder.document


def parse_json(text: str, source: str) -> Document:
    """Read JSON. Its values come from the JSON parser, and its lines, limits and duplicate keys from the YAML one."""
    document = Document(source)
    try:
        # Escapes that YAML lacks cannot change the structure, so they are neutralised for this pass.
        neutral = re.sub(r"\\u([dD][89a-fA-F])|[\x7f-\x9f\u2028\u2029]", r"u\1", text.replace("\t", " "))
        outline = parse_yaml(neutral, source)
    except ModelError as error:
        if "not valid YAML" not in error.problem:
            raise
        outline = document
    try:
        document.data = json.loads(text, object_pairs_hook=lambda pairs: _unique(pairs, document))
    except json.JSONDecodeError as error:
        raise document.error(error.lineno, f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise document.error(None, f"the nesting is deeper than the limit of {MAX_DEPTH} levels") from None
    except ValueError as error:
        raise error if isinstance(error, ModelError) else document.error(None, f"not valid JSON: {error}") from None
    _copy_lines(outline, document)
    return document


def _unique(pairs: list[tuple[str, Any]], document: Document) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise document.error(None, f"duplicate key {key!r}")
        mapping[key] = value
    return mapping


def _copy_lines(outline: Document, document: Document) -> None:
    pending = [(outline.data, document.data)]
    while pending:
        shape, node = pending.pop()
        if id(shape) in outline.lines and type(shape) is type(node) and len(shape) == len(node):
            keys = list(node) if isinstance(node, dict) else range(len(node))
            document.lines[id(node)] = dict(zip(keys, outline.lines[id(shape)].values(), strict=False))
            children = (item.values() if isinstance(item, dict) else item for item in (shape, node))
            pending += zip(*children, strict=True)


def parse_toml(text: str, source: str) -> Document:
    """Read TOML, within the same limits. Its parser gives no lines, and is slow on long keys."""
    import tomllib

    document = Document(source)
    if len(text) > MAX_TOML_BYTES:
        raise document.error(None, f"the file is larger than the limit of {MAX_TOML_BYTES // 2**20} MiB for TOML")
    too_deep = document.error(None, f"the nesting is deeper than the limit of {MAX_DEPTH} levels")
    if re.search(rf"(?:\.[^.,=\n]*+){{{MAX_DEPTH}}}", re.sub(r"#.*|\.\.+", "", text)):
        raise too_deep
    try:
        document.data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise document.error(None, f"not valid TOML: {error}") from None
    level = [document.data]
    for _ in range(MAX_DEPTH + 1):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    if level:
        raise too_deep
    return document


def parse_document(text: str, source: str) -> Document:
    """Read JSON from a `.json` source, and YAML from any other."""
    return parse_json(text, source) if source.lower().endswith(".json") else parse_yaml(text, source)
