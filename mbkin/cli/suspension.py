"""The suspension commands, and the option groups that build and move a suspension."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mbkin
from mbkin import report
from mbkin.cli import options as o
from mbkin.cli.display import say, show_frame, show_table
from mbkin.cli.options import Float, Text, Texts, option
from mbkin.cli.output import TABLE_SUFFIXES, is_report
from mbkin.cli.report import design_names
from mbkin.errors import InputError, MbkinError, unknown_name
from mbkin.io.documents import parse_document
from mbkin.io.text import MODEL_SUFFIXES, read_text, write_text

if TYPE_CHECKING:
    from mbkin.kinematics.derived_outputs import Swept
    from mbkin.suspension import Hardpoints, Suspension

_HEADLINE = (
    *("camber", "toe", "caster", "kpi", "scrub_radius", "trail", "roll_center_height", "motion_ratio"),
    *("ackermann", "lateral_shift", "pinion_angle", "axle_yaw", "bind"),
)
_OF_BOTH_AXLES = ("axes", "units", "tyre_radius", "half_track", "force_unit")
_ONLY_FOR_ONE_WHEEL = ("caster", "kpi", "scrub_radius", "trail")


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="Hardpoints: a table, YAML, JSON, TOML, MATLAB, Lotus, Adams/Car...")
]


@dataclass(frozen=True)
class HardpointOptions:
    """A hardpoint file, and the options that build a suspension from it."""

    file: File
    layout: Annotated[Text, option("NAME", "See 'mbkin layouts'. By default, the file or its names tell.")] = None
    axes: Annotated[Text, option("XYZ", "Where x, y and z point: FLU (ISO, the default), BRU (Adams), FRD.")] = None
    units: Annotated[Text, option("UNIT", "The file's length unit: mm (the default), cm, m or in.")] = None
    tyre_radius: Annotated[Float, option("LENGTH", "The loaded radius.", "--tyre-radius", "--tire-radius")] = None
    camber: Annotated[Text, option("DEG", "Static camber, or LEFT,RIGHT. Negative with the top inward.")] = None
    toe: Annotated[Text, option("DEG", "Static toe, or LEFT,RIGHT. Toe-in positive.")] = None
    corner: Annotated[Text, option("WHICH", "FL, FR, RL, RR, front, rear, left or right; or a design.")] = None
    axle: Annotated[bool, typer.Option("--axle", help="Both wheels, mirrored if the file has one side.")] = False
    vehicle: Annotated[bool, typer.Option("--vehicle", help="Both axles of the file, on one chassis.")] = False
    rear: Annotated[Path | None, option("FILE", "The rear axle's hardpoints, which makes a vehicle.")] = None
    rear_layout: Annotated[Text, option("NAME", "The rear axle's layout, if it differs.")] = None
    damper_on: Annotated[Text, option("BODY", "What carries the damper or its rod: lca, uca, upright...")] = None
    spring_on: Annotated[Text, option("BODY", "What carries a separate spring.")] = None
    arb_on: Annotated[Text, option("BODY", "What carries the anti-roll bar's drop link.")] = None
    third_on: Annotated[Text, option("BODY", "What carries a third spring's ends.")] = None
    torsion_bar_on: Annotated[Text, option("BODY", "The arm or rocker that a torsion-bar spring holds.")] = None
    watt_on: Annotated[Text, option("BODY", "What carries a Watt's crank: axle (the default) or chassis.")] = None
    release: Annotated[Text, option("LINK", "The link let go where a solid axle has one too many.")] = None
    pinion_angle: Annotated[Float, option("DEG", "A solid axle's pinion as drawn, nose up.")] = None
    adjust: Annotated[Texts, option("ROD=LENGTH", "Lengthen a rod, such as tierod=1.5. Repeatable.")] = None
    shim: Annotated[Text, option("LENGTH", "A camber shim, or LEFT,RIGHT. It moves the top outboard.")] = None
    wheelbase: Annotated[Float, option("LENGTH", "For Ackermann, the turning circle and the antis.")] = None
    cg_height: Annotated[Float, option("LENGTH", "Above the ground, for anti-dive, -lift and -squat.")] = None
    brake_bias: Annotated[Float, option("SHARE", "The front axle's share of braking, from 0 to 1.")] = None
    drive_bias: Annotated[Float, option("SHARE", "The front axle's share of traction, from 0 to 1.")] = None
    rack_per_turn: Annotated[Float, option("LENGTH", "Rack travel for a turn of the steering wheel.")] = None
    half_track: Annotated[Float, option("LENGTH", "For a file with no track, such as a .4lnk.")] = None
    force_unit: Annotated[Text, option("N|lbf", "Of every force, rate and torque; N by default.")] = None
    compliance: Annotated[Path | None, option("FILE", "Bushings and link rates: a table, workbook or YAML.")] = None
    name: Annotated[Texts, option("YOURS=OURS", "Map a point's name, such as P7=uca_outer.")] = None
    names: Annotated[Path | None, option("FILE", "A YAML or JSON file of such names, as YOURS: OURS.")] = None
    sheet: Annotated[Text, option("NAME", "Read only this sheet of a workbook.")] = None
    list_ignored: Annotated[bool, typer.Option("--list-ignored", help="List every row that is not used.")] = False
    encoding: o.Encoding = None

    def read(self) -> Hardpoints:
        """The file's hardpoints. How they were read is printed."""
        names = parse_document(read_text(self.names), str(self.names)).data if self.names else {}
        if not isinstance(names, Mapping):
            raise InputError(f"--names {self.names}: write one name on a line, as YOURS: OURS")
        names = {**names, **o.assignments("--name", self.name)}
        points = mbkin.suspension.read_hardpoints(self.file, names=names, sheet=self.sheet, encoding=self.encoding)
        say(points.describe(every_row=self.list_ignored))
        return points

    def build(self, inputs: Mapping[str, Any]) -> Suspension:
        """A corner, or the axle or vehicle that the options, the layout or the inputs call for. Notes are printed."""
        points = self.read()
        if self.vehicle or self.rear or inputs.keys() & {"pitch", "rack_rear"}:
            built = self._vehicle(points)
        else:
            points = points.select(self.corner) if self.corner else points
            is_axle = self.axle or inputs.keys() - {"bump", "rack"} or self._is_solid(points)
            build = mbkin.suspension.axle if is_axle else mbkin.suspension.corner
            built = build(self.layout, points, **self._options())
        say("\n".join(built.notes))
        return built.compliant(self.compliance) if self.compliance else built

    def build_for(self, stated: mbkin.Targets | None) -> Suspension:
        """The suspension that takes every input that these targets move."""
        targets = stated.targets.values() if stated else ()
        return self.build({name: None for target in targets for name in (*target.at, *target.over)})

    def _is_solid(self, points: Hardpoints) -> bool:
        from mbkin.suspension.design_resolver import layout_for

        with suppress(MbkinError):  # building it says all that is wrong
            return layout_for(self.layout, points).is_solid
        return False

    def _options(self) -> dict[str, Any]:
        from mbkin.suspension.options import Setup

        given = {name: getattr(self, name) for name in Setup.model_fields if name != "position"}
        for name in ("camber", "toe", "shim"):
            given[name] = given[name] and o.values_of(f"--{name}", given[name])
        rods = o.assignments("--adjust", self.adjust)
        return given | {"adjust": {rod: o.number(f"--adjust {rod}", text) for rod, text in rods.items()}}

    def _vehicle(self, points: Hardpoints) -> Suspension:
        from mbkin.suspension.options import VEHICLE_OPTIONS

        if not self.rear and len({place.position for place in points.places} - {""}) < 2:
            raise InputError(f"a vehicle needs two axles, but {self.file} has one. Give the other with --rear FILE.")
        rear = replace(self, file=self.rear).read() if self.rear else points
        options = self._options()
        figures = {name: options.pop(name) for name in VEHICLE_OPTIONS}
        # An option of one axle would be a guess on the other, so each must come from the file.
        if own := [name for name, value in options.items() if value and name not in _OF_BOTH_AXLES]:
            raise InputError(
                f"--{own[0].replace('_', '-')} does not say which axle it is for. For a vehicle, state it in the "
                "file. 'mbkin hardpoints FILE --axle ... --out NEW.csv' writes an axle with its options applied."
            )
        layouts = self.layout, self.rear_layout or (None if self.rear else self.layout)
        front, back = (
            mbkin.suspension.axle(layout, given, position=end, **options)
            for layout, given, end in zip(layouts, (points, rear), ("front", "rear"), strict=True)
        )
        return mbkin.suspension.vehicle(front, back, **figures)


@dataclass(frozen=True)
class TravelOptions:
    """The options that move a suspension."""

    bump: Annotated[Text, option("VALUES", "The wheel centre's rise: START:STOP:COUNT, A,B,C or one number.")] = None
    rack: Annotated[Text, option("VALUES", "The rack's travel to the left.")] = None
    bump_left: Annotated[Text, option("VALUES", "The rise of an axle's left wheel centre.")] = None
    bump_right: Annotated[Text, option("VALUES", "The rise of an axle's right wheel centre.")] = None
    heave: Annotated[Text, option("VALUES", "The chassis's rise, with the tyres on the ground.")] = None
    roll: Annotated[Text, option("VALUES", "The chassis's roll in degrees, right side down.")] = None
    pitch: Annotated[Text, option("VALUES", "A vehicle's pitch in degrees, nose down.")] = None
    rack_rear: Annotated[Text, option("VALUES", "The travel of a vehicle's rear rack.")] = None
    grid: o.Grid = False
    formulation: o.FormulationName = "auto"
    on_failure: o.OnFailure = "raise"

    @property
    def inputs(self) -> dict[str, Any]:
        given = {name: text for name, text in vars(self).items() if name not in ("grid", "formulation", "on_failure")}
        return {n: o.values_of(f"--{n.replace('_', '-')}", text) for n, text in given.items() if text is not None}

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of a suspension's `sweep`."""
        return {"grid": self.grid, "formulation": self.formulation, "on_failure": self.on_failure, **self.inputs}

    def swept(self, built: Suspension) -> Swept:
        swept = built.swept(**self.arguments)
        with o.suggest_mask():
            for note in swept.result.notes:
                say(note)
        return swept


def check_not_an_input(out: Path | None, source: HardpointOptions, *suffixes: str, flag: str = "--out") -> None:
    o.check_out(out, *suffixes, flag=flag)
    inputs = [path for path in (source.file, source.rear, source.names, source.compliance) if path and path.exists()]
    if out and out.exists() and any(out.samefile(path) for path in inputs):
        raise InputError(f"{out} is an input, and would be lost. Write to another file.")


def _shown(table: Any, metrics: Mapping[str, Any], asked: str | None) -> Any:
    """The inputs that move, and the metrics asked for or else the usual ones, with their units."""
    names = [name.strip() for name in asked.split(",")] if asked else []
    known = dict.fromkeys([*metrics, *(metric.quantity for metric in metrics.values())])
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"--show: {unknown_name('metric', unknown[0], known)}")
    if not names:
        names = [name for name in _HEADLINE if "camber" in metrics or name not in _ONLY_FOR_ONE_WHEEL]
    chosen = [own for name in names for own, metric in metrics.items() if name in (own, metric.quantity)]
    drivers = [name for name in table.columns if name not in metrics and name != "solved"]
    moving = [name for name in drivers if table[name].any()] or drivers[:1]
    columns, units = moving + [name for name in chosen if asked or table[name].notna().any()], table.attrs["units"]
    return table[columns].rename(columns=lambda name: f"{name} [{units[name] or '-'}]")


def _write_report(
    source: HardpointOptions, travel: TravelOptions, built: Suspension, swept: Swept, others: list[Path], out: Path
) -> None:
    """Write the sweep's report, or an overlay with `others`. It includes the assumptions made in each design."""
    if not others and source.compliance:
        report.write(report.overlay({"rigid": travel.swept(built.rigid), "compliant": swept}), out, notes=built.notes)
        return
    if not others:
        title = f"{source.file.stem}: {swept.mechanism.name.replace('_', ' ')}"
        report.write(swept, out, title=title, notes=built.notes)
        return
    names = design_names([source.file, *others])
    designs = [built, *(replace(source, file=path).build(travel.inputs) for path in others)]
    sweeps = dict(zip(names, [swept, *map(travel.swept, designs[1:])], strict=True))
    notes = [f"{name}: {note}" for name, design in zip(names, designs, strict=True) for note in design.notes]
    report.write(report.overlay(sweeps), out, notes=notes)


def suspension(
    source: HardpointOptions,
    travel: TravelOptions,
    show: Annotated[Text, option("NAMES", "The metrics to print, such as toe,bump_steer.")] = None,
    out: o.Out = None,
    overlay: Annotated[list[Path] | None, option("FILE", "Other hardpoints to lay over these in the report.")] = None,
    save: Annotated[Path | None, option("FILE.yaml", "Also write the mechanism, for other commands.")] = None,
) -> None:
    """Sweep a suspension from its hardpoints: camber, toe, roll centre and the rest.

    For example: mbkin suspension front.xlsx --layout double_wishbone --axes BRU --tyre-radius 280 --bump -30:30:61
    --out front.csv
    """
    from mbkin.metrics.metric_table import table_of
    from mbkin.suspension.release_choice import warn_if_release_matters

    check_not_an_input(out, source, *TABLE_SUFFIXES)
    if overlay and not is_report(out):
        raise InputError("--overlay is drawn in a report. Name one with --out FILE.html.")
    check_not_an_input(save, source, *MODEL_SUFFIXES, flag="--save")
    built = source.build(travel.inputs)
    swept = travel.swept(built)
    table, metrics = table_of(swept), mbkin.suspension.metrics_of(swept.mechanism)
    warn_if_release_matters(built.design, swept)
    shown = _shown(table, metrics, show)
    if out and is_report(out):
        _write_report(source, travel, built, swept, overlay or [], out)
    elif out:
        mbkin.suspension.write_results(table, out, metrics)
    if save:
        swept.mechanism.save(save)
    show_frame(shown, style=".5f" if swept.mechanism.units.length == "m" else ".3f", thin=True)
    if not travel.inputs:
        say("\nThis is the static pose. Move it with --bump START:STOP:COUNT, --rack or --roll.")
    hint = f"Add --out FILE.csv or FILE.xlsx for every row of all {len(metrics)} metrics, or FILE.html for a report."
    say(f"\nWrote {out}." if out else f"\n{hint}")
    if save:
        say(f"Wrote {save}.")


def hardpoints(
    source: HardpointOptions,
    out: Annotated[Path | None, option("FILE", "Write to a .csv or .xlsx file.")] = None,
    to_axes: Annotated[Text, option("XYZ", "The axes to write, by default ISO's: FLU.")] = None,
    to_units: Annotated[Text, option("UNIT", "The length unit to write, by default the file's.")] = None,
) -> None:
    """Show how a hardpoint file is read, and write its points in other axes and units, as adjusted.

    For example: mbkin hardpoints front.xlsx --axes BRU --to-axes FLU --to-units in --out cad.csv
    """
    check_not_an_input(out, source, ".csv", ".xlsx")
    if (to_axes or to_units) and not out:
        raise InputError("--to-axes and --to-units are for the file that is written. Name it with --out.")
    points = source.build({}).hardpoints
    rows = [(str(entry.place), entry.name, *entry.coordinates) for entry in points.entries]
    if out:
        mbkin.suspension.write_hardpoints(points, out, axes=to_axes, units=to_units)
    show_table(("corner", "point", *(f"{axis} [{points.units}]" for axis in "xyz")), rows, "In ISO axes", ".4f")
    if out:
        say(f"\nWrote {out}, in {to_axes or points.axes} and {to_units or points.units}.")


def layouts(
    layout: Annotated[Text, typer.Argument(metavar="[LAYOUT]", help="The layout to show or write.")] = None,
    sample: Annotated[Path | None, option("FILE", "Write its sample to a new .csv or .xlsx file.")] = None,
    starter: Annotated[Path | None, option("FILE", "Write its table to fill in, as a new .csv or .xlsx.")] = None,
) -> None:
    """List the suspension layouts, or write one's sample or starter table.

    For example: mbkin layouts double_wishbone --sample front.csv
    """
    from mbkin import suspension as library
    from mbkin.suspension.build import sample_file
    from mbkin.suspension.layouts.catalogue import layout_named

    if layout is None and (sample or starter):
        raise InputError(f"name the layout to write, one of: {', '.join(library.LAYOUTS)}")
    if layout is None:
        show_table(("layout", "what it is"), [(name, own.summary) for name, own in library.LAYOUTS.items()])
        say("\nWrite one's hardpoints with: mbkin layouts LAYOUT --sample FILE.csv, or --starter FILE.xlsx")
        return
    chosen = layout_named(layout)
    say(f"{chosen.name}: {chosen.summary}.\nIt needs {', '.join(chosen.points + chosen.shared)}.")
    for path, is_starter in ((sample, False), (starter, True)):
        if path is None:
            continue
        o.check_out(path, ".csv", ".xlsx", flag="--starter" if is_starter else "--sample")
        if path.is_file():
            raise InputError(f"{path} exists, and may hold your own hardpoints. Choose another name, or delete it.")
        if is_starter:
            library.write_starter(layout, path)
        elif path.suffix.lower() == ".xlsx":
            library.write_hardpoints(library.sample(layout), path)
        else:
            write_text(path, read_text(sample_file(layout)))
        say(f"Wrote {path}.")
