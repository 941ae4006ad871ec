"""Whether the best of many trials is more than the luckiest. Sharpe ratios here are per period."""

import math
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist

import numpy as np

from fairfolio.evidence.sharpe import BLOCKS as JACKKNIFE_BLOCKS
from fairfolio.evidence.sharpe import FEWEST_RETURNS, jackknife_sharpes
from fairfolio.portfolio.metrics import sharpe_of_sums

BLOCKS = 16
RESAMPLES = 1000

# Sums over this many periods stand in for the days, so the tests' cost does not grow with them.
_PERIODS = 256
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Luck:
    """The tests of the whole search, on its distinct trials that ran to the end and invested.

    Attributes
    ----------
    distinct_trials : int
    deflated_sharpe : float
        The confidence that the best trial's true Sharpe ratio is above 0, given the number tried.
        It is against cash, so in a rising market Strategy I scores highly too.
    expected_best_sharpe : float
        The Sharpe ratio that the best of as many worthless trials would be expected to show.
    overfitting : float
        The share of splits in which one half's best trial is at or below the other half's median.
    spa_p_value : float
        The p-value of "no trial has a higher Sharpe ratio than Strategy I".
    spa_missing : str
        Why there is no such p-value; otherwise empty.
    deflated_sharpe_vs_strategy_i : float
        The confidence that the best trial's true Sharpe ratio is above ``strategy_i_sharpe``.
    strategy_i_sharpe : float
        Strategy I's Sharpe ratio over the same period.
    """

    distinct_trials: int
    deflated_sharpe: float = np.nan
    expected_best_sharpe: float = np.nan
    overfitting: float = np.nan
    spa_p_value: float = np.nan
    spa_missing: str = ""
    deflated_sharpe_vs_strategy_i: float = np.nan
    strategy_i_sharpe: float = np.nan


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
    near, far = (-NormalDist().inv_cdf(1 / count) for count in (trials, trials * math.e))
    return float(math.sqrt(variance) * ((1 - np.euler_gamma) * near + np.euler_gamma * far))


def deflated_sharpe(
    sharpe: float, hurdle: float, observations: int, skew: float, kurtosis: float
) -> float:
    """Return the ratio of Bailey and López de Prado (2014). A normal ``kurtosis`` is 3."""
    spread = 1 - skew * sharpe + (kurtosis - 1) / 4 * sharpe**2
    if not spread > 0:
        return math.nan
    return NormalDist().cdf((sharpe - hurdle) * math.sqrt((observations - 1) / spread))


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

    Both arguments are `period_sums`. The data are the jackknife pseudo-values of each trial's gap
    over a few long blocks, which allow for the error in the volatilities as well as in the means.
    Every resample is studentised, and counts with both signs so that skew cannot narrow a tail.
    """
    if benchmark[2].sum() < FEWEST_RETURNS:
        raise NotTested(f"Not run, as the history is too short: it needs {FEWEST_RETURNS} returns.")
    blocks = JACKKNIFE_BLOCKS
    firsts = np.arange(blocks) * benchmark.shape[1] // blocks
    by_block = np.add.reduceat(np.concatenate([benchmark[None], sums]), firsts, axis=2)
    whole, left_out = jackknife_sharpes(*by_block.swapaxes(0, 1))
    gaps, without = whole[1:] - whole[0], left_out[1:] - left_out[0]
    errors = without.std(axis=1) * math.sqrt(blocks - 1)
    if not (differs := errors > 1e-12).any():
        raise NotTested("Not run, as no trial both invests and differs from Strategy I.")
    scores, without = gaps[differs] / errors[differs], without[differs]
    pseudo = (without.mean(axis=1) - without.T) / without.std(axis=1)
    # A trial that is clearly worse keeps its handicap, so that poor trials cannot hide a good one.
    handicap = np.where(scores < -math.sqrt(2 * math.log(math.log(benchmark[2].sum()))), scores, 0)
    draws = np.random.default_rng(seed).multinomial(blocks, [1 / blocks] * blocks, RESAMPLES // 2)
    as_good = 0
    for shares in np.array_split(
        draws / blocks, math.ceil(len(draws) * len(scores) / _CELLS_AT_ONCE)
    ):
        means = shares @ pseudo
        resampled = means * np.sqrt((blocks - 1) / np.maximum(shares @ pseudo**2 - means**2, 1e-12))
        for signed in (resampled, -resampled):
            as_good += int(np.sum((signed + handicap).max(axis=1).clip(0) >= scores.max()))
    return (1 + as_good) / (1 + 2 * len(draws))
