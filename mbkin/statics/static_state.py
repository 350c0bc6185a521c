"""What the static solver knows at a pose: the efforts on the released drivers, and how everything changes with them."""

from typing import NamedTuple

import numpy as np

from mbkin.geometry.frames import AXES
from mbkin.geometry.vectors import Array
from mbkin.kinematics.readout import Readout, pose_of
from mbkin.statics.loading import Loading
from mbkin.statics.stiffness import tangent


class StaticState(NamedTuple):
    """Every part has the rows first. A derivative has the released scalars last.

    Deflections are in radians or sizes of the mechanism, and there is one for each spring and stop.
    """

    scalars: Array
    efforts: Array
    stiffness: Array
    size: Array  # of the loads, as a moment
    axes: Array  # of the moving bodies
    speeds: Array  # the bodies' twists
    deflections: Array
    ratios: Array  # the deflections' derivatives
    rates: Array  # of the elements' loads
    pieces: Array  # the least and greatest deflections that have those rates
    lengths: Array  # between the elements' ends, with the sign of their rate by the deflection; infinite for a twist
    strides: Array  # the derivatives of each curve's leader, in the longest steps that pass none of its features

    @property
    def usable(self) -> Array:
        return np.isfinite(self.stiffness.sum(axis=(1, 2)) + self.speeds.sum(axis=(1, 2)))

    def rows(self, chosen: Array) -> "StaticState":
        return StaticState(*(part[chosen] for part in self))

    def put(self, chosen: Array, other: "StaticState") -> None:
        """Overwrite some rows."""
        for part, new in zip(self, other, strict=True):
            part[chosen] = new


def state_at(loading: Loading, columns: list[int], scalars: Array) -> StaticState:
    poses = (loading := loading.moved(columns, scalars)).solved(True)
    found, linkage = tangent(loading, columns, poses), loading.problem.linkage
    _, length, radian = linkage.drawing.scale
    size = np.zeros(len(scalars))
    size += sum(length * np.linalg.norm(force, axis=1) for *_, force in loading.point_loads())
    size += sum(np.linalg.norm(moment, axis=1) for moment in loading.moments.values())

    shape = len(scalars), len(loading.elements)
    deflections, rates, lengths = np.full((3, *shape), np.inf)
    ratios, pieces = np.empty((*shape, len(columns))), np.empty((*shape, 2))
    for i, (name, spring) in enumerate(loading.elements.items()):
        element = spring.element
        deflection = spring.deflection(poses)
        is_twist = spring.signs.keys() <= linkage.turns.keys()
        (load, rate), unit = element.load(deflection), radian if is_twist else length
        deflections[:, i], pieces[:, i] = deflection / unit, element.linear_piece(deflection).T / unit
        ratios[:, i] = found.ratios[name] / unit
        rates[:, i] = rate * unit**2 / spring.per_work
        size += np.abs(load) * unit / spring.per_work
        if not is_twist and len(spring.signs) == 1:
            lengths[:, i] = (deflection + element.sense * spring.free) / unit

    axes = np.moveaxis(pose_of(poses)[0].frames[1:, AXES], -1, 0).copy()
    speeds = np.stack([_twists(loading, moving) for moving in found.motions], axis=-1)
    leaders = [linkage.scalar_index[curve.leader] for curve in linkage.curves]
    strides = np.array([moving._scalars[1, leaders] for moving in found.motions]).T
    strides /= np.reshape([curve.spline.stride for curve in linkage.curves], (-1, 1))
    elements = deflections, ratios, rates, pieces, lengths
    return StaticState(scalars, found.efforts, found.stiffness, size, axes, speeds, *elements, strides)


def _twists(loading: Loading, moving: Readout) -> Array:
    """The shift of a point of each body and its turn, in the drawing's units: (rows, 6 × bodies)."""
    linkage, parts = loading.problem.linkage, []
    for body, points in zip(linkage.bodies[1:], linkage.points[1:], strict=True):
        parts += [
            moving.velocity(f"{body}.{min(points)}") / linkage.drawing.scale.length,
            moving.angular_velocity(body),
        ]
    return np.hstack(parts)


def along(derivatives: Array, step: Array) -> Array:
    """The first-order change over each row's step."""
    return np.einsum("nij,nj->ni", derivatives, step)


class ScaledState(NamedTuple):
    """A state in coordinates whose unit moves the bodies by about one: scalars = `basis` @ these."""

    basis: Array
    efforts: Array
    stiffness: Array
    least: Array  # the least stiffness in any direction
    scale: Array

    @classmethod
    def of(cls, state: StaticState) -> "ScaledState":
        _, sizes, directions = np.linalg.svd(state.speeds, full_matrices=False)
        spread = np.linalg.norm(state.speeds, axis=1).max(axis=1) / np.abs(state.speeds).max(axis=(1, 2), initial=1e-30)
        basis = directions.swapaxes(1, 2) / np.maximum(sizes / np.maximum(spread, 1.0)[:, None], 1e-6)[:, None]
        stiffness = basis.swapaxes(1, 2) @ state.stiffness @ basis
        rates = np.linalg.eigvalsh((stiffness + stiffness.swapaxes(1, 2)) / 2)
        efforts = np.einsum("nij,ni->nj", basis, state.efforts)
        return cls(basis, efforts, stiffness, rates[:, 0], state.size + np.abs(rates).max(axis=1))

    @property
    def imbalance(self) -> Array:
        return np.linalg.norm(self.efforts, axis=1)

    def newton_step(self, efforts: Array, damping: Array) -> Array:
        """The step that cancels some efforts on the scalars. Damping beyond any instability keeps it downhill."""
        damping = np.maximum(-self.least, 0.0) * (1 + 1e-9) + damping
        damped = self.stiffness + damping[:, None, None] * np.eye(self.efforts.shape[1])
        return np.linalg.solve(damped, -self.basis.swapaxes(1, 2) @ efforts[..., None])[..., 0]
