"""Decimation of curves and maps for display. Peaks are kept, and gaps are never bridged."""

import numpy as np

from mbkin.geometry.vectors import Array


def uniform_indices(count: int, most: int) -> Array:
    """At most `most` evenly spaced indices, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, max(most, 2))).round().astype(int))


def run_ends(known: Array) -> Array:
    """The known rows that lie next to an unknown one."""
    padded = np.pad(known, 1, constant_values=True)
    return np.flatnonzero(known & ~(padded[:-2] & padded[2:]))


def _with_gaps(rows: Array, known: Array, most: int) -> Array:
    """Add the ends of the runs, and an unknown row between any two that have one between them."""
    ends, missing = run_ends(known), np.flatnonzero(~known)
    rows = np.unique(np.concatenate([[0, len(known) - 1], rows, ends[uniform_indices(len(ends), most // 4)]]))
    following = np.append(missing, len(known))[np.searchsorted(missing, rows[:-1])]
    return np.union1d(rows, following[following < rows[1:]])


def uniform_rows(known: Array, most: int) -> Array:
    """Evenly spaced rows: `most` at most, or where gaps are very many, up to two and a half times that."""
    return _with_gaps(uniform_indices(len(known), most), known, most)


def min_max_rows(curves: Array, most: int) -> Array:
    """About `most` rows of the curves (curves, rows): each curve's lowest and highest in every stretch."""
    known = np.logical_and.reduce(np.isfinite(curves))
    count = len(known)
    if count <= most:
        return np.arange(count)
    share = most // 3 if len(run_ends(known)) > most // 8 else most  # the gaps take the rest
    width = -(-count // max(1, share // (2 * len(curves))))
    extremes = []
    for sign in (1, -1):
        padded = np.pad(np.where(known, sign * curves, np.inf), ((0, 0), (0, -count % width)), constant_values=np.inf)
        extremes.append(padded.reshape(len(curves), -1, width).argmin(axis=2) + np.arange(0, count, width))
    return _with_gaps(np.ravel(extremes), known, most)


def poles(values: Array) -> Array:
    """The rows after which a curve has passed through infinity: it changes sign against its slope on both sides."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
        jump, before, after = steps[1:-1], steps[:-2], steps[2:]
        return 1 + np.flatnonzero((values[1:-2] * values[2:-1] < 0) & (jump * before < 0) & (jump * after < 0))


def coarse_grid(grid: Array, most: int) -> tuple[Array, Array, Array]:
    """A map's rows, columns and values, in about `most` cells. A cell is blank if any that it replaces is."""
    short = min(*grid.shape, max(2, int(most**0.5)))
    counts = (short, most // short) if grid.shape[0] <= grid.shape[1] else (most // short, short)
    down, across = (uniform_indices(size, count) for size, count in zip(grid.shape, counts, strict=True))
    blank = ~np.isfinite(grid)
    for axis, kept in enumerate((down, across)):
        blank = np.logical_or.reduceat(blank, np.append(0, (kept[:-1] + kept[1:]) // 2 + 1), axis=axis)
    return down, across, np.where(blank, np.nan, grid[np.ix_(down, across)])
