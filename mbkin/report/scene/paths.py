"""The paths that points trace."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.mechanism import Mechanism
from mbkin.report import decimation
from mbkin.report.points import MOST_POINTS, notable_points
from mbkin.report.style import Json
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import plain

_MOST_LINES = 7  # of a grid


def _traced(mechanism: Mechanism) -> list[str]:
    """With wheels, the points of their carriers."""
    carriers = dict.fromkeys(wheel.body for wheel in mechanism.wheels.values())
    points = [f"{body}.{point}" for body in carriers for point in mechanism.bodies[body].points]
    return points[: 3 * MOST_POINTS] or notable_points(mechanism)[:MOST_POINTS]


def _decimated(positions: Array, most: int, size: float) -> tuple[Array, bool]:
    """The decimated positions, and whether the chords between them stay close to the path."""
    kept = decimation.uniform_rows(np.isfinite(positions[:, 0]), most)
    chords = np.column_stack([np.interp(np.arange(len(positions)), kept, own) for own in positions[kept].T])
    return positions[kept], not (np.abs(chords - positions) > 0.005 * size).any()


def path_traces(result: Result, sweep: SweepAxes, colour: str, size: float, most: int) -> list[Json]:
    """A trace for each notable point that moves. A path too winding for its few points is dotted, not joined up."""
    mechanism, traces = result.mechanism, []
    lines = sweep.rows[decimation.uniform_indices(len(sweep.rows), _MOST_LINES)]
    addresses = _traced(mechanism)
    most = max(8, most // max(len(addresses), MOST_POINTS) // len(lines))
    for address in addresses:
        positions = result.position(address)
        if not result.solved.any() or np.ptp(positions[result.solved], axis=0).max() < 1e-6 * size:
            continue
        pieces, faithful = zip(*(_decimated(positions[rows], most, size) for rows in lines), strict=True)
        x, y, z = np.vstack([np.vstack([piece, [np.nan] * 3]) for piece in pieces]).T
        place = f"%{{x:.6~g}}, %{{y:.6~g}}, %{{z:.6~g}} {mechanism.units.length}"
        traces.append(
            {
                "type": "scatter3d",
                **{"x": x, "y": y, "z": z},
                "mode": "lines" if all(faithful) else "markers",
                "line": {"color": colour, "width": 3},
                "marker": {"color": colour, "size": 1.2},
                "hovertemplate": f"path of {plain(address)}<br>{place}<extra></extra>",
            }
        )
    return traces
