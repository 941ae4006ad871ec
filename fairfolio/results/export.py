"""Writing a result's tables and texts into a folder."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from fairfolio.storage.folders import atomic_folder, spreadsheet_text

# A file that only some runs write. One from an earlier run would no longer match the others.
OPTIONAL_FILES = ("trades.csv",)


def by_method(table_of: Callable[[str], pd.DataFrame], names: Iterable[str]) -> pd.DataFrame:
    """Stack each method's table, with the method's name as the index."""
    return pd.concat({name: table_of(name) for name in names}, names=["method"]).droplevel(1)


def export_files(
    folder: str | os.PathLike[str],
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    texts: Mapping[str, str],
) -> None:
    """Write each table as ``NAME.csv``, ``summary.json``, and each text under its name."""
    texts = {"summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n", **texts}
    with atomic_folder(folder, replaces=OPTIONAL_FILES) as scratch:
        for name, table in tables.items():
            as_text(table).to_csv(
                scratch / f"{name}.csv", date_format="%Y-%m-%d", lineterminator="\n"
            )
        for name, text in texts.items():
            (scratch / name).write_text(text, encoding="utf-8", errors="backslashreplace")


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Keep a spreadsheet from evaluating any label or cell that may hold a user's words."""

    def guarded(cell: Any) -> Any:
        return spreadsheet_text(cell) if isinstance(cell, str) else cell

    table = table.copy()
    for column in table.select_dtypes(["object", "str"]):
        table[column] = table[column].map({x: guarded(x) for x in table[column].unique()})
    if table.index.inferred_type == "string":
        table = table.rename(index=guarded)
    return table.rename(columns=guarded)
