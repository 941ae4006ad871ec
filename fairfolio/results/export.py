"""Writing a table as a CSV file that a spreadsheet can open safely."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.storage.folders import spreadsheet_text


def by_method(table_of: Callable[[str], pd.DataFrame], names: Iterable[str]) -> pd.DataFrame:
    """Stack each method's table, with the method's name as the index."""
    return pd.concat({name: table_of(name) for name in names}, names=["method"]).droplevel(1)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table with its index, and keep a spreadsheet from evaluating a user's words."""
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[column] = table[column].map({x: _guarded(x) for x in table[column].unique()})
    if table.index.inferred_type == "string":
        table = table.rename(index=_guarded)
    table.rename(columns=_guarded).to_csv(path, date_format="%Y-%m-%d", lineterminator="\n")


def _guarded(cell: Any) -> Any:
    return spreadsheet_text(cell) if isinstance(cell, str) else cell
