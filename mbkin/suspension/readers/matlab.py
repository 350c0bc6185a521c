"""MATLAB assignments such as `car.front.ubj = [x y z]; %[mm]`. The script is read as text, and never run.

A value may be arithmetic on numbers and on earlier values. Anything else is left out.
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
        case ast.List(items):
            return np.array([_value(item, known) for item in items], dtype=float)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, known) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, known), _value(right, known))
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


def read_matlab(lines: Sequence[tuple[str, str]], collector: Collector) -> None:
    known: dict[str, Any] = {}
    leaves: dict[str, list[Leaf]] = {}
    for where, code, comment in _statements(lines):
        if not (found := _ASSIGNMENT.fullmatch(code)):
            collector.ignore(where, code, is_harmless=True)
            continue
        name, value = found[1], None if found[2] else _evaluated(found[3].strip(), known)
        if name in leaves and (value is None or re.search(rf"(?<![\w.]){re.escape(name)}\b", found[3])):
            del leaves[name]  # it is changed here, and what it was is no longer so
        if value is None:
            known.pop(name, None)
            collector.ignore(where, f"{name}, which is not given as plain numbers: {code}")
            if collector.recognise(name.rpartition(".")[2]) or is_setting(name.rpartition(".")[2]):
                collector.found.warn(f"{name} is not used, since the script computes it. Give it as numbers", where)
            continue
        unit = next(filter(None, (unit_of("".join(pair)) for pair in _UNIT.findall(comment[:200]))), None)
        known[name], plain = value, value if isinstance(value, str) else value.tolist()
        leaves.setdefault(name, []).append(Leaf(tuple(name.split(".")), plain, where, unit))
    read_leaves(
        sorted((leaf for own in leaves.values() for leaf in own), key=lambda leaf: int(leaf.where.split()[-1])),
        collector,
    )
