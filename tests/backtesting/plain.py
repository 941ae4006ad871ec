"""Slow, plain versions of the ledger and the rules, which share no code with the product."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fairfolio.backtesting import Ledger


def count_shares(prices, decisions, targets, *, lag, cost_bps, cash_rate, borrow_bps=0, delisted=0):
    """Return each day's value after its trade, its value before it, and the shares traded."""
    rows = [prices.index.get_loc(day) for day in decisions]
    orders = {row + lag: (row, weights) for row, weights in zip(rows, targets, strict=True)}
    final = {name: prices.index.get_loc(prices[name].last_valid_index()) for name in prices}
    cash, held, last, leaving, after, before, turnover = 1.0, {}, {}, set(), [], [], []
    for row, closes in enumerate(prices.to_dict("records")):
        quoted = {name: close for name, close in closes.items() if not np.isnan(close)}
        if row > rows[0]:
            shorts = -sum(min(value, 0) for value in held.values())
            cash = cash * (1 + cash_rate) ** (1 / 252) - shorts * borrow_bps / 1e4 / 252
        for name in held:
            held[name] *= quoted.get(name, last[name]) / last[name]
            held[name] *= 1 + delisted * (row == final[name] + 1)
        last.update(quoted)
        if row < rows[0]:
            continue
        value = cash + sum(held.values())
        before.append(value)
        if row in orders:
            decided, weights = orders[row]
            weights = {name: each for name, each in weights.items() if final[name] >= decided}
            stuck = {name for name in prices if name not in quoted and row < final[name]}
            leaving = {name for name in stuck if held.get(name) and not weights.get(name)}
            turnover.append(0.0)
        elif (reopened := leaving & set(quoted)) and row < len(prices) - 1:
            weights, stuck, leaving = {}, set(prices) - reopened, leaving - reopened
        else:
            after.append(value)
            continue
        left, traded, held = _trade(value, held, weights, stuck, cost_bps / 1e4)
        cash = left - sum(held.values())
        turnover[-1] += traded / value
        after.append(left)
    return np.array([1.0, *after[1:]]), np.array(before), np.array(turnover)


def _trade(value, held, weights, stuck, cost):
    kept = {name: each for name, each in held.items() if name in stuck}
    free, planned = 1 - sum(kept.values()) / value, 1 - sum(weights.get(name, 0) for name in stuck)
    scale = min(max(free / planned, 0), 1) if planned > 1e-9 else 1

    def target(left):
        return {name: left * scale * weights[name] for name in set(weights) - stuck} | kept

    def traded(left):
        return sum(abs(target(left).get(name, 0) - held.get(name, 0)) for name in {*weights, *held})

    left = brentq(lambda left: left + cost * traded(left) - value, 0, 2 * value, xtol=1e-15)
    return left, traded(left), target(left)


class Case:
    """Random prices with a delisting and perhaps halts, changing universes, and a tied signal."""

    def __init__(
        self, seed, *, decisions=8, step=3, lag=1, cost_bps=50, cash_rate=0.05, halts=False
    ):
        rng = np.random.default_rng(seed)
        days = 4 + (decisions - 1) * step + rng.integers(1, step + 1)
        closes = np.exp(rng.normal(0, 0.03, (days, 5)).cumsum(axis=0))
        closes[:, 2:][rng.random((days, 3)) < 0.3 * halts] = np.nan
        closes[0] = 1.0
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
        targets = [
            dict.fromkeys(names, position / len(names))
            for names, position in zip(self.universes, positions, strict=True)
        ]
        return count_shares(self.prices, self.decisions, targets, **self.terms)
