"""Time sweeps of 161 poses with every metric."""

import timeit
from functools import partial

import numpy as np

from mbkin import suspension

points, line = suspension.sample("double_wishbone"), np.linspace(-1, 1, 161)
linkage = {name: points[name] for name in suspension.LAYOUTS["double_wishbone"].points}
front, rear = suspension.axle(None, points), suspension.axle(None, suspension.sample("five_link"))
cases = {
    "double wishbone": partial(suspension.corner(None, linkage, tyre_radius=230).sweep, bump=30 * line),
    "with push rod, rocker and anti-roll bar": partial(suspension.corner(None, points).sweep, bump=30 * line),
    "that axle in roll": partial(front.sweep, roll=2 * line),
    "a vehicle in roll, with a five-link rear": partial(suspension.vehicle(front, rear).sweep, roll=2 * line),
}
for title, sweep in cases.items():
    print(f"| {title} | {len(sweep().columns)} | {1e3 * min(timeit.repeat(sweep, number=1, repeat=15)):.1f} |")
