"""Tables whose headings carry their units, and CSV files."""

from typing import TYPE_CHECKING, Any, TypeAlias

from mbkin.io.text import PathLike, replacing

if TYPE_CHECKING:
    import pandas as pd

DataFrame: TypeAlias = "pd.DataFrame"
Column = tuple[str, str, Any]  # name, unit, values


def with_unit(name: str, unit: str) -> str:
    """A column's heading."""
    return f"{name} [{unit}]" if unit else name


def labelled(columns: list[Column]) -> DataFrame:
    """A table whose column names carry their units."""
    table = dataframe({position: values for position, (_, _, values) in enumerate(columns)})
    table.columns = [with_unit(name, unit) for name, unit, _ in columns]
    return table


def as_text(cell: Any) -> Any:
    """Prefix an apostrophe to text that a spreadsheet would evaluate as a formula."""
    starts_formula = isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r"))
    return f"'{cell}" if starts_formula else cell


def write_csv(table: DataFrame, path: PathLike) -> None:
    """Write a CSV file atomically."""
    import pandas as pd

    safe = table.rename(columns=as_text)
    texts = [str(name) for name in safe.columns]
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(as_text))
            texts += map(str, safe.iloc[:, position].unique())
    with replacing(path) as scratch:
        # Excel takes a file for UTF-8 only if it is marked so. Plain ASCII needs no mark, and other readers prefer
        # none.
        safe.to_csv(
            scratch, index=False, compression=None, encoding="utf-8" if "".join(texts).isascii() else "utf-8-sig"
        )


def dataframe(data: Any, **options: Any) -> DataFrame:
    """Make a DataFrame. pandas is imported only here, since its import takes longer than most jobs."""
    import pandas as pd

    return pd.DataFrame(data, **options)
