"""Whether the best of many trials is more than the luckiest. Sharpe ratios here are per period."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from fairfolio.portfolio.metrics import sharpe_of_sums

BLOCKS = 16
RESAMPLES = 1000

# Sums over this many periods stand in for the days, so the tests' cost does not grow with them.
_PERIODS = 256
_FEWEST_PERIODS = 60
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Luck:
    """Three tests of the whole search, on its distinct trials that ran to the end and invested.

    Attributes
    ----------
    distinct_trials : int
    deflated_sharpe : float
        The confidence that the best trial's true Sharpe ratio is above 0, given the number tried.
    expected_best_sharpe : float
        The Sharpe ratio that the best of as many worthless trials would be expected to show.
    overfitting : float
        The share of splits in which one half's best trial is at or below the other half's median.
    spa_p_value : float
        The p-value of "no trial has a higher Sharpe ratio than Strategy I".
    spa_missing : str
        Why there is no such p-value; otherwise empty.
    """

    distinct_trials: int
    deflated_sharpe: float = np.nan
    expected_best_sharpe: float = np.nan
    overfitting: float = np.nan
    spa_p_value: float = np.nan
    spa_missing: str = ""


class NotTested(Exception):
    """Why the test of superior predictive ability has no p-value."""


def period_sums(excess: np.ndarray) -> np.ndarray:
    """Return rows of each period's sum of returns, sum of their squares and number of days."""
    periods = min(len(excess), _PERIODS)
    firsts = np.arange(periods) * len(excess) // periods
    return np.add.reduceat([excess, excess**2, np.ones_like(excess)], firsts, axis=1)


def expected_best_sharpe(trials: int, variance: float) -> float:
    """Return the expected maximum of Sharpe ratios whose true values are all 0."""
    if trials == 1:
        return 0.0
    near, far = stats.norm.isf([1 / trials, 1 / (trials * math.e)])
    return float(math.sqrt(variance) * ((1 - np.euler_gamma) * near + np.euler_gamma * far))


def deflated_sharpe(
    sharpe: float, hurdle: float, observations: int, skew: float, kurtosis: float
) -> float:
    """Return the ratio of Bailey and López de Prado (2014). A normal ``kurtosis`` is 3."""
    spread = 1 - skew * sharpe + (kurtosis - 1) / 4 * sharpe**2
    if not spread > 0:
        return math.nan
    return float(stats.norm.cdf((sharpe - hurdle) * math.sqrt((observations - 1) / spread)))


def overfitting(sums: np.ndarray) -> float:
    """Return the probability of backtest overfitting, from each trial's `period_sums`."""
    trials, _, periods = sums.shape
    if trials < 2:
        return math.nan
    blocks = min(BLOCKS, periods // 4 * 2)
    firsts = np.arange(blocks) * periods // blocks
    by_block = np.add.reduceat(sums, firsts, axis=2).transpose(1, 2, 0).copy()
    total, squares, days = by_block[0], by_block[1], by_block[2, :, :1]
    splits = half_splits(blocks)
    # The complement of split i is split -1 - i, so each half is scored once.
    first_halves = splits[: len(splits) // 2]
    count = 0
    for part in np.array_split(first_halves, math.ceil(len(splits) * trials / _CELLS_AT_ONCE)):
        one, other = (
            sharpe_of_sums(half @ total, half @ squares, half @ days) for half in (part, 1 - part)
        )
        count += overfit_splits(one, other) + overfit_splits(other, one)
    return count / len(splits)


def half_splits(blocks: int) -> np.ndarray:
    """Return a row of 0s and 1s for each way to take half of the blocks."""
    return np.eye(blocks)[list(combinations(range(blocks), blocks // 2))].sum(axis=1)


def overfit_splits(inside: np.ndarray, outside: np.ndarray) -> int:
    """Count the rows whose best column ``inside`` is at or below the median ``outside``.

    That is a logit of rank / (trials + 1) at or below 0, with ties sharing their ranks. A trial
    with no Sharpe ratio never wins inside, and earns nothing over cash outside.
    """
    winners = np.where(np.isnan(inside), -np.inf, inside).argmax(axis=1)
    scores = np.where(np.isnan(outside), 0.0, outside)
    own = np.take_along_axis(scores, winners[:, None], axis=1)
    return int(np.count_nonzero((scores < own).sum(axis=1) <= (scores > own).sum(axis=1)))


def superiority(sums: np.ndarray, benchmark: np.ndarray, seed: int) -> float:
    """Return Hansen's (2005) consistent p-value that no trial beats the benchmark's Sharpe ratio.

    Both arguments are `period_sums`. Returns are scaled to one volatility, so that their means
    compare as Sharpe ratios do.
    """
    try:
        from arch.bootstrap import SPA
    except ImportError:
        raise NotTested("Not run, as it needs arch: pip install 'fairfolio[stats]'") from None
    if benchmark.shape[1] < _FEWEST_PERIODS:
        raise NotTested(f"Not run, as it needs {_FEWEST_PERIODS} days.")
    gains = _at_unit_volatility(sums) - _at_unit_volatility(benchmark[None])
    spread = gains.std(axis=1)
    # arch calls a copy of the benchmark superior, with p = 0.
    gains = gains[spread > 1e-9] / spread[spread > 1e-9, None]
    if not len(gains):
        raise NotTested("Not run, as no trial both invests and differs from Strategy I.")
    periods = gains.shape[1]
    # arch takes losses. Its own studentizing, in every resample, is too slow for many trials.
    test = SPA(
        np.zeros(periods),
        -gains.T,
        block_size=round(periods ** (1 / 3)),
        reps=RESAMPLES,
        studentize=False,
        seed=seed,
    )
    test.compute()
    return (1 + round(test.pvalues["consistent"] * RESAMPLES)) / (1 + RESAMPLES)


def _at_unit_volatility(sums: np.ndarray) -> np.ndarray:
    total, squares, days = sums.sum(axis=2).T
    variance = squares / days - (total / days) ** 2
    return sums[:, 0] / np.sqrt(np.where(variance > 0, variance, np.nan))[:, None]
