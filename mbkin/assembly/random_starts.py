"""Random starts for assembly. They are only geometry: no equation is solved to make one."""

import numpy as np

from mbkin.geometry.frames import AXES, ORIGIN, as_floats, put_pose
from mbkin.geometry.rotations import compose, from_euler, rotate, transpose
from mbkin.geometry.vectors import Array, add, sub, vec
from mbkin.joints.elementary_motions import backwards, follow
from mbkin.linearization.jacobian import Pose, turned
from mbkin.linkage.linkage import Linkage
from mbkin.topology import Topology


class Starts:
    """Poses around the drawing. A `spread` is about the size of each shift and turn; 3 turns a body any way at all."""

    def __init__(
        self, linkage: Linkage, topology: Topology, drivers: Array, seed: int = 0, about: Array | None = None
    ) -> None:
        """Screwed and coupled coordinates are scattered `about` the given scalars, or their drawn values."""
        self.linkage, self.drivers = linkage, drivers
        self.about = linkage.drawn_scalars() if about is None else about
        self.random = np.random.default_rng(seed)
        self.drawn = Pose(linkage.drawn_frames(), linkage.drawn_scalars())
        self.branches = [(branch, linkage.joints[branch.joint]) for branch in topology.tree if branch.joint]
        self.balls = [joint.fit(joint.offset(self.drawn.frames))[1] for _, joint in self.branches]

    def _scattered_frames(self, spread: float) -> Array:
        frames = self.drawn.frames.copy()
        shifts, turns = self.random.standard_normal((2, len(frames) - 1, 3))
        frames[1:, ORIGIN] += min(spread, 1.0) * shifts
        frames[1:, AXES] = turned(frames[1:, AXES], spread * turns)
        return frames

    def apart(self, spread: float) -> Pose:
        """Each body moved on its own, with every joint open."""
        frames, free = self._scattered_frames(spread), self.linkage.free_scalars
        scalars = self.linkage.scalars_at(frames, self.drawn.scalars)[:free] if free else np.zeros(0)
        return Pose(frames, np.concatenate([scalars, self.drivers]))

    def jointed(self, spread: float) -> Pose:
        """The tree's joints closed, at random coordinates. Moved apart, every other hinge would settle reversed."""
        frames, scalars, index = self._scattered_frames(spread), self._scalars(spread), self.linkage.scalar_index
        for (branch, joint), ball in zip(self.branches, self.balls, strict=True):
            values = {name: value + spread * self.random.standard_normal() for name, value in joint.drawn.items()}
            values |= {name: scalars[index[joint.scalar(name)]] for name in values if joint.scalar(name) in index}
            ball = compose(ball, from_euler((1.0, vec(0.5 * spread * self.random.standard_normal(3)))))
            chain, (near, far) = joint.definition.chain or (), (1, 0) if branch.backwards else (0, 1)
            shift, turn = follow(backwards(chain), values, transpose(ball)) if near else follow(chain, values, ball)
            origin, rotation = as_floats(frames, joint.bodies[near])
            entry = compose(rotation, joint.frames[near])
            point = add(add(origin, rotate(rotation, joint.points[near])), rotate(entry, shift))
            rotation = compose(compose(entry, turn), transpose(joint.frames[far]))
            put_pose(frames, joint.bodies[far], sub(point, rotate(rotation, joint.points[far])), rotation)
        return Pose(frames, scalars)

    def _scalars(self, spread: float) -> Array:
        """Random scalars that satisfy the couplings, which may ask for many turns."""
        free, relations = self.linkage.free_scalars, self.linkage.relations
        scalars = np.concatenate([self.about[:free] + spread * self.random.standard_normal(free), self.drivers])
        if relations and free:
            weights = np.array([[r.weights.get(name, 0.0) for name in self.linkage.scalars] for r in relations])
            scalars[:free] += np.linalg.lstsq(weights[:, :free], [r.value for r in relations] - weights @ scalars)[0]
        return scalars
