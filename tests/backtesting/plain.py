"""Slow, plain versions of the ledger and the rules, which share no code with the product."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fairfolio.backtesting import Ledger


def count_shares(prices, decisions, universes, positions, *, lag, cost_bps, cash_rate):
    """Return each day's value after its trade, its value before it, and the shares traded."""
    rows = [prices.index.get_loc(day) for day in decisions]
    orders = {
        row + lag: stocks if position else []
        for row, stocks, position in zip(rows, universes, positions, strict=True)
    }
    cash, shares, last, after, before, turnover = 1.0, {}, {}, [], [], []
    for row, closes in enumerate(prices.to_dict("records")):
        last.update({name: close for name, close in closes.items() if not np.isnan(close)})
        if row < rows[0]:
            continue
        if row > rows[0]:
            cash *= (1 + cash_rate) ** (1 / 252)
        value = cash + sum(count * last[name] for name, count in shares.items())
        before.append(value)
        if row in orders:
            held = {name: count * last[name] for name, count in shares.items()}
            left, traded = _trade(value, held, orders[row], cost_bps / 1e4)
            shares = {name: left / len(orders[row]) / last[name] for name in orders[row]}
            cash = 0.0 if shares else left
            turnover.append(traded / value)
            value = left
        after.append(value)
    return np.array([1.0, *after[1:]]), np.array(before), np.array(turnover)


def _trade(value, held, wanted, cost):
    def traded(left):
        target = {name: left / len(wanted) for name in wanted}
        return sum(abs(target.get(name, 0) - held.get(name, 0)) for name in {*target, *held})

    left = brentq(lambda left: left + cost * traded(left) - value, 0, 2 * value, xtol=1e-15)
    return left, traded(left)


class Case:
    """Random prices with gaps and a delisting, changing universes, and a signal with ties."""

    def __init__(self, seed, *, decisions=8, step=3, lag=1, cost_bps=50, cash_rate=0.05):
        rng = np.random.default_rng(seed)
        days = 4 + (decisions - 1) * step + rng.integers(1, step + 1)
        closes = np.exp(rng.normal(0, 0.03, (days, 5)).cumsum(axis=0))
        closes[:, 2:][rng.random((days, 3)) < 0.15] = np.nan
        closes[days // 2 :, 4] = np.nan
        self.prices = pd.DataFrame(
            closes, pd.bdate_range("2021-01-04", periods=days), list("ABCDE")
        )
        self.decisions = self.prices.index[3:-1:step]
        self.universes = [
            [name for name in self.prices.loc[day].dropna().index if rng.random() < 0.8] or ["A"]
            for day in self.decisions
        ]
        self.signal = rng.integers(0, decisions, decisions) / decisions
        self.positions = rng.integers(0, 2, decisions)
        self.terms = {"lag": lag, "cost_bps": cost_bps, "cash_rate": cash_rate}
        self.ledger = Ledger(self.prices, self.decisions, self.universes, **self.terms)

    def count_shares(self, positions):
        return count_shares(self.prices, self.decisions, self.universes, positions, **self.terms)
