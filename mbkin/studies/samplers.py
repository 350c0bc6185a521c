"""Latin hypercube, random and grid samples of the unit cube. Any range of designs can be generated alone."""

import numpy as np

from mbkin.geometry.vectors import Array

SAMPLES = ("lhs", "random", "grid")
_ROUNDS = 8


def _mixed(words: Array) -> Array:
    """The finishing step of the SplitMix64 generator: a fixed scrambling of 64-bit words."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _keys(seed: int, dimension: int) -> Array:
    # Not a Generator: its streams may change between NumPy releases, and a study must resume under any of them.
    return np.random.SeedSequence([seed, dimension]).generate_state(_ROUNDS + 1, np.uint64)


def _uniform(designs: Array, key: np.uint64) -> Array:
    return (_mixed(designs * np.uint64(0x9E3779B97F4A7C15) + key) >> np.uint64(11)) * 2.0**-53


def _shuffled(designs: Array, count: int, keys: Array) -> Array:
    """Each design's place in a random order of them all: a Feistel network, applied until it lands within range."""
    half = np.uint64(max(2, ((count - 1).bit_length() + 1) // 2))
    mask = (np.uint64(1) << half) - np.uint64(1)
    places, outside = designs.copy(), np.ones(len(designs), dtype=bool)
    while outside.any():
        left, right = places[outside] >> half, places[outside] & mask
        for key in keys:
            left, right = right, left ^ (_mixed(right + key) & mask)
        places[outside] = left << half | right
        outside = places >= count
    return places


def unit_sample(sample: str, designs: range, count: int, dimensions: int, seed: int) -> Array:
    """Some designs of a sample of `count`; or of a grid with `count` levels in each dimension, the last one fastest."""
    numbers = np.arange(designs.start, designs.stop, dtype=np.uint64)
    if sample == "grid":
        return np.column_stack(np.unravel_index(numbers.astype(np.int64), (count,) * dimensions)) / (count - 1)
    columns = []
    for dimension in range(dimensions):
        keys = _keys(seed, dimension)
        within = _uniform(numbers, keys[0])
        columns.append((_shuffled(numbers, count, keys[1:]) + within) / count if sample == "lhs" else within)
    return np.column_stack(columns)
