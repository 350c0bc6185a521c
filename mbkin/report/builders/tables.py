"""A caller's own tables as sections of a report."""

import re
from typing import Any

import numpy as np

from mbkin.errors import InputError
from mbkin.io.tables import with_unit
from mbkin.report.builders.common import plots_section
from mbkin.report.content import Plot, Report, Section, Series, frame_table


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*) \[(.*)\]", heading)
    return (match[1], match[2]) if match else (heading, "")


def table_section(title: str, frame: Any, report: Report) -> Section:
    """Curves if the table has this motion's drivers and its rows, and otherwise the table as it is."""
    if not hasattr(frame, "columns"):
        raise InputError(f"tables: {title!r} must be a DataFrame, not a {type(frame).__name__}")
    units = frame.attrs.get("units", {})
    frame = frame.rename(columns=lambda name: with_unit(str(name), units.get(name, "")))
    columns = [(*_name_and_unit(head), own.to_numpy(float)) for head, own in frame.select_dtypes("number").items()]
    values = {name: own for name, _, own in columns}
    moving = [(name, axis.values) for axis in report.sweep.moving for name in axis.drivers]
    if not moving or not all(np.array_equal(values.get(name, ()), own) for name, own in moving):
        return Section(title, [frame_table("", frame)])
    drivers = report.models[0].mechanism.drivers
    return plots_section(title, [Plot(n, unit, [Series(n, own)]) for n, unit, own in columns if n not in drivers])
