"""The basic constraints' derivatives by their own geometry (Zou, table 1): Φ_s, Φ_ξ and Φ_l."""

from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.constraint_rows import row_gradient, scalar_of
from mbkin.geometry.frames import point_of, rotation_of
from mbkin.geometry.rotations import rotate, transpose
from mbkin.geometry.vectors import Array, scale, sub, vec
from mbkin.joints.equations import SLID_DISTANCE, gradient
from mbkin.kernels import kernel
from mbkin.linearization.jacobian import Gradients, Pose, row_groups
from mbkin.solver.jit.compiler import run

FIELDS = 15


@kernel
def _by_fields(row: Any, frames: Array, scalar: Any) -> tuple[Any, ...]:
    """By p, q, the turn of a and b, the turn of c and e, value, ratio and length.

    Points and turns are in body frames.
    """
    first, second = rotation_of(frames, row["first"]), rotation_of(frames, row["second"])
    holder = rotation_of(frames, row["holder"])
    d = sub(point_of(frames, row["second"], vec(row["q"])), point_of(frames, row["first"], vec(row["p"])))
    a, b = rotate(holder, vec(row["a"])), rotate(holder, vec(row["b"]))
    c, e = rotate(second, vec(row["c"])), rotate(second, vec(row["e"]))
    s = row["value"] + row["ratio"] * scalar
    _, by_d, by_ab, by_ce, by_s = gradient(row["kind"], a, b, c, e, d, s, row["length"])
    # Elsewhere `length` only scales the equation, which changes no solution and no Newton step.
    by_length = -1.0 if row["kind"] == SLID_DISTANCE else 0.0
    by_points = rotate(transpose(first), scale(-1.0, by_d)) + rotate(transpose(second), by_d)
    by_turns = rotate(transpose(holder), by_ab) + rotate(transpose(second), by_ce)
    return (*by_points, *by_turns, by_s, by_s * scalar, by_length)


def design_gradients(table: Array, pose: Pose) -> Array:
    """Each row's derivatives by its fields, at one pose: (rows, fields)."""
    out, padded = np.zeros((len(table), FIELDS)), np.append(pose.scalars, 0.0)
    for chosen, row in row_groups(table, 0):
        for index, field in enumerate(_by_fields(row, pose.frames, padded[row["column"]])):
            out[chosen, index] = field
    return out


class SensitivityTables(NamedTuple):
    rows: Array


def _along(tables: SensitivityTables, frames: Array, scalars: Array, by_bodies: Array, by_fields: Array) -> None:
    for i in range(len(tables.rows)):
        row = tables.rows[i]
        for pose in range(len(frames)):
            value, force, first, second, by_scalar = row_gradient(row, frames[pose], scalar_of(row, scalars[pose]))
            for k, number in enumerate((value, *force, *first, *second, by_scalar)):
                by_bodies[i, k, pose] = number
            scalar = scalars[pose, row["column"]] if row["column"] >= 0 else 0.0
            for k, number in enumerate(_by_fields(row, frames[pose], scalar)):
                by_fields[i, pose, k] = number


def gradients_along(table: Array, pose: Pose) -> tuple[Gradients, Array]:
    """Along a sweep, compiled: the gradients by the bodies, and by the fields as (rows, poses, fields)."""
    frames, scalars = np.moveaxis(pose.frames, -1, 0).copy(), pose.scalars.T.copy()
    by_bodies, by_fields = np.empty((len(table), 11, len(frames))), np.empty((len(table), len(frames), FIELDS))
    run(_along, SensitivityTables(table), frames, scalars, by_bodies, by_fields)
    return Gradients(
        by_bodies[:, 0], by_bodies[:, 1:4], by_bodies[:, 4:7], by_bodies[:, 7:10], by_bodies[:, 10]
    ), by_fields
