"""Reading hardpoint files. Each reader hands what it finds to one Collector."""

import os
from collections.abc import Mapping
from pathlib import Path

from mbkin.errors import InputError, ModelError
from mbkin.io.text import PathLike, read_text
from mbkin.suspension.hardpoints import Collector, Hardpoints
from mbkin.suspension.readers import lotus
from mbkin.suspension.readers.delimited import split_rows
from mbkin.suspension.readers.documents import read_document
from mbkin.suspension.readers.sheets import read_workbook
from mbkin.suspension.readers.tables import read_table


def read_hardpoints(
    path: PathLike,
    *,
    corner: str | None = None,
    names: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Hardpoints:
    """Read a CSV, TSV, xlsx, YAML or JSON file, or a Lotus listing, with the units, axes and settings that it states.

    `corner` keeps one corner or axle, such as `FL` or `rear`. `names` maps the file's own names to mbkin's.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_hardpoints takes the path of a file, not a {type(path).__name__}")
    file, collector = Path(path), Collector(str(path), names)
    suffix = file.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise ModelError(f"{path}: {suffix} workbooks cannot be read. Save it as .xlsx or .csv.")
    if suffix in (".xlsx", ".xlsm"):
        read_workbook(file, sheet, collector)
    elif sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    elif suffix in (".yaml", ".yml", ".json"):
        read_document(read_text(file, encoding), collector)
    elif lotus.is_listing(text := read_text(file, encoding)):
        lotus.read_listing(text, collector)
    else:
        rows, delimiter = split_rows(text, collector)
        read_table(rows, collector, decimal_comma=delimiter == ";")
    points = collector.finished()
    return points if corner is None else points.select(corner)
