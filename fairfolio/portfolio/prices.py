"""The prices of everything that can be held, laid out for the ledger."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.data.validation import refuse_impossible_prices
from fairfolio.errors import InputError


class PriceHistory:
    """Closes up to the last valuation date. Several ledgers can share one.

    Parameters
    ----------
    prices : DataFrame
        A row a date and a column a ticker. NaN means that there was no price.
    not_delisted : collection of tickers, optional
        Those that get no delisting return although their prices stop early. Their history goes
        on after the last valuation date, or their last price already includes that return.

    Attributes
    ----------
    closes : array
        Each ticker's last known price on each date, and 1 before its first.
    quoted : array of bool
        Whether there was a price on that very date.
    first_row, last_row : array
        The rows of each ticker's first and last price.
    delisted : array of bool
        Whether each ticker gets the delisting return.
    """

    def __init__(self, prices: pd.DataFrame, not_delisted: Collection[str] = ()) -> None:
        if not isinstance(prices, pd.DataFrame) or not isinstance(prices.index, pd.DatetimeIndex):
            raise InputError("The prices must be a DataFrame with dates as its index.")
        if not (prices.index.is_monotonic_increasing and prices.index.is_unique):
            raise InputError("The dates of the prices must be increasing, with each date once.")
        if prices.columns.has_duplicates:
            twice = prices.columns[prices.columns.duplicated()][0]
            raise InputError(f"{twice} appears twice in the prices. Keep one column.")
        refuse_impossible_prices(prices, "The prices")
        self.dates, self.tickers = prices.index, prices.columns
        self.closes = np.ascontiguousarray(prices.ffill().to_numpy(float, na_value=1.0))
        self.quoted = prices.notna().to_numpy()
        ever = self.quoted.any(axis=0)
        self.first_row = np.where(ever, self.quoted.argmax(axis=0), len(prices))
        self.last_row = np.where(ever, len(prices) - 1 - self.quoted[::-1].argmax(axis=0), -1)
        self.delisted = ~self.tickers.isin(list(not_delisted))

    def columns_of(self, tickers: pd.Index) -> np.ndarray:
        """Return each ticker's column, across its usual spellings, or −1 for an unknown one."""
        columns = self.tickers.get_indexer(tickers)
        if (unknown := np.flatnonzero(columns < 0)).size:
            spelled = {canonical_ticker(name): at for at, name in enumerate(self.tickers)}
            columns[unknown] = [spelled.get(canonical_ticker(tickers[at]), -1) for at in unknown]
        return columns
