"""What a portfolio earns as it switches between two schedules of target weights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.data.dtypes import same_dates
from fairfolio.errors import InputError
from fairfolio.methods.dated import known_values, rows_in_force
from fairfolio.portfolio.accounts import Accounts, Trade
from fairfolio.portfolio.calendar import accrual_periods, periods_per_year
from fairfolio.portfolio.costs import Costs, value_traded
from fairfolio.portfolio.prices import PriceHistory
from fairfolio.portfolio.targets import Targets

RISK_OFF, RISK_ON = 0, 1

# The growth of a period that ends in ruin, so that its logarithm is finite.
_RUIN = 1e-12


class Ledger:
    """What every sequence of positions would earn, worked out once.

    Period k runs from decision k's trade to the next trade. If every holding can trade at its
    last price, the period's growth depends only on the positions before and after its trade, so
    any sequence of positions is a look-up in a table. Threshold rules learn from that table, and
    the shift test rotates signals against it.

    `values` also books halts and delistings. The table leaves them out, because it takes later
    prices to tell one from the other, and a decision must not see those.

    Parameters
    ----------
    prices : PriceHistory
    risk_on, risk_off : Targets
        What a position of 1 holds, and what a position of 0 holds. They have the same dates,
        which are among those of the prices and need not be evenly spaced.
    costs : Costs

    Attributes
    ----------
    decisions, dates : DatetimeIndex
        The decision dates, and the valuation dates from the first decision on.
    log_growth : array of shape (decisions, 2, 2)
        ``[k, before, after]`` is period k's growth net of the trade that opens it. The trade that
        closes it belongs to period k + 1, so a period is known in full once it has ended.
    ended : array of shape (decisions,)
        How many periods have ended by the close of each decision date.
    cash_return : float or array
        The return of cash from one valuation date to the next. It is an array for dated rates.
    unpriced : list of str
        The tickers that were to trade on a date on which they had no price.
    """

    def __init__(
        self, prices: PriceHistory, risk_on: Targets, risk_off: Targets, costs: Costs
    ) -> None:
        self.decisions = risk_on.weights.index
        rows = prices.dates.get_indexer(self.decisions)
        if len(rows) == 0 or rows[0] < 0 or np.any(np.diff(rows) <= 0):
            raise InputError("The decisions must be increasing dates among those of the prices.")
        if not same_dates(risk_off.weights.index, self.decisions):
            raise InputError("risk_on and risk_off must have the same decision dates.")
        self.prices, self.costs, self._first = prices, costs, int(rows[0])
        self.dates = prices.dates[self._first :]
        self.periods_per_year = periods_per_year(self.dates)
        accrual = accrual_periods(prices.dates)
        own = accrual[self._first :]
        self.cash_return = costs.cash_return(self.dates, own[0] if len(set(own)) == 1 else own)
        self.targets = risk_off.aligned(prices), risk_on.aligned(prices)

        trades = rows + min(int(costs.lag), len(prices.dates))
        self.ended = np.searchsorted(trades[1:], rows, side="right")
        opened = trades[trades < len(prices.dates)]
        closed = np.append(opened[1:], len(prices.dates) - 1)[: len(opened)]
        self._trade_days = opened - self._first
        # The period that earns each day's return, which is -1 until the first trade.
        self._period = np.searchsorted(self._trade_days, np.arange(len(self.dates))) - 1
        cash_growth = np.append(1.0, 1 + np.broadcast_to(self.cash_return, len(self.dates) - 1))
        cash = np.append(np.ones(self._first), np.cumprod(cash_growth))
        fee = costs.borrow_bps / 10_000 / accrual
        self._accounts = Accounts(prices, costs, rows[: len(opened)], opened, closed, cash, fee)
        self._log_waiting = float(np.log(cash_growth[self._period < 0]).sum())
        self._growth = np.array([cash_growth, cash_growth])
        self._traded = np.zeros((len(rows), 2, 2))
        self.log_growth = np.zeros((len(rows), 2, 2))
        self._fill_tables()

        weighted = (self.targets[0][: len(opened)] != 0) | (self.targets[1][: len(opened)] != 0)
        self._irregular = self._accounts.irregular_periods(weighted)
        self._bought_after_end = (weighted & self._accounts.ended(np.arange(len(opened)))).any(0)
        weighted[1:] |= weighted[:-1].copy()
        self._halted = (weighted & self._accounts.halted(opened)).any(axis=0)
        self.unpriced: list[str] = list(prices.tickers[(weighted & ~prices.quoted[opened]).any(0)])

    @property
    def halted(self) -> list[str]:
        """The tickers that could not trade on a trade date, and had a price again later."""
        return list(self.prices.tickers[self._halted])

    @property
    def expired(self) -> list[str]:
        """The tickers that still have a target weight after their history has ended."""
        return list(self.prices.tickers[self._bought_after_end])

    def delisted(self, short: bool) -> list[str]:
        """Return the tickers that get the delisting return with a long target, or a short one."""
        accounts = self._accounts
        ending = accounts.delists(accounts.opened[:, None], accounts.closed[:, None])
        weights = np.array(self.targets)[:, : len(ending)]
        held = ending & (weights < 0 if short else weights > 0)
        return list(self.prices.tickers[held.any(axis=(0, 1))])

    @property
    def is_held(self) -> np.ndarray:
        """Whether each ticker of the prices ever has a target weight."""
        return np.asarray(self.targets[0].any(axis=0) | self.targets[1].any(axis=0))

    @property
    def value_at_first_trade(self) -> float:
        """What the capital of 1 has become in cash by the first trade."""
        return float(np.exp(self._log_waiting))

    @property
    def table_is_exact(self) -> bool:
        """Whether no halt and no delisting makes `values` differ from the table's."""
        return len(self._irregular) == 0

    def values(self, positions: ArrayLike) -> pd.Series:
        """Return the value at each close after its trade. The first row is the capital of 1."""
        return pd.Series(self.settle(positions)[0], index=self.dates)

    def traded(self, positions: ArrayLike) -> np.ndarray:
        """Return each decision's purchases plus sales, as a share of the portfolio."""
        return self.settle(positions)[1]

    def settle(self, positions: ArrayLike, *, exact: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return `values` and `traded` as arrays. If not ``exact``, use the table alone."""
        before, after = self._switches(positions)
        growth = self._growth[after[self._period], np.arange(len(self.dates))]
        traded = self._traded[np.arange(len(after)), before, after]
        kept = np.ones(len(self.dates))
        kept[self._trade_days] = self._accounts.kept(traded[: len(self._trade_days)])
        if exact and not self.table_is_exact:
            traded[self._irregular] = 0.0
            for trade in self._accounts.trades(self._held(after), self._irregular):
                day = trade.row - self._first
                kept[day], growth[day + 1 : day + 1 + len(trade.growth)] = trade.kept, trade.growth
                traded[trade.period] += trade.traded
        values = np.cumprod(growth * kept)
        values[0] = 1.0
        if values[-1] == 0:
            traded[np.searchsorted(self._trade_days, np.argmin(values)) :] = 0.0
        return values, traded

    def trades(self, positions: ArrayLike) -> Iterator[Trade]:
        """Yield every rebalancing, with the weights before and after it."""
        held = self._held(self._switches(positions)[1])
        return self._accounts.trades(held, range(len(self._trade_days)))

    def price_changes(self, trade: Trade) -> np.ndarray:
        """Return each price from a trade until the next, as a multiple of that on the trade."""
        last = trade.row + len(trade.growth)
        return self._accounts.price_changes(trade.after, trade.row, last, delisting=True)

    def log_final_value(self, positions: ArrayLike) -> float:
        """Return the log of the table's final value, in time proportional to the decisions."""
        return float(self.log_final_values(self._switches(positions)[1][None])[0])

    def log_final_values(self, positions: np.ndarray) -> np.ndarray:
        """Return `log_final_value` for each row of positions."""
        cell = positions + 4 * np.arange(len(self.decisions))
        cell[:, 1:] += 2 * positions[:, :-1]
        return self.log_growth.ravel()[cell].sum(axis=1) + self._log_waiting

    def invested_days(self, positions: ArrayLike) -> np.ndarray:
        """Return whether each date's return after the first was earned in ``risk_on``."""
        return self._by_day(self._switches(positions)[1] == RISK_ON)

    def exposed_days(self, positions: ArrayLike) -> np.ndarray:
        """Return whether each date's return after the first was earned in anything but cash."""
        after = self._switches(positions)[1]
        return self._by_day(self._holds_assets[after, np.arange(len(after))])

    def by_decision(self, given: ArrayLike, name: str, *, is_signal: bool = True) -> np.ndarray:
        """Return one value a decision. A dated Series gives its latest on or before each."""
        if isinstance(given, pd.Series) and not (
            same_dates(given.index, self.decisions) or given.index.inferred_type == "integer"
        ):
            # Values on the very decision dates were made for them, and stand for no period.
            is_signal = is_signal and not self.decisions.isin(given.index).all()
            known = known_values(given, name, is_signal=is_signal)
            days = self.decisions.tz_localize(None)
            return known.to_numpy()[rows_in_force(known.index, days, name)]
        return np.asarray(given)

    def _by_day(self, by_period: np.ndarray) -> np.ndarray:
        return ((self._period >= 0) & by_period[self._period])[1:]

    def _held(self, positions: np.ndarray) -> list[np.ndarray]:
        return [self.targets[side][period] for period, side in enumerate(positions.tolist())]

    def _switches(self, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the position before each decision and after it. A run starts in cash."""
        given = self.by_decision(positions, "The position", is_signal=False)
        after = (given == RISK_ON).astype(np.intp)
        if given.shape != (len(self.decisions),) or np.any(given != after):
            raise InputError(f"Give a 0 or a 1 for each of the {len(self.decisions)} decisions.")
        return np.concatenate(([RISK_OFF], after[:-1])), after

    def _fill_tables(self) -> None:
        accounts, count = self._accounts, len(self._trade_days)
        self._holds_assets = np.array([target.any(axis=1) for target in self.targets])
        for before, target in enumerate(self.targets):
            drifted = np.zeros((count + 1, target.shape[1]))
            for period in np.flatnonzero(self._holds_assets[before, :count]).tolist():
                first, last = accounts.opened[period], accounts.closed[period]
                days = slice(first - self._first + 1, last - self._first + 1)
                self._growth[before, days], drifted[period + 1] = accounts.hold(
                    target[period], first, last
                )
            for after, wanted in enumerate(self.targets):
                if self._holds_assets[[before, after]].any():
                    traded = value_traded(drifted[:count], wanted[:count], accounts.cost)
                    self._traded[:count, before, after] = traded
        earning = self._period >= 0
        for after, growth in enumerate(np.log(np.maximum(self._growth, _RUIN))):
            earned = np.bincount(self._period[earning], growth[earning], len(self.decisions))
            kept = np.maximum(accounts.kept(self._traded[:, :, after]), _RUIN)
            self.log_growth[:, :, after] = np.log(kept) + earned[:, None]
