"""The overlay report: two or more designs compared over the same motion."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mbkin.errors import InputError, MbkinError, listing
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.inputs import Inputs
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.report import style
from mbkin.report.builders.common import motion_report, plots_section
from mbkin.report.builders.motion import families, gradient_axes, headline, moving_points, plot_of
from mbkin.report.builders.quantities import Quantity, StaticValues, quantities_of
from mbkin.report.content import Plot, Report, ReportTable, Section, Series, table
from mbkin.report.points import point_addresses
from mbkin.report.scene.scene import SceneModel
from mbkin.report.sweep_axes import SweepAxes, sweep_axes_of
from mbkin.report.text import NO_VALUE, NumberText, exact
from mbkin.suspension import Suspension

_DASHES = ("solid", "dash", "dot", "dashdot")
_ROUNDING = 1e-12

ByDesign = dict[str, dict[str, Quantity]]  # by design, then by name


def _swept(name: str, design: Any, inputs: Inputs) -> Swept:
    if isinstance(design, Result | Swept) and inputs is not None:
        raise InputError(f"overlay: {name!r} is already solved, so it takes no inputs. Give its mechanism instead.")
    if not isinstance(design, Result | Swept | Mechanism | Suspension):
        raise InputError(
            f"overlay: {name!r} must be a mechanism, a suspension or a result, not a {type(design).__name__}"
        )
    try:
        if isinstance(design, Suspension):
            if not isinstance(inputs, Mapping | None):
                raise InputError("a suspension's inputs must map names to values, such as {'bump': [-10, 0, 10]}")
            design = design.swept(on_failure="mask", **(inputs or {}))
        elif isinstance(design, Mechanism):
            design = Swept(design, inputs, on_failure="mask")
        swept = Swept.of(design) if isinstance(design, Result) else design
        if not len(swept.result):
            raise InputError("it has no rows")
    except MbkinError as error:
        raise InputError(f"overlay: {name!r}: {error}") from error
    return swept


def _check_alike(results: Mapping[str, Result]) -> None:
    """Curves on one chart must share their units and the drivers that move."""
    (first, ours), *others = results.items()
    moving = {n for result in results.values() for n, values in result.inputs.items() if np.ptp(values)}
    for name, theirs in others:
        if theirs.mechanism.units != ours.mechanism.units:
            one, other = (f"{own.mechanism.units.length} and {own.mechanism.units.angle}" for own in (ours, theirs))
            raise InputError(f"overlay: {first!r} is in {one}, but {name!r} is in {other}")
        if theirs.mechanism.vehicle.axes != ours.mechanism.vehicle.axes:
            raise InputError(f"overlay: {first!r} and {name!r} are drawn in different axes")
        apart = [n for n in sorted(moving) if not np.array_equal(ours.inputs.get(n, ()), theirs.inputs.get(n, ()))]
        if apart or len(ours) != len(theirs):
            what = listing(apart) if apart else "the number of rows"
            raise InputError(
                f"overlay: the designs must go through the same motion, but {first!r} and {name!r} differ in {what}"
            )


def _flat_items(data: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(data, Mapping):
        for key, value in data.items():
            yield from _flat_items(value, f"{path}.{key}" if path else key)
    elif isinstance(data, list) and len(data) == 3 and all(isinstance(value, float) for value in data):
        yield from zip((f"{path}.{axis}" for axis in "xyz"), data, strict=True)
    elif data is not None:
        yield path, data


def _settings(result: Result) -> dict[str, Any]:
    """All that a model states, the lengths that follow from its drawing, and where its other drivers are held."""
    mechanism, linkage = result.mechanism, linkage_of(result.mechanism)
    settings = dict(_flat_items(mechanism.model_dump(mode="json", exclude={"name", "motions"})))
    for name, joint in linkage.joints.items():
        if "length" in joint.dimensions:
            settings[f"joints.{name}.length"] = float(joint.dimensions["length"] * linkage.drawing.scale.length)
    held = {f"{name}, held at": float(values[0]) for name, values in result.inputs.items() if not np.ptp(values)}
    return settings | held


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return abs(first - second) <= _ROUNDING * max(1.0, abs(first))
    return bool(first == second)


def _formatted(value: Any) -> str:
    if isinstance(value, list):
        return NumberText(", ".join(map(_formatted, value)))
    return exact(value) if isinstance(value, float) else NumberText(NO_VALUE if value is None else value)


def _differences(results: Mapping[str, Result]) -> Section:
    settings, rows = [_settings(result) for result in results.values()], []
    for path in dict.fromkeys(path for own in settings for path in own):
        values = [own.get(path) for own in settings]
        if not all(_same(values[0], value) for value in values):
            change = values[1] - values[0] if all(isinstance(value, float) for value in values) else None  # type: ignore[operator]
            rows.append((path.removeprefix("points."), *map(_formatted, values + [change] * (len(values) == 2))))
    columns = ("", *results, *["change"] * (len(results) == 2))
    if not rows:
        return Section("What differs", [table("", ["nothing"], [["The models are the same."]])])
    units = next(iter(results.values())).mechanism.units
    return Section(
        "What differs",
        [
            table(
                f"{len(rows)} differences" * (len(rows) > 25),
                columns,
                rows,
                f"In {units.length} and {units.angle}.",
                folded=len(rows) > 25,
            )
        ],
    )


def _static_tables(sweep: SweepAxes, by_design: ByDesign, quantities: Sequence[Quantity]) -> Iterator[ReportTable]:
    statics = {name: StaticValues(result) for name, result in sweep.results.items()}
    first, axes = headline(quantities), gradient_axes(sweep, next(iter(sweep.results.values())))
    columns = ("", "unit", *by_design)

    def rows(chosen: Sequence[Quantity], *by: Any) -> Iterator[tuple[object, ...]]:
        read = StaticValues.gradient if by else StaticValues.value
        for q in chosen:
            values = (read(statics[n], own[q.name], *by) if q.name in own else np.nan for n, own in by_design.items())
            yield q.name, f"{q.unit or '1'} per {by[0].unit}" if by else q.unit, *values

    yield table("Static", columns, rows(first), "Each design at its own drawn pose.")
    for by in axes:
        yield table(f"Gradients by {by.name}", columns, rows(first, by))
    if len(first) < len(quantities):
        yield table(f"All {len(quantities)} static values", columns, rows(quantities), folded=True)


def _series(curves: Mapping[str, Any]) -> list[Series]:
    """A series for each design that has the quantity. Colours follow the designs' order in every chart."""
    return [
        Series(name, values, style.colour(i), _DASHES[i % len(_DASHES)])
        for i, (name, values) in enumerate(curves.items())
        if values is not None
    ]


def _curves(by_design: ByDesign, quantities: Sequence[Quantity]) -> Iterator[Section]:
    for title, charts in families(quantities).items():
        plots = []
        for q in (member for members in charts for member in members):
            curves = {name: own[q.name].values if q.name in own else None for name, own in by_design.items()}
            plots.append(plot_of(q, _series(curves))._replace(title=q.name))
        yield plots_section(title, plots)


def _points(results: Mapping[str, Result]) -> Section:
    first = next(iter(results.values()))
    (points, more), plots = moving_points(first), []
    for point in points:
        if all(point in point_addresses(own.mechanism) for own in results.values()):
            for index, axis in enumerate("xyz"):
                curves = {design: own.position(point)[:, index] for design, own in results.items()}
                plots.append(Plot(f"{point}.{axis}", first.mechanism.units.length, _series(curves)))
    return Section("Points", plots, f"World coordinates.{more}")


def _quantities(by_design: ByDesign) -> list[Quantity]:
    """Every design's quantities, once each."""
    merged: dict[str, Quantity] = {}
    for design, own in by_design.items():
        for name, quantity in own.items():
            if (unit := merged.setdefault(name, quantity).unit) != quantity.unit:
                raise InputError(
                    f"overlay: {name!r} is in {quantity.unit} in {design!r}, but in {unit} in another design"
                )
    return [*merged.values()]


def overlay(designs: Mapping[str, Any], inputs: Inputs = None) -> Report:
    """Designs by name, laid over each other. Pass what this returns to `write`, `figures` or `view`.

    Each is a result, or a mechanism or suspension to be moved by `inputs`. Rows that one cannot reach are marked.
    """
    if not isinstance(designs, Mapping) or len(designs) < 2 or not all(isinstance(n, str) and n for n in designs):
        raise InputError("overlay takes two or more designs by name, such as {'before': first, 'after': second}")
    sweeps = {name: _swept(name, design, inputs) for name, design in designs.items()}
    results = {name: swept.result for name, swept in sweeps.items()}
    _check_alike(results)
    sweep = sweep_axes_of(results)
    by_design = {name: {own.name: own for own in quantities_of(swept)} for name, swept in sweeps.items()}
    quantities = _quantities(by_design)
    sections = [
        _differences(results),
        Section("Static values and gradients", [*_static_tables(sweep, by_design, quantities)]),
        *_curves(by_design, quantities),
        *([] if any(own.metric for own in quantities) else [_points(results)]),
    ]
    models = [
        SceneModel(own.mechanism, own, name, style.colour(i), not i) for i, (name, own) in enumerate(results.items())
    ]
    return motion_report("Overlay", sweep, sections, title=" vs ".join(results), models=models)
