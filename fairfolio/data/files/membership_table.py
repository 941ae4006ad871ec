"""Tables of when each stock was in an index."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.files.cells import is_missing
from fairfolio.data.files.conventions import Conventions
from fairfolio.data.files.dates import is_spelled_date, parse_dates
from fairfolio.data.files.meanings import DATE, END, START, TICKER, find, fold
from fairfolio.data.files.tables import Table, read_table, ticker_column
from fairfolio.data.phrases import quoted
from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import checked_membership
from fairfolio.errors import InputError

_BETWEEN = re.compile("[,;|]")
_STILL_IN = {"present", "current", "now", "today", "active", "ongoing", "open"}
# Databases write 9999-12-31 for "no end".
_NEVER = np.datetime64("2200-01-01")


def read_membership_table(source: object, conventions: Conventions) -> pd.DataFrame:
    """Read spells, or dated lists of members, from a file, a DataFrame or a mapping."""
    if isinstance(source, pd.Series | Mapping):
        source = pd.DataFrame(_spells(source), columns=["ticker", "start", "end"], dtype=object)
    needs = "the columns ticker, start and end"
    table = read_table(source, "membership", needs, _recognise, conventions)
    cells = table.cells
    dates = cells.drop(columns="ticker")
    # Parsed together, because one column may settle the order of day and month for the other.
    days = parse_dates(
        pd.Series(dates.to_numpy().ravel()),
        conventions,
        lambda cell: table.place(cell // dates.shape[1]),
    ).reshape(dates.shape)
    kept = _rows_of_data(table, dates, days)
    spells = pd.DataFrame(days.astype("M8[s]"), columns=dates.columns)[kept]
    spells["ticker"] = cells["ticker"].to_numpy()[kept]
    if spells.empty:
        raise InputError(f"{table.name} lists no member. Check the export that wrote it.")
    if "date" in spells:
        spells = _from_lists(spells, table.name)
    spells["end"] = spells["end"].mask(spells["end"] >= _NEVER) if "end" in spells else pd.NaT
    try:
        return checked_membership(spells, pd.Index([]))
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from error


def _spells(source: pd.Series | Mapping) -> list[tuple[object, object, object]]:
    """Accept a start, a (start, end) pair or a list of pairs for each ticker."""
    spells = []
    for ticker, value in source.items():
        if isinstance(value, Mapping):
            value = (value.get("start"), value.get("end"))
        dates: list[Any] = list(value) if pd.api.types.is_list_like(value) else [value, None]
        pairs: list[Any] = dates if all(map(pd.api.types.is_list_like, dates)) else [dates]
        for spell in pairs:
            if len(spell) != 2:
                raise InputError(f"Membership of {ticker} must be (start, end), not {spell!r}.")
            spells.append((ticker, spell[0], spell[1]))
    return spells


def _recognise(head: list[list[str]]) -> tuple[int, dict[str, int]] | None:
    for at, names in enumerate(head):
        ticker, start, end = ticker_column(names), find(names, START), find(names, END)
        if ticker is None:
            continue
        below = head[at + 1 :]
        if start is not None and end is not None:
            return at + 1, {"ticker": ticker, "start": start, "end": end}
        if start is not None and not _may_hold_ends(names, below, start):
            return at + 1, {"ticker": ticker, "start": start}
        date = find(names, DATE)
        in_one_cell = any(_BETWEEN.search(row[ticker]) for row in below if ticker < len(row))
        # Any other column may say that a row is a change, such as a removal, and not a member.
        a_row_each = {fold(name) for name in names} - {"", "weight"} <= {*DATE, *TICKER}
        if date is not None and (in_one_cell or a_row_each):
            return at + 1, {"ticker": ticker, "date": date}
    return None


def _may_hold_ends(names: list[str], rows: list[list[str]], start: int) -> bool:
    """Tell whether a column of unknown name has dates, or is empty so far and may have later."""
    for at, cells in enumerate(zip_longest(*rows, fillvalue="")):
        empty = at < len(names) and names[at] and all(map(is_missing, cells))
        if at != start and (empty or any(map(is_spelled_date, cells))):
            return True
    return False


def _rows_of_data(table: Table, dates: pd.DataFrame, days: np.ndarray) -> np.ndarray:
    """Mark the rows to keep, which footers and repeated headers are not, and refuse bad ones."""
    tickers = table.cells["ticker"].to_numpy()
    kept = tickers != ""
    for row, column in np.argwhere(np.isnat(days)):
        text = dates.iat[row, column]
        if fold(text) in START or (" " in tickers[row] and not any(dates.iloc[row])):
            kept[row] = False
        elif kept[row] and not is_missing(text) and not (column and fold(text) in _STILL_IN):
            raise InputError(
                f"{table.place(row)}: {quoted(text)} for {quoted(tickers[row])} is not a date. "
                "Write one such as 2020-03-09, or leave the cell empty."
            )
    if (nameless := (tickers == "") & ~np.isnat(days).all(axis=1)).any():
        place = table.place(int(nameless.argmax()))
        raise InputError(f"{place}: dates have no ticker. Add it, or delete the row.")
    totals = np.array([ticker.casefold() == "total" for ticker in tickers], dtype=bool)
    return kept & ~totals


def _from_lists(lists: pd.DataFrame, name: str) -> pd.DataFrame:
    """Turn each date's members, in one cell or a row each, into spells."""
    joined: dict[str, pd.Timestamp] = {}
    spells = []
    spelling = cache(canonical_ticker)
    for day, texts in lists.groupby("date")["ticker"]:
        members = {spelling(text.strip("[]'\" ")) for text in _BETWEEN.split(",".join(texts))} - {
            ""
        }
        if joined and members.isdisjoint(joined):
            raise InputError(
                f"{name}: no member stays on {day:%Y-%m-%d}. List all members on each date, or "
                "name the column start if its dates are those of joining."
            )
        spells += [(ticker, joined.pop(ticker), day) for ticker in set(joined) - members]
        joined |= dict.fromkeys(members - set(joined), day)
    spells += [(ticker, start, pd.NaT) for ticker, start in joined.items()]
    return pd.DataFrame(spells, columns=["ticker", "start", "end"]).astype({"end": "M8[s]"})
