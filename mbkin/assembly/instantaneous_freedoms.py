"""The motions that a linkage still has at a pose, and whether they are real or only of the first order."""

from typing import NamedTuple

import numpy as np

from mbkin.errors import UnderdrivenError, listing
from mbkin.formulations.base import tolerances_of
from mbkin.geometry.vectors import Array
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.solver.linalg.null_space import NullBlock, null_blocks

_NUDGE = 1e-3


class Freedoms(NamedTuple):
    """The first-order motions with the drivers held, as blocks of a null space."""

    jacobian: CartesianJacobian
    pose: Pose
    blocks: list[NullBlock]

    @property
    def number(self) -> int:
        return sum(block.basis.shape[1] for block in self.blocks)

    @property
    def redundant(self) -> int:
        """How many equations the others already imply here."""
        return self.jacobian.equations - (self.jacobian.unknowns - self.number)

    def mixture(self, random: np.random.Generator) -> Array:
        """A motion with some of each freedom in it."""
        motion = np.zeros(self.jacobian.unknowns)
        for columns, basis, _ in self.blocks:
            part = basis @ random.standard_normal(basis.shape[1])
            motion[columns] = part / np.abs(part).max()
        return motion

    def travelled(self, tries: int, nudge: float = _NUDGE) -> list[tuple[Pose, Array]]:
        """Nudge the pose along its freedoms and close it again.

        Return the poses that stay away, with how they moved.
        """
        random, slack = np.random.default_rng(0), tolerances_of(self.jacobian.linkage).slack
        found = []
        for _ in range(tries):
            pose, residual = self.jacobian.closed(self.pose.moved(nudge * self.mixture(random)))
            motion = self.pose.change_to(pose) / nudge
            if residual <= slack and np.abs(motion).max() > 0.05:
                found.append((pose, motion))
        return found


def freedoms_at(jacobian: CartesianJacobian, pose: Pose) -> Freedoms:
    # A long chain is nearly singular without being free: its least singular value falls with the square of its length.
    threshold = max(1e-12, 1e-6 * min(1.0, (30 / len(pose.frames)) ** 2))
    return Freedoms(jacobian, pose, null_blocks(jacobian.at(pose)[1][:, : jacobian.unknowns], threshold))


def moving_bodies(linkage: Linkage, motion: Array) -> list[str]:
    """The bodies that take part in a motion."""
    sizes = np.abs(motion[: 6 * (len(linkage.bodies) - 1)]).reshape(-1, 6).max(axis=1)
    return [name for name, size in zip(linkage.bodies[1:], sizes, strict=True) if size > 1e-2 * sizes.max()]


def singular_bodies(jacobian: CartesianJacobian, pose: Pose) -> list[str]:
    """The bodies that can move to first order with the drivers held; none at a regular pose.

    If they can really move, the mechanism lacks a driver, and that is raised.
    """
    linkage, free = jacobian.linkage, freedoms_at(jacobian, pose)
    if not free.blocks:
        return []
    motion = free.mixture(np.random.default_rng(0))
    if free.redundant:
        travelled = free.travelled(3)
        if not travelled:
            return moving_bodies(linkage, motion)
        free = freedoms_at(free.jacobian, travelled[0][0])
        motion = free.mixture(np.random.default_rng(0)) if free.blocks else travelled[0][1]
    sizes = np.abs(motion[: free.jacobian.body_columns]).reshape(-1, 6).max(axis=1)
    bodies = [name for name, size in zip(linkage.bodies[1:], sizes, strict=True) if size > 1e-6]
    held = f"with {listing(linkage.drivers)} held" if linkage.drivers else "with no drivers"
    count = f"{'' if all(block.complete for block in free.blocks) else 'at least '}{max(free.number, 1)}"
    raise UnderdrivenError(
        f"Too few drivers: {held}, {listing(bodies)} can still move ({count} freedom(s) left). "
        "Add a measure of that motion to 'drivers', or a joint that stops it.",
        bodies=bodies,
    )
