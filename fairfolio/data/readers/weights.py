"""A user's weights: a column a ticker, a row a holding, or one list with no dates."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import DATE, NAMES, find, find_named, find_ticker, fold
from fairfolio.data.readers.conventions import Conventions, NoTableError
from fairfolio.data.readers.dated import SAYS_PERCENT, DatedTable, read_dated
from fairfolio.data.readers.dates import is_spelled_date
from fairfolio.data.readers.numbers import parse_values
from fairfolio.data.readers.periods import last_day
from fairfolio.data.readers.sheets import is_missing
from fairfolio.data.readers.stamps import as_known
from fairfolio.data.readers.tables import ColumnRoles, ReferenceTable, read_table
from fairfolio.data.readings import Reading, source_name
from fairfolio.errors import InputError
from fairfolio.phrases import counted, listed, quoted

MAX_GROSS_EXPOSURE = 10.0

# Rounded weights, and a fund's without its small change, miss their sum by up to this share.
_ROUNDING = 0.02
_NUMBER = re.compile(r"[-+(]?[\d.,]*\d(?:[eE][-+]?\d+)? ?%?\)?")
_PERCENT_SUFFIX = re.compile(r"(?i)[ _]*[(\[]?(?:in )?(?:%|(?<![a-z])(?:percent|pct))[)\]]?$")
_UNDATED = "no dates, so the same at every decision"


def read_weights(
    source: object,
    column: str | None,
    key: str,
    conventions: Conventions,
    notes: list[str],
    *,
    sizes: bool = False,
) -> tuple[pd.DataFrame | pd.Series, Reading]:
    """Return fractions by date and ticker, or by ticker alone for a list with no dates.

    ``column`` chooses among the columns of a long table or a list. ``sizes``, such as market caps,
    stay as they are written.
    """
    may_be_a_list = not (sizes or isinstance(source, pd.Series))
    if may_be_a_list and (found := _read_list(source, column, key, conventions, notes)):
        return found
    table = read_dated(source, key, conventions)
    notes += table.notes
    is_long = table.tickers is not None
    if is_long:
        column = _weight_column(table, column)
        table = table.by_ticker(column)
    names = [table.column(column)] if column and not is_long else list(table.values)
    if len({id(table.stamps[name]) for name in names}) > 1:
        raise InputError(f"{table.name} has several columns of dates. Keep one for all weights.")
    weights, timing = as_known(table.name, table.numbers(names), table.stamps[names[0]], notes)
    weights = _without_totals(weights.rename(columns={"": "cash"}), table.name, notes)
    unit = "sizes, scaled to sum to 1"
    if not sizes:
        if not is_long and (empty := int(weights.isna().to_numpy().sum())):
            notes.append(
                f"{table.name}: an empty cell is a weight of 0 ({counted(empty, 'cell')})."
            )
        signed = table.with_percent_signs.intersection(names)
        headed = all(SAYS_PERCENT.search(table.headings[name]) for name in weights if name in names)
        weights = weights.fillna(0.0).rename(columns=lambda name: _PERCENT_SUFFIX.sub("", name))
        weights, unit = _as_fractions(weights, table.name, headed and not signed, notes)
        unit = "percent" if signed else unit
    shown = f"column {column}" if column else "a column a ticker"
    return weights, Reading.of(weights.index, key, table.source, shown, unit, timing)


def fixed_weights(given: Mapping[str, float], key: str, notes: list[str]) -> dict[str, float]:
    """Return weights that were typed in as fractions."""
    weights, _ = _as_fractions(pd.DataFrame([dict(given)], dtype=float), key, False, notes)
    return {ticker: float(weights.at[0, ticker]) for ticker in given}


def is_cash(name: object) -> bool:
    """Tell whether the name of a holding can mean cash."""
    return isinstance(name, str) and name.strip("$_ ").casefold() in ("cash", "usdollar")


def _weight_column(table: DatedTable, wanted: str | None) -> str:
    names = list(table.values)
    if wanted is not None:
        return table.column(wanted)
    if (at := 0 if len(names) == 1 else find(names, NAMES["weight"])) is None:
        raise InputError(
            f"{table.name}: any of {listed(names)} could hold the weights. Name one as FILE:COLUMN."
        )
    return str(names[at])


def _without_totals(weights: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Leave out a column that adds up the others. SUM is also a ticker, so its numbers decide."""
    for total in [x for x in weights if fold(x) in ("total", "sum") and weights.shape[1] > 1]:
        others = weights.drop(columns=total)
        named_as_one = total != "SUM"
        if np.allclose(others.sum(axis=1), weights[total], rtol=_ROUNDING) and (
            named_as_one or others.shape[1] > 1
        ):
            notes.append(f"{name}: left out the column {quoted(total)}, as it is a total.")
            return others
    return weights


def _as_fractions(
    weights: pd.DataFrame, name: str, headed: bool, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """Divide percents by 100. ``headed`` tells that the header calls them so."""
    net, gross = weights.sum(axis=1), weights.abs().sum(axis=1)
    net, gross = net[gross > 0], gross[gross > 0]
    if headed and len(net) and np.allclose(net, 1, rtol=_ROUNDING):
        notes.append(
            f"{name}: the weights are headed as percent but sum to 1, so they are fractions."
        )
        return weights, "fractions"
    whole = np.isclose(net, 100, rtol=_ROUNDING) | np.isclose(gross, 100, rtol=_ROUNDING)
    if not (headed or (whole.any() and (gross > MAX_GROSS_EXPOSURE).all())):
        return weights, "fractions"
    reason = "their header says so" if headed else "they sum to 100"
    notes.append(f"{name}: the weights are read as percent, since {reason}.")
    return weights / 100, "percent"


def _read_list(
    source: object, column: str | None, key: str, conventions: Conventions, notes: list[str]
) -> tuple[pd.Series, Reading] | None:
    """Return the weights of a table that has tickers and no dates, or None for any other."""
    preamble: list[str] = []

    def recognise(head: list[list[str]]) -> ColumnRoles | None:
        if found := _list_columns(head, column):
            preamble.extend(cell for row in head[: found[0]] for cell in row)
        return found

    conventions = conventions.for_another_table()
    try:
        table = read_table(source, key, "weights", recognise, conventions)
    except NoTableError:
        return None
    tickers, written = table.texts("ticker"), table.texts("weight")
    # Footers have no weight, and the rest of a portfolio is cash anyway.
    kept = np.array([any(map(str.isdigit, x)) for x in written]) | np.array(
        [
            " " not in ticker and not is_missing(x)
            for ticker, x in zip(tickers, written, strict=True)
        ]
    )
    kept &= np.array([fold(ticker) != "total" for ticker in tickers]) & ~_cash_rows(table, notes)
    rows = np.flatnonzero(kept)

    def describe(row: int, _: int = 0) -> str:
        return f"{table.place(rows[row])}: {quoted(written[rows[row]])} for {tickers[rows[row]]}"

    cells = table.rows[[table.roles["weight"]]].iloc[rows]
    values, unreadable, signed = parse_values(cells, conventions, describe)
    if (bad := unreadable | np.isinf(values)).any():
        raise InputError(f"{describe(int(bad.argmax()))} is not a weight. Correct it.")
    listing = pd.DataFrame(np.nan_to_num(values.T), columns=tickers[rows])
    if listing.columns.has_duplicates:
        twice = listing.columns[listing.columns.duplicated()][0]
        raise InputError(f"{table.name}: {twice} has two weights. Keep one.")
    heading = table.names[table.roles["weight"]]
    headed = SAYS_PERCENT.search(heading) is not None and not signed[0]
    weights, unit = _as_fractions(listing, table.name, headed, notes)
    if day := next(filter(is_spelled_date, (x.rpartition("s of ")[2] for x in preamble)), None):
        notes.append(
            f"{table.name}: the holdings of {day} are held at every decision, which is a "
            "look-ahead before that day."
        )
    file = source_name(source)
    shown = f"column {heading or table.roles['weight'] + 1}"
    return weights.iloc[0], Reading(key, file, shown, "percent" if signed[0] else unit, _UNDATED)


def _list_columns(head: list[list[str]], column: str | None) -> ColumnRoles | None:
    """Find the tickers and the weights of a list, which needs no header if it has no more."""
    rows = [(at, row) for at, row in enumerate(head) if any(row)]
    for at, row in rows:
        ticker = find_ticker(row)
        weight = find(row, NAMES["weight"]) if column is None else find_named(row, column)
        if ticker is not None and weight is not None and ticker != weight:
            below = head[at + 1][:1] if head[at + 1 :] else []
            dated = any(fold(name) in DATE for name in row) or any(map(_spells_date, below))
            return None if dated else (at + 1, {"ticker": ticker, "weight": weight})
    if not rows or any(len(row) < 2 or any(row[2:]) or _spells_date(row[0]) for _, row in rows):
        return None
    at, (name, number, *_) = rows[0]
    if (fold(name) in DATE and len(name) > 4) or fold(name) == "date":
        return None
    has_header = not (name and _NUMBER.fullmatch(number)) or find_ticker([name]) is not None
    if has_header and not any(row[0][:1].isalpha() for _, row in rows[1:]) and not name:
        return None
    return at + has_header, {"ticker": 0, "weight": 1}


def _spells_date(text: str) -> bool:
    return is_spelled_date(text) or last_day(text) is not None


def _cash_rows(table: ReferenceTable, notes: list[str]) -> np.ndarray:
    """Mark a fund's cash, futures and other holdings that have no ticker."""
    tickers = table.texts("ticker")
    cash = np.array([not ticker.strip("-") for ticker in tickers])
    if (kind := find(table.names, NAMES["asset-class"])) is not None:
        cash |= np.array([fold(text) in NAMES["cash-class"] for text in table.texts(kind)])
    weighted = cash & np.array([any(map(str.isdigit, x)) for x in table.texts("weight")])
    if weighted.any():
        notes.append(
            f"{table.name}: cash, futures and holdings with no ticker are held as cash, in rows "
            f"{listed(table.rows.index[weighted])}."
        )
    return cash
