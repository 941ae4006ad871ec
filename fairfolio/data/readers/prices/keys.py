"""The columns of a long table that say whose each row is."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfolio.data.readers.column_names import (
    NAMES,
    SECTOR,
    find,
    find_ticker,
    fold,
    is_field,
    is_plainly_a_field,
    is_price,
    looks_like_ticker,
)
from fairfolio.data.readers.conventions import NONE, Conventions
from fairfolio.data.readers.dates import is_date
from fairfolio.data.readers.header import Header
from fairfolio.data.readers.numbers import parse_numbers
from fairfolio.data.readers.prices.layout import Layout
from fairfolio.data.readers.sheets import Body, Sheet, cell_text, is_missing
from fairfolio.errors import InputError
from fairfolio.phrases import column_option, listed

_DECIMAL = re.compile(r"\W?[\d ,.]+[.,]\d+%?")
_YEAR_OR_MONTH = re.compile(r"(?:19|20)\d\d(?:-?[QHM]?\d\d?)?|[QH]\d|FY\d+")
# One stock's price hardly ever moves this far on the very day that a label beside it changes.
_LEAP = 1.25


def find_keys(header: Header, names: list[str], conventions: Conventions) -> Layout:
    """Return a layout with only its keys: the ticker, identifiers, listings, time and sector."""

    def of_labels(at: int | None) -> bool:
        if at is None:
            return False
        cells = [cell for cell in header.column(at) if not is_missing(cell)]
        # SYM and NAME are tickers too, if prices stand under them.
        if any(_DECIMAL.fullmatch(cell) or is_plainly_a_field(cell) for cell in cells):
            return False
        beside_prices = any(map(is_price, names)) or conventions.stated("value")
        return bool(
            len(fold(names[at])) > 4 or beside_prices or re.search("[A-Z]", str(cells), re.I)
        )

    ticker: int | None = next(iter(conventions.find("ticker", names)), None)
    if ticker is None and conventions.stated("ticker") != NONE:
        by_name = find(names, NAMES["name"])
        if of_labels(by_ticker := find_ticker(names)):
            ticker = by_ticker
        elif by_name is not None and of_labels(by_name):
            cells = {cell for cell in header.column(by_name) if not is_missing(cell)}
            one_company = len(cells) == 1 and not looks_like_ticker(*cells)
            counts_rows = (
                len(cells) == len(set(header.column(header.date))) == len(header.first_data)
            )
            counts_rows &= len(cells) > 2 and all(map(str.isdigit, cells))
            ticker = None if one_company or counts_rows else by_name
    ids, listings = conventions.find("id", names), []
    if not ids and conventions.stated("id") != NONE:
        if of_labels(permanent := find(names, NAMES["id"])):
            ids = [at for at in (permanent, find(names, NAMES["issue"])) if at is not None]
        if ids or ticker is not None:
            listings = [at for at, name in enumerate(names) if fold(name) in NAMES["listing"]]
    time = find(names, NAMES["time"])
    if time is not None and not all(re.fullmatch(r"\d\d?:.*|\d*", x) for x in header.column(time)):
        time = None
    sector = next(iter(conventions.find("sector", names)), None)
    if not conventions.stated("sector"):
        sector = find(names, SECTOR)
    listings = [at for at in listings if at != ticker]
    return Layout(header, [], "", ticker, tuple(ids), tuple(listings), time=time, sector=sector)


def label_columns(layout: Layout, names: list[str]) -> list[int]:
    """Return the columns without a role whose first cells are words or codes that recur."""
    header, found = layout.header, []
    days = header.column(header.date)
    for at, name in enumerate(names):
        cells = [cell for cell, day in zip(header.column(at), days, strict=True) if day]
        free = at not in (*layout.body.labels, *layout.body.numbers) and not is_field(name)
        words = not any(_DECIMAL.fullmatch(x) or is_plainly_a_field(x) or not x for x in cells)
        # Small numbers may be counts or flags, so they only stand for stocks where dates repeat.
        small = all(re.fullmatch(r"-?\d\d?", cell) for cell in cells)
        recur, repeats = len(set(cells)) < len(cells), len(set(days)) < len(days)
        if free and words and ((recur and repeats) if small else (recur or repeats)):
            found.append(at)
    return found


def with_unnamed_key(sheet: Sheet, layout: Layout, names: list[str]) -> Layout:
    """Look through a table that names no stock for a column that tells several apart."""
    if not (columns := label_columns(layout, names)):
        return layout
    header, price = layout.header, layout.value_columns[0].position
    when = [at for at in (header.date, layout.time, layout.fields) if at is not None]
    rows = pd.concat(sheet.blocks(Body(header.start, header.width, [*when, *columns], [price])))
    days = rows[header.date].unique()
    rows = rows[rows[header.date].isin([day for day in days if is_date(cell_text(day))])]
    repeated = rows.duplicated(when)
    if repeated.sum() > rows.duplicated([*when, price]).sum():
        parting = [at for at in columns if rows.duplicated([*when, at]).sum() < repeated.sum() / 10]
        parting = [at for at in parting if rows[at].nunique() <= len(rows) / 2]
        if len(parting) == 1 and repeated.mean() > 0.25:
            note = f"{sheet.name}: the column {header.name(parting[0])} tells its stocks apart."
            return replace(layout, ticker=parting[0], notes=(*layout.notes, note))
        return layout
    for at in columns:
        labels = rows[at].map(cell_text).to_numpy()
        turns = np.flatnonzero(labels[1:] != labels[:-1])
        distinct = list(dict.fromkeys(labels))
        if 0 < len(turns) == len(distinct) - 1 < len(labels) / 2 and all(distinct):
            if all(map(_YEAR_OR_MONTH.fullmatch, distinct)):
                continue
            closes = parse_numbers(rows[[price]], Conventions(), lambda *_: sheet.name)[0][:, 0]
            before, after = np.abs(closes[turns]), np.abs(closes[turns + 1])
            leaps = np.maximum(before, after) > _LEAP * np.minimum(before, after)
            if leaps.any() or all(x == x.upper() and looks_like_ticker(x) for x in distinct):
                raise InputError(
                    f"{sheet.name}: the column {header.name(at)} ({listed(distinct, 3)}) may tell "
                    f"several stocks apart. Pass {column_option('id', header.name(at))} if it "
                    "does, or "
                    f"{column_option('id', 'none')} if the file holds one stock."
                )
    return layout
