"""The loads in a suspension's links and pickups, as tables."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mbkin.errors import listing
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe, labelled, with_unit
from mbkin.kinematics.tables import input_columns
from mbkin.model.forces import TorsionSpring
from mbkin.notebook import Shown
from mbkin.statics.reactions import Reactions
from mbkin.statics.worst_loads import Load
from mbkin.suspension.loads.cases import (
    CONTACT,
    support_measure,
)
from mbkin.suspension.loads.part_loads import leg_guides, part_loads, pivot_pairs


class LinkLoads(Shown):
    """The Reactions of each of the `cases`, the `forces` on its tyres, and tables of them all."""

    def __init__(
        self, cases: dict[str, Reactions], forces: dict[str, dict[str, Array]], slack: bool, remarks: Sequence[str] = ()
    ) -> None:
        self.cases, self._loads, self._slack, self._remarks = cases, forces, slack, remarks
        self.forces = {name: {wheel: own[:, CONTACT] for wheel, own in case.items()} for name, case in forces.items()}
        self._first = next(iter(cases.values()))
        self.mechanism = self._first.mechanism
        self._components = [with_unit(f"f{axis}", self.mechanism.units.force) for axis in "xyz"]

    def __repr__(self) -> str:
        title = f"<LinkLoads of {self.mechanism.name or 'a suspension'}: {listing(self.cases)}"
        return "\n  ".join([f"{title} in {len(self._first)} poses", *self.notes]) + ">"

    @cached_property
    def _part_loads(self) -> dict[str, list[Load]]:
        return part_loads(self.cases)

    @property
    def notes(self) -> list[str]:
        """What was assumed, and what could not be found."""
        general = [note for held in self.cases.values() for note in (*held.result.notes, *held.cautions())]
        return list(dict.fromkeys([*general, *self._assumptions(), *self._remarks, *self._unknowns()]))

    def _assumptions(self) -> Iterator[str]:
        mechanism, wheels = self.mechanism, self.mechanism.wheels.values()
        if not all(map(support_measure, wheels)):
            yield (
                "There is no spring or damper, so the wheel is held up at its centre. A spring on an arm would load "
                "the links quite differently: add damper_inner and damper_outer."
            )
        springs = {wheel.torsion_bar for wheel in wheels} - {None}
        has_rate = any(
            isinstance(own, TorsionSpring) and own.measure not in springs for own in mechanism.forces.values()
        )
        if (mechanism.vehicle.t_bars or any(wheel.anti_roll_bar for wheel in wheels)) and not has_rate:
            yield "The anti-roll bar and its links carry nothing, because it has no rate: --arb-rate (arb_rate=)."
        if leg_guides(mechanism):
            yield (
                "A wishbone that carries a mount also bends: see its legs' shear. Its front leg is taken to resist all "
                "bending within its plane, which is small while the mount's line of force passes near the ball joint."
            )
        if pivot_pairs(mechanism):
            yield (
                "How two pivots on one axis share the thrust along it depends on their bushes. Each has its radial "
                "force here, and the pair its thrust, which either may have to take."
            )
        for link in self._released() if self._slack else ():
            yield f"{link!r} is taken to carry nothing, which is one split among many. Try others with --release."

    def _released(self) -> list[str]:
        return [name.removesuffix("_length") for name in self.mechanism.vehicle.released.values()]

    def _unknowns(self) -> Iterator[str]:
        solved = self._first.solved
        parts = next(iter(self._part_loads.values()))
        unknown = [own.part for own in parts if np.isnan(own.values[solved]).any()]
        if unknown:
            yield (
                f"There are more supports than statics needs, so the loads of {listing(dict.fromkeys(unknown))} depend "
                "on the stiffness of the bushes. They are left blank."
            )
        if unknown and self._released() and not self._slack:
            yield f"With --slack (slack=True), {listing(self._released())} carries nothing and the rest follow."

    def case_table(self) -> DataFrame:
        """The loads on each tyre in each case. One that changes from pose to pose is NaN."""
        rows = [
            (case, wheel, *np.where(np.ptp(force, axis=0) == 0, force[0] + 0.0, np.nan))
            for case, forces in self._loads.items()
            for wheel, force in forces.items()
        ]
        units, ways = self.mechanism.units, ("ahead", "left", "up")
        contact, center = ([with_unit(start + way, units.force) for way in ways] for start in ("", "at centre, "))
        heads = ["case", "wheel", *contact, with_unit("aligning torque", units.torque), *center]
        table = dataframe([(*row, *[0.0] * (len(heads) - len(row))) for row in rows], columns=heads)
        return table.drop(columns=[head for head in heads[5:] if (table[head] == 0).all()])

    def to_dataframe(self) -> DataFrame:
        """A row for each case and pose, with the unit in each column's name. Pickups' forces are in ISO axes."""
        import pandas as pd

        tables = []
        for case, held in self.cases.items():
            columns = [("case", "", np.full(len(held), case, dtype=object)), *input_columns(held.result)]
            for part, quantity, unit, values in self._part_loads[case]:
                prefix = "radial_f" if quantity == "radial force" else "f"
                names = [quantity] if values.ndim == 1 else [prefix + axis for axis in "xyz"]
                columns += [(f"{part}.{n}", unit, own) for n, own in zip(names, np.atleast_2d(values.T), strict=True)]
            tables.append(labelled([*columns, ("solved", "", held.solved)]))
        return pd.concat(tables, ignore_index=True)

    def worst(self) -> DataFrame:
        """Each part's greatest load, with its case and pose. A link has a row for tension and one for compression."""
        poses = zip(*(input_columns(held.result) for held in self.cases.values()), strict=True)
        inputs = {with_unit(*own[0][:2]): np.array([values for *_, values in own]) for own in poses}
        rows = []
        for by_case in zip(*self._part_loads.values(), strict=True):
            part, quantity, unit, _ = by_case[0]
            values = np.array([own.values for own in by_case])
            for label, sizes in _sizes(quantity, values):
                rows.append({"part": part, "quantity": label, "unit": unit} | self._peak(sizes, values, inputs))
        columns = ["part", "quantity", "load", "unit", "case", *inputs, *self._components]
        return dataframe(rows, columns=columns).fillna({"case": ""})

    def _peak(self, sizes: Array, values: Array, inputs: dict[str, Array]) -> dict[str, Any]:
        solved = np.array([held.solved for held in self.cases.values()])
        if not solved.any() or np.isnan(sizes[solved]).any():
            return {"load": np.nan, "case": ""}
        case, row = np.unravel_index(np.nanargmax(sizes), sizes.shape)
        largest = max(float(np.abs(force).max(initial=0.0)) for own in self._loads.values() for force in own.values())
        if sizes[case, row] <= 1e-9 * largest:
            return {"load": 0.0, "case": ""}
        found = {"load": sizes[case, row], "case": list(self.cases)[case]} | {
            k: v[case, row] for k, v in inputs.items()
        }
        return found | dict(zip(self._components, values[case, row] if values.ndim == 3 else (), strict=False))


def _sizes(quantity: str, values: Array) -> list[tuple[str, Array]]:
    if quantity == "axial":
        return [("tension", values), ("compression", -values)]
    return [(quantity, np.linalg.norm(values, axis=-1) if values.ndim == 3 else np.abs(values))]
