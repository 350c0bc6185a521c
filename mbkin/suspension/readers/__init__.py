"""Reading hardpoint files. Each reader hands what it finds to one Collector."""

import os
from collections.abc import Mapping
from pathlib import Path

from mbkin.errors import InputError, ModelError
from mbkin.io.text import PathLike, read_text
from mbkin.suspension.collector import Collector
from mbkin.suspension.hardpoints import Hardpoints
from mbkin.suspension.readers import adams, lotus, shark
from mbkin.suspension.readers.delimited import split_rows
from mbkin.suspension.readers.documents import read_document
from mbkin.suspension.readers.matlab import as_matlab, read_matlab
from mbkin.suspension.readers.sheets import read_workbook
from mbkin.suspension.readers.tables import read_table

MAX_LINES = 100_000
_DOCUMENTS = {".yaml": "yaml", ".yml": "yaml", ".json": "json", ".4lnk": "json", ".toml": "toml"}


def read_hardpoints(
    path: PathLike,
    *,
    corner: str | None = None,
    names: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Hardpoints:
    """Read a table, a workbook, YAML, JSON, TOML, MATLAB or another program's file, with what it states of the car.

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
    elif suffix in _DOCUMENTS:
        read_document(read_text(file, encoding), _DOCUMENTS[suffix], collector)
    elif adams.is_binary(_start_of(file)):
        raise ModelError(f"{path}: this is a binary Adams/Car template. {adams.ASK_FOR_SUBSYSTEM}")
    else:
        _read_lines(read_text(file, encoding), suffix, collector)
    points = collector.finished()
    return points if corner is None else points.select(corner)


def _start_of(file: Path) -> bytes:
    try:
        if not file.is_file():  # a pipe can be read only once
            return b""
        with file.open("rb") as stream:
            return stream.read(2000)
    except (OSError, ValueError):
        return b""  # reading it whole says why


def _read_lines(text: str, suffix: str, collector: Collector) -> None:
    """Other programs' formats are known by their content."""
    if text.count("\n") > MAX_LINES:
        raise collector.error("", f"the file has more lines than the limit of {MAX_LINES:,}")
    lines = [(f"line {number}", line) for number, line in enumerate(text.split("\n"), 1)]
    if adams.is_adams(text) or suffix == ".sub":
        adams.read_adams(lines, collector)
    elif shark.is_shark(text) or suffix == ".shk":
        shark.read_shark(lines, collector)
    elif suffix == ".m":
        read_matlab(lines, collector)
    elif suffix == ".py":
        read_matlab([(where, as_matlab(line)) for where, line in lines], collector)
    elif lotus.is_listing(text):
        lotus.read_listing(lines, collector)
    else:
        rows, delimiter = split_rows(text, collector)
        read_table(rows, collector, delimiter=delimiter)
