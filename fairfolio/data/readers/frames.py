"""Tables in memory, whichever library made them, as the pandas objects that the readers take."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairfolio.data.readers.column_names import DATE, TICKER, find, fold
from fairfolio.errors import InputError


def is_table(given: object) -> bool:
    """Tell a pandas, Polars or Arrow table from a path, a name or a mapping."""
    marks = ("__arrow_c_stream__", "collect_schema")
    return isinstance(given, pd.DataFrame | pd.Series) or any(hasattr(given, x) for x in marks)


def is_columns(given: object) -> bool:
    """Tell whether a mapping is a table's columns, one of which holds tickers or dates."""
    if not isinstance(given, Mapping) or not all(map(pd.api.types.is_list_like, given.values())):
        return False
    if any(isinstance(getattr(x, "index", None), pd.DatetimeIndex) for x in given.values()):
        return False
    return any(fold(str(key)) in ("date", *TICKER) and len(str(key)) > 3 for key in given)


def as_pandas(given: Any, name: str) -> Any:
    """Return a Polars or Arrow table, or a mapping of columns, as a DataFrame.

    Anything else stays as it is. ``name`` is what an error calls it.
    """
    if isinstance(given, pd.DataFrame | pd.Series):
        return given
    if is_table(given):
        return _from_arrow(given, name)
    if not is_columns(given):
        return given
    try:
        return pd.DataFrame(dict(given))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: the columns do not make a table. {error}.") from None


def as_dated(given: Any, name: str) -> Any:
    """Return `as_pandas`, where a mapping leads from dates to values or from names to series."""
    given = as_pandas(given, name)
    if not isinstance(given, Mapping):
        return given
    if not given:
        raise InputError(f"{name} is an empty mapping. Give it a dated Series for each ticker.")
    if not any(map(pd.api.types.is_list_like, given.values())):
        return pd.Series(dict(given))
    parts = {key: _dated_part(part, f"{name}: {key}") for key, part in given.items()}
    if len({str(getattr(part.index, "tz", None)) for part in parts.values()}) > 1:
        parts = {key: _on_its_own_clock(part) for key, part in parts.items()}
    if len({part.ndim for part in parts.values()}) > 1:
        raise InputError(f"{name} holds both Series and tables. Give a Series for each ticker.")
    return pd.concat(parts, axis=1, sort=False)


def with_date_index(table: Any) -> Any:
    """Move a DataFrame's column of dates into its index, unless that holds something already."""
    if not isinstance(table, pd.DataFrame) or table.index.inferred_type != "integer":
        return table
    typed = [at for at, dtype in enumerate(table.dtypes) if dtype.kind == "M"]
    at = typed[0] if typed else find(list(map(str, table.columns)), DATE)
    return table if at is None else table.set_index(table.columns[at])


def _dated_part(part: Any, name: str) -> pd.Series | pd.DataFrame:
    if isinstance(part, Mapping) and not is_columns(part):
        part = pd.Series(dict(part))
    part = with_date_index(as_pandas(part, name))
    if not isinstance(part, pd.Series | pd.DataFrame):
        raise InputError(f"{name} is a {type(part).__name__}, but it should be a dated Series.")
    if part.index.has_duplicates:
        twice = str(part.index[part.index.duplicated()][0]).removesuffix(" 00:00:00")
        raise InputError(f"{name} has {twice} twice. Keep one row a date.")
    return part.iloc[:, 0] if part.ndim == 2 and part.shape[1] == 1 else part


def _on_its_own_clock(part: Any) -> Any:
    return part.tz_localize(None) if isinstance(part.index, pd.DatetimeIndex) else part


def _from_arrow(given: Any, name: str) -> pd.DataFrame:
    import pyarrow as pa

    if not hasattr(given, "__arrow_c_stream__"):  # A lazy query of Polars.
        given = given.collect()
    try:
        table = pa.RecordBatchReader.from_stream(given).read_all()
    except (pa.ArrowException, TypeError):
        raise InputError(
            f"{name} is one column with no dates or tickers. Pass a table that has those beside it."
        ) from None

    def plain(column: Any) -> Any:
        """Convert the text, categories and decimals of Polars into types that pandas takes."""
        if pa.types.is_dictionary(column.type):
            parts = [plain(chunk.dictionary).take(chunk.indices) for chunk in column.chunks]
            return pa.chunked_array(parts) if parts else pa.nulls(0)
        if pa.types.is_string_view(column.type):
            return column.cast(pa.large_string())
        return column.cast(pa.float64()) if pa.types.is_decimal(column.type) else column

    columns = list(map(plain, table.columns))
    table = pa.table(columns, names=table.column_names, metadata=table.schema.metadata)
    return table.to_pandas(date_as_object=False)
