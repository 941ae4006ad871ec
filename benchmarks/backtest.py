"""The cost of threshold rules and their evidence, and how often the shift test cries wolf."""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

from benchmarks.measure import Row, best_seconds
from fairfolio import Strategy, simulate_market
from fairfolio.backtesting import Metrics, Rule, Run, Study
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence.shift import shift_test

NULL_MARKETS, PLANTED_MARKETS = 1000, 50
RULES = ("walk-forward", "hindsight", "quantile:0.3", "fixed")


def run() -> Iterator[Row]:
    yield from _speed()
    yield from _calibration()


def _bias_and_ledger(decisions: int, window: int, **simulation):
    strategy = Strategy(window=window, methods="corr")
    days = window + decisions * strategy.step + 1
    market = simulate_market(days=days, stocks_per_sector=4, sectors=3, **simulation)
    study = Study(strategy, market)
    schedule = study.schedule()
    return study.signals(schedule)["corr"].values, study.ledger(schedule)


def _speed() -> Iterator[Row]:
    bias, ledger = _bias_and_ledger(1000, 157)
    for rule in map(Rule.parse, ("walk-forward", "hindsight", "quantile:0.1")):
        seconds = best_seconds(lambda rule=rule: Run.of(bias, rule, ledger))
        work = f"{rule} over 1,000 decisions, with its shift test and bootstrap"
        yield Row(work, f"{seconds:.2f} s", "under 5 s", seconds < 5)

    rules = [Rule("quantile", level) for level in np.linspace(0, 1, 1000)]
    seconds = best_seconds(
        lambda: [Metrics.of(ledger, rule.positions(bias, ledger)) for rule in rules]
    )
    work = "1,000 threshold trials over 1,000 decisions, with daily values and metrics"
    yield Row(work, f"{seconds:.2f} s", "under 5 s", seconds < 5)


def _calibration() -> Iterator[Row]:
    detail = f"{NULL_MARKETS:,} markets of 170 decisions, window 157; exact 95% interval"
    for name, count in _passing(NULL_MARKETS, 170, 157, "none").items():
        share, (low, high) = count / NULL_MARKETS, binomtest(count, NULL_MARKETS).proportion_ci()
        work = f"p < 0.05 with nothing to find, {name}"
        measured = f"{share:.1%} ({low:.1%} to {high:.1%})"
        yield Row(work, measured, "2.5% to 7.5%", 0.025 <= share <= 0.075, detail)
    detail = f"{PLANTED_MARKETS} markets of 500 decisions, window 40"
    for name, count in _passing(PLANTED_MARKETS, 500, 40, "planted").items():
        share, work = count / PLANTED_MARKETS, f"p < 0.05 with a planted link, {name}"
        yield Row(work, f"{share:.0%}", "over 50%", share > 0.5, detail)


def _passing(markets: int, decisions: int, window: int, drift: str) -> dict[str, int]:
    """Count the markets, with seeds from 0, in which each rule passes the shift test."""
    with Parallel(n_jobs=-1) as pool:
        runs = pool(
            delayed(_bias_and_ledger)(decisions, window, seed=seed, drift=drift)
            for seed in range(markets)
        )
        # The fixed threshold is one number for all the markets, near the middle of their biases.
        middle = float(np.median([bias for bias, _ in runs]))
        counts = {}
        for name in RULES:
            rule = Rule.parse(middle if name == "fixed" else name)
            tests = pool(delayed(shift_test)(bias, rule, ledger) for bias, ledger in runs)
            counts[name] = sum(test.p_value < SIGNIFICANCE for test in tests)
    return counts
