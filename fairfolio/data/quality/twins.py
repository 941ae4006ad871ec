"""Pairs of stocks that move as one, as two share classes of a company do."""

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding

_TWIN_CORRELATION = 0.95
_FEWEST_DAYS, _MOST_DAYS = 40, 2000
_STOCKS_AT_ONCE = 1000


def find_twins(prices: pd.DataFrame) -> list[Finding]:
    """Return the pairs whose returns correlate above 0.95 on the days that both have."""
    values = prices.to_numpy()
    every = -(-len(values) // _MOST_DAYS)
    returns = np.log(values[1::every] / values[:-1:every]).astype(np.float32)
    present = ~np.isnan(returns)
    returns[~present] = 0
    # Every day counts alike. Otherwise a few days of a crash make twins of all utilities.
    size = np.abs(returns).sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    returns /= np.where(size > 0, size, 1)
    squares, weights = returns**2, present.astype(np.float32)

    findings = []
    for start in range(0, values.shape[1], _STOCKS_AT_ONCE):
        some, rest = slice(start, start + _STOCKS_AT_ONCE), slice(start, None)
        scale = (squares[:, some].T @ weights[:, rest]) * (weights[:, some].T @ squares[:, rest])
        alike = returns[:, some].T @ returns[:, rest] > _TWIN_CORRELATION * np.sqrt(scale)
        for pair in np.argwhere(np.triu(alike, 1)) + start:
            if (returns[:, pair] != 0).all(axis=1).sum() >= _FEWEST_DAYS:
                findings.append(_describe(prices.iloc[:, pair]))
    return findings


def _describe(pair: pd.DataFrame) -> Finding:
    returns = np.log(pair).diff().dropna()
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.corrcoef(returns.to_numpy().T)[0, 1]
    start, end = returns.index[0].date(), returns.index[-1].date()
    return Finding("twins", tuple(pair.columns), start, end, f"correlation {correlation:.3f}")
