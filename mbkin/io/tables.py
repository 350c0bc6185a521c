"""Tables whose headings carry their units, and CSV files."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from mbkin.io.text import PathLike, replacing

if TYPE_CHECKING:
    import pandas as pd

DataFrame: TypeAlias = "pd.DataFrame"
LabelledColumn = tuple[str, str, Any]  # name, unit, values


def with_unit(name: str, unit: str) -> str:
    """A column's heading."""
    return f"{name} [{unit}]" if unit else name


def labelled(columns: list[LabelledColumn]) -> DataFrame:
    """A table whose column names carry their units."""
    table = dataframe({position: values for position, (_, _, values) in enumerate(columns)})
    table.columns = [with_unit(name, unit) for name, unit, _ in columns]
    return table


def with_units(table: DataFrame) -> DataFrame:
    """The table with the units in its `attrs["units"]` added to its column names."""
    units = table.attrs.get("units", {})
    return table.rename(columns=lambda name: with_unit(str(name), units.get(name, "")))


def rows_of(table: DataFrame) -> Iterator[tuple[Any, ...]]:
    """The rows as tuples of Python values."""
    return table.astype(object).itertuples(index=False)


def as_text(cell: Any) -> Any:
    """Prefix an apostrophe to text that a spreadsheet would evaluate as a formula."""
    starts_formula = isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r"))
    return f"'{cell}" if starts_formula else cell


def write_csv(table: DataFrame, path: PathLike) -> None:
    """Write a CSV file atomically."""
    safe = table.rename(columns=as_text)
    texts = [str(name) for name in safe.columns]
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufc":
            safe.isetitem(position, safe.iloc[:, position].map(as_text))
            texts += map(str, safe.iloc[:, position].unique())
    with replacing(path) as scratch:
        # Excel reads UTF-8 only with a byte-order mark. ASCII needs none, and other readers prefer none.
        encoding = "utf-8" if "".join(texts).isascii() else "utf-8-sig"
        safe.to_csv(scratch, index=False, compression=None, encoding=encoding)


def dataframe(data: Any, **options: Any) -> DataFrame:
    """Make a DataFrame. pandas is imported only here, since its import takes longer than most jobs."""
    import pandas as pd

    return pd.DataFrame(data, **options)
