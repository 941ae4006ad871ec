"""Target weights, by decision date and ticker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from fairfolio.data.readers.weights import MAX_GROSS_EXPOSURE, is_cash
from fairfolio.errors import InputError
from fairfolio.phrases import option
from fairfolio.portfolio.prices import PriceHistory


@dataclass(frozen=True, eq=False)
class Targets:
    """What each decision would hold, as shares of the portfolio.

    Weights are used as given: the rest is cash, and a negative weight is a short position.

    Parameters
    ----------
    weights : DataFrame
        A row a decision date and a column a ticker.
    name : str
        What an error calls these weights, such as ``risk_on``.
    """

    weights: pd.DataFrame
    name: str = "The weights"

    def __post_init__(self) -> None:
        values = self.weights.to_numpy(float)
        if not (finite := np.isfinite(values)).all():
            row, column = np.argwhere(~finite)[0]
            self._refuse(
                row,
                f"the weight of {self.weights.columns[column]} is {values[row, column]}. "
                "Give a number, and 0 for what is not held",
            )
        gross = np.abs(values).sum(axis=1)
        if (excessive := np.flatnonzero(gross > MAX_GROSS_EXPOSURE * (1 + 1e-9))).size:
            self._refuse(
                excessive[0],
                f"the gross exposure is {gross[excessive[0]]:g}, and the limit is "
                f"{MAX_GROSS_EXPOSURE:g}. Weights are fractions: write 0.6 for 60%",
            )

    @classmethod
    def from_rows(cls, dates: pd.DatetimeIndex, rows: Sequence[pd.Series], name: str) -> Self:
        """Join each decision's weights. A ticker that a row leaves out has the weight 0."""
        columns: dict[object, int] = {}
        places = {}
        for row in rows:
            if id(row) not in places:
                tickers = row.index.tolist()
                at = np.array([columns.setdefault(x, len(columns)) for x in tickers], dtype=int)
                places[id(row)] = at, row.to_numpy(float)
        values = np.zeros((len(dates), len(columns)))
        for line, row in zip(values, rows, strict=True):
            at, weights = places[id(row)]
            line[at] = weights
        index = pd.Index(list(columns), tupleize_cols=False)
        return cls(pd.DataFrame(values, dates, index, copy=False), name)

    @classmethod
    def cash(cls, dates: pd.DatetimeIndex) -> Self:
        """Return the targets that hold nothing."""
        return cls(pd.DataFrame(index=dates))

    def without_cash(self, prices: PriceHistory, notes: list[str]) -> Self:
        """Leave out the weights that name cash, which is whatever the others leave.

        Where a stock has that ticker, capitals mean the stock.
        """
        names = self.weights.columns
        if not (named := [name for name in names if is_cash(name)]):
            return self
        priced = prices.columns_of(pd.Index(named)) >= 0
        stocks = [name for name, has in zip(named, priced, strict=True) if has and name.isupper()]
        cash = [name for name in named if name not in stocks]
        others = [str(name) for name in names.difference(named)]
        if priced.any() and not stocks and any(x != x.upper() for x in others):
            raise InputError(
                f"{self.name}: {cash[0]!r} could be cash or the stock {cash[0].upper()}. Write it "
                "in capitals for the stock, or leave it out for cash."
            )
        if cash:
            notes.append(
                f"{self.name}: {cash[0]!r} is cash, which is what the other weights leave."
            )
        elif np.allclose(self.weights.sum(axis=1), 1) and others:
            notes.append(f"{self.name}: {stocks[0]!r} is the stock. For cash, write it as 'cash'.")
        return replace(self, weights=self.weights.drop(columns=cash))

    def aligned(self, prices: PriceHistory) -> np.ndarray:
        """Return the weights with a column for each ticker of ``prices``.

        Raises
        ------
        InputError
            If a weight is on an unknown ticker, or on one that has no price yet.
        """
        values, tickers = self.weights.to_numpy(float), self.weights.columns
        weighted = values != 0
        used = np.flatnonzero(weighted.any(axis=0))
        columns, first_use = prices.columns_of(tickers[used]), weighted[:, used].argmax(axis=0)
        rows = prices.dates.get_indexer(self.weights.index)
        taken: dict[int, object] = {}
        for at in np.argsort(first_use, kind="stable"):
            ticker, column, row = tickers[used[at]], columns[at], first_use[at]
            if column < 0:
                self._refuse(
                    row,
                    f"there are no prices for {ticker!r}. Check it, or add it with "
                    f"{option('assets')}",
                )
            if (first := prices.first_row[column]) > rows[row]:
                listed = prices.dates[first : first + 1].strftime("%Y-%m-%d")
                since = f" Its first is on {listed[0]}." if len(listed) else ""
                self._refuse(row, f"{ticker} has no price yet.{since} Choose a later start")
            if taken.setdefault(column, ticker) != ticker:
                self._refuse(row, f"{taken[column]!r} and {ticker!r} are one ticker. Keep one")
        aligned = np.zeros((len(values), len(prices.tickers)))
        aligned[:, columns] = values[:, used]
        return aligned

    def _refuse(self, row: int, reason: str) -> NoReturn:
        day = self.weights.index[row].date()
        raise InputError(f"{self.name}, for the decision on {day}: {reason}.", date=day)
