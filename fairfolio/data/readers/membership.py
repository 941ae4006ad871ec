"""Tables of when each stock was in an index: spells, dated lists, changes or a matrix."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import DATE, END, NAMES, START, TICKER, find, fold
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dates import is_date, is_spelled_date
from fairfolio.data.readers.frames import as_pandas
from fairfolio.data.readers.matching import Stocks
from fairfolio.data.readers.periods import last_day
from fairfolio.data.readers.sheets import is_missing, is_summary
from fairfolio.data.readers.tables import (
    ColumnRoles,
    ReferenceTable,
    dated_rows,
    read_table,
    ticker_column,
)
from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import checked_membership
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, quoted

_BETWEEN = re.compile("[,;|]")
_FLAGS = {"true": True, "yes": True, "y": True, "x": True, "false": False, "no": False, "n": False}
_BESIDE_A_LIST = {"", "weight", *DATE, *TICKER, *NAMES["name"], *NAMES["id"], *NAMES["sector"]}
_BEGINNING = pd.Timestamp("1700-01-01")

# A ticker is in the index, or out of it, from a day on.
_Change = tuple[pd.Timestamp, str, bool]


def read_membership_table(
    source: object,
    conventions: Conventions,
    stocks: Stocks | None = None,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """Read a file, a DataFrame or a mapping, and name its members as ``stocks`` does."""
    if isinstance(source := as_pandas(source, "membership"), pd.Series | Mapping):
        source = pd.DataFrame(_spells(source), columns=["ticker", "start", "end"], dtype=object)
    stocks = stocks or Stocks()
    recognise = partial(_recognise, conventions=conventions)
    needs = (
        "the columns ticker, start and end. Add one, rename the columns, or name that of tickers "
        f"with {column_option('ticker')}."
    )
    table = read_table(source, "membership", needs, recognise, conventions)
    if "matrix" in table.roles or "sideways" in table.roles:
        spells = _from_matrix(table, conventions)
    elif "addition" in table.roles:
        spells = _from_two_lists(table, conventions)
    else:
        spells = dated_rows(table, table.keys(stocks, conventions), conventions)
        if "action" in table.roles:
            spells = _from_actions(table, spells)
        elif "members" in table.roles and not spells.empty:
            spells = _from_lists(spells, table.name)
    if spells.empty:
        raise InputError(f"{table.name} lists no member. Check the export that wrote it.")
    try:
        spells = checked_membership(spells, pd.Index([]))
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from error
    joined = stocks.join(spells, "the membership table", [] if notes is None else notes)
    return checked_membership(joined, pd.Index([]))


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


def _recognise(head: list[list[str]], conventions: Conventions) -> ColumnRoles | None:
    for at, names in enumerate(head):
        below = list(zip_longest(names, *head[at + 1 :], fillvalue=""))
        columns = [[cell for cell in cells[1:] if not is_missing(cell)] for cells in below]
        if roles := _by_name(names, columns, conventions) or _matrix(names, columns):
            return at + 1, roles
    return _without_header(head)


def _by_name(
    names: list[str], columns: list[list[str]], conventions: Conventions
) -> dict[str, int] | None:
    ticker, start, end = ticker_column(names, conventions), find(names, START), find(names, END)
    date, lists = find(names, DATE), [find(names, NAMES[x]) for x in ("addition", "removal")]
    if date is not None and lists[0] is not None and lists[1] is not None:
        cells = [*columns[lists[0]], *columns[lists[1]]]
        if not any(map(is_spelled_date, cells)) and ticker in (None, 0, *lists):
            return {"start": date, "addition": lists[0], "removal": lists[1]}
    key = {} if ticker is None else {"ticker": ticker}
    if start is not None and end is not None:
        return {**key, "start": start, "end": end}
    if ticker is None:
        return None
    # A column of unknown name may hold the ends, if it has dates or is empty so far.
    if start is not None and not any(
        (names[at : at + 1] > [""] and not cells) or any(map(is_spelled_date, cells))
        for at, cells in enumerate(columns)
        if at != start
    ):
        return {**key, "start": start}
    if date is None or date == ticker:
        return None
    for at, cells in enumerate(columns[: len(names)]):
        free = at not in (ticker, date) and fold(names[at]) not in _BESIDE_A_LIST
        if free and cells and all(_action(x) is not None or _is_snapshot(x) for x in cells):
            return {**key, "start": date, "action": at}
    # Any other column may say that a row is a change, such as a removal, and not a member.
    if any(map(_BETWEEN.search, columns[ticker])) or set(map(fold, names)) <= _BESIDE_A_LIST:
        return {**key, "start": date, "members": date}
    return None


def _matrix(names: list[str], columns: list[list[str]]) -> dict[str, int] | None:
    flags = [sum(_flag(x) is not None for x in cells) > len(cells) / 2 for cells in columns]
    labels = [at for at, cells in enumerate(columns) if cells and not flags[at]]
    if not labels or sum(flags) < len(labels) or sum(map(bool, names)) < 2:
        return None
    if all(is_spelled_date(name) for name, flag in zip(names, flags, strict=False) if flag):
        return {"sideways": labels[0]}
    dates = [at for at in labels if is_date(columns[at][0]) or last_day(columns[at][0])]
    if len(dates) != 1 or any(map(is_spelled_date, names)):
        return None
    return {"start": dates[0], "matrix": dates[0]}


@lru_cache(maxsize=2**10)
def _flag(text: str) -> bool | None:
    """Read 1 or 0 in any of their spellings."""
    with suppress(ValueError):
        return {0.0: False, 1.0: True}.get(float(text.replace(",", ".")))
    return _FLAGS.get(text.casefold())


def _without_header(head: list[list[str]]) -> ColumnRoles | None:
    """Recognise spells, dated lists or changes by their cells alone."""
    rows = [row for row in head if any(row)]
    columns = [
        [x for x in cells if not is_missing(x)] for cells in zip_longest(*rows, fillvalue="")
    ]
    dates = [at for at, cells in enumerate(columns) if all(map(is_spelled_date, cells))]
    others = [at for at in range(len(columns)) if at not in dates]
    if len(columns) not in (2, 3) or not dates or not others or not columns[dates[0]]:
        return None
    if len(others) == 1:
        roles = dict(zip(("start", "end"), dates, strict=False), ticker=others[0])
        names = columns[others[0]]
        lists = len(dates) == 1 and (
            len(set(names)) < len(names) or _BETWEEN.search("".join(names))
        )
        return head.index(rows[0]), roles | ({"members": dates[0]} if lists else {})
    for ticker, action in (others, others[::-1]):
        if all(_action(cell) is not None for cell in columns[action]):
            return head.index(rows[0]), {"ticker": ticker, "start": dates[0], "action": action}
    return None


def _action(text: str) -> bool | None:
    """Tell whether a cell puts its stock in the index or takes it out."""
    key = fold(text) or text
    if text != "-1" and key in NAMES["addition"]:
        return True
    return False if text == "-1" or key in NAMES["removal"] else _flag(text)


def _is_snapshot(action: str) -> bool:
    """Tell whether a row among changes is part of a full list of its date's members."""
    return fold(action) in NAMES["snapshot"]


def _tickers_in(cell: str) -> set[str]:
    return {canonical_ticker(text.strip("[]'\" ")) for text in _BETWEEN.split(cell)} - {""}


def _from_lists(lists: pd.DataFrame, name: str) -> pd.DataFrame:
    """Turn each date's members, in one cell or a row each, into spells."""
    changes: list[_Change] = []
    before: set[str] = set()
    for day, texts in lists.groupby("start")["ticker"]:
        members = _tickers_in(",".join(texts))
        if before and members.isdisjoint(before):
            raise InputError(
                f"{name}: no member stays on {day:%Y-%m-%d}. List all members on each date, or "
                "name the column start if its dates are those of joining."
            )
        changes += [(day, ticker, ticker in members) for ticker in members ^ before]
        before = members
    return _from_changes(changes)


def _from_actions(table: ReferenceTable, rows: pd.DataFrame) -> pd.DataFrame:
    texts = table.texts("action")
    listed = np.array([_is_snapshot(text) for text in texts[rows.index]], dtype=bool)
    lists, rows = rows[listed], rows[~listed]
    if rows.empty:
        return _from_lists(lists, table.name)
    changes = []
    for row, cell, day in zip(rows.index, rows["ticker"], rows["start"], strict=True):
        if (joins := _action(texts[row])) is None or pd.isna(day):
            raise InputError(
                f"{table.place(row)}: {quoted(texts[row])} is no change on a date. Write add or "
                "remove, and the day on which it takes effect."
            )
        changes += [(day, ticker, joins) for ticker in _tickers_in(cell)]
    if not lists.empty:
        return _from_changes(_with_snapshots(changes, lists), members_before=True)
    flags = None not in map(_flag, texts[rows.index])
    if flags and all(joins for *_, joins in changes):
        return _from_lists(rows, table.name)
    return _from_changes(changes, members_before=not flags)


def _with_snapshots(changes: list[_Change], lists: pd.DataFrame) -> list[_Change]:
    """Add the changes that full lists of members imply. A stated change of the same day wins.

    A stock that is in the first list, and has no change by then, was in from the beginning.
    """
    pending, implied = sorted(changes, reverse=True), []
    inside: dict[str, bool] = {}
    for number, (day, texts) in enumerate(lists.groupby("start")["ticker"]):
        members, changed_today = _tickers_in(",".join(texts)), set()
        while pending and pending[-1][0] <= day:
            when, ticker, inside[ticker] = pending.pop()
            changed_today |= {ticker} if when == day else set()
        for ticker in (members ^ {x for x in inside if inside[x]}) - changed_today:
            founder = number == 0 and ticker not in inside
            inside[ticker] = ticker in members
            implied.append((_BEGINNING if founder else day, ticker, inside[ticker]))
    return [*changes, *implied]


def _from_two_lists(table: ReferenceTable, conventions: Conventions) -> pd.DataFrame:
    added, removed = table.texts("addition"), table.texts("removal")
    rows = dated_rows(
        table, np.where(table.texts("start") + added + removed == "", "", "?"), conventions
    )
    if rows["start"].isna().any():
        place = table.place(rows["start"].isna().idxmax())
        raise InputError(f"{place}: a change has no date. Add it, or delete the row.")
    changes = [
        (day, ticker, joins)
        for row, day in rows["start"].items()
        for cell, joins in ((added[row], True), (removed[row], False))
        for ticker in _tickers_in("" if is_missing(cell) and cell != "NA" else cell)
    ]
    return _from_changes(changes, members_before=True)


def _from_matrix(table: ReferenceTable, conventions: Conventions) -> pd.DataFrame:
    """Read 1 and 0 by date and ticker. Each date's row holds until the next."""
    if "sideways" in table.roles:
        at = table.roles["sideways"]
        names = ["date", *table.texts(at)]
        columns = [x for x, name in enumerate(table.names) if name and x != at]
        turned = pd.DataFrame([[table.names[x], *table.texts(x)] for x in columns], dtype=object)
        turned.index = pd.Index(columns) + 1
        table = ReferenceTable(
            f"{table.name} (turned on its side)", names, turned, {"start": 0}, None
        )
    dated = ["" if not text or is_summary(text) else "?" for text in table.texts("start")]
    rows = dated_rows(table, np.array(dated), conventions)
    rows = rows.dropna(subset="start").sort_values("start", kind="stable")
    changes: list[_Change] = []
    for at, ticker in enumerate(table.names):
        codes, texts = pd.factorize(table.texts(at)[rows.index])
        if not ticker or all(_flag(text) is None for text in texts):
            continue  # The dates, or remarks.
        for code, text in enumerate(texts):
            if _flag(text) is None and not is_missing(text):
                place = table.place(rows.index[(codes == code).argmax()])
                raise InputError(f"{place}: {quoted(text)} for {ticker} is neither 1 nor 0.")
        inside = np.array([bool(_flag(text)) for text in texts], bool)[codes]
        turns = np.flatnonzero(np.diff(inside, prepend=False))
        changes += [(rows["start"].iat[row], ticker, inside[row]) for row in turns]
    return _from_changes(changes)


def _from_changes(changes: Iterable[_Change], members_before: bool = False) -> pd.DataFrame:
    """With ``members_before``, a stock whose first change is a removal was in from the start."""
    joined: dict[str, pd.Timestamp] = {}
    spells, seen = [], set()
    # On one day a removal comes first, so that a stock that is replaced by itself stays.
    for day, ticker, joins in sorted(changes):
        if joins:
            joined.setdefault(ticker, pd.NaT if day == _BEGINNING else day)
        elif ticker in joined or (members_before and ticker not in seen):
            spells.append((ticker, joined.pop(ticker, pd.NaT), day))
        seen.add(ticker)
    spells += [(ticker, start, pd.NaT) for ticker, start in joined.items()]
    table = pd.DataFrame(spells, columns=["ticker", "start", "end"])
    return table.astype({"start": "M8[us]", "end": "M8[us]"})
