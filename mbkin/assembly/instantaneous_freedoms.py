"""The motions that a linkage still has at a pose, and whether they are real or only of the first order."""

from typing import NamedTuple

import numpy as np

from mbkin.errors import UnderdrivenError, listing
from mbkin.formulations.base import tolerances_of
from mbkin.geometry.frames import GROUND
from mbkin.geometry.vectors import Array, cross, norm, sub, unit
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.drawing import MOST_BODIES_FITTED
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose
from mbkin.linkage.units import precision_text
from mbkin.solver.linalg.null_space import NullBlock, null_blocks
from mbkin.solver.linalg.vectors import largest, probe_vector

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

    def longest(self) -> Array:
        """The motion that carries the bodies furthest for their turns, as a long chain opens. It turns by about 1."""
        motion = np.zeros(self.jacobian.unknowns)
        is_turn = (np.arange(len(motion)) % 6 >= 3) & (np.arange(len(motion)) < self.jacobian.body_columns)
        for columns, basis, _ in self.blocks:
            turns = basis[is_turn[columns]]
            motion[columns] = basis @ np.linalg.eigh(turns.T @ turns)[1][:, 0]
        return motion / max(largest(motion[is_turn]), 0.01)

    def projected(self, motion: Array) -> Array:
        """The part of a motion that these freedoms allow."""
        part = np.zeros(self.jacobian.unknowns)
        for columns, basis, _ in self.blocks:
            part[columns] = basis @ (motion[columns] @ basis)
        return part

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


def for_its_length(threshold: float, pose: Pose) -> float:
    """A long chain is nearly singular without being free: its least singular value falls with its length squared."""
    return max(1e-12, threshold * min(1.0, (30 / len(pose.frames)) ** 2))


def freedoms_at(jacobian: CartesianJacobian, pose: Pose, threshold: float = 1e-6) -> Freedoms:
    """The motions that open the joints more slowly than the threshold."""
    threshold = for_its_length(threshold, pose)
    return Freedoms(jacobian, pose, null_blocks(jacobian.at(pose)[1][:, : jacobian.unknowns], threshold))


def moving_bodies(linkage: Linkage, motion: Array) -> list[str]:
    """The bodies that take part in a motion."""
    sizes = np.abs(motion[: 6 * (len(linkage.bodies) - 1)]).reshape(-1, 6).max(axis=1)
    return [name for name, size in zip(linkage.bodies[1:], sizes, strict=True) if size > 1e-2 * sizes.max()]


def _ends_as_drivers_move(free: Freedoms) -> bool:
    """Whether a regular pose lies nearby, with the drivers moved a little."""
    random, jacobian = np.random.default_rng(0), free.jacobian
    for way in (1.0, -1.0) * (4 if jacobian.drivers and len(free.pose.frames) <= MOST_BODIES_FITTED else 0):
        change = np.append(0.1 * random.random() * free.mixture(random), 0.02 * way * probe_vector(jacobian.drivers))
        pose, residual = jacobian.closed(free.pose.moved(change))
        is_near = largest(pose.frames - free.pose.frames) < 0.5
        if residual <= tolerances_of(jacobian.linkage).slack and is_near and not freedoms_at(jacobian, pose).blocks:
            return True
    return False


def singular_bodies(jacobian: CartesianJacobian, pose: Pose, may_end: bool) -> list[str]:
    """The bodies that can move to first order with the drivers held; none at a regular pose.

    If they can really move, the mechanism lacks a driver, and that is raised; unless that motion `may_end`, and does,
    once the drivers move.
    """
    linkage, free = jacobian.linkage, freedoms_at(jacobian, pose)
    if not free.blocks:
        return []
    motion = free.mixture(np.random.default_rng(0))
    if free.redundant:
        travelled = free.travelled(3)
        if not travelled or (may_end and _ends_as_drivers_move(free)):
            return moving_bodies(linkage, motion)
        free = freedoms_at(free.jacobian, travelled[0][0])
        motion = free.mixture(np.random.default_rng(0)) if free.blocks else travelled[0][1]
    sizes = np.abs(motion[: free.jacobian.body_columns]).reshape(-1, 6).max(axis=1)
    bodies = [name for name, size in zip(linkage.bodies[1:], sizes, strict=True) if size > 1e-6]
    held = f"with {listing(linkage.drivers)} held" if linkage.drivers else "with no drivers"
    count = f"{'' if all(block.complete for block in free.blocks) else 'at least '}{max(free.number, 1)}"
    raise UnderdrivenError(
        f"Too few drivers: {held}, {listing(bodies)} can still move ({count} freedom(s) left). "
        f"Add a measure of that motion to 'drivers', or a joint that stops it.{_off_line(linkage, bodies)}",
        bodies=bodies,
    )


def _off_line(linkage: Linkage, bodies: list[str]) -> str:
    """If one rod spins about the line of its two joints, the point that keeps that spin from being idle."""
    body = linkage.drawing.index[bodies[0]] if len(bodies) == 1 else GROUND
    ends = [joint.points[joint.bodies.index(body)] for joint in linkage.joints.values() if body in joint.bodies]
    if body == GROUND or len(ends) != 2 or not norm(line := sub(ends[1], ends[0])) > 0:
        return ""
    distance, name = max((norm(cross(unit(line), sub(at, ends[0]))), name) for name, at in linkage.points[body].items())
    if distance <= 1e-9:
        return ""
    length = distance * linkage.drawing.scale.length
    return (
        f" Its point {name!r} is {length:.2g} {linkage.drawing.units.length} from the line between its joints. "
        f"If that is meant to be on the line, move it, or raise the model's 'precision' of {precision_text(linkage)}."
    )
