"""Writing what a command found to the file named by --out."""

from pathlib import Path
from typing import Any

from mbkin.cli.display import say

TABLE_SUFFIXES = (".csv",)


def write_out(found: Any, out: Path | None) -> None:
    """Write anything that has `to_dataframe`, in the format that the file's name asks for."""
    from mbkin.analysis.table import write_csv

    if out is not None:
        write_csv(found.to_dataframe(), out)
        say(f"Wrote {out}.")
