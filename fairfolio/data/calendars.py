"""Which of a table's dates are trading days of the stocks in use."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from fairfolio.phrases import counted, listed

# No exchange closes for longer than this many rows, short of a crisis.
_LONGEST_HOLIDAY = 10
# A history that stops this near the last date may be waiting for its latest prices.
_PENDING = 3
_SMALLEST_EXCHANGE = 0.05
# BP.L, "BP LN EQUITY" or the country of an ISIN.
_EXCHANGE = re.compile(r".+\.([A-Z]{1,3})|.+ ([A-Z]{2}) EQUITY|([A-Z]{2})[A-Z\d]{9}\d")


def trading_days(priced: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Mark the trading days in a table that is True where a stock has a price, and say why.

    A date is none if fewer than half of the stocks then listed have a price, or if an exchange
    is closed. Leaving the other dates out changes nothing more.
    """
    quoted, kept = priced.to_numpy(), np.ones(len(priced), dtype=bool)
    thin, holidays = np.zeros_like(kept), np.zeros_like(kept)
    while quoted[kept].any() and not quoted[kept].all():
        rows = np.flatnonzero(kept)
        table = quoted[rows]
        listed_now = _listed(table)
        counts = table.sum(axis=1)
        few = (counts == 0) | _short(2 * counts < listed_now.sum(axis=1))
        closed = _holidays(listed_now & ~table, listed_now, priced.columns) & (counts > 0)
        if not (few | closed).any() or (few | closed).all():
            break
        thin[rows[few & ~closed]] = holidays[rows[closed]] = True
        kept[rows[few | closed]] = False
    reasons = (
        (thin, "on which few or none of the stocks in use have a price"),
        (holidays, "on which an exchange was closed, so that all run on their common dates"),
    )
    return kept, [
        f"Left out {counted(int(dropped.sum()), 'date')} {reason}: "
        f"{listed(priced.index[dropped].strftime('%Y-%m-%d'), 3)}."
        for dropped, reason in reasons
        if dropped.any()
    ]


def _listed(quoted: np.ndarray) -> np.ndarray:
    """Tell which stocks are between their first and their last price."""
    rows, ever = np.arange(len(quoted))[:, None], quoted.any(axis=0)
    first = np.where(ever, quoted.argmax(axis=0), len(quoted))
    last = len(quoted) - 1 - quoted[::-1].argmax(axis=0)
    return (rows >= first) & (
        rows <= np.where(last + _PENDING >= len(quoted) - 1, len(quoted), last)
    )


def _runs(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _short(mask: np.ndarray) -> np.ndarray:
    """Keep the runs that a holiday could explain. A longer one is a halt."""
    short = mask.copy()
    for first, stop in _runs(mask):
        short[first:stop] = stop - first <= _LONGEST_HOLIDAY
    return short


def _holidays(absent: np.ndarray, listed_now: np.ndarray, tickers: pd.Index) -> np.ndarray:
    """Mark the dates on which all the stocks of one exchange lack a price.

    An exchange shows in the tickers' suffixes, or in stocks that lack just the same dates.
    """
    closed = np.zeros(len(absent), dtype=bool)
    by_suffix, by_dates = defaultdict(list), defaultdict(list)
    for column, ticker in enumerate(tickers):
        suffix = _EXCHANGE.fullmatch(ticker.upper())
        by_suffix[suffix[suffix.lastindex or 0] if suffix else ""].append(column)
    for column in np.flatnonzero(absent.any(axis=0)).tolist():
        by_dates[np.packbits(absent[:, column]).tobytes()].append(column)
    # It takes several closures to tell holidays from halts, unless the tickers name the exchange.
    groups = [(x, 1 if len(x) > 1 else 3, 0.0) for x in by_suffix.values() if len(by_suffix) > 1]
    groups += [(x, 2, _SMALLEST_EXCHANGE) for x in by_dates.values() if len(x) > 1]
    everyone = listed_now.sum(axis=1)
    for columns, closures, share in groups:
        own = listed_now[:, columns].sum(axis=1)
        enough = (own >= min(len(columns), 2)) & (own >= share * everyone)
        shut = _short(enough & (absent[:, columns].sum(axis=1) == own))
        if len(_runs(shut)) >= closures:
            closed |= shut
    return closed
