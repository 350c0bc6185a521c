"""A linkage's equations by small shifts and turns of its bodies, in NumPy, whichever formulation found the pose.

Counting freedoms and explaining failures work on these, so their answers are the same for every formulation. They
never supply a pose to a solve.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mbkin.formulations.constraint_rows import NO_COLUMN, row_gradient, row_table, term_table
from mbkin.geometry.frames import AXES, GROUND, ORIGIN, frames_at_rest
from mbkin.geometry.rotations import from_euler
from mbkin.geometry.vectors import Array, vec
from mbkin.joints.basic_constraints import Basic
from mbkin.linkage.linkage import Linkage
from mbkin.solver.levenberg_marquardt import settle
from mbkin.solver.system import Equations
from mbkin.solver.workspace import EPSILON, SPARSE_FROM, Engine, Tolerances, tolerances


class Pose(NamedTuple):
    """The bodies' frames and the linkage's scalars."""

    frames: Array
    scalars: Array


def tolerances_of(linkage: Linkage) -> Tolerances:
    drawing = linkage.drawing
    ends = [point for basic in linkage.constraints for point in (basic.p, basic.q)]
    extent = np.abs([*drawing.origins, *ends]).max()
    return tolerances(
        float(extent), EPSILON * (max(map(abs, drawing.scale.centre)) / drawing.scale.length + float(extent))
    )


class Gradients(NamedTuple):
    """For each row: Φ, and its derivatives as `row_gradient` gives them. Trailing axes follow those of the frames."""

    value: Array
    force: Array
    first_moment: Array
    second_moment: Array
    by_scalar: Array


def row_groups(table: Array, trailing: int) -> Iterator[tuple[Array, dict[str, Any]]]:
    """A table's rows of one kind at a time: their numbers, and their fields as arrays that kernels can take as one row.

    The arrays broadcast against frames with that many trailing axes, of which a table's designs are the first.
    """
    layout = table.reshape(-1, table.shape[-1])[0] if table.size else table.ravel()
    keys, spread = 2 * layout["kind"] + layout["world"], (..., *[None] * (trailing - table.ndim + 1))
    for key in sorted(set(keys.tolist())):
        chosen = np.flatnonzero(keys == key)
        group = table[..., chosen]
        row = {name: group[name].T[spread] for name in (*"pqabce", "value", "ratio", "length")}
        row |= {name: layout[name][chosen] for name in ("first", "second", "holder", "column")}
        yield chosen, row | {"kind": key // 2, "world": key % 2, "grounded": False}


def gradients(table: Array, frames: Array, scalars: Array) -> Gradients:
    """Evaluate a table of rows."""
    poses = frames.shape[3:]
    out = Gradients(*(np.zeros((table.shape[-1], *shape, *poses)) for shape in ((), (3,), (3,), (3,), ())))
    padded = np.concatenate([scalars, np.zeros((1, *poses))])  # NO_COLUMN reads the zero at the end
    for chosen, row in row_groups(table, len(poses)):
        parts = row_gradient(row, frames, row["value"] + row["ratio"] * padded[row["column"]])
        out.value[chosen], out.by_scalar[chosen] = parts[0], parts[4]
        for target, vector in zip(out[1:4], parts[1:4], strict=True):
            for axis in range(3):
                target[chosen, axis] = vector[axis]
    return out


class Twists(Equations):
    """Six columns for each moving body (shift, then turn), then one for each scalar. Rows, then couplings.

    x holds each body's origin and a small turn, the scalars, and then the axes that the turn starts from.
    """

    def __init__(self, linkage: Linkage, rows: Sequence[Basic] | None = None, designs: int | None = None) -> None:
        self.linkage = linkage
        self.rows = linkage.rows if rows is None else rows
        self.owners = [row.owner for row in self.rows] + [("coupling", relation.name) for relation in linkage.relations]
        self.body_columns = 6 * (len(linkage.bodies) - 1)
        self.unknowns, self.drivers = self.body_columns + linkage.free_scalars, len(linkage.drivers)
        self.equations = len(self.owners)
        self.table = row_table(self.rows, linkage.scalar_index.__getitem__, designs)
        self.terms = term_table(linkage.relations, linkage.scalar_index.__getitem__, len(self.rows), designs)
        self.row_weights = np.ones(self.equations)

    def entries(self, pose: Pose, parts: Gradients | None = None) -> tuple[Array, Array, Array]:
        """The rows, columns and values of the Jacobian's entries. Entries in one place add up."""
        table, terms = (whole[0] if whole.ndim == 2 else whole for whole in (self.table, self.terms))
        parts, poses = parts or gradients(self.table, *pose), pose.frames.shape[3:]
        rows, columns, values = [], [], []
        for side, sign, moment in (("first", -1.0, parts.first_moment), ("second", 1.0, parts.second_moment)):
            moving = np.flatnonzero(table[side] != GROUND)
            rows.append(np.repeat(moving, 6))
            columns.append((6 * (table[side][moving, None] - 1) + np.arange(6)).ravel())
            values.append(
                np.concatenate([sign * parts.force[moving], moment[moving]], axis=1).reshape(6 * len(moving), *poses)
            )
        weights = np.multiply.outer(terms["weight"], np.ones(poses))
        for row, column, value in (
            (np.arange(len(table)), table["column"], parts.by_scalar),
            (terms["row"], terms["column"], weights),
        ):
            rows.append(row[column != NO_COLUMN])
            columns.append(self.body_columns + column[column != NO_COLUMN])
            values.append(value[column != NO_COLUMN])
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def residual(self, pose: Pose, parts: Gradients) -> Array:
        couplings = np.bincount(
            self.terms["row"], self.terms["weight"] * np.append(pose.scalars, 1.0)[self.terms["column"]]
        )
        return np.concatenate([parts.value, couplings[len(self.rows) :]])

    def at(self, pose: Pose) -> tuple[Array, Any]:
        """Φ and its Jacobian, which is sparse if it is large."""
        parts = gradients(self.table, *pose)
        residual, (rows, columns, values) = self.residual(pose, parts), self.entries(pose, parts)
        shape, values = (self.equations, self.unknowns + self.drivers), values * self.row_weights[rows]
        if self.unknowns < SPARSE_FROM:
            jacobian = np.zeros(shape)
            np.add.at(jacobian, (rows, columns), values)
            return residual * self.row_weights, jacobian
        from scipy.sparse import csc_array

        sparse = csc_array((values, (rows, columns)), shape=shape)
        sparse.eliminate_zeros()
        return residual * self.row_weights, sparse

    def linearise(self, x: Array) -> tuple[Array, Any]:
        return self.at(self._pose(x))

    def rebase(self, x: Array) -> bool:
        x[:] = self._coordinates(self._pose(x))
        return True

    def turn_weights(self) -> Array:
        bodies = np.tile([0.0, 0.0, 0.0, 1.0, 1.0, 1.0], self.body_columns // 6)
        return np.concatenate([bodies, [scalar.is_angle for scalar in self.linkage.scalars.values()]])

    def _coordinates(self, pose: Pose) -> Array:
        blocks = np.hstack([pose.frames[1:, ORIGIN], np.zeros((len(pose.frames) - 1, 3))])
        return np.concatenate([blocks.ravel(), pose.scalars, pose.frames[1:, AXES].ravel()])

    def _pose(self, x: Array) -> Pose:
        blocks, end = x[: self.body_columns].reshape(-1, 6), self.unknowns + self.drivers
        frames = frames_at_rest(np.vstack([np.zeros(3), blocks[:, :3]]))
        frames[1:, AXES] = turned(x[end:].reshape(-1, 3, 3), blocks[:, 3:])
        return Pose(frames, x[self.body_columns : end].copy())

    def moved(self, pose: Pose, change: Array) -> Pose:
        """The pose after a change of the first columns."""
        x = self._coordinates(pose)
        x[: len(change)] += change
        return self._pose(x)

    def closed(self, pose: Pose) -> tuple[Pose, float]:
        """The nearby pose of least residual with the drivers held, and that residual."""
        engine = Engine(self, self._coordinates(pose), tolerances_of(self.linkage))
        residual = engine.run(settle)
        return self._pose(engine.work.x), residual


def turned(axes: Array, turns: Array) -> Array:
    """Each body's three axes after a turn that, while it is small, is a rotation vector."""
    columns: Array = np.array(from_euler((1.0, vec(0.5 * turns.T))))
    return np.einsum("bac,cib->bai", axes, columns)


def difference(before: Pose, after: Pose) -> Array:
    """The small shifts and turns, and the scalars' changes, that lead from one pose to another."""
    shifts = after.frames[1:, ORIGIN] - before.frames[1:, ORIGIN]
    turns = 0.5 * np.cross(before.frames[1:, AXES], after.frames[1:, AXES]).sum(axis=1)
    return np.concatenate([np.hstack([shifts, turns]).ravel(), after.scalars - before.scalars])
