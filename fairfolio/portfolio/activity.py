"""What a portfolio held and traded."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fairfolio.portfolio.ledger import Ledger

# A smaller change in a weight is rounding error.
_NO_TRADE = 1e-12


@dataclass(frozen=True, eq=False)
class Activity:
    """The weights around each trade, with a row a trade and a column a ticker.

    Attributes
    ----------
    before, after : array
        The weights just before each trade, and just after it and its costs.
    values : array of shape (trades, 2)
        The portfolio's value before each trade and after it.
    """

    dates: pd.DatetimeIndex
    tickers: pd.Index
    before: np.ndarray
    after: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, ledger: Ledger, positions: np.ndarray) -> Self:
        """Follow a sequence of positions from trade to trade, until the value reaches zero."""
        rows, before, after, values = [], [], [], []
        value = None
        for trade in ledger.trades(positions):
            if value is None:
                waited = ledger.dates.get_loc(ledger.prices.dates[trade.row])
                value = np.prod(
                    1 + np.broadcast_to(ledger.cash_return, len(ledger.dates) - 1)[:waited]
                )
            if value == 0:
                break
            rows.append(trade.row)
            before.append(trade.before)
            after.append(trade.after)
            values.append((value, value * trade.kept))
            value *= trade.kept * trade.growth.prod()
        used = np.asarray(ledger.targets[0].any(axis=0) | ledger.targets[1].any(axis=0))
        shape = len(rows), len(used)
        return cls(
            ledger.prices.dates[rows].rename("date"),
            ledger.prices.tickers[used].rename("ticker"),
            np.reshape(before, shape)[:, used],
            np.reshape(after, shape)[:, used],
            np.reshape(values, (len(rows), 2)),
        )

    def holdings(self) -> pd.DataFrame:
        """Return the weights after each trade."""
        return pd.DataFrame(self.after, self.dates, self.tickers, copy=True)

    def trades(self) -> pd.DataFrame:
        """Return a row for each purchase or sale."""
        opening, closing = self.values.T
        change = self.after * closing[:, None] - self.before * opening[:, None]
        rows, columns = np.nonzero(np.abs(change) > _NO_TRADE * opening[:, None])
        amounts = change[rows, columns]
        share = np.abs(amounts) / np.abs(change).sum(axis=1)[rows]
        return pd.DataFrame(
            {
                "date": self.dates[rows],
                "ticker": self.tickers[columns],
                "weight_before": self.before[rows, columns],
                "weight_after": self.after[rows, columns],
                "value": amounts,
                "cost": share * (opening - closing)[rows],
            }
        )
