"""Suspensions: from a table of hardpoints to camber, toe and roll centre.

A layout only builds an ordinary Mechanism, so every formulation and every analysis works on it.
"""

from mbkin.metrics.metric_table import Metric, metrics_of, sweep
from mbkin.suspension.build import axle, corner, sample, vehicle
from mbkin.suspension.export import write_hardpoints, write_results, write_starter
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import LAYOUTS
from mbkin.suspension.loads.links import LinkLoads, link_loads
from mbkin.suspension.loads.rates import ride_height, wheel_rates
from mbkin.suspension.loads.springs import Springs
from mbkin.suspension.readers import read_hardpoints
from mbkin.suspension.suspensions import Axle, Corner, Suspension, Vehicle

__all__ = [
    "LAYOUTS",
    "Axle",
    "Corner",
    "Hardpoints",
    "LinkLoads",
    "Metric",
    "Springs",
    "Suspension",
    "Vehicle",
    "axle",
    "corner",
    "link_loads",
    "metrics_of",
    "read_hardpoints",
    "ride_height",
    "sample",
    "sweep",
    "vehicle",
    "wheel_rates",
    "write_hardpoints",
    "write_results",
    "write_starter",
]
