"""Which of a table's dates are trading days of the stocks in use.

A date is judged by its own row and by the trading days before it. So later rows change nothing,
and neither does judging the trading days again.
"""

import re

import numpy as np
import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.phrases import counted, listed

# No exchange goes longer than this from one session to the next, short of a crisis.
_LONGEST_HOLIDAY_DAYS = 15
# It is no chance if this many stocks all repeat their prices.
_MANY = 5
# Stocks that stop together are an exchange if they are this share of all, are this many, and have
# stopped together this often before.
_UNNAMED_EXCHANGE = ((0.4, 3, 0), (0.2, 2, 1), (0.05, 2, 2))
_CLOSURES_OF_A_LONE_STOCK = 2
# BP.L, "BP LN EQUITY", Datastream's D:BMW or the country of an ISIN.
_EXCHANGE = re.compile(
    r".+\.([A-Z]{1,3})|.+ ([A-Z]{2}) EQUITY|([A-Z]):[A-Z].*|([A-Z]{2})[A-Z\d]{9}\d"
)

_THIN = "on which few or none of the stocks in use have a price"
_CLOSED = "on which an exchange was closed, so that all run on their common dates"
_PADDED = "on which every price of an exchange repeats the one before, as on a holiday"


def trading_days(
    prices: pd.DataFrame, since: pd.Series | None = None
) -> tuple[np.ndarray, list[str]]:
    """Mark the trading days in a table of prices, and say why the other dates are none.

    ``since`` gives the date from which a stock has a say, for those that have none at first.
    """
    values = prices.to_numpy(float, copy=since is not None)
    if since is not None:
        columns = prices.columns.get_indexer(since.index)
        for column, first in zip(columns, prices.index.searchsorted(since), strict=True):
            values[:first, column] = np.nan
    reasons = _Calendar(values, prices.index, prices.columns).reasons()
    kept = np.ones(len(prices), dtype=bool)
    kept[list(reasons)] = False
    if not kept.any():
        return ~kept, []
    return kept, [
        f"Left out {counted(len(rows), 'date')} {reason}: "
        f"{listed(prices.index[rows].strftime('%Y-%m-%d'), 3)}."
        for reason in (_THIN, _CLOSED, _PADDED)
        if (rows := [row for row, why in reasons.items() if why == reason])
    ]


class _Calendar:
    """Walks through the dates, and remembers which stocks have lacked prices together."""

    def __init__(self, values: np.ndarray, dates: pd.DatetimeIndex, tickers: pd.Index) -> None:
        self._values, self._quoted = values, ~np.isnan(values)
        self._days = dates.to_numpy().astype("M8[D]").view(np.int64)
        codes, names = pd.factorize(np.array([_exchange(ticker) for ticker in tickers], object))
        self._exchanges = [np.flatnonzero(codes == code) for code in range(len(names))]
        # Stocks whose gaps have all begun on the same dates share a pattern.
        self._pattern = np.zeros(len(tickers), dtype=np.int64)
        self._gaps = np.zeros(len(tickers), dtype=np.int64)

    def reasons(self) -> dict[int, str]:
        """Return the rows that are no trading days, each with its reason."""
        reasons: dict[int, str] = {}
        kept: list[int] = []
        for row, doubtful in enumerate(self._doubtful().tolist()):
            if (doubtful or row - 1 in reasons) and (reason := self._reason(row, kept)):
                reasons[row] = reason
            else:
                kept.append(row)
        return reasons

    def _doubtful(self) -> np.ndarray:
        """Mark the rows that need a closer look even if the row before is a trading day."""
        quoted, same = self._quoted, self._values[1:] == self._values[:-1]
        doubtful = ~quoted.any(axis=1)
        doubtful[1:] |= (quoted[:-1] > quoted[1:]).any(axis=1)
        moved = quoted[:-1] & quoted[1:] & ~same
        for columns in self._exchanges:
            doubtful[1:] |= same[:, columns].any(axis=1) & ~moved[:, columns].any(axis=1)
        return doubtful

    def _reason(self, row: int, kept: list[int]) -> str:
        priced = self._quoted[row]
        if not priced.any():
            return _THIN
        if not kept:
            return ""
        last, before = kept[-1], kept[-2:][0]
        expected = self._quoted[last]
        stopped = expected & ~priced
        # A longer closure is a halt, unless the rows themselves are weeks apart.
        longest = max(_LONGEST_HOLIDAY_DAYS, 1.5 * (self._days[last] - self._days[before]))
        if self._days[row] - self._days[last] <= longest:
            if 2 * priced.sum() < expected.sum():
                return _THIN
            if stopped.any() and self._exchange_is_closed(expected, stopped):
                return _CLOSED
            # Prices that stood still on the last trading day too are merely stale.
            if self._padded(row, last) - (self._padded(last, before) if last > before else set()):
                return _PADDED
        patterns = np.unique(self._pattern[stopped], return_inverse=True)[1]
        self._pattern[stopped] = self._pattern.max() + 1 + patterns
        self._gaps[stopped] += 1
        return ""

    def _exchange_is_closed(self, expected: np.ndarray, stopped: np.ndarray) -> bool:
        """An exchange shows in the tickers, or in stocks that lack just the same dates."""
        for columns in self._exchanges:
            own = columns[expected[columns]]
            shown = len(own) > 1 or (self._gaps[own] >= _CLOSURES_OF_A_LONE_STOCK).any()
            if shown and stopped[own].all():
                return True
        patterns, sizes = np.unique(self._pattern[stopped], return_counts=True)
        groups = [(int(stopped.sum()), 0)]
        for pattern in patterns[sizes > 1]:
            alike = expected & (self._pattern == pattern)
            if stopped[alike].all():
                groups.append((int(alike.sum()), int(self._gaps[alike][0])))
        return any(
            size >= max(share * expected.sum(), fewest) and gaps >= closures
            for size, gaps in groups
            for share, fewest, closures in _UNNAMED_EXCHANGE
        )

    def _padded(self, row: int, last: int) -> set[int]:
        """Return the exchanges on which all of many stocks have the same price on both rows."""
        same = self._values[row] == self._values[last]
        moved = self._quoted[row] & self._quoted[last] & ~same
        return {
            number
            for number, columns in enumerate([slice(None), *self._exchanges])
            if same[columns].sum() >= _MANY and not moved[columns].any()
        }


def _exchange(ticker: str) -> str:
    found = _EXCHANGE.fullmatch(canonical_ticker(ticker))
    return found[found.lastindex or 0] if found else ""
