"""The Corner, Axle and Vehicle classes: each wraps a Mechanism, and sweeps it by bump, steer, heave or roll."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mbkin.errors import InputError, listing, unknown_name
from mbkin.io.tables import DataFrame
from mbkin.io.text import PathLike
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import column
from mbkin.linkage.parameters import changed
from mbkin.mechanism import Mechanism
from mbkin.metrics.metric_table import table_of
from mbkin.model.motions import MAX_ROWS, too_many_rows
from mbkin.model.parameter_paths import parse_changes
from mbkin.notebook import Shown
from mbkin.suspension.export import hardpoints_of
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.compliance import Compliance
from mbkin.suspension.layouts.design import Design
from mbkin.suspension.layouts.mechanisms import on_rig, on_road
from mbkin.suspension.readers.compliance import read_compliance
from mbkin.suspension.release_choice import warn_if_release_matters

_ROAD_INPUTS = ("heave", "roll", "pitch")


class Suspension(Shown):
    """The base of Corner, Axle and Vehicle. `notes` lists each assumption that was made in building it."""

    inputs: tuple[str, ...]

    def __init__(self, design: Design, notes: Iterable[str] = ()) -> None:
        self.design, self.notes = design, tuple(dict.fromkeys(notes))
        self.mechanism = self._drawn()

    def _drawn(self) -> Mechanism:
        return on_rig(self.design)

    def __repr__(self) -> str:
        return "\n  ".join([f"<{type(self).__name__}: {self.mechanism.name}", *self.notes]) + ">"

    @property
    def hardpoints(self) -> Hardpoints:
        """Its points as adjusted, in ISO axes, with the settings that build it again."""
        return hardpoints_of(self.design)

    def redrawn(self, points: Mapping[str, Any]) -> Self:
        """The same suspension with hardpoints moved, such as to an optimised mechanism's `points`. In ISO axes.

        On an axle, a name without its side is the left point, and the right one moves as its mirror image.
        """
        paths = {f"points.{str(name).removeprefix('points.')}": point for name, point in points.items()}
        moved = changed(self.mechanism, parse_changes(self.mechanism, paths))
        return type(self)(self.design.moved({name: np.array(at) for name, at in moved.points.items()}), self.notes)

    def compliant(self, compliance: Compliance | PathLike) -> Self:
        """The same suspension with bushings, elastic links and a rack mount: as given, or from a table or YAML file."""
        given = compliance if isinstance(compliance, Compliance) else read_compliance(compliance, self.mechanism.units)
        return type(self)(replace(self.design, compliance=given), self.notes)

    @property
    def rigid(self) -> Self:
        """The same suspension without its compliance."""
        return type(self)(replace(self.design, compliance=None), self.notes) if self.design.compliance else self

    def _driven(self, inputs: dict[str, Any]) -> tuple[Mechanism, dict[str, Any]]:
        """The mechanism that takes these inputs, and its drivers' values."""
        return self.mechanism, inputs

    def swept(
        self, *, grid: bool = False, formulation: str = "auto", on_failure: str = "raise", **inputs: Any
    ) -> Swept:
        """The motion behind a sweep: `.mechanism`, `.result`, and the rates that the metrics read."""
        for name in inputs:
            if name not in self.inputs:
                raise InputError(f"{type(self).__name__.lower()}: {unknown_name('input', name, self.inputs)}")
        given = {name: column(repr(name), values) for name, values in inputs.items() if values is not None}
        mechanism, drives = self._driven(_full_grid(given) if grid else given)
        for name in [name for name in drives if name not in mechanism.drivers]:
            if drives.pop(name).any():
                raise InputError(f"this {mechanism.name} has no tie rod for {name!r} to move, so that must be 0")
        return Swept(mechanism, dict.fromkeys(mechanism.drivers, 0.0) | drives, formulation, on_failure)

    def sweep(
        self, *, grid: bool = False, formulation: str = "auto", on_failure: str = "raise", **inputs: Any
    ) -> DataFrame:
        """The inputs and every metric, a row for each pose. An input that is left out is zero.

        Arrays pair row by row. With `grid`, every combination is taken, the last input changing fastest.
        """
        table = table_of(swept := self.swept(grid=grid, formulation=formulation, on_failure=on_failure, **inputs))
        warn_if_release_matters(self.design, swept)
        return table


def _full_grid(inputs: dict[str, Any]) -> dict[str, Any]:
    if (count := int(np.prod([float(len(values)) for values in inputs.values()]))) > MAX_ROWS:
        raise InputError(f"the grid's {too_many_rows(count)}")
    return {name: mesh.ravel() for name, mesh in zip(inputs, np.meshgrid(*inputs.values(), indexing="ij"), strict=True)}


class Corner(Suspension):
    """One wheel on a fixed chassis. `bump` is the wheel centre's rise, and `rack` is positive to the left."""

    inputs = ("bump", "rack")


class Axle(Suspension):
    """Two wheels. `bump`, `bump_left` and `bump_right` lift wheel centres on a fixed chassis.

    `heave` (up) and `roll` (degrees, right side down) move the chassis with the tyres on the ground. An
    over-constrained axle keeps its redundant link under `bump_left` or `bump_right` alone, and otherwise releases it.
    """

    inputs = ("bump", "bump_left", "bump_right", "heave", "roll", "rack")

    @property
    def _binds(self) -> bool:
        return bool(self.design.axles[0].release) and not self.design.compliance

    def _drawn(self) -> Mechanism:
        return on_rig(self.design, "bump_left" if self._binds else None)

    @cached_property
    def two_wheel(self) -> Mechanism:
        """The mechanism with both wheel centres driven."""
        return on_rig(self.design) if self._binds else self.mechanism

    @cached_property
    def on_road(self) -> Mechanism:
        """The mechanism that heaves and rolls with its tyres on the ground."""
        return on_road(self.design)

    @cached_property
    def _right_wheel(self) -> Mechanism:
        return self.mechanism.driven_by("bump_right")

    def _driven(self, inputs: dict[str, Any]) -> tuple[Mechanism, dict[str, Any]]:
        bumps = [name for name in inputs if name.startswith("bump")]
        if road := [name for name in inputs if name in _ROAD_INPUTS]:
            if bumps:
                raise InputError(
                    f"{listing(road)} moves the chassis with the tyres on the ground, and {listing(bumps)} lifts a "
                    "wheel on a fixed chassis. Give one kind: to roll at another ride height, use heave with roll."
                )
            return self.on_road, inputs
        if "bump" in bumps:
            if len(bumps) > 1:
                raise InputError("'bump' lifts both wheels, so give it or 'bump_left' and 'bump_right', not both")
            both = inputs.pop("bump")
            return self.two_wheel, {"bump_left": both, "bump_right": both} | inputs
        if len(bumps) == 1 and self._binds:
            return self.mechanism if bumps == ["bump_left"] else self._right_wheel, inputs
        return self.two_wheel, inputs


class Vehicle(Suspension):
    """Two axles with their tyres on the ground. `heave` is up, `roll` right side down and `pitch` nose down."""

    inputs = (*_ROAD_INPUTS, "rack", "rack_rear")

    def _drawn(self) -> Mechanism:
        return on_road(self.design)
