"""A corner's metrics from a tape. The formulas are recorded once for a layout, and serve every geometry of it.

So a number of the geometry must reach a formula only as an input of the tape: through `Kinematics`, or `Chassis.read`.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mbkin.geometry.frames import POSE_SLOTS
from mbkin.geometry.rotations import Rotation, compose, rotate
from mbkin.geometry.vectors import Array, Vec, add, cross, scale, vec
from mbkin.kinematics.derived_outputs import Swept, rates_of
from mbkin.kinematics.readout import pose_of
from mbkin.linearization.linearization import LINEARIZATION
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.metrics.chassis import Chassis, drawn_rotation
from mbkin.metrics.wheel_roles import roles_of
from mbkin.model.cache import derived
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.tape import Tape

Formulas = Callable[[Chassis], Sequence[Any]]
_SHORT = 1000  # poses. Beyond that, NumPy's overhead no longer counts.


def evaluate(formulas: Formulas, swept: Swept) -> Array:
    """A row for each formula: from a tape for a short sweep of one wheel, if that is compiled, and else by NumPy."""
    model, engine = swept.mechanism, Engine(LINEARIZATION)
    if 0 < len(swept.result) <= _SHORT and len(model.wheels) == 1 and not model.is_compliant and engine.choose(0.0):
        return derived(model, formulas, lambda: _tape(formulas, swept)).replay(engine, (swept, linkage_of(model)))
    return np.array(formulas(Chassis(swept)))


@lru_cache(maxsize=16)
def _tape_cache(*layout: Any) -> list[Tape]:
    """A list that holds the tape of this layout, once it has been recorded."""
    return []


def _tape(formulas: Formulas, swept: Swept) -> Tape:
    """The formulas' tape, cached by everything that they read from the model apart from its geometry."""
    model = swept.mechanism
    ends = [(name, vars(measure).get("points")) for name, measure in model.measures.items()]
    anchors = [(name, next(iter(body.points), None)) for name, body in model.bodies.items()]
    kept = _tape_cache(formulas, *roles_of(model).values(), model.units, model.ground, model.drivers, *ends, *anchors)
    if not kept:
        kinematics = RecordedKinematics(swept)
        kinematics.tape.finish(formulas(Chassis(kinematics, kinematics.read)))
        kept.append(kinematics.tape)
    return kept[0]


class RecordedKinematics:
    """The Kinematics whose values are a tape's variables. The tape's source is a Swept and its Linkage."""

    def __init__(self, swept: Swept) -> None:
        self.mechanism, self.tape = swept.mechanism, Tape((swept, linkage_of(swept.mechanism)))
        self._centre = vec(self.read(lambda linkage: linkage.drawing.scale.centre))
        self._length = self.read(lambda linkage: [linkage.drawing.scale.length])[0]

    def read(self, numbers: Callable[[Linkage], Sequence[float]]) -> Sequence[Any]:
        return self.tape.numbers(lambda source: numbers(source[1]))

    def _rows(self, key: tuple[str, ...], rows: Callable[[Swept, dict[str, int]], Array]) -> list[Any]:
        """What is read from a sweep and its bodies' numbers, with the poses last. Each key is read once."""

        def matrix(source: tuple[Swept, Linkage]) -> Array:
            found = rows(source[0], source[1].drawing.index)
            return found.reshape(-1, found.shape[-1])

        return derived(self, key, lambda: self.tape.rows(matrix))

    def _frame(self, body: str) -> tuple[Vec, Rotation]:
        rows = self._rows(("frame", body), lambda swept, at: pose_of(swept.result)[0].frames[at[body], :POSE_SLOTS])
        return vec(rows), (vec(rows[3:]), vec(rows[6:]), vec(rows[9:]))

    def _twist(self, body: str, driver: str) -> tuple[Vec, Vec]:
        rows = self._rows(("twist", body), lambda swept, at: np.array(rates_of(swept).twist(at[body])))
        own = rows[self.mechanism.drivers.index(driver) :: len(self.mechanism.drivers)]
        return vec(own), vec(own[3:])

    def _offset(self, point: str) -> Vec:
        return derived(self, point, lambda: vec(self.read(lambda linkage: linkage.drawing.locate(point, ())[1])))

    def _arm(self, point: str) -> Vec:
        return rotate(self._frame(point.partition(".")[0])[1], self._offset(point))

    def _in_model(self, origin: Vec, arm: Vec) -> Vec:
        return add(self._centre, scale(self._length, add(origin, arm)))

    def drawn(self, point: str) -> Any:
        body = point.partition(".")[0]
        origin = self.read(lambda linkage: linkage.drawing.origins[linkage.drawing.index[body]])
        return self._in_model(vec(origin), self._offset(point))

    def position(self, point: str) -> Any:
        return self._in_model(self._frame(point.partition(".")[0])[0], self._arm(point))

    def rotation(self, body: str) -> Any:
        return np.array(compose(self._frame(body)[1], drawn_rotation(self.read, body)), object).T

    def measure(self, name: str) -> Any:
        return self._rows(("measure", name), lambda swept, _: swept.measure(name))[0]

    def velocity(self, point: str, driver: str) -> Any:
        velocity, omega = self._twist(point.partition(".")[0], driver)
        return scale(self._length, add(velocity, cross(omega, self._arm(point))))

    def angular_velocity(self, body: str, driver: str) -> Any:
        return self._twist(body, driver)[1]

    def measure_rate(self, name: str, driver: str) -> Any:
        return self._rows(("rate", name, driver), lambda swept, _: swept.measure_rate(name, driver))[0]
