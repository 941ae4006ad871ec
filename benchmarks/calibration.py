"""How often each test claims what is not there, and how often it finds what is."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from benchmarks import null_markets as markets
from benchmarks.null_markets import WINDOW, YEAR
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence import searches, shift
from fairfolio.evidence.sharpe import sharpe_gap
from fairfolio.portfolio import Rule
from fairfolio.portfolio.metrics import sharpe_ratio

MOST_FALSE_CLAIMS, LEAST_COVERAGE = 0.06, 0.93
RULES = ("walk-forward", "quantile:0.3", "fixed", "hindsight")
COUNTS = (1, 4, 7)
# The expected return is higher by this much a day while the first signal is above 0, else lower.
LINK = 0.0015
GAP = 0.43


def shift_tests(seed: int, link: float = 0.0, years: int = 4) -> dict[tuple[str, str], float]:
    """Return p-values by rule and by signal, or by the number of methods, for one market."""
    rng, days = np.random.default_rng([21, seed]), WINDOW + years * YEAR
    planted = markets.slow_noise(rng, days, 40)
    shocks = markets.crashes_and_shocks(rng, days)[1]
    returns = pd.Series(markets.CALM_MEAN + shocks + link * np.sign(planted.shift(2).fillna(0)))
    # Each signal is centred near 0, where the fixed threshold is.
    signals = {
        "noise": planted,
        "low volatility": 0.012 - returns.rolling(21).std(),
        "trend": returns.rolling(WINDOW).sum(),
        "reversal": -returns.rolling(WINDOW).sum(),
        "high volatility": returns.rolling(WINDOW).std() - 0.012,
        "slow noise": markets.slow_noise(rng, days, WINDOW),
        "fast noise": markets.slow_noise(rng, days, 10),
    }
    tranches, rows = markets.weekly_phases(returns.to_numpy())
    found = {}
    for name in RULES:
        rule = Rule.parse(0 if name == "fixed" else name)
        # As in a backtest, only the first phase is traded in hindsight.
        phases = list(zip(rows, tranches.ledgers, strict=True))[
            : 1 if name == "hindsight" else None
        ]
        tests = {
            label: shift.blended(
                [shift.shift_test(signal.to_numpy()[at], rule, ledger) for at, ledger in phases],
                tranches.shares[: len(phases)],
            )
            for label, signal in signals.items()
        }
        found |= {(name, label): test.p_value for label, test in tests.items()}
        for count in COUNTS:
            adjusted = shift.adjusted_p_values(dict(list(tests.items())[:count]))
            found[name, f"{count}"] = min(adjusted.values())
    return found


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


def tables(count: int, jobs: int) -> Iterator[str]:
    """Yield the lines of the Markdown tables. A figure that misses its target is marked."""

    def each(test: Callable[[int], dict], seeds: int = count) -> pd.DataFrame:
        return pd.DataFrame(Parallel(jobs)(delayed(test)(seed) for seed in range(seeds)))

    def claims(test: Callable[[int], dict], seeds: int = count) -> pd.Series:
        return (each(test, seeds) < SIGNIFICANCE).mean()

    def rate(share: float) -> str:
        return f"{share:.1%}{' MISSED' if share > MOST_FALSE_CLAIMS else ''}"

    def by_count(false: pd.Series, power: pd.Series, test: str) -> str:
        return " | ".join(
            f"{rate(false[test, f'{n}'])} ({power[test, f'{n}']:.0%})" for n in COUNTS
        )

    yield "| False claims (and power) | One method | Four | Seven | Worst single signal |"
    yield "|---|---|---|---|---|"
    false, power = claims(shift_tests), claims(partial(shift_tests, link=LINK), count // 10)
    for rule in RULES:
        alone = {
            label: share
            for (name, label), share in false.items()
            if name == rule and not label.isdigit()
        }
        worst = max(alone, key=alone.get)
        figures = f"{by_count(false, power, rule)} | {rate(alone[worst])}, {worst}"
        yield f"| Shift test, {rule} | {figures} |"
    for years in (5, 18):
        false, power = (claims(partial(search_tests, years=years, gap=gap)) for gap in (0, GAP))
        for test in dict.fromkeys(test for test, _ in false.index):
            yield f"| {test}, {years} years | {by_count(false, power, test)} | |"

    yield "\n| Years | True gap | Given | Covers, where given | Above 0 |"
    yield "|---|---|---|---|---|"
    for years in (1, 2, 5, 10, 18):
        for gap in (0, GAP):
            ends = each(partial(interval, years=years, gap=gap))
            given = ends.dropna()
            covers = ((given["low"] <= gap) & (gap <= given["high"])).mean()
            shown = f"{covers:.1%}{' MISSED' if covers < LEAST_COVERAGE else ''}"
            above = (ends["low"] > 0).mean()
            yield f"| {years} | {gap} | {len(given) / count:.0%} | {shown} | {above:.1%} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--markets", type=int, default=1000, help="null markets for each test")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; all cores by default")
    arguments = parser.parse_args()
    for line in tables(arguments.markets, arguments.jobs):
        print(line, flush=True)
