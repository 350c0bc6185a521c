"""Writing what a command found to the file named by --out."""

from pathlib import Path
from typing import Any

from mbkin import report
from mbkin.cli.display import say

TABLE_SUFFIXES = (".csv", ".xlsx", ".html")


def is_report(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".html"


def write_out(found: Any, out: Path | None) -> None:
    """Write a result's table or its report, as the file's name asks."""
    from mbkin.io.tables import write_csv
    from mbkin.io.workbooks import write_xlsx

    if out is None:
        return
    if is_report(out):
        report.write(found, out)
    elif out.suffix.lower() == ".xlsx":
        write_xlsx({"results": found.to_dataframe()}, out)
    else:
        write_csv(found.to_dataframe(), out)
    say(f"Wrote {out}.")
