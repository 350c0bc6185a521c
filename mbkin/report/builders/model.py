"""The report of a model, as it is drawn. Nothing is solved, so it also shows one that cannot be assembled."""

from mbkin.assembly.prepared_problem import spanning_tree
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.units import unit_of
from mbkin.mechanism import Mechanism
from mbkin.report.builders.common import model_facts, title_of
from mbkin.report.builders.quantities import convention_of
from mbkin.report.content import Report, ReportTable, Section, table
from mbkin.report.points import point_addresses
from mbkin.report.scene.scene import SceneModel
from mbkin.report.sweep_axes import SINGLE_POSE
from mbkin.report.text import exact
from mbkin.report.topology_graph import topology_section


def points_table(mechanism: Mechanism, folded: bool) -> ReportTable:
    drawing = linkage_of(mechanism).drawing
    rows = [(address, *map(exact, drawing.in_model(address))) for address in point_addresses(mechanism)]
    columns = ("point", *(f"{axis} [{mechanism.units.length}]" for axis in "xyz"))
    return table("Points as drawn, in world axes", columns, rows, folded=folded)


def model_report(mechanism: Mechanism) -> Report:
    linkage, rows = linkage_of(mechanism), []
    for name in mechanism.measures:
        gauge, unit = linkage.gauges[name], unit_of(linkage, name)
        rows.append((name, float(gauge.drawn), unit, name in mechanism.drivers, convention_of(mechanism, name)))
    measures = table("Measures", ("measure", "as drawn", "unit", "driven", "meaning"), rows)
    sections = [
        Section("As drawn", [measures, points_table(mechanism, folded=bool(rows))]),
        topology_section(mechanism, spanning_tree(mechanism)),
    ]
    facts = [f"{len(mechanism.bodies)} bodies", f"{len(mechanism.joints)} joints", *model_facts(mechanism)]
    return Report("Model", title_of(mechanism), [SceneModel(mechanism)], SINGLE_POSE, sections, facts)
