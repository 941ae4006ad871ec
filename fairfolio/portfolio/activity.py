"""What a portfolio held and traded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfolio.portfolio.accounts import Trade
from fairfolio.portfolio.ledger import Ledger

# A smaller change in a weight is rounding error.
_NO_TRADE = 1e-12


@dataclass(frozen=True, eq=False)
class Activity:
    """The weights around each day's trades, with a row a day and a column a ticker.

    Attributes
    ----------
    before, after : array
        The weights just before the trades, and just after them and their costs.
    values : array of shape (days, 2)
        The portfolio's value before the trades and after them.
    offsetting : array or None
        The amounts that one phase bought on a day when another sold them.
    """

    dates: pd.DatetimeIndex
    tickers: pd.Index
    before: np.ndarray
    after: np.ndarray
    values: np.ndarray
    offsetting: np.ndarray | None = None

    def __call__(self) -> "Activity":
        """Return this record, so that it can stand where one is worked out on request."""
        return self

    def holdings(self) -> pd.DataFrame:
        """Return the weights after each day's trades."""
        return pd.DataFrame(self.after, self.dates, self.tickers, copy=True)

    def trades(self) -> pd.DataFrame:
        """Return a row for each purchase or sale."""
        opening, closing = self.values.T
        change = self.after * closing[:, None] - self.before * opening[:, None]
        both = 0.0 if self.offsetting is None else self.offsetting
        sides = np.stack([np.minimum(change, 0) - both, np.maximum(change, 0) + both], axis=2)
        rows, columns, side = np.nonzero(np.abs(sides) > _NO_TRADE * opening[:, None, None])
        amounts = sides[rows, columns, side]
        share = np.abs(amounts) / np.abs(sides).sum(axis=(1, 2))[rows]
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


@dataclass(frozen=True, eq=False)
class Trading:
    """A sequence of positions on a ledger. Calling it works out the `Activity`, which is large."""

    ledger: Ledger
    positions: np.ndarray

    def __call__(self) -> Activity:
        ledger, trades = self.ledger, list(self.valued_trades())
        used = ledger.is_held
        shape = len(trades), len(used)
        return Activity(
            ledger.prices.dates[[trade.row for trade, _ in trades]].rename("date"),
            ledger.prices.tickers[used].rename("ticker"),
            np.reshape([trade.before for trade, _ in trades], shape)[:, used],
            np.reshape([trade.after for trade, _ in trades], shape)[:, used],
            np.reshape([(value, value * trade.kept) for trade, value in trades], (-1, 2)),
        )

    def valued_trades(self) -> Iterator[tuple[Trade, float]]:
        """Yield each trade with the value just before it, until the value reaches zero."""
        value = self.ledger.value_at_first_trade
        for trade in self.ledger.trades(self.positions):
            if value == 0:
                return
            yield trade, value
            value *= trade.kept * trade.growth.prod()

    def debt(self) -> float:
        """Return about how far below zero a ruin took the value, which is booked as zero."""
        for trade, value in self.valued_trades():
            if not trade.growth.all():
                prices = self.ledger.price_changes(trade)[1 + trade.growth.argmin()]
                return max(-value * trade.kept * float(1 + trade.after @ (prices - 1)), 0.0)
        return 0.0


@dataclass(frozen=True, eq=False)
class BlendedTrading:
    """The trading of all phases. Calling it works out the `Activity` of the whole capital."""

    phases: tuple[Trading, ...]
    phase_values: pd.DataFrame

    def __call__(self) -> Activity:
        dates, tickers = self.phase_values.index, self.phases[0].ledger.prices.tickers
        used = np.any([phase.ledger.is_held for phase in self.phases], axis=0)
        offset = len(self.phases[0].ledger.prices.dates) - len(dates)
        capital = self.phase_values.to_numpy() / len(self.phases)
        held, bought, sold = np.zeros((3, len(dates), used.sum()))
        costs, traded = np.zeros(len(dates)), np.zeros(len(dates), bool)
        for own_capital, phase in zip(capital.T, self.phases, strict=True):
            own = np.zeros_like(held)
            share = own_capital[dates.get_loc(phase.ledger.dates[0])]
            for trade, value in phase.valued_trades():
                day, before = trade.row - offset, share * value
                amounts = trade.after[used] * before * trade.kept
                change = amounts - trade.before[used] * before
                bought[day] += np.maximum(change, 0)
                sold[day] -= np.minimum(change, 0)
                costs[day] += before * (1 - trade.kept)
                traded[day] = True
                # A curve starts at 1 even if its first day has a trade, so take the true value.
                own_capital[day] = before * trade.kept
                drift = phase.ledger.price_changes(trade)[:, used]
                own[day : day + len(drift)] = amounts * drift
            held += own * (own_capital > 0)[:, None]

        held, bought, sold = held[traded], bought[traded], sold[traded]
        closing = capital.sum(axis=1)[traded]
        opening = closing + costs[traded]
        return Activity(
            dates[traded].rename("date"),
            tickers[used].rename("ticker"),
            (held - bought + sold) / opening[:, None],
            held / np.where(closing > 0, closing, 1.0)[:, None],
            np.column_stack([opening, closing]),
            np.minimum(bought, sold),
        )


@dataclass(frozen=True, eq=False)
class TradingExcerpt:
    """The activity on some dates, in units of the ``capital`` that there was on the first."""

    whole: Callable[[], Activity]
    dates: pd.DatetimeIndex
    capital: float

    def __call__(self) -> Activity:
        whole = self.whole()
        rows = whole.dates.slice_indexer(self.dates[0], self.dates[-1])
        return Activity(
            whole.dates[rows],
            whole.tickers,
            whole.before[rows],
            whole.after[rows],
            whole.values[rows] / self.capital,
            None if whole.offsetting is None else whole.offsetting[rows] / self.capital,
        )
