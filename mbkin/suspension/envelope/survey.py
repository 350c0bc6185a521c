"""A suspension's misalignments, strokes and clearances over the whole of its travel and steer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from mbkin.errors import InputError, listing, unknown_name
from mbkin.geometry.vectors import Array, stacked
from mbkin.io.tables import DataFrame, dataframe, with_unit
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import column
from mbkin.kinematics.tables import input_columns
from mbkin.metrics.metric_table import motion_of
from mbkin.model.wheels import Wheel
from mbkin.notebook import Shown
from mbkin.suspension.envelope import distances, misalignment
from mbkin.suspension.envelope.members import Link, balls_of, links_of, pivots_of
from mbkin.suspension.envelope.misalignment import Misalignment
from mbkin.suspension.loads.cases import positive
from mbkin.suspension.loads.springs import suffix
from mbkin.suspension.suspensions import Suspension

_AXLES = {"left": "", "right": "", "fl": "_front", "fr": "_front", "rl": "_rear", "rr": "_rear"}
_STEPS = {0: 1, 1: 201, 2: 31, 3: 11}  # of each input, by how many move; beyond that, five


@dataclass(frozen=True, eq=False)
class Packaging(Shown):
    """Tables of the `joints`, `strokes` and `clearances`, each row with its worst pose. `swept` is the motion."""

    joints: DataFrame
    strokes: DataFrame
    clearances: DataFrame
    notes: list[str]
    swept: Swept

    def tables(self) -> dict[str, DataFrame]:
        return {"joints": self.joints, "strokes": self.strokes, "clearances": self.clearances}

    def __repr__(self) -> str:
        tables = (table for table in (self.joints, self.strokes, self.clearances.head(10)) if len(table))
        return "\n\n".join(
            [*(table.to_string(index=False, float_format="{:.2f}".format) for table in tables), *self.notes]
        )


class Ring(NamedTuple):
    name: str
    width: float
    inner: float
    outer: float


class _PackagingTables:
    def __init__(self, swept: Swept) -> None:
        self.swept, self.links, self.length = swept, links_of(swept.mechanism), swept.mechanism.units.length
        self.poses = {with_unit(name, unit): own for name, unit, own in input_columns(swept.result) if own.any()}

    def pose(self, row: Any) -> list[float]:
        return [float(values[row]) for values in self.poses.values()]

    def _misalignments(
        self, bolts_at: Callable[[str, Array], list[Array]]
    ) -> Iterator[tuple[str, str, Misalignment, Misalignment]]:
        """Each joint's name and body, as mounted and at best."""
        swept = self.swept
        for name, body, turns in balls_of(swept):
            choices = [misalignment.of_ball(turns, bolt) for bolt in bolts_at(name, np.zeros(3))]
            yield name, body, min(choices, key=lambda own: own.worst), misalignment.least_of_ball(turns)
        for link in (link for link in self.links if link.is_rod):
            bodies, names = zip(*(end.split(".") for end in link.ends), strict=True)
            line, drawn = (_unit(where(link.ends[1]) - where(link.ends[0])) for where in (swept.position, swept.drawn))
            rotations = [*map(swept.rotation, bodies)]
            pairs = [*product(*(bolts_at(name, drawn) for name in names))]
            pairs.append(tuple(misalignment.best_bolt(np.vecdot(own.mT, line[:, None])) for own in rotations))
            choices_of_both = [misalignment.of_rod(line, rotations, bolts) for bolts in pairs]
            mounted, best = (
                min(own, key=lambda ends: sum(end.worst for end in ends))
                for own in (choices_of_both[:-1], choices_of_both)
            )
            yield from zip(names, bodies, mounted, best, strict=True)

    def joints(self, bolts: Mapping[str, Any]) -> DataFrame:
        unused = dict(bolts)

        def bolts_at(name: str, rod: Array) -> list[Array]:
            """The one that is given, or else each of the car's axes, made square to the rod as drawn."""
            stem, _, side = name.rpartition("_")
            bare = [stem + _AXLES[side], stem] if side in _AXLES else []
            for known, mirror in ((name, 1), *((own, -1 if side in ("right", "fr", "rr") else 1) for own in bare)):
                if known in bolts:
                    unused.pop(known, None)
                    return [_direction(known, bolts[known]) * (1, mirror, 1)]
            return [_unit(axis - axis @ rod * rod) for axis in np.eye(3)[::-1] if abs(axis @ rod) < 0.7]

        rows: list[tuple[Any, ...]] = [
            (
                name,
                body,
                own.worst,
                "xyz"[np.abs(own.bolt).argmax()],
                *self.pose(own.angles.argmax()),
                best.worst,
                *_canonical_direction(best.bolt),
            )
            for name, body, own, best in self._misalignments(bolts_at)
        ]
        for name in unused:
            raise InputError(f"bolts: {unknown_name('joint', name, [row[0] for row in rows])}")
        best = ["least [deg]", *(f"best bolt {axis}" for axis in "xyz")]
        return dataframe(rows, columns=["joint", "bolt in", "misalignment [deg]", "bolt along", *self.poses, *best])

    def strokes(self) -> DataFrame:
        rows: list[tuple[Any, ...]] = []
        for link in (
            link for link in self.links if link.name.startswith(("damper", "spring", "third_s", "drive", "prop"))
        ):
            now, drawn = (
                np.linalg.norm(np.subtract(*map(at, link.ends)), axis=-1)
                for at in (self.swept.position, self.swept.drawn)
            )
            extremes = now.min(), *self.pose(now.argmin()), now.max(), *self.pose(now.argmax())
            rows.append((link.name, np.ptp(now), float(drawn), *extremes))
        stroke, drawn, *ends = (with_unit(name, self.length) for name in ("stroke", "as drawn", "shortest", "longest"))
        heads = [head for end in ends for head in (end, *(f"{end.split()[0]} at {name}" for name in self.poses))]
        return dataframe(rows, columns=["part", stroke, drawn, *heads])

    def _gaps(self, rings: dict[str, list[Ring]]) -> Iterator[tuple[Link, Link | str, Array]]:
        """The distances between the links' centre lines, and from them to the wheels."""
        swept, mechanism = self.swept, self.swept.mechanism
        lines = {link: [*map(swept.position, link.ends)] for link in (*self.links, *pivots_of(mechanism))}
        for name, wheel in mechanism.wheels.items() if rings else ():
            center, axis = swept.position(wheel.center), stacked(motion_of(swept, name).spin)
            for link in (link for link in lines if _is_near(swept, link, wheel)):
                for ring, width, inner, outer in rings[name]:
                    gaps = distances.to_ring(lines[link], center, axis, width, inner, outer)
                    yield link, ring + suffix(mechanism, name), gaps
        for one, other in combinations(self.links, 2):
            if not _are_joined(swept, one, other):
                yield one, other, distances.to_link(*lines[one], *lines[other])

    def clearances(self, rings: dict[str, list[Ring]], diameters: Any) -> DataFrame:
        radius = _radii(diameters, [link.name for link in (*self.links, *pivots_of(self.swept.mechanism))])
        rows = [
            (
                link.name,
                name := getattr(other, "name", other),
                gaps.min() - radius[link.name] - radius.get(str(name), 0.0),
                *self.pose(gaps.argmin()),
            )
            for link, other, gaps in self._gaps(rings)
        ]
        rows.sort(key=lambda row: row[2])
        return dataframe(rows, columns=["part", "to", with_unit("clearance", self.length), *self.poses])


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _canonical_direction(direction: Array) -> Array:
    return np.round(direction * np.sign(direction[np.abs(direction).argmax()]), 6) + 0.0


def _direction(name: str, given: Any) -> Array:
    vector = (
        np.eye(3)["xyz".index(given)]
        if isinstance(given, str) and given in [*"xyz"]
        else column(f"the bolt of {name!r}", given)
    )
    if len(vector) != 3 or not vector.any():
        raise InputError(f"the bolt of {name!r} must be x, y, z or a direction of three numbers")
    return _unit(vector)


def _is_near(swept: Swept, link: Link, wheel: Wheel) -> bool:
    center = swept.drawn(wheel.center)
    return any(np.linalg.norm(swept.drawn(end) - center) < abs(center[1]) for end in link.ends)


def _are_joined(swept: Swept, one: Link, other: Link) -> bool:
    """Whether two links share a point, or one is mounted on the other's arm."""
    is_mounted = any(
        end.partition(".")[0] == arm.body for arm, link in ((one, other), (other, one)) for end in link.ends
    )
    return is_mounted or any(np.allclose(swept.drawn(a), swept.drawn(b)) for a in one.ends for b in other.ends)


def _radii(diameters: Any, links: list[str]) -> dict[str, float]:
    """Each link's radius, from one diameter or from a mapping by name prefix. The longest prefix counts."""
    given = diameters if isinstance(diameters, Mapping) else {"": diameters} if diameters else {}
    for start in (start for start in given if not any(link.startswith(str(start)) for link in links)):
        raise InputError(f"link_diameter: {unknown_name('link', start, links)}")
    starts = {link: max((start for start in given if link.startswith(start)), key=len, default=None) for link in links}
    return {
        link: 0.0 if start is None else positive("link_diameter", given[start]) / 2 for link, start in starts.items()
    }


def _rings(wheel: Wheel, unit: str, sizes: Mapping[str, Any]) -> list[Ring]:
    if not wheel.radius or not sizes.keys() >= {"tyre_width", "rim_diameter"}:
        raise InputError("a wheel's clearances need its tyre_radius, tyre_width and rim_diameter")
    own = {
        key: positive(key, size[wheel.position == "rear"] if np.shape(size) == (2,) else size)
        for key, size in sizes.items()
    }
    width, inner, outer = own["tyre_width"], own["rim_diameter"] / 2, own.get("tyre_diameter", 2 * wheel.radius) / 2
    for key, fits in (
        ("rim_diameter", 0.2 < inner / wheel.radius < 1),
        ("tyre_diameter", 1 <= outer / wheel.radius < 1.5),
    ):
        if not fits:
            raise InputError(f"a {key} of {own[key]:g} {unit} does not fit a tyre radius of {wheel.radius:g}")
    return [Ring("tyre", width, inner, outer), Ring("rim", own.get("rim_width", width), inner, inner)]


def packaging(
    suspension: Suspension,
    *,
    tyre_width: Any = None,
    rim_diameter: Any = None,
    rim_width: Any = None,
    tyre_diameter: Any = None,
    link_diameter: float | Mapping[str, float] | None = None,
    bolts: Mapping[str, Any] | None = None,
    formulation: str = "auto",
    **inputs: Any,
) -> Packaging:
    """Each joint's misalignment, each damper's stroke, and the clearances between tyres, rims and links.

    Each of the inputs, which are those of `sweep`, goes from its least value to its greatest, in every combination.
    `rim_diameter` is the clear one inside the rim. `link_diameter` may map the starts of links' names, such as `lca`.
    A wheel's sizes may be pairs, front and rear. `bolts` maps joints to their bolts' directions as drawn.
    """
    if not isinstance(suspension, Suspension):
        raise InputError(f"packaging needs a corner, an axle or a vehicle, not a {type(suspension).__name__}")
    given = {name: column(repr(name), values) for name, values in inputs.items()}
    if not given or not all(map(len, given.values())):
        raise InputError("give the travel to check, such as bump=(-30, 30) and rack=(-20, 20)")
    steps = _STEPS.get(sum(np.ptp(values) > 0 for values in given.values()), 5)
    ranges: dict[str, Any] = {name: np.unique(np.linspace(own.min(), own.max(), steps)) for name, own in given.items()}
    if not isinstance(bolts or {}, Mapping):
        raise InputError("bolts maps joints to directions, such as {'tierod_outer': 'z'}")
    if suspension.design.compliance:
        raise InputError("packaging is of the rigid suspension, so pass its .rigid")
    mechanism = suspension.mechanism
    sizes = {
        "tyre_width": tyre_width,
        "rim_diameter": rim_diameter,
        "rim_width": rim_width,
        "tyre_diameter": tyre_diameter,
    }
    sizes = {key: size for key, size in sizes.items() if size is not None}
    rings = {name: _rings(wheel, mechanism.units.length, sizes) for name, wheel in mechanism.wheels.items() if sizes}
    survey = _PackagingTables(swept := suspension.swept(grid=True, formulation=formulation, **ranges))
    notes = [f"{len(swept.result):,} poses were checked, {steps} along each input that moves.", *swept.result.notes]
    if not rings:
        notes.append("The wheels' clearances need --tyre-width and --rim-diameter (tyre_width=, rim_diameter=).")
    elif tyre_diameter is None:
        notes.append("The tread is taken at the loaded radius. Give the free --tyre-diameter (tyre_diameter=).")
    carriers = dict.fromkeys(wheel.body for wheel in mechanism.wheels.values())
    notes.append(f"The shape of {listing(carriers)} is not known, so only links and pivots are checked.")
    if not bolts:
        notes.append("Each bolt is taken along whichever of x, y and z suits it best. Give yours with --bolt (bolts=).")
    if not link_diameter:
        notes.append("Clearances are to the links' centre lines. Give --link-diameter (link_diameter=).")
    return Packaging(
        survey.joints(bolts or {}), survey.strokes(), survey.clearances(rings, link_diameter), notes, swept
    )
