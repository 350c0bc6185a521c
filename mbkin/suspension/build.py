"""Building a corner, an axle or a vehicle from hardpoints."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mbkin.errors import InputError, MbkinError, listing
from mbkin.suspension.collector import as_hardpoints
from mbkin.suspension.design_resolver import DesignResolver
from mbkin.suspension.diagnosis import guesses_that_matter, with_all_missing_options
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.layouts.catalogue import layout_named
from mbkin.suspension.layouts.design import AxleDesign, Design
from mbkin.suspension.options import VEHICLE_OPTIONS, setup_of
from mbkin.suspension.readers import read_hardpoints
from mbkin.suspension.suspensions import Axle, Corner, Vehicle


def corner(
    layout: str | None,
    points: Mapping[str, Any],
    *,
    corner: str | None = None,
    names: Mapping[str, str] | None = None,
    **options: Any,
) -> Corner:
    """One wheel of an independent suspension. With `layout` None, the file or its points' names say which.

    `corner` chooses among a file's corners, and `names` maps a plain mapping's names to mbkin's. The options are
    `axes`, `units`, `tyre_radius`, `camber`, `toe`, `position`, `damper_on`, `spring_on`, `arb_on`, `third_on`,
    `torsion_bar_on`, `adjust`, `shim`, `wheelbase`, `cg_height`, `brake_bias`, `drive_bias`, `rack_per_turn` and
    `force_unit`. Each comes before the file's setting.
    """
    return Corner(*_resolved(layout, points, corner, names, options, both_sides=False))


def axle(
    layout: str | None,
    points: Mapping[str, Any],
    *,
    corner: str | None = None,
    names: Mapping[str, str] | None = None,
    **options: Any,
) -> Axle:
    """Both wheels: as given if the points have both sides, and otherwise mirrored.

    The options are those of `corner`, where `camber`, `toe` and `shim` may be pairs, left and right. A solid axle also
    takes `pinion_angle`, `watt_on`, `half_track` for a file with no track, and `release`: the link to remove where
    one is redundant.
    """
    return Axle(*_resolved(layout, points, corner, names, options, both_sides=True))


def _resolved(
    layout: str | None,
    points: Any,
    corner: str | None,
    names: Mapping[str, str] | None,
    options: dict[str, Any],
    both_sides: bool,
) -> tuple[Design, list[str]]:
    given, setup = as_hardpoints(points, names), setup_of(options)
    given = given if corner is None else given.select(corner)
    try:
        resolver = DesignResolver(layout, given, setup)
        if resolver.layout.is_solid and not both_sides:
            name = resolver.layout.name
            raise InputError(f"a {name} joins both wheels, so it has no corner alone. Use suspension.axle.")
        design = resolver.design(both_sides)
    except MbkinError as error:
        raise with_all_missing_options(error, layout, given, setup) from None
    for doubt in guesses_that_matter(design, resolver.guesses):
        given.warn(doubt)
    return design, resolver.notes


def vehicle(front: Axle, rear: Axle, **options: float | None) -> Vehicle:
    """Two axles on one chassis. The options are `wheelbase`, `cg_height`, `brake_bias`, `drive_bias`, `rack_per_turn`.

    Where each axle is drawn about an origin of its own, the rear is moved back to the `wheelbase`.
    """
    if not isinstance(front, Axle) or not isinstance(rear, Axle):
        raise InputError("a vehicle takes two axles, each from suspension.axle")
    if front.design.compliance or rear.design.compliance:
        raise InputError(
            "join the rigid axles, and then give the vehicle its compliance, by names that end in _front or _rear"
        )
    if front.design.units != rear.design.units:
        raise InputError(
            f"the front axle is in {front.design.units} and the rear in {rear.design.units}. Use one unit."
        )
    if front.design.force_unit != rear.design.force_unit:
        raise InputError("the two axles have different units of force. Give both the same force_unit.")
    given = {name: value for name, value in dict(setup_of(options)).items() if name in options and value is not None}
    if others := [name for name in given if name not in VEHICLE_OPTIONS]:
        raise InputError(f"{listing(others)} belongs to an axle. A vehicle takes {listing(VEHICLE_OPTIONS)}.")
    figures = {**rear.design.vehicle, **front.design.vehicle, **given}
    axles = replace(front.design.axles[0], position="front"), replace(rear.design.axles[0], position="rear")
    shift, moved = _rear_shift(*axles, figures.pop("wheelbase", None), "wheelbase" in given, front.design.units)
    design = Design(axles, front.design.units, figures, front.design.force_unit, front.design.input_axes)
    shifted = {
        name + design.suffix(axles[1], c.side): at + shift for c in axles[1].corners for name, at in c.points.items()
    }
    shifted |= {f"{name}_rear": at + shift for name, at in axles[1].shared.items()}
    notes = [
        f"{end.title()}: {note.replace(f', {own.design.axles[0].position} axle', f', {end} axle')}"
        for end, own in (("front", front), ("rear", rear))
        for note in own.notes
    ]
    return Vehicle(design.moved(shifted), notes + moved)


def _rear_shift(
    front: AxleDesign, rear: AxleDesign, wheelbase: float | None, is_asked: bool, units: str
) -> tuple[Any, list[str]]:
    (front_x, front_z), (rear_x, rear_z) = front.ground_position(), rear.ground_position()
    drawn, half_track = front_x - rear_x, abs(front.corners[0].points["wheel_center"][1])
    shift, notes = np.zeros(3), []
    if wheelbase is None and drawn < half_track:
        raise InputError(
            f"as drawn, the front wheels are {drawn:.4g} {units} ahead of the rear ones. "
            "If each axle has its own origin, give --wheelbase (wheelbase=). Otherwise check --axes (axes=)."
        )
    if wheelbase is not None and (is_asked or drawn < half_track) and abs(drawn - wheelbase) > 1e-9 * wheelbase:
        shift[0] = drawn - wheelbase
        notes.append(f"The rear axle is moved by {shift[0]:.6g} {units} along x, to a wheelbase of {wheelbase:g}.")
    if abs(front_z - rear_z) > 1e-3 * half_track:
        shift[2] = front_z - rear_z
        notes.append(f"The rear axle is moved by {shift[2]:.6g} {units} along z, so that all tyres stand on one road.")
    return shift, notes


def sample_file(layout: str) -> Path:
    return Path(__file__).parent / "samples" / f"{layout_named(layout).name}.csv"


def sample(layout: str) -> Hardpoints:
    """A layout's bundled hardpoints, with their units, axes and tyre radius."""
    points = read_hardpoints(sample_file(layout))
    points.source = f"the sample {sample_file(layout).stem}"
    return points
