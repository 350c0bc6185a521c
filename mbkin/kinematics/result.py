"""The Result of a solve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mbkin.assembly.fitting.fit import fit_notes
from mbkin.assembly.prepared_problem import Problem
from mbkin.assembly.travel_limits import limit_text
from mbkin.geometry.frames import (
    AXES,
    OMEGA,
    ORIGIN,
    VELOCITY,
)
from mbkin.geometry.screws import Screw, finite_screw, instant_screw
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive
from mbkin.kinematics.near_misses import is_nearly_singular, near_misses, unpacked
from mbkin.kinematics.singular_start import SEE_BRANCHES
from mbkin.kinematics.tables import TabularReadout
from mbkin.linkage.curve_checks import curve_cautions
from mbkin.linkage.limits import Limit
from mbkin.linkage.linkage import Linkage, linkage_of
from mbkin.linkage.units import describe, driver_values, precision_text
from mbkin.mechanism import Mechanism
from mbkin.model.cache import cached_property
from mbkin.notebook import Shown
from mbkin.solver.continuation.record import AT_LIMIT, CONFLICT, SINGULAR, UNDECIDED, UNFINISHED, Record
from mbkin.solver.solver import Summary


class Event(NamedTuple):
    """Something met on the way to a `row`, where the `drivers` had these values."""

    row: int
    drivers: dict[str, float]


class Result(TabularReadout, Shown):
    """A mechanism's motion, a row for each pose, in the model's units and world axes.

    Rows that were not `solved` are NaN, and so are rates that are not defined at or very near a `singular` pose.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        problem: Problem,
        drive: Drive,
        record: Record,
        state: Summary,
        rows: int | None = None,
    ) -> None:
        self._problem, self._drive, self._record, self._state, self._rows = problem, drive, record, state, slice(rows)
        self.mechanism, self._fit_notes = mechanism, fit_notes(mechanism)
        self.formulation = problem.name
        self.unknowns, self.equations = problem.formulation.unknowns, problem.formulation.equations
        self.assembly_shift = problem.shift * problem.linkage.drawing.scale.length
        self.time = None if drive.time is None else drive.time[self._rows]
        super().__init__(problem.linkage, *problem.unpack(record, self._rows))

    @cached_property
    def solved(self) -> Array:  # type: ignore[override]
        return self._record.status[self._rows] <= SINGULAR

    @cached_property
    def singular(self) -> Array:
        return self._record.status[self._rows] == SINGULAR

    @cached_property
    def inputs(self) -> dict[str, Array]:  # type: ignore[override]
        """What each driver was asked to be."""
        return dict(zip(self._linkage.drivers, self._drive.values[self._rows].T, strict=True))

    @property
    def iterations(self) -> int:
        """How many Newton iterations the sweep took."""
        return self._state.iterations

    def __len__(self) -> int:
        return len(self.solved)

    def __repr__(self) -> str:
        title = f"<Result of {self.mechanism.name or 'a mechanism'}: {self.solved.sum()} of {len(self)} rows solved"
        return "\n  ".join([f"{title} in {self.formulation} coordinates", *self.notes]) + ">"

    def _in_model_units(self, screw: Screw, angle: float) -> Screw:
        centre, length, _ = self._linkage.drawing.scale
        return replace(
            screw, point=centre + length * screw.point, angle=angle * screw.angle, slide=length * screw.slide
        )

    def screw(self, body: str) -> Screw:
        """The finite screw that takes a body from the assembled drawing to each row.

        Its angle is at most a half turn.
        """
        index = self._body(body)
        start = self._problem.start.frames[index]
        screw = finite_screw(self._poses[index, AXES].T @ start[AXES], start[ORIGIN], self._poses[index, ORIGIN].T)
        return self._in_model_units(screw, self._linkage.drawing.scale.angle)

    def instant_screw(self, body: str) -> Screw:
        """A body's instantaneous screw. Its `angle` is in radians a second and its `slide` is a velocity."""
        motion = self._motions[self._body(body)]
        fastest = np.abs(self._motions[:, [VELOCITY, OMEGA]]).max(axis=(0, 1, 2))
        return self._in_model_units(instant_screw(motion[OMEGA].T, motion[ORIGIN].T, motion[VELOCITY].T, fastest), 1.0)

    @cached_property
    def change_points(self) -> list[Event]:
        """Where the path met another branch and went smoothly on along its own; at most the first 1,000."""
        return [
            Event(int(row), driver_values(self._linkage, at[: len(self.inputs)])) for row, *at in self._state.crossings
        ]

    @cached_property
    def near_misses(self) -> list[Event]:
        """Where a change within the model's precision would put the path on another branch, or remove a limit."""
        if not len(self._state.approaches):
            return []
        status, targets, start = self._record.status, self._drive.targets, self._problem.start_drivers
        moves = np.diff(targets, axis=0, prepend=[start], append=targets[-1:])
        is_end = np.sum(moves[:-1] * moves[1:], axis=1) <= 0  # a change point there is met, but never passed
        met = np.vstack([self._state.crossings[:, 1:], targets[(status == SINGULAR) & is_end]])
        stops = self._record.stops[(status > SINGULAR) & (status != UNFINISHED)]
        reached = np.vstack([start, targets[status <= SINGULAR], stops])
        found = near_misses(
            self._problem, unpacked(self._problem, self._state.approaches), targets, met, reached, stops
        )
        return [Event(row, driver_values(self._linkage, at)) for row, at in found]

    @cached_property
    def limits(self) -> list[Event]:
        """The travel limits that masked rows ran into, each with the first row of a run that it stopped."""
        rows = np.flatnonzero(self._record.status[self._rows] == AT_LIMIT)
        stops = self._record.stops[rows]
        is_new = np.ones(len(rows), dtype=bool)
        is_new[1:] = (np.diff(rows) > 1) | (np.abs(np.diff(stops, axis=0)) > 1e-8).any(axis=1)
        return [
            Event(int(row), driver_values(self._linkage, at))
            for row, at in zip(rows[is_new], stops[is_new], strict=True)
        ]

    def _drawing_notes(self) -> list[str]:
        units, notes = self.mechanism.units, [*self._fit_notes, *self._state.notes]
        notes += curve_cautions(linkage_of(self.mechanism))
        if self.assembly_shift:
            notes.append(
                f"The drawn pose was not assembled: points moved by up to {self.assembly_shift:.4g} {units.length}."
            )
        return notes

    def _event_notes(self) -> list[str]:
        notes = list[str]()
        kinds = {"Change point passed": self.change_points, "Near miss": self.near_misses, "Travel limit": self.limits}
        for title, events in kinds.items():
            for row, drivers in events[:5]:
                where = f" at {describe(self._linkage, drivers)}" if drivers else ""
                met = events is self.limits and limit_met(self._linkage, self._record, row)
                cause = f" That is {limit_text(self._linkage, met)}." if met else ""
                notes.append(f"{title}{where}, on the way to row {row}.{cause}")
            notes += [f"... and {len(events) - 5} more."] if len(events) > 5 else []
        if self.near_misses:
            notes.append(near_miss_text(self._linkage))
        if self._state.lost:
            notes.append("There were too many poses near a singular one to examine them all for near misses.")
        return notes

    @property
    def notes(self) -> list[str]:
        """What a careful reader should know about this result."""
        notes = self._drawing_notes()
        if (
            self._problem.is_soft
            and not self._state.notes
            and not self._problem.singular
            and is_nearly_singular(self._problem)
        ):
            notes.append(
                "The drawing is within the model's precision of a singular pose, so its last digits choose the branch. "
                + SEE_BRANCHES
            )
        notes += self._event_notes()
        if self.singular.any():
            notes.append(f"{self.singular.sum()} row(s) lie on a singular pose, where rates are not defined.")
        if undecided := np.count_nonzero(self._record.status[self._rows] == UNDECIDED):
            notes.append(f"{undecided} row(s) lie beyond a pose where two branches run too close to be told apart.")
        if conflicts := np.count_nonzero(self._record.status[self._rows] >= CONFLICT):
            notes.append(f"{conflicts} row(s) ask for more than the joints allow: the drivers or their rates conflict.")
        return notes


def limit_met(linkage: Linkage, record: Record, row: int) -> Limit | None:
    """The end of a range or a curve, if that is what stopped a row."""
    is_met = record.status[row] == AT_LIMIT and record.bounds_met[row] >= 0
    return linkage.limits[record.bounds_met[row]] if is_met else None


def near_miss_text(linkage: Linkage) -> str:
    return (
        f"At a near miss, a change within the model's precision of {precision_text(linkage)} would change the branch "
        "or remove a limit. The path is that of the numbers as typed."
    )


def regular_rows(result: Result) -> Array:
    """The rows that were solved and are not singular, and so have derivatives."""
    return result.solved & ~result.singular


def came_close(result: Result) -> bool:
    """The quick test for a change point or a near miss, which a batch applies to each design."""
    return result._state.came_close
