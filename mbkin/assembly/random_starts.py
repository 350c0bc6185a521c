"""Random starts for assembly. They are only geometry: no equation is solved to make one."""

import numpy as np

from mbkin.formulations.relative.joint_coordinates import JointCoordinates
from mbkin.formulations.relative.tree_kinematics import EULER
from mbkin.geometry.frames import as_floats
from mbkin.geometry.rotations import euler_product, to_euler
from mbkin.geometry.vectors import Array, vec
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.pose import Pose, drawn_pose
from mbkin.topology import Topology


class RandomStarts:
    """Poses around the drawing. A `spread` is about the size of each shift and turn; 3 turns a body any way at all."""

    def __init__(
        self, linkage: Linkage, topology: Topology, drivers: Array, seed: int = 0, about: Array | None = None
    ) -> None:
        """Screwed and coupled coordinates are scattered `about` the given scalars, or their drawn values."""
        self.linkage, self.drivers = linkage, drivers
        self.about = linkage.drawn_scalars() if about is None else about
        self.random = np.random.default_rng(seed)
        self.drawn, self.tree = drawn_pose(linkage), JointCoordinates(linkage, topology)
        self.drawn_values = self.tree.fit(self.drawn.frames)

    def _scattered_frames(self, spread: float) -> Array:
        shifts, turns = self.random.standard_normal((2, len(self.drawn.frames) - 1, 3))
        return self.drawn.moved(np.hstack([min(spread, 1.0) * shifts, spread * turns]).ravel()).frames

    def apart(self, spread: float) -> Pose:
        """Each body moved on its own, with every joint open."""
        frames, free = self._scattered_frames(spread), self.linkage.free_scalars
        scalars = self.linkage.scalars_at(frames, self.drawn.scalars)[:free] if free else np.zeros(0)
        return Pose(frames, np.concatenate([scalars, self.drivers]))

    def jointed(self, spread: float) -> Pose:
        """The tree's joints closed, at random coordinates. Moved apart, every other hinge would close reversed."""
        frames, scalars, fitted = self._scattered_frames(spread), self._scalars(spread), []
        for (branch, joint, *_), drawn in zip(self.tree.branches, self.drawn_values, strict=True):
            if joint is None:
                origin, rotation = as_floats(frames, self.linkage.drawing.index[branch.child])
                values, ball = dict(zip("xyz", origin, strict=True)), to_euler(rotation)
            else:
                values = {name: value + spread * self.random.standard_normal() for name, value in joint.drawn.items()}
                e0, *e = (drawn.get(name, 1.0) for name in EULER)
                turned = euler_product((e0, vec(e)), (1.0, vec(0.5 * spread * self.random.standard_normal(3))))
                ball = turned[0], *turned[1]
            fitted.append(values | dict(zip(EULER, ball, strict=True)))
        return Pose(self.tree.poses(self.tree.x_of(fitted, scalars)), scalars)

    def _scalars(self, spread: float) -> Array:
        """Random scalars that satisfy the couplings, which may ask for many turns."""
        free, relations = self.linkage.free_scalars, self.linkage.relations
        scalars = np.concatenate([self.about[:free] + spread * self.random.standard_normal(free), self.drivers])
        if relations and free:
            weights = np.array([[r.weights.get(name, 0.0) for name in self.linkage.scalars] for r in relations])
            scalars[:free] += np.linalg.lstsq(weights[:, :free], [r.value for r in relations] - weights @ scalars)[0]
        return scalars
