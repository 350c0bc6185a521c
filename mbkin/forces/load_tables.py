"""A model's force elements, masses and applied loads as tables for the kernels, in the drawing's units.

A Cartesian vector has six entries for each body, the ground too, and then one for each of the linkage's scalars. It
holds twists, or forces with their moments about the bodies' origins. A *channel* is one deflection with its load: one
for each spring, stop and damper, and then six for each bushing.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mbkin.forces.elements import MeasuredElement
from mbkin.geometry.vectors import Array, Vec
from mbkin.linkage.force_elements import PlacedBushing, place_bushing
from mbkin.linkage.linkage import Linkage
from mbkin.linkage.masses import Mass, PointLoad, all_weights, masses_of
from mbkin.mechanism import Mechanism
from mbkin.model.bushings import Bushing
from mbkin.model.forces import Curve, Stop
from mbkin.solver.jit.structs import Floats, Matrix, RowTable, Struct


class Knot(NamedTuple):
    x: float
    y: float


class Channel(NamedTuple):
    """Its load curve has the knots from `first` to `middle`, and its damping curve those from there to `end`."""

    first: int
    middle: int
    end: int
    is_stop: bool


class ScalarChannel(NamedTuple):
    """A deflection that is `offset` plus the weighted sum of two entries of a Cartesian vector."""

    column: int
    other_column: int
    weight: float
    other_weight: float
    offset: float


class LoadPoint(NamedTuple):
    """Where an applied load acts."""

    body: int
    point: Vec


class LoadTables(Struct):
    """`applied` has a force and a moment for each of the `places`. It and the arrays for the channels are written to.

    `touching` is 1 or 0 for a stop that is taken to be in or out of contact, and −1 where its deflection decides.
    """

    knots: RowTable[Knot]
    channels: RowTable[Channel]
    scalars: RowTable[ScalarChannel]
    bushings: RowTable[PlacedBushing]
    masses: RowTable[Mass]
    weights: RowTable[PointLoad]
    places: RowTable[LoadPoint]
    applied: Matrix
    touching: Floats
    deflections: Floats
    speeds: Floats
    loads: Floats
    slopes: Floats
    damping: Floats


def bushings_of(mechanism: Mechanism) -> dict[str, Bushing]:
    return {name: own for name, own in mechanism.forces.items() if isinstance(own, Bushing)}


class Channels:
    """Each channel's element by name, its two curves in the model's units, and whether it is a twist."""

    def __init__(self, mechanism: Mechanism, linkage: Linkage, elements: dict[str, MeasuredElement]) -> None:
        self.mechanism, self.linkage, self.elements, bushings = mechanism, linkage, elements, bushings_of(mechanism)
        self.names = [*elements, *(name for name in bushings for _ in range(6))]
        self.curves = [own.element.curves() for own in elements.values()]
        self.curves += [axis for own in bushings.values() for axis in own.curves()]
        twists = [own.signs.keys() <= linkage.turns.keys() for own in elements.values()]
        self.is_twist = np.array(twists + ([False] * 3 + [True] * 3) * len(bushings), dtype=bool)
        _, length, radian = linkage.drawing.scale
        self.deflection_units = np.where(self.is_twist, radian, length)  # the model's in one of the drawing's
        self.load_units = np.where(self.is_twist, length, 1.0)
        self.stops = [index for index, own in enumerate(elements.values()) if isinstance(own.element, Stop)]
        self.bushings = RowTable(place_bushing(own, linkage.drawing) for own in bushings.values())
        self._knots, self._rows = RowTable[Knot](), RowTable[Channel]()
        for index, curves in enumerate(self.curves):
            first, middle, end = len(self._knots), *(self._add(index, curve) for curve in curves)
            self._rows.append(Channel(first, middle, end, index in self.stops))
        self._scalars = RowTable(map(self._scalar, elements.values(), self.deflection_units.tolist()))
        self._masses, self._weights = RowTable(masses_of(mechanism)), RowTable(all_weights(mechanism))

    def _add(self, index: int, curve: Curve) -> int:
        per_x, per_y = float(self.deflection_units[index]), float(self.load_units[index])
        self._knots += [Knot(x / per_x, y / per_y) for x, y in curve]
        return len(self._knots)

    def _scalar(self, own: MeasuredElement, unit: float) -> ScalarChannel:
        linkage, sense = self.linkage, own.element.sense
        gauges = [(linkage.gauges[name], sense * sign) for name, sign in own.signs.items()]
        columns = [6 * len(linkage.bodies) + linkage.scalar_index[str(g.scalar.basic.scalar)] for g, _ in gauges]
        offset = (sum(sign * gauge.shift for gauge, sign in gauges) - sense * own.free) / unit
        return ScalarChannel(columns[0], columns[-1], gauges[0][1], gauges[-1][1] * (len(gauges) - 1), offset)

    def bushings_beyond_tables(self, loads: Array) -> Iterator[str]:
        """Cautions, for the loads of the bushings' channels in the model's units: (rows, 6 × bushings)."""
        first = len(self.elements)
        for name, (curve, _), own in zip(self.names[first:], self.curves[first:], loads.T, strict=True):
            least, most = curve[0][1], curve[-1][1]
            if len(curve) > 2 and (np.abs(own - (least + most) / 2) > (0.5 + 1e-9) * abs(most - least)).any():
                yield beyond_table_text(name)

    def tables(self, places: Sequence[LoadPoint] = ()) -> LoadTables:
        rows = self._knots, self._rows, self._scalars, self.bushings, self._masses, self._weights, RowTable(places)
        count = len(self.names)
        return LoadTables(*rows, np.zeros((len(places), 6)), np.full(count, -1.0), *np.zeros((5, count)))


def beyond_table_text(name: str) -> str:
    return f"{name!r} goes beyond its table, where its last rate is taken to go on."
