"""What threshold trials cost beside their graphs."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

from benchmarks.measure import Row, best_seconds, panel_folder
from fairfolio import load_market, load_strategy, rolling_graphs, simulate_market, tune


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, FAIRFOLIO_CACHE=cache):
        yield _demo()
        yield _threshold_trials()


def _demo() -> Row:
    seconds = best_seconds(lambda: tune(jobs=1), repeats=1)
    work = "Tuning the demo with an empty cache, on one core"
    return Row(work, f"{seconds:.1f} s", "under 60 s", seconds < 60)


def _threshold_trials() -> Row:
    strategy = load_strategy("paper-long")
    if panel := panel_folder():
        market = load_market(panel / "prices.csv.gz", panel / "sectors.csv").select(strategy.only)
    else:
        market = simulate_market(stocks_per_sector=38, sectors=strategy.only, days=1400)
    timing = {key: getattr(strategy, key) for key in ("window", "step", "start", "end")}
    solving = best_seconds(lambda: rolling_graphs(market, jobs=1, **timing), repeats=1)
    rules = [f"quantile:{level}" for level in np.linspace(0, 0.9, 1000)]
    search = {"method": ["fst-c-group"], "threshold": rules}
    trials = best_seconds(lambda: tune(strategy, market=market, search=search, jobs=1))
    return Row(
        "1,000 threshold trials on cached graphs, over solving those graphs once",
        f"{trials / solving:.2f}",
        "under 1",
        trials < solving,
        f"{trials:.1f} s for all of tune, its three tests included, and {solving:.1f} s for the "
        f"graphs of paper-long on {len(market.sectors)} stocks; one core",
    )
