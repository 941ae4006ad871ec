"""The ``start`` and ``end`` columns of a membership table or of a dated sector table."""

import numpy as np
import pandas as pd

from fairfolio.data.readers.cells import is_missing
from fairfolio.data.readers.column_names import DATE, START, fold
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.tables import Table
from fairfolio.errors import InputError
from fairfolio.phrases import quoted

_STILL_IN = {"present", "current", "now", "today", "active", "ongoing", "open", "e"}
# Databases write 9999-12-31 for "no end".
_NEVER = np.datetime64("2200-01-01")


def dated_rows(table: Table, tickers: np.ndarray, conventions: Conventions) -> pd.DataFrame:
    """Return ``ticker``, ``start`` and ``end`` on the positions of the rows that hold data.

    Footers and repeated headers are left out, and a bad date is refused. An empty start means
    from the beginning, and an end is the first day out.
    """
    roles = [role for role in ("start", "end") if role in table.roles]
    days, cells = table.days(roles, conventions), np.column_stack([*map(table.texts, roles)])
    kept = tickers != ""
    for row, column in np.argwhere(np.isnat(days)):
        text = cells[row, column]
        footer = " " in tickers[row] and not any(cells[row]) and not tickers[row].endswith("Equity")
        if fold(text) in START or fold(text) in DATE or (footer and "sector" not in table.roles):
            kept[row] = False
        elif kept[row] and not is_missing(text) and not (column and fold(text) in _STILL_IN):
            raise InputError(
                f"{table.place(row)}: {quoted(text)} for {quoted(tickers[row])} is not a date. "
                "Write one such as 2020-03-09, or leave the cell empty."
            )
    if (nameless := (tickers == "") & ~np.isnat(days).all(axis=1)).any():
        place = table.place(int(nameless.argmax()))
        raise InputError(f"{place}: dates have no ticker. Add it, or delete the row.")
    kept &= np.array([ticker.casefold() != "total" for ticker in tickers], dtype=bool)
    ends = days[:, 1] if "end" in roles else np.full(len(days), "NaT", "M8[us]")
    ends[ends >= _NEVER] = "NaT"
    return pd.DataFrame({"ticker": tickers, "start": days[:, 0], "end": ends})[kept]
