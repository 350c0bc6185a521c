"""Suspensions: from a table of hardpoints to camber, toe and roll centre.

A layout only builds an ordinary Mechanism, so every formulation and every analysis works on it.
"""

from mbkin.metrics.metric_table import Metric, metrics_of, sweep
from mbkin.model.bushings import Bush
from mbkin.suspension.build import axle, corner, sample, vehicle
from mbkin.suspension.envelope.survey import Packaging, packaging
from mbkin.suspension.export import write_hardpoints, write_results, write_starter
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import LAYOUTS
from mbkin.suspension.layouts.compliance import Compliance
from mbkin.suspension.loads.car import Acceleration, Car
from mbkin.suspension.loads.cases import WheelLoad
from mbkin.suspension.loads.kc_rig import KCRig, kc_rig
from mbkin.suspension.loads.link_tables import LinkLoads
from mbkin.suspension.loads.links import link_loads
from mbkin.suspension.loads.rates import ride_height, wheel_rates
from mbkin.suspension.loads.setup_sheet import SetupSheet, setup_sheet
from mbkin.suspension.loads.shaker import Shaker, kerb, shaker
from mbkin.suspension.loads.spring_choice import choose_springs
from mbkin.suspension.loads.springs import Bar, Springs
from mbkin.suspension.readers import read_hardpoints
from mbkin.suspension.suspensions import Axle, Corner, Suspension, Vehicle

__all__ = [
    "LAYOUTS",
    "Acceleration",
    "Axle",
    "Bar",
    "Bush",
    "Car",
    "Compliance",
    "Corner",
    "Hardpoints",
    "KCRig",
    "LinkLoads",
    "Metric",
    "Packaging",
    "SetupSheet",
    "Shaker",
    "Springs",
    "Suspension",
    "Vehicle",
    "WheelLoad",
    "axle",
    "choose_springs",
    "corner",
    "kc_rig",
    "kerb",
    "link_loads",
    "metrics_of",
    "packaging",
    "read_hardpoints",
    "ride_height",
    "sample",
    "setup_sheet",
    "shaker",
    "sweep",
    "vehicle",
    "wheel_rates",
    "write_hardpoints",
    "write_results",
    "write_starter",
]
