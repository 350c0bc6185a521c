"""Poses with their deflections magnified, to be looked at."""

import copy

import numpy as np

from mbkin.geometry.frames import AXES, ORIGIN, POSE_SLOTS
from mbkin.kinematics.result import Result


def magnified(loaded: Result, unloaded: Result, factor: float) -> Result:
    """Each body's shift and turn from the first row of `unloaded`, times a factor. Joints may come apart."""
    from scipy.spatial.transform import Rotation

    shown, poses, start = copy.copy(loaded), loaded._poses[:, :POSE_SLOTS].copy(), unloaded._poses[..., 0]
    poses[:, ORIGIN] = start[:, ORIGIN, :, None] + factor * (poses[:, ORIGIN] - start[:, ORIGIN, :, None])
    for body, row in np.argwhere(np.isfinite(poses[:, ORIGIN, 0])):
        turn = Rotation.from_matrix(poses[body, AXES, :, row].T @ start[body, AXES])
        poses[body, AXES, :, row] = start[body, AXES] @ Rotation.from_rotvec(factor * turn.as_rotvec()).as_matrix().T
    shown._poses, shown.has_rates = poses, False
    vars(shown).pop("_motions", None)
    return shown
