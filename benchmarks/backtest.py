"""The cost of threshold rules, of their evidence and of phases."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

from benchmarks.measure import Row, best_seconds, panel_folder
from fairfolio import Strategy, backtest, load_market, simulate_market
from fairfolio.backtesting import Metrics, Rule, Run, Study

SECTORS = ("Energy", "Utilities", "Real Estate")


def run() -> Iterator[Row]:
    yield from _speed()
    yield _phases()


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


def _phases() -> Row:
    settings = {"jobs": 1}
    if panel := panel_folder():
        market = load_market(panel / "prices.csv.gz", panel / "sectors.csv")
        settings |= {"market": market.select(SECTORS), "start": "2019-01-02", "end": "2022-12-30"}
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, FAIRFOLIO_CACHE=cache):
        backtest(phases=5, **settings)
        one, five = (best_seconds(lambda n=n: backtest(phases=n, **settings)) for n in (1, 5))
    work = "Five phases over one, on cached graphs"
    detail = f"{five:.2f} s and {one:.2f} s for the default methods"
    return Row(work, f"{five / one:.1f}×", "under 6×", five < 6 * one, detail)
