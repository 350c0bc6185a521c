import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mbkin.report import decimation


@given(st.integers(0, 10**6), st.integers(1, 20_000), st.sampled_from([0, 1e-4, 1e-2, 0.5, 1]), st.integers(48, 500))
def test_decimation_keeps_the_peaks_and_bridges_no_gap(seed, count, share, most):
    random = np.random.default_rng(seed)
    values = np.where(random.random(count) < share, np.nan, random.normal(size=count))
    known = np.isfinite(values)
    min_max_rows = decimation.min_max_rows(values[None], most)
    for rows in (min_max_rows, decimation.uniform_rows(known, most)):
        assert (rows[0], rows[-1]) == (0, count - 1)
        assert len(rows) <= 2.5 * most + 4
        joined = known[rows[:-1]] & known[rows[1:]]
        assert all(known[a:b].all() for a, b in zip(rows[:-1][joined], rows[1:][joined], strict=True))
    if known.any():
        assert {np.nanargmin(values), np.nanargmax(values)} <= set(min_max_rows)


def test_a_run_keeps_its_last_row():
    values = np.sin(np.arange(100_000.0))
    values[33_333:33_340] = np.nan
    assert {33_332, 33_340} <= set(decimation.min_max_rows(values[None], 100))


def test_a_thinned_map_hides_no_blank_cell():
    grid = np.ones((300, 500))
    grid[101, 203] = np.nan
    down, across, values = decimation.coarse_grid(grid, 400)
    assert values.size <= 400
    assert np.argwhere(np.isnan(values)).tolist() == [[np.abs(down - 101).argmin(), np.abs(across - 203).argmin()]]


def test_a_pole_is_told_from_a_zero():
    x = np.linspace(0.05, 4, 80)  # tan has a pole at π/2 and a zero at π
    assert decimation.poles(np.tan(x)).tolist() == [np.searchsorted(x, np.pi / 2) - 1]
