"""Valuing holdings from one trade to the next, with halts and delistings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fairfolio.portfolio.costs import Costs, value_traded
from fairfolio.portfolio.prices import PriceHistory


@dataclass(frozen=True, eq=False)
class Trade:
    """One rebalancing, and what the holdings earned until the next.

    Attributes
    ----------
    period, row : int
        The decision that it carries out, and the row of the prices on which it happens.
    before, after : array
        The weights just before it, and just after it and its costs.
    traded, kept : float
        Purchases plus sales, and what costs leave, as shares of the value before it.
    growth : array
        The growth on each of the following days.
    """

    period: int
    row: int
    before: np.ndarray
    after: np.ndarray
    traded: float
    kept: float
    growth: np.ndarray


@dataclass(frozen=True, eq=False)
class Accounts:
    """The arithmetic of a portfolio that trades on given rows of the prices.

    Attributes
    ----------
    decided, opened, closed : array
        For each decision that is traded, its own row, its trade's row, and the next trade's row
        or else the last.
    cash : array
        What 1 of cash has become on each row.
    borrow_fee : array
        The fee on short positions from each row to the next.
    """

    prices: PriceHistory
    costs: Costs
    decided: np.ndarray
    opened: np.ndarray
    closed: np.ndarray
    cash: np.ndarray
    borrow_fee: np.ndarray

    @property
    def cost(self) -> float:
        """The cost of a trade, as a fraction of its size."""
        return self.costs.cost_bps / 10_000

    def kept(self, traded: np.ndarray) -> np.ndarray:
        """Return the share of the portfolio that the cost of each trade leaves."""
        left = 1 - self.cost * traded
        return np.where(left > 1e-12, left, 0.0)

    def price_changes(
        self, weights: np.ndarray, first: int, last: int, delisting: bool = False
    ) -> np.ndarray:
        """Return each price from row ``first`` to ``last``, as a multiple of that on the first."""
        closes = self.prices.closes
        relative = closes[first : last + 1] / closes[first]
        if delisting and self.costs.delisting_return:
            for column in np.flatnonzero(self.delists(first, last) & (weights != 0)):
                after = self.prices.last_row[column] - first + 1
                relative[after:, column] *= 1 + self.costs.delisting_return
        return relative

    def hold(
        self, weights: np.ndarray, first: int, last: int, delisting: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the growth on each row after ``first`` up to ``last``, and the drifted weights.

        A portfolio whose value reaches zero has a growth of 0 on that row, and holds nothing after.
        """
        relative = self.price_changes(weights, first, last, delisting)
        interest = self.cash[first : last + 1] / self.cash[first]
        cash = 1 - weights.sum()
        if self.costs.borrow_bps:
            fees = self.borrow_fee[first:last] * (relative[:-1] @ np.maximum(-weights, 0))
            cash = cash - np.append(0.0, np.cumsum(fees / interest[1:]))
        value = relative @ weights + cash * interest
        if value.min() > 1e-12:
            return value[1:] / value[:-1], weights * relative[-1] / value[-1]
        ruin = int(np.argmax(value <= 1e-12))
        growth = np.ones(last - first)
        growth[: ruin - 1], growth[ruin - 1] = value[1:ruin] / value[: ruin - 1], 0.0
        return growth, np.zeros_like(weights)

    def halted(self, rows: np.ndarray | int) -> np.ndarray:
        """Tell which tickers have no price on a row, but have one later."""
        row = np.asarray(rows)[..., None]
        prices = self.prices
        return ~prices.quoted[rows] & (prices.first_row < row) & (row < prices.last_row)

    def ended(self, periods: np.ndarray | int) -> np.ndarray:
        """Tell which tickers' histories had ended before a period's decision."""
        return self.prices.last_row < np.asarray(self.decided[periods])[..., None]

    def irregular_periods(self, weighted: np.ndarray) -> np.ndarray:
        """Return the periods whose growth depends on more than two positions and last prices.

        ``weighted`` tells, by period and ticker, whether either target holds the ticker.
        """
        halted, carried = self.halted(self.opened), np.zeros_like(weighted)
        for period in np.flatnonzero(halted.any(axis=1)):
            earlier = weighted[period - 1] | carried[period - 1] if period else False
            carried[period] = halted[period] & (weighted[period] | earlier)
        affected = carried | (weighted & self.ended(np.arange(len(weighted))))
        if self.costs.delisting_return:
            affected |= weighted & self.delists(self.opened[:, None], self.closed[:, None])
        irregular = affected.any(axis=1)
        # The trade that follows starts from other holdings, so its cost differs too.
        irregular[1:] |= irregular[:-1].copy()
        return np.flatnonzero(irregular)

    def trades(self, targets: list[np.ndarray], periods: Iterable[int]) -> Iterator[Trade]:
        """Carry out the targets of some periods, of which any run starts after a regular one.

        A halted ticker cannot trade. If the target is to leave it, it is sold at its next price.
        """
        held, previous = np.zeros(len(self.prices.tickers)), -1
        for period in periods:
            row, closed = self.opened[period], self.closed[period]
            if period != previous + 1:
                held = self.hold(targets[period - 1], self.opened[period - 1], row)[1]
            previous = period
            target, frozen = np.where(self.ended(period), 0.0, targets[period]), self.halted(row)
            leaving = frozen & (held != 0) & (target == 0)
            while True:
                after, traded, kept = self._rebalance(held, target, frozen)
                reopens = self.prices.quoted[row + 1 : closed, leaving].any(axis=1)
                until = row + 1 + int(reopens.argmax()) if reopens.any() else closed
                growth, drifted = self.hold(after, row, until, delisting=True)
                yield Trade(period, row, held, after, traded, kept, growth)
                held, row = drifted, until
                if row == closed:
                    break
                frozen = ~(leaving & self.prices.quoted[row])
                leaving = leaving & frozen

    def _rebalance(
        self, held: np.ndarray, target: np.ndarray, frozen: np.ndarray
    ) -> tuple[np.ndarray, float, float]:
        """Return the new weights, the value traded, and the share that the costs leave."""
        # What is tied up in frozen holdings cannot be spent, so the other targets shrink.
        free, planned = 1 - held[frozen].sum(), 1 - target[frozen].sum()
        wanted = np.where(
            frozen, 0.0, target * (np.clip(free / planned, 0, 1) if planned > 0 else 1)
        )
        traded = value_traded(np.where(frozen, 0.0, held)[None], wanted[None], self.cost)
        kept = float(self.kept(traded)[0])
        after = np.where(frozen, held / kept, wanted) if kept else np.zeros_like(held)
        return after, float(traded[0]), kept

    def delists(self, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        """Tell which tickers get the delisting return between two rows."""
        prices = self.prices
        return prices.delisted & (first <= prices.last_row) & (prices.last_row < last)
