"""The reports of a car's set-up and of its packaging."""

from mbkin.report.bar_charts import bars
from mbkin.report.builders.common import motion_report
from mbkin.report.content import Report, Section, Verdict, frame_table
from mbkin.report.sweep_axes import sweep_axes_of
from mbkin.suspension import Packaging, SetupSheet

_KINDS = ("elastic", "geometric", "unsprung")


def setup_report(sheet: SetupSheet) -> Report:
    names = [(f"{axle}, {kind}", f"{kind}_transfer_{axle}") for axle in ("front", "rear") for kind in _KINDS]
    unit = f"{sheet.swept.mechanism.units.force}/g"
    split = bars("Lateral load transfer", [own for own, _ in names], [sheet[key] for _, key in names], unit, wide=True)
    tables = [frame_table(title.title(), table) for title, table in sheet.tables().items()]
    sweep = sweep_axes_of({"": sheet.vehicle.swept().result})
    return motion_report("Set-up sheet", sweep, [Section("At rest", [*tables, split])], notes=sheet.notes)


def packaging_report(found: Packaging) -> Report:
    gaps, joints = found.clearances, found.joints.sort_values("misalignment [deg]", ascending=False)
    pairs = [f"{a} to {b}" for a, b in zip(gaps["part"], gaps["to"], strict=True)]
    length = found.swept.mechanism.units.length
    how = (
        "Each bolt as mounted, at its worst pose; then the least that any direction gives, and that direction as drawn."
    )
    sections = [
        Section(
            "Clearances",
            [
                bars("The least", pairs, gaps.iloc[:, 2], length, wide=True),
                frame_table("Every pair", gaps, folded=True),
            ],
        ),
        Section(
            "Misalignment",
            [bars("As mounted", [*joints["joint"]], joints.iloc[:, 2], "deg", wide=True), frame_table("", joints, how)],
        ),
        Section("Strokes", [frame_table("", found.strokes)]),
    ]
    verdict = (
        Verdict(gaps.iloc[0, 2] > 0, f"The least clearance is {gaps.iloc[0, 2]:.4g} {length}: {pairs[0]}.")
        if pairs
        else None
    )
    return motion_report(
        "Packaging", sweep_axes_of({"": found.swept.result}), sections, notes=found.notes, verdict=verdict
    )
