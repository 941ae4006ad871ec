"""An interval for the difference between two Sharpe ratios."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from fairfolio.defaults import SIGNIFICANCE
from fairfolio.portfolio.metrics import sharpe_of_sums, sharpe_ratio

# Few, long blocks, because what a timer earns comes in a few spells of months.
BLOCKS = 20
FEWEST_RETURNS = 250

_RESAMPLES = 2000
# Student's t at 97.5%, with BLOCKS - 1 degrees of freedom.
_STUDENT = 2.093
# A resample whose standard error is below this share of the sample's has missed every spell.
_NO_SPELL = 0.05
_POWER = 0.8


@dataclass(frozen=True)
class SharpeGap:
    """A Sharpe ratio minus the benchmark's, with a 95% interval.

    All is NaN where either ratio is undefined. The interval alone is NaN where the history has too
    few returns, or too few spells in which the two differ, for an interval to hold.
    """

    difference: float
    low: float
    high: float


NO_GAP = SharpeGap(math.nan, math.nan, math.nan)


def sharpe_gap(
    excess_returns: ArrayLike, benchmark: ArrayLike, periods: float, seed: int = 0
) -> SharpeGap:
    """Compare two series of returns over cash, by a studentised circular block bootstrap.

    This follows Ledoit and Wolf (2008), with jackknife standard errors. A history with few crashes
    understates both the gap and its error, so each end of the interval is the furthest of three:
    the equal-tailed bootstrap's, the symmetric bootstrap's and Student's.
    """
    pair = np.array([excess_returns, benchmark], dtype=float)
    difference = sharpe_ratio(pair[0], periods) - sharpe_ratio(pair[1], periods)
    days = pair.shape[1]
    if math.isnan(difference) or days < FEWEST_RETURNS:
        return SharpeGap(difference, math.nan, math.nan)
    length = days // BLOCKS
    circle = np.hstack([np.zeros((2, 1)), pair, pair[:, :length]])
    running = np.cumsum([circle, circle**2], axis=2)
    blocks = running[..., length : length + days] - running[..., :days]

    def gaps_and_errors(starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Unlike indexing, take keeps the blocks of a resample side by side in memory.
        total, squares = blocks.take(starts, axis=-1)
        whole, left_out = jackknife_sharpes(total, squares, np.full(BLOCKS, length))
        error = np.std(left_out[0] - left_out[1], axis=-1) * math.sqrt(BLOCKS - 1)
        return (whole[0] - whole[1]) * math.sqrt(periods), error * math.sqrt(periods)

    # The error is averaged over every place at which the first block could start.
    tilings = (np.arange(length)[:, None] + length * np.arange(BLOCKS)) % days
    error = math.sqrt(np.mean(gaps_and_errors(tilings)[1] ** 2))
    gaps, errors = gaps_and_errors(
        np.random.default_rng(seed).integers(days, size=(_RESAMPLES, BLOCKS))
    )
    least = max(_NO_SPELL * error, 1e-9)
    if np.mean(errors < least) >= SIGNIFICANCE / 2:
        return SharpeGap(difference, math.nan, math.nan)
    scores = (gaps - difference) / np.maximum(errors, least)
    lowest, highest = np.quantile(scores, [SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])
    usual = max(np.quantile(np.abs(scores), 1 - SIGNIFICANCE), _STUDENT)
    # Twenty blocks give a noisy error, and spells cannot make it less than independent days' is.
    error = max(error, _textbook_error(pair, periods))
    below, above = max(highest, usual) * error, max(-lowest, usual) * error
    return SharpeGap(difference, float(difference - below), float(difference + above))


def jackknife_sharpes(
    total: np.ndarray, squares: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Sharpe ratios per period of all blocks together, and without each block in turn.

    The arguments are those of `sharpe_of_sums`, and their last axis runs over the blocks. A ratio
    is 0 for days that were all spent in cash.
    """
    sums = total, squares, count
    whole = sharpe_of_sums(*(each.sum(axis=-1) for each in sums))
    left_out = sharpe_of_sums(*(each.sum(axis=-1, keepdims=True) - each for each in sums))
    # np.nan_to_num is slower, as it also looks for infinities.
    return np.where(np.isnan(whole), 0.0, whole), np.where(np.isnan(left_out), 0.0, left_out)


def detectable_gain(
    gap: SharpeGap, own: np.ndarray, benchmark: np.ndarray, periods: float
) -> float:
    """Return the smallest true gap that the interval would show above zero four times in five.

    It is NaN for a portfolio that never differs from the benchmark. Where there is no interval,
    it rests on the textbook standard error.
    """
    if math.isnan(gap.difference) or np.allclose(own, benchmark, rtol=0, atol=1e-12):
        return math.nan
    critical, margin = (NormalDist().inv_cdf(share) for share in (1 - SIGNIFICANCE / 2, _POWER))
    textbook = _textbook_error(np.array([own, benchmark]), periods)
    return float((critical + margin) * np.fmax(textbook, (gap.difference - gap.low) / critical))


def _textbook_error(pair: np.ndarray, periods: float) -> float:
    """Return the standard error of Jobson and Korkie (1981) for independent days."""
    return math.sqrt(2 * max(1 - np.corrcoef(pair)[0, 1], 0.0) * periods / pair.shape[1])
