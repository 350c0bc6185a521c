"""Which report each kind of thing gets."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from mbkin.analysis.compare import Comparison
from mbkin.analysis.kinematics import Swept
from mbkin.analysis.result import Result
from mbkin.design.optimize import Optimum
from mbkin.design.propagate import Propagation
from mbkin.design.sensitivity import Sensitivity
from mbkin.design.tolerance import Spread
from mbkin.errors import InputError
from mbkin.model.mechanism import Mechanism
from mbkin.report.content import Report
from mbkin.report.kinds import design
from mbkin.report.kinds.comparison import comparison_report
from mbkin.report.kinds.model import model_report
from mbkin.report.kinds.motion import swept_report
from mbkin.report.kinds.quantities import swept_of
from mbkin.suspension import Suspension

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
}


def report_of(found: Any, title: str | None = None, notes: str | Iterable[str] = ()) -> Report:
    build = next((build for kind, build in _BUILDERS.items() if isinstance(found, kind)), None)
    if build is None:
        hint = " For a suspension, pass what its swept(...) gives in place of sweep(...)." * hasattr(found, "columns")
        raise InputError(
            f"there is no report of a {type(found).__name__}. Pass a mechanism, a suspension, an overlay, or what "
            f"solve, trace, compare, propagate, sensitivity, tolerance or optimize gives.{hint}"
        )
    report = build(found)
    added = [notes] if isinstance(notes, str) else notes
    return replace(report, title=title or report.title, notes=[*added, *report.notes])
