"""What a formulation written outside the package needs. See docs/architecture.md."""

from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import ACCELERATION, ALPHA, GROUND, OMEGA, ORIGIN, VELOCITY, X_AXIS, Y_AXIS, Z_AXIS
from mbkin.joints.basic_constraints import Basic, Kind
from mbkin.linkage.linkage import Linkage
from mbkin.topology import Topology

__all__ = [
    "ACCELERATION",
    "ALPHA",
    "GROUND",
    "OMEGA",
    "ORIGIN",
    "VELOCITY",
    "X_AXIS",
    "Y_AXIS",
    "Z_AXIS",
    "Basic",
    "Formulation",
    "Kind",
    "Linkage",
    "Topology",
]
