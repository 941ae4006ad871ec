"""The shares in an account, as a broker exports them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import NAMES, find, find_ticker, fold, looks_like_ticker
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.frames import as_pandas
from fairfolio.data.readers.numbers import parse_numbers
from fairfolio.data.readers.sheets import is_missing
from fairfolio.data.readers.tables import ColumnRoles, EmptyTableError, ReferenceTable, read_table
from fairfolio.errors import InputError
from fairfolio.phrases import listed, quoted

_NEEDS = "the columns ticker and shares, or Symbol and Quantity. Add one, or rename the columns."
_AMOUNT = re.compile(r"[-+($€£ ]*\d[\d.,]*([.,])\d\d?[ $€£%)]*")
_TOTALS = ("total", "totals", "accounttotal", "grandtotal", "subtotal", "positionstotal")


@dataclass(frozen=True)
class Holdings:
    """The ``shares`` of each ticker as it is written, which are negative for a short position.

    ``prices`` are the broker's own, where the table has any. ``notes`` say what was left out.
    """

    shares: Mapping[str, float] = field(default_factory=dict)
    prices: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def read_holdings(source: object, conventions: Conventions) -> Holdings:
    """Read a file, a table, or a mapping from tickers to shares. A ticker's rows are added up."""
    source = as_pandas(source, "holdings")
    if source is None or (
        isinstance(source, Mapping | pd.Series | pd.DataFrame) and not len(source)
    ):
        return Holdings()
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["ticker", "shares"])
    conventions = conventions.for_another_table()
    try:
        table = read_table(source, "holdings", _NEEDS, _recognise, conventions)
    except EmptyTableError:
        return Holdings()
    tickers, written = table.texts("ticker"), table.texts("shares")
    rows, notes = _positions(table)
    if not len(rows):
        return Holdings(notes=notes)
    conventions.decimal = conventions.decimal or _decimal_mark(table)

    def numbers(role: str) -> np.ndarray:
        def describe(row: int, _: int) -> str:
            return f"{table.place(rows[row])}: {quoted(table.texts(role)[rows[row]])}"

        cells = table.rows[[table.roles[role]]].iloc[rows]
        return parse_numbers(cells, conventions, describe, "numbers")[0][:, 0]

    prices = {}
    if "price" in table.roles:
        with suppress(InputError):  # They serve only as a check.
            prices = {x: y for x, y in zip(tickers[rows], numbers("price"), strict=True) if y > 0}
    shares = numbers("shares")
    if len(bad := rows[~np.isfinite(shares)]):
        raise InputError(
            f"{table.place(bad[0])}: {quoted(written[bad[0]])} for {tickers[bad[0]]} is not a "
            "number of shares. Correct it, or delete the row."
        )
    if "side" in table.roles:
        short = [fold(side) in NAMES["short-side"] for side in table.texts("side")[rows]]
        shares = np.where(short, -np.abs(shares), shares)
    held = pd.Series(shares).groupby(tickers[rows], sort=False).sum()
    return Holdings(held[held != 0].to_dict(), prices, notes)


def _recognise(head: list[list[str]]) -> ColumnRoles | None:
    for at, names in enumerate(head):
        ticker, shares = find_ticker(names), find(names, NAMES["quantity"])
        if ticker is None and shares is not None:
            ticker = 0 if shares and not names[0] else find(names, NAMES["holding"] | NAMES["name"])
        if ticker is not None and shares is not None:
            others = {role: find(names, NAMES[role]) for role in ("price", "side")}
            found = {role: column for role, column in others.items() if column is not None}
            return at + 1, {"ticker": ticker, "shares": shares, **found}
    return None


def _decimal_mark(table: ReferenceTable) -> str | None:
    """Return the mark of the prices and values, which tells whether 1,000 shares are a thousand."""
    amounts = (_AMOUNT.fullmatch(text) for at in table.rows for text in table.texts(at))
    marks = {amount[1] for amount in amounts if amount and amount[0].count(amount[1]) == 1}
    return marks.pop() if len(marks) == 1 else None


def _positions(table: ReferenceTable) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the rows that are positions, and a note on any cash or the like among the others."""
    heading = table.names[table.roles["shares"]]
    rows, left_out = [], []
    pairs = zip(table.texts("ticker"), table.texts("shares"), strict=True)
    for row, (ticker, shares) in enumerate(pairs):
        if shares == heading or fold(ticker) in _TOTALS:
            continue
        if not ticker.strip("-") and not is_missing(shares):
            raise InputError(
                f"{table.place(row)}: {quoted(shares)} shares have no ticker. Add it, or delete "
                "the row."
            )
        is_stock = looks_like_ticker(ticker) and fold(ticker) != "cash" and "*" not in ticker
        if is_stock or not is_missing(shares):
            rows.append(row)
        elif ticker.strip("-"):
            left_out.append(quoted(ticker))
    note = f"{table.name}: left out rows with no shares, so they add no cash: {listed(left_out)}."
    return np.array(rows, dtype=int), (note,) if left_out else ()
