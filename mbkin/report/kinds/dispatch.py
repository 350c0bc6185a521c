"""Which report each kind of thing gets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mbkin.analysis.compare import Comparison
from mbkin.analysis.kinematics import Swept
from mbkin.analysis.result import Result
from mbkin.design.optimize import Optimum
from mbkin.design.propagate import Propagation
from mbkin.design.sensitivity import Sensitivity
from mbkin.design.tolerance import Spread
from mbkin.errors import InputError
from mbkin.model.mechanism import Mechanism
from mbkin.report.content import Plot, Report, Section, Series, frame_table
from mbkin.report.kinds import design, loads
from mbkin.report.kinds.common import plots_section
from mbkin.report.kinds.comparison import comparison_report
from mbkin.report.kinds.model import model_report
from mbkin.report.kinds.motion import swept_report
from mbkin.report.kinds.quantities import swept_of
from mbkin.report.text import with_unit
from mbkin.statics.equilibrium import Equilibrium
from mbkin.statics.reactions import Reactions
from mbkin.suspension import LinkLoads, Suspension

_BUILDERS: dict[type, Callable[[Any], Report]] = {
    Report: lambda report: report,
    Mechanism: model_report,
    Suspension: lambda built: replace(swept_report(built.swept()), notes=built.notes),
    Result: lambda result: swept_report(swept_of(result)),
    Swept: swept_report,
    Comparison: comparison_report,
    Propagation: design.propagation_report,
    Sensitivity: design.sensitivity_report,
    Spread: design.spread_report,
    Optimum: design.optimum_report,
    Equilibrium: loads.equilibrium_report,
    Reactions: loads.reactions_report,
    LinkLoads: loads.link_loads_report,
}


def _of_table(title: str, frame: Any, report: Report) -> Section:
    """Curves if the table has this motion's drivers and its rows, and otherwise the table as it is."""
    if not hasattr(frame, "columns"):
        raise InputError(f"tables: {title!r} must be a DataFrame, not a {type(frame).__name__}")
    units, course = frame.attrs.get("units", {}), report.course
    drivers = {name: own.values for own in course.moving for name in own.drivers}
    if not drivers or not all(name in frame and np.array_equal(frame[name], drivers[name]) for name in drivers):
        named = frame.rename(columns=lambda name: with_unit(str(name), units.get(name, "")))
        return Section(title, [frame_table("", named)])
    names = [name for name in frame.select_dtypes("number") if name not in report.actors[0].mechanism.drivers]
    plots = [Plot(str(name), units.get(name, ""), [Series(str(name), frame[name].to_numpy(float))]) for name in names]
    return plots_section(title, plots)


def report_of(
    found: Any, title: str | None = None, notes: str | Iterable[str] = (), tables: Mapping[str, Any] | None = None
) -> Report:
    build = next((build for kind, build in _BUILDERS.items() if isinstance(found, kind)), None)
    if build is None:
        hint = " For a suspension, pass what its swept(...) gives in place of sweep(...)." * hasattr(found, "columns")
        raise InputError(
            f"there is no report of a {type(found).__name__}. Pass a mechanism, a suspension, an overlay, or what "
            f"an analysis gives, such as solve, compare, sensitivity or reactions.{hint}"
        )
    report = build(found)
    added = [notes] if isinstance(notes, str) else notes
    extra = [_of_table(str(name), frame, report) for name, frame in (tables or {}).items()]
    sections = [*report.sections[:1], *extra, *report.sections[1:]]
    return replace(
        report, title=title or report.title, notes=[*dict.fromkeys([*added, *report.notes])], sections=sections
    )
