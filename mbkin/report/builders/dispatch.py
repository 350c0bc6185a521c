"""The report builder for each type of model or result."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from mbkin.design.optimize import Optimum
from mbkin.design.propagate import Propagation
from mbkin.design.sensitivity import Sensitivity
from mbkin.design.target_check import TargetCheck
from mbkin.design.tolerance import Spread
from mbkin.dynamics.modes import Modes
from mbkin.dynamics.simulate import Simulation
from mbkin.errors import InputError
from mbkin.kinematics.derived_outputs import Swept
from mbkin.kinematics.result import Result
from mbkin.mechanism import Mechanism
from mbkin.report.builders import car, design, loads, targets
from mbkin.report.builders.common import table_section
from mbkin.report.builders.comparison import comparison_report
from mbkin.report.builders.dynamics import modes_report, simulation_report
from mbkin.report.builders.kc_rig import rig_report
from mbkin.report.builders.model import model_report
from mbkin.report.builders.motion import swept_report
from mbkin.report.content import Report
from mbkin.statics.equilibrium import Equilibrium
from mbkin.statics.reactions import Reactions
from mbkin.suspension import KCRig, LinkLoads, Packaging, SetupSheet, Suspension
from mbkin.verification.compare import Comparison

_BUILDERS: dict[type, Callable[[Any], Report]] = {
    Report: lambda report: report,
    Mechanism: model_report,
    Suspension: lambda built: replace(swept_report(built.swept()), notes=built.notes),
    Simulation: simulation_report,
    Modes: modes_report,
    KCRig: rig_report,
    Result: lambda result: swept_report(Swept.of(result)),
    Swept: swept_report,
    Comparison: comparison_report,
    Propagation: design.propagation_report,
    Sensitivity: design.sensitivity_report,
    Spread: design.spread_report,
    Optimum: design.optimum_report,
    Equilibrium: loads.equilibrium_report,
    Reactions: loads.reactions_report,
    LinkLoads: loads.link_loads_report,
    TargetCheck: targets.targets_report,
    SetupSheet: car.setup_report,
    Packaging: car.packaging_report,
}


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
    every_note = [*dict.fromkeys([*([notes] if isinstance(notes, str) else notes), *report.notes])]
    extra = [table_section(str(name), frame, report) for name, frame in (tables or {}).items()]
    sections = [*report.sections[:1], *extra, *report.sections[1:]]
    return replace(report, title=title or report.title, notes=every_note, sections=sections)
