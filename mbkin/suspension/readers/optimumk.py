"""OptimumKinematics workbooks: the section in column A, the name in B, the left side in C:E and the right in G:I."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.io.workbooks import Cell
from mbkin.model.wheels import ISO, to_iso
from mbkin.suspension.collector import Collector
from mbkin.suspension.layouts.design import SIDES, spin_axis, wheel_up_direction
from mbkin.suspension.names import ANYWHERE, Place, unit_named, words
from mbkin.suspension.readers.cells import CellReader, TableRow, is_number, text_of

_FIRST_COLUMN = {1: 2, -1: 6}
_WHEEL = (
    *("half track", "longitudinal offset", "lateral offset", "vertical offset"),
    *("static camber", "static toe", "tire diameter"),
)
_HOSTS = {"upperaarm": "uca", "loweraarm": "lca", "upright": "upright", "rocker": "rocker"}
_VEHICLE_OPTIONS = {"reference distance": "wheelbase", "center of gravity height": "cg_height"}


def is_sheet(rows: Sequence[Sequence[Cell]]) -> bool:
    """Whether it is a suspension's sheet. A plain table that only borrows the names has no half track."""
    column = _margin(rows) + 1
    labels = {_plain(row[column]) for row in rows if len(row) > column}
    return "half track" in labels and any(label.startswith("chas ") for label in labels)


def _margin(rows: Sequence[Sequence[Cell]]) -> int:
    """How many columns were inserted before the sections'."""
    anchors = ("half track", "length")
    return max(0, next((i for row in rows for i, cell in enumerate(row) if _plain(cell) in anchors), 1) - 1)


def _plain(cell: Cell) -> str:
    return " ".join(words(text_of(cell)))


def read_sheet(rows: Sequence[TableRow], collector: Collector, place: Place) -> None:
    sheet = _SheetReader(collector, CellReader((cell for _, cells in rows for cell in cells[2:]), collector), place)
    margin = _margin([cells for _, cells in rows])
    padded = [(where, [*cells[margin:], *[None] * 9]) for where, cells in rows]
    section = ""
    for index, (where, cells) in enumerate(padded):
        section = _plain(cells[0]) or section
        if any(_plain(cell).startswith("coordinate system") for cell in cells[:2]):
            sheet.axes(padded[index : index + 4])
        elif (text_of(cells[1]) or section == "attachment") and not sheet.read(section, where, cells):
            collector.ignore(where, text_of(cells[1]), is_harmless=True)
    for side in SIDES:
        sheet.wheel_center(side)


def _axes_of(points: Mapping[str, Array]) -> str | None:
    """Forward and up as the wishbones show them, since the wheel is placed before any option names the axes."""
    if not points.keys() >= {"lca_front", "lca_rear", "uca_outer"}:
        return None
    rise, reach = points["uca_outer"] - points["lca_outer"], points["lca_front"] - points["lca_rear"]
    up = int(np.abs(rise).argmax())
    forward = int(np.where(np.arange(3) == up, -1, np.abs(reach)).argmax())
    letters = {up: "UD"[int(rise[up] < 0)], forward: "FB"[int(reach[forward] < 0)]}
    return "".join(letters.get(axis, "L") for axis in range(3))


class _SheetReader:
    def __init__(self, collector: Collector, numbers: CellReader, place: Place) -> None:
        self.collector, self.numbers, self.place = collector, numbers, place
        self.degrees = 1.0
        self.wheels: dict[int, dict[str, float]] = {1: {}, -1: {}}
        self.where = ""

    def read(self, section: str, where: str, cells: Sequence[Cell]) -> bool:
        label = _plain(cells[1])
        label = f"{label} offset" if f"{label} offset" in _WHEEL else label
        if "attachment" in (section, label):
            return self._attachment(where, cells)
        is_option = any(map(text_of, cells[2:4])) and not any(map(is_number, cells[2:4]))
        if label == "length" and is_option:
            units = [word for cell in cells[2:4] for word in words(text_of(cell)) if unit_named(word)]
            return self.numbers.setting("units", units[:1] or cells[2:4], where, ANYWHERE)
        if label == "angle" and is_option:
            self.degrees = math.degrees(1) if _plain(cells[2]).startswith("rad") else 1.0
        elif label in _WHEEL:
            self.where = where
            for side, column in _FIRST_COLUMN.items():
                if filled := [cell for cell in cells[column : column + 3] if text_of(cell)]:
                    self.wheels[side][label] = self.numbers.read(filled[0], label, where)[0]
        elif label in ("brake bias", "drive bias", *_VEHICLE_OPTIONS) and is_number(cells[2]):
            value, name = self.numbers.read(cells[2], label, where)[0], _VEHICLE_OPTIONS.get(label)
            if value or name is None:  # a length of zero is one that was never filled in
                self.collector.setting(name or label.replace(" ", "_"), value, where, ANYWHERE, None if name else "%")
        else:
            return self._point(where, cells)
        return True

    def _point(self, where: str, cells: Sequence[Cell]) -> bool:
        label, taken = text_of(cells[1]), False
        for side, column in _FIRST_COLUMN.items():
            values = cells[column : column + 3]
            if all(map(is_number, values)) or (self.collector.recognise(label) and any(map(text_of, values))):
                self.numbers.point(label, values, where, Place(self.place.position, SIDES[side]))
                taken = True
        return taken

    def _attachment(self, where: str, cells: Sequence[Cell]) -> bool:
        squashed = ["".join(words(text_of(cell))) for cell in cells[1:]]
        hosts = [_HOSTS[text] for text in squashed if text in _HOSTS]
        if not hosts or any(text.startswith(("tierod", "tbar")) or "tiepnt" in text for text in squashed):
            return False
        is_bar = any("ubar" in text for text in squashed)
        if is_bar or hosts[0] != "rocker":
            self.collector.setting("arb_on" if is_bar else "damper_on", hosts[0], where, self.place)
        return True

    def axes(self, rows: Sequence[TableRow]) -> None:
        """Nine numbers, in one cell or several. Unless the matrix is symmetric, it could be read in two ways."""
        where = rows[0][0]
        own = [cells for number, (_, cells) in enumerate(rows) if not number or not any(map(text_of, cells[:2]))]
        text = " ".join(text_of(cell) for cells in own for cell in cells[2:])
        values = [float(digits) for digits in re.findall(r"-?\d+(?:\.\d+)?", text)][:9]
        matrix = np.reshape(values, (3, 3)) if len(values) == 9 else np.zeros((3, 3))
        if np.isin(matrix, (-1, 0, 1)).all() and (matrix == matrix.T).all() and (matrix @ matrix == np.eye(3)).all():
            rows_of = np.abs(matrix).argmax(axis=0)
            letters = (("FB", "LR", "UD")[row][int(matrix[row, axis] < 0)] for axis, row in enumerate(rows_of))
            self.collector.state("axes", "".join(letters), where)
        else:
            self.collector.found.notes.append(f"The coordinate system at {where} does not settle the axes.")

    def wheel_center(self, side: int) -> None:
        """From the contact centre, up the wheel's plane. Toe-out is positive in the workbook."""
        wheel, place, found = self.wheels[side], Place(self.place.position, SIDES[side]), self.collector.found
        named = ((self.collector.recognise(entry.label), entry) for entry in found.entries if entry.place == place)
        points = {known[0]: np.array(entry.coordinates) for known, entry in named if known}
        if "lca_outer" not in points or not wheel:
            return
        if missing := [label for label in ("half track", "tire diameter") if label not in wheel]:
            raise self.collector.error(self.where, f"the {place} wheel has no {missing[0]}, which places its centre")
        camber, toe = self.degrees * wheel.get("static camber", 0.0), -self.degrees * wheel.get("static toe", 0.0)
        radius, iso = wheel["tire diameter"] / 2, to_iso(found.axes or _axes_of(points) or ISO)
        outward = 1 if (iso @ points["lca_outer"])[1] > 0 else -1
        along, across, up = (wheel.get(f"{way} offset", 0.0) for way in ("longitudinal", "lateral", "vertical"))
        contact = np.array([along * iso[0].sum(), outward * (abs(wheel["half track"]) + across), up])
        center = iso.T @ (contact + radius * wheel_up_direction(spin_axis(outward, camber, toe)))
        self.collector.point("wheel_center", center, self.where, place)
        for name, value in (("camber", camber), ("toe", toe + 0.0), ("tyre_radius", radius)):
            self.collector.setting(name, value, self.where, place)
        shifted = ", with its lateral offset taken as outboard" if across else ""
        found.notes.append(f"The {place} wheel_center, from the Wheels section{shifted}: {center.round(4).tolist()}.")
