"""The cost of threshold rules and their evidence, and how often the shift test cries wolf."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, best_seconds
from fairfolio import Strategy, simulate_market
from fairfolio.backtesting import Ledger, Metrics, Rule, Run, strategy_schedule
from fairfolio.backtesting.evidence import SIGNIFICANCE, shift_test
from fairfolio.backtesting.signals import method_signal

NULL_MARKETS, PLANTED_MARKETS = 500, 50


def run() -> Iterator[Row]:
    yield from _speed()
    yield from _calibration()


def _bias_and_ledger(decisions: int, window: int, **simulation):
    strategy = Strategy(window=window)
    days = window + decisions * strategy.step + 1
    market = simulate_market(days=days, stocks_per_sector=4, sectors=3, **simulation)
    schedule = strategy_schedule(strategy, market)
    return method_signal("corr", schedule), Ledger.of(market, schedule, strategy)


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
    null = [_bias_and_ledger(170, 157, seed=seed, drift="none") for seed in range(NULL_MARKETS)]
    planted = [
        _bias_and_ledger(500, 40, seed=seed, drift="planted") for seed in range(PLANTED_MARKETS)
    ]
    for name in ("walk-forward", "hindsight", "quantile:0.3", "fixed"):
        false = _share_passing(name, null)
        detail = f"{NULL_MARKETS} markets of 170 decisions, window 157"
        work = f"p < 0.05 with nothing to find, {name}"
        yield Row(work, f"{false:.1%}", "2.5% to 7.5%", 0.025 <= false <= 0.075, detail)
        found = _share_passing(name, planted)
        detail = f"{PLANTED_MARKETS} markets of 500 decisions, window 40"
        work = f"p < 0.05 with a planted link, {name}"
        yield Row(work, f"{found:.0%}", "over 50%", found > 0.5, detail)


def _share_passing(name: str, runs: list) -> float:
    # The fixed threshold is one number for all the markets, near the middle of their biases.
    middle = float(np.median([bias for bias, _ in runs]))
    rule = Rule.parse(middle if name == "fixed" else name)
    return float(
        np.mean([shift_test(bias, rule, book).p_value < SIGNIFICANCE for bias, book in runs])
    )
