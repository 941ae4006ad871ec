"""The accounts of a portfolio that holds either a decision's stocks or cash."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.backtesting.metrics import periods_per_year
from fairfolio.errors import InputError

if TYPE_CHECKING:
    from fairfolio.backtesting.strategy import Strategy
    from fairfolio.data import Market
    from fairfolio.rolling import Schedule

CASH, INVESTED = 0, 1


class Ledger:
    """What every sequence of positions would earn, worked out once.

    Period k runs from decision k's trade to the next trade. Its growth depends only on the
    position before that trade and the position after it, so any sequence is a table look-up.

    Parameters
    ----------
    prices : DataFrame
        Closes up to the last valuation date. A missing price is the last known one.
    decisions : DatetimeIndex
        Increasing dates among those of ``prices``; they need not be evenly spaced.
    universes : iterable of sequences of tickers
        What each decision buys, in equal weights, if it invests.
    lag : int
        A decision on day t trades at the close of day t + lag.
    cost_bps : float
        Paid out of the portfolio on the value bought plus the value sold.
    cash_rate : float
        Yearly interest on cash, as a fraction.

    Attributes
    ----------
    dates : DatetimeIndex
        The valuation dates, from the first decision on.
    log_growth : array of shape (decisions, 2, 2)
        ``[k, before, after]``: period k's growth net of the trade that opens it. The trade that
        closes it belongs to period k + 1, so a period is known in full once it has ended.
    ended : array of shape (decisions,)
        How many periods have ended by the close of each decision date.
    cash_return : float
        The return of cash from one valuation date to the next.
    unpriced : list of str
        Stocks that are traded at their last price on a date where they have none.
    """

    def __init__(
        self,
        prices: pd.DataFrame,
        decisions: pd.DatetimeIndex,
        universes: Iterable[Iterable[str]],
        *,
        lag: int,
        cost_bps: float,
        cash_rate: float,
    ) -> None:
        days = prices.index.get_indexer(decisions)
        if len(days) == 0 or days[0] < 0 or np.any(np.diff(days) <= 0):
            raise InputError("The decisions must be increasing dates among those of the prices.")
        self.decisions = decisions
        self.dates = prices.index[days[0] :]
        self.periods_per_year = periods_per_year(prices.index[: max(days[0], 1) + 1])
        self.cash_return = (1 + cash_rate) ** (1 / self.periods_per_year) - 1

        decision_days = days - days[0]
        trade_days = decision_days + min(lag, len(self.dates))
        self.ended = np.searchsorted(trade_days[1:], decision_days, side="right")
        self._trade_days = trade_days[trade_days < len(self.dates)]
        # The period that earns each day's return; -1 until the first trade.
        self._period = np.searchsorted(self._trade_days, np.arange(len(self.dates))) - 1
        self._stock_growth = np.ones(len(self.dates))
        self._kept = np.ones((len(days), 2, 2))
        self._traded = np.zeros((len(days), 2, 2))
        self.log_growth = np.zeros((len(days), 2, 2))
        self._book(prices, universes, cost_bps / 10_000)

    @classmethod
    def of(cls, market: "Market", schedule: "Schedule", strategy: "Strategy") -> Self:
        """Return the ledger of a schedule, with the strategy's lag, costs and cash rate."""
        return cls(
            market.prices.loc[: schedule.end],
            schedule.dates,
            (sectors.index for sectors in schedule.universes),
            lag=strategy.lag,
            cost_bps=strategy.cost_bps,
            cash_rate=strategy.cash_rate,
        )

    def values(self, positions: ArrayLike) -> pd.Series:
        """Return the value at each close after its trade. The first row is the capital of 1."""
        before, after = self._switches(positions)
        growth = np.where(self._invested(after), self._stock_growth, 1 + self.cash_return)
        growth[0] = 1.0
        trades = np.arange(len(self._trade_days))
        growth[self._trade_days] *= self._kept[trades, before[trades], after[trades]]
        values = np.cumprod(growth)
        values[0] = 1.0
        return pd.Series(values, index=self.dates)

    def log_final_value(self, positions: ArrayLike) -> float:
        """Return the log of the last of `values`, in time proportional to the decisions."""
        before, after = self._switches(positions)
        waiting = np.append(self._trade_days, len(self.dates) - 1)[0]
        earned = self.log_growth[np.arange(len(after)), before, after].sum()
        return float(earned + waiting * np.log1p(self.cash_return))

    def traded(self, positions: ArrayLike) -> np.ndarray:
        """Return each decision's purchases plus sales, as a share of the portfolio."""
        before, after = self._switches(positions)
        return self._traded[np.arange(len(after)), before, after]

    def invested_days(self, positions: ArrayLike) -> np.ndarray:
        """Return whether each date's return after the first was earned in stocks."""
        return self._invested(self._switches(positions)[1])[1:]

    def _invested(self, positions: np.ndarray) -> np.ndarray:
        return (self._period >= 0) & (positions[self._period] == INVESTED)

    def _switches(self, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        given = np.asarray(positions)
        after = (given == INVESTED).astype(np.intp)
        if given.shape != (len(self.decisions),) or np.any(given != after):
            raise InputError(f"Give a 0 or a 1 for each of the {len(self.decisions)} decisions.")
        return np.concatenate(([CASH], after[:-1])), after

    def _book(self, prices: pd.DataFrame, universes: Iterable[Iterable[str]], cost: float) -> None:
        closes = prices.ffill().to_numpy()[-len(self.dates) :]
        missing = prices.isna().to_numpy()[-len(self.dates) :]
        ends = np.append(self._trade_days[1:], len(self.dates) - 1)
        held = np.zeros(prices.shape[1])
        unpriced = np.zeros(prices.shape[1], dtype=bool)
        periods = zip(self._trade_days, ends, universes, strict=False)
        for period, (opened, closed, tickers) in enumerate(periods):
            stocks = prices.columns.get_indexer(tickers)
            target = np.zeros_like(held)
            target[stocks] = 1 / len(stocks)
            unpriced |= missing[opened] & (held + target > 0)
            for before, after in np.ndindex(2, 2):
                traded = _value_traded(before * held, after * target, cost)
                self._traded[period, before, after] = traded
            self._kept[period] = 1 - cost * self._traded[period]

            relative = closes[opened : closed + 1, stocks] / closes[opened, stocks]
            basket = relative.mean(axis=1)
            self._stock_growth[opened + 1 : closed + 1] = basket[1:] / basket[:-1]
            earned = [(closed - opened) * np.log1p(self.cash_return), np.log(basket[-1])]
            self.log_growth[period] = np.log(self._kept[period]) + earned
            held = np.zeros_like(held)
            held[stocks] = relative[-1] / relative[-1].sum()
        self.unpriced: list[str] = list(prices.columns[unpriced])


def _value_traded(held: np.ndarray, target: np.ndarray, cost: float) -> float:
    """Solve x = Σ|(1 − cost·x)·target − held|: the cost shrinks the portfolio being bought.

    The right side is piecewise linear and convex in x, so Newton's steps rise to the exact root.
    """
    traded = 0.0
    while True:
        direction = np.sign((1 - cost * traded) * target - held)
        root = float(direction @ (target - held) / (1 + cost * (direction @ target)))
        if not root > traded:
            return traded
        traded = root
