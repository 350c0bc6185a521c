"""The data model of a report: sections of tables, plots and charts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mbkin.geometry.vectors import Array
from mbkin.io.tables import DataFrame, rows_of
from mbkin.notebook import Shown
from mbkin.report.scene.scene import SceneModel
from mbkin.report.style import Json
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import cell, with_cut_note

MOST_TABLE_ROWS = 400


class Series(NamedTuple):
    """A value for each row of the motion."""

    name: str
    values: Array
    colour: str = ""
    dash: str = "solid"


class Band(NamedTuple):
    name: str
    low: Array
    high: Array
    colour: str


class Plot(NamedTuple):
    """Curves along the motion, at full length. `has_poles` is for a quantity that may pass through infinity."""

    title: str
    unit: str
    series: Sequence[Series]
    caption: str = ""
    bands: Sequence[Band] = ()
    log: bool = False
    has_poles: bool = False
    wide: bool = False


class Chart(NamedTuple):
    """A plotly figure as plain data. `follows` lists the series whose values the page's cursor displays."""

    title: str
    figure: Json
    caption: str = ""
    unit: str = ""
    follows: Sequence[Series] = ()
    wide: bool = False


class ReportTable(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    folded: bool = False


def table(
    title: str, columns: Iterable[str], rows: Iterable[Iterable[Any]], caption: str = "", folded: bool = False
) -> ReportTable:
    """A table of names and numbers. A very long one is cut short, and says so."""
    every = list(rows)
    caption = with_cut_note(caption, MOST_TABLE_ROWS, len(every), "rows")
    return ReportTable(title, list(columns), [[*map(cell, row)] for row in every[:MOST_TABLE_ROWS]], caption, folded)


def frame_table(title: str, frame: DataFrame, caption: str = "", folded: bool = False) -> ReportTable:
    return table(title, frame.columns, rows_of(frame), caption, folded)


class Section(NamedTuple):
    title: str
    items: Sequence[ReportTable | Plot | Chart]
    caption: str = ""


class Verdict(NamedTuple):
    is_good: bool
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Report(Shown):
    """`models` are the designs in the 3D view. `facts` describe the job, and `notes` are warnings."""

    kind: str
    title: str
    models: Sequence[SceneModel]
    sweep: SweepAxes
    sections: Sequence[Section]
    facts: Sequence[str] = ()
    notes: Sequence[str] = ()
    verdict: Verdict | None = None

    def __repr__(self) -> str:
        return f"<{self.kind} report: {self.title}>"

    def items(self) -> Iterator[ReportTable | Plot | Chart]:
        return (item for section in self.sections for item in section.items)
