"""MATLAB assignments such as `car.front.ubj = [x y z]; %[mm]`. The script is read as text, and never run.

A value may be arithmetic on numbers and on earlier values. Anything else is left out. Plain assignments in a Python
script are read in the same way.
"""

import ast
import operator
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mbkin.suspension.collector import Collector
from mbkin.suspension.readers.documents import Leaf, read_leaves
from mbkin.suspension.readers.settings import is_setting, unit_of

_NAME = r"[A-Za-z]\w{0,62}(?:\.[A-Za-z]\w{0,62}){0,9}"
_ASSIGNMENT = re.compile(rf"({_NAME})\s*([({{].*?)?=(?!=)(.*)", re.DOTALL)
_STRING = r"(?<![\w\])}'])'[^'\n]*'|\"[^\"\n]*\""
_CODE = re.compile(rf"(?:{_STRING}|[^%])*+")
_PIECE = re.compile(rf"{_STRING}|.", re.DOTALL)
_UNIT = re.compile(r"%+\s*[\[(]?\s*(\w+)\s*[\])]?\s*(?:%|$)|[\[(](\w+)[\])]")
# Within brackets a blank parts two numbers, as in [1 -2], unless an operator joins them, as in [1 - 2].
_SEPARATOR = re.compile(r"\s*[,;]\s*|(?<=[\w.)])\s+(?=[-+]?[\w.(])")
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_VECTORS, _TO_RADIANS = {"v3", "vec", "vec3", "vector", "array", "np.array"}, {"deg2rad", "np.radians", "np.deg2rad"}
_OPENS_BLOCK = re.compile(r"(if|for|parfor|while|switch|try)\b")
_LONGEST_STATEMENT = 500


def _statements(lines: Sequence[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
    """Where each starts, its code, and its line's comment."""
    code, start, depth, in_comment = "", "", 0, False
    for where, line in lines:
        if in_comment or line.strip() == "%{":
            in_comment = line.strip() != "%}"
            continue
        own = (_CODE.match(line[: 4 * _LONGEST_STATEMENT]) or [""])[0]
        text, goes_on, _ = own.partition("...")
        for piece in _PIECE.findall(text + (" " if goes_on else ";")):
            start, depth = start if code.strip() else where, max(0, depth + (piece in "[({") - (piece in "])}"))
            if piece in ";," and not depth:
                yield start, code.strip(), line[len(own) :]
                code = ""
            elif len(code) <= _LONGEST_STATEMENT:
                code += piece


def _value(node: ast.expr, known: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(float() | int() as number):
            return np.float64(number)
        case ast.List(items) | ast.Tuple(items):
            return np.array([_value(item, known) for item in items], dtype=float)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, known) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, known), _value(right, known))
        case ast.Call(function, [argument], []) if ast.unparse(function) in _VECTORS | _TO_RADIANS:
            return _value(argument, known) * (np.pi / 180 if ast.unparse(function) in _TO_RADIANS else 1)
        case ast.Call(function, [_, _, _] as items, []) if ast.unparse(function) in _VECTORS:
            return _value(ast.List(items), known)
    return known[ast.unparse(node)]


def _evaluated(text: str, known: dict[str, Any]) -> Any:
    """A number, a vector or a string; or None."""
    if re.fullmatch(_STRING, text):
        return text[1:-1]
    text = re.sub(r"\.?'|\.(?=[*/])", "", text)
    text = re.sub(r"(?<![\w.])0+(?=\d)", "", text)  # Python takes no leading zeros
    text = re.sub(r"\[([^\[\]]*)\]", lambda found: f"[{_SEPARATOR.sub(',', found[1].strip(' ;,' + chr(9)))}]", text)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return _value(ast.parse(text, mode="eval").body, known) if len(text) < _LONGEST_STATEMENT else None
    except (SyntaxError, ValueError, KeyError, TypeError, OverflowError, RecursionError, MemoryError):
        return None


def as_matlab(line: str) -> str:
    """A line of Python. An indented assignment may never run, so it is put in a block."""
    code, _, comment = line.partition("#")
    return f"if; {code}; end %{comment}" if re.match(r"\s+[\w.]+ *=", code) else f"{code}%{comment}"


def _assigned(before: Any, index: str | None, value: Any) -> Any:
    """A vector's new value, where a statement such as `p(3) = 178` sets one component."""
    if index is None:
        return value
    is_component = re.fullmatch(r"\([123]\) *", index) and np.shape(before) == (3,) and isinstance(value, float)
    return np.where(np.arange(1, 4) == int(index[1]), value, before) if is_component else None


def read_matlab(lines: Sequence[tuple[str, str]], collector: Collector) -> None:
    known: dict[str, Any] = {"pi": np.float64(np.pi), "np.pi": np.float64(np.pi)}
    depth = 0
    leaves: dict[str, list[Leaf]] = {}
    for where, code, comment in _statements(lines):
        depth = max(0, depth + bool(_OPENS_BLOCK.match(code)) - (code == "end"))
        if not (found := _ASSIGNMENT.fullmatch(code)):
            collector.ignore(where, code, is_harmless=True)
            continue
        name, value = found[1], _assigned(known.get(found[1]), found[2], _evaluated(found[3].strip(), known))
        if depth:
            problem = f"{name} is set inside an if or a loop, which is not followed, so "
            collector.found.warn(
                problem + ("it is left as it was" if name in known else "its first value is taken"), where
            )
            if name in known:
                continue
        if name in leaves and (value is None or found[2] or re.search(rf"(?<![\w.]){re.escape(name)}\b", found[3])):
            del leaves[name]  # it is changed here, and what it was is no longer so
        if value is None:
            known.pop(name, None)
            collector.ignore(where, f"{name}, which is not given as plain numbers: {code}")
            if collector.recognise(name.rpartition(".")[2]) or is_setting(name.rpartition(".")[2]):
                collector.found.warn(f"{name} is not used, since the script computes it. Give it as numbers", where)
            continue
        unit = next(filter(None, (unit_of("".join(pair)) for pair in _UNIT.findall(comment[:200]))), None)
        unit = "rad" if re.search(r"\bpi\b|deg2rad|radians", found[3]) and np.ndim(value) == 0 else unit
        known[name], plain = value, value if isinstance(value, str) else value.tolist()
        leaves.setdefault(name, []).append(
            Leaf(tuple(name.split(".")), plain, where, unit, remark=comment.strip("% ") * ("out" in comment))
        )
    read_leaves(
        sorted((leaf for own in leaves.values() for leaf in own), key=lambda leaf: int(leaf.where.split()[-1])),
        collector,
    )
