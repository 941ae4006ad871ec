"""Signals that need one window's returns and no estimated graph. High means invest."""

import numpy as np

from fairfolio.graphs import group_bias
from fairfolio.graphs.groups import Groups
from fairfolio.rolling import Window
from fairfolio.rolling.covariance import Correlation

_VOLATILITY_DAYS = 21
_STOCKS_PER_FACTOR = 5


def correlation_bias(window: Window, correlation: Correlation | None = None) -> float:
    """Return b_G of the signed correlation matrix, which is Pearson's by default."""
    matrix = (correlation or Correlation()).of(window.returns)
    return group_bias(matrix.to_numpy(), Groups(*window.sectors.factorize()))


def absorption(window: Window) -> float:
    """Return minus the share of variance in the covariance's top N/5 eigenvalues."""
    returns = window.returns.to_numpy()
    days, stocks = returns.shape
    centred = returns - returns.mean(axis=0)
    # Both products have the same non-zero eigenvalues, so take the smaller.
    product = centred @ centred.T if days < stocks else centred.T @ centred
    variances = np.linalg.eigvalsh(product)[::-1]
    factors = max(1, round(stocks / _STOCKS_PER_FACTOR))
    if factors >= days - 1:
        return -1.0  # exactly, or a threshold would trade on rounding errors
    return -float(variances[:factors].sum() / variances.sum())


def volatility(window: Window) -> float:
    """Return minus the standard deviation of the equal-weight portfolio's last 21 returns."""
    return -float(np.std(_portfolio_returns(window)[-_VOLATILITY_DAYS:], ddof=1))


def trend(window: Window) -> float:
    """Return the equal-weight portfolio's value over its average in the window."""
    values = np.cumprod(1 + _portfolio_returns(window))
    return float(values[-1] / values.mean())


def _portfolio_returns(window: Window) -> np.ndarray:
    return np.expm1(window.returns.to_numpy()).mean(axis=1)
