"""Whole backtests of the default graph methods, and the first demo, against the release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.backtests import GRAPH_METHODS, Work, compare, industries, speed_up, stocks, stored
from benchmarks.measure import Row
from benchmarks.release import COMMAND, in_turns, process_seconds
from fairfolio import Market


def run() -> Iterator[Row]:
    settings, century = {"methods": GRAPH_METHODS}, industries()
    recent = Market(century.prices.loc["2007":"2017"], century.sectors)
    # A calm period and a crash each, but for the whole index.
    years = [("2017-01-03", "2017-12-29"), ("2008-01-02", "2008-12-31")]
    half_years = [("2017-01-03", "2017-06-30"), ("2020-01-02", "2020-06-30")]
    ten_weeks = [("2017-04-03", "2017-06-13")]
    yield from compare(
        [
            Work("27 industries, 2008 and 2017", stored(recent), settings, years, 4),
            Work("120 stocks, early 2017 and 2020", stored(stocks(120)), settings, half_years, 2),
            Work("480 stocks, ten weeks of 2017", stored(stocks(480)), settings, ten_weeks, 1),
        ]
    )
    before, now = in_turns(_first_demo, 2)
    yield speed_up("The first `fairfolio backtest demo`, with compilation", before, now, 1.5)


def _first_demo(source: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        empty = {"NUMBA_CACHE_DIR": f"{folder}/compiled", "FAIRFOLIO_CACHE": f"{folder}/graphs"}
        arguments = ["backtest", "demo", "--jobs", "1", "--quiet"]
        return process_seconds(source, folder, COMMAND, *arguments, **empty)
