"""Single cells as text."""

import re

import numpy as np
import pandas as pd

MISSING = (
    r"(?i)(?:|[-–—.?]+|#?n[/.]?[ad]\.?|#n/a .*|#nv|-?nan|nat|<na>|null|none|nil|missing|\\n"
    r"|\$\$er.*|(?:market |bank )?(?:holiday|closed))"
)
_SAMPLE = 20
_MISSING = re.compile(MISSING)
_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|count"
    r"|min(?:imum)?|max(?:imum)?|highest|lowest)\b"
)


def cell_text(cell: object) -> str:
    """Return a cell as trimmed text: empty for a null, and 7203 for the number 7203.0."""
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b")
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def distinct_texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return a column's distinct cells as text, and each row's position among them."""
    if column.dtype == "str" and len(column) > _SAMPLE and len(set(column.array[:_SAMPLE])) < 4:
        # A long table is mostly sorted by stock, and then only a run's first cell needs hashing.
        texts = column.array
        starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
        codes, cells = pd.factorize(texts[starts], use_na_sentinel=False)
        codes = np.repeat(codes.astype(np.int32), np.diff(starts, append=len(column)))
    else:
        codes, cells = pd.factorize(column, use_na_sentinel=False)
    return codes, [cell_text(cell) for cell in cells.tolist()]


def is_missing(text: str) -> bool:
    """Tell whether text stands for no value. Not for tickers: NA is one."""
    return _MISSING.fullmatch(text) is not None


def is_summary(text: str) -> bool:
    """Tell whether text labels a row such as Total or Average."""
    return _SUMMARY.match(text) is not None
