"""Which of a formulation's columns belong to the spin of a gear or a screw."""

import numpy as np

from mbkin.formulations.base import Formulation
from mbkin.formulations.rodrigues import Rodrigues
from mbkin.geometry.vectors import Array
from mbkin.linkage.pose import Pose
from mbkin.linkage.rotors import is_spin
from mbkin.solver.linalg.vectors import probe_vector


def spin_columns(formulation: Formulation, pose: Pose) -> Array:
    """Those that change when the rotors are turned. Rodrigues's chart turns with them, but its columns are a Pose's."""
    spins, columns = is_spin(formulation.linkage), formulation.unknowns + formulation.drivers
    if isinstance(formulation, Rodrigues):
        return spins
    if not spins.any():
        return np.zeros(columns, dtype=bool)
    turned = pose.moved(spins * probe_vector(len(spins)))
    return np.abs(formulation.coordinates(*turned) - formulation.coordinates(*pose))[:columns] > 1e-9
