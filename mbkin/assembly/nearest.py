"""Assembly from the drawn pose, in a formulation's own unknowns."""

from collections.abc import Iterator

import numpy as np

from mbkin.assembly.diagnosis import conflict, describe, driver_values, reversed_parts
from mbkin.assembly.random_starts import Starts
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import AXES, ORIGIN
from mbkin.geometry.vectors import Array
from mbkin.linearization.jacobian import Pose, difference, tolerances_of
from mbkin.linkage.linkage import Linkage
from mbkin.model.parts import Units
from mbkin.solver.levenberg_marquardt import settle
from mbkin.solver.workspace import SPARSE_FROM, Engine, scatter

_AS_DRAWN = 1e-7  # no other assembly of a regular pose is this near


class Landmarks:
    """The moving bodies' named points, by which poses are compared."""

    def __init__(self, linkage: Linkage) -> None:
        points = [(body, local) for body, named in enumerate(linkage.points) if body for local in named.values()]
        self.bodies = np.array([body for body, _ in points], dtype=int)
        self.offsets = np.array([local for _, local in points]).reshape(-1, 3)

    def __call__(self, frames: Array) -> Array:
        return frames[self.bodies, ORIGIN] + np.einsum("pa,pai->pi", self.offsets, frames[self.bodies, AXES])


class Assembler:
    """Settles one start after another."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.linkage = formulation, formulation.linkage
        self.drawn = Pose(self.linkage.drawn_frames(), self.linkage.drawn_scalars())
        self.landmarks = Landmarks(self.linkage)
        self.engine = Engine(formulation, formulation.coordinates(*self.drawn), tolerances_of(self.linkage))

    def pose(self, x: Array) -> Pose:
        return Pose(self.formulation.poses(x), self.formulation.scalars(x).copy())

    def settle(self, start: Pose) -> Array | None:
        """The x that a start leads to, if every equation holds there."""
        work = self.engine.work
        work.x[:] = self.formulation.coordinates(*start)
        return work.x.copy() if self.engine.run(settle) <= work.tolerances.slack else None

    def remoteness(self, pose: Pose) -> float:
        """How far a pose is from the drawing. The drawing is blurred a little, so that mirror images do not tie."""
        drawn = self.landmarks(self.drawn.frames).ravel()
        points = self.landmarks(pose.frames).ravel() - drawn - 1e-6 * scatter(len(drawn))
        turns = pose.frames[:, AXES] - self.drawn.frames[:, AXES]
        return float(points @ points + 1e-10 * np.square(turns).sum())

    def _starts(self, moved: float | None) -> Iterator[Pose]:
        """More starts: a few as far out as the first assembly lay, or many, ever wider, if there was none."""
        few = self.formulation.unknowns >= SPARSE_FROM or len(self.linkage.bodies) > 100
        if moved is None:
            spreads = np.geomspace(1e-2, 3.0, 3 if few else 200)
        else:
            spreads = np.geomspace(0.3 * moved, min(3.0, 4.0 * moved), 0 if few else 16 if moved < 0.1 else 100)
        if len(spreads):
            starts = Starts(self.linkage, self.formulation.topology, self.drawn.scalars[self.linkage.free_scalars :])
            for number, spread in enumerate(spreads):
                yield starts.apart(spread) if number % 2 else starts.jointed(spread)

    def nearest(self, units: Units) -> Array:
        """The assembly nearest to the drawing, among those found from it and from starts around it.

        Where a start leads depends on the coordinates. Which assembly is nearest does not, so formulations agree.
        """
        best, least, moved = self.settle(self.drawn), np.inf, None
        if best is not None and not reversed_parts(self.linkage, pose := self.pose(best)):
            turns = np.abs(pose.frames[:, AXES] - self.drawn.frames[:, AXES]).max()
            least, moved = self.remoteness(pose), max(turns, np.abs(difference(self.drawn, pose)).max(initial=0.0))
            if moved <= _AS_DRAWN:
                return best
        for start in self._starts(moved):
            if (x := self.settle(start)) is not None:
                remoteness = self.remoteness(pose := self.pose(x))
                if remoteness < least * (1 - 1e-9) - 1e-18 and not reversed_parts(self.linkage, pose):
                    best, least = x, remoteness
        if best is None or least == np.inf:
            drivers = driver_values(self.linkage, self.drawn.scalars[self.linkage.free_scalars :])
            held = f" with {describe(self.linkage, units, drivers)}, as drawn" if drivers else ""
            raise conflict(self.linkage, units, [self.drawn], f"The mechanism cannot be assembled{held}")
        return best
