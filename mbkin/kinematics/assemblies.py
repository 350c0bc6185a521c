"""Assembled models: the one nearest the drawing, and all that a search can find."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mbkin.assembly.assembly_modes import ModeSearch
from mbkin.assembly.fitting.fit import fitted_for
from mbkin.assembly.prepared_problem import assembler_for, choose_formulation, prepare
from mbkin.assembly.random_starts import RandomStarts
from mbkin.assembly.travel_limits import values_within_limits
from mbkin.errors import AssemblyError, InputError, TravelLimitError, UnderdrivenError, listing, whole_number
from mbkin.geometry.vectors import Array
from mbkin.kinematics.inputs import Drive, drive_of
from mbkin.kinematics.readout import pose_of
from mbkin.kinematics.solve import solve_problem
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import Pose, scalar_values
from mbkin.linkage.redraw import posed
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism

_MOST_STARTS = 50_000


def model_at(mechanism: Mechanism, pose: Pose) -> Mechanism:
    return posed(mechanism, pose.frames, scalar_values(linkage_of(mechanism), pose))


def assemble(mechanism: Mechanism, *, formulation: str = "auto") -> Mechanism:
    """The mechanism drawn in the pose that a solve starts from. One that is already assembled comes back as it is."""
    mechanism = fitted_for(mechanism, formulation)
    assembler = assembler_for(mechanism, formulation)
    pose = assembler.pose(assembler.nearest())
    moved = np.abs(pose.frames - assembler.drawn.frames).max()
    return mechanism if moved <= assembler.tolerances.slack else model_at(mechanism, pose)


def assemblies(
    mechanism: Mechanism,
    inputs: Mapping[str, float] | None = None,
    *,
    formulation: str = "auto",
    starts: int | None = None,
    seed: int = 0,
) -> list[Mechanism]:
    """The distinct real assemblies with the drivers at the given values, as models, nearest the drawing first.

    This is a search from random starts, and no proof that the list is complete. Unless told how many `starts` to make,
    it goes on until it has found even the rarest assembly 20 times. The same seed gives the same list. Assemblies are
    distinct if a named point or a measure differs. Those beyond a range, or off a curve, are left out.
    """
    mechanism = fitted_for(mechanism, formulation)
    name, assembler = choose_formulation(mechanism, formulation)[0], assembler_for(mechanism, formulation)
    drive = drive_of(mechanism, inputs)
    targets = drive.targets
    if len(targets) != 1:
        raise InputError(f"assemblies takes one value for each driver, but got {len(targets)} rows")
    starts, seed = None if starts is None else whole_number("starts", starts, 1), whole_number("seed", seed, 0)

    reached = _reached(mechanism, name, drive)
    source = RandomStarts(
        assembler.linkage, assembler.formulation.topology, targets[0], seed, reached.scalars if reached else None
    )
    search = ModeSearch(name, assembler)
    search.try_from(reached or source.jointed(0.0))
    for tried in range(1, starts or _MOST_STARTS):
        if starts is None and search.is_done(tried):
            break
        search.try_from(source.jointed(3.0))
    else:
        if starts is None:
            warnings.warn(
                f"After {_MOST_STARTS:,} starts, some assemblies were still seldom found. There may be more.",
                stacklevel=2,
            )
    if search.family and not search.found:
        raise search.family
    if search.family:
        loose = listing(search.family.bodies)
        warnings.warn(f"There is also an endless family of folded poses, in which {loose} move freely.", stacklevel=2)
    found = (
        (pose, values_within_limits(assembler.linkage, pose)) for pose in sorted(search.found, key=assembler.distance)
    )
    return [posed(mechanism, pose.frames, values) for pose, values in found if values is not None]


def _reached(mechanism: Mechanism, formulation: str, drive: Drive) -> Pose | None:
    """The pose that moving from the drawing gives. After many turns of a screw, no random start would come near it."""
    try:
        frames, scalars = pose_of(solve_problem(mechanism, prepare(mechanism, formulation), drive, mask=False))[0]
    except UnderdrivenError:
        raise
    except (AssemblyError, TravelLimitError):
        return None
    return Pose(frames[..., 0], scalars[:, 0])


def assemblies_table(kind: str, mechanism: Mechanism, found: list[Mechanism]) -> Any:
    """A DataFrame of each assembly's measures, and of how far its points lie from the mechanism's drawing."""
    from mbkin.io.tables import labelled

    def points(model: Mechanism) -> Array:
        drawing = linkage_of(model).drawing
        return drawing.scale.centre + drawing.scale.length * np.array(
            [p for own in drawing.points for p in own.values()]
        )

    distances = [np.linalg.norm(points(model) - points(mechanism), axis=1).max() for model in found]
    columns = [
        (kind, "", np.arange(1, len(found) + 1)),
        ("from drawing", mechanism.units.length, np.array(distances)),
    ]
    for name in mechanism.measures:
        values = np.array([linkage_of(model).gauges[name].drawn for model in found])
        columns.append((name, unit_of(mechanism, name), values))
    return labelled(columns)
