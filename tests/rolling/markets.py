"""Small markets and quick estimators, in a module that worker processes can import."""

import os
import warnings

import numpy as np
import pandas as pd

from fairfolio.data import Market
from fairfolio.graphs import GraphEstimator, InfeasibleError


def small_market(days=80, sizes=(3, 3, 3), seed=0):
    """Stocks A0, A1, ... in sector A, and so on, which move with their sector."""
    random = np.random.default_rng(seed)
    sectors = {
        f"{sector}{number}": sector
        for sector, size in zip("ABCDEF", sizes, strict=False)
        for number in range(size)
    }
    factors = np.repeat(random.normal(size=(days, len(sizes))), sizes, axis=1)
    returns = 0.01 * (0.6 * factors + random.normal(size=factors.shape))
    dates = pd.bdate_range("2021-01-04", periods=days)
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates, list(sectors))
    return Market(prices, pd.Series(sectors))


def with_prices(market, rows, tickers, value):
    prices = market.prices.copy()
    prices.loc[prices.index[rows], tickers] = value
    return Market(prices, market.sectors, market.membership)


class Clipped(GraphEstimator):
    """The correlations above a level, with a log of the fits that this process made."""

    cache_version = 1
    fits = []  # noqa: RUF012

    def __init__(self, mu=0.0, warm_start=False, fail_at=None, warn=False, converges=True):
        self.mu = mu
        self.warm_start = warm_start
        self.fail_at = fail_at
        self.warn = warn
        self.converges = converges

    def _estimate(self, covariance, groups, nodes):
        Clipped.fits.append(self.mu)
        if len(nodes) == self.fail_at:
            raise InfeasibleError("epsilon is too small.", smallest_epsilon=0.25)
        if self.warn:
            warnings.warn(f"The trace is near {covariance[0, 1] ** 2:.4f}.", stacklevel=1)
        # n_iter_ counts the fits behind this one, so tests can read the chain from it.
        self.n_iter_ = getattr(self, "n_iter_", 0) * self.warm_start + 1
        self.converged_, self.objective_ = self.converges, float(os.getpid())
        return np.where(covariance > self.mu, covariance, 0.0)


def same_graphs(first, second):
    return first.dates.equals(second.dates) and all(
        first.graph(day).equals(second.graph(day)) for day in first.dates
    )
