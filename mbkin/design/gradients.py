"""The basic constraints' derivatives by their own geometry (Zou, table 1): Φ_s, Φ_ξ and Φ_l."""

import numpy as np

from mbkin.analysis.twists import Pose, row_groups
from mbkin.geometry.frames import point_of, rotation_of
from mbkin.geometry.rotations import rotate, transpose
from mbkin.geometry.vectors import Array, scale, sub, vec
from mbkin.joints.basic import Kind
from mbkin.joints.equations import gradient

FIELDS = 15


def design_gradients(table: Array, pose: Pose) -> Array:
    """For each row, with the poses' axes last: by p, q, the turn of a and b, the turn of c and e, value, ratio, length.

    Points and turns are in their bodies' frames.
    """
    frames, poses = pose.frames, pose.frames.shape[3:]
    out = np.zeros((len(table), FIELDS, *poses))
    padded = np.concatenate([pose.scalars, np.zeros((1, *poses))])
    for chosen, row in row_groups(table, len(poses)):
        first, second, holder = (rotation_of(frames, row[body]) for body in ("first", "second", "holder"))
        d = sub(point_of(frames, row["second"], vec(row["q"])), point_of(frames, row["first"], vec(row["p"])))
        a, b = rotate(holder, vec(row["a"])), rotate(holder, vec(row["b"]))
        c, e = rotate(second, vec(row["c"])), rotate(second, vec(row["e"]))
        scalar = padded[row["column"]]
        value, by_d, by_ab, by_ce, by_s = gradient(
            row["kind"], a, b, c, e, d, row["value"] + row["ratio"] * scalar, row["length"]
        )
        # Elsewhere `length` only scales the equation, which changes no solution and no Newton step.
        by_length = -1.0 if row["kind"] == Kind.SLID_DISTANCE else 0.0 * value
        fields = (
            *rotate(transpose(first), scale(-1.0, by_d)),
            *rotate(transpose(second), by_d),
            *rotate(transpose(holder), by_ab),
            *rotate(transpose(second), by_ce),
            by_s,
            by_s * scalar,
            by_length,
        )
        for index, field in enumerate(fields):
            out[chosen, index] = field
    return out
