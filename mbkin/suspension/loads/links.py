"""The loads in a suspension's links and pickups, over its travel and steer."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from mbkin.errors import InputError, listing, unknown_name
from mbkin.forces.loading import check_load_memory
from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, dataframe, labelled, with_unit
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.tables import input_columns
from mbkin.mechanism import Mechanism
from mbkin.model.forces import TorsionSpring
from mbkin.model.motions import Motion
from mbkin.notebook import Shown
from mbkin.statics.reactions import Reactions, reactions
from mbkin.statics.worst_loads import Load
from mbkin.suspension.loads.cases import (
    at_contact,
    case_of,
    holding_measures,
    positive,
    standard_cases,
    support_measure,
)
from mbkin.suspension.loads.part_loads import leg_guides, part_loads, pivot_pairs
from mbkin.suspension.loads.springs import Springs, checked_springs
from mbkin.suspension.suspensions import Suspension

_COMPONENTS = ("fx [N]", "fy [N]", "fz [N]")


class LinkLoads(Shown):
    """The Reactions of each of the `cases`, the `forces` on its tyres, and tables of them all."""

    def __init__(self, cases: dict[str, Reactions], forces: dict[str, dict[str, Array]], slack: bool) -> None:
        self.cases, self.forces, self._slack = cases, forces, slack
        self._first = next(iter(cases.values()))
        self.mechanism = self._first.mechanism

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
        return list(dict.fromkeys([*general, *self._assumptions(), *self._unknowns()]))

    def _assumptions(self) -> Iterator[str]:
        mechanism, wheels = self.mechanism, self.mechanism.wheels.values()
        if not all(map(support_measure, wheels)):
            yield (
                "There is no spring or damper, so the wheel is held up at its centre. A spring on an arm would load "
                "the links quite differently: add damper_inner and damper_outer."
            )
        has_rate = any(isinstance(element, TorsionSpring) for element in mechanism.forces.values())
        if any(wheel.anti_roll_bar for wheel in wheels) and not has_rate:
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
        """The force on each tyre in each case. One that changes from pose to pose is NaN."""
        rows = [
            (case, wheel, *np.where(np.ptp(force, axis=0) == 0, force[0] + 0.0, np.nan))
            for case, forces in self.forces.items()
            for wheel, force in forces.items()
        ]
        return dataframe(rows, columns=["case", "wheel", "ahead [N]", "left [N]", "up [N]"])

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
        inputs = {with_unit(name, unit): values for name, unit, values in input_columns(self._first.result)}
        rows = []
        for by_case in zip(*self._part_loads.values(), strict=True):
            part, quantity, unit, _ = by_case[0]
            values = np.array([own.values for own in by_case])
            for label, sizes in _sizes(quantity, values):
                rows.append({"part": part, "quantity": label, "unit": unit} | self._peak(sizes, values, inputs))
        columns = ["part", "quantity", "load", "unit", "case", *inputs, *_COMPONENTS]
        return dataframe(rows, columns=columns).fillna({"case": ""})

    def _peak(self, sizes: Array, values: Array, inputs: dict[str, Array]) -> dict[str, Any]:
        solved = np.array([held.solved for held in self.cases.values()])
        if not solved.any() or np.isnan(sizes[solved]).any():
            return {"load": np.nan, "case": ""}
        case, row = np.unravel_index(np.nanargmax(sizes), sizes.shape)
        largest = max(float(np.abs(force).max(initial=0.0)) for own in self.forces.values() for force in own.values())
        if sizes[case, row] <= 1e-9 * largest:
            return {"load": 0.0, "case": ""}
        found = {"load": sizes[case, row], "case": list(self.cases)[case]} | {k: v[row] for k, v in inputs.items()}
        return found | dict(zip(_COMPONENTS, values[case, row] if values.ndim == 3 else (), strict=False))


def _sizes(quantity: str, values: Array) -> list[tuple[str, Array]]:
    if quantity == "axial":
        return [("tension", values), ("compression", -values)]
    return [(quantity, np.linalg.norm(values, axis=-1) if values.ndim == 3 else np.abs(values))]


def _swept(suspension: object, inputs: dict[str, Any], grid: bool, formulation: str, on_failure: str) -> Swept:
    if isinstance(suspension, Suspension):
        swept = suspension.swept(grid=grid, formulation=formulation, on_failure=on_failure, **inputs)
    elif isinstance(suspension, Mechanism) and suspension.wheels:
        swept = Swept(suspension, Motion(drive=inputs, grid=True) if grid else inputs, formulation, on_failure)
    else:
        raise InputError("link loads need a corner, an axle, or a Mechanism that declares its wheels")
    if swept.mechanism.vehicle.chassis not in (None, swept.mechanism.ground):
        raise InputError(
            "load cases act on the wheels of a fixed chassis, one axle at a time. In place of heave, roll and pitch, "
            "give bump, or bump_left and bump_right."
        )
    return swept


def _named_cases(mechanism: Mechanism, wheel_load: float | None, grip: float, cases: Any) -> dict[str, Any]:
    if cases is not None and not isinstance(cases, Mapping):
        raise InputError("cases must map names to forces, such as {'kerb': [-2000, 0, 4000]}")
    found = {}
    if wheel_load is not None:
        found = standard_cases(mechanism, positive("wheel_load", wheel_load), positive("grip", grip))
    if not (found := found | {str(name): case for name, case in (cases or {}).items()}):
        raise InputError("there is no load. Give --wheel-load (wheel_load=) for the usual cases, or --case (cases=).")
    return found


def _inboard_cases(inboard: object, cases: Collection[str]) -> list[str]:
    names = [] if inboard is None else [inboard] if isinstance(inboard, str) else inboard
    if not isinstance(names, Iterable):
        raise InputError(f"inboard names cases, such as ['braking'], but is {inboard!r:.60}")
    shafts = [str(name) for name in names]
    if unknown := [name for name in shafts if name not in cases]:
        raise InputError(f"inboard: {unknown_name('case', unknown[0], cases)}")
    return shafts


def link_loads(
    suspension: Suspension | Mechanism,
    *,
    wheel_load: float | None = None,
    grip: float = 1.0,
    cases: Mapping[str, Any] | None = None,
    inboard: Collection[str] | str = (),
    springs: Springs | None = None,
    held_by: str = "spring",
    slack: bool = False,
    grid: bool = False,
    formulation: str = "auto",
    on_failure: str = "raise",
    **inputs: Any,
) -> LinkLoads:
    """The loads of every case at every pose of the inputs, which are those of `sweep`.

    A tyre's static `wheel_load` and its `grip` give the usual cases. `cases` adds or replaces some: a force at the
    contact centre (along the wheel's heading, to its left, up), or one for each wheel by name. In the cases named
    `inboard`, a shaft takes the wheel's torque. The rack holds the steer, and the spring or the damper (`held_by`)
    takes whatever holds the wheel at each pose. With `slack`, an axle's redundant link carries nothing.
    """
    swept = _swept(suspension, inputs, grid, formulation, on_failure)
    mechanism, poses = swept.mechanism, swept.result
    if not len(poses):
        raise InputError("the inputs have no rows, so there is no pose to load")
    given = _named_cases(mechanism, wheel_load, grip, cases)
    shafts = _inboard_cases(inboard, given)
    check_load_memory(mechanism, len(poses), 2 * len(given))  # the tables of all cases take as much again
    if springs is not None:
        mechanism = checked_springs(springs).fitted(suspension, mechanism)
    holders = holding_measures(mechanism, held_by) + ([] if slack else [*mechanism.vehicle.released.values()])

    forces = {name: case_of(name, case, mechanism.wheels, len(poses)) for name, case in given.items()}
    solve = partial(reactions, mechanism, poses.inputs, held_by=holders, formulation=formulation, on_failure=on_failure)
    found = {name: solve(**at_contact(swept, case, name in shafts)) for name, case in forces.items()}
    return LinkLoads(found, forces, slack)
