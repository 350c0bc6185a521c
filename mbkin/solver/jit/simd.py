"""SIMD: several numbers that one instruction works on, as its lanes.

Kernels use lanes in two ways: for neighbouring entries of a matrix row, and for one quantity at several poses. In
Python the lanes are an array's last axis, of any length. `numba_types` has the compiled forms that are not here.
"""

import ctypes
import math
from typing import Annotated, Any

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kernels import compiles
from mbkin.solver.jit.structs import Shape

LANE_BITS = 2
LANES = 1 << LANE_BITS

LaneFloats = Annotated[Array, Shape("lanes", (None,))]
LaneMatrix = Annotated[Array, Shape("lanes", (None, None))]
LaneFrames = Annotated[Array, Shape("lanes", (None, None, 3))]


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> Array:
    """An array that starts on a cache line, so that no load of its lanes straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % 64 // 8
    return memory[first : first + size].reshape(shape)


def magnitude(number: Any) -> Any:
    """The absolute value; of lanes, the largest. It is NaN if any is."""
    return np.abs(number).max() if isinstance(number, np.ndarray) else abs(number)


def numbers_of(array: Array) -> Array:
    """All of an array's numbers in one row, lane by lane."""
    return array.reshape(-1)


def blocks_of(array: Array) -> Array:
    """All of a padded array's numbers as a row of lanes."""
    return array.reshape(-1, LANES)


def gather(out: Array, first: int, source: Array, chosen: Array) -> None:
    """Write the chosen rows of `source`, one in each lane, into `out` from its entry `first` on."""
    out.reshape(-1, len(chosen))[first : first + source.shape[1]] = source[chosen].T


@compiles(gather)
def _gather(out: Array, first: int, source: Array, chosen: Array) -> None:
    numbers = numbers_of(out)
    for lane in range(LANES):
        row = source[chosen[lane]]
        for i in range(len(row)):
            numbers[(first + i) * LANES + lane] = row[i]


def scatter(out: Array, values: Array, chosen: Array) -> None:
    """Write each lane of the values into its chosen column of `out`."""
    out[:, chosen] = values


@compiles(scatter)
def _scatter(out: Array, values: Array, chosen: Array) -> None:
    numbers = numbers_of(values)
    for lane in range(LANES):
        for i in range(len(out)):
            out[i, chosen[lane]] = numbers[i * LANES + lane]
