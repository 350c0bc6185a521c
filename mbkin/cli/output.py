"""Writing what a command found to the file named by --out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mbkin import report
from mbkin.cli.display import say
from mbkin.io.tables import DataFrame, dataframe
from mbkin.io.workbooks import write_tables, write_xlsx

TABLE_SUFFIXES = (".csv", ".xlsx", ".html")


def is_report(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".html"


def write_out(found: Any, out: Path | None) -> None:
    """Write a result's table or its report, as the file's name asks."""
    if out is None:
        return
    if is_report(out):
        report.write(found, out)
    else:
        write_tables({"results": found.to_dataframe()}, out)
    say(f"Wrote {out}.")


def write_book(sheets: Mapping[str, DataFrame], notes: list[str], out: Path) -> None:
    write_xlsx({**sheets, **({"notes": dataframe({"note": notes})} if notes else {})}, out)
    say(f"Wrote {out}.")
