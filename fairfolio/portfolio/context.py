"""What a portfolio is measured against."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fairfolio.portfolio.calendar import periods_per_year
from fairfolio.portfolio.ledger import Ledger

NO_SECTOR = "No sector"


@dataclass(frozen=True, eq=False)
class MarketContext:
    """The cash, calendar, benchmark and sectors that the portfolios of one result share.

    Attributes
    ----------
    cash : Series
        What 1 of cash has become on each trading day. It is NaN where that is not known.
    periods_per_year : float
    lag : int
        The trading days from a decision to its trade.
    benchmark : Series or None
        The values against which beta and alpha are measured.
    benchmark_label : str
    sectors : DataFrame or None
        A column a ticker, and a row for each date from which the labels changed.
    simulated : bool
        Whether the prices are made up.
    """

    cash: pd.Series
    periods_per_year: float
    lag: int = 0
    benchmark: pd.Series | None = None
    benchmark_label: str = ""
    sectors: pd.DataFrame | None = None
    simulated: bool = False

    @classmethod
    def from_ledger(cls, ledger: Ledger) -> Self:
        """Return the cash and the calendar of a ledger."""
        growth = 1 + np.broadcast_to(ledger.cash_return, len(ledger.dates) - 1)
        cash = pd.Series(np.cumprod(np.append(1.0, growth)), ledger.dates)
        return cls(cash, ledger.periods_per_year, int(ledger.costs.lag))

    @classmethod
    def at_rate(cls, dates: pd.DatetimeIndex, rate: float = 0.0) -> Self:
        """Return the context in which cash earns a constant yearly rate on these dates."""
        periods = periods_per_year(dates)
        return cls(pd.Series((1 + rate) ** (np.arange(len(dates)) / periods), dates), periods)

    def cash_returns(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Return what cash earns from each of these dates to the next."""
        cash = self.cash.reindex(dates).to_numpy()
        return cash[1:] / cash[:-1] - 1

    def by_sector(self, weights: pd.DataFrame) -> pd.DataFrame:
        """Add up dated weights by the sector that each ticker had on each date."""
        labels = pd.DataFrame(index=weights.index[:1]) if self.sectors is None else self.sectors
        labels = labels.reindex(columns=weights.columns).astype(object)
        codes, names = pd.factorize(labels.where(labels.notna(), NO_SECTOR).to_numpy().ravel())
        rows = np.maximum(labels.index.searchsorted(weights.index, side="right") - 1, 0)
        totals = np.zeros((len(weights), len(names)))
        cells = np.arange(len(weights))[:, None], codes.reshape(labels.shape)[rows]
        np.add.at(totals, cells, weights.to_numpy())
        exposure = pd.DataFrame(totals, weights.index, pd.Index(list(names), name="sector"))
        return exposure.sort_index(axis="columns")
