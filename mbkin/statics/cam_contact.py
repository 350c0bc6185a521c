"""A cam's figures along a motion: pressure angle, radius of curvature, undercut and contact force."""

from dataclasses import dataclass

import numpy as np

from mbkin.errors import InputError
from mbkin.geometry.vectors import Array, stacked
from mbkin.io.tables import DataFrame, labelled
from mbkin.kinematics.cam_geometry import chosen_cam, contact_point, pressure_angle
from mbkin.kinematics.result import Result
from mbkin.kinematics.tables import input_columns
from mbkin.statics.reactions import Reactions


@dataclass(frozen=True, eq=False, repr=False)
class CamContact:
    """A cam's contact with its follower in each row of `result`, in the model's units.

    `point` is in the world. `pressure_angle` is positive as a radial follower rises, with the cam turning about its
    axis. `radius` is the profile's radius of curvature, which is negative where it is hollow or `undercut`. `force`
    pushes the follower, which `lifts` where that is negative; without loads, it is NaN.
    """

    result: Result
    joint: str
    point: Array
    pressure_angle: Array
    radius: Array
    undercut: Array
    force: Array
    lifts: Array
    notes: list[str]

    def to_dataframe(self) -> DataFrame:
        """A row for each pose, with the unit in each column's name."""
        units = self.result.mechanism.units
        own = {"pressure_angle": units.angle, "radius": units.length, "undercut": "", "force": units.force, "lifts": ""}
        columns = [(f"{self.joint}.{key}", unit, getattr(self, key)) for key, unit in own.items()]
        return labelled([*input_columns(self.result), *columns, ("solved", "", self.result.solved)])

    def __repr__(self) -> str:
        units, convex = self.result.mechanism.units, self.radius[self.radius > 0]
        figures = {
            "Greatest pressure angle": (np.fmax.reduce(np.abs(self.pressure_angle), initial=np.nan), units.angle),
            "Least convex radius": (np.fmin.reduce(convex, initial=np.nan) * (not self.undercut.any()), units.length),
            "Least contact force": (np.fmin.reduce(self.force, initial=np.nan), units.force),
            "Greatest contact force": (np.fmax.reduce(self.force, initial=np.nan), units.force),
        }
        lines = [f"{title}: {round(x, 9) + 0.0:.4g} {unit}" for title, (x, unit) in figures.items() if not np.isnan(x)]
        return "\n  ".join([f"The cam {self.joint!r}, in {self.result.solved.sum()} rows:", *lines, *self.notes])


def cam_contact(found: Result | Reactions, joint: str | None = None) -> CamContact:
    """How a follower meets its cam, from what `solve` gave; or with the force, from `reactions` or `simulate`."""
    loads = found if isinstance(found, Reactions) else getattr(found, "loads", None)
    if not isinstance(result := found.result if isinstance(found, Reactions) else found, Result):
        raise InputError(f"cam_contact takes what solve, reactions or simulate gave, not a {type(found).__name__}")
    name, (centre, length, radian) = chosen_cam(result.mechanism, joint), result._linkage.drawing.scale
    contact, notes, blank = contact_point(result, name), [*result.notes], np.full(len(result), np.nan)
    if result.mechanism.is_compliant:
        notes.append("On bushings the follower has no one way to move, so there is no pressure angle.")
    notes += [note for note in loads.cautions() if note not in notes] if loads else []
    return CamContact(
        result,
        name,
        centre + length * stacked(contact.point),
        blank if result.mechanism.is_compliant else radian * pressure_angle(result, name),
        length * contact.surface.radius,
        contact.surface.is_undercut,
        loads._contact(name) if loads else blank,
        loads._lifts(name) if loads else blank < 0,
        notes,
    )
