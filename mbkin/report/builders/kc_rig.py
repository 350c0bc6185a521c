"""The report of a K&C rig."""

from collections.abc import Iterator
from dataclasses import replace

from mbkin.io.tables import DataFrame
from mbkin.report import style
from mbkin.report.bar_charts import bars
from mbkin.report.builders.common import model_facts, motion_report, name_and_unit
from mbkin.report.content import Chart, Report, Section, frame_table
from mbkin.report.sweep_axes import Axis, sweep_axes_of
from mbkin.report.text import plain
from mbkin.suspension import KCRig

_MAGNIFICATION = 10
_ITEMISED = ("lateral_force_steer", "lateral_force_camber", "aligning_torque_steer", "braking_steer")
_MOTION_TEST_CURVES = ("toe", "camber", "caster", "vertical_force")


def _curves(frame: DataFrame, across: str, quantities: tuple[str, ...]) -> Iterator[Chart]:
    """A chart for each quantity, with a curve for each wheel."""
    for quantity in quantities:
        heads = [
            head for head in frame if head.partition(" ")[0].removesuffix("_left").removesuffix("_right") == quantity
        ]
        data = [
            {"x": frame[across].to_numpy(), "y": frame[head].to_numpy(), "mode": "lines", "line": line}
            | {"name": plain(head.partition(" ")[0].removeprefix(quantity).lstrip("_"))}
            for head, line in zip(heads, ({"color": style.BLUE}, {"color": style.RED, "dash": "dash"}), strict=False)
        ]
        if heads:
            axes = {"xaxis": style.axis(plain(across)), "yaxis": style.axis()}
            layout = style.layout(**axes, height=240, showlegend=len(heads) > 1)
            yield Chart(heads[0].replace("_left", ""), {"data": data, "layout": layout})


def _test_section(title: str, frame: DataFrame) -> Section:
    across = next(head for head in frame if frame[head].nunique() > 1)
    quantities = ("steer", "camber", "caster", "deflection", "vertical_force") if " " in title else _MOTION_TEST_CURVES
    return Section(title.replace("_", " ").capitalize(), [*_curves(frame, across, quantities)])


def rig_report(rig: KCRig) -> Report:
    title = next(title for title in rig.tests if " " in title)
    axis = Axis("lateral force", "kN", rig.curves[title].iloc[:, 0].to_numpy(), ())
    sweep = sweep_axes_of({"": rig.deflected(title, _MAGNIFICATION)})._replace(axes=(axis,))
    signs = (
        "Steer and lateral force are positive to the left, camber with the top outward, and caster with it rearward."
    )
    itemised = [
        (name, (own := rig.shares(name))[own.iloc[:, 1].abs() >= 0.005 * own.iloc[:, 1].abs().max()])
        for name in _ITEMISED
    ]
    charts = [
        bars(name, [*own["part"]], own.iloc[:, 1], name_and_unit(own.columns[1])[1], wide=True)
        for name, own in itemised
    ]
    sections = [
        Section("Gradients", [frame_table("", rig.gradients, signs)]),
        Section(
            "Each part's share",
            charts,
            "Of the first wheel's gradient. Parts below half a per cent of the greatest are left out.",
        ),
        *(_test_section(*own) for own in rig.curves.items()),
    ]
    notes = [*rig.notes, f"The 3D view shows the deflections under lateral force {_MAGNIFICATION} times as large."]
    return replace(motion_report("K&C rig", sweep, sections, notes=notes), facts=model_facts(rig.mechanism))
