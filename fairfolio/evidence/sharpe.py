"""An interval for the difference between two Sharpe ratios."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairfolio.defaults import SIGNIFICANCE
from fairfolio.portfolio.metrics import NO_VARIATION, sharpe_ratio

_TIE = 1e-10
_RESAMPLES = 2000


@dataclass(frozen=True)
class SharpeGap:
    """A Sharpe ratio minus the benchmark's, with a 95% interval. NaN where either is undefined."""

    difference: float
    low: float
    high: float


NO_GAP = SharpeGap(math.nan, math.nan, math.nan)


def sharpe_gap(
    excess_returns: ArrayLike, benchmark: ArrayLike, periods: float, seed: int = 0
) -> SharpeGap:
    """Compare two series of returns over cash, by a circular block bootstrap of their pairs.

    A block is the cube root of the number of returns long. The interval is the percentile one.
    """
    own, other = np.asarray(excess_returns, dtype=float), np.asarray(benchmark, dtype=float)
    difference = sharpe_ratio(own, periods) - sharpe_ratio(other, periods)
    if math.isnan(difference):
        return SharpeGap(math.nan, math.nan, math.nan)
    length = round(len(own) ** (1 / 3))
    blocks = round(len(own) / length)
    starts = np.random.default_rng(seed).integers(len(own), size=(_RESAMPLES, blocks))
    gaps = _resampled_sharpe(own, starts, length) - _resampled_sharpe(other, starts, length)
    low, high = np.quantile(gaps, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2]) * math.sqrt(periods)
    return SharpeGap(difference, float(low), float(high))


def _resampled_sharpe(excess: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    blocks = np.lib.stride_tricks.sliding_window_view(np.append(excess, excess[:length]), length)
    mean = blocks.mean(axis=1)[starts].mean(axis=1)
    variance = (blocks**2).mean(axis=1)[starts].mean(axis=1) - mean**2
    # A resample that falls wholly in cash earned nothing over it.
    varies = variance > np.maximum(NO_VARIATION**2, _TIE * mean**2)
    return np.where(varies, mean / np.sqrt(np.where(varies, variance, 1.0)), 0.0)
