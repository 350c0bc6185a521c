"""A Plot as plotly charts: curves, a family of curves over a grid, or heat maps."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from plotly.colors import sample_colorscale

from mbkin.geometry.vectors import Array
from mbkin.report import decimation, style
from mbkin.report.content import Band, Chart, Plot, Series
from mbkin.report.limit_markers import limit_markers
from mbkin.report.style import Json
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import number, plain

_MOST_IN_FAMILY = 11
_MOST_LINES = 1200  # on a whole page; maps take less room
_POINTS = 55_000  # on a whole page
_LEAST_POINTS, _MOST_POINTS = 48, 2000  # on one curve
_FEW_ROWS = 15
_FLAT = 1e-9
_LEVELS = [[0, "rgb(21,62,117)"], [0.35, "rgb(47,155,196)"], [0.7, "rgb(227,165,43)"], [1, "rgb(181,64,27)"]]
_COLOUR_BAR = {"thickness": 10, "outlinewidth": 0, "xpad": 4, "exponentformat": "e"}


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _flat_range(plot: Plot) -> list[float] | None:
    """A range for a constant, whose rounding noise would otherwise be magnified to look like a curve."""
    values = np.concatenate([*(own.values for own in plot.series), *(band.high for band in plot.bands)])
    values = values[np.isfinite(values)]
    if plot.log or not len(values) or np.ptp(values) > _FLAT * max(1.0, abs(values[0])):
        return None
    half = 1.0 if abs(values[0]) < _FLAT else 0.1 * abs(values[0])
    return [values[0] - half, values[0] + half]


class PlotRenderer:
    """Renders a report's plots within one budget of points. `decimated` tells whether any rows were dropped."""

    def __init__(self, sweep: SweepAxes, plots: Sequence[Plot]) -> None:
        self.sweep, self.decimated = sweep, False
        curves = sum(len(plot.series) + 2 * len(plot.bands) for plot in plots)
        self._share = _POINTS // max(curves, 1)
        self._as_maps = sweep.is_grid and len(sweep.rows) > min(_MOST_IN_FAMILY, _MOST_LINES / max(curves, 1))
        self._most = int(np.clip(self._share // len(sweep.rows), _LEAST_POINTS, _MOST_POINTS))

    def charts(self, plot: Plot) -> list[Chart]:
        if self.sweep.rows.size < 2:
            return []
        series = [own._replace(colour=own.colour or style.colour(i)) for i, own in enumerate(plot.series)]
        plot = plot._replace(series=series)
        if self._as_maps:
            return [self._map(plot, own) for own in series]
        return [self._curves(plot)]

    @cached_property
    def _markers(self) -> Json:
        return {} if self.sweep.is_grid else limit_markers(self.sweep)

    def _kept(self, *curves: Array) -> Array:
        rows = decimation.min_max_rows(np.array(curves), self._most)
        self.decimated |= len(rows) < len(curves[0])
        return rows

    def _curves(self, plot: Plot) -> Chart:
        along = self.sweep.axes[0]
        traces = [self._band(band) for band in plot.bands]
        traces += [trace for series in plot.series for trace in self._family(plot, series)]
        y_axis = style.axis(plain(plot.unit), type="log" if plot.log else "linear", range=_flat_range(plot))
        x_axis = style.axis(along.title, range=[along.values.min(), along.values.max()])
        layout = style.layout(xaxis=x_axis, yaxis=y_axis, showlegend=len(traces) > 1, **self._markers)
        if len(plot.series) + len(plot.bands) > 3:  # room for the legend
            layout["height"] = 280
        if self.sweep.is_grid and len(plot.series) == 1:
            layout["legend"] = {"title": {"text": self.sweep.axes[1].title}, "tracegroupgap": 0}
        return Chart(plot.title, {"data": traces, "layout": layout}, plot.caption, plot.unit, plot.series, plot.wide)

    def _family(self, plot: Plot, series: Series) -> Iterator[Json]:
        """A curve for each value of a grid's second driver. A single series is coloured by that value."""
        sweep = self.sweep
        if not sweep.is_grid:
            yield self._line(plot, series, sweep.rows[0], series.name)
            return
        shades = sample_colorscale(_LEVELS, len(sweep.rows))
        for level, rows in enumerate(sweep.rows):
            label = f"{series.name}, {sweep.axes[1].at(level)}"
            if len(plot.series) == 1:
                name = number(sweep.axes[1].values[level]) + " (not solved)" * (not sweep.solved[rows].any())
                yield self._line(plot, series._replace(name=name, colour=shades[level]), rows, label)
            else:
                yield self._line(plot, series, rows, label) | {"legendgroup": series.name, "showlegend": not level}

    def _line(self, plot: Plot, series: Series, rows: Array, label: str) -> Json:
        along = self.sweep.axes[0]
        x, y, at_edge = along.values.astype(float), _finite(series.values[rows]), np.zeros(len(rows), dtype=bool)
        # A cross marks each solved row next to an unsolved one, so that an isolated row is visible too.
        at_edge[decimation.run_ends(np.isfinite(y))] = True
        if plot.has_poles:
            breaks = decimation.poles(y) + 1
            x, y, at_edge = (np.insert(a, breaks, fill) for a, fill in ((x, x[breaks]), (y, np.nan), (at_edge, False)))
        kept = self._kept(y)
        trace: Json = {
            "type": "scatter",
            "x": x[kept],
            "y": y[kept],
            "name": plain(series.name),
            "mode": "lines",
            "line": {"color": series.colour, "width": 1.5 if self.sweep.is_grid else 2, "dash": series.dash},
            "hovertemplate": f"{plain(label)}<br><b>%{{y:.6~g}} {plain(plot.unit)}</b> at "
            f"{plain(along.name)} = %{{x:.6~g}} {plain(along.unit)}<extra></extra>",
        }
        if len(rows) <= _FEW_ROWS and not self.sweep.is_grid:
            trace |= {"mode": "lines+markers", "cliponaxis": False, "marker": {"size": 5, "color": series.colour}}
        elif at_edge.any() and not plot.log:
            marker = {"size": 7 * at_edge[kept].astype(np.uint8), "symbol": "x", "color": series.colour}
            trace |= {"mode": "lines+markers", "marker": marker | {"opacity": 1, "line": {"width": 0}}}
        elif at_edge.any():
            trace |= {"mode": "lines+markers", "marker": {"size": 2.5, "color": series.colour}}
        return trace

    def _band(self, band: Band) -> Json:
        """One closed outline for each run of rows that have values."""
        kept = self._kept(band.low, band.high)
        known = np.isfinite(band.low[kept] + band.high[kept])
        runs = np.flatnonzero(np.diff(np.pad(known, 1))).reshape(-1, 2)
        x, y = [np.zeros(0)], [np.zeros(0)]
        for rows in (kept[start:stop] for start, stop in runs):
            along = self.sweep.axes[0].values[rows]
            x += [along, along[::-1], np.full(1, np.nan)]
            y += [band.high[rows], band.low[rows][::-1], np.full(1, np.nan)]
        return {
            "type": "scatter",
            "x": np.concatenate(x),
            "y": np.concatenate(y),
            "name": plain(band.name),
            "mode": "lines",
            "fill": "toself",
            "fillcolor": style.faded(band.colour, 0.18),
            "line": {"width": 0.6, "color": style.faded(band.colour, 0.6)},
            "hoveron": "points",
            "hovertemplate": f"{plain(band.name)}: %{{y:.6~g}}<extra></extra>",
        }

    def _map(self, plot: Plot, series: Series) -> Chart:
        first, second = self.sweep.axes
        down, across, values = decimation.coarse_grid(series.values[self.sweep.rows], max(2 * self._share, 200))
        self.decimated |= values.size < self.sweep.rows.size
        low, high = _flat_range(plot._replace(series=[series])) or (None, None)
        trace = {
            "type": "heatmap",
            "x": first.values[across],
            "y": second.values[down],
            "z": values,
            "zmin": low,
            "zmax": high,
            "colorscale": "Viridis",
            "colorbar": {**_COLOUR_BAR, "title": {"text": plain(plot.unit)}},
            "hoverongaps": False,
            "hovertemplate": f"<b>%{{z:.6~g}} {plain(plot.unit)}</b><br>{first.title}: %{{x:.6~g}}<br>"
            f"{second.title}: %{{y:.6~g}}<extra></extra>",
        }
        x_axis, y_axis = (style.axis(own.title, showgrid=False, zeroline=False) for own in self.sweep.axes)
        layout = style.layout(xaxis=x_axis, yaxis=y_axis, plot_bgcolor=style.faded(style.RED, 0.14))
        layout["meta"] = "log" if plot.log else "linear"  # the cursor then reads the smallest values too
        title = plot.title if len(plot.series) == 1 else f"{plot.title}: {series.name}"
        return Chart(title, {"data": [trace], "layout": layout}, plot.caption, plot.unit, [series])
