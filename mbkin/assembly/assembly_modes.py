"""The search for assembly modes: the distinct poses that close the loops for the same values of the drivers."""

import numpy as np

from mbkin.assembly.nearest_assembly import Assembler
from mbkin.assembly.prepared_problem import problem_at
from mbkin.errors import UnderdrivenError
from mbkin.geometry.vectors import Array
from mbkin.joints.basic_constraints import Kind
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.pose import Pose, scalar_values
from mbkin.solver.levenberg_marquardt import Damping
from mbkin.solver.linalg.vectors import largest

_SAME, _MAYBE_SAME = 1e-5, 1e-2
_ACROSS = Damping(most_iterations=10, floor=1e-4)  # it does not slide along the nearly free motion
_FEWEST_STARTS, _STARTS_IF_NONE = 300, 2000
_RAREST_HITS = 20


class ModeSearch:
    """The isolated assemblies `found` so far. `family` is set if some start has led to poses that are not isolated."""

    def __init__(self, name: str, assembler: Assembler) -> None:
        self.name, self.assembler = name, assembler
        self.found: list[Pose] = []
        self.family: UnderdrivenError | None = None
        self._signatures, self._hits = np.empty((0, len(_signature(assembler, assembler.drawn)))), list[int]()

    def is_done(self, tried: int) -> bool:
        if not self._hits:
            return tried >= (_FEWEST_STARTS if self.family else _STARTS_IF_NONE)
        return tried >= _FEWEST_STARTS and min(self._hits) >= _RAREST_HITS

    def _is_joined(self, index: int, pose: Pose) -> bool:
        """Whether the loops close as well half way to an assembly. A singular one is found only to a few digits."""
        known, jacobian = self.found[index], CartesianJacobian(self.assembler.linkage)
        middle = known.moved(known.change_to(pose)[: jacobian.body_columns] / 2)
        worse = max(largest(jacobian.at(end)[0]) for end in (known, pose))
        return jacobian.closed(middle, damping=_ACROSS)[1] <= worse + self.assembler.tolerances.precision

    def try_from(self, start: Pose) -> None:
        if (x := self.assembler.closed_from(start)) is None:
            return
        signature = _signature(self.assembler, pose := self.assembler.pose(x))
        distances = np.abs(self._signatures - signature).max(axis=1, initial=0.0)
        near = np.flatnonzero(distances < _MAYBE_SAME)
        same = (i for i in near[distances[near].argsort()] if distances[i] < _SAME or self._is_joined(i, pose))
        if (index := next(same, None)) is not None:
            self._hits[index] += 1
        elif self.assembler.is_proper(pose):
            try:
                problem_at(self.name, self.assembler, x)
            except UnderdrivenError as error:
                self.family = error
                return
            self.found.append(pose)
            self._signatures, self._hits = np.vstack([self._signatures, signature]), [*self._hits, 1]


def _signature(assembler: Assembler, pose: Pose) -> Array:
    """What tells one assembly from another. Whole turns do not."""
    linkage, signature = assembler.linkage, [*assembler.named_points(pose.frames).ravel()]
    scalars = [gauge.scalar for gauge in linkage.gauges.values() if gauge.scalar.basic.owner[0] != "driver"]
    scalars = [scalar for scalar in scalars if scalar.basic.kind != Kind.PARAMETER]  # its point shows, but not its laps
    values = scalar_values(linkage, pose) if scalars else {}
    for scalar in scalars:
        value = values[str(scalar.basic.scalar)]
        signature += [np.cos(value), np.sin(value)] if scalar.is_angle else [value]
    return np.array(signature)
