"""The Sharpe interval and the tests of a search's trials, on timers whose true gain is known."""

import numpy as np
from scipy import stats

from benchmarks import null_markets as markets
from benchmarks.null_markets import YEAR
from fairfolio.evidence import searches
from fairfolio.evidence.sharpe import sharpe_gap
from fairfolio.portfolio.metrics import sharpe_ratio

COUNTS = (1, 4, 7)


def search_tests(seed: int, years: int, gap: float) -> dict[tuple[str, str], float]:
    """Return the p-values of a search whose trials all gain ``gap`` on Strategy I.

    The first trial is out in every crash. Each other is as well, but has noise of its own, with
    the mean that leaves its true Sharpe ratio the same.
    """
    rng = np.random.default_rng([22, seed])
    timer, market = _timer_and_market(rng, years, gap)
    mean = (1 - markets.CRASH_SHARE) * markets.CALM_MEAN
    deviation = np.sqrt(
        (1 - markets.CRASH_SHARE) * (markets.CALM_DEVIATION**2 + markets.CALM_MEAN**2) - mean**2
    )
    noise = rng.normal(mean * (np.sqrt(1.25) - 1), deviation / 2, (max(COUNTS) - 1, len(timer)))
    trials = np.vstack([timer, timer + noise])
    found = {}
    for count in COUNTS:
        sums = np.array([searches.period_sums(trial) for trial in trials[:count]])
        try:
            p_value = searches.superiority(sums, searches.period_sums(market), seed)
        except searches.NotTested:
            p_value = 1.0
        found["Superior predictive ability", f"{count}"] = p_value
        sharpes = np.nan_to_num([sharpe_ratio(trial, 1) for trial in trials[:count]])
        hurdle = searches.expected_best_sharpe(count, sharpes.var(ddof=1) if count > 1 else 0)
        best = trials[sharpes.argmax()]
        shape = len(best), stats.skew(best), stats.kurtosis(best, fisher=False)
        confidence = searches.deflated_sharpe(
            sharpes.max(), hurdle + sharpe_ratio(market, 1), *shape
        )
        found["Deflated Sharpe ratio against Strategy I", f"{count}"] = 1 - confidence
    return found


def interval(seed: int, years: int, gap: float) -> dict[str, float]:
    """Return the Sharpe interval of a timer that is out in every crash."""
    found = sharpe_gap(
        *_timer_and_market(np.random.default_rng([23, seed]), years, gap), YEAR, seed
    )
    return {"low": found.low, "high": found.high}


def _timer_and_market(rng: np.random.Generator, years: int, gap: float) -> np.ndarray:
    crashing, shocks = markets.crashes_and_shocks(rng, years * YEAR)
    market = shocks + np.where(crashing, markets.crash_mean(gap), markets.CALM_MEAN)
    return np.array([np.where(crashing, 0.0, market), market])
