"""One portfolio that follows a different trial in each fold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fairfolio.backtesting import Ledger, Metrics, Strategy
from fairfolio.backtesting.evidence import SharpeGap, sharpe_gap
from fairfolio.tuning.folds import excess_returns, span_sharpes
from fairfolio.tuning.records import Curve
from fairfolio.tuning.timing import Book


@dataclass(frozen=True, eq=False)
class Leg:
    """From the close of ``start``, follow these positions on this book's decision dates."""

    start: pd.Timestamp
    book: Book
    positions: np.ndarray


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Positions on a ledger that opens in cash on the day of the first choice."""

    ledger: Ledger
    positions: np.ndarray

    @classmethod
    def following(cls, legs: Sequence[Leg], prices: pd.DataFrame, strategy: Strategy) -> Self:
        """Join the legs. Each opens by taking up the decision that its trial has in force."""
        dates: list[pd.Timestamp] = []
        stocks: list[pd.Index] = []
        positions: list[int] = []
        ends = [*(leg.start for leg in legs[1:]), prices.index[-1]]
        for leg, end in zip(legs, ends, strict=True):
            decisions = leg.book.ledger.decisions
            in_force = decisions.searchsorted(leg.start, side="right") - 1
            for at in range(in_force, decisions.searchsorted(end)):
                position, universe = int(leg.positions[at]), leg.book.universes[at].index
                late = decisions[at] < leg.start
                if late and positions[-1:] == [position] and universe.equals(stocks[-1]):
                    continue  # it is held already
                dates.append(leg.start if late else decisions[at])
                stocks.append(universe)
                positions.append(position)
        ledger = Ledger(
            prices,
            prices.index[prices.index.get_indexer(dates)],
            stocks,
            lag=strategy.lag,
            cost_bps=strategy.cost_bps,
            cash_rate=strategy.cash_rate,
        )
        return cls(ledger, np.array(positions))

    @property
    def excess(self) -> np.ndarray:
        """The daily returns over cash."""
        return excess_returns(self.ledger, self.positions)

    def sharpes(self, spans: np.ndarray) -> np.ndarray:
        """Return the Sharpe ratio on each span of this portfolio's own rows."""
        invested = self.ledger.invested_days(self.positions)
        return span_sharpes(self.excess, invested, spans, self.ledger.periods_per_year)

    def curve(self, name: str, benchmark: "Portfolio", seed: int) -> Curve:
        """Measure the portfolio, and compare it with Strategy I."""
        gap = SharpeGap(math.nan, math.nan, math.nan)
        if self is not benchmark:
            gap = sharpe_gap(self.excess, benchmark.excess, self.ledger.periods_per_year, seed)
        return Curve(
            name,
            self.ledger.values(self.positions),
            pd.Series(self.positions, index=self.ledger.decisions),
            Metrics.of(self.ledger, self.positions),
            gap,
        )
