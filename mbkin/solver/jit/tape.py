"""A tape: elementwise formulas that are recorded once, by operator overloading, and replayed by one kernel.

On a short sweep, NumPy spends most of its time entering and leaving each operation. A replay enters once.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import inlined, kernel
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.simd import LANES, LaneFloats, LaneMatrix, aligned_zeros, numbers_of
from mbkin.solver.jit.structs import Floats, Matrix, RowTable

ADD, SUBTRACT, MULTIPLY, DIVIDE, GREATER, ARCTAN2, ARCTAN, ABSOLUTE, SQRT, WHERE, NUMBER, ROW, OUTPUT = range(13)
_UFUNCS = np.add, np.subtract, np.multiply, np.divide, np.greater, np.arctan2, np.arctan, np.absolute, np.sqrt
_COMPOSITES: dict[Any, Callable[..., Any]] = {
    np.negative: lambda a: -1.0 * a,
    np.less: lambda a, b: np.greater(b, a),
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.power: lambda a, b: np.sqrt(a) if b == 0.5 else NotImplemented,
}
_BLOCK = 6  # times LANES poses are replayed together, so that their values stay in the cache


class Instruction(NamedTuple):
    """Its operands are earlier instructions. NUMBER and ROW read input `a`, and OUTPUT writes `a` to row `b`."""

    operation: int
    a: int
    b: int = 0
    c: int = 0


class Variable(np.lib.mixins.NDArrayOperatorsMixin):
    """The value of one instruction. What a tape cannot do with it, such as branch on it, raises TypeError."""

    def __init__(self, tape: "Tape", index: int) -> None:
        self.tape, self.index = tape, index

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any) -> Any:
        if ufunc in _COMPOSITES:
            return _COMPOSITES[ufunc](*operands)
        return self.tape.applied(_UFUNCS.index(ufunc), operands) if ufunc in _UFUNCS else NotImplemented

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        return self.tape.applied(WHERE, operands) if function is np.where else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("a recorded formula cannot branch on a value. Use np.where.")


class Tape:
    """Formulas of what can be read from some source. Replaying it reads those inputs anew, from another source."""

    def __init__(self, example: Any) -> None:
        self._example, self._known = example, dict[Instruction, Variable]()
        self._code, self._constants, self._outputs = RowTable[Instruction](), list[float](), 0
        self._readers: dict[int, list[Callable[[Any], Any]]] = {NUMBER: [], ROW: []}
        self._counts = {NUMBER: 0, ROW: 0}

    def _variable(self, instruction: Instruction) -> Variable:
        if instruction not in self._known:
            self._known[instruction] = Variable(self, len(self._code))
            self._code.append(instruction)
        return self._known[instruction]

    def _index(self, operand: Any) -> int:
        if isinstance(operand, Variable):
            return operand.index
        if operand not in self._constants:
            self._constants.append(operand)
        return self._variable(Instruction(NUMBER, -1 - self._constants.index(operand))).index  # from the end

    def applied(self, operation: int, operands: Sequence[Any]) -> Variable:
        return self._variable(Instruction(operation, *map(self._index, operands)))

    def _inputs(self, kind: int, read: Callable[[Any], Any]) -> list[Variable]:
        first = self._counts[kind]
        self._counts[kind] += len(read(self._example))
        self._readers[kind].append(read)
        return [self._variable(Instruction(kind, index)) for index in range(first, self._counts[kind])]

    def numbers(self, read: Callable[[Any], Sequence[float]]) -> list[Variable]:
        """Inputs that are the same in every pose."""
        return self._inputs(NUMBER, read)

    def rows(self, read: Callable[[Any], Array]) -> list[Variable]:
        """Inputs that are the rows of a matrix, which has a column for each pose."""
        return self._inputs(ROW, read)

    def finish(self, outputs: Sequence[Variable]) -> None:
        self._code += [Instruction(OUTPUT, output.index, row) for row, output in enumerate(outputs)]
        self._example, self._known, self._outputs = None, {}, len(outputs)
        self._constants.reverse()

    def replay(self, engine: Engine, source: Any) -> Array:
        """A row for each output."""
        numbers = np.array([x for read in self._readers[NUMBER] for x in read(source)] + self._constants, dtype=float)
        rows = np.ascontiguousarray(np.concatenate([read(source) for read in self._readers[ROW]]))
        out = np.empty((self._outputs, rows.shape[1]))
        engine.run(replay, self._code, numbers, rows, aligned_zeros(len(self._code), _BLOCK, LANES), out)
        return out


@inlined
def _arithmetic(operation: int, out: LaneFloats, a: LaneFloats, b: LaneFloats) -> None:
    for k in range(_BLOCK):
        if operation == MULTIPLY:
            out[k] = a[k] * b[k]
        elif operation == ADD:
            out[k] = a[k] + b[k]
        elif operation == SUBTRACT:
            out[k] = a[k] - b[k]
        else:
            out[k] = a[k] / b[k]


@inlined
def _function(operation: int, a: float, b: float, c: float) -> float:
    if operation == GREATER:
        return 1.0 if a > b else 0.0
    if operation == WHERE:
        return b if a != 0.0 else c
    if operation == ABSOLUTE:
        return abs(a)
    if operation == SQRT:
        return np.sqrt(a)
    return np.arctan(a) if operation == ARCTAN else np.arctan2(a, b)


@kernel
def replay(code: RowTable[Instruction], numbers: Floats, rows: Matrix, values: LaneMatrix, out: Matrix) -> None:
    poses = len(rows[0])
    for first in range(0, poses, _BLOCK * LANES):
        count = min(_BLOCK * LANES, poses - first)
        for i in range(len(code)):
            operation, a, b, c = code[i].operation, code[i].a, code[i].b, code[i].c
            value = numbers_of(values[i])
            if operation <= DIVIDE:
                _arithmetic(operation, values[i], values[a], values[b])
            elif operation <= WHERE:
                x, y, z = numbers_of(values[a]), numbers_of(values[b]), numbers_of(values[c])
                for k in range(count):
                    value[k] = _function(operation, x[k], y[k], z[k])
            elif operation == NUMBER:
                for k in range(_BLOCK if first == 0 else 0):
                    values[i, k] = numbers[a if a >= 0 else len(numbers) + a]
            elif operation == ROW:
                for k in range(count):
                    value[k] = rows[a, first + k]
            else:
                for k in range(count):
                    out[b, first + k] = numbers_of(values[a])[k]
