"""The Jacobians of many poses at once, and what cancels a given error in each."""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.linearization.jacobian import Gradients, Pose, Twists
from mbkin.solver.linalg.sparse_lu import least_squares
from mbkin.solver.workspace import SPARSE_FROM


class Stack:
    """A linkage's Jacobian at each pose. The poses' trailing axes, however many, are one leading axis here."""

    def __init__(self, twists: Twists, pose: Pose, usable: Array, parts: Gradients | None = None) -> None:
        self.twists, self.usable = twists, usable.ravel()
        self.rows, self.columns, values = twists.entries(pose, parts)
        self.values = values.reshape(len(values), usable.size)

    def dense(self, columns: slice) -> Array:
        """Some of the columns, for every pose: (poses, equations, columns)."""
        first, last, _ = columns.indices(self.twists.unknowns + self.twists.drivers)
        matrices = np.zeros((self.twists.equations, last - first, len(self.usable)))
        inside = np.flatnonzero((self.columns >= first) & (self.columns < last))
        places = self.rows[inside] * (last - first) + self.columns[inside] - first
        flat = matrices.reshape(matrices.shape[0] * matrices.shape[1], len(self.usable))
        if len(set(places.tolist())) == len(places):
            flat[places] = self.values[inside]
        else:  # a measure between two points of one body
            np.add.at(flat, places, self.values[inside])
        return matrices.transpose(2, 0, 1)

    def by_drivers(self) -> Array:
        return self.dense(slice(self.twists.unknowns, None))

    def cancel(self, errors: Array) -> tuple[Array, Array | None]:
        """The changes of the unknowns that cancel errors of shape (poses, equations, cases).

        With redundant equations it also returns the share of each error that is left. Poses that are not usable get
        NaN.
        """
        unknowns, rows = self.twists.unknowns, slice(None) if self.usable.all() else self.usable
        if unknowns >= SPARSE_FROM:
            changes, left = self._cancel_sparse(errors)
        else:
            matrices = self.dense(slice(unknowns))[rows]
            if self.twists.equations == unknowns:
                changes, left = -np.linalg.inv(matrices) @ errors[rows], None
            else:
                q, r = np.linalg.qr(matrices)
                changes = np.linalg.solve(r, -q.swapaxes(1, 2) @ errors[rows])
                left = matrices @ changes + errors[rows]
        if left is not None:
            sizes = np.maximum(np.abs(changes).max(axis=1, initial=0.0), np.abs(errors[rows]).max(axis=1, initial=0.0))
            left = self._spread(np.abs(left).max(axis=1, initial=0.0) / np.maximum(sizes, 1e-6))
        return self._spread(changes), left

    def _cancel_sparse(self, errors: Array) -> tuple[Array, Array]:
        from scipy.sparse import csc_array

        twists, poses = self.twists, np.flatnonzero(self.usable)
        changes, left = np.full((len(poses), twists.unknowns, errors.shape[2]), np.nan), errors[poses]
        for index, pose in enumerate(poses):
            shape = twists.equations, twists.unknowns + twists.drivers
            matrix = csc_array((self.values[:, pose], (self.rows, self.columns)), shape=shape)[:, : twists.unknowns]
            if solve := least_squares(matrix):
                changes[index] = solve(-errors[pose])
            left[index] += matrix @ changes[index]
        return changes, left

    def _spread(self, values: Array) -> Array:
        if self.usable.all():
            return values
        whole = np.full((len(self.usable), *values.shape[1:]), np.nan)
        whole[self.usable] = values
        return whole
