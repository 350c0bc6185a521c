"""Excel workbooks in and out: read within stated limits, and written so that text stays text."""

import math
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mbkin.errors import FileError, InputError, MbkinError, ModelError
from mbkin.io.tables import DataFrame, rows_of, write_csv
from mbkin.io.text import MAX_FILE_BYTES, PathLike, replacing

Cell = str | float | None
MAX_CELLS = 2_000_000
MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TITLE = 1_048_576, 16_384, 31
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_xlsx(path: PathLike) -> dict[str, list[list[Cell]]]:
    """The rows of each visible sheet, from row 1.

    A formula gives the value that was saved with it, or its own text if none was.
    """
    try:
        _check_size(Path(path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            values, formulas = _sheets(path, saved_values=True), _sheets(path, saved_values=False)
    except MbkinError:
        raise
    except OSError as error:
        raise ModelError(f"{path}: cannot read the file: {error.strerror or error}") from None
    except Exception:  # openpyxl lets out whatever its zip and XML readers raise
        raise ModelError(
            f"{path}: the file is not an xlsx workbook, or is damaged or encrypted. Save it again as .xlsx or .csv."
        ) from None
    return {
        title: [
            [written if value is None else value for value, written in zip(*pair, strict=True)]
            for pair in zip(rows, formulas[title], strict=True)
        ]
        for title, rows in values.items()
    }


def _check_size(path: Path) -> None:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ModelError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ModelError(f"{path}: unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")


def _sheets(path: PathLike, saved_values: bool) -> dict[str, list[list[Cell]]]:
    from openpyxl import load_workbook

    sheets: dict[str, list[list[Cell]]] = {}
    cells = 0
    with Path(path).open("rb") as stream:  # given a name, openpyxl would judge the file by its suffix
        for sheet in load_workbook(stream, read_only=True, data_only=saved_values, keep_links=False).worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state too small a range, which would cut rows off
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                cells += max(1, len(row))
                if cells > MAX_CELLS:
                    raise ModelError(f"{path}: the workbook has more cells than the limit of {MAX_CELLS:,}")
                rows.append([_read(value) for value in row])
    return sheets


def _read(value: Any) -> Cell:
    if value is None:
        return None
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def write_tables(tables: Mapping[str, DataFrame], path: PathLike) -> None:
    """Write every table to a workbook, or the first to a CSV file, as the path's suffix asks."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_xlsx(tables, path)
    elif suffix == ".csv" or Path(path).is_char_device():
        write_csv(next(iter(tables.values())), path)
    else:
        raise InputError(f"{path}: the name must end in .csv or .xlsx")


def write_xlsx(sheets: Mapping[str, DataFrame], path: PathLike) -> None:
    """Write each table to a sheet of its name, atomically. NaN is an empty cell."""
    from openpyxl import Workbook

    for title, table in sheets.items():
        if len(table) >= _EXCEL_ROWS or len(table.columns) > _EXCEL_COLUMNS:
            raise FileError(
                f"{path}: {title!r} has {len(table):,} rows of {len(table.columns):,} columns, "
                "which is more than a worksheet holds. Write a .csv file."
            )
    with replacing(path) as scratch, scratch.open("wb") as stream:
        book = Workbook(write_only=True)
        for title, table in sheets.items():
            sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]\x00-\x1f]", "_", title)[:_EXCEL_TITLE])
            sheet.freeze_panes = "A2"
            sheet.append([_written(sheet, name) for name in table.columns])
            for row in rows_of(table):
                sheet.append([_written(sheet, value) for value in row])
        book.save(stream)


def _written(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, int | float):
        return value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], str(value)))
    cell.data_type = "s"  # or openpyxl would store text that starts with = as a formula
    return cell
