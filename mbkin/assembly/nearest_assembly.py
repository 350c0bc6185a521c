"""Assembly from the drawn pose, in a formulation's own unknowns."""

from collections.abc import Iterator

import numpy as np

from mbkin.assembly.diagnosis import conflict, reversed_parts
from mbkin.assembly.random_starts import RandomStarts
from mbkin.formulations.base import Formulation, tolerances_of
from mbkin.formulations.cartesian import Cartesian
from mbkin.formulations.relative import Relative
from mbkin.geometry.frames import AXES
from mbkin.geometry.vectors import Array
from mbkin.linkage.pose import NamedPoints, Pose, drawn_pose
from mbkin.linkage.units import describe, driver_values
from mbkin.model.cache import cached_property
from mbkin.solver.linalg.interface import SPARSE_FROM
from mbkin.solver.linalg.vectors import largest, probe_vector
from mbkin.solver.solver import Solver

_AS_NEAR = 1.2**2  # as a ratio of sums of squares
_AS_DRAWN = 1e-7  # no other assembly of a regular pose is this near


class Assembler:
    """Closes the loops from one start after another; if `loose`, only as well as rounded dimensions may allow."""

    def __init__(self, formulation: Formulation, loose: bool = False) -> None:
        self.formulation, self.linkage = formulation, formulation.linkage
        self.drawn = drawn_pose(self.linkage)
        self.drawn_x, self.tolerances = formulation.coordinates(*self.drawn), tolerances_of(self.linkage)
        self.slack = 10 * max(self.linkage.drawing.allowance) if loose else self.tolerances.slack
        self.has_rival = False  # whether `nearest` found another assembly that is about as near
        self.solver = Solver(formulation, len(self.drawn_x), self.tolerances)

    @cached_property
    def named_points(self) -> NamedPoints:
        return NamedPoints(self.linkage)

    @cached_property
    def _drawn_pose(self) -> Pose:
        return self.pose(self.drawn_x.copy())

    def pose(self, x: Array) -> Pose:
        if x is self.drawn_x:
            return self._drawn_pose
        return Pose(self.formulation.poses(x), self.formulation.scalars(x).copy())

    def closed_from(self, start: Pose) -> Array | None:
        """The x that a start leads to, if every equation holds there."""
        x, residual = self.solver.assemble(
            self.drawn_x if start is self.drawn else self.formulation.coordinates(*start)
        )
        return x if residual <= self.slack else None

    def is_proper(self, pose: Pose) -> bool:
        """Whether a pose with no residual has no joint reversed and no body mirrored."""
        return not reversed_parts(
            self.linkage, pose, not isinstance(self.formulation, Cartesian | Relative), self.slack
        )

    def distance(self, pose: Pose) -> float:
        """How far a pose is from the drawing. The drawing is blurred a little, so that mirror images do not tie."""
        drawn = self.named_points(self.drawn.frames).ravel()
        points = self.named_points(pose.frames).ravel() - drawn - 1e-6 * probe_vector(len(drawn))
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
            starts = RandomStarts(
                self.linkage, self.formulation.topology, self.drawn.scalars[self.linkage.free_scalars :]
            )
            for number, spread in enumerate(spreads):
                yield starts.apart(spread) if number % 2 else starts.jointed(spread)

    def nearest(self) -> Array:
        """The assembly nearest to the drawing, among those found from it and from starts around it.

        Where a start leads depends on the coordinates. Which assembly is nearest does not, so formulations agree.
        """
        best, least, moved = self.closed_from(self.drawn), np.inf, None
        if best is not None and self.is_proper(pose := self.pose(best)):
            if all(largest(now - drawn) <= _AS_DRAWN for now, drawn in zip(pose, self.drawn, strict=True)):
                return best
            turns = largest(pose.frames[:, AXES] - self.drawn.frames[:, AXES])
            moved, least = max(turns, largest(self.drawn.change_to(pose))), self.distance(pose)
        close = [pose] * (moved is not None) if best is not None else []
        for start in self._starts(moved):
            if (x := self.closed_from(start)) is not None:
                distance = self.distance(pose := self.pose(x))
                if distance < _AS_NEAR * least and self.is_proper(pose):
                    close.append(pose)
                    if distance < least * (1 - 1e-9) - 1e-18:
                        best, least = x, distance
        if best is None or least == np.inf:
            drivers = driver_values(self.linkage, self.drawn.scalars[self.linkage.free_scalars :])
            held = f" with {describe(self.linkage, drivers)}, as drawn" if drivers else ""
            raise conflict(self.linkage, self.drawn, f"The mechanism cannot be assembled{held}")
        chosen = self.named_points(self.pose(best).frames)
        others = (self.named_points(pose.frames) for pose in close if self.distance(pose) < _AS_NEAR * least)
        self.has_rival = any(np.square(points - chosen).sum() > max(0.25 * least, 1e-8) for points in others)
        return best
